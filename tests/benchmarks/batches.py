"""Panels and cubes, beside a loop over the authors' C code; and a cube larger than memory."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cyl1tf
import numpy as np
import pandas as pd
import xarray as xr
from harness import compare, distance_from, duration, heading, resident, row
from oracles import l1_in_long_double

import trendaccessor  # noqa: F401

SHAPE = (1000, 500, 1000)  # of float64: 4 GB


def walks(*shape):
    return np.random.default_rng(0).normal(size=shape).cumsum(axis=-1)


def authors(y, lam):
    return cyl1tf.calc_fit(np.array(y), scale=lam)


def panel():
    y = walks(2000, 120)
    table = pd.DataFrame(
        {
            "id": np.repeat([f"unit {i}" for i in range(2000)], 120),
            "date": np.tile(pd.date_range("2000", periods=120, freq="MS"), 2000),
            "y": y.ravel(),
        }
    )
    error = distance_from(np.ravel([l1_in_long_double(each, 10) for each in y]), y)
    peer = {"`transform` over cyl1tf": lambda: table.groupby("id")["y"].transform(authors, 10)}
    compare("2,000 groups of 120", lambda: table.groupby("id")["y"].trend.l1(10), peer, error, 20)
    compare("the same, by their dates", lambda: table.trend.l1(10, by="id")["y"], peer, error, 20)


def cube():
    y = walks(40, 50, 600)
    truth = np.apply_along_axis(l1_in_long_double, -1, y, 100)
    months = pd.date_range("1970", periods=600, freq="MS")
    field = xr.DataArray(np.moveaxis(y, -1, 0).copy(), {"time": months}, ("time", "lat", "lon"))
    dims = {"input_core_dims": [["time"], []], "output_core_dims": [["time"]]}
    compare(
        "600 x 40 x 50 cube",
        lambda: field.trend.l1(lam=100),
        {
            "`apply_ufunc` over cyl1tf": lambda: xr.apply_ufunc(
                authors, field, 100, vectorize=True, **dims
            )
        },
        lambda x: distance_from(truth, y)(x.transpose(..., "time")),
        35,
    )


def filter_on_disk(source, target):
    """Runs in a process of its own, whose whole peak counts."""
    start = time.perf_counter()
    with xr.open_dataarray(source, chunks={"time": -1, "lat": 5}) as field:
        field.trend.l1(lam=100).to_netcdf(target)
    print(time.perf_counter() - start, resident("VmHWM"))


def on_disk():
    import netCDF4

    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "cube.nc"), Path(folder, "trend.nc")
        with netCDF4.Dataset(source, "w") as file:
            for dim, size in zip(("time", "lat", "lon"), SHAPE, strict=True):
                file.createDimension(dim, size)
            variable = file.createVariable("y", "f8", ("time", "lat", "lon"))
            rng, level = np.random.default_rng(0), 0
            for step in range(SHAPE[0]):
                variable[step] = level = level + rng.normal(size=SHAPE[1:])
        code = f"import sys; sys.path[:0] = {sys.path!r}; import batches; "
        code += "batches.filter_on_disk(*sys.argv[1:])"
        output = subprocess.check_output(
            [sys.executable, "-W", "ignore", "-c", code, source, target]
        )
        seconds, peak = map(float, output.split())
        with xr.open_dataarray(source) as field, xr.open_dataarray(target) as trend:
            y, x = field[:, -1, -1].to_numpy(), trend[:, -1, -1].to_numpy()
    heading("A cube on disk", ("case", "time", "error, last cell", "process peak", "target"))
    row(
        "1000 x 500 x 1000 (4 GB), netCDF to netCDF",
        duration(seconds),
        f"{distance_from(l1_in_long_double(y, 100), y)(x):.0e}",
        f"{peak / 1e9:.2f} GB",
        "1.5 GB" + ("" if peak < 1.5e9 else " (missed)"),
    )


def main():
    heading("l1, panels and cubes")
    panel()
    cube()
    on_disk()
