"""Numeric times whose digits spell dates, such as 2020.12 or 2021031323. They stay numbers."""

from typing import NamedTuple

import numpy as np

from trendaccessor._core.types import Mask
from trendaccessor._hosts.time.stamps import Stamps
from trendaccessor._hosts.time.text import integer_dates

_CLOCKS = {10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_FROM_WEEKS = "datetime.date.fromisocalendar(year, week, 1)"
_SLACK = 0.02  # of the last digit: enough for float32


class _Reading(NamedTuple):
    spelling: str
    conversion: str  # the call that makes dates of the numbers


def packed_dates(stamps: Stamps) -> list[str]:
    """A note if the numbers jump just where their digits, read as a date, roll over."""
    if stamps.kind != "number":
        return []
    ticks = stamps.ticks
    # A few values rule out ordinary numbers, whatever the length.
    picked = slice(None, None, len(ticks) // 5 + 1)
    sample = ticks[picked] if stamps.missing is None else ticks[~stamps.missing][picked]
    if not len(sample):
        return []
    few = sample.tolist()
    for could_be, read in _FORMS:
        if all(map(could_be, few)):
            numbers = np.unique(ticks if stamps.missing is None else ticks[~stamps.missing])
            if np.all(could_be(numbers)) and (found := read(numbers)):
                return [
                    f"The times look like {found.spelling}, but were taken as plain numbers, which "
                    f"jump where the date rolls over; convert them with {found.conversion}, or "
                    "pass their step as unit= if they are numbers."
                ]
    return []


def _year_first(x: float | np.ndarray) -> bool | Mask:
    return (x > 1500) & (x < 2500) & (x % 1 > 0.005) & ((100 * (x % 1) + _SLACK) % 1 < 2 * _SLACK)


def _year_last(x: float | np.ndarray) -> bool | Mask:
    year = 10_000 * (x % 1)
    return (x > 1) & (x < 13) & (year > 1500) & (year < 2500) & ((year + _SLACK) % 1 < 2 * _SLACK)


def _year_and_count(x: float | np.ndarray) -> bool | Mask:
    return (x > 1500_0) & (x < 2500_000) & (x % 1 == 0)


def _with_clock(x: float | np.ndarray) -> bool | Mask:
    return (x >= 1500_01_01_00) & (x < 2500e10) & (x % 1 == 0) & (x % 100 < 60)


def _crosses_a_year(years: np.ndarray, parts: np.ndarray, per_year: int) -> bool:
    """Whether the parts count through a year's end at the pace that they keep within a year."""
    if parts.max() > per_year or len(np.unique(parts)) < 3:
        return False
    counts = np.unique(years * per_year + parts - 1)
    steps, crossing = np.diff(counts), np.diff(counts // per_year) > 0
    return bool(0 < crossing.sum() < len(steps) and steps[crossing].min() <= steps[~crossing].min())


def _from_fields(spelled: str, part: str) -> _Reading:
    call = f"pd.PeriodIndex.from_fields(year=..., {part}=..., freq={part[0].upper()!r})"
    return _Reading(spelled, call)


def _read_year_first(numbers: np.ndarray) -> _Reading | None:
    years, parts = np.divmod(np.rint(100 * numbers.astype(np.float64)).astype(np.int64), 100)
    tenths = parts % 10 == 0
    if tenths.all():
        quarterly = _crosses_a_year(years, parts // 10, 4)
        return _from_fields("year.quarter", "quarter") if quarterly else None
    if parts.max() > 12 and _crosses_a_year(years, parts, max(52, min(parts.max(), 53))):
        return _Reading("year.week", _FROM_WEEKS)
    # Without a leading zero, February is .2 and October falls on January.
    if parts.max() > 12 and (tenths | (parts == 11) | (parts == 12)).all():
        parts = np.where(tenths, parts // 10, parts)
    return _from_fields("year.month", "month") if _crosses_a_year(years, parts, 12) else None


def _read_year_last(numbers: np.ndarray) -> _Reading | None:
    parts, years = np.divmod(np.rint(10_000 * numbers).astype(np.int64), 10_000)
    for part, per_year in (("quarter", 4), ("month", 12)):
        if _crosses_a_year(years, parts, per_year):
            return _from_fields(f"{part}.year", part)
    return None


def _read_year_and_count(numbers: np.ndarray) -> _Reading | None:
    digits = len(str(int(numbers[0]))) - 4
    years, parts = np.divmod(numbers.astype(np.int64), 10**digits)
    most, last = {1: (4, 4), 2: (52, 53), 3: (365, 366)}[digits]
    if years[0] < 1500 or years[-1] >= 2500 or parts.max() > last or parts.min() < digits % 2:
        return None
    # Many numbers that all stay within their years are no accident, even if they skip the winters.
    many = len(numbers) >= max(20, 4 * len(np.unique(years))) and years[0] < years[-1]
    if not (many or _crosses_a_year(years, parts, max(most, parts.max()))):
        return None
    if digits == 1:
        return _from_fields("YYYYQ", "quarter")
    if digits == 3:
        return _Reading("YYYYDDD", "pd.to_datetime(..., format='%Y%j')")
    if parts.max() <= 13:
        return _from_fields("YYYYMM, with a month 0 or 13", "month")
    return _Reading("YYYYWW week numbers", _FROM_WEEKS)


def _read_with_clock(numbers: np.ndarray) -> _Reading | None:
    numbers = numbers.astype(np.int64)
    digits = len(str(numbers[0]))
    if digits not in _CLOCKS or len(numbers) < 4 or len(str(numbers[-1])) != digits:
        return None
    days, clock = np.divmod(numbers * 10 ** (14 - digits), 1_00_00_00)
    hours, minutes, seconds = clock // 1_00_00, clock // 100 % 100, clock % 100
    if hours.max() > 24 or max(minutes.max(), seconds.max()) > 59:
        return None
    if (dates := integer_dates(days.astype(np.float64))) is None:
        return None
    # Epoch seconds can be valid by chance, and even steps do no harm.
    pace = np.diff(dates.asi8 + 3600 * hours + 60 * minutes + seconds) / np.diff(numbers)
    if pace.min() == pace.max() or np.ptp(np.diff(numbers)) == 0:
        return None
    spelled = "YYYYMMDDHHMMSS"[:digits]
    return _Reading(spelled, f"pd.to_datetime(..., format={_CLOCKS[digits]!r})")


_FORMS = [
    (_year_first, _read_year_first),
    (_year_last, _read_year_last),
    (_year_and_count, _read_year_and_count),
    (_with_clock, _read_with_clock),
]
