"""Run a kernel over many problems, on threads, with a progress bar and room for Ctrl-C."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, Protocol, TypeVar, cast

import numpy as np

from trendaccessor._core.progress import ProgressBar
from trendaccessor._core.types import Indices

_SMALL = 30_000  # points below which threads cost more than they save
_BRIEF = 200_000  # points that finish too soon for Ctrl-C to matter
_BLOCK = 250_000  # the most points between two updates of the progress bar
_PIECE = 150_000  # the most points of a piece, unless one column has more
_POLL_SECONDS = 0.1
_T = TypeVar("_T")


class Job(Protocol):
    """A kernel bound to its data. Threads may run disjoint ranges of its problems at once."""

    threads: int  # that one problem may use
    width: int  # the columns that make one problem
    lanes: int  # the problems that it would rather get together, to solve them in vector lanes

    def run(self, start: int, stop: int) -> None: ...
    def cancel(self) -> None: ...


@dataclass(frozen=True, slots=True)
class Execution:
    workers: int | None = None  # None is every usable core
    progress: bool | None = None  # None shows long work at a terminal or in a notebook
    within: "_Pieces[object] | None" = None  # the work that this is one piece of

    def run(self, job: Job, columns: int, offsets: Indices, effort: float) -> None:
        """Run every problem. `effort` is the kernel's cost a point, in plain l1 fits."""
        count = columns // job.width * (len(offsets) - 1)
        if self.within is not None:
            self.within.run_kernel(job, count)
            return
        points = columns * int(offsets[-1])
        work = int(points * effort)
        if points >= _SMALL:
            job.threads = max(self._threads() // count, 1)
        alone = work < _SMALL or count == 1 or self._threads() == 1
        if alone and work < _BRIEF and not self.progress:
            job.run(0, count)
        elif count > 0:
            threads = self._threads()
            blocks = min(max(min(8 * threads, work // 4000), work // _BLOCK, 1), count)
            cuts = _cuts(columns // job.width, offsets, blocks, job.lanes)
            _run_blocks(job, cuts, min(threads, len(cuts) - 1), self.progress)

    def in_pieces(
        self, task: "Callable[[slice, Execution], _T]", columns: int, offsets: Indices
    ) -> list[_T]:
        """Give each thread some columns at a time, for a task of many kernels and NumPy steps.

        Those steps then run side by side too, and their temporary arrays stay small.
        """
        points, threads, groups = columns * int(offsets[-1]), self._threads(), len(offsets) - 1
        count = max(points // _PIECE, min(2 * threads, points // _SMALL) if threads > 1 else 1)
        if count < 2 or columns < max(count, 2 * threads):
            return [task(slice(None), self)]
        count += -count % threads if count > threads else 0
        cuts = sorted({columns * k // count * groups for k in range(count + 1)})
        pieces = _Pieces(task, groups)
        _run_blocks(pieces, cuts, min(threads, count), self.progress)
        return [pieces.results[start] for start in cuts[:-1]]

    def _threads(self) -> int:
        if self.workers is not None:
            return self.workers
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1


class _Pieces(Generic[_T]):
    """A Job whose runs are pieces of a task. Cancelling it cancels the kernels that they run."""

    threads = width = lanes = 1

    def __init__(self, task: Callable[[slice, Execution], _T], groups: int) -> None:
        self.task, self.groups, self.cancelled = task, groups, False
        self.results: dict[int, _T] = {}
        self.kernels: set[Job] = set()

    def run(self, start: int, stop: int) -> None:
        own = Execution(1, False, cast("_Pieces[object]", self))
        self.results[start] = self.task(slice(start // self.groups, stop // self.groups), own)

    def run_kernel(self, job: Job, count: int) -> None:
        self.kernels.add(job)
        if not self.cancelled:
            job.run(0, count)
        self.kernels.remove(job)
        if self.cancelled:
            raise KeyboardInterrupt  # It ends this piece, and the caller has an error of its own.

    def cancel(self) -> None:
        self.cancelled = True
        for job in self.kernels.copy():
            job.cancel()


def _cuts(columns: int, offsets: Indices, blocks: int, lanes: int) -> list[int]:
    """The problem numbers that cut the work into blocks of about equal points."""
    groups, rows = len(offsets) - 1, int(offsets[-1])
    points = np.arange(blocks, dtype=np.int64) * (columns * rows) // blocks
    column, row = np.divmod(points, max(rows, 1))
    starts = column * groups + np.searchsorted(offsets, row)
    if columns * groups >= 2 * lanes * blocks:
        starts -= starts % lanes
    return sorted({*starts.tolist(), columns * groups})


class _Queue:
    """The blocks of one job, which threads take in turn."""

    def __init__(self, job: Job, cuts: list[int]) -> None:
        self.job, self.blocks, self.left = job, pairwise(cuts), cuts[-1]
        self.lock, self.finished = threading.Lock(), threading.Event()
        self.errors: list[BaseException] = []

    def work(self) -> None:
        start = stop = 0
        try:
            while not self.finished.is_set():
                with self.lock:
                    self.left -= stop - start
                    if not self.left:
                        self.finished.set()
                    start, stop = next(self.blocks, (0, 0))
                if start == stop:
                    return
                self.job.run(start, stop)
        except BaseException as error:
            self.errors.append(error)
            self.finished.set()


def _run_blocks(job: Job, cuts: list[int], threads: int, progress: bool | None) -> None:
    """Work on other threads, so that this one stays free for Ctrl-C and the progress bar.

    The threads end with the call, as a pool that outlived it would hang in a forked child. They
    are plain threads, as an executor takes no work once the main thread has ended.
    """
    queue, started, began = _Queue(job, cuts), [], time.monotonic()
    bar = ProgressBar(cuts[-1], progress)
    try:
        for number in range(threads):
            thread = threading.Thread(target=queue.work, name=f"trendaccessor_{number}")
            try:
                thread.start()
            except RuntimeError:  # the interpreter is shutting down, or the system has no more
                break
            started.append(thread)
        if not started:
            queue.work()
        finished = False
        while not finished:
            finished = queue.finished.wait(_POLL_SECONDS)
            bar.show(cuts[-1] - queue.left, time.monotonic() - began)
    finally:
        queue.finished.set()
        job.cancel()
        for thread in started:
            thread.join()
        bar.close()
    if queue.errors:
        raise queue.errors[0]
