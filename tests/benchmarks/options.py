"""What an option, or leaving lam out, costs beside the plain fit of the same cube."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from families import arma
from harness import best_times, compare, duration, heading, megabytes, peak_memory, row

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


def main():
    from statsmodels.tsa.seasonal import STL

    warnings.filterwarnings("ignore", "lam='cv' took")
    data = cube()
    columns = "call", "time", "largest gap", "memory", "in plain fits", "target"
    heading("Options, on 500 monthly series of 600 points", columns)
    for name, (method, options, target) in CALLS.items():

        def call(method=method, options=options):
            return getattr(data.trend, method)(**options)

        (own, plain), _ = best_times(call, lambda: data.trend.l1(100))
        gap = float(getattr(data.trend.fit, method)(**options).gap.max())
        verdict = f"{target}" + " (missed)" * (own > target * plain)
        cost = f"{own / plain:.1f}"
        row(f"`{name}`", duration(own), f"{gap:.0e}", megabytes(peak_memory(call)), cost, verdict)
    heading("The same cube beside other libraries")
    peer = {"xarray's `polyfit`": lambda: data.polyfit("time", 1)}
    compare("`l1(100)`", lambda: data.trend.l1(100), peer, target=0.5)
    peer = {"statsmodels' STL": lambda: [STL(y, period=12).fit() for y in data.to_numpy().T]}
    compare("`decompose(period=12)`", lambda: data.trend.decompose(period=12), peer, target=8)
