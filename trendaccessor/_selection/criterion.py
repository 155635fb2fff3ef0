"""Choose each series' lam by a criterion: on a grid of its logarithm, then on finer ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result, Selection
from trendaccessor._core.types import Floats, Mask
from trendaccessor._models.base import EstimatesDof, HasSurrogate, Model
from trendaccessor._models.l1 import L1Penalised
from trendaccessor._models.scale import in_range
from trendaccessor._models.statistics import Statistics
from trendaccessor._selection.rules import Choice, LamRule

# The points of each grid. A noisy criterion, such as cross-validation, does not repay fine ones.
_COARSE, _FINE = (14, 4), (20, 6, 6, 6)
_KNOTS_A_BLOCK = 2.0


@dataclass(frozen=True, slots=True)
class _Search:
    """One criterion on one batch."""

    score: Callable[[Floats], Floats]  # at (columns, groups, count) lams
    found: Statistics
    low: Floats
    high: Floats
    grids: tuple[int, ...]


@dataclass(frozen=True)
class Criterion(LamRule):
    name: str

    def choose(self, model: Model, batch: Batch) -> Choice:
        model, scaled = model.for_search(), in_range(model, batch)
        if self.name == "cv":
            search = _cross_validation(model, scaled.batch)
        else:
            search = _information_criterion(self.name, model, scaled.batch)
        top = np.log(np.clip(search.high, 1e-300, 1e300))[..., None]
        bottom = np.minimum(np.log(np.clip(search.low, 1e-300, 1e300))[..., None], top - 3)
        tried, scores = _scan(search, bottom, top)
        best, points = _best(tried, scores), search.found.points
        with np.errstate(over="ignore"):
            lams = _lam_of(tried, top, search.high) * np.expand_dims(scaled.lam_unit, -1)
        least = np.where(np.isfinite(scores), tried, top).min(axis=-1, keepdims=True)
        edge = np.where(best >= top, 1, np.where(best <= least, -1, 0))[..., 0]
        return Choice(
            np.where(points > 0, scaled.lam(_lam_of(best, top, search.high)[..., 0]), np.nan),
            Selection(self.name, lams, scores),
            np.where(points > model.order, edge, 0).astype(np.int8),
        )


def remark_on_choice(model: Model, results: Sequence[Result]) -> str | None:
    """What the call's warning should say, if a criterion chose lam."""
    selection = results[0].selection
    if selection is None or selection.criterion == "cv":
        return None
    edges = np.concatenate([out.each_problem(out.diagnostics.at_edge) for out in results])
    if not (edges < 0).any():
        return None
    return (
        f"lam={selection.criterion!r} chose the least lam that it can judge on {(edges < 0).sum()} "
        f"of {edges.size} {model.problems}, so their trend may follow correlated noise; "
        "try lam='cv'."
    )


def _cross_validation(model: Model, batch: Batch) -> _Search:
    if isinstance(model, HasSurrogate):
        model, batch = model.surrogate(batch)
    found, folds = model.statistics(batch), model.folds(batch)
    low, high = model.lam_range(batch, found)
    if isinstance(model, L1Penalised) and model.order == 1:
        # A staircase follows a slope by many small jumps, so its dof say little of its detail.
        # Its lam is held instead above the one that flattens the noise within a held-out block.
        low, most_dof = low * np.maximum(0.02 * folds.block**2, 1), np.full(batch.shape, np.inf)
    else:
        # Held-out blocks cannot tell apart fits that differ only on a finer scale than their own.
        with np.errstate(all="ignore"):
            most_dof = _KNOTS_A_BLOCK * found.points / folds.block + model.order

    def score(lams: Floats) -> Floats:
        trials = model.trials(batch, lams, folds)
        with np.errstate(all="ignore"):
            loss = trials.held_loss / found.total_weight[..., None]
        return _where_judged(loss, trials.dof <= most_dof[..., None])

    return _Search(score, found, low, high, _COARSE)


def _information_criterion(name: str, model: Model, batch: Batch) -> _Search:
    def score(lams: Floats) -> Floats:
        trials = model.trials(batch, lams)
        n, dof, order = trials.n_observed, trials.dof, model.order
        with np.errstate(all="ignore"):
            if name == "gcv":
                return _where_judged(n * trials.rss / (n - dof) ** 2, dof < 0.95 * n)
            if name == "bic":
                # The likelihood grows without bound as the trend nears the data.
                return _where_judged(n * np.log(trials.rss / n) + np.log(n) * dof, dof <= n / 2)
            return _where_judged((n - order) * np.log(trials.objective) + trials.log_det, n > order)

    found = model.statistics(batch)
    grids = _COARSE if isinstance(model, EstimatesDof) else _FINE
    return _Search(score, found, *model.lam_range(batch, found), grids)


def _where_judged(scores: Floats, judged: Mask) -> Floats:
    return np.where(judged & ~np.isnan(scores), scores, np.inf)


def _scan(search: _Search, bottom: Floats, top: Floats) -> tuple[Floats, Floats]:
    """The logarithms of the lams that were tried, and their scores."""
    first, *later = search.grids
    step = (top - bottom) / (first - 1)
    tried = top - step * np.arange(first)
    scores = search.score(np.exp(tried))
    for count in later:
        step = step / (count // 2 + 1)
        around = np.delete(np.arange(count // 2, -count // 2 - 1, -1), count // 2)
        grid = np.clip(_best(tried, scores) + step * around, bottom, top)
        tried = np.concatenate([tried, grid], axis=-1)
        scores = np.concatenate([scores, search.score(np.exp(grid))], axis=-1)
    return tried, scores


def _best(tried: Floats, scores: Floats) -> Floats:
    """The largest of the lams with the least score."""
    least = scores <= scores.min(axis=-1, keepdims=True)
    return np.where(least, tried, -np.inf).max(axis=-1, keepdims=True)


def _lam_of(log_lams: Floats, top: Floats, high: Floats) -> Floats:
    """The top of the range comes back exactly: just below lam_max there is a knot."""
    return np.where(log_lams >= top, np.nan_to_num(high)[..., None], np.exp(log_lams))
