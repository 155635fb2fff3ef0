"""Series, frames and their groupby objects as a host."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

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
from trendaccessor._hosts.base import Arrays, BySeries, Captions, Host, Request, Role
from trendaccessor._hosts.field import Field
from trendaccessor._hosts.tables import align, build, export, groups, hints, names, values
from trendaccessor._hosts.tables.groupby import Grouped
from trendaccessor._hosts.tables.quantities import unfitted_quantities
from trendaccessor._hosts.tables.time import TableTime, find_time
from trendaccessor._hosts.time.durations import Duration
from trendaccessor._hosts.time.timeline import Timeline, ignores_labels

if TYPE_CHECKING:
    import xarray as xr


def _has_labels_like(own: pd.Index, wanted: pd.Index) -> bool:
    """Mere row numbers are not labels, unless they hold all the times."""
    if isinstance(own, pd.RangeIndex) and own.name is None and own.start == 0:
        return bool(wanted.isin(own).all()) if wanted.nlevels == 1 else False
    return own.nlevels > 1 or own.name in wanted.names or wanted.nlevels == 1


class TableHost(Host):
    """One field, whose cells are the value columns."""

    may_hold_time = True  # in a column that `time=` does not name

    def __init__(self, obj: Table | GroupBy, request: Request) -> None:
        super().__init__(obj, request)
        if request.dim is not None:
            raise TypeError("dim= is for xarray objects; use time= and by= with pandas")
        self.groups: groups.Groups | None = None
        labels: set[int] = set()  # the places of columns that options use
        parent = binned = None
        if isinstance(obj, GroupBy):
            grouped, binned = Grouped(obj), groups.binned_column(obj.keys)
            request = grouped.look_up(request)
            obj, parent, self.groups = grouped.table, grouped.parent, grouped.groups
            self.notes += grouped.notes
        elif request.by is not None:
            keys = groups.listed_keys(obj, request.by)
            self.groups, binned = groups.by_keys(obj, keys), groups.binned_column(keys)
            labels = names.key_columns(obj, keys) if obj.ndim == 2 else labels
        self.table, unit = obj, request.unit
        inputs = request.inputs.map(lambda value, name: self._find_values(value, name, labels))
        found = self._find_time(request, labels)
        by_row = binned is not None and request.time is None and found.stamps.kind == "row"
        if by_row and not (ignores_labels(unit) or _checks.is_number(unit)):
            found = self._binned_time(found, binned, obj if parent is None else parent)
        if found.columns:
            labels.update(found.columns)
        asked = [] if self.groups is None else list(self.groups.keys.names)
        self.groups = groups.with_levels(self.groups, obj.index, found.levels)
        split = () if self.groups is None else (self.groups.codes, self.groups.sizes)
        self.timeline = Timeline(found.stamps, unit, *split)
        self._read(labels, inputs)
        if unit is None and (self.groups is not None or self.columns is not None):
            self.notes += self._hints(found, request, labels, asked, parent)
        if found.joined is not None and not ignores_labels(unit):
            self.notes += hints.fiscal_years(found.joined, self.groups)
        self.notes += self.timeline.notes
        if self.groups is not None:
            self.notes += self.groups.notes()
        if self.timeline.mostly_repeated:
            self.notes.append(
                "Most times repeat, and were fitted as repeated measurements of one trend; if the "
                "rows belong to several series, by= may be missing."
            )
        if type(obj) is not pd.Series:
            self.notes += build.lost_class(obj)

    def _find_time(self, request: Request, used: set[int]) -> TableTime:
        skipped = used if self.may_hold_time else None
        return find_time(self.table, request.time, ignores_labels(request.unit), skipped)

    def _binned_time(self, found: TableTime, name: Hashable, whole: Table) -> TableTime:
        """The dates that a Grouper cut into groups are the time, if nothing else is."""
        if whole.ndim == 2 and names.places_of(whole, name):
            return find_time(self.table, names.named_column(whole, name, "by")[0], False, None)
        self.notes.append(
            f"The rows were fitted in their order, as this groupby has lost the dates in {name!r}; "
            f"pass time=df[{name!r}], or unit='row' to ignore them."
        )
        return found

    def _hints(
        self,
        found: TableTime,
        request: Request,
        used: set[int],
        keys: list[Hashable],
        parent: pd.DataFrame | None,
    ) -> list[str]:
        """The likeliest reason to think that the table was meant to be fitted another way."""
        table, guessed = self.table, request.time is None
        by_row = guessed and found.stamps.kind == "row"
        notes = hints.split_levels(found, table.index, keys, self.groups) if guessed else []
        notes = notes or hints.years_as_groups(found, table.index, keys)
        if self.columns is not None and self.may_hold_time:
            if by_row or self.timeline.mostly_repeated:
                notes = notes or hints.split_columns(table, found, used, self.groups)
            if by_row:
                notes = notes or hints.time_as_data(self.columns)
            if guessed and request.axis is None:
                grouped = parent is not None or request.by is not None
                notes = notes or hints.times_across(found, self.columns, self.timeline, grouped)
        if notes or not by_row:
            return notes
        if parent is not None:
            fitted = [table.name] if self.columns is None else self.columns.tolist()
            used = names.key_columns(parent, fitted)
        elif found.undecided:
            parent, used = table, used.union(self.layout.chosen)
        else:
            return []
        return hints.unused_dates(parent, used, self.timeline, self.groups, parent is not table)

    def _find_values(self, value: PerRow, name: str, labels: set[int]) -> PerRow:
        table = self.table
        named = names.places_of(table, value) if table.ndim == 2 else []
        if not names.is_name(value, table) or (_checks.is_number(value) and not named):
            if table.ndim == 2 and isinstance(value, pd.Series):
                labels |= names.key_columns(table, value)
            return value
        if not named and value in table.index.names:
            return table.index.get_level_values(value)
        column, place = names.named_column(table, value, name)
        labels.add(place)
        return column

    def _read(self, labels: set[int], inputs: RowInputs[PerRow]) -> None:
        table = self.table
        texts: dict[str, list[str]] = {}
        self.columns: pd.Index | None = None
        if isinstance(table, pd.Series):
            array, self.layout = values.read_series(table, texts)
        else:
            if self.may_hold_time:
                saved, notes = values.saved_indexes(table, labels)
                labels |= saved
                self.notes += notes
            array, self.layout = values.read_frame(table, labels, texts)
            every = len(self.layout.chosen) == table.shape[1]
            self.columns = table.columns.view() if every else table.columns.take(self.layout.chosen)
            self.notes += values.unsplit_lines(table)
            if len(self.columns) + len(labels) < table.shape[1]:
                rest = set(range(table.shape[1])).difference(labels, self.layout.chosen)
                self.notes += unfitted_quantities(table, rest)

        def by_row(value: PerRow, name: str) -> np.ndarray:
            columns = pd.Index([table.name]) if self.columns is None else self.columns
            return align.row_values(value, name, table.index, columns, texts, self.notes)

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

    def label_rows(self, arrays: Arrays, role: Role) -> Table:
        table = self.table
        out = build.value_columns(table, self.layout, arrays[0], table.index.view(), role)
        if self.columns is not None:
            out = build.with_label_columns(out, table, self.layout.chosen)
        return build.like(out, table, role)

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

    def read_at_times(self, value: PerRow, name: str, times: pd.Index) -> Arrays:
        """It is matched by label if it has labels of the kind that the result has."""
        index, given = self._index_at(times), align.shape_of(value)
        if isinstance(value, pd.Series | pd.DataFrame) and not _has_labels_like(value.index, index):
            value = value.to_numpy() if value.ndim == 1 else value.set_axis(index)
        if not isinstance(value, pd.Series) and given == times.shape:
            return super().read_at_times(value, name, times)
        columns = pd.Index([self.table.name]) if self.columns is None else self.columns
        return [align.row_values(value, name, index, columns, {}, [])]

    def _index_at(self, times: pd.Index) -> pd.Index:
        index = times.rename(self.timeline.stamps.labels.name if times.name is None else times.name)
        if self.groups is not None:
            group, time = np.divmod(
                np.arange(self.groups.count * len(times), dtype=np.intp), max(len(times), 1)
            )
            levels, keys = zip(*self.groups.columns(group), strict=True)
            index = pd.MultiIndex.from_arrays(
                [*keys, index.take(time)], names=[*levels, index.name]
            )
        return index

    def label_times(self, arrays: Arrays, times: pd.Index, role: Role) -> Table:
        index = self._index_at(times)
        out = build.value_columns(self.table, self.layout, arrays[0], index, role)
        if self.columns is not None:
            out.columns = self.columns.view()
        return build.like(out, self.table, role)

    def stack(self, parts: Sequence[Table], axis: pd.Index) -> Labelled:
        """The new axis is the columns, or their first level."""
        return build.stacked(list(parts), axis)

    def label_trends(self, trends: Arrays, axis: pd.Index) -> Labelled:
        if type(self.table) is not pd.Series or self.layout.units:
            return super().label_trends(trends, axis)
        # A plain Series' trends need not be labelled one by one.
        table = self.timeline.rows.unsort(trends[0][0]).T
        table = table.astype(np.float32 if self.layout.single[0] else np.float64)
        return pd.DataFrame(table, self.table.index.view(), axis, copy=False)

    def keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        keys = [] if self.groups is None else self.groups.columns(groups)
        if self.columns is not None:
            keys += names.named_levels(self.columns[cells], "column")
        return keys

    def captions(self, field: int, cell: int, per: Duration | None = None) -> Captions:
        name = self.table.name if self.columns is None else self.columns[cell]
        own = self.layout.units.get(cell)
        units = self.table.attrs.get("units") if own is None else f"{own.units:~P}"
        return Captions(name, units if isinstance(units, str) else None)

    def to_frame(self, components: dict[str, Labelled]) -> pd.DataFrame:
        return export.to_frame(components, None if self.columns is None else self.layout.chosen)

    def to_dataset(
        self, components: dict[str, Labelled], diagnostics: dict[str, BySeries]
    ) -> "xr.Dataset":
        chosen = None if self.columns is None else self.layout.chosen
        dataset = export.to_dataset(components, diagnostics, chosen, self.timeline, self.groups)
        return export.with_unit_attrs(dataset, components, chosen)
