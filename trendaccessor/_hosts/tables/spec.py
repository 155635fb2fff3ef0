"""pandas as a host."""

import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from trendaccessor._core.types import GroupBy, Table
from trendaccessor._hosts.base import Request
from trendaccessor._hosts.spec import ACCESSOR_NAME, HostSpec
from trendaccessor._hosts.tables.across import AcrossHost, CoupledAcross
from trendaccessor._hosts.tables.coupled import CoupledTable
from trendaccessor._hosts.tables.host import TableHost


def _among(labels: pd.Index) -> bool:
    textual = labels.dtype.kind in "OU" and not isinstance(labels, pd.PeriodIndex)
    return textual and ACCESSOR_NAME in labels


def _among_selected(grouped: DataFrameGroupBy) -> bool:
    # `obj` ignores the selection of `grouped[[...]]`, but `head` passes over the rows.
    return _among(grouped.obj.columns) and _among(grouped.head(0).columns)


def _series(obj: Table | GroupBy, request: Request) -> TableHost:
    return AcrossHost(obj, request) if request.axis else TableHost(obj, request)


def _joint(obj: Table | GroupBy, across: object, request: Request) -> CoupledTable:
    return (CoupledAcross if request.axis else CoupledTable).joint(obj, across, request)


SPEC = HostSpec(
    "a Series, a DataFrame, a groupby of either",
    (pd.Series, pd.DataFrame, SeriesGroupBy, DataFrameGroupBy),
    _series,
    _joint,
    CoupledTable.spatial,
    {
        pd.Series: lambda series: _among(series.index),
        pd.DataFrame: lambda frame: _among(frame.columns),
        SeriesGroupBy: lambda grouped: False,
        DataFrameGroupBy: _among_selected,
    },
)
