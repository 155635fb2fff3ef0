"""
Output gaps of 48 states
========================

The output gap is the percentage by which output lies above or below its trend. One call fits the
Hodrick-Prescott trend of every state in a long table, which has a row for each state and year.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import trendaccessor  # adds .trend

table = pd.read_csv(Path(sys.argv[0]).parent / "data/us_states.csv")
output = table.set_index(["state", "year"])["gsp"]  # gross state product

fit = output.trend.fit.hp(log=True)  # The labels are years, so lam is 100.
gaps = 100 * np.log(fit.residual).unstack("state")

figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
axes.plot(gaps, color="0.8", linewidth=0.7)
gaps[["Michigan", "Texas"]].assign(median=gaps.median(axis=1)).plot(ax=axes, linewidth=2)
axes.set(title="Output gaps", ylabel="percent of trend")
axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
print(f"The median gap is lowest in {gaps.median(axis=1).idxmin()}.")

# %%
# The recession of 1982 was deepest in Michigan, while the oil states were still above their
# trend. ``series=`` picks states from the fit by their labels.

print(gaps.loc[1982].sort_values().iloc[[0, 1, 2, -3, -2, -1]].round(1).to_string())
fit.plot(series=["Michigan", "Texas"])
plt.show()
