"""Paths, and the automatic choice of lam."""

import cyl1tf
import pandas as pd
import signals
from harness import compare, heading

import trendaccessor  # noqa: F401


def main():
    heading("Paths and the choice of lam, on the KKB signal")
    for n in (10**4, 10**5):
        series = pd.Series(signals.kkb(n))
        lams = series.trend.path().lams
        compare(
            f"a path of 50 lams, n {n:,}",
            lambda s=series: s.trend.path().trends,
            {"its 50 cold fits": lambda s=series, lams=lams: [s.trend.l1(lam) for lam in lams]},
            target=50 / 20,
        )
    y = signals.kkb(10**4)
    peer = {"one cyl1tf fit": lambda: cyl1tf.calc_fit(y, scale=5000)}
    compare("`l1()` with no argument, n 10,000", pd.Series(y).trend.l1, peer, target=1 / 2)
