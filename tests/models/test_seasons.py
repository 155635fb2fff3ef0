"""Seasons follow the calendar, and what the data leave open about them is said."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from trendaccessor import trend
from trendaccessor._core.calibration import FALSE_CYCLE
from trendaccessor._hosts.base import Request
from trendaccessor._hosts.opening import open_host
from trendaccessor._hosts.time.seasons import read_seasons
from trendaccessor._models.seasons import chance_of_cycle

YEARS = range(2001, 2013)
DAYS = pd.date_range("2012", "2019-12-31")
HOLIDAYS = ["2020-01-20", "2020-05-25", "2020-11-26", "2020-12-25", "2021-07-05", "2022-04-15"]
OPEN_DAYS = pd.bdate_range("2020", "2022-12-31", freq="C", holidays=HOLIDAYS)


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def on_days(*days):
    """A day of 31 is the month's last."""
    months = pd.date_range("2001", "2012-12-31", freq="MS")
    return pd.DatetimeIndex([m.replace(day=min(d, m.days_in_month)) for m in months for d in days])


def every(days):
    starts = (pd.date_range(f"{year}-01-01", f"{year}-12-31", freq=f"{days}D") for year in YEARS)
    return pd.DatetimeIndex(np.concatenate(list(starts)))


def decimal_years(count, digits, offset=0.0):
    return pd.Index(np.round(2001 + (np.arange(12 * count) + offset) / count, digits), name="year")


def check_recovered(index, phases, period, **options):
    """A level and an arbitrary effect for each phase come back exactly."""
    codes, distinct = pd.factorize(np.asarray(phases))
    effects = noise(len(distinct))
    season = (effects - effects.mean())[codes]
    fit = pd.Series(5 + season, index).trend.decompose(1e4, period=period, **options)
    assert_allclose(fit.seasonal, season, atol=1e-7)
    assert_allclose(fit.trend, 5, atol=1e-7)


RESTARTING = {
    "dekads": (on_days(1, 11, 21), 36),
    "ends of dekads": (on_days(10, 20, 31), 36),
    "half months": (on_days(1, 16), 24),
    "six a month": (on_days(1, 6, 11, 16, 21, 26), 72),
    "a freq of half months": (pd.date_range("2001", periods=288, freq="SMS"), 24),
    "16 days": (every(16), 23),
    "7 days": (every(7), 53),
    "14 days": (every(14), 27),
    "8 days": (every(8), 46),
    "23 decimal years": (decimal_years(23, 2), 23),
    "24 decimal years": (decimal_years(24, 3), 24),
    "rounded mid-months": (decimal_years(12, 2, 0.5), 12),
    "rounded quarters": (decimal_years(4, 1), 4),
}


@pytest.mark.parametrize("grid", RESTARTING)
@pytest.mark.parametrize("spelling", ["count", "1Y", "yearly"])
def test_a_grid_that_restarts_each_year(grid, spelling):
    index, count = RESTARTING[grid]
    period, phases = count if spelling == "count" else spelling, np.arange(len(index)) % count
    check_recovered(index, phases, period)
    kept = np.random.default_rng(1).permutation(len(index))[: len(index) * 9 // 10]
    check_recovered(index[kept], phases[kept], period)


def test_a_count_means_the_year_though_winter_is_never_seen():
    index, phases = on_days(1, 11, 21), np.arange(432) % 36
    check_recovered(index[phases > 7], phases[phases > 7], 36)


def test_a_count_on_an_even_grid_stays_a_count():
    weeks = pd.date_range("2020", periods=130, freq="W")
    check_recovered(weeks, np.arange(130) % 52, 52)
    check_recovered(DAYS, np.arange(len(DAYS)) % 365, 365)


@pytest.mark.parametrize("period", [36, "1Y"])
def test_harmonics_on_composites_run_on_elapsed_time(period):
    index = on_days(1, 11, 21)
    season = np.sin(2 * np.pi * (index - index[0]).days / 365.2425)
    fit = pd.Series(season, index).trend.decompose(1e4, period=period, harmonics=2)
    assert_allclose(fit.seasonal, season, atol=1e-7)


@pytest.mark.parametrize(
    "days",
    [DAYS, DAYS.tz_localize("Asia/Tokyo"), DAYS.to_period(), DAYS[DAYS.day_of_week < 5], OPEN_DAYS],
)
def test_days_of_the_year_the_quarter_and_the_month(days):
    check_recovered(days, 100 * days.month + days.day, "1Y")
    check_recovered(days, 100 * (days.month % 3) + days.day, "quarterly")
    check_recovered(days, days.day, "1M")


def test_hours_share_their_day_of_the_month():
    hours = pd.date_range("2021", "2021-06-30", freq="6h", tz="America/New_York")
    check_recovered(hours, hours.day, "1M")


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "julian", "standard"])
def test_cf_calendars(calendar):
    days = xr.date_range("1999", periods=1900, calendar=calendar, use_cftime=True)
    check_recovered(days, 100 * days.month + days.day, "1Y")
    check_recovered(days, days.day, "1M")
    dekads = days[np.isin(days.day, (1, 11, 21))]
    check_recovered(dekads, 100 * dekads.month + dekads.day, 36)


@pytest.mark.parametrize(
    ("days", "period"),
    [
        *((OPEN_DAYS, period) for period in ("7D", "1W", "weekly", 5)),
        (OPEN_DAYS.tz_localize("Asia/Tokyo"), "7D"),
        (pd.DatetimeIndex(OPEN_DAYS.to_numpy()), "7D"),
        (DAYS[np.isin(DAYS.day_of_week, (0, 2, 4))], "7D"),
        (DAYS[::2], "7D"),
        (DAYS[::3], "7D"),
    ],
)
def test_weekdays(days, period):
    check_recovered(days, days.day_of_week, period)


def test_harmonics_of_a_working_week_with_holidays():
    check_recovered(OPEN_DAYS, OPEN_DAYS.day_of_week, "7D", harmonics=2)


def test_readings_at_uneven_hours():
    hours = pd.date_range("2021", periods=24 * 30, freq="h")
    hours = hours[np.isin(hours.hour, (6, 12, 14))]
    check_recovered(hours, hours.hour, "1D")


def test_readings_whose_hour_wanders_take_the_nearest_step():
    hours = np.column_stack([5 + (np.arange(60) + 1) % 6, np.full(60, 18)]).ravel()
    times = DAYS[:60].repeat(2) + pd.to_timedelta(hours, unit="h")
    check_recovered(times, hours == 18, "1D", unit="12h")


def test_a_period_of_millennia_is_refused():
    with pytest.raises(ValueError, match="limit of 2,000"):
        pd.Series(noise(60), DAYS[:60]).trend.decompose(1, period="4000Y")


def test_the_words_follow_the_clock_when_it_changes():
    hours = pd.date_range("2021-03-10", periods=24 * 35, freq="h", tz="Europe/Paris")
    check_recovered(hours, hours.hour, "daily")
    check_recovered(hours, 24 * hours.day_of_week + hours.hour, "weekly")
    check_recovered(hours, np.arange(len(hours)) % 24, "1D")


def test_weeks_drift_through_the_year_and_their_season_does_not():
    weeks = pd.date_range("1960", "2019", freq="W")
    season = np.sin(2 * np.pi * weeks.day_of_year / 365.25)
    fit = pd.Series(season, weeks).trend.decompose(1e6, period="1Y")
    assert fit.seasonal.round(9).nunique() == 52
    assert np.abs(fit.residual).max() < 2 * np.pi * 5 / 365  # the change over five days


def test_harmonics_of_the_month_follow_its_length():
    season = np.cos(2 * np.pi * (DAYS.day - 1) / DAYS.days_in_month)
    fit = pd.Series(season, DAYS).trend.decompose(1e4, period="1M", harmonics=1)
    assert_allclose(fit.seasonal, season, atol=1e-7)


@pytest.mark.parametrize("harmonics", [[3, 10], [None, 10], 10])
def test_each_period_has_its_own_harmonics(harmonics):
    t = np.arange(len(DAYS))
    week, year = np.array([3, 0, -1, 0, 1, -2, -1.0])[t % 7], np.sin(16 * np.pi * t / 365.2425)
    fit = pd.Series(week + year, DAYS).trend.decompose(
        1e4, period=["7D", "1Y"], harmonics=harmonics
    )
    assert_allclose(fit.seasons["7D"], week, atol=1e-7)
    assert_allclose(fit.seasons["1Y"], year, atol=1e-7)
    assert fit.dof == 2 + 6 + 20


def test_what_the_month_and_the_year_share_goes_to_the_month():
    month = 30.0 * (DAYS.day == 1)
    fit = pd.Series(month, DAYS).trend.decompose(1e4, period=["1Y", "1M"])
    assert_allclose(fit.residual, 0, atol=1e-7)
    assert np.ptp(fit.seasons["1M"]) > 29.5 and np.ptp(fit.seasons["1Y"]) < 1
    for period, phases in {"1M": DAYS.day, "1Y": 100 * DAYS.month + DAYS.day}.items():
        assert fit.seasons[period].groupby(phases).first().sum() == pytest.approx(0, abs=1e-7)


def test_working_hours_keep_their_daily_pattern_out_of_the_week():
    hours = pd.date_range("2021-01-04", periods=24 * 28, freq="h")
    hours = hours[(hours.hour >= 9) & (hours.hour < 17) & (hours.day_of_week < 5)]
    day, week = hours.hour - 12.5, hours.day_of_week - 2.0
    seasons = pd.Series(day + week, hours).trend.decompose(1e4, period=["1D", "7D"]).seasons
    assert_allclose(seasons["1D"], day, atol=1e-7)
    assert_allclose(seasons["7D"], week, atol=1e-7)


@pytest.mark.parametrize("options", [{"period": "1Y"}, {"period": "auto"}])
def test_each_group_is_read_as_if_alone(options):
    grids = [every(16), on_days(1, 11, 21), DAYS, pd.date_range("2001", periods=60, freq="MS")]
    parts = [pd.Series(np.sin(g.day_of_year / 58) + 0.1 * noise(len(g)), g) for g in grids]
    together = pd.concat(parts, keys=range(4)).trend.decompose(100, **options)
    for key, part in enumerate(parts):
        assert_allclose(
            together.seasonal[key], part.trend.decompose(100, **options).seasonal, 0, 1e-8
        )


def test_hours_that_are_never_seen_do_not_move_the_level():
    hours = pd.date_range("2021-01-04", periods=24 * 56, freq="h")
    seen = (hours.hour >= 9) & (hours.hour < 17)
    values = np.where(seen, 20 + np.array([-3, -1, 2, 5, 3, 0, -2, -4.0])[hours.hour % 8], np.nan)
    for series in (pd.Series(values, hours), pd.Series(values, hours).dropna()):
        with pytest.warns(UserWarning, match="never observed.*harmonics=None"):
            fit = series.trend.decompose(1e4, period="1D", harmonics=3)
        assert_allclose(fit.trend.dropna(), 20, atol=0.05)
        assert np.abs(fit.seasonal).max() < 6


def test_a_short_unseen_arc_is_bridged():
    season = np.sin(2 * np.pi * np.arange(120) / 12)
    fit = trend(np.where(np.arange(120) % 12 < 3, np.nan, 7 + season)).decompose(
        1e4, period=12, harmonics=2
    )
    assert_allclose(fit.trend[3:], 7, atol=1e-7)


@pytest.mark.parametrize(
    ("series", "options"),
    [
        (pd.Series(noise(12)), {"period": 12}),
        (pd.Series(noise(300), DAYS[:300]), {"period": "1Y", "harmonics": 2}),
        (pd.Series(noise(60)).where(np.arange(60) < 14), {"period": 12}),
        (pd.Series(noise(3000)).where(noise(3000, 1) > 2), {"period": 300}),
    ],
)
def test_too_few_cycles_are_pointed_out(series, options):
    with pytest.warns(UserWarning, match="do not repeat period=.* 1 of 1 series"):
        series.trend.decompose(100, **options)


@pytest.mark.statistical
def test_auto_finds_the_cycles_that_are_there():
    hours = pd.date_range("2021-01-04", periods=24 * 42, freq="h")
    day, week = np.sin(np.pi * hours.hour / 12), 1.0 * (hours.day_of_week > 4)
    year, weekend = np.cos(DAYS.day_of_year / 58.1), 1.0 * (DAYS.day_of_week > 4)
    composites = every(16)
    for index, signal, names in [
        (hours, day, {"daily"}),
        (hours, week, {"weekly"}),
        (hours, day + week, {"daily", "weekly"}),
        (DAYS, year, {"yearly"}),
        (DAYS, year + weekend, {"weekly", "yearly"}),
        (OPEN_DAYS, 1.0 * (OPEN_DAYS.day_of_week == 0), {"weekly"}),
        (composites, np.cos(composites.day_of_year / 58.1), {"yearly"}),
        (decimal_years(12, 3), np.arange(144) % 12 == 11, {"yearly"}),
    ]:
        values = np.asarray(signal) + np.linspace(0, 3, len(index)) + 0.15 * noise(len(index))
        fit = pd.Series(values, index).trend.decompose(1e4, period="auto")
        assert set(fit.seasons) == names
        assert fit.residual.std() < 0.17


@pytest.mark.statistical
@pytest.mark.parametrize("rho", [0, 0.7, 1])
@pytest.mark.parametrize("index", [on_days(1)[:60], every(16), OPEN_DAYS])
def test_auto_seldom_finds_a_cycle_in_noise(index, rho):
    t = np.linspace(0, 1, len(index))[:, None]
    values = lfilter([1], [1, -rho], noise((len(index), 4000)), axis=0) + 9 * t**2 + 5 * (t > 0.4)
    # The test alone is run, so that there can be enough series to measure so small a share.
    host = open_host(pd.DataFrame(values, index), Request())
    tests = [season.test for season in read_seasons(host.timeline, "auto", None, [])]
    (found,) = host.run(
        lambda batch: np.any([chance_of_cycle(batch, each) < FALSE_CYCLE for each in tests], axis=0)
    )
    assert tests and found.mean() <= 0.02


@pytest.mark.statistical
def test_auto_decides_for_each_cell_lazily_too_and_despite_a_wild_value():
    values = 0.2 * noise((96, 4)) + np.sin(np.pi * np.arange(96) / 6)[:, None] * [0, 1, 0, 1]
    values[40, 2:] = -1e6
    cube = xr.DataArray(values, {"time": on_days(1)[:96]}, ("time", "x"))
    eager, lazy = (c.trend.decompose(50, period="auto").seasonal for c in (cube, cube.chunk(x=1)))
    assert (eager != 0).any("time").values.tolist() == [False, True, False, True]
    assert_array_equal(eager, lazy)


def test_auto_needs_dates_and_two_cycles():
    with pytest.warns(UserWarning, match="no dates"):
        assert trend(noise(50)).decompose(10, period="auto").seasonal is None
    short = pd.Series(np.sin(np.pi * np.arange(20) / 6), on_days(1)[:20])
    assert short.trend.decompose(10, period="auto").seasonal is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": [3, 4], "harmonics": [1]}, "1 counts for 2 periods"),
        ({"period": [3, 12], "harmonics": [2, 2]}, "too few"),
        ({"period": "auto", "harmonics": [1]}, "one number"),
        ({"period": ["auto", 4]}, "not a duration"),
    ],
)
def test_bad_harmonics(options, message):
    with pytest.raises(ValueError, match=message):
        pd.Series(noise(60), DAYS[:60]).trend.decompose(1, **options)
