"""A groupby object as a table with groups.

Its keys and rows come from pandas' public interface. That has no way to two things: the order of
the rows before a `Grouper(freq=...)` sorted them, and the frame that `groupby(...)[name]` was
selected from. Private attributes are read for them only within the `try` of `Grouped.__init__`,
and if a version of pandas lacks those, the call warns.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from trendaccessor._core.types import GroupBy, Indices, PerRow, Table
from trendaccessor._hosts.base import Request
from trendaccessor._hosts.tables import groups, names, parts


class Grouped:
    """`table` holds the selected columns, and `parent` all that can be seen, on the same rows."""

    def __init__(self, grouped: GroupBy) -> None:
        self.groups, self.notes = groups.of_groupby(grouped), []
        self._key = key = grouped.keys
        whole = grouped.obj
        self.parent = whole if whole.ndim == 2 else None
        try:
            if groups.is_binned(key) and (order := _callers_order(grouped._grouper)) is not None:
                whole, self.groups.codes = whole.take(order), self.groups.codes[order]
            self.parent = whole if whole.ndim == 2 else _parent(grouped, whole, self.groups)
        except AttributeError:
            self.notes.append(
                f"pandas {pd.__version__} hides the frame behind this groupby, so its other "
                "columns or its order of rows may be lost; call .trend on the frame, with by=."
            )
        self.table: Table = whole
        if whole.ndim == 2:
            chosen = grouped.shift(0).columns
            self.table = whole.loc[
                :, chosen if whole.columns.is_unique else whole.columns.isin(chosen)
            ]

    def look_up(self, request: Request) -> Request:
        """The request, with the columns that it names from outside the selection."""
        if request.by is not None:
            raise ValueError("by= clashes with the groupby; put every key in one of them")
        time = request.time
        if listed := parts.listed(time, self.table if self.parent is None else self.parent):
            time = [self._column(each, "time") for each in listed]
        elif time is not None:
            time = self._column(time, "time")
        return replace(request, inputs=request.inputs.map(self._column), time=time)

    def _column(self, value: PerRow, option: str) -> PerRow:
        key, table = self._key, self.table
        sorts = isinstance(key, pd.Grouper) and key.sort and not groups.is_binned(key)
        if sorts and isinstance(value, np.ndarray | pd.Index | list) and not self.notes:
            self.notes.append(
                f"A Grouper with sort=True sorts the rows, and {option} was matched with the "
                "sorted ones; give it as a Series or a column's name, or use by=."
            )
        if self.parent is None or not names.places_of(self.parent, value):
            return value
        selected = table.ndim == 2 and names.places_of(table, value)
        return value if selected else names.named_column(self.parent, value, option)[0]


def frame_behind(grouped: GroupBy) -> pd.DataFrame | None:
    """The columns that options can name."""
    return grouped.obj if grouped.obj.ndim == 2 else Grouped(grouped).parent


def _callers_order(bins: "pd.core.groupby.ops.BinGrouper") -> Indices | None:
    """What undoes the sort. The Grouper's own record of it goes stale when it is used again."""
    return None if bins.indexer is None else np.argsort(bins.indexer)


def _parent(grouped: GroupBy, column: pd.Series, found: groups.Groups) -> pd.DataFrame | None:
    if groups.is_binned(key := grouped.keys):
        # Only the Grouper's own column is left, sorted, and from the first table that it served.
        times, order = key._grouper, _callers_order(grouped._grouper)
        if key.key is None or len(times) != len(column):
            return None
        times = times if order is None else times.take(order)
        own = found.keys.take(found.codes, allow_fill=True, fill_value=pd.NaT)
        same = groups.bins_of(times, key).equals(own)
        return pd.DataFrame({key.key: times.array}, column.index) if same else None
    keys = key if isinstance(key, list) else [key]
    for each, grouping in zip(keys, grouped._grouper.groupings, strict=False):
        parent = grouping.obj
        if not isinstance(parent, pd.DataFrame):
            continue
        if (
            groups.is_binned(each)
            and (order := _callers_order(grouping.grouping_vector)) is not None
        ):
            parent = parent.take(order)
        if names.key_columns(parent, column):
            return parent
    return None
