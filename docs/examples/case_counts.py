"""
The cholera epidemic of 1849
============================

Daily deaths from cholera in England ranged from none to over a thousand. ``loss="poisson"`` treats
them as counts: the trend is never negative, and each of its segments is a stretch of steady
exponential growth or decline.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import trendaccessor  # adds .trend

path = Path(sys.argv[0]).parent / "data/cholera_1849.csv"
deaths = pd.read_csv(path, index_col="date", parse_dates=True)["deaths"]

fit = deaths.trend.decompose(period="1W", loss="poisson", per="1W")
fit.plot()
plt.show()

# %%
# The fit keeps the total, and the weekly season is a factor on the trend.

print(f"{deaths.sum()} deaths were recorded, and {fit.fitted.sum():.0f} are fitted.")
print(f"The trend peaks on {fit.trend.idxmax():%d %B}, at {fit.trend.max():.0f} deaths a day.")
print(fit.seasonal.head(7).rename(lambda day: f"{day:%A}").round(2).to_string(header=False))

# %%
# These are the stretches of over two weeks, with their growth in percent a week.

long = fit.segments.loc[lambda table: table["end"] - table["start"] > pd.Timedelta("14D")]
print(long[["start", "end", "percent"]].round({"percent": 0}).to_string(index=False))
