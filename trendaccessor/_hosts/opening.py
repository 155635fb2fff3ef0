"""Open a host along time, with the options that name some of its times."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats
from trendaccessor._hosts import declared
from trendaccessor._hosts.base import Host, Request
from trendaccessor._hosts.registry import spec_of
from trendaccessor._hosts.time.alike import rows_at
from trendaccessor._hosts.time.locate import as_labels, locate
from trendaccessor._hosts.time.stamps import decode
from trendaccessor._hosts.time.timeline import ignores_labels


def open_host(obj: object, request: Request, order: int = 0) -> Host:
    """A penalty weight belongs to the row at which a knot of that `order` would be reported."""
    return _finished(_with_penalty_weights(obj, request, order), request)


def open_joint(obj: object, across: object, request: Request) -> Host:
    return _finished(spec_of(obj).joint(obj, across, request), request)


def _finished(host: Host, request: Request) -> Host:
    for field in host.fields:
        field.link = request.link
    _note_unread_time(host, request)
    return host


def mark_shifts(host: Host, times: object) -> None:
    """Mark the first row of each series at or after each of the times."""
    timeline = host.timeline
    try:
        labels = as_labels(times)
        places = locate(timeline.ruler, labels)[1]
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"in shifts_at: {error}") from None
    positions, marks = timeline.rows.all_positions(), np.zeros(timeline.offsets[-1])
    found = np.zeros(len(labels), dtype=bool)
    for group, at in enumerate(places):
        start, stop = timeline.offsets[group : group + 2]
        rows = start + np.searchsorted(positions[start:stop], at - 1e-9)
        inside = (start < rows) & (rows < stop)
        marks[rows[inside]], found = 1, found | inside
    if not found.all():
        raise ValueError(
            f"shifts_at holds {labels[~found].tolist()[0]!r}, which has no data before it or none "
            "from it on; give times within the data"
        )
    for field in host.fields:
        each = np.broadcast_to(timeline.rows.unsort(marks), field.values.shape)
        field.inputs = replace(field.inputs, known_shifts=each)


def _note_unread_time(host: Host, request: Request) -> None:
    """Say so if the labels that `time=` names are not times, which leaves the rows in order."""
    stamps = host.timeline.stamps
    if request.time is None or stamps.kind != "row" or ignores_labels(request.unit):
        return
    labels = stamps.labels.dropna()
    if len(labels) and decode(labels, "time", chosen=True).kind == "row":
        what = "time" if labels.name is None else f"time={labels.name!r}"
        host.notes.append(
            f"The labels of {what}, such as {labels[:1].tolist()[0]!r}, cannot be read as dates or "
            "numbers, so the rows were fitted in their own order; convert them, or pass unit='row' "
            "if that order is right."
        )


def _with_penalty_weights(obj: object, request: Request, order: int) -> Host:
    given, read = request.inputs.penalty_weights, spec_of(obj).series
    if given is None:
        return read(obj, request)
    plain = isinstance(given, list | tuple | np.ndarray) and np.ndim(given) == 1
    by_time = isinstance(given, Mapping) and not hasattr(given, "data_vars")
    if plain or by_time or isinstance(given, pd.Series):
        host = read(obj, replace(request, inputs=replace(request.inputs, penalty_weights=None)))
        if plain or by_time or _names_some_times(host, given):
            if isinstance(given, np.ma.MaskedArray) and np.ma.is_masked(given):
                given = given.filled(1)
                host.notes.append(declared.took_for_missing("penalty_weights", 1))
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
        each = rows.unsort(np.arange(len(terms), dtype=np.intp))  # NaN at a row with no time
        return np.append(terms, 1)[np.nan_to_num(each, nan=-1).astype(np.intp)]
    raise ValueError(
        f"penalty_weights has {len(given)} values; give one for each of the {rows.count} rows, or "
        f"for one series one for each of its {rows.count - order} terms"
    )


def _by_time(host: Host, given: Mapping[Hashable, float] | pd.Series) -> Floats:
    """Penalty weights at some times, and 1 at the rest."""
    codes, times = pd.factorize(host.timeline.stamps.labels)
    keys, factors = zip(*given.items(), strict=True) if len(given) else ((), ())
    each = np.ones(len(times) + 1)
    for key, factor in zip(keys, _numbers(factors), strict=True):
        places = np.setdiff1d(codes[rows_at(host.timeline.ruler, key)], -1)
        if len(places) != 1:
            raise ValueError(
                f"penalty_weights has a factor at {key!r}, which is not one time of the data"
            )
        each[places] = factor
    return each[codes]
