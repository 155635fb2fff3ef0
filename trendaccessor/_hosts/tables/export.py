"""A fit of a table as one frame or one Dataset."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trendaccessor._core.types import Table
from trendaccessor._hosts.tables.groups import Groups
from trendaccessor._hosts.time.stamps import for_xarray
from trendaccessor._hosts.time.timeline import Timeline

if TYPE_CHECKING:
    import xarray as xr


def to_frame(components: dict[str, Table], chosen: list[int] | None) -> pd.DataFrame:
    """A column for each component; for a frame, its value columns under each, after its labels."""
    observed = components["observed"]
    if chosen is not None:
        rest = np.setdiff1d(np.arange(observed.shape[1]), chosen)
        components = {name: part.iloc[:, chosen] for name, part in components.items()}
        if len(rest):
            components = {"labels": observed.iloc[:, rest], **components}
    frame = pd.concat({name: c.reset_index(drop=True) for name, c in components.items()}, axis=1)
    frame.index = observed.index.view()
    return frame


def _storable(labels: pd.Index) -> np.ndarray:
    """Labels in a type that netCDF can hold."""
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if getattr(labels, "tz", None) is not None:
        labels = labels.tz_convert(None)
    array = np.asarray(for_xarray(labels).to_flat_index())
    if array.dtype != object or any(hasattr(label, "calendar") for label in array[:1]):
        return array
    return np.array([str(label) for label in array], dtype=str)


def to_dataset(
    components: dict[str, Table],
    diagnostics: Mapping[str, object],
    chosen: list[int] | None,
    timeline: Timeline,
    groups: Groups | None,
) -> "xr.Dataset":
    """Components over (group, time, column). If times repeat, over (row, column) instead."""
    try:
        import xarray as xr
    except ImportError as error:
        raise ImportError("to_dataset needs xarray; run `pip install xarray`") from error

    taken = {*components, *diagnostics}

    def free(name: Hashable, default: str) -> str:
        name = default if name is None else str(name)
        while name in taken:
            name += "_key"
        taken.add(name)
        return name

    coords: dict[str, np.ndarray | tuple[list[str], np.ndarray]] = {}
    group_dims, column_dims = [], []
    if groups is not None:
        keys = groups.columns(np.arange(groups.count))
        group_dims = [free(keys[0][0] if len(keys) == 1 else None, "group")]
        for name, labels in keys:
            coords[free(name, "") if keys[1:] else group_dims[0]] = group_dims, _storable(labels)
    if chosen is not None:
        columns = components["observed"].columns[chosen]
        column_dims = [free(columns.name, "column")]
        coords[column_dims[0]] = _storable(columns)

    fitted = np.arange(timeline.offsets[-1])
    group, labels = timeline.group_of(fitted), timeline.labels(fitted)
    time = free(labels.name, "time")
    place, times = pd.factorize(labels, sort=timeline.stamps.kind != "row", use_na_sentinel=False)
    if pd.Index(group * len(times) + place).is_unique:
        dims, coords[time] = [*group_dims, time], _storable(times)
        where = (group, place)[1 - len(group_dims) :]
        shape = (len(timeline.offsets) - 1, len(times))[1 - len(group_dims) :]
    else:
        dims, where, shape = [free(None, "row")], (fitted,), (len(fitted),)
        coords[time] = dims, _storable(labels)
        if group_dims:
            coords[free(None, f"{group_dims[0]}_number")] = dims, group

    variables = {}
    for name, part in components.items():
        rows = timeline.rows.sort((part if chosen is None else part.iloc[:, chosen]).to_numpy().T).T
        array = np.full(shape + rows.shape[1:], np.nan, rows.dtype)
        array[where] = rows
        variables[name] = [*dims, *column_dims], array
    for name, each in diagnostics.items():
        variables[name] = [*group_dims, *column_dims], np.asarray(each)
    return xr.Dataset(variables, coords)
