"""Which of a table's labels are its time."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from trendaccessor._core.types import PerRow, Table
from trendaccessor._hosts.tables.align import along_rows, is_name, named_column
from trendaccessor._hosts.tables.groups import key_columns, places_of
from trendaccessor._hosts.time.rare import rare_dates
from trendaccessor._hosts.time.stamps import Stamps, as_index, decode, is_date_like
from trendaccessor._hosts.time.text import integer_dates

_DATE_NAME = re.compile(r"date|time|day|month|period|ymd|yyyy", re.IGNORECASE)
_TIME_NAMES = ("date", "datetime", "timestamp", "year")
_PART_OF_YEAR = re.compile(r"quarter|month|week|day|hour|time", re.IGNORECASE)


@dataclass(slots=True)
class TableTime:
    stamps: Stamps
    column: int | None = None  # its place, if it is a column
    levels: list[int] = field(default_factory=list)  # the index levels that are groups


def find_time(obj: Table, time: PerRow, ignore: bool, skipped: set[int] | None) -> TableTime:
    """`ignore` keeps the labels but takes row order. `skipped` columns (None: all) are not time."""

    def read(labels: "pd.Series | pd.Index", what: str, chosen: bool) -> Stamps:
        labels = as_index(labels)
        return Stamps("row", labels) if ignore else decode(labels, what, chosen)

    column: int | None
    index = obj.index
    panel = isinstance(index, pd.MultiIndex)
    if time is not None and not _is_level(obj, time):
        if is_name(time, obj):
            labels, column = named_column(obj, time, "time")
        else:
            labels, column = along_rows(time, index, "time"), _own_column(obj, time)
        what = "time" if labels.name is None else f"column {labels.name!r}"
        return TableTime(read(labels, what, True), column, _levels_beside_column(index))
    level = _time_level(index) if time is None else index.names.index(time)
    labels = index.get_level_values(level) if panel else index
    what = "the index" if labels.name is None else f"index {labels.name!r}"
    levels = [other for other in range(index.nlevels) if other != level]
    stamps = read(labels, what, time is not None)
    # Dates in a rare spelling could be ids, so any others come first.
    unsure = stamps.kind == "row" or stamps.written is not None
    if unsure and time is None and obj.ndim == 2 and skipped is not None:
        dated = _date_columns(obj, skipped, stamps.kind == "row")
        if len(dated) == 1:
            labels = obj.iloc[:, dated[0]]
            stamps = read(labels, f"column {labels.name!r}", True)
            return TableTime(stamps, dated[0], _levels_beside_column(index))
    return TableTime(stamps, None, levels)


def overlooked_time(found: TableTime, index: pd.Index, columns: pd.Index | None) -> list[str]:
    """A note if labels named like the time, such as years, were taken for something else."""
    if found.stamps.kind in ("date", "duration"):
        return []
    own = found.stamps.labels.name
    levels = _named_like_time([index.names[level] for level in found.levels])
    if levels and not _PART_OF_YEAR.search(str(own)):
        return [
            f"The last index level, {own!r}, was taken as the time and {levels[0]!r} as groups; "
            "say which is the time with time=."
        ]
    if found.stamps.kind != "row" or columns is None or columns.dtype.kind not in "OU":
        return []
    return [
        f"Column {name!r} holds numbers, so it was fitted as data in row order; pass "
        f"time={name!r} if it is the time, or unit='row' if not."
        for name in _named_like_time(columns.tolist())[:1]
    ]


def _named_like_time(names: list[Hashable]) -> list[str]:
    return [name for name in names if isinstance(name, str) and name.strip().lower() in _TIME_NAMES]


def _is_level(obj: Table, time: PerRow) -> bool:
    if not is_name(time, obj) or (isinstance(obj, pd.DataFrame) and places_of(obj, time)):
        return False
    return time in obj.index.names


def _own_column(obj: Table, time: PerRow) -> int | None:
    """The place of `time=df["year"]` in df."""
    if not (isinstance(obj, pd.DataFrame) and isinstance(time, pd.Series)):
        return None
    return min(key_columns(obj, time), default=None)


def _time_level(index: pd.Index) -> int:
    if not isinstance(index, pd.MultiIndex):
        return 0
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


def _date_columns(frame: pd.DataFrame, skipped: set[int], rare_too: bool) -> list[int]:
    dtypes = frame.dtypes.tolist()
    numeric = [i for i, dtype in enumerate(dtypes) if dtype.kind in "iuf"]
    # One look at the first rows rules out most numeric columns of a wide frame.
    head = frame.iloc[:4, numeric].to_numpy(np.float64, na_value=np.nan)
    unlikely = ((head < 1500_01) | (head > 2499_12_31) | (head != np.floor(head))) & (head == head)
    skipped = skipped | set(np.array(numeric, int)[unlikely.any(axis=0)].tolist())
    columns = {
        i: frame.iloc[:, i]
        for i, dtype in enumerate(dtypes)
        if i not in skipped and dtype.kind != "m"
    }
    dated = [i for i, column in columns.items() if _holds_dates(column)]
    return dated or [i for i, column in columns.items() if rare_too and _holds_rare_dates(column)]
