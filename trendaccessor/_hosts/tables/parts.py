"""Time from its parts: a year with a month, quarter, ISO week or day, and perhaps an hour."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats, PerRow, Table
from trendaccessor._hosts.tables import names
from trendaccessor._hosts.tables.groups import Groups
from trendaccessor._hosts.text import is_mark
from trendaccessor._hosts.time.text import MONTH_NUMBERS

_NAMES = {
    "year": "year|yr|yyyy",
    "quarter": "quarter|qtr",
    "month": "month|mon|mth|mo|mm",
    "week": "week|wk|woy|weekofyear",
    "day": "day|dd|doy|dayofyear",
    "hour": "hour|hr|hh",
    "minute": "minute",
    "second": "second",
}
_NAMED = re.compile(
    "(?:iso|fiscal|calendar|obs|date)?[ _]?(?:"
    + "|".join(f"(?P<{part}>{words})" for part, words in _NAMES.items())
    + ")(?:[ _]?(?:no|num|number|name|of[ _]year))?"
)
_LETTERED = re.compile(r"([qmw]?)(\d+)(?:\.0*)?")
_LETTERS = {"q": "quarter", "m": "month", "w": "week", "": None}
CLOCK = {"hour": 3600, "minute": 60, "second": 1}  # in seconds
_LAST = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "day": 366}
_LAST |= {"hour": 24, "minute": 59, "second": 60}
_FORMS = [{"year", part} for part in ("quarter", "month", "week")] + [
    {"year", *day, *list(CLOCK)[:count]}
    for day in (["day"], ["month", "day"])
    for count in range(len(CLOCK) + 1)
]
_FISCAL = re.compile(r"fisc|financial|water|(?<![a-z])fy", re.IGNORECASE)
_REMEDY = "replace the parts with dates from pd.to_datetime"


class Joined(NamedTuple):
    dates: pd.Index  # NaT if a part lacks
    part: dict[str, np.ndarray]  # each one's numbers
    name: dict[str, str]  # and what messages call it

    @property
    def within(self) -> str:
        """The part that divides the year."""
        return next(kind for kind in ("quarter", "month", "week", "day") if kind in self.part)

    def start(self, groups: Groups | None) -> int | None:
        """The part at which years start, if it is not the first and explains the order of rows."""
        codes = np.zeros(len(self.dates), np.intp) if groups is None else groups.codes
        rows = np.flatnonzero(self.dates.notna())
        rows = rows[np.argsort(codes[rows], kind="stable")]
        years, part = (10_000 * codes + self.part["year"])[rows], self.part[self.within][rows]
        steps = (years[1:] == years[:-1]) & (part[1:] != part[:-1])
        before, after = part[:-1][steps], part[1:][steps]
        if 2 * np.count_nonzero(after < before) > len(after):  # the latest come first
            before, after = after, before
        # How many steps back would be steps forward, if the year ended with each part.
        mended = np.cumsum(np.bincount(after, minlength=367) - np.bincount(before, minlength=367))
        if len(after) < 3 or mended.max() <= 0.75 * np.count_nonzero(after < before):
            return None
        return int(part[part > mended.argmax()].min())

    def fiscal(self, groups: Groups | None) -> str | None:
        """The sign that the years do not begin in January, if there is one, and the remedy."""
        kind = self.within
        year, within = self.name["year"], self.name[kind]
        if start := self.start(groups):
            return (
                f"{within} starts at {start} within each {year}, as in a fiscal year; make the "
                f"years calendar ones, as by adding 1 where the {kind} is below {start}"
            )
        if kind == "month" and _FISCAL.search(year) and not _FISCAL.search(within):
            return (
                f"{year} is named like a year that does not start in January; replace it with the "
                "calendar year, under the name 'year'"
            )
        return None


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


def join(columns: Sequence[pd.Index]) -> Joined:
    """The first day of each row's month or week, its day and hour, or its quarter."""
    read = [_numbers(column) for column in columns]
    kinds = [kind or part_named(c.name) for c, (_, kind) in zip(columns, read, strict=True)]
    kinds = _told_by_values(kinds, [numbers for numbers, _ in read])
    if len(set(kinds)) < len(kinds) or set(kinds) not in _FORMS:
        raise ValueError(
            f"time= lists {[column.name for column in columns]}, which are not a year with a "
            "month, quarter or week, or a year, month and day with any hour and minute; if they "
            f"are, rename them so, or else {_REMEDY}"
        )
    missing = np.isnan([numbers for numbers, _ in read]).any(axis=0)
    part, name = {}, {}
    for column, kind, (numbers, _) in zip(columns, kinds, read, strict=True):
        numbers = np.where(missing, 1, numbers)
        first = int(kind not in CLOCK)
        bad = (numbers < first) | (numbers > _LAST[str(kind)]) | (numbers != np.floor(numbers))
        if bad.any():
            raise ValueError(
                f"in time=, {_named(column)} holds {numbers[bad][0]:g}, but {kind}s are whole "
                f"numbers from {first} to {_LAST[str(kind)]}; drop that row, or {_REMEDY}"
            )
        part[str(kind)] = numbers.astype(np.int64)
        name[str(kind)] = str(kind) if column.name is None else repr(column.name)
    days, exists = _days(part)
    if not exists.all():
        row = ", ".join(f"{kind} {numbers[exists.argmin()]}" for kind, numbers in part.items())
        weeks = " (ISO weeks go with ISO years, as isocalendar() gives them)" * ("week" in part)
        raise ValueError(f"in time=, there is no {row}{weeks}; drop that row, or {_REMEDY}")
    days[missing] = np.datetime64("NaT")
    seconds = sum(part[kind] * CLOCK[kind] for kind in CLOCK if kind in part)
    dates = pd.DatetimeIndex(days.astype("datetime64[us]") + 1_000_000 * seconds)
    return Joined(dates.to_period("Q") if "quarter" in part else dates, part, name)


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
        elif len(columns) >= 3 and not CLOCK.keys() & kinds[:3]:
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
