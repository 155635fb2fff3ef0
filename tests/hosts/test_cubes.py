"""DataArrays and Datasets in memory."""

from pathlib import Path

import iris_sample_data
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from signals import walk

import trendaccessor


def l1(values, lam=1, **options):
    return trendaccessor.trend(np.asarray(values)).l1(lam=lam, **options)


def cube():
    coords = {
        "time": ("time", pd.date_range("2020", periods=12, freq="MS"), {"axis": "T"}),
        "lat": ("lat", [10.0, 20, 30], {"units": "degrees_north"}),
        "height": 2.0,
    }
    attrs = {"units": "K", "valid_min": -50}
    return xr.DataArray(walk(36).reshape(12, 3), coords, ("time", "lat"), "tas", attrs)


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "all_leap", "standard"])
def test_months_of_any_calendar_from_year_one_are_even(calendar):
    time = xr.date_range("0001", periods=36, freq="MS", calendar=calendar, use_cftime=True)
    data = xr.DataArray(walk(72).reshape(36, 2), {"t": time}, ("t", "x"))
    fit = data.trend.fit.l1(lam=1)
    xr.testing.assert_identical(fit.trend["t"], data["t"])
    assert_allclose(fit.trend, l1(data))
    assert_allclose(fit.slope(per="1Y"), 12 * fit.slope())
    assert_allclose(fit.predict(["0004-02-01"])[0], (fit.trend + 2 * fit.slope())[-1])


def test_an_integer_coordinate_is_time_and_so_is_a_named_one():
    days = [0, 1, 2, 10, 11, 30]
    line = xr.DataArray(3.0 * np.array(days), {"day": days})
    assert_allclose(line.trend.l1(lam=99), line, atol=1e-9)
    beside = line.drop_vars("day").assign_coords(t=("day", days)).expand_dims(x=2)
    assert_allclose(beside.trend.l1(lam=99, time="t"), beside, atol=1e-9)


def test_dim_may_be_any_dimension():
    assert_allclose(cube().trend.l1(lam=1, dim="lat"), l1(cube(), dim=1))


def test_a_stacked_dimension_of_cells_is_kept():
    data = cube().expand_dims(lon=[5, 6]).stack(cell=("lat", "lon"))
    fit = data.trend.fit.l1(lam=1)
    xr.testing.assert_identical(fit.trend, data.copy(data=l1(data)))
    assert fit.knots.columns[:3].tolist() == ["lat", "lon", "time"]
    assert fit.n_knots.unstack().dims == ("lat", "lon")


@pytest.mark.parametrize("convert", [lambda lam: lam, xr.DataArray.to_series])
def test_lam_by_label(convert):
    lam = xr.DataArray([3, 0, 0.2], {"lat": [30.0, 10, 20]})
    assert_allclose(cube().trend.l1(lam=convert(lam)), l1(cube(), np.array([0, 0.2, 3])))


def test_weights_by_name_series_or_place():
    weights = np.arange(12.0) % 3 + 1
    data = cube().assign_coords(w=("time", weights))
    for form in ("w", weights, data["w"].to_series().iloc[::-1], data["w"].astype(int)):
        assert_allclose(data.trend.l1(lam=1, weights=form), l1(data, weights=weights))


def test_a_dataarray_of_times_gives_the_dimension_too():
    times = xr.DataArray(np.arange(12.0) ** 2, dims="obs")
    data = cube().drop_vars("time").rename(time="obs").T
    assert_allclose(data.trend.l1(1, time=times).T, l1(cube(), time=times.values))


def test_mostly_repeated_times_are_pointed_out():
    times = np.arange(12.0) // 4
    with pytest.warns(UserWarning, match="Most times repeat"):
        out = cube().assign_coords(time=times).trend.l1(1)
    means = cube().values.reshape(3, 4, 3).mean(axis=1)
    assert_allclose(out, l1(means, 1 / 4).repeat(4, axis=0))


def test_series_options_go_by_place_where_there_is_no_coordinate():
    frame = pd.DataFrame({"y": walk(12), "t": np.arange(12) ** 2, "w": [True, True, None] * 4})
    frame = frame.astype({"w": "boolean"}).sample(frac=1, random_state=0)
    out = xr.DataArray(frame["y"].to_numpy()).trend.l1(lam=1, time=frame["t"], weights=frame["w"])
    assert_allclose(out, frame.trend.l1(lam=1, time="t", weights="w")["y"])


def test_a_dataset_passes_through_what_is_not_data_along_time():
    data = xr.Dataset(
        {
            "tas": cube(),
            "mean": cube().mean("lat"),
            "area": ("lat", [1, 2, 3]),
            "flag": cube() > 0,
            "note": ("time", list("abcdefghijkl")),
            "edges": (("time", "side"), walk(24).reshape(12, 2)),
            "time_bnds": (("time", "side"), walk(24).reshape(12, 2)),
            "w": ("time", np.arange(12.0) % 3 + 1),
        },
        attrs={"title": "run"},
    )
    data["time"].attrs["bounds"] = "edges"
    lam = {"tas": 1, "mean": 2}
    fitted = {n: data[n].copy(data=l1(data[n], lam[n], weights=data["w"].values)) for n in lam}
    for weights in ("w", data["w"]):
        xr.testing.assert_identical(data.trend.l1(lam=lam, weights=weights), data.assign(fitted))
    assert set(data.trend.fit.l1(lam=1, weights="w").knots["variable"]) == {"tas", "mean"}


def test_only_results_in_the_datas_units_keep_its_attrs():
    fit = cube().trend.fit.l1(lam=1)
    assert fit.trend.attrs == cube().attrs
    assert fit.residual.attrs == {"units": "K"}
    assert fit.n_knots.attrs == {}
    assert fit.slope().attrs == {"units": "K month-1", "long_name": "change of tas per month"}
    assert fit.n_knots["lat"].attrs == {"units": "degrees_north"}
    assert fit.n_knots["height"] == 2


def test_packing_is_not_copied_but_the_time_encoding_is():
    data = cube()
    data.encoding = {"dtype": "int16", "scale_factor": 1e-4}
    data["time"].encoding = {"units": "days since 1900-01-01"}
    for out in (data.trend.l1(lam=1), data.to_dataset().trend.l1(lam=1)["tas"]):
        assert out.encoding == {}
        assert out["time"].encoding == data["time"].encoding


@pytest.mark.parametrize(
    "obj",
    [
        cube(),
        cube()[:, 0],
        cube().chunk(lat=1),
        cube().to_dataset().assign(other=cube()[:, 0].drop_vars("lat")),
        cube().convert_calendar("noleap"),
        cube().to_series(),
        cube().to_pandas().to_period("M"),
        cube().to_pandas().tz_localize("Asia/Tokyo"),
        cube().values,
    ],
    ids=["cube", "line", "dask", "dataset", "noleap", "panel", "periods", "zone", "array"],
)
def test_a_fit_survives_netcdf(obj, tmp_path):
    dataset = trendaccessor.trend(obj).fit.l1(lam=1).to_dataset()
    dataset.to_netcdf(tmp_path / "fit.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "fit.nc"), dataset)


@pytest.mark.parametrize(
    ("obj", "options", "error", "message"),
    [
        (xr.DataArray(np.ones((3, 3))), {}, ValueError, "pass dim="),
        (cube(), {"dim": "t"}, ValueError, "dim='t'.*'time'"),
        (cube(), {"time": "t"}, ValueError, "time='t'"),
        (cube(), {"time": "lat", "dim": "time"}, ValueError, "clashes"),
        (cube(), {"by": "lat"}, TypeError, "by= is for pandas"),
        (cube(), {"weights": "w"}, ValueError, "weights='w'"),
        (cube(), {"weights": abs(cube())[1:]}, ValueError, "weights has no value"),
        (cube(), {"weights": np.ones(5)}, ValueError, "weights has shape"),
        (cube(), {"lam": abs(cube())}, ValueError, "lam varies along 'time'"),
        (cube().where(cube().lat < 30, np.inf), {}, ValueError, "infinity.*lat 30"),
        (cube() > 0, {}, TypeError, "bool"),
        (cube().to_dataset(), {"lam": {"pr": 1}}, ValueError, "no value for 'tas'"),
        (
            cube(),
            {"weights": xr.DataArray(np.ones(5), dims="time")},
            ValueError,
            "5 values.*give 12",
        ),
        (cube(), {"weights": cube().astype(str)}, TypeError, "weights must hold numbers"),
        (cube().expand_dims(z=2), {"lam": pd.Series([1, 2])}, ValueError, "name the index of lam"),
        (cube(), {"lam": [1, 2, 3]}, TypeError, "a number or a DataArray, not a list"),
        (cube(), {"time": cube()}, ValueError, "time must lie along one of"),
        (cube().stack(z=["time", "lat"]), {"dim": "z"}, ValueError, "'z' is stacked"),
        ((cube() * 1j).to_dataset(), {}, TypeError, "'tas' is complex"),
        (cube().astype(str).to_dataset(), {}, TypeError, "no numeric variable along 'time'"),
    ],
)
def test_bad_input_names_its_cause(obj, options, error, message):
    with pytest.raises(error, match=message):
        obj.trend.l1(**{"lam": 1} | options)


@pytest.mark.parametrize(
    ("file", "name"),
    [("ostia_monthly.nc", "surface_temperature"), ("A1B_north_america.nc", "air_temperature")],
)
def test_real_cubes_with_bounds_land_and_a_360_day_calendar(file, name):
    data = xr.load_dataset(Path(iris_sample_data.path) / file, decode_timedelta=False)
    data = data.isel(latitude=slice(3))
    expected = data.assign({name: data[name].copy(data=l1(data[name], 5))})
    xr.testing.assert_identical(data.trend.l1(lam=5), expected)


def test_years_are_the_time_if_nothing_else_is():
    values = np.random.default_rng(0).normal(size=(3, 20))
    cube = xr.DataArray(values, {"year": np.arange(1990, 2010)}, ("member", "year"))
    xr.testing.assert_identical(cube.trend.hp(), cube.trend.hp(100, dim="year"))
    dated = cube.rename(member="time")
    xr.testing.assert_identical(dated.trend.hp(1), dated.trend.hp(1, dim="time"))
