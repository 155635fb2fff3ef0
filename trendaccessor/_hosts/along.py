"""Options with a value for each row: factors on the penalty, and regressors."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from trendaccessor._hosts import open_host
from trendaccessor._hosts.base import Host, Options

_FACTORS = "penalty_weights"


def open_with_factors(obj: Any, options: Options, factors: Any, order: int) -> Host:
    """A factor belongs to the row at which its knot would be reported."""
    if factors is None:
        return open_host(obj, options)
    plain = isinstance(factors, list | tuple | np.ndarray) and np.ndim(factors) == 1
    by_time = isinstance(factors, Mapping) and not hasattr(factors, "data_vars")
    if plain or by_time or isinstance(factors, pd.Series):
        host = open_host(obj, options)
        if plain or by_time or _names_some_times(host, factors):
            each = _by_place(host, factors, order) if plain else _by_time(host, factors)
            for field in host.fields:
                field.factors = np.broadcast_to(each, field.values.shape)
            return host
    host = open_host(obj, options, {_FACTORS: factors})
    for field in host.fields:
        (field.factors,), field.regressors = field.regressors, ()
    return host


def _names_some_times(host: Host, factors: pd.Series) -> bool:
    """A Series that is shorter than the data is read like a dict, unless it is over other keys."""
    keys = [name for name, _ in host.keys(0, np.zeros(0, np.intp), np.zeros(0, np.intp))]
    return len(factors) < host.timeline.rows.count and factors.index.name not in keys


def _numbers(factors: Any) -> Any:
    array = np.asarray(factors)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{_FACTORS} must hold numbers, not {array.dtype} values")
    return array.astype(np.float64)


def _by_place(host: Host, factors: Any, order: int) -> Any:
    """One for each row; or, for one group, one for each term of the penalty in time order."""
    rows, factors = host.timeline.rows, _numbers(factors)
    if len(factors) == rows.count:
        return factors
    if len(rows.offsets) == 2 and len(factors) == rows.offsets[-1] - order:
        terms = np.pad(factors, ((order + 1) // 2, order // 2), constant_values=1)
        each = rows.unsort(np.arange(len(terms)))  # NaN at a row with no time
        return np.append(terms, 1)[np.nan_to_num(each, nan=-1).astype(np.intp)]
    raise ValueError(
        f"{_FACTORS} has {len(factors)} values; give one for each of the {rows.count} rows, or for "
        f"one series one for each of its {rows.count - order} terms"
    )


def _by_time(host: Host, factors: Any) -> Any:
    """Factors at some times, and 1 at the rest."""
    stamps = host.timeline.stamps
    factors = pd.Series(factors, dtype=None if len(factors) else float)
    as_written = stamps.written is not None and factors.index.isin(stamps.written).all()
    codes, times = pd.factorize(stamps.written if as_written else stamps.labels)
    each = np.ones(len(times) + 1)
    for time, factor in zip(factors.index, _numbers(factors), strict=True):
        try:
            place = np.arange(len(times))[times.get_loc(time)]
        except (KeyError, TypeError):
            place = np.zeros(0)
        if np.size(place) != 1:
            raise ValueError(
                f"{_FACTORS} has a factor at {time!r}, which is not one time of the data"
            )
        each[place] = factor
    return each[codes]


def named_regressors(regressors: Any) -> dict[Hashable, Any]:
    """Each regressor by name: column names stay as they are, for the host to look up."""
    if regressors is None:
        return {}
    pairs = _regressor_pairs(regressors)
    if len(named := dict(pairs)) < len(pairs):
        raise ValueError("regressors has repeated names; rename them, or give each once")
    return named


def _regressor_pairs(regressors: Any) -> list[tuple[Hashable, Any]]:
    if isinstance(regressors, pd.DataFrame | Mapping):
        return list(regressors.items())
    columns = regressors if isinstance(regressors, list | tuple) else [regressors]
    if all(isinstance(column, str) or hasattr(column, "name") for column in columns):
        names = [column if isinstance(column, str) else column.name for column in columns]
        return [(f"x{i}" if n is None else n, columns[i]) for i, n in enumerate(names)]
    array = np.asarray(regressors)
    if array.ndim not in (1, 2):
        raise TypeError("regressors must be column names, a frame, or a (rows, columns) array")
    return [(f"x{i}", column) for i, column in enumerate(np.atleast_2d(array.T))]
