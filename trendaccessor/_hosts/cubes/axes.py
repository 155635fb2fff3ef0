"""The labels of dimensions, and options matched to a variable by them."""

from collections.abc import Hashable
from contextlib import suppress

import numpy as np
import pandas as pd
import xarray as xr

from trendaccessor._core.types import Cube, Floats, Indices, Keys, PerRow
from trendaccessor._hosts import blocks, masks
from trendaccessor._hosts.cubes import units, variables
from trendaccessor._hosts.tables.align import along_rows, match


def labels_of(array: xr.DataArray) -> pd.Index:
    """A 1-D array as an index that keeps its zone and `freq`."""
    if array.name in array.dims and array.name in array.xindexes:
        with suppress(TypeError):  # not every index is one of pandas'
            return array.xindexes[array.name].to_pandas_index()
    data = array.variable.compute().data
    data = data.magnitude if units.is_quantity(data) else data
    return pd.Index(data, name=array.name, tupleize_cols=False)


def index_of(obj: Cube, dim: Hashable) -> pd.Index:
    """A dimension's coordinate, with an index of any kind or none; else its places."""
    return labels_of(obj[dim]) if dim in obj.coords else pd.RangeIndex(obj.sizes[dim], name=dim)


def keys_of(array: xr.DataArray, dims: list[Hashable], cells: Indices) -> Keys:
    """Each dimension's labels at these flat cell numbers."""
    keys: Keys = []
    for dim, place in _places(array, dims, cells).items():
        labels = index_of(array, dim).take(place)
        names = labels.names if labels.nlevels > 1 else [dim]
        keys += [(name, labels.get_level_values(i)) for i, name in enumerate(names)]
    return keys


def other_keys(array: xr.DataArray, dims: list[Hashable], cells: Indices) -> Keys:
    """The coordinates, such as a station's name, that stand in where a dimension has none."""
    places, bare = _places(array, dims, cells), {dim for dim in dims if dim not in array.coords}
    return [
        (name, pd.Index(own.to_numpy()[tuple(places[dim] for dim in own.dims)]))
        for name, own in array.coords.variables.items()
        if bare.intersection(own.dims) and set(own.dims) <= set(dims)
    ]


def _places(array: xr.DataArray, dims: list[Hashable], cells: Indices) -> dict[Hashable, Indices]:
    places = np.unravel_index(cells, [array.sizes[dim] for dim in dims]) if dims else ()
    return dict(zip(dims, places, strict=True))


def along(option: PerRow, data: Cube, dim: Hashable, name: str) -> pd.Series:
    """One value for each step of `dim`: by label if both have labels, else by place."""
    if isinstance(option, pd.Series) and dim not in data.xindexes:
        option = option.array
    return along_rows(option, index_of(data, dim), name)


def aligned(option: xr.DataArray, data: Cube, name: str) -> xr.DataArray:
    for dim in option.dims:
        if dim not in data.dims:
            raise ValueError(f"{name} varies along {dim!r}, but may only along {list(data.dims)}")
        if dim in option.xindexes and dim in data.xindexes:
            own, wanted = index_of(option, dim), index_of(data, dim)
            if not own.equals(wanted):
                option = option.isel({dim: match(own, wanted, name)})
        elif option.sizes[dim] != data.sizes[dim]:
            raise ValueError(
                f"{name} has {option.sizes[dim]} values along {dim!r}; give {data.sizes[dim]}"
            )
    return option


def broadcast(
    option: object, data: xr.DataArray, name: str, notes: list[str], *, along_time: bool = False
) -> Floats:
    """An option as an array with the dimensions of `data`, in their order.

    With `along_time`, a Series whose index names no dimension runs along the last, which is time.
    """
    if isinstance(option, pd.Series):
        dim = option.index.name if option.index.name in data.dims else None
        if dim is None and data.ndim != 1 and not along_time:
            raise ValueError(f"name the index of {name} after one of {list(data.dims)}")
        dim = data.dims[-1] if dim is None else dim
        values, marks = along(option, data, dim, name), masks.marks_of(option)
        if values.dtype.kind in "biuf":
            values = values.to_numpy(np.float64, na_value=np.nan)
        option = xr.DataArray(np.asarray(values), dims=[dim], attrs=marks)
    if not isinstance(option, xr.DataArray):
        raise TypeError(f"{name} must be a number or a DataArray, not a {type(option).__name__}")
    ordered = aligned(option, data, name).transpose(*data.dims, missing_dims="ignore")
    array = variables.option(ordered, name, notes).set_dims(data.dims).data
    if blocks.is_lazy(array) and blocks.is_lazy(data.data):
        # Broadcast in the data's chunks, so that no block grows to the size of the cube.
        import dask.array as da

        sizes = zip(array.shape, data.shape, array.chunks, data.data.chunks, strict=True)
        return da.broadcast_to(array, data.shape, [own if n == m else c for n, m, own, c in sizes])
    return np.broadcast_to(array, data.shape)
