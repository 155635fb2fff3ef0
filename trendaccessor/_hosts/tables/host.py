"""Series, frames and their groupby objects as a host."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from trendaccessor import _checks
from trendaccessor._core.inputs import RowInputs
from trendaccessor._core.types import (
    GroupBy,
    Indices,
    Keys,
    Labelled,
    PerRow,
    PerSeries,
    Reals,
    Table,
)
from trendaccessor._hosts.base import Arrays, BySeries, Host, Request, Role
from trendaccessor._hosts.field import Field
from trendaccessor._hosts.tables import align, export, groups, values
from trendaccessor._hosts.tables.groups import named_levels
from trendaccessor._hosts.tables.quantities import unfitted_quantities
from trendaccessor._hosts.tables.time import find_time, overlooked_time
from trendaccessor._hosts.time.timeline import Timeline, ignores_labels

if TYPE_CHECKING:
    import xarray as xr


class TableHost(Host):
    """One field, whose cells are the value columns."""

    may_hold_time = True  # in a column that `time=` does not name

    def __init__(self, obj: Table | GroupBy, request: Request) -> None:
        super().__init__(obj, request)
        if request.dim is not None:
            raise TypeError("dim= is for xarray objects; use time= and by= with pandas")
        by, time, unit, inputs = request.by, request.time, request.unit, request.inputs
        self.groups: groups.Groups | None = None
        labels: set[int] = set()  # the places of columns that options use
        if isinstance(obj, SeriesGroupBy | DataFrameGroupBy):
            if by is not None:
                raise ValueError("by= clashes with the groupby; put every key in one of them")
            obj, inputs, time = self._open_groupby(obj, inputs, time)
        elif by is not None:
            self.groups = groups.by_keys(obj, by)
            labels = groups.key_columns(obj, by) if obj.ndim == 2 else labels
        self.table = obj
        inputs = inputs.map(lambda value, name: self._find_values(value, name, labels))
        skipped = labels if self.may_hold_time else None
        found = find_time(obj, time, ignores_labels(unit), skipped)
        if found.column is not None:
            labels.add(found.column)
        self.groups = groups.with_levels(self.groups, obj.index, found.levels)
        split = () if self.groups is None else (self.groups.codes, self.groups.sizes)
        self.timeline = Timeline(found.stamps, unit, *split)
        self._read(labels, inputs)
        if (found.levels or obj.ndim == 2) and time is None and unit is None:
            self.notes += overlooked_time(found, obj.index, self.columns)
        self.notes += self.timeline.notes
        if self.groups is not None:
            self.notes += self.groups.near_twins()
        if self.timeline.mostly_repeated:
            self.notes.append(
                "Most times repeat, and were fitted as repeated measurements of one trend; if the "
                "rows belong to several series, by= may be missing."
            )

    def _open_groupby(
        self, grouped: GroupBy, inputs: RowInputs[PerRow], time: PerRow
    ) -> tuple[Table, RowInputs[PerRow], PerRow]:
        """The selected columns, and the options with names of other columns looked up."""
        self.groups = groups.of_groupby(grouped)
        obj = whole = groups.in_callers_order(grouped, self.groups)
        if obj.ndim == 2:
            names = grouped.shift(0).columns
            obj = obj.loc[:, names if obj.columns.is_unique else obj.columns.isin(names)]

        def look_up(value: PerRow, option: str) -> PerRow:
            if value is None:
                return None
            parent = whole if whole.ndim == 2 else groups.parent_frame(grouped, whole)
            if parent is None or not groups.places_of(parent, value):
                return value
            selected = obj.ndim == 2 and groups.places_of(obj, value)
            return value if selected else align.named_column(parent, value, option)[0]

        return obj, inputs.map(look_up), look_up(time, "time")

    def _find_values(self, value: PerRow, name: str, labels: set[int]) -> PerRow:
        table = self.table
        named = groups.places_of(table, value) if table.ndim == 2 else []
        if not align.is_name(value, table) or (_checks.is_number(value) and not named):
            if table.ndim == 2 and isinstance(value, pd.Series):
                labels |= groups.key_columns(table, value)
            return value
        if not named and value in table.index.names:
            return table.index.get_level_values(value)
        column, place = align.named_column(table, value, name)
        labels.add(place)
        return column

    def _read(self, labels: set[int], inputs: RowInputs[PerRow]) -> None:
        table = self.table
        texts: dict[str, list[str]] = {}
        self.columns: pd.Index | None = None
        if table.ndim == 1:
            array, self.layout = values.read_series(table, texts)
        else:
            array, self.layout = values.read_frame(table, labels, texts)
            self.columns = table.columns.take(self.layout.chosen)
            self.notes += values.unsplit_lines(table)
            if len(self.columns) + len(labels) < table.shape[1]:
                rest = set(range(table.shape[1])).difference(labels, self.layout.chosen)
                self.notes += unfitted_quantities(table, rest)

        def by_row(value: PerRow, name: str) -> np.ndarray:
            columns = pd.Index([table.name]) if self.columns is None else self.columns
            return align.row_values(value, name, table.index, columns, texts)

        self.fields = [Field(array, inputs.map(by_row))]
        if texts:
            self.notes.append(values.text_note(texts))

    def detach(self) -> None:
        self.table = self.table.copy()
        self.fields = [field.copy() for field in self.fields]
        self.timeline.detach()
        if self.groups is not None:
            self.groups.keys = self.groups.keys.copy()

    def align(self, value: PerSeries, name: str) -> Sequence[Reals]:
        keys = None if self.groups is None else self.groups.keys
        return [align.series_values(value, self.columns, keys, name)]

    def _build(self, array: np.ndarray, index: pd.Index) -> Table:
        """The value columns over any index, with the table's class and precision."""
        table, single = self.table, self.layout.single
        if single and all(single):
            array = array.astype(np.float32)
        if self.columns is None:
            return table._constructor(array[0], index=index, name=table.name, copy=False)
        frame = table._constructor(array.T, index=index, copy=False)
        if any(single) and not all(single):
            frame = frame.astype(dict.fromkeys(np.flatnonzero(single).tolist(), np.float32))
        frame.columns = self.columns.view()
        return frame

    def label_rows(self, arrays: Arrays, role: Role) -> Table:
        table, chosen = self.table, self.layout.chosen
        out = self._build(arrays[0], table.index.view())
        if table.ndim == 2:
            if len(chosen) < table.shape[1]:
                rest = np.setdiff1d(np.arange(table.shape[1]), chosen)
                parts = [part.reset_index(drop=True) for part in (out, table.iloc[:, rest])]
                out = pd.concat(parts, axis=1).take(np.argsort([*chosen, *rest]), axis=1)
                out.index = table.index.view()
            out.columns = table.columns.view()
        return out.__finalize__(table) if role != "derived" else out

    def label_series(self, arrays: Arrays, name: str) -> BySeries:
        if self.groups is None and self.columns is None:
            return arrays[0].item()
        return self._by_series(arrays[0], name)

    def _by_series(self, array: np.ndarray, name: str) -> Table:
        keys = None if self.groups is None else self.groups.keys
        axes = [labels.view() for labels in (keys, self.columns) if labels is not None]
        if len(axes) == 2:
            return pd.DataFrame(array.T, *axes, dtype=array.dtype, copy=True)
        return pd.Series(array.ravel(), axes[0], dtype=array.dtype, name=name, copy=True)

    def label_times(self, arrays: Arrays, times: pd.Index) -> Table:
        index = times.rename(self.timeline.stamps.labels.name if times.name is None else times.name)
        if self.groups is not None:
            group, time = np.divmod(np.arange(self.groups.count * len(times)), max(len(times), 1))
            names, keys = zip(*self.groups.columns(group), strict=True)
            index = pd.MultiIndex.from_arrays([*keys, index.take(time)], names=[*names, index.name])
        return self._build(arrays[0], index).__finalize__(self.table)

    def stack(self, parts: Sequence[Table], axis: pd.Index) -> Labelled:
        """The new axis is the columns, or their first level."""
        table = pd.concat([part.reset_index(drop=True) for part in parts], axis=1, keys=axis)
        return table.set_axis(parts[0].index)

    def label_trends(self, trends: Arrays, axis: pd.Index) -> Labelled:
        if self.columns is not None:
            return super().label_trends(trends, axis)
        # A Series' trends need not be labelled one by one.
        table = self.timeline.rows.unsort(trends[0][0]).T
        table = table.astype(np.float32 if self.layout.single[0] else np.float64)
        return pd.DataFrame(table, self.table.index.view(), axis, copy=False)

    def keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        keys = [] if self.groups is None else self.groups.columns(groups)
        if self.columns is not None:
            keys += named_levels(self.columns[cells], "column")
        return keys

    def to_frame(self, components: dict[str, Labelled]) -> pd.DataFrame:
        return export.to_frame(components, None if self.columns is None else self.layout.chosen)

    def to_dataset(
        self, components: dict[str, Labelled], diagnostics: dict[str, BySeries]
    ) -> "xr.Dataset":
        chosen = None if self.columns is None else self.layout.chosen
        return export.to_dataset(components, diagnostics, chosen, self.timeline, self.groups)
