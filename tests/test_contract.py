"""What holds for every method on every host. A method joins by adding a line to METHODS."""

import copy
import functools
import math

import dask
import numpy as np
import pandas as pd
import pytest
import signals
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import trendaccessor

METHODS = {
    "l1": ("l1", {"lam": 2.0}),
    "l1-order-3": ("l1", {"lam": 2.0, "order": 3}),
    "l1-chosen": ("l1", {}),
    "l1-max-knots": ("l1", {"max_knots": 2}),
    "l1-convex": ("l1", {"lam": 2.0, "curvature_bounds": (0, None)}),
    "tv": ("tv", {"lam": 1.0}),
    "robust": ("robust", {}),
    "l1-poisson": ("l1", {"lam": 2.0, "loss": "poisson"}),
    "decompose-poisson": ("decompose", {"lam": 2.0, "period": 2, "loss": "poisson"}),
    "hp-log": ("hp", {"lam": 10.0, "log": True}),
    "hp-huber": ("hp", {"lam": 10.0, "loss": "huber"}),
    "whittaker-expectile": ("whittaker", {"lam": 10.0, "loss": "expectile", "q": 0.9}),
    "spline-budget": ("spline", {"budget": 2.0}),
    "decompose": ("decompose", {"lam": 2.0, "period": 3, "seasonal_l2": 1.0, "spikes": 1.0}),
    "hp": ("hp", {"lam": 10.0}),
    "hp-one-sided": ("hp", {"lam": 10.0, "one_sided": True}),
    "hp-boosted": ("hp", {"lam": 100.0, "boost": "bic"}),
    "whittaker": ("whittaker", {"lam": 10.0, "order": 3}),
    "spline": ("spline", {"lam": 10.0}),
    "breaks": ("breaks", {"max_breaks": 2, "alpha": 0.5}),
    "linear": ("linear", {}),
    "joint": ("joint", {"lam": 2.0}),
    "spatial": ("spatial", {"lam": 0.5}),
}

MULTIPLYING = ("l1-poisson", "decompose-poisson", "hp-log")
# These fit several series as one problem. The options make it, in a cube, the series along x.
COUPLED = {"joint": {"across": "x"}, "spatial": {"dims": ("x", "date")}}

N = 24
DATES = pd.Timestamp("2021-03-01") + pd.to_timedelta(np.cumsum(np.arange(N) % 3 + 1), unit="D")
DATES = DATES.rename("date")
IDS = pd.Index(list("abcdef"), name="id")


def walk(n, seed=0):
    """It is positive, so that it can be counts or have a logarithm."""
    values = signals.walk(n, seed)
    return values - values.min() + 1


@pytest.fixture(params=[method for method in METHODS if method != "spatial"])
def method(request):
    """Each method that takes a single series."""
    return request.param


every_method = pytest.mark.parametrize("method", METHODS)


def through(accessor, method, **options):
    name, own = METHODS[method]
    out = getattr(accessor, name)(**own | options)
    return out.trend if isinstance(out, trendaccessor.Fit) else out


def coupling(method, obj):
    is_cube = isinstance(obj, xr.DataArray | xr.Dataset) and {"date", "x"} <= set(obj.dims)
    return COUPLED.get(method, {}) if is_cube else {}


def trend(method, obj, **options):
    return through(trendaccessor.trend(obj), method, **coupling(method, obj) | options)


def fit(method, obj, **options):
    name, own = METHODS[method]
    return getattr(trendaccessor.trend(obj).fit, name)(**own | coupling(method, obj) | options)


def close(actual, expected):
    assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol=1e-9, atol=1e-9)


def wide():
    return pd.DataFrame({key: walk(N, seed) for seed, key in enumerate(IDS)}, DATES, IDS)


def problems(table, weights, width):
    """Each column as a plain Series, or each `width` of them as a plain frame, with its weights."""
    for keys in table.columns if width == 1 else np.reshape(table.columns, (-1, width)):
        yield table[keys], None if weights is None else weights[keys]


# Each host takes a wide table and its weights, and gives the trend as a (times, series) array.


def long(table, weights):
    """The series interleaved, under row labels that repeat."""
    frame = pd.DataFrame(
        {
            "id": np.tile(table.columns, len(table)),
            "date": table.index.repeat(table.shape[1]),
            "y": table.to_numpy().ravel(),
        },
        index=np.arange(table.size) % 7,
    )
    return (frame, None) if weights is None else (frame.assign(w=weights.to_numpy().ravel()), "w")


def on_frame(run, table, weights):
    return run(table, weights=weights)


def on_frame_across(run, table, weights):
    return run(table.T, axis=1, weights=None if weights is None else weights.T).T


def on_labelled_rows(run, table, weights):
    """A column of names, and then one for each date, as text."""
    frame = table.set_axis(table.index.strftime("%Y-%m-%d")).T.reset_index()
    weights = None if weights is None else weights.to_numpy().T
    return run(frame, axis="columns", weights=weights).set_index("id").T


def on_by(run, table, weights):
    frame, name = long(table, weights)
    return run(frame, by="id", time="date", weights=name)["y"]


def on_multiindex(levels):
    def host(run, table, weights):
        frame, name = long(table, weights)
        return run(frame.set_index(levels), weights=name)["y"]

    return host


def on_series_groupby(run, table, weights):
    frame, name = long(table, weights)
    return run(frame.groupby("id")["y"], time="date", weights=name)


def on_frame_groupby(run, table, weights):
    frame, name = long(table, weights)
    return run(frame.groupby("id"), weights=name)["y"]


def on_transform(run, table, weights):
    grouped = long(table, None)[0].set_index("date").groupby("id")["y"]
    return grouped.transform(lambda s: run(s, weights=None if weights is None else weights[s.name]))


def on_apply(run, table, weights):
    frame, name = long(table, weights)
    grouped = frame.reset_index(drop=True).groupby("id", group_keys=False)
    return grouped[frame.columns[1:].tolist()].apply(lambda g: run(g, weights=name))["y"]


def cube(table, dims=("date", "y", "x")):
    if table is None:
        return None
    values = table.to_numpy(copy=True).reshape(len(table), 2, 3)
    coords = {"date": table.index, "y": [10.0, 20.0], "x": list("uvw")}
    return xr.DataArray(values, coords, ("date", "y", "x"), name="t").transpose(*dims)


def on_cube(dims, chunks=None):
    def host(run, table, weights):
        data = cube(table, dims)
        out = run(data.chunk(chunks) if chunks else data, weights=cube(weights))
        assert out.dims == dims
        return out.transpose("date", "y", "x")

    return host


def on_dataset(run, table, weights):
    data = xr.Dataset({key: ("date", table[key].to_numpy()) for key in table})
    if weights is not None:
        weights = xr.Dataset({key: ("date", weights[key].to_numpy()) for key in weights})
    return run(data.assign_coords(date=table.index), weights=weights).to_dataarray().T


def on_ndarray(run, table, weights):
    weights = None if weights is None else weights.to_numpy()
    return run(table.to_numpy(), time=table.index, weights=weights)


def on_ndarray_by_rows(run, table, weights):
    weights = None if weights is None else weights.to_numpy().T
    return run(table.to_numpy().T, dim=1, time=table.index, weights=weights).T


def on_list(run, table, weights):
    own = {key: None if weights is None else weights[key].tolist() for key in table}
    return np.transpose([run(table[k].tolist(), time=table.index, weights=own[k]) for k in table])


HOSTS = {
    "frame": on_frame,
    "across": on_frame_across,
    "labelled-rows": on_labelled_rows,
    "by": on_by,
    "multiindex": on_multiindex(["id", "date"]),
    "multiindex-time-first": on_multiindex(["date", "id"]),
    "series-groupby": on_series_groupby,
    "frame-groupby": on_frame_groupby,
    "transform": on_transform,
    "apply": on_apply,
    "time-first": on_cube(("date", "y", "x")),
    "time-between": on_cube(("x", "date", "y")),
    "time-last": on_cube(("y", "x", "date")),
    "dask": on_cube(("date", "y", "x"), {"date": 7, "x": 2}),
    "dataset": on_dataset,
    "ndarray": on_ndarray,
    "ndarray-by-rows": on_ndarray_by_rows,
    "list": on_list,
}
CUBES = ["time-first", "time-between", "time-last", "dask"]
# How many of the six series a coupled method takes as one problem. Other hosts hold them apart.
WIDTHS = dict.fromkeys(["frame", "across", "labelled-rows", "ndarray", "ndarray-by-rows"], 6)
WIDTHS |= dict.fromkeys(CUBES, 3)


def hosts_of(method):
    """joint refuses a Dataset of single series, and spatial needs labels on two axes."""
    accepted = {
        "joint": [host for host in HOSTS if host != "dataset"],
        "spatial": ["frame", *CUBES],
    }
    return accepted.get(method, HOSTS)


def width_of(method, host):
    return WIDTHS.get(host, 1) if method in COUPLED else 1


def with_gaps():
    table = wide().mask(np.random.default_rng(0).random((N, 6)) < 0.2)
    table.iloc[:3, 0] = table.iloc[-4:, 1] = np.nan
    return table, None


def with_weights():
    return wide(), wide().abs().round(0) / 2


def shuffled():
    order = np.random.default_rng(0).permutation(N)
    return with_gaps()[0].iloc[order], with_weights()[1].iloc[order]


def degenerate():
    table = wide()
    table[["b", "c", "d"]], table["e"] = np.nan, 0.0
    table.iloc[5, 2], table.iloc[[3, 4], 3] = 7.0, [1.0, 2.0]
    return table, None


CASES = {
    "plain": lambda: (wide(), None),
    "gaps": with_gaps,
    "weights": with_weights,
    "shuffled": shuffled,
    "degenerate": degenerate,
    "one-row": lambda: (wide().iloc[:1], None),
}


@functools.cache
def expected_of(method, case, width):
    parts = problems(*CASES[case](), width)
    return np.column_stack([trend(method, obj, weights=weights) for obj, weights in parts])


@functools.cache
def shuffled_residuals(method, width):
    """The data less every component, for each problem alone."""
    residuals = []
    for obj, weights in problems(*shuffled(), width):
        own = fit(method, obj, weights=weights)
        parts = [part for part in (own.trend, own.seasonal, own.spikes) if part is not None]
        residuals.append(obj / math.prod(parts) if method in MULTIPLYING else obj - sum(parts))
    return np.column_stack(residuals)


def combinations(cases):
    """l1 on every host. Hosts only arrange batches, so the rest take one host of each layout."""
    return [
        (method, host, case)
        for method in METHODS
        for host in hosts_of(method)
        if method == "l1" or host in ("frame", "by", "time-first" if method in COUPLED else "dask")
        for case in cases
        if (method, case) != ("hp-log", "degenerate")  # which holds zeros
    ]


@pytest.mark.parametrize(
    ("method", "host", "case"),
    sorted({*combinations(CASES), *((m, h, "shuffled") for m in METHODS for h in hosts_of(m))}),
)
def test_each_problem_equals_that_problem_alone(method, host, case):
    table, weights = CASES[case]()
    out = HOSTS[host](lambda obj, **options: trend(method, obj, **options), table, weights)
    close(np.asarray(out).reshape(table.shape), expected_of(method, case, width_of(method, host)))


@pytest.mark.parametrize(("method", "host", "case"), combinations(["shuffled"]))
def test_the_fit_holds_the_same_trend_and_its_residual(method, host, case):
    table, weights = CASES[case]()
    width = width_of(method, host)
    expected, residual = expected_of(method, case, width), shuffled_residuals(method, width)
    for name, part in {"observed": table, "trend": expected, "residual": residual}.items():

        def run(obj, name=name, **options):
            return getattr(fit(method, obj, **options), name)

        close(np.asarray(HOSTS[host](run, table, weights)).reshape(table.shape), part)


def labelled(kind):
    """An unsorted object with gaps and attrs, and the options that it needs."""
    table = shuffled()[0]
    frame = long(table, None)[0]
    obj, options = {
        "series": lambda: (table["a"].copy(), {}),
        "frame": lambda: (table, {}),
        "by": lambda: (frame, {"by": "id"}),
        "multiindex": lambda: (frame.set_index(["id", "date"])["y"], {}),
        "dataarray": lambda: (cube(table, ("y", "date", "x")), {}),
        "dask": lambda: (cube(table).chunk(x=1), {}),
        "dataset": lambda: (cube(table).to_dataset().assign(mask=("x", [1, 0, 1])), {}),
    }[kind]()
    obj.attrs["units"] = "K"
    return obj, options


KINDS = ["series", "frame", "by", "multiindex", "dataarray", "dask", "dataset"]
GRIDS = ["frame", "dataarray", "dask", "dataset"]


def on_kinds(kinds):
    """Every method on each of these kinds that it accepts."""
    pairs = [(m, kind) for m in METHODS for kind in kinds if m != "spatial" or kind in GRIDS]
    return pytest.mark.parametrize(("method", "kind"), pairs)


def assert_close(actual, expected):
    compare = (
        pd.testing.assert_frame_equal if expected.ndim == 2 else pd.testing.assert_series_equal
    )
    compare(actual, expected)


def assert_identical(actual, expected):
    assert type(actual) is type(expected)
    assert actual.attrs == expected.attrs
    if isinstance(expected, pd.Series):
        pd.testing.assert_series_equal(actual, expected, check_exact=True)
    elif isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(actual, expected, check_exact=True)
    else:
        xr.testing.assert_identical(actual, expected)


def blanked(obj):
    if isinstance(obj, pd.DataFrame) and "y" in obj:
        return obj.assign(y=0.0)
    if isinstance(obj, xr.Dataset):
        return obj.assign(t=blanked(obj["t"]))
    return obj.where(obj > np.inf)


@on_kinds(KINDS)
def test_the_trend_has_the_type_labels_name_and_attrs_of_the_input(method, kind):
    obj, options = labelled(kind)
    out = through(obj.trend, method, **coupling(method, obj) | options)
    assert_identical(blanked(out), blanked(obj))


@on_kinds(KINDS)
def test_the_input_is_unchanged(method, kind):
    obj, options = labelled(kind)
    before = copy.deepcopy(obj)
    result = fit(method, obj, **options)
    for out in (trend(method, obj, **options), result.observed, result.trend, result.residual):
        out.attrs["units"] = "changed"
        (out["t"] if kind == "dataset" else getattr(out, "iloc", out))[:1] = (
            out.iloc[1:2] if kind == "by" else 0.0
        )
    assert_identical(obj, before)


@on_kinds(["series", "frame", "multiindex", "dataarray"])
def test_a_fit_does_not_follow_later_changes_to_the_input(method, kind):
    obj, _ = labelled(kind)
    expected, result = copy.deepcopy(obj), fit(method, obj)
    getattr(obj, "iloc", obj)[:] = 0.0
    assert_identical(result.observed, expected)
    close(result.residual, fit(method, expected).residual)


@every_method
def test_a_second_call_gives_the_same_bits(method):
    table = with_gaps()[0]
    assert_identical(trend(method, table), trend(method, table))


@on_kinds(KINDS)
def test_no_rows_give_no_rows(method, kind):
    obj, options = labelled(kind)
    empty = obj.iloc[:0] if hasattr(obj, "iloc") else obj.isel(date=slice(0))
    assert_identical(trend(method, empty, **options), empty)
    residual = fit(method, empty, **options).residual
    if method.endswith(("-log", "-poisson")):  # The residual is then a factor, and has no units.
        empty = empty.copy()
        for each in empty.values() if isinstance(empty, xr.Dataset) else [empty]:
            each.attrs = {key: value for key, value in each.attrs.items() if key != "units"}
    assert_identical(residual, empty)


def smallest(method, series):
    """The least that a method takes: the series, or a grid of it and two rolled copies."""
    if method != "spatial":
        return series
    places = np.arange(len(series))
    return pd.DataFrame({i: series.array[np.roll(places, i)] for i in range(3)}, series.index)


@every_method
@pytest.mark.parametrize(
    ("dtype", "expected"),
    [
        *[(name, "float32") for name in ("float32", "Float32", "float[pyarrow]")],
        *[
            (name, "float64")
            for name in ("int16", "uint8", "float16", "Int64", "Float64", "double[pyarrow]")
        ],
        *[(name, "float64") for name in ("int32[pyarrow]", "object", "Sparse[float64]")],
    ],
)
def test_types_are_computed_in_float64(method, dtype, expected):
    plain = pd.Series([1.0, 2, 7, 4, 5, 9, 3, 8])
    truth = trend(method, smallest(method, plain)).astype(expected)
    assert_close(trend(method, smallest(method, plain.astype(dtype))), truth)
    table = pd.DataFrame({"a": plain, "b": plain})
    both = trend(method, table) if method in COUPLED else table.apply(lambda s: trend(method, s))
    assert_close(trend(method, table.astype({"a": dtype})), both.astype({"a": expected}))


@every_method
@pytest.mark.parametrize("dtype", ["float32", "int16", ">f8", ">f4"])
@pytest.mark.parametrize("wrap", [np.asarray, xr.DataArray])
def test_arrays_may_be_strided_and_read_only(method, wrap, dtype):
    values = 10 * walk(2 * N)
    array = (values.reshape(12, 4) if method in COUPLED else values).astype(dtype)[::-2]
    array.flags.writeable = False
    # With two bare dimensions, xarray cannot tell which is time.
    named = method == "joint" and wrap is xr.DataArray
    out = trend(method, wrap(array), **{"dim": "dim_0"} if named else {})
    assert out.dtype == (np.float32 if array.itemsize == 4 else np.float64)
    plain = (pd.DataFrame if array.ndim == 2 else pd.Series)(array.astype(float))
    assert_allclose(out, trend(method, plain), rtol=1e-6)


@every_method
@pytest.mark.parametrize("dtype", ["Int64", "Float64", "double[pyarrow]", "object"])
def test_na_is_a_gap(method, dtype):
    out = trend(method, smallest(method, pd.Series([1, 2, pd.NA, 4, 5], dtype=dtype)))
    assert_close(out, trend(method, smallest(method, pd.Series([1, 2, np.nan, 4, 5]))))


def test_gaps_are_filled_inside_the_observed_span_only(method):
    series = pd.Series([np.nan, 1, 2, np.nan, 4, 5, 6, np.nan])
    result = fit(method, series)
    # A one-sided filter cannot know that the span goes on after a gap.
    unknown = [0, 3, 7] if method == "hp-one-sided" else [0, 7]
    assert np.flatnonzero(result.trend.isna()).tolist() == unknown
    assert result.residual.isna().equals(series.isna())


@pytest.mark.parametrize("weight", [0, np.nan])
def test_a_row_without_weight_is_a_gap(method, weight):
    out = trend(method, [1, 2, 999, 4, 5], weights=[1, 1, weight, 1, 1])
    expected = trend(method, [1, 2, np.nan, 4, 5])
    close(out, [1, 2, 3, 4, 5] if method == "hp-one-sided" else expected)


@every_method
@pytest.mark.parametrize("values", [[], [3.0], [np.nan] * 3, [np.nan, 3.0, np.nan], [0.0] * 9])
def test_too_little_to_smooth_comes_back_as_it_is(method, values):
    obj = smallest(method, pd.Series(values, dtype=float)) + (method == "hp-log")
    assert_allclose(trend(method, obj), obj, rtol=1e-8 * (method in MULTIPLYING))


@every_method
def test_unsorted_time_is_fitted_in_time_order(method):
    obj = smallest(method, shuffled()[0]["c"])
    close(trend(method, obj), trend(method, obj.sort_index()).loc[obj.index])


def test_a_ragged_long_table_can_take_its_trend_as_a_column(method):
    frame = long(wide()[["a", "b"]], None)[0].sample(frac=1, random_state=0).iloc[:-5]
    frame.iloc[3, 0], frame.iloc[8, 0], frame.iloc[11, 1] = None, "lone", pd.NaT
    expected = np.full(len(frame), np.nan)
    for key in ("a", "b", "lone"):
        rows = ((frame["id"] == key) & frame["date"].notna()).to_numpy()
        expected[rows] = trend(method, frame[rows].set_index("date")["y"])
    frame["smooth"] = trend(method, frame, by="id")["y"]
    close(frame["smooth"], expected)
    assert np.flatnonzero(frame["smooth"].isna()).tolist() == [3, 11]


def test_transform_does_not_read_row_labels_as_time(method):
    frame = pd.DataFrame({"id": list("aababbbaaaabaaba"), "y": walk(16)})
    out = frame.groupby("id")["y"].transform(lambda s: trend(method, s))
    for _, rows in frame.groupby("id"):
        close(out[rows.index], trend(method, rows["y"].to_numpy()))


@every_method
@pytest.mark.filterwarnings("ignore:No lam brings the fit near the data")
def test_a_kept_accessor_sees_changes(method):
    obj = smallest(method, pd.Series(walk(N)))
    accessor = obj.trend
    through(accessor, method)
    obj.iloc[2] = 50
    close(through(accessor, method), trend(method, obj.copy()))


@every_method
@pytest.mark.parametrize("chunks", [(6, 4, 6), (24, 2, 3)])
def test_a_chunked_cube_stays_lazy_in_chunks_no_larger_than_its_own(method, chunks):
    data = xr.DataArray(walk(24 * 24).reshape(24, 4, 6), {"date": DATES}, ("date", "y", "x"))
    with dask.config.set({"array.chunk-size": 1}):  # up to which they may grow
        out = trend(method, data.chunk(dict(zip(data.dims, chunks, strict=True))))
    assert np.prod(out.data.chunksize) <= np.prod(chunks)
    xr.testing.assert_identical(out.compute(), trend(method, data))


@every_method
def test_weights_in_another_order_are_aligned_by_label(method):
    coords = {"x": ["u", "v"], "time": [0, 1, 2, 3]}
    data = xr.DataArray([[1.0, 5, 2, 7], [3, 0.5, 4, 1]], coords)
    weights = xr.DataArray([[1.0, 2, 3, 4], [8, 1, 1, 5]], coords)
    turned = weights.T[::-1, ::-1].copy()
    out = trend(method, data, weights=turned)
    parts = problems(data.T.to_pandas(), weights.T.to_pandas(), 2 if method in COUPLED else 1)
    close(out.T, np.column_stack([trend(method, y.values, weights=w.values) for y, w in parts]))
    xr.testing.assert_identical(turned, weights.T[::-1, ::-1])


def test_a_call_warns_once_at_the_callers_line(method):
    frame = pd.DataFrame({"a": list("12.456"), "b": list("1-3456")}, np.repeat([0.0, 1, 2], 2))
    with pytest.warns(UserWarning, match="(?s)'-', '.'.*by=") as caught:
        trend(method, frame)
    assert [warning.filename for warning in caught] == [__file__]


@every_method
def test_the_result_does_not_depend_on_workers(method):
    values = walk(40_000).reshape(100, 400)
    if method in COUPLED:  # threads share out whole problems, and an array is only one
        values = xr.DataArray(values[:N].reshape(N, 20, 20), {"date": DATES}, ("date", "y", "x"))
    assert_array_equal(trend(method, values, workers=3), trend(method, values, workers=1))
