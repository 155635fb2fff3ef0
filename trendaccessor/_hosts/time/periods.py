"""Periods and years in the steps of a timeline, for each group."""

import numpy as np

from trendaccessor._core.types import Floats
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.ruler import Rule
from trendaccessor._hosts.time.timeline import Timeline


def in_steps(timeline: Timeline, period: object, name: str) -> Floats:
    """A number of steps, or a duration."""
    duration = durations.parse(period, name)
    if duration.measure == "number":
        return np.full(len(timeline.offsets) - 1, duration.amount)
    return timeline.ruler.steps_in(duration, name)


def steps_a_year(timeline: Timeline) -> Floats:
    """By convention a year has 12 months, 52 weeks, 260 weekdays or 365 days."""
    if timeline.stamps.kind not in ("date", "duration"):
        raise ValueError(
            "hp takes its default lam from the calendar, but the time axis has no dates; give lam "
            "(100 for years, 1600 for quarters, 14400 for months), or pass dates as time="
        )
    ruler = timeline.ruler
    days = 1 / in_steps(timeline, "1D", "unit")
    year = int(timeline.stamps.calendar.days_per_year)
    by_days = np.where(np.abs(days / 7 - np.round(days / 7)) < 1e-9 * days, 364, year) / days
    counted = [ruler.rules == Rule.MONTHS, ruler.rules == Rule.WEEKDAYS]
    return np.select(counted, [12 / ruler.steps, 260 / ruler.steps], by_days)
