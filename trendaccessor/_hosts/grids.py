"""Coupled series as grids: the axis across them, and the axes that wrap."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts.base import Request
from trendaccessor._hosts.coupled import CoupledHost
from trendaccessor._hosts.registry import spec_of
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.stamps import Stamps, decode
from trendaccessor._hosts.time.timeline import Timeline


def open_grids(obj: object, dims: object, request: Request) -> CoupledHost:
    host = spec_of(obj).spatial(obj, dims, request)
    if _are_ids(host.timeline):
        return spec_of(obj).spatial(obj, dims, replace(request, unit="row"))
    return host


def _repeats(timeline: Timeline) -> Indices:
    """The rows, in fitting order, that have the position of the row before."""
    later = np.flatnonzero(np.diff(timeline.rows.all_positions()) == 0) + 1
    return np.setdiff1d(later, timeline.offsets)


def _are_ids(timeline: Timeline) -> bool:
    """Labels in a rare spelling of dates are not an axis's dates if they repeat."""
    return timeline.stamps.written is not None and len(_repeats(timeline)) > 0


def timelines(host: CoupledHost) -> list[Timeline]:
    """Both axes, each read as time is: sorted, and in units of its typical step."""
    name, labels = host.axes()[0].name, host.axes()[0].labels
    first = Timeline(decode(labels, f"axis {name!r}", chosen=False), None)
    both = [Timeline(Stamps("row", labels), None) if _are_ids(first) else first, host.timeline]
    for axis, timeline in zip(host.axes(), both, strict=True):
        if len(later := _repeats(timeline)):
            raise ValueError(
                f"{axis.name!r} repeats the label {timeline.labels(later).tolist()[0]!r}, but a "
                "grid has each once; average or drop the repeats"
            )
    return both


def periods(host: CoupledHost, both: list[Timeline], periodic: object) -> list[Floats]:
    """Each axis's period in steps, for each of its groups; 0 if it does not wrap."""
    if not isinstance(periodic, Mapping):
        if isinstance(periodic, Iterable) and pd.api.types.is_list_like(periodic):
            periodic = dict.fromkeys(periodic)
        else:
            periodic = dict.fromkeys([] if periodic is None else [periodic])
    found = [np.zeros(len(timeline.offsets) - 1) for timeline in both]
    for name, period in periodic.items():
        axis = _axis_named(host, name)
        found[axis] = _period(both[axis], name, period)
    return found


def _axis_named(host: CoupledHost, wanted: Hashable) -> int:
    for place, axis in enumerate(host.axes()):
        known = axis.name, axis.labels.name, axis.number
        if not isinstance(wanted, bool | None) and wanted in known:
            return place
    names = [axis.name for axis in host.axes()]
    raise ValueError(f"periodic names {wanted!r}, not an axis of the grid; pick among {names}")


def _period(timeline: Timeline, name: Hashable, period: object) -> Floats:
    positions, offsets = np.append(timeline.rows.all_positions(), 0), timeline.offsets
    spans = np.where(np.diff(offsets) > 0, positions[offsets[1:] - 1] - positions[offsets[:-1]], 0)
    if period is None:
        return spans + 1
    steps = timeline.ruler.steps_in(durations.parse(period, "periodic"), "periodic")
    if (steps <= spans + 1e-6).any():
        raise ValueError(
            f"{name!r} spans its whole period of {period!r}; give the true period, and drop a "
            "last label that repeats the first"
        )
    return np.nan_to_num(steps)
