"""DataArrays and Datasets, whose series make one problem across some of their dimensions."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import replace

import pandas as pd
import xarray as xr

from trendaccessor._core.types import Cube, PerRow, PerSeries
from trendaccessor._hosts.base import Arrays, BySeries, Request
from trendaccessor._hosts.coupled import CoupledHost, GridAxis
from trendaccessor._hosts.cubes import axes, times
from trendaccessor._hosts.cubes.host import CubeHost
from trendaccessor._hosts.tables.align import shape_of


def _named_dims(obj: Cube, value: object, option: str) -> list[Hashable]:
    dims = list(obj.dims)
    alone = not pd.api.types.is_list_like(value) or (isinstance(value, tuple) and value in dims)
    names = list(value) if isinstance(value, Iterable) and not alone else [value]
    for name in names:
        if not pd.api.types.is_hashable(name) or name not in dims:
            raise ValueError(f"{option} names {name!r}, not a dimension; pick among {dims}")
    if len(set(names)) < len(names):
        raise ValueError(f"{option} names a dimension twice; give each once")
    return names


class CoupledCube(CoupledHost, CubeHost):
    """Each variable is fitted on its own, across those of the `across` dimensions that it has."""

    def __init__(self, obj: Cube, across: list[Hashable], request: Request) -> None:
        self.across = across
        super().__init__(obj, request)

    @classmethod
    def joint(cls, obj: Cube, across: object, request: Request) -> "CoupledCube":
        """By default across every dimension but time."""
        dim = times.find_dim(obj, request.dim, request.time)
        if across is None:
            across = [other for other in obj.dims if other != dim]
        host = cls(obj, _named_dims(obj, across, "across"), request)
        if dim in host.across:
            raise ValueError(f"across names {dim!r}, the time dimension; name only the others")
        if len(host.names) > 1 and not any(map(host._own_across, host._arrays())):
            raise ValueError(
                "joint fits each variable of a Dataset apart, and these have no dimension to be "
                "fitted across; for breaks common to the variables, call it on ds.to_dataarray()"
            )
        return host

    def _own_across(self, array: Cube) -> list[Hashable]:
        return [dim for dim in self.across if dim in array.dims]

    def _cell_dims(self, array: xr.DataArray) -> list[Hashable]:
        others = [dim for dim in super()._cell_dims(array) if dim not in self.across]
        return [*others, *(dim for dim in self._own_across(array) if dim != self.dim)]

    def _problem_dims(self, array: xr.DataArray) -> list[Hashable]:
        return [*(dim for dim in self._own_across(array) if dim != self.dim), self.dim]

    def width(self, field: int) -> int:
        array = self._arrays()[field]
        return math.prod(array.sizes[dim] for dim in self._own_across(array))

    def levels_across(self, field: int) -> int:
        array = self._arrays()[field]
        return sum(axes.index_of(array, dim).nlevels for dim in self._own_across(array))

    def label_problems(self, arrays: Arrays, name: str) -> BySeries:
        labelled = self.label_series(arrays, name)
        if not isinstance(labelled, xr.DataArray | xr.Dataset):
            return labelled
        labelled = labelled.isel(dict.fromkeys(self._own_across(labelled), 0), drop=True)
        single = isinstance(labelled, xr.DataArray) and labelled.ndim == 0
        return labelled.item() if single and labelled.chunks is None else labelled

    def axes(self) -> tuple[GridAxis, GridAxis]:
        (first,) = self.across
        labels = times.time_labels(self.obj, first, None)
        labels = axes.index_of(self.obj, first).rename(None) if labels is None else labels
        return (
            GridAxis(first, labels, units=self._units_of(first)),
            GridAxis(self.dim, self.timeline.stamps.labels, units=self._units_of(self.dim)),
        )


class GridCube(CoupledCube):
    """Grids over two dimensions. Variables that lack either are passed through."""

    seeks_dates = False

    def __init__(self, obj: Cube, dims: object, request: Request) -> None:
        if dims is None:
            dims = list(obj.dims)
            if len(dims) > 2:
                dims = [dim for dim in dims if not times.is_time_like(obj, dim)]
        named = _named_dims(obj, dims, "dims")
        if len(named) != 2:
            raise ValueError(f"spatial needs two dimensions; pass dims=, two of {list(obj.dims)}")
        super().__init__(obj, named[:1], replace(request, dim=named[1]))

    def _choose_variables(self, options: list[PerRow]) -> list[Hashable]:
        names = super()._choose_variables(options)
        if isinstance(self.obj, xr.Dataset):
            names = [name for name in names if self._own_across(self.obj[name])]
        if not names:
            raise TypeError(
                f"the Dataset has no numeric variable over {[*self.across, self.dim]}; check dims="
            )
        return names

    def _labelled(self, value: PerRow, name: str, array: xr.DataArray) -> PerSeries:
        bare = not isinstance(value, xr.DataArray | xr.Dataset | pd.Series)
        if bare and shape_of(value) not in (array.shape, ()):
            raise ValueError(
                f"{name} has shape {shape_of(value)}; give the data's shape, or a DataArray"
            )
        return super()._labelled(value, name, array)
