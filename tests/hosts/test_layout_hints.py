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
        wide(YEARS, MONTHS[:6]),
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
