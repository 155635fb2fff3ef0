"""Counts of knots, budgets, polishing, reweighting, and the extension of the last segment."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from signals import kkb, uneven, walk

from trendaccessor import ConvergenceWarning, trend

Y = walk(120)
T, W = uneven(120)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("most", [0, 3, 10])
def test_max_knots_stops_just_before_there_are_more(most, order):
    fit = trend(Y).fit.l1(max_knots=most, order=order)
    just_below = trend(Y).path(fit.lam * np.linspace(1, 0.997, 30), order=order)
    assert fit.n_knots <= most < just_below.n_knots.max()
    assert_allclose(fit.trend, trend(Y).l1(fit.lam, order=order), atol=1e-8)


@pytest.mark.parametrize("options", [{"loss": "absolute"}, {"loss": "quantile", "q": 0.8}])
def test_lam_ratio_is_a_share_of_a_linear_loss_own_top(options):
    small, large = (trend(scale * walk(60)).fit for scale in (2.0**-10, 2.0**10))
    assert (
        small.l1(lam_ratio=1, **options).n_knots == 0 < large.l1(lam_ratio=0.9, **options).n_knots
    )
    assert small.l1(lam_ratio=0.01, **options).lam == large.l1(lam_ratio=0.01, **options).lam


def test_more_knots_than_rows_leave_the_data():
    assert_allclose(trend(Y).l1(max_knots=500), Y, atol=1e-9)


def test_targets_by_label():
    frame = pd.DataFrame({"a": Y, "b": kkb(120), "none": np.nan})
    for name, values in {"max_knots": (2, 5), "budget": (10, 200), "lam_ratio": (0.1, 0.2)}.items():
        out = frame.trend.l1(**{name: {"b": values[1], "a": values[0], "none": 1}})
        for key, value in zip("ab", values, strict=True):
            assert_allclose(out[key], frame[key].trend.l1(**{name: value}), atol=1e-9)
        assert out["none"].isna().all()


@pytest.mark.parametrize("options", [{}, {"order": 1}, {"order": 3}, {"bounds": (None, 100)}])
@pytest.mark.parametrize("budget", [0, 0.5, 12])
def test_a_budget_is_spent_exactly(budget, options):
    fit = trend(Y).fit.l1(budget=budget, time=T, weights=W, **options)
    assert np.sqrt(W @ fit.residual**2) == pytest.approx(budget, rel=1e-8, abs=1e-9)


def test_a_large_budget_leaves_the_line():
    line = np.polyval(np.polyfit(range(120), Y, 1), range(120))
    for budget in (1e3, 1e200):
        assert_allclose(trend(Y).l1(budget=budget), line, atol=1e-9)


@pytest.mark.parametrize("wobble", [0, 0.01])
def test_knots_that_constraints_make_can_be_priced_out(wobble):
    ramp = trend(np.arange(120) + wobble * Y)
    assert ramp.fit.l1(max_knots=0, bounds=(0, 60)).n_knots == 0
    assert ramp.fit.l1(budget=1e4, bounds=(0, 60)).n_knots == 0


@pytest.mark.parametrize("budget", [3, 6, 9, 12])
def test_a_budget_is_kept_where_the_residual_jumps_with_lam(budget):
    fit = trend(Y).fit.l1(budget=budget, loss="absolute")
    more = trend(Y).fit.l1(1.01 * fit.lam, loss="absolute")
    assert np.linalg.norm(fit.residual) <= budget * (1 + 1e-8) < np.linalg.norm(more.residual)


def least_squares_on(knots, order):
    if order == 1:
        basis = np.column_stack([np.ones(120), *(knot <= T for knot in knots)])
    else:
        basis = np.column_stack([np.ones(120), T, *(np.maximum(T - knot, 0) for knot in knots)])
    return basis @ np.linalg.lstsq(basis * W[:, None] ** 0.5, Y * W**0.5, rcond=None)[0]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("how", [{"lam": 20}, {"max_knots": 4}, {}, {"lam": 20, "reweight": 2}])
def test_polish_is_least_squares_on_the_knots(how, order):
    options = {"time": T, "weights": W, "order": order} | how
    first, fit = trend(Y).fit.l1(**options), trend(Y).fit.l1(polish=True, **options)
    assert_allclose(fit.trend, least_squares_on(first.knots["time"], order), atol=1e-8)
    assert fit.knots["time"].equals(first.knots["time"])
    assert fit.lam == first.lam and fit.converged


@pytest.mark.parametrize("order", [1, 2, 3])
def test_reweighting_holds_the_residual_norm_with_fewer_knots(order):
    first, fit = (trend(Y).fit.l1(5, order=order, weights=W, reweight=n) for n in (0, 3))
    assert W @ fit.residual**2 == pytest.approx(W @ first.residual**2, rel=1e-8)
    assert fit.n_knots < first.n_knots


@pytest.mark.parametrize("sharpen", [{"polish": True}, {"reweight": 2}])
def test_sharpening_treats_awkward_series_as_if_alone(sharpen):
    frame = pd.DataFrame({"a": Y, "gaps": np.where(W < 1, np.nan, Y), "flat": 1.0, "none": np.nan})
    frame = frame.assign(line=np.arange(120) + 1e-3 * Y, two=pd.Series([1.0, 2]))
    out = frame.trend.l1(5, **sharpen)
    for key in frame:
        assert_allclose(out[key], frame[key].trend.l1(5, **sharpen), atol=1e-9)
    assert_allclose(out["line"], frame["line"].trend.l1(5), atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_knots_hold_just_inside_the_extension_interval_only(seed, order):
    y = walk(50, seed)
    fit = trend(y).fit.l1(4, order=order)
    lower, upper = fit.extension_interval()
    margin = 1e-4 * (upper - lower)

    def signed(result):
        return list(zip(result.knots["time"], np.sign(result.knots["change"]), strict=True))

    def holds(value):
        return signed(trend([*y, value]).fit.l1(4, order=order)) == signed(fit)

    assert lower <= fit.predict(50)[0] <= upper
    assert holds(lower + margin) and holds(upper - margin)
    assert not holds(lower - margin) and not holds(upper + margin)


def test_the_extension_interval_of_each_series():
    frame = pd.DataFrame({"a": Y, "b": kkb(120), "none": np.nan})
    limits = pd.concat(frame.trend.fit.l1(max_knots=3).extension_interval(), axis=1)
    for key in "ab":
        assert_allclose(limits.loc[key], frame[key].trend.fit.l1(max_knots=3).extension_interval())
    assert limits.loc["none"].isna().all()


@pytest.mark.parametrize("options", [{"polish": True}, {"loss": "absolute"}, {"one_sided": True}])
def test_other_models_have_no_extension_interval(options):
    with pytest.raises(TypeError, match="extension_interval"):
        trend(Y[:20]).fit.l1(1, **options).extension_interval()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lam": 1, "budget": 1}, "clash"),
        ({"max_knots": 1, "lam_ratio": 1}, "clash"),
        ({"max_knots": 1.5}, "whole number"),
        ({"max_knots": -1}, "max_knots"),
        ({"budget": np.nan}, "budget"),
        ({"budget": 0.1, "monotone": "increasing"}, "budget is below"),
        ({"max_knots": 0, "penalty_weights": {50: 0}}, "raise max_knots"),
        ({"lam": 1, "reweight": -1}, "reweight"),
        ({"lam": 1, "polish": True, "one_sided": True}, "clash with one_sided=True"),
    ],
)
def test_bad_targets_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        trend(Y).l1(**options)


@pytest.mark.parametrize("method", ["l1", "joint"])
@pytest.mark.parametrize("options", [{}, {"budget": 10}, {"max_knots": 4}])
def test_a_low_max_iter_does_not_mislead_the_search_for_lam(method, options):
    fit = getattr(pd.Series(walk(80)).trend.fit, method)
    with pytest.warns(ConvergenceWarning):
        capped = fit(max_iter=1, **options)
    assert capped.lam == fit(**options).lam


def test_reweight_from_an_unconverged_fit_warns():
    with pytest.warns(ConvergenceWarning):
        fit = pd.Series(walk(50, 5)).trend.fit.l1(
            5, slope_bounds=(-0.1, 0.1), reweight=1, max_iter=3
        )
    assert np.isfinite(fit.trend).all() and not fit.converged
