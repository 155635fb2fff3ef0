"""Choosing lam from the data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.signal import lfilter
from signals import kkb, noise, walk

from trendaccessor import trend


def kkb_with_truth(seed, memory):
    rng = np.random.default_rng(seed)
    stretch = np.cumsum(rng.random(1000) > 0.99)
    truth = np.cumsum(rng.uniform(-0.5, 0.5, stretch[-1] + 1)[stretch])
    shocks = rng.normal(0, 20, 1000)
    return truth, truth + lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)


@pytest.mark.statistical
@pytest.mark.parametrize(("memory", "allowed"), [(0, 1.2), (0.7, 1.3)])
def test_the_default_is_near_the_best_lam(memory, allowed):
    ratios = []
    for seed in range(30):
        truth, y = kkb_with_truth(seed, memory)
        best = np.linalg.norm(trend(y).path().trends - truth[:, None], axis=0).min()
        ratios.append(np.linalg.norm(trend(y).l1() - truth) / best)
    assert np.mean(ratios) <= allowed


@pytest.mark.statistical
@pytest.mark.parametrize("method", ["whittaker", "spline"])
def test_the_default_of_a_smoother_follows_a_wave(method):
    wave = np.sin(np.arange(600) / 30)
    fit = getattr(trend(wave + 0.3 * noise(600)).fit, method)()
    assert fit.at_edge == 0 and np.std(fit.trend - wave) < 0.1


@pytest.mark.parametrize("criterion", ["cv", "gcv", "bic"])
@pytest.mark.parametrize("method", ["l1", "tv", "whittaker", "spline"])
def test_each_series_chooses_as_if_alone(method, criterion):
    parts = {
        "a": kkb(200),
        "b": 1e3 * kkb(90, 1),
        "c": np.sin(np.arange(140) / 9) + noise(140),
        "d": np.array([2.0]),
    }
    panel = pd.concat({key: pd.Series(y) for key, y in parts.items()}, names=["id", "t"])
    fit = getattr(panel.trend.fit, method)(criterion)
    for key, y in parts.items():
        alone = getattr(trend(y).fit, method)(criterion)
        assert fit.lam[key] == pytest.approx(alone.lam, rel=1e-12)
        assert fit.at_edge[key] == alone.at_edge
        assert_allclose(fit.trend[key], getattr(trend(y), method)(alone.lam), atol=1e-7)
        if key != "d":
            assert_allclose(fit.scores[key], alone.scores)
            assert alone.scores[alone.lam] == alone.scores.min()


@pytest.mark.parametrize("criterion", ["gcv", "bic"])
def test_the_scores_are_the_criterion_of_cold_fits(criterion):
    y = kkb(300)
    scores = trend(y).fit.l1(criterion).scores
    assert scores.index.name == "lam" and scores.index.is_monotonic_increasing
    for lam, score in scores.items():
        cold = trend(y).fit.l1(lam)
        squares, dof = np.sum(cold.residual**2), cold.n_knots + 2
        bic = 300 * np.log(squares / 300) + np.log(300) * dof
        assert score == pytest.approx(
            bic if criterion == "bic" else 300 * squares / (300 - dof) ** 2
        )


def test_the_scores_of_a_lazy_dataset_are_keyed_by_series():
    cube = xr.DataArray(kkb(200).reshape(2, 100), {"lam": ["u", "v"]}, ("lam", "time"))
    scores = (
        xr.Dataset({"a": cube, "b": cube[1].drop_vars("lam")}).chunk(lam=1).trend.fit.l1().scores
    )
    assert scores.index.names == ["variable", "lam_key", "lam"]
    expected = trend(cube.values[1]).fit.l1().scores
    assert_allclose(scores["a"]["v"], expected)
    assert_allclose(scores["b"], expected)


def test_a_given_lam_has_no_scores():
    fit = trend(walk(30)).fit.l1(1)
    assert fit.scores is fit.at_edge is None


def test_the_top_of_the_range_is_reported_without_a_warning():
    y = np.arange(200) + np.tile([1.0, -1], 100)
    fit = trend(y).fit.l1("bic")
    assert (fit.at_edge, fit.n_knots, fit.lam) == (1, 0, trend(y).lam_max())
    assert "1 at the top edge of the range of lam (the stiffest trend)" in repr(fit)


def test_the_bottom_of_the_range_warns_once():
    smooth = pd.DataFrame({seed: walk(300, seed).cumsum() for seed in range(2)})
    with pytest.warns(UserWarning, match="least lam.*2 of 2") as caught:
        fit = smooth.trend.fit.whittaker("gcv")
    assert len(caught) == 1 and fit.at_edge.tolist() == [-1, -1]
    assert "2 at the bottom edge" in repr(fit)


@pytest.mark.parametrize("options", [{}, {"order": 1}, {"order": 3}, {"loss": "huber"}])
def test_the_choice_follows_the_scale_of_the_data(options):
    y = kkb(150)
    assert_allclose(trend(1e-9 * y).l1(**options), 1e-9 * trend(y).l1(**options), rtol=1e-6)


@pytest.mark.statistical
def test_a_robust_loss_is_not_led_by_outliers():
    truth = np.abs(np.arange(200) - 100.0)
    y = truth + noise(200) + 1000 * (np.arange(200) % 23 == 7)
    for loss in ("huber", "absolute"):
        assert np.abs(trend(y).l1(loss=loss) - truth).mean() < 0.5


def test_an_unknown_criterion_is_refused():
    with pytest.raises(ValueError, match="'cv', 'gcv', 'bic'"):
        trend(walk(30)).l1("reml")


@pytest.mark.statistical
def test_tv_climbs_a_slope_without_tracing_the_noise():
    t = np.arange(400)
    truth = np.interp(t, [0, 110, 190, 300, 399], [0, 6, 2, 3, 9]) + 4 * (t >= 240)
    y = truth + np.random.default_rng(0).normal(0, 0.4, 400)
    best = min(np.std(trend(y).tv(lam) - truth) for lam in np.geomspace(0.05, 50, 30))
    assert np.std(trend(y).tv() - truth) <= 1.2 * best


EXTREMES = pytest.mark.parametrize("scale", [2.0**-565, 2.0**505, 2.0**530])


@EXTREMES
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("l1", {}),
        ("l1", {"lam": "bic", "order": 3}),
        ("l1", {"loss": "absolute"}),
        ("l1", {"max_knots": 3, "monotone": "increasing"}),
        ("tv", {"budget": 3.0}),
        ("l1", {"lam": 3.0, "reweight": 1}),
        ("whittaker", {"lam": "reml"}),
        ("hp", {"lam": 1600, "boost": "bic"}),
        ("hp", {"lam": 1000, "boost": "adf"}),
        ("decompose", {"period": 4}),
    ],
    ids=str,
)
def test_values_whose_squares_leave_the_range_of_floats(method, options, scale):
    y = kkb(60) / 20
    scaled = {k: v * scale if isinstance(v, float) else v for k, v in options.items()}
    plain, fit = (
        getattr(trend(v).fit, method)(**o) for v, o in ((y, options), (y * scale, scaled))
    )
    assert_allclose(fit.trend / scale, plain.trend, atol=1e-6)


@EXTREMES
def test_only_the_extreme_series_are_rescaled(scale):
    y = kkb(60)
    fit, alone = trend(np.column_stack([y, y * scale])).fit.l1(), trend(y).fit.l1()
    assert_allclose(fit.lam / [1, scale], alone.lam)
    assert_allclose(fit.scores[0], alone.scores, rtol=0)
    assert_allclose(fit.scores[1].index / scale, alone.scores.index)


@EXTREMES
def test_an_interval_scales_with_extreme_values(scale):
    plain, limits = (trend(walk(30) * c).fit.hp(100).interval() for c in (1, scale))
    assert_allclose(np.array(limits) / scale, plain)


@pytest.mark.parametrize("method", ["l1", "whittaker", "joint", "spatial"])
def test_an_extreme_value_without_weight_does_not_sway_the_choice(method):
    y, w = kkb(80).reshape(2, 40).T.copy(), np.ones((40, 2))
    w[7, 1] = 0
    expected = getattr(trend(y), method)(weights=w)
    y[7, 1] = 1e200
    assert_allclose(getattr(trend(y), method)(weights=w), expected, atol=1e-6)


@EXTREMES
@pytest.mark.parametrize("how", [{}, {"budget": 1}])
def test_a_search_that_cannot_be_rescaled_is_refused(scale, how):
    with pytest.raises(ValueError, match="rescale the data and the options"):
        trend(16 * scale * noise(50)).l1(bounds=(-scale, scale), **how)


def test_a_lam_beyond_the_largest_float_is_refused():
    with pytest.raises(ValueError, match="over 1e308; rescale"):
        trend(1e307 * noise(2000)).l1("bic")


@pytest.mark.statistical
def test_robust_chooses_lam2():
    t = np.arange(200)
    truth = np.interp(t, [0, 70, 140, 199], [0, 8, 2, 5]) + 4 * (t > 100)
    y = truth + 0.5 * noise(200) + 20 * (t % 23 == 7)
    fit = trend(y).fit.robust(lam2="cv")
    errors = [np.abs(trend(y).robust(lam2=lam) - truth).mean() for lam in np.geomspace(0.01, 99, 9)]
    assert np.abs(fit.trend - truth).mean() < 1.2 * min(errors)
    assert fit.lam2 == fit.lam == fit.scores.idxmin()
    assert_allclose(trend(y).robust(lam=fit.lam), fit.trend)
    with pytest.raises(ValueError, match="lam and lam2 clash"):
        trend(y).robust(1, 1, lam=1)
    with pytest.raises(ValueError, match="look ahead"):
        trend(y).robust(1, "cv", delta=1, one_sided=True)


def test_empty_text_is_no_rule_for_hp():
    with pytest.raises(ValueError, match="lam must be one of"):
        trend(walk(8)).hp("", time=pd.date_range("2020", periods=8, freq="QS"))


@pytest.mark.parametrize("criterion", ["gcv", "reml"])
@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_criterion_reaches_its_minimum(criterion, seed):
    n = 150
    y = np.sin(np.arange(n) / 15) + 0.3 * noise(n, seed)
    second = np.diff(np.eye(n), 2, axis=0)
    values, vectors = np.linalg.eigh(second.T @ second)
    values, squares = values[2:], (vectors.T @ y)[2:] ** 2

    def slope(log_lam):
        """That of the criterion's logarithm, from the share of each mode that the fit leaves."""
        left = 1 / (1 + np.exp(-log_lam) / values)
        rise = left * (1 - left)
        if criterion == "gcv":
            return (left * rise) @ squares / (left**2 @ squares) - rise.sum() / left.sum()
        return (n - 2) * (rise @ squares) / (left @ squares) - (1 - left).sum()

    found = np.log(trend(y).fit.whittaker(criterion).lam)
    assert found == pytest.approx(brentq(slope, found - 0.5, found + 0.5), abs=1e-5)


@pytest.mark.statistical
def test_joint_judges_every_series_at_its_small_lams():
    truth = np.abs(np.arange(200.0) - 80)[:, None] * np.linspace(0.02, 0.1, 12)
    frame = pd.DataFrame(truth + np.random.default_rng(0).normal(size=truth.shape))
    assert np.sqrt(np.mean((frame.trend.joint() - truth) ** 2)) < 0.25
