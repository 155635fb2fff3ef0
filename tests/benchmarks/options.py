"""What an option, or leaving lam out, costs beside the plain fit of the same cube."""

import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
import xarray as xr
from families import arma
from harness import (
    best_times,
    compare,
    distance_from,
    duration,
    heading,
    megabytes,
    peak_memory,
    row,
)
from oracles import l1_in_long_double, solve_convex, whittaker_in_high_precision

import trendaccessor  # noqa: F401


def cube(series=500, n=600):
    """Monthly values: a few changes of slope, a yearly cycle, and AR(1) noise."""
    rng, t = np.random.default_rng(0), np.arange(n)[:, None]
    slopes = np.cumsum((rng.random((n, series)) < 0.005) * rng.normal(0, 0.02, (n, series)), axis=0)
    noise = np.column_stack([arma(rng, n, [0.5]) for _ in range(series)])
    values = slopes.cumsum(axis=0) + 2 * np.sin(t * np.pi / 6) + noise
    months = pd.date_range("1970", periods=n, freq="MS")
    return xr.DataArray(values, {"time": months}, ("time", "cell"))


# The method, its arguments, and the most plain fits that it should cost.
CALLS = {
    "l1()": ("l1", {}, 20),
    "whittaker()": ("whittaker", {}, 20),
    "l1(100, polish=True)": ("l1", {"lam": 100, "polish": True}, 2),
    "l1(100, penalty_weights=...)": (
        "l1",
        {"lam": 100, "penalty_weights": np.random.default_rng(1).uniform(0.5, 2, 600)},
        2,
    ),
    "l1(100, reweight=3)": ("l1", {"lam": 100, "reweight": 3}, 30),
    'l1(100, loss="huber")': ("l1", {"lam": 100, "loss": "huber"}, 6),
    'l1(100, loss="huber", delta=2)': ("l1", {"lam": 100, "loss": "huber", "delta": 2}, 6),
    "decompose(100, period=12)": ("decompose", {"lam": 100, "period": 12}, 6),
}


def independent(method, options, fit):
    """The same trend of one series, from another solver that is given the fit's defaults."""
    y, n = fit.observed.to_numpy(), fit.observed.size
    if method == "whittaker":
        return whittaker_in_high_precision(y, fit.lam, 2)
    if not options:
        return l1_in_long_double(y, fit.lam)
    if "reweight" in options:
        return None
    if "polish" in options:
        knots = np.flatnonzero(np.isin(fit.observed.time, fit.knots["time"]))
        hinges = np.c_[np.ones(n), np.maximum(np.arange(n)[:, None] - [0, *knots], 0)]
        return hinges @ np.linalg.lstsq(hinges, y)[0]
    x, season = cp.Variable(n), cp.Variable(12)
    r = y - x - (season[np.arange(n) % 12] if "period" in options else 0)
    loss = cp.sum(cp.huber(r, fit.delta)) if "loss" in options else cp.sum_squares(r)
    prices = fit.lam * options.get("penalty_weights", np.ones(n))[1:-1]
    solve_convex(loss / 2 + prices @ cp.abs(cp.diff(x, 2)), [cp.sum(season) == 0])
    return x.value


def error_of(data, method, options):
    """The largest over the first five series. It is blank where there is no one optimum."""
    errors = []
    for y in data.T[:5]:
        fit = getattr(y.trend.fit, method)(**options)
        if (truth := independent(method, options, fit)) is None:
            return ""
        errors.append(distance_from(truth, y)(fit.trend))
    return f"{max(errors):.0e}"


def main():
    from statsmodels.tsa.seasonal import STL

    warnings.filterwarnings("ignore", "lam='cv' took")
    data = cube()
    columns = "call", "time", "error", "largest gap", "memory", "in plain fits", "target"
    heading("Options, on 500 monthly series of 600 points", columns)
    for name, (method, options, target) in CALLS.items():

        def call(method=method, options=options):
            return getattr(data.trend, method)(**options)

        (own, plain), _ = best_times(call, lambda: data.trend.l1(100))
        gap = float(getattr(data.trend.fit, method)(**options).gap.max())
        verdict = f"{target}" + " (missed)" * (own > target * plain)
        cost = f"{own / plain:.1f}"
        errors = error_of(data, method, options), f"{gap:.0e}"
        row(f"`{name}`", duration(own), *errors, megabytes(peak_memory(call)), cost, verdict)
    heading("The same cube beside other libraries")
    peer = {"xarray's `polyfit`": lambda: data.polyfit("time", 1)}
    compare("`l1(100)`", lambda: data.trend.l1(100), peer, target=0.5)
    peer = {"statsmodels' STL": lambda: [STL(y, period=12).fit() for y in data.to_numpy().T]}
    compare("`decompose(period=12)`", lambda: data.trend.decompose(period=12), peer, target=8)
