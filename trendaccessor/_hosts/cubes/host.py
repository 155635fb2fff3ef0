"""DataArrays and Datasets as a host."""

from collections.abc import Hashable, Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from trendaccessor import _checks
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Field, Host, Options, Role, with_weights
from trendaccessor._hosts.cubes import axes
from trendaccessor._hosts.time.packed import packed_dates
from trendaccessor._hosts.time.stamps import Stamps, decode, for_xarray
from trendaccessor._hosts.time.timeline import Timeline, ignores_labels

# Readers mask values outside these, so a residual must not carry the data's.
_RANGES = ("valid_min", "valid_max", "valid_range", "actual_range")


class CubeHost(Host):
    """A field for each numeric variable along the time dimension. There is one group."""

    def __init__(self, obj: Any, options: Options, along: dict[str, Any] | None = None) -> None:
        super().__init__(options)
        if options.get("by") is not None:
            raise TypeError("by= is for pandas; with xarray, every other dimension is a group")
        self.obj, time, along = obj, options.get("time"), with_weights(options, along)
        self.dim = axes.find_dim(obj, options.get("dim"), time)
        labels = axes.time_labels(obj, self.dim, time)
        if labels is None or ignores_labels(options.get("unit")):
            stamps = Stamps("row", obj.get_index(self.dim) if labels is None else labels)
        else:
            stamps = decode(labels, f"coordinate {labels.name!r}", chosen=True)
        self.timeline = Timeline(stamps, options.get("unit"))
        if options.get("unit") is None:
            self.notes += packed_dates(stamps)
        if self.timeline.mostly_repeated:
            self.notes.append("Most times repeat, and were fitted as repeated measurements.")
        self.names = self._choose_variables([time, *along.values()])
        self.fields = [self._field(array, along) for array in self._arrays()]

    def _choose_variables(self, options: list[Any]) -> list[Hashable]:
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

    def _labelled(self, value: Any, name: str, array: xr.DataArray) -> Any:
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
        if np.shape(value) not in shapes:
            raise ValueError(
                f"{name} has shape {np.shape(value)}; give one for each time, or a DataArray"
            )
        return xr.DataArray(value, dims=shapes[np.shape(value)])

    def _field(self, array: xr.DataArray, along: dict[str, Any]) -> Field:
        along = {name: self._labelled(value, name, array) for name, value in along.items()}
        array = array.transpose(..., self.dim)
        if array.chunks is not None:
            array = array.copy(data=blocks.whole_series(array.data), deep=False)
        values = array.data if array.chunks is not None else array.to_numpy()
        rows = {name: axes.broadcast(value, array, name) for name, value in along.items()}
        return Field(values, rows.pop("weights", None), None, tuple(rows.values()))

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

    def align(self, value: Any, name: str) -> list[Any]:
        aligned = []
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

    def _coords_beside_time(self, obj: Any) -> Any:
        return obj.coords.to_dataset().drop_dims([self.dim], errors="ignore").coords

    def _variable(self, like: xr.DataArray, data: Any, role: Role) -> xr.Variable:
        """Encoding is not copied: packing made for the data could corrupt the result."""
        if like.dtype.kind == "f" and like.dtype.itemsize == 4:
            data = data.astype(np.float32)
        attrs = {} if role == "derived" else deepcopy(like.attrs)
        for name in _RANGES if role == "residual" else ():
            attrs.pop(name, None)
        return xr.Variable([*self._cell_dims(like), self.dim], data, attrs).transpose(*like.dims)

    def _assemble(self, variables: list[xr.Variable], frame: Any, name: Hashable) -> Any:
        """A DataArray on the coordinates of `frame`, or the Dataset `frame` with the variables."""
        if isinstance(self.obj, xr.DataArray):
            return xr.DataArray(variables[0], frame.coords, name=name, attrs=variables[0].attrs)
        return frame.assign(dict(zip(self.names, variables, strict=True)))

    def label_rows(self, arrays: Sequence[Any], role: Role) -> Any:
        pairs = zip(self._arrays(), arrays, strict=True)
        variables = [self._variable(like, data, role) for like, data in pairs]
        return self._assemble(variables, self.obj, self.names[0])

    def label_series(self, arrays: Sequence[Any], name: str) -> Any:
        if (
            isinstance(self.obj, xr.DataArray)
            and self.obj.ndim == 1
            and not blocks.is_lazy(arrays[0])
        ):
            return arrays[0].item()
        variables = [
            xr.Variable(self._cell_dims(like), data[..., 0].copy(), fastpath=True)
            for like, data in zip(self._arrays(), arrays, strict=True)
        ]
        frame = xr.Dataset(coords=self._coords_beside_time(self.obj))
        return self._assemble(variables, frame, name)

    def label_times(self, arrays: Sequence[Any], times: pd.Index) -> Any:
        pairs = zip(self._arrays(), arrays, strict=True)
        variables = [self._variable(like, data, "values") for like, data in pairs]
        whole = self.obj if isinstance(self.obj, xr.Dataset) else self.obj.coords.to_dataset()
        own = self.timeline.stamps.labels.name
        name = own if own in whole.coords else self.dim
        frame = whole.drop_dims([self.dim], errors="ignore")
        frame = frame.assign_coords({name: (self.dim, for_xarray(times).rename(self.dim))})
        return self._assemble(variables, frame, self.names[0])

    def keys(self, field: int, cells: Any, groups: Any) -> list[tuple[Hashable, Any]]:
        array = self._arrays()[field]
        dims = self._cell_dims(array)
        places = np.unravel_index(cells, [array.sizes[dim] for dim in dims]) if dims else ()
        keys: list[tuple[Hashable, Any]] = []
        if isinstance(self.obj, xr.Dataset):
            keys.append(
                ("variable", pd.Index([array.name], tupleize_cols=False).repeat(len(cells)))
            )
        for dim, place in zip(dims, places, strict=True):
            labels = array.get_index(dim).take(place)
            names = labels.names if labels.nlevels > 1 else [dim]
            keys += [(name, labels.get_level_values(i)) for i, name in enumerate(names)]
        return keys

    def to_frame(self, components: dict[str, Any]) -> pd.DataFrame:
        return self.to_dataset(components, {}).compute().to_dataframe()

    def to_dataset(self, components: dict[str, Any], diagnostics: dict[str, Any]) -> Any:
        """Variables are named after the result; for a Dataset, `variable_result`."""
        parts = components | diagnostics
        if isinstance(self.obj, xr.Dataset):
            out = self.obj.drop_vars(self.names)
            variables = {
                f"{name}_{key}": part[name].variable
                for name in self.names
                for key, part in parts.items()
            }
        else:
            out = self.obj.coords.to_dataset()
            variables = {key: getattr(part, "variable", part) for key, part in parts.items()}
        taken = [name for name in variables if name in out.variables or name in out.dims]
        return out.rename({name: f"{name}_key" for name in taken}).assign(variables)


def _for_variable(values: Any, variable: Hashable, name: str) -> Any:
    if variable not in values:
        raise ValueError(f"{name} has no value for {variable!r}; give one for every variable")
    return values[variable]
