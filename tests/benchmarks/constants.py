"""What each constant of trendaccessor/_core/calibration.py does, on the calibration families."""

import functools
import itertools
import warnings

import numpy as np
import pandas as pd
import signals
from families import (
    CALIBRATION,
    COUNTS,
    RECORDS,
    SURFACES,
    arma,
    cases,
    count_regret,
    regrets,
    surface_regret,
)
from harness import heading, row

from trendaccessor import trend
from trendaccessor._core import calibration

FACTORS = (0.7, 1, 1.4)


@functools.cache
def drawn(*records):
    if records == ("plain",):
        return list(cases(CALIBRATION, (30, 100, 400)))
    return list(cases(CALIBRATION, (100, 400), (0.3,), records))


def regret(*records):
    return regrets(drawn(*records))[["l1", "whittaker", "tv"]].to_numpy().mean()


def frame_of(record, n):
    own = [case for case in drawn(record) if len(case.truth) == n]
    return pd.DataFrame({k: case.values for k, case in enumerate(own)}), own


def season_error():
    """Over three years only, where a trend can do a season's work."""
    frame, own = frame_of("season", 100)
    fitted = frame[:36].trend.decompose(period=12).seasonal
    return np.sqrt(np.mean((fitted.to_numpy().T - [case.season[:36] for case in own]) ** 2))


def robust_error():
    """That of `robust` and of the Huber loss, on RobustTrend's signal with a tenth of outliers."""
    truth, y = np.transpose([signals.robust_trend(0.1, seed)[:2] for seed in range(6)], (1, 2, 0))
    fits = trend(y).robust(), trend(y).l1(loss="huber"), trend(y).decompose(spikes="auto").trend
    return np.sqrt(np.mean((np.array(fits) - truth) ** 2))


def rainfall_error():
    rng, rate = np.random.default_rng(0), 0.2 + 0.15 * np.sin(np.arange(1000) / 80)
    rain = rng.exponential(size=(1000, 40)) * (rng.random((1000, 40)) < rate[:, None])
    return np.sqrt(np.mean((trend(rain).l1() - rate[:, None]) ** 2))


def counts_regret():
    grid = itertools.product(CALIBRATION.shapes, COUNTS, (200,), (0.3, 3, 500))
    return np.mean([count_regret(CALIBRATION, *each) for each in grid])


def wrong_shifts():
    """The share of series with a wrong count. Half have a shift of six times the noise."""
    frame, own = frame_of("rounded", 400)
    frame = frame.loc[:, [case.labels["shape"] != "blocks" for case in own]]
    has = np.arange(frame.shape[1]) % 2
    fit = (frame + np.outer(np.arange(400) >= 170, 1.8 * has)).trend.decompose(shifts="auto")
    return np.mean((fit.shifts.diff().abs() > 0).sum() != has)


def doubts():
    """The share of series that warn, among those with more and more of a cycle or a memory."""
    rng, t, count = np.random.default_rng(0), np.arange(400), 0
    kinds = [arma(rng, 400, [rho]) for rho in np.linspace(0.7, 0.97, 20)]
    kinds += [size * np.sin(t) + arma(rng, 400) for size in np.linspace(0.3, 3, 20)]
    kinds += [np.sin(t / 30) + 0.4 * arma(rng, 400) + size * (t == 9) for size in range(10, 90, 4)]
    for y in kinds:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            trend(y).l1()
        count += bool(caught)
    return count / len(kinds)


def surfaces():
    grid = itertools.product(SURFACES, (0, 0.7, 1.5))
    return np.mean([surface_regret(name, (24, 28), blur, 0.4) for name, blur in grid])


def wrong_breaks():
    """The share of series with a wrong count, under the noises that `breaks` screens for."""
    own = [c for c in drawn("plain") if c.labels["noise"] in ("white", "contaminated", "regimes")]
    right = {"line": 0, "tent": 1, "blocks": 5}
    own = [case for case in own if case.labels["shape"] in right and len(case.truth) > 30]
    return np.mean([c.values.trend.breaks().n_knots != right[c.labels["shape"]] for c in own])


# Each measure, with the beginnings of the names of the constants that it judges.
MEASURES = {
    "share with a wrong count of shifts": (wrong_shifts, "SHIFT_"),
    "share with a wrong count of breaks": (wrong_breaks, "BREAK_ EVEN_"),
    "share that warn": (doubts, "DOUBT_"),
    "error of `spatial` over the best": (surfaces, "ROUGH_ BLURRED_ GRID_"),
    "error of the season": (season_error, "FEW_CYCLES SEASON_"),
    "error under outliers": (robust_error, "OUTLIER_ HUBER SPIKES ROBUST_"),
    "error over the best, on counts": (counts_regret, "COUNT_"),
    "error on rainfall": (rainfall_error, "LEAST_NONZERO"),
    "error over the best, with ties": (lambda: regret(*RECORDS[3:5]), "LEAST_ FILLED_"),
    "error over the best, with a season": (
        lambda: regret("season"),
        "FALSE_ FAINT_ SMOOTHED_ WEAK_ STRONG_ MEMORY_IN CYCLE_",
    ),
    "error over the best": (lambda: regret("plain"), ""),
}


def main():
    warnings.filterwarnings("ignore", "lam='cv' took|No lam brings")
    columns = "constant", "value", "measure", *(f"at {factor} times" for factor in FACTORS)
    heading("Each constant, moved alone", columns)
    names = [name for name in vars(calibration) if name.isupper()]
    for label, (measure, starts) in MEASURES.items():
        usual = measure()
        for name in [name for name in names if name.startswith(tuple(starts.split(" ")))]:
            value, found = getattr(calibration, name), []
            for factor in FACTORS:
                setattr(calibration, name, type(value)(value * factor))
                found.append(usual if factor == 1 else measure())
            setattr(calibration, name, value)
            row(f"`{name}`", value, label, *(f"{each:.3f}" for each in found))
            names.remove(name)
