"""What every host does: turn a labelled object into batches, and label the results."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from trendaccessor import _checks
from trendaccessor._core.batch import Link
from trendaccessor._core.execution import Execution
from trendaccessor._core.inputs import RowInputs, SeriesInput
from trendaccessor._core.types import Floats, Indices, Keys, Labelled, PerRow, PerSeries, Reals
from trendaccessor._hosts import blocks, tasks
from trendaccessor._hosts.field import Field
from trendaccessor._hosts.tasks import Review, T
from trendaccessor._hosts.time.durations import Duration
from trendaccessor._hosts.time.timeline import Timeline
from trendaccessor._notices import Notice, warn_once

if TYPE_CHECKING:
    import xarray as xr

# How a result relates to the data, which decides the metadata and the precision that it keeps.
# A factor multiplies the trend, and a growth is the slope of a logarithm: neither has its units.
Role = Literal["values", "residual", "factor", "slope", "growth"]
Arrays = Sequence[np.ndarray]  # one for each field
BySeries = Labelled | float  # a scalar if there is one series


@dataclass(frozen=True, slots=True)
class Request:
    """How the caller wants an object read. Only its host can check these against it."""

    inputs: RowInputs[PerRow] = RowInputs()
    time: PerRow | None = None
    unit: object = None
    by: PerRow | None = None
    dim: Hashable = None
    execution: Execution = Execution()
    axis: int | None = None  # of a table, along which time runs; None if the caller did not say
    link: Link = Link.IDENTITY


@dataclass(frozen=True, slots=True)
class Captions:
    """What a picture can say of one series."""

    name: Hashable = None  # of the quantity
    units: str | None = None
    time_units: str | None = None  # of a coordinate of numbers
    step: str = "step"  # the time that its slopes refer to


@dataclass(frozen=True, slots=True)
class MapAxis:
    number: int  # among the axes of a field's cells
    name: Hashable
    units: str | None
    values: np.ndarray  # a distinct number for each index


class Host(ABC):
    """A series is one cell of one field, over the rows of one group.

    A field's arrays have its cells as leading axes, and rows (in fitting order), groups or new
    times as the last.
    """

    timeline: Timeline
    fields: list[Field]
    takes_dask = False  # whether its arrays can be lazy

    def __init__(self, obj: object, request: Request) -> None:
        self.execution = request.execution
        self.notes: list[str] = []  # for the call's one warning

    @abstractmethod
    def detach(self) -> None:
        """Copy what is still shared with the caller's object, so that a Fit cannot change."""

    @abstractmethod
    def align(self, value: PerSeries, name: str) -> Sequence[Reals]:
        """A labelled value for each series, as a (*cells, groups) array for each field."""

    @abstractmethod
    def label_rows(self, arrays: Arrays, role: Role) -> Labelled:
        """An object like the input, from arrays whose rows are in the caller's order."""

    @abstractmethod
    def label_series(self, arrays: Arrays, name: str) -> BySeries:
        """A scalar for one series, else an object labelled by series."""

    @abstractmethod
    def label_times(self, arrays: Arrays, times: pd.Index, role: Role) -> Labelled:
        """An object like the input over new times, which repeat for each group."""

    @abstractmethod
    def stack(self, parts: Sequence[Labelled], axis: pd.Index) -> Labelled:
        """Several labelled results as one, along a new axis."""

    @abstractmethod
    def keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        """Named columns that identify the series with these flat cell and group numbers."""

    @abstractmethod
    def to_frame(self, components: dict[str, Labelled]) -> pd.DataFrame:
        """One table of several results of `label_rows`."""

    @abstractmethod
    def to_dataset(
        self, components: dict[str, Labelled], diagnostics: dict[str, BySeries]
    ) -> "xr.Dataset":
        """One Dataset of results of `label_rows` and `label_problems`."""

    def read_at_times(self, value: PerRow, name: str, times: pd.Index) -> Arrays:
        """An option at new times, which broadcasts with the arrays that `label_times` takes."""
        each = np.asarray(value, np.float64)
        if each.shape not in ((), times.shape):
            raise ValueError(f"{name} has shape {each.shape}; give one for each of the times")
        groups = len(self.timeline.offsets) - 1
        return [np.tile(np.broadcast_to(each, times.shape), groups)] * len(self.fields)

    def label_problems(self, arrays: Arrays, name: str) -> BySeries:
        """As `label_series`, for a value that the series of a problem share."""
        return self.label_series(arrays, name)

    def problem_keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        """As `keys`, for the problems of these series."""
        return self.keys(field, cells, groups)

    def table_keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        """As `keys`, with any other labels that help to read a table of knots or segments."""
        return self.keys(field, cells, groups)

    def captions(self, field: int, cell: int, per: Duration | None = None) -> Captions:
        return Captions()

    def cell_grid(self, field: int) -> tuple[MapAxis, MapAxis] | None:
        """The vertical and the horizontal axis, if the cells can be drawn as a map."""
        return None

    def unsort(self, arrays: Arrays) -> Arrays:
        rows = self.timeline.rows
        return arrays if rows.order is None else [blocks.apply(rows.unsort, a) for a in arrays]

    def label_fitted(self, arrays: Arrays, role: Role) -> Labelled:
        return self.label_rows(self.unsort(arrays), role)

    def label_slopes(self, arrays: Arrays, role: Role, per: Duration | None) -> Labelled:
        """As `label_fitted`, for changes over `per`, or over the timeline's unit."""
        return self.label_fitted(arrays, role)

    def label_stacked(self, parts: Sequence[BySeries], axis: pd.Index) -> Labelled:
        return pd.Series(parts, axis) if np.isscalar(parts[0]) else self.stack(parts, axis)

    def label_summary(self, columns: Mapping[str, Arrays], times: Sequence[str]) -> Labelled:
        """A row for each series. The columns named in `times` hold rows in fitting order, or -1."""
        labels = self.timeline.all_labels()
        tables = []
        for field, own in enumerate(zip(*columns.values(), strict=True)):
            cells, groups = np.divmod(np.arange(own[0].size, dtype=np.intp), own[0].shape[-1] or 1)
            table = pd.DataFrame(dict(zip(columns, map(np.ravel, own), strict=True)))
            for name in times:
                table[name] = pd.Series(labels.to_flat_index()).reindex(table[name]).array
            if not (keys := self.keys(field, cells, groups)):
                return table.astype(object).iloc[0].rename(None)
            names, levels = zip(*keys, strict=True)
            index = pd.MultiIndex.from_arrays(levels, names=names)
            table.index = index if len(keys) > 1 else index.get_level_values(0)
            tables.append(table.iloc[np.argsort(groups, kind="stable")])
        return pd.concat(tables)

    def label_trends(self, trends: Arrays, axis: pd.Index) -> Labelled:
        """Many trends of each series, from (*cells, steps, rows) arrays, along a new axis."""
        steps = ([each[..., k, :] for each in trends] for k in range(len(axis)))
        return self.stack([self.label_fitted(step, "values") for step in steps], axis)

    def per_series(self, value: PerSeries, name: str) -> list[SeriesInput]:
        """An option such as lam, for each field. What is lazy is checked when it is computed."""
        if _checks.is_number(value) and 0 <= value < np.inf:
            return [SeriesInput(name, float(value))] * len(self.fields)
        if getattr(value, "ndim", None) == 0 and getattr(value, "chunks", None) is None:
            value = value if _checks.is_number(value) else np.asarray(value).item()
        if isinstance(value, str | bytes | bool) or type(value) is complex:
            raise TypeError(f"{name} must be a number, or one for each series, not {value!r}")
        if _checks.is_number(value):
            spread: Sequence[Reals] = [float(value)] * len(self.fields)
        else:
            spread = self.align(value, name)
        inputs = [SeriesInput(name, values) for values in spread]
        for field, given in zip(self.fields, inputs, strict=True):
            if isinstance(given.values, float) or not blocks.any_lazy((given, field.values)):
                field.check(given, self.timeline.rows)
        return inputs

    def per_group(self, values: Floats, name: str) -> list[SeriesInput]:
        shapes = [(*field.values.shape[:-1], len(values)) for field in self.fields]
        return [SeriesInput(name, np.broadcast_to(values, shape)) for shape in shapes]

    def run(
        self,
        task: Callable[..., T],
        *arguments: Sequence[object],
        review: Review[T] | None = None,
        detects_infinity: bool = False,
        many_steps: bool = False,
    ) -> list[T]:
        """Call `task(batch, *arguments)` on each field with its own, at once or as a dask graph.

        With a `review` of the results, give the call's one warning if there is cause. If the task
        `detects_infinity` by failing to converge, the values are searched for it only then. One
        of `many_steps` is run on some of the series at a time.
        """
        results, ready, rows, unchecked = [], [], self.timeline.rows, []
        warn = None
        for number, (field, *own) in enumerate(zip(self.fields, *arguments, strict=True)):
            if self.takes_dask and blocks.any_lazy((field, *own)):
                if warn is None and review is not None:
                    warn = tasks.WarnOnce(review)
                execution = Execution(self.execution.workers or 1, progress=False)
                call = partial(tasks.run_lazily, task, rows, execution, warn)
                results.append(blocks.apply_lazily(call, field, *own, width=field.width))
                continue
            if detects_infinity and field.link is Link.IDENTITY and not field.inputs.given():
                unchecked.append(number)
            else:
                self._check(number)
            runner = tasks.run_in_pieces if many_steps and field.width == 1 else tasks.run
            call = partial(runner, task, rows, self.execution)
            ready.append(blocks.apply_now(call, field.values.shape[:-1], field, *own))
            results.append(ready[-1])
        if review is not None:
            notice = review(ready) if ready else Notice()
            for number in unchecked if notice.failure else ():
                self._check(number)
            warn_once(self.notes, notice)
        return results

    def _check(self, number: int) -> None:
        if fault := self.fields[number].find_fault():
            place = self._describe(number, fault.cell, fault.row)
            raise ValueError(fault.at(place))

    def _describe(self, field: int, cell: int, row: int) -> str:
        order, parts = self.timeline.order, [str(self.timeline.stamps.labels[row])]
        fitted = np.array([row], np.intp) if order is None else np.flatnonzero(order == row)
        if len(fitted):
            keys = self.keys(field, np.array([cell], np.intp), self.timeline.group_of(fitted))
            parts += [f"{name} {pd.Index(labels).tolist()[0]!r}" for name, labels in keys]
        return ", ".join(parts)
