"""Times and units given back to a fit are read as the fitted ones were."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from signals import walk

N = 20
LINE, Y = np.arange(N) * 1.0, walk(N)


def dates(start, freq, **options):
    return pd.date_range(start, periods=N, freq=freq, **options)


def periods(start, freq):
    return pd.period_range(start, periods=N, freq=freq)


def cf(freq, calendar):
    return xr.date_range("2000", periods=N, freq=freq, calendar=calendar, use_cftime=True)


def at_offsets(index):
    times = [datetime.datetime.fromisoformat(time.isoformat()) for time in index]
    return pd.Index(times, dtype=object)


DAYS, PARIS = dates("2021-01-25", "D"), dates("2021-03-15", "B", tz="Europe/Paris")
FISCAL = pd.Index([f"{year}/{(year + 1) % 100:02}" for year in range(1995, 1995 + N)])

# The index; a label and its row; a label beyond the data and its row.
CASES = {
    "fiscal quarters": (periods("2020Q1", "Q-MAR"), "2021Q1", 4, "Q2 2026", 25),
    "fiscal quarters by date": (periods("2020Q1", "Q-MAR"), "2020-05-15", 4, "2026:2", 25),
    "fiscal quarters, rare": (periods("2020Q1", "Q-MAR"), "1Q2021", 4, "2Q26", 25),
    "fiscal years": (periods("2000", "Y-JUN"), "2004", 4, "2025", 25),
    "months": (periods("2020-01", "M"), "May 2020", 4, "2022-02-10", 25),
    "weeks": (periods("2021-01-04", "W"), "2021-02-01/2021-02-07", 4, "2021-W26", 25),
    "hours": (periods("2021-01-04", "h"), "2021-01-04 04:00", 4, "2021-01-05 01:30", 25),
    "month ends": (dates("2020", "ME"), "2020-05", 4, "2022-02", 25),
    "month ends, no freq": (pd.Index(dates("2020", "ME").date), "May 2020", 4, "2022-02", 25),
    "business months": (dates("2020", "BME"), "2020-05", 4, "2022-04", 27),
    "mid-months": (dates("2020", "MS") + pd.Timedelta("350h"), "2020-05", 4, "2022-02", 25),
    "zoned months": (dates("2020", "ME", tz="Asia/Tokyo"), "2020-05", 4, "2022-02", 25),
    "quarter ends": (dates("2020", "QE"), "2021Q1", 4, "2026Q2", 25),
    "fiscal quarter ends": (dates("2019-06", "QE-MAR"), "2021Q1", 4, "2026Q2", 25),
    "year ends": (dates("2000", "YE"), "2004", 4, "2025", 25),
    "day first": (DAYS.strftime("%d/%m/%Y"), "2/2/2021", 8, "01/03/2021", 35),
    "day first, unpadded": (DAYS.strftime("%d.%m.%Y"), "1.2.2021", 7, "1.3.2021", 35),
    "month first": (DAYS.strftime("%m/%d/%Y"), "02/01/2021", 7, "03/01/2021", 35),
    "date objects": (pd.Index(DAYS.date), DAYS.date[7], 7, datetime.date(2021, 3, 1), 35),
    "yyyymmdd": (DAYS.strftime("%Y%m%d").astype(int), 20210201, 7, "20210301", 35),
    "zoned": (PARIS, datetime.date(2021, 3, 30), 11, "2021-04-19", 25),
    "offsets": (at_offsets(PARIS), at_offsets(PARIS)[11], 11, "2021-04-19", 25),
    "offsets by text": (at_offsets(PARIS), "2021-03-16", 1, "2021-11-01 00:00+01:00", 165),
    "text offsets": (PARIS.astype(str), PARIS[11], 11, "2021-04-19 00:00+02:00", 25),
    "year text": (pd.Index(np.arange(2000, 2020).astype(str)), "2004", 4, 2025, 25),
    "years": (pd.Index(range(2000, 2020), name="year"), "2004", 4, "2025", 25),
    "fiscal text": (FISCAL, "2001/02", 6, "2020-21", 25),
    "fiscal numbers": (FISCAL.str.replace("/", "").astype(int).rename("fy"), 200102, 6, 202021, 25),
    "durations": (pd.to_timedelta(LINE, unit="h"), "4h", 4, "25h", 25),
    "noleap": (cf("ME", "noleap"), "2000-05", 4, "Feb 2002", 25),
    "noleap days": (cf("D", "noleap"), datetime.date(2000, 1, 5), 4, "1 Mar 2000", 59),
    "360_day": (cf("D", "360_day"), cf("D", "360_day")[4], 4, "2000-02-30", 59),
}


@pytest.mark.parametrize("name", CASES)
def test_predict_reads_a_label_as_the_index_would(name):
    index, inside, row, beyond, later = CASES[name]
    fit = pd.Series(LINE, index).trend.fit.l1(1)
    assert_allclose([fit.predict(inside).item(), fit.predict(beyond).item()], [row, later])
    assert_allclose(fit.predict(index), LINE, atol=1e-9)
    assert_allclose(fit.predict(fit.segments["end"]), N - 1)


@pytest.mark.parametrize("name", CASES)
def test_a_penalty_weight_is_keyed_as_the_index_would_be(name):
    index, inside, row, beyond, _ = CASES[name]
    kink = pd.Series(np.abs(LINE - row), index)
    assert_allclose(kink.trend.l1(100, penalty_weights={inside: 0}), kink, atol=1e-5)
    with pytest.raises(ValueError, match="not one time"):
        kink.trend.l1(100, penalty_weights={beyond: 0})


def test_a_month_is_not_one_time_of_daily_data():
    with pytest.raises(ValueError, match="not one time"):
        pd.Series(Y, DAYS).trend.l1(1, penalty_weights={"2021-02": 0})
    fit = pd.Series(LINE, DAYS).trend.fit.l1(1)
    assert_allclose(fit.predict(["2021-02", "2021-02-03", "2022"]), [7, 9, 341])


def test_predictions_are_labelled_in_the_type_of_the_index():
    index = periods("2020Q1", "Q-MAR")
    out = pd.Series(LINE, index).trend.fit.l1(1).predict(["2020Q1", "2020Q2"])
    pd.testing.assert_index_equal(out.index, index[:2])
    cube = xr.DataArray(LINE, {"time": cf("MS", "noleap")})
    for times in (cube["time"], cube.indexes["time"].strftime("%Y-%m-%d")):
        assert_allclose(cube.trend.fit.l1(1).predict(times).sel(time="2001"), LINE[12:])


FREQS = [
    *("C", "-1C", "bh", "cbh", "SMS", "SME", "WOM-3FRI", "CBME", "2B", "-1D", "24h"),
    *("QS", "YE-JUN", "W", "28D", "1500ms", pd.offsets.Easter(), pd.offsets.FY5253()),
    pd.offsets.CustomBusinessDay(holidays=["2021-03-22"]),
    pd.DateOffset(months=1, days=2),
    pd.DateOffset(hours=5),
]


@pytest.mark.parametrize(
    "index",
    [
        *(dates("2021-03-15 10:00", freq, tz="Europe/Paris") for freq in FREQS),
        *(case[0] for case in CASES.values()),
        pd.RangeIndex(N),
        pd.Index(np.cumsum(np.abs(Y))),
    ],
    ids=lambda index: str(getattr(index, "freq", None) or index.dtype),
)
def test_the_reported_unit_can_be_given_back(index):
    y = Y[: len(index)]
    for obj in (pd.Series(y, index), pd.DataFrame({"a": y, "b": -y}, index)):
        fit = obj.trend.fit.hp(3)
        assert_allclose(obj.trend.hp(3, unit=fit.unit), fit.trend)


def test_the_units_of_many_series_can_be_given_back():
    parts = {freq: pd.Series(Y, dates("2021", freq)) for freq in ("D", "MS", "B")}
    cube = xr.DataArray([Y, -Y], {"x": [0, 1], "time": DAYS.as_unit("ns")}, name="y")
    for obj in (pd.concat(parts), cube, cube[0], cube.to_dataset()):
        fit = obj.trend.fit.hp(3)
        assert obj.trend.hp(3, unit=fit.unit).equals(fit.trend)
    with pytest.raises(ValueError, match="give one for all"):
        pd.concat(parts).trend.hp(3, unit=pd.Series(["1D", "2D", "3D"], list(parts)))


def test_a_step_of_several_rows_is_reported():
    assert pd.Series(Y).trend.fit.hp(3, unit=2).unit == 2
