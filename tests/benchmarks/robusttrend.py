"""The experiment of Wen et al. (2019), rebuilt from its description.

Every method is tuned alike: for each share of outliers, its setting is the one on its grid with the
least mean squared error on three signals. It is then scored on ten others.
"""

import itertools

import numpy as np
import pywt
from harness import heading, row
from oracles import difference_matrix
from PyEMD import EEMD, EMD
from scipy.sparse import diags
from scipy.sparse.linalg import spsolve
from signals import robust_trend

from trendaccessor import trend

SHARES = (0.01, 0.05, 0.1, 0.2)
LAMS, DELTAS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4), (0.1, 0.3)
# The paper's mean squared errors: at each share (Table 1), and at the change points (Table 2).
PUBLISHED = {
    "HP": (0.0126, 0.0209, 0.0263, 0.0502, 0.1463),
    "l1": (0.0102, 0.0170, 0.0226, 0.0469, 0.1404),
    "TV": (0.0184, 0.0223, 0.0277, 0.0473, 0.1100),
    "mixed": (0.0070, 0.0137, 0.0183, 0.0451, 0.1140),
    "wavelet": (0.0167, 0.0293, 0.0348, 0.0648, 0.1467),
    "repeated median": (0.0121, 0.0117, 0.0129, 0.0145, 0.1378),
    "EMD": (0.0240, 0.0366, 0.0401, 0.0902, 0.1618),
    "EEMD": (0.0200, 0.0286, 0.0393, 0.0595, 0.1570),
    "RobustTrend": (0.0051, 0.0054, 0.0058, 0.0079, 0.0862),
    "TV, Huber": (None, 0.0077, None, None, None),
    "l1, Huber": (None, 0.0097, None, None, None),
    "RobustTrend, squared penalties": (None, 0.0093, None, None, None),
}


def wavelet(y, name, level):
    coarse, *details = pywt.wavedec(y, name, level=level)
    return pywt.waverec([coarse, *map(np.zeros_like, details)], name)[: len(y)]


def repeated_median(y, half):
    """Siegel's (1982) line through each window, at its centre."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(y, half, "reflect"), 2 * half + 1)
    t = np.arange(-half, half + 1.0)
    first, second = np.nonzero(t[:, None] != t)
    slopes = (windows[:, first] - windows[:, second]) / (t[first] - t[second])
    slope = np.median(np.median(slopes.reshape(len(y), len(t), -1), axis=2), axis=1)
    return np.median(windows - slope[:, None] * t, axis=1)


def without_fast_modes(decomposition):
    modes = {}

    def method(y, dropped):
        if y.tobytes() not in modes:
            modes[y.tobytes()] = decomposition(y)
        return y - modes[y.tobytes()][:dropped].sum(axis=0)

    return method


def ensemble(y):
    eemd = EEMD(trials=20, parallel=False)
    eemd.noise_seed(0)
    return eemd(y)


def squared_penalties(y, lam1, lam2, delta):
    first, second = (difference_matrix(np.arange(len(y)), order) for order in (1, 2))
    penalty, w = lam1 * first.T @ first + lam2 * second.T @ second, np.ones(len(y))
    for _ in range(15):
        x = spsolve((diags(w) + penalty).tocsc(), w * y)
        w = delta / np.maximum(np.abs(y - x), delta)
    return x


METHODS = {
    "HP": (lambda y, lam: trend(y).hp(lam), [np.geomspace(10, 1e5, 13)]),
    "l1": (lambda y, lam: trend(y).l1(lam), [np.geomspace(0.2, 100, 13)]),
    "TV": (lambda y, lam: trend(y).tv(lam), [np.geomspace(0.1, 20, 13)]),
    "mixed": (lambda y, a, b: trend(y).robust(a, b, delta=np.inf), [LAMS, (*LAMS, 12.8, 25.6)]),
    "wavelet": (wavelet, [("haar", "db2", "db4", "sym8"), (2, 3, 4, 5)]),
    "repeated median": (repeated_median, [(3, 5, 7, 10, 14, 20)]),
    "EMD": (without_fast_modes(lambda y: EMD()(y)), [range(1, 6)]),
    "EEMD": (without_fast_modes(ensemble), [range(1, 6)]),
    "RobustTrend": (
        lambda y, a, b, d: trend(y).robust(a, b, delta=d),
        [LAMS[:6], LAMS[:6], DELTAS],
    ),
    "RobustTrend, our defaults": (lambda y: trend(y).robust(), []),
    "TV, Huber": (lambda y, lam, d: trend(y).tv(lam, loss="huber", delta=d), [LAMS, DELTAS]),
    "l1, Huber": (lambda y, lam, d: trend(y).l1(lam, loss="huber", delta=d), [LAMS, DELTAS]),
    "RobustTrend, squared penalties": (squared_penalties, [(0, 1, 4), (4, 16, 64, 256), DELTAS]),
}


def errors(method, setting, share, seeds):
    cases = [robust_trend(share, seed) for seed in seeds]
    return np.array([method(y, *setting) - truth for truth, y, _ in cases])


def main():
    shares = [f"MSE, {share:.0%}" for share in SHARES]
    heading(
        "RobustTrend's experiment (the paper's figure in brackets)",
        ("method", *shares, "MSE at change points, 5%", "MAE, 5%"),
    )
    near = np.add.outer(robust_trend()[2], [-1, 0, 1]).ravel()
    for name, (method, grids) in METHODS.items():
        scored = []
        for share in SHARES:
            tuning = {
                s: np.mean(errors(method, s, share, range(3)) ** 2)
                for s in itertools.product(*grids)
            }
            scored.append(errors(method, min(tuning, key=tuning.get), share, range(3, 13)))
        figures = [*(np.mean(each**2) for each in scored), np.mean(scored[1][:, near] ** 2)]
        pairs = zip(figures, PUBLISHED.get(name, [None] * 5), strict=True)
        cells = [f"{ours:.4f}" + (f" ({theirs:.4f})" if theirs else "") for ours, theirs in pairs]
        row(name, *cells, f"{np.abs(scored[1]).mean():.4f}")
