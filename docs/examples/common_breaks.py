"""When did the US economy as a whole change pace? Saves common_breaks.png."""

from pathlib import Path

import numpy as np
import pandas as pd

import trendaccessor  # noqa: F401  (adds .trend)

macro = pd.read_csv(Path(__file__).with_name("us_macro.csv"), index_col="quarter")
series = 100 * np.log(macro[["realgdp", "realcons", "realinv", "realdpi", "cpi"]])
series["unemp"] = macro["unemp"]
fit = series.trend.fit.joint(lam=12, standardize=True)

print(fit)
print("Change of slope at each common break, in percent (unemp: points) a year:")
changes = 4 * fit.knots.pivot(index="time", columns="column", values="change")
print(changes[series.columns].round(1).to_string())

fit.plot().savefig("common_breaks.png", dpi=100)
print("Saved common_breaks.png")
