"""The l1 trend of one series, beside the authors' C code."""

import cyl1tf
import pandas as pd
import signals
from harness import DATA, compare, distance_from, heading
from oracles import l1_in_long_double

import trendaccessor  # noqa: F401


def beside_authors(case, series, lam, target=None):
    y = series.to_numpy(copy=True)
    compare(
        case,
        lambda: series.trend.l1(lam=lam),
        {"cyl1tf": lambda: cyl1tf.calc_fit(y, scale=lam)},
        distance_from(l1_in_long_double(y, lam), y),
        target,
    )


def main():
    heading("l1, one series")
    if DATA.is_dir():
        closes = pd.read_csv(DATA / "sp500_close_2001.csv")["log"]
        beside_authors("S&P 500, n 2,001, lam 100", closes, 100, 20)
    for n, lam, target in (
        (10**4, 5000, 50),
        (10**5, 5000, 150),
        (10**6, 5000, 50),
        (10**5, 1, 10),
    ):
        beside_authors(f"KKB signal, n {n:,}, lam {lam}", pd.Series(signals.kkb(n)), lam, target)
    months = pd.date_range("2000", periods=200, freq="MS")
    for case, index in (("with", months), ("without", pd.DatetimeIndex(months.to_numpy()))):
        s = pd.Series(signals.walk(200), index)
        compare(
            f"200 months {case} a `freq`",
            lambda s=s: s.trend.l1(lam=10),
            {"`rolling(5).mean()`": lambda s=s: s.rolling(5).mean()},
            target=1 / 3,
        )
