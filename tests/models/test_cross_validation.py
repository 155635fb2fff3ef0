"""The scores of lam="cv", recomputed from the definition of the folds with other solvers."""

import cvxpy as cp
import numpy as np
import pytest
from field_oracles import common_kinks, creased_planes, joint_objective, spatial_objective
from numpy.testing import assert_allclose
from oracles import difference_matrix, solve_convex, whittaker_in_high_precision
from scipy.interpolate import make_interp_spline
from scipy.signal import lfilter

from trendaccessor import trend


def roughness(t, y, h):
    """The mean distance of a point from the chord of the points h before and after it."""
    before, at, after = slice(-2 * h), slice(h, -h), slice(2 * h, None)
    share = (t[at] - t[before]) / (t[after] - t[before])
    return np.abs(y[at] - (1 - share) * y[before] - share * y[after]).mean()


def buffer_of(t, y):
    """The first of 4, 8, 16, ... points at which the roughness levels off, within its caps."""
    h, cap = 4, len(y) // 32
    while h < cap:
        near, further, furthest = (roughness(t, y, k * h) for k in (1, 2, 4))
        if further <= 1.08 * near and furthest <= 1.25 * near:
            if min(further, furthest) < 0.75 * near:
                return h
            break
        h *= 2
    return min(h, cap, int(0.8 * np.sqrt(len(y))))


def series_folds(seen, buffer):
    """Five (scored, left out) masks of rows: blocks of points take turns, each with its buffers."""
    point = np.cumsum(seen) - 1
    block = max(buffer + buffer // 4, 1)
    # A block that would start just past the end has a buffer too.
    starts = np.arange(0, point[-1] + block + 1, block)[:, None]
    for fold in range(5):
        into = point - starts[fold::5]
        scored = ((into >= 0) & (into < block)).any(axis=0)
        yield seen & scored, ((into >= -buffer) & (into < block + buffer)).any(axis=0)


def grid_folds(shape, side):
    """Four (scored, left out) masks: every other block of every other band, and their middles."""
    for corner in np.ndindex(2, 2):
        into = [(np.arange(n) - side * k) % (2 * side) for n, k in zip(shape, corner, strict=True)]
        middle = [(each >= side // 4) & (each < side - side // 4) for each in into]
        yield np.outer(*middle), np.outer(*(each < side for each in into))


def half_square(r):
    return r**2 / 2


def score(y, w, lam, folds, solve, loss=half_square):
    """The mean loss on the scored rows. A fold's lam is scaled by the weight that it trains on."""
    total = 0
    for scored, left_out in folds:
        kept = w.copy()
        kept[left_out] = 0
        errors = np.nan_to_num(y) - solve(kept, lam * kept.sum() / w.sum())
        total += (w * loss(errors))[scored].sum()
    return total / w.sum()


def spread(scores, count):
    """Of the scores, the best and `count` more from the least lam to the greatest."""
    ordered = scores.sort_index()
    picks = np.linspace(0, len(ordered) - 1, count).round().astype(int)
    return ordered.iloc[sorted({*picks, ordered.argmin()})]


def spoiled(y, rng):
    """The data with gaps inside, the weights to give, and those that count."""
    gaps = rng.random(y.shape) < 0.1
    gaps[[0, -1]] = False
    given = rng.uniform(0.3, 3, y.shape) * (rng.random(y.shape) > 0.03)
    return np.where(gaps, np.nan, y), given, given * ~gaps


def series(n, memory=0.0, cycle=0.0):
    """Uneven times, and a kink under noise with that autocorrelation and a cycle of 64 rows."""
    rng, i = np.random.default_rng(0), np.arange(n)
    t = np.cumsum(rng.uniform(0.5, 1.5, n))
    noise = lfilter([1], [1, -memory], rng.normal(size=n)) + cycle * np.sin(2 * np.pi * i / 64)
    return t, *spoiled(20 * np.abs(t / n - 0.4) + noise, rng)


def folds_for(t, y, w, buffer):
    """`buffer` says which case of the definition the data are meant to reach."""
    assert buffer_of(t[w > 0], y[w > 0]) == buffer
    return list(series_folds(w > 0, buffer))


def through_holes(t, trained, x):
    """Straight between the times that were trained on, and beyond them."""
    return make_interp_spline(t[trained], x, k=1)(t)


@pytest.mark.parametrize(
    ("shape", "buffer", "order"),
    [
        ({"n": 30}, 0, 2),
        ({"n": 100}, 2, 1),
        ({"n": 300}, 4, 3),
        ({"n": 700, "memory": 0.7}, 8, 2),
        ({"n": 900, "memory": 0.99}, 22, 2),
        ({"n": 1400, "cycle": 5}, 32, 2),
    ],
    ids=str,
)
def test_whittaker(shape, buffer, order):
    t, y, given, w = series(**shape)
    scores = trend(y).fit.whittaker("cv", order=order, time=t, unit=1, weights=given).scores
    scores, folds = spread(scores, 4), folds_for(t, y, w, buffer)

    def solve(kept, lam):
        return whittaker_in_high_precision(np.nan_to_num(y), lam, order, t, kept, digits=40)

    assert_allclose(scores, [score(y, w, lam, folds, solve) for lam in scores.index], rtol=1e-8)


@pytest.mark.parametrize("delta", [None, 0.8])
@pytest.mark.parametrize(("n", "buffer"), [(30, 0), (200, 4)])
def test_l1(n, buffer, delta):
    t, y, given, w = series(n)
    options = {} if delta is None else {"loss": "huber", "delta": delta}
    scores = trend(y).fit.l1("cv", time=t, unit=1, weights=given, **options).scores
    scores, folds = spread(scores, 4), folds_for(t, y, w, buffer)

    def loss(r):
        return (cp.square(r) if delta is None else cp.huber(r, delta)) / 2

    def solve(kept, lam):
        trained = kept > 0
        x = cp.Variable(trained.sum())
        bends = difference_matrix(t[trained], 2) @ x
        solve_convex(kept[trained] @ loss(y[trained] - x) + lam * cp.norm1(bends))
        return through_holes(t, trained, x.value)

    expected = [score(y, w, lam, folds, solve, lambda r: loss(r).value) for lam in scores.index]
    assert_allclose(scores, expected, rtol=1e-6)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(("n", "buffer"), [(28, 0), (170, 4)])
def test_joint(n, buffer, standardize):
    rng = np.random.default_rng(1)
    t = np.cumsum(rng.uniform(0.5, 1.5, n))
    y, given, w = spoiled(common_kinks(n, 3) * [1, 4, 0.5], rng)
    fit = trend(y).fit.joint("cv", time=t, unit=1, weights=given, standardize=standardize)
    scores, filled = spread(fit.scores, 4), np.nan_to_num(y)

    def scales(weights):
        return np.nanstd(np.where(weights > 0, y, np.nan), axis=0, ddof=1) if standardize else 1

    # The folds are those of the series' weighted mean, each taken about its own line.
    lines = [np.polyval(np.polyfit(t, filled[:, k], 1, w=w[:, k] ** 0.5), t) for k in range(3)]
    about, mass = (filled - np.transpose(lines)) / scales(w), w.sum(axis=1)
    folds = folds_for(t, (w * about).sum(axis=1) / np.where(mass > 0, mass, 1), mass, buffer)

    def solve(kept, lam):
        trained = kept.any(axis=1)
        x, own = cp.Variable((trained.sum(), 3)), scales(kept)
        solve_convex(joint_objective(x, y[trained] / own, lam, t[trained], kept[trained]))
        return through_holes(t, trained, x.value * own)

    def loss(r):
        """Summed over the series, where `score` takes a mean."""
        return 3 * half_square(r / scales(w))

    assert_allclose(scores, [score(y, w, lam, folds, solve, loss) for lam in scores.index], 1e-5)


@pytest.mark.parametrize(("shape", "side"), [((7, 9), 1), ((12, 15), 4), ((22, 20), 8)])
def test_spatial(shape, side):
    """The trial fits stop at a gap of 1e-2, which bounds their objective and not their score.

    So the folds are fitted to that gap here too, and cvxpy confirms that each fit is within it.
    """
    y, given, w = spoiled(creased_planes(*shape), np.random.default_rng(2))
    scores = spread(trend(y).fit.spatial("cv", weights=given).scores, 3)
    folds = list(grid_folds(shape, side))

    def solve(kept, lam):
        x = trend(y).spatial(lam, weights=kept, fill=True, tol=1e-2)
        least = solve_convex(spatial_objective(cp.Variable(y.size), y, lam, w=kept))
        assert spatial_objective(x.ravel(), y, lam, w=kept).value * (1 - 1e-2) <= least
        return x

    assert_allclose(scores, [score(y, w, lam, folds, solve) for lam in scores.index], rtol=1e-9)
