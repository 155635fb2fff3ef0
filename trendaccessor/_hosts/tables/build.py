"""Results as tables of the caller's class, with its precision, units and metadata."""

import numpy as np
import pandas as pd

from trendaccessor._core.types import Table
from trendaccessor._hosts.base import Role
from trendaccessor._hosts.declared import without_marks
from trendaccessor._hosts.tables.values import Layout, with_units


def value_columns(
    table: Table, layout: Layout, array: np.ndarray, index: pd.Index, role: Role
) -> Table:
    """A (columns, rows) array over any index. A frame's columns are left for the caller to name."""
    single, units = layout.single, {} if role in ("factor", "growth") else layout.units
    if single and all(single):
        array = array.astype(np.float32)
    if isinstance(table, pd.Series):
        column = with_units(array[0], units[0], role != "values") if units else array[0]
        return table._constructor(column, index=index, name=table.name, copy=False)
    frame = pd.DataFrame(array.T, index=index, copy=False)
    if any(single) and not all(single):
        frame = frame.astype(dict.fromkeys(np.flatnonzero(single).tolist(), np.float32))
    for place, dtype in units.items():
        frame.isetitem(place, with_units(array[place], dtype, role != "values"))
    return frame


def side_by_side(parts: list[Table], keys: pd.Index | list[str] | None = None) -> pd.DataFrame:
    """Tables with the same rows. `pd.concat` would align their labels, and compare their attrs."""
    bare = [part.reset_index(drop=True) for part in parts]
    for part in bare:
        part.attrs = {}
    if isinstance(keys, pd.Index) and all(isinstance(key, tuple) for key in keys):
        out = pd.concat(bare, axis=1, keys=range(len(keys)))  # pandas 2.2 would make them levels
        nested = isinstance(out.columns, pd.MultiIndex)
        out.columns = out.columns.set_levels([keys], level=[0]) if nested else keys
        out.columns.names = [keys.name, *out.columns.names[1:]]
    else:
        out = pd.concat(bare, axis=1, keys=keys)
    out.index = parts[0].index.view()
    return out


def stacked(parts: list[Table], keys: pd.Index | list[str]) -> pd.DataFrame:
    """Results side by side under their keys, with the metadata of the last."""
    return side_by_side(parts, keys).__finalize__(parts[-1])


def with_label_columns(
    values: pd.DataFrame, frame: pd.DataFrame, chosen: list[int]
) -> pd.DataFrame:
    """The frame's columns, with `values` in place of the chosen ones."""
    if len(chosen) < frame.shape[1]:
        rest = np.setdiff1d(np.arange(frame.shape[1], dtype=np.intp), chosen)
        both = side_by_side([values, pd.DataFrame(frame).iloc[:, rest]])
        values = both.take(np.argsort([*chosen, *rest]), axis=1)
    values.columns = frame.columns.view()
    return values


def like(out: Table, table: Table, role: Role) -> Table:
    """With the table's class and `_metadata`, and with its attrs unless the result is a slope."""
    if type(out) is not type(table):
        out = table._constructor(out)
    out = out.__finalize__(table)
    if role in ("slope", "growth"):
        out.attrs = {}
    elif role != "values" and out.attrs:  # a residual of 0 is not a fill value of 0
        out.attrs = without_marks(out.attrs)
    if role == "factor":
        out.attrs.pop("units", None)
    return out


def lost_class(table: Table) -> list[str]:
    """A note for a subclass that does not tell pandas how to make another."""
    if table._constructor not in (pd.Series, pd.DataFrame) or table._constructor is type(table):
        return []
    return [
        f"The result drops the subclass {type(table).__name__} and its metadata, and is a plain "
        f"{table._constructor.__name__}; define _constructor on the subclass to keep them."
    ]
