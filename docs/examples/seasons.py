"""
The trend and the season of carbon dioxide
==========================================

:meth:`~obj.trend.decompose` fits a trend and a season together. This weekly record from Mauna Loa
has 59 missing values, which need no filling. ``harmonics=3`` asks for a smooth yearly cycle.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import trendaccessor  # adds .trend

path = Path(sys.argv[0]).parent / "data/mauna_loa_co2.csv"
co2 = pd.read_csv(path, index_col="date", parse_dates=True)["co2"]
co2.attrs["units"] = "ppm"

fit = co2.trend.decompose(period="1Y", harmonics=3)
fit.plot()
plt.show()

# %%
# The slope of the trend is the growth with the season removed. ``predict`` continues the last
# segment, and adds the season with ``full=True``.

growth = fit.slope(per="1Y")
print("Growth in ppm a year, by decade:")
print(growth.groupby(growth.index.year // 10 * 10).mean().round(2).to_string(header=False))
print(fit.predict(["2002-05-15", "2002-10-01"], full=True).round(1).to_string(header=False))
