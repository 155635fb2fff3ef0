"""DataArrays and Datasets as a host."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from trendaccessor import _checks
from trendaccessor._core.inputs import RowInputs
from trendaccessor._core.tree import is_lazy
from trendaccessor._core.types import Cube, Indices, Keys, Labelled, PerRow, PerSeries, Reals
from trendaccessor._hosts import blocks, declared, masks
from trendaccessor._hosts.base import Arrays, BySeries, Captions, Host, MapAxis, Request, Role
from trendaccessor._hosts.cubes import axes, metadata, names, times, units, variables
from trendaccessor._hosts.field import Field
from trendaccessor._hosts.time.durations import Duration
from trendaccessor._hosts.time.timeline import Timeline


class CubeHost(Host):
    """A field for each numeric variable along the time dimension. There is one group."""

    takes_dask = True
    seeks_dates = True  # in a coordinate that is not the dimension's own

    def __init__(self, obj: Cube, request: Request) -> None:
        super().__init__(obj, request)
        if request.axis is not None:
            kind = type(obj).__name__
            raise TypeError(
                f"axis= is for frames and arrays; for a {kind}, name the time with dim="
            )
        if request.by is not None:
            raise TypeError("by= is for pandas; with xarray, every other dimension is a group")
        self.obj, time, unit = obj, request.time, request.unit
        self.dim = times.find_dim(obj, request.dim, time)
        stamps = times.read_stamps(obj, self.dim, time, unit)
        if time is None and self.seeks_dates:
            stamps = times.auxiliary(obj, self.dim, stamps, unit, self.notes)
        self.timeline = Timeline(stamps, unit)
        self.notes += self.timeline.notes
        if self.timeline.mostly_repeated:
            self.notes.append("Most times repeat, and were fitted as repeated measurements.")
        self.names = self._choose_variables([time, *request.inputs.given()])
        self.fields = [self._field(array, request.inputs) for array in self._arrays()]
        self.metadata = [metadata.Metadata.of(array) for array in self._arrays()]
        # A Dataset's marks are untrue of results, but a variable that passes through needs them.
        all_fitted = isinstance(obj, xr.Dataset) and len(self.names) == len(obj.data_vars)
        if all_fitted and declared.marks_in(obj.attrs):
            self.obj = obj.copy(deep=False)
            self.obj.attrs = declared.without_marks(obj.attrs)

    def _choose_variables(self, options: list[PerRow]) -> list[Hashable]:
        return variables.choose(self.obj, self.dim, options)

    def _arrays(self) -> list[xr.DataArray]:
        return (
            [self.obj] if isinstance(self.obj, xr.DataArray) else [self.obj[n] for n in self.names]
        )

    def _cell_dims(self, array: xr.DataArray) -> list[Hashable]:
        return [dim for dim in array.dims if dim != self.dim]

    def _problem_dims(self, array: xr.DataArray) -> list[Hashable]:
        """Those that one problem spans, which come last in a field."""
        return [self.dim]

    def _labelled(self, value: PerRow, name: str, array: xr.DataArray) -> PerSeries:
        """An option with a value for each row, as a DataArray or a Series."""
        if isinstance(value, str):
            if value not in self.obj.coords and value not in getattr(self.obj, "data_vars", ()):
                raise ValueError(f"{name}={value!r} is not a variable or a coordinate")
            own = self.obj[value]
            return own if value in self.obj.coords else variables.with_marks_of(self.obj, own)
        if isinstance(value, xr.Dataset):
            own = cast(xr.DataArray, _for_variable(value, array.name, name))
            return variables.with_marks_of(value, own)
        if isinstance(value, xr.DataArray) and variables.is_part(value, self.obj):
            return variables.with_marks_of(self.obj, value)
        if isinstance(value, xr.DataArray | pd.Series):
            return value
        shapes = {array.shape: array.dims, (array.sizes[self.dim],): (self.dim,), (): ()}
        given = masks.as_numbers(value) if not is_lazy(value) else cast(np.ndarray, value)
        if given.shape not in shapes:
            raise ValueError(
                f"{name} has shape {given.shape}; give one for each time, or a DataArray"
            )
        return xr.DataArray(given, dims=shapes[given.shape])

    def _field(self, array: xr.DataArray, inputs: RowInputs[PerRow]) -> Field:
        dims, whole = [*self._cell_dims(array), self.dim], len(self._problem_dims(array))
        values = variables.values(variables.with_marks_of(self.obj, array), dims, whole, self.notes)
        if not inputs.given():
            return Field(values, cast(RowInputs[np.ndarray], inputs))
        like = xr.DataArray(values, array.coords, dims)

        def by_row(value: PerRow, name: str) -> np.ndarray:
            # Bare arrays lie in the data's own order of dimensions.
            labelled = self._labelled(value, name, array)
            return axes.broadcast(labelled, like, name, self.notes, along_time=True)

        return Field(values, inputs.map(by_row))

    def detach(self) -> None:
        self.fields = [field.copy() for field in self.fields]
        self.timeline.detach()
        # The fields now hold the values, so the template needs only their shape.
        hollow = [np.broadcast_to(0.0, a.shape) for a in self._arrays()]
        if isinstance(self.obj, xr.DataArray):
            self.obj = self.obj.copy(data=hollow[0])
        else:
            data = {n: v.copy().data for n, v in self.obj.data_vars.items() if n not in self.names}
            self.obj = self.obj.copy(data=data | dict(zip(self.names, hollow, strict=True)))
        pairs = zip(self.metadata, self._arrays(), strict=True)
        self.metadata = [replace(own, attrs=a.attrs, encoding=a.encoding) for own, a in pairs]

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
                aligned.append(axes.broadcast(own, cells, name, self.notes)[..., None])
        return aligned

    def _coords_beside_time(self, obj: Cube) -> xr.Coordinates:
        return obj.coords.to_dataset().drop_dims([self.dim], errors="ignore").coords

    def _frame(self) -> xr.Dataset:
        return self.obj if isinstance(self.obj, xr.Dataset) else self.obj.coords.to_dataset()

    def _rows(self, arrays: Arrays, role: Role, *new: Hashable) -> list[xr.Variable]:
        """The arrays have any `new` axes just before time, and the variables have them first."""
        return [
            _ordered(
                own.rows([*self._cell_dims(like), *new, self.dim], data, role), *new, *like.dims
            )
            for own, like, data in zip(self.metadata, self._arrays(), arrays, strict=True)
        ]

    def _assemble(self, parts: list[xr.Variable], frame: Cube, name: Hashable) -> Cube:
        """A DataArray on the coordinates of `frame`, or the Dataset `frame` with the variables."""
        if isinstance(self.obj, xr.Dataset):
            return frame.assign(dict(zip(self.names, parts, strict=True)))
        out = xr.DataArray(parts[0], frame.coords, name=name, attrs=parts[0].attrs)
        out.encoding = parts[0].encoding
        return out

    def label_rows(self, arrays: Arrays, role: Role) -> Labelled:
        return self._assemble(self._rows(arrays, role), self.obj, self.names[0])

    def _units_of(self, name: Hashable) -> str | None:
        return units.of_coordinate(self.obj[name]) if name in self.obj.coords else None

    def captions(self, field: int, cell: int, per: Duration | None = None) -> Captions:
        own, time_units = self.metadata[field], self._units_of(self.timeline.stamps.labels.name)
        text = own.attrs.get("units") if own.one is None else f"{own.one.units:~P}"
        step = str(units.step_of(self.timeline, per, time_units))
        return Captions(own.name, None if text in (None, "", "1") else str(text), time_units, step)

    def cell_grid(self, field: int) -> tuple[MapAxis, MapAxis] | None:
        """It takes two dimensions of distinct numbers, or of no coordinate."""
        array, found = self._arrays()[field], []
        for number, dim in enumerate(self._cell_dims(array)):
            labels = axes.index_of(array, dim)
            if len(labels) == 1:
                continue
            if labels.dtype.kind not in "iuf" or labels.hasnans or not labels.is_unique:
                return None
            found.append(MapAxis(number, dim, self._units_of(dim), labels.to_numpy()))
        if len(found) != 2:
            return None
        first, second = found
        runs_east = str(first.name).lower() in ("x", "lon", "longitude") or "east" in str(
            first.units
        )
        return (second, first) if runs_east else (first, second)

    def label_slopes(self, arrays: Arrays, role: Role, per: Duration | None) -> Labelled:
        step = units.step_of(self.timeline, per, self._units_of(self.timeline.stamps.labels.name))
        each = zip(self.metadata, self._arrays(), self.unsort(arrays), strict=True)
        parts = [
            _ordered(own.slopes([*self._cell_dims(like), self.dim], data, role, step), *like.dims)
            for own, like, data in each
        ]
        return self._assemble(parts, self.obj, self.names[0])

    def label_series(self, arrays: Arrays, name: str) -> BySeries:
        if isinstance(self.obj, xr.DataArray) and self.obj.ndim == 1 and not is_lazy(arrays[0]):
            return arrays[0].item()
        return self._by_series(arrays, name)

    def _by_series(self, arrays: Arrays, name: str) -> Cube:
        frame = xr.Dataset(coords=self._coords_beside_time(self.obj))
        if isinstance(self.obj, xr.Dataset):
            named = {name for own in self.metadata for name in own.grid_mappings()}
            held = self.obj.data_vars.variables.items()
            frame = frame.assign({n: v for n, v in held if n in named and self.dim not in v.dims})
        return self._assemble(self._series_variables(arrays), frame, name)

    def _series_variables(self, arrays: Arrays) -> list[xr.Variable]:
        return [
            own.bare(self._cell_dims(like), data[..., 0].copy())
            for own, like, data in zip(self.metadata, self._arrays(), arrays, strict=True)
        ]

    def read_at_times(self, value: PerRow, name: str, times: pd.Index) -> Arrays:
        if not isinstance(value, xr.DataArray | pd.Series):
            return super().read_at_times(value, name, times)
        shapes = [(*field.values.shape[:-1], len(times)) for field in self.fields]
        whole = self.label_times([np.broadcast_to(0.0, shape) for shape in shapes], times, "values")
        each = [whole[n] for n in self.names] if isinstance(whole, xr.Dataset) else [whole]
        likes = (cast(xr.DataArray, own).transpose(..., self.dim) for own in each)
        return [axes.broadcast(value, like, name, [], along_time=True) for like in likes]

    def label_times(self, arrays: Arrays, labels: pd.Index, role: Role) -> Labelled:
        whole, stamps = self._frame(), self.timeline.stamps
        counts_steps = stamps.written is not None and labels.dtype.kind in "iuf"
        own = stamps.labels.name
        name = own if own in whole.coords and not counts_steps else self.dim
        alike = name in whole.coords and whole[name].dtype.kind == labels.dtype.kind
        attrs = metadata.of_new_times(whole[name].attrs) if alike else {}
        frame = whole.drop_dims([self.dim], errors="ignore")
        index = times.as_coordinate(labels, stamps.labels).rename(self.dim)
        frame = frame.assign_coords({name: (self.dim, index, attrs)})
        return self._assemble(self._rows(arrays, role), frame, self.names[0])

    def label_trends(self, trends: Arrays, axis: pd.Index) -> Labelled:
        name = names.of_new_axis(self.obj, axis.name)
        parts = self._rows([each.copy() for each in self.unsort(trends)], "values", name)
        frame = names.without(self._frame(), name).assign_coords({name: axis.rename(name)})
        return self._assemble(parts, frame, self.names[0])

    def label_summary(self, columns: Mapping[str, Arrays], times: Sequence[str]) -> Labelled:
        labels = self.timeline.all_labels()
        lookup = partial(np.take, pd.Series(labels).reindex(range(len(labels) + 1)).to_numpy())
        parts: dict[str, list[xr.Variable]] = {}
        for name, arrays in columns.items():
            own = [blocks.apply(lookup, a) for a in arrays] if name in times else arrays
            parts[name] = self._series_variables(own)
        return self._with_results(parts).drop_dims([self.dim], errors="ignore")

    def stack(self, parts: Sequence[Labelled], axis: pd.Index) -> Labelled:
        """The new axis is the first dimension."""
        axis = axis.rename(names.of_new_axis(self.obj, axis.name))
        if isinstance(self.obj, xr.Dataset):
            datasets = [names.without(cast(xr.Dataset, part), axis.name) for part in parts]
            return xr.concat(datasets, axis, self.names, coords="minimal", compat="override")
        arrays = [names.without(cast(xr.DataArray, part), axis.name) for part in parts]
        return xr.concat(arrays, axis, coords="minimal", compat="override")

    def keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        array = self._arrays()[field]
        keys = axes.keys_of(array, self._cell_dims(array), cells)
        if isinstance(self.obj, xr.DataArray):
            return keys
        return [("variable", pd.Index([array.name], tupleize_cols=False).repeat(len(cells))), *keys]

    def table_keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        array = self._arrays()[field]
        others = axes.other_keys(array, self._cell_dims(array), cells)
        return self.keys(field, cells, groups) + others

    def to_frame(self, components: dict[str, Labelled]) -> pd.DataFrame:
        whole = self.to_dataset(components, {}).compute()
        held = whole.variables.items()
        plain = {n: (v.dims, v.to_numpy()) for n, v in held if units.is_quantity(v.data)}
        return whole.assign(plain).to_dataframe()

    def to_dataset(
        self, components: dict[str, Labelled], diagnostics: dict[str, BySeries]
    ) -> xr.Dataset:
        def variables_of(part: BySeries) -> list[xr.Variable]:
            if isinstance(part, xr.Dataset):
                return [part[name].variable for name in self.names]
            return [_bare(part)]

        parts = components | diagnostics
        return self._with_results({key: variables_of(part) for key, part in parts.items()})

    def _with_results(self, parts: dict[str, list[xr.Variable]]) -> xr.Dataset:
        """Variables are named after the result; for a Dataset, `variable_result`."""
        if isinstance(self.obj, xr.Dataset):
            out = self.obj.drop_vars(self.names)
            added = {
                f"{name}_{key}": part[k]
                for k, name in enumerate(self.names)
                for key, part in parts.items()
            }
        else:
            out = self.obj.coords.to_dataset()
            added = {key: part[0] for key, part in parts.items()}
        return names.joined(out, added)


def _ordered(variable: xr.Variable, *dims: Hashable) -> xr.Variable:
    return variable if variable.dims == dims else variable.transpose(*dims)


def _bare(part: BySeries) -> xr.Variable:
    return part.variable if isinstance(part, xr.DataArray) else xr.Variable((), part)


def _for_variable(values: Mapping[Hashable, PerSeries], variable: Hashable, name: str) -> PerSeries:
    if variable not in values:
        raise ValueError(f"{name} has no value for {variable!r}; give one for every variable")
    return values[variable]
