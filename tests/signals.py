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


SIGNALS = {
    f.__name__: f for f in (kkb, walk, heavy_walk, noise, counts, steps, parabola, doppler, sine)
}
