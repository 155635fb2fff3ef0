"""The Huber and expectile losses, `budget` and `alpha` of the smoothers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import difference_matrix, smoother_by_cvxpy
from signals import noise, uneven, walk

from trendaccessor import Stream, trend

LOSSES = [
    {"loss": "huber", "delta": 0.7},
    {"loss": "huber", "delta": 0.01},
    {"loss": "expectile", "q": 0.9},
    {"loss": "expectile", "q": 0.001},
]


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("options", LOSSES)
def test_the_optimum_is_that_of_cvxpy(options, order):
    (t, w), rng = uneven(70, order), np.random.default_rng(order)
    y, t[30] = walk(70, order) + rng.standard_t(2, 70), t[29]
    y[[5, 6, 40]], w[12] = np.nan, 0
    fit = trend(y).fit.whittaker(4, order=order, time=t, unit=1, weights=w, **options)
    x, best = smoother_by_cvxpy(np.nan_to_num(y), t, w * ~np.isnan(y), 4, order, **options)
    assert fit.converged and fit.objective == pytest.approx(best, rel=1e-8)
    assert_allclose(fit.trend, x, atol=1e-4)


@given(
    st.lists(st.sampled_from([0, 1, -3, 0.1, 50, -1e4]), min_size=3, max_size=30),
    st.sampled_from(LOSSES),
    st.sampled_from([1e-3, 1, 1e5]),
    st.sampled_from([0, 1e7]),
)
def test_any_values_meet_the_optimality_condition(values, options, lam, offset):
    y = np.array(values, float)
    fit = trend(y + offset).fit.hp(lam, **options)
    r, d = fit.residual, difference_matrix(np.arange(len(y)), 2)
    delta, q = options.get("delta", np.inf), options.get("q")
    force = np.clip(r, -delta, delta) * (1 if q is None else np.where(r > 0, q, 1 - q))
    rounding = 1e-14 * (1 + 16 * lam) * (offset + np.abs(y).max())
    assert fit.converged
    assert_allclose(lam * d.T @ (d @ fit.trend), force, atol=1e-4 * np.abs(force).max() + rounding)


def test_the_limits_are_the_plain_filter():
    y = trend(walk(50))
    assert_allclose(y.hp(10, loss="huber", delta=1e6), y.hp(10))
    assert_allclose(y.hp(10, loss="huber", delta=np.inf), y.hp(10))
    assert_allclose(y.hp(10, loss="expectile", q=0.5), y.hp(20))


@pytest.mark.parametrize("options", [{"lam": 100, "delta": 1}, {}])
def test_the_size_of_an_outlier_changes_nothing(options):
    y = np.sin(np.arange(200) / 15) + 0.2 * noise(200)
    near, far = (
        trend(np.where(np.arange(200) == 70, size, y)).fit.whittaker(loss="huber", **options)
        for size in (1e3, 1e20)
    )
    assert_allclose(far.trend, near.trend, atol=1e-7)
    assert far.converged and 0.2 < far.delta <= 1


@pytest.mark.statistical
def test_the_default_envelope_rides_over_clouds():
    rng, t = np.random.default_rng(0), np.arange(230)[:, None]
    truth = 0.5 + 0.3 * np.sin(2 * np.pi * t / 23)
    seen = truth * np.where(rng.random((230, 20)) < 0.25, rng.random((230, 20)), 1)
    dates = pd.Timestamp("2001") + pd.to_timedelta(t[:, 0] * 365.25 / 23, "D").round("D")
    frame = pd.DataFrame(seen + rng.normal(0, 0.02, seen.shape), dates)
    envelope, mean = frame.trend.whittaker(loss="expectile", q=0.9), frame.trend.whittaker()
    assert np.linalg.norm(envelope - truth) < 0.6 * np.linalg.norm(mean - truth)


@pytest.mark.parametrize("window", [None, 12])
@pytest.mark.parametrize("options", LOSSES[::2])
def test_one_sided_values_are_those_of_a_stream(options, window):
    y, stream = walk(40), Stream("hp", window, lam=30, **options)
    expected = [stream.update(value) for value in y]
    assert_allclose(trend(y).hp(30, one_sided=True, window=window, **options), expected, atol=1e-6)


@pytest.mark.parametrize("share", [1e-4, 0.3, 0.99])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("hp", {}),
        ("spline", {}),
        ("whittaker", {"order": 1}),
        ("whittaker", {"order": 5}),
        ("whittaker", {"loss": "huber", "delta": 1}),
    ],
)
def test_the_budget_is_met(method, options, share):
    (t, w), y = uneven(300), np.column_stack([walk(300), 1e3 * noise(300)])
    y[100:110] = np.nan

    def norms(**strength):
        fit = getattr(trend(y).fit, method)(time=t, unit=1, weights=w, **strength, **options)
        return np.sqrt(np.nansum(w[:, None] * fit.residual**2, axis=0))

    stiffest = norms(lam=1e40)
    assert_allclose(norms(budget=share * stiffest), share * stiffest, rtol=1e-7)
    assert_allclose(norms(budget=2 * stiffest), stiffest, rtol=1e-6)
    assert_allclose(norms(budget=0), 0, atol=1e-9)


def test_alpha_stops_boosting_at_the_published_p_values(data):
    y = pd.read_csv(data / "bhp_ireland.csv").iloc[:, -1].to_numpy()
    p_values = pd.read_csv(data / "bhp_ireland_adf_pvalues.csv").iloc[:, -1].to_numpy()
    for alpha in (0.05, 0.07, 0.1, 0.15, 0.3):
        passes = trend(y).fit.hp(100, boost="adf", alpha=alpha).iterations
        assert passes == 1 + np.argmax(p_values <= alpha)


def test_a_lower_alpha_boosts_for_longer():
    y = trend(np.cumsum(walk(120)))
    passes = [y.fit.hp(1e5, boost="adf", alpha=a, max_iter=1000).iterations for a in (0.5, 0.02)]
    assert passes[0] < passes[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": "expectile"}, "q and loss='expectile' go together"),
        ({"loss": "quantile", "q": 0.5}, "is for l1, tv, robust and decompose"),
        ({"loss": "huber", "boost": 2}, "boost clashes with loss='huber'"),
        ({"loss": "huber", "one_sided": True}, "delta would be estimated"),
        ({"loss": "huber", "lam": "reml"}, "needs loss='squared'"),
        ({"budget": 1}, "lam and budget"),
        ({"alpha": 0.1}, "boost='adf'"),
        ({"alpha": 0.001, "boost": "adf"}, "from 0.01 to 0.9"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        trend(walk(30)).hp(**{"lam": 10} | options)


def test_these_losses_have_no_band_and_refuse_infinity():
    with pytest.raises(TypeError, match="squared loss"):
        trend(walk(30)).fit.hp(10, loss="huber").interval()
    with pytest.raises(ValueError, match="infinity"):
        trend([1, 2, np.inf, 3]).hp(10, loss="expectile", q=0.9)
