"""How stamps become positions: each group counts months, weekdays or elapsed time, as if alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.offsets import BaseOffset

from trendaccessor._core.types import Floats, Indices, is_single
from trendaccessor._hosts.time.durations import NANOSECONDS, Duration, months_in
from trendaccessor._hosts.time.stamps import Stamps
from trendaccessor._hosts.time.years import hint_of, within_years
from trendaccessor._kernels.time import Dates, Rule, measure_groups

_RULE_OF_MEASURE = {"nanoseconds": Rule.DAYS, "weekdays": Rule.WEEKDAYS, "months": Rule.MONTHS}
_TYPICAL = np.full(len(Rule), np.nan)


@dataclass(slots=True)
class Ruler:
    """Each group's rule, and its step in what the rule counts (NaN with under two times)."""

    stamps: Stamps
    offsets: Indices
    ticks: np.ndarray  # in fitting order, like the wall clock's
    wall: np.ndarray
    rules: Indices
    steps: Floats
    positions: Floats | None = None
    mostly_repeated: bool = False

    def steps_in(self, duration: Duration, name: str) -> Floats:
        """How many of each group's steps make up the duration."""
        if duration.measure == "number" and self.stamps.written is not None:
            return np.full(len(self.steps), duration.amount)  # steps, as in row order
        if duration.measure == "months" and (years := self.years_a_row()):
            return duration.amount / (12 * years * self.steps)
        return _counts_in(duration, self.stamps, name)[self.rules] / self.steps

    def years_a_row(self) -> int | None:
        """In row order, the step of one series' labels, if they are even and could be years."""
        labels = self.stamps.labels
        if self.stamps.kind != "row" or labels.dtype.kind not in "iu" or len(self.steps) != 1:
            return None
        numbers = labels.to_numpy(np.float64, na_value=np.nan)
        steps = np.unique(np.diff(numbers))
        return int(steps[0]) if within_years(numbers) and len(steps) == 1 and steps[0] > 0 else None

    def units(self) -> NDArray[np.object_]:
        """Each group's step as `unit=` would take it; None with under two times."""
        pairs = list(zip(self.rules.tolist(), np.nan_to_num(self.steps).tolist(), strict=True))
        described = {pair: self._describe(*pair) for pair in set(pairs)}
        units = np.empty(len(pairs), dtype=object)
        units[:] = [described[pair] for pair in pairs]
        return units

    def _describe(self, rule: int, step: float) -> str | float | pd.Timedelta | BaseOffset | None:
        if rule == Rule.ROWS and step != 1:
            return int(step) if step.is_integer() else step
        if rule == Rule.ROWS:
            return "row" if self.stamps.freq is None else self.stamps.freq
        if step == 0:
            return None
        if self.stamps.kind == "number":
            return int(step) if step.is_integer() and self.ticks.dtype.kind == "i" else step
        if rule == Rule.MONTHS and step.is_integer():
            return pd.DateOffset(months=int(step))
        if rule == Rule.WEEKDAYS and step.is_integer():
            return pd.offsets.BDay(int(step))
        nanoseconds = round(step * _nanoseconds(self.stamps)[rule])
        if nanoseconds < 2**63:
            return pd.Timedelta(nanoseconds)
        return pd.Timedelta(np.timedelta64(nanoseconds // 10**9, "s"))


def _nanoseconds(stamps: Stamps) -> Floats:
    """The length of one count under each rule. Months and weekdays have their mean length."""
    row = np.nan
    if has_irregular_freq(stamps) and len(stamps.ticks) > 1:
        row = np.ptp(stamps.ticks) / (len(stamps.ticks) - 1)
    tick, month = NANOSECONDS / stamps.per_day, stamps.calendar.days_per_year / 12
    return np.array([row * tick, tick, NANOSECONDS, NANOSECONDS * 7 / 5, NANOSECONDS * month])


def _counts_in(duration: Duration, stamps: Stamps, name: str) -> Floats:
    """The duration in the counts of each rule."""
    dated = stamps.kind in ("date", "duration")
    if dated and duration.measure == "number":
        raise TypeError(f"the time axis holds dates, so {name} must be a duration such as '1D'")
    if not dated and duration.measure != "number":
        return np.full(len(Rule), _in_years(duration, stamps, name))
    if not dated:
        return np.full(len(Rule), duration.amount)
    lengths = _nanoseconds(stamps)
    if duration.measure == "nanoseconds":
        return duration.amount / lengths
    return duration.amount * (lengths[_RULE_OF_MEASURE[duration.measure]] / lengths)


def could_be_years(stamps: Stamps) -> bool:
    """Whether numbers are years if the caller speaks of months or years."""
    ticks = stamps.ticks if stamps.missing is None else stamps.ticks[~stamps.missing]
    return stamps.years or (stamps.kind == "number" and within_years(ticks))


def _in_years(duration: Duration, stamps: Stamps, name: str) -> float:
    if duration.measure == "months" and could_be_years(stamps):
        return duration.amount / 12
    days = duration.amount * (7 / 5 if duration.measure == "weekdays" else 1 / NANOSECONDS)
    # Whoever asks for days or less of a "time" from 1800 to 2100 may well hold days or seconds.
    if stamps.years and (
        hint_of(stamps.labels.name) == "year" or (days >= 1 and (stamps.ticks % 1 > 0).any())
    ):
        return days / stamps.calendar.days_per_year
    held = "is row order" if stamps.kind == "row" else "holds plain numbers"
    raise TypeError(
        f"the time axis {held}, so {name} must be a number; for a duration, pass dates as time=, "
        "or name the labels 'year' if they are years"
    )


def measure(
    stamps: Stamps,
    ticks: np.ndarray,
    order: Indices | None,
    offsets: Indices,
    unit: Duration | None,
) -> Ruler:
    """Choose each group's rule and step.

    `order` lists the rows by group and time, or is None; `ticks` are in that order already.
    """
    groups, rows = len(offsets) - 1, offsets[-1]
    wall = counts = ticks
    by_row = stamps.kind == "row" or (unit is None and has_irregular_freq(stamps))
    dates, eps = None, 0.0
    if by_row:
        counts = np.arange(rows, dtype=np.int64)
    elif stamps.kind == "date":
        local = stamps.wall_ticks()
        if local is not stamps.ticks:
            wall = local if order is None else local[order]
        wanted = _rule_of(stamps.freq) if unit is None else _RULE_OF_MEASURE.get(unit.measure)
        longest = rows if groups < 2 else np.diff(offsets).max()
        dates = Dates(
            wall,
            np.empty((2, longest + 1), np.int64),
            stamps.per_day,
            stamps.calendar.has_weekdays,
            wanted,
            lambda: stamps.calendar.firsts(
                wall.min() // stamps.per_day, wall.max() // stamps.per_day
            ),
        )
    elif ticks.dtype.kind == "f":
        eps = 2.0**-23 if is_single(stamps.labels.dtype) else 2.0**-52
    steps = _TYPICAL if unit is None else _counts_in(unit, stamps, "unit")
    ruler = Ruler(stamps, offsets, ticks, wall, np.empty(groups, np.intp), np.empty(groups))
    positions = np.empty(rows)
    uneven, ruler.mostly_repeated = measure_groups(
        counts, offsets, dates, eps, steps, ruler.rules, ruler.steps, positions
    )
    if by_row:
        ruler.rules[:] = Rule.ROWS
        ruler.steps[np.isnan(ruler.steps)] = 1
    elif stamps.years and eps and unit is None:
        ruler.steps[:] = [_whole_part(step) for step in ruler.steps.tolist()]
    if uneven:
        if not positions.max() < 1e100:
            raise ValueError(
                "the times span over 1e100 steps; drop the outlying ones, or set unit="
            )
        ruler.positions = positions
    return ruler


def _whole_part(step: float) -> float:
    """A step of decimal years, such that a month is 1 / 12 to the last digit."""
    parts = round(1 / step) if 1e-6 < step < 2 else 1
    return 1 / parts if abs(step * parts - 1) < 1e-9 else step


def has_irregular_freq(stamps: Stamps) -> bool:
    return isinstance(stamps.labels, pd.DatetimeIndex) and _rule_of(stamps.freq) == Rule.ROWS


def _rule_of(freq: BaseOffset | None) -> Rule | None:
    if freq is None:
        return None
    if isinstance(freq, pd.offsets.Day | pd.offsets.Week):
        return Rule.DAYS
    if isinstance(freq, pd.offsets.Tick):
        return Rule.TICKS
    if type(freq) is pd.DateOffset:  # which has no code
        return Rule.MONTHS if freq.kwds and set(freq.kwds) <= {"months", "years"} else Rule.ROWS
    if isinstance(freq, pd.offsets.Easter):  # nor has this
        return Rule.ROWS
    if freq.rule_code == "B":
        return Rule.WEEKDAYS
    return Rule.MONTHS if months_in(freq.rule_code) else Rule.ROWS
