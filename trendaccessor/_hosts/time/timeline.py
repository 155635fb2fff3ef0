"""The rows in fitting order, by group and then by time, with their positions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from trendaccessor._core.batch import group_starts
from trendaccessor._core.types import Floats, Indices, Mask
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.bursts import bursts
from trendaccessor._hosts.time.packed import packed_dates
from trendaccessor._hosts.time.ruler import Ruler, could_be_years, has_irregular_freq, measure
from trendaccessor._hosts.time.stamps import Stamps, decode

_NO_GROUPS = np.empty(0, np.intp)


@dataclass(frozen=True, slots=True)
class Rows:
    """The part of a timeline that has no labels, and that dask tasks carry."""

    count: int  # of the caller's rows
    order: Indices | None  # the caller's rows in fitting order, less those with no time or group
    offsets: Indices
    positions: Floats | None

    def sort(self, array: np.ndarray) -> np.ndarray:
        return array if self.order is None else np.take(array, self.order, axis=-1)

    def unsort(self, array: np.ndarray) -> np.ndarray:
        if self.order is None:
            return array
        shape = *array.shape[:-1], self.count
        out = np.empty(shape) if len(self.order) == self.count else np.full(shape, np.nan)
        out[..., self.order] = array
        return out

    def any_in_group(self, marked: Mask) -> Mask:
        """By group, from marks on the rows in fitting order."""
        counts = np.zeros((*marked.shape[:-1], marked.shape[-1] + 1), np.intp)
        np.cumsum(marked, axis=-1, out=counts[..., 1:])
        return np.diff(counts[..., self.offsets], axis=-1) > 0

    def all_rows(self) -> Indices:
        """`order`, also where it is the caller's own."""
        return np.arange(self.count, dtype=np.intp) if self.order is None else self.order

    def all_positions(self) -> Floats:
        if self.positions is not None:
            return self.positions
        starts = group_starts(self.offsets)
        return np.arange(len(starts), dtype=np.float64) - starts


def ignores_labels(unit: object) -> bool:
    if unit is None or isinstance(unit, str):
        return unit == "row"
    return _listed(unit) == ["row"]


def _listed(unit: object) -> list[object]:
    """The distinct units, in order, of what `fit.unit` reports for one series or for many."""
    if isinstance(unit, Mapping) and hasattr(unit, "data_vars"):
        each = [one for array in unit.values() for one in _listed(array)]
    elif isinstance(unit, pd.Series | pd.DataFrame) or hasattr(unit, "dims"):
        each = pd.Series(np.asarray(unit).ravel()).dropna().tolist()
    else:
        return [unit]
    return list(dict.fromkeys(each))


def _one_unit(unit: object, stamps: Stamps) -> durations.Duration | None:
    """None leaves each group its own step: for row order, an irregular freq, or several units."""
    units = _listed(unit)
    if len(units) != 1 or ignores_labels(units[0]):
        return None
    (one,) = units
    if isinstance(one, pd.offsets.BaseOffset) and has_irregular_freq(stamps) and one == stamps.freq:
        return None
    return durations.parse(one, "unit")


def group_sizes(codes: Indices, groups: int = 0) -> Indices:
    """The rows of each group. A code of -1 is in none."""
    return np.bincount(codes[codes >= 0] if codes.min(initial=0) < 0 else codes, minlength=groups)


class Timeline:
    """`codes` numbers each row's group from 0, with -1 for none; `sizes` counts their rows."""

    def __init__(
        self,
        stamps: Stamps,
        unit: object,
        codes: Indices | None = None,
        sizes: Indices = _NO_GROUPS,
    ) -> None:
        self.unit = None if unit is None else _one_unit(unit, stamps)
        self.notes = packed_dates(stamps) if unit is None else []  # for the call's one warning
        if stamps.written is not None and self.unit is not None and self.unit.measure == "number":
            stamps = Stamps("row", stamps.written)  # a step in numbers says that they are not dates
        if self.notes:
            stamps = replace(stamps, years=False)
        elif self.unit is not None and self.unit.measure == "months":
            stamps = _as_years(stamps)
        self.notes += stamps.notes
        regular = isinstance(stamps.labels, pd.DatetimeIndex) and stamps.freq is not None
        # A freq describes the whole index, not the part of it that a group holds.
        split = regular and codes is not None and (len(sizes) > 1 or sizes.sum() < len(codes))
        self.stamps = replace(stamps, freq=None) if split else stamps
        self.order, self.offsets, ticks = _arrange(stamps, codes, sizes)
        # The common cases need no ruler until a result asks for one.
        even = self.unit is None and (stamps.kind == "row" or (regular and codes is None))
        if not even:
            self.ruler = measure(self.stamps, ticks, self.order, self.offsets, self.unit)
        positions = None if even else self.ruler.positions
        if unit is None:
            if positions is not None and not self.notes:
                self.notes += bursts(self.ruler)
        elif len(units := _listed(unit)) > 1 and units != _listed(pd.Series(self.ruler.units())):
            raise ValueError(
                "unit differs between the series, and is not each one's own step; give one for all"
            )
        self.rows = Rows(len(stamps.labels), self.order, self.offsets, positions)
        self.mostly_repeated = not even and self.ruler.mostly_repeated

    @cached_property
    def ruler(self) -> Ruler:
        ticks = self.stamps.ticks
        ticks = ticks if self.stamps.kind == "row" else self.rows.sort(ticks)
        return measure(self.stamps, ticks, self.order, self.offsets, self.unit)

    def detach(self) -> None:
        """Copy the labels, which may be a view of the caller's column."""
        stamps = self.stamps
        text = None if stamps.text is None else stamps.text.copy(deep=True)
        self.stamps = replace(
            stamps, labels=stamps.labels.copy(deep=True), ticks=stamps.ticks.copy(), text=text
        )
        self.__dict__.pop("ruler", None)

    def labels(self, rows: Indices) -> pd.Index:
        """The times of rows numbered in fitting order."""
        return self.stamps.labels.take(rows if self.order is None else self.order[rows])

    def all_labels(self) -> pd.Index:
        return self.labels(np.arange(self.offsets[-1], dtype=np.intp))

    def group_of(self, rows: Indices) -> Indices:
        return np.searchsorted(self.offsets, rows, side="right") - 1


def _as_years(stamps: Stamps) -> Stamps:
    """A unit of months or years says that numbers, even a table's row labels, are years."""
    if stamps.years or stamps.kind == "date" or stamps.labels.dtype.kind not in "iuf":
        return stamps
    named = decode(stamps.labels.rename("year"), "the index", chosen=True)
    sure = could_be_years(replace(named, years=False))
    return replace(named, labels=stamps.labels) if sure else stamps


def _arrange(
    stamps: Stamps, codes: Indices | None, sizes: Indices
) -> tuple[Indices | None, Indices, np.ndarray]:
    """The order and offsets of `Rows`, and the ticks in that order."""
    count, ticks, by_row = len(stamps.labels), stamps.ticks, stamps.kind == "row"
    if stamps.missing is not None:
        groups = 1 if codes is None else len(sizes)
        codes = np.where(stamps.missing, -1, 0 if codes is None else codes)
        sizes = group_sizes(codes, groups)
    if codes is None:
        offsets = np.array([0, count], np.intp)
        if by_row or not np.count_nonzero(ticks[1:] < ticks[:-1]):
            return None, offsets, ticks
        by_time = np.argsort(ticks, kind="stable")
        return by_time, offsets, ticks[by_time]
    offsets = np.append(0, np.cumsum(sizes, dtype=np.intp)).astype(np.intp)
    dropped = count - offsets[-1]
    if len(sizes) < 2**15:
        codes = codes.astype(np.int16)  # which NumPy sorts by radix
    grouped = not dropped and not (codes[1:] < codes[:-1]).any()
    order = None if grouped else np.argsort(codes, kind="stable")[dropped:]
    arranged = ticks if order is None or by_row else ticks[order]
    if not by_row and not _ascend(arranged, offsets):
        by_time = np.argsort(ticks, kind="stable")
        order = by_time[np.argsort(codes[by_time], kind="stable")][dropped:]
        arranged = ticks[order]
    return order, offsets, arranged


def _ascend(ticks: np.ndarray, offsets: Indices) -> bool:
    """Whether time falls back only where a group starts."""
    falls = np.empty(len(ticks) + 1, dtype=bool)
    np.less(ticks[1:], ticks[:-1], out=falls[1:-1])
    falls[offsets] = False
    return not falls.any()
