"""axis=1: a frame with a column for each time is fitted as if it were turned over."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from signals import walk

import trendaccessor

YEARS = [1990, 2000, 2001, 2002, 2003, 2005, 2006, 2007]
TEXT = [str(year) for year in YEARS]
NAMES = ["Aruba", "Chad", "Peru"]
VALUES = walk(24).reshape(3, 8)
TALL = pd.DataFrame(VALUES.T, pd.Index(YEARS, name="year"), NAMES)
WEIGHTS = np.arange(24.0).reshape(3, 8) % 5 + 1


def bank(labels=TEXT):
    """As the World Bank's files read: with labels first, and an empty column last."""
    head = pd.DataFrame({"Country Name": NAMES, "Lat": [12.5, 15.4, -9.2]})
    frame = pd.concat([head, pd.DataFrame(VALUES, columns=labels)], axis=1)
    return frame.assign(**{"Unnamed: 10": np.nan})


def with_values(frame, values):
    out = frame.copy()
    out.iloc[:, 2:10] = np.asarray(values)
    return out


@pytest.mark.parametrize(
    "labels",
    [
        TEXT,
        YEARS,
        [f" {year}" for year in YEARS],
        [f"Y{year}" for year in YEARS],
        [f"{year} [YR{year}]" for year in YEARS],
        [f"12/31/{year}" for year in YEARS],
        [f"{year}Q1" for year in YEARS],
        [pd.Timestamp(year, 1, 1) for year in YEARS],
        [str(year / 4 - 400) for year in YEARS],
    ],
    ids=lambda labels: str(labels[0]),
)
@pytest.mark.parametrize("axis", [1, "columns"])
def test_the_labels_are_the_time_and_other_columns_pass_through(labels, axis):
    frame = bank(labels)
    expected = with_values(frame, TALL.trend.hp(5).T)
    assert_frame_equal(frame.trend.hp(5, axis=axis), expected)
    assert_frame_equal(frame.iloc[:, ::-1].trend.hp(5, axis=axis), expected.iloc[:, ::-1])
    assert_frame_equal(frame, bank(labels))


@pytest.mark.parametrize(
    "labels",
    [[f"week {i}" for i in range(8)], pd.date_range("2000", periods=8, freq="MS").strftime("%b")],
)
def test_numbered_columns_and_months_are_in_their_order(labels):
    expected = with_values(bank(labels), TALL.trend.hp(5, unit="row").T)
    assert_frame_equal(bank(labels).trend.hp(5, axis=1), expected)


@pytest.mark.parametrize("labels", [list("abcdefgh"), [a + b for a in "ab" for b in "1234"]])
def test_without_telling_labels_every_numeric_column_is_a_time(labels):
    frame = pd.DataFrame(VALUES, columns=labels).assign(name=NAMES, id=[7, 8, 9])
    out = frame.trend.hp(5, axis=1, by="id", time=YEARS)
    assert_allclose(out.iloc[:, :8], TALL.trend.hp(5).T)
    assert_frame_equal(out.iloc[:, 8:], frame.iloc[:, 8:])
    out = frame.drop(columns="id").trend.hp(5, axis=1)
    assert_allclose(out[labels], TALL.trend.hp(5, unit="row").T)


def test_missing_marks_are_gaps_even_in_a_whole_column():
    frame = pd.read_csv(io.StringIO("name,code,2001,2002,2003,2004\na,4x,1,..,..,4\nb,5,2,4,..,8"))
    with pytest.warns(UserWarning, match=r"'\.\.' as missing"):
        out = frame.trend.l1(1, axis=1)
    assert_allclose(out.iloc[:, 2:], [[1, 2, 3, 4], [2, 4, 6, 8]])


@pytest.mark.parametrize("label", ["2008 est.", "2007.1", "mean 1990-2007"])
def test_a_column_that_may_be_a_time_is_pointed_out(label):
    frame = bank().assign(**{label: 5.0})
    with pytest.warns(UserWarning, match=f"{label}' passed through"):
        assert_frame_equal(frame.trend.hp(5, axis=1), with_values(frame, TALL.trend.hp(5).T))


def test_a_title_above_the_times_names_skiprows():
    frame = pd.read_csv(io.StringIO("GDP,,,\nname,2001,2002,2003\na,1,2,4"))
    with pytest.warns(UserWarning, match="skiprows="):
        frame.trend.hp(5, axis=1)


@pytest.mark.parametrize("title", ["GDP", "GDP,,,", "Updated,2024-01-01,,", "Table 1,a,b,c"])
@pytest.mark.parametrize("times", ["2001,2002,2003", "2001Q1,2001Q2,2001Q3"])
@pytest.mark.filterwarnings("error")
def test_times_in_a_row_name_skiprows(title, times):
    text = f"{title}\nname,{times}\na,1,2,3\nb,2,4,6"
    with pytest.raises((ValueError, UserWarning), match="skiprows= or header="):
        pd.read_csv(io.StringIO(text)).trend.hp(axis=1)
    frame = pd.read_csv(io.StringIO(text), skiprows=1)
    assert_allclose(frame.trend.hp(axis=1).iloc[:, 1:], [[1, 2, 3], [2, 4, 6]])


def test_values_the_size_of_years_are_no_header():
    frame = pd.DataFrame([[1900, 1950, 2000, 2050]], columns=list("abcd"))
    assert_allclose(frame.trend.hp(5, axis=1), frame)
    frame = pd.DataFrame([[0.5, 700.25, 1400, 2099.75]], columns=list("abcd"))
    assert_allclose(frame.trend.hp(5, axis=1), [trendaccessor.trend(frame.to_numpy()[0]).hp(5)])


def test_a_time_for_every_numeric_column_overrules_the_labels():
    frame, times = bank().iloc[:, 1:-1], np.arange(9.0) ** 2
    expected = trendaccessor.trend(frame.to_numpy()).hp(5, dim=1, time=times)
    assert_allclose(frame.trend.hp(5, axis=1, time=times), expected)


def test_an_unreadable_header_is_called_one():
    labels = [f"Jan-{year % 100:02}" for year in YEARS]
    with pytest.raises(ValueError, match=r"^the header.*that column.*time=pd.to_datetime"):
        bank(labels).trend.hp(5, axis=1)
    out = bank(labels).trend.hp(5, axis=1, time=pd.to_datetime(labels, format="%b-%y"))
    assert_allclose(out[labels], TALL.trend.hp(5).T)
    out = bank(labels).trend.hp(5, axis=1, unit="row")
    assert_allclose(out[labels], TALL.trend.hp(5, unit="row").T)


def test_a_fit_is_labelled_by_row():
    frame = bank().set_axis([5, 3, 4])
    fit, tall = frame.trend.fit.l1(0.3, axis=1), TALL.trend.fit.l1(0.3)
    frame.iloc[:, 0] = "changed"
    frame = bank().set_axis([5, 3, 4])
    assert_series_equal(fit.n_knots, tall.n_knots.set_axis(frame.index))
    assert_series_equal(frame.trend.lam_max(axis=1), TALL.trend.lam_max().set_axis(frame.index))
    assert_frame_equal(fit.slope(), with_values(frame, tall.slope().T))
    assert fit.knots.columns[:4].tolist() == ["row", "Country Name", "Lat", "time"]
    assert fit.knots["Country Name"].tolist() == tall.knots["column"].tolist()
    assert_frame_equal(fit.segments.iloc[:, 3:], tall.segments.iloc[:, 1:])
    assert_frame_equal(fit.to_frame()["residual"], fit.residual[TEXT], check_column_type=False)
    ahead = fit.predict([2004, 2010])
    assert ahead["Country Name"].to_dict() == frame["Country Name"].to_dict()
    assert_allclose(ahead[[2004, 2010]], tall.predict([2004, 2010]).T)
    dataset = fit.to_dataset().swap_dims(row="Country Name").sel({"Country Name": "Chad"})
    assert_allclose(dataset["trend"], tall.trend["Chad"])
    assert dataset["n_knots"] == tall.n_knots["Chad"]
    assert fit.plot().axes


def test_a_path_has_a_frame_for_each_lam():
    path = bank().trend.path([2, 0.3], axis=1)
    assert_allclose(path.trends[0.3][TEXT], TALL.trend.l1(0.3).T)
    assert_allclose(path.n_knots, TALL.trend.path([2, 0.3]).n_knots)


def test_joint_fits_the_rows_together():
    fit, tall = bank().trend.fit.joint(axis=1), TALL.trend.fit.joint()
    assert_allclose(fit.trend[TEXT], tall.trend.T)
    assert_series_equal(fit.scores, tall.scores)
    assert fit.to_dataset()["lam"] == tall.lam


@pytest.mark.parametrize(
    "lam",
    [
        [1, 2, 3],
        {2: 3, 0: 1, 1: 2},
        {"Peru": 3, "Chad": 2, "Aruba": 1},
        pd.Series([1, 2, 3], NAMES),
    ],
    ids=["place", "index", "label column", "series"],
)
def test_lam_for_each_row(lam):
    assert_allclose(bank().trend.hp(lam, axis=1)[TEXT], TALL.trend.hp([1, 2, 3]).T)


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        (WEIGHTS, WEIGHTS),
        (np.pad(WEIGHTS, [(0, 0), (2, 1)]), WEIGHTS),
        (with_values(bank(), WEIGHTS).iloc[::-1, ::-1], WEIGHTS),
        (np.ma.masked_equal(WEIGHTS, 5), WEIGHTS % 5),
        (WEIGHTS[0].tolist(), WEIGHTS[0]),
        (pd.Series(WEIGHTS[0], TEXT).iloc[::-1], WEIGHTS[0]),
    ],
)
def test_weights_lie_as_the_frame_does(weights, expected):
    out = bank().trend.hp(5, axis=1, weights=weights)
    assert_allclose(out[TEXT], TALL.trend.hp(5, weights=expected.T).T)


def test_regressors_and_penalty_weights_run_along_the_columns():
    options = {"regressors": {"x": WEIGHTS[0]}}
    fit = bank().trend.decompose(1, axis=1, **options)
    assert_allclose(fit.coefficients, TALL.trend.decompose(1, **options).coefficients)
    options = {"penalty_weights": {2002: 0}}
    assert_allclose(bank().trend.l1(9, axis=1, **options)[TEXT], TALL.trend.l1(9, **options).T)


def test_levels_of_the_columns_are_groups_or_parts_of_a_date():
    tall = TALL.set_axis(
        pd.MultiIndex.from_product([[2000, 2001], range(1, 5)], names=["year", "quarter"])
    )
    for options in ({"by": "year"}, {"time": "quarter"}, {"time": ["year", "quarter"]}):
        fit, expected = tall.T.trend.fit.hp(5, axis=1, **options), tall.trend.fit.hp(5, **options)
        assert_frame_equal(fit.trend, expected.trend.T)
        assert fit.dof.equals(expected.dof.T)
        assert_allclose(
            tall.T.trend.hp(fit.dof, axis=1, **options), tall.trend.hp(expected.dof, **options).T
        )
        assert_allclose(fit.to_dataset()["dof"], expected.to_dataset()["dof"])
    with pytest.warns(UserWarning, match=r"time=\['year', 'quarter'\]"):
        tall.T.trend.hp(5, axis=1)


def test_keys_for_the_columns_split_the_time():
    keys = [0] * 4 + [1] * 4
    assert_allclose(bank().trend.hp(5, axis=1, by=keys)[TEXT], TALL.trend.hp(5, by=keys).T)


def test_precision_and_attrs_are_kept():
    frame = bank().astype(dict.fromkeys(TEXT, "float32"))
    frame.attrs["source"] = "WDI"
    out = frame.trend.hp(5, axis=1)
    assert (out.dtypes.tolist(), out.attrs) == (frame.dtypes.tolist(), frame.attrs)


@pytest.mark.parametrize("frame", [bank().iloc[:0], bank().iloc[:, :0]], ids=["rows", "columns"])
def test_an_empty_frame_comes_back(frame):
    assert_frame_equal(frame.trend.hp(5, axis=1), frame)


@pytest.mark.parametrize("method", ["hp", "joint"])
def test_an_arrays_axis_is_its_dim(method):
    out = getattr(trendaccessor.trend(VALUES), method)(5, axis=1, time=YEARS)
    assert_allclose(out, getattr(TALL.trend, method)(5, axis=0).T)


@pytest.mark.parametrize(
    ("obj", "options", "error", "message"),
    [
        (TALL["Chad"], {}, ValueError, "for a frame.*Series"),
        (bank().groupby("Lat"), {}, ValueError, "the frame itself"),
        (VALUES[0], {}, ValueError, "two axes"),
        (xr.DataArray(VALUES), {}, TypeError, "DataArray.*dim="),
        (VALUES, {"dim": 1}, ValueError, "clash"),
        (bank(), {"axis": 2}, ValueError, "axis must be"),
        (bank(), {"axis": True}, ValueError, "axis must be"),
        (bank(), {"weights": "Lat"}, ValueError, "each time, but 'Lat' is a column"),
        (bank(), {"weights": WEIGHTS.T}, ValueError, r"\(3, 8\) table"),
        (bank().replace(VALUES[1, 2], np.inf), {}, ValueError, "2001, row 1, Country Name 'Chad'"),
        (bank().assign(**{"2001": ["1", "1,5", "2"]}), {}, ValueError, "^column '2001'.*decimal="),
    ],
)
def test_what_has_no_such_axis_says_so(obj, options, error, message):
    with pytest.raises(error, match=message):
        trendaccessor.trend(obj).hp(5, **{"axis": 1} | options)


def test_joint_and_streams_refuse_what_they_cannot_do():
    with pytest.raises(ValueError, match="each group of rows"):
        bank().trend.joint(5, axis=1, by="Country Name")
    with pytest.raises(TypeError, match="takes no axis="):
        trendaccessor.Stream("hp", lam=1, axis=0)
