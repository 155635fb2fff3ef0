"""The Poisson loss, against cvxpy and the conditions that its optimum must meet."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from families import COUNTS, HELD_OUT, count_regret
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import composite_by_cvxpy, difference_matrix, l1_dual

from trendaccessor import ConvergenceWarning, trend

DAYS = pd.date_range("2021-01-04", periods=140, name="day")


def draw(seed, n=60, level=8.0):
    """Counts with gaps and a run of zeros, at uneven times that may repeat, with weights."""
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.choice([0, 1, 1, 1, 2, 5], n)).astype(float)
    exposure, w = rng.uniform(0.3, 3, n), rng.uniform(0.2, 2, n)
    y = rng.poisson(level * exposure * np.exp(np.sin(t / 9))).astype(float)
    y[20:28], y[rng.choice(np.arange(2, n - 2), 6)] = 0, np.nan
    return y, t - t[0], w, exposure


def wave(level=200.0, seed=0):
    """An epidemic between long runs of zeros, with a weekday effect."""
    mean = level * np.exp(-(((np.arange(140) - 70) / 12) ** 2))
    factors = np.tile([1.4, 1.2, 1.1, 1.1, 1.2, 0.6, 0.4], 20)
    return pd.Series(np.random.default_rng(seed).poisson(mean * factors), DAYS), mean, factors


MODELS = [
    ("tv", {}),
    ("l1", {}),
    ("l1", {"order": 3}),
    ("l1", {"monotone": "decreasing"}),
    ("l1", {"slope_bounds": (-0.05, 0.02)}),
    ("decompose", {"period": 4}),
    ("decompose", {"period": 9.5, "harmonics": 2, "lam1": 2.0}),
    ("decompose", {"period": 4, "seasonal_l2": 30.0}),
    ("decompose", {"spikes": 4.0, "shifts": 9.0}),
    ("decompose", {"regressors": np.random.default_rng(1).normal(size=(60, 2))}),
]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("method", "options"), MODELS)
def test_the_optimum_is_that_of_cvxpy(method, options, seed):
    (y, t, w, exposure), lam = draw(seed, level=[8, 0.5, 300][seed]), [6.0, 0.8, 400.0][seed]
    given = {"loss": "poisson", "exposure": exposure} | options
    fit = getattr(trend(y).fit, method)(lam, time=t, unit=1, weights=w, **given)
    given |= {"order": 1} if method == "tv" else {}
    best = composite_by_cvxpy(np.nan_to_num(y), t, w * ~np.isnan(y), lam, **given)
    assert fit.converged and fit.objective == pytest.approx(best, rel=1e-7)
    assert np.nansum(w * (y - fit.fitted)) == pytest.approx(0, abs=1e-7 * np.nansum(y))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_objective_is_that_of_the_trend(order):
    y, t, w, exposure = draw(4)
    fit = trend(y).fit.l1(
        5, order=order, loss="poisson", time=t, unit=1, weights=w, exposure=exposure
    )
    times, first = np.unique(t, return_index=True)
    bends = np.abs(difference_matrix(times, order) @ np.log(fit.trend[first])).sum()
    assert_allclose(fit.fitted, fit.trend * exposure)
    loss = np.nansum(w * (fit.fitted - y * np.log(fit.fitted)))
    assert fit.objective == pytest.approx(loss + 5 * bends, rel=1e-10)
    assert_allclose(fit.residual, y / fit.fitted)


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 2, 7, 1000, 10**7]), min_size=3, max_size=40),
    st.sampled_from([1, 2]),
    st.sampled_from([1e-3, 0.5, 30, 1e4, 1e12]),
)
def test_any_counts_meet_the_optimality_conditions(counts, order, lam):
    y = np.array(counts, float)
    fit = trend(y).fit.l1(lam, order=order, loss="poisson")
    nu, leftovers = l1_dual(y, fit.trend, order=order)
    slack = 1e-6 * y.sum() * len(y)
    assert fit.converged and (fit.trend >= 0).all()
    assert np.abs(leftovers).max() <= slack and np.abs(nu).max() <= lam + slack


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("place", [0, 30, 59])
def test_one_count_among_zeros(order, place):
    y = 50.0 * (np.arange(60) == place)
    fit = trend(y).fit.l1(3, order=order, loss="poisson")
    assert fit.converged and fit.trend.sum() == pytest.approx(50) and fit.trend.argmax() == place


def test_zeros_alone_have_the_trend_zero():
    zeros = pd.Series(0.0, DAYS)
    for fit in (
        zeros.trend.fit.l1(loss="poisson"),
        zeros.trend.decompose(period=7, loss="poisson"),
    ):
        assert (fit.trend == 0).all() and (fit.residual == 1).all() and (fit.slope() == 0).all()
    assert_allclose(zeros.trend.l1(1, loss="poisson", bounds=(2, None)), 2)


def test_the_weekday_effect_multiplies_and_the_trend_keeps_the_total():
    counts, mean, factors = wave(2000)
    fit = counts.trend.decompose(period="1W", loss="poisson")
    assert_allclose(fit.seasonal, factors, rtol=0.05)
    assert_allclose([fit.trend.sum(), fit.fitted.sum()], counts.sum())
    assert np.abs(fit.trend - mean).max() < 0.06 * mean.max() and (fit.trend >= 0).all()
    assert_allclose(fit.predict(DAYS, full=True), fit.fitted, rtol=1e-9)


def test_a_weekday_with_no_reports_leaves_the_trend_at_the_weekly_mean():
    counts = pd.Series(np.tile([20.0, 10, 10, 10, 20, 0, 0], 20), DAYS)
    fit = counts.trend.decompose(100, period="1W", loss="poisson")
    assert fit.converged
    assert_allclose(fit.trend, 10, rtol=1e-6)
    assert_allclose(fit.fitted, counts, atol=1e-6)


def test_growth_is_reported_in_percent():
    counts = pd.Series(100 * 1.05 ** np.minimum(np.arange(140), 60), DAYS)
    fit = counts.trend.fit.l1(10, loss="poisson", polish=True, per="1W")
    assert_allclose(fit.segments["percent"].iloc[[0, -1]], [100 * (1.05**7 - 1), 0], atol=1e-6)


def test_bounds_are_in_the_units_of_the_counts():
    x = wave()[0].trend.l1(20, loss="poisson", bounds=(1, 100))
    assert_allclose([x.min(), x.max()], [1, 100])


@pytest.mark.parametrize("method", ["l1", "tv", "decompose"])
def test_lam_ratio_is_a_share_of_the_least_lam_with_no_knot(method):
    options = {"loss": "poisson"} | ({"period": 7} if method == "decompose" else {})
    fit = getattr(wave()[0].trend.fit, method)
    assert fit(lam_ratio=1.0001, **options).n_knots == 0 < fit(lam_ratio=0.999, **options).n_knots
    assert 0 < fit(max_knots=3, **options).n_knots <= 3


def test_one_sided_values_are_the_ends_of_their_windows():
    counts = wave()[0]
    fit = counts.trend.fit.l1(10, loss="poisson", one_sided=True, window=21)
    ends = [
        counts[max(i - 20, 0) : i + 1].trend.l1(10, loss="poisson").iloc[-1] for i in range(140)
    ]
    assert fit.converged
    assert_allclose(fit.trend, ends, rtol=1e-6, atol=1e-6)


def test_a_one_sided_fit_with_an_exposure_has_rates_and_no_objective():
    counts, people = wave()[0][:30], np.linspace(1e3, 3e3, 30)
    fit = counts.trend.fit.l1(10, loss="poisson", exposure=people, one_sided=True)
    whole = counts.trend.l1(10, loss="poisson", exposure=people)
    assert fit.trend.iloc[-1] == pytest.approx(whole.iloc[-1], rel=1e-6)
    assert fit.objective is None


def test_an_exposure_by_name_and_rows_without_one():
    counts, people = wave()[0], np.linspace(1e3, 3e3, 140)
    people[5], people[60] = 0, np.nan
    frame = pd.DataFrame({"cases": counts, "people": people})
    rates = frame.trend.l1(5, loss="poisson", exposure="people")["cases"]
    kept = counts.where(people > 0).trend.l1(5, loss="poisson", exposure=np.fmax(people, 1))
    assert_allclose(rates, kept, rtol=1e-8)
    cube = (
        xr.Dataset.from_dataframe(frame).chunk().trend.fit.l1(5, loss="poisson", exposure="people")
    )
    assert_allclose(cube.trend["cases"], rates)
    assert_allclose(cube.fitted["cases"], rates * people)
    assert cube.plot().axes[0].get_lines()[0].get_label() == "data / exposure"


def test_the_default_does_not_depend_on_the_units_of_the_exposure():
    counts, people = wave()[0], np.linspace(1, 3, 140)
    one, million = (counts.trend.fit.l1(loss="poisson", exposure=k * people) for k in (1, 1e6))
    assert_allclose(million.fitted, one.fitted, rtol=1e-6, atol=1e-9)


def test_too_few_steps_warn_and_give_a_true_bound():
    counts = wave()[0]
    with pytest.warns(ConvergenceWarning):
        rough = counts.trend.fit.l1(10, loss="poisson", max_iter=3)
    exact = counts.trend.fit.l1(10, loss="poisson")
    least = (counts - counts * np.log(counts.clip(lower=1))).sum()
    assert 0 < rough.objective - exact.objective <= rough.gap * (rough.objective - least)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("l1", {"log": True}, "log=True clashes"),
        ("l1", {"exposure": -1}, "exposure is negative"),
        ("l1", {"exposure": 0}, "exposure of 0 at 1"),
        ("l1", {"bounds": (None, 0)}, "the trend is positive"),
        ("l1", {"delta": 1}, "delta clashes"),
        ("l1", {"loss": None, "exposure": 2}, "exposure= needs loss='poisson'"),
        ("decompose", {"ar": 1}, "ar clashes"),
        ("robust", {}, "is for l1, tv and decompose"),
        ("whittaker", {}, "is for l1, tv and decompose"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(method, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(trend([0.0, 1, 2, 3]), method)(1, **{"loss": "poisson"} | options)


def test_a_negative_count_is_refused_with_its_place_unless_it_has_no_weight():
    counts = pd.Series([3.0, -1, 2, 5], DAYS[:4])
    with pytest.raises(ValueError, match=r"negative value at 2021-01-05.*clip"):
        counts.trend.tv(1, loss="poisson")
    ignored = counts.trend.tv(1, loss="poisson", weights=counts > 0)
    assert_array_equal(ignored, counts.where(counts > 0).trend.tv(1, loss="poisson"))


@pytest.mark.statistical
@pytest.mark.parametrize("noise", COUNTS)
def test_the_default_lam_allows_for_overdispersion(noise):
    cases = [(shape, level) for shape in HELD_OUT.shapes for level in (3, 500)]
    assert np.mean([count_regret(HELD_OUT, shape, noise, 300, m) for shape, m in cases]) < 1.5


def test_real_epidemics(data):
    daily = pd.read_csv(data / "covid_confirmed_wide.csv", index_col=0).T.diff()[1:].clip(lower=0)
    daily.index = pd.to_datetime(daily.index, format="%m/%d/%Y")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = daily.trend.decompose(period="1W", loss="poisson")
    assert_allclose(fit.fitted.sum(), daily.sum(), rtol=1e-8)
    ours, seen = (x.rolling(21, center=True, min_periods=1).mean() for x in (fit.trend, daily))
    assert (((ours - seen) ** 2).mean() / seen.var() > 0.2).sum() <= 2


def test_a_rate_has_not_the_units_of_its_counts():
    counts = xr.DataArray([3.0, 5, 4, 9, 7], dims="time", attrs={"units": "people"})
    options = {"lam": 1, "loss": "poisson", "exposure": np.full(5, 1e4)}
    fit = counts.trend.fit.l1(**options)
    assert counts.trend.l1(**options).attrs == fit.trend.attrs == fit.predict([7]).attrs == {}
    assert fit.fitted.attrs == counts.attrs
    assert fit.plot().axes[0].get_ylabel() == "people / exposure"
