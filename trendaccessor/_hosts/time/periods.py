"""Periods and years in the steps of a timeline, for each group."""

import numpy as np

from trendaccessor._core.types import Floats
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.ruler import Rule, Ruler, could_be_years
from trendaccessor._hosts.time.timeline import Timeline
from trendaccessor._hosts.time.years import hint_of

_USUAL = (1, 4, 12, 26, 52, 365)  # steps a year, which decimal years give only nearly


def in_steps(timeline: Timeline, period: object, name: str) -> Floats:
    """A number of steps, or a duration."""
    duration = durations.parse(period, name)
    if duration.measure == "number":
        return np.full(len(timeline.offsets) - 1, duration.amount)
    return timeline.ruler.steps_in(duration, name)


def steps_a_year(timeline: Timeline, notes: list[str]) -> Floats:
    """By convention a year has 12 months, 52 weeks, 260 weekdays or 365 days."""
    ruler = timeline.ruler
    if timeline.stamps.kind not in ("date", "duration"):
        notes += _doubts_about_years(ruler, notes)
        counts = in_steps(timeline, "1Y", "unit")
        usual = np.select([np.abs(counts / n - 1) < 0.02 for n in _USUAL], _USUAL, counts)
        return np.asarray(usual, np.float64)
    days = 1 / in_steps(timeline, "1D", "unit")
    year = int(timeline.stamps.calendar.days_per_year)
    by_days = np.where(np.abs(days / 7 - np.round(days / 7)) < 1e-9 * days, 364, year) / days
    counted = [ruler.rules == Rule.MONTHS, ruler.rules == Rule.WEEKDAYS]
    return np.select(counted, [12 / ruler.steps, 260 / ruler.steps], by_days)


def _doubts_about_years(ruler: Ruler, notes: list[str]) -> list[str]:
    stamps = ruler.stamps
    if stamps.years:
        return []
    if hint_of(stamps.labels.name) == "none" and (could_be_years(stamps) or ruler.years_a_row()):
        return [
            "The labels were taken as years, to choose lam; name them 'year' if they are, or give "
            "lam if not."
        ]
    fault = (
        "hp takes its default lam from the calendar, but the time axis has no dates; give lam "
        "(100 for years, 1600 for quarters, 14400 for months), pass dates as time=, or name the "
        "labels 'year' if they are years"
    )
    raise ValueError(". ".join([fault, *notes]))  # the notes may tell where the dates are
