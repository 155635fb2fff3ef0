"""What every host does: turn a labelled object into batches, and label the results."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypedDict

import numpy as np
import pandas as pd

from trendaccessor import _checks
from trendaccessor._batch import Arrays
from trendaccessor._hosts import blocks, tasks
from trendaccessor._hosts.time.timeline import Rows, Timeline

# How a result relates to the data, which decides the metadata and the precision that it keeps.
Role = Literal["values", "residual", "derived"]


class Options(TypedDict, total=False):
    """The options that every method along time takes."""

    weights: Any
    time: Any
    unit: Any
    by: Any
    dim: Hashable
    workers: int | None
    progress: bool | None


def with_weights(options: Options, along: dict[str, Any] | None) -> dict[str, Any]:
    """All the options that have a value for each row."""
    weights = options.get("weights")
    return ({} if weights is None else {"weights": weights}) | (along or {})


@dataclass(slots=True)
class Field:
    """Series that form one array: a Series, a frame's numeric columns, or an xarray variable."""

    values: Any  # (*cells, rows) in the caller's order; NumPy or dask
    weights: Any = None  # the same shape
    factors: Any = None  # on the penalty; the same shape
    regressors: tuple[Any, ...] = ()  # each of the same shape

    def arrays(self) -> tuple[Any, ...]:
        return self.values, self.weights, self.factors, *self.regressors

    def copy(self) -> "Field":
        values, weights, factors, *regressors = map(_copied, self.arrays())
        return Field(values, weights, factors, tuple(regressors))


def _copied(array: Any) -> Any:
    if not isinstance(array, np.ndarray):
        return array
    return np.broadcast_to(blocks.unbroadcast(array).copy("K"), array.shape)


class Host(ABC):
    """A series is one cell of one field, over the rows of one group.

    Methods that take or give a list have an array in it for each field. The arrays have the
    field's cells as leading axes, and rows (in fitting order), groups or new times as the last.
    """

    timeline: Timeline
    fields: list[Field]

    def __init__(self, options: Options) -> None:
        workers, progress = options.get("workers"), options.get("progress")
        self.workers = None if workers is None else _checks.whole("workers", workers)
        self.progress = None if progress is None else _checks.flag("progress", progress)
        self.notes: list[str] = []  # for the call's one warning

    @abstractmethod
    def detach(self) -> None:
        """Copy what is still shared with the caller's object, so that a Fit cannot change."""

    @abstractmethod
    def align(self, value: Any, name: str) -> list[Any]:
        """A labelled value for each series, as (*cells, groups) arrays."""

    @abstractmethod
    def label_rows(self, arrays: Sequence[Any], role: Role) -> Any:
        """An object like the input, from arrays whose rows are in the caller's order."""

    @abstractmethod
    def label_series(self, arrays: Sequence[Any], name: str) -> Any:
        """A scalar for one series, else an object labelled by series."""

    @abstractmethod
    def label_times(self, arrays: Sequence[Any], times: pd.Index) -> Any:
        """An object like the input over new times, which repeat for each group."""

    @abstractmethod
    def keys(self, field: int, cells: Any, groups: Any) -> list[tuple[Hashable, Any]]:
        """Named columns that identify the series with these flat cell and group numbers."""

    @abstractmethod
    def to_frame(self, components: dict[str, Any]) -> pd.DataFrame:
        """One table of several results of `label_rows`."""

    @abstractmethod
    def to_dataset(self, components: dict[str, Any], diagnostics: dict[str, Any]) -> Any:
        """One Dataset of results of `label_rows` and `label_series`."""

    def unsort(self, arrays: Sequence[Any]) -> Sequence[Any]:
        rows = self.timeline.rows
        if rows.order is None:
            return arrays
        return [blocks.apply(partial(_unsort, rows), array)["out"] for array in arrays]

    def label_fitted(self, arrays: Sequence[Any], role: Role) -> Any:
        return self.label_rows(self.unsort(arrays), role)

    def per_series(self, value: Any, name: str) -> list[Any]:
        """A non-negative option such as lam: a float for all series, or an array for each field."""
        if _checks.is_number(value):
            tasks.check_option(name, float(value), None, self.timeline.rows)
            return [float(value)] * len(self.fields)
        if isinstance(value, str | bytes | bool | complex | np.bool_):
            raise TypeError(f"{name} must be a number, or one for each series, not {value!r}")
        if getattr(value, "ndim", None) == 0 and getattr(value, "chunks", None) is None:
            return self.per_series(np.asarray(value).item(), name)
        spread = self.align(value, name)
        for field, each in zip(self.fields, spread, strict=True):
            if not (blocks.is_lazy(each) or blocks.is_lazy(field.values)) or np.ndim(each) == 0:
                tasks.check_option(name, each, field.values, self.timeline.rows)
        return spread

    def per_group(self, values: Any) -> list[Any]:
        return [np.broadcast_to(values, (*f.values.shape[:-1], len(values))) for f in self.fields]

    def run(
        self,
        task: Callable[..., Arrays],
        *options: list[Any],
        failure: Any = None,
        noticing: bool = False,
    ) -> list[Arrays]:
        """Call `task(batch, *options)` on each field, at once or as a dask graph.

        In a graph, the first block whose `failure(converged)` gives a text warns with it.
        A `noticing` task fails to converge on infinity, which spares a search for it.
        """
        results, rows = [], self.timeline.rows
        for number, field in enumerate(self.fields):
            own, arrays = [option[number] for option in options], field.arrays()
            lazy = any(map(blocks.is_lazy, (*arrays, *own)))
            if lazy:
                alarm = blocks.Alarm(self._call_id(), failure)
                call = partial(tasks.run_lazily, task, len(arrays), rows, self.workers or 1, alarm)
            else:
                if not noticing or field.weights is not None or field.factors is not None:
                    self._check(number, field)
                call = partial(tasks.run, task, len(arrays), rows, self.workers, self.progress)
            results.append(blocks.apply(call, *arrays, *own))
            if noticing and not lazy and not results[-1]["converged"].all():
                self._check(number, field)
        return results

    def _call_id(self) -> str:
        return self.__dict__.setdefault("_id", uuid.uuid4().hex)

    def _check(self, number: int, field: Field) -> None:
        if fault := tasks.find_fault(*field.arrays()):
            message, flat = fault
            cell, row = divmod(flat, field.values.shape[-1])
            raise ValueError(message.format(f" at {self._describe(number, cell, row)}"))

    def _describe(self, field: int, cell: int, row: int) -> str:
        order, parts = self.timeline.order, [str(self.timeline.stamps.labels[row])]
        fitted = [row] if order is None else np.flatnonzero(order == row)
        if len(fitted):
            keys = self.keys(field, np.array([cell]), self.timeline.group_of(fitted))
            parts += [f"{name} {pd.Index(labels).tolist()[0]!r}" for name, labels in keys]
        return ", ".join(parts)


def _unsort(rows: Rows, array: Any) -> Arrays:
    return {"out": rows.unsort(array)}
