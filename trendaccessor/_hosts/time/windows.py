"""The rows that lie within some duration before each row."""

from itertools import pairwise

import numpy as np

from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts.time.durations import NANOSECONDS, Duration
from trendaccessor._hosts.time.ruler import Rule, Ruler
from trendaccessor._hosts.time.timeline import Timeline

_ROUNDING = 1e-9  # of a step


def window_starts(timeline: Timeline, length: Duration) -> Indices:
    """The first row of each row's window. As in pandas, one a whole `length` before is left out."""
    ruler, positions = timeline.ruler, timeline.rows.all_positions()
    steps, starts = ruler.steps_in(length, "window"), np.empty(len(positions), np.intp)
    for group, (first, stop) in enumerate(pairwise(timeline.offsets)):
        rows, times = slice(first, stop), positions[first:stop]
        edges = times - np.nan_to_num(steps[group], nan=1) + _ROUNDING
        if ruler.stamps.kind == "date" and not _steps_serve(length, ruler.rules[group]):
            times, edges = _by_dates(ruler, rows, length)
        own = np.searchsorted(times, edges, side="right")
        starts[rows] = first + np.minimum(own, np.searchsorted(times, times))
    return starts


def _steps_serve(length: Duration, rule: int) -> bool:
    if length.measure == "months":
        return rule == Rule.MONTHS or bool(length.amount % 1)
    return length.measure == "weekdays" or rule in (Rule.TICKS, Rule.DAYS)


def _by_dates(ruler: Ruler, rows: slice, length: Duration) -> tuple[Floats, Floats]:
    """Each row's time on the wall clock, and that at which its window opens, in days."""
    calendar, (days, rest) = (
        ruler.stamps.calendar,
        np.divmod(ruler.wall[rows], ruler.stamps.per_day),
    )
    within = rest / ruler.stamps.per_day
    if length.measure == "months":
        month = calendar.month_of(days)
        earlier = month - int(min(length.amount, np.ptp(month) + 1 if len(month) else 0))
        same_day = calendar.first_day(earlier) + days - calendar.first_day(month)
        opens = np.minimum(same_day, calendar.first_day(earlier + 1) - 1) + within
    else:
        opens = days + within - length.amount / NANOSECONDS
    return np.maximum.accumulate(days + within), opens + _ROUNDING
