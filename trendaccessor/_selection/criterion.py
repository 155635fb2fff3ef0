"""Choose each series' lam by GCV, BIC or REML: on a grid of its logarithm, then on finer ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result, Selection
from trendaccessor._core.types import Floats, Mask
from trendaccessor._models.base import EstimatesDof, Model
from trendaccessor._models.scale import Scaled, in_range
from trendaccessor._models.statistics import Statistics
from trendaccessor._selection.rules import Choice, LamRule

# The points of each grid. A criterion with a random estimate in it does not repay fine ones.
# One that jumps with the knots needs finer ones still, where a smooth one takes parabolas.
_COARSE, _FINE, _FINEST = (14, 4), (20, 6, 6, 6), (20, 6, 6, 6, 6, 6, 6)
_LAST_SPACING = 1e-3  # in the logarithm, of the points of the last parabola


@dataclass(frozen=True)
class Criterion(LamRule):
    name: str

    def needs_noise(self, model: Model) -> bool:
        return model.is_robust

    def choose(self, model: Model, batch: Batch) -> Choice:
        model = model.for_search()
        scaled = in_range(model, searched(batch) if model.is_robust else batch)
        found = model.statistics(scaled.batch)
        low, high = model.lam_range(scaled.batch, found)
        score, limits = partial(_scores, self.name, model, scaled.batch), log_range(low, high)
        if isinstance(model, EstimatesDof) or model.has_knots:
            tried, scores = _scan(score, _FINEST if model.has_knots else _COARSE, *limits)
        else:
            tried, scores = _scan(score, _FINE, *limits)
            for offsets in ([_LAST_SPACING, 0, -_LAST_SPACING], [0]):
                grid = np.clip(_vertex(tried, scores) + offsets, *limits)
                tried = np.concatenate([tried, grid], axis=-1)
                scores = np.concatenate([scores, score(np.exp(grid))], axis=-1)
        return choice_among(self.name, model, scaled, found, high, tried, scores)


def searched(batch: Batch) -> Batch:
    """The batch with the values that its noise model gives to a search."""
    assert batch.noise is not None
    weights = batch.weights if batch.noise.weights is None else batch.noise.weights
    return replace(batch, values=batch.noise.values, weights=weights)


def log_range(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The logarithms of the least and greatest lam, with an axis for the trials."""
    top = np.log(np.clip(high, 1e-300, 1e300))[..., None]
    return np.minimum(np.log(np.clip(low, 1e-300, 1e300))[..., None], top - 3), top


def choice_among(
    name: str,
    model: Model,
    scaled: Scaled,
    found: Statistics,
    high: Floats,
    tried: Floats,
    scores: Floats,
) -> Choice:
    """`tried` holds the logarithms of the lams, of which the first is that of `high`."""
    best, top, points = best_of(tried, scores), tried[..., :1], found.points
    with np.errstate(over="ignore"):
        lams = _lam_of(tried, top, high) * np.expand_dims(scaled.lam_unit, -1)
    least = np.where(np.isfinite(scores), tried, top).min(axis=-1, keepdims=True)
    edge = np.where(best >= top, 1, np.where(best <= least, -1, 0))[..., 0]
    return Choice(
        np.where(points > 0, scaled.lam(_lam_of(best, top, high)[..., 0]), np.nan),
        Selection(name, lams, scores),
        np.where(points > model.order, edge, 0).astype(np.int8),
    )


def remark_on_edges(model: Model, results: Sequence[Result]) -> str | None:
    """What the call's warning should say, if one of these criteria chose lam."""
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


def _scores(name: str, model: Model, batch: Batch, lams: Floats) -> Floats:
    trials = model.trials(batch, lams)
    n, dof, order = trials.n_observed, trials.dof, model.order
    with np.errstate(all="ignore"):
        if name == "gcv":
            return _where_judged(n * trials.rss / (n - dof) ** 2, dof < 0.95 * n)
        if name == "bic":
            # The likelihood grows without bound as the trend nears the data.
            return _where_judged(n * np.log(trials.rss / n) + np.log(n) * dof, dof <= n / 2)
        return _where_judged((n - order) * np.log(trials.objective) + trials.log_det, n > order)


def _where_judged(scores: Floats, judged: Mask) -> Floats:
    return np.where(judged & ~np.isnan(scores), scores, np.inf)


def _scan(
    score: Callable[[Floats], Floats], grids: tuple[int, ...], bottom: Floats, top: Floats
) -> tuple[Floats, Floats]:
    """The logarithms of the lams that were tried, and their scores."""
    first, *later = grids
    step = (top - bottom) / (first - 1)
    tried = top - step * np.arange(first)
    scores = score(np.exp(tried))
    for count in later:
        step = step / (count // 2 + 1)
        around = np.delete(np.arange(count // 2, -count // 2 - 1, -1), count // 2)
        grid = np.clip(best_of(tried, scores) + step * around, bottom, top)
        tried = np.concatenate([tried, grid], axis=-1)
        scores = np.concatenate([scores, score(np.exp(grid))], axis=-1)
    return tried, scores


def _vertex(tried: Floats, scores: Floats) -> Floats:
    """That of the parabola through the best point and its nearest one on each side, or the best."""
    best = best_of(tried, scores)
    least, away = scores.min(axis=-1, keepdims=True), tried - best
    steps, slopes = [], []
    with np.errstate(all="ignore"):
        for side in (-1, 1):
            nearest = np.where(side * away > 0, side * away, np.inf).argmin(axis=-1)[..., None]
            steps.append(np.take_along_axis(away, nearest, -1))
            slopes.append((np.take_along_axis(scores, nearest, -1) - least) / steps[-1])
        shift = (slopes[1] * steps[0] - slopes[0] * steps[1]) / (2 * (slopes[1] - slopes[0]))
    return best + np.where((steps[0] < 0) & (steps[1] > 0) & np.isfinite(shift), shift, 0)


def best_of(tried: Floats, scores: Floats) -> Floats:
    """The largest of the lams with the least score."""
    least = scores <= scores.min(axis=-1, keepdims=True)
    return np.where(least, tried, -np.inf).max(axis=-1, keepdims=True)


def _lam_of(log_lams: Floats, top: Floats, high: Floats) -> Floats:
    """The top of the range comes back exactly: just below lam_max there is a knot."""
    return np.where(log_lams >= top, np.nan_to_num(high)[..., None], np.exp(log_lams))
