"""A fit that is cut short still reports the objective of what it returns, and an honest gap."""

import numpy as np
import pandas as pd
import pytest
from oracles import difference_matrix

pytestmark = pytest.mark.filterwarnings("ignore::trendaccessor.ConvergenceWarning")

N = 48
LIMITS = [1, 2, 3, 5, 8, 25]
LOSSES = {
    "squared": ({}, lambda r: r**2 / 2),
    "huber": ({"delta": 0.7}, lambda r: np.where(abs(r) < 0.7, r**2 / 2, 0.7 * (abs(r) - 0.35))),
    "absolute": ({}, abs),
    "quantile": ({"q": 0.8}, lambda r: np.maximum(0.8 * r, -0.2 * r)),
}
CONSTRAINTS = {
    "free": {},
    "monotone": {"monotone": "increasing"},
    "bounds": {"bounds": (-1, 1)},
    "slopes": {"slope_bounds": (-0.1, 0.05)},
    "both": {"bounds": (-2, 2), "slope_bounds": (0.01, 0.2)},
}
COMPONENTS = {
    "seasons": {"period": [4, 6]},
    "penalised seasons": {"period": 6, "seasonal_l1": 0.3, "seasonal_l2": 2, "seasonal_smooth": 1},
    "harmonics": {"period": 9.5, "harmonics": 2},
    "spikes": {"spikes": 0.5},
    "shifts": {"shifts": 1.5},
    "regressor": {"regressors": pd.Series(3 + np.cos(np.arange(N) ** 2), name="x")},
    "drift": {"lam1": 0.8, "drift": 0.1},
}


def sample(seed, ragged):
    """A random walk; if `ragged`, with weights, holes, and uneven and repeated times."""
    rng = np.random.default_rng(seed)
    y = pd.Series(rng.normal(size=N).cumsum())
    if not ragged:
        return y, np.arange(N, dtype=float), np.ones(N)
    y[[5, 6, 7, 20, 33]] = np.nan
    return y, rng.choice([0.0, 1, 1, 2], N).cumsum(), rng.uniform(0.5, 2, N)


def objective_of(fit, t, w, options):
    """The objective of docs/mathematics.md, from the returned series alone."""
    times, first = np.unique(t, return_index=True)
    x, get = fit.trend.to_numpy()[first], lambda name: options.get(name, 0)
    total = np.nansum(w * LOSSES[options["loss"]][1](fit.residual.to_numpy()))
    total += options["lam"] * abs(difference_matrix(times, options["order"]) @ x).sum()
    total += get("lam1") * abs(np.diff(x) - get("drift") * np.diff(times)).sum()
    if get("spikes"):
        total += get("spikes") * fit.spikes.abs().sum()
    if get("shifts"):
        total += get("shifts") * fit.shifts.diff().abs().sum()
    if get("seasonal_l1"):
        p = fit.seasonal.groupby(t % options["period"]).first().to_numpy()
        total += get("seasonal_l1") * abs(p).sum() + get("seasonal_l2") * (p @ p) / 2
        total += get("seasonal_smooth") * ((p - np.roll(p, 1)) ** 2).sum() / 2
    return total


def check(method, solver, ragged, **options):
    y, t, w = sample(options["order"], ragged)
    options |= LOSSES[options["loss"]][0] | {"time": t, "unit": 1, "weights": w}
    run = getattr(y.trend.fit, method)
    least = objective_of(run(**options), t, w, options)
    fits = [run(solver=solver, max_iter=limit, **options) for limit in LIMITS]
    for fit in fits:
        objective = objective_of(fit, t, w, options)
        assert fit.objective == pytest.approx(objective, rel=1e-8)
        assert 1 - least / objective <= fit.gap + 1e-8
    return fits


@pytest.mark.parametrize("solver", ["interior-point", "admm"])
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("ragged", [False, True])
def test_losses_and_constraints(solver, loss, constraint, ragged):
    fits = [
        check("decompose", solver, ragged, lam=4, order=order, loss=loss, **CONSTRAINTS[constraint])
        for order in (1, 2, 3, 4)
    ]
    assert not all(at_order[0].converged for at_order in fits)


@pytest.mark.parametrize("solver", ["interior-point", "admm"])
@pytest.mark.parametrize("component", COMPONENTS)
@pytest.mark.parametrize("constraint", ["free", "monotone", "both"])
def test_components(solver, component, constraint):
    options = COMPONENTS[component] | CONSTRAINTS[constraint]
    for k, loss in enumerate(LOSSES):
        check("decompose", solver, k > 1, lam=4, order=1 + k % 3, loss=loss, **options)


@pytest.mark.parametrize("solver", ["taut-admm", "fused-admm"])
@pytest.mark.parametrize("loss", LOSSES)
def test_fused_forms(solver, loss):
    for order in (1, 2, 3):
        check("l1", solver, order == 2, lam=4, order=order, loss=loss)


@pytest.mark.parametrize("solver", ["interior-point", "admm"])
def test_a_lam_far_above_any_dual_is_charged_in_full(solver):
    y, t, w = sample(0, False)
    options = {"lam": 1e7, "order": 1, "loss": "absolute"}
    for limit in LIMITS:
        fit = y.trend.fit.l1(solver=solver, max_iter=limit, **options)
        assert fit.objective == pytest.approx(objective_of(fit, t, w, options), rel=1e-6)


def test_a_clipped_trend_has_its_own_objective_knots_and_squares():
    for seed in range(20):
        y, t, w = sample(seed, False)
        fit = y.trend.fit.tv(4, loss="absolute", monotone="increasing", solver="admm", max_iter=20)
        options = {"lam": 4, "order": 1, "loss": "absolute"}
        assert fit.objective == pytest.approx(objective_of(fit, t, w, options), rel=1e-8)
        assert fit._solution.results[0].diagnostics.rss.item() == pytest.approx(
            (fit.residual**2).sum(), rel=1e-8
        )
        assert fit.n_knots == (fit.trend.diff() > 1e-10).sum()
