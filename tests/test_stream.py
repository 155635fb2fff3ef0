"""One-sided filters, on whole series and live."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import uneven, walk

from trendaccessor import Stream, trend

SPARSE = {"l1": {"lam": 2}, "tv": {"lam": 1}, "robust": {"lam1": 0.3, "lam2": 1.7, "delta": 0.9}}
METHODS = SPARSE | {"hp": {"lam": 50}, "whittaker": {"lam": 50, "order": 3}}
Y = walk(40)
GAPPY = np.where(np.isin(np.arange(40), [0, 7, 20, 21]), np.nan, Y)
T, W = uneven(40)


def run(method, y, **options):
    return getattr(trend(y), method)(**METHODS[method] | options)


@pytest.mark.parametrize("window", [None, 1, 9])
@pytest.mark.parametrize(
    ("method", "options"),
    [*((name, {}) for name in SPARSE), ("l1", {"order": 3}), ("l1", {"monotone": "increasing"})],
)
def test_each_value_is_the_end_of_its_windows_fit(method, options, window):
    options = options | {"unit": 1}
    rows = [slice(max(end - (window or end), 0), end) for end in range(1, 41)]
    expected = [run(method, GAPPY[r], time=T[r], weights=W[r], **options)[-1] for r in rows]
    out = run(method, GAPPY, time=T, weights=W, one_sided=True, window=window, **options)
    assert_allclose(out, expected, atol=1e-7)


@pytest.mark.parametrize("window", [None, 8])
def test_a_last_row_of_no_weight_ends_its_windows_fit(window):
    w, options = 1.0 * (np.arange(40) % 4 != 3), {"order": 3, "bounds": (-3, 3)}
    rows = [slice(max(end - (window or end), 0), end) for end in range(1, 41)]
    expected = [run("l1", Y[r], weights=w[r], **options)[-1] for r in rows]
    out = run("l1", Y, weights=w, one_sided=True, window=window, **options)
    assert_allclose(out, expected, atol=1e-7)


@pytest.mark.parametrize("window", [None, 9])
@pytest.mark.parametrize("method", METHODS)
def test_nothing_looks_ahead(method, window):
    options = {"one_sided": True, "window": window}
    assert_array_equal(run(method, [*Y, 1000], **options)[:40], run(method, Y, **options))


@pytest.mark.parametrize("method", METHODS)
def test_a_one_sided_slope_is_the_change_since_the_last_value(method):
    panel = pd.DataFrame({"id": np.arange(40) // 25, "t": T, "y": GAPPY})
    options = {"by": "id", "time": "t", "unit": 1, "one_sided": True}
    fit = getattr(panel.trend.fit, method)(**METHODS[method], **options)
    changes = fit.trend.dropna().groupby("id").diff()
    assert_allclose(fit.slope()["y"], (changes["y"] / changes["t"]).reindex(panel.index))


def test_a_one_sided_fit_has_a_residual_and_no_knots():
    fit = pd.Series(Y).trend.fit.l1(2, one_sided=True)
    assert_allclose(fit.residual, Y - run("l1", Y, one_sided=True))
    assert fit.converged and fit.knots is fit.segments is fit.n_knots is None


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("l1", {}),
        ("tv", {"max_knots": 2}),
        ("l1", {"lam_ratio": 0.1}),
        ("l1", {"lam": 1, "loss": "huber"}),
        ("robust", {"lam1": 1, "lam2": 1}),
        ("whittaker", {}),
    ],
)
def test_estimates_from_the_values_are_refused(method, options):
    with pytest.raises(ValueError, match="look ahead"):
        getattr(trend(Y), method)(one_sided=True, **options)
    with pytest.raises(ValueError, match="look ahead"):
        Stream(method, **options)


TIMES = {
    "none": ([None] * 40, {}),
    "numbers": (T, {"unit": 2}),
    "months": (pd.date_range("2020-01-31", periods=42, freq="ME").delete([9, 30]), {}),
    "text": (pd.date_range("2020-01-01", periods=40).strftime("%Y-%m-%d"), {}),
    "irregular": (pd.Timestamp("2020") + pd.to_timedelta(T.round(2), unit="h"), {"unit": "1h"}),
}


@pytest.mark.parametrize(("kind", "window"), [("none", None), *((kind, 9) for kind in TIMES)])
@pytest.mark.parametrize("method", METHODS)
def test_a_stream_equals_the_one_sided_filter(method, kind, window):
    times, options = TIMES[kind]
    stream = Stream(method, window=window, **METHODS[method], **options)
    live = [stream.update(value, time) for value, time in zip(GAPPY, times, strict=True)]
    given = None if kind == "none" else times
    expected = run(method, GAPPY, time=given, one_sided=True, window=window, **options)
    assert_allclose(live, expected, atol=1e-7)


def test_a_stream_takes_the_lam_of_hp_from_the_calendar():
    series = pd.Series(Y, pd.period_range("2000Q1", periods=40, freq="Q"))
    stream = Stream("hp")
    live = [stream.update(value, time) for time, value in series.items()]
    assert_allclose(live, series.trend.hp(1600, one_sided=True))


@pytest.mark.parametrize("missing", [None, pd.NA])
def test_a_stream_takes_none_as_a_gap(missing):
    stream = Stream("hp", lam=50)
    live = [stream.update(missing if np.isnan(value) else value) for value in GAPPY]
    assert_allclose(live, run("hp", GAPPY, one_sided=True), atol=1e-7)


@pytest.mark.parametrize(
    ("value", "time", "message"),
    [
        (np.inf, 3, "infinity"),
        ("1", 3, "number"),
        (1, 0, "in order"),
        (1, None, "every update"),
        (1, np.nan, "like the earlier ones"),
    ],
)
def test_a_refused_update_leaves_the_stream_as_it_was(value, time, message):
    stream = Stream("l1", lam=100)
    stream.update(1, 1), stream.update(2, 2)
    with pytest.raises((TypeError, ValueError), match=message):
        stream.update(value, time)
    assert stream.update(6, 3) == pytest.approx(5.5)
