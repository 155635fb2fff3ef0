"""The l1 trend of order 2 against its optimality conditions, cvxpy and published values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import difference_matrix, l1_by_cvxpy, l1_dual
from signals import SIGNALS, counts, kkb, uneven, walk, wild

from trendaccessor import ConvergenceWarning, trend

SOLVERS = ["active-set", "interior-point"]
each_solver = pytest.mark.parametrize("solver", SOLVERS)


def assert_optimal(fit, y, t=None, w=None):
    """The dual, rebuilt from the trend alone, is in bounds, and at its bound at every knot."""
    t = np.arange(len(y)) if t is None else t
    nu, leftovers = l1_dual(y, fit.trend, t, w)
    knots = fit.knots
    rows = np.searchsorted(t, knots["time"])
    assert fit.converged
    assert np.abs(nu).max() <= fit.lam * (1 + 1e-6)
    assert np.abs(leftovers).max() <= fit.lam * 1e-6
    assert (
        np.abs(nu[rows - 1] - fit.lam * np.sign(knots["change"].to_numpy())).max() <= fit.lam * 1e-6
    )
    ends = np.r_[0, rows, len(y) - 1]
    assert np.abs(np.interp(t, t[ends], fit.trend[ends]) - fit.trend).max() <= 1e-12 * np.ptp(y)


@each_solver
def test_sp500_knots(data, solver):
    closes = pd.read_csv(data / "sp500_close_2001.csv")["log"]
    assert closes.trend.lam_max() == pytest.approx(37407.7994, abs=5e-5)
    rows = [334, 347, 511, 625, 753, 886, 981, 1208, 1209, 1377, 1378, 1837]
    assert closes.trend.fit.l1(100, solver=solver).knots["time"].tolist() == rows


@each_solver
def test_sp500_objective(data, solver):
    prices = pd.read_csv(data / "sp500_kkb.csv")["log_price"].iloc[1:]
    assert prices.trend.fit.l1(50, solver=solver).objective == pytest.approx(1.40143006, abs=5e-9)


@pytest.mark.parametrize("ratio", [1e-6, 1e-4, 1e-2, 0.5])
@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize(
    ("solver", "n"),
    [
        ("auto", 300),
        ("auto", 10**4),
        ("auto", 10**6),
        ("interior-point", 300),
        ("interior-point", 10**5),
    ],
)
def test_optimality_conditions(solver, n, name, ratio):
    y = SIGNALS[name](n)
    # With max_iter given, a solver cannot hand over to the other.
    assert_optimal(trend(y).fit.l1(lam_ratio=ratio, solver=solver, max_iter=500), y)


@pytest.mark.parametrize(("name", "ratio"), [("kkb", 0.5), ("steps", 1e-2), ("counts", 1e-6)])
def test_interior_point_on_a_million_points(name, ratio):
    y = SIGNALS[name](10**6)
    assert_optimal(trend(y).fit.l1(lam_ratio=ratio, solver="interior-point", max_iter=500), y)


@pytest.mark.parametrize("ratio", [1e-6, 1e-3, 0.5])
@pytest.mark.parametrize("name", SIGNALS)
def test_optimality_with_uneven_times_and_weights(name, ratio):
    y, (t, w) = SIGNALS[name](10**5), uneven(10**5, 1)
    fit = trend(y).fit.l1(lam_ratio=ratio, time=t, unit=1, weights=w, max_iter=500)
    assert_optimal(fit, y, t, w)


@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("ratio", [1e-5, 1e-3, 0.2])
@pytest.mark.parametrize("name", SIGNALS)
def test_solvers_agree_with_cvxpy(name, ratio, plain):
    y = SIGNALS[name](250, seed=2)
    y = y / y.std()
    t, w = (np.arange(250.0), np.ones(250)) if plain else uneven(250, 2)
    options = {"lam_ratio": ratio, "time": t, "unit": 1, "weights": w}
    fits = [trend(y).fit.l1(solver=solver, **options) for solver in SOLVERS]
    expected, objective = l1_by_cvxpy(y, fits[0].lam, t, w)
    assert_allclose(fits[0].trend, fits[1].trend, rtol=0, atol=1e-10)
    assert_allclose(fits[0].trend, expected, rtol=0, atol=1e-6)
    assert fits[0].objective == pytest.approx(objective, rel=1e-8)


@given(
    st.lists(st.tuples(*[st.integers(0, 4)] * 3), min_size=3, max_size=25),
    st.sampled_from([0.01, 0.5, 1, 7]),
    st.sampled_from(SOLVERS),
)
def test_tied_data_with_repeated_times_and_zero_weights(rows, lam, solver):
    y, steps, w = np.array([(1, 1, 1), *rows, (2, 1, 1), (0, 1, 1)], dtype=float).T
    t = np.cumsum(steps)
    if 2 * (np.unique(t, return_counts=True)[1] > 1).sum() > len(set(t)):
        t = np.cumsum(steps + 1)
    fit = trend(y).fit.l1(lam, time=t, unit=1, weights=w, solver=solver)
    times, which = np.unique(t, return_inverse=True)
    total = np.bincount(which, w)
    means = np.bincount(which, w * y) / np.maximum(total, 1)
    expected, objective = l1_by_cvxpy(means, lam, times, total)
    assert_allclose(fit.trend[w > 0], expected[which][w > 0], atol=1e-5)
    assert fit.objective == pytest.approx(objective + w @ (y - means[which]) ** 2 / 2, abs=1e-8)


@each_solver
@pytest.mark.parametrize("max_iter", [1, 2, 3, 5])
def test_an_early_stop_warns_and_its_gap_bounds_the_excess(solver, max_iter):
    y = kkb(2000)
    best = trend(y).fit.l1(500).objective
    with pytest.warns(ConvergenceWarning, match="1 of 1 series") as caught:
        fit = trend(y).fit.l1(500, solver=solver, max_iter=max_iter)
    objective = np.sum((y - fit.trend) ** 2) / 2 + 500 * np.abs(np.diff(fit.trend, 2)).sum()
    assert len(caught) == 1
    assert not fit.converged
    assert fit.iterations <= max_iter
    assert fit.objective == pytest.approx(objective, rel=1e-9)
    assert 0 < objective - best <= fit.gap * objective


@pytest.mark.filterwarnings("ignore::trendaccessor.ConvergenceWarning")
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(5, 10))
def test_the_second_solver_never_makes_a_fit_worse(solver, seed):
    fit, options = trend(walk(60, seed)).fit, {"solver": solver} | wild(60, seed, 8, 10)
    first_alone = fit.l1(0.01, max_iter=10**6, **options)
    assert fit.l1(0.01, **options).gap <= first_alone.gap


def test_lam_max_is_the_papers_formula():
    y, (t, w) = walk(40), uneven(40, 3)
    d = difference_matrix(t, 2).toarray()
    expected = np.abs(np.linalg.solve(d / w @ d.T, d @ y)).max()
    assert trend(y).lam_max(time=t, unit=1, weights=w) == pytest.approx(expected, rel=1e-8)


@each_solver
def test_the_ends_of_the_range_of_lam(solver):
    y, t = walk(100), np.arange(100)
    top = trend(y).lam_max()
    assert_array_equal(trend(y).l1(0, solver=solver), y)
    assert trend(y).fit.l1(0.99 * top, solver=solver).n_knots >= 1
    for lam in (top, 1e6 * top, 1e300):
        fit = trend(y).fit.l1(lam, solver=solver)
        assert fit.n_knots == 0
        assert_allclose(fit.trend, np.polyval(np.polyfit(t, y, 1), t), atol=1e-11)


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("lam", [1e-300, 1e-20, 1e-14, 1e-10, 1e-6])
def test_a_tiny_lam_is_certified_and_within_four_lam_of_the_data(name, lam):
    y = SIGNALS[name](500)
    fit = trend(y).fit.l1(lam)
    assert fit.converged
    assert np.abs(fit.residual).max() <= 4 * lam + 1e-13 * np.abs(y).max()


@each_solver
@pytest.mark.parametrize("c", [1e-150, 1e-12, -3, 1e12, 1e150])
def test_scaling_the_data_and_lam_scales_the_fit(solver, c):
    y = kkb(500)
    plain, scaled = trend(y).fit.l1(900), trend(c * y).fit.l1(abs(c) * 900, solver=solver)
    assert_allclose(scaled.trend / c, plain.trend, atol=1e-10)
    assert scaled.knots["time"].equals(plain.knots["time"])


@pytest.mark.parametrize(("level", "slope"), [(5, -3), (1e12, 0), (0, 1e6)])
def test_adding_a_line_adds_it_to_the_fit(level, slope):
    y, line = kkb(500).round(), level + slope * np.arange(500)
    plain, moved = trend(y).fit.l1(900), trend(y + line).fit.l1(900)
    assert_allclose(
        moved.trend - line, plain.trend, rtol=0, atol=1e-10 + 4 * np.spacing(1.0 * abs(line).max())
    )
    assert moved.knots["time"].equals(plain.knots["time"])


@each_solver
def test_a_noiseless_peak_lists_no_rounding_noise(solver):
    fit = trend(92.0 - np.abs(np.arange(100) - 92)).fit.l1(0.01, solver=solver)
    changes = fit.knots.set_index("time")["change"].abs()
    assert changes.idxmax() == 92
    assert changes.min() > 1e-6
    assert_optimal(fit, fit.observed)


@each_solver
def test_ties_at_the_bound_are_not_knots(solver):
    fit = trend(counts(3000)).fit.l1(0.05, solver=solver)
    assert (
        fit.knots["time"].tolist()
        == (np.flatnonzero(np.abs(np.diff(fit.trend, 2)) > 1e-11) + 1).tolist()
    )


@pytest.mark.parametrize("lam", [0, 1e-18, 1])
def test_a_line_has_no_knots(lam):
    assert trend(1000 + 0.1 * np.arange(200)).fit.l1(lam).n_knots == 0


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"lam": -1}, ValueError, "lam must be zero or positive"),
        ({"lam": np.nan}, ValueError, "lam must be zero or positive"),
        ({"lam": np.inf}, ValueError, "finite"),
        ({"lam": True}, TypeError, "lam must be a number"),
        ({"lam_ratio": -0.1}, ValueError, "lam_ratio must be zero or positive"),
        ({"lam": 1, "lam_ratio": 0.1}, ValueError, "lam and lam_ratio clash"),
        ({"lam": 1, "order": 7}, ValueError, "order must be"),
        ({"lam": 1, "order": 2.5}, TypeError, "order must be a whole number"),
        ({"lam": 1, "solver": "simplex"}, ValueError, "solver must be one of"),
        ({"lam": 1, "tol": 0}, ValueError, "tol must be positive"),
        ({"lam": 1, "max_iter": 0}, ValueError, "max_iter must be at least 1"),
        ({"lam": 1, "workers": 0}, ValueError, "workers must be at least 1"),
        ({"lam": 1, "wieghts": 1}, TypeError, "wieghts"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        trend(walk(10)).l1(**options)
