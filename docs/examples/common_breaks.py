"""
Breaks that several series share
================================

When did the US economy as a whole change pace? :meth:`~obj.trend.joint` gives each series its own
slopes, but lets them change only at common dates. ``standardize=True`` keeps the series with the
largest numbers from deciding those dates alone.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import trendaccessor  # adds .trend

macro = pd.read_csv(Path(sys.argv[0]).parent / "data/us_macro.csv", index_col="quarter")
names = {
    "realgdp": "GDP",
    "realcons": "consumption",
    "realinv": "investment",
    "realdpi": "income",
    "cpi": "prices",
}
series = 100 * np.log(macro[list(names)]).rename(columns=names)
series["unemployment"] = macro["unemp"]

fit = series.trend.fit.joint(lam=12, standardize=True)
fit.plot()
plt.show()
print(fit)

# %%
# This is the change of slope at each common knot, in percent a year. For unemployment it is in
# percentage points a year.

changes = 4 * fit.knots.pivot(index="time", columns="column", values="change")
print(changes[series.columns].round(1).to_string())
