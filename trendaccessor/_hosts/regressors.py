"""The forms in which regressors can be given, and the indicators of categorical ones."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from trendaccessor._core.types import PerRow
from trendaccessor._hosts import masks
from trendaccessor._hosts.base import Request
from trendaccessor._hosts.tables.align import shape_of
from trendaccessor._hosts.tables.groupby import frame_behind
from trendaccessor._hosts.tables.values import numbers_of
from trendaccessor._models.terms import Source

if TYPE_CHECKING:
    import xarray as xr


def _named(regressors: PerRow, obj: object) -> dict[Hashable, PerRow]:
    """Each regressor by name: labels of `obj`'s columns stay as they are, for the host."""
    if regressors is None:
        return {}
    pairs = _column_labels(regressors, obj) or _regressor_pairs(regressors)
    if len(named := dict(pairs)) < len(pairs):
        raise ValueError("regressors has repeated names; rename them, or give each once")
    return named


def _column_labels(regressors: PerRow, obj: object) -> list[tuple[Hashable, PerRow]]:
    """Labels of any type, if each is a different column's and some column is left to fit."""
    if not isinstance(obj, pd.DataFrame | DataFrameGroupBy | SeriesGroupBy):
        return []
    listed: list[Hashable] = (
        list(regressors) if isinstance(regressors, list | tuple) else [cast(Hashable, regressors)]
    )
    if not all(map(pd.api.types.is_hashable, listed)):
        return []
    frame = obj if isinstance(obj, pd.DataFrame) else frame_behind(obj)
    columns = set(() if frame is None else frame.columns)
    if isinstance(regressors, tuple) and regressors in columns:
        listed = [regressors]
    named = len(set(listed)) == len(listed) and set(listed) < columns
    return [(label, label) for label in listed] if named else []


def _regressor_pairs(regressors: PerRow) -> list[tuple[Hashable, PerRow]]:
    if isinstance(regressors, pd.DataFrame | Mapping):
        if hasattr(regressors, "data_vars"):
            from trendaccessor._hosts.cubes.variables import with_marks_of

            dataset = cast("xr.Dataset", regressors)
            return [(name, with_marks_of(dataset, each)) for name, each in dataset.items()]
        return list(regressors.items())
    columns = regressors if isinstance(regressors, list | tuple) else [regressors]
    if all(isinstance(column, str) or hasattr(column, "name") for column in columns):
        names = [
            column if isinstance(column, str) else getattr(column, "name", None)
            for column in columns
        ]
        return [(f"x{i}" if n is None else n, columns[i]) for i, n in enumerate(names)]
    if isinstance(regressors, pd.Categorical):
        return [("x0", regressors)]
    array = masks.unmasked(regressors)
    if array.ndim not in (1, 2):
        raise TypeError("regressors must be column names, a frame, or a (rows, columns) array")
    return [(f"x{i}", column) for i, column in enumerate(np.atleast_2d(array.T))]


def _looked_up(value: PerRow, obj: object) -> PerRow:
    """The column, level or variable that a label names, or else the value itself."""
    if isinstance(obj, DataFrameGroupBy | SeriesGroupBy):
        obj = obj.obj if (frame := frame_behind(obj)) is None else frame
    if not pd.api.types.is_hashable(value):
        return value
    if isinstance(obj, pd.DataFrame) and value in obj.columns:
        return obj[value]
    if isinstance(obj, pd.DataFrame | pd.Series):
        return obj.index.get_level_values(value) if value in obj.index.names else value
    known = value in getattr(obj, "coords", ()) or value in getattr(obj, "data_vars", ())
    return cast("xr.Dataset", obj)[cast(Hashable, value)] if known else value


def _flat(column: PerRow) -> pd.Series:
    own = isinstance(column, pd.Series | pd.Index | pd.api.extensions.ExtensionArray)
    return pd.Series(column if own else np.asarray(column).ravel())


def _levels(column: PerRow, name: Hashable) -> tuple[Hashable, ...] | None:
    """Those of a categorical, or of text that is not numbers. None for any other column."""
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, pd.CategoricalDtype):
        return tuple(_flat(column).cat.remove_unused_categories().cat.categories)
    if dtype is None or dtype.kind not in "OUT":
        return None
    flat = _flat(column)
    if pd.api.types.infer_dtype(flat) not in ("string", "boolean"):
        return None
    if numbers_of(flat, f"regressor {name!r}", {}) is not None:
        return None
    levels = tuple(sorted(flat.dropna().unique()))
    if len(levels) > max(len(flat) / 2, 2):
        raise ValueError(
            f"regressor {name!r} is text with {len(levels)} different values in {len(flat)} rows, "
            "too many for categories; convert it to numbers, or drop it"
        )
    return levels


def _indicators(column: PerRow, source: Source) -> dict[Hashable, PerRow]:
    """One for each level but the first, with the column's labels. A missing level is NaN."""
    assert source.levels is not None
    flat = _flat(column).astype(object)
    codes = pd.Index(source.levels, dtype=object, tupleize_cols=False).get_indexer(flat)
    if (unknown := (codes < 0) & flat.notna()).any():
        raise ValueError(
            f"regressor {source.name!r} holds {flat[unknown].iloc[0]!r}, which the fit has not "
            f"seen; use one of {list(source.levels)}"
        )
    each: dict[Hashable, PerRow] = {}
    for code, level in enumerate(source.levels[1:], 1):
        values = np.where(codes < 0, np.nan, codes == code).reshape(shape_of(column))
        if isinstance(column, pd.Series):
            each[f"{source.name}[{level}]"] = pd.Series(values, column.index)
        elif hasattr(column, "dims"):
            own = cast("xr.DataArray", column)
            each[f"{source.name}[{level}]"] = type(own)(values, own.coords, own.dims)
        else:
            each[f"{source.name}[{level}]"] = values
    return each


def with_regressors(
    request: Request, regressors: PerRow, obj: object
) -> tuple[Request, tuple[Source, ...]]:
    """The request with a column for each coefficient, and what they were made from."""
    columns: list[tuple[Hashable, PerRow]] = []
    sources = []
    for name, value in _named(regressors, obj).items():
        column = _looked_up(value, obj)
        sources.append(source := Source(name, _levels(column, name)))
        columns += [(name, value)] if source.levels is None else _indicators(column, source).items()
    names, values = zip(*columns, strict=True) if columns else ((), ())
    if len(set(names)) < len(names):
        raise ValueError("regressors has a name that is also a category's; rename it")
    inputs = replace(request.inputs, regressors=values, regressor_names=names)
    return replace(request, inputs=inputs), tuple(sources)


def columns_like(regressors: PerRow, sources: Sequence[Source]) -> dict[Hashable, PerRow]:
    """New values of a fit's regressors, as a column for each coefficient. Others are ignored."""
    names, given = [source.name for source in sources], _named(regressors, None)
    if given and not names:
        raise ValueError("regressors= was given, but the fit has none; drop it")
    if list(given) == [f"x{k}" for k in range(len(names))]:  # They came without names.
        given = dict(zip(names, given.values(), strict=True))
    if missing := [name for name in names if name not in given]:
        raise ValueError(
            f"predict(full=True) needs the regressors {missing} at those times; give them as "
            "regressors=, in a frame or a dict"
        )
    columns: dict[Hashable, PerRow] = {}
    for source in sources:
        value = given[source.name]
        columns |= {source.name: value} if source.levels is None else _indicators(value, source)
    return columns
