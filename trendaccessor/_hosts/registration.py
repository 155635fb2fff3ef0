"""Add `.trend` to the hosts without hiding data that is named `trend`.

The hosts' own registration would turn `df.trend` into the accessor even where it is a column, and
silently drop `df.trend = values`. This descriptor steps aside instead, and caches nothing.
"""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Generic, TypeVar

import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

_NAME = "trend"
_Host = TypeVar("_Host")


class _Deferring(Generic[_Host]):
    def __init__(self, accessor: type, holds: Callable[[_Host], bool]) -> None:
        self.accessor, self.holds = accessor, holds

    def __get__(self, obj: _Host | None, cls: type | None = None) -> object:
        if obj is None:
            return self.accessor
        if self.holds(obj):
            raise AttributeError(_NAME)  # the host's __getattr__ and __setattr__ take over
        return self.accessor(obj)


def _among(labels: pd.Index) -> bool:
    return labels.dtype.kind in "OU" and not isinstance(labels, pd.PeriodIndex) and _NAME in labels


def _among_selected(grouped: DataFrameGroupBy) -> bool:
    selection = getattr(grouped, "_selection", None)  # of `grouped[[...]]`, which `obj` ignores
    return _among(grouped.obj.columns) and (not isinstance(selection, list) or _NAME in selection)


def register(accessor: type) -> None:
    def add(host: type[_Host], holds: Callable[[_Host], bool]) -> None:
        setattr(host, _NAME, _Deferring(accessor, holds))

    add(pd.Series, lambda series: _among(series.index))
    add(pd.DataFrame, lambda frame: _among(frame.columns))
    add(SeriesGroupBy, lambda grouped: False)
    add(DataFrameGroupBy, _among_selected)
    if find_spec("xarray") is not None:
        import xarray as xr

        add(xr.DataArray, lambda x: _NAME in x.coords or _NAME in x.dims or _NAME in x.attrs)
        add(xr.Dataset, lambda x: _NAME in x.variables or _NAME in x.dims or _NAME in x.attrs)
