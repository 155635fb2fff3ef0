"""Lengths of time as users give them: `unit=`, `per=` and the like."""

import datetime
import re
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from trendaccessor import _checks

_CALENDAR = re.compile(r"\s*(\d+\.?\d*)?\s*([A-Za-z]+?)(?:-[A-Z]{3})?\s*")
_MONTHS = {"M": 1, "Q": 3, "Y": 12, "A": 12}
_WORDS = {"month": 1, "quarter": 3, "year": 12, "yr": 12, "decade": 120, "century": 1200}
_SYNONYMS = {
    word: length
    for length, words in {
        "100Y": "centennial",
        "10Y": "decadal",
        "2Y": "biennial",
        "1Y": "yearly annual annually annum",
        "6M": "semiannual semiannually halfyearly",
        "3M": "quarterly",
        "1M": "monthly",
        "14D": "fortnight fortnightly",
        "7D": "weekly",
        "1D": "daily diurnal",
        "1h": "hourly",
        "30min": "halfhourly",
        "1min": "minutely",
    }.items()
    for word in words.split()
}
_ISO = re.compile(
    "P(?:#Y)?(?:#M)?(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?".replace("#", r"(\d+(?:[.,]\d+)?)")
)
_ISO_SECONDS = (7 * 86_400, 86_400, 3600, 60, 1)
_OFFSET_MONTHS = re.compile(r"C?B?([MQYA])[SE]?")
NANOSECONDS = 86_400 * 10**9  # in a day


class Duration(NamedTuple):
    measure: Literal["number", "nanoseconds", "months", "weekdays"]
    amount: float


def months_in(name: str) -> int | None:
    """The months in a pandas frequency such as "QS-JAN", if it is made of whole months."""
    match = _OFFSET_MONTHS.fullmatch(name.split("-")[0])
    return _MONTHS[match[1]] if match else None


def parse(value: object, name: str) -> Duration:
    """A number, a timedelta, a date offset, or text such as "1D", "P1M", "decade" or "weekly"."""
    if _checks.is_number(value):
        return Duration("number", _checks.positive(name, value))
    if isinstance(value, pd.offsets.BaseOffset):
        duration = _of_offset(value, name)
    elif isinstance(value, str):
        duration = _of_text(value, name)
    elif isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in "MY":
        duration = Duration("months", int(value.astype("timedelta64[M]").astype(np.int64)))
    elif isinstance(value, datetime.timedelta | np.timedelta64):
        duration = _fixed(value, name)
    else:
        raise TypeError(f"{name} must be a number or a duration such as '1D', not {value!r}")
    if not duration.amount > 0:
        raise ValueError(f"{name} must be a positive duration, not {value!r}")
    return duration


def _of_offset(offset: pd.offsets.BaseOffset, name: str) -> Duration:
    if type(offset) is not pd.DateOffset:
        try:
            return _of_text(f"{offset.n}{offset.rule_code}", name)
        except NotImplementedError:  # It has no code, like Easter.
            raise ValueError(
                f"{name}={offset!r} is not a duration; give one such as '1Y'"
            ) from None
    parts = dict(offset.kwds)
    months = 12 * parts.pop("years", 0) + parts.pop("months", 0)
    if months and parts:
        raise ValueError(f"{name} mixes months with shorter units; give one or the other")
    if months:
        return Duration("months", offset.n * months)
    if not all(part.endswith("s") for part in parts):  # day=15 sets the day, and days=15 adds to it
        raise ValueError(f"{name}={offset!r} is not a duration; give plurals only, such as days=")
    return _fixed(offset.n * pd.Timedelta(**parts or {"days": 1}), name)


def _of_text(text: str, name: str) -> Duration:
    text = _SYNONYMS.get(text.strip().lower().replace("-", ""), text)
    if (match := _ISO.fullmatch(text.strip().upper())) and any(match.groups()):
        return _of_iso(match, name)
    if match := _CALENDAR.fullmatch(text):
        count, word = float(match[1] or 1), match[2]
        singular = re.sub("ies$", "y", word.lower()).removesuffix("s")
        if months := months_in(word) or _WORDS.get(singular):
            return Duration("months", count * months)
        if word == "B":
            return Duration("weekdays", count)
        if word.lower() in ("w", "week", "weeks"):
            return Duration("nanoseconds", count * 7 * NANOSECONDS)
        if word.lower() in ("d", "day", "days"):
            return Duration("nanoseconds", count * NANOSECONDS)
        text = f"{match[1] or 1}{word.lower() if word in ('H', 'S') else word}"
    if not any(map(str.isalpha, text)) and ":" not in text:
        raise ValueError(f"{name}={text!r} has no unit; give a number, or text such as '7D'")
    return _fixed(text, name)


def _of_iso(match: re.Match[str], name: str) -> Duration:
    years, months, *rest = (Fraction(n.replace(",", ".")) for n in match.groups("0"))
    seconds = sum(count * each for count, each in zip(rest, _ISO_SECONDS, strict=True))
    if not (years or months):
        return Duration("nanoseconds", float(seconds * 10**9))
    if seconds:
        raise ValueError(f"{name} mixes months with shorter units; give one or the other")
    return Duration("months", float(12 * years + months))


def _fixed(value: str | datetime.timedelta | np.timedelta64, name: str) -> Duration:
    try:
        length = pd.Timedelta(value)
    except ValueError:
        raise ValueError(
            f"{name}={value!r} is not a duration; give one such as '15min', '1D', '3M' or '10Y'"
        ) from None
    if length is pd.NaT:
        return Duration("nanoseconds", np.nan)
    nanoseconds = {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1.0}[length.unit]
    return Duration("nanoseconds", int(length.asm8.view(np.int64)) * nanoseconds)
