"""`breaks` and `linear`: how often they are right, and how long they take."""

import timeit

import numpy as np
import pandas as pd
import xarray as xr
from families import arma
from harness import duration, heading, row
from scipy.signal import lfilter

from trendaccessor import trend

RUNS = 400


def draws(rng, n, rho=0.0, count=RUNS):
    return np.column_stack([arma(rng, n, [rho]) for _ in range(count)])


def false_breaks(rng):
    kinds = (
        "rho 0",
        "rho 0.5",
        "rho 0.9",
        "t3",
        "t3, rho 0.9",
        "lognormal",
        "growing",
        "rho 0.5, a season",
        "rho 0.5, rounded",
    )
    heading("The share of straight lines in which `breaks()` reports a break", ("points", *kinds))
    for n, count in ((30, 2000), (100, 1000), (600, RUNS), (5000, 100)):
        line, months = np.linspace(0, 2, n)[:, None], pd.period_range("1700", periods=n, freq="M")
        season = 2 * np.sin(np.arange(n) * np.pi / 6)[:, None]
        each = [line + draws(rng, n, rho, count) for rho in (0, 0.5, 0.9)]
        shocks = rng.standard_t(3, (n + 100, count))
        each += [line + shocks[:n], line + lfilter([1], [1, -0.9], shocks, axis=0)[100:]]
        each += [line + rng.lognormal(size=(n, count))]
        each += [line + np.linspace(0.2, 3, n)[:, None] * draws(rng, n, 0, count)]
        each += [pd.DataFrame(line + season + draws(rng, n, 0.5, count), months)]
        each += [np.round(line + 0.5 * draws(rng, n, 0.5, count))]
        row(f"{n:,}", *(f"{np.mean(trend(y).breaks().n_knots > 0):.1%}" for y in each))


def counts(rng):
    """The signals are from Baranowski, Chen and Fryzlewicz (2019) and Fryzlewicz (2014)."""
    t = np.arange(1.0, 1409)
    kinks = enumerate([256, 512, 768, 1024, 1152, 1280, 1344], 1)
    wave = t / 256 + sum((-1) ** j * j / 64 * (t - at).clip(0) for j, at in kinks)
    levels = [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16]
    fms = np.repeat(levels, np.diff([0, 139, 226, 243, 300, 309, 333, 497]))
    teeth10 = np.repeat([0, 1] * 7, np.diff([0, *range(11, 132, 10), 140]))
    heavy = rng.standard_t(3, (len(t), RUNS)) / np.sqrt(3)
    heading("The share of runs with the right count", ("signal", "noise", "`noise=`", "right"))
    for name, signal, count, label, errors, model in (
        ("wave1", wave, 7, "white", draws(rng, len(t)), "ar1"),
        ("wave1", wave, 7, "rho 0.5", draws(rng, len(t), 0.5), "ar1"),
        ("wave1", wave, 7, "t3", heavy, "ar1"),
        ("teeth", np.repeat([1, -1] * 4, 64), 7, "white", draws(rng, 512), "ar1"),
        ("fms", fms, 6, "white", 0.3 * draws(rng, 497), "white"),
        ("teeth10", teeth10, 13, "white", 0.4 * draws(rng, 140), "white"),
    ):
        kind = "slope" if name == "wave1" else "level"
        found = trend(signal[:, None] + errors).breaks(kind=kind, noise=model).n_knots
        row(f"{name}, {count} breaks", label, f'`"{model}"`', f"{np.mean(found == count):.0%}")


def covers(table, name, truth):
    return f"{np.mean((table[f'{name}_lower'] <= truth) & (truth <= table[f'{name}_upper'])):.1%}"


def coverage(rng):
    """The kink and the jump are each about six standard errors, so they are barely clear."""
    columns = "points", "rho", "`linear`'s slope", "a kink's date", "its slope", "a jump's date"
    heading("How often the 95% intervals cover", columns)
    for n in (40, 100, 500):
        for rho in (0, 0.5, 0.9):
            t, at, errors = np.arange(n)[:, None], 2 * n // 5, draws(rng, n, rho, 2000)
            size = np.sqrt(min((1 + rho) / (1 - rho), n / 10) / n)
            turn = 44 * size / n
            kink = trend(turn * (t - at).clip(0) + errors).breaks(1, kind="slope")
            jump = trend(12 * size * (t >= at) + errors).breaks(1, kind="level")
            row(
                n,
                rho,
                covers(trend(errors).fit.linear().summary(), "slope", 0),
                covers(kink.knots, "time", at),
                covers(kink.segments.iloc[1::2], "slope", turn),
                covers(jump.knots, "time", at),
            )


def speed(rng):
    def best(call, repeat=3):
        return min(timeit.repeat(call, number=1, repeat=repeat))

    values = draws(rng, 600, 0.5, 2000) + 0.01 * (np.arange(600)[:, None] - 300).clip(0)
    months = pd.date_range("1970", periods=600, freq="MS")
    cube = xr.DataArray(values, {"time": months}, ("time", "cell"))
    seasonal = cube + 3 * np.sin(cube["time"].dt.month * np.pi / 6)
    land = cube.where(cube["cell"] % 100 >= 30)
    gaps = cube.where(np.random.default_rng(0).random(cube.shape) > 0.05)
    unit = best(lambda: cube.polyfit("time", 1), 9)
    heading("2,000 series of 600 months", ("call", "time", "over xarray's `polyfit`"))
    for name, call in {
        "`fit.linear().summary()`": lambda: cube.trend.fit.linear().summary(),
        "the same with `period=None`": lambda: cube.trend.fit.linear(period=None).summary(),
        "the same with a season": lambda: seasonal.trend.fit.linear().summary(),
        "the same with 30% land": lambda: land.trend.fit.linear().summary(),
        "the same with 5% gaps": lambda: gaps.trend.fit.linear().summary(),
        "`breaks()`": cube.trend.breaks,
    }.items():
        seconds = best(call)
        row(name, duration(seconds), f"{seconds / unit:.1f}")
    heading("One series with a kink every 500 points", ("points", "time", "kinks", "found"))
    for n in (10**4, 10**5, 10**6):
        slopes = rng.uniform(0.01, 0.05, n // 500) * (-1) ** np.arange(n // 500)
        y, start = np.repeat(slopes, 500).cumsum() + rng.normal(size=n), timeit.default_timer()
        found = trend(y).breaks().n_knots
        row(f"{n:,}", duration(timeit.default_timer() - start), f"{n // 500 - 1:,}", f"{found:,}")


def peers(rng):
    import pwlf
    import ruptures

    heading("Beside other libraries, on 20 series", ("task", "method", "time", "right", "error"))
    t, kinks = np.arange(512.0), [128, 256, 384]
    teeth, zigzag = np.repeat([1, -1] * 4, 64), np.abs(t % 256 - 128) / 16

    def by_ruptures(y):
        """Exact segmentation at the BIC's penalty, with the noise from the differences."""
        sigma = np.median(np.abs(np.diff(y))) / 0.954
        return ruptures.KernelCPD("linear", 3).fit(y).predict(pen=2 * np.log(512) * sigma**2)[:-1]

    def by_pwlf(y):
        return pwlf.PiecewiseLinFit(t, y, seed=0).fit(4)[1:-1]

    def ours(*count, **options):
        return lambda y: trend(y).breaks(*count, **options).knots["time"].to_numpy()

    levels = {"`breaks`": ours(kind="level"), "ruptures": by_ruptures}
    for task, signal, truth, rho, methods in (
        ("teeth", teeth, range(64, 512, 64), 0, levels),
        ("teeth, rho 0.5", teeth, range(64, 512, 64), 0.5, levels),
        (
            "3 kinks, count given",
            zigzag,
            kinks,
            0,
            {"`breaks`": ours(3, kind="slope"), "pwlf": by_pwlf},
        ),
    ):
        each = (signal[:, None] + draws(rng, 512, rho, 20)).T
        for name, method in methods.items():
            start, found = timeit.default_timer(), [method(y) for y in each]
            seconds = (timeit.default_timer() - start) / len(each)
            errors = [
                np.abs(np.subtract(own, truth)).mean() for own in found if len(own) == len(truth)
            ]
            error = f"{np.mean(errors):.1f} rows" if errors else ""
            row(task, name, duration(seconds), f"{len(errors) / len(each):.0%}", error)


def main():
    for seed, table in enumerate((false_breaks, counts, coverage, speed, peers)):
        table(np.random.default_rng(seed))
