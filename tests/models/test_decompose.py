"""Decomposition and robust trends, as a user calls them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from oracles import composite_by_cvxpy
from signals import daily_metric, noise, walk

from trendaccessor import ConvergenceWarning, trend

SIX = np.array([3.0, 1, -2, -4, 0, 2])


def test_a_gap_leaves_trend_and_season_whole():
    line, season = 0.5 * np.arange(24), np.tile([2.0, -1, -3, 2], 6)
    fit = trend(np.where(np.arange(24) == 9, np.nan, line + season)).decompose(10, period=4)
    assert_allclose(fit.trend, line, atol=1e-9)
    assert_allclose(fit.seasonal, season, atol=1e-9)
    assert np.flatnonzero(np.isnan(fit.residual)).tolist() == [9]
    assert fit.spikes is fit.shifts is fit.regression is fit.coefficients is None


@pytest.mark.parametrize(
    "options", [{"lam": 100, "spikes": 0.1, "shifts": 0.3}, {"spikes": "auto", "shifts": "auto"}]
)
def test_one_shift_one_spike_and_the_season_intact(options):
    t = np.arange(60)
    fit = trend(SIX[t % 6] + 50 * (t >= 30) + 40 * (t == 12)).decompose(period=6, **options)
    assert np.flatnonzero(fit.spikes).tolist() == [12]
    assert np.flatnonzero(np.diff(fit.shifts, prepend=0)).tolist() == [30]
    assert_allclose([fit.spikes[12], fit.shifts[-1]], [40, 50], atol=0.3)
    assert_allclose(fit.seasonal, SIX[t % 6], atol=0.05)


def test_components_add_up_and_are_exactly_sparse():
    y, x = daily_metric(400), noise(400, 5)
    fit = trend(y + 2 * x).decompose(300, period=7, spikes=3, shifts=15, regressors=x)
    table = fit.to_frame()
    assert list(table)[1:] == ["trend", "seasonal", "spikes", "shifts", "regression", "residual"]
    assert_allclose(table.iloc[:, 1:].sum(axis=1), table["observed"], atol=1e-10)
    assert_array_equal(fit.spikes != 0, np.abs(fit.residual) > 3 - 1e-7)
    sums = np.cumsum(fit.residual)[:-1]
    assert_array_equal(np.diff(fit.shifts) != 0, np.abs(sums) > 15 - 1e-6)
    assert_allclose(fit.regression, fit.coefficients["x0"] * x, atol=1e-10)


def test_a_duration_is_a_period_and_the_phase_comes_from_the_time():
    season = noise(96) - noise(96).mean()
    series = pd.Series(np.tile(season, 3), pd.date_range("2024-01-01", periods=288, freq="15min"))
    for own in (series, series.drop(series.index[100:107]).sample(frac=1, random_state=0)):
        assert_allclose(own.trend.decompose(10, period="1D").seasonal, own, atol=1e-8)
    months = pd.Series(np.tile(SIX, 6), pd.date_range("2020-01-31", periods=36, freq="ME"))
    assert_allclose(months.trend.decompose(10, period="1Y").seasonal, months, atol=1e-8)


def test_a_phase_that_is_never_seen_cannot_lift_a_bounded_trend():
    t = np.flatnonzero(np.arange(70) % 7 < 5)
    fit = trend(t % 7 - 5.0).decompose(3, time=t, unit=1, period=7, bounds=(0, None))
    assert_allclose(fit.seasonal, t % 7 - 2, atol=1e-9)
    assert_allclose(fit.trend, 0, atol=1e-9)


def test_regressors_that_repeat_a_constrained_trend_are_named():
    t = np.arange(70.0)
    with pytest.warns(ConvergenceWarning, match="regressors that repeat the trend"):
        trend(np.sin(t / 9)).decompose(3, regressors=t[:, None], monotone="increasing")


def test_a_fractional_period_takes_harmonics():
    angle = 2 * np.pi * np.arange(1100) / 365.25
    season = np.sin(angle) + 0.3 * np.cos(3 * angle)
    series = pd.Series(season + angle, pd.date_range("2020", periods=1100))
    fit = series.trend.decompose(1e4, period=365.25, harmonics=3)
    assert_allclose(fit.seasonal, season, atol=1e-8)


def test_of_nested_periods_the_shorter_takes_what_both_could():
    t, short = np.arange(72), np.array([1.0, 2, -3])
    long = np.array([1.0, -2, 4, -1, 2, -4])
    fit = trend(short[t % 3] + long[t % 6] + t).decompose(10, period=[6, 3])
    assert_allclose(fit.seasons[3], short[t % 3], atol=1e-7)
    assert_allclose(fit.seasons[6], long[t % 6], atol=1e-7)
    assert_allclose(fit.seasonal, fit.seasons[3] + fit.seasons[6])


def test_five_years_of_hours_take_memory_linear_in_their_length():
    n = 5 * 8760
    season = np.sin(np.arange(n) * np.pi / 12)
    y = season + 0.1 * noise(n)
    tracemalloc.start()
    fit = trend(y).decompose(1e4, period=24)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * n
    assert_allclose(fit.seasonal, season, atol=0.01)


def test_lags_and_regressors_reach_the_optimum_of_cvxpy():
    frame = pd.DataFrame({"y": walk(90), "price": noise(90, 1)})
    columns = np.column_stack([frame["price"], frame["y"].shift(1), frame["y"].shift(2)])[2:]
    fit = frame.trend.decompose(20, regressors="price", ar=2)
    expected = composite_by_cvxpy(walk(90)[2:], np.arange(88), np.ones(88), 20, regressors=columns)
    assert fit.objective["y"] == pytest.approx(expected, rel=1e-7)
    coefficients = fit.coefficients.loc["y", ["price", "ar1", "ar2"]]
    assert_allclose(fit.regression["y"][2:], columns @ coefficients, atol=1e-9)
    assert fit.trend["price"].equals(frame["price"])


def test_coefficients_are_labelled_on_every_host():
    x = noise(30)
    wide = pd.DataFrame({"a": 2 * x + np.arange(30), "b": -3 * x})
    long = wide.melt(var_name="id").assign(x=np.tile(x, 2))
    cube = xr.DataArray(wide.to_numpy(), {"id": ["a", "b"], "x": ("time", x)}, ("time", "id"))
    for obj, options in [
        (wide, {"regressors": pd.Series(x, name="x")}),
        (long, {"regressors": ["x"], "by": "id"}),
        (long.groupby("id")["value"], {"regressors": "x"}),
    ]:
        found = obj.trend.decompose(5, **options).coefficients
        assert_allclose(np.ravel(found.loc[["a", "b"], "x"]), [2, -3])
    for obj in (cube, cube.chunk(id=1)):
        found = obj.trend.decompose(5, regressors="x", dim="time")
        assert_allclose(found.coefficients.sel(coefficient="x"), [2, -3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 10**9}, "limit of 2,000"),
        ({"period": [1500, 501]}, "limit of 2,000"),
        ({"ar": 10**9}, "limit of 2,000"),
        ({"period": 1e10, "harmonics": 10**9}, "limit of 2,000"),
        ({"order": 5}, "from 1 to 4"),
        ({"period": 7.5}, "harmonics="),
        ({"period": 1}, "at least 2"),
        ({"period": [4, 4]}, "twice"),
        ({"period": [2, 2]}, "twice"),
        ({"period": [4], "harmonics": [3]}, "too few"),
        ({"harmonics": 2}, "need period="),
        ({"drift": 1}, "needs lam1"),
        ({"regressors": [pd.Series(noise(20), name="x")] * 2}, "repeated names"),
        ({"spikes": -1}, "spikes"),
        ({"regressors": [np.inf] * 20}, "regressor"),
        ({"lam1": 1, "drift": np.inf}, "drift must be a finite number"),
    ],
)
def test_limits_and_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        trend(walk(20)).decompose(1, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lam1": 1, "drift": "up"}, "drift must be a finite number"),
        ({"regressors": np.ones((20, 2, 2))}, r"or a \(rows, columns\) array"),
    ],
)
def test_options_of_the_wrong_type_are_refused(options, message):
    with pytest.raises(TypeError, match=message):
        trend(walk(20)).decompose(1, **options)


def test_an_end_point_can_be_an_outlier_of_a_flat_series():
    assert_allclose(trend([100.0] + [1.0] * 29).robust(), 1, atol=1e-3)


@pytest.mark.parametrize("loss", [{}, {"loss": "absolute"}, {"loss": "quantile", "q": 0.8}])
def test_defaults_from_the_noise_do_not_depend_on_the_units(loss):
    """A loss of constant slope has many best trends, so it is the objective that must scale."""
    small, large = trend(daily_metric(100)), trend(1e3 * daily_metric(100))
    growth = 1e3 if loss else 1e6
    for run in (
        lambda own: own.fit.robust(**loss),
        lambda own: own.decompose(1e12, shifts="auto", **loss),
    ):
        assert run(large).objective == pytest.approx(growth * run(small).objective, rel=1e-7)


def test_a_monotone_trend_at_lam_zero_is_isotonic_regression():
    out = trend([0, 1, 3, 2, 5, 5, 4, 8]).l1(0, monotone="increasing")
    assert_allclose(out, [0, 1, 2.5, 2.5, 14 / 3, 14 / 3, 14 / 3, 8], atol=1e-9)


def nab(data, name):
    return pd.read_csv(data / f"nab_{name}.csv", index_col=0, parse_dates=True)["value"]


def test_the_level_shift_of_a_database_server(data):
    fit = nab(data, "rds_cpu_utilization_cc0c53").trend.decompose(spikes="auto", shifts="auto")
    jumps = fit.shifts.diff()
    assert str(jumps.abs().idxmax().date()) == "2014-02-25"
    assert jumps["2014-02-25"].sum() == pytest.approx(8.5, abs=1)


def test_the_days_and_weeks_of_taxi_rides(data):
    rides = nab(data, "nyc_taxi")
    fit = rides.trend.decompose(1e8, period=["1D", "7D"])
    hours, days = rides.index.hour, rides.index.day_of_week
    daily, weekly = fit.seasons["1D"].groupby(hours).mean(), fit.seasons["7D"].groupby(days).mean()
    assert (daily.idxmin(), daily.idxmax()) == (5, 19)
    assert (weekly.idxmin(), weekly.idxmax()) == (0, 5)
    assert fit.residual.var() < 0.15 * rides.var()


def test_an_infinite_regressor_is_named():
    columns = {"sun": np.ones(9), "{rain}": np.where(np.arange(9) == 4, np.inf, 0)}
    with pytest.raises(ValueError, match=r"regressor '\{rain\}' is infinite at 4"):
        trend(np.arange(9.0)).decompose(1, regressors=columns)
