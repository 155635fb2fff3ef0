"""The rows in fitting order, by group and then by time, with their positions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trendaccessor._batch import Floats, Indices
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.ruler import Ruler, measure
from trendaccessor._hosts.time.stamps import Stamps


@dataclass(frozen=True, slots=True)
class Rows:
    """The part of a timeline that has no labels, and that dask tasks carry."""

    count: int  # of the caller's rows
    order: Indices | None  # the caller's rows in fitting order, less those with no time or group
    offsets: Indices
    positions: Floats | None

    def sort(self, array: Any) -> Any:
        return array if self.order is None else np.take(array, self.order, axis=-1)

    def unsort(self, array: Any) -> Any:
        if self.order is None:
            return array
        out = np.full((*array.shape[:-1], self.count), np.nan)
        out[..., self.order] = array
        return out

    def all_rows(self) -> Indices:
        """`order`, also where it is the caller's own."""
        return np.arange(self.count) if self.order is None else self.order

    def all_positions(self) -> Floats:
        if self.positions is not None:
            return self.positions
        starts = np.repeat(self.offsets[:-1], np.diff(self.offsets))
        return np.arange(len(starts), dtype=np.float64) - starts


def ignores_labels(unit: Any) -> bool:
    return isinstance(unit, str) and unit == "row"


class Timeline:
    """`codes` numbers each row's group from 0 to `groups` - 1, with -1 for none."""

    def __init__(self, stamps: Stamps, unit: Any, codes: Any = None, groups: int = 1) -> None:
        self.unit = None if unit is None or ignores_labels(unit) else durations.parse(unit, "unit")
        regular = isinstance(stamps.labels, pd.DatetimeIndex) and stamps.freq is not None
        # A freq describes the whole index, not the part of it that a group holds.
        split = regular and codes is not None and (groups > 1 or (codes < 0).any())
        self.stamps = replace(stamps, freq=None) if split else stamps
        self.order, self.offsets = _arrange(stamps, codes, groups)
        # The common cases need no ruler until a result asks for one.
        even = self.unit is None and (stamps.kind == "row" or (regular and codes is None))
        positions = None if even else self.ruler.positions
        self.rows = Rows(len(stamps.labels), self.order, self.offsets, positions)
        self.mostly_repeated = not even and self.ruler.mostly_repeated

    @cached_property
    def ruler(self) -> Ruler:
        return measure(self.stamps, self.order, self.offsets, self.unit)

    def detach(self) -> None:
        """Copy the labels, which may be a view of the caller's column."""
        stamps = self.stamps
        ticks = None if stamps.ticks is None else stamps.ticks.copy()
        self.stamps = replace(stamps, labels=stamps.labels.copy(deep=True), ticks=ticks)
        self.__dict__.pop("ruler", None)

    def labels(self, rows: Any) -> pd.Index:
        """The times of rows numbered in fitting order."""
        return self.stamps.labels.take(rows if self.order is None else self.order[rows])

    def group_of(self, rows: Any) -> Any:
        return np.searchsorted(self.offsets, rows, side="right") - 1


def _arrange(stamps: Stamps, codes: Any, groups: int) -> tuple[Indices | None, Indices]:
    count, ticks = len(stamps.labels), stamps.ticks
    if codes is None and stamps.missing is None:
        offsets = np.array([0, count], np.intp)
        ascending = ticks is None or not np.count_nonzero(ticks[1:] < ticks[:-1])
        return None if ascending else np.argsort(ticks, kind="stable"), offsets
    codes = np.zeros(count, np.intp) if codes is None else codes
    if stamps.missing is not None:
        codes = np.where(stamps.missing, -1, codes)
    ends = np.cumsum(np.bincount(codes + 1, minlength=groups + 1))
    offsets = ends - ends[0]
    if groups < 2**15:
        codes = codes.astype(np.int16)  # which NumPy sorts by radix
    grouped = ends[0] == 0 and not (codes[1:] < codes[:-1]).any()
    order = None if grouped else np.argsort(codes, kind="stable")[ends[0] :]
    if ticks is not None:
        arranged = ticks if order is None else ticks[order]
        backwards = np.flatnonzero(arranged[1:] < arranged[:-1]) + 1
        if not np.isin(backwards, offsets).all():
            by_time = np.argsort(ticks, kind="stable")
            order = by_time[np.argsort(codes[by_time], kind="stable")][ends[0] :]
    return order, offsets
