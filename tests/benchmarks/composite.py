"""The general solver's models beside cvxpy with Clarabel, and warm windows beside cold fits."""

from functools import partial
from operator import attrgetter

import cvxpy as cp
import numpy as np
import pandas as pd
import signals
from harness import best_times, compare, duration, heading, row
from oracles import l1_by_cvxpy, solve_convex

import trendaccessor

N = 3650


def beside_cvxpy(case, ours, objective, parts, constraints=(), target=None, best=None):
    """The error is the objective's relative excess over that of an independent solution.

    That is Clarabel's at its tightest tolerance, unless `best` is given. cvxpy evaluates each
    objective from the variables, and `parts` says how a fit gives their values.
    """

    def peer():
        cp.Problem(cp.Minimize(objective), list(constraints)).solve("CLARABEL")
        return objective.value

    def error(result):
        if isinstance(result, trendaccessor.Fit):
            for variable, read in parts.items():
                variable.value = np.asarray(read(result))
            result = objective.value
        return result / best - 1

    if best is None:
        solve_convex(objective, constraints)
        best = objective.value
    compare(case, ours, {"cvxpy + Clarabel": peer}, error, target)


def counts():
    """cvxpy is given the deviance, as the objective's constant would hide the error.

    Clarabel stops short on the exponential cone, so the independent solution is by Newton steps,
    each of which it solves as a weighted l1 trend.
    """
    y = np.random.default_rng(0).poisson(20 * np.exp(signals.kkb(N) / 200)).astype(float)
    series, x = pd.Series(y), cp.Variable(N)
    least = np.sum(y - y * np.log(np.maximum(y, 1)))
    objective = cp.sum(cp.exp(x)) - y @ x + 3000 * cp.norm1(cp.diff(x, 2)) - least
    x.value = np.log(y + 1)
    for _ in range(8):
        mean = np.exp(x.value)
        x.value = l1_by_cvxpy(x.value + y / mean - 1, 3000, w=mean)[0]
    beside_cvxpy(
        "l1, Poisson loss",
        lambda: series.trend.fit.l1(3000, loss="poisson"),
        objective,
        {x: lambda fit: np.log(fit.trend)},
        target=50,
        best=objective.value,
    )


def models(series):
    y, fit = series.to_numpy(), series.trend.fit
    x, u, h, p = cp.Variable(N), cp.Variable(N), cp.Variable(N), cp.Variable(7)
    slopes, bends = cp.norm1(cp.diff(x)), cp.norm1(cp.diff(x, 2))
    default, trend = fit.robust(), {x: attrgetter("trend")}
    loss = cp.sum(cp.huber(y - x, default.delta)) / 2
    objective = loss + default.lam1 * slopes + default.lam2 * bends
    beside_cvxpy("robust, defaults", fit.robust, objective, trend, target=20)
    loss = cp.sum_squares(y - x - u - h - p[np.arange(N) % 7]) / 2
    beside_cvxpy(
        "decompose: period 7, spikes, shifts",
        lambda: fit.decompose(500, period=7, spikes=3, shifts=20),
        loss + 500 * bends + 3 * cp.norm1(u) + 20 * cp.norm1(cp.diff(h)),
        trend | {u: attrgetter("spikes"), h: attrgetter("shifts"), p: lambda f: f.seasonal[:7]},
        [h[0] == 0, cp.sum(p) == 0],
        10,
    )
    loss = cp.sum_squares(y - x) / 2
    objective = loss + 1e4 * cp.norm1(cp.diff(x, 3))
    beside_cvxpy("l1, order 3", lambda: fit.l1(1e4, order=3), objective, trend)
    objective = cp.norm1(y - x) + 100 * bends
    beside_cvxpy("l1, absolute loss", lambda: fit.l1(100, loss="absolute"), objective, trend)
    rising = partial(fit.l1, 100, monotone="increasing")
    beside_cvxpy("l1, monotone", rising, loss + 100 * bends, trend, [cp.diff(x) >= 0])
    for solver in ("interior-point", "admm", "taut-admm", "fused-admm"):
        beside_cvxpy(
            f"l1, {solver}", partial(fit.l1, 500, solver=solver), loss + 500 * bends, trend
        )


def windows(series, method, window, **options):
    call = getattr(series.trend, method)
    starts = np.linspace(0, N - window, 40).astype(int)
    pieces = [getattr(series.iloc[i : i + window].trend, method) for i in starts]
    together = getattr(
        pd.DataFrame(series.to_numpy()[starts + np.arange(window)[:, None]]).trend, method
    )
    first = getattr(series.iloc[:window].trend, method)
    (whole, growing, calls, batch), _ = best_times(
        lambda: call(one_sided=True, window=window, **options),
        lambda: first(one_sided=True, window=window, **options),
        lambda: [piece(**options) for piece in pieces],
        lambda: together(workers=1, **options),
    )
    warm, cold, batched = (whole - growing) / (N - window), calls / len(starts), batch / len(starts)
    share = f"{warm / cold:.2f}" + (" (missed)" if warm / cold > 1 / 3 else "")
    settings = ", ".join(f"{name} {value}" for name, value in options.items())
    row(f"{method}, {settings}", duration(warm), duration(cold), share, f"{warm / batched:.2f}")


def main():
    series = pd.Series(signals.daily_metric(N))
    heading(f"The general solver, n {N:,}")
    models(series)
    counts()
    heading(
        f"Windows of 365 in {N:,} rows",
        (
            "case",
            "a warm window",
            "a cold call",
            "share (target 0.33)",
            "share of a cold fit in a batch",
        ),
    )
    windows(series, "l1", 365, lam=100)
    windows(series, "tv", 365, lam=5)
    windows(series, "l1", 365, lam=100, loss="huber", delta=1.345)
    windows(series, "robust", 365, lam1=5, lam2=50, delta=1.345)
    windows(series, "robust", 365, lam1=1, lam2=3, delta=1.345)
