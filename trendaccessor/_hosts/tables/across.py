"""A frame whose time runs across its columns: it is read turned over, and labelled as it was."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trendaccessor._core.types import Indices, Keys, Labelled, PerRow, PerSeries, Reals, Table
from trendaccessor._hosts.base import Arrays, BySeries, Request, Role
from trendaccessor._hosts.masks import unmasked
from trendaccessor._hosts.tables import build, export, headers, names, values
from trendaccessor._hosts.tables.align import shape_of
from trendaccessor._hosts.tables.coupled import CoupledTable
from trendaccessor._hosts.tables.host import TableHost
from trendaccessor._hosts.tables.time import TableTime
from trendaccessor._notices import first_few

if TYPE_CHECKING:
    import xarray as xr


class AcrossHost(TableHost):
    """`frame` is the caller's, and `table` holds its columns of times, turned over."""

    may_hold_time = False

    def __init__(self, obj: object, request: Request) -> None:
        if not isinstance(obj, pd.DataFrame):
            raise ValueError(
                "axis=1 is for a frame with a column for each time, and fits each row alone; drop "
                f"it for a {type(obj).__name__}, or call .trend on the frame itself"
            )
        self.frame, texts = obj, dict[str, list[str]]()
        self.by_columns = _key_columns(obj, request.by)
        titled = _lost_header(obj) if request.time is None else []
        try:
            header, array, self.across = _read(obj, self.by_columns, request.time, texts)
        except (TypeError, ValueError) as error:
            if not titled:
                raise
            raise type(error)(f"{titled[0]} As it is, {error}") from None
        chosen = self.across.chosen
        self.rest = sorted(set(range(obj.shape[1])).difference(chosen))
        labels = obj.columns.take(chosen)
        if labels.dtype == object and labels.nlevels == 1:
            labels = pd.Index(labels.tolist(), name=labels.name, tupleize_cols=False)
        time = self._turned(request.time, "time")
        if time is None and header is not None and header.times is not None:
            time = header.times[np.isin(header.places, chosen)]
        by = None if self.by_columns else self._turned(request.by, "by")
        inputs = request.inputs.map(self._turned)
        table = pd.DataFrame(array, labels, obj.index, copy=False)
        super().__init__(table, replace(request, inputs=inputs, time=time, by=by, axis=0))
        self.notes += [values.text_note(texts)] if texts else []
        self.notes += titled or _left_out(obj, header, chosen, self.by_columns)
        self.notes += build.lost_class(obj)
        if len(set(map(self.across.units.get, range(len(chosen))))) > 1:
            raise ValueError("the columns have different units; convert them to one for axis=1")

    def _find_time(self, request: Request, used: set[int]) -> TableTime:
        """Its errors are about the turned table, so their words are turned back."""
        try:
            return super()._find_time(request, used)
        except ValueError as error:
            fault = re.sub(r"^(in )?(the )?index\b", r"\1the header", str(error))
            fault = fault.replace("that row", "that column")
            fault = fault.replace("convert it with pd.", "pass its dates as time=pd.")
            raise ValueError(fault) from None

    def _turned(self, value: PerRow, option: str) -> PerRow:
        """An option for the turned table. It may cover all the columns, or those of the times."""
        frame, chosen = self.frame, self.across.chosen
        if names.is_name(value, frame):
            if isinstance(value, str) and value in frame.columns and value not in frame.index:
                raise ValueError(
                    f"with axis=1, {option} needs a value for each time, but {value!r} is a "
                    "column; give one for each column, or a frame shaped like the data"
                )
            return value
        if isinstance(value, pd.DataFrame):
            return value.loc[:, value.columns.isin(frame.columns[chosen])].T
        if isinstance(value, pd.Series | Mapping) or option in ("time", "by"):
            return value
        shape, wanted = shape_of(value), (len(frame), len(chosen))
        if shape in (frame.shape, frame.shape[1:]):
            return unmasked(value)[..., chosen].T
        if shape not in (wanted, wanted[1:]):
            raise ValueError(
                f"{option} has shape {shape}; with axis=1 give one for each of the {wanted[1]} "
                f"times, or a {wanted} table"
            )
        return unmasked(value).T

    def detach(self) -> None:
        super().detach()
        self.frame = self.frame.copy()

    def _label_columns(self) -> Keys:
        """The columns that identify the rows: those with any value, and none a shape or a list."""
        found = []
        for place in self.rest:
            column = self.frame.iloc[:, place]
            known = column.dropna()
            if len(known) and pd.api.types.is_scalar(known.iloc[0]):
                found.append((column.name, pd.Index(column).take(self.layout.chosen)))
        return found

    def align(self, value: PerSeries, name: str) -> Sequence[Reals]:
        """Labels are those of the index, or else of the first label column that they cover."""
        if isinstance(value, pd.DataFrame):
            return super().align(value.T, name)
        if isinstance(value, Mapping | pd.Series):
            given = pd.Series(value if isinstance(value, pd.Series) else dict(value))
            if not self.frame.index.isin(given.index).all() and given.index.is_unique:
                for _, labels in self._label_columns():
                    if labels.isin(given.index).all():
                        return super().align(given.loc[labels].set_axis(self.columns), name)
        return super().align(value, name)

    def label_rows(self, arrays: Arrays, role: Role) -> Table:
        frame, array = self.frame, super().label_rows(arrays, role).to_numpy()
        out = build.value_columns(frame, self.across, array, frame.index.view(), role)
        return build.like(build.with_label_columns(out, frame, self.across.chosen), frame, role)

    def label_series(self, arrays: Arrays, name: str) -> BySeries:
        return self._by_series(arrays[0], name).T

    def label_times(self, arrays: Arrays, times: pd.Index, role: Role) -> Table:
        """The label columns, and then a column for each time."""
        turned, own = super().label_times(arrays, times, role), self.across
        units = dict.fromkeys(range(len(turned)), own.units[0]) if own.units else {}
        layout = values.Layout([], [all(own.single)] * len(turned), units)
        out = build.value_columns(self.frame, layout, turned.to_numpy(), turned.columns, role)
        out.columns = turned.index
        if self.rest:
            labels = pd.DataFrame(self.frame).iloc[self.layout.chosen, self.rest]
            columns = [*labels.columns, *out.columns]
            out = build.side_by_side([labels, out.set_axis(range(out.shape[1]), axis=1)])
            out.columns = pd.Index(columns, dtype=object, tupleize_cols=False)
        return build.like(out, self.frame, role)

    def keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        keys = [] if self.groups is None else self.groups.columns(groups)
        keys += names.named_levels(self.table.columns.take(self.layout.chosen)[cells], "row")
        return keys + [(name, labels[cells]) for name, labels in self._label_columns()]

    def to_frame(self, components: dict[str, Labelled]) -> pd.DataFrame:
        return export.to_frame(components, self.across.chosen)

    def to_dataset(
        self, components: dict[str, Labelled], diagnostics: dict[str, BySeries]
    ) -> "xr.Dataset":
        """The series are along a dimension named after the index, with the label columns on it."""
        rows = self.table.columns.to_flat_index()
        rows = rows.rename("row" if rows.name is None else rows.name)
        turned = {
            name: pd.DataFrame(export.numbers(part, self.across.chosen).T, columns=rows)
            for name, part in components.items()
        }
        by_series = {n: x.T if isinstance(x, pd.DataFrame) else x for n, x in diagnostics.items()}
        dataset = super().to_dataset(turned, by_series)
        along = dataset["trend"].dims[-1]
        labels = {str(n): (along, export.storable(each)) for n, each in self._label_columns()}
        dataset = dataset.assign_coords({n: x for n, x in labels.items() if n not in dataset})
        return export.with_unit_attrs(dataset, components, self.across.chosen)


class CoupledAcross(CoupledTable, AcrossHost):
    def __init__(self, obj: object, request: Request) -> None:
        super().__init__(obj, request)
        if self.by_columns:
            raise ValueError(
                "with axis=1, joint fits all the rows together, so by= cannot name a column; call "
                "it on each group of rows"
            )

    def levels_across(self, field: int) -> int:
        return self.frame.index.nlevels + len(self._label_columns())


def _key_columns(frame: pd.DataFrame, by: PerRow) -> set[int]:
    """The columns that `by=` names, if it names only columns. Each row is a series anyway."""
    keys = by if isinstance(by, list) else [by]
    places = [names.key_columns(frame, key) for key in keys]
    named = all(places) and len(keys) < frame.shape[1] and len(set().union(*places)) >= len(keys)
    return set().union(*places) if named else set()


def _read(
    frame: pd.DataFrame, keys: set[int], time: PerRow, texts: dict[str, list[str]]
) -> tuple[headers.Header | None, np.ndarray, values.Layout]:
    """The columns that are times, and their (times, rows) values."""
    numeric = [dtype.kind in "iuf" for dtype in frame.dtypes.tolist()]
    header = headers.find_header(frame.columns, numeric)
    if header is not None and shape_of(time) == (sum(numeric),) != (len(header.places),):
        header = None  # the caller gave a time for every numeric column
    if header is None:
        others = values.saved_indexes(frame, keys)[0]
    else:
        others = set(range(frame.shape[1])).difference(header.places)
    return header, *values.read_frame(frame, keys | others, texts, blanks=header is not None)


def _lost_header(frame: pd.DataFrame) -> list[str]:
    """A note if the times are in one of the first rows, as they are under a file's title."""
    if frame.empty or headers.are_calendar(frame.columns):
        return []
    head = frame.iloc[:10, -40:]
    for place, (key, cells) in enumerate(
        zip(head.index, head.itertuples(False, None), strict=True)
    ):
        # Under a short title, read_csv takes the start of each line for the index.
        if headers.is_header([*(key if isinstance(key, tuple) else ()), *cells]):
            return [
                f"The column labels are not dates, but row {place} looks like a header of them; if "
                "the file has lines above its header, pass skiprows= or header= to read_csv."
            ]
    return []


def _made_up(columns: pd.Index) -> list[str]:
    """A note if read_csv made up the labels, as it does under a title."""
    made_up = [label for label in columns.tolist() if str(label).startswith("Unnamed: ")]
    return [
        f"Column labels such as {label!r} are not times, so the columns were fitted in their "
        "order; if the times are in a later line of the file, pass skiprows= to read_csv."
        for label in made_up
        if label != "Unnamed: 0"
    ][:1]


def _left_out(
    frame: pd.DataFrame, header: headers.Header | None, chosen: list[int], keys: set[int]
) -> list[str]:
    """A note on columns that passed through, though they may belong among the times."""
    if header is None or not chosen:
        return _made_up(frame.columns.take(chosen))
    times, dtypes, odd = set(header.places), frame.dtypes.tolist(), []
    for place in sorted(set(range(frame.shape[1])).difference(chosen, keys)):
        label = frame.columns[place]
        near = chosen[0] < place < chosen[-1] or headers.YEAR.search(str(label))
        numbers = dtypes[place].kind in "iuf" and frame.iloc[:, place].notna().any()
        if place in times or (near and numbers):
            odd.append(label)
    if not odd:
        return []
    listed = first_few([*map(repr, odd)])
    return [
        f"Column {listed} passed through unfitted, as a time needs numbers under a label like "
        f"{frame.columns[chosen[:1]].tolist()[0]!r}; rename or convert it, or move it to the index."
    ]
