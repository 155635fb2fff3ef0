"""The options `one_sided=` and `window=`."""

from dataclasses import replace
from typing import Any

import numpy as np

from trendaccessor import _checks
from trendaccessor._batch import Arrays, Batch, Indices
from trendaccessor._models.base import Model, Wrapper

WHOLE_PAST = 2**62
_POINTS = 500_000  # of the windows that are held at once


def check_window(one_sided: Any, window: Any) -> int:
    """The rows that each one-sided fit sees, or 0 for one two-sided fit."""
    if not _checks.flag("one_sided", one_sided):
        if window is not None:
            raise ValueError("window= needs one_sided=True")
        return 0
    return WHOLE_PAST if window is None else _checks.whole("window", window)


def refuse_look_ahead(window: int, what: str, remedy: str) -> None:
    if window:
        raise ValueError(
            f"{what} would be estimated from all the values, so one_sided=True would look ahead; "
            f"{remedy}"
        )


class Windowed(Wrapper):
    """A method that no kernel makes one-sided: each row's window is fitted as a series."""

    def __init__(self, inner: Model, window: int) -> None:
        super().__init__(inner)
        self.window = window

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        """A series reports the largest gap and the most iterations among its windows."""
        (columns, rows), lengths = batch.values.shape, np.diff(batch.offsets)
        stops = np.arange(rows) + 1
        starts = np.maximum(stops - self.window, np.repeat(batch.offsets[:-1], lengths))
        lam = np.broadcast_to(lam, batch.shape).astype(np.float64)
        lams = np.repeat(lam, lengths, axis=-1)
        trend, gap, iterations, missed = (np.empty((columns, rows)) for _ in range(4))
        step = max(_POINTS // max(columns * min(self.window, lengths.max(initial=0)), 1), 1)
        for first in range(0, rows, step):
            own = slice(first, first + step)
            windows = _windows(batch, starts[own], stops[own])
            fit = self.inner.solve(windows, lams[:, own], False)
            trend[:, own] = fit["trend"][:, windows.offsets[1:] - 1]
            gap[:, own], iterations[:, own] = fit["gap"], fit["iterations"]
            missed[:, own] = ~fit["converged"]
        seen = ~np.isnan(batch.values)
        gap, iterations, missed = (
            batch.reduce_rows(np.maximum, np.where(seen, each, 0), 0)
            for each in (gap, iterations, missed)
        )
        return {
            "trend": np.where(seen, trend, np.nan),
            "lam": lam,
            "gap": gap,
            "iterations": iterations.astype(np.intp),
            "converged": missed == 0,
        }


def _windows(batch: Batch, starts: Indices, stops: Indices) -> Batch:
    """A group for each range of rows."""
    offsets = np.append(0, np.cumsum(stops - starts))
    rows = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], stops - starts)
    return replace(
        batch,
        values=batch.values[:, rows],
        weights=None if batch.weights is None else batch.weights[:, rows],
        positions=None if batch.positions is None else batch.positions[rows],
        offsets=offsets,
    )
