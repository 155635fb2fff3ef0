"""Seeded test signals, shared by the tests and the benchmarks."""

import numpy as np


def kkb(n, seed=0):
    """Kim et al.'s (2009) signal: slopes in [-0.5, 0.5] held for 100 steps on average, noise 20."""
    rng = np.random.default_rng(seed)
    stretch = np.cumsum(rng.random(n) > 0.99)
    slopes = rng.uniform(-0.5, 0.5, stretch[-1] + 1)[stretch]
    return np.cumsum(slopes) + rng.normal(0, 20, n)


def walk(n, seed=0):
    return np.random.default_rng(seed).normal(size=n).cumsum()


def heavy_walk(n, seed=0):
    return np.random.default_rng(seed).standard_t(1.5, n).cumsum()


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def counts(n, seed=0):
    return np.random.default_rng(seed).poisson(0.05, n).astype(float)


def steps(n, seed=0):
    return np.random.default_rng(seed).normal(size=8)[np.arange(n) * 8 // n]


def parabola(n, seed=0):
    return np.linspace(-1, 1, n) ** 2


def doppler(n, seed=0):
    t = np.linspace(0, 1, n)
    return np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05))


def sine(n, seed=0):
    return np.sin(np.linspace(0, 20, n))


def uneven(n, seed=0):
    """Times and weights."""
    rng = np.random.default_rng(seed)
    return np.cumsum(rng.uniform(0.1, 3, n)), rng.uniform(0.1, 5, n)


def wild(n, seed, steps, weights=0):
    """Options for steps over so many decades, and for weights so many decades either side of 1."""
    time = np.cumsum(10 ** np.random.default_rng(seed).uniform(0, steps, n))
    w = 10 ** np.random.default_rng(seed + 1).uniform(-weights, weights, n)
    return {"time": time, "unit": 1, "weights": w}


SIGNALS = {
    f.__name__: f for f in (kkb, walk, heavy_walk, noise, counts, steps, parabola, doppler, sine)
}


def robust_trend(share=0.05, seed=0):
    """Wen et al.'s (2019) test, from their description: the trend, the data, the change points.

    Sine, triangle and square waves of amplitude 1, noise of 0.2, and a share of spikes of 2.
    """
    rng, t = np.random.default_rng(seed), np.arange(1000)
    corners, jumps = [375, 450, 525, 600], [667, 750, 833, 916]
    truth = np.interp(t, [333, *corners, 640], [0, 0.5, -0.5, 0.5, -0.5, 0])
    truth[:333] = 0.5 * np.sin(2 * np.pi * t[:333] / 166.5)
    truth[667:] = 0.5 - np.searchsorted(jumps[1:], t[667:], side="right") % 2
    truth *= 2
    y = truth + rng.normal(0, 0.2, 1000)
    spikes = rng.choice(1000, round(1000 * share), replace=False)
    y[spikes] += rng.choice([-2, 2], len(spikes))
    return truth, y, [333, *corners, *jumps]


def daily_metric(n=3650, seed=0):
    """A slow trend with a weekly season, level shifts, spikes and noise of 1."""
    rng = np.random.default_rng(seed)
    shifts = np.cumsum((rng.random(n) < 0.002) * rng.normal(0, 10, n))
    spikes = (rng.random(n) < 0.02) * rng.normal(0, 15, n)
    slow = np.interp(np.arange(n), np.linspace(0, n, n // 300 + 2), rng.normal(0, 10, n // 300 + 2))
    return slow + 2 * np.sin(np.arange(n) * 2 * np.pi / 7) + shifts + spikes + rng.normal(size=n)
