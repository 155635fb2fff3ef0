"""The accessor as a function, which is also how a type checker learns the type of a result."""

from collections.abc import Sequence
from typing import Protocol, Self, TypeVar, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from trendaccessor._accessor import Accessor
from trendaccessor._hosts.registry import spec_of


class _Cube(Protocol):
    """A DataArray or a Dataset. Where xarray is not installed, their names would match anything."""

    def __dask_graph__(self) -> object: ...
    def cumsum(self) -> Self: ...


_CubeType = TypeVar("_CubeType", bound=_Cube)


@overload
def trend(obj: _CubeType) -> Accessor[_CubeType]: ...
@overload
def trend(obj: np.ndarray | Sequence[object]) -> Accessor[NDArray[np.floating]]: ...
@overload
def trend(obj: pd.Series | SeriesGroupBy) -> "Accessor[pd.Series[float]]": ...
@overload
def trend(  # type: ignore[overload-cannot-match, unused-ignore]  # unless pandas has its stubs
    obj: pd.DataFrame | DataFrameGroupBy,
) -> Accessor[pd.DataFrame]: ...
def trend(obj: object) -> Accessor:
    """The ``.trend`` accessor as a function.

    Use it on arrays and lists, on objects that hold data named ``trend``, and in code that mypy or
    pyright checks. They cannot see an attribute that an import adds, but they know what this
    function returns, and which values each option takes.

    Parameters
    ----------
    obj : Series, DataFrame, their groupby, DataArray, Dataset, ndarray or list
        The data. Time runs along an array's first axis.

    Returns
    -------
    accessor
        The same as ``obj.trend``.

    Examples
    --------
    >>> trendaccessor.trend([0.0, 3.0, 0.0]).l1(lam=10)
    array([1., 1., 1.])
    """
    spec_of(obj)
    return Accessor(obj)
