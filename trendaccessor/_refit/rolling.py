"""What one-sided trends need beyond the kernels: windows of a refit, and a least window."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch, group_starts
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Indices, Reals
from trendaccessor._models.base import Model
from trendaccessor._refit.base import Refit

_POINTS = 500_000  # of the windows that are held at once


@dataclass(frozen=True)
class Rolling(Refit):
    """Each row's window is fitted as a series.

    It reports no objective, and the worst gap, iterations and status among the windows.
    """

    each: Refit

    def solve(self, model: Model, batch: Batch, lam: Reals, detail: bool) -> Result:
        window, two_sided = model.window, replace(model, window=None, window_starts=None)
        assert window is not None
        (columns, rows), lengths = batch.values.shape, np.diff(batch.offsets)
        starts, stops = _starts(model, batch), np.arange(rows) + 1
        out = Result.blank(batch, lam)
        total = out.diagnostics
        lams, by_row = np.repeat(total.lam, lengths, axis=-1), np.empty((3, columns, rows))
        step = max(_POINTS // max(columns * min(window, lengths.max(initial=0)), 1), 1)
        for first in range(0, rows, step):
            own = slice(first, first + step)
            windows = _windows(batch, starts[own], stops[own])
            fit = self.each.solve(two_sided, windows, lams[:, own], False)
            out.trend[:, own], found = fit.trend[:, windows.offsets[1:] - 1], fit.diagnostics
            by_row[..., own] = found.gap, found.iterations, found.status
        missing = np.isnan(batch.values)
        out.trend[missing], by_row[:, missing] = np.nan, 0
        total.gap[:], total.iterations[:], total.status[:] = (
            batch.reduce_rows(np.maximum, each, 0) for each in by_row
        )
        total.rss[:] = total.n_observed[:] = np.nan
        total.objective = total.dof = total.n_knots = None
        return out


def _starts(model: Model, batch: Batch) -> Indices:
    """The first row of each row's window."""
    assert model.window is not None
    if model.window_starts is not None:
        return model.window_starts
    firsts = group_starts(batch.offsets)
    return np.maximum(np.arange(len(firsts), dtype=np.int64) + 1 - model.window, firsts)


def blank_short_windows(trend: Floats, model: Model, batch: Batch, least: int) -> None:
    """Write NaN where a window has fewer observations."""
    seen = np.cumsum(np.pad(batch.is_observed(), ((0, 0), (1, 0))), axis=1)
    trend[seen[:, 1:] - seen[:, _starts(model, batch)] < least] = np.nan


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
