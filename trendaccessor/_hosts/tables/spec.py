"""pandas as a host."""

import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from trendaccessor._hosts.spec import ACCESSOR_NAME, HostSpec
from trendaccessor._hosts.tables.coupled import CoupledTable
from trendaccessor._hosts.tables.host import TableHost


def _among(labels: pd.Index) -> bool:
    textual = labels.dtype.kind in "OU" and not isinstance(labels, pd.PeriodIndex)
    return textual and ACCESSOR_NAME in labels


def _among_selected(grouped: DataFrameGroupBy) -> bool:
    selection = getattr(grouped, "_selection", None)  # of `grouped[[...]]`, which `obj` ignores
    selected = not isinstance(selection, list) or ACCESSOR_NAME in selection
    return selected and _among(grouped.obj.columns)


SPEC = HostSpec(
    "a Series, a DataFrame, a groupby of either",
    (pd.Series, pd.DataFrame, SeriesGroupBy, DataFrameGroupBy),
    TableHost,
    CoupledTable.joint,
    CoupledTable.spatial,
    {
        pd.Series: lambda series: _among(series.index),
        pd.DataFrame: lambda frame: _among(frame.columns),
        SeriesGroupBy: lambda grouped: False,
        DataFrameGroupBy: _among_selected,
    },
)
