"""Which dimension is time, and which labels are its times."""

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from trendaccessor import _checks
from trendaccessor._core.types import Cube, PerRow
from trendaccessor._hosts.cubes import axes
from trendaccessor._hosts.time.calendars import DATE_FIELDS
from trendaccessor._hosts.time.stamps import Stamps, as_index, decode, for_xarray, is_date_like
from trendaccessor._hosts.time.timeline import Timeline, ignores_labels
from trendaccessor._hosts.time.years import hint_of

_TIME_NAME = re.compile(r"time|date|year|month|week|day|doy|hour|lead", re.IGNORECASE)


def find_dim(obj: Cube, dim: Hashable | None, time: PerRow) -> Hashable:
    dims = list(obj.dims)
    if dim is not None:
        if not pd.api.types.is_hashable(dim) or dim not in dims:
            raise ValueError(f"dim={dim!r} is not a dimension; pick one of {dims}")
        return dim
    if time is not None and (found := _time_array(obj, time)) is not None:
        return found.dims[0]
    if len(dims) == 1:
        return dims[0]
    dated = [d for d in dims if is_time_like(obj, d)]
    # A lead time beside the dates is a duration, not the time.
    dated = [d for d in dated if obj[d].dtype.kind != "m"] or dated
    dated = dated or [d for d in dims if any(name in obj.coords for name in _dates_along(obj, d))]
    dated = dated or [d for d in dims if d in obj.coords and hint_of(d) == "year"]
    if len(dated) != 1:
        raise ValueError(f"cannot tell which dimension is time; pass dim=, one of {dims}")
    return dated[0]


def is_time_like(obj: Cube, dim: Hashable) -> bool:
    if str(dim).lower() == "time":
        return True
    if dim not in obj.coords:
        return False
    return _declares_time(obj[dim]) or is_date_like(axes.labels_of(obj[dim]))


def _declares_time(array: xr.DataArray) -> bool:
    return array.attrs.get("axis") == "T" or array.attrs.get("standard_name") == "time"


def _time_array(obj: Cube, time: object) -> xr.DataArray | None:
    if isinstance(time, xr.DataArray):
        array = time
    elif pd.api.types.is_list_like(time):
        return None
    elif time in obj.coords or time in getattr(obj, "data_vars", ()):
        array = obj[time]
    else:
        raise ValueError(f"time={time!r} is not a coordinate; pick among {list(obj.coords)}")
    if array.ndim != 1 or array.dims[0] not in obj.dims:
        raise ValueError(f"time must lie along one of {list(obj.dims)}, not along {array.dims}")
    return array


def time_labels(obj: Cube, dim: Hashable, time: PerRow) -> pd.Index | None:
    """The labels that are time, or None for row order."""
    if time is None:
        if dim not in obj.coords:
            return None
        if isinstance(labels := axes.labels_of(obj[dim]), pd.MultiIndex):
            raise ValueError(f"{dim!r} is stacked; unstack it, or name its time level with time=")
        return labels
    array = _time_array(obj, time)
    if array is None:
        return as_index(axes.along(time, obj, dim, "time"))
    if array.dims != (dim,):
        raise ValueError(f"time lies along {array.dims[0]!r}, which clashes with dim={dim!r}")
    return axes.labels_of(axes.aligned(array, obj, "time"))


def read_stamps(obj: Cube, dim: Hashable, time: PerRow, unit: object) -> Stamps:
    labels = time_labels(obj, dim, time)
    if labels is None or ignores_labels(unit):
        return Stamps("row", axes.index_of(obj, dim) if labels is None else labels)
    return decode(labels, f"coordinate {labels.name!r}", chosen=True)


def auxiliary(obj: Cube, dim: Hashable, own: Stamps, unit: object, notes: list[str]) -> Stamps:
    """Dates in another coordinate along `dim`, if its own labels only tell the rows apart."""
    if ignores_labels(unit) or _checks.is_number(unit) or not _only_numbers_rows(obj, dim, own):
        return own
    found = _dates_along(obj, dim)
    coords = [name for name in found if name in obj.coords]
    for names in (
        coords,
        [name for name in coords if _declares_time(obj[name])],
        [name for name in coords if str(name).lower() == "time"],
    ):
        if len(names) == 1:
            # As with any dates that were guessed, numbers go on counting steps.
            return replace(found[names[0]], written=own.labels)
    lines = [Timeline(stamps, None).rows for stamps in found.values()]
    if any(rows.order is not None or rows.positions is not None for rows in lines):
        notes.append(
            f"The dates in {' and '.join(map(repr, found))} were not taken as the time of {dim!r}; "
            f"pass time={next(iter(found))!r} to use them, or unit='row' to keep the row order."
        )
    return own


def _only_numbers_rows(obj: Cube, dim: Hashable, own: Stamps) -> bool:
    if own.kind == "row":
        return True
    if own.kind != "number" or own.labels.dtype.kind not in "iu" or "units" in obj[dim].attrs:
        return False
    from_zero = np.array_equal(own.ticks, np.arange(len(own.ticks)))
    return from_zero or not _TIME_NAME.search(str(dim))


def _dates_along(obj: Cube, dim: Hashable) -> dict[Hashable, Stamps]:
    """Each variable that holds more than one date, and lies along `dim` alone."""
    found = {}
    for name, variable in (obj if isinstance(obj, xr.Dataset) else obj.coords).variables.items():
        if name == dim or variable.dims != (dim,) or variable.dtype.kind not in "MOU":
            continue
        if variable.chunks is not None and name not in obj.coords:
            continue  # data are not computed on the chance that they are dates
        labels = axes.labels_of(obj[name])
        with suppress(TypeError, ValueError):
            if is_date_like(labels) and labels.nunique() > 1:
                found[name] = decode(labels, f"coordinate {name!r}", chosen=True)
    return {name: stamps for name, stamps in found.items() if stamps.kind == "date"}


def as_coordinate(labels: pd.Index, fitted: pd.Index) -> pd.Index:
    """New times that `sel` can search. It needs cftime dates of the fitted ones' own class."""
    if labels.dtype != object or not len(labels) or not hasattr(labels[0], "calendar"):
        return for_xarray(labels)
    like = fitted.dropna()[0]
    fields = ({name: getattr(date, name) for name in DATE_FIELDS} for date in labels)
    return xr.CFTimeIndex([like.replace(**each) for each in fields])
