"""Penalty weights, the Huber loss and a season on the active set, against the general solver."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import noise, walk

from trendaccessor import trend
from trendaccessor._kernels import core

N = 240
OPTIONS = {
    "weights": lambda rng: {"penalty_weights": rng.choice([0, 0.3, 1, 1, 1, 1, 1, 1e4], N)},
    "polish": lambda rng: {"polish": True},
    "huber": lambda rng: {"loss": "huber", "delta": rng.choice([0.3, 2])},
    "season": lambda rng: {"period": int(rng.choice([2, 7, 12]))},
    "all": lambda rng: {
        "period": 7,
        "loss": "huber",
        "delta": 1.5,
        "penalty_weights": rng.uniform(0.5, 2, N),
    },
}


def case(seed, kind, rows):
    rng = np.random.default_rng(seed)
    y = (
        walk(N, seed)
        + noise(N, seed + 1)
        + 2 * (np.arange(N) % 7 == 0)
        + 20 * (rng.random(N) < 0.02)
    )
    options = OPTIONS[kind](rng) | {"lam": 10 ** rng.uniform(1, 3)}
    if rows != "plain":
        options["weights"] = rng.uniform(0.2, 3, N)
    if rows == "gaps":
        y[rng.random(N) < 0.15] = np.nan
    return y, options


@pytest.fixture
def active_set_alone(monkeypatch):
    monkeypatch.setattr(core, "FallbackJob", lambda batch, out, model, quick, general: quick)


def check_against_general(y, options):
    fit = trend(y).fit.decompose(**options)
    general = trend(y).fit.decompose(**options, max_iter=500)
    assert fit.converged
    assert fit.objective == pytest.approx(general.objective, rel=1e-10)
    assert fit.dof == general.dof
    assert_allclose(fit.trend, general.trend, atol=1e-7)
    assert_allclose(fit.residual, general.residual, atol=1e-7)
    assert_array_equal(fit.knots["time"], general.knots["time"])
    assert_allclose(fit.knots["change"], general.knots["change"], atol=1e-7)


@pytest.mark.parametrize("rows", ["plain", "weighted"])
@pytest.mark.parametrize("kind", OPTIONS)
@pytest.mark.usefixtures("active_set_alone")
def test_the_active_set_needs_no_help(kind, rows):
    for seed in range(6):
        check_against_general(*case(seed, kind, rows))


@pytest.mark.parametrize("kind", OPTIONS)
def test_gaps(kind):
    for seed in range(6):
        y, options = case(seed, kind, "gaps")
        fit = trend(y).fit.decompose(**options)
        general = trend(y).fit.decompose(**options, max_iter=500)
        assert fit.converged
        assert fit.objective == pytest.approx(general.objective, rel=1e-10)
        assert_allclose(fit.residual, general.residual, atol=1e-7)


def test_a_cheap_knot_in_a_gap_is_found():
    y, factors = np.abs(np.arange(41.0) - 20), np.ones(41)
    y[17:24], factors[20] = np.nan, 0
    fit = trend(y).fit.l1(5, penalty_weights=factors)
    assert list(fit.knots["time"]) == [20]
    assert_allclose(fit.trend, np.abs(np.arange(41.0) - 20), atol=1e-9)


@pytest.mark.usefixtures("active_set_alone")
def test_a_long_seasonal_series_is_certified():
    t = np.arange(300_000)
    y = walk(len(t)) / 10 + noise(len(t), 1) + (t % 24) / 10
    fit = trend(y).fit.decompose(1000, period=24)
    assert fit.gap <= 1e-10
    assert_allclose(np.bincount(t % 24, fit.residual), 0, atol=1e-8)
    assert np.abs(fit.residual.cumsum().cumsum()).max() <= 1000 * (1 + 1e-5)


@pytest.mark.parametrize("wild", [1e7, 1e12, 1e18, 1e20, 9.96921e36])
@pytest.mark.parametrize(("method", "options"), [("l1", {}), ("decompose", {"period": 4})], ids=str)
def test_the_size_of_a_wild_value_changes_no_huber_fit(method, options, wild):
    for seed in range(30):
        fits = [
            getattr(trend(np.where(np.arange(40) == 5 + seed, size, walk(40, seed))).fit, method)(
                5, loss="huber", delta=1, **options
            )
            for size in (1e3, wild)
        ]
        assert_allclose(fits[1].trend, fits[0].trend, atol=1e-7)


def test_the_huber_loss_finds_no_knot_in_a_line():
    assert trend(0.3 * np.arange(150)).fit.l1(loss="huber", delta=1, max_knots=3).n_knots == 0


@pytest.mark.parametrize("lam", [0.7499, 0.75005, 0.751])
def test_the_huber_gap_bounds_the_excess_near_a_tie(lam):
    s = pd.Series([-24.5, 131.4, 114.6], [2.0, 3, 6])
    fit, general = (
        s.trend.fit.l1(lam, loss="huber", delta=1, unit=1, max_iter=limit) for limit in (None, 500)
    )
    assert fit.objective <= general.objective * (1 + fit.gap + 1e-12)
