"""Time and memory at a usual size and at ten times that."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import signals
from harness import best_times, duration, heading, peak_memory, row

import trendaccessor  # noqa: F401


def logistic(n):
    return 1 / (1 + np.exp(6 - 12 * np.arange(n) / n))


def tied_counts(n):
    return np.random.default_rng(0).poisson(3 + 3 * np.arange(n) / n).astype(float)


def stairs(n):
    return np.floor(10 * np.arange(n) / n)


def mirrored_logistics(n):
    return np.c_[logistic(n), 2 * logistic(n)[::-1]]


CASES = [
    ("l1", {"lam": 5000}, signals.kkb, 10**6),
    ("l1", {"lam": 1}, signals.kkb, 10**5),
    ("l1", {}, signals.kkb, 10**4),
    ("l1", {"lam": 5000, "solver": "interior-point"}, signals.kkb, 10**5),
    ("l1", {"lam": 1e5, "order": 3}, signals.kkb, 10**4),
    ("l1", {"lam": 1e5, "order": 3}, signals.kkb, 10**5),
    ("l1", {"lam": 100, "loss": "absolute"}, signals.daily_metric, 10**4),
    ("l1", {"lam": 5000, "one_sided": True, "window": 365}, signals.kkb, 10**4),
    ("path", {}, signals.kkb, 10**4),
    ("l1", {"lam": 5000, "solver": "fused-admm"}, signals.kkb, 10**4),
    ("tv", {"lam": 10}, signals.walk, 10**6),
    ("tv", {"lam_ratio": 0.1}, signals.parabola, 10**6),
    ("hp", {"lam": 1600}, signals.walk, 10**6),
    ("hp", {"lam": 1600, "one_sided": True}, signals.walk, 10**5),
    ("hp", {"lam": 1600, "boost": "bic"}, signals.walk, 10**4),
    ("whittaker", {"lam": 1e6, "order": 4}, signals.walk, 10**5),
    ("spline", {"lam": "gcv"}, signals.kkb, 10**4),
    ("robust", {}, signals.daily_metric, 10**4),
    ("robust", {}, signals.daily_metric, 10**5),
    (
        "decompose",
        {"lam": 500, "period": 7, "spikes": 3, "shifts": 20},
        signals.daily_metric,
        10**4,
    ),
    ("decompose", {"lam": 500, "period": 7}, signals.daily_metric, 10**5),
    ("l1", {}, logistic, 10**4),
    ("l1", {"lam": 10, "order": 3}, logistic, 10**4),
    ("l1", {"lam": 10, "monotone": "increasing"}, stairs, 10**4),
    ("l1", {"lam": 10, "loss": "quantile", "q": 0.9}, tied_counts, 10**4),
    ("joint", {"lam": 10}, mirrored_logistics, 10**4),
    ("path", {"exact": True, "max_steps": 250}, stairs, 10**3),
]


def ten_times(call):
    for _ in range(10):
        call()


def main():
    warnings.filterwarnings("ignore", "The path stops")
    heading("Growth", ("call", "n", "time", "time at 10 n", "bytes a point at 10 n", "growth"))
    for method, options, signal, n in CASES:
        calls = [
            partial(getattr(pd.DataFrame(signal(size)).squeeze().trend, method), **options)
            for size in (n, 10 * n)
        ]
        # Ten short calls last as long as one long one, so a brief quiet spell favours neither.
        ten, large = best_times(partial(ten_times, calls[0]), calls[1], seconds=0.6)[0]
        small = ten / 10
        arguments = ", ".join(f"{name}={value!r}" for name, value in options.items())
        row(
            f"`{method}({arguments})`, {signal.__name__}",
            f"{n:,}",
            duration(small),
            duration(large),
            round((peak_memory(calls[1]) or 0) / (10 * n)),
            f"{large / small:.1f}",
        )
