"""The l1 trend over many lam."""

from dataclasses import replace
from typing import Any

import numpy as np

from trendaccessor import _kernels
from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.l1 import L1

_GRID, _DEPTH, _RUNS = 50, 1e-5, 10


def check_lams(lams: Any) -> Floats:
    array = np.asarray(lams)
    if array.dtype.kind not in "fiu" or array.ndim != 1 or not len(array):
        raise TypeError(f"lams must be a flat list of numbers, not {lams!r}")
    if not ((array >= 0) & (array < np.inf)).all():
        raise ValueError("lams must all be zero or positive, and finite")
    return array.astype(np.float64)


def _fits(model: L1, batch: Batch, lams: Floats) -> Arrays:
    """A lone long series takes its lams in runs, so that threads can share them."""
    count, rows = lams.shape[-1], batch.values.shape[1]
    if batch.shape != (1, 1) or count < 2 * _RUNS or rows < 2000:
        return model.trials(batch, lams, keep=True)
    runs = np.pad(lams.ravel(), (0, -count % _RUNS), "edge").reshape(_RUNS, 1, -1)
    weights = None if batch.weights is None else np.broadcast_to(batch.weights, (_RUNS, rows))
    copies = replace(batch, values=np.broadcast_to(batch.values, (_RUNS, rows)), weights=weights)
    out = model.trials(copies, runs, keep=True)
    flat = {name: out[name].reshape(1, 1, -1)[..., :count] for name in ("n_knots", "gap")}
    return flat | {"trends": out["trends"].reshape(1, -1, rows)[:, :count]}


def follow(model: L1, given: Floats | None, max_steps: int, trim: bool, batch: Batch) -> Arrays:
    """Fits at the given lams; else at up to `max_steps` breakpoints; else on a grid.

    Each result has the steps side by side, as (columns, steps x groups or rows). A series with
    fewer breakpoints than others is NaN at the rest, and `trim` drops the steps that none needs.
    """
    ended = np.ones(batch.shape, dtype=bool)
    if given is not None:
        lams = np.broadcast_to(given, (*batch.shape, len(given)))
    elif max_steps:
        lams = np.full((*batch.shape, max_steps), np.nan)
        job = _kernels.BreakpointsJob(batch, lams.reshape(-1, max_steps), model.order)
        batch.run(job, max_steps)
        ended = (lams == 0).any(axis=-1) | np.isnan(lams[..., 0])
        lams = lams[..., : max((~np.isnan(lams)).sum(axis=-1).max(initial=0), 1)] if trim else lams
        lams[..., 0] = model.lam_max(batch)
    else:
        lams = model.lam_max(batch)[..., None] * np.geomspace(1, _DEPTH, _GRID)
    falling = np.arange(lams.shape[-1]) if given is None else np.argsort(-given, kind="stable")
    out = _fits(model, batch, np.nan_to_num(lams[..., falling], nan=1e300))
    trends, n_knots = out["trends"], out["n_knots"]
    if (falling != np.arange(len(falling))).any():
        trends, n_knots = trends[:, np.argsort(falling)], n_knots[..., np.argsort(falling)]
    unused = np.isnan(lams)
    if unused.any():
        n_knots = np.where(unused, np.nan, n_knots)
        trends[np.repeat(unused.swapaxes(1, 2), np.diff(batch.offsets), axis=-1)] = np.nan
    steps = {"lams": lams.swapaxes(1, 2), "n_knots": n_knots.swapaxes(1, 2), "trends": trends}
    flat = {name: a.reshape(len(a), a.shape[1] * a.shape[2]) for name, a in steps.items()}
    return flat | {"converged": (out["gap"] <= model.tol).all(axis=-1), "ended": ended}
