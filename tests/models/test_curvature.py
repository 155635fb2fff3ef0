"""Limits on the curvature, against cvxpy and against linear programs for their feasibility."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import composite_by_cvxpy, difference_matrix
from scipy.optimize import linprog
from signals import noise, uneven, walk

from trendaccessor import trend

N = 40
LIMITS = [(0, None), (None, 0), (-0.02, 0.05), (0.004, None), (-0.3, -0.003)]
LOSSES = [{}, {"loss": "huber", "delta": 0.5}, {"loss": "absolute"}, {"loss": "quantile", "q": 0.8}]
OTHERS = [{}, {"bounds": (-1, 2)}, {"slope_bounds": (-0.1, 0.2)}, {"monotone": "increasing"}]


def sample(seed):
    """A walk with weights, gaps, uneven steps, a repeated time and an end of no weight."""
    y, (t, w) = walk(N, seed) / 2, uneven(N, seed)
    t[21], w[[0, 30]], y[[11, 12, 13]] = t[20], 0, np.nan
    return y, t - t[0], w


def assert_within(x, t, limits):
    times, first = np.unique(t, return_index=True)
    curvature = difference_matrix(times, 2, divided=True) @ np.asarray(x)[first]
    assert limits[0] is None or curvature.min() >= limits[0] - 1e-10
    assert limits[1] is None or curvature.max() <= limits[1] + 1e-10


def optimum(y, t, w, lam, **options):
    return composite_by_cvxpy(np.nan_to_num(y), t, w * ~np.isnan(y), lam, **options)


def check(method, seed, lam, solver="auto", **options):
    y, t, w = sample(seed)
    fit = getattr(trend(y).fit, method)(lam, time=t, unit=1, weights=w, solver=solver, **options)
    assert fit.converged
    assert fit.objective == pytest.approx(optimum(y, t, w, lam, **options), rel=1e-7)
    assert_within(fit.trend, t, options["curvature_bounds"])
    assert_allclose(fit.predict(t), fit.trend, atol=1e-9)
    return fit


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("k", range(len(LIMITS)))
def test_with_each_loss_and_each_other_constraint(order, k):
    for j, loss in enumerate(LOSSES):
        other = OTHERS[(j + k + order) % len(OTHERS)]
        check("l1", k + j, 2, order=order, curvature_bounds=LIMITS[k], **loss, **other)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_with_every_component_and_constraint_at_once(order):
    parts = {"lam1": 0.3, "drift": 0.02, "spikes": 0.8, "shifts": 1.5}
    parts |= {"period": 4, "seasonal_l2": 1, "regressors": noise(N)[:, None]}
    limits = {"bounds": (-1, 2), "slope_bounds": (-0.1, 0.2), "curvature_bounds": (-0.01, 0.02)}
    check("decompose", order, 1, order=order, **parts, **limits)


def test_robust_and_tv():
    (y, t, w), convex = sample(0), {"curvature_bounds": (0, None)}
    fit = trend(y).fit.robust(0.5, 2, delta=1, time=t, unit=1, weights=w, **convex)
    best = optimum(y, t, w, 2, lam1=0.5, loss="huber", delta=1, **convex)
    assert fit.objective == pytest.approx(best, rel=1e-7)
    fit = trend(y).fit.tv(2, time=t, unit=1, weights=w, **convex)
    assert fit.objective == pytest.approx(optimum(y, t, w, 2, order=1, **convex), rel=1e-7)


@pytest.mark.parametrize("lam", [1e7, 1e13])
@pytest.mark.parametrize(
    ("order", "limits"),
    [
        (2, {"curvature_bounds": (0.5, None)}),
        (1, {"curvature_bounds": (0.5, None)}),
        (1, {"slope_bounds": (0.5, None)}),
    ],
)
def test_knots_that_limits_force_are_charged_at_any_price(order, limits, lam):
    y, t = walk(10), np.arange(10.0)
    shape = t / 2 if "slope_bounds" in limits else (t - 4.5) ** 2 / 4
    best = shape + np.polyval(np.polyfit(t, y - shape, order - 1), t)
    fit = trend(y).fit.l1(lam, order=order, **limits)
    assert fit.converged
    assert_allclose(fit.trend, best, atol=1e-10)
    objective = ((y - best) ** 2).sum() / 2 + lam * np.abs(np.diff(best, order)).sum()
    assert fit.objective == pytest.approx(objective, rel=1e-12)


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize(
    "limits",
    [{"bounds": (-1, 2)}, {"curvature_bounds": (None, 0.1)}, {"bounds": (0, 0.5)}],
    ids=str,
)
def test_as_few_values_as_the_order_are_still_fitted_best(order, limits):
    y, t = np.r_[1, -1, [np.nan] * 6, 1], np.arange(9.0)
    fit = trend(y).fit.l1(0.1, order=order, **limits)
    assert fit.converged
    best = optimum(y, t, np.ones(9), 0.1, order=order, **limits)
    assert fit.objective == pytest.approx(best, rel=1e-7, abs=1e-10)


def test_the_limits_are_per_unit_squared():
    s = pd.Series(np.zeros(9), pd.date_range("2020", periods=9, freq="2D"))
    assert_allclose(np.diff(s.trend.l1(1, curvature_bounds=(1, None)), 2), 1)
    assert_allclose(np.diff(s.trend.l1(1, curvature_bounds=(1, None), unit="1D"), 2), 4)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("limits", [(0, None), (0.004, 0.1)], ids=str)
def test_polish_is_the_best_fit_on_the_knots(order, limits):
    y, t = walk(N, 3) / 2, uneven(N, 3)[0]
    options = {"order": order, "curvature_bounds": limits}
    first = trend(y).fit.l1(1, time=t, unit=1, **options)
    fit = trend(y).fit.l1(1, time=t, unit=1, polish=True, **options)
    held = ~np.isin(t, first.knots["time"])[(order + 1) // 2 :][: N - order]
    best = optimum(y, t, np.ones(N), 1e3, penalty_weights=1.0 * held, **options)
    assert fit.converged
    assert fit.objective == pytest.approx(best, rel=1e-7)
    assert_within(fit.trend, t, limits)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_window_is_a_fit_of_its_own(order):
    y = walk(30)
    y[[8, 9]] = np.nan
    options = {"order": order, "curvature_bounds": (0.01, 0.3), "slope_bounds": (-1, 1)}
    alone = [trend(y[max(i - 11, 0) : i + 1]).l1(1, **options)[-1] for i in range(30)]
    assert_allclose(trend(y).l1(1, one_sided=True, window=12, **options), alone, atol=1e-7)


@pytest.mark.parametrize("order", [2, 3])
def test_a_convex_trend_is_continued_convexly(order):
    fit, at = trend(walk(N)).fit.l1(1, order=order, curvature_bounds=(0, None)), np.arange(-9, 60)
    assert_within(fit.predict(at), at, (0, None))


def least_range(t, slopes, curvatures):
    """By a linear program in the trend and its range; None if the limits clash."""
    rows, ends = [np.c_[np.eye(len(t)), -np.ones(len(t))]], [np.zeros(len(t))]
    for degree, limits in ((1, slopes), (2, curvatures)):
        matrix = difference_matrix(t, degree, divided=True).toarray()
        for sign, end in zip((-1, 1), limits, strict=True):
            rows.append(np.c_[sign * matrix, np.zeros(len(matrix))])
            ends.append(np.full(len(matrix), sign * end))
    return linprog(np.eye(len(t) + 1)[-1], np.vstack(rows), np.concatenate(ends)).fun


@pytest.mark.parametrize("seed", range(30))
def test_only_infeasible_limits_are_refused(seed):
    rng = np.random.default_rng(seed)
    t = rng.uniform(0.2, 2, rng.integers(3, 9)).cumsum()
    slopes, curvatures = np.sort(rng.normal(0, 2, 2)), np.sort(rng.normal(0, 0.3, 2) + seed % 3 - 1)
    options = {"slope_bounds": slopes, "curvature_bounds": curvatures, "time": t, "unit": 1}
    least, run = least_range(t, slopes, curvatures), trend(walk(len(t))).fit.l1
    if least is not None:
        assert run(1, bounds=(0, least * 1.001), **options).converged
    if least != 0:
        with pytest.raises(ValueError, match=r"infeasible.*slope_bounds=.*curvature_bounds="):
            run(1, bounds=least and (0, least * 0.999), **options)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"curvature_bounds": (1, 0)}, ValueError, r"curvature_bounds=\(1, 0\) is infeasible"),
        ({"curvature_bounds": 0}, TypeError, "curvature_bounds must be a pair"),
        (
            {"curvature_bounds": (1, None), "monotone": "increasing", "bounds": (0, 20)},
            ValueError,
            r"bounds=\(0, 20\) and monotone='increasing' and curvature_bounds=\(1, None\)",
        ),
    ],
)
def test_bad_limits(options, error, message):
    with pytest.raises(error, match=message):
        trend(walk(10)).l1(1, **options)
