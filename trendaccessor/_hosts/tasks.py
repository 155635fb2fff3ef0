"""The work on one block of series. A block of a dask graph also checks its input, and warns."""

import threading
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from trendaccessor._core import tree
from trendaccessor._core.execution import Execution
from trendaccessor._core.inputs import SeriesInput
from trendaccessor._hosts.field import Field
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._notices import Notice, warn_once

T = TypeVar("T")
Review = Callable[[Sequence[T]], Notice]

# For each lazy call that has warned in this process, whether it told of a failure to converge.
_warned: dict[str, bool] = {}
_lock = threading.Lock()


@dataclass(frozen=True, slots=True)
class WarnOnce(Generic[T]):
    """The blocks of a lazy call warn once in each process; twice if a failure follows a remark."""

    review: Review[T]
    call: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self, out: T) -> None:
        notice = self.review([out])
        if notice == Notice():
            return
        with _lock:
            if self.call in _warned and (_warned[self.call] or not notice.failure):
                return
            _warned[self.call] = bool(notice.failure)
        text = " ".join(filter(None, (notice.failure, notice.remark)))
        text = f"In one chunk, and perhaps in others: {text}"
        try:
            warn_once([], Notice(failure=text) if notice.failure else Notice(remark=text))
        except Warning:  # it is an error here, and must stop the next attempt too
            _warned.pop(self.call, None)
            raise


def run(
    task: Callable[..., T], rows: Rows, execution: Execution, block: Field, *arguments: object
) -> T:
    return task(block.batch(rows, execution), *arguments)


def run_in_pieces(
    task: Callable[..., T], rows: Rows, execution: Execution, block: Field, *arguments: object
) -> T:
    """The columns are split as dask would split them."""

    def piece(columns: slice, own: Execution) -> T:
        part, others = tree.map_arrays(lambda array: array[columns], (block, arguments))
        return run(task, rows, own, part, *others)

    results = execution.in_pieces(piece, len(block.values), rows.offsets)
    return tree.joined(results, axis=0) if len(results) > 1 else results[0]


def run_lazily(
    task: Callable[..., T],
    rows: Rows,
    execution: Execution,
    warn: WarnOnce[T] | None,
    block: Field,
    *arguments: object,
) -> T:
    if fault := block.find_fault():
        raise ValueError(fault.at(f"time step {fault.row}"))
    for node in tree.nodes(arguments):
        if isinstance(node, SeriesInput):
            block.check(node, rows)
    out = run(task, rows, execution, block, *arguments)
    if warn is not None:
        warn(out)
    return out
