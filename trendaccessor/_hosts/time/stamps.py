"""Labels decoded into numbers that can be sorted and subtracted."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from trendaccessor._core.types import Mask, is_single
from trendaccessor._hosts.text import NUMERIC_OBJECTS, is_mark, spread_sample
from trendaccessor._hosts.time.calendars import MICROSECONDS, Calendar, CFCalendar, Ticks
from trendaccessor._hosts.time.rare import rare_dates
from trendaccessor._hosts.time.text import false_weeks, integer_dates, looks_like_dates, parse_dates
from trendaccessor._hosts.time.years import (
    YearGrid,
    fiscal_years,
    hint_of,
    read_years,
    within_years,
)

_PER_DAY = {"s": 86_400, "ms": 86_400_000, "us": MICROSECONDS, "ns": 1000 * MICROSECONDS}
_NAT = np.iinfo(np.int64).min
_NO_TICKS = np.empty(0, np.int64)
_DATE_DIGITS = re.compile(r"\d{4}|\d{6}|\d{8}")
_WEEK = re.compile(r"week|wk|ww", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)

Kind = Literal["row", "number", "duration", "date"]


@dataclass(slots=True)
class Stamps:
    kind: Kind
    labels: pd.Index  # as results report them: text dates are dates here
    # int64 (UTC, for dates) or float64; empty in row order
    ticks: np.ndarray = field(default_factory=lambda: _NO_TICKS)
    missing: Mask | None = None  # None if nothing is
    per_day: int = 1  # ticks in a day
    calendar: Calendar = field(default_factory=Calendar)
    freq: pd.offsets.BaseOffset | None = None  # the index's own, or that of its periods
    # The labels as given, if the dates were only guessed: from a rare spelling, or from another
    # coordinate. Numbers given to `unit`, `per` and `predict` then count steps.
    written: pd.Index | None = None
    text: pd.Index | None = None  # the labels as given, for dates or fiscal years in any spelling
    wall: Ticks | None = None  # the local clock, for times with changing offsets but no zone
    notes: tuple[str, ...] = ()  # for the call's one warning
    years: bool = False  # whether numbers are surely years, whole or decimal
    grid: YearGrid | None = None  # where rounded years were moved to; `labels` has them as given

    def wall_ticks(self) -> Ticks:
        """The ticks of the local clock."""
        if self.wall is not None:
            return self.wall
        zoned = getattr(self.labels, "tz", None) is not None
        return self.labels.tz_localize(None).asi8 if zoned else self.ticks


def as_index(values: object) -> pd.Index:
    """An index of the same type as a Series or array, so that `decode` alone infers."""
    if isinstance(values, pd.Index):
        return values
    return pd.Index(values, dtype=values.dtype if isinstance(values, pd.Series) else None)


def for_xarray(labels: pd.Index) -> pd.Index:
    """Times in nanoseconds where they fit, as older xarray warns of any other resolution."""
    if isinstance(labels, pd.DatetimeIndex | pd.TimedeltaIndex):
        with suppress(pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
            return labels.as_unit("ns")
    return labels


def decode(labels: pd.Index, what: str, chosen: bool = False) -> Stamps:
    """Read labels as time. `chosen` says that the caller named them, so any number is a time."""
    dtype = labels.dtype
    if isinstance(labels, pd.DatetimeIndex | pd.TimedeltaIndex):
        ticks = np.ascontiguousarray(labels.asi8)
        kind: Kind = "date" if isinstance(labels, pd.DatetimeIndex) else "duration"
        missing = ticks == _NAT if labels.hasnans else None
        return Stamps(kind, labels, ticks, missing, _PER_DAY[labels.unit], freq=labels.freq)
    if isinstance(labels, pd.PeriodIndex):
        return _periods(labels)
    if isinstance(labels, pd.CategoricalIndex):
        used = labels.remove_unused_categories()
        plain = pd.Series(used.categories).reindex(used.codes)
        return decode(as_index(plain).rename(labels.name), what, chosen)
    if dtype.kind == "M":
        return decode(pd.DatetimeIndex(labels), what)
    if dtype.kind == "m":
        return decode(pd.TimedeltaIndex(labels), what)
    if dtype.kind in "iuf":
        return _numbers(labels, what, chosen)
    if isinstance(labels, pd.IntervalIndex):
        return decode(labels.left, what, True)
    if isinstance(labels, pd.MultiIndex) or dtype.kind in "bc":
        return Stamps("row", labels)
    return _objects(labels, what, chosen)


def is_date_like(labels: pd.Series | pd.Index) -> bool:
    """Whether a column or level holds dates or durations, judged from its type or a sample."""
    dtype = labels.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return is_date_like(dtype.categories)
    if dtype.kind in "Mm" or isinstance(dtype, pd.PeriodDtype):
        return True
    if dtype.kind not in "OU" or isinstance(labels, pd.MultiIndex):
        return False
    head = np.asarray(labels.array[:64], dtype=object)
    first = next(iter(head[~pd.isna(head)]), None)
    if isinstance(first, datetime.date | datetime.timedelta | pd.Period) or _is_cftime(first):
        return True
    return looks_like_dates(labels)


def _is_cftime(value: object) -> bool:
    return type(value).__module__.startswith("cftime")


def mask_or_none(missing: Mask) -> Mask | None:
    return missing if np.count_nonzero(missing) else None


def _periods(labels: pd.PeriodIndex) -> Stamps:
    within_day = isinstance(labels.freq, pd.offsets.Tick) and labels.freq.rule_code != "D"
    unit = next((u for u in ("ms", "us", "ns") if labels.freq.rule_code == u), "s")
    ticks = labels.asfreq(unit if within_day else "D", how="start").asi8
    per_day = _PER_DAY[unit] if within_day else 1
    return Stamps("date", labels, ticks, mask_or_none(ticks == _NAT), per_day, freq=labels.freq)


def _numbers(labels: pd.Index, what: str, chosen: bool) -> Stamps:
    named = chosen or labels.name is not None
    integers = labels.dtype.kind != "f"
    if integers and not named and isinstance(labels, pd.RangeIndex):
        return Stamps("row", labels)
    plain = isinstance(labels.dtype, np.dtype)
    floats = (
        np.asarray(labels.values, np.float64)
        if plain
        else labels.to_numpy(np.float64, na_value=np.nan)
    )
    # Row labels of a long table can all look like YYYYMM by chance.
    six_digits = named and len(floats) > 0 and 1e5 < floats.item(0) < 1e6
    if six_digits and (fiscal := _fiscal(labels, what)) is not None:
        return fiscal
    dates = integer_dates(floats, months_too=named)
    if dates is not None and not (np.nanmax(floats) < 1e6 and _WEEK.search(str(labels.name))):
        return decode(dates.rename(labels.name), what)
    if integers and not named:
        return Stamps("row", labels)
    if np.count_nonzero(np.isinf(floats)):
        raise ValueError(f"{what} holds an infinite time; drop that row or make its time NaN")
    exact = integers and not (floats >= 2.0**63).any()
    missing = mask_or_none(np.isnan(floats))
    ticks = (
        (labels if missing is None else labels.fillna(0)).to_numpy(np.int64) if exact else floats
    )
    present = ticks if missing is None else ticks[~missing]
    years, grid = read_years(present, labels.name, is_single(labels.dtype))
    ticks = np.ascontiguousarray(ticks if grid is None else grid.nearest(ticks))
    return Stamps("number", labels, ticks, missing, years=years, grid=grid)


def _fiscal(labels: pd.Index, what: str) -> Stamps | None:
    """Fiscal years such as 2001-02, which would pass for months, as their first years."""
    years = fiscal_years(labels)
    return None if years is None else replace(_numbers(years, what, True), years=True, text=labels)


def _objects(labels: pd.Index, what: str, chosen: bool) -> Stamps:
    kind = infer_dtype(labels, skipna=True)
    if kind in ("date", "datetime", "datetime64"):
        return _dates(labels, what)
    if kind in ("timedelta", "timedelta64"):
        return decode(pd.TimedeltaIndex(labels), what)
    if kind == "period":
        return decode(pd.PeriodIndex(labels), what)
    if kind in NUMERIC_OBJECTS:
        return _numbers(pd.Index(pd.to_numeric(labels), name=labels.name), what, chosen)
    missing = np.asarray(labels.isna())
    if kind != "string" and not missing.all() and _is_cftime(example := labels[missing.argmin()]):
        calendar = CFCalendar(example)
        ticks = calendar.ticks(np.where(missing, example, np.asarray(labels, dtype=object)))
        return Stamps("date", labels, ticks, mask_or_none(missing), MICROSECONDS, calendar)
    if (fiscal := _fiscal(labels, what)) is not None:
        return fiscal
    if is_date_like(labels):
        stamps = decode(parse_dates(labels, what), what)
        return replace(stamps, text=labels, notes=false_weeks(labels, what))
    numbers = _text_numbers(labels, what, _NUMBER if chosen else _DATE_DIGITS)
    if numbers is not None:
        return _numbers(numbers, what, True)
    if hint_of(labels.name) in ("year", "time"):
        with suppress(ValueError):  # decimal years, unless some label is not a number
            decimals = _text_numbers(labels, what, _NUMBER)
            if decimals is not None and within_years(decimals.dropna().to_numpy()):
                return _numbers(decimals, what, True)
    dates = rare_dates(labels)
    return Stamps("row", labels) if dates is None else replace(decode(dates, what), written=labels)


def _dates(labels: pd.Index, what: str) -> Stamps:
    zones = {getattr(label, "tzinfo", None) for label in labels.dropna()}
    if zones <= {None} and infer_dtype(labels, skipna=True) == "date":
        days = np.where(labels.isna(), "NaT", np.asarray(labels)).astype("datetime64[us]")
        return decode(pd.DatetimeIndex(days, name=labels.name), what)
    if len(zones) < 2:
        return decode(pd.DatetimeIndex(labels), what)
    if None in zones:
        raise ValueError(f"{what} mixes times with and without a zone; give them all one")
    stamps = decode(pd.to_datetime(labels, utc=True), what)
    seconds = [0 if pd.isna(time) else time.utcoffset().total_seconds() for time in labels]
    offsets = np.array(seconds, np.int64) * (stamps.per_day // 86_400)
    return replace(stamps, wall=stamps.ticks + offsets)


def _text_numbers(labels: pd.Index, what: str, pattern: re.Pattern[str]) -> pd.Index | None:
    """Years, compact dates or (if chosen) any numbers that were left as text."""
    sample = spread_sample(labels)
    if 2 * sum(bool(pattern.fullmatch(text)) for text in sample) <= len(sample):
        return None
    texts = pd.Index(labels.astype(object).fillna("")).map(lambda text: str(text).strip())
    numbers = pd.to_numeric(texts, errors="coerce")
    if pattern is _DATE_DIGITS and not _could_be_dates(numbers):
        return None
    for text in texts[np.asarray(numbers.isna())]:
        if not is_mark(text):
            raise ValueError(
                f"{what} holds times as text, but {text!r} is not one; drop that row, or pass "
                "unit='row' to ignore the labels"
            )
    return numbers.rename(labels.name)


def _could_be_dates(numbers: pd.Index) -> bool:
    floats = numbers.to_numpy(np.float64, na_value=np.nan)
    return 1500 <= numbers.min() <= numbers.max() < 2500 or integer_dates(floats) is not None
