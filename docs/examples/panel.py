"""When did each firm's investment change pace? Saves panel.png."""

from pathlib import Path

import numpy as np
import pandas as pd

import trendaccessor  # noqa: F401  (adds .trend)

firms = pd.read_csv(Path(__file__).with_name("grunfeld.csv"))
firms["log_invest"] = 100 * np.log(firms["invest"])
fit = firms[["firm", "year", "log_invest"]].trend.fit.l1(max_knots=1, by="firm", time="year")

print(fit)
print("Growth of gross investment, in percent a year:")
print(fit.knots[["firm", "time", "slope_before", "slope_after"]].round(1).to_string(index=False))

fit.plot().savefig("panel.png", dpi=100)
print("Saved panel.png")
