"""Maps of warming rates and break dates. Needs iris-sample-data; saves warming_map.png."""

from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import xarray as xr

import trendaccessor  # noqa: F401  (adds .trend)


def open_lazily(file, variable):
    dataset = xr.open_dataset(Path(iris_sample_data.path) / file, chunks={})
    return dataset[variable].reset_coords(drop=True).chunk(latitude=10)


# A model's yearly means from 1860 to 2099, on a 360-day calendar.
air = open_lazily("A1B_north_america.nc", "air_temperature")
air = air.trend.breaks(1, kind="slope").summary(per="decade").compute()
year = xr.apply_ufunc(lambda time: time.year, air["break_time"], vectorize=True)

# Monthly sea temperatures. Each cell's yearly cycle is fitted with its line. Land stays NaN.
sea = open_lazily("ostia_monthly.nc", "surface_temperature")
sea = sea.trend.fit.linear().summary(per="1Y").compute()
significant = sea["p_value"] < 0.05

print(f"Air: median warming after the break of {air['last_slope'].median():.2f} K a decade")
print(f"Air: median break in {year.median():.0f}")
print(f"Sea: {sea['slope'].isnull().sum().item()} of {significant.size} cells are land")
print(f"Sea: {significant.sum().item()} cells have a significant trend")

figure, axes = plt.subplot_mosaic(
    "ab;cc", figsize=(10, 5.5), height_ratios=[2, 1], layout="constrained"
)
for key, field, title, label, colours in [
    ("a", air["last_slope"], "Air, A1B scenario: warming after the break", "K a decade", "YlOrRd"),
    ("b", year, "Air: the year of the main break", "year", "viridis"),
    ("c", sea["slope"], "Tropical sea, 2006 to 2010; hatched where p < 0.05", "K a year", "RdBu_r"),
]:
    field.plot(ax=axes[key], cmap=colours, robust=True, cbar_kwargs={"label": label, "aspect": 10})
    axes[key].set(title=title, xlabel="degrees east", ylabel="degrees north", facecolor="0.7")
axes["c"].contourf(
    sea["longitude"], sea["latitude"], significant, [0.5, 1.5], colors="none", hatches=["///"]
)
figure.savefig("warming_map.png", dpi=100)
print("Saved warming_map.png")
