"""The members of a Fit, on series whose trend is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from oracles import difference_matrix
from pandas.testing import assert_frame_equal
from signals import walk

import trendaccessor

DATES = pd.date_range("2024-01-01", periods=9, name="date")
TENT = pd.Series([0.0, 2, 4, 6, 5, 4, 3, 3, 3], DATES, name="y")


def exact(obj, **options):
    return trendaccessor.trend(obj).fit.l1(lam=1e-9, **options)


def panel():
    return pd.concat({"b": TENT, "none": TENT * np.nan, "a": -TENT.iloc[:6]}, names=["id"])


@pytest.mark.parametrize(
    "series",
    [
        TENT,
        TENT.iloc[::-1],
        TENT.drop(DATES[[1, 4]]),
        TENT.iloc[[0, 0, 1, 2, 3, 3, 4, 5, 6, 7, 8, 8]],
        TENT.reindex(pd.date_range("2023-12-30", periods=14)),
    ],
    ids=["plain", "reversed", "uneven", "repeated", "padded"],
)
def test_knots_and_segments(series):
    fit = exact(series)
    knots = {"time": DATES[[3, 6]], "value": [6.0, 3], "slope_before": [2.0, -1]}
    knots |= {"slope_after": [-1.0, 0], "change": [-3.0, 1]}
    assert_frame_equal(fit.knots, pd.DataFrame(knots), atol=1e-6)
    segments = {"start": DATES[[0, 3, 6]], "end": DATES[[3, 6, 8]], "start_value": [0.0, 6, 3]}
    segments |= {"end_value": [6.0, 3, 3], "slope": [2.0, -1, 0]}
    assert_frame_equal(fit.segments, pd.DataFrame(segments), atol=1e-6)


@pytest.mark.parametrize(("rows", "segments"), [(0, 0), (1, 0), (2, 1), (4, 1)])
def test_tables_without_knots_keep_their_columns(rows, segments):
    fit = exact(TENT.iloc[:rows])
    assert fit.knots.shape == (0, 5)
    assert fit.segments.shape == (segments, 5)
    assert len(fit.slope()) == len(fit.to_frame()) == fit.to_dataset()["trend"].size == rows


def test_tables_of_many_series_lead_with_their_keys():
    fit = exact(pd.DataFrame({"up": panel(), "flat": panel() * 0}))
    rows = fit.knots[["id", "column", "time"]].to_numpy().tolist()
    assert rows == [["a", "up", DATES[3]], ["b", "up", DATES[3]], ["b", "up", DATES[6]]]
    assert fit.n_knots.to_dict("list") == {"up": [1, 2, 0], "flat": [0, 0, 0]}
    assert len(fit.segments) == 7


def test_a_key_does_not_overwrite_a_column_of_the_same_name():
    knots = exact(panel().rename_axis(["value", "date"])).knots
    assert knots["value_key"].tolist() == ["a", "b", "b"]
    assert_allclose(knots["value"], [-6, 6, 3])


def test_diagnostics_of_one_series_are_scalars():
    y = walk(50)
    fit = pd.Series(y).trend.fit.l1(lam=2)
    changes = difference_matrix(range(50), 2) @ fit.trend.to_numpy()
    assert fit.objective == pytest.approx((fit.residual**2).sum() / 2 + 2 * abs(changes).sum())
    assert fit.n_knots == fit.dof - 2 == np.count_nonzero(abs(changes) > 1e-9)
    assert (fit.lam, fit.unit, fit.seasonal, fit.scores) == (2, "row", None, None)
    assert fit.converged is True
    assert 0 <= fit.gap <= 1e-8


def dates(*texts, tz=None):
    return pd.DatetimeIndex(texts, tz=tz)


@pytest.mark.parametrize(
    ("index", "times", "rows"),
    [
        (pd.RangeIndex(15), [2.5, -1, 20], [2.5, -1, 20]),
        (pd.RangeIndex(100, 130, 2), [101, 140], [0.5, 20]),
        (pd.Index(list("abcdefghijklmno")), ["d"], [3]),
        (pd.Index(np.arange(15) / 2), 12, [24]),
        (pd.Index(range(1990, 2005), name="year"), [2010], [20]),
        (pd.timedelta_range(0, periods=15, freq="h"), ["90min"], [1.5]),
        (pd.date_range("2024", periods=15), "2024-01-02 12:00", [1.5]),
        (pd.date_range("2024", periods=15), np.datetime64("2023-12-31"), [-1]),
        (pd.date_range("2024-03-10", periods=15, tz="CET"), ["2024-04-09"], [30]),
        (pd.date_range("2024", periods=15, freq="h", tz="CET"), dates("2024", tz="UTC"), [1]),
        (pd.bdate_range("2024", periods=15), dates("2024-01-22", "2024-01-06"), [15, 4 + 1 / 3]),
        (pd.date_range("2023", periods=15, freq="ME"), dates("2025-02-28"), [25]),
        (pd.date_range("2023", periods=15, freq="MS"), dates("2023-02-15", "2022"), [1.5, -12]),
        (pd.period_range("2020Q1", periods=15, freq="Q"), ["2025Q1"], [20]),
        (pd.date_range("2024-01-01 09:00", periods=15, freq="bh"), ["2024-01-08 10:00"], [41]),
        (pd.date_range("2024", periods=15), [], []),
        (
            pd.date_range("2024", periods=15, tz="CET"),
            pd.PeriodIndex(["2024-01-20"], freq="D"),
            [19],
        ),
    ],
)
def test_predict_counts_as_the_fit_did(index, times, rows):
    out = pd.Series(2.0 * np.arange(15) + 1, index).trend.fit.l1(lam=1).predict(times)
    assert_allclose(out, 2 * np.array(rows) + 1)


def test_predict_on_uneven_times():
    fit = pd.Series([1.0, 3, 9, 19], [0.0, 1, 4, 9]).trend.fit.l1(lam=1)
    assert fit.predict([2.5, 12]).to_dict() == pytest.approx({2.5: 6, 12: 25})


def test_predict_continues_each_groups_end_segments():
    out = exact(panel()).predict(["2024-01-11", "2023-12-31"])
    assert out.index.names == ["id", "date"]
    assert_allclose(out, [1, 2, 3, -2, np.nan, np.nan], atol=1e-6)


@pytest.mark.parametrize(
    ("series", "times", "error", "message"),
    [
        (TENT, [3], TypeError, "dates like the fitted"),
        (TENT, [pd.NaT], ValueError, "missing"),
        (TENT, dates("2024", tz="UTC"), TypeError, "zone"),
        (TENT, np.ones((2, 2)), ValueError, "flat list"),
        (TENT.reset_index(drop=True), DATES, ValueError, "row order"),
        (TENT, ["soon"], TypeError, "dates like the fitted.*'soon'"),
        (TENT, ["01/02/2024"], ValueError, "either way round"),
        (TENT.set_axis(np.arange(9.0)), ["soon"], TypeError, "numbers like the fitted.*'soon'"),
        (TENT.reset_index(drop=True), [np.nan], ValueError, "missing or infinite"),
    ],
)
def test_predict_refuses_times_of_another_kind(series, times, error, message):
    with pytest.raises(error, match=message):
        exact(series).predict(times)


def test_predict_in_a_model_calendar_takes_a_period_but_no_number():
    days = xr.date_range("2024", periods=15, calendar="360_day", use_cftime=True)
    fit = xr.DataArray(np.arange(15.0), {"time": days}).trend.fit.l1(1)
    assert_allclose(fit.predict([pd.Period("2024-03")]), [60])
    with pytest.raises(TypeError, match="3 is not a date of the 360_day calendar"):
        fit.predict([3])


@pytest.mark.parametrize(
    ("freq", "per", "factor"),
    [
        ("D", None, 1),
        ("D", "1W", 7),
        ("D", "1Y", 365.2425),
        ("h", pd.Timedelta(days=1), 24),
        ("B", "1W", 5),
        ("MS", "decade", 120),
        ("QE", pd.DateOffset(years=1), 4),
        ("YS", "10Y", 10),
    ],
)
def test_slope_per_duration(freq, per, factor):
    fit = exact(TENT.set_axis(pd.date_range("2024", periods=9, freq=freq)).iloc[::-1])
    assert_allclose(fit.slope(per) / factor, [0, 0, 0, -1, -1, -1, 2, 2, 2], atol=1e-6)


def test_slope_on_numbers_is_per_step_unless_told():
    fit = pd.Series([np.nan, 10, 20, 30], [0.0, 5, 10, 15]).trend.fit.l1(lam=1)
    assert_allclose(fit.slope(), [np.nan, 10, 10, 10])
    assert_allclose(fit.slope(per=1), [np.nan, 2, 2, 2])
    with pytest.raises(TypeError, match="per must be a number"):
        fit.slope(per="1D")


def test_to_frame():
    frame = panel().reset_index().set_axis([0] * 24)
    fit = frame.trend.fit.l1(lam=1, by="id")
    out = fit.to_frame()
    assert_frame_equal(out["labels"], frame[["id", "date"]], check_column_type=False)
    assert_allclose(out["trend", "y"], fit.trend["y"])
    for obj in (TENT, TENT.to_xarray(), TENT.to_numpy()):
        assert_allclose(exact(obj).to_frame()[["observed", "trend"]].T, [TENT, TENT], atol=1e-6)


def test_to_dataset_lays_a_panel_out_by_group_and_time():
    dataset = exact(panel().iloc[::-1]).to_dataset()
    assert dataset["trend"].dims == ("id", "date")
    assert_allclose(dataset["trend"], panel().unstack().loc[dataset["id"].values], atol=1e-6)
    assert dataset["n_knots"].to_series().to_dict() == {"a": 1, "b": 2, "none": 0}


def test_to_dataset_keeps_every_repeated_measurement():
    dataset = exact(pd.Series([1, 2, 3, 4], [0.0, 1, 1, 2])).to_dataset()
    assert dataset["observed"].values.tolist() == [1, 2, 3, 4]
    assert dataset["time"].values.tolist() == [0, 1, 1, 2]


def test_to_dataset_numbers_the_groups_of_repeated_measurements():
    frame = pd.DataFrame({"id": list("bbbaa"), "t": [0, 1, 1, 0, 1], "y": [1.0, 2, 3, 4, 5]})
    dataset = exact(frame, by="id", time="t").to_dataset()
    ids = dataset["id"].values[dataset["id_number"].values]
    assert dict(zip(dataset["observed"].values.ravel(), ids, strict=True)) == dict(
        zip(frame["y"], frame["id"], strict=True)
    )


def test_to_dataset_renames_a_key_that_is_a_components_name():
    dataset = exact(panel().rename_axis(["trend", "date"])).to_dataset()
    assert dataset["trend"].dims == ("trend_key", "date")


def test_editing_a_result_does_not_change_the_fit():
    fit = exact(xr.concat([TENT.to_xarray()] * 2, "x"))
    fit.trend[:], fit.observed[:], fit.lam[:] = 0, 0, 0
    assert_allclose(fit.knots["value"], [6, 3, 6, 3])
    assert_allclose(fit.residual, 0, atol=1e-6)
    assert_allclose(fit.lam, 1e-9)


@pytest.mark.parametrize("obj", [TENT, panel(), TENT.to_xarray(), TENT.to_numpy()])
def test_a_fit_can_be_pickled(obj):
    assert_frame_equal(pickle.loads(pickle.dumps(exact(obj))).knots, exact(obj).knots)


@pytest.mark.parametrize(
    ("obj", "start"),
    [
        (TENT, "<Fit l1, 1 series, 9 rows, lam 1e-09, 2 knots, converged"),
        (panel(), "<Fit l1, 3 series, 24 rows, lam 1e-09, 3 knots, converged"),
        (panel().iloc[:0], "<Fit l1, 0 series, 0 rows"),
    ],
)
def test_repr(obj, start):
    assert repr(exact(obj)).startswith(start)
