"""Fronts in tropical sea temperature. Needs iris-sample-data; saves sea_temperature.png."""

from pathlib import Path

import iris_sample_data
import numpy as np
import xarray as xr

import trendaccessor  # noqa: F401  (adds .trend)

with xr.open_dataset(Path(iris_sample_data.path) / "ostia_monthly.nc") as ostia:
    sst = ostia["surface_temperature"].sel(time=slice("2007-09", "2007-12")).load()

# One surface for each month. Land is NaN, and the longitude wraps.
area = np.cos(np.radians(sst["latitude"]))
fit = sst.trend.fit.spatial(lam=2, periodic="longitude", weights=area)

print(fit)
print("Standard deviation of the residual, in K:")
print(fit.residual.std(["latitude", "longitude"]).to_series().round(3).to_string())

fit.plot().savefig("sea_temperature.png", dpi=100)
print("Saved sea_temperature.png")
