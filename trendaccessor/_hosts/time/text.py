"""Dates written as text or as integers. What could be read two ways is refused."""

import calendar
import datetime
import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats
from trendaccessor._hosts.text import is_mark, separator_in, spread_sample

_ZONE = r" ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?"
_CLOCK = (
    r"(?:[T ,_]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    rf" ?(?P<half>[AP]M)?{_ZONE})?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_ABBREVIATIONS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NAME = rf"(?P<name>(?:{_ABBREVIATIONS})[a-z]*)\.?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?"
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})(?P<s>[-/._ ])(?P<month>\d{1,2})(?P=s)(?P<day>\d{1,2})" + _CLOCK,
        r"(?P<year>\d{4})(?:[-/]|[- :]?M)(?P<month>\d{1,2})",
        r"(?P<month>\d{1,2})[-/](?P<year>\d{4})",
        r"(?P<one>\d{1,2})(?P<s>[-/.]) ?(?P<two>\d{1,2})(?P=s) ?(?P<year>\d{4}|\d\d)" + _CLOCK,
        _WEEKDAY + _NAME + r"[- /]" + _DAY + r",?[- /](?P<year>\d{4}|\d\d)" + _CLOCK,
        _WEEKDAY + _DAY + r"[- /]?" + _NAME + r",?[- /]?(?P<year>\d{4}|\d\d)" + _CLOCK,
        _NAME + r",?[- /]?(?P<year>\d{4})",
        r"(?P<year>\d{4})[- /]?" + _NAME + r"(?:[- /]" + _DAY + _CLOCK + ")?",
        r"(?P<year>\d{4})[- :/]?Q(?P<quarter>[1-4])",
        r"Q(?P<quarter>[1-4])[- :/]?(?P<year>\d{4})",
        r"(?P<year>\d{4})-?W(?P<week>\d\d)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:T| (?=\d\d:?\d))(?P<hour>\d\d)"
        r"(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?" + _ZONE,
    )
]
# Spellings that are plainly dates but not among those above: row order would misread them.
_DATE_SHAPED = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?[T ].*|\d\d?[-/.]\d\d?[-/.]\d{4}[T ].*|\d{4}年.*|\d{8}[T ]\d.*"
    r"|\d\d?\.?[- ][^\W\d]{3,10}\.?[- ]\d{4}"
    rf"|(?:{_ABBREVIATIONS})[- ]\d\d|\d\d?-(?:{_ABBREVIATIONS})"
    rf"|{_WEEKDAY}(?:{_ABBREVIATIONS}) +\d\d? \d\d:\d\d.*",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_REMEDY = "convert it with pd.to_datetime(..., format=...), or pass unit='row' to ignore it"

Fields = dict[str, str]  # the groups of a spelling, empty where the text leaves one out


def _fields(text: str) -> Fields | None:
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            fields = match.groupdict("")
            if "name" in fields:
                fields["month"] = str(MONTH_NUMBERS.get(fields["name"].lower(), ""))
            return None if fields.get("month") == "" else fields
    return None


def is_date(text: str) -> bool:
    return _fields(text) is not None


def months_named(text: str) -> tuple[int, int] | None:
    """For a month, quarter or year: its first month, from January 1970, and how many it has."""
    fields = {"year": text} if len(text) == 4 and text.isdecimal() else _fields(text)
    if fields is None or any(map(fields.get, ("day", "one", "week"))):
        return None
    length = 1 if "month" in fields else 3 if "quarter" in fields else 12
    start = length * (int(fields.get("month") or fields.get("quarter") or 1) - 1)
    return (12 * (int(fields["year"]) - 1970) + start, length) if 0 <= start < 12 else None


def false_weeks(labels: pd.Index, what: str) -> tuple[str, ...]:
    """A note if text such as 2019W53 names a week that its year does not have."""
    if not any("week" in (_fields(text) or ()) for text in spread_sample(labels)):
        return ()
    for text in map(str, labels.dropna().unique()):
        row = _fields(text.strip()) or {}
        if "week" in row:
            last = datetime.date(max(int(row["year"]), 1), 12, 28).isocalendar().week
            if not 1 <= int(row["week"]) <= last:
                return (
                    f"In {what}, {text!r} is not an ISO week. Weeks 0 and 53 were counted into the "
                    "neighbouring year, and later ones left out; drop such rows, or convert the "
                    "weeks with pd.to_datetime(..., format=...).",
                )
    return ()


def looks_like_dates(labels: pd.Series | pd.Index) -> bool:
    """Whether at least half of a sample of these text labels is spelled like dates."""
    sample = spread_sample(labels)
    dates = sum(bool(_fields(text) or _DATE_SHAPED.fullmatch(text)) for text in sample)
    return 0 < len(sample) <= 2 * dates


def parse_dates(labels: pd.Index, what: str) -> pd.Index:
    """Text labels as dates, or as periods for quarters. Missing marks give NaT."""
    codes, distinct = pd.factorize(labels)
    texts = [str(text).strip() for text in distinct.tolist()]
    present = np.array([not is_mark(text) for text in texts], dtype=bool)
    dates = _parse([text for text, kept in zip(texts, present, strict=True) if kept], what)
    rank = np.append(np.where(present, np.cumsum(present, dtype=np.intp) - 1, -1), -1)
    return dates.take(rank[codes], allow_fill=True, fill_value=pd.NaT).rename(labels.name)


def _parse(texts: list[str], what: str) -> pd.Index:
    if all(map(_ISO.fullmatch, texts)):
        return _from_iso(texts, texts, what)
    rows = [_fields(" ".join(text.split())) or _unreadable(text, what) for text in texts]
    if all("quarter" in row for row in rows):
        quarters = [4 * (int(row["year"]) - 1970) + int(row["quarter"]) - 1 for row in rows]
        return pd.PeriodIndex.from_ordinals(quarters, freq="Q")
    _settle_day_and_month(rows, texts, what)
    iso = [_iso(row, text, what) for row, text in zip(rows, texts, strict=True)]
    return _apply_zones(_from_iso(iso, texts, what), [row.get("zone") for row in rows], what)


def _unreadable(text: str, what: str) -> NoReturn:
    if separator := separator_in(text):
        raise ValueError(
            f"{what} holds {text!r}, a date and more; pass sep={separator!r} to read_csv"
        )
    raise ValueError(
        f"{what} holds dates as text, but {text!r} cannot be read as one; drop that row, {_REMEDY}"
    )


def _settle_day_and_month(rows: list[Fields], texts: list[str], what: str) -> None:
    """Decide whether dates such as 03/04/2020 put the day first, from all of them together."""
    open_rows = [(row, text) for row, text in zip(rows, texts, strict=True) if "one" in row]
    if not open_rows:
        return

    def holds(test: Callable[[int, int], bool]) -> bool:
        return all(test(int(row["one"]), int(row["two"])) for row, _ in open_rows)

    day_first, month_first = holds(lambda _, two: two <= 12), holds(lambda one, _: one <= 12)
    example = open_rows[-1][1]
    if day_first and month_first and not holds(lambda one, two: one == two):
        raise ValueError(
            f"in {what}, day and month could be either way round (as in {example!r}); convert it "
            "with pd.to_datetime(..., dayfirst=True or False)"
        )
    if not (day_first or month_first):
        raise ValueError(f"{what} mixes day-first and month-first dates; {_REMEDY}")
    if day_first and all(
        len(row["year"]) == 2 and 0 < int(row["year"]) <= 31 and row["s"] != "."
        for row, _ in open_rows
    ):
        raise ValueError(
            f"in {what}, day and year could be either way round (as in {example!r}); {_REMEDY}"
        )
    for row, _ in open_rows:
        row["day"], row["month"] = (row["one"], row["two"])[:: 1 if day_first else -1]


def full_year(digits: str, text: str, what: str) -> int:
    year = int(digits)
    if len(digits) != 2:
        return year
    if 40 <= year < 69:
        raise ValueError(f"in {what}, the century of {text!r} is unclear; {_REMEDY}")
    return year + (1900 if year >= 69 else 2000)


def _iso(row: Fields, text: str, what: str) -> str:
    year = full_year(row["year"], text, what)
    if "week" in row:
        if int(row["week"]) > 53:
            return "NaT"
        january_4 = np.datetime64(f"{year:04}-01-04")
        return str(january_4 + 7 * (int(row["week"]) - 1) - calendar.weekday(year, 1, 4))
    month = 3 * int(row["quarter"]) - 2 if "quarter" in row else int(row["month"])
    date = f"{year:04}-{month:02}-{int(row.get('day') or 1):02}"
    if not row.get("hour"):
        return date
    hour = int(row["hour"])
    if row.get("half"):
        hour = hour % 12 + 12 * (row["half"].upper() == "PM")
    second = (row["second"] or "00").replace(",", ".")
    return f"{date}T{hour:02}:{row['minute'] or '00'}:{second}"


def _from_iso(iso: list[str], texts: list[str], what: str) -> pd.DatetimeIndex:
    unit = "ns" if max(map(len, iso), default=0) > len("2000-01-01T00:00:00.000000") else "us"
    if unit == "ns" and not "1678" <= min(iso) <= max(iso) < "2262":
        unit = "us"
    try:
        return pd.DatetimeIndex(np.array(iso, dtype=f"datetime64[{unit}]"))
    except ValueError:
        _unreadable(texts[[*map(_exists, iso)].index(False)], what)


def _exists(iso: str) -> bool:
    try:
        np.datetime64(iso)
    except ValueError:
        return False
    return True


def _apply_zones(local: pd.DatetimeIndex, zones: list[str | None], what: str) -> pd.Index:
    if not any(zones):
        return local
    if not all(zones):
        raise ValueError(f"{what} mixes times with and without a UTC offset; {_REMEDY}")
    offsets = {zone: pd.Timestamp(f"2000-01-01T00:00{str(zone).upper()}").tz for zone in set(zones)}
    if len(offsets) == 1:
        return local.tz_localize(offsets[zones[0]])
    # Offsets that change with the season name no zone. Daily stamps keep their wall clock.
    if (local - local.normalize()).nunique() == 1 and local.is_unique:
        return local
    pairs = zip(local, zones, strict=True)
    return pd.Index([time.tz_localize(offsets[zone]) for time, zone in pairs], dtype=object)


def integer_dates(numbers: Floats, months_too: bool = True) -> pd.DatetimeIndex | None:
    """The dates, if the numbers (NaN aside) are all valid YYYYMMDD or all valid YYYYMM."""
    missing = np.isnan(numbers)
    if not len(numbers) or not 1500_01 <= numbers[missing.argmin()] <= 2499_12_31:
        return None
    present = numbers[~missing]
    if months_too and present[0] <= 2499_12:
        present = present * 100 + 1
    if present.min() < 1500_01_01 or present.max() > 2499_12_31 or (present % 1).any():
        return None
    year_month, day = np.divmod(present.astype(np.int64), 100)
    year, month = np.divmod(year_month, 100)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    if ((month < 1) | (month > 12) | (days.astype("datetime64[M]") != months)).any():
        return None
    dates = np.full(len(numbers), "NaT", dtype="datetime64[s]")
    dates[~missing] = days
    return pd.DatetimeIndex(dates)
