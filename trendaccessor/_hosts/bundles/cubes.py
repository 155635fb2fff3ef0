"""DataArrays and Datasets, whose series make bundles across some of their dimensions."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Field, Options
from trendaccessor._hosts.bundles.base import BundleHost
from trendaccessor._hosts.cubes import axes
from trendaccessor._hosts.cubes.host import CubeHost


def _named_dims(obj: Any, value: Any, option: str) -> list[Hashable]:
    dims = list(obj.dims)
    alone = not pd.api.types.is_list_like(value) or (isinstance(value, tuple) and value in dims)
    names = [value] if alone else list(value)
    for name in names:
        if not pd.api.types.is_hashable(name) or name not in dims:
            raise ValueError(f"{option} names {name!r}, not a dimension; pick among {dims}")
    if len(set(names)) < len(names):
        raise ValueError(f"{option} names a dimension twice; give each once")
    return names


class CubeBundles(BundleHost, CubeHost):
    """Each variable is fitted on its own, across those of the `across` dimensions that it has."""

    def __init__(self, obj: Any, across: list[Hashable], options: Options) -> None:
        self.across = across
        super().__init__(obj, options)

    @classmethod
    def across_dims(cls, obj: Any, across: Any, options: Options) -> "CubeBundles":
        """By default across every dimension but time."""
        dim = axes.find_dim(obj, options.get("dim"), options.get("time"))
        if across is None:
            across = [other for other in obj.dims if other != dim]
        host = cls(obj, _named_dims(obj, across, "across"), options)
        if dim in host.across:
            raise ValueError(f"across names {dim!r}, the time dimension; name only the others")
        if len(host.names) > 1 and not any(map(host._own_across, host._arrays())):
            raise ValueError(
                "joint fits each variable of a Dataset apart, and these have no dimension to be "
                "fitted across; for breaks common to the variables, call it on ds.to_dataarray()"
            )
        return host

    def _own_across(self, array: Any) -> list[Hashable]:
        return [dim for dim in self.across if dim in array.dims]

    def _cell_dims(self, array: xr.DataArray) -> list[Hashable]:
        others = [dim for dim in super()._cell_dims(array) if dim not in self.across]
        return [*others, *(dim for dim in self._own_across(array) if dim != self.dim)]

    def _field(self, array: xr.DataArray, along: dict[str, Any]) -> Field:
        # Bare arrays lie in the data's own order of dimensions, so they are labelled first.
        along = {name: self._labelled(value, name, array) for name, value in along.items()}
        field = super()._field(array.transpose(*self._cell_dims(array), self.dim), along)
        whole = len(self._own_across(array)) + 1
        field.values, field.weights = (
            blocks.whole_series(part, whole) if blocks.is_lazy(part) else part
            for part in (field.values, field.weights)
        )
        return field

    def widths(self) -> list[int]:
        return [math.prod(a.sizes[dim] for dim in self._own_across(a)) for a in self._arrays()]

    def levels_across(self, field: int) -> int:
        array = self._arrays()[field]
        return sum(array.get_index(dim).nlevels for dim in self._own_across(array))

    def per_bundle(self, labelled: Any) -> Any:
        if not isinstance(labelled, xr.DataArray | xr.Dataset):
            return labelled
        labelled = labelled.isel(dict.fromkeys(self._own_across(labelled), 0), drop=True)
        single = isinstance(labelled, xr.DataArray) and labelled.ndim == 0
        return labelled.item() if single and labelled.chunks is None else labelled

    def axes(self) -> list[tuple[Hashable, pd.Index]]:
        (first,) = self.across
        labels = axes.time_labels(self.obj, first, None)
        return [
            (first, self.obj.get_index(first).rename(None) if labels is None else labels),
            (self.dim, self.timeline.stamps.labels),
        ]


class CubeGrids(CubeBundles):
    """Grids over two dimensions. Variables that lack either are passed through."""

    def __init__(self, obj: Any, dims: Any, options: Options) -> None:
        if dims is None:
            dims = list(obj.dims)
            if len(dims) > 2:
                dims = [dim for dim in dims if not axes.is_time_like(obj, dim)]
        dims = _named_dims(obj, dims, "dims")
        if len(dims) != 2:
            raise ValueError(f"spatial needs two dimensions; pass dims=, two of {list(obj.dims)}")
        super().__init__(obj, dims[:1], options | Options(dim=dims[1]))

    def _choose_variables(self, options: list[Any]) -> list[Hashable]:
        names = super()._choose_variables(options)
        if isinstance(self.obj, xr.Dataset):
            names = [name for name in names if self._own_across(self.obj[name])]
        if not names:
            raise TypeError(
                f"the Dataset has no numeric variable over {[*self.across, self.dim]}; check dims="
            )
        return names

    def _labelled(self, value: Any, name: str, array: xr.DataArray) -> Any:
        bare = not isinstance(value, xr.DataArray | xr.Dataset | pd.Series)
        if bare and np.shape(value) not in (array.shape, ()):
            raise ValueError(
                f"{name} has shape {np.shape(value)}; give the data's shape, or a DataArray"
            )
        return super()._labelled(value, name, array)
