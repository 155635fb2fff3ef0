"""Time from its parts: a year with a month, quarter, ISO week or day, or with a month and a day."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats, PerRow, Table
from trendaccessor._hosts.tables import names
from trendaccessor._hosts.text import is_mark

_NAMES = {
    "year": "year|yr|yyyy",
    "quarter": "quarter|qtr",
    "month": "month|mon|mth|mo|mm",
    "week": "week|wk|woy|weekofyear",
    "day": "day|dd|doy|dayofyear",
}
_NAMED = re.compile(
    "(?:iso|fiscal|calendar|obs|date)?[ _]?(?:"
    + "|".join(f"(?P<{part}>{words})" for part, words in _NAMES.items())
    + ")(?:[ _]?(?:no|num|number|name|of[ _]year))?"
)
_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_LETTERED = re.compile(r"([qmw]?)(\d+)(?:\.0*)?")
_LETTERS = {"q": "quarter", "m": "month", "w": "week", "": None}
_LAST = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "day": 366}
_FORMS = [{"year", part} for part in ("quarter", "month", "week", "day")] + [
    {"year", "month", "day"}
]
_REMEDY = "build the dates with pd.to_datetime, and pass those"


def part_named(name: Hashable) -> str | None:
    """The part of a date that a column's name says it is."""
    match = _NAMED.fullmatch(name.strip().lower()) if isinstance(name, str) else None
    return None if match is None else match.lastgroup


def listed(time: PerRow, obj: Table) -> list[PerRow]:
    """The entries of `time=`, if they stand for columns or levels and are not the times."""
    if not isinstance(time, list | tuple) or len(time) > 6 or names.is_name(time, obj):
        return []
    if all(isinstance(each, pd.Series | pd.Index) for each in time):
        return list(time)
    known = [
        bool(names.is_level(obj, n) or (obj.ndim == 2 and names.places_of(obj, n))) for n in time
    ]
    if len(time) == len(obj):
        named = all(known) and all(isinstance(each, str) for each in time)
    else:
        named = any(known) or any(map(part_named, time)) or all(is_place(obj, n) for n in time)
        named = named or any(isinstance(each, pd.Series) for each in time)
    return list(time) if named else []


def is_place(obj: Table, entry: object) -> bool:
    """Whether this is the number of a level of a MultiIndex, and names no column."""
    if not isinstance(entry, int) or (obj.ndim == 2 and names.places_of(obj, entry)):
        return False
    return obj.index.nlevels > 1 and 0 <= entry < obj.index.nlevels


def dates_from(columns: Sequence[pd.Index]) -> pd.Index:
    """The first day of each row's month or week, its day, or its quarter. NaT if a part lacks."""
    read = [_numbers(column) for column in columns]
    kinds = [kind or part_named(c.name) for c, (_, kind) in zip(columns, read, strict=True)]
    kinds = _told_by_values(kinds, [numbers for numbers, _ in read])
    if len(set(kinds)) < len(kinds) or set(kinds) not in _FORMS:
        raise ValueError(
            f"time= lists {[column.name for column in columns]}, which are not a year with a "
            "month, quarter or week, or a year, month and day; if they are, rename them so, or "
            f"else {_REMEDY}"
        )
    missing = np.isnan([numbers for numbers, _ in read]).any(axis=0)
    part = {}
    for column, kind, (numbers, _) in zip(columns, kinds, read, strict=True):
        numbers = np.where(missing, 1, numbers)
        bad = (numbers < 1) | (numbers > _LAST[str(kind)]) | (numbers != np.floor(numbers))
        if bad.any():
            raise ValueError(
                f"in time=, {_named(column)} holds {numbers[bad][0]:g}, which is not a {kind} from "
                f"1 to {_LAST[str(kind)]}; drop that row, or {_REMEDY}"
            )
        part[str(kind)] = numbers.astype(np.int64)
    days, exists = _days(part)
    if not exists.all():
        row = ", ".join(f"{kind} {numbers[exists.argmin()]}" for kind, numbers in part.items())
        weeks = " (ISO weeks go with ISO years, as isocalendar() gives them)" * ("week" in part)
        raise ValueError(f"in time=, there is no {row}{weeks}; drop that row, or {_REMEDY}")
    days[missing] = np.datetime64("NaT")
    dates = pd.DatetimeIndex(days.astype("datetime64[us]"))
    return dates.to_period("Q") if "quarter" in part else dates


def _named(column: pd.Index) -> str:
    return "a part" if column.name is None else repr(column.name)


def _days(part: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each date, and whether it lies within its year or month."""
    year = (part["year"] - 1970).astype("datetime64[Y]")
    if "week" in part:
        january_4 = year.astype("datetime64[D]") + 3
        monday = january_4 - (january_4.view(np.int64) + 3) % 7 + 7 * (part["week"] - 1)
        return monday, (monday + 3).astype(year.dtype) == year
    start = year
    if "month" in part or "quarter" in part:
        months = part["month"] - 1 if "month" in part else 3 * (part["quarter"] - 1)
        start = year.astype("datetime64[M]") + months
    days = start.astype("datetime64[D]") + (part.get("day", 1) - 1)
    return days, days.astype(start.dtype) == start


def _told_by_values(kinds: list[str | None], columns: list[Floats]) -> list[str | None]:
    """Parts without a telling name: years by their size, and the rest by their range or order."""
    kinds = kinds.copy()
    for place, numbers in enumerate(columns):
        if kinds[place] is not None:
            continue
        last = np.fmax.reduce(numbers, initial=0)
        if "year" not in kinds and np.fmin.reduce(numbers, initial=np.inf) >= 1000:
            kinds[place] = "year"
        elif len(columns) == 3:
            kinds[place] = "month" if last <= 12 and "month" not in kinds else "day"
        elif len(np.unique(numbers[numbers > 0])) == last:
            kinds[place] = {4: "quarter", 12: "month", 52: "week", 53: "week"}.get(last)
    return kinds


def _numbers(column: pd.Index) -> tuple[Floats, str | None]:
    """A part as numbers, and which part it is if its text says so, as "Jan" and "Q1" do."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64, na_value=np.nan), None
    codes, distinct = pd.factorize(column)
    numbers, kind = np.full(len(distinct) + 1, np.nan), None
    for place, label in enumerate(distinct.tolist()):
        text = str(label).strip().lower()
        if month := MONTH_NUMBERS.get(text.rstrip(".")):
            numbers[place], kind = month, "month"
        elif match := _LETTERED.fullmatch(text):
            numbers[place], kind = int(match[2]), _LETTERS[match[1]] or kind
        elif not is_mark(text):
            raise ValueError(
                f"in time=, {_named(column)} holds {label!r}, which is not a whole number or the "
                f"English name of a month; drop that row, or {_REMEDY}"
            )
    return numbers[codes], kind
