"""NumPy arrays and lists: a table with no labels, whose first axis is time by default."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trendaccessor import _checks
from trendaccessor._core.types import Labelled, PerRow, PerSeries, Reals, Table
from trendaccessor._hosts import masks
from trendaccessor._hosts.base import Arrays, BySeries, Request, Role
from trendaccessor._hosts.spec import HostSpec
from trendaccessor._hosts.tables.align import shape_of
from trendaccessor._hosts.tables.coupled import CoupledTable
from trendaccessor._hosts.tables.host import TableHost

if TYPE_CHECKING:
    import xarray as xr


def _plain(data: object) -> np.ndarray:
    """An array in which masked entries are NaN."""
    if isinstance(data, pd.api.extensions.ExtensionArray):
        return data
    array = masks.unmasked(data)
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def _by_place(option: PerRow) -> PerRow:
    """An option without its row labels, as an array has none to match them with."""
    if isinstance(option, list) and option and isinstance(option[0], pd.Series):
        return [_by_place(each) for each in option]
    return option.reset_index(drop=True) if isinstance(option, pd.Series) else option


class ArrayHost(TableHost):
    may_hold_time = False

    def __init__(self, obj: object, request: Request) -> None:
        array = _plain(obj)
        if request.axis and array.ndim < 2:
            raise ValueError("axis=1 needs two axes, but the data have one; drop it")
        dim = request.dim if request.axis is None else request.axis
        if array.ndim == 0:
            raise ValueError("a single number has no trend; pass an array of at least one axis")
        self.axis = 0 if dim is None else _checks.whole("dim", dim, -array.ndim)
        if self.axis >= array.ndim:
            raise ValueError(f"dim={dim} is not an axis of an array of shape {array.shape}")
        self.cells = () if array.ndim == 1 else np.moveaxis(array, self.axis, 0).shape[1:]

        def by_row(value: PerRow, name: str) -> PerRow:
            if isinstance(value, list | tuple | np.ndarray):
                value = masks.unmasked(value)
            if array.ndim == 1 or len(shape_of(value)) < 2:
                return _by_place(value)
            given = _plain(value)
            sizes = zip(given.shape, array.shape, strict=False)
            if given.ndim != array.ndim or any(n not in (1, m) for n, m in sizes):
                raise ValueError(f"{name} has shape {given.shape}; the data have {array.shape}")
            return self._flat(np.broadcast_to(given, array.shape))

        time, by = _by_place(request.time), _by_place(request.by)
        request = replace(
            request, inputs=request.inputs.map(by_row), time=time, by=by, dim=None, axis=None
        )
        if array.ndim == 1:
            super().__init__(pd.Series(array, copy=False), request)
            return
        super().__init__(pd.DataFrame(self._flat(array), copy=False), request)
        if len(self.layout.chosen) < math.prod(self.cells):
            raise TypeError("the array holds entries that are not numbers; convert it to float")

    def _flat(self, array: np.ndarray) -> np.ndarray:
        array = np.moveaxis(array, self.axis, 0)
        return array.reshape(len(array), math.prod(self.cells))

    def _shaped(self, table: Table) -> np.ndarray:
        array = np.array(table, copy=not table.to_numpy().flags.writeable)
        return np.moveaxis(array.reshape(len(array), *self.cells), 0, self.axis)

    def align(self, value: PerSeries, name: str) -> Sequence[Reals]:
        if self.cells and shape_of(value) == self.cells:
            value = masks.unmasked(value).ravel()
        return super().align(value, name)

    def label_rows(self, arrays: Arrays, role: Role) -> Labelled:
        return self._shaped(super().label_rows(arrays, role))

    def label_series(self, arrays: Arrays, name: str) -> BySeries:
        if self.cells and self.groups is None:
            return arrays[0].reshape(self.cells).copy()
        return super().label_series(arrays, name)

    def label_times(self, arrays: Arrays, times: pd.Index, role: Role) -> Labelled:
        table = super().label_times(arrays, times, role)
        return self._shaped(table) if self.groups is None else table

    def stack(self, parts: Sequence[Labelled], axis: pd.Index) -> Labelled:
        """The new axis is the last. Results by group are tables, and stay so."""
        if isinstance(parts[0], np.ndarray):
            return np.stack(parts, axis=-1)
        return super().stack(parts, axis)

    def label_trends(self, trends: Arrays, axis: pd.Index) -> Labelled:
        stacked = super().label_trends(trends, axis)
        return stacked if self.cells else np.array(stacked)

    def _as_table(self, component: Labelled) -> Table:
        return (
            pd.DataFrame(self._flat(np.asarray(component))) if self.cells else pd.Series(component)
        )

    def to_frame(self, components: dict[str, Labelled]) -> pd.DataFrame:
        return super().to_frame({name: self._as_table(c) for name, c in components.items()})

    def to_dataset(
        self, components: dict[str, Labelled], diagnostics: dict[str, BySeries]
    ) -> "xr.Dataset":
        if self.cells and self.groups is None:
            diagnostics = {name: pd.Series(np.ravel(each)) for name, each in diagnostics.items()}
        return super().to_dataset(
            {n: self._as_table(c) for n, c in components.items()}, diagnostics
        )


class CoupledArray(CoupledTable, ArrayHost):
    def has_two_axes(self) -> bool:
        return len(self.cells) == 1


SPEC = HostSpec(
    "a NumPy array or a list",
    (np.ndarray, list, tuple, range, pd.api.extensions.ExtensionArray),
    ArrayHost,
    CoupledArray.joint,
    CoupledArray.spatial,
)
