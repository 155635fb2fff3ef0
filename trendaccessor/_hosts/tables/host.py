"""Series, frames and their groupby objects as a host."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from trendaccessor import _checks
from trendaccessor._hosts.base import Field, Host, Options, Role, with_weights
from trendaccessor._hosts.tables import align, export, groups, values
from trendaccessor._hosts.tables.groups import named_levels
from trendaccessor._hosts.tables.quantities import unfitted_quantities
from trendaccessor._hosts.tables.time import find_time, overlooked_time
from trendaccessor._hosts.time.packed import packed_dates
from trendaccessor._hosts.time.timeline import Timeline, ignores_labels


class TableHost(Host):
    """One field, whose cells are the value columns."""

    may_hold_time = True  # in a column that `time=` does not name

    def __init__(self, obj: Any, options: Options, along: dict[str, Any] | None = None) -> None:
        super().__init__(options)
        if options.get("dim") is not None:
            raise TypeError("dim= is for xarray objects; use time= and by= with pandas")
        by, time = options.get("by"), options.get("time")
        along = with_weights(options, along)
        self.groups: groups.Groups | None = None
        labels: set[int] = set()  # the places of columns that options use
        if isinstance(obj, SeriesGroupBy | DataFrameGroupBy):
            if by is not None:
                raise ValueError("by= clashes with the groupby; put every key in one of them")
            obj, along = self._open_groupby(obj, along | {"time": time})
            time = along.pop("time")
        elif by is not None:
            self.groups = groups.by_keys(obj, by)
            labels = groups.key_columns(obj, by) if obj.ndim == 2 else labels
        self.table = obj
        along = {name: self._find_values(value, name, labels) for name, value in along.items()}
        skipped = labels if self.may_hold_time else None
        found = find_time(obj, time, ignores_labels(options.get("unit")), skipped)
        if found.column is not None:
            labels.add(found.column)
        self.groups = groups.with_levels(self.groups, obj.index, found.levels)
        split = () if self.groups is None else (self.groups.codes, self.groups.sizes)
        self.timeline = Timeline(found.stamps, options.get("unit"), *split)
        self._read(labels, along)
        if (found.levels or obj.ndim == 2) and time is None and options.get("unit") is None:
            self.notes += overlooked_time(found, obj.index, self.columns)
        if options.get("unit") is None:
            self.notes += packed_dates(found.stamps)
        if self.groups is not None:
            self.notes += self.groups.near_twins()
        if self.timeline.mostly_repeated:
            self.notes.append(
                "Most times repeat, and were fitted as repeated measurements of one trend; if the "
                "rows belong to several series, by= may be missing."
            )

    def _open_groupby(self, grouped: Any, named: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """The selected columns, and the options with names of other columns looked up."""
        self.groups = groups.of_groupby(grouped)
        obj = whole = groups.in_callers_order(grouped, self.groups)
        if obj.ndim == 2:
            names = grouped.shift(0).columns
            obj = obj.loc[:, names if obj.columns.is_unique else obj.columns.isin(names)]

        def look_up(value: Any, option: str) -> Any:
            if value is None:
                return None
            parent = whole if whole.ndim == 2 else groups.parent_frame(grouped, whole)
            if parent is None or not groups.places_of(parent, value):
                return value
            selected = obj.ndim == 2 and groups.places_of(obj, value)
            return value if selected else align.named_column(parent, value, option)[0]

        return obj, {name: look_up(value, name) for name, value in named.items()}

    def _find_values(self, value: Any, name: str, labels: set[int]) -> Any:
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

    def _read(self, labels: set[int], along: dict[str, Any]) -> None:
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
        rows = {}
        if along:
            columns = pd.Index([table.name]) if self.columns is None else self.columns
            rows = {
                n: align.row_values(v, n, table.index, columns, texts) for n, v in along.items()
            }
        self.fields = [Field(array, rows.pop("weights", None), None, tuple(rows.values()))]
        if texts:
            self.notes.append(values.text_note(texts))

    def detach(self) -> None:
        self.table = self.table.copy()
        self.fields = [field.copy() for field in self.fields]
        self.timeline.detach()
        if self.groups is not None:
            self.groups.keys = self.groups.keys.copy()

    def align(self, value: Any, name: str) -> list[Any]:
        keys = None if self.groups is None else self.groups.keys
        return [align.series_values(value, self.columns, keys, name)]

    def _build(self, array: Any, index: pd.Index) -> Any:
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

    def label_rows(self, arrays: Sequence[Any], role: Role) -> Any:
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

    def label_series(self, arrays: Sequence[Any], name: str) -> Any:
        (array,) = arrays
        if self.groups is None and self.columns is None:
            return array.item()
        keys = None if self.groups is None else self.groups.keys
        axes = [labels.view() for labels in (keys, self.columns) if labels is not None]
        if len(axes) == 2:
            return pd.DataFrame(array.T, *axes, dtype=array.dtype, copy=True)
        return pd.Series(array.ravel(), axes[0], dtype=array.dtype, name=name, copy=True)

    def label_times(self, arrays: Sequence[Any], times: pd.Index) -> Any:
        index = times.rename(self.timeline.stamps.labels.name if times.name is None else times.name)
        if self.groups is not None:
            group, time = np.divmod(np.arange(self.groups.count * len(times)), max(len(times), 1))
            names, keys = zip(*self.groups.columns(group), strict=True)
            index = pd.MultiIndex.from_arrays([*keys, index.take(time)], names=[*names, index.name])
        return self._build(arrays[0], index).__finalize__(self.table)

    def keys(self, field: int, cells: Any, groups: Any) -> list[tuple[Hashable, Any]]:
        keys = [] if self.groups is None else self.groups.columns(groups)
        if self.columns is not None:
            keys += named_levels(self.columns[cells], "column")
        return keys

    def to_frame(self, components: dict[str, Any]) -> pd.DataFrame:
        return export.to_frame(components, None if self.columns is None else self.layout.chosen)

    def to_dataset(self, components: dict[str, Any], diagnostics: dict[str, Any]) -> Any:
        chosen = None if self.columns is None else self.layout.chosen
        return export.to_dataset(components, diagnostics, chosen, self.timeline, self.groups)
