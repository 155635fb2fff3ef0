"""Which dimension is time, and options matched to a variable by their labels."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from trendaccessor._core.types import Cube, Floats, PerRow
from trendaccessor._hosts import blocks
from trendaccessor._hosts.tables.align import along_rows, match
from trendaccessor._hosts.time.stamps import as_index, is_date_like


def _labels(array: xr.DataArray) -> pd.Index:
    """A 1-D array as an index that keeps its zone and `freq`."""
    if array.name in array.dims and array.name in array.indexes:
        return array.indexes[array.name]
    data = array.variable.compute().data
    return pd.Index(data, name=array.name, tupleize_cols=False)


def find_dim(obj: Cube, dim: Hashable | None, time: PerRow) -> Hashable:
    dims = list(obj.dims)
    if dim is not None:
        if not pd.api.types.is_hashable(dim) or dim not in dims:
            raise ValueError(f"dim={dim!r} is not a dimension; pick one of {dims}")
        return dim
    if time is not None and (found := _time_array(obj, time)) is not None:
        return found.dims[0]
    if len(dims) == 1:
        return dims[0]
    dated = [d for d in dims if is_time_like(obj, d)]
    # A lead time beside the dates is a duration, not the time.
    dated = [d for d in dated if obj[d].dtype.kind != "m"] or dated
    if len(dated) != 1:
        raise ValueError(f"cannot tell which dimension is time; pass dim=, one of {dims}")
    return dated[0]


def is_time_like(obj: Cube, dim: Hashable) -> bool:
    if str(dim).lower() == "time":
        return True
    if dim not in obj.coords:
        return False
    attrs = obj[dim].attrs
    declared = attrs.get("axis") == "T" or attrs.get("standard_name") == "time"
    return declared or is_date_like(_labels(obj[dim]))


def _time_array(obj: Cube, time: object) -> xr.DataArray | None:
    if isinstance(time, xr.DataArray):
        array = time
    elif pd.api.types.is_list_like(time):
        return None
    elif time in obj.coords or time in getattr(obj, "data_vars", ()):
        array = obj[time]
    else:
        raise ValueError(f"time={time!r} is not a coordinate; pick among {list(obj.coords)}")
    if array.ndim != 1 or array.dims[0] not in obj.dims:
        raise ValueError(f"time must lie along one of {list(obj.dims)}, not along {array.dims}")
    return array


def time_labels(obj: Cube, dim: Hashable, time: PerRow) -> pd.Index | None:
    """The labels that are time, or None for row order."""
    if time is None:
        if dim not in obj.coords:
            return None
        if isinstance(labels := _labels(obj[dim]), pd.MultiIndex):
            raise ValueError(f"{dim!r} is stacked; unstack it, or name its time level with time=")
        return labels
    array = _time_array(obj, time)
    if array is None:
        return as_index(_along(time, obj, dim, "time"))
    if array.dims != (dim,):
        raise ValueError(f"time lies along {array.dims[0]!r}, which clashes with dim={dim!r}")
    return _labels(_aligned(array, obj, "time"))


def _along(option: PerRow, data: Cube, dim: Hashable, name: str) -> pd.Series:
    """One value for each step of `dim`: by label if both have labels, else by place."""
    if isinstance(option, pd.Series) and dim not in data.indexes:
        option = option.array
    return along_rows(option, data.get_index(dim), name)


def _aligned(option: xr.DataArray, data: Cube, name: str) -> xr.DataArray:
    for dim in option.dims:
        if dim not in data.dims:
            raise ValueError(f"{name} varies along {dim!r}, but may only along {list(data.dims)}")
        if dim in option.indexes and dim in data.indexes:
            if not option.indexes[dim].equals(data.indexes[dim]):
                option = option.isel({dim: match(option.indexes[dim], data.indexes[dim], name)})
        elif option.sizes[dim] != data.sizes[dim]:
            raise ValueError(
                f"{name} has {option.sizes[dim]} values along {dim!r}; give {data.sizes[dim]}"
            )
    return option


def broadcast(option: object, data: xr.DataArray, name: str, *, along_time: bool = False) -> Floats:
    """An option as an array with the dimensions of `data`, in their order.

    With `along_time`, a Series whose index names no dimension runs along the last, which is time.
    """
    if isinstance(option, pd.Series):
        dim = option.index.name if option.index.name in data.dims else None
        if dim is None and data.ndim != 1 and not along_time:
            raise ValueError(f"name the index of {name} after one of {list(data.dims)}")
        dim = data.dims[-1] if dim is None else dim
        values = _along(option, data, dim, name)
        if values.dtype.kind in "biuf":
            values = values.to_numpy(np.float64, na_value=np.nan)
        option = xr.DataArray(np.asarray(values), dims=[dim])
    if not isinstance(option, xr.DataArray):
        raise TypeError(f"{name} must be a number or a DataArray, not a {type(option).__name__}")
    if option.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold numbers, not {option.dtype} values")
    option = _aligned(option, data, name)
    array = option.variable.astype(np.float64).set_dims(data.dims).data
    if blocks.is_lazy(array) and blocks.is_lazy(data.data):
        # Broadcast in the data's chunks, so that no block grows to the size of the cube.
        import dask.array as da

        sizes = zip(array.shape, data.shape, array.chunks, data.data.chunks, strict=True)
        return da.broadcast_to(array, data.shape, [own if n == m else c for n, m, own, c in sizes])
    return np.broadcast_to(array, data.shape)
