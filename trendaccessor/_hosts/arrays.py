"""NumPy arrays and lists: a table with no labels, whose first axis is time by default."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from trendaccessor import _checks
from trendaccessor._hosts.base import Options, Role, with_weights
from trendaccessor._hosts.tables.host import TableHost


def _plain(data: Any) -> Any:
    """An array in which masked entries are NaN."""
    if isinstance(data, pd.api.extensions.ExtensionArray):
        return data
    if isinstance(data, np.ma.MaskedArray) and data.dtype.kind in "iuf":
        data = np.ma.filled(data if data.dtype.kind == "f" else data.astype(np.float64), np.nan)
    array = np.asarray(data)
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def _by_place(option: Any) -> Any:
    """An option without its row labels, as an array has none to match them with."""
    if isinstance(option, list) and option and isinstance(option[0], pd.Series):
        return [_by_place(each) for each in option]
    return option.reset_index(drop=True) if isinstance(option, pd.Series) else option


class ArrayHost(TableHost):
    may_hold_time = False

    def __init__(self, obj: Any, options: Options, along: dict[str, Any] | None = None) -> None:
        array, options = _plain(obj), options.copy()
        if array.ndim == 0:
            raise ValueError("a single number has no trend; pass an array of at least one axis")
        along = {name: _by_place(value) for name, value in with_weights(options, along).items()}
        options.pop("weights", None)
        for name in ("time", "by"):
            if name in options:
                options[name] = _by_place(options[name])
        dim = options.pop("dim", None)
        self.axis = 0 if dim is None else _checks.whole("dim", dim, -array.ndim)
        if self.axis >= array.ndim:
            raise ValueError(f"dim={dim} is not an axis of an array of shape {array.shape}")
        self.cells: tuple[int, ...] = ()
        if array.ndim == 1:
            super().__init__(pd.Series(array, copy=False), options, along)
            return
        self.cells = np.moveaxis(array, self.axis, 0).shape[1:]
        for name, value in along.items():
            if np.ndim(value) > 1:
                value = _plain(value)
                sizes = zip(value.shape, array.shape, strict=False)
                if value.ndim != array.ndim or any(n not in (1, m) for n, m in sizes):
                    raise ValueError(f"{name} has shape {value.shape}; the data have {array.shape}")
                along[name] = self._flat(np.broadcast_to(value, array.shape))
        super().__init__(pd.DataFrame(self._flat(array), copy=False), options, along)
        if len(self.layout.chosen) < math.prod(self.cells):
            raise TypeError("the array holds entries that are not numbers; convert it to float")

    def _flat(self, array: Any) -> Any:
        array = np.moveaxis(array, self.axis, 0)
        return array.reshape(len(array), math.prod(self.cells))

    def _shaped(self, table: Any) -> Any:
        array = np.array(table, copy=not table.to_numpy().flags.writeable)
        return np.moveaxis(array.reshape(len(array), *self.cells), 0, self.axis)

    def align(self, value: Any, name: str) -> list[Any]:
        if self.cells and np.shape(value) == self.cells:
            value = np.ravel(value)
        return super().align(value, name)

    def label_rows(self, arrays: Sequence[Any], role: Role) -> Any:
        return self._shaped(super().label_rows(arrays, role))

    def label_series(self, arrays: Sequence[Any], name: str) -> Any:
        if self.cells and self.groups is None:
            return arrays[0].reshape(self.cells).copy()
        return super().label_series(arrays, name)

    def label_times(self, arrays: Sequence[Any], times: pd.Index) -> Any:
        table = super().label_times(arrays, times)
        return self._shaped(table) if self.groups is None else table

    def _as_table(self, component: Any) -> Any:
        return pd.DataFrame(self._flat(component)) if self.cells else pd.Series(component)

    def to_frame(self, components: dict[str, Any]) -> pd.DataFrame:
        return super().to_frame({name: self._as_table(c) for name, c in components.items()})

    def to_dataset(self, components: dict[str, Any], diagnostics: dict[str, Any]) -> Any:
        if self.cells and self.groups is None:
            diagnostics = {name: pd.Series(each.ravel()) for name, each in diagnostics.items()}
        return super().to_dataset(
            {n: self._as_table(c) for n, c in components.items()}, diagnostics
        )
