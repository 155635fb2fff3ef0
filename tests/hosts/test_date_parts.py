"""time=["year", "month"] and the like."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from signals import walk

import trendaccessor

STEPS = np.random.default_rng(0).permutation(40)[:30]
Y = walk(30)
MONTHS = pd.date_range("2019-11", periods=40, freq="MS")[STEPS]
QUARTERS = pd.period_range("2019Q3", periods=40, freq="Q")[STEPS]
WEEKS = pd.date_range("2020-10-05", periods=40, freq="7D")[STEPS]  # 2020 has 53
DAYS = pd.date_range("2020-02-10", periods=40)[STEPS]
ISO = WEEKS.isocalendar().reset_index(drop=True)

FORMS = {
    "month": (MONTHS, {"year": MONTHS.year, "month": MONTHS.month}),
    "month first": (MONTHS, {"Month": MONTHS.month * 1.0, "YEAR": MONTHS.year.astype(str)}),
    "month names": (MONTHS, {"y": MONTHS.year, "m": pd.Categorical(MONTHS.month_name())}),
    "short names": (MONTHS, {"y": MONTHS.year, "m": MONTHS.strftime("%b").str.upper()}),
    "BLS": (MONTHS, {"year": MONTHS.year, "period": MONTHS.strftime("M%m")}),
    "other words": (MONTHS, {"Jahr": MONTHS.year, "Monat": MONTHS.month}),
    "quarter": (QUARTERS, {"year": QUARTERS.year, "qtr": QUARTERS.quarter}),
    "Q1": (QUARTERS, {"year": QUARTERS.year, "part": QUARTERS.strftime("Q%q")}),
    "week": (WEEKS, {"year": ISO["year"], "week": ISO["week"]}),
    "day": (DAYS, {"day": DAYS.day, "month": DAYS.month, "year": DAYS.year}),
    "unnamed day": (DAYS, {"a": DAYS.year, "b": DAYS.month, "c": DAYS.day}),
    "day of year": (DAYS, {"year": DAYS.year, "doy": DAYS.day_of_year}),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("levels", [0, 1, 3])
def test_parts_in_columns_or_levels_are_their_dates(form, levels):
    dates, parts = FORMS[form]
    frame, expected = pd.DataFrame(parts).assign(v=Y), pd.Series(Y, dates).trend.fit.l1(0.5)
    frame = frame.set_index(list(parts)[:levels]) if levels else frame
    fit = frame.trend.fit.l1(0.5, time=list(parts))
    assert_frame_equal(fit.trend, frame.assign(v=expected.trend.to_numpy()))
    assert fit.knots["time"].tolist() == expected.knots["time"].tolist()


def panel():
    one = pd.DataFrame(FORMS["month"][1])
    return pd.concat([one.assign(k="a", v=Y), one.assign(k="b", v=-Y)], ignore_index=True)


@pytest.mark.parametrize(
    "run",
    [
        lambda df, time: df.trend.hp(time=time, by="k")["v"],
        lambda df, time: df.trend.hp(time=tuple(time), by="k")["v"],
        lambda df, time: df.groupby("k").trend.hp(time=time)["v"],
        lambda df, time: df.groupby("k")["v"].trend.hp(time=time),
        lambda df, time: df.groupby("k")[["v"]].trend.hp(time=time)["v"],
        lambda df, time: df.set_index(["year", "k", "month"])["v"].trend.hp(time=time),
        lambda df, time: df.set_index(["k", "year"]).trend.hp(time=time)["v"],
        lambda df, time: (
            df.set_index(["k", *time])["v"].rename_axis([None] * 3).trend.hp(time=[1, 2])
        ),
        lambda df, time: df["v"].trend.hp(time=[df[name] for name in time], by=df["k"]),
    ],
)
def test_parts_with_groups_and_the_calendars_lam(run):
    expected = pd.Series(Y, MONTHS).trend.hp(14400)
    assert_allclose(run(panel(), ["year", "month"]), np.r_[expected, -expected])


def test_a_row_that_lacks_a_part_has_no_time():
    frame = pd.DataFrame(
        {"year": [2000, None, 2000, 2000], "month": ["1", "2", "NA", "4"], "v": 1.0}
    )
    assert_allclose(frame.trend.hp(time=["year", "month"])["v"], [1, np.nan, np.nan, 1])


@pytest.mark.parametrize("times", [[0, 2], ["2020-01-01", "2020-01-03"]], ids=str)
def test_a_list_of_the_times_themselves(times):
    frame = pd.DataFrame([[0.0, 0, 0], [2, 4, 6]])
    unit = 1 if times[0] == 0 else "1D"
    assert_allclose(frame.trend.fit.l1(1, time=times, unit=unit).slope().iloc[0], [1, 2, 3])
    assert_allclose(trendaccessor.trend([0, 2]).fit.l1(1, time=times, unit=unit).slope(), 1)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"year": 2021, "month": 13}, "'month' holds 13"),
        ({"year": 2021.5, "month": 1}, "'year' holds 2021.5"),
        ({"year": 2021, "month": "Annual"}, "'month' holds 'Annual'"),
        ({"year": 2021, "week": 53}, "no year 2021, week 53.*ISO"),
        ({"year": 2021, "month": 2, "day": 29}, "no year 2021, month 2, day 29"),
        ({"year": 2021, "part": 2}, "rename them"),
        ({"year": 2021, "hour": 12}, "to_datetime"),
        ({"year": 2021, "week": 2, "day": 1}, "to_datetime"),
        ({"month": 2, "day": 1}, "not a year with"),
    ],
    ids=str,
)
def test_parts_that_make_no_date_are_named(parts, message):
    with pytest.raises(ValueError, match=message):
        pd.DataFrame({"v": Y, **parts}).trend.hp(1, time=list(parts))


def test_a_misspelt_part_is_named():
    with pytest.raises(ValueError, match="time='mnth' is not a column"):
        panel().trend.hp(1, time=["year", "mnth"])
