"""Lazy cubes, clusters and dask DataFrames."""

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from signals import walk

import trendaccessor
from trendaccessor._models.l1 import L1


def cube():
    time = pd.date_range("2020", periods=24, freq="MS")
    data = xr.DataArray(walk(576).reshape(24, 4, 6), {"time": time}, ("time", "y", "x"), "tas")
    return data.where(data.y + data.x > 0).astype("float32")


def refuse(*args, **kwargs):
    raise AssertionError("computed too soon")


def results(data):
    fit = data.trend.fit.l1(lam=data.trend.lam_max() / 9, weights=abs(data))
    return fit.to_dataset(), fit.slope(per="1Y"), fit.predict(["2023-01-01"]), fit.n_knots


@pytest.mark.parametrize("wrap", [lambda x: x, xr.DataArray.to_dataset, lambda x: x[::-1, 1, 1]])
def test_everything_but_the_tables_is_lazy_and_equals_the_eager_result(wrap):
    eager = wrap(cube())
    with dask.config.set(scheduler=refuse):
        lazy = results(eager.chunk(5))
        assert "lazy" in repr(eager.chunk(5).trend.fit.l1(lam=1))
    assert all(map(dask.is_dask_collection, lazy))
    for out, expected in zip(dask.compute(*lazy), results(eager), strict=True):
        if np.isscalar(expected):
            assert out == expected
        else:
            xr.testing.assert_identical(out, expected)


def test_tables_equal_the_eager_ones():
    lazy, eager = (data.trend.fit.l1(lam=1) for data in (cube().chunk(x=4, y=3), cube()))
    pd.testing.assert_frame_equal(lazy.knots, eager.knots)
    pd.testing.assert_frame_equal(lazy.segments, eager.segments)


@pytest.mark.parametrize("use", [lambda fit: fit.to_dataset().compute(), lambda fit: fit.knots])
def test_each_series_is_solved_once_for_all_outputs(use, monkeypatch):
    solve, counts = L1.solve, []

    def counting(self, batch, *args, **kwargs):
        counts.append(len(batch.values))
        return solve(self, batch, *args, **kwargs)

    monkeypatch.setattr(L1, "solve", counting)
    use(cube().chunk(x=2).trend.fit.l1(lam=1))
    assert sum(counts) == 24


def test_different_calls_do_not_share_tasks():
    data = cube().chunk(x=2)
    calls = [{"lam": 1}, {"lam": 2}, {"lam": 1, "unit": "1D"}, {"lam": 1, "weights": 3}]
    together = dask.compute(*(data.trend.l1(**options) for options in calls))
    for out, options in zip(together, calls, strict=True):
        xr.testing.assert_identical(out, cube().trend.l1(**options))


def test_chunks_along_time_do_not_merge_into_one_huge_chunk():
    data = xr.DataArray(da.zeros((3650, 180, 360), chunks=(365, 180, 360)), dims=("time", "y", "x"))
    out = data.trend.l1(lam=1, weights=np.ones(3650))
    assert np.prod(out.data.chunksize) <= np.prod(data.data.chunksize)


@pytest.mark.parametrize("method", ["l1", "joint"])
def test_chunks_along_time_do_not_shatter_the_blocks_of_cells(method):
    data = xr.DataArray(da.zeros((160, 40, 40), chunks=(10, 20, 20)), dims=("time", "y", "x"))
    options = {"across": "x"} if method == "joint" else {}
    out = getattr(data.trend, method)(lam=1, weights=data + 1, **options)
    assert out.chunks == ((160,), (20, 20), (40,) if options else (20, 20))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (250, ((10, 10, 11, 10), (20, 20))),
        (12, ((1,) * 41, (10,) * 4)),
        (1, ((1,) * 41, (4,) * 10)),
    ],
)
def test_blocks_too_large_for_memory_are_cut_evenly_within_their_borders(cells, expected):
    chunks = ((1,) * 100, (20, 21), (20, 20))
    data = xr.DataArray(da.zeros((100, 41, 40), chunks=chunks), dims=("time", "y", "x"))
    with dask.config.set({"array.chunk-size": 8 * 100 * cells}):
        assert data.trend.l1(lam=1).chunks[1:] == expected


def test_bad_values_are_reported_when_computed():
    lazy = cube().fillna(np.inf).chunk(x=2).trend.l1(lam=1)
    with pytest.raises(ValueError, match="infinity"):
        lazy.compute()


def test_chunks_that_miss_the_tolerance_warn_once():
    lazy = cube().chunk(x=2).trend.l1(lam=1, solver="interior-point", max_iter=1, tol=1e-300)
    with pytest.warns(trendaccessor.ConvergenceWarning) as caught:
        lazy.compute(scheduler="synchronous")
    assert len(caught) == 1


def test_a_cluster_of_worker_processes():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # The scheduler serves HTTP even without a dashboard, by default on a fixed port.
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, processes=True, scheduler_port=0, **options) as cluster,
        Client(cluster),
    ):
        fit = cube().chunk(time=6, x=3).trend.fit.l1(lam=1)
        dataset, knots = fit.to_dataset().compute(), fit.knots
    eager = cube().trend.fit.l1(lam=1)
    xr.testing.assert_identical(dataset, eager.to_dataset())
    pd.testing.assert_frame_equal(knots, eager.knots)


def test_the_recipe_for_dask_dataframes():
    import dask.dataframe as dd

    frame = pd.DataFrame({"id": np.arange(120) % 5, "t": np.arange(120) // 5, "y": walk(120)})

    def smooth(part):
        return trendaccessor.trend(part).l1(lam=1, by="id", time="t")

    table = dd.from_pandas(frame, npartitions=4)
    out = table.shuffle("id").map_partitions(smooth, meta=table.dtypes.to_dict() | {"y": "f8"})
    pd.testing.assert_frame_equal(out.compute().sort_index(), smooth(frame))


def test_a_lazy_call_gives_the_remarks_of_an_eager_one():
    smooth = xr.DataArray(walk(600).reshape(300, 2).cumsum(0).cumsum(0), dims=("time", "x"))
    for call, text in {
        lambda data: data.trend.whittaker("gcv"): "least lam",
        lambda data: data.trend.path(exact=True, max_steps=3).trends: "max_steps",
    }.items():
        for data in (smooth, smooth.chunk(x=1)):
            with pytest.warns(UserWarning, match=text) as caught:
                call(data).compute()
            assert len(caught) == 1


@pytest.mark.parametrize(
    ("method", "option"),
    [
        *(("l1", option) for option in ("lam", "lam_ratio", "max_knots", "budget")),
        *(("robust", option) for option in ("lam1", "lam2")),
    ],
)
def test_a_lazy_error_names_its_option(method, option):
    bad = xr.DataArray([1, 1, 1, -1], dims="y").chunk()
    lazy = getattr(cube().chunk(x=2).trend, method)(**{option: bad})
    with pytest.raises(ValueError, match=f"^{option} must be zero or positive"):
        lazy.compute()


@pytest.mark.parametrize("option", ["lam", "budget"])
@pytest.mark.parametrize("size", [2, 4])
def test_a_chunked_option_does_not_split_the_series_that_are_fitted_together(option, size):
    data = cube().astype(float)
    each = xr.full_like(data.isel(time=0, drop=True), 3.0)
    eager, lazy = (data.trend.joint(across="x", **{option: e}) for e in (each, each.chunk(x=size)))
    xr.testing.assert_identical(lazy.compute(), eager)


def test_a_warning_that_is_an_error_stops_every_attempt():
    lazy = cube().trend.l1(xr.DataArray([1.0] * 6, dims="x").chunk(), max_iter=1)
    for _ in range(2):
        with pytest.raises(trendaccessor.ConvergenceWarning):
            lazy.compute()
