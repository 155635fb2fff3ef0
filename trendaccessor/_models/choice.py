"""Choose each series' lam by a criterion: on a grid of its logarithm, then on finer ones."""

from typing import Any

import numpy as np

from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.base import LamFinder, Survey, Tunable
from trendaccessor._models.bundles import width_of
from trendaccessor._models.scale import in_range
from trendaccessor._models.spatial import Spatial

# The points of each grid. A noisy criterion, such as cross-validation, does not repay fine ones.
_COARSE, _FINE = (14, 4), (20, 6, 6, 6)
_KNOTS_A_HOLE = 2.0


class Chosen(LamFinder):
    """Adds "tried" and "scores", with each series' trials side by side, and "at_edge"."""

    def __init__(self, inner: Tunable, criterion: str) -> None:
        super().__init__(inner)
        self.criterion = criterion

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        scaled = in_range(self.method, batch)
        method, trial, folds = self.method, scaled.batch, None
        if self.criterion == "cv":
            (method, trial), folds = method.stand_in(trial), np.zeros(batch.values.shape, np.int16)
        found = method.survey(trial, folds)
        low, high = method.lam_range(trial, found)
        if self.criterion == "cv" and method.staircase:
            # Enough to flatten noise within a hole; long holes mean noise that wanders far.
            low = low * np.maximum(0.02 * found.hole**2, 1)

        def score(log_lams: Floats) -> Floats:
            return self._score(method.trials(trial, np.exp(log_lams), folds), found)

        top = np.log(np.clip(high, 1e-300, 1e300))[..., None]
        bottom = np.minimum(np.log(np.clip(low, 1e-300, 1e300))[..., None], top - 3)
        first, *later = _COARSE if self.criterion == "cv" or method.noisy_dof else _FINE
        step = (top - bottom) / (first - 1)
        tried = top - step * np.arange(first)
        scores = score(tried)
        for count in later:
            step = step / (count // 2 + 1)
            around = np.delete(np.arange(count // 2, -count // 2 - 1, -1), count // 2)
            grid = np.clip(_best(tried, scores) + step * around, bottom, top)
            tried = np.concatenate([tried, grid], axis=-1)
            scores = np.concatenate([scores, score(grid)], axis=-1)
        best = _best(tried, scores)
        with np.errstate(over="ignore"):
            lams = _lam_of(tried, top, high) * np.expand_dims(scaled.lam_unit, -1)
        out = self.inner.solve(batch, scaled.lam(_lam_of(best, top, high)[..., 0]), detail)
        least = np.where(np.isfinite(scores), tried, top).min(axis=-1, keepdims=True)
        edge = np.where(best >= top, 1, np.where(best <= least, -1, 0))[..., 0]
        out["lam"] = np.where(found.points > 0, out["lam"], np.nan)
        out["at_edge"] = np.where(found.points > self.method.order, edge, 0).astype(np.int8)
        if isinstance(self.method, Spatial):
            out["grid_width"] = np.full(batch.shape, width_of(batch))
        width = batch.shape[1] * lams.shape[-1]
        out["tried"], out["scores"] = (a.reshape(len(a), width) for a in (lams, scores))
        return out

    def _score(self, m: Arrays, found: Survey) -> Floats:
        """Infinite where the criterion cannot judge the fit."""
        order = self.method.order
        n, dof, points = m["count"], m["dof"], found.points[..., None]
        with np.errstate(all="ignore"):
            if self.criterion == "cv":
                scores = m["held_loss"] / found.mass[..., None]
                # Holes cannot tell apart fits that differ only on a finer scale than their own.
                judged = dof <= _KNOTS_A_HOLE * points / found.hole[..., None] + order
                judged |= self.method.staircase
            elif self.criterion == "gcv":
                scores, judged = n * m["squares"] / (n - dof) ** 2, dof < 0.95 * n
            elif self.criterion == "bic":
                # The likelihood grows without bound as the trend nears the data.
                scores, judged = n * np.log(m["squares"] / n) + np.log(n) * dof, dof <= n / 2
            else:
                scores, judged = (n - order) * np.log(m["objective"]) + m["log_det"], n > order
        return np.where(judged & ~np.isnan(scores), scores, np.inf)

    def remark(self, out: Arrays) -> str | None:
        low = np.count_nonzero(out["at_edge"] < 0)
        if not low or self.criterion == "cv":
            return None
        # Each column of a grid repeats the grid's result.
        width, noun = (out["grid_width"].max(), "grids") if "grid_width" in out else (1, "series")
        return (
            f"lam={self.criterion!r} chose the least lam that it can judge on {low // width} of "
            f"{out['at_edge'].size // width} {noun}, so their trend may follow correlated noise; "
            "try lam='cv'."
        )


def _best(tried: Floats, scores: Floats) -> Floats:
    """The largest of the lams with the least score."""
    least = scores <= scores.min(axis=-1, keepdims=True)
    return np.where(least, tried, -np.inf).max(axis=-1, keepdims=True)


def _lam_of(log_lams: Floats, top: Floats, high: Floats) -> Floats:
    """The top of the range comes back exactly: just below lam_max there is a knot."""
    return np.where(log_lams >= top, np.nan_to_num(high)[..., None], np.exp(log_lams))
