"""The general solver on series long enough for ties, rounding and the number of steps to matter."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from oracles import composite_by_cvxpy, solve_convex
from signals import daily_metric, doppler, steps, walk

from trendaccessor import trend


@pytest.mark.parametrize("loss", ["huber", "absolute"])
def test_more_points_take_few_more_steps_and_end_sparse(loss):
    short, long = (trend(daily_metric(n)).fit.l1(100, loss=loss) for n in (4000, 40_000))
    bends = np.flatnonzero(np.abs(np.diff(long.trend, 2)) > 1e-10) + 1
    assert long.gap <= 1e-11
    assert long.iterations <= 2 * short.iterations
    assert long.knots["time"].tolist() == bends.tolist()


def test_a_monotone_median():
    y, options = walk(10_000), {"loss": "absolute", "monotone": "increasing"}
    fit = trend(y).fit.tv(5, **options)
    best = composite_by_cvxpy(y, np.arange(1e4), np.ones(10_000), 5, order=1, **options)
    assert fit.iterations < 60
    assert fit.objective == pytest.approx(best, rel=1e-7)


def test_shifts_that_leave_no_residual_are_certified():
    y = steps(15_000, 912)
    fit = trend(y).decompose(1e4, period=7, shifts=2, loss="quantile", q=0.8)
    assert fit.converged
    assert np.abs(fit.residual).max() < 1e-9
    assert fit.objective == pytest.approx(2 * np.abs(np.diff(y)).sum(), rel=1e-8)


def attained_by_a_rising_cubic(y, period, delta):
    """The Huber loss, in exact arithmetic, of the best rising cubic and season that cvxpy finds.

    The cubic's steps are a (1 - u) + b u + c u (1 - u), for u from 0 to 1 and a, b, c >= 0. So it
    rises, and has no fourth differences to pay for.
    """
    rows = np.flatnonzero(~np.isnan(y))
    y = y[rows[0] : rows[-1] + 1]  # The trend must rise only from the first value to the last.
    n, rows = len(y), rows - rows[0]
    u = np.array([Fraction(i, n - 2) for i in range(n - 1)])
    cubics = np.cumsum([[0, 0, 0], *np.column_stack([1 - u, u, u * (1 - u)]) / n], axis=0)[rows]
    basis = np.column_stack([cubics.astype(float), np.eye(period)[rows % period]])
    beta = cp.Variable(3 + period)
    solve_convex(cp.sum(cp.huber(y[rows] - basis @ beta, delta)) / delta, [beta[:3] >= 0])
    found = np.array([Fraction(value) for value in beta.value])
    fitted = cubics @ np.maximum(found[:3], 0) + found[3 + rows % period]
    sizes, delta = np.abs([Fraction(value) for value in y[rows]] - fitted), Fraction(delta)
    return float(sum(r * r / 2 if r <= delta else delta * (r - delta / 2) for r in sizes))


def test_drift_in_the_rows_does_not_pass_for_a_bound():
    """Duals of 1e10 magnify the rounding of long steps. No bound may pass a feasible point."""
    y = np.where(np.random.default_rng(1).random(6000) < 0.15, np.nan, doppler(6000))
    # About 1.345 noise scales, given so that the problem stays the same.
    huber = {"loss": "huber", "delta": 6.972985718467643e-07}
    fit = trend(y).decompose(
        1e11, order=4, period=7, spikes=0.09, shifts=0.6, monotone="increasing", **huber
    )
    attained = attained_by_a_rising_cubic(y, 7, huber["delta"])
    assert fit.objective * (1 - fit.gap) <= attained * (1 + 1e-14)
    # The point is so near the optimum that an excess of this size could not hide beneath it.
    assert attained <= fit.objective * (1 + 1e-12)
