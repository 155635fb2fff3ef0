"""
Maps of warming
===============

One call fits every cell of a cube. These are a climate model's yearly air temperatures over North
America from 1860 to 2099, on a calendar of 360 days. Each cell gets two joined lines, and the
plot maps the mean slope and the date at which it changed.
"""

from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import xarray as xr

import trendaccessor  # adds .trend

folder = Path(iris_sample_data.path)
with xr.open_dataset(folder / "A1B_north_america.nc") as model:
    air = model["air_temperature"].load()

fit = air.trend.breaks(1, kind="slope", per="decade")
fit.plot()
print(f"Median warming after the break: {fit.summary()['last_slope'].median():.2f} K a decade")

# %%
# Is a slope more than noise? :meth:`~obj.trend.linear` fits a line and the yearly cycle to each
# cell of a short record of tropical sea temperature, and allows for noise that persists from month
# to month. With ``chunks``, dask reads and fits the file in blocks, and nothing is computed until
# it is needed.

with xr.open_dataset(folder / "ostia_monthly.nc", chunks={}) as ostia:
    sea = ostia["surface_temperature"].chunk(latitude=6)
    maps = sea.trend.fit.linear().summary(per="1Y").compute()

figure, axes = plt.subplots(figsize=(11, 3), layout="constrained")
maps["slope"].plot(ax=axes, robust=True, cbar_kwargs={"label": "K a year"})
significant = maps["p_value"] < 0.05
grid = maps["longitude"], maps["latitude"]
axes.contourf(*grid, significant, [0.5, 1.5], colors="none", hatches=["///"])
axes.set(title="Sea temperature, 2006 to 2010; hatched where p < 0.05", facecolor="0.7")
plt.show()
print(f"{significant.sum().item()} of {maps['slope'].count().item()} cells at sea have p < 0.05.")

# %%
# That is about the one cell in twenty that chance alone would give. The strong cooling in the
# Pacific is the swing from El Niño to La Niña, and is rightly not taken for a trend.
