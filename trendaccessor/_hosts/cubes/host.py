"""DataArrays and Datasets as a host."""

from collections.abc import Hashable, Mapping, Sequence
from copy import deepcopy
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from trendaccessor import _checks
from trendaccessor._core.inputs import RowInputs
from trendaccessor._core.tree import is_lazy
from trendaccessor._core.types import Cube, Indices, Keys, Labelled, PerRow, PerSeries, Reals
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Arrays, BySeries, Host, Request, Role
from trendaccessor._hosts.cubes import axes
from trendaccessor._hosts.field import Field
from trendaccessor._hosts.tables.align import shape_of
from trendaccessor._hosts.time.stamps import Stamps, decode, for_xarray
from trendaccessor._hosts.time.timeline import Timeline, ignores_labels

# Readers mask values outside these, so a residual must not carry the data's.
_RANGES = ("valid_min", "valid_max", "valid_range", "actual_range")


class CubeHost(Host):
    """A field for each numeric variable along the time dimension. There is one group."""

    takes_dask = True

    def __init__(self, obj: Cube, request: Request) -> None:
        super().__init__(obj, request)
        if request.by is not None:
            raise TypeError("by= is for pandas; with xarray, every other dimension is a group")
        self.obj, time, unit = obj, request.time, request.unit
        self.dim = axes.find_dim(obj, request.dim, time)
        labels = axes.time_labels(obj, self.dim, time)
        if labels is None or ignores_labels(unit):
            stamps = Stamps("row", obj.get_index(self.dim) if labels is None else labels)
        else:
            stamps = decode(labels, f"coordinate {labels.name!r}", chosen=True)
        self.timeline = Timeline(stamps, unit)
        self.notes += self.timeline.notes
        if self.timeline.mostly_repeated:
            self.notes.append("Most times repeat, and were fitted as repeated measurements.")
        self.names = self._choose_variables([time, *request.inputs.given()])
        self.fields = [self._field(array, request.inputs) for array in self._arrays()]

    def _choose_variables(self, options: list[PerRow]) -> list[Hashable]:
        obj = self.obj
        if isinstance(obj, xr.DataArray):
            if obj.dtype.kind not in "fiu":
                raise TypeError(
                    f"the array holds {obj.dtype} values, not real numbers; convert it with "
                    "astype(float)"
                )
            return [obj.name]
        skipped = {
            source[key]
            for variable in obj.variables.values()
            for source in (variable.attrs, variable.encoding)
            for key in ("bounds", "climatology")
            if isinstance(source.get(key), str)
        }
        for option in options:
            if isinstance(option, str):
                skipped.add(option)
            elif isinstance(option, xr.DataArray) and option.name in obj.data_vars:
                skipped |= {option.name} if option.variable is obj.variables[option.name] else set()
        along = {
            name: array.dtype.kind
            for name, array in obj.data_vars.items()
            if self.dim in array.dims
            and name not in skipped
            and not str(name).endswith(("_bnds", "_bounds"))
        }
        for name, kind in along.items():
            if kind == "c":
                raise TypeError(f"{name!r} is complex; fit its real and imaginary parts apart")
        names = [name for name, kind in along.items() if kind in "fiu"]
        if not names:
            raise TypeError(f"the Dataset has no numeric variable along {self.dim!r}; check dim=")
        return names

    def _arrays(self) -> list[xr.DataArray]:
        return (
            [self.obj] if isinstance(self.obj, xr.DataArray) else [self.obj[n] for n in self.names]
        )

    def _cell_dims(self, array: xr.DataArray) -> list[Hashable]:
        return [dim for dim in array.dims if dim != self.dim]

    def _labelled(self, value: PerRow, name: str, array: xr.DataArray) -> PerSeries:
        """An option with a value for each row, as a DataArray or a Series."""
        if isinstance(value, str):
            if value not in self.obj.coords and value not in getattr(self.obj, "data_vars", ()):
                raise ValueError(f"{name}={value!r} is not a variable or a coordinate")
            return self.obj[value]
        if isinstance(value, xr.Dataset):
            return _for_variable(value, array.name, name)
        if isinstance(value, xr.DataArray | pd.Series):
            return value
        shapes = {array.shape: array.dims, (array.sizes[self.dim],): (self.dim,), (): ()}
        if shape_of(value) not in shapes:
            raise ValueError(
                f"{name} has shape {shape_of(value)}; give one for each time, or a DataArray"
            )
        return xr.DataArray(value, dims=shapes[shape_of(value)])

    def _field(self, array: xr.DataArray, inputs: RowInputs[PerRow]) -> Field:
        labelled = inputs.map(lambda value, name: self._labelled(value, name, array))
        array = array.transpose(..., self.dim)
        if array.chunks is not None:
            array = array.copy(data=blocks.whole_series(array.data), deep=False)
        values = array.data if array.chunks is not None else array.to_numpy()
        rows = labelled.map(lambda value, name: axes.broadcast(value, array, name, along_time=True))
        return Field(values, rows)

    def detach(self) -> None:
        self.fields = [field.copy() for field in self.fields]
        self.timeline.detach()
        # The fields now hold the values, so the template needs only their shape.
        hollow = [np.broadcast_to(np.zeros((), a.dtype), a.shape) for a in self._arrays()]
        if isinstance(self.obj, xr.DataArray):
            self.obj = self.obj.copy(data=hollow[0])
        else:
            data = {n: v.copy().data for n, v in self.obj.data_vars.items() if n not in self.names}
            self.obj = self.obj.copy(data=data | dict(zip(self.names, hollow, strict=True)))

    def align(self, value: PerSeries, name: str) -> Sequence[Reals]:
        aligned: list[Reals] = []
        for array in self._arrays():
            own = value
            if isinstance(value, Mapping) and isinstance(self.obj, xr.Dataset):
                own = _for_variable(value, array.name, name)
            if _checks.is_number(own):
                aligned.append(float(own))
            else:
                sizes = {dim: array.sizes[dim] for dim in self._cell_dims(array)}
                hollow = np.broadcast_to(0.0, tuple(sizes.values()))
                cells = xr.DataArray(hollow, self._coords_beside_time(array), list(sizes))
                aligned.append(axes.broadcast(own, cells, name)[..., None])
        return aligned

    def _coords_beside_time(self, obj: Cube) -> xr.Coordinates:
        return obj.coords.to_dataset().drop_dims([self.dim], errors="ignore").coords

    def _variable(self, like: xr.DataArray, data: np.ndarray, role: Role) -> xr.Variable:
        """Encoding is not copied: packing made for the data could corrupt the result."""
        if like.dtype.kind == "f" and like.dtype.itemsize == 4:
            data = data.astype(np.float32)
        attrs = {} if role == "derived" else deepcopy(like.attrs)
        for name in _RANGES if role == "residual" else ():
            attrs.pop(name, None)
        return xr.Variable([*self._cell_dims(like), self.dim], data, attrs).transpose(*like.dims)

    def _assemble(self, variables: list[xr.Variable], frame: Cube, name: Hashable) -> Cube:
        """A DataArray on the coordinates of `frame`, or the Dataset `frame` with the variables."""
        if isinstance(self.obj, xr.DataArray):
            return xr.DataArray(variables[0], frame.coords, name=name, attrs=variables[0].attrs)
        return frame.assign(dict(zip(self.names, variables, strict=True)))

    def label_rows(self, arrays: Arrays, role: Role) -> Labelled:
        pairs = zip(self._arrays(), arrays, strict=True)
        variables = [self._variable(like, data, role) for like, data in pairs]
        return self._assemble(variables, self.obj, self.names[0])

    def label_series(self, arrays: Arrays, name: str) -> BySeries:
        if isinstance(self.obj, xr.DataArray) and self.obj.ndim == 1 and not is_lazy(arrays[0]):
            return arrays[0].item()
        variables = [
            xr.Variable(self._cell_dims(like), data[..., 0].copy(), fastpath=True)
            for like, data in zip(self._arrays(), arrays, strict=True)
        ]
        frame = xr.Dataset(coords=self._coords_beside_time(self.obj))
        return self._assemble(variables, frame, name)

    def label_times(self, arrays: Arrays, times: pd.Index) -> Labelled:
        pairs = zip(self._arrays(), arrays, strict=True)
        variables = [self._variable(like, data, "values") for like, data in pairs]
        whole = self.obj if isinstance(self.obj, xr.Dataset) else self.obj.coords.to_dataset()
        own = self.timeline.stamps.labels.name
        name = own if own in whole.coords else self.dim
        frame = whole.drop_dims([self.dim], errors="ignore")
        frame = frame.assign_coords({name: (self.dim, for_xarray(times).rename(self.dim))})
        return self._assemble(variables, frame, self.names[0])

    def stack(self, parts: Sequence[Labelled], axis: pd.Index) -> Labelled:
        """The new axis is the first dimension."""
        if isinstance(self.obj, xr.Dataset):
            datasets = cast(Sequence[xr.Dataset], parts)
            return xr.concat(datasets, axis, self.names, coords="minimal", compat="override")
        return xr.concat(
            cast(Sequence[xr.DataArray], parts), axis, coords="minimal", compat="override"
        )

    def keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        array = self._arrays()[field]
        dims = self._cell_dims(array)
        places = np.unravel_index(cells, [array.sizes[dim] for dim in dims]) if dims else ()
        keys: Keys = []
        if isinstance(self.obj, xr.Dataset):
            keys.append(
                ("variable", pd.Index([array.name], tupleize_cols=False).repeat(len(cells)))
            )
        for dim, place in zip(dims, places, strict=True):
            labels = array.get_index(dim).take(place)
            names = labels.names if labels.nlevels > 1 else [dim]
            keys += [(name, labels.get_level_values(i)) for i, name in enumerate(names)]
        return keys

    def to_frame(self, components: dict[str, Labelled]) -> pd.DataFrame:
        return self.to_dataset(components, {}).compute().to_dataframe()

    def to_dataset(
        self, components: dict[str, Labelled], diagnostics: dict[str, BySeries]
    ) -> xr.Dataset:
        """Variables are named after the result; for a Dataset, `variable_result`."""
        parts = components | diagnostics
        if isinstance(self.obj, xr.Dataset):
            out = self.obj.drop_vars(self.names)
            variables = {
                f"{name}_{key}": cast(xr.Dataset, part)[name].variable
                for name in self.names
                for key, part in parts.items()
            }
        else:
            out = self.obj.coords.to_dataset()
            variables = {key: _bare(part) for key, part in parts.items()}
        taken = [name for name in variables if name in out.variables or name in out.dims]
        return out.rename({name: f"{name}_key" for name in taken}).assign(variables)


def _bare(part: BySeries) -> xr.Variable:
    return part.variable if isinstance(part, xr.DataArray) else xr.Variable((), part)


def _for_variable(values: Mapping[Hashable, PerSeries], variable: Hashable, name: str) -> PerSeries:
    if variable not in values:
        raise ValueError(f"{name} has no value for {variable!r}; give one for every variable")
    return values[variable]
