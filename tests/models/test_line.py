"""`linear`, which works from sums, against the general fit of `breaks` and dense algebra."""

import numpy as np
import pandas as pd
import pytest
from families import arma
from numpy.testing import assert_allclose, assert_array_equal

from trendaccessor import trend

N = 144
T = np.arange(N)
SEASON = 2 * np.sin(T * np.pi / 6)


def panel(rho, seed=0):
    """Whole series, scattered gaps, a long gap, ragged ends, an unseen phase, and no data."""
    rng = np.random.default_rng(seed)
    y = np.column_stack([50 + 0.02 * T + SEASON + arma(rng, N, [rho]) for _ in range(7)])
    y[rng.random(N) < 0.1, 1] = y[rng.random(N) < 0.6, 2] = y[40:75, 3] = np.nan
    y[:9, 4] = y[-20:, 4] = y[T % 12 == 3, 5] = y[:, 6] = np.nan
    return y


def assert_same_as_the_general_fit(y, **options):
    """With no break, lines that may jump are one line too, but they take the general path."""
    fit = trend(y).fit.linear(**options)
    general = trend(y).breaks(0, kind="both", **{"loss": "squared"} | options)
    for name in ("trend", "seasonal", "objective", "dof", "rho", "gap"):
        if getattr(general, name) is not None:
            assert_allclose(getattr(fit, name), getattr(general, name), 1e-7, 1e-8, err_msg=name)
    assert_allclose(fit.interval(), general.interval(), rtol=1e-7)
    pd.testing.assert_frame_equal(fit.summary(), general.summary(), rtol=1e-6)
    pd.testing.assert_frame_equal(fit.segments, general.segments, rtol=1e-6)


@pytest.mark.parametrize(
    "options",
    [{}, {"noise": "white"}, {"loss": "huber"}, {"weights": 1.0 * (T % 7)}, {"log": True}],
    ids=["plain", "white", "huber", "weights", "log"],
)
@pytest.mark.parametrize("period", [None, 12, 2])
@pytest.mark.parametrize("rho", [0, 0.6, 0.98])
def test_it_equals_the_general_fit(rho, period, options):
    assert_same_as_the_general_fit(panel(rho), period=period, **options)


@pytest.mark.parametrize("period", [None, 4])
@pytest.mark.parametrize("steps", [[1, 1.5], [1, 0.1, 30], [0, 1, 1], np.arange(1, 40)], ids=len)
def test_uneven_and_repeated_times(steps, period):
    t = np.cumsum(np.random.default_rng(1).choice(steps, N))
    assert_same_as_the_general_fit(panel(0.5), time=t, unit=1, period=period)


@pytest.mark.parametrize("noise", [0, 1e-7, 1e-4, 1e-2])
@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_faint_noise_and_extreme_units_keep_their_digits(scale, noise):
    y = scale * (1e3 + T + SEASON + noise * arma(np.random.default_rng(0), N, [0.5]))
    fit = trend(y).fit.linear(period=12)
    general = trend(y).breaks(0, kind="both", loss="squared", period=12)
    assert_allclose(fit.trend, general.trend, rtol=1e-12)
    assert_allclose(fit.summary()["slope_se"], general.summary()["slope_se"], rtol=1e-6)


@pytest.mark.parametrize("n", range(1, 18))
def test_short_series(n):
    y = arma(np.random.default_rng(n), n, [0.5])[:, None]
    assert_same_as_the_general_fit(y, period=4 if n > 7 else None)


def test_with_gaps_weights_and_a_season_it_is_generalised_least_squares():
    y, w = panel(0.6)[:, 1], np.random.default_rng(2).uniform(0.5, 2, N)
    fit, seen = trend(y).fit.linear(period=12, weights=w), ~np.isnan(y)
    x = np.column_stack([T**0, T, *(1.0 * (k == T % 12) - (T % 12 == 11) for k in range(11))])
    covariance = fit.rho ** np.abs(T[:, None] - T) / np.sqrt(np.outer(w, w))
    precision = np.linalg.inv(covariance[seen][:, seen])
    unscaled = np.linalg.inv(x[seen].T @ precision @ x[seen])
    beta = unscaled @ x[seen].T @ precision @ y[seen]
    residual = (y - x @ beta)[seen]
    variance = residual @ precision @ residual / (seen.sum() - 13) * unscaled[:2, :2]
    errors = np.sqrt(np.einsum("ij,jk,ik->i", x[:, :2], variance, x[:, :2]))
    assert_allclose([fit.trend, fit.seasonal], [x[:, :2] @ beta[:2], x[:, 2:] @ beta[2:]])
    assert fit.summary()["slope_se"] == pytest.approx(np.sqrt(variance[1, 1]))
    assert fit.segments["value_se"].item() == pytest.approx(errors[0])
    reach = fit.interval()[1] - fit.trend
    assert_allclose(reach / reach[0], errors / errors[0])


def test_series_with_different_harmonic_seasons_get_their_own_waves():
    days, t = pd.date_range("2000", periods=1100), np.arange(1100)[:, None]
    y = np.random.default_rng(0).normal(size=(1100, 6))
    y += 3 * np.sin(t / 58.1) * [1, 1, 0, 1, 0, 1] + 3 * (t % 7 == 0) * [0, 1, 1, 0, 0, 0]
    frame = pd.DataFrame(y, days)
    together = frame.trend.fit.linear(harmonics=2, workers=1).seasonal
    for name in frame:
        alone = frame[name].trend.fit.linear(harmonics=2).seasonal
        assert_array_equal(together[name], 0 if alone is None else alone)
