"""
A change in vegetation, seen by satellite
=========================================

NDVI is an index of greenness. Landsat measured it at this site in Ohio on 400 unevenly spaced
dates. The yearly cycle is large, so :meth:`~obj.trend.breaks` fits it along with the segments.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import trendaccessor  # adds .trend

path = Path(sys.argv[0]).parent / "data/ohio_ndvi.csv"
ndvi = pd.read_csv(path, index_col="date", parse_dates=True)["ndvi"]

fit = ndvi.trend.breaks(period="1Y", harmonics=3, min_size="1Y")
fit.plot()
print(fit.knots[["time", "time_lower", "time_upper", "jump"]].round({"jump": 2}).to_string())

# %%
# Haze and snow can only lower the index, so the upper envelope of the values is a better guide to
# the plants than their mean. The expectile loss gives it, by weighting the values above the curve
# more than those below.

years = ndvi["2005":"2007"]
figure, axes = plt.subplots(figsize=(9, 3.5), layout="constrained")
years.trend.fit.whittaker(1e5, unit="1D").plot(ax=axes)
years.trend.fit.whittaker(3e4, unit="1D", loss="expectile", q=0.9).plot(ax=axes)
curves, _ = axes.get_legend_handles_labels()
figure.legend(curves, ["mean", "upper envelope"], loc="outside lower center", ncols=2)
plt.show()
