"""Every way of declaring a value missing gives the result of NaN."""

import dask
import dask.array as da
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from signals import walk

from trendaccessor import trend
from trendaccessor._hosts.base import Request
from trendaccessor._hosts.cubes.host import CubeHost

TIME = pd.date_range("2000", periods=24, freq="MS")
WHOLE = np.round(5 * walk(96).reshape(24, 4)) % 90 + 5
HOLES = np.arange(96).reshape(24, 4) % 13 == 6
GAPPY = np.where(HOLES, np.nan, WHOLE)
METHODS = {
    "l1": lambda x, **o: x.l1(3, **o),
    "tv": lambda x, **o: x.tv(3, **o),
    "hp": lambda x, **o: x.hp(10, **o),
    "whittaker": lambda x, **o: x.whittaker(10, **o),
    "spline": lambda x, **o: x.spline(10, **o),
    "robust": lambda x, **o: x.robust(1, 3, **o),
    "joint": lambda x, **o: x.joint(3, **o),
    "spatial": lambda x, **o: x.spatial(3, **o),
    "path": lambda x, **o: x.path([9, 1], **o).trends,
    "decompose": lambda x, **o: x.decompose(3, period=3, **o).residual,
    "lam_max": lambda x, **o: x.lam_max(**o),
}


def cube(values, **attrs):
    return xr.DataArray(values, {"time": TIME}, ("time", "x"), "v", attrs)


def marked(mark, dtype, **attrs):
    return cube(np.where(HOLES, mark, WHOLE).astype(dtype), **attrs)


def refuse(*args, **kwargs):
    raise AssertionError("computed too soon")


MASKED = np.ma.array(np.where(HOLES, 999, WHOLE).astype(int), mask=HOLES)
DECLARED = {
    "fill": marked(-3000, "i2", _FillValue=-3000),
    "several": cube(
        np.where(HOLES, [-1, -2, -1, -2], WHOLE), missing_value=np.array([-1, -2], "i2")
    ),
    "both": cube(np.where(HOLES, [0, -2, 0, -2], WHOLE), missing_value=-2, _FillValue=0),
    "text": marked(-9999, "f8", missing_value="-9999."),
    "double mark": marked(1e20, "f4", missing_value=1e20),
    "widened": cube(marked(-999.9, "f4").values.astype("f8"), missing_value=-999.9),
    "single mark": marked(-999.9, "f8", missing_value=np.float32(-999.9)),
    "lowest": marked(np.finfo("f4").min, "f4", nodata=-3.4028235e38),
    "infinite": marked(-np.inf, "f8", nodata=-np.inf),
    "big-endian": marked(0, ">u2", nodata=0.0),
    "nodatavals": marked(255, "u1", nodatavals=(255.0, None)),
    "unsigned": marked(-1, "i1", _FillValue=np.int8(-1), _Unsigned="true"),
    "range": marked(254, "u1", valid_range=np.array([0, 100], "u1")),
    "least": marked(-7, "i2", valid_min=np.int16(0)),
    "unsigned range": marked(-1, "i1", valid_range=np.array([0, -6], "i1"), _Unsigned="true"),
    "masked blocks": cube(da.ma.masked_array(MASKED.data, HOLES)),
}


@pytest.mark.parametrize("name", DECLARED)
@pytest.mark.parametrize("lazy", [False, True])
def test_each_declaration_in_values_weights_and_regressors(name, lazy):
    data, clean, other = DECLARED[name], cube(GAPPY), cube(walk(96).reshape(24, 4))
    data = data.chunk(time=7, x=3) if lazy else data
    before = data.copy(deep=True)

    def results(given):
        regressed = other.trend.decompose(3, regressors=given)
        return given.trend.hp(10), other.trend.hp(10, weights=given), regressed.coefficients

    with dask.config.set(scheduler=refuse):
        found = results(data)
    for out, expected in zip(found, results(clean), strict=True):
        assert_allclose(out, expected, rtol=1e-6)
    assert found[0].attrs == {}
    assert_array_equal(data, before)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_honours_a_fill_value_and_a_mask(method):
    call, data = METHODS[method], DECLARED["fill"]
    expected = call(cube(GAPPY).trend)
    assert_allclose(call(data.trend), expected)
    assert_allclose(call(data.chunk(time=7, x=3).trend), expected)
    assert_allclose(call(data.to_dataset().trend)["v"], expected)
    assert_allclose(call(trend(list(MASKED))), call(trend(GAPPY)))
    for host in (trend(WHOLE), cube(WHOLE).trend):
        assert_allclose(call(host, weights=list(MASKED)), call(host, weights=GAPPY))


@pytest.mark.parametrize(
    "form",
    [
        lambda m: tuple(m),
        lambda m: [list(row) for row in m],
        lambda m: [m[0].astype(float).filled(np.nan), *m[1:]],
        lambda m: m.astype(object),
        lambda m: list(DECLARED["fill"]),
    ],
)
def test_masks_at_any_depth_of_a_list(form):
    assert_allclose(trend(form(MASKED)).hp(10), trend(GAPPY).hp(10))
    assert_allclose(trend([form(MASKED)] * 2).hp(10, dim=1)[1], trend(GAPPY).hp(10))


def test_a_masked_constant_among_numbers_and_a_masked_boolean_weight():
    assert_allclose(trend([0, np.ma.masked, 2, 3]).hp(1), [0, 1, 2, 3], atol=1e-12)
    weights = np.ma.array([True] * 4, mask=[0, 1, 0, 0])
    for data in (np.array([0, 50, 2, 3.0]), xr.DataArray([0, 50, 2, 3.0])):
        assert_allclose(trend(data).hp(1, weights=weights), [0, 1, 2, 3], atol=1e-12)


def test_a_masked_lam_is_refused_like_nan():
    with pytest.raises(ValueError, match="lam must be"):
        trend(WHOLE).hp(np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0]))


@pytest.mark.parametrize("lazy", [False, True])
def test_a_penalty_weight_declared_missing_is_one(lazy):
    factors = marked(1e20, "f4", _FillValue=1e20)
    factors = factors.chunk(x=2) if lazy else factors
    with pytest.warns(UserWarning, match="penalty_weights were taken as 1"):
        out = cube(WHOLE).trend.l1(1, penalty_weights=factors).compute()
    assert_allclose(out, cube(WHOLE).trend.l1(1, penalty_weights=cube(GAPPY).fillna(1)))


def test_each_band_has_its_own_nodata():
    values = np.array([[4, 0, 6, 7], [-1, 0, 9, 2]])
    data = xr.DataArray(values, {"band": [1, 2]}, ("band", "time"), attrs={"nodatavals": (0, 9)})
    assert_allclose(data.trend.hp(1), [[4, 5, 6, 7], [-1, 0, 1, 2]], atol=1e-12)
    assert_allclose(data.sel(band=2).trend.hp(1), [-1, 0, 1, 2], atol=1e-12)


@pytest.mark.parametrize("dtype", ["Float64", "Float32", "Int16", "double[pyarrow]", object])
def test_nullable_values_weights_and_bystanders(dtype):
    column = pd.Series(GAPPY[:, 2], TIME.rename("time")).astype("Float64").astype(dtype)
    frame = pd.DataFrame({"y": column, "w": column, "z": WHOLE[:, 0], "kind": ["a", "b"] * 12})
    data = frame.astype({"kind": "category"}).to_xarray()
    fit, clean = data.trend.fit.l1(3, weights="w"), GAPPY[:, 2]
    assert_allclose(fit.trend["y"], trend(clean).l1(3, weights=clean), rtol=1e-6)
    assert_allclose(fit.trend["z"], trend(WHOLE[:, 0]).l1(3, weights=clean))
    assert_allclose(data["y"].trend.fit.l1(3).observed, clean)
    assert fit.trend["kind"].values.tolist() == ["a", "b"] * 12
    assert_allclose(data["z"].trend.l1(3, weights=column.array), fit.trend["z"])


def write(path, values, dtype, **attrs):
    """Stored as they are, as another program would."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", 24), file.createDimension("x", 4)
        fill = attrs.pop("_FillValue", None)
        variable = file.createVariable("v", dtype, ("time", "x"), fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable[:] = np.asarray(values).astype(dtype)
        variable.setncatts(attrs)
    return path


def read(path, name="v"):
    with netCDF4.Dataset(path) as file:
        return file[name][:].astype(float).filled(np.nan)


PACKED = {"scale_factor": 0.5, "add_offset": 200.0}
FILES = {
    "packed": (-99, "i2", {"_FillValue": -99, **PACKED}),
    "packed range": (120, "i2", {"valid_range": np.array([0, 100], "i2"), **PACKED}),
    "unpacked range": (-99, "i2", {"_FillValue": -99, "actual_range": [202.0, 203.0], **PACKED}),
    "codes": (254, "u1", {"_FillValue": 255, "valid_max": np.uint8(100)}),
    "unsigned": (-1, "i1", {"_FillValue": -1, "_Unsigned": "true", **PACKED}),
    "never written": (netCDF4.default_fillvals["f4"], "f4", {}),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("decoded", [True, False])
@pytest.mark.parametrize("chunks", [None, {"time": 9}])
def test_results_read_back_as_netcdf4_would_fit_the_file(name, decoded, chunks, tmp_path):
    mark, dtype, attrs = FILES[name]
    values = np.where(HOLES, mark, WHOLE + 100 * ("_Unsigned" in attrs)).astype("f8")
    path = write(
        tmp_path / "in.nc", values if dtype == "f4" else values.astype(int), dtype, **attrs
    )

    def results(data):
        fit = data.trend.fit.hp(10)
        parts = fit.trend, fit.residual, fit.slope(), fit.predict([99, 900]), fit.interval()[0]
        return *parts, fit.to_dataset()["observed"], data.trend.path([0]).trends

    clean = xr.DataArray(read(path), dims=("time", "x"))
    assert_array_equal(np.isnan(clean), HOLES)
    with xr.open_dataarray(path, mask_and_scale=decoded, chunks=chunks) as data:
        for out, expected in zip(results(data), results(clean), strict=True):
            out.rename("v").to_netcdf(tmp_path / "out.nc")
            assert_allclose(read(tmp_path / "out.nc"), expected, rtol=1e-6, atol=1e-6)


def test_packed_options_are_unpacked():
    packed = marked(-9, "i2", _FillValue=-9, **PACKED)
    found, expected = (cube(WHOLE).trend.hp(1e4, weights=w) for w in (packed, GAPPY / 2 + 200))
    assert_allclose(found, expected)


def test_nodata_of_a_decoded_variable_is_in_packed_units(tmp_path):
    values = np.where(HOLES, 0, WHOLE)
    path = write(
        tmp_path / "in.nc", values, "i2", nodata=0, scale_factor=1.0, add_offset=-WHOLE[0, 0]
    )
    assert_allclose(xr.load_dataarray(path).trend.fit.hp(1).observed, GAPPY - WHOLE[0, 0])


def test_a_range_that_arithmetic_made_stale_masks_nothing(tmp_path):
    limits = np.array([0, 100], "i2")
    data = xr.load_dataarray(write(tmp_path / "in.nc", WHOLE, "i2", valid_range=limits, **PACKED))
    in_place = data.copy()
    in_place -= 273.15
    with xr.set_options(keep_attrs=True):
        anomaly = data - data.mean("time")
        total = marked(50, "i2", valid_max=100).expand_dims(n=30).sum("n")
    for stale in (in_place, anomaly, total):
        out = stale.trend.hp(10)
        assert_allclose(out, trend(stale.values).hp(10))
        assert out.attrs == {}


@pytest.mark.parametrize("lazy", [False, True])
def test_a_few_floats_outside_their_range_are_kept_with_a_warning(lazy):
    data = marked(-999, "f8", valid_range=[0.0, 100.0])
    with pytest.warns(UserWarning, match="outside the valid range of 0 to 100.*where") as caught:
        out = (data.chunk(x=2) if lazy else data).trend.hp(10).compute()
    assert len(caught) == 1
    assert_allclose(out, trend(data.values).hp(10))


def test_a_range_that_leaves_nothing_warns():
    with pytest.warns(UserWarning, match="Every value of 'v'.*delete valid_range"):
        assert marked(7, "i2", valid_max=0).trend.hp(1).isnull().all()


@pytest.mark.parametrize("attrs", [{}, {"_FillValue": -1.0, "valid_min": 0}, {"nodata": "n/a"}])
def test_floats_with_nothing_to_mask_are_not_copied(attrs):
    data = cube(GAPPY, **attrs)
    assert np.shares_memory(CubeHost(data, Request()).fields[0].values, data.values)


@pytest.mark.parametrize("method", ["l1", "tv", "hp", "whittaker", "spline", "robust", "joint"])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_series_seen_at_one_time_has_no_slope(method, lazy):
    values = np.array(
        [[np.nan, 1, np.nan, np.nan], [np.nan, 1, 2, np.nan], [5, 1, 7, 8], [0, 1, 1, 2]]
    )
    data = xr.DataArray(values, {"time": [0.0, 1, 1, 2]}, ("x", "time"))
    weights = data.copy(data=np.ones((4, 4)))
    weights[2] = [0, 0, 0, 1]
    fit = METHODS[method]((data.chunk(x=3) if lazy else data).trend.fit, weights=weights)
    assert fit.slope().isnull().values.tolist() == [[True] * 4] * 3 + [[False] * 4]
    if fit.segments is not None:
        assert_array_equal(fit.segments["slope"].isna(), fit.segments["x"] < 3)


def test_slopes_are_judged_by_group_and_without_looking_ahead():
    values = pd.Series([np.nan, 1, np.nan, 0, 1, 2])
    slopes = values.trend.fit.l1(1, by=[0, 0, 0, 1, 1, 1]).slope()
    assert_allclose(slopes, [np.nan] * 3 + [1] * 3)
    past = pd.Series([0.0, 9, 2, 3]).trend.fit.hp(1, weights=[1, 0, 1, 1], one_sided=True)
    assert past.slope().isna().tolist() == [True, True, False, False]
    lone = pd.Series([4.0, 5, 6]).trend.decompose(1, regressors=np.array([np.nan, 1, np.nan]))
    assert lone.slope().isna().all()


@pytest.mark.parametrize("host", [np.asarray, pd.Series, xr.DataArray])
def test_bare_masked_regressors_and_penalty_weights(host):
    data = trend(host(walk(24)))
    for columns in (0, slice(2)):
        found, expected = (data.decompose(3, regressors=x[:, columns]) for x in (MASKED, GAPPY))
        assert_allclose(found.coefficients, expected.coefficients)
    with pytest.warns(UserWarning, match="penalty_weights were taken as 1"):
        out = data.l1(0.1, penalty_weights=MASKED[:, 0])
    assert_allclose(out, data.l1(0.1, penalty_weights=MASKED[:, 0].filled(1)))
