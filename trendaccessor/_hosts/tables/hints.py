"""Notes for a table whose labels suggest that it was fitted the wrong way."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import TypeVar

import numpy as np
import pandas as pd

from trendaccessor._hosts.tables import headers, parts
from trendaccessor._hosts.tables.groups import Groups
from trendaccessor._hosts.tables.names import level_at
from trendaccessor._hosts.tables.time import TableTime, date_columns
from trendaccessor._hosts.time.stamps import as_index, decode
from trendaccessor._hosts.time.text import MONTH_NUMBERS
from trendaccessor._hosts.time.timeline import Timeline
from trendaccessor._hosts.time.years import hint_of

_TIME_NAMES = ("date", "datetime", "timestamp", "year")
_PART_OF_YEAR = re.compile(r"quarter|month|week|day|hour|time|period", re.IGNORECASE)
# Numbers under such a name are an axis to smooth along; under any other they may be ids.
_AXIS_NAME = re.compile(
    r"year|quarter|month|week|day|hour|minute|second|time|date|period|step|horizon|depth|height"
    r"|matur|tenor|(?<![a-z])(age|lag|lead|doy|yr|qtr|t|x)(?![a-z])",
    re.IGNORECASE,
)

Key = TypeVar("Key", bound=Hashable)


def times_across(
    found: TableTime, columns: pd.Index, timeline: Timeline, grouped: bool
) -> list[str]:
    """The column labels are times, and what was taken for the time of the rows may not be."""
    if not _may_be_labels(found, timeline) or not headers.are_calendar(columns):
        return []
    if not found.columns and headers.are_calendar(found.stamps.labels.unique()):
        return []
    first, last = columns[[len(columns) // 2, -1]].tolist()
    where = " to the frame's own .trend, with no groupby or by=," * grouped
    return [
        f"The column labels, such as {first!r} and {last!r}, look like times, but each column was "
        f"fitted down the rows; pass axis=1{where} if time runs across the columns, or axis=0 if "
        "not."
    ]


def _may_be_labels(found: TableTime, timeline: Timeline) -> bool:
    """Whether the rows' time could as well be codes, or dates such as those of the last update."""
    labels = found.stamps.labels
    if found.columns:
        return hint_of(labels.name) == "other" or timeline.mostly_repeated
    if found.stamps.kind != "number":
        return found.stamps.kind == "row"
    if labels.name is None:
        return timeline.order is not None or not np.count_nonzero(found.stamps.ticks % 1)
    return not _AXIS_NAME.search(str(labels.name))


def split_levels(
    found: TableTime, index: pd.Index, keys: list[Hashable], groups: Groups | None
) -> list[str]:
    """Index levels that belong to the time were taken as groups. `keys` were asked for as such."""
    if not (found.levels and len(index)) or found.outside or found.stamps.labels.dtype.kind in "Mm":
        return []
    own = max(set(range(index.nlevels)).difference(found.levels))  # the level that is the time
    unique = len(set(index.names)) == index.nlevels
    name = [n if isinstance(n, str) and unique else place for place, n in enumerate(index.names)]
    free = [place for place, n in enumerate(index.names) if n is None or n not in keys]
    shown = {
        place: _part_of_level(name[place], index.levels[place], place == own) for place in free
    }
    places = _finest(shown)
    if places and places[0] == own and not parts.part_named(name[places[1]]):
        # Beside years that are the time, numbers up to 12 are as likely ids as months.
        places = [] if index.levels[places[1]].dtype.kind in "iuf" else places
    keep = f"time={name[own] if isinstance(name[own], str) else [own]!r}"
    if own in places:
        chosen = [name[place] for place in places]
        remedy = _remedy(chosen, _joined([level_at(index, place) for place in places]), groups)
        return [
            f"The levels {chosen} look like parts of a date, but only one was taken as the time, "
            f"and the rest as groups; {remedy}. If not, name the level that is the time, as in "
            f"{keep}."
        ]
    if found.stamps.kind in ("date", "duration") or shown.get(own) in ("year", *parts.CLOCK):
        return []
    # Years are suspect as groups under any name, unless the time is plainly something else.
    vague = isinstance(name[own], str) and not _is_other_axis(name[own])
    return [
        f"The last level, {name[own]!r}, was taken as the time and {name[place]!r} as groups; say "
        "which is the time with time=, or if both are, replace them with one level of dates or "
        "running numbers."
        for place in found.levels
        if (vague and shown.get(place) == "year")
        or (_named_like_time([name[place]]) and not _PART_OF_YEAR.search(str(name[own])))
    ][:1]


def years_as_groups(found: TableTime, index: pd.Index, keys: list[Hashable]) -> list[str]:
    """The time is not in the index, whose year and its parts then only cut the series up."""
    if not found.levels or not found.outside:
        return []
    names = {name: parts.part_named(name) for name in index.names if name not in keys}
    chosen = _finest(names)
    return [
        f"The index levels {chosen} look like parts of a date, but {index.names[place]!r} was "
        f"taken as groups; drop them with reset_index({chosen}, drop=True), and name any groups "
        "with by=."
        for place in found.levels
        if index.names[place] in chosen
    ][:1]


def split_columns(
    frame: pd.DataFrame, found: TableTime, used: set[int], groups: Groups | None
) -> list[str]:
    """Columns, with or without the one that was the time, are the parts of a date."""
    listed = _named_parts(frame, used)
    if found.stamps.kind != "row":
        own = found.stamps.labels
        if not listed or parts.part_named(own.name) is None:
            return []
        listed = {own.name: own} | listed
    chosen, joined = _join_columns(listed)
    if not chosen:
        return []
    # Beside years that need no finer part, a column such as "mm" is data.
    if joined is None and (listed[chosen[0]].is_unique or listed[chosen[1]].dtype.kind == "f"):
        return []
    return [
        f"{chosen} look like parts of a date, but were not joined, and columns of numbers are "
        f"fitted as data; {_remedy(chosen, joined, groups)}. If they are not the time, pass "
        "unit='row'."
    ]


def _remedy(chosen: Sequence[Hashable], joined: parts.Joined | None, groups: Groups | None) -> str:
    """How to make one time of these parts. It is `time=` only where that gives the right one."""
    if joined is None:
        return (
            "they do not all make calendar dates, so replace them with dates or running numbers, "
            "and name those as time="
        )
    if sign := joined.fiscal(groups):
        return f"{sign}, and only then list the parts as time="
    return f"pass time={chosen} to join them"


def fiscal_years(joined: parts.Joined, groups: Groups | None) -> list[str]:
    """The parts that `time=` lists were joined as if their years began in January."""
    sign = joined.fiscal(groups)
    fault = "The parts in time= were read as calendar dates, which may put them out of order"
    return [] if sign is None else [f"{fault}: {sign}."]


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
    for name, labels, remedy in _possible_times(frame, used, groups):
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
            remedy = remedy or f"pass time={name!r} to use them"
            notes.append(
                f"The rows were fitted in their order and evenly spaced, but the times in {name!r} "
                f"are {fault}; {remedy}, or pass unit='row' to ignore them."
            )
    return notes[:1]


def _possible_times(
    frame: pd.DataFrame, used: set[int], groups: Groups | None
) -> Iterator[tuple[object, pd.Index, str | None]]:
    """Each with its name, and with the remedy if it is made of parts."""
    for place in date_columns(frame, used, True):
        yield frame.columns[place], as_index(frame.iloc[:, place]), None
    listed = _named_parts(frame, used)
    chosen, joined = _join_columns(listed)
    if joined is None:
        yield from ((n, each, None) for n, each in listed.items() if parts.part_named(n) == "year")
    elif not joined.start(groups):  # else the rows are in the order of a fiscal year
        yield chosen, joined.dates, _remedy(chosen, joined, groups)


def _named_parts(frame: pd.DataFrame, used: set[int]) -> dict[Hashable, pd.Index]:
    if frame.columns.dtype.kind not in "OU":
        return {}
    return {
        name: as_index(frame.iloc[:, place])
        for place, name in enumerate(frame.columns.tolist())
        if parts.part_named(name) and place not in used
    }


def _join_columns(listed: dict[Hashable, pd.Index]) -> tuple[list[Hashable], parts.Joined | None]:
    """The columns that are a date's parts, and their dates if they make any."""
    chosen = _finest({name: parts.part_named(name) for name in listed})
    joined = _joined([listed[name] for name in chosen]) if chosen else None
    if joined is None and chosen[3:]:  # beside one row a day, "hr" may be a heart rate
        days = _joined([listed[name] for name in chosen[:3]])
        if days is not None and days.dates.is_unique:
            return chosen[:3], days
    return chosen, joined


def _finest(shown: Mapping[Key, str | None]) -> list[Key]:
    """A year and its finest parts, among these. Of two that are the same part, the first counts."""
    found = {part: key for key, part in reversed(list(shown.items()))}
    forms = [("month", "day"), ("week", "day"), ("week",), ("month",), ("quarter",), ("day",)]
    form = next((form for form in forms if {"year", *form} <= found.keys()), None)
    if form is None:
        return []
    clock = takewhile(found.__contains__, parts.CLOCK if "day" in form else ())
    return [found[part] for part in ("year", *form, *clock)]


def _part_of_level(name: Hashable, level: pd.Index, is_time: bool) -> str | None:
    """The part that a level's name or distinct labels show. Numbers of groups could be anything."""
    if (part := parts.part_named(name)) or not len(level):
        return part
    unnamed, hint = not isinstance(name, str), hint_of(name)
    if hint == "year":
        return "year"
    if level.dtype.kind in "iuf":
        low, high = level.min(), level.max()
        if headers.YEAR.match(str(low)) and high - low < 2 * len(level):
            return "year" if hint != "other" or len(str(name)) == 1 else None
        counts = {4: "quarter", 12: "month", 13: "month", 31: "day"}
        part = (counts | dict.fromkeys((52, 53, 54), "week")).get(len(level))
        counted = low in (0, 1) and high - low + 1 == len(level)
        if unnamed:  # a count from 0 is then one of rows
            return part if counted and (low or part == "week") else None
        return part if counted and is_time and not _is_other_axis(name) else None
    texts = [str(label).strip().lower() for label in level[:13]]
    if len(texts) > 2 and sum(text not in MONTH_NUMBERS for text in texts) <= len(texts) // 13:
        return "month"
    return "quarter" if sorted(texts) == ["q1", "q2", "q3", "q4"] else None


def _is_other_axis(name: Hashable) -> bool:
    """Whether this names something to smooth along that is no part of a year, such as age."""
    return bool(_AXIS_NAME.search(_PART_OF_YEAR.sub("", str(name))))


def _joined(columns: list[pd.Index]) -> parts.Joined | None:
    """The dates, if the parts make any. A count of years from 1 is no calendar."""
    with suppress(ValueError):
        joined = parts.join(columns)
        if joined.dates.min().year >= 1000:
            return joined
    return None


def _named_like_time(names: list[Hashable]) -> list[str]:
    return [name for name in names if isinstance(name, str) and name.strip().lower() in _TIME_NAMES]
