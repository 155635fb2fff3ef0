"""Numbers that are years, and the even grid behind decimal years that were rounded."""

import math
import re
from collections.abc import Hashable
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats
from trendaccessor._hosts.text import is_mark, spread_sample

_WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])")
_YEAR = re.compile(
    r"(dec|decimal|frac|fiscal|water)?(year|yr)s?(frac|dec)?|yyyy|[fc]y|jahr|jaar|ann[ée]e|a[nñ]n?o"
    r"|år|rok|год|年份?|年度"
)
_OTHER_UNIT = re.compile(r"(day|week|month|quarter|hour)s?|of|per")
_TIME = re.compile(r"(date)?times?|dates?|datum|period|season|month|quarter")
_NEUTRAL = re.compile(r"|t|x|ds|index|level|dim|unnamed")
_FISCAL = re.compile(r"(1[5-9]\d\d|2[0-4]\d\d) ?[-/\u2013]? ?(\d\d|\d{4})")
_STEPS_A_YEAR = (3, 4, 6, 12, 23, 24, 26, 36, 46, 52, 73, 365)
_DAYS, _DAY_STEPS = 365.25, (1, 7, 14)
_USUAL = {1, *_STEPS_A_YEAR, *(round(_DAYS / days, 5) for days in _DAY_STEPS)}

Hint = Literal["year", "time", "none", "other"]

# Where years may lie, given what their name says.
_RANGES = {"year": (-10_000, 10_000), "time": (1500, 2500), "none": (1700, 2050)}


class YearGrid(NamedTuple):
    """The times (k + phase) / per_year, for whole k."""

    per_year: float
    phase: float
    leap: bool  # whether the fractions are of each year's own length

    def nearest(self, years: Floats) -> Floats:
        years = _in_mean_years(years) if self.leap else years
        return (np.rint(years * self.per_year - self.phase) + self.phase) / self.per_year


def _in_mean_years(years: Floats) -> Floats:
    """Decimal years in which every day is as long as any other."""
    whole = np.floor(years)
    start, end = (
        365 * y + (y + 3) // 4 - (y + 99) // 100 + (y + 399) // 400 for y in (whole, whole + 1)
    )
    return 2000 + (start + (years - whole) * (end - start) - 730_485) / _DAYS


@lru_cache(maxsize=256)
def hint_of(name: Hashable) -> Hint:
    """What the name of some labels says that they are."""
    words = [word.lower() for word in _WORD.findall(name)] if isinstance(name, str) else []
    if any(map(_YEAR.fullmatch, words)):
        return "other" if any(map(_OTHER_UNIT.fullmatch, words)) else "year"
    # "time (s)" and "time_step" say something else.
    words = [word for word in words if word not in ("decimal", "dec", "frac")] or [""]
    if all(map(_TIME.fullmatch, words)):
        return "time"
    return "none" if all(map(_NEUTRAL.fullmatch, words)) else "other"


def within_years(numbers: np.ndarray, hint: Hint = "time") -> bool:
    low, high = _RANGES[hint]
    if not (len(numbers) and low <= numbers.item(0) <= high):
        return False
    return bool(low <= numbers.item(numbers.argmin()) and numbers.item(numbers.argmax()) <= high)


def _first_year(label: object) -> int | None:
    match = _FISCAL.fullmatch(str(label).strip())
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def fiscal_years(labels: pd.Index, least: int = 2) -> pd.Index | None:
    """The first years of labels such as 2001-02, if all are so and `least` of them differ."""
    if not all(map(_first_year, spread_sample(labels))):
        return None
    codes, distinct = pd.factorize(labels)
    years = [np.nan if is_mark(str(label).strip()) else _first_year(label) for label in distinct]
    if None in years or pd.Index(years).nunique() < least:
        return None
    return pd.Index(
        np.array([*years, np.nan] if codes.min() < 0 else years)[codes], name=labels.name
    )


def read_years(numbers: np.ndarray, name: Hashable, single: bool) -> tuple[bool, YearGrid | None]:
    """Whether the numbers are surely years, and their grid if they lie a little off one.

    Without a telling name they must be whole, or step as a calendar does. `single` says that they
    were held as float32.
    """
    hint = hint_of(name)
    if hint == "other" or not within_years(numbers, hint):
        return False, None
    if numbers.dtype.kind != "f" or not np.count_nonzero(numbers != np.rint(numbers)):
        return True, None
    steps = numbers[1:] - numbers[:-1]
    if np.count_nonzero(steps <= 0):
        numbers = np.unique(numbers)
        steps = numbers[1:] - numbers[:-1]
    if len(steps) < 2:
        return hint != "none", None
    first, last = float(numbers[0]), float(numbers[-1])
    noise = max(-first, last) * 2.0 ** (-23 if single else -50)
    exact, per_year = _spread(steps) <= 2 * noise, len(steps) / (last - first)
    if not exact:  # but perhaps for gaps
        counts = np.rint(steps / steps.min())
        per_year = float(counts.sum()) / (last - first)
        exact = _mostly_one(counts) and _spread(steps - counts / per_year) <= 2 * noise
    grid = None if exact and not single else _grid(numbers, steps, noise)
    usual = round(grid.per_year if grid else exact * per_year, 5) in _USUAL
    return (True, grid) if usual or hint != "none" else (False, None)


def _spread(values: Floats) -> float:
    return float(values[values.argmax()] - values[values.argmin()])


def _mostly_one(counts: Floats) -> bool:
    return bool(2 * np.count_nonzero(counts == 1) >= len(counts))


def _rounding(years: Floats, noise: float) -> float:
    """The last decimal place that is written, or 0 if they are not rounded."""
    probe = float(years[1])
    for digits in range(1, 9):
        if abs(probe - round(probe, digits)) <= noise and not np.count_nonzero(
            np.abs(years - years.round(digits)) > noise
        ):
            return 10.0**-digits
    return 0


def _grid(years: Floats, steps: Floats, noise: float) -> YearGrid | None:
    """The calendar's grid on which sorted years lie, but for rounding and the months' lengths."""
    rounding = _rounding(years, noise) + 4 * noise
    typical = float(np.sort(steps)[(len(steps) - 1) // 2])
    single = steps[np.abs(steps - typical) <= max(1.5 * rounding, 0.2 * typical)]
    step = float(single.sum()) / len(single)
    nearest = min((1, 2, *_STEPS_A_YEAR), key=lambda count: abs(math.log(count * step)))
    days = max(round(_DAYS * step), 1)
    tried: list[tuple[float, bool]] = [(nearest, False)]
    if days in _DAY_STEPS:
        tried += [(_DAYS / days, True), (_DAYS / days, False)]
    if len(steps) >= 8:  # fewer would lie on some grid by chance
        tried.append((max(round(1 / step), 1), False))
    for per_year, leap in tried:
        # Months stray a few days from twelfths of a year.
        slack = (rounding + 4 / _DAYS * (12 % per_year == 0)) * per_year * (1 + leap / 365)
        places = (_in_mean_years(years) if leap else years) * per_year
        counts = np.rint(places[1:] - places[:-1])
        places[1:] -= counts.cumsum()  # which leaves the phase of each
        low, high = float(places.min()), float(places.max())
        if high - low <= slack < 0.55 and counts.all() and _mostly_one(counts):
            plain = round(low + high) / 2  # the start or the middle of each step
            near = max(high - plain, plain - low) <= min(slack, 0.45)
            return YearGrid(per_year, (plain if near else (low + high) / 2) % 1, leap)
    return None
