"""Which labels are time, and how they become positions."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import l1_by_cvxpy
from signals import walk

import trendaccessor

KEPT = np.array([0, 1, 2, 3, 5, 6, 7, 11, 12, 13, 14, 16, 19, 20])  # the typical step is 1
ROWS = np.arange(len(KEPT))
Y = walk(len(KEPT))
DAYS = pd.date_range("2021-03-20", periods=21)[KEPT]
MONTHS = pd.date_range("2019-11-01", periods=21, freq="MS")[KEPT]
QUARTERS = pd.period_range("1959Q1", periods=21, freq="Q")[KEPT]
MONTH = pd.DateOffset(months=1)


def expected(positions, y=Y):
    """The trend of a complete series in row order, where absent steps are gaps."""
    full = np.full(positions.max() + 1, np.nan)
    full[positions] = y
    return trendaccessor.trend(full).l1(lam=0.7)[positions]


def check(out, positions):
    assert_allclose(out, expected(positions), atol=1e-9)


def ranged(start, freq, **options):
    return pd.date_range(start, periods=21, freq=freq, **options)[KEPT]


def test_the_yardstick_agrees_with_cvxpy():
    assert_allclose(expected(KEPT), l1_by_cvxpy(Y, 0.7, KEPT)[0], atol=1e-6)
    assert np.abs(expected(KEPT) - expected(ROWS)).max() > 0.05


TIMES = {
    "float": pd.Index(KEPT * 0.1 + 1990),
    "float32": pd.Index((KEPT * 0.25).astype("float32")),
    "named-integer": pd.Index(KEPT * 5 + 1900, name="year"),
    "nullable-integer": pd.Index(KEPT, dtype="Int64", name="t"),
    "huge-integer": pd.Index(KEPT + 2**60, name="t"),
    "days": DAYS,
    "days-across-dst": DAYS.tz_localize("Europe/Paris"),
    "hours-across-dst": ranged("2021-10-30 20:00", "h", tz="Europe/Paris"),
    "nanoseconds": ranged("2021", "100ns"),
    "weeks": ranged("2021", "W"),
    "weekdays": ranged("2021", "B"),
    "month-starts": MONTHS,
    "month-ends": ranged("2019-11", "ME"),
    "business-month-ends": ranged("2019-11", "BME"),
    "mid-months": MONTHS + pd.to_timedelta(MONTHS.days_in_month / 2, unit="D"),
    "quarters": ranged("2019", "QE"),
    "years": ranged("1990", "YS"),
    "timedelta": pd.to_timedelta(KEPT, unit="min"),
    "timedelta-objects": pd.to_timedelta(KEPT, unit="min").astype(object),
    "period-objects": QUARTERS.astype(object),
    "date-objects": pd.Index(DAYS.date),
    "datetime-objects": DAYS.astype(object),
    "categorical": pd.CategoricalIndex(DAYS, categories=DAYS[::-1]),
    "intervals": pd.IntervalIndex.from_arrays(KEPT, KEPT + 1),
    "arrow-timestamp": pd.Index(DAYS.tz_localize("UTC"), dtype="timestamp[us, tz=UTC][pyarrow]"),
    "arrow-date": pd.Index(MONTHS.date, dtype="date32[pyarrow]"),
    "arrow-duration": pd.Index(DAYS - DAYS[0], dtype="duration[s][pyarrow]"),
    "arrow-text": pd.Index(DAYS.astype(str), dtype=pd.ArrowDtype(pa.string())),
    "yyyymmdd": pd.Index(DAYS.strftime("%Y%m%d").astype(int)),
    "yyyymm": pd.Index(MONTHS.strftime("%Y%m").astype(int), name="month"),
    "text-years": pd.Index((KEPT + 1990).astype(str)),
    "text-quarters": QUARTERS.astype(str),
    "text-quarters-first": QUARTERS.strftime("Q%q %Y"),
    **{s: QUARTERS.strftime(s) for s in ("%qQ%Y", "%YK%q", "%Y:%q", "%Y.Q%q")},
    "text-short-quarters": (QUARTERS + 150).strftime("%qQ%y"),
    "text-colon-months": MONTHS.strftime("%Y:%m"),
    **{s: DAYS.strftime(s) for s in ("%Y-%j", "%Y. %m. %d.", "'%Y-%m-%d", "%G-W%V-%u")},
    **{s: ranged("2021-03-13 20:00", "h").strftime(s) for s in ("%Y%m%dT%H%M%S", "%Y%m%dT%HZ")},
    "text-weeks": ranged("2020-11", "W-MON").strftime("%G-W%V"),
    "text-offsets": ranged("2021-10-30 20:00", "h", tz="Europe/Paris").astype(str),
    "text-daily-offsets": DAYS.tz_localize("Europe/Paris").astype(str),
    "text-clock": ranged("2021-03-20 08:00", "h").strftime("%m/%d/%Y %I:%M %p"),
    **{
        f"period-{freq}": pd.period_range("2020", periods=21, freq=freq)[KEPT]
        for freq in ("Y", "Q", "M", "2M", "W", "D", "h", "ms")
    },
    **{
        spelling: DAYS.strftime(spelling)
        for spelling in (
            "%Y-%m-%d",
            "%d.%m.%Y",
            "%m/%d/%Y",
            "%b %d %Y",
            "%d-%b-%y",
            "%Y%m%d",
            "%Y_%m_%d",
        )
    },
    **{spelling: MONTHS.strftime(spelling) for spelling in ("%Y-%m", "%YM%m", "%B %Y", "%m/%Y")},
    **{
        f"{name}-{freq}": xr.date_range(
            "0001", periods=21, freq=freq, calendar=name, use_cftime=True
        )[KEPT]
        for name in ("noleap", "360_day", "julian")
        for freq in ("MS", "D")
    },
}


@pytest.mark.parametrize("name", TIMES)
def test_an_absent_step_counts_as_one_step(name):
    order = np.random.default_rng(0).permutation(len(Y))
    series = pd.Series(Y, TIMES[name]).iloc[order]
    out = series.trend.l1(lam=0.7)
    pd.testing.assert_index_equal(out.index, series.index)
    check(out.iloc[np.argsort(order)], KEPT)
    check(pd.DataFrame({"t": TIMES[name], "y": Y}).trend.l1(lam=0.7, time="t")["y"], KEPT)


@pytest.mark.parametrize("name", TIMES)
def test_predict_and_the_tables_speak_in_the_fitted_times(name):
    fit = pd.Series(Y, TIMES[name]).trend.fit.l1(lam=0.7)
    check(fit.predict(TIMES[name]), KEPT)
    assert_allclose(fit.predict(fit.knots["time"]), fit.knots["value"], atol=1e-9)
    check(fit.to_dataset()["trend"], KEPT)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(KEPT),
        pd.Index(KEPT[::-1]),
        pd.Index(KEPT % 12 + 200001),
        pd.Index(list("zyxwvutsrqponm")),
        pd.Index([f"run {k}" for k in KEPT]),
        pd.Index([*QUARTERS[:-1].strftime("%qQ%Y"), "Total"]),
        QUARTERS.strftime("%Y:0%q"),
        QUARTERS.strftime("%qQ%y"),
        pd.Index([f"1965:{k:02}" for k in KEPT]),
        pd.Index([f"2021-{k + 350}" for k in KEPT]),
        pd.Index([f"{2021 + k // 9}-{k % 9 + 1:03}" for k in ROWS]),
    ],
)
def test_row_labels_mean_row_order(index):
    check(pd.Series(Y, index).trend.l1(lam=0.7), ROWS)


@pytest.mark.parametrize(
    "freq",
    [
        "ME",
        "B",
        "C",
        "bh",
        "SMS",
        "W",
        "QS",
        "-1D",
        "28D",
        "WOM-3FRI",
        MONTH,
        pd.DateOffset(days=2),
    ],
    ids=str,
)
def test_a_freq_means_even_steps(freq):
    dates = pd.date_range("2021", periods=15, freq=freq)
    fit = pd.Series(Y, dates[:14]).trend.fit.l1(lam=0.7)
    check(fit.trend, ROWS)
    assert_allclose(fit.predict(dates[14:]), 2 * fit.trend.iloc[-1] - fit.trend.iloc[-2])
    assert fit.unit is not None


def test_rows_without_a_key_leave_holes_in_a_freq():
    series = pd.Series(walk(21), pd.date_range("2021-03-01 09:00", periods=21, freq="bh"))
    keys = np.where(np.isin(np.arange(21), KEPT), 1, np.nan)
    out = series.trend.l1(lam=0.7, by=keys)
    assert_allclose(out.iloc[KEPT], series.iloc[KEPT].trend.l1(lam=0.7))


@pytest.mark.parametrize(
    "name", ["days", "date-objects", "yyyymmdd", "%d.%m.%Y", "period-M", "%YK%q"]
)
def test_a_frames_only_date_column_is_time(name):
    frame = pd.DataFrame({"y": Y, "when": TIMES[name]})
    out = frame.trend.l1(lam=0.7)
    check(out["y"], KEPT)
    assert out["when"].equals(frame["when"])


def test_the_index_comes_before_a_column_and_time_before_both():
    frame = pd.DataFrame({"y": Y, "when": DAYS}, index=ROWS * 1.0)
    check(frame.trend.l1(lam=0.7)["y"], ROWS)
    for time in ("when", frame["when"], frame["when"].iloc[::-1], KEPT, KEPT.tolist()):
        check(frame.trend.l1(lam=0.7, time=time)["y"], KEPT)


def test_rare_spellings_give_way_to_other_dates():
    rare = TIMES["%YK%q"][::-1]
    check(pd.DataFrame({"y": Y, "when": DAYS, "id": rare}, rare).trend.l1(lam=0.7)["y"], KEPT)
    days = TIMES["%Y-%j"]
    check(pd.DataFrame({"y": Y, "invoice": days}).trend.l1(lam=0.7)["y"], ROWS)
    check(pd.DataFrame({"y": Y, "day": days}).trend.l1(lam=0.7)["y"], KEPT)
    index = pd.MultiIndex.from_product([TIMES["%YK%q"], ["a"]])
    check(pd.Series(Y, index).trend.l1(lam=0.7), KEPT)


def test_options_take_a_rare_spelling_as_written():
    series = pd.Series(Y, TIMES["%Y:%q"])
    check(series.trend.l1(lam=0.7, unit=1), ROWS)
    fit = series.trend.fit.l1(lam=0.7)
    assert_allclose(fit.predict("1959:2"), fit.trend.iloc[1])
    check(fit.predict(KEPT), KEPT)
    assert_allclose(fit.slope(per=4), fit.slope(per="1Y"))
    assert_allclose(
        series.trend.l1(lam=9, penalty_weights={"1960:2": 0}),
        series.set_axis(QUARTERS).trend.l1(lam=9, penalty_weights={"1960Q2": 0}),
    )


@pytest.mark.parametrize(
    ("times", "spelled"),
    [
        (MONTHS.strftime("%Y.%m").astype(float), "year.month"),
        (MONTHS.strftime("%Y.%m").astype("float32"), "year.month"),
        (pd.Index([2020.10, 2020.11, 2020.12, 2021.01]), "year.month"),
        (pd.Index([2020.8, 2020.9, 2020.11, 2020.12, 2021.1]), "year.month"),
        (QUARTERS.strftime("%Y.%q").astype(float), "year.quarter"),
        (MONTHS.strftime("%m.%Y").astype(float), "month.year"),
        (ranged("2021-03-13 20:00", "h").strftime("%Y%m%d%H").astype("int64"), "YYYYMMDDHH"),
        (ranged("2021", "10min").strftime("%Y%m%d%H%M").astype("int64"), "YYYYMMDDHHMM"),
        (ranged("2021", "10s").strftime("%Y%m%d%H%M%S").astype("int64"), "YYYYMMDDHHMMSS"),
    ],
)
def test_numbers_that_spell_dates_are_pointed_out(times, spelled):
    series = pd.Series(Y[: len(times)], times.rename("t"))
    fit = series.trend.fit.l1(lam=0.7, unit=1)
    for obj in (series, series.to_xarray()):
        with pytest.warns(UserWarning, match=f"look like {spelled},.*unit=") as caught:
            assert_allclose(obj.trend.l1(lam=0), fit.observed)
        assert len(caught) == 1


@pytest.mark.parametrize(
    ("start", "step"),
    [
        *[(2020.25, 0.25), (1990.1, 0.1), (2020.01, 0.01), (2020.04, 1), (2020 + 1 / 24, 1 / 12)],
        *[(1.1965, 0.5), (1610101000, 1), (1610101000, 100), (1610101000, 3600)],
        *[(1.1965, 0.0001), (16101010000, 100), (1610101030, 100)],
    ],
)
def test_decimal_years_and_epoch_seconds_are_plain_numbers(start, step):
    check(pd.Series(Y, pd.Index(start + step * KEPT, name="t")).trend.l1(lam=0.7), KEPT)


def test_two_date_columns_mean_row_order():
    check(pd.DataFrame({"y": Y, "a": DAYS, "b": MONTHS}).trend.l1(lam=0.7)["y"], ROWS)


def test_without_dates_the_last_level_is_time():
    index = pd.MultiIndex.from_product([["a", "b"], KEPT], names=["id", "year"])
    series = pd.Series(np.r_[-Y, Y], index)
    check(series.trend.l1(lam=0.7)["b"], KEPT)
    check(series.swaplevel().trend.l1(lam=0.7, time="year").iloc[len(Y) :], KEPT)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("days-across-dst", pd.Timedelta(days=1)),
        ("hours-across-dst", pd.Timedelta(hours=1)),
        ("weekdays", pd.offsets.BDay()),
        ("mid-months", MONTH),
        ("text-quarters", pd.DateOffset(months=3)),
        ("named-integer", 5),
    ],
)
def test_the_unit_is_the_typical_step_and_can_be_passed_back(name, unit):
    series = pd.Series(Y, TIMES[name])
    assert series.trend.fit.l1(lam=0.7).unit == unit
    check(series.trend.l1(lam=0.7, unit=unit), KEPT)


def test_the_typical_step_is_the_lower_median():
    assert pd.Series(Y[:5], [0.0, 2, 5, 9, 14]).trend.fit.l1(lam=1).unit == 3


@pytest.mark.parametrize("name", ["month-starts", "weekdays", "weeks"])
def test_a_unit_of_one_day_means_elapsed_days(name):
    times = TIMES[name]
    check(pd.Series(Y, times).trend.l1(lam=0.7, unit="1D"), (times - times[0]).days.to_numpy())


def test_a_numeric_unit_and_row_order():
    check(pd.Series(Y, KEPT * 1.0).trend.l1(lam=0.7, unit=0.5), 2 * KEPT)
    check(pd.Series(Y, DAYS[::-1]).trend.l1(lam=0.7, unit="row"), ROWS)


def test_one_weekend_is_too_little_to_count_weekdays():
    dates = pd.DatetimeIndex(pd.bdate_range("2021-03-01", periods=10).to_numpy())
    out = pd.Series(Y[:10], dates).trend.l1(lam=0.7)
    assert_allclose(out, expected((dates - dates[0]).days.to_numpy(), Y[:10]))


@pytest.mark.parametrize(
    ("unit", "year"), [(u, y) for u in ("s", "ms", "us") for y in (1500, 2020)] + [("ns", 2020)]
)
def test_resolution_and_origin_do_not_matter(unit, year):
    days = np.arange(30)
    dates = (np.datetime64(f"{year}-01-01") + days).astype(f"datetime64[{unit}]")
    fit = pd.Series(3.0 * days, dates).trend.fit.l1(lam=5)
    assert_allclose(fit.trend, 3 * days, atol=1e-9)
    assert_allclose(fit.slope(per="1D"), 3)
    assert fit.n_knots == 0


@pytest.mark.parametrize("start", pd.date_range("2024", periods=7), ids=pd.Timestamp.day_name)
def test_a_few_scattered_days_are_not_taken_for_weekdays(start):
    days = np.array([0, 1, 2, 10, 11, 30])
    fit = pd.Series(3.0 * days, start + pd.to_timedelta(days, unit="D")).trend.fit.l1(lam=5)
    assert_allclose(fit.trend, 3 * days, atol=1e-9)
    assert fit.n_knots == 0


@pytest.mark.parametrize("name", ["year", "Date"])
def test_a_numeric_column_named_like_the_time_is_pointed_out(name):
    frame = pd.DataFrame({name: 44200 + KEPT, "y": Y})
    with pytest.warns(UserWarning, match=f"time='{name}'"):
        check(frame.trend.l1(lam=0.7)["y"], ROWS)
    check(frame.trend.l1(lam=0.7, time=name)["y"], KEPT)
    check(frame.trend.l1(lam=0.7, unit="row")["y"], ROWS)


@pytest.mark.parametrize("ids", [["a", "b"], [7, 9]])
def test_years_that_are_not_the_last_level_are_pointed_out(ids):
    index = pd.MultiIndex.from_product([KEPT + 1990, ids], names=["year", "id"])
    series = pd.Series(Y.repeat(2), index)
    with pytest.warns(UserWarning, match="'year' as groups.*time="):
        series.trend.l1(lam=0.7)
    check(series.trend.l1(lam=0.7, time="year").iloc[::2], KEPT)


def test_repeated_times_are_repeated_measurements():
    out = pd.Series([1, 2, 3, 4, 5], [0.0, 1, 1, 2, 3]).trend.l1(lam=0)
    assert_allclose(out, [1, 2.5, 2.5, 4, 5])


def test_mostly_repeated_times_suggest_by():
    with pytest.warns(UserWarning, match="by= may be missing"):
        out = pd.Series(np.r_[Y + 1, Y - 1], DAYS.append(DAYS)).trend.l1(lam=1.4)
    check(out.iloc[: len(Y)], KEPT)


@pytest.mark.parametrize(
    "name",
    [
        *("float", "nullable-integer", "days", "days-across-dst", "month-ends", "timedelta"),
        *("period-M", "date-objects", "categorical", "intervals", "arrow-date", "arrow-timestamp"),
        *("arrow-text", "%d.%m.%Y", "text-quarters", "text-years", "yyyymm", "noleap-MS"),
        *("%Y:%q", "%Y-%j"),
    ],
)
def test_a_row_without_a_time_gets_nan(name):
    times = pd.Series(TIMES[name]).reindex(range(-1, len(Y)))
    fit = pd.Series([99, *Y], pd.Index(times)).trend.fit.l1(lam=0.7)
    assert np.isnan(fit.trend.iloc[0])
    check(fit.trend.iloc[1:], KEPT)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/02/2020", "01/03/2020", "01/04/2020"], "either way round.*dayfirst"),
        (["13/02/2020", "02/14/2020", "02/15/2020"], "mixes day-first"),
        (["2020-01-01", "2020-01-02", "Total"], "'Total'.*drop that row"),
        (["2020-02-28", "2020-02-29", "2020-02-30"], "'2020-02-30'"),
        (["Jan-20", "Feb-20", "Mar-20"], "'Jan-20'.*format="),
        (["2020-01-01 00:00Z", "2020-01-02 00:00", "2020-01-03 00:00"], "UTC offset"),
        (["Jan 20", "Feb 20", "Mar 20"], "'Jan 20'.*format="),
        ([day.ctime() for day in DAYS[:3]], "format="),
        ([0, 1, np.inf], "infinite time"),
        (
            [pd.Timestamp(0), pd.Timestamp(1, tz="UTC"), datetime.datetime(2020, 1, 1)],
            "with and without a zone",
        ),
        (["13/01/20", "14/01/20", "15/01/20"], "day and year could be either way round"),
        (["2001", "2002", "Total"], "times as text, but 'Total' is not one"),
    ],
)
def test_unclear_times_are_refused_unless_ignored(labels, message):
    series = pd.Series([0.0, 3, 0], labels)
    with pytest.raises(ValueError, match=message):
        series.trend.l1(lam=10)
    assert_allclose(series.trend.l1(lam=10, unit="row"), 1)


@pytest.mark.parametrize(
    ("name", "unit", "error"),
    [
        ("days", 1, TypeError),
        ("float", "1D", TypeError),
        ("days", "soon", ValueError),
        ("days", "-1D", ValueError),
        ("days", "7", ValueError),
        ("float", 0, ValueError),
    ],
)
def test_a_unit_that_does_not_suit_the_axis(name, unit, error):
    with pytest.raises(error, match="unit"):
        pd.Series(Y, TIMES[name]).trend.l1(lam=1, unit=unit)


def test_a_step_too_long_for_nanoseconds():
    dates = (np.datetime64("1000-01-01") + 150_000 * np.arange(5)).astype("datetime64[s]")
    assert pd.Series(Y[:5], dates).trend.fit.l1(1).unit.to_numpy() == dates[1] - dates[0]


def test_text_in_nanoseconds_beyond_their_range():
    check(pd.Series(Y, DAYS.strftime("2500-%m-%d 00:00:00.000000000")).trend.l1(lam=0.7), KEPT)


def test_a_time_out_of_all_proportion_is_refused():
    with pytest.raises(ValueError, match="span over 1e100 steps"):
        pd.Series(Y[:5], [0, 1, 2, 3, 1e200]).trend.l1(1)


def test_codes_of_four_digits_mean_row_order():
    check(pd.Series(Y, [f"{code:04}" for code in KEPT[::-1]]).trend.l1(lam=0.7), ROWS)


def test_padded_numbers_after_a_colon_in_one_year_are_months():
    fit = pd.Series(Y[:3], ["2020:01", "2020:02", "2020:03"]).trend.fit.l1(1)
    assert fit.unit == MONTH


def test_a_missing_mark_among_rare_spellings_is_no_time():
    out = pd.Series([*Y, 9], [*TIMES["text-colon-months"], "NA"]).trend.l1(lam=0.7)
    assert_allclose(out, [*expected(KEPT), np.nan], atol=1e-9)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["D", "B", "MS", "QE", "h", "W"]),
            st.sets(st.integers(0, 20), min_size=1),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_each_group_chooses_its_own_calendar(groups):
    parts = {
        key: pd.Series(walk(21, key), pd.date_range("2021", periods=21, freq=freq).to_numpy()).iloc[
            sorted(kept)
        ]
        for key, (freq, kept) in enumerate(groups)
    }
    fit = pd.concat(parts).sample(frac=1, random_state=0).trend.fit.l1(lam=0.7)
    for key, part in parts.items():
        alone = part.trend.fit.l1(lam=0.7)
        assert_allclose(fit.trend.sort_index()[key], alone.trend, atol=1e-9)
        assert_allclose(fit.predict(["2021-06-05"])[key], alone.predict(["2021-06-05"]))
        assert fit.unit[key] == alone.unit


def test_groups_with_the_dates_of_the_one_before_are_as_if_alone():
    months = pd.date_range("2020", periods=6, freq="MS")
    uneven = pd.to_datetime("2020-01-01") + pd.to_timedelta([0, 2, 4, 20, 22, 60], unit="D")
    dates = [months, months, uneven, uneven, uneven, months, months[:5], months]
    pieces = {k: pd.Series(np.arange(len(d)) ** 2.0 + k, d) for k, d in enumerate(dates)}
    together = pd.concat(pieces).trend.fit.hp(10)
    for k, piece in pieces.items():
        alone = piece.trend.fit.hp(10)
        assert together.unit[k] == alone.unit
        np.testing.assert_allclose(together.trend[k], alone.trend, atol=1e-12)
