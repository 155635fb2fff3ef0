"""Windows as durations, and `min_periods`, against pandas' rolling windows."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from signals import walk

from trendaccessor import Stream

STEPS = np.random.default_rng(0).integers(1, 5, 80).cumsum()
TIMES = {
    "days": pd.date_range("2020-01-20", periods=80),
    "uneven days": pd.Timestamp("2020") + pd.to_timedelta(STEPS, "D"),
    "business days": pd.bdate_range("2020", periods=80),
    "hours": pd.Timestamp("2020") + pd.to_timedelta(7 * STEPS, "h"),
    "months": pd.date_range("2020", periods=80, freq="MS"),
}
FLAT = 1e9  # At this lam, the trend of order 1 is the window's mean.


def series(times):
    return pd.Series(walk(80), times).mask(np.arange(80) % 9 == 4)


@pytest.mark.parametrize("least", [None, 3])
@pytest.mark.parametrize("window", ["1D", "10D", pd.Timedelta(days=100), 4])
@pytest.mark.parametrize("name", TIMES)
def test_a_window_holds_the_rows_that_pandas_gives_it(name, window, least):
    y = series(TIMES[name])
    means = y.rolling(window, min_periods=least or 1).mean().where(y.notna())
    assert_allclose(y.trend.tv(FLAT, one_sided=True, window=window, min_periods=least), means)


@pytest.mark.parametrize("name", TIMES)
def test_a_window_of_months_follows_the_calendar(name):
    y = series(TIMES[name]).dropna()
    means = [y[(y.index > t - pd.DateOffset(months=2)) & (y.index <= t)].mean() for t in y.index]
    assert_allclose(y.trend.tv(FLAT, one_sided=True, window="2M"), means)


def test_month_ends_and_years_count_whole_steps():
    for times in (
        pd.date_range("2020", periods=80, freq="ME"),
        pd.RangeIndex(1900, 1980, name="year"),
    ):
        y, window = series(times), "3M" if isinstance(times, pd.DatetimeIndex) else "3Y"
        assert_allclose(*(y.trend.tv(FLAT, one_sided=True, window=w) for w in (window, 3)))


@pytest.mark.parametrize(
    ("method", "options"),
    [("l1", {}), ("hp", {}), ("hp", {"boost": 2}), ("l1", {"loss": "huber", "delta": 1})],
)
def test_groups_cubes_and_streams_agree(method, options):
    y = series(TIMES["uneven days"].rename("day"))
    options = options | {"lam": 5, "window": "20D", "min_periods": 4, "unit": "1D"}
    stream = Stream(method, **options)
    expected = [stream.update(value, time) for time, value in y.items()]
    assert np.isnan(expected[:3]).all() and not np.isnan(expected[3])
    panel = pd.concat({"a": y[:30], "b": y}, names=["id"])
    assert_allclose(
        getattr(panel.trend, method)(one_sided=True, **options)["b"], expected, atol=1e-7
    )
    cube = xr.DataArray(y).expand_dims(x=2).chunk(x=1)
    assert_allclose(getattr(cube.trend, method)(one_sided=True, **options)[1], expected, atol=1e-7)


def test_min_periods_counts_the_whole_past_without_a_window():
    x = series(TIMES["days"]).trend.hp(10, one_sided=True, min_periods=6)
    assert x.first_valid_index() == TIMES["days"][6]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"min_periods": 2}, ValueError, "min_periods= needs one_sided=True"),
        ({"one_sided": True, "window": 3, "min_periods": 4}, ValueError, "more than window"),
        ({"one_sided": True, "window": "3D"}, TypeError, "window must be a number"),
    ],
)
def test_bad_windows_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        pd.Series(walk(9)).trend.l1(1, **options)


def test_a_stream_over_a_duration_needs_times():
    with pytest.raises(ValueError, match="give time="):
        Stream("l1", "3D", lam=1).update(1.0)
