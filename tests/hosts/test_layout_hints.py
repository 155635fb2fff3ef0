"""A table that may be fitted the wrong way gives a warning with the mend; any other is silent."""

import ast
import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from signals import walk

Y = walk(36)
MONTHS = pd.date_range("2000", periods=36, freq="MS")
NAMES = MONTHS[:6].strftime("%b")
YEARS = list(range(2001, 2007))
EXPECTED = pd.Series(Y, MONTHS).trend.hp(10).to_numpy()


def wide(columns, index=None):
    return pd.DataFrame(Y.reshape(6, 6), index, columns)


def advice(call):
    """The time= that the call's one warning names."""
    with pytest.warns(UserWarning, match="pass time=") as caught:
        call()
    (warning,) = caught
    return ast.literal_eval(re.search(r"pass time=(\[.*?\]|'.*?')", str(warning.message))[1])


@pytest.mark.parametrize(
    "columns",
    [
        YEARS,
        [str(year) for year in YEARS[::-1]],
        [f"Y{year}" for year in YEARS],
        [f"1/{day}/20" for day in range(22, 28)],
        [f"2Q{year}" for year in YEARS],
        [f"{month}-20" for month in NAMES],
        [100 * year + 1 for year in YEARS],
        MONTHS[:6],
        MONTHS[:6].date,
        MONTHS[:6].to_period(),
        NAMES,
        ["Lat", "Long", *YEARS[:4]],
        pd.MultiIndex.from_product([["gdp", "pop"], YEARS[:3]]),
    ],
    ids=lambda columns: str(columns[-1]),
)
@pytest.mark.parametrize("index", [None, list("abcdef"), pd.Index(range(3, 9), name="store")])
def test_times_across_the_columns_name_axis(columns, index):
    frame = wide(columns, index)
    with pytest.warns(UserWarning, match="axis=1"):
        out = frame.trend.hp(10)
    assert_frame_equal(out, frame.trend.hp(10, axis=0))


@pytest.mark.parametrize(
    "frame",
    [
        wide(YEARS).assign(**{"last updated": MONTHS[:6]}),
        wide(YEARS).assign(revised=MONTHS[[3, 1, 1, 0, 9, 2]].strftime("%Y-%m-%d")),
        wide(YEARS).assign(date=MONTHS[0]),
        wide(YEARS, [4.0, 8, 12, 20, 24, 31]),
        wide(YEARS, [4.1, 1.2, 1.3, 2.1, 2.4, 3.1]),
        wide(YEARS, pd.Index(np.arange(6) / 10, name="code")),
    ],
)
def test_dates_or_codes_that_describe_the_rows_do_not_hide_the_times(frame):
    with pytest.warns(UserWarning, match="pass axis=1 if"):
        frame.trend.hp(10)
    assert_allclose(frame.trend.hp(10, axis=1)[YEARS], wide(YEARS).T.trend.hp(10, axis=0).T)


def test_a_groupby_is_sent_to_the_frame_for_its_axis():
    frame = wide(YEARS).assign(region=list("aaabbb"))
    with pytest.warns(UserWarning, match="axis=1 to the frame's own .trend, with no groupby"):
        frame.groupby("region").trend.hp(10)
    frame.groupby("region").trend.hp(10, axis=0)
    assert_frame_equal(frame.trend.hp(10, axis=1, by="region"), frame.trend.hp(10, axis=1))


@pytest.mark.parametrize(
    "frame",
    [
        wide(YEARS, MONTHS[:6]),
        wide(YEARS, pd.Index(np.arange(6.0), name="depth")),
        wide(YEARS, NAMES),
        wide(YEARS, pd.Index(range(6), name="age")),
        wide(YEARS, pd.Index(range(1, 7), name="month")),
        wide(YEARS, np.arange(6) / 2),
        wide(NAMES, pd.Index(YEARS, name="Year")),
        wide(NAMES, YEARS),
        wide(None),
        wide([f"x{i}" for i in range(6)]),
        wide([2010, 1900, 2044, 1987, 2001, 2002]),
        wide(["1", "2", "5", "10", "20", "30"]),
        wide(["a", "b", "c", "d", "2001", "2002"]),
        wide(["Jan", "May", "Tom", "Ann", "Eve", "Bob"]),
        wide(list("abcdef")).assign(month=3, day=1),
    ],
)
def test_ordinary_frames_are_silent(frame):
    assert_allclose(frame.trend.hp(10), frame.trend.hp(10, unit="row"))


def test_a_grid_has_no_wrong_axis():
    assert_allclose(wide(YEARS).trend.spatial(0), wide(YEARS), atol=1e-6)


@pytest.mark.parametrize(
    "names", [["year", "month"], ["YR", "Mon"], [None, None], ["date", "date"]]
)
@pytest.mark.parametrize("month", [MONTHS.month, MONTHS.strftime("%b")], ids=["number", "name"])
@pytest.mark.parametrize("swap", [False, True])
def test_levels_that_make_a_date_name_themselves(names, month, swap):
    series = pd.Series(Y, pd.MultiIndex.from_arrays([MONTHS.year, month], names=names))
    series = series.swaplevel() if swap and (names[0] != names[1] or month[0] == "Jan") else series
    assert_allclose(series.trend.hp(10, time=advice(lambda: series.trend.hp(10))), EXPECTED)


def levels(names, within, years=YEARS[:3]):
    index = pd.MultiIndex.from_product([years, within], names=names)
    return pd.Series(walk(len(index)), index)


NAMED = [["Jahr", "Monat"], ["année", "mois"], ["y", "m"], ["year", "period"], [None, None]]


@pytest.mark.parametrize("names", NAMED, ids=str)
def test_levels_under_other_names_make_a_date(names):
    series = levels(names, range(1, 13), [2000, 2001, 2002])
    assert_allclose(series.trend.hp(10, time=advice(lambda: series.trend.hp(10))), EXPECTED)


@pytest.mark.parametrize("names", [["year", "week"], *NAMED], ids=str)
@pytest.mark.parametrize("within", [range(1, 54), range(53), range(1, 14)], ids=str)
def test_levels_that_make_no_date_are_not_split_silently(names, within):
    series = levels(["year", "month"] if "week" in names and len(within) == 13 else names, within)
    with pytest.warns(UserWarning, match="replace them with dates or running numbers") as caught:
        out = series.trend.hp(10)
    keep = ast.literal_eval(re.search(r"as in time=(.*)\.", str(caught[0].message))[1])
    assert_allclose(series.trend.hp(10, time=keep), out)


@pytest.mark.parametrize("within", [range(3, 9), ["Januar", "Februar", "März"]], ids=str)
def test_years_as_groups_are_pointed_out_whatever_the_other_level_holds(within):
    with pytest.warns(UserWarning, match="'Jahr' as groups"):
        levels(["Jahr", "Monat"], within).trend.hp(10)


@pytest.mark.parametrize("names", [["birth_year", "age"], ["store", "month"], ["cohort", "wave"]])
def test_panels_whose_keys_could_be_years_are_silent(names):
    series = levels(names, range(1, 13))
    assert_allclose(series.trend.hp(10)[2001], series[2001].trend.hp(10))


@pytest.mark.parametrize("start", [4, 7, 10])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("indexed", [False, True])
def test_fiscal_years_are_neither_recommended_nor_joined_silently(start, step, indexed):
    dates, time = MONTHS.shift(start - 1), ["year", "month"]
    frame = pd.DataFrame({"year": MONTHS.year, "month": dates.month, "v": Y})[::step]
    table = frame.set_index(time) if indexed else frame
    for options in ({}, {"time": time}, {"time": time, "unit": "30D"}):
        with pytest.warns(UserWarning, match=f"fiscal.*adding 1.*below {start}") as caught:
            table.trend.hp(10, **options)
        assert "pass time=[" not in str(caught[0].message)
    mended = frame.assign(year=frame["year"] + (frame["month"] < start))
    assert_allclose(mended.trend.hp(10, time=time)["v"][::step], EXPECTED)
    assert_allclose(frame.assign(k=1).groupby("k")["v"].trend.hp(10)[::step], EXPECTED)


def test_sorted_months_of_a_fiscal_year_are_known_by_its_name():
    with pytest.warns(UserWarning, match="'FY' is named like"):
        levels(["FY", "month"], range(1, 13)).trend.hp(10, time=["FY", "month"])
    for part, last in [("fiscal_month", 12), ("quarter", 4)]:
        series = levels(["FY", part], range(1, last + 1))
        assert_allclose(series.trend.hp(10, time=["FY", part]), series.trend.hp(10, time=[0, 1]))


def test_groups_that_start_in_different_months_are_not_fiscal():
    frame = pd.DataFrame({"year": 2020, "month": np.r_[7:13, 1:7], "k": np.arange(12) // 6})
    out = frame.assign(v=Y[:12]).trend.hp(10, time=["year", "month"], by="k")
    assert_allclose(out["v"][:6], pd.Series(Y[:6]).trend.hp(10))


@pytest.mark.parametrize("freq", ["5h", "25min"])
@pytest.mark.parametrize("way", ["columns", "levels", "groupby"])
def test_the_advice_keeps_the_time_of_day(freq, way):
    dates = pd.date_range("2020-12-30", periods=36, freq=freq)
    names = ["year", "month", "day", "hour", "minute"][: 4 if freq == "5h" else 5]
    frame = pd.DataFrame({name: getattr(dates, name) for name in names}).assign(v=Y)[::-1]
    table = {
        "columns": frame,
        "levels": frame.set_index(names),
        "groupby": frame.assign(k=1).groupby("k")[["v"]],
    }[way]
    assert advice(lambda: table.trend.hp(10)) == names
    assert_allclose(table.trend.hp(10, time=names)["v"][::-1], pd.Series(Y).trend.hp(10))


def test_a_heart_rate_is_no_hour():
    frame = pd.DataFrame({"year": 2020, "month": 1, "day": range(1, 31), "hr": range(60, 90)})
    assert advice(lambda: frame.trend.hp(10)) == ["year", "month", "day"]


def test_millimetres_beside_years_are_no_month():
    frame = pd.DataFrame({"year": range(1980, 2016), "mm": 600 + Y})
    with pytest.warns(UserWarning, match=r"^Column 'year' holds numbers.*time='year'"):
        assert_allclose(frame.trend.hp(10)["mm"], 600 + EXPECTED)


def test_a_grouped_column_out_of_order_beside_a_fiscal_year():
    frame = pd.DataFrame({"fiscal_year": MONTHS.year, "month": MONTHS.month, "k": 1, "v": Y})
    with pytest.warns(UserWarning, match="out of order; 'fiscal_year' is named like"):
        frame[::-1].groupby("k")["v"].trend.hp(10)


@pytest.mark.parametrize("time", ["date", MONTHS], ids=["named", "given"])
def test_dates_beside_levels_of_their_parts(time):
    frame = pd.DataFrame({"year": MONTHS.year, "month": MONTHS.month, "date": MONTHS, "v": Y})
    frame = frame.set_index(["year", "month"])
    with pytest.warns(UserWarning, match=r"reset_index\(\['year', 'month'\], drop=True\)"):
        out = frame.trend.hp(10, time=time)
    assert_frame_equal(frame.trend.hp(10, time=time, by="year"), out)
    mended = frame.reset_index(["year", "month"], drop=True)
    assert_allclose(mended.trend.hp(10, time=time)["v"], EXPECTED)


def test_an_empty_table_has_no_wrong_layout():
    assert levels(["year", "month"], range(1, 13)).iloc[:0].trend.hp(10).empty


def test_groups_of_years_that_are_asked_for_are_silent():
    index = pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"])
    series = pd.Series(Y, index)
    expected = np.concatenate([pd.Series(part).trend.hp(10) for part in Y.reshape(3, 12)])
    assert_allclose(series.trend.hp(10, by="year"), expected)
    assert_allclose(series.trend.hp(10, time="month"), expected)
    assert_allclose(series.groupby(level="year").trend.hp(10), expected)


@pytest.mark.parametrize("names", [["firm", "year"], [None, None]])
def test_a_panel_of_twelve_firms_is_silent(names):
    series = pd.Series(Y, pd.MultiIndex.from_product([range(1, 13), YEARS[:3]], names=names))
    assert_allclose(series.trend.hp(10)[1], pd.Series(Y[:3]).trend.hp(10))


@pytest.mark.parametrize("month", [MONTHS.month, MONTHS.month_name()], ids=["number", "name"])
@pytest.mark.parametrize("way", ["columns", "index", "time"])
def test_columns_that_make_a_date_name_themselves(month, way):
    frame = pd.DataFrame({"Year": MONTHS.year, "Month": month, "v": Y})
    frame = frame.set_index("Year") if way == "index" else frame
    time = advice(lambda: frame.trend.hp(10, time="Year" if way == "time" else None))
    assert_allclose(frame.trend.hp(10, time=time)["v"], EXPECTED)


TIMES = {
    "dates": {"date": MONTHS},
    "text": {"when": MONTHS.strftime("%Y-%m-%d")},
    "years": {"year": range(1980, 2016)},
    "parts": {"year": MONTHS.year, "month": MONTHS.month},
}


@pytest.mark.parametrize("times", TIMES)
@pytest.mark.parametrize("selection", ["v", ["v"]], ids=str)
def test_a_grouped_column_beside_times_that_it_does_not_follow(times, selection):
    frame = pd.DataFrame(TIMES[times]).assign(k=1, v=Y, born=pd.Timestamp("1970"))
    assert_allclose(np.ravel(frame.groupby("k")[selection].trend.hp(10)), EXPECTED)
    for rows in (frame.sample(frac=1, random_state=0), frame.iloc[::-1], frame.drop([3, 4])):
        grouped = rows.groupby("k")[selection]
        out = grouped.trend.hp(10, time=advice(lambda grouped=grouped: grouped.trend.hp(10)))
        assert_allclose(np.ravel(out), rows["v"].set_axis(MONTHS[rows.index]).trend.hp(10))
        assert_allclose(np.ravel(grouped.trend.hp(10, unit="row")), rows["v"].trend.hp(10))


def test_a_missing_date_does_not_put_the_others_out_of_order():
    frame = pd.DataFrame({"date": MONTHS.where(MONTHS[-1] > MONTHS), "k": 1, "v": Y})
    assert_allclose(frame.groupby("k")["v"].trend.hp(10), EXPECTED)


def test_keys_made_from_the_dates_do_not_hide_them():
    frame = pd.DataFrame({"date": MONTHS, "v": Y}).iloc[::-1]
    assert advice(lambda: frame.groupby(frame["date"].dt.year)["v"].trend.hp(10)) == "date"


def test_two_columns_of_dates_are_pointed_out_if_neither_is_in_order():
    frame = pd.DataFrame({"start": MONTHS, "end": MONTHS.shift(1), "v": Y})
    assert advice(lambda: frame.iloc[::-1].trend.hp(10)) == "start"
    assert_allclose(frame.assign(start=MONTHS[::-1]).trend.hp(10)["v"], EXPECTED)


def saved(frame):
    return pd.read_csv(io.StringIO(frame.to_csv()))


def test_row_numbers_that_to_csv_saved_pass_through():
    frame = saved(saved(pd.DataFrame({"date": MONTHS, "v": Y}).sample(frac=1, random_state=0)))
    expected = frame.assign(v=EXPECTED[frame["Unnamed: 0"]])
    assert_frame_equal(frame.trend.hp(10), expected)


@pytest.mark.parametrize("index", [np.arange(1980, 2016), np.arange(36) / 4, np.arange(36) % 9])
def test_any_other_saved_index_names_index_col(index):
    with pytest.warns(UserWarning, match=r"'Unnamed: 0'.*index_col=0"):
        assert_allclose(saved(pd.DataFrame({"v": Y}, index)).trend.hp(10)["v"], EXPECTED)


def test_a_saved_index_of_text_passes_through():
    frame = saved(pd.DataFrame({"v": Y}, [f"plot {k}" for k in range(36)]))
    assert_frame_equal(frame.trend.hp(10), frame.assign(v=EXPECTED))


def test_saved_row_numbers_do_not_hide_a_column_that_cannot_be_read():
    with pytest.raises(ValueError, match=r"column 'v'.*decimal=','"):
        saved(pd.DataFrame({"v": ["1", "1,5", "2"]})).trend.hp(10)


@pytest.mark.parametrize("entry", ["153 p", "153*", "153 (e)", "<5", "~1.5", "about 153"])
def test_the_advice_on_a_flagged_number_keeps_it(entry):
    with pytest.raises(ValueError, match=r"flag.*converters=") as caught:
        pd.Series(["150", "151", "152", entry]).trend.l1(1)
    assert "na_values" not in str(caught.value)


def test_hp_with_no_lam_names_the_argument_that_finds_the_dates():
    wide = pd.DataFrame(np.ones((3, 6)), list("ABC"), [str(year) for year in range(2001, 2007)])
    with pytest.raises(ValueError, match=r"no dates.*axis=1"):
        wide.trend.hp()


def test_joint_points_out_a_time_that_it_cannot_read():
    table = pd.DataFrame({"term": ["late", "early", "middle"], "a": [3.0, 1, 2], "b": [1.0, 0, 2]})
    with pytest.warns(UserWarning, match="time='term'"):
        table.trend.joint(1, time="term")
