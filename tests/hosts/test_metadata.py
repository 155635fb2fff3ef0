"""What xarray results keep of attributes, units and coordinates."""

from pathlib import Path

import dask
import iris_sample_data
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from signals import walk

from trendaccessor import trend

MONTHS = pd.date_range("2000", periods=24, freq="MS")
VALUES = walk(48).reshape(24, 2)


def cube(time=MONTHS, **attrs):
    return xr.DataArray(VALUES[: len(time)].copy(), {"time": time}, ("time", "x"), "v", attrs)


@pytest.mark.parametrize(
    ("time", "own", "per", "expected"),
    [
        (MONTHS, "K", None, "K month-1"),
        (MONTHS, "K", "1Y", "K year-1"),
        (MONTHS, "K", "decade", "K (10 year)-1"),
        (MONTHS, "mm/day", "1W", "(mm/day) (7 day)-1"),
        (MONTHS, "1", "1h", "hour-1"),
        (MONTHS, "days since 1990-01-01", "1Y", "days year-1"),
        (pd.date_range("2000", periods=24, freq="YS"), "kg m-2", None, "kg m-2 year-1"),
        (pd.date_range("2000", periods=24, freq="6h"), "m", None, "m (6 hour)-1"),
        (pd.date_range("2000", periods=24, freq="B"), "m", None, "m"),
        (pd.date_range("2000", periods=24, freq="bh"), "m", None, "m"),
        (
            xr.Variable("time", 30.0 * np.arange(24), {"units": "days since 1900"}),
            "K",
            1,
            "K days-1",
        ),
        (xr.Variable("time", 2.0 * np.arange(24), {"units": "m"}), "K", None, "K (2 m)-1"),
        (np.arange(24.0), "K", 10, "K"),
    ],
)
def test_units_of_slopes(time, own, per, expected):
    assert cube(time, units=own).trend.fit.hp(1).slope(per).attrs["units"] == expected


def test_slopes_follow_the_unit_and_invent_no_units():
    assert cube(units="K").trend.fit.l1(1, unit="1D").slope().attrs["units"] == "K day-1"
    assert cube().trend.fit.l1(1).slope().attrs == {"long_name": "change of v per month"}
    years = cube(np.arange(2000, 2024), units="K").rename(time="year")
    assert years.trend.fit.l1(1, dim="year").slope().attrs["units"] == "K year-1"


def test_differences_lose_the_standard_name():
    attrs = {"units": "degC", "standard_name": "air_temperature", "source": "model"}
    attrs["units_metadata"] = "temperature: on_scale"
    fit = cube(**attrs).trend.decompose(1, period=3, spikes=1, shifts=1, regressors=VALUES[::-1, 0])
    assert fit.trend.attrs == fit.observed.attrs == fit.predict(MONTHS).attrs == attrs
    changed = {"units": "degC", "source": "model", "units_metadata": "temperature: difference"}
    for part in (
        fit.residual,
        fit.seasonal,
        fit.seasons[3],
        fit.spikes,
        fit.shifts,
        fit.regression,
    ):
        assert part.attrs == changed
    assert [n for n, v in fit.to_dataset().items() if "standard_name" in v.attrs] == [
        "observed",
        "trend",
    ]


def test_a_range_stays_only_where_it_masks_nothing():
    rain = xr.DataArray([0.0, 0, 0, 0, 9], dims="time", attrs={"valid_min": 0.0})
    assert rain.trend.tv(1).attrs == rain.attrs
    assert rain.trend.hp(9).attrs == rain.chunk().trend.hp(9).attrs == {}
    assert rain.trend.path([0, 99]).trends.attrs == {}


def test_a_fit_keeps_the_attributes_that_it_was_given():
    data = cube(units="K", history=["made"])
    fit = data.trend.fit.l1(1)
    data.attrs["units"] = "m"
    data.attrs["history"].append("changed")
    assert fit.trend.attrs == {"units": "K", "history": ["made"]}


@pytest.mark.parametrize("key", ["flag_values", "flag_masks", "flag_meanings"])
@pytest.mark.parametrize("method", ["hp", "joint", "spatial"])
def test_flags_pass_through(key, method):
    flags = (cube() > 0).astype("i1").assign_attrs({key: [0, 1], "_FillValue": -1})
    fit = getattr(xr.Dataset({"v": cube(), "q": flags}).trend.fit, method)(1)
    for out in (fit.trend, fit.residual, fit.to_dataset()):
        xr.testing.assert_identical(out["q"], flags.rename("q"))
    assert list(fit.lam) == ["v"]


def test_flags_alone_are_fitted_and_so_is_a_quantity_with_codes():
    flags = (cube() > 0).astype("i1").assign_attrs(flag_values=[0, 1])
    for out in (flags.trend.hp(9), flags.to_dataset().trend.hp(9)["v"]):
        assert_allclose(out, trend(flags.values).hp(9))
        assert out.attrs == {}
    attrs = {"valid_range": [0, 100], "flag_values": [251, 254]}
    ice = xr.Variable("time", np.array([10, 251, 30, 40], "u1"), attrs)
    assert_allclose(
        xr.Dataset({"ice": ice, "v": ice * 1.0 * 0}).trend.hp(1)["ice"], [10, 20, 30, 40]
    )


@pytest.mark.parametrize("decode_coords", [True, "all"])
def test_the_grid_mapping_survives_in_a_file(decode_coords, tmp_path):
    path = Path(iris_sample_data.path) / "A1B_north_america.nc"
    data = xr.load_dataset(path, decode_coords=decode_coords, decode_timedelta=False)
    data = data.isel(time=slice(9), latitude=slice(2), longitude=slice(2))
    fit = data.trend.fit.l1(1)
    results = [fit.trend, fit.residual, fit.slope(), fit.lam, fit.predict(["1900-06-01"])]
    for out in (*results, data.trend.path([1]).trends, fit.to_dataset()):
        out.to_netcdf(tmp_path / "out.nc")
        back = xr.load_dataset(tmp_path / "out.nc", decode_timedelta=False)
        for name in (name for name in back if name.startswith("air_temperature")):
            assert "grid_mapping_name" in back[back[name].attrs["grid_mapping"]].attrs


def test_a_dataarray_keeps_its_grid_mapping_in_the_encoding():
    data = cube().assign_coords(crs=0)
    data.encoding = {"grid_mapping": "crs", "dtype": "int16"}
    fit = data.trend.fit.l1(1)
    for out in (fit.trend, fit.slope(), fit.n_knots, data.trend.path([1, 2]).n_knots):
        assert out.encoding == {"grid_mapping": "crs"}


@pytest.mark.parametrize("lazy", [None, "before", "after"])
def test_pint_quantities_keep_their_units(lazy):
    pytest.importorskip("pint_xarray")
    plain = cube(units="degC").assign_coords(x=("x", [1.0, 2], {"units": "m"}))
    data = (plain.chunk(x=1) if lazy == "before" else plain).pint.quantify()
    weights = (abs(plain).assign_attrs(units="m")).pint.quantify()
    if lazy == "after":
        data, weights = data.chunk(x=1, time=7), weights.chunk()
    fit, expected = data.trend.fit.l1(1, weights=weights), plain.trend.fit.l1(1, weights=abs(plain))
    for get, units in {
        lambda fit: fit.trend: "degree_Celsius",
        lambda fit: fit.predict(["2003-01-01"]): "degree_Celsius",
        lambda fit: fit.residual: "delta_degree_Celsius",
        lambda fit: fit.slope("1Y"): "delta_degree_Celsius / year",
    }.items():
        assert str(get(fit).pint.units) == units
        assert (get(fit).data.magnitude.__class__ is np.ndarray) != bool(lazy)
        assert_allclose(get(fit).pint.magnitude, get(expected))
    assert fit.slope("decade").attrs["units"] == "delta_degree_Celsius (10 year)-1"
    pd.testing.assert_frame_equal(fit.knots, expected.knots)
    assert_allclose(fit.to_frame(), expected.to_frame())
    for out in (data.trend.path([1]).trends, data.trend.spatial(1), data.trend.joint(1)):
        assert out.pint.units == "degree_Celsius"
    assert data.to_dataset().trend.fit.hp(1).trend["v"].pint.units == "degree_Celsius"


def test_a_pint_slope_by_the_step_has_the_units_of_a_difference():
    pytest.importorskip("pint_xarray")
    plain = cube(units="degC").drop_vars("time")
    slope = plain.pint.quantify().trend.fit.l1(1).slope()
    assert str(slope.pint.units) == "delta_degree_Celsius"
    assert_allclose(slope.pint.magnitude, plain.trend.fit.l1(1).slope())


ORDER = np.random.default_rng(0).permutation(24)


def observations(dates=MONTHS, **coords):
    coords = {"when": ("obs", np.asarray(dates)[ORDER]), **coords}
    return xr.DataArray(VALUES[ORDER], coords, ("obs", "x"), "v")


@pytest.mark.parametrize(
    "data",
    [
        observations(),
        observations(obs=np.arange(24)),
        observations(obs=3 * np.arange(24) + 1),
        observations(obs=[f"scene {k}" for k in range(24)]),
        observations(MONTHS.strftime("%Y-%m-%d")),
        observations(xr.date_range("2000", periods=24, freq="MS", calendar="360_day")),
        observations(issued=("obs", MONTHS[:1].repeat(24))),
        observations(issued=("obs", MONTHS)).rename(when="time"),
        observations().chunk(obs=5),
    ],
)
@pytest.mark.parametrize("method", ["l1", "joint"])
def test_dates_in_an_auxiliary_coordinate_are_the_time(data, method):
    fit, expected = (getattr(each.trend.fit, method)(1) for each in (data, cube()))
    assert_allclose(fit.trend, expected.trend[ORDER])
    assert_allclose(fit.slope(per="1Y"), expected.slope(per="1Y")[ORDER])
    assert_allclose(fit.predict(["2003-01-01"]), expected.predict(["2003-01-01"]))


def test_numbers_still_count_steps_beside_auxiliary_dates():
    data = cube().rename(time="when").swap_dims(when="obs")
    fit, rows = data.trend.fit.l1(1, dim="obs"), data.drop_vars("when").trend.fit.l1(1, dim="obs")
    assert_allclose(fit.slope(per=10), rows.slope(per=10))
    xr.testing.assert_allclose(fit.predict([30]), rows.predict([30]))
    assert_allclose(
        data.trend.l1(1, dim="obs", unit=2), rows.observed.trend.l1(1, dim="obs", unit=2)
    )


@pytest.mark.parametrize(
    ("name", "labels"),
    [("year", 1990 + np.arange(24)), ("depth", 0.5 * np.arange(24)), ("step", MONTHS - MONTHS[0])],
)
def test_a_dimension_with_positions_of_its_own_keeps_them(name, labels):
    data = observations(obs=np.asarray(labels)).rename(obs=name)
    assert_allclose(data.trend.l1(1, dim=name), data.drop_vars("when").trend.l1(1, dim=name))


def test_dates_that_may_be_the_time_draw_a_warning():
    twice = observations(issued=("obs", MONTHS))
    for data in (twice, observations().to_dataset().reset_coords()):
        with pytest.warns(UserWarning, match="time='when'"):
            data.trend.l1(1, dim="obs")
        data.trend.l1(1, dim="obs", unit="row")
    twice.sortby("when").assign_coords(issued=("obs", MONTHS)).trend.l1(1, dim="obs")


def test_a_lazy_variable_is_not_computed_to_see_if_it_holds_dates():
    data = observations().to_dataset().reset_coords().chunk()
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("it was computed")):
        out = data.trend.l1(1, dim="obs")
    xr.testing.assert_identical(out, data.trend.l1(1, dim="obs", unit="row"))


def test_coordinates_without_an_index_label_the_tables():
    indexed = cube().assign_coords(x=[10.0, 20])
    fit, expected = (data.trend.fit.l1() for data in (indexed.drop_indexes(["x", "time"]), indexed))
    pd.testing.assert_frame_equal(fit.segments, expected.segments)
    pd.testing.assert_series_equal(fit.scores, expected.scores)
    named = cube().assign_coords(station=("x", ["Oslo", "Rome"]), value=("x", [5, 6]))
    knots = named.trend.fit.l1(1).knots
    assert knots.columns[:4].tolist() == ["x", "station", "value_key", "time"]
    assert set(zip(knots["x"], knots["station"], strict=True)) == {(0, "Oslo"), (1, "Rome")}


@pytest.mark.parametrize("name", ["step", "lam", "coefficient", "gap", "residual", "variable"])
@pytest.mark.parametrize(
    "place",
    [
        lambda name: cube().rename(time=name),
        lambda name: cube().rename(x=name),
        lambda name: cube().rename(x=name).assign_coords({name: [5, 6], f"{name}_key": 0}),
        lambda name: cube().assign_coords({name: 7}),
        lambda name: cube().rename(name).to_dataset(),
    ],
)
def test_added_names_never_clash(name, place, tmp_path):
    def results(data):
        fit, path = data.trend.decompose(1, ar=1), data.trend.path()
        return fit.coefficients, fit.lam, path.lams, path.trends, data.trend.path([1, 2]).n_knots

    data = place(name)
    for out, expected in zip(results(data), results(cube()), strict=True):
        out.to_netcdf(tmp_path / "out.nc")
        assert_allclose(out[name] if isinstance(out, xr.Dataset) else out, expected)
    if name in data.dims:
        xr.testing.assert_equal(data.trend.path().trends[name], data[name])
    fit = data.trend.fit.l1(1)
    fit.to_dataset().to_netcdf(tmp_path / "out.nc")
    assert len(fit.to_frame()) == 48
    assert len(fit.knots) == cube().trend.fit.l1(1).n_knots.sum()


def test_a_new_axis_gives_way_to_a_dimension_but_not_to_a_scalar():
    assert cube().rename(x="step").trend.path().trends.dims == ("trend_step", "time", "step")
    path = cube().assign_coords(step=7).trend.path()
    for out in (path.trends, path.n_knots):
        assert out.dims[0] == "step" and out["step_key"] == 7


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "julian", "standard"])
def test_predict_keeps_the_calendar(calendar, tmp_path):
    time = xr.date_range("2000", periods=24, freq="MS", calendar=calendar, use_cftime=True)
    data = cube(time)
    data["time"].attrs = {"axis": "T", "bounds": "time_bnds"}
    fit = data.trend.fit.l1(1)
    for times in (data["time"], list(time), time.strftime("%Y-%m-%d")):
        out = fit.predict(times)
        assert_allclose(out.sel(time="2001"), fit.trend.sel(time="2001"))
        assert out["time"].attrs == {"axis": "T"}
    out.to_netcdf(tmp_path / "out.nc")
    assert out["time"].dt.calendar == data["time"].dt.calendar
