"""Maps of warming rates and break dates. Needs iris-sample-data; saves warming_map.png."""

from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import xarray as xr

import trendaccessor  # noqa: F401  (adds .trend)


def load(file, variable):
    with xr.open_dataset(Path(iris_sample_data.path) / file) as dataset:
        return dataset[variable].reset_coords(drop=True).load()


def sharpest_break(fit, year_of):
    """A map of the year of each cell's largest change of slope."""
    knots = fit.knots.sort_values("change", key=abs)
    times = knots.groupby(["latitude", "longitude"])["time"].last()
    return times.map(year_of).to_xarray().reindex_like(fit.n_knots)


# A model's yearly means from 1860 to 2099, on a 360-day calendar.
air = load("A1B_north_america.nc", "air_temperature").trend.fit.l1(lam_ratio=0.1)
air_rate = air.slope(per="decade").isel(time=-1, drop=True)
air_break = sharpest_break(air, lambda time: time.year)

# Monthly sea temperatures, less each month's mean. Land is NaN, and stays so.
months = load("ostia_monthly.nc", "surface_temperature").groupby("time.month")
sea = (months - months.mean()).trend.fit.l1(lam_ratio=0.1)
sea_rate = sea.slope(per="1Y").mean("time")
sea_break = sharpest_break(sea, lambda time: time.year + time.day_of_year / 365)

print(air)
print(f"Air: median warming in 2099 of {air_rate.median():.2f} K a decade")
print(f"Air: median sharpest break in {air_break.median():.0f}")
print(sea)
print(f"Sea: {sea_rate.isnull().sum().item()} of {sea_rate.size} cells are land")

figure, axes = plt.subplot_mosaic(
    "ab;cc;dd", figsize=(10, 7), height_ratios=[2.4, 1, 1], layout="constrained"
)
for key, field, title, label, colours in [
    ("a", air_rate, "Air, A1B scenario: warming in 2099", "K a decade", "YlOrRd"),
    ("b", air_break, "Air: sharpest break", "year", "viridis"),
    ("c", sea_rate, "Tropical sea, 2006 to 2010: mean warming", "K a year", "RdBu_r"),
    ("d", sea_break, "Sea: sharpest break", "year", "viridis"),
]:
    field.plot(ax=axes[key], cmap=colours, robust=True, cbar_kwargs={"label": label, "aspect": 10})
    axes[key].set(title=title, xlabel="degrees east", ylabel="degrees north", facecolor="0.7")
figure.savefig("warming_map.png", dpi=100)
print("Saved warming_map.png")
