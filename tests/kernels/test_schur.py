"""The PLQ solver's least-squares step against dense algebra, and its checked capacities."""

import numpy as np
import pytest
from oracles import difference_matrix
from scipy.linalg import block_diag, null_space

from trendaccessor import trend
from trendaccessor._kernels import plq


def recipe(order, **options):
    return {
        "order": order,
        "loss": {"delta": np.inf, "above": 1, "below": 1},
        "lam": 1,
        "literal": False,
        "split": False,
        **dict.fromkeys(("lowest", "least_slope", "least_curvature"), -np.inf),
        **dict.fromkeys(("highest", "greatest_slope", "greatest_curvature"), np.inf),
        **dict.fromkeys(("lam1", "drift", "spikes", "shifts"), 0),
        **dict.fromkeys(("season_l1", "season_l2", "season_smooth"), 0),
    } | options


def dense_terms(t, regressor, periods, harmonics, order, smooth, shifts):
    """Each term as a row of a matrix, in the solver's sequence, and a basis of the coefficients.

    The unknowns are the trend at each distinct time, the jumps and the coefficients.
    """
    times, point = np.unique(t, return_inverse=True)
    n = len(times)
    if harmonics:
        angles = [2 * np.pi * k * t / p for p in periods for k in range(1, harmonics + 1)]
        seasons = np.column_stack([wave(a) for a in angles for wave in (np.sin, np.cos)])
        basis = np.eye(seasons.shape[1] + 1)
    else:
        seasons = np.hstack([np.eye(p)[t.astype(int) % p] for p in periods])
        basis = block_diag(*(null_space(np.ones((1, p))) for p in periods), 1)
    cycles = block_diag(*(np.eye(p) - np.roll(np.eye(p), 1, axis=1) for p in periods))
    penalties = np.c_[cycles, np.zeros(len(cycles))] if smooth else np.zeros((0, len(basis)))
    levels = np.tri(n, n - 1 if shifts else 0, -1)
    knots, jumps = difference_matrix(times, order).toarray(), np.eye(levels.shape[1])
    losses = np.hstack([np.eye(n)[point], levels[point], seasons, regressor[:, None]])
    rest = block_diag(knots, jumps, penalties)
    knots, jumps, penalties = np.split(rest, [len(knots), len(knots) + len(jumps)])
    return np.vstack([losses, penalties, jumps, knots]), basis


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("shifts", [0, 1])
@pytest.mark.parametrize(
    ("periods", "harmonics", "smooth"),
    [
        ([7], 0, 0),
        ([5, 12], 0, 0),
        ([4, 6], 0, 1),
        ([7, 12], 3, 0),
        pytest.param([30, 32, 35, 36, 38, 42, 45], 0, 1, id="wide enough for BLAS"),
    ],
)
def test_the_step_is_the_weighted_least_squares_fit(order, shifts, periods, harmonics, smooth):
    rng = np.random.default_rng(order)
    # The times have holes and repeats, and span enough cycles to tell each season from the trend.
    t = rng.choice([0.0, 1, 1, 1, 2], 100 + 3 * max(periods)).cumsum()
    regressor = rng.normal(size=len(t))
    terms, basis = dense_terms(t, regressor, periods, harmonics, order, smooth, shifts)
    theta, target = 10 ** rng.uniform(-2, 2, len(terms)), rng.normal(size=len(terms))
    options = recipe(order, shifts=shifts, season_smooth=smooth)

    pairs = np.full(len(periods), harmonics, np.intp)
    dz, beta = plq._probe_schur_step(
        t, regressor[None], np.array(periods, float), pairs, options, theta, target
    )

    free = block_diag(np.eye(terms.shape[1] - len(basis)), basis)
    root = np.sqrt(theta)
    step = free @ np.linalg.lstsq(root[:, None] * terms @ free, root * target, rcond=None)[0]
    np.testing.assert_allclose(dz, terms @ step, rtol=0, atol=1e-9)
    # The regressor's own coefficient is in the solver's units, and dz covers it.
    np.testing.assert_allclose(beta[:-1], step[-len(basis) : -1], rtol=0, atol=1e-9)


def test_a_regressor_that_repeats_the_trend_stays_at_zero():
    rng = np.random.default_rng(0)
    t, count = np.arange(50.0), 50 + 48
    period, table = np.array([7.0]), np.zeros(1, np.intp)
    _, beta = plq._probe_schur_step(
        t, 3 * t[None], period, table, recipe(2), np.ones(count), rng.normal(size=count)
    )
    assert beta[-1] == 0
    assert all(beta[:-1])


@pytest.mark.parametrize(
    ("n_runs", "run_length", "capacity", "expected"),
    [
        (2, 4, 8, (8, False)),
        (2, 4, 7, (4, True)),
        (1, 100_000, 8, (0, True)),
        (1, 1, 0, (0, True)),
        (12, 1, 100, (12, False)),
        (13, 1, 100, (12, True)),
        (1000, 1, 2000, (12, True)),
        (1000, 0, 8, (0, False)),
    ],
)
def test_runs_and_terms_beyond_capacity_are_refused(n_runs, run_length, capacity, expected):
    assert plq._probe_capacity(n_runs, run_length, capacity) == expected


def test_the_ratio_test_has_room_when_many_rows_share_a_time():
    t = np.repeat([0.0, 1, 2], 20_001)
    y = np.random.default_rng(0).normal(t)
    with pytest.warns(UserWarning, match="Most times repeat"):
        fit = trend(y).fit.tv(1e-3, time=t, loss="absolute")
    assert fit.converged
    np.testing.assert_allclose(fit.trend[::20_001], np.median(y.reshape(3, -1), axis=1), atol=1e-9)
