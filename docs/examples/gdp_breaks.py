"""
Growth regimes of the US economy
================================

When did US growth change pace? On a logarithmic scale, steady growth is a straight line. So the
``l1`` trend of the logarithm of GDP divides fifty years into stretches of constant growth.
"""

import sys
from pathlib import Path

import pandas as pd

import trendaccessor  # adds .trend

macro = pd.read_csv(Path(sys.argv[0]).parent / "data/us_macro.csv", index_col="quarter")
gdp = macro["realgdp"].rename("US real GDP")
gdp.attrs["units"] = "billions of 2005 dollars"

fit = gdp.trend.fit.l1(lam=0.6, reweight=3, log=True, per="1Y")
fit.plot().savefig("gdp_breaks.png", dpi=100)
print(fit)
print("Saved gdp_breaks.png")

# %%
# ``lam`` is the price of a change of slope, so a larger one gives fewer regimes. ``reweight``
# merges knots that the price has split over neighbouring quarters. Each segment has its growth in
# percent a year:

print(fit.segments[["start", "end", "percent"]].round({"percent": 1}).to_string(index=False))

# %%
# These regimes describe the past, and are not tested. :meth:`~obj.trend.breaks` asks which changes
# are more than persistent noise could have made. It finds that GDP wanders almost like a random
# walk, whose autocorrelation is 1, and that such a walk could have made them all.

tested = gdp.trend.breaks(log=True)
print(f"{tested.n_knots} tested breaks; the noise's autocorrelation is {tested.rho:.2f}")
