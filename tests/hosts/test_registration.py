"""Data named `trend` behave as without the library."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trendaccessor


def frame():
    return pd.DataFrame({"id": [1, 1, 1], "y": [0.0, 3, 0], "trend": [1.0, 2, 3]})


def test_a_column_named_trend_is_read_and_written():
    df = frame()
    assert df.trend.tolist() == [1, 2, 3]
    assert df.assign(z=lambda d: d.trend)["z"].tolist() == [1, 2, 3]
    assert df.apply(lambda row: row.trend, axis=1).tolist() == [1, 2, 3]
    assert df.groupby("id").trend.sum().tolist() == [6]
    df.trend = [4.0, 5, 6]
    assert df["trend"].tolist() == [4, 5, 6]


def test_the_top_level_of_columns_counts():
    df = pd.concat({"trend": frame()[["y"]]}, axis=1)
    assert df.trend.columns.tolist() == ["y"]


@pytest.mark.parametrize(
    "accessor",
    [
        trendaccessor.trend,
        lambda df: df[["y"]].trend,
        lambda df: df.groupby("id")[["y"]].trend,
        lambda df: trendaccessor.trend(df.groupby("id")),
    ],
)
def test_the_accessor_is_still_within_reach(accessor):
    np.testing.assert_allclose(accessor(frame()).l1(lam=10)["y"], 1)


def test_xarray_variables_coordinates_and_attrs_named_trend():
    array = xr.DataArray([0.0, 3, 0], dims="time")
    assert xr.Dataset({"trend": array}).trend.values.tolist() == [0, 3, 0]
    assert array.assign_coords(trend=5).trend == 5
    assert array.assign_attrs(trend="up").trend == "up"
    np.testing.assert_allclose(array.rename("trend").trend.l1(lam=10), 1)


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020", periods=3, freq="M"),
        pd.interval_range(0, 3),
        pd.CategoricalIndex(list("abc")),
        xr.date_range("2020", periods=3, calendar="360_day", use_cftime=True),
        pd.MultiIndex.from_product([pd.period_range("2020", periods=3, freq="M"), ["a"]]),
        pd.MultiIndex.from_product([pd.date_range("2020", periods=3), ["a"]]),
    ],
    ids=lambda index: type(index).__name__,
)
def test_any_index_has_the_accessor(index):
    np.testing.assert_allclose(pd.Series([0.0, 3, 0], index).trend.l1(lam=10), 1)


def test_nothing_is_cached_on_the_object():
    array = xr.DataArray([0.0, 3, 0], dims="time")
    array.trend.l1(lam=1)
    assert b"trendaccessor" not in pickle.dumps(array)


@pytest.mark.parametrize("obj", [{"a": 1}, "123", 3.0, None])
def test_other_objects_are_refused(obj):
    with pytest.raises(TypeError, match="pass a Series"):
        trendaccessor.trend(obj)
