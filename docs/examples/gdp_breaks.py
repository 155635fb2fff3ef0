"""When did US growth change pace? Prints the dated breaks and saves gdp_breaks.png."""

from pathlib import Path

import numpy as np
import pandas as pd

import trendaccessor  # noqa: F401  (adds .trend)

macro = pd.read_csv(Path(__file__).with_name("us_macro.csv"), index_col="quarter")
fit = (100 * np.log(macro["realgdp"])).trend.fit.l1(lam=60)

print(fit)
print("Growth of US real GDP, in percent a year:")
for knot in fit.knots.itertuples():
    print(f"  {knot.time}  {4 * knot.slope_before:5.1f} -> {4 * knot.slope_after:5.1f}")

figure = fit.plot()
figure.axes[0].set(title="US real GDP and its l1 trend", ylabel="100 log(billions of 2005 dollars)")
figure.savefig("gdp_breaks.png", dpi=100)
print("Saved gdp_breaks.png")
