"""Which of a table's labels are its time."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from trendaccessor._core.types import PerRow, Table
from trendaccessor._hosts.tables import parts
from trendaccessor._hosts.tables.align import along_rows
from trendaccessor._hosts.tables.names import is_level, is_name, key_columns, level_at, named_column
from trendaccessor._hosts.tables.values import has_units
from trendaccessor._hosts.time.rare import rare_dates
from trendaccessor._hosts.time.stamps import Stamps, as_index, decode, is_date_like
from trendaccessor._hosts.time.text import integer_dates

_DATE_NAME = re.compile(r"date|time|day|month|period|ymd|yyyy", re.IGNORECASE)


@dataclass(slots=True)
class TableTime:
    stamps: Stamps
    columns: tuple[int, ...] = ()  # the places of those that it was read from
    levels: list[int] = field(default_factory=list)  # the index levels that are groups
    undecided: bool = False  # whether several columns hold dates, so that none was taken
    outside: bool = False  # whether it was read from no level of the index
    joined: parts.Joined | None = None  # if it was read from parts


def find_time(obj: Table, time: PerRow, ignore: bool, skipped: set[int] | None) -> TableTime:
    """`ignore` keeps the labels but takes row order. `skipped` columns (None: all) are not time."""

    def read(labels: "pd.Series | pd.Index", what: str, chosen: bool) -> Stamps:
        labels = as_index(labels)
        return Stamps("row", labels) if ignore else decode(labels, what, chosen)

    index = obj.index
    if time is not None and not is_level(obj, time):
        found = [_source(obj, each) for each in parts.listed(time, obj)] or [
            _source(obj, time, False)
        ]
        sources, columns, used = zip(*found, strict=True)
        joined = parts.join(sources) if sources[1:] else None
        labels = sources[0] if joined is None else joined.dates
        what = "time" if labels.name is None else f"column {labels.name!r}"
        levels = [other for other in range(index.nlevels) if other not in used]
        outside = len(levels) == index.nlevels
        levels = _levels_beside_column(index) if outside else levels
        return TableTime(read(labels, what, True), sum(columns, ()), levels, False, outside, joined)
    panel, level = isinstance(index, pd.MultiIndex), 0
    if panel:
        level = _time_level(index) if time is None else index.names.index(time)
    labels = level_at(index, level) if panel else index
    what = "the index" if labels.name is None else f"index {labels.name!r}"
    levels = [other for other in range(index.nlevels) if other != level] if panel else []
    stamps = read(labels, what, time is not None)
    # Dates in a rare spelling could be ids, so any others come first.
    unsure = stamps.kind == "row" or stamps.written is not None
    if unsure and time is None and isinstance(obj, pd.DataFrame) and skipped is not None:
        dated = date_columns(obj, skipped, stamps.kind == "row")
        if len(dated) == 1:
            labels = obj.iloc[:, dated[0]]
            stamps = read(labels, f"column {labels.name!r}", True)
            return TableTime(stamps, (dated[0],), _levels_beside_column(index), outside=True)
        return TableTime(stamps, (), levels, len(dated) > 1)
    return TableTime(stamps, (), levels)


def _source(
    obj: Table, time: PerRow, listed: bool = True
) -> tuple[pd.Index, tuple[int, ...], int | None]:
    """The labels that `time=` or an entry of it stands for, with their column or their level."""
    if is_level(obj, time) or (listed and parts.is_place(obj, time)):
        level = obj.index.names.index(time) if is_level(obj, time) else int(str(time))
        return level_at(obj.index, level), (), level
    if is_name(time, obj):
        column, place = named_column(obj, time, "time")
        return as_index(column), (place,), None
    own = key_columns(obj, time) if obj.ndim == 2 and isinstance(time, pd.Series) else ()
    return as_index(along_rows(time, obj.index, "time")), tuple(sorted(own)[:1]), None


def _time_level(index: pd.MultiIndex) -> int:
    dated = [i for i, level in enumerate(index.levels) if _holds_dates(level)]
    dated = dated or [i for i, level in enumerate(index.levels) if _holds_rare_dates(level)]
    return dated[0] if len(dated) == 1 else index.nlevels - 1


def _levels_beside_column(index: pd.Index) -> list[int]:
    """With time elsewhere every level is a group, but for one that only tells the rows apart."""
    if not isinstance(index, pd.MultiIndex):
        return []
    spare = _time_level(index) if index.is_unique else None
    return [level for level in range(index.nlevels) if level != spare]


def _named_like_dates(labels: pd.Series | pd.Index) -> bool:
    return isinstance(labels.name, str) and _DATE_NAME.search(labels.name) is not None


def _holds_rare_dates(labels: pd.Series | pd.Index) -> bool:
    # 2021-005 is as often an id as a day of the year, so it needs a telling name.
    return rare_dates(labels, ordinals=_named_like_dates(labels)) is not None


def _holds_dates(labels: pd.Series | pd.Index) -> bool:
    if labels.dtype.kind not in "iuf":
        return is_date_like(labels)
    # Counts can look like YYYYMM by chance, so a few need a telling name too.
    dates = integer_dates(labels.to_numpy(np.float64, na_value=np.nan))
    return dates is not None and (_named_like_dates(labels) or dates.nunique() >= 12)


def date_columns(frame: pd.DataFrame, skipped: set[int], rare_too: bool) -> list[int]:
    dtypes = frame.dtypes.tolist()
    numeric = [i for i, dtype in enumerate(dtypes) if dtype.kind in "iuf" and not has_units(dtype)]
    # One look at the first rows rules out most numeric columns of a wide frame.
    head = frame.iloc[:4, numeric].to_numpy(np.float64, na_value=np.nan)
    unlikely = ((head < 1500_01) | (head > 2499_12_31) | (head != np.floor(head))) & (head == head)
    skipped = skipped | set(np.array(numeric, np.intp)[unlikely.any(axis=0)].tolist())
    columns = {
        i: frame.iloc[:, i]
        for i, dtype in enumerate(dtypes)
        if i not in skipped and dtype.kind != "m" and not has_units(dtype)
    }
    dated = [i for i, column in columns.items() if _holds_dates(column)]
    return dated or [i for i, column in columns.items() if rare_too and _holds_rare_dates(column)]
