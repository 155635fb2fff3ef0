"""The noise model recovers noise that is known, and the scores of lam="cv" follow from it."""

import numpy as np
import pytest
from families import arma
from numpy.testing import assert_allclose
from oracles import difference_matrix
from scipy.linalg import toeplitz
from signals import noise

from trendaccessor import trend
from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._models.l1 import ActiveSet
from trendaccessor._models.seasons import Seasons
from trendaccessor._selection.noise import with_noise

N = 2000
T = np.arange(N)
TRUTH = 8 * np.sin(T / 150) + 6 * np.abs(T / N - 0.4)


def noise_of(y, weights=None, times=None):
    y = np.atleast_2d(y)
    weights = None if weights is None else np.broadcast_to(weights, y.shape)
    batch = Batch(y, np.array([0, y.shape[1]], np.intp), times, weights)
    return with_noise(ActiveSet(name="l1"), batch, Seasons()).noise


def draws(rho=0.0, count=9):
    rng = np.random.default_rng(0)
    return np.array([arma(rng, N, [rho]) for _ in range(count)])


@pytest.mark.statistical
@pytest.mark.parametrize("rho", [0, 0.5, 0.8])
def test_the_scale_and_the_memory_of_an_autoregression(rho):
    found = noise_of(TRUTH + 0.5 * draws(rho))
    assert np.median(found.scale) == pytest.approx(0.5, rel=0.1)
    assert np.median(found.memory) == pytest.approx((1 + rho) / (1 - rho), rel=0.25)


@pytest.mark.statistical
def test_a_variance_that_changes():
    sizes = np.exp(T / N * 2)
    spread = noise_of(TRUTH + sizes * draws()).spread
    assert_allclose((spread / sizes).mean(axis=0).reshape(5, -1).mean(axis=1), 1, atol=0.15)


@pytest.mark.statistical
def test_weights_as_precisions_and_rows_that_share_a_time():
    weights = np.random.default_rng(1).uniform(1, 16, N)
    found = noise_of(TRUTH + draws() / np.sqrt(weights), weights)
    assert found.spread.mean() == pytest.approx(1, rel=0.1)
    found = noise_of(TRUTH[T // 4 * 4] + draws(), times=T // 4 * 1.0)
    assert found.scale.mean() == pytest.approx(1, rel=0.1)


@pytest.mark.statistical
def test_a_twentieth_of_outliers_hardly_moves_the_scale():
    wild = np.random.default_rng(1).random(N) < 0.05
    assert np.median(noise_of(TRUTH + draws() + 1e6 * wild).scale) == pytest.approx(1, rel=0.2)


@pytest.mark.statistical
@pytest.mark.parametrize("sd", [0, 0.1, 0.5])
def test_rounding_is_a_floor_under_the_scale(sd):
    scale = noise_of(np.round(TRUTH + sd * draws())).scale
    assert (scale > np.sqrt(1 / 12)).all() and (scale < 1.15 * np.sqrt(sd**2 + 2 / 12)).all()


@pytest.mark.statistical
def test_values_that_were_filled_forward_count_once():
    found = noise_of((TRUTH + draws())[:, T // 7 * 7])
    assert np.median(found.scale) == pytest.approx(1, rel=0.15)
    assert np.median(found.memory) == pytest.approx(7, rel=0.3)


@pytest.mark.statistical
@pytest.mark.parametrize("method", ["l1", "tv", "whittaker"])
def test_rare_counts_are_not_traced(method):
    counts = np.random.default_rng(0).poisson(0.05, (600, 10)).astype(float)
    assert getattr(trend(counts), method)().std(axis=0).mean() < 0.02


@pytest.mark.parametrize(
    ("method", "y"),
    [
        ("l1", np.abs(T[:200] - 70.0)),
        ("l1", np.exp(-T[:30] / 2)),
        ("whittaker", np.sin(T[:200] / 9)),
        ("tv", np.repeat([0.0, 1] * 5, 20)),
        ("tv", np.repeat([2.0, -1, 5, 4], 9)),
    ],
)
def test_exact_data_come_back(method, y):
    assert_allclose(getattr(trend(y), method)(), y, atol=0.02 * np.ptp(y))


def charged(scores, error, sizes):
    """Check the scores against the error at each lam, and the charge for straying from the centre.

    `sizes` gives the cost of a degree of freedom, and their number.
    """
    logs = np.log(scores.index.to_numpy())
    steps = np.diff(logs)
    step = np.median(steps)
    on_grid = np.abs(((logs[-1] - logs) / step + 0.5) % 1 - 0.5) < 1e-6
    (centre,) = logs[~on_grid]
    errors = np.array([error(lam) for lam in scores.index])
    cost, dof = sizes(scores.index[on_grid][errors[on_grid].argmin()])
    margin = calibration.TEMPERATURE * cost * np.sqrt(dof)
    return errors + margin * ((logs - centre) / step) ** 2


def gain(memory, length):
    return memory * length / np.sqrt(length**2 + memory**2 - 1)


def sample(n=120):
    rng = np.random.default_rng(0)
    times, weights = np.cumsum(rng.uniform(0.5, 1.5, n)), rng.uniform(0.5, 2, n)
    return times - times[0], weights, 3 * np.sin(times / 12) + 0.5 * arma(rng, n, [0.4])


def test_the_scores_of_whittaker_from_dense_algebra():
    times, weights, y = sample()
    found, bends = noise_of(y, weights, times), difference_matrix(times, 2).toarray()
    scores = trend(y).fit.whittaker(time=times, unit=1, weights=weights).scores

    def smoother(lam):
        """Each slope change is over the mean of its two steps, as in docs/mathematics.md."""
        penalty = bends / ((times[2:] - times[:-2]) / 2)[:, None]
        stacked = np.vstack([np.diag(weights**0.5), lam**0.5 * penalty])
        return np.linalg.pinv(stacked)[:, : len(y)] * weights**0.5

    def sizes(lam):
        dof = np.trace(smoother(lam))
        return np.mean(found.spread**2) * gain(found.memory.item(), len(y) / dof), dof

    def error(lam):
        misfit = weights @ (found.target[0] - smoother(lam) @ y) ** 2
        return misfit + calibration.DOF_CHARGE * np.prod(sizes(lam))

    assert_allclose(scores * weights.sum(), charged(scores, error, sizes), rtol=1e-6)


def test_the_scores_of_tv_from_its_levels():
    times, weights, y = sample()
    found = noise_of(y, weights, times)
    options = {"time": times, "unit": 1, "weights": weights}
    scores = trend(y).fit.tv(**options).scores

    def sizes(lam):
        jumps = np.abs(np.diff(trend(y).tv(lam * (1 + 1e-9), **options))) > 1e-12
        levels = np.split(found.spread[0] ** 2, np.flatnonzero(jumps) + 1)
        costs = [each.mean() * gain(found.memory.item(), len(each)) for each in levels]
        return np.mean(costs), len(costs)

    def error(lam):
        misfit = weights @ (found.target[0] - trend(y).tv(lam, **options)) ** 2
        return misfit + calibration.DOF_CHARGE * np.prod(sizes(lam))

    assert_allclose(scores * weights.sum(), charged(scores, error, sizes), rtol=1e-6)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
@pytest.mark.parametrize("length", [1, 3, 10, 50])
def test_the_gain_is_near_the_variance_that_a_linear_spline_takes(rho, length):
    t = np.arange(301)
    basis = np.linalg.qr(np.maximum(1 - np.abs(t[:, None] - t[::length]) / length, 0))[0]
    exact = np.trace(basis.T @ toeplitz(rho**t) @ basis) / basis.shape[1]
    assert gain((1 + rho) / (1 - rho), length) == pytest.approx(exact, rel=0.2)


def test_nothing_is_random():
    y = np.round(3 * noise(200))
    assert trend(y).fit.l1().lam == trend(y).fit.l1().lam
