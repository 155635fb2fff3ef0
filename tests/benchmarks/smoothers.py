"""hp, whittaker, spline and tv beside their fastest peers."""

import numpy as np
import pandas as pd
import prox_tv
import signals
import whitsmooth_rust
import xarray as xr
from harness import best_times, compare, distance_from, heading
from oracles import l1_dual, whittaker_in_high_precision
from scipy.interpolate import make_smoothing_spline
from scipy.linalg import solveh_banded
from statsmodels.tsa.filters.hp_filter import hpfilter
from whittaker_eilers import WhittakerSmoother

import trendaccessor  # noqa: F401

TV_METHODS = ("condat", "condattautstring", "dp", "kolmogorov", "classictautstring")
TV_METHODS += ("linearizedtautstring", "hybridtautstring")


def by_bands(y, lam):
    bands = np.empty((3, len(y)))
    bands[0], bands[1], bands[2] = 1 + 6 * lam, -4 * lam, lam
    bands[0, [0, -1]], bands[0, [1, -2]], bands[1, [0, -2]] = 1 + lam, 1 + 5 * lam, -2 * lam
    return solveh_banded(bands, y, overwrite_ab=True, lower=True, check_finite=False)


def hp(n, lam, target=None):
    y = signals.walk(n)
    series = pd.Series(y)
    peers = {"solveh_banded": lambda: by_bands(y, lam), "statsmodels": lambda: hpfilter(y, lam)[1]}
    error = distance_from(whittaker_in_high_precision(y, lam, 2), y)
    compare(f"hp, n {n:,}, lam {lam:g}", lambda: series.trend.hp(lam), peers, error, target)


def cube(lam):
    y = signals.noise(600 * 10_000).reshape(10_000, 600).cumsum(axis=1)
    t = np.arange(600.0)
    truth = np.array([whittaker_in_high_precision(each, lam, 2) for each in y[:20]])
    field = xr.DataArray(y.T.reshape(600, 100, 100).copy(), dims=("time", "lat", "lon"))

    def error(x):
        x = x.to_numpy().reshape(600, -1).T if isinstance(x, xr.DataArray) else x
        return distance_from(truth, y[:20])(x[:20])

    # Its second differences lack the factor 2.
    peer = {
        "whitsmooth-rust": lambda: whitsmooth_rust.whittaker_solve_f64(t, y, None, 4 * lam, 2, 0.0)
    }
    compare(f"hp, 10,000 series of 600, lam {lam:g}", lambda: field.trend.hp(lam), peer, error, 15)
    compare("the same", lambda: field.trend.hp(lam), {"copying the cube": field.copy})


def envelopes():
    """Twenty years of cloudy vegetation in 2,000 cells, each with its own weights."""
    rng, t = np.random.default_rng(0), np.arange(460)[:, None]
    y = 0.5 + 0.3 * np.sin(2 * np.pi * t / 23) + rng.normal(0, 0.02, (460, 2000))
    y *= np.where(rng.random(y.shape) < 0.25, rng.random(y.shape), 1)
    w = rng.choice([0, 0.5, 1], y.shape, p=[0.1, 0.2, 0.7])
    w[[0, -1]] = 1
    field, weights = (xr.DataArray(each, dims=("time", "cell")) for each in (y, w))
    compare(
        "whittaker, expectile 0.9, 2,000 series of 460, lam 10",
        lambda: field.trend.whittaker(10, weights=weights, loss="expectile", q=0.9),
        {"ours, squared loss": lambda: field.trend.whittaker(10, weights=weights)},
        target=1 / 8,
    )


def others():
    y = signals.walk(10**5)
    series = pd.Series(y)
    compare(
        "whittaker, order 3, n 100,000, lam 1e6",
        lambda: series.trend.whittaker(1e6, order=3),
        {"whittaker-eilers": lambda: WhittakerSmoother(1e6, 3, len(y)).smooth(y)},
        distance_from(whittaker_in_high_precision(y, 1e6, 3), y),
    )
    t = np.arange(10.0**4)
    by_scipy = make_smoothing_spline(t, y[: len(t)], lam=1000)(t)
    compare(
        "spline, n 10,000, lam 1000",
        lambda: series[: len(t)].trend.spline(1000),
        {"SciPy": lambda: make_smoothing_spline(t, y[: len(t)], lam=1000)(t)},
        distance_from(by_scipy, y[: len(t)]),
    )


def tv(name, n, lam, methods=TV_METHODS):
    """The error is how far the dual, rebuilt from the result, leaves its bounds."""
    y = signals.SIGNALS[name](n)
    series = pd.Series(y)
    calls = {m: lambda m=m: prox_tv.tv1_1d(y, lam, method=m) for m in methods}
    best = methods[np.argmin(best_times(*calls.values(), seconds=0.3)[0])]
    compare(
        f"tv, {name}, n {n:,}, lam {lam:g}",
        lambda: series.trend.tv(lam),
        {
            f"proxTV, {best}": calls[best],
            "ours, `workers=1`": lambda: series.trend.tv(lam, workers=1),
        },
        lambda x: max(float(np.abs(l1_dual(y, x, order=1)[0]).max() / lam - 1), 0),
        1 if name != "parabola" else None,
    )


def main():
    heading("hp, whittaker, spline")
    hp(10**6, 1600, 4)
    hp(10**6, 1.1e11)
    cube(1600)
    envelopes()
    others()
    heading("tv")
    for name, lam in (("noise", 1), ("noise", 30), ("walk", 1), ("walk", 100)):
        tv(name, 10**6, lam)
    for n in (10**5, 10**6):
        tv("parabola", n, n / 100, ("dp", "kolmogorov", "classictautstring", "condattautstring"))
