"""The l1 trend over many lam."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Statuses
from trendaccessor._core.types import Floats, Mask
from trendaccessor._kernels import tuning
from trendaccessor._kernels.core import Status
from trendaccessor._models.base import PROHIBITIVE_LAM
from trendaccessor._models.l1 import L1
from trendaccessor._notices import Notice

_GRID, _DEPTH, _RUNS = 50, 1e-5, 10


@dataclass(slots=True)
class PathResult:
    """A series with fewer breakpoints than others is NaN at the remaining steps."""

    lams: Floats  # (columns, groups, steps)
    n_knots: Floats  # the same shape
    trends: Floats  # (columns, steps, rows)
    status: Statuses  # by series: the worst of its fits
    complete: Mask  # by series: whether the steps sufficed


@dataclass(frozen=True, slots=True)
class PathTask:
    """Fits at the given lams; else at up to `max_steps` breakpoints; else on a grid."""

    model: L1
    given: Floats | None
    max_steps: int | None
    trim: bool  # whether to drop the steps that no series needs; dask's blocks must all keep them

    def __call__(self, batch: Batch) -> PathResult:
        lams, complete = self._lams(batch)
        falling = np.arange(lams.shape[-1])
        if self.given is not None:
            falling = np.argsort(-self.given, kind="stable")
        real = np.nan_to_num(lams[..., falling], nan=PROHIBITIVE_LAM)
        trends, n_knots, gaps = _fits(self.model, batch, real)
        if (falling != np.arange(len(falling))).any():
            trends, n_knots = trends[:, np.argsort(falling)], n_knots[..., np.argsort(falling)]
        unused = np.isnan(lams)
        if unused.any():
            n_knots = np.where(unused, np.nan, n_knots)
            trends[np.repeat(unused.swapaxes(1, 2), np.diff(batch.offsets), axis=-1)] = np.nan
        missed = ~(gaps <= self.model.tol).all(axis=-1)
        status = np.where(missed, Status.MISSED_TOLERANCE, Status.CONVERGED).astype(np.int8)
        return PathResult(lams, n_knots, trends, status, complete)

    def _lams(self, batch: Batch) -> tuple[Floats, Mask]:
        model, steps, complete = self.model, self.max_steps, np.ones(batch.shape, dtype=bool)
        if self.given is not None:
            return np.broadcast_to(self.given, (*batch.shape, len(self.given))), complete
        if steps is None:
            return model.lam_max(batch)[..., None] * np.geomspace(1, _DEPTH, _GRID), complete
        lams = np.full((*batch.shape, steps), np.nan)
        batch.run(tuning.BreakpointsJob(batch, lams.reshape(-1, steps), model.order), steps)
        complete = (lams == 0).any(axis=-1) | np.isnan(lams[..., 0])
        if self.trim:
            lams = lams[..., : max((~np.isnan(lams)).sum(axis=-1).max(initial=0), 1)]
        lams[..., 0] = model.lam_max(batch)
        return lams, complete

    def review(self, results: Sequence[PathResult]) -> Notice:
        status = np.concatenate([out.status.ravel() for out in results])
        cut = f"The path stops after {self.max_steps} breakpoints; raise max_steps for more."
        return Notice(
            self.model.failure(status) if status.any() else None,
            None if all(out.complete.all() for out in results) else cut,
        )


def check_lams(lams: object) -> Floats:
    array = np.asarray(lams)
    if array.dtype.kind not in "fiu" or array.ndim != 1 or not len(array):
        raise TypeError(f"lams must be a flat list of numbers, not {lams!r}")
    if not ((array >= 0) & (array < np.inf)).all():
        raise ValueError("lams must all be zero or positive, and finite")
    return array.astype(np.float64)


def _fits(model: L1, batch: Batch, lams: Floats) -> tuple[Floats, Floats, Floats]:
    """The trends, knot counts and gaps. Threads share a lone long series by runs of its lams."""
    (columns, groups, count), rows = lams.shape, batch.values.shape[1]
    if batch.shape == (1, 1) and count >= 2 * _RUNS and rows >= 2000:
        lams = np.pad(lams.ravel(), (0, -count % _RUNS), "edge").reshape(_RUNS, 1, -1)
        weights = None if batch.weights is None else np.broadcast_to(batch.weights, (_RUNS, rows))
        batch = replace(batch, values=np.broadcast_to(batch.values, (_RUNS, rows)), weights=weights)
    out, padded = (
        model.trials(batch, lams, keep=True),
        max(lams.size // max(columns * groups, 1), count),
    )
    assert out.trends is not None
    n_knots, gaps = (
        a.reshape(columns, groups, padded)[..., :count] for a in (out.n_knots, out.gap)
    )
    return out.trends.reshape(columns, padded, rows)[:, :count], n_knots, gaps
