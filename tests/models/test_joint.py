"""Joint trends against cvxpy, the optimality conditions, l1, and hostile numbers."""

import itertools
import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import signals
from field_oracles import common_kinks, joint_objective
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import difference_matrix, l1_dual, solve_convex

from trendaccessor import ConvergenceWarning, trend
from trendaccessor._core.batch import Batch
from trendaccessor._models.joint import Joint

ORDERS = pytest.mark.parametrize("order", [1, 2, 3])


def optimum(y, lam, **options):
    x = cp.Variable(y.shape)
    return solve_convex(joint_objective(x, y, lam, **options)), x.value


def gappy(n, width, seed=0):
    """Every series is observed at both ends, so that its trend has no NaN."""
    y = common_kinks(n, width, 0.25, seed)
    y[[0, -1]] = np.nan_to_num(y[[0, -1]])
    return y


@ORDERS
@pytest.mark.parametrize("width", [2, 11])
@pytest.mark.parametrize("awkward", [False, True])
@pytest.mark.parametrize("ratio", [0.2, 0.002])
def test_reaches_the_optimum(order, width, awkward, ratio):
    rng, n = np.random.default_rng(1), 40
    y = gappy(n, width) if awkward else common_kinks(n, width)
    t = np.cumsum(rng.uniform(0.2, 3, n)) if awkward else np.arange(n)
    w = rng.uniform(0.1, 5, y.shape) if awkward else None
    if awkward:
        y[[7, 8, 20]] = np.nan
    fit = trend(y).fit.joint(lam_ratio=ratio, order=order, time=t, unit=1, weights=w)
    best, x = optimum(y, fit.lam, t=t, w=w, order=order)
    assert fit.objective == pytest.approx(best, rel=1e-8)
    assert joint_objective(fit.trend, y, fit.lam, t, w, order).value == pytest.approx(
        best, rel=1e-8
    )
    assert_allclose(fit.trend[~np.isnan(y)], x[~np.isnan(y)], atol=1e-4)


@ORDERS
@pytest.mark.parametrize(("n", "width"), [(1500, 3), (120, 300)])
def test_meets_the_optimality_conditions_with_exact_knots(order, n, width):
    y = gappy(n, width)
    fit = trend(y).fit.joint(lam_ratio=10.0**-order, order=order)
    duals = [
        l1_dual(np.where(np.isnan(a), x, a), x, order=order)
        for a, x in zip(y.T, fit.trend.T, strict=True)
    ]
    nu = np.array([dual for dual, _ in duals], float).T
    assert np.abs([rest for _, rest in duals]).max() < 1e-7 * fit.lam
    assert np.linalg.norm(nu, axis=1).max() < fit.lam * (1 + 1e-7)
    bends = np.diff(fit.trend, order, axis=0)
    sizes = np.linalg.norm(bends, axis=1)
    terms = np.unique(fit.knots["time"]) - (order + 1) // 2
    assert len(terms) == fit.n_knots > 0
    assert np.delete(sizes, terms).max() < 1e-12 < sizes[terms].min()
    assert_allclose(bends[terms], nu[terms] * sizes[terms, None] / fit.lam, atol=1e-7 * sizes.max())
    changes = fit.knots.pivot(index="time", columns="column", values="change")
    assert_allclose(changes, bends[terms], atol=1e-12)


@pytest.mark.parametrize("name", ["kkb", "walk", "counts", "doppler", "steps"])
@ORDERS
def test_one_column_is_l1(name, order):
    s = pd.Series(signals.SIGNALS[name](700))
    s[[0, 100, 101, 350]] = np.nan
    ours = s.trend.fit.joint(lam_ratio=0.003, order=order)
    theirs = s.trend.fit.l1(lam_ratio=0.003, order=order)
    assert ours.lam == pytest.approx(theirs.lam, rel=1e-10)
    assert_allclose(ours.trend, theirs.trend, rtol=0, atol=1e-10 * s.std())
    assert ours.knots["time"].tolist() == theirs.knots["time"].tolist()
    assert ours.dof == pytest.approx(theirs.dof)


@given(st.integers(0, 1000), st.integers(1, 3), st.integers(2, 10), st.floats(-5, 0))
def test_commutes_with_a_rotation(seed, order, width, log_ratio):
    y = common_kinks(60, width, seed=seed)
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(width, width)))[0]
    fit = trend(y).fit.joint(lam_ratio=10**log_ratio, order=order)
    assert_allclose(
        trend(y @ rotation).joint(fit.lam, order=order), fit.trend @ rotation, atol=1e-8
    )


@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 6))
def test_the_gap_bounds_the_excess_of_an_unfinished_fit(seed, order, rounds):
    y = gappy(80, 4, seed)
    best = trend(y).fit.joint(lam_ratio=0.01, order=order)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        rough = trend(y).fit.joint(best.lam, order=order, max_iter=rounds)
    value = joint_objective(rough.trend, y, best.lam, order=order).value
    assert rough.objective == pytest.approx(value, rel=1e-8)
    assert rough.objective - best.objective <= (rough.gap + 1e-13) * rough.objective


@ORDERS
def test_a_ratio_of_one_is_the_least_lam_without_a_knot(order):
    y = gappy(50, 3)
    flat = trend(y).fit.joint(lam_ratio=1, order=order)
    assert flat.n_knots == 0
    assert trend(y).fit.joint(flat.lam * (1 - 1e-6), order=order).n_knots == 1
    for column, x in zip(y.T, flat.trend.T, strict=True):
        seen = np.flatnonzero(~np.isnan(column))
        assert_allclose(x, np.polyval(np.polyfit(seen, column[seen], order - 1), np.arange(50)))


def test_standardize_fits_the_scaled_series():
    df = pd.DataFrame(gappy(60, 3) * [1e-100, 1, 1e100]).assign(constant=3.0)
    scale = df.div(df.abs().max()).std().mul(df.abs().max()).replace(0, 1)
    fit, scaled = df.trend.fit.joint(2, standardize=True), (df / scale).trend.fit.joint(2)
    assert_allclose(fit.trend / scale, scaled.trend, atol=1e-10)
    assert fit.objective == pytest.approx(scaled.objective)


@ORDERS
def test_series_with_spans_of_their_own(order):
    y = common_kinks(50, 6)
    y[:20, 0] = y[35:, 1] = y[:, 2] = y[1:, 3] = y[:-2, 4] = np.nan
    fit = trend(y).fit.joint(3, order=order)
    best, x = optimum(y, 3, order=order)
    assert_array_equal(np.isnan(fit.trend), np.isnan(y))
    assert fit.objective == pytest.approx(best, rel=1e-8)
    assert_allclose(fit.trend[~np.isnan(y)], x[~np.isnan(y)], atol=1e-4)
    assert np.isfinite(fit.knots[["value", "slope_before", "slope_after", "change"]]).all(axis=None)


@ORDERS
def test_repeated_times_are_repeated_measurements(order):
    y, t = common_kinks(30, 3), np.sort(np.r_[np.arange(26), 0, 7, 7, 25])
    fit = trend(y).fit.joint(2, order=order, time=t)
    x = cp.Variable((26, 3))
    bends = cp.norm(difference_matrix(np.arange(26), order) @ x, 2, axis=1)
    best = solve_convex(cp.sum_squares(y - x[t]) / 2 + 2 * cp.sum(bends))
    assert fit.objective == pytest.approx(best, rel=1e-8)
    assert_allclose(fit.trend, x.value[t], atol=1e-4)


@ORDERS
def test_penalty_factors(order):
    y, factors = gappy(40, 3), np.random.default_rng(0).uniform(0.05, 4, 40)
    y[10] = np.nan
    batch = Batch(y.T, np.array([0, 40]), penalty_weights=np.tile(factors, (3, 1)), width=3)
    out = Joint(order=order).solve(batch, 2.0, False)
    lams = 2 * factors[(order + 1) // 2 :][: 40 - order]
    assert out.diagnostics.objective[0, 0] == pytest.approx(
        optimum(y, lams, order=order)[0], rel=1e-8
    )


def test_dof_is_the_divergence_for_one_knot():
    y = common_kinks(20, 3)
    fit = trend(y).fit.joint(lam_ratio=0.9)
    nudges = 1e-6 * np.eye(y.size).reshape(-1, *y.shape)
    divergence = sum(((trend(y + e).joint(fit.lam) - fit.trend) * e).sum() for e in nudges) / 1e-12
    assert fit.n_knots == 1
    assert fit.dof == pytest.approx(divergence, rel=1e-5)


@ORDERS
def test_short_constant_and_empty_series(order):
    rng = np.random.default_rng(0)
    for n, lam, gaps in itertools.product(range(7), (0, 0.1, 1e300), (0, 0.4, 1)):
        y = np.column_stack([rng.normal(size=(n, 2)), np.full(n, 7.0)])
        y[rng.random(y.shape) < gaps] = np.nan
        fit, seen = trend(y).fit.joint(lam, order=order), ~np.isnan(y)
        kept = seen & ((seen.sum(axis=0) <= order) | (lam == 0) | [False, False, True])
        assert fit.converged
        assert np.isfinite(fit.trend[seen]).all()
        assert_allclose(fit.trend[kept], y[kept], atol=1e-13)


@ORDERS
@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_any_scale(order, scale):
    y = gappy(80, 3)
    expected = trend(y).joint(5, order=order)
    assert_allclose(trend(y * scale).joint(5 * scale, order=order) / scale, expected, atol=1e-10)
    assert_allclose(trend(y).joint(5 * scale, order=order, weights=scale), expected, atol=1e-10)
    assert_allclose(trend(y + 1e9).joint(5, order=order) - 1e9, expected, atol=1e-5)


@ORDERS
@pytest.mark.parametrize("ratio", [0.1, 1e-4, 1e-8, 1e-13])
def test_converges_on_wide_weights_and_steps(order, ratio):
    rng = np.random.default_rng(2)
    y, w, t = (
        gappy(200, 4),
        10 ** rng.uniform(-6, 6, (200, 4)),
        np.cumsum(10 ** rng.uniform(-2, 2, 200)),
    )
    assert trend(y).fit.joint(lam_ratio=ratio, order=order, weights=w).gap < 1e-8
    for share in (ratio, ratio * (1e-20 if order < 3 else 1e-6)):
        assert trend(y).fit.joint(lam_ratio=share, order=order, time=t).gap < 1e-8


@pytest.mark.parametrize("ratio", [1e-21, 1e-24, 1e-28, 1e-33])
def test_a_vanishing_lam_at_order_3_gives_the_data_and_warns_unless_certified(ratio):
    y, t = gappy(200, 4), np.cumsum(10 ** np.random.default_rng(2).uniform(-2, 2, 200))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = trend(y).fit.joint(lam_ratio=ratio, order=3, time=t)
    assert len(caught) == (not fit.converged)
    assert np.nanmax(np.abs(fit.residual)) < 1e-6 * np.nanstd(y)


@pytest.mark.parametrize("name", signals.SIGNALS)
@ORDERS
def test_converges_on_every_signal(name, order):
    y = np.column_stack([signals.SIGNALS[name](400, seed) for seed in range(3)])
    for ratio in (0.1, 1e-3, 1e-6, 1e-14):
        assert trend(y).fit.joint(lam_ratio=ratio, order=order).gap < 1e-8


def test_wide_data_reveal_their_breaks():
    fit = trend(common_kinks(200, 1000, 0.1)).fit.joint(lam_ratio=0.02)
    times = np.unique(fit.knots["time"])
    assert fit.iterations < 30
    assert all(np.abs(times - at).min() <= 3 for at in (40, 90, 160))


def test_a_miss_warns_once():
    with pytest.warns(ConvergenceWarning, match="joint missed its tolerance") as caught:
        fit = trend(common_kinks(300, 3)).fit.joint(1, max_iter=1)
    assert (len(caught), fit.converged, fit.iterations) == (1, False, 1)


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"lam": "reml"}, ValueError, "'cv', 'gcv', 'bic'"),
        ({"lam": 1, "lam_ratio": 1}, ValueError, "clash"),
        ({"lam": -1}, ValueError, "lam must be zero or positive"),
        ({"lam": [1, 2]}, ValueError, "lam differs between series"),
        ({"lam": 1, "order": 4}, ValueError, "from 1 to 3"),
        ({"lam": 1, "standardize": 1}, TypeError, "True or False"),
        ({"lam": 1, "across": "x"}, TypeError, "across= is for xarray"),
        ({"lam": 1, "stencil": 5}, TypeError, "unexpected keyword"),
    ],
)
def test_bad_options(options, error, text):
    with pytest.raises(error, match=text):
        pd.DataFrame(np.eye(5, 2)).trend.joint(**options)
