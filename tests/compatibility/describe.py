"""Signatures and results as plain data, alike on every version of pandas, NumPy and xarray."""

import inspect
import math
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from compatibility import program
from matplotlib.figure import Figure

import trendaccessor

TABLES = ("knots", "segments", "scores")  # whose rows depend on the lam
SOLVERS_OWN = ("iterations", "gap")  # whose values may change when a solver is tuned


def public(obj):
    return [name for name in dir(obj) if not name.startswith("_")]


def parameters(function):
    """[name, kind] for each, followed by the default if it has one."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    """Each public name: its parameters, or "attribute"."""
    accessor = pd.Series(program.A).trend
    owners = {
        ".trend": accessor,
        ".trend.fit": accessor.fit,
        "Fit": accessor.fit.l1(1),
        "Path": accessor.path([1]),
        "Stream": trendaccessor.Stream("hp", lam=1),
    }
    found = {name: parameters(getattr(trendaccessor, name)) for name in ("trend", "Stream")}
    found |= {f"trendaccessor.{name}": "attribute" for name in trendaccessor.__all__}
    for owner, obj in owners.items():
        for name in public(obj):
            member = getattr(obj, name)
            found[f"{owner}.{name}"] = parameters(member) if callable(member) else "attribute"
    return found


def dtype_name(dtype):
    """Without the resolution of times, or the storage of text."""
    if dtype.kind in "mM":
        return f"datetime {getattr(dtype, 'tz', 'naive')}" if dtype.kind == "M" else "timedelta"
    return "object" if dtype.kind == "U" or str(dtype) in ("str", "string") else str(dtype)


def plain(value):
    if isinstance(value, tuple | list):
        return [plain(each) for each in value]
    if value is pd.NaT or value is pd.NA:
        return str(value)
    if isinstance(value, np.datetime64 | pd.Timestamp):
        return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
    if isinstance(value, np.timedelta64 | pd.Timedelta):
        return f"{pd.Timedelta(value).total_seconds():g} s"
    if isinstance(value, pd.DateOffset):
        return f"{value.n} {type(value).__name__} {value.kwds}"
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def labels(index, rows=True):
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    out = {"names": plain(list(index.names)), "dtypes": [dtype_name(own.dtype) for own in levels]}
    return out | ({"levels": [plain(list(own)) for own in levels]} if rows else {})


def cells(array, values):
    flat = array if isinstance(array, pd.Series) else np.asarray(array).ravel()
    return [dtype_name(array.dtype), *([plain(list(flat))] if values else [])]


def describe(obj, values=True, rows=True, loose=()):
    """Its type, labels and values. `loose` names variables whose values are left out."""
    if obj is None:
        return None
    if isinstance(obj, tuple):
        return [describe(each, values) for each in obj]
    if isinstance(obj, dict):
        return {"dict": {repr(plain(key)): describe(each, values) for key, each in obj.items()}}
    if isinstance(obj, pd.Series):
        return {"Series": [plain(obj.name), labels(obj.index, rows), cells(obj, values)]}
    if isinstance(obj, pd.DataFrame):
        columns = {column_name(key): cells(each, values) for key, each in obj.items()}
        axes = [labels(obj.index, rows), plain(list(obj.columns.names))]
        return {"DataFrame": axes, "columns": columns}
    if isinstance(obj, xr.DataArray):
        return {"DataArray": [plain(obj.name), coordinates(obj), *variable(obj.variable, values)]}
    if isinstance(obj, xr.Dataset):
        own = {
            str(name): variable(
                obj.variables[name], values and str(name).split("_")[-1] not in loose
            )
            for name in obj.data_vars
        }
        return {"Dataset": coordinates(obj), "columns": own}
    if isinstance(obj, np.ndarray):
        return {"ndarray": [list(obj.shape), cells(obj, values)]}
    if isinstance(obj, Figure):
        return "Figure"
    kind = f"numpy {obj.dtype.kind}" if isinstance(obj, np.generic) else type(obj).__name__
    return [kind, plain(obj)] if values else kind


def column_name(key):
    """The repr of a label, with a number, such as a path's lam, to six digits."""
    if isinstance(key, tuple):
        return ", ".join(map(column_name, key))
    return f"{key:#.6g}" if isinstance(key, float) else repr(plain(key))


def variable(own, values):
    head = {"dims": plain(own.dims), "lazy": own.chunks is not None, "attrs": dict(own.attrs)}
    return [head, cells(own, values)]


def coordinates(obj):
    return {str(name): variable(own.variable, True) for name, own in obj.coords.items()}


def members(result, step, use):
    """Every attribute of a Fit or a Path, and what its methods return."""
    owner = "Fit" if isinstance(result, trendaccessor.Fit) else "Path"
    found = {name: getattr(result, name) for name in public(result)}
    methods = {name: found.pop(name) for name in list(found) if callable(found[name])}
    for name, (method, options) in (program.READS | step.reads).items():
        try:
            if method in methods:
                found[name] = use(f"{owner}.{method}", methods[method], **options)
        except TypeError:
            # Not defined for this model. If it was in a release, the record will miss it.
            continue
    return owner, found


def describe_result(result, step, use):
    given = step.tolerance is not program.STRUCTURE
    if step.method != "path" and not isinstance(result, trendaccessor.Fit):
        return describe(result, given)
    owner, found = members(result, step, use)
    # A surface's dof is estimated with random signs.
    loose = (*SOLVERS_OWN, "dof") if step.method == "spatial" else SOLVERS_OWN
    described = {
        name: describe(
            value,
            (given and name not in loose) or name == "converged",
            given or name not in TABLES,
            loose,
        )
        for name, value in found.items()
        if value is not None
    }
    return {owner: described, "None": {name: True for name in found if found[name] is None}}


def outcome(name, use=program.directly):
    """All that the call of this name gives. Only a choice made from the data may draw a remark."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        if name in program.STREAMS:
            return [describe(each) for each in program.updates(program.STREAMS[name], use)]
        step = program.CALLS[name]
        if step.tolerance is program.STRUCTURE:
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", trendaccessor.ConvergenceWarning)
        routes = program.results(step, use)
        return {route: describe_result(result, step, use) for route, result in routes.items()}
