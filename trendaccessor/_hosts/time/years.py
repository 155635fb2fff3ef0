"""Numbers that are years, and the even grid behind decimal years that were rounded."""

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
    return bool(
        len(numbers) and low <= numbers[0] <= high and low <= numbers.min() <= numbers.max() <= high
    )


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
    if numbers.dtype.kind != "f" or not (numbers % 1).any():
        return True, None
    distinct = np.unique(numbers)
    noise = np.abs(distinct).max() * 2.0 ** (-23 if single else -50)
    steps = np.diff(distinct)
    if len(steps) < 2:
        return hint != "none", None
    counts = np.rint(steps / steps.min())
    step = steps.sum() / counts.sum()
    exact = np.ptp(steps - counts * step) <= 2 * noise and np.mean(counts == 1) >= 0.5
    grid = None if exact and not single else _grid(distinct, noise)
    per_year = grid.per_year if grid else 1 / step if exact else np.nan
    usual = np.isclose(per_year, [1, *_STEPS_A_YEAR, *(_DAYS / n for n in _DAY_STEPS)]).any()
    return (True, grid) if usual or hint != "none" else (False, None)


def _rounding(years: Floats, noise: float) -> float:
    """The last decimal place that is written, or 0 if they are not rounded."""
    places = (10.0**-digits for digits in range(1, 9))
    return next((p for p in places if np.abs(years - np.rint(years / p) * p).max() <= noise), 0)


def _grid(years: Floats, noise: float) -> YearGrid | None:
    """The calendar's grid on which sorted years lie, but for rounding and the months' lengths."""
    steps, rounding = np.diff(years), _rounding(years, noise) + 4 * noise
    typical = np.sort(steps)[(len(steps) - 1) // 2]
    step = steps[np.abs(steps - typical) <= max(1.5 * rounding, 0.2 * typical)].mean()
    nearest = min((1, 2, *_STEPS_A_YEAR), key=lambda count: abs(np.log(count * step)))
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
        counts = np.rint(np.diff(places))
        off = places - np.append(0, np.cumsum(counts))
        if counts.min() > 0 and np.ptp(off) <= slack < 0.55 and np.mean(counts == 1) >= 0.5:
            middle = (off.max() + off.min()) / 2
            plain = round(2 * middle) / 2  # the start or the middle of each step
            near = np.abs(off - plain).max() <= min(slack, 0.45)
            return YearGrid(per_year, (plain if near else middle) % 1, leap)
    return None
