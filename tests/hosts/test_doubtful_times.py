"""Durations, and times that are easily misread: each is read rightly or pointed out."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from signals import walk

import trendaccessor

LINE = np.arange(36.0)


@pytest.mark.parametrize(
    ("given", "same"),
    [
        *[("P1M", "1M"), ("P1Y", "1Y"), ("P1Y6M", "18M"), ("P0.5Y", "6M"), ("P2W", "14D")],
        *[("PT15M", "15min"), ("P1DT12H", "36h"), ("PT0,5S", "500ms"), ("P0Y1M0DT0H0M0S", "1M")],
        *[("yearly", "1Y"), ("Annual", "1Y"), ("semi-annual", "6M"), ("quarterly", "3M")],
        *[("monthly", "1M"), ("weekly", "7D"), ("daily", "1D"), ("hourly", "1h")],
        *[
            (np.timedelta64(2, "Y"), "24M"),
            (pd.DateOffset(days=3), "3D"),
            (2 * pd.DateOffset(), "2D"),
        ],
    ],
)
def test_iso_durations_and_words(given, same):
    fit = pd.Series(LINE, pd.date_range("2020", periods=36, freq="MS")).trend.fit.l1(1)
    assert_allclose(fit.slope(per=given), fit.slope(per=same), rtol=1e-14)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("P1M2D", "mixes months"),
        ("P0D", "positive"),
        ("biweekly", "not a"),
        (pd.DateOffset(months=1, days=2), "mixes months"),
        (pd.DateOffset(day=15), "unit=.*not a duration"),
        (np.timedelta64("NaT", "s"), "positive"),
    ],
)
def test_unclear_durations_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        pd.Series(LINE, pd.date_range("2020", periods=36)).trend.l1(1, unit=given)


def test_a_list_is_no_duration():
    with pytest.raises(TypeError, match="unit must be a number or a duration"):
        pd.Series(LINE, pd.date_range("2020", periods=36)).trend.l1(1, unit=["1D"])


@pytest.mark.parametrize("spell", [datetime.datetime.fromisoformat, str])
@pytest.mark.parametrize("freq", ["B", "D", "W", "MS", "h"])
def test_changing_offsets_count_as_their_zone_does(freq, spell):
    zones = {"Europe/Paris": "2021-03-27 17:30", "America/New_York": "2021-03-13 16:00"}
    rows = [
        (zone, spell(time.isoformat()), y)
        for zone, start in zones.items()
        for y, time in enumerate(pd.date_range(start, periods=36, freq=freq, tz=zone))
    ]
    table = pd.DataFrame([*rows, ("Europe/Paris", None, 5)], columns=["id", "t", "y"])
    out = table.trend.hp(1e4, by="id", time="t")["y"]
    assert_allclose(out, [*LINE, *LINE, np.nan], atol=1e-8)


def in_bursts(every, size, apart, count=40):
    starts = pd.date_range("2021-01-04 09:30", periods=count, freq=every)
    return starts.repeat(size) + np.tile(np.arange(size), count) * pd.Timedelta(apart)


@pytest.mark.parametrize(
    "times",
    [
        in_bursts("5D", 2, "14s"),
        in_bursts("5D", 2, "100min"),
        in_bursts("h", 10, "1s"),
        in_bursts("D", 3, "1min") - pd.Timestamp("2021"),
        pd.Index((np.arange(80) // 2) * 3600.0 + np.arange(80) % 2),
    ],
)
def test_bursts_are_pointed_out(times):
    series = pd.Series(walk(len(times)), times)
    panel = pd.concat({"even": series.iloc[:1], "bursts": series})
    for obj in (series, panel):
        with pytest.warns(UserWarning, match="bursts.*unit="):
            obj.trend.whittaker(100)
    series.trend.whittaker(100, unit=series.index[-1] - series.index[-3])


@pytest.mark.parametrize(
    "times",
    [
        in_bursts("B", 390, "1min", 10),
        in_bursts("B", 13, "30min"),
        in_bursts("YS", 90, "1D", 10),
        in_bursts("YS", 3, "30D"),
        in_bursts("16D", 2, "1D"),
        in_bursts("1000D", 5, "1h", 2),
        np.geomspace(1e-4, 1e4, 60),
        np.random.default_rng(0).exponential(size=500).cumsum(),
    ],
)
def test_nights_winters_and_uneven_times_are_not_bursts(times):
    assert pd.Series(1.0, times).trend.whittaker(100).notna().all()


WEEKS = pd.date_range("2019-10-07", periods=120, freq="W-MON")
SUMMERS = WEEKS[WEEKS.quarter.isin([2, 3])]


@pytest.mark.parametrize(
    ("times", "spelled"),
    [
        (WEEKS.strftime("%G%V").astype(int), "YYYYWW"),
        (WEEKS[10:16].strftime("%G%V"), "YYYYWW"),
        (WEEKS.strftime("%Y%W").astype(float), "YYYYWW"),
        (SUMMERS.strftime("%G%V").astype(int), "YYYYWW"),
        (WEEKS.strftime("%G.%V").astype(float), "year.week"),
        (WEEKS.strftime("%Y%j").astype(int), "YYYYDDD"),
        (pd.period_range("2019", periods=9, freq="Q").strftime("%Y%q").astype(int), "YYYYQ"),
        (np.add.outer([201900, 202000], range(1, 14)).ravel(), "YYYYMM, with a month 0 or 13"),
    ],
)
def test_a_year_and_a_count_are_pointed_out(times, spelled):
    with pytest.warns(UserWarning, match=f"look like {spelled}"):
        trendaccessor.trend(walk(len(times))).l1(1, time=times)


@pytest.mark.parametrize("start", [202101, 20001, 44197, 2001001])
@pytest.mark.parametrize(("count", "step"), [(12, 1), (400, 1), (400, 7), (40, 10), (40, 50)])
def test_even_numbers_and_the_first_weeks_of_a_year_stay_numbers(start, count, step):
    index = pd.Index(start + step * np.arange(count), name="week")
    assert pd.Series(walk(count), index).trend.fit.l1(1).unit == step


@pytest.mark.parametrize(("week", "placed"), [("W99", False), ("W53", True), ("W00", True)])
def test_a_week_that_does_not_exist_is_named(week, placed):
    series = pd.Series(1.0, ["2019-W50", "2019-W51", "2019-W52", f"2019-{week}"])
    with pytest.warns(UserWarning, match=f"'2019-{week}' is not an ISO week"):
        assert series.trend.l1(1).notna().tolist() == [True, True, True, placed]
    with pytest.raises(ValueError, match="week that does not exist"):
        series.iloc[:3].trend.fit.l1(1).predict(f"2019-{week}")


@pytest.mark.parametrize(
    "spelling", ["{}-{:02}", "{}/{:02}", "{}\u2013{:02}", "{}-20{:02}", "{}{:02}"]
)
@pytest.mark.parametrize("years", [[2001, 2002, 2003, 2005, 2011], [2019, 2008, 2009, 2010]])
def test_fiscal_years_are_years(spelling, years):
    labels = [spelling.format(year, year % 100 + 1) for year in years]
    fit = pd.Series([*years, 0], [*labels, None]).trend.fit.hp()
    assert fit.lam == 100
    assert_allclose(fit.slope(per="decade"), [10] * len(years) + [np.nan])


def test_months_that_start_like_a_fiscal_year_are_months():
    assert pd.Series(LINE[:3], ["2001-02", "2001-03", "2001-04"]).trend.fit.hp().lam == 14400


@pytest.mark.parametrize("labels", [["FY23", "FY22", "FY21"], [True, False, True], ["a", "b", 3.5]])
def test_a_time_that_cannot_be_read_is_named(labels):
    table = pd.DataFrame({"fy": labels, "v": [3.0, 2, 1]})
    cube = xr.DataArray(table["v"].to_numpy(), {"fy": ("row", table["fy"].to_numpy())}, "row")
    for obj in (table, table.set_index("fy")["v"], cube):
        with pytest.warns(UserWarning, match="time='fy'.*own order.*unit='row'"):
            obj.trend.l1(1, time="fy")
        obj.trend.l1(1, time="fy", unit="row")
    assert_allclose(cube.swap_dims(row="fy").trend.l1(1), [3, 2, 1])
