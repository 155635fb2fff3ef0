"""Notes for a table whose labels suggest that it was fitted the wrong way."""

import re
from collections.abc import Hashable, Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from trendaccessor._hosts.tables import headers, parts
from trendaccessor._hosts.tables.groups import Groups
from trendaccessor._hosts.tables.names import level_at
from trendaccessor._hosts.tables.time import TableTime, date_columns
from trendaccessor._hosts.time.stamps import as_index, decode
from trendaccessor._hosts.time.timeline import Timeline

_TIME_NAMES = ("date", "datetime", "timestamp", "year")
_PART_OF_YEAR = re.compile(r"quarter|month|week|day|hour|time", re.IGNORECASE)
# Integers under such a name are an axis to smooth along; under any other they may be ids.
_AXIS_NAME = re.compile(
    r"year|quarter|month|week|day|hour|minute|second|time|date|period|step|horizon|depth|height"
    r"|matur|tenor|(?<![a-z])(age|lag|lead|doy|yr|qtr|t|x)(?![a-z])",
    re.IGNORECASE,
)

Listed = list[tuple[Hashable, pd.Index]]  # labels, each under the name that time= would take


def times_across(found: TableTime, columns: pd.Index) -> list[str]:
    """The column labels are times, and the row labels are not."""
    labels = found.stamps.labels
    ids = labels.dtype.kind in "iu" and not _AXIS_NAME.search(str(labels.name))
    if not (found.stamps.kind == "row" or ids) or not headers.are_calendar(columns):
        return []
    if headers.are_calendar(labels.unique()):
        return []
    first, last = columns[[len(columns) // 2, -1]].tolist()
    return [
        f"The column labels, such as {first!r} and {last!r}, look like times, but each column was "
        "fitted down the rows; pass axis=1 if time runs across the columns, or axis=0 if not."
    ]


def split_levels(found: TableTime, index: pd.Index, keys: list[Hashable]) -> list[str]:
    """Index levels that belong to the time were taken as groups. `keys` were asked for as such."""
    if not found.levels or found.stamps.labels.dtype.kind in "Mm":
        return []
    own, unique = found.stamps.labels.name, len(set(index.names)) == index.nlevels
    listed: Listed = []
    for place, name in enumerate(index.names):
        label = name if isinstance(name, str) and unique else place
        if name is None or name not in keys:
            listed.append((label, index.levels[place]))
    chosen = _parts_among(listed, by_values=True)
    places = [index.names.index(n) if isinstance(n, str) else int(str(n)) for n in chosen]
    is_time = not set(places) <= set(found.levels)
    if is_time and places[0] not in found.levels and not isinstance(chosen[1], str):
        # Beside years that are the time, unnamed numbers up to 12 are as likely ids as months.
        is_time = index.levels[places[1]].dtype.kind not in "iu"
    if is_time and _make_dates([level_at(index, place) for place in places]) is not None:
        return [
            f"The index levels {chosen} look like parts of a date, but only one was taken as the "
            f"time, and the rest as groups; pass time={chosen} to join them, or name one level as "
            "time= to keep the groups."
        ]
    levels = _named_like_time([index.names[level] for level in found.levels])
    if not levels or found.stamps.kind in ("date", "duration") or _PART_OF_YEAR.search(str(own)):
        return []
    return [
        f"The last index level, {own!r}, was taken as the time and {levels[0]!r} as groups; "
        "say which is the time with time=."
    ]


def split_columns(frame: pd.DataFrame, found: TableTime, used: set[int]) -> list[str]:
    """Columns, with or without the one that was the time, are the parts of a date."""
    listed = _named_parts(frame, used)
    if found.stamps.kind != "row":
        own = found.stamps.labels
        if not listed or parts.part_named(own.name) is None:
            return []
        listed.insert(0, (own.name, own))
    chosen = _parts_among(listed, by_values=False)
    if not chosen or _make_dates([dict(listed)[name] for name in chosen]) is None:
        return []
    return [
        f"{chosen} look like parts of a date, but were not joined, and columns of numbers are "
        f"fitted as data; pass time={chosen} if they are the time, or unit='row' if not."
    ]


def time_as_data(columns: pd.Index) -> list[str]:
    """A fitted column is named like the time."""
    if columns.dtype.kind not in "OU":
        return []
    return [
        f"Column {name!r} holds numbers, so it was fitted as data in row order; pass "
        f"time={name!r} if it is the time, or unit='row' if not."
        for name in _named_like_time(columns.tolist())[:1]
    ]


def unused_dates(
    frame: pd.DataFrame, used: set[int], timeline: Timeline, groups: Groups | None, uneven: bool
) -> list[str]:
    """Rows were fitted in their order, beside times that are out of order, or `uneven` ones."""
    split = () if groups is None else (groups.codes, groups.sizes)
    notes = []
    for name, labels in _possible_times(frame, used):
        with suppress(ValueError):  # they cannot be read, so nothing is known of their order
            other = Timeline(decode(labels, "", True), None, *split)
            if other.stamps.kind in ("row", "duration") or other.mostly_repeated:
                continue
            rows, own = other.rows.all_rows(), timeline.rows.all_rows()
            if other.stamps.missing is not None:
                own = own[~other.stamps.missing[own]]
            fault = "unevenly spaced" if np.array_equal(rows, own) else "out of order"
            if fault != "out of order" and (other.rows.positions is None or not uneven):
                return []
            notes.append(
                f"The rows were fitted in their order and evenly spaced, but the times in {name!r} "
                f"are {fault}; pass time={name!r} to use them, or unit='row' to ignore them."
            )
    return notes[:1]


def _possible_times(frame: pd.DataFrame, used: set[int]) -> Iterator[tuple[object, pd.Index]]:
    for place in date_columns(frame, used, True):
        yield frame.columns[place], as_index(frame.iloc[:, place])
    listed = _named_parts(frame, used)
    chosen = _parts_among(listed, by_values=False)
    if chosen and (dates := _make_dates([dict(listed)[name] for name in chosen])) is not None:
        yield chosen, dates
    else:
        yield from (pair for pair in listed if parts.part_named(pair[0]) == "year")


def _named_parts(frame: pd.DataFrame, used: set[int]) -> Listed:
    if frame.columns.dtype.kind not in "OU":
        return []
    return [
        (name, as_index(frame.iloc[:, place]))
        for place, name in enumerate(frame.columns.tolist())
        if parts.part_named(name) and place not in used
    ]


def _parts_among(listed: Listed, by_values: bool) -> list[Hashable]:
    """The names of a year and its finest parts. Labels listed by place are judged `by_values`."""
    found: dict[str | None, Hashable] = {}
    for name, labels in listed:
        part = parts.part_named(name)
        if part is None and by_values:
            part = _part_shown(labels, unnamed=not isinstance(name, str))
        found.setdefault(part, name)
    forms = [("month", "day"), ("week",), ("month",), ("quarter",), ("day",)]
    form = next((form for form in forms if {"year", *form} <= found.keys()), None)
    return [] if form is None else [found[part] for part in ("year", *form)]


def _part_shown(level: pd.Index, unnamed: bool) -> str | None:
    """The part that a level's distinct labels show. Under a name, numbers could be anything."""
    if level.dtype.kind in "iu" and len(level):
        if headers.YEAR.fullmatch(str(level.min())) and level.max() - level.min() < 2 * len(level):
            return "year" if unnamed else None
        counts = {4: "quarter", 12: "month", 31: "day", 52: "week", 53: "week"}
        return counts.get(len(level)) if unnamed and level.max() == len(level) else None
    texts = [str(label).strip().lower() for label in level[:13]]
    if len(texts) > 2 and all(text in parts.MONTH_NUMBERS for text in texts):
        return "month"
    return "quarter" if sorted(texts) == ["q1", "q2", "q3", "q4"] else None


def _make_dates(columns: list[pd.Index]) -> pd.Index | None:
    """The dates, if the parts make any. A count of years from 1 is no calendar."""
    with suppress(ValueError):
        dates = parts.dates_from(columns)
        if dates.min().year >= 1000:
            return dates
    return None


def _named_like_time(names: list[Hashable]) -> list[str]:
    return [name for name in names if isinstance(name, str) and name.strip().lower() in _TIME_NAMES]
