"""
What could be known at the time?
================================

An ordinary trend uses later data, so it must not feed a backtest. With ``one_sided=True``, each
value of the trend uses only the rows up to its own. The two disagree most at turning points.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import trendaccessor  # adds .trend

macro = pd.read_csv(Path(sys.argv[0]).parent / "data/us_macro.csv", index_col="quarter")
unemployment = macro["unemp"].rename("US unemployment")
unemployment.attrs["units"] = "percent"

hindsight = unemployment.trend.fit.hp()
at_the_time = unemployment.trend.fit.hp(one_sided=True)

figure, axes = plt.subplots(figsize=(9, 4), layout="constrained")
hindsight.plot(ax=axes)
at_the_time.plot(ax=axes)
trends, _ = axes.get_legend_handles_labels()
figure.legend(trends, ["with hindsight", "one-sided"], loc="outside lower center", ncols=2)
plt.show()

# %%
# A :class:`~trendaccessor.Stream` gives the one-sided values as the data arrive.

stream = trendaccessor.Stream("hp", lam=1600)
live = [stream.update(value) for value in unemployment]
print(f"Last value: {live[-1]:.2f} from the stream, {at_the_time.trend.iloc[-1]:.2f} in one call")
