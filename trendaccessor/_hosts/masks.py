"""Arrays and lists as plain NumPy arrays, with NaN for whatever they mark as missing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from trendaccessor._core.types import Table, is_single
from trendaccessor._hosts import declared
from trendaccessor._hosts.text import NUMERIC_OBJECTS
from trendaccessor._notices import Notice, warn_once

_SCALARS = (int, float, str, np.generic, type(None))


def unmasked(data: object) -> np.ndarray:
    """Masked entries are NaN or NaT, however deep in lists. A plain array is not copied."""
    if isinstance(data, list | tuple) and _may_hold_masks(data):
        data = [each if isinstance(each, _SCALARS) else unmasked(each)[()] for each in data]
    array = np.asanyarray(data)
    if isinstance(array, np.ma.MaskedArray):
        if array.dtype.kind in "iu" or (array.dtype.kind == "b" and np.ma.is_masked(array)):
            array = array.astype(np.float64)
        elif array.dtype.kind in "SU" and np.ma.is_masked(array):
            array = array.astype(object)
        if array.dtype.kind in "Mm":
            return np.ma.filled(array, array.dtype.type("NaT"))
        return np.asarray(np.ma.filled(array, np.nan) if array.dtype.kind in "fO" else array)
    if isinstance(data, pd.Series | pd.DataFrame) and array.dtype.kind in "iuf":
        return without_marked(array, data)
    if hasattr(data, "encoding") and hasattr(data, "attrs") and array.dtype.kind in "iuf":
        notes: list[str] = []
        array = declared.without_missing(array, data.attrs, data.encoding, "a DataArray", notes)
        warn_once(notes, Notice())
    return np.asarray(array)


def marks_of(table: object) -> declared.Attrs:
    """The fill values in a pandas object's attrs. Booleans only inherit theirs, and have none."""
    if not isinstance(table, pd.Series | pd.DataFrame) or not table.attrs:
        return {}
    return {} if table.ndim == 1 and table.dtype.kind == "b" else declared.marks_in(table.attrs)


def without_marked(numbers: np.ndarray, table: Table) -> np.ndarray:
    """The numbers of a pandas object, with NaN for the fill values in its attrs."""
    return (
        declared.without_missing(numbers, marks_of(table), {}, "", []) if table.attrs else numbers
    )


def without_masks(value: object) -> object:
    """As `unmasked` for a masked array or a list with some in it. Anything else stays as it is."""
    kinds = set(map(type, value)) if isinstance(value, list | tuple) else {type(value)}
    return unmasked(value) if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds) else value


def _may_hold_masks(items: Sequence[object]) -> bool:
    return not all(issubclass(kind, _SCALARS) for kind in set(map(type, items)))


def as_numbers(data: object) -> np.ndarray:
    """As `unmasked`, and nullable numbers, or objects that are numbers or missing, as floats."""
    dtype = getattr(data, "dtype", None)
    if isinstance(dtype, pd.api.extensions.ExtensionDtype) and dtype.kind in "biuf":
        single = is_single(dtype)
        nullable = pd.array(getattr(data, "array", data), copy=False)
        return nullable.to_numpy(np.float32 if single else np.float64, na_value=np.nan)
    array = unmasked(data)
    if array.dtype == object and holds_numbers(array):
        return np.where(pd.isna(array), np.nan, array).astype(np.float64)
    return array


def holds_numbers(objects: np.ndarray) -> bool:
    present = objects[~pd.isna(objects)]
    return len(present) > 0 and infer_dtype(present) in NUMERIC_OBJECTS
