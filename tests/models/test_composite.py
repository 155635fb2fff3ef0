"""The general solver's models against cvxpy, each alone and in seeded combinations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import composite_by_cvxpy, difference_matrix, l1_dual
from signals import doppler, kkb, noise, uneven, walk

from trendaccessor import ConvergenceWarning, trend

LOSSES = [{}, {"loss": "huber", "delta": 0.5}, {"loss": "absolute"}, {"loss": "quantile", "q": 0.8}]
CONSTRAINTS = [
    {},
    {"bounds": (-1, 2)},
    {"bounds": (None, 0.5)},
    {"slope_bounds": (-0.1, 0.2)},
    {"monotone": "increasing"},
    {"monotone": "decreasing", "bounds": (-2, None)},
    {"slope_bounds": (0.01, None), "bounds": (-3, 3)},
]
COMPONENTS = [
    {},
    {"lam1": 0.7},
    {"lam1": 2, "drift": 0.1},
    {"spikes": 0.4},
    {"shifts": 1.5},
    {"period": 5},
    {"period": [4, 6]},
    {"period": 7.3, "harmonics": 2},
    {"period": 6, "seasonal_l1": 2},
    {"period": 6, "seasonal_l2": 3, "seasonal_smooth": 5},
    {"regressors": noise(120).reshape(60, 2) + np.array([0, 50])},
    {"period": 7, "spikes": 0.8, "shifts": 2, "seasonal_l1": 0.5},
]


def sample(seed, awkward):
    y = walk(60, seed) / 2 + 3 * (np.arange(60) % 17 == 5) + np.sin(np.arange(60))
    if not awkward:
        return y, np.arange(60.0), np.ones(60)
    t, w = uneven(60, seed)
    t[31], w[[0, 12, 13, 40]] = t[30], 0
    return y, t - t[0], w


def objective_from_parts(fit, t, w, lam, order=2, **options):
    """The objective, from what the Fit shows alone; and the constraints hold."""
    times, first = np.unique(t, return_index=True)
    x, r = fit.trend[first], fit.residual
    delta, q = options.get("delta", np.inf), options.get("q", 0.5)
    clipped = np.clip(r, -delta, delta)
    losses = {"absolute": np.abs(r), "quantile": np.maximum(q * r, (q - 1) * r)}
    total = w @ losses.get(options.get("loss"), clipped * (r - clipped / 2))
    total += np.abs(
        lam * options.get("penalty_weights", 1) * (difference_matrix(times, order) @ x)
    ).sum()
    total += (
        options.get("lam1", 0) * np.abs(np.diff(x) - options.get("drift", 0) * np.diff(times)).sum()
    )
    if "spikes" in options:
        total += options["spikes"] * np.abs(fit.spikes).sum()
    if "shifts" in options:
        assert fit.shifts[0] == 0
        total += options["shifts"] * np.abs(np.diff(fit.shifts)).sum()
    for value, name in ((x, "bounds"), (np.diff(x) / np.diff(times), "slope_bounds")):
        lo, hi = options.get(name, (None, None))
        assert lo is None or value.min() >= lo - 1e-12
        assert hi is None or value.max() <= hi + 1e-12
    if "monotone" in options:
        assert (np.diff(x) * (1 if options["monotone"] == "increasing" else -1) >= 0).all()
    return total


def check(method, seed, awkward, lam, solver="auto", **options):
    y, t, w = sample(seed, awkward)
    fit = getattr(trend(y).fit, method)(lam, time=t, unit=1, weights=w, solver=solver, **options)
    best = composite_by_cvxpy(y, t, w, lam, **options)
    assert fit.converged
    assert fit.objective == pytest.approx(best, rel=1e-7)
    assert fit.objective - best <= (fit.gap + 1e-9) * fit.objective
    if not any(name.startswith("seasonal") for name in options):
        assert objective_from_parts(fit, t, w, lam, **options) == pytest.approx(best, rel=1e-7)
    return fit


@pytest.mark.parametrize("awkward", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("options", LOSSES + CONSTRAINTS[1:], ids=str)
def test_l1_options(options, order, awkward):
    check("l1", 1, awkward, 3, order=order, **options)


@pytest.mark.parametrize("awkward", [False, True])
@pytest.mark.parametrize("options", COMPONENTS, ids=lambda options: "-".join(options))
def test_components(options, awkward):
    check("decompose", 2, awkward, 5, **options)


@settings(max_examples=250)
@given(
    st.integers(0, 999),
    st.booleans(),
    st.sampled_from([0.05, 1, 30, 1e4]),
    st.integers(1, 4),
    st.sampled_from(LOSSES),
    st.sampled_from(CONSTRAINTS),
    st.lists(
        st.sampled_from(COMPONENTS), max_size=2, unique_by=lambda options: "period" in options
    ),
)
def test_combinations(seed, awkward, lam, order, loss, constraints, components):
    options = loss | constraints | {k: v for each in components for k, v in each.items()}
    check("decompose", seed, awkward, lam, order=order, **options)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("gaps", [False, True])
def test_penalty_weights(order, gaps):
    y, (t, w) = walk(60), uneven(60)
    w[[7, 8, 9, 30]] *= not gaps
    factors = np.random.default_rng(0).choice([0.2, 1, 3], 60 - order)
    factors[20] = 0
    fit = trend(y).fit.l1(4, order=order, time=t, unit=1, weights=w, penalty_weights=factors)
    best = composite_by_cvxpy(y, t, w, 4, order, penalty_weights=factors)
    assert objective_from_parts(fit, t, w, 4, order, penalty_weights=factors) == pytest.approx(
        best, rel=1e-8
    )
    assert t[20 + (order + 1) // 2] in fit.knots["time"].tolist()


@pytest.mark.parametrize("free", [[1], range(2, 58, 3)], ids=["one", "in every cycle"])
def test_free_knots_beside_a_season(free):
    factors = np.where(np.isin(np.arange(58), free), 0.0, 1.0)
    check("decompose", 0, False, 5, period=3, penalty_weights=factors)


def test_a_known_break_by_its_date():
    s = pd.Series(np.abs(np.arange(40.0) - 25), pd.date_range("2020", periods=40))
    column = pd.Series(1.0, s.index).mask(s.index == "2020-01-26", 0)
    for factors in (
        {"2020-01-26": 0},
        column,
        column.iloc[::-1],
        column.iloc[1:-1],
        column.to_numpy(),
    ):
        fit = s.trend.fit.l1(1e6, penalty_weights=factors)
        assert fit.knots["time"].tolist() == [pd.Timestamp("2020-01-26")]
        assert_allclose(fit.trend, s, atol=1e-10)
    table = pd.DataFrame({"y": s, "p": column}).trend.l1(1e6, penalty_weights="p")
    assert_allclose(table, np.c_[s, column], atol=1e-10)


@pytest.mark.parametrize("order", [3, 4])
def test_high_orders_where_cholesky_breaks_down(order):
    y = doppler(10**5) + 0.1 * noise(10**5)
    fit = trend(y).fit.l1(order=order, lam_ratio=0.01)
    nu = l1_dual(y, fit.trend, order=order)[0] / fit.lam
    rows = fit.knots["time"].to_numpy() - (order + 1) // 2
    assert fit.converged
    assert 0 < fit.n_knots < 30
    assert np.abs(nu).max() <= 1 + 1e-6
    assert_allclose(nu[rows], np.sign(fit.knots["change"]), atol=1e-6)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_lam_max_of_each_order(order):
    y, (t, w) = walk(80), uneven(80)
    options = {"order": order, "time": t, "unit": 1, "weights": w}
    top = trend(y).lam_max(**options)
    fit = trend(y).fit.l1(top, **options)
    assert fit.n_knots == 0
    assert_allclose(
        fit.trend, np.polynomial.Polynomial.fit(t, y, order - 1, w=w**0.5)(t), atol=1e-9
    )
    assert trend(y).fit.l1(0.99 * top, **options).n_knots > 0


@pytest.mark.parametrize("awkward", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("solver", ["admm", "taut-admm", "fused-admm"])
def test_admm(solver, order, awkward):
    fit = check("l1", 3, awkward, 4, solver, order=order)
    y, t, w = sample(3, awkward)
    exact = trend(y).fit.l1(4, order=order, time=t, unit=1, weights=w)
    assert_allclose(fit.trend[w > 0], exact.trend[w > 0], atol=1e-7)


@pytest.mark.parametrize(
    "options", [*LOSSES[1:], CONSTRAINTS[1], CONSTRAINTS[4], *COMPONENTS[3:6]], ids=str
)
def test_admm_on_other_models(options):
    check("decompose", 4, False, 4, "admm", **options)


@pytest.mark.parametrize("solver", ["admm", "taut-admm", "fused-admm"])
def test_admm_on_the_papers_signal(solver):
    y = kkb(1000)
    assert_allclose(trend(y).l1(5000, solver=solver), trend(y).l1(5000), atol=1e-6)


@pytest.mark.parametrize("solver", ["auto", "admm"])
@pytest.mark.parametrize("delta", [0.3, np.inf])
@pytest.mark.parametrize("awkward", [False, True])
def test_robust(solver, delta, awkward):
    y, t, w = sample(5, awkward)
    fit = trend(y).fit.robust(0.6, 1.5, delta=delta, time=t, unit=1, weights=w, solver=solver)
    options = {"lam1": 0.6} | ({"loss": "huber", "delta": delta} if delta < np.inf else {})
    best = composite_by_cvxpy(y, t, w, 1.5, **options)
    assert objective_from_parts(fit, t, w, 1.5, **options) == pytest.approx(best, rel=1e-7)
    assert (fit.lam1, fit.lam2, fit.delta) == (0.6, 1.5, delta)


@pytest.mark.parametrize("solver", ["interior-point", "admm", "fused-admm"])
def test_an_early_stop_warns_and_its_gap_bounds_the_excess(solver):
    y, t, w = sample(1, False)
    options = {"order": 3, "loss": "huber", "delta": 0.5}
    with pytest.warns(ConvergenceWarning):
        fit = trend(y).fit.l1(30, solver=solver, max_iter=3, **options)
    excess = objective_from_parts(fit, t, w, 30, **options) - composite_by_cvxpy(
        y, t, w, 30, **options
    )
    assert fit.iterations <= 3
    assert 0 < excess <= fit.gap * fit.objective


def test_isotonic_regression():
    fitted = trend([0, 1, 3, 2, 5, 5, 4, 8]).l1(0, monotone="increasing")
    assert_allclose(fitted, [0, 1, 2.5, 2.5, 14 / 3, 14 / 3, 14 / 3, 8], atol=1e-12)


@pytest.mark.parametrize("at", [0, 9, 29])
def test_robust_flattens_an_outlier_in_a_flat_series(at):
    assert_allclose(trend(np.where(np.arange(30) == at, 100, 5)).robust(), 5, atol=1e-6)


def test_robusts_defaults_scale_with_the_data_and_the_weights():
    y = sample(0, False)[0]
    assert_allclose(trend(1e6 * y + 3).robust(weights=7), 1e6 * trend(y).robust() + 3, atol=1e-3)


@pytest.mark.parametrize("name", ["lam1", "lam2", "delta"])
def test_robust_has_each_default_whatever_else_is_given(name):
    fit = trend(walk(60)).fit.robust(loss="huber")
    given = {each: getattr(fit, each) for each in ("lam1", "lam2", "delta") if each != name}
    again = trend(walk(60)).fit.robust(loss="huber", **given)
    assert getattr(again, name) == getattr(fit, name)
    assert_allclose(again.trend, fit.trend)


def test_robust_with_no_default_does_not_estimate_the_noise(monkeypatch):
    fit = trend(walk(60)).fit.robust(loss="huber")
    monkeypatch.delattr("trendaccessor._refit.plan.with_noise")
    assert_allclose(trend(walk(60)).robust(fit.lam1, fit.lam2, delta=fit.delta), fit.trend)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"bounds": (2, 1)}, ValueError, "infeasible"),
        ({"bounds": (0, np.nan)}, ValueError, "infeasible"),
        ({"bounds": 3}, TypeError, "pair"),
        ({"slope_bounds": (-2, -1), "monotone": "increasing"}, ValueError, "infeasible"),
        ({"slope_bounds": (1, None), "bounds": (0, 8)}, ValueError, "infeasible"),
        ({"bounds": {0: 10, 1: 50}}, TypeError, "bounds must be a pair"),
        ({"monotone": "up"}, ValueError, "monotone must be one of"),
        ({"loss": "quantile"}, ValueError, "go together"),
        ({"loss": "quantile", "q": 1}, ValueError, "between 0 and 1"),
        ({"delta": 1}, ValueError, "clashes"),
        ({"loss": "huber", "delta": 0}, ValueError, "delta must be positive"),
        ({"order": 3, "solver": "active-set"}, ValueError, "is for order 2"),
        ({"solver": "taut-string"}, ValueError, "is for order 1"),
        ({"solver": "fused-admm", "bounds": (0, 1)}, ValueError, "without constraints"),
        ({"penalty_weights": [1, 2]}, ValueError, "has 2 values"),
        ({"penalty_weights": [-1] * 8}, ValueError, "negative"),
        ({"penalty_weights": {99: 0}}, ValueError, "not one time of the data"),
        ({"bounds": (0, "9")}, TypeError, "must hold two numbers"),
        ({"penalty_weights": {3: "low"}}, TypeError, "penalty_weights must hold numbers"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        trend(walk(10)).l1(1, **options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"bounds": (2, 2)}, np.full(10, 2.0)),
        ({"slope_bounds": (1, None), "bounds": (0, 9)}, np.arange(10.0)),
        ({"slope_bounds": (0, 0)}, np.full(10, walk(10).mean())),
        ({"bounds": (1e6, None)}, np.full(10, 1e6)),
    ],
)
def test_constraints_that_leave_no_room(options, expected):
    assert_allclose(trend(walk(10)).l1(1, **options), expected, atol=1e-9)


def test_gaps_are_filled_as_without_options():
    y = np.array([1, 2, np.nan, np.nan, 8, 3, np.nan])
    for order in (1, 2):
        fitted = trend(y).l1(0.1, order=order, bounds=(-50, 50))
        assert_allclose(fitted, trend(y).l1(0.1, order=order), atol=1e-10)
    assert_array_equal(np.isnan(trend(y).l1(0.1, order=3)), np.arange(7) == 6)


def test_an_infeasible_window_is_refused():
    options = {"one_sided": True, "window": 8, "bounds": (0, 3), "slope_bounds": (1, None)}
    with pytest.raises(ValueError, match="infeasible"):
        pd.Series(np.arange(20.0)).trend.l1(1, **options)
