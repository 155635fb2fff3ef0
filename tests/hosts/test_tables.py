"""Series, frames and panels: their values, groups and options by label."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from signals import walk

import trendaccessor

Y = walk(12)


def l1(values, lam=1, **options):
    return trendaccessor.trend(np.asarray(values)).l1(lam=lam, **options)


def panel():
    return pd.DataFrame({"id": list("ba") * 6, "x": Y, "y": Y[::-1] ** 2})


@pytest.mark.parametrize("middle", [np.nan, 999])
def test_a_gap_in_a_line_is_filled_with_the_line(middle):
    out = pd.Series([1, 2, middle, 4, 5]).trend.l1(lam=3, weights=[1, 1, 0, 1, 1])
    assert_allclose(out, [1, 2, 3, 4, 5])


def test_two_observations_are_their_own_trend():
    assert_allclose(l1([np.nan, 1, np.nan, 5, np.nan], 1e9), [np.nan, 1, 3, 5, np.nan])


@pytest.mark.parametrize("dtype", [object, "string", pd.ArrowDtype(pa.string())])
@pytest.mark.parametrize("mark", [".", "***", "-", "NA", "n/a", ""])
def test_text_numbers_are_read_with_one_warning(mark, dtype):
    series = pd.Series(["1", " 2.0", mark, "4e0", None, "+6"], dtype=dtype)
    with pytest.warns(UserWarning, match="read as numbers") as caught:
        assert_allclose(series.trend.l1(lam=1), [1, 2, 3, 4, 5, 6])
    assert [repr(mark) in str(warning.message) for warning in caught] == [True]


def test_text_numbers_with_none_missing_name_to_numeric():
    with pytest.warns(UserWarning, match="read as numbers; pd.to_numeric"):
        assert_allclose(pd.Series(Y).astype(str).trend.l1(1), l1(Y))


def test_a_series_of_none_has_a_missing_trend():
    assert_series_equal(pd.Series([None] * 3).trend.l1(1), pd.Series([np.nan] * 3))


@pytest.mark.parametrize(
    ("entry", "remedy"),
    [
        ("1,5", "decimal=','"),
        ("1,234", "thousands=','"),
        ("1.234,5", "thousands='.'"),
        ("1 234", "thousands=' '"),
        ("3%", "converters="),
        ("$3", "converters="),
        ("#DIV/0!", "na_values="),
        ("1,234.5", "thousands=',' to read_csv"),
    ],
)
def test_text_that_is_mostly_numbers_names_the_remedy(entry, remedy):
    with pytest.raises(ValueError, match="column 'gdp'") as caught:
        pd.DataFrame({"gdp": ["1", entry, "2"], "y": 1.0}).trend.l1(lam=1)
    assert repr(entry) in str(caught.value)
    assert remedy in str(caught.value)


@pytest.mark.parametrize("by", [None, "id"])
@pytest.mark.parametrize(
    "text", ["t;y\n1;2,5\n2;3,5", "t;y;z\n1;2,5;1,5", "t\ty\n1\t2,5", "t;y\n1;2"]
)
def test_a_file_split_at_the_wrong_separator_is_refused(text, by):
    with pytest.raises((ValueError, TypeError), match="sep="):
        pd.read_csv(io.StringIO(text)).trend.l1(lam=1, by=by)


@pytest.mark.parametrize("sep", ";\t|")
def test_whole_lines_in_the_index_name_the_separator(sep):
    def read(time):
        return pd.read_csv(io.StringIO(f"t{sep}y\n{time}{sep}2.5"), index_col=0)

    frame = read("2020-01-01")
    with pytest.warns(UserWarning, match="no columns.*sep="):
        assert_frame_equal(frame.trend.l1(lam=1), frame)
    for call in (frame.trend.joint, frame.trend.spatial, read("2020-01-01 09:00").trend.l1):
        with pytest.raises(ValueError, match="sep="):
            call(1)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_keys_that_differ_by_spaces_are_pointed_out(dtype):
    frame = panel().assign(id=pd.Series(["x", "x "] * 6, dtype=dtype), k=0)
    for call in (
        lambda: frame.trend.l1(lam=1, by=["k", "id"])["x"],
        lambda: frame.groupby("id", observed=True)["x"].trend.l1(lam=1),
        lambda: frame.set_index(["id", frame.index])["x"].trend.l1(lam=1, by=np.zeros(12)),
    ):
        with pytest.warns(UserWarning, match="'x' and 'x '.*strip"):
            assert_allclose(call().iloc[::2], l1(Y[::2]))
    assert_allclose(frame.iloc[1::2].trend.l1(lam=1, by="id")["x"], l1(Y[1::2]))


@pytest.mark.parametrize("form", ["{} kg", "{}kg", "{}.2K", "${}M", "{} m", "{}.5 acres", "{}°C"])
def test_numbers_with_units_are_pointed_out(form):
    frame = pd.DataFrame({"y": Y, "size": ["7", "-", *map(form.format, range(10))]})
    with pytest.warns(UserWarning, match="unfitted, in column 'size'.*converters="):
        assert_frame_equal(frame.trend.l1(lam=1), frame.assign(y=l1(Y)))
    assert_allclose(frame.astype({"size": "category"}).trend.l1(lam=1)["y"], l1(Y))


@pytest.mark.parametrize(
    "labels",
    [
        *(
            [form.format(i) for i in range(12)]
            for form in ("A{}", "{}B", "{}th", "1.{}a", "{} Elm")
        ),
        ["10 mg", "20 mg", "40 mg"] * 4,
    ],
)
def test_ids_and_doses_are_not_taken_for_measurements(labels):
    frame = pd.DataFrame({"y": Y, "id": labels})
    assert_frame_equal(frame.trend.l1(lam=1), frame.assign(y=l1(Y)))


@pytest.mark.parametrize("dtype", [object, pd.ArrowDtype(pa.decimal128(5, 1))])
def test_decimals_are_numbers(dtype):
    series = pd.Series([Decimal("0.5"), None, Decimal("1.5")], dtype=dtype)
    assert_allclose(series.trend.l1(lam=1), [0.5, 1, 1.5])


def test_label_columns_pass_through():
    labels = {
        "text": list("abc") * 4,
        "category": pd.Categorical([1, 2] * 6),
        "flag": Y > 0,
        "nullable flag": pd.array([True, None] * 6),
        "date": pd.date_range("2020", periods=12, tz="Asia/Tokyo"),
        "wait": pd.to_timedelta(Y, unit="s"),
        "lists": [[1, 2]] * 12,
        "nothing": None,
    }
    frame = pd.DataFrame({"a": Y, **labels, "t": np.arange(12), "w": 2, "b": -Y})
    out = frame.trend.l1(lam=2, time="t", weights="w")
    assert_frame_equal(out, frame.assign(a=l1(Y), b=-l1(Y)))


@pytest.mark.parametrize(
    "columns", [["a", "b", "a"], [0, 0, 0], pd.MultiIndex.from_arrays([list("aab"), [1, 2, 1]])]
)
def test_columns_are_kept_by_place(columns):
    frame = pd.DataFrame({0: Y, 1: "text", 2: -Y.astype("float32")})
    expected = pd.DataFrame({0: l1(Y), 1: "text", 2: l1(frame[2])})
    frame.columns = expected.columns = columns
    assert_frame_equal(frame.trend.l1(lam=1), expected)


def test_renaming_the_results_axes_leaves_the_input_alone():
    frame = panel()
    out = frame.trend.l1(lam=1)
    out.index.name = out.columns.name = "changed"
    fit = frame.trend.fit.l1(lam=1)
    fit.to_frame().index.name = fit.predict([1]).columns.name = fit.lam.index.name = "changed"
    frame[["x"]].trend.lam_max().index.name = "changed"
    assert_frame_equal(frame, panel())
    assert (fit.observed.index.name, fit.knots.columns[0]) == (None, "column")


# pandas 2.2.0 warns of its own call to any subclass's constructor.
@pytest.mark.filterwarnings("ignore:Passing a .*BlockManager:DeprecationWarning")
def test_subclasses_and_their_metadata_survive():
    class Prices(pd.DataFrame):
        _metadata = ["currency"]  # noqa: RUF012
        _constructor = property(lambda self: Prices)

    frame = Prices(panel())
    frame.currency = "EUR"
    for out in (frame.trend.l1(lam=1, by="id"), frame.trend.fit.l1(lam=1).trend):
        assert (type(out), out.currency) == (Prices, "EUR")


@pytest.mark.parametrize("options", [{}, {"by": "id"}, {"time": "date"}])
def test_a_file_with_only_a_header_gives_an_empty_frame(options):
    frame = pd.read_csv(io.StringIO("id,date,y\n"))
    assert_frame_equal(frame.trend.l1(lam=1, **options), frame)


@pytest.mark.parametrize(
    ("obj", "options", "error", "message"),
    [
        (pd.Series([1, np.inf], ["p", "q"]), {}, ValueError, "infinity at q.*NaN"),
        (panel().assign(x=-np.inf), {"by": "id"}, ValueError, "id 'b', column 'x'"),
        (panel(), {"weights": -np.ones(12)}, ValueError, "weights is negative"),
        (panel(), {"weights": [1, 2]}, ValueError, "weights has shape"),
        (panel(), {"weights": "id"}, TypeError, "weights must hold numbers"),
        (panel(), {"weights": "w"}, ValueError, "weights='w'.*'x'"),
        (panel(), {"weights": pd.Series(1, range(11))}, ValueError, "no value for 11"),
        (panel(), {"weights": pd.Series(1, [0] * 12)}, ValueError, "repeated labels"),
        (panel(), {"time": "t"}, ValueError, "time='t'.*'x'"),
        (panel(), {"by": "key"}, ValueError, "by='key'.*'id'"),
        (panel(), {"by": np.arange(3)}, ValueError, "by="),
        (panel(), {"by": pd.Series(1, range(20, 32))}, ValueError, "by= shares no label"),
        (panel(), {"dim": "time"}, TypeError, "dim= is for xarray"),
        (panel(), {"lam": -1}, ValueError, "lam must be"),
        (panel(), {"lam": np.nan}, ValueError, "lam must be"),
        (panel(), {"lam": True}, TypeError, "lam must be"),
        (panel(), {"lam": {"x": 1, "y": -1}}, ValueError, "lam must be"),
        (panel(), {"lam": {"x": 1}}, ValueError, "lam has no value for 'y'"),
        (panel(), {"lam_ratio": 0.1}, ValueError, "clash"),
        (panel(), {"workers": 0}, ValueError, "workers"),
        (panel(), {"weight": 1}, TypeError, "'weight'"),
        (panel().groupby("id"), {"by": "x"}, ValueError, "clashes"),
        (panel()[["id"]], {}, TypeError, "no numeric column"),
        (panel()["id"], {}, TypeError, "not numbers"),
        (panel()["x"], {"lam": [1, 2]}, TypeError, "one number"),
        (panel()["x"] * 1j, {}, TypeError, "complex"),
        (np.array(1.0), {}, ValueError, "single number"),
        (np.ones((3, 2)), {"dim": 2}, ValueError, "dim=2"),
        (np.ones((3, 2)), {"weights": np.ones((2, 3))}, ValueError, "weights has shape"),
        (np.full((3, 2), "a"), {}, TypeError, "num"),
        (panel(), {"weights": np.ones((12, 3))}, ValueError, r"or a \(12, 2\) table"),
        (panel().set_axis(list("wwy"), axis=1), {"weights": "w"}, ValueError, "names 2 columns"),
        (panel(), {"lam": [1, 2, 3]}, TypeError, "one for each series: a dict"),
        (panel(), {"lam": {"x": 1, "y": 2}, "by": list("xy") * 6}, ValueError, "fit both"),
        (panel(), {"tol": "tight"}, TypeError, "tol must be a number"),
        (np.array([[1, "a"], [2, "b"]], object), {}, TypeError, "entries that are not numbers"),
    ],
)
def test_bad_input_names_its_cause(obj, options, error, message):
    with pytest.raises(error, match=message):
        trendaccessor.trend(obj).l1(**{"lam": 1} | options)


WEIGHTS = np.arange(12) % 4


@pytest.mark.parametrize(
    "weights",
    [
        pd.Series(WEIGHTS).iloc[::-1],
        pd.Series([*WEIGHTS, 9]),
        pd.Series(WEIGHTS, dtype="Int64").replace(0, pd.NA),
        np.ma.masked_equal(np.where(WEIGHTS, WEIGHTS, 99), 99),
        WEIGHTS.astype("float16"),
        WEIGHTS.astype(">f8"),
        tuple(WEIGHTS),
        pd.DataFrame({"y": WEIGHTS, "other": 1, "x": WEIGHTS}).iloc[::-1],
    ],
    ids=["reversed", "longer", "na", "masked", "half", "big-endian", "tuple", "frame"],
)
def test_weights_in_any_form(weights):
    out = panel().trend.l1(lam=1, weights=weights)
    assert_allclose(out["x"], l1(Y, weights=WEIGHTS.astype(float)))


def test_weights_from_a_level():
    out = pd.Series(Y, pd.Index(WEIGHTS, name="w")).trend.l1(1, time=np.arange(12), weights="w")
    assert_allclose(out, l1(Y, weights=WEIGHTS))


def test_levels_are_matched_by_name_even_if_their_labels_agree():
    index = pd.MultiIndex.from_product([range(4), range(4)], names=["id", "t"])
    series, weights = pd.Series(walk(16), index), pd.Series(np.arange(1.0, 17), index)
    expected = series.trend.l1(lam=1, weights=weights.to_numpy())
    assert_series_equal(series.trend.l1(lam=1, weights=weights.swaplevel().sort_index()), expected)


def test_weights_are_broadcast_over_levels():
    series = pd.Series(Y, pd.MultiIndex.from_product([["a", "b"], range(6)], names=["id", "t"]))
    weights = pd.Series([1, 5, 2, 1, 0, 3]).rename_axis("t")
    out = series.trend.l1(lam=1, weights=weights.iloc[::-1])
    assert_allclose(out["b"], l1(Y[6:], weights=weights.to_numpy()))


@pytest.mark.parametrize(
    ("lam", "expected"),
    [
        ({"y": 2, "x": 0.1}, [[0.1, 2], [0.1, 2]]),
        (pd.Series({"b": 2, "a": 0.1}), [[0.1, 0.1], [2, 2]]),
        (pd.DataFrame({"y": [4, 2], "x": [3, 0.1]}, ["b", "a"]), [[0.1, 2], [3, 4]]),
    ],
)
def test_lam_by_label(lam, expected):
    frame, expected = panel(), pd.DataFrame(expected, ["a", "b"], ["x", "y"])
    fit = frame.trend.fit.l1(lam=lam, by="id")
    assert_allclose(fit.lam, expected)
    for (key, column), each in expected.stack().items():
        rows = frame["id"] == key
        assert_allclose(fit.trend.loc[rows, column], l1(frame.loc[rows, column], each))


def test_the_name_of_lams_index_tells_groups_from_columns():
    frame = panel().assign(id=list("xy") * 6)
    lam = pd.Series({"x": 1, "y": 2}).rename_axis("id")
    assert frame.trend.fit.l1(lam, by="id").lam.to_numpy().tolist() == [[1, 1], [2, 2]]


def test_lam_max_can_be_passed_back_with_an_empty_series():
    frame = panel().assign(z=np.nan)
    lam = frame.trend.lam_max(by="id") / 2
    assert_frame_equal(frame.trend.l1(lam=lam, by="id"), frame.trend.l1(lam_ratio=0.5, by="id"))


@pytest.mark.parametrize("by", ["size", ["size", "size"], ["size", np.arange(24) % 3]], ids=str)
@pytest.mark.parametrize("selection", ["y", ["y"]], ids=str)
def test_as_index_does_not_change_the_keys(by, selection):
    frame = pd.DataFrame({"size": list("SL") * 12, "y": walk(24)})
    flat, indexed = (frame.groupby(by, as_index=flag)[selection] for flag in (False, True))
    found, expected = (pd.DataFrame(each.trend.fit.l1(1).objective) for each in (flat, indexed))
    pd.testing.assert_frame_equal(found, expected)
    assert flat.as_index is False


@pytest.mark.parametrize("kind", ["text", "category", "two keys"])
@pytest.mark.parametrize("sort", [True, False])
@pytest.mark.parametrize("flag", ["as_index", "dropna", "observed", None])
def test_diagnostics_carry_their_own_groups_keys(kind, sort, flag):
    keys = ["c", None, "a", "c", "b", None] * 4
    ids = keys if kind == "text" else pd.Categorical(keys, list("bzca"))
    frame = pd.DataFrame({"id": ids, "k": 1, "y": walk(24)})
    options = {"observed": True, "sort": sort} | ({flag: False} if flag else {})
    grouped = frame.groupby(["id", "k"] if kind == "two keys" else "id", **options)["y"]
    lam_max = grouped.trend.lam_max()
    assert len(lam_max) == 3 + (flag == "dropna")
    for key, value in zip(lam_max.index.get_level_values(0), lam_max, strict=True):
        rows = frame["id"].isna() if pd.isna(key) else frame["id"] == key
        assert value == pytest.approx(frame["y"][rows].trend.lam_max())


@pytest.mark.parametrize("labels", [np.arange(12), np.zeros(12, int), np.arange(12) % 5])
@pytest.mark.parametrize(
    "run",
    [
        lambda df, key, **options: df.trend.l1(by=key, **options)["y"],
        lambda df, key, **options: df.groupby(key).trend.l1(**options)["y"],
        lambda df, key, **options: df.groupby([key])["y"].trend.l1(**options),
        lambda df, key, **options: df.groupby(key)[["y"]].trend.l1(**options)["y"],
        lambda df, key, **_: df.groupby(key)["y"].trend.l1(1, time=df["date"], weights=df["w"]),
    ],
    ids=["by", "frame", "list", "columns", "column"],
)
def test_a_grouper_by_freq_keeps_the_callers_order(run, labels):
    dates = pd.date_range("2020-07", periods=12, freq="MS")
    frame = pd.DataFrame({"date": dates, "y": Y, "w": WEIGHTS + 1}, labels)
    expected = np.r_[l1(Y[:6], weights=WEIGHTS[:6] + 1), l1(Y[6:], weights=WEIGHTS[6:] + 1)]
    order = np.random.default_rng(0).permutation(12)
    key = pd.Grouper(key="date", freq="YS")
    out = run(frame.iloc[order], key, lam=1, time="date", weights="w")
    assert out.index.tolist() == labels[order].tolist()
    assert_allclose(out, expected[order])


def test_a_groupby_is_shaped_like_transform():
    frame = panel().assign(id=[1, 2] * 6)
    expected = frame.groupby("id").transform(l1)
    assert_frame_equal(frame.groupby("id").trend.l1(lam=1), expected)
    assert_frame_equal(frame.groupby("id")[["y", "x"]].trend.l1(lam=1), expected[["y", "x"]])
    assert_frame_equal(frame.trend.l1(lam=1, by=frame["id"]), frame.assign(**expected))


def test_arrays_of_any_rank_with_a_mask_and_a_lam_each():
    array = np.ma.masked_greater(walk(72).reshape(2, 12, 3), 2)
    lam = np.arange(6.0).reshape(2, 3)
    out = trendaccessor.trend(array).l1(lam=lam, dim=1)
    for i, j in np.ndindex(2, 3):
        assert_allclose(out[i, :, j], l1(array[i, :, j].filled(np.nan), lam[i, j]))


def test_a_nullable_array_keeps_its_gaps():
    out = trendaccessor.trend(pd.array([1, None, 3, 4], "Int64")).l1(1)
    assert_allclose(out, [1, 2, 3, 4])


def test_an_arrays_coefficients_by_group_are_a_table():
    x, keys = walk(12, 1), np.arange(12) // 6
    values = np.outer(x * (keys + 1), [1, 10])
    found = trendaccessor.trend(values).fit.linear(by=keys, regressors={"x": x}).coefficients
    expected = pd.DataFrame(values).trend.fit.linear(by=keys, regressors={"x": x}).coefficients
    assert_frame_equal(found, expected)
    assert_allclose(found, [[1, 10], [2, 20]])


def test_series_options_go_by_place_on_an_array():
    frame = panel().assign(t=np.arange(12) ** 2, w=WEIGHTS).sample(frac=1, random_state=0)
    expected = frame.trend.l1(lam=1, by="id", time="t", weights="w")["x"]
    for by in (frame["id"], [frame["id"]]):
        assert_allclose(l1(frame["x"], by=by, time=frame["t"], weights=frame["w"]), expected)


def test_no_column_of_an_array_is_time():
    array = np.c_[200001 + np.arange(12), Y]
    assert_allclose(l1(array), np.c_[array[:, 0], l1(Y)])
    assert l1(array[:, :0]).shape == (12, 0)


@pytest.mark.parametrize("index_col", [None, 0])
def test_fred_file_with_dots_for_holidays(data, index_col):
    path = data / "fred_DGS10.csv"
    with pytest.warns(UserWarning, match=r"'\.' as missing"):
        out = pd.read_csv(path, index_col=index_col).trend.l1(lam=50)
    assert_allclose(out["DGS10"], l1(pd.read_csv(path, na_values=".")["DGS10"], 50))


@pytest.mark.parametrize("index_col", [None, 0])
def test_co2_file_with_integer_dates(shipped, index_col):
    text = shipped("mauna_loa_co2").to_csv().replace("-", "")
    frame = pd.read_csv(io.StringIO(text), index_col=index_col)
    fit = frame.trend.fit.l1(lam=50)
    assert_allclose(fit.trend["co2"], l1(frame["co2"], 50))
    assert fit.unit.tolist() == [pd.Timedelta(days=7)]


@pytest.mark.parametrize("index_col", [None, 0, 1, [0, 1]])
def test_stocks_file_with_text_dates(data, index_col):
    path = data / "stocks_monthly_long.csv"
    expected = pd.read_csv(path).groupby("symbol")["price"].transform(l1, 50)
    out = pd.read_csv(path, index_col=index_col).iloc[::-1].trend.l1(lam=50, by="symbol")
    assert_allclose(out["price"], expected.iloc[::-1])
