"""A program that uses every public method, option and kind of input.

Each release's record holds what these calls gave. So a call, and the data that it reads, must never
change or go: add a new one instead. Calls that are newer than a record are not held to it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import trendaccessor

# How closely values must agree, relative to the largest in their column, or to one.
EXACT = 1e-9  # direct solves and active sets
ITERATIVE = 1e-6  # the interior point, ADMM and Newton's method, which stop at a gap of 1e-8
SEARCHED = 3e-3  # max_knots, whose search for lam stops at about this width
SURFACE = 1e-3  # spatial at a gap of 1e-9, which has no exact last step
ROUGH_SURFACE = 2e-2  # spatial at its default gap of 1e-5
STRUCTURE = None  # a default that may be improved: only types and labels must agree


class Call(NamedTuple):
    """`method` of the input named `host`; `reads` adds to or replaces READS."""

    host: str
    method: str
    args: tuple
    options: dict
    tolerance: float | None
    reads: dict


def call(host, method, *args, within=EXACT, reads=None, **options):
    return Call(host, method, args, options, within, reads or {})


# Inputs. The irregular digits keep ties, and so optima that are not unique, out of the problems.

A = np.array([0.31, 1.17, 2.43, 2.89, 4.57, 3.61, 3.07, 1.79, 2.23, 3.97, 4.71, 6.53])
B = np.array([5.09, 4.13, 4.37, 2.51, 1.93, 0.67, 1.49, 2.81, 2.63, 4.19, 3.83, 4.99])
W = np.array([1.03, 0.59, 1.87, 1.31, 0.73, 2.11, 0.97, 1.49, 0.83, 1.67, 1.19, 0.61])
N = len(A)
STEPS = np.array([0, 1, 2, 4, 5, 6, 9, 10, 11, 12, 14, 15])
DAYS = pd.date_range("2024-01-01", periods=N, name="date")
UNEVEN = pd.DatetimeIndex(DAYS[0] + pd.to_timedelta(STEPS, unit="D"), name="date")
GAPPY = np.where(np.isin(np.arange(N), [0, 5]), np.nan, A)
EVENTS = A + np.resize([1.1, -0.3, -0.8], N) + 7.3 * (np.arange(N) == 3) + 5.9 * (np.arange(N) > 7)
PRICE = pd.DataFrame({"price": B}, DAYS)


def wide():
    return pd.DataFrame({"a": A, "b": B}, DAYS)


def long():
    """Two groups, interleaved, the last dates first."""
    columns = {"id": ["a", "b"] * N, "date": DAYS.repeat(2), "y": np.column_stack([A, B]).ravel()}
    return pd.DataFrame(columns | {"w": W.repeat(2)}).iloc[::-1]


def cube():
    coords = {"site": ["a", "b"], "date": DAYS}
    return xr.DataArray([A, B], coords, ("site", "date"), "y", {"units": "K"})


def grid():
    values = np.column_stack([A[:4], B[:4], A[4:8], B[4:8]])
    return pd.DataFrame(values, [0.0, 1, 2, 4], [10.0, 20, 30, 40])


def maps():
    coords = {"run": ["a", "b"], "lat": [0.0, 1, 2], "lon": [0.0, 90, 180, 270]}
    return xr.DataArray(np.reshape([A, B], (2, 3, 4)), coords, tuple(coords), "y")


def calendar():
    dates = xr.date_range("2000-01-01", periods=N, freq="MS", calendar="360_day", use_cftime=True)
    return xr.DataArray(A, {"time": dates}, "time", "y")


HOSTS = {
    "series": lambda: pd.Series(A, DAYS, name="y"),
    "gaps": lambda: pd.Series(GAPPY, DAYS, name="y"),
    "uneven": lambda: pd.Series(A, UNEVEN, name="y"),
    "events": lambda: pd.Series(EVENTS, DAYS, name="y"),
    "quarters": lambda: pd.Series(A, pd.period_range("2020Q1", periods=N, freq="Q")),
    "months": lambda: pd.Series(A, pd.date_range("2023-01-01", periods=N, freq="MS")),
    "zoned": lambda: pd.Series(A, DAYS.tz_localize("UTC")),
    "numeric": lambda: pd.Series(A, STEPS / 2),
    "float32": lambda: pd.Series(np.round(4 * A) / 4, DAYS, "float32"),
    "nullable": lambda: pd.Series(GAPPY, DAYS, "Float64", "y"),
    "frame": wide,
    "frame with gaps": lambda: wide().assign(a=GAPPY).set_axis(UNEVEN),
    "positive": lambda: pd.Series(np.exp(A), DAYS),
    "across": lambda: wide().T,
    "months in parts": lambda: pd.DataFrame({"year": 2023, "month": np.arange(N) + 1, "y": A}),
    "long": long,
    "series groupby": lambda: long().groupby("id")["y"],
    "frame groupby": lambda: long().drop(columns="w").groupby("id"),
    "multiindex": lambda: long().set_index(["id", "date"])["y"],
    "list": A.tolist,
    "array": lambda: np.array([A, B]),
    "dataarray": cube,
    "cftime": calendar,
    "dataset": lambda: cube().to_dataset().assign(height=("site", [3, 4])),
    "dask": lambda: cube().chunk(site=1),
    "grid": grid,
    "masked grid": lambda: grid().mask(grid() == B[1]),
    "grids": lambda: pd.concat([grid().assign(id="a"), (1 - grid()).assign(id="b")]),
    "maps": maps,
    "dask maps": lambda: maps().chunk(run=1),
}

# The methods of a result that are called, as name: (method, options). Attributes are all read.
READS = {
    name: (name, {})
    for name in ("interval", "extension_interval", "slope", "to_frame", "to_dataset")
} | {"predict": ("predict", {"times": pd.to_datetime(["2024-01-03 12:00", "2024-01-20 00:00"])})}
PLOT = {"plot": ("plot", {})}
SUMMARY = {"summary": ("summary", {"per": "7D", "level": 0.8})}
MORE = PLOT | {
    "plot on axes": ("plot", {"ax": Figure().add_subplot(), "series": {}}),
    "interval at 80%": ("interval", {"level": 0.8}),
    "slope a week": ("slope", {"per": "7D"}),
    "predict one date": ("predict", {"times": "2024-01-05"}),
}


def at(*times):
    return {"predict": ("predict", {"times": list(times)})}


CALLS = {
    # Inputs
    "l1": call("series", "l1", 0.7, reads=MORE),
    "hp": call("series", "hp", 3.0, reads=MORE),
    **{
        f"l1 of {host}": call(host, "l1", lam=0.7)
        for host in (
            *("gaps", "uneven", "months", "nullable", "frame", "frame with gaps", "frame groupby"),
            *("multiindex", "dataarray", "dataset", "dask"),
        )
    },
    **{f"hp of {host}": call(host, "hp", lam=3.0) for host in ("gaps", "frame", "dataset", "dask")},
    "l1 of quarters": call("quarters", "l1", 0.7, reads=at("2021Q2", "2024Q1")),
    "l1 of zoned": call("zoned", "l1", 0.7, reads=at(pd.Timestamp("2024-01-20", tz="UTC"))),
    "l1 of numeric": call("numeric", "l1", 0.7, reads=at(1.25, 9.0)),
    "l1 of float32": call("float32", "l1", 0.7, within=1e-6),
    "l1 of series groupby": call("series groupby", "l1", 0.7, time="date"),
    "l1 of list": call("list", "l1", 0.7, reads=at(2.5, 19)),
    "l1 of cftime": call("cftime", "l1", 0.7, reads=at("2001-03-01")),
    "l1 of array": call("array", "l1", 0.7, dim=1, time=DAYS),
    "l1 by row": call("uneven", "l1", 0.7, unit="row", reads=at(UNEVEN[2])),
    "l1 with weights": call("uneven", "l1", 0.7, weights=W),
    "lam by column": call("frame", "l1", pd.Series({"b": 2.3, "a": 0.7})),
    "lam by group": call("multiindex", "l1", {"b": 2.3, "a": 0.7}),
    "lam by cell": call("dataarray", "l1", xr.DataArray([2.3, 0.7], {"site": ["b", "a"]})),
    # The l1 family
    "tv": call("series", "tv", 0.7),
    "tv with weights": call("uneven", "tv", 0.7, weights=W),
    **{f"l1 of order {k}": call("uneven", "l1", 0.7, order=k, within=ITERATIVE) for k in (3, 4)},
    "known break": call("series", "l1", 2.3, penalty_weights={"2024-01-05": 0}, within=ITERATIVE),
    "tv with penalty_weights": call("series", "tv", 0.7, penalty_weights=W, within=ITERATIVE),
    "active-set": call("series", "l1", 0.7, solver="active-set"),
    "taut-string": call("series", "tv", 0.7, solver="taut-string"),
    **{
        f"{method} by {solver}": call(
            "series", method, 0.7, solver=solver, tol=1e-9, max_iter=50_000, within=ITERATIVE
        )
        for method in ("l1", "tv")
        for solver in ("interior-point", "admm", "taut-admm", "fused-admm")
    },
    # Smoothers
    "hp of quarters": call("quarters", "hp", reads=at("2024Q1")),
    "hp of months": call("months", "hp", "ravn-uhlig"),
    "hp with a cutoff": call("series", "hp", cutoff="8D"),
    "hp boosted": call("series", "hp", 30.0, boost=3),
    "hp boosted by bic": call("series", "hp", 30.0, boost="bic", max_iter=40),
    "hp boosted by adf": call("events", "hp", 3.0, boost="adf", max_iter=200),
    "hp one-sided": call("gaps", "hp", 3.0, one_sided=True),
    "hp in a window": call("series", "hp", 3.0, one_sided=True, window=5),
    "whittaker": call("uneven", "whittaker", 3.0, order=3, weights=W),
    "whittaker in a window": call("series", "whittaker", 3.0, one_sided=True, window=5),
    "spline": call("uneven", "spline", 3.0, weights=W),
    # robust and decompose
    "robust": call("events", "robust", 0.43, 0.29, delta=0.91, within=ITERATIVE),
    "robust by admm": call(
        "events",
        "robust",
        lam1=0.43,
        lam=0.29,
        delta=0.91,
        solver="admm",
        tol=1e-9,
        max_iter=50_000,
        within=ITERATIVE,
    ),
    "mixed filter": call("series", "robust", 0.43, lam2=0.29, delta=np.inf, within=ITERATIVE),
    **{
        f"decompose with {name}": call("events", "decompose", 2.3, within=ITERATIVE, **options)
        for name, options in {
            "everything": {"period": "3D", "spikes": 0.83, "shifts": 1.13, "reads": PLOT},
            "two periods": {"period": [3, 4], "order": 3},
            "harmonics": {"period": 4.5, "harmonics": 1},
            "penalised seasons": {
                "period": 3,
                "seasonal_l1": 0.37,
                "seasonal_l2": 0.53,
                "seasonal_smooth": 0.19,
            },
            "drift": {"lam1": 1.9, "drift": 0.6},
            "regressors and lags": {"regressors": PRICE, "ar": 1},
            "admm": {"period": 3, "solver": "admm", "tol": 1e-9, "max_iter": 50_000},
        }.items()
    },
    # joint and spatial
    "joint": call("frame", "joint", 0.7, within=ITERATIVE),
    "joint with gaps": call("frame with gaps", "joint", 2.3, standardize=True, within=ITERATIVE),
    "joint steps": call(
        "frame", "joint", 2.3, order=1, solver="active-set", tol=1e-9, max_iter=99, within=ITERATIVE
    ),
    "joint of dask": call("dask", "joint", 0.7, across="site", within=ITERATIVE),
    "spatial": call("grid", "spatial", 0.3, within=ROUGH_SURFACE, reads=PLOT),
    **{
        f"spatial with {name}": call(host, "spatial", 0.3, tol=1e-9, within=SURFACE, **options)
        for name, (host, options) in {
            "a mask": ("masked grid", {"weights": np.outer(W[:4], W[4:8])}),
            "a fill": ("masked grid", {"fill": True, "stencil": 9}),
            "free edges": ("grid", {"edges": False, "solver": "interior-point", "max_iter": 99}),
            "groups": ("grids", {"by": "id", "workers": 2, "progress": False}),
            "a period": ("maps", {"dims": ("lat", "lon"), "periodic": {"lon": 360}}),
            "dask": ("dask maps", {"dims": ("lat", "lon"), "periodic": "lon"}),
        }.items()
    },
    # Paths
    "path": call("series", "path", [2.3, 0.7], reads=PLOT),
    "path of a frame": call("frame", "path", lams=[2.3, 0.7]),
    "path by default": call("list", "path", order=1),
    "exact path": call("uneven", "path", exact=True, max_steps=99),
    "path by the interior point": call(
        "series", "path", [2.3], solver="interior-point", tol=1e-9, max_iter=99, within=ITERATIVE
    ),
    **{f"lam_max of {host}": call(host, "lam_max", order=3) for host in ("gaps", "frame", "dask")},
}

# The options that several methods share, on each of them.
_GIVEN = {
    "l1": ((0.7,), {}),
    "tv": ((0.7,), {}),
    "hp": ((3.0,), {}),
    "whittaker": ((3.0,), {}),
    "spline": ((3.0,), {}),
    "robust": ((0.43, 0.29), {"delta": 0.91, "within": ITERATIVE}),
    "decompose": ((0.7,), {"within": ITERATIVE}),
    "joint": ((0.7,), {"within": ITERATIVE}),
    "path": (([0.7],), {}),
    "lam_max": ((), {}),
}
_PANEL = {"by": "id", "time": "date", "weights": "w", "unit": "2D", "workers": 2, "progress": False}
for method, (args, options) in _GIVEN.items():
    CALLS[f"{method} of a panel"] = call("long", method, *args, **options, **_PANEL)
    CALLS[f"{method} along a dimension"] = call("dataarray", method, *args, **options, dim="date")

for method in ("l1", "tv", "robust"):
    args, options = _GIVEN[method]
    CALLS[f"{method} in a window"] = call(
        "series", method, *args, **options, one_sided=True, window=5
    )

_SHAPES = {
    "huber": {"loss": "huber", "delta": 0.91},
    "absolute": {"loss": "absolute"},
    "quantile": {"loss": "quantile", "q": 0.71},
    "bounds": {"loss": "squared", "bounds": (1.0, 5.0), "slope_bounds": (-0.4, None)},
    "increasing": {"loss": "squared", "monotone": "increasing"},
    "convex": {"loss": "squared", "curvature_bounds": (0, None)},
}
for method in ("l1", "tv", "robust", "decompose"):
    for name, options in _SHAPES.items():
        CALLS[f"{method}, {name}"] = call(
            "series", method, *_GIVEN[method][0], weights=W, within=ITERATIVE, **options
        )
CALLS["l1, decreasing"] = call("frame", "l1", 0.7, monotone="decreasing", within=ITERATIVE)

for method, host in {"l1": "series", "tv": "series", "joint": "frame"}.items():
    for name, options in {
        "lam_ratio": {"lam_ratio": 0.3, "within": ITERATIVE if method == "joint" else EXACT},
        "max_knots": {"max_knots": 2, "within": SEARCHED},
        "budget": {"budget": 2.9, "within": ITERATIVE},
        "polish": {"lam": 1.3, "polish": True, "within": ITERATIVE},
        "reweight": {"lam": 1.3, "reweight": 2, "within": ITERATIVE},
    }.items():
        CALLS[f"{method} with {name}"] = call(host, method, **options)

# Breaks and slopes
_SEASONS = {"period": 4, "harmonics": 1, "noise": "white", "per": "2D", "within": STRUCTURE}
for method, own in {
    "breaks": {"max_breaks": 1, "loss": "squared"},
    "linear": {"loss": "huber"},
}.items():
    CALLS[f"{method} of a panel"] = call("long", method, **own, **_SEASONS, **_PANEL)
    CALLS[f"{method} along a dimension"] = call("dataarray", method, dim="date", within=STRUCTURE)
    CALLS[f"{method} across"] = call("across", method, axis=1, within=STRUCTURE)
    CALLS[f"{method} of logarithms"] = call(
        "positive", method, log=True, regressors=W, within=STRUCTURE
    )
CALLS["breaks by number"] = call(
    "series", "breaks", 1, kind="level", min_size=4, alpha=0.01, within=STRUCTURE, reads=SUMMARY
)

# Counts, logarithms, envelopes and windows
_LATER = READS["predict"][1] | {"full": True, "regressors": [0.5, 1.5]}
for method in ("l1", "tv", "decompose"):
    CALLS[f"{method} of counts"] = call(
        "series", method, 0.7, loss="poisson", exposure=W, per="1W", within=ITERATIVE
    )
for method in ("l1", "tv", "hp", "whittaker", "spline", "decompose", "joint"):
    CALLS[f"{method} of logarithms"] = call("positive", method, 0.7, log=True, within=ITERATIVE)
CALLS["robust of logarithms"] = call("positive", "robust", log=True, per="1W", within=STRUCTURE)
CALLS["path of logarithms"] = call("positive", "path", [2.3, 0.7], log=True)
CALLS["lam_max of logarithms"] = call("positive", "lam_max", log=True)
for method in ("hp", "whittaker"):
    CALLS[f"{method} huber"] = call("events", method, 3, loss="huber", delta=0.6, within=ITERATIVE)
    CALLS[f"{method} expectile"] = call("series", method, 3, loss="expectile", q=0.9)
for method in ("hp", "whittaker", "spline"):
    CALLS[f"{method} on a budget"] = call("series", method, budget=1.9, within=ITERATIVE)
for method in ("l1", "tv", "hp", "whittaker"):
    CALLS[f"{method} over days"] = call(
        "uneven", method, 0.7, one_sided=True, window="5D", min_periods=2
    )
CALLS["robust over days"] = call(
    "uneven", "robust", 0.43, 0.29, delta=1, one_sided=True, min_periods=2, within=STRUCTURE
)
CALLS["hp at another level"] = call("series", "hp", 30, boost="adf", alpha=0.9)
for name, value in {"lam_ratio": 0.1, "max_knots": 1}.items():
    CALLS[f"decompose by {name}"] = call("series", "decompose", within=SEARCHED, **{name: value})
CALLS["decompose with what is known"] = call(
    "events",
    "decompose",
    0.7,
    shifts_at=[DAYS[8]],
    regressors=W,
    penalty_weights=W,
    polish=True,
    within=ITERATIVE,
    reads={"whole": ("predict", _LATER)},
)

# Layouts
for method in ("l1", "tv", "hp", "whittaker", "spline", "decompose", "joint"):
    CALLS[f"{method} across"] = call("across", method, 0.7, axis=1, within=ITERATIVE)
CALLS["robust across"] = call("across", "robust", 0.43, 0.29, axis=1, within=STRUCTURE)
CALLS["path across"] = call("across", "path", [2.3, 0.7], axis=1)
CALLS["lam_max across"] = call("across", "lam_max", axis="columns")
CALLS["hp of months in parts"] = call("months in parts", "hp", time=["year", "month"])

# What is chosen from the data
for name, host, method, options in [
    *((method, "series", method, {}) for method in ("l1", "tv", "whittaker", "spline", "robust")),
    *((f"l1 by {lam}", "series", "l1", {"lam": lam}) for lam in ("cv", "gcv", "bic")),
    *((f"hp by {lam}", "series", "hp", {"lam": lam}) for lam in ("cv", "gcv", "bic", "reml")),
    ("l1 of a frame", "frame", "l1", {}),
    ("l1 of a cube", "dataarray", "l1", {}),
    ("huber", "series", "l1", {"lam": 0.7, "loss": "huber"}),
    ("lam2", "series", "robust", {"lam2": "cv"}),
    ("decompose", "events", "decompose", {"period": 3, "spikes": "auto", "shifts": "auto"}),
    ("joint", "frame", "joint", {}),
    ("spatial", "grid", "spatial", {}),
]:
    CALLS[f"automatic {name}"] = call(host, method, within=STRUCTURE, **options)

# Here the options are the Stream's, and a Series' values and dates are its updates.
STREAMS = {
    "stream of hp": call("list", "hp", lam=3.0),
    "stream of whittaker": call("gaps", "whittaker", lam=3.0, order=3),
    "stream of l1": call("uneven", "l1", window=5, lam=0.7, unit="1D"),
    "stream of tv": call("series", "tv", window=5, lam=0.7),
    "stream of robust": call("list", "robust", lam1=0.43, lam2=0.29, delta=0.91, within=ITERATIVE),
}


def directly(name, function, /, *args, **options):
    return function(*args, **options)


def results(step, use=directly):
    """What the call gives through `.trend`, and through `.trend.fit` if that has the method.

    Each public function is called through `use`, with its name in the record of signatures.
    """
    obj = HOSTS[step.host]()
    accessor = obj.trend if hasattr(obj, "trend") else use("trend", trendaccessor.trend, obj)
    routes = {".trend": accessor} | (
        {} if step.method == "lam_max" else {".trend.fit": accessor.fit}
    )
    return {
        route: use(f"{route}.{step.method}", getattr(own, step.method), *step.args, **step.options)
        for route, own in routes.items()
    }


def updates(step, use=directly):
    obj = HOSTS[step.host]()
    stream = use("Stream", trendaccessor.Stream, step.method, **step.options)
    rows = zip(obj, obj.index, strict=True) if isinstance(obj, pd.Series) else zip(obj)
    return [use("Stream.update", stream.update, *row) for row in rows]
