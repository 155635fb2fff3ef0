"""
When did the Nile's flow drop?
==============================

:meth:`~obj.trend.breaks` decides how many breaks a series has, and whether they are changes of
level or of slope. Here it finds one drop in the yearly flow at Aswan.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import trendaccessor  # adds .trend

flow = pd.read_csv(Path(sys.argv[0]).parent / "data/nile.csv", index_col="year")["volume"]
flow.attrs["units"] = "100 million m³"

fit = flow.trend.breaks()
fit.plot()
plt.show()

# %%
# ``time`` is the first year at the new level. Its 95% interval runs from ``time_lower`` to
# ``time_upper``, and is the shaded strip in the picture.

print(f"The kind of break is {fit.kind!r}.")
print(fit.knots[["time", "time_lower", "time_upper", "jump"]].round().to_string(index=False))
