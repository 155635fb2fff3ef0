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


def encoded(array, **encoding):
    """With a `dtype`, it is as a reader returns it."""
    array.encoding = encoding
    return array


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
    "least": encoded(marked(-7, "i2", valid_min=np.int16(0)), dtype="i2"),
    "several codes": encoded(
        cube(
            np.where(HOLES, 200 + np.arange(24)[:, None], WHOLE).astype("u1"),
            valid_max=np.uint8(100),
        ),
        dtype="u1",
    ),
    "flags": marked(101, "i2", valid_max=np.int16(100), flag_values=[101, 102]),
    "encoding": encoded(marked(-1, "f8"), _FillValue=-1),
    "put back": encoded(marked(-9999, "f4"), missing_value=-9999, dtype="i2", scale_factor=0.01),
    "printed short": marked(np.finfo("f4").min, "f4", nodata=-3.40282e38),
    "shorter, widened": marked(np.finfo("f4").min, "f8", nodata="-3.4e+38"),
    "lowest double": marked(np.finfo("f8").min, "f8", nodata=-1.79769e308),
    "typed text": marked(-999, "f4", missing_value="-999.f"),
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
    alike = data.assign_attrs(nodatavals=(0, 0))
    assert_allclose(alike.trend.hp(1), trend(np.where(values, values, np.nan)).hp(1, dim=1))


@pytest.mark.parametrize("dtype", ["int16", "float64"])
def test_masked_blocks_of_a_dask_array(dtype):
    data = cube(da.ma.masked_equal(da.from_array(MASKED.data.astype(dtype), (7, 3)), 999))
    assert_allclose(data.trend.hp(10), cube(GAPPY).trend.hp(10))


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
        data = encoded(cube(np.full((24, 4), 7, "i2"), valid_max=0), dtype="i2")
        assert data.trend.hp(1).isnull().all()


ARITHMETIC = {
    "scaled": lambda x: x * 10,
    "anomaly": lambda x: x - x[12],
    "shifted": lambda x: x + 200,
    "just below": lambda x: x - x[3],
}


@pytest.mark.parametrize("change", ARITHMETIC)
@pytest.mark.parametrize("chunks", [None, {"time": 5, "x": 1}])
@pytest.mark.parametrize("form", ["new", "in place", "decoded in place"])
def test_integers_that_left_their_range_are_kept_with_a_warning(change, chunks, form):
    dtype = "f4" if "decoded" in form else "i2"
    data = cube(ARITHMETIC[change](np.arange(96, dtype=dtype).reshape(24, 4)), valid_range=[0, 100])
    data = data if form == "new" else encoded(data, dtype="i2")
    with pytest.warns(UserWarning, match="valid range of 0 to 100.*used as they are") as caught:
        out = (data.chunk(chunks) if chunks else data).trend.l1(1).compute()
    assert len(caught) == 1
    assert_allclose(out, trend(data.values).l1(1))


def test_one_value_outside_is_no_code_unless_a_file_holds_it():
    data = marked(-7, "i2", valid_min=np.int16(0))
    with pytest.warns(UserWarning, match="used as they are"):
        assert_array_equal(data.trend.fit.hp(1).observed, data)
    for host in (pd.DataFrame(WHOLE), WHOLE):
        with pytest.warns(UserWarning, match="used as they are"):
            out = trend(host).hp(1, weights=marked(120, "i2", valid_max=100))
        assert_allclose(out, trend(WHOLE).hp(1, weights=np.where(HOLES, 120, WHOLE)))


@pytest.mark.parametrize("chunks", [{}, {"time": 1}, {"time": 7, "x": 3}, {"x": 1}])
def test_each_series_is_judged_whole_whatever_the_chunks(chunks):
    values, expected = np.where(HOLES, 120, WHOLE), GAPPY.copy()
    values[:, 0] = expected[:, 0] = 90 + np.arange(24)
    data = encoded(cube(values.astype("i2"), valid_max=100), dtype="i2")
    data = data.chunk(chunks) if chunks else data
    with pytest.warns(UserWarning, match="used as they are"):
        assert_array_equal(data.trend.fit.hp(1).observed, expected)
    with pytest.warns(UserWarning, match="used as they are"):
        out = cube(WHOLE).trend.hp(9, weights=data.T).compute()
    assert_allclose(out, trend(WHOLE).hp(9, weights=expected))


def test_a_small_fill_value_that_a_reader_replaced_may_be_data():
    anomaly = encoded(cube(WHOLE - WHOLE[0]), _FillValue=0, dtype="u2")
    with pytest.warns(UserWarning, match="fill value 0 in its encoding.*used as they are"):
        assert_array_equal(anomaly.trend.fit.hp(1).observed, anomaly)
    anomaly.encoding["add_offset"] = -500.0
    assert_array_equal(anomaly.trend.fit.hp(1).observed, anomaly)


def tagged(table, **attrs):
    table.attrs = attrs
    return table


@pytest.mark.parametrize("host", [np.asarray, pd.Series, pd.DataFrame, xr.DataArray])
@pytest.mark.parametrize("kind", [pd.Series, xr.DataArray])
def test_an_option_declares_its_own_fill_on_any_host(host, kind):
    data, clean = trend(host(walk(24))), GAPPY[:, 2]
    given = tagged(kind(np.nan_to_num(clean, nan=9999).astype("i2")), _FillValue=9999)
    assert_allclose(data.hp(9, weights=given), data.hp(9, weights=clean))
    found, expected = (data.decompose(3, regressors=x).trend for x in (given, clean))
    assert_allclose(found, expected)
    with pytest.warns(UserWarning, match="penalty_weights were taken as 1"):
        out = data.l1(0.1, penalty_weights=given)
    assert_allclose(out, data.l1(0.1, penalty_weights=np.nan_to_num(clean, nan=1)))
    assert given.max() == 9999


def test_packed_weights_of_a_frame_are_unpacked():
    data, packed = pd.DataFrame(WHOLE).trend, marked(-9, "i2", _FillValue=-9, **PACKED)
    assert_allclose(data.hp(1e4, weights=packed), data.hp(1e4, weights=GAPPY / 2 + 200))


@pytest.mark.parametrize("dtype", ["f8", "f4", "Float64"])
@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.trend.hp(9),
        lambda x: x["c"].trend.hp(9),
        lambda x: x.trend.joint(3),
        lambda x: x.T.trend.hp(9, axis=1),
        lambda x: x.groupby(np.arange(24) // 12).trend.hp(9),
        lambda x: x.trend.hp(9, weights="c")[["a", "b"]],
        lambda x: x["a"].trend.decompose(3, regressors=x[["c", "d"]]).trend,
        lambda x: pd.DataFrame(WHOLE, columns=list("abcd")).trend.hp(9, weights=x),
        lambda x: trend([x["a"], x["c"]]).hp(9, dim=1),
    ],
)
def test_a_fill_value_in_the_attrs_of_a_table(call, dtype):
    clean = pd.DataFrame(GAPPY, columns=list("abcd")).astype(dtype)
    data = tagged(clean.fillna(-999.9).astype(dtype), missing_value=-999.9)
    found, expected = (np.asarray(call(x), float) for x in (data, clean))
    assert_allclose(found, expected, rtol=1e-6)
    assert data.notna().all(axis=None)


@pytest.mark.parametrize("mark", [False, None, "none", {"a": 1}, [[1], [2, 3]]])
def test_attrs_that_are_no_numbers_mark_nothing(mark):
    data = tagged(pd.Series([0.0, 1, 5, 2]), nodata=mark)
    assert_array_equal(data.trend.fit.hp(1).observed, data)


def test_a_fill_value_of_0_spares_residuals_and_booleans():
    data = tagged(pd.Series(WHOLE[:, 0]), nodata=0, site="a")
    assert data.trend.fit.tv(0).residual.attrs == {"site": "a"}
    found, expected = (data.trend.decompose(3, regressors=x > 20) for x in (data, WHOLE[:, 0]))
    assert_allclose(found.trend, expected.trend)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_fill_value_of_a_dataset_holds_for_its_variables(lazy):
    other = cube(walk(96).reshape(24, 4))
    clean = xr.Dataset({"v": cube(GAPPY), "w": cube(GAPPY[::-1])}, attrs={"site": "a"})
    data = clean.fillna(9999).assign_attrs(missing_value=9999, site="a")
    data = data.chunk(time=7) if lazy else data
    for call in (
        lambda x: x.trend.hp(9)["w"],
        lambda x: x.trend.hp(9, weights="w")["v"],
        lambda x: x.trend.hp(9, weights=x["w"])["v"],
        lambda x: other.trend.hp(9, weights=x),
        lambda x: other.trend.decompose(3, regressors=x).trend,
    ):
        assert_allclose(call(data), call(clean))
    assert data.trend.hp(9).attrs == {"site": "a"}
    assert data.trend.hp(9, weights="w").attrs == data.attrs == {"site": "a", "missing_value": 9999}
    own = data.assign(v=cube(WHOLE + 9999 - WHOLE[0], missing_value=-1))
    assert own.trend.fit.hp(9).observed["v"].notnull().all()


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


def test_a_series_of_no_weight_needs_no_lam():
    frame = pd.DataFrame({"a": [0.0, 3, 1, 2, 5], "b": 1.0})
    weights = frame * 0 + [1, 0]
    lams = frame.trend.lam_max(weights=weights) / 2
    trends = frame.trend.l1(lams, weights=weights)
    assert_allclose(trends["a"], frame["a"].trend.l1(lams["a"]))
    assert np.isnan(lams["b"]) and trends["b"].isna().all()
