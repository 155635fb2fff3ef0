"""Open a host along time, with penalty weights in any of the forms that they can take."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats
from trendaccessor._hosts.base import Host, Request
from trendaccessor._hosts.registry import spec_of


def open_host(obj: object, request: Request, order: int = 0) -> Host:
    """A penalty weight belongs to the row at which a knot of that `order` would be reported."""
    given, read = request.inputs.penalty_weights, spec_of(obj).series
    if given is None:
        return read(obj, request)
    plain = isinstance(given, list | tuple | np.ndarray) and np.ndim(given) == 1
    by_time = isinstance(given, Mapping) and not hasattr(given, "data_vars")
    if plain or by_time or isinstance(given, pd.Series):
        host = read(obj, replace(request, inputs=replace(request.inputs, penalty_weights=None)))
        if plain or by_time or _names_some_times(host, given):
            each = _by_place(host, _numbers(given), order) if plain else _by_time(host, given)
            for field in host.fields:
                spread = np.broadcast_to(each, field.values.shape)
                field.inputs = replace(field.inputs, penalty_weights=spread)
            return host
    return read(obj, request)


def _names_some_times(host: Host, given: pd.Series) -> bool:
    """A Series that is shorter than the data is read like a dict, unless it is over other keys."""
    keys = [name for name, _ in host.keys(0, np.zeros(0, np.intp), np.zeros(0, np.intp))]
    return len(given) < host.timeline.rows.count and given.index.name not in keys


def _numbers(given: object) -> Floats:
    array = np.asarray(given)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"penalty_weights must hold numbers, not {array.dtype} values")
    return array.astype(np.float64)


def _by_place(host: Host, given: Floats, order: int) -> Floats:
    """One for each row; or, for one group, one for each term of the penalty in time order."""
    rows = host.timeline.rows
    if len(given) == rows.count:
        return given
    if len(rows.offsets) == 2 and len(given) == rows.offsets[-1] - order:
        terms = np.pad(given, ((order + 1) // 2, order // 2), constant_values=1)
        each = rows.unsort(np.arange(len(terms)))  # NaN at a row with no time
        return np.append(terms, 1)[np.nan_to_num(each, nan=-1).astype(np.intp)]
    raise ValueError(
        f"penalty_weights has {len(given)} values; give one for each of the {rows.count} rows, or "
        f"for one series one for each of its {rows.count - order} terms"
    )


def _by_time(host: Host, given: Mapping[Hashable, float] | pd.Series) -> Floats:
    """Penalty weights at some times, and 1 at the rest."""
    stamps = host.timeline.stamps
    given = pd.Series(given, dtype=None if len(given) else float)
    as_written = stamps.written is not None and given.index.isin(stamps.written).all()
    codes, times = pd.factorize(stamps.written if as_written else stamps.labels)
    each = np.ones(len(times) + 1)
    for time, factor in zip(given.index, _numbers(given), strict=True):
        try:
            place = np.arange(len(times))[times.get_loc(time)]
        except (KeyError, TypeError):
            place = np.zeros(0)
        if np.size(place) != 1:
            raise ValueError(
                f"penalty_weights has a factor at {time!r}, which is not one time of the data"
            )
        each[place] = factor
    return each[codes]
