"""A fit of a table as one frame or one Dataset."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trendaccessor._core.types import Table
from trendaccessor._hosts.keys import free_name
from trendaccessor._hosts.tables import build
from trendaccessor._hosts.tables.groups import Groups
from trendaccessor._hosts.tables.values import has_units, numbers_of
from trendaccessor._hosts.time.stamps import for_xarray
from trendaccessor._hosts.time.timeline import Timeline

if TYPE_CHECKING:
    import xarray as xr


def to_frame(components: dict[str, Table], chosen: list[int] | None) -> pd.DataFrame:
    """A column for each component; for a frame, its value columns under each, after its labels."""
    observed = components["observed"]
    if chosen is not None:
        rest = np.setdiff1d(np.arange(observed.shape[1], dtype=np.intp), chosen)
        components = {name: part.iloc[:, chosen] for name, part in components.items()}
        if len(rest):
            components = {"labels": observed.iloc[:, rest], **components}
    return build.stacked(list(components.values()), list(components))


def numbers(part: Table, chosen: list[int] | None) -> np.ndarray:
    """A result's (rows, value columns) array, or a Series' values, without units."""
    if chosen is None:
        return np.asarray(numbers_of(part, "", {})) if has_units(part.dtype) else part.to_numpy()
    part = part.iloc[:, chosen]
    if not any(map(has_units, set(part.dtypes))):
        return part.to_numpy()
    return np.column_stack([numbers(column, None) for _, column in part.items()])


def with_unit_attrs(
    dataset: "xr.Dataset", components: dict[str, Table], chosen: list[int] | None
) -> "xr.Dataset":
    """pint units as each component's `units`, or as a coordinate if the columns differ in them."""
    for name, part in components.items():
        dtypes = [part.dtype] if chosen is None else part.dtypes.iloc[chosen].tolist()
        units = [str(dtype.units) if has_units(dtype) else "" for dtype in dtypes]
        if len(set(units)) == 1 and units[0]:
            dataset[name].attrs["units"] = units[0]
        elif any(units) and name == "trend":
            dataset = dataset.assign_coords(units=(dataset[name].dims[-1], units))
    return dataset


def storable(labels: pd.Index) -> np.ndarray:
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
        name = str(free_name(default if name is None else str(name), taken))
        taken.add(name)
        return name

    coords: dict[str, np.ndarray | tuple[list[str], np.ndarray]] = {}
    group_dims, column_dims = [], []
    if groups is not None:
        keys = groups.columns(np.arange(groups.count, dtype=np.intp))
        group_dims = [free(keys[0][0] if len(keys) == 1 else None, "group")]
        for name, labels in keys:
            coords[free(name, "") if keys[1:] else group_dims[0]] = group_dims, storable(labels)
    if chosen is not None:
        columns = components["observed"].columns[chosen]
        column_dims = [free(columns.name, "column")]
        coords[column_dims[0]] = storable(columns)

    fitted = np.arange(timeline.offsets[-1], dtype=np.intp)
    group, labels = timeline.group_of(fitted), timeline.labels(fitted)
    time = free(labels.name, "time")
    place, times = pd.factorize(labels, sort=timeline.stamps.kind != "row", use_na_sentinel=False)
    if pd.Index(group * len(times) + place).is_unique:
        dims, coords[time] = [*group_dims, time], storable(times)
        where = (group, place)[1 - len(group_dims) :]
        shape = (len(timeline.offsets) - 1, len(times))[1 - len(group_dims) :]
    else:
        dims, where, shape = [free(None, "row")], (fitted,), (len(fitted),)
        coords[time] = dims, storable(labels)
        if group_dims:
            coords[free(None, f"{group_dims[0]}_number")] = dims, group

    variables = {}
    for name, part in components.items():
        rows = timeline.rows.sort(numbers(part, chosen).T).T
        array = np.full(shape + rows.shape[1:], np.nan, rows.dtype)
        array[where] = rows
        variables[name] = [*dims, *column_dims], array
    for name, each in diagnostics.items():
        variables[name] = [*group_dims, *column_dims], np.asarray(each)
    return xr.Dataset(variables, coords)
