"""Between labelled objects and batches."""

import sys
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from trendaccessor._hosts.arrays import ArrayHost
from trendaccessor._hosts.base import Host, Options
from trendaccessor._hosts.tables.host import TableHost


def host_class(obj: Any) -> Any:
    if isinstance(obj, pd.Series | pd.DataFrame | SeriesGroupBy | DataFrameGroupBy):
        return TableHost
    if isinstance(obj, np.ndarray | list | tuple | range | pd.api.extensions.ExtensionArray):
        return ArrayHost
    xarray = sys.modules.get("xarray")
    if xarray is not None and isinstance(obj, xarray.DataArray | xarray.Dataset):
        from trendaccessor._hosts.cubes.host import CubeHost

        return CubeHost
    raise TypeError(
        f"cannot take the trend of a {type(obj).__name__}; pass a Series, a DataFrame, a groupby "
        "of either, a DataArray, a Dataset, a NumPy array or a list"
    )


def check_options(options: Options) -> None:
    for name in options:
        if name not in Options.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}; help() lists the options")


def open_host(obj: Any, options: Options, along: dict[str, Any] | None = None) -> Host:
    """`along` holds further options that, like weights, have a value for each row."""
    check_options(options)
    return host_class(obj)(obj, options, along)
