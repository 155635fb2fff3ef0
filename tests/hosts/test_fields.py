"""joint and spatial on every host, and what their fits show."""

import _thread
import signal
import subprocess
import sys
import threading
import time

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from field_oracles import common_kinks, creased_planes
from numpy.testing import assert_allclose, assert_array_equal

from trendaccessor import ConvergenceWarning, trend

MONTHS = pd.date_range("2001", periods=30, freq="MS", name="time")


def close(actual, expected):
    assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol=0, atol=1e-9)


def no_compute():
    def refuse(*args, **kwargs):
        raise AssertionError("computed too early")

    return dask.config.set(scheduler=refuse)


@pytest.fixture
def cube():
    coords = {"time": MONTHS, "member": ["a", "b"], "lat": [30.0, 20, 5], "lon": [0, 90, 180, 270]}
    values = common_kinks(30, 24, 0.1).reshape(30, 2, 3, 4)
    return xr.DataArray(values, coords, list(coords), "t2m", {"units": "K"})


@pytest.fixture
def maps():
    coords = {"time": MONTHS[:3], "lat": np.linspace(60, -60, 9), "lon": np.arange(12) * 30.0}
    values = [creased_planes(9, 12, land=True, seed=seed) for seed in range(3)]
    return xr.DataArray(values, coords, list(coords), "sst", {"units": "K"})


@pytest.fixture
def panel():
    frame = pd.DataFrame(common_kinks(60, 2, 0.1), columns=["y", "z"])
    return frame.assign(id=["p", "q"] * 30, date=MONTHS.repeat(2)).sample(frac=1, random_state=0)


def test_a_frame_keeps_its_labels_and_is_not_changed():
    frame = pd.DataFrame(common_kinks(30, 2), MONTHS, ["a", "b"]).astype({"b": "float32"})
    frame["note"] = "text"
    before, fit = frame.copy(), frame.trend.fit.joint(3)
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_series_equal(fit.trend.dtypes, frame.dtypes)
    close(fit.trend["a"], trend(frame[["a", "b"]].to_numpy(float)).joint(3)[:, 0])
    assert (fit.lam, fit.converged, fit.unit) == (3, True, pd.DateOffset(months=1))
    assert f"2 series, 30 rows, lam 3, {fit.n_knots} knots" in repr(fit)
    assert len(fit.knots) == len(fit.segments) - 2 == 2 * fit.n_knots
    assert fit.to_dataset()["objective"].item() == fit.objective


@pytest.mark.parametrize("order", [1, 2, 3])
def test_predict_returns_the_trend_at_the_fitted_times(order):
    fit = pd.DataFrame(common_kinks(30, 3), MONTHS).trend.fit.joint(2, order=order)
    close(fit.predict(MONTHS), fit.trend)


def test_groups_are_fitted_apart(panel):
    lams = {"p": 1.0, "q": 4.0}
    fit = panel.trend.fit.joint(lams, by="id", time="date")
    for key, part in panel.groupby("id"):
        alone = part.trend.fit.joint(lams[key], time="date")
        pd.testing.assert_frame_equal(fit.trend.loc[part.index], alone.trend)
        assert (fit.objective[key], fit.n_knots[key]) == (alone.objective, alone.n_knots)
    close(panel.groupby("id")[["y", "z"]].trend.joint(lams, time="date"), fit.trend[["y", "z"]])
    assert fit.to_dataset()["lam"].to_series().to_dict() == lams
    assert fit.knots.columns[:3].tolist() == ["id", "column", "time"]


def test_across_all_dimensions_by_default(cube):
    fit = cube.trend.fit.joint(lam_ratio=0.1)
    assert (fit.trend.dims, fit.trend.attrs, fit.trend.name) == (cube.dims, cube.attrs, "t2m")
    close(fit.trend, trend(cube.values).joint(fit.lam))
    assert trend(cube.values).fit.joint(fit.lam).to_dataset()["n_knots"].item() == fit.n_knots


@pytest.mark.parametrize("across", ["member", ["lon", "member"], ["lat", "lon"]])
def test_across_some_dimensions(cube, across):
    weights = np.random.default_rng(0).uniform(0.5, 2, cube.shape)
    fit = cube.trend.fit.joint(lam_ratio=0.1, across=across, weights=weights)
    first = dict.fromkeys(fit.lam.dims, 1)
    assert set(first) == set(cube.dims[1:]) - set(np.atleast_1d(across))
    alone = cube[first].trend.fit.joint(lam_ratio=0.1, weights=cube.copy(data=weights)[first])
    close(fit.trend[first], alone.trend)
    close(fit.to_dataset()["lam"][first], alone.lam)
    close(cube.trend.joint(fit.lam, across=across, weights=weights), fit.trend)


@pytest.mark.parametrize("order", [2, 3])
def test_joint_is_lazy_and_keeps_bundles_whole(cube, order):
    options = {"across": ["member", "lon"], "order": order, "weights": np.cos(np.radians(cube.lat))}
    with no_compute():
        lazy = cube.chunk(time=7, member=1, lat=2, lon=3).trend.fit.joint(2, **options)
        parts = lazy.trend, lazy.objective
    eager = cube.trend.fit.joint(2, **options)
    xr.testing.assert_identical(parts[0].compute(), eager.trend)
    xr.testing.assert_identical(parts[1].compute(), eager.objective)
    pd.testing.assert_frame_equal(lazy.knots, eager.knots)


def test_lazy_weights_on_data_in_memory(cube):
    weights = xr.ones_like(cube).chunk(lon=1)
    close(cube.trend.joint(2, weights=weights), cube.trend.joint(2))


def test_joint_on_a_dataset(cube):
    ds = xr.Dataset({"full": cube, "slim": cube.isel(lon=0, drop=True), "mask": cube.lat > 10})
    fit = ds.trend.fit.joint(2)
    for name in ("full", "slim"):
        close(fit.trend[name], ds[name].trend.joint(2))
        assert fit.objective[name] == ds[name].trend.fit.joint(2).objective
    xr.testing.assert_identical(fit.trend["mask"], ds["mask"])


def test_joint_on_one_series_is_l1_with_plain_numbers(cube):
    joint, alone = cube[:, 0, 0, 0].trend.fit.joint(1), cube[:, 0, 0, 0].trend.fit.l1(1)
    close(joint.trend, alone.trend)
    assert isinstance(joint.objective, float)
    assert joint.objective == pytest.approx(alone.objective)


def test_joint_refuses_what_it_cannot_couple(cube):
    with pytest.raises(ValueError, match="the time dimension"):
        cube.trend.joint(1, across="time")
    with pytest.raises(ValueError, match="not a dimension"):
        cube.trend.joint(1, across="depth")
    with pytest.raises(ValueError, match="lam differs"):
        cube.trend.joint(cube.lat, across="lat")
    with pytest.raises(ValueError, match="to_dataarray"):
        cube[:, :, 0, 0].to_dataset("member").trend.joint(1)
    with pytest.raises(ValueError, match="no series"):
        cube.isel(lon=[]).trend.joint(1)
    with pytest.raises(ValueError, match=r"infinity at 2001-01-01.*lon 90"):
        cube.where(cube.lon != 90, np.inf).trend.joint(1, across="member")
    with pytest.raises(ValueError, match="names a dimension twice"):
        cube.trend.joint(1, across=["lat", "lat"])


def test_a_grid_for_each_time(maps):
    weights, lams = np.cos(np.radians(maps.lat)), xr.DataArray([0.1, 1, 3], [maps.time])
    fit = maps.trend.fit.spatial(lams, weights=weights, periodic="lon")
    assert (fit.trend.dims, fit.trend.attrs, fit.gap.dims) == (maps.dims, maps.attrs, ("time",))
    assert fit.unit == {"lat": 15, "lon": 30}
    assert repr(fit).startswith("<Fit spatial, 3 grids of 9 x 12 cells, lam 0.1 to 3, converged")
    assert fit.knots is fit.n_knots is None
    for month in range(3):
        bare = trend(maps.values[month]).spatial(lams[month], weights=weights.values, periodic=1)
        assert_allclose(fit.trend[month], bare, atol=1e-7)
    assert fit.to_dataset()["converged"].all()


def test_the_order_of_labels_and_dimensions_is_free(maps):
    rng, expected = np.random.default_rng(0), maps.trend.spatial(1, periodic={"lon": 360})
    mixed = maps.isel(lat=rng.permutation(9), lon=rng.permutation(12)).transpose(
        "lon", "time", "lat"
    )
    result = mixed.trend.spatial(1, dims=("lat", "lon"), periodic="lon")
    assert result.dims == mixed.dims
    close(result.reindex_like(maps).transpose(*maps.dims), expected)
    assert_allclose(maps[0].to_pandas().trend.spatial(1, periodic="lon"), expected[0], atol=1e-7)


def test_fill_and_precision(maps):
    assert_array_equal(maps.trend.spatial(1).isnull(), maps.isnull())
    filled = maps.astype("float32").where(maps.time != MONTHS[1]).trend.spatial(1, fill=True)
    assert filled.dtype == np.float32
    assert filled.notnull().sum(["lat", "lon"]).values.tolist() == [108, 0, 108]


def test_spatial_is_lazy_on_a_dataset(maps):
    ds = xr.Dataset({"sst": maps, "zonal": maps.mean("lat"), "area": 2 + maps.lat * maps.lon * 0})
    with no_compute():
        lazy = ds.chunk(time=2, lat=4, lon=5).trend.spatial(1, weights="area")
    close(lazy["sst"], maps.trend.spatial(1, weights=2))
    xr.testing.assert_identical(lazy[["zonal", "area"]].compute(), ds[["zonal", "area"]])
    with pytest.warns(ConvergenceWarning) as caught:
        maps.chunk(time=1).trend.spatial(1, max_iter=1).compute(scheduler="sync")
    assert len(caught) == 1


def test_spatial_refuses_what_is_no_grid(maps):
    with pytest.raises(ValueError, match="two dimensions"):
        maps.expand_dims(depth=2).trend.spatial(1)
    with pytest.raises(ValueError, match="'lat' repeats the label 60"):
        maps.isel(lat=[0, 0, 1, 2]).trend.spatial(1)
    with pytest.raises(ValueError, match="give the data's shape"):
        maps.trend.spatial(1, weights=np.ones(12))
    with pytest.raises(ValueError, match="two axes"):
        pd.Series([1.0, 2]).trend.spatial(1)
    with pytest.raises(ValueError, match="two axes"):
        trend(maps.values).spatial(1)
    with pytest.raises(TypeError, match="no time axis"):
        maps.trend.fit.spatial(1).predict([1])
    with pytest.raises(TypeError, match="along each axis"):
        maps.trend.fit.spatial(1).slope()
    with pytest.raises(TypeError, match="no numeric variable over"):
        maps.to_dataset().assign(sst=maps.lon * 2).trend.spatial(1, dims=("lat", "lon"))


def test_threads_change_no_bit(cube, maps, capsys):
    for call, options in ((cube.trend.joint, {"across": "lon"}), (maps.trend.spatial, {})):
        assert_array_equal(
            call(1, workers=3, progress=True, **options), call(1, workers=1, **options)
        )
    assert "100%" in capsys.readouterr().err


def test_plots(cube, maps):
    figure = cube.where(cube.lon > 0).trend.fit.joint(2).plot()
    assert figure.axes[0].get_title() == "a, lat 30, lon 90"
    named = maps.rename(lat="$a^$").where(maps.time != MONTHS[0])
    for obj in (named, named.chunk(time=1), named[1].to_pandas()):
        figure = obj.trend.fit.spatial(1).plot()
        figure.canvas.draw()
        assert [panel.get_title()[:5] for panel in figure.axes[:3]] == ["data", "trend", "creas"]
        assert figure.axes[0].get_ylabel() == "$a^$"
        assert ("2001-02-01" in figure.get_suptitle()) == (obj.ndim == 3)
    with pytest.raises(ValueError, match="nothing to plot"):
        named[0].trend.fit.spatial(1).plot()


@pytest.mark.parametrize(
    ("method", "make"),
    [("spatial", lambda: creased_planes(400, 400)), ("joint", lambda: common_kinks(4000, 300))],
)
def test_ctrl_c_stops_a_long_solve(method, make, request):
    # A shell starts its background jobs with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    call, sent = getattr(trend(make()), method), []
    timer = threading.Timer(
        0.5, lambda: (sent.append(time.process_time()), _thread.interrupt_main())
    )
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        call(1)
    assert time.process_time() - sent[0] < 1


def test_importing_the_package_leaves_blas_unloaded():
    code = "import sys, trendaccessor; sys.exit('scipy.linalg' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("chunks", [{"x": 1}, {"x": 1, "y": 1}, {}])
def test_an_empty_chunked_cube_comes_back_empty(chunks):
    cube = xr.DataArray(np.zeros((0, 2, 3)), dims=("time", "y", "x")).chunk(chunks)
    for out in (cube.trend.joint(1), cube.trend.spatial(1), cube.trend.l1(1)):
        assert out.compute().identical(cube)


def test_the_least_lam_warning_counts_grids():
    bowl = np.add.outer(np.arange(6.0) ** 3, np.arange(7.0) ** 3)
    cube = xr.DataArray([bowl, np.full_like(bowl, np.nan)], dims=("time", "y", "x"))
    with pytest.warns(UserWarning, match="least lam.* 1 of 2 grids"):
        assert cube.trend.fit.spatial("gcv").at_edge.values.tolist() == [-1, 0]


def test_repeated_labels_in_a_rare_date_spelling_keep_row_order():
    values, labels = np.random.default_rng(0).normal(size=(3, 3)), ["1990K2", "1990K2", "1990K1"]
    out = pd.DataFrame(values, labels, labels).trend.spatial(0.1)
    assert_array_equal(out, trend(values).spatial(0.1))
