"""
A surface of sea temperature
============================

:meth:`~obj.trend.spatial` is the trend filter of a grid. It fits flat facets that meet along
creases, and the creases show the fronts in the tropical ocean. Land is missing, the longitude
wraps, and each month gets a surface of its own.
"""

from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import trendaccessor  # adds .trend

with xr.open_dataset(Path(iris_sample_data.path) / "ostia_monthly.nc") as ostia:
    sst = ostia["surface_temperature"].sel(time=slice("2007-09", "2007-12")).load()

area = np.cos(np.radians(sst["latitude"]))
fit = sst.trend.fit.spatial(lam=2, periodic="longitude", weights=area)
fit.plot(series="2007-11")
plt.show()

print(fit)
print("Standard deviation of the residual, in K:")
print(fit.residual.std(["latitude", "longitude"]).to_series().round(3).to_string(header=False))
