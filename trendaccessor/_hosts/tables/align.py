"""Options that vary by row or by series, matched to a table by their labels."""

from collections.abc import Mapping
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from trendaccessor._core.types import Floats, Indices, PerRow, PerSeries
from trendaccessor._hosts import declared
from trendaccessor._hosts.masks import marks_of, without_masks
from trendaccessor._hosts.tables.values import numbers_of


def match(own: pd.Index, wanted: pd.Index, option: str) -> Indices:
    """Where each wanted label is among the option's own; they may be some of its levels."""
    if own.names != wanted.names and set(own.names) <= set(wanted.names) - {None}:
        arrays = [wanted.get_level_values(name) for name in own.names]
        wanted = pd.MultiIndex.from_arrays(arrays) if own.nlevels > 1 else arrays[0]
    if own.equals(wanted):
        return np.arange(len(own), dtype=np.intp)
    if not own.is_unique:
        raise ValueError(
            f"{option} has repeated labels that differ from the data's; give it the same index, "
            "or pass its values as an array"
        )
    places = own.get_indexer(wanted) if own.nlevels == wanted.nlevels else np.full(len(wanted), -1)
    if (places < 0).any():
        raise ValueError(
            f"{option} has no value for {wanted[places < 0].tolist()[0]!r}; give one for every "
            "label, or pass its values as an array"
        )
    return places


def shape_of(value: object) -> tuple[int, ...]:
    return np.shape(cast(ArrayLike, without_masks(value)))  # which takes any object


def along_rows(value: object, index: pd.Index, option: str) -> pd.Series:
    """One value a row, by label from a Series and by place from anything else."""
    if isinstance(value, pd.Series):
        return value.take(match(value.index, index, option))
    if (given := shape_of(value)) != (len(index),):
        raise ValueError(
            f"{option} has shape {given}; give one value for each of {len(index)} rows"
        )
    value = without_masks(value)
    if isinstance(value, np.ndarray) and value.dtype == np.float16:  # which an Index cannot hold
        value = value.astype(np.float32)
    return pd.Series(value if isinstance(value, pd.Index) else pd.Index(value))


def _floats(column: pd.Series, option: str, texts: dict[str, list[str]]) -> Floats:
    if column.dtype.kind == "b":
        return column.to_numpy(np.float64, na_value=np.nan)
    values = numbers_of(column, option, texts)
    if values is None:
        raise TypeError(f"{option} must hold numbers, not {column.dtype} values")
    return values


def row_values(
    value: PerRow,
    name: str,
    index: pd.Index,
    columns: pd.Index,
    texts: dict[str, list[str]],
    notes: list[str],
) -> Floats:
    """An option such as weights, as a (columns, rows) array, read as its attrs declare."""
    if hasattr(value, "encoding") and hasattr(value, "dtype") and value.dtype.kind in "iuf":
        import xarray as xr

        from trendaccessor._hosts.cubes.variables import option

        value = option(xr.DataArray(value).T, name, notes).to_numpy().T
    numbers = _row_numbers(value, name, index, columns, texts)
    if marks := marks_of(value):
        return declared.as_option(numbers, marks, {}, name, notes)
    return numbers


def _row_numbers(
    value: PerRow, name: str, index: pd.Index, columns: pd.Index, texts: dict[str, list[str]]
) -> Floats:
    shape, given = (len(columns), len(index)), shape_of(value)
    if len(given) == 2:
        if isinstance(value, pd.DataFrame):
            rows = match(value.index, index, name)
            value = value.iloc[rows, match(value.columns, columns, name)]
        elif given != shape[::-1]:
            raise ValueError(
                f"{name} has shape {given}; give one for each row, or a {shape[::-1]} table"
            )
        table = pd.DataFrame(without_masks(value))
        return np.array([_floats(c, name, texts) for _, c in table.items()]).reshape(shape)
    if not given:
        return np.broadcast_to(_floats(pd.Series([value]), name, texts), shape)
    return np.broadcast_to(_floats(along_rows(value, index, name), name, texts), shape)


def series_values(
    value: PerSeries, columns: pd.Index | None, keys: pd.Index | None, name: str
) -> Floats:
    """One value a series, as a (columns, groups) array, from labels of either or both."""
    shape = 1 if columns is None else len(columns), 1 if keys is None else len(keys)
    if columns is None and keys is None:
        raise TypeError(f"there is one series, so {name} must be one number, not {value!r}")
    if isinstance(value, pd.DataFrame) and columns is not None and keys is not None:
        table = value.iloc[match(value.index, keys, name), match(value.columns, columns, name)]
        return np.array([_floats(c, name, {}) for _, c in table.items()]).reshape(shape)
    axes = [(axis, labels) for axis, labels in enumerate((columns, keys)) if labels is not None]
    if isinstance(value, Mapping | pd.Series):
        value = pd.Series(value if isinstance(value, pd.Series) else dict(value))
        axis, labels = _labelled_axis(value.index, axes, name)
        value = value.take(match(value.index, labels, name))
    elif len(axes) == 1 and shape_of(value) == (len(axes[0][1]),):
        axis, value = axes[0][0], pd.Series(value)
    else:
        raise TypeError(
            f"{name} must be a number, or one for each series: a dict or Series by column or by "
            "group, or a frame of groups by columns"
        )
    return np.broadcast_to(np.expand_dims(_floats(value, name, {}), 1 - axis), shape)


def _labelled_axis(
    own: pd.Index, axes: list[tuple[int, pd.Index]], name: str
) -> tuple[int, pd.Index]:
    """Whether labels are those of the columns or those of the groups."""
    if len(axes) == 1:
        return axes[0]
    (_, columns), (_, keys) = axes
    if own.name is not None and own.name in keys.names:
        return axes[1]
    by_column = set(columns) <= set(own)
    if by_column and set(keys) <= set(own):
        raise ValueError(f"{name}'s labels fit both columns and groups; pass a frame of the two")
    return axes[0] if by_column or set(own) <= set(columns) else axes[1]
