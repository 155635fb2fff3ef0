"""Every kind of key and Grouper gives each row its group, and each group its key."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from signals import walk

from trendaccessor._hosts.tables import groupby

N = 36
DATES = pd.Timestamp("2020-01-05") + pd.to_timedelta(np.cumsum(np.arange(N) % 5 * 9 + 8), unit="D")


def table(seed=0):
    frame = pd.DataFrame({"date": DATES, "k": np.arange(N) % 2 * 7, "y": walk(N)})
    return frame.sample(frac=1, random_state=seed).set_axis(np.arange(N) % 11)


def alone(frame, *keys):
    """Each group as a Series over its dates. A missing key is in no group."""
    out = np.full(len(frame), np.nan)
    rows = pd.Series(np.arange(len(frame)))
    for _, at in rows.groupby([np.asarray(key) for key in keys]):
        out[at] = frame.iloc[at].set_index("date")["y"].trend.hp(10)
    return out


ROUTES = {
    "by": lambda df, key, **options: df.trend.hp(10, by=key, **options)["y"],
    "frame": lambda df, key, **options: df.groupby(key).trend.hp(10, **options)["y"],
    "columns": lambda df, key, **options: df.groupby(key)[["y"]].trend.hp(10, **options)["y"],
    "column": lambda df, key, **options: df.groupby(key)["y"].trend.hp(10, **options),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("options", [{}, {"time": "date"}])
@pytest.mark.parametrize("form", ["bare", "list", "second", "first"])
@pytest.mark.parametrize("freq", ["YS", "QE"])
def test_a_grouper_cuts_its_dates_and_they_are_the_time(route, options, form, freq):
    frame, key = table(), pd.Grouper(key="date", freq=freq)
    keys = {"bare": key, "list": [key], "second": ["k", key], "first": [key, "k"]}[form]
    own = [frame["date"].dt.to_period(freq[0]), *[frame["k"]] * (form in ("first", "second"))]
    out = ROUTES[route](frame, keys, **options)
    assert out.index.equals(frame.index)
    assert_allclose(out, alone(frame, *own))


@pytest.mark.parametrize("route", ["by", "frame", "columns"])
def test_a_grouper_can_serve_one_table_after_another(route):
    key = pd.Grouper(key="date", freq="YS")
    for frame in (table(0), table(1), table().sort_values("date"), table(2).iloc[:20]):
        assert_allclose(ROUTES[route](frame, key), alone(frame, frame["date"].dt.year))


def test_dates_left_in_a_grouper_by_another_table_are_not_used():
    key, frame = pd.Grouper(key="date", freq="YS"), table()
    frame.assign(date=frame["date"] + pd.Timedelta(days=100)).groupby(key)
    grouped = frame.groupby(key)["y"]
    with pytest.raises(ValueError, match="pass the values themselves"):
        grouped.trend.hp(10, time="date")
    with pytest.warns(UserWarning, match=r"time=df\['date'\]"):
        grouped.trend.hp(10)
    assert_allclose(grouped.trend.hp(10, time=frame["date"]), alone(frame, frame["date"].dt.year))


@pytest.mark.parametrize("route", ROUTES)
def test_empty_bins_and_missing_dates_are_no_groups(route):
    frame = table()
    frame["date"] = frame["date"].mask(frame["date"].dt.year == 2021)
    key = pd.Grouper(key="date", freq="YS")
    assert_allclose(ROUTES[route](frame, key), alone(frame, frame["date"].dt.year))
    for lam_max in (frame.trend.lam_max(by=key), frame.groupby(key).trend.lam_max()):
        assert lam_max.index.year.tolist() == [2020, 2022]


@pytest.mark.parametrize("options", [{}, {"level": "date"}, {"level": 0}, {"key": "date"}])
def test_a_grouper_on_the_index(options):
    frame = table()
    series, expected = frame.set_index("date")["y"], alone(frame, frame["date"].dt.year)
    assert_allclose(series.trend.hp(10, by=pd.Grouper(freq="YS", **options)), expected)
    if "key" not in options:
        assert_allclose(series.groupby(pd.Grouper(freq="YS", **options)).trend.hp(10), expected)


@pytest.mark.parametrize("sort", [True, False])
@pytest.mark.parametrize("dropna", [True, False])
@pytest.mark.parametrize("beside", [False, True])
def test_a_grouper_without_a_freq(sort, dropna, beside):
    frame = table().assign(g=np.resize([2, np.nan, 1], N), h=np.resize([1.0] * 8 + [np.nan], N))
    key, own = pd.Grouper(key="g", sort=sort, dropna=dropna), frame["g"]
    own = [own if dropna else own.fillna(9), *[frame["h"]] * beside]
    out = frame.trend.hp(10, by=[key, "h"] if beside else key)
    assert_allclose(out["y"], alone(frame, *own))
    assert_allclose(out["g"], frame["g"])


def test_a_sorting_groupby_keeps_labels_with_rows_and_points_out_arrays():
    frame = table().reset_index(drop=True)
    grouped = frame.groupby(pd.Grouper(key="k", sort=True))
    assert_allclose(grouped.trend.hp(10)["y"].sort_index(), alone(frame, frame["k"]))
    with pytest.warns(UserWarning, match="weights was matched with the sorted"):
        grouped.trend.hp(10, weights=np.arange(N))


@pytest.mark.parametrize(
    ("key", "error", "message"),
    [
        (pd.Grouper(key="k", freq="YS"), TypeError, "needs dates.*to_datetime"),
        (pd.Grouper(key="day"), ValueError, "by='day'.*'date'"),
        (pd.Grouper(level="day"), ValueError, "level 'day'"),
    ],
)
def test_a_grouper_that_does_not_apply_names_the_cause(key, error, message):
    with pytest.raises(error, match=message):
        table().trend.hp(10, by=key)


@pytest.mark.parametrize(
    ("sort", "observed", "dropna"), list(itertools.product([True, False], repeat=3))
)
@pytest.mark.parametrize("keys", [["a"], ["a", "b"], ["b", "a"], ["a", "c"]], ids="".join)
def test_keys_stay_with_their_groups(sort, observed, dropna, keys):
    a = pd.Categorical(["x", "y", None, "x", "w", "y"], list("zyxw"))
    frame = pd.DataFrame(
        {"a": a, "b": [2, 1, 1, 1, np.nan, 3], "c": pd.Categorical(list("qpqppq"))}
    )
    frame = frame.assign(v=frame.groupby(keys, observed=True, dropna=False).ngroup() * 10.0)
    grouped = pd.concat([frame] * 3).groupby(keys, sort=sort, observed=observed, dropna=dropna)
    found = grouped["v"].trend.fit.l1(1).segments[[*keys, "start_value"]]
    expected = (frame.dropna(subset=keys) if dropna else frame)[[*keys, "v"]].drop_duplicates()
    assert sorted(map(str, found.round().values.tolist())) == sorted(
        map(str, expected.values.tolist())
    )


@pytest.mark.parametrize("keys", [[0] * 6 + [1] * 6, [0, 1, 9] * 4], ids=str)
def test_a_list_with_a_key_for_each_row_names_no_columns(keys):
    frame = pd.DataFrame(walk(36).reshape(12, 3))
    expected = frame.groupby(np.array(keys)).transform(lambda s: s.trend.hp(10))
    assert_frame_equal(frame.trend.hp(10, by=keys), expected)


def test_as_many_columns_as_rows_are_still_columns():
    frame = pd.DataFrame({"a": [1, 1], "b": [2, 2], "y": [3.0, 5]})
    assert frame.trend.fit.l1(1, by=["a", "b"]).lam.index.tolist() == [(1, 2)]


def test_keys_that_are_all_missing_are_pointed_out():
    with pytest.warns(UserWarning, match="group key is missing"):
        assert table().assign(k=np.nan).trend.hp(10, by="k")["y"].isna().all()


def test_a_masked_key_is_missing():
    frame = table()
    keys = np.ma.masked_equal(frame["k"].to_numpy(), 7)
    assert_allclose(frame.trend.hp(10, by=keys)["y"], alone(frame, frame["k"].replace(7, np.nan)))


@pytest.mark.parametrize(
    ("option", "labels"),
    [
        ("by", np.repeat(["a", "b"], N // 2)),
        ("time", DATES),
        ("time", DATES - DATES[0]),
        ("time", np.array(DATES.astype(str), str)),
    ],
    ids=["text", "dates", "durations", "text dates"],
)
def test_masked_text_and_dates_are_missing(option, labels):
    series, hidden = pd.Series(walk(N)), np.arange(N) == 4
    out = series.trend.l1(1, **{option: np.ma.array(np.asarray(labels), mask=hidden)})
    assert out.isna().tolist() == hidden.tolist()
    assert_allclose(out[~hidden], series[~hidden].trend.l1(1, **{option: labels[~hidden]}))


@pytest.mark.parametrize("names", [[1, 0], [0, 1], [5, 0], [1, "t"]], ids=str)
def test_levels_named_by_integers(names):
    frame = table()
    series = frame.set_index(["k", "date"])["y"].rename_axis(names)
    for options in ({}, {"time": names[1]}, {"by": names[0]}):
        fit = series.trend.fit.hp(10, **options)
        assert_allclose(fit.trend, alone(frame, frame["k"]))
        assert (fit.lam.index.name, fit.lam.index.tolist()) == (names[0], [0, 7])


@pytest.mark.parametrize(
    "twins",
    [
        ("Le Mans", "Le\xa0Mans"),
        ("a b", "a  b"),
        ("US", "us"),
        ("\xe9", "e\u0301"),
        ("x", "x\u200b"),
    ],
    ids=ascii,
)
def test_keys_that_look_alike_are_pointed_out(twins):
    frame = table().assign(k=twins * 18)
    with pytest.warns(UserWarning, match="differ only in spaces, case"):
        assert_allclose(frame.trend.hp(10, by="k")["y"], alone(frame, frame["k"]))


@pytest.mark.parametrize("keys", [("a", "A"), ("a b", "ab"), ("m2", "m\xb2")], ids=ascii)
def test_keys_that_are_meant_to_differ_are_not(keys):
    frame = table().assign(k=keys * 18)
    assert_allclose(frame.trend.hp(10, by="k")["y"], alone(frame, frame["k"]))


def test_a_pandas_that_hides_the_frame_gives_a_warning(monkeypatch):
    monkeypatch.setattr(groupby, "_parent", lambda grouped, *_: grouped.gone)
    frame = table()
    with pytest.warns(UserWarning, match="hides the frame.*by="):
        out = frame.groupby("k")["y"].trend.hp(10, time=frame["date"])
    assert_allclose(out, alone(frame, frame["k"]))
