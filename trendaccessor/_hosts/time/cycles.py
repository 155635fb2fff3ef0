"""Where the times of one group fall within a cycle of the calendar, such as a week or a year."""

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


@dataclass(frozen=True, slots=True)
class Circle:
    """The rows' places in one cycle. All are in one measure of time, such as days."""

    places: Floats  # from 0 up to the length
    length: float
    spacings: Floats  # between consecutive distinct times; there is at least one

    @classmethod
    def of(cls, times: Floats, length: float, places: Floats | None = None) -> "Circle":
        spacings = np.diff(np.unique(times))
        places = times % length if places is None else places
        return cls(places, length, spacings if len(spacings) else np.array([length]))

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
        return Slots(numbers[inverse].astype(np.float64), count)

    def even_slots(self, widest: float = np.inf) -> Slots:
        """Slots about one typical spacing wide, centred on the first row."""
        count = max(round(self.length / min(float(np.median(self.spacings)), widest)), 2)
        turns = (self.places - self.places[0]) / self.length
        return Slots(np.floor(turns * count + 0.5) % count, count)


def months_elapsed(calendar: Calendar, days: Floats) -> Floats:
    """Whole months since 1970, plus the share of the present one that has passed."""
    months = calendar.month_of(np.floor(days).astype(np.int64))
    start, end = calendar.first_day(months), calendar.first_day(months + 1)
    return np.add(months, (days - start) / (end - start), dtype=np.float64)


def month_circle(calendar: Calendar, days: Floats, months: int) -> Circle:
    """Places by month and day, in a cycle whose months all have their greatest length.

    A grid that keeps to the days since the cycle's start has far fewer of those, and uses them.
    """
    whole = np.floor(days).astype(np.int64)
    month = calendar.month_of(whole)
    firsts = calendar.first_day(np.arange(np.lcm(months, 48) + 1, dtype=np.int64))
    starts = np.append(0, np.cumsum(np.diff(firsts).reshape(-1, months).max(axis=0)))
    by_date = starts[month % months] + whole - calendar.first_day(month)
    by_count = whole - calendar.first_day(month - month % months)
    places = by_count if len(np.unique(by_count)) < _FEWER * len(np.unique(by_date)) else by_date
    return Circle.of(whole.astype(np.float64), float(starts[-1]), places.astype(np.float64))
