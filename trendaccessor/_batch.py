"""Many series as flat arrays, and the threads that run a kernel over them."""

import os
import sys
import threading
import time
import warnings
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Arrays = dict[str, Any]  # NumPy arrays, or dask arrays above the models

_SMALL = 30_000  # points below which threads cost more than they save
_BRIEF = 200_000  # points that finish too soon for Ctrl-C to matter
_BLOCK = 250_000  # the most points between two updates of the progress bar
_BUNDLE = 32  # series that the smoothers run in vector lanes
_QUIET_SECONDS = 2.0


def aligned(array: Any) -> Any:
    """An array that dask.distributed has sent to a worker can start at any address."""
    return array if array is None or array.flags.aligned else array.copy()


class Job(Protocol):
    threads: int  # that one series may use

    def run(self, start: int, stop: int) -> None: ...
    def cancel(self) -> None: ...


@dataclass(frozen=True, slots=True)
class Batch:
    """Series that a kernel fits in one call: one for each column and group of rows."""

    values: Floats  # (columns, rows) with any strides; NaN is missing
    weights: Floats | None  # the same shape; None is 1
    positions: Floats | None  # (rows,), ascending within a group; None is 0, 1, 2, ...
    offsets: Indices  # group g holds rows offsets[g] to offsets[g + 1] - 1
    workers: int | None = None  # None is every usable core
    progress: bool | None = None  # None shows long work at a terminal or in a notebook
    factors: Floats | None = None  # like the values: a factor on the penalty of a knot at each row
    regressors: tuple[Floats, ...] = ()  # each like the values
    lam1: Any = None  # broadcasts to the series: the weight of a penalty on first differences

    def __post_init__(self) -> None:
        object.__setattr__(self, "positions", aligned(self.positions))
        object.__setattr__(self, "offsets", aligned(self.offsets))

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of an array with a value for each series: (columns, groups)."""
        return len(self.values), len(self.offsets) - 1

    def by_row(self, per_series: Any) -> Any:
        """Give each row the value of its series."""
        if len(self.offsets) == 2:
            return per_series
        return np.repeat(per_series, np.diff(self.offsets), axis=-1)

    def reduce_rows(self, operation: np.ufunc, array: Any, empty: float) -> Floats:
        """One value for each series, from an array like the values."""
        out, filled = np.full(self.shape, empty, np.float64), np.diff(self.offsets) > 0
        out[:, filled] = operation.reduceat(array, self.offsets[:-1][filled], axis=-1)
        return out

    def run(self, job: Job, effort: float = 1) -> None:
        """Run a kernel on every series. The result does not depend on the threads.

        `effort` is the kernel's cost a point, in l1 fits.
        """
        count = self.shape[0] * self.shape[1]
        size = self.values.size * effort
        if self.values.size >= _SMALL:
            job.threads = max(self._threads() // count, 1)
        alone = size < _SMALL or count == 1 or self._threads() == 1
        if alone and size < _BRIEF and not self.progress:
            job.run(0, count)
        elif count > 0:
            _run_blocks(job, self._cuts(effort), self._threads(), self.progress)

    def _threads(self) -> int:
        if self.workers is not None:
            return self.workers
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    def _cuts(self, effort: float) -> list[int]:
        """Series numbers that cut the batch into blocks of about equal points."""
        (columns, groups), size = self.shape, self.values.size
        work = int(size * effort)
        blocks = min(
            max(min(8 * self._threads(), work // 4000), work // _BLOCK, 1), columns * groups
        )
        column, row = np.divmod(np.arange(blocks) * size // blocks, max(self.values.shape[1], 1))
        starts = column * groups + np.searchsorted(self.offsets, row)
        if columns * groups >= 2 * _BUNDLE * blocks:
            starts -= starts % _BUNDLE
        return sorted({*starts.tolist(), columns * groups})


def _run_blocks(job: Job, cuts: list[int], threads: int, progress: bool | None) -> None:
    """Work on other threads, so that this one stays free for Ctrl-C and the progress bar."""
    blocks, lock, done = pairwise(cuts), threading.Lock(), 0

    def work() -> None:
        nonlocal done
        start = stop = 0
        while True:
            with lock:
                done += stop - start
                start, stop = next(blocks, (0, 0))
            if start == stop:
                return
            job.run(start, stop)

    threads = min(threads, len(cuts) - 1)
    began, bar = time.monotonic(), _progress_bar(cuts[-1], True) if progress else None
    # A pool that outlived the call would hang in a forked child.
    with ThreadPoolExecutor(threads, thread_name_prefix="trendaccessor") as pool:
        try:
            pending = {pool.submit(work) for _ in range(threads)}
            while pending:
                finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                if progress is None and bar is None and time.monotonic() > began + _QUIET_SECONDS:
                    bar = _progress_bar(cuts[-1], False)
                if bar is not None:
                    bar.update(done - bar.n)
        finally:
            job.cancel()
            if bar is not None:
                bar.close()


def _progress_bar(total: int, forced: bool) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets the text bar
        from tqdm.auto import tqdm
    return tqdm(total=total, unit="series", leave=forced, disable=not (forced or _watched()))


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
