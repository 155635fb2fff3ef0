"""Room for the names that results add, beside the data's own."""

from collections.abc import Hashable
from typing import TypeVar

import xarray as xr

from trendaccessor._core.types import Cube
from trendaccessor._hosts.keys import free_name

_Cube = TypeVar("_Cube", xr.DataArray, xr.Dataset)


def of_new_axis(obj: Cube, name: Hashable) -> Hashable:
    """The data's dimensions and variables keep their names. A scalar coordinate gives way."""
    taken = {*obj.dims, *(own for own, each in obj.coords.variables.items() if each.ndim)}
    taken.update(obj.data_vars if isinstance(obj, xr.Dataset) else ())
    while name in taken:
        name = f"trend_{name}"
    return name


def without(obj: _Cube, name: Hashable) -> _Cube:
    """The object with any coordinate of that name renamed."""
    return obj.rename({name: free_name(name, obj.coords)}) if name in obj.coords else obj


def joined(frame: xr.Dataset, added: dict[str, xr.Variable]) -> xr.Dataset:
    """The Dataset with more variables. What it has under their names is renamed."""
    held = {*frame.variables, *frame.dims}
    own = held.union(*(each.dims for each in added.values()))
    if renamed := {name: free_name(name, own) for name in own.intersection(added)}:
        frame = frame.rename({name: new for name, new in renamed.items() if name in held})
        added = {name: each.copy(deep=False) for name, each in added.items()}
        for each in added.values():
            each.dims = tuple(renamed.get(dim, dim) for dim in each.dims)
    return frame.assign(added)
