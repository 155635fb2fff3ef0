"""The engine on series long enough for ties, rounding and the number of steps to matter."""

import numpy as np
import pytest
from oracles import composite_by_cvxpy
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


def test_drift_in_the_rows_does_not_pass_for_a_bound():
    """Duals of 1e10 magnify the rounding of long steps. The limit is an objective once attained."""
    y = np.where(np.random.default_rng(1).random(6000) < 0.15, np.nan, doppler(6000))
    fit = trend(y).decompose(
        1e11, order=4, period=7, spikes=0.09, shifts=0.6, loss="huber", monotone="increasing"
    )
    assert fit.objective * (1 - fit.gap) <= 8.32853996e-4
