"""Signals and noises on which the automatic choices are judged.

The constants of the defaults were fitted on CALIBRATION. HELD_OUT shares no shape and no noise with
it, and is for reporting only.
"""

import functools
import itertools
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

import trendaccessor

BURN_IN = 300
SMOOTHERS = ("whittaker", "spline")


def bump(t, at, width):
    return np.exp(-(((t - at) / width) ** 2) / 2)


def arma(rng, n, ar=(), ma=()):
    """A stationary Gaussian series of variance 1."""
    top, bottom = np.r_[1, ma], np.r_[1, np.negative(ar)]
    gain = np.linalg.norm(lfilter(top, bottom, np.eye(1, BURN_IN)[0]))
    return lfilter(top, bottom, rng.normal(size=n + BURN_IN))[BURN_IN:] / gain


def _sum_of(count, term):
    return lambda t, rng: sum(term(t, rng) for _ in range(count))


def _walk(t, rng, steps, times):
    path = rng.normal(size=steps)
    for _ in range(times):
        path = path.cumsum()
    return np.interp(t, np.linspace(0, 1, steps), path)


def _recovery(t, rng):
    since = t - rng.uniform(0.1, 0.9)
    return -rng.uniform(1, 2) * (since > 0) * np.exp(-np.abs(since) / 0.06)


def _contaminated(rng, x):
    return rng.normal(size=len(x)) * np.where(rng.random(len(x)) < 0.03, 6, 1) / 1.43


def _regimes(rng, x):
    loud = np.abs(np.linspace(0, 1, len(x)) - rng.random()) < 0.2
    return rng.normal(size=len(x)) * np.where(loud, 1.6, 0.4)


def _long_memory(rng, x):
    k = np.arange(1, BURN_IN)
    return arma(rng, len(x), ma=np.cumprod((k - 0.75) / k))


def _volatile(rng, x):
    return rng.normal(size=len(x)) * np.exp(0.5 * arma(rng, len(x), [0.95]) - 0.25)


def _counts(rng, x):
    rate = 1 + 10 * (x - x.min()) / np.ptp(x)
    return (rng.poisson(rate) - rate) / np.sqrt(rate.mean())


@dataclass(frozen=True)
class Family:
    shapes: dict  # each takes times from 0 to 1
    noises: dict  # each takes the signal, and has a variance of about 1


CALIBRATION = Family(
    {
        "slopes": lambda t, rng: _walk(t, rng, 12, 1),
        "blocks": _sum_of(5, lambda t, rng: rng.normal() * (t > rng.uniform(0.05, 0.95))),
        "peaks": _sum_of(3, lambda t, rng: bump(t, rng.random(), rng.uniform(0.015, 0.06))),
        "chirp": lambda t, rng: np.sin(2 * np.pi * (t + 4 * t**2 + rng.random())),
        "logistic": lambda t, rng: np.tanh((t - rng.uniform(0.3, 0.7)) / rng.uniform(0.03, 0.2)),
        "smooth": _sum_of(8, lambda t, rng: rng.normal() * bump(t, rng.random(), 0.15)),
        "line": lambda t, rng: t,
        "decay": lambda t, rng: np.exp(-t * rng.uniform(3, 15)),
        "ripples": lambda t, rng: np.sin(t * len(t) / rng.uniform(4, 8) + np.sin(9 * t)),
        "tent": lambda t, rng: np.abs(t - rng.uniform(0.2, 0.8)),
    },
    {
        "white": lambda rng, x: rng.normal(size=len(x)),
        "ar 0.5": lambda rng, x: arma(rng, len(x), [0.5]),
        "ar 0.8": lambda rng, x: arma(rng, len(x), [0.8]),
        "ar and white": lambda rng, x: (arma(rng, len(x), [0.8]) + arma(rng, len(x))) / 2**0.5,
        "contaminated": _contaminated,
        "regimes": _regimes,
        "moving average": lambda rng, x: arma(rng, len(x), ma=[1, 1]),
    },
)
HELD_OUT = Family(
    {
        "heavisine": lambda t, rng: 4 * np.sin(4 * np.pi * t) - np.sign((t - 0.3) * (0.72 - t)),
        "recessions": lambda t, rng: 6 * t + _sum_of(3, _recovery)(t, rng),
        "parabola": lambda t, rng: (t - rng.random()) ** 2,
        "two scales": lambda t, rng: np.sin(5 * t + 6 * rng.random()) + 0.4 * np.sin(40 * t),
        "integrated walk": lambda t, rng: _walk(t, rng, 200, 2),
        "cusp": lambda t, rng: np.sqrt(np.abs(t - rng.uniform(0.2, 0.8))),
        "sawtooth": lambda t, rng: (3 * t + rng.random()) % 1,
        "plateau": lambda t, rng: np.clip(3 - np.abs(t - rng.uniform(0.3, 0.7)) / 0.06, 0, 1),
    },
    {
        "uniform": lambda rng, x: rng.uniform(-1, 1, len(x)) * 3**0.5,
        "skewed": lambda rng, x: rng.exponential(size=len(x)) - 1,
        "counts": _counts,
        "volatile": _volatile,
        "ar 2": lambda rng, x: arma(rng, len(x), [0.9, -0.3]),
        "arma": lambda rng, x: arma(rng, len(x), [0.6], [0.3]),
        "negative": lambda rng, x: arma(rng, len(x), ma=[-0.4]),
        "long memory": _long_memory,
    },
)

# How a series was recorded. One with a season is monthly.
RECORDS = ("plain", "gaps", "uneven", "rounded", "filled", "season")


@dataclass(frozen=True)
class Case:
    labels: dict
    values: pd.Series
    truth: np.ndarray
    season: np.ndarray
    best: dict = field(default_factory=dict)  # for each method

    def error(self, method, trends):
        """A smoother should follow the season, and a trend should leave it out."""
        wanted = self.truth + self.season * (method in SMOOTHERS)
        return np.sqrt(((np.asarray(trends).T - wanted) ** 2).mean(axis=-1))

    def best_error(self, method):
        """The least on a grid of lam with about six points a decade."""
        if method not in self.best:
            series, n = self.values, len(self.values)
            if method in SMOOTHERS:
                lams = np.geomspace(0.01, 0.1 * n**4, 6 * round(4 * np.log10(n) + 1))
            else:
                lams = series.trend.lam_max(order=1 if method == "tv" else 2)
                lams = lams * np.geomspace(1, min(1e-7, n**-2.0), 43)
            tiled = pd.DataFrame(dict.fromkeys(range(len(lams)), series))
            fits = getattr(tiled.trend, method)(pd.Series(lams))
            self.best[method] = self.error(method, fits).min()
        return self.best[method]


def draw(family, shape, noise, n, sd, record="plain", seed=0):
    rng = np.random.default_rng([seed, n, round(100 * sd), *f"{shape} {noise} {record}".encode()])
    times = np.arange(n, dtype=float)
    if record == "uneven":
        times = rng.uniform(0.1, 1.9, n).cumsum()
    truth = family.shapes[shape]((times - times[0]) / np.ptp(times), rng)
    truth = truth / truth.std()
    values = truth + sd * family.noises[noise](rng, truth)
    index, season = pd.Index(times), np.zeros(n)
    if record == "gaps":
        lost = (rng.random(n) < 0.15) | (np.abs(times / n - rng.random()) < 0.03)
        values[1:-1][lost[1:-1]] = np.nan
    elif record == "rounded":
        values = 2.5 * sd * np.round(values / (2.5 * sd))
    elif record == "filled":
        fresh = np.r_[True, rng.random(n - 1) < 0.4]
        values = values[np.maximum.accumulate(np.where(fresh, np.arange(n), 0))]
    elif record == "season":
        index, angle = pd.period_range("1900", periods=n, freq="M"), 2 * np.pi * times / 12
        season = rng.uniform(1, 4) * sd * (np.sin(angle) + 0.4 * np.cos(2 * angle + 1))
    labels = {"shape": shape, "noise": noise, "n": n, "sd": sd, "record": record}
    return Case(labels, pd.Series(values + season, index), truth, season)


def cases(family, lengths, sds=(0.1, 0.5), records=("plain",), seeds=(0,)):
    grid = itertools.product(family.shapes, family.noises, lengths, sds, records, seeds)
    return (draw(family, *each) for each in grid)


def regrets(drawn, methods=("l1", "whittaker", "tv")):
    """A row for each case, with each default's root mean square error over the best lam's."""

    def times_of(case):
        uneven = case.labels["record"] == "uneven"
        return len(case.truth), case.season.any(), id(case) if uneven else 0

    rows = []
    for _, alike in itertools.groupby(sorted(drawn, key=times_of), times_of):
        alike = list(alike)
        frame = pd.DataFrame({k: case.values for k, case in enumerate(alike)})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lam='cv' took|No lam brings")
            fits = {method: getattr(frame.trend, method)() for method in methods}
        rows += [
            case.labels | {m: case.error(m, fits[m][k]) / case.best_error(m) for m in methods}
            for k, case in enumerate(alike)
        ]
    return pd.DataFrame(rows)


def _lognormal_counts(rng, mean, rho):
    return rng.poisson(mean * np.exp(0.3 * arma(rng, len(mean), [rho]) - 0.045))


# Counts with the given means. All but the first are overdispersed.
COUNTS = {
    "poisson": lambda rng, mean: rng.poisson(mean),
    "negative binomial": lambda rng, mean: rng.poisson(mean * rng.gamma(5, 0.2, len(mean))),
    "clustered": lambda rng, mean: (k := rng.poisson(mean / 5)) + rng.poisson(4 * k),
    "correlated": lambda rng, mean: _lognormal_counts(rng, mean, 0.6),
}


def count_regret(family, shape, noise, n, level, method="l1", seed=0):
    """That of the Poisson loss. The error is in the root of the mean, as the deviance nearly is."""
    rng = np.random.default_rng([seed, n, round(100 * level), *f"{shape} {noise}".encode()])
    signal = family.shapes[shape](np.linspace(0, 1, n), rng)
    mean = np.exp(signal / signal.std())
    mean *= level / mean.mean()
    counts = COUNTS[noise](rng, mean).astype(float)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lam='cv' took|No lam brings")
        chosen = getattr(trendaccessor.trend(counts), method)(loss="poisson")
    tiled = getattr(trendaccessor.trend(np.tile(counts, (43, 1)).T), method)
    fits = np.c_[chosen, tiled(lam_ratio=np.geomspace(1, 1e-7, 43), loss="poisson")]
    errors = np.linalg.norm(np.sqrt(fits) - np.sqrt(mean)[:, None], axis=0)
    return errors[0] / errors[1:].min()


SURFACES = {
    "creases": lambda u, v: np.abs(u - 0.4) + 0.8 * np.abs(v - 0.55),
    "hills": lambda u, v: bump(np.hypot(u - 0.3, v - 0.6), 0, 0.12) + bump(u + v, 1.4, 0.2),
    "waves": lambda u, v: np.sin(9 * u) * np.cos(7 * v),
    "cliff": lambda u, v: u + (u + 2 * v > 1.3),
}


@functools.cache
def _surface(name, shape, blur, sd, seed):
    truth = SURFACES[name](*np.meshgrid(*(np.linspace(0, 1, n) for n in shape), indexing="ij"))
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=shape), blur, mode="wrap")
    truth = truth / truth.std()
    fit = trendaccessor.trend(truth + sd * noise / noise.std()).spatial
    lams = sd * np.geomspace(0.1, 100, 13)
    return fit, truth, min(np.linalg.norm(fit(lam, tol=1e-4) - truth) for lam in lams)


def surface_regret(name, shape, blur, sd, seed=0):
    """That of `spatial`, under Gaussian noise that is blurred over so many cells."""
    fit, truth, best = _surface(name, shape, blur, sd, seed)
    return np.linalg.norm(fit() - truth) / best


def joint_regret(family, shape, noise, n, width, shared, sd=0.5, seed=0):
    """That of `joint` on multiples of one shape. That share of the noise's variance is common."""
    rng = np.random.default_rng([seed, n, width, *f"{shape} {noise}".encode()])
    signal = family.shapes[shape](np.linspace(0, 1, n), rng)
    truth = np.outer(signal / signal.std(), rng.normal(size=width))
    own = np.column_stack([family.noises[noise](rng, signal) for _ in range(width + 1)])
    fit = trendaccessor.trend(
        truth + sd * (own[:, 1:] * (1 - shared) ** 0.5 + own[:, :1] * shared**0.5)
    )
    errors = [np.linalg.norm(fit.joint(lam_ratio=r) - truth) for r in np.geomspace(1e-5, 1, 21)]
    return np.linalg.norm(fit.joint() - truth) / min(errors)
