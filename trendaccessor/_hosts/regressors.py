"""The forms in which regressors can be given."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from trendaccessor._core.types import PerRow
from trendaccessor._hosts import masks
from trendaccessor._hosts.base import Request
from trendaccessor._hosts.tables.groupby import columns_behind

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
    columns = set(obj.columns if isinstance(obj, pd.DataFrame) else columns_behind(obj))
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
    array = masks.unmasked(regressors)
    if array.ndim not in (1, 2):
        raise TypeError("regressors must be column names, a frame, or a (rows, columns) array")
    return [(f"x{i}", column) for i, column in enumerate(np.atleast_2d(array.T))]


def with_regressors(request: Request, regressors: PerRow, obj: object) -> Request:
    columns = _named(regressors, obj)
    inputs = replace(
        request.inputs, regressors=tuple(columns.values()), regressor_names=tuple(columns)
    )
    return replace(request, inputs=inputs)
