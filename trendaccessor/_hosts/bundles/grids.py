"""Bundles as grids: the second axis of each, and the axes that wrap."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from trendaccessor._batch import Floats, Indices
from trendaccessor._hosts import host_class
from trendaccessor._hosts.arrays import ArrayHost
from trendaccessor._hosts.base import Options
from trendaccessor._hosts.bundles import open_bundles
from trendaccessor._hosts.bundles.base import BundleHost
from trendaccessor._hosts.bundles.tables import TableBundles
from trendaccessor._hosts.tables.host import TableHost
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.stamps import Stamps, decode
from trendaccessor._hosts.time.timeline import Timeline


def open_grids(obj: Any, dims: Any, options: Options) -> BundleHost:
    host = _open(obj, dims, options)
    if _are_ids(host.timeline):
        return _open(obj, dims, options | Options(unit="row"))
    return host


def _repeats(timeline: Timeline) -> Indices:
    """The rows, in fitting order, that have the position of the row before."""
    later = np.flatnonzero(np.diff(timeline.rows.all_positions()) == 0) + 1
    return np.setdiff1d(later, timeline.offsets)


def _are_ids(timeline: Timeline) -> bool:
    """Labels in a rare spelling of dates are not an axis's dates if they repeat."""
    return timeline.stamps.written is not None and len(_repeats(timeline)) > 0


def _open(obj: Any, dims: Any, options: Options) -> BundleHost:
    if host_class(obj) not in (TableHost, ArrayHost):
        from trendaccessor._hosts.bundles.cubes import CubeGrids

        return CubeGrids(obj, dims, options)
    if dims is not None:
        raise TypeError("dims= is for xarray objects; a frame or an array is one grid already")
    host = open_bundles(obj, None, options)
    assert isinstance(host, TableBundles)
    if host.columns is None or (isinstance(host, ArrayHost) and len(host.cells) > 1):
        raise ValueError(
            "spatial needs two axes: a frame, a 2-D array, or a DataArray with dims=; a Series "
            "over two index levels becomes a frame with unstack()"
        )
    return host


def timelines(host: BundleHost) -> list[Timeline]:
    """Both axes, each read as time is: sorted, and in units of its typical step."""
    (name, labels), _ = host.axes()
    first = Timeline(decode(labels, f"axis {name!r}", chosen=False), None)
    both = [Timeline(Stamps("row", labels), None) if _are_ids(first) else first, host.timeline]
    for (name, _), timeline in zip(host.axes(), both, strict=True):
        if len(later := _repeats(timeline)):
            raise ValueError(
                f"{name!r} repeats the label {timeline.labels(later).tolist()[0]!r}, but a grid "
                "has each once; average or drop the repeats"
            )
    return both


def periods(host: BundleHost, both: list[Timeline], periodic: Any) -> Floats:
    """The period in steps of the first axis, then of the second for each group; 0 if none."""
    if not isinstance(periodic, Mapping):
        names = periodic if pd.api.types.is_list_like(periodic) else [periodic]
        periodic = dict.fromkeys([] if periodic is None else names)
    found = [np.zeros(len(timeline.offsets) - 1) for timeline in both]
    for name, period in periodic.items():
        axis = _axis_named(host, name)
        found[axis] = _period(both[axis], name, period)
    return np.concatenate(found)


def _axis_named(host: BundleHost, wanted: Hashable) -> int:
    axes = host.axes()
    for axis, (name, labels) in enumerate(axes):
        number = [1 - axis] if isinstance(host, TableBundles) else []
        if not isinstance(wanted, bool | None) and wanted in (name, labels.name, *number):
            return axis
    names = [name for name, _ in axes]
    raise ValueError(f"periodic names {wanted!r}, not an axis of the grid; pick among {names}")


def _period(timeline: Timeline, name: Hashable, period: Any) -> Floats:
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
