"""Total-variation denoising against its optimality conditions and cvxpy."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from oracles import l1_by_cvxpy, l1_dual
from signals import SIGNALS, parabola, uneven, walk

from trendaccessor import trend


def assert_optimal(y, x, lam, w=None):
    """The dual is within lam, and at lam wherever the trend jumps."""
    nu, (leftover,) = l1_dual(y, x, w=w, order=1)
    rounding = 1e-13 * np.sum(np.abs(y) * (1 if w is None else w))
    lam, jumps = np.broadcast_to(lam, len(nu)), np.sign(np.diff(x))
    assert abs(leftover) <= rounding
    assert (np.abs(nu) <= lam + rounding).all()
    assert (np.abs(nu - lam * jumps)[jumps != 0] <= rounding).all()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", SIGNALS)
def test_the_optimality_conditions_hold(name, weighted):
    y, w = SIGNALS[name](500), uneven(500)[1] if weighted else None
    factors = np.random.default_rng(1).choice([0, 0.3, 1, 4], 499)
    for ratio in (1e-5, 1e-2, 0.5, 2):
        lam = ratio * trend(y).lam_max(order=1, weights=w)
        assert_optimal(y, trend(y).tv(lam, weights=w), lam, w)
        assert_optimal(y, trend(y).tv(lam, weights=w, penalty_weights=factors), lam * factors, w)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_parabola(sign, weighted):
    y, w = sign * parabola(100_000), uneven(100_000)[1] if weighted else None
    for lam in (1, 1000):
        assert_optimal(y, trend(y).tv(lam, weights=w), lam, w)


@pytest.mark.parametrize("lam", [0.3, 8, 300])
@pytest.mark.parametrize("name", SIGNALS)
def test_a_series_long_enough_to_be_cut_among_threads(name, lam):
    y = SIGNALS[name](140_001)
    fit, whole = trend(y).fit.tv(lam, workers=3), trend(y).fit.tv(lam, weights=np.ones(len(y)))
    assert_optimal(y, fit.trend, lam)
    assert_array_equal(fit.trend, trend(y).tv(lam, workers=1))
    assert fit.objective == pytest.approx(whole.objective, rel=1e-11)
    assert fit.n_knots == len(fit.knots)
    assert np.isin(np.flatnonzero(np.abs(np.diff(fit.trend)) > 1e-8) + 1, fit.knots["time"]).all()


@pytest.mark.parametrize("solver", ["auto", "interior-point"])
def test_weights_factors_and_gaps_reach_the_optimum_of_cvxpy(solver):
    rng, y, (t, w) = np.random.default_rng(2), walk(80), uneven(80)
    gaps, factors = np.isin(np.arange(80), [5, 20, 21, 22, 60]), rng.uniform(0.1, 2, 79)
    expected, objective = l1_by_cvxpy(y, 3 * factors, t, w * ~gaps, order=1)
    fit = trend(np.where(gaps, np.nan, y)).fit.tv(
        3, time=t, weights=w, penalty_weights=factors, solver=solver
    )
    assert_allclose(fit.trend[~gaps], expected[~gaps], atol=1e-6)
    assert fit.objective == pytest.approx(objective, rel=1e-8)
    attained = np.nansum(w * fit.residual**2) / 2 + 3 * factors @ np.abs(np.diff(fit.trend))
    assert attained == pytest.approx(objective, rel=1e-8)


def test_a_gap_keeps_the_last_level():
    assert_array_equal(trend([0, 0, np.nan, np.nan, 4, 4]).tv(1), [0.5] * 4 + [3.5] * 2)


def test_a_known_break_is_free_in_every_spelling():
    series = pd.Series([1.0, 2, 3, 7, 8, 9], pd.date_range("2024-01-01", periods=6))
    rows = pd.Series([1.0, 1, 1, 0, 1, 1], series.index)
    for factors in ({"2024-01-04": 0}, rows, rows[::-1], rows[3:4], rows.tolist(), [1, 1, 0, 1, 1]):
        assert_allclose(series.trend.tv(100, penalty_weights=factors), [2, 2, 2, 8, 8, 8])
    named = pd.DataFrame({"y": series, "f": rows}).trend.tv(100, penalty_weights="f")
    assert_allclose(named, np.column_stack([[2, 2, 2, 8, 8, 8], rows]))


def test_a_short_series_names_the_breaks_on_every_host():
    y, breaks, expected = [1.0, 2, 3, 7, 8, 9], pd.Series({3: 0.0}), [2, 2, 2, 8, 8, 8]
    cube = xr.DataArray([y], dims=("x", "time"))
    assert_allclose(trend(y).tv(100, penalty_weights=breaks), expected)
    assert_allclose(trend([y]).tv(100, dim=1, penalty_weights=breaks), [expected])
    assert_allclose(cube.trend.tv(100, penalty_weights=breaks), [expected])
    assert_allclose(cube.to_dataset(name="v").trend.tv(100, penalty_weights=breaks).v, [expected])


def test_factors_for_the_terms_are_in_time_order():
    time = [3, np.nan, 0, 1, 2]
    out = trend([8.0, 5, 1, 3, 6]).tv(100, time=time, penalty_weights=[1, 0, 1])
    assert_allclose(out, [7, np.nan, 2, 2, 7])


def test_knots_and_segments():
    series = pd.Series([0.0, 0, 4, 4, 4, 4, 1], pd.Index(range(2000, 2007), name="year"))
    fit = series.trend.fit.tv(1)
    assert (fit.n_knots, fit.dof) == (2, 3)
    assert_allclose(fit.knots, [[2002, 3.5, 0, 0, 3], [2006, 2, 0, 0, -1.5]])
    levels = [[2000, 2001, 0.5, 0.5, 0], [2002, 2005, 3.5, 3.5, 0], [2006, 2006, 2, 2, 0]]
    assert_allclose(fit.segments, levels)
    assert_allclose(fit.predict([1990, 2001.5, 2002, 2010]), [0.5, 0.5, 3.5, 2])


@pytest.mark.parametrize("order", [3, 4])
def test_the_tables_of_curved_trends(order):
    fit = trend(walk(60)).fit.l1(5, order=order)
    changes = np.pad(np.diff(fit.trend, order), ((order + 1) // 2, order // 2))
    at, x = np.flatnonzero(np.abs(changes) > 1e-9), fit.trend
    columns = [at, x[at], x[at] - x[at - 1], x[at + 1] - x[at], changes[at]]
    assert_allclose(fit.knots, np.transpose(columns), atol=1e-9)
    assert fit.segments["start"].tolist() == [0, *at]
    assert fit.segments["end"].tolist() == [*at, 59]


@pytest.mark.parametrize("factors", [[1, -1, 1], [1, np.nan, 1], [1, 1], {9: 0}])
def test_bad_factors_are_refused(factors):
    with pytest.raises(ValueError, match="penalty_weights"):
        trend([1.0, 2, 3, 4]).tv(1, penalty_weights=factors)
