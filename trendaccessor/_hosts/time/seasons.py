"""From `period=` and `harmonics=` to each row's phase.

Where counting steps keeps to the calendar, a row's phase is its position. Elsewhere it comes from
the row's date. Each group is read as if alone.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
import pandas as pd

from trendaccessor import _checks
from trendaccessor._core.types import Floats, Indices, Mask
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.alike import decode_like
from trendaccessor._hosts.time.cycles import Circle, Slots, month_circle, months_elapsed
from trendaccessor._hosts.time.durations import NANOSECONDS, Duration
from trendaccessor._hosts.time.periods import in_steps
from trendaccessor._hosts.time.ruler import could_be_years
from trendaccessor._hosts.time.stamps import Stamps
from trendaccessor._hosts.time.timeline import Timeline
from trendaccessor._kernels.time import Rule
from trendaccessor._models.seasons import Bins, Season, Seasons
from trendaccessor._models.terms import MOST_COEFFICIENTS

_YEAR, _WEEK = Duration("months", 12), Duration("nanoseconds", 7 * NANOSECONDS)
_BY_THE_CLOCK = ("daily", "weekly")  # "1D" and "7D" are elapsed time, also where clocks change
_Phases = Callable[[Floats], Floats]  # from days


@dataclass(frozen=True)
class _Candidate:
    """A cycle that period="auto" tries."""

    name: str
    bins: int  # in a cycle, for its test
    most_phases: int  # past which it gets harmonics instead
    harmonics: int
    detail: int  # the harmonics that the noise model allows it


_CANDIDATES = (
    _Candidate("daily", 24, 96, 12, 24),
    _Candidate("weekly", 7, 336, 28, 84),
    _Candidate("yearly", 12, 24, 6, 9),
)


def read_seasons(
    timeline: Timeline, period: object, harmonics: object, notes: list[str]
) -> tuple[Season, ...]:
    """From the shortest period to the longest."""
    if isinstance(period, str) and period == "auto":
        return _automatic(_Axis(timeline), harmonics, notes)
    periods = _listed(() if period is None else period)
    periods = [period] if periods is None else periods
    axis, each = _Axis(timeline), _listed(harmonics)
    if each is None:
        pairs = 0 if harmonics is None else _checks.whole("harmonics", harmonics)
        seasons = [axis.season(name, pairs) for name in periods]
    elif len(each) == len(periods):
        counts = [0 if one is None else _checks.whole("harmonics", one) for one in each]
        seasons = [axis.season(*pair, cap=False) for pair in zip(periods, counts, strict=True)]
    else:
        raise ValueError(
            f"harmonics lists {len(each)} counts for {len(periods)} periods; give one number, or "
            "one (or None) for each period"
        )
    seasons.sort(key=lambda season: season.steps.max(initial=0))
    for shorter, longer in pairwise(seasons):
        if shorter.lengths.any() and np.array_equal(shorter.steps, longer.steps):
            raise ValueError("period lists the same length twice; drop one")
    return tuple(seasons)


def calendar_cycles(timeline: Timeline) -> Seasons:
    """The daily, weekly and yearly cycles that the times could show, for the noise model."""
    axis = _Axis(timeline)
    return Seasons(
        tuple(
            axis.tested(cycle, cycle.detail, steps, possible)
            for cycle, steps, possible in axis.candidates()
        )
    )


def phases_at(timeline: Timeline, season: Season, times: pd.Index, positions: Floats) -> Floats:
    """The (groups, times) phases of new times, which have those positions."""
    axis, phases = _Axis(timeline), positions.copy()
    axis.season(season.name, season.harmonics, wanted=season.lengths > 0)
    dated = timeline.stamps.kind == "date" and times.dtype.kind not in "iuf"
    tables = dated & (season.harmonics == 0) & (season.lengths > 0) & axis.on_whole_steps
    if len(times) and (axis.by_calendar or tables.any()):
        stamps = decode_like(timeline.ruler, times)
        for group in np.flatnonzero(tables).tolist():
            phases[group] = axis.step_that_holds(group, phases[group], stamps)
        for group, (phases_of, wall) in axis.by_calendar.items():
            days = axis.days_of(stamps, wall)
            if tables[group] and wall and len(np.unique(np.round(axis.days(group) % 1, 6))) == 1:
                days = np.floor(days) + axis.days(group)[0] % 1  # A daily row stands for its date.
            phases[group] = phases_of(days)
    return phases


def _listed(value: object) -> list[Hashable] | None:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else None


def _automatic(axis: "_Axis", harmonics: object, notes: list[str]) -> tuple[Season, ...]:
    if _listed(harmonics) is not None:
        raise ValueError("period='auto' takes one number as harmonics; or list the periods")
    given = None if harmonics is None else _checks.whole("harmonics", harmonics)
    if not axis.has_calendar:
        notes.append(
            "period='auto' found no dates on the time axis, so no season was fitted; pass dates as "
            "time=, or give the period in steps."
        )
        return ()
    seasons = []
    for cycle, steps, possible in axis.candidates():
        pairs = np.where(steps > cycle.most_phases + 0.5, cycle.harmonics, 0)
        harmonic = pairs if given is None and axis.dated else given or cycle.harmonics
        seasons.append(axis.tested(cycle, harmonic, steps, possible))
    return tuple(seasons)


class _Axis:
    """A timeline, with what reading its periods needs."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.stamps = timeline, timeline.stamps
        self.positions, self.offsets = timeline.rows.all_positions(), timeline.offsets
        self.dated = self.stamps.kind == "date" or could_be_years(self.stamps)
        # For the groups whose phases come from their days: how, and whether by the wall clock.
        self.by_calendar: dict[int, tuple[_Phases, bool]] = {}

    @property
    def has_calendar(self) -> bool:
        return self.stamps.kind in ("date", "duration") or bool(self.stamps.years)

    def candidates(self) -> Iterator[tuple[_Candidate, Floats, Mask]]:
        """Each cycle that some group spans twice, with its steps and those groups."""
        cycles = _CANDIDATES[-1:] if self.stamps.years else _CANDIDATES
        for cycle in cycles if self.has_calendar else ():
            steps = np.nan_to_num(in_steps(self.timeline, cycle.name, "period"))
            possible = (steps > 2 - 1e-9) & (self.spans + 1 >= 1.98 * steps)
            if possible.any():
                yield cycle, steps, possible

    def tested(
        self, cycle: _Candidate, harmonics: int | Indices, steps: Floats, possible: Mask
    ) -> Season:
        season = self.season(cycle.name, harmonics, wanted=possible)
        return replace(season, test=self._bins(cycle, steps, possible))

    def rows(self, group: int) -> slice:
        return slice(self.offsets[group], self.offsets[group + 1])

    @cached_property
    def spans(self) -> Floats:
        filled = np.diff(self.offsets) > 0
        return np.where(filled, np.append(self.positions, 0)[self.offsets[1:] - 1], 0)

    @cached_property
    def on_whole_steps(self) -> Mask:
        """For each group, whether all its positions are whole numbers."""
        broken = np.append(0, np.cumsum(np.abs(self.positions - np.round(self.positions)) > 1e-6))
        return np.diff(broken[self.offsets]) == 0

    def days_of(self, stamps: Stamps, wall: bool) -> Floats:
        """Since 1970 for dates, and since year 0 for decimal years."""
        if stamps.kind == "number":
            return stamps.ticks * self.stamps.calendar.days_per_year
        return (stamps.wall_ticks() if wall else stamps.ticks) / stamps.per_day

    @cached_property
    def _days(self) -> list[Floats]:
        return [self.timeline.rows.sort(self.days_of(self.stamps, wall)) for wall in (False, True)]

    def days(self, group: int, wall: bool = True) -> Floats:
        return self._days[wall][self.rows(group)]

    def step_that_holds(self, group: int, positions: Floats, new: Stamps) -> Floats:
        """A row stands for its month, day or hour, whether it is stamped at its start or its end.

        Where the steps are not such periods, the positions stay, and so take the nearest row.
        """
        ruler, first = self.timeline.ruler, self.days(group)[0]
        rule, step, calendar = ruler.rules[group], ruler.steps[group], self.stamps.calendar
        if rule == Rule.MONTHS and step % 1 == 0:
            around = calendar.month_of(int(np.floor(first)) + np.arange(-1, 2, dtype=np.int64))
            months = calendar.month_of(np.floor(self.days_of(new, True)).astype(np.int64))
            steps = (months - around[1]) / step
            starts, ends = np.diff(around) > 0
            return np.floor(steps) if starts else np.ceil(steps) if ends else steps
        a_day = (self.stamps.per_day if rule == Rule.TICKS else 1) / step
        if rule == Rule.ROWS or a_day % 1 != 0:
            return positions
        lead = round(first % 1 * a_day, 3) % 1
        return np.floor(positions + lead + 1e-9)

    def season(
        self, name: Hashable, harmonics: int | Indices, cap: bool = True, wanted: Mask | None = None
    ) -> Season:
        """A group that is not `wanted`, or that has a lone time and so no step, lacks it."""
        duration, steps = durations.parse(name, "period"), in_steps(self.timeline, name, "period")
        present = ~np.isnan(steps) & (np.diff(self.offsets) > 0) if wanted is None else wanted
        steps, pairs = np.where(present, steps, 0), np.where(present, harmonics, 0).astype(np.intp)
        if (steps[present] < 2 - 1e-9).any():
            least = steps[present].min()
            raise ValueError(f"period={name!r} is {least:g} steps; a season needs at least 2")
        steps = np.where(np.abs(steps - np.round(steps)) > 1e-9 * steps, steps, np.round(steps))
        season = Season(name, self.positions.copy(), steps.copy(), steps, pairs)
        wall = isinstance(name, str) and name.lower() in _BY_THE_CLOCK
        for group in np.flatnonzero(present & ~self._steps_serve(duration, steps, wall)).tolist():
            self._follow_calendar(season, group, duration, wall)
        broken = (season.lengths % 1 > 0) & (pairs == 0)
        if broken.any():
            raise ValueError(
                f"period={name!r} is {steps[broken][0]:g} steps, not a whole number; "
                "pass harmonics="
            )
        most = np.minimum(season.lengths // 2, pairs).astype(np.intp)
        if not cap and (pairs > most).any():
            raise ValueError(
                f"period={name!r} is {season.lengths[pairs > most][0]:g} steps, too few for "
                f"{pairs.max()} harmonics; use at most half as many harmonics as steps"
            )
        return replace(season, harmonics=most)

    def _steps_serve(self, duration: Duration, steps: Floats, wall: bool) -> Mask:
        """For each group, whether there is surely no need to look at its dates."""
        if (
            not self.dated
            or duration.measure == "weekdays"
            or (duration.measure == "months" and duration.amount % 1)
        ):
            return np.ones(len(steps), dtype=bool)
        rules, even = self.timeline.ruler.rules, self.on_whole_steps & (steps % 1 == 0)
        if self.stamps.kind == "number":
            return even
        if duration.measure == "number":
            return (rules == Rule.MONTHS) | (self.on_whole_steps & (rules != Rule.ROWS))
        if duration.measure == "months":
            year = self.stamps.calendar.days_per_year
            constant = year == 360 or (year % 1 == 0 and duration.amount % 12 == 0)
            return (rules == Rule.MONTHS) | (even & constant)
        shifting = wall and getattr(self.stamps.labels, "tz", None) is not None
        counted = np.isin(rules, (Rule.MONTHS, Rule.WEEKDAYS))
        return counted | (even & ((rules == Rule.DAYS) | ((rules == Rule.TICKS) & (not shifting))))

    def _length(self, duration: Duration) -> float:
        """The mean length in days."""
        if duration.measure == "months":
            return duration.amount * self.stamps.calendar.days_per_year / 12
        return duration.amount / NANOSECONDS

    def _circle(self, group: int, duration: Duration, wall: bool) -> Circle:
        if duration.measure == "months" and self.stamps.kind == "date":
            return month_circle(self.stamps.calendar, self.days(group), int(duration.amount))
        return Circle.of(
            self.days(group, self._on_wall(group, duration, wall)), self._length(duration)
        )

    def _on_wall(self, group: int, duration: Duration, wall: bool) -> bool:
        """Whether the circle is on the wall clock, and not on elapsed time."""
        by_month = duration.measure == "months" and self.stamps.kind == "date"
        return wall or by_month or bool(self.timeline.ruler.rules[group] != Rule.TICKS)

    def _cycle_counted(self, group: int, count: float) -> Duration | None:
        """The year or week of which `count` is the steps, on a grid that restarts with it."""
        by_row = self.timeline.ruler.rules[group] == Rule.ROWS
        for cycle in (_YEAR, _WEEK) if by_row else (_YEAR,):
            steps = self.timeline.ruler.steps_in(cycle, "period")[group]
            if count % 1 == 0 and abs(count - steps) < 0.2 * steps:
                grid = self._circle(group, cycle, True).restarting_grid()
                if grid and (grid.count == count or grid.count < count < steps + 1 < count + 2):
                    return cycle
        return None

    def _follow_calendar(self, season: Season, group: int, duration: Duration, wall: bool) -> None:
        """Write the group's phases and length, unless its steps are as good."""
        if duration.measure == "number":
            if (cycle := self._cycle_counted(group, duration.amount)) is None:
                return
            duration = cycle
            season.steps[group] = self.timeline.ruler.steps_in(cycle, "period")[group]
            season.lengths[group] = season.steps[group]
        if duration.measure == "months" and duration.amount > 12 * MOST_COEFFICIENTS:
            return  # no table could be that long
        rows, steps = self.rows(group), season.steps[group]
        if season.harmonics[group]:
            found = self._smooth_phases(group, duration, steps, wall)
        else:
            found = self._slots(group, duration, steps, wall)
        if isinstance(found, Slots):
            season.phases[rows], season.lengths[group] = found.numbers, found.count
            self.by_calendar[group] = found.at, self._on_wall(group, duration, wall)
        elif found is not None:
            season.phases[rows], self.by_calendar[group] = found(self.days(group)), (found, True)

    def _smooth_phases(
        self, group: int, duration: Duration, steps: float, wall: bool
    ) -> _Phases | Slots | None:
        """Harmonics run on elapsed time, or on the share of a month that has passed."""
        by_row = self.timeline.ruler.rules[group] == Rule.ROWS
        days, in_months = self.days(group), duration.measure == "months"
        if in_months and duration.amount % 12 and self.stamps.kind == "date":
            months = partial(months_elapsed, self.stamps.calendar)
            return lambda at: (months(at) - months(days[:1])) / duration.amount * steps
        if (
            by_row
            and not in_months
            and (grid := self._circle(group, duration, wall).restarting_grid())
        ):
            return grid  # the days and hours that the freq leaves out are no part of the cycle
        if not (by_row or wall):
            return None
        return lambda at: (at - days.min()) / self._length(duration) * steps

    def _slots(self, group: int, duration: Duration, steps: float, wall: bool) -> Slots | None:
        circle, rule = self._circle(group, duration, wall), self.timeline.ruler.rules[group]
        grid = circle.restarting_grid()
        if duration.measure == "months":
            return grid or circle.even_slots()
        if steps % 1 == 0 and rule != Rule.ROWS and not wall:
            # Rounded positions serve, unless they split or join the places of a restarting grid.
            rounded = np.floor(self.positions[self.rows(group)] + 0.5) % steps
            if grid is None or _same_partition(grid.numbers, rounded):
                return None
        return grid or (circle.even_slots(widest=1) if circle.length % 1 == 0 else None)

    def _bins(self, cycle: _Candidate, steps: Floats, possible: Mask) -> Bins:
        """Months of the year, days of the week, or hours of the day; no finer than the steps."""
        numbers, duration = np.zeros(len(self.positions)), durations.parse(cycle.name, "period")
        in_cycle = np.where(possible, np.minimum(cycle.bins, np.round(steps)), 0).astype(np.intp)
        for group in np.flatnonzero(possible).tolist():
            days, count = self.days(group), in_cycle[group]
            if self.stamps.kind == "date" and cycle.name != "daily":
                whole = np.floor(days).astype(np.int64)
                own = whole if cycle.name == "weekly" else self.stamps.calendar.month_of(whole)
                in_cycle[group] = cycle.bins
            else:  # half a step's margin keeps rounded times off the bins' edges
                turns = (days - days[0]) / self._length(duration)
                own = np.floor((turns + 0.5 / max(steps[group], count)) * count)
            numbers[self.rows(group)] = own - own.min()
        return Bins(numbers, in_cycle)


def _same_partition(a: Floats, b: Floats) -> bool:
    return len(np.unique(a)) == len(np.unique(b)) == len(np.unique(a + 1j * b))
