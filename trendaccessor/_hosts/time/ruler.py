"""How stamps become positions: each group counts months, weekdays or elapsed time, as if alone."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trendaccessor import _kernels
from trendaccessor._batch import Floats, Indices
from trendaccessor._hosts.time.durations import NANOSECONDS, Duration, months_in
from trendaccessor._hosts.time.stamps import Stamps

MONDAY = 3  # days from a Monday to 1970-01-01


class Rule(IntEnum):
    """What is counted."""

    ROWS = 0  # of the table, or of an irregular `freq`
    TICKS = 1  # numbers, or elapsed time
    DAYS = 2  # on the wall clock
    WEEKDAYS = 3
    MONTHS = 4


class Survey(NamedTuple):
    """For each group: its positive steps, its distinct stamps, and how many of them repeat."""

    typical: Floats
    least: Floats
    greatest: Floats
    distinct: Floats
    repeated: Floats


def survey(counts: Any, offsets: Indices) -> Survey:
    out = np.empty((5, len(offsets) - 1))
    _kernels.survey_steps(counts, offsets, out, np.empty(len(counts)))
    return Survey(*out)


def per_group(reduce: np.ufunc, values: Any, offsets: Indices) -> Any:
    """A reduction over each group's rows; zero for a group that has none."""
    filled = offsets[1:] > offsets[:-1]
    out = np.zeros(len(filled), values.dtype)
    out[filled] = reduce.reduceat(values, offsets[:-1][filled])
    return out


def spread(values: Any, offsets: Indices) -> Any:
    return per_group(np.maximum, values, offsets) - per_group(np.minimum, values, offsets)


@dataclass(slots=True)
class Ruler:
    """Each group's rule, and its step in what the rule counts (NaN with under two times)."""

    stamps: Stamps
    offsets: Indices
    ticks: Any  # in fitting order, like the wall clock's
    wall: Any
    rules: Any
    steps: Floats
    positions: Floats | None = None
    mostly_repeated: bool = False

    def _lengths(self) -> Floats:
        """Each group's step in days. Months and weekdays have their mean length."""
        month = self.stamps.calendar.days_per_year / 12
        rows = np.nan
        if self.stamps.freq is not None and len(self.ticks) > 1:
            rows = float(self.ticks[-1] - self.ticks[0]) / (len(self.ticks) - 1)
        per_day = self.stamps.per_day
        return self.steps * np.array([rows / per_day, 1 / per_day, 1, 7 / 5, month])[self.rules]

    def steps_in(self, duration: Duration, name: str) -> Floats:
        """How many of each group's steps make up the duration."""
        check_measure(duration, self.stamps, name)
        if duration.measure == "number":
            return duration.amount / self.steps
        days = {
            "nanoseconds": 1 / NANOSECONDS,
            "weekdays": 7 / 5,
            "months": self.stamps.calendar.days_per_year / 12,
        }
        # Where the rule counts the duration's own measure, spare the ratio any rounding.
        own = {
            "nanoseconds": (Rule.TICKS, NANOSECONDS / self.stamps.per_day),
            "weekdays": (Rule.WEEKDAYS, 1),
            "months": (Rule.MONTHS, 1),
        }
        rule, size = own[duration.measure]
        return np.where(
            self.rules == rule,
            duration.amount / (self.steps * size),
            duration.amount * days[duration.measure] / self._lengths(),
        )

    def units(self) -> Any:
        """Each group's step as `unit=` would take it; None with under two times."""
        pairs = list(zip(self.rules.tolist(), np.nan_to_num(self.steps).tolist(), strict=True))
        described = {pair: self._describe(*pair) for pair in set(pairs)}
        units = np.empty(len(pairs), dtype=object)
        units[:] = [described[pair] for pair in pairs]
        return units

    def _describe(self, rule: int, step: float) -> Any:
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
        days = {Rule.DAYS: 1, Rule.WEEKDAYS: 7 / 5, Rule.TICKS: 1 / self.stamps.per_day}
        month = self.stamps.calendar.days_per_year / 12
        nanoseconds = round(step * (days.get(Rule(rule), month) * NANOSECONDS))
        if nanoseconds < 2**63:
            return pd.Timedelta(nanoseconds)
        return pd.Timedelta(np.timedelta64(nanoseconds // 10**9, "s"))


def check_measure(duration: Duration, stamps: Stamps, name: str) -> None:
    dated = stamps.kind in ("date", "duration")
    if dated and duration.measure == "number":
        raise TypeError(f"the time axis holds dates, so {name} must be a duration such as '1D'")
    if not dated and duration.measure != "number":
        held = "is row order" if stamps.kind == "row" else "holds plain numbers"
        raise TypeError(
            f"the time axis {held}, so {name} must be a number; for a duration, pass dates as time="
        )


def measure(stamps: Stamps, order: Any, offsets: Indices, unit: Duration | None) -> Ruler:
    """Choose each group's rule and step. `order` lists the rows by group and time, or is None."""
    groups = len(offsets) - 1
    if stamps.kind == "row":
        ruler = Ruler(stamps, offsets, None, None, np.full(groups, Rule.ROWS), np.ones(groups))
        counts, found = np.arange(offsets[-1], dtype=np.int64), None
    else:
        ticks = stamps.ticks if order is None else stamps.ticks[order]
        ruler = Ruler(stamps, offsets, ticks, ticks, np.full(groups, Rule.TICKS), np.ones(groups))
        counts, found = ticks, survey(ticks, offsets)
        ruler.mostly_repeated = bool(2 * found.repeated.sum() > found.distinct.sum())
        if stamps.kind == "date" and (found.least >= 0.9 * stamps.per_day).any():
            wall = stamps.wall_ticks()
            ruler.wall = wall if order is None else wall[order]
            counts = _count_calendar(ruler, found, unit)
        if unit is None and _has_irregular_freq(stamps):
            ruler.rules[:], counts = Rule.ROWS, np.arange(len(ticks), dtype=np.int64)
    if found is None or counts is not ruler.ticks:
        found = survey(counts, offsets)
    _place(ruler, counts, found, unit)
    return ruler


def _has_irregular_freq(stamps: Stamps) -> bool:
    return isinstance(stamps.labels, pd.DatetimeIndex) and _rule_of(stamps.freq) == Rule.ROWS


def _rule_of(freq: Any) -> Rule | None:
    if freq is None:
        return None
    if isinstance(freq, pd.offsets.Day | pd.offsets.Week):
        return Rule.DAYS
    if isinstance(freq, pd.offsets.Tick):
        return Rule.TICKS
    if freq.name == "B":
        return Rule.WEEKDAYS
    return Rule.MONTHS if months_in(freq.name) else Rule.ROWS


def _count_calendar(ruler: Ruler, found: Survey, unit: Duration | None) -> Any:
    """Set the rules of groups whose dates are a day or more apart, and count by them."""
    stamps, offsets, rules = ruler.stamps, ruler.offsets, ruler.rules
    per_day, sizes = stamps.per_day, np.diff(offsets)
    days = ruler.wall // per_day
    counts = {Rule.DAYS: days}
    same_hour = (spread(ruler.wall - days * per_day, offsets) == 0) & (found.least >= 0.9 * per_day)
    rules[same_hour] = Rule.DAYS
    forced = _rule_of(stamps.freq)
    if unit is not None:
        forced = {"months": Rule.MONTHS, "weekdays": Rule.WEEKDAYS}.get(unit.measure, Rule.DAYS)

    daily = same_hour & (found.typical < 1.5 * per_day)
    if forced == Rule.WEEKDAYS or (forced is None and stamps.calendar.has_weekdays and daily.any()):
        weeks = (days + MONDAY) // 7
        weekday = days + MONDAY - 7 * weeks
        wanted = same_hour if forced else daily & (spread(weeks, offsets) >= 2)
        rules[wanted & (per_group(np.maximum, weekday, offsets) < 5)] = Rule.WEEKDAYS
        counts[Rule.WEEKDAYS] = 5 * weeks + weekday

    if forced in (None, Rule.MONTHS) and (found.least >= 20 * per_day).any():
        months, from_start, from_end = month_places(stamps, days)
        same_place = np.minimum(spread(from_start, offsets), spread(from_end, offsets)) <= 7
        own_month = survey(months, offsets).distinct == found.distinct
        rules[own_month & same_place] = Rule.MONTHS
        counts[Rule.MONTHS] = months

    counts[Rule.TICKS] = ruler.ticks
    if (rules == rules[0]).all():
        return counts[rules[0]]
    by_row = np.repeat(rules, sizes)
    return np.select([by_row == rule for rule in counts], list(counts.values()))


def month_places(stamps: Stamps, days: Any) -> tuple[Any, Any, Any]:
    """Each day's month, and its days from that month's start and to the next one's."""
    first = days.min()
    # A panel repeats its dates, so a table over their range is less work than its rows.
    tabled = days.max() - first < len(days)
    distinct = np.arange(first, days.max() + 1) if tabled else days
    months = stamps.calendar.month_of(distinct)
    from_start = distinct - stamps.calendar.first_day(months)
    from_end = stamps.calendar.first_day(months + 1) - distinct
    rows = days - first if tabled else slice(None)
    return months[rows], from_start[rows], from_end[rows]


def _place(ruler: Ruler, counts: Any, found: Survey, unit: Duration | None) -> None:
    """Set the steps and the positions."""
    offsets = ruler.offsets
    slack: Any = 0
    if counts.dtype.kind == "f":
        # Stamps such as 0.1, 0.2, 0.3 are even but for their own rounding.
        eps = 2.0**-23 if getattr(ruler.stamps.labels.dtype, "itemsize", 8) == 4 else 2.0**-52
        slack = 4 * eps * per_group(np.maximum, np.abs(counts), offsets)
        slack = np.minimum(slack, 0.01 * found.least)
    single = np.diff(offsets) < 2
    even = (found.repeated == 0) & (found.greatest - found.least <= slack) & ~single
    if unit is not None:
        ruler.steps = ruler.steps_in(unit, "unit")
        even &= np.abs(found.typical - ruler.steps) <= slack
    else:
        ruler.steps = found.typical
        if counts.dtype.kind == "f" and even.any():
            ruler.steps[even] = spread(counts, offsets)[even] / (found.distinct[even] - 1)
    even |= single
    if not even.all():
        ruler.positions = np.empty(len(counts))
        _kernels.fill_positions(counts, offsets, ruler.steps, even.view(np.uint8), ruler.positions)
        if not ruler.positions.max() < 1e100:
            raise ValueError(
                "the times span more than 1e100 steps; drop the outlying times, or set unit="
            )
