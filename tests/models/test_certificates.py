"""What a fit of the general solver reports is true of the trend that it returns."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import composite_by_cvxpy, difference_matrix, l1_dual
from signals import doppler, noise, walk, wild

from trendaccessor import Stream, trend

LOSSES = [{}, {"loss": "huber", "delta": 0.5}, {"loss": "absolute"}, {"loss": "quantile", "q": 0.8}]
CONSTRAINTS = [
    {},
    {"bounds": (-1, 1)},
    {"monotone": "increasing"},
    {"slope_bounds": (-0.3, 0.5)},
    {"slope_bounds": (0.1, None)},
    {"curvature_bounds": (0, None)},
    {"curvature_bounds": (-0.2, -0.01)},
    {"curvature_bounds": (-0.1, 0.1), "monotone": "decreasing", "bounds": (None, 1)},
]
PARTS = [{}, {"lam1": 0.7}, {"lam1": 2, "drift": 0.2}, {"spikes": 0.4}, {"shifts": 1.5}]
PARTS += [{"period": 3}, {"spikes": 0.8, "shifts": 2, "period": 4, "lam1": 0.1}]


def ragged(rng, n):
    """Values with gaps, at uneven and repeated times, with weights of which some are zero."""
    y, t = rng.normal(size=n).cumsum(), rng.choice([0.0, 1, 1, 1, 1, 2], n).cumsum()
    y[1:-1][rng.random(n - 2) < 0.25] = np.nan
    return y, t - t[0], rng.choice([0, 0.5, 1, 1, 1, 1, 3], n)


def recomputed(fit, y, t, w, lam, order, factors, options):
    """The objective of docs/mathematics.md, from the returned components alone."""
    times, first = np.unique(t, return_index=True)
    x, get = fit.trend[first], lambda name: options.get(name, 0)
    parts = {"spikes": "spikes", "shifts": "shifts", "period": "seasonal"}
    r = y - fit.trend - sum(getattr(fit, part) for name, part in parts.items() if get(name))
    assert_allclose(fit.residual, r, atol=1e-9)
    q, clipped = get("q"), np.clip(r, -(get("delta") or np.inf), get("delta") or np.inf)
    losses = {"absolute": np.abs(r), "quantile": np.maximum(q * r, (q - 1) * r)}
    total = np.nansum(w * losses.get(get("loss"), clipped * (r - clipped / 2)))
    changes = difference_matrix(times, order) @ x
    prices = lam * np.minimum.reduceat(factors, first)[(order + 1) // 2 :][: len(changes)]
    total += prices @ np.where(np.abs(changes) > 1e-9, np.abs(changes), 0)
    total += get("lam1") * np.abs(np.diff(x) - get("drift") * np.diff(times)).sum()
    total += get("spikes") and get("spikes") * np.nansum(np.abs(fit.spikes))
    return total + (get("shifts") and get("shifts") * np.abs(np.diff(fit.shifts)).sum())


def check_tables(fit, t, order):
    """The knots, the segments and the predictions all describe the returned trend."""
    times, first = np.unique(t, return_index=True)
    x, knots, segments = fit.trend[first], fit.knots, fit.segments
    at, listed = np.searchsorted(times, knots["time"]), np.zeros(len(times))
    listed[at], changes = knots["change"], difference_matrix(times, order) @ x
    assert fit.n_knots == len(knots)
    assert (knots["change"].abs() > 1e-13).all()
    assert_allclose(listed[(order + 1) // 2 :][: len(changes)], changes, atol=1e-8)
    assert_allclose(knots["value"], x[at], atol=1e-9)
    assert_array_equal(segments["start"], np.union1d(times[0], knots["time"]))
    for name in ("start", "end"):
        assert_allclose(segments[f"{name}_value"], np.interp(segments[name], times, x), atol=1e-9)
    assert segments["end"].iloc[-1] == times[-1]
    assert_allclose(fit.predict(times), x, atol=1e-9)
    if order <= 2:
        between = x[:-1] if order == 1 else (x[:-1] + x[1:]) / 2
        assert_allclose(fit.predict((times[:-1] + times[1:]) / 2), between, atol=1e-9)


def check_report(seed, lam, order, options, parts):
    rng = np.random.default_rng(seed)
    y, t, w = ragged(rng, 30)
    factors = rng.choice([0, 1, 1, 1, 30], 30) if parts is None else np.ones(30)
    run, own = trend(y).fit, {"order": order, "time": t, "unit": 1, "weights": w, **options}
    if parts is None:
        fit = run.l1(lam, penalty_weights=factors, **own)
    else:
        fit = run.decompose(lam, **own, **parts)
    objective = recomputed(fit, y, t, w, lam, order, factors, options | (parts or {}))
    assert fit.converged
    assert fit.objective == pytest.approx(objective, rel=1e-8, abs=1e-9)
    check_tables(fit, t, order)


@pytest.mark.filterwarnings("ignore:.*(season|period|repeat):UserWarning")
@settings(max_examples=150)
@given(
    st.integers(0, 9999),
    st.sampled_from([0.05, 1, 30, 1e6]),
    st.integers(1, 4),
    st.sampled_from(LOSSES),
    st.sampled_from(CONSTRAINTS),
    st.one_of(st.none(), st.sampled_from(PARTS)),
)
def test_the_report_describes_the_trend(seed, lam, order, loss, constraints, parts):
    check_report(seed, lam, order, loss | constraints, parts)


@pytest.mark.parametrize(
    ("order", "y", "t", "options"),
    [
        (2, walk(20, 2), wild(20, 2, 12)["time"], {"slope_bounds": (-1, 1), "loss": "absolute"}),
        (3, walk(40), np.cumsum(np.tile([1, 1e6], 20)), {"curvature_bounds": (0, 1)}),
    ],
)
def test_the_objective_is_the_trends_where_steps_range_widely(order, y, t, options):
    fit = trend(y).fit.l1(100, order=order, time=t, unit=1, **options)
    loss = np.abs(y - fit.trend) if "loss" in options else (y - fit.trend) ** 2 / 2
    penalty = 100 * np.abs(difference_matrix(t, order) @ fit.trend).sum()
    assert fit.converged
    assert fit.objective == pytest.approx(loss.sum() + penalty, rel=1e-7)


@pytest.mark.filterwarnings("ignore::trendaccessor.ConvergenceWarning")
def test_a_fit_that_rounding_spoils_keeps_its_bounds_and_reports_its_loss():
    options = {"order": 4, "loss": "absolute", "shifts": 1, "bounds": (0, 1)} | wild(20, 237, 15)
    fit = trend(walk(20, 237)).decompose(1e8, **options)
    assert ((fit.trend >= 0) & (fit.trend <= 1)).all()
    assert fit.objective >= (1 - 1e-9) * np.abs(fit.residual).sum()


# Gaps


def test_a_jump_in_a_gap_goes_where_it_is_free():
    y, factors = np.array([0, 0, np.nan, 4, 4]), [1, 100, 0, 1]
    fit = trend(y).fit.tv(1, slope_bounds=(-10, 10), penalty_weights=factors)
    assert_allclose(fit.trend, [0, 0, 0, 4, 4], atol=1e-12)
    assert fit.objective == pytest.approx(0, abs=1e-12)


def test_a_ramp_across_a_gap_has_a_knot_at_each_step():
    fit = trend([0, np.nan, np.nan, np.nan, 4]).fit.tv(0.1, slope_bounds=(None, 1))
    assert_allclose(fit.predict(range(5)), np.linspace(0.1, 3.9, 5))
    assert_allclose(fit.knots["change"], [0.95] * 4)


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("bounds", [None, (None, 1), (-1, None)], ids=str)
def test_polish_stays_near_the_data_where_gaps_leave_it_undecided(order, bounds):
    for seed in range(8):
        y = walk(100, seed)
        y[1:-1][np.random.default_rng(seed).random(98) < 0.25] = np.nan
        options = {"order": order, "bounds": bounds}
        first, fit = (trend(y).fit.l1(0.02, polish=polish, **options) for polish in (False, True))
        assert fit.converged
        assert fit.objective <= np.nansum(first.residual**2) / 2
        assert np.abs(fit.trend - first.trend).max() < np.nanmax(y) - np.nanmin(y)


# Rounding


def test_rare_counts_have_a_flat_quantile_without_knots():
    counts = np.random.default_rng(0).poisson(0.01, 1000) * 1.0
    fit = trend(counts).fit.l1(1e5, order=4, loss="quantile", q=0.9)
    assert fit.n_knots == 0
    assert_allclose(fit.trend, 0, atol=1e-12)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("offset", [0, 1e4])
@pytest.mark.parametrize("corners", [[], [1700]], ids=str)
def test_the_rounding_of_the_data_makes_no_knots(order, offset, corners):
    u = np.arange(3000) / 3000
    y = (u - 0.3) ** (order - 1) + sum(
        3 * (u > u[at]) * (u - u[at]) ** (order - 1) for at in corners
    )
    fit = trend(offset + y).fit.l1(0.1, order=order, loss="absolute")
    assert len(fit.knots) <= len(corners) * (order - 1)
    assert bool(fit.n_knots) == bool(corners)
    assert_allclose(fit.knots["time"], 1700, atol=1)


@pytest.mark.parametrize("order", [3, 4])
def test_a_long_polynomial_comes_back_to_rounding(order):
    y = (np.arange(100_000) / 1e5 - 0.3) ** (order - 1)
    fit = trend(y).fit.l1(1000, order=order)
    assert fit.converged
    assert fit.n_knots == 0
    assert_allclose(fit.trend, y, rtol=0, atol=1e-14)


def test_order_4_on_long_segments():
    y = doppler(10**5) + 0.1 * noise(10**5)
    fit = trend(y).fit.l1(lam_ratio=0.1, order=4)
    nu = l1_dual(y, fit.trend, order=4)[0] / fit.lam
    assert fit.converged
    assert np.abs(nu).max() <= 1 + 1e-6
    assert_allclose(nu[fit.knots["time"] - 2], np.sign(fit.knots["change"]), atol=1e-6)
    objective = (fit.residual**2).sum() / 2 + fit.lam * fit.knots["change"].abs().sum()
    assert fit.objective == pytest.approx(objective, rel=1e-9)


# Ties


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_exact_path_of_a_staircase_is_linear_between_its_lams(order):
    y = np.repeat([4.0, 3, 2, 1, 1, 0, 0, 0, 0, 4], 100 if order < 3 else 10)
    path = pd.Series(y).trend.path(order=order, exact=True, max_steps=5000)
    lams, trends = np.asarray(path.lams), np.asarray(path.trends)
    assert lams[-1] == 0
    for k in np.linspace(0, len(lams) - 2, 40).astype(int):
        middle = trend(y).l1(lams[k : k + 2].mean(), order=order)
        assert_allclose(trends[:, k : k + 2].mean(axis=1), middle, atol=1e-7)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("tv", {"lam": 1, "loss": "absolute"}),
        ("tv", {"lam": 2, "loss": "absolute", "bounds": (-2, 2)}),
        ("tv", {"lam": 1.5, "loss": "quantile", "q": 0.75}),
        ("tv", {"lam": 1, "loss": "huber", "delta": 0.5}),
        ("l1", {"lam": 2, "loss": "absolute"}),
    ],
    ids=str,
)
def test_a_stream_equals_one_sided_where_optima_tie(method, options):
    y, stream = np.round(walk(80)), Stream(method, window=20, **options)
    y[[7, 30, 31]] = np.nan
    whole = getattr(trend(y), method)(one_sided=True, window=20, **options)
    assert_allclose([stream.update(value) for value in y], whole, atol=1e-9)


# ADMM


@pytest.mark.parametrize("k", range(1, len(CONSTRAINTS)))
def test_admm_reaches_the_optimum_under_constraints(k):
    for j, loss in enumerate(LOSSES):
        y, options = walk(30, 4 * k + j), {"order": 1 + (j + k) % 4, **loss, **CONSTRAINTS[k]}
        fit = trend(y).fit.l1(2, solver="admm", **options)
        best = composite_by_cvxpy(y, np.arange(30.0), np.ones(30), 2, **options)
        assert fit.converged
        assert fit.objective == pytest.approx(best, rel=1e-7)
