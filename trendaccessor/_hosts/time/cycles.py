"""Where the times of one group fall within a cycle of the calendar, such as a week or a year."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trendaccessor._core.types import Floats
from trendaccessor._hosts.time.calendars import Calendar

# A grid that restarts with each cycle has at most so many places in it, for each typical step,
_MOST_PLACES = 1.5
_LEAST_REPEATS = 1.4  # and its times visit each of them at least so often on average.
_FEWER = 0.75  # Counted in the wrong way, most places are split in two by the leap years.


@dataclass(frozen=True, slots=True)
class Slots:
    """A table of phases."""

    numbers: Floats  # of each row
    count: int
    at: Callable[[Floats], Floats]  # the numbers at other times; NaN far from any slot


@dataclass(frozen=True, slots=True)
class Circle:
    """The rows' places in one cycle. All are in one measure of time, such as days."""

    places: Floats  # from 0 up to the length
    length: float
    spacings: Floats  # between consecutive distinct times; there is at least one
    place_of: Callable[[Floats], Floats]  # the places of any times

    @classmethod
    def of(
        cls, times: Floats, length: float, place_of: Callable[[Floats], Floats] | None = None
    ) -> "Circle":
        spacings, place_of = np.diff(np.unique(times)), place_of or (lambda at: at % length)
        spacings = spacings if len(spacings) else np.array([length])
        return cls(place_of(times), length, spacings, place_of)

    def restarting_grid(self) -> Slots | None:
        """The places that the times come back to in each cycle, if there are such.

        Places under half the least spacing apart are one, as two rows of one cycle never are. That
        joins the dates which a leap day or a publisher's rounding has moved.
        """
        near = 0.49 * self.spacings.min()
        distinct, inverse = np.unique(self.places, return_inverse=True)
        opens = np.diff(distinct, prepend=distinct[-1] - self.length) > near
        count = int(np.count_nonzero(opens))
        most = _MOST_PLACES * self.length / np.median(self.spacings) + 2
        if not 1 < count <= min(most, (len(self.spacings) + 1) / _LEAST_REPEATS):
            return None
        numbers = (np.cumsum(opens) - 1) % count
        if ((distinct - distinct[opens][numbers]) % self.length).max() > near:
            return None

        def nearest(times: Floats) -> Floats:
            places = self.place_of(times)
            around = np.add.outer([-1, 0], np.searchsorted(distinct, places)) % len(distinct)
            apart = np.abs(
                (distinct[around] - places + self.length / 2) % self.length - self.length / 2
            )
            own = np.take_along_axis(around, apart.argmin(axis=0)[None], 0)[0]
            return np.where(apart.min(axis=0) <= np.median(self.spacings), numbers[own], np.nan)

        return Slots(numbers[inverse].astype(np.float64), count, nearest)

    def even_slots(self, widest: float = np.inf) -> Slots:
        """Slots about one typical spacing wide, centred on the first row."""
        count = max(round(self.length / min(float(np.median(self.spacings)), widest)), 2)

        def numbers(places: Floats) -> Floats:
            turns = (places - self.places[0]) / self.length
            return np.floor(turns * count + 0.5) % count

        return Slots(numbers(self.places), count, lambda times: numbers(self.place_of(times)))


def months_elapsed(calendar: Calendar, days: Floats) -> Floats:
    """Whole months since 1970, plus the share of the present one that has passed."""
    months = calendar.month_of(np.floor(days).astype(np.int64))
    start, end = calendar.first_day(months), calendar.first_day(months + 1)
    return np.add(months, (days - start) / (end - start), dtype=np.float64)


def month_circle(calendar: Calendar, days: Floats, months: int) -> Circle:
    """Places by month and day, in a cycle whose months all have their greatest length.

    A grid that keeps to the days since the cycle's start has far fewer of those, and uses them.
    """
    firsts = calendar.first_day(np.arange(np.lcm(months, 48) + 1, dtype=np.int64))
    starts = np.append(0, np.cumsum(np.diff(firsts).reshape(-1, months).max(axis=0)))

    def by_date(days: Floats) -> Floats:
        month = calendar.month_of(np.floor(days).astype(np.int64))
        return np.floor(days) + starts[month % months] - calendar.first_day(month)

    def by_count(days: Floats) -> Floats:
        month = calendar.month_of(np.floor(days).astype(np.int64))
        return np.floor(days) - calendar.first_day(month - month % months)

    fewer = len(np.unique(by_count(days))) < _FEWER * len(np.unique(by_date(days)))
    return Circle.of(np.floor(days), float(starts[-1]), by_count if fewer else by_date)
