"""Months in the Gregorian and the CF calendars. Days and months count from January 1970."""

import datetime
import re
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

if TYPE_CHECKING:
    import cftime

Ticks = NDArray[np.int64]

MICROSECONDS = 86_400_000_000  # in a day
DATE_FIELDS = "year", "month", "day", "hour", "minute", "second", "microsecond"
_ISO = re.compile(r"(\d+)(?:-(\d+))?(?:-(\d+))?(?:[T ](\d+):(\d+)(?::(\d+)(?:\.0*)?)?)?")


class Calendar:
    """NumPy's proleptic Gregorian calendar."""

    days_per_year = 365.2425
    has_weekdays = True

    def month_of(self, days: Ticks) -> Ticks:
        return days.view("datetime64[D]").astype("datetime64[M]").view(np.int64)

    def first_day(self, months: Ticks) -> Ticks:
        return months.view("datetime64[M]").astype("datetime64[D]").view(np.int64)

    def firsts(self, first_day: int, last_day: int) -> Ticks:
        """The first day of each month, from before one day to after another."""
        month = self.days_per_year / 12
        start, stop = int(first_day // month) - 1, int(last_day // month) + 3
        if type(self) is Calendar and start >= _COMMON[0] and stop <= _COMMON[1]:
            return _COMMON_FIRSTS
        # No monthly series spans a hundred thousand years.
        return self.first_day(
            np.arange(start, stop if stop - start < 1.2e6 else start, dtype=np.int64)
        )

    def dates(self, days: Ticks, microseconds: Ticks) -> list[object]:
        ticks = days * MICROSECONDS + microseconds
        return list(pd.DatetimeIndex(ticks.view("datetime64[us]")))


_COMMON = (-3240, 2760)  # the months from 1700 to 2200
_COMMON_FIRSTS = Calendar().first_day(np.arange(*_COMMON, dtype=np.int64))


class CFCalendar(Calendar):
    """The calendar of a cftime date."""

    def __init__(self, example: "cftime.datetime") -> None:
        self.name, self.has_year_zero = example.calendar, example.has_year_zero
        lengths = {"360_day": 360, "noleap": 365, "all_leap": 366, "julian": 365.25}
        self.days_per_year = lengths.get(self.name, Calendar.days_per_year)
        self.has_weekdays = self.name not in lengths
        self._class = type(example)
        self.epoch = self._date(1970, 1, 1).toordinal()

    def _date(self, *fields: int) -> "cftime.datetime":
        import cftime

        # xarray tells the calendar from the class, such as DatetimeNoLeap.
        named = {"calendar": self.name} if self._class is cftime.datetime else {}
        return self._class(*fields, has_year_zero=self.has_year_zero, **named)

    def dates(self, days: Ticks, microseconds: Ticks) -> list[object]:
        pairs = zip(days.tolist(), microseconds.tolist(), strict=True)
        return [self._date(1970, 1, 1) + datetime.timedelta(day, 0, rest) for day, rest in pairs]

    def month_of(self, days: Ticks) -> Ticks:
        import cftime

        distinct, inverse = np.unique(days, return_inverse=True)
        dates = [
            cftime.datetime.fromordinal(self.epoch + day, self.name, self.has_year_zero)
            for day in distinct.tolist()
        ]
        skip = not self.has_year_zero
        months = [12 * (d.year + (skip and d.year < 0) - 1970) + d.month - 1 for d in dates]
        return np.array(months, np.int64)[inverse].reshape(days.shape)

    def first_day(self, months: Ticks) -> Ticks:
        distinct, inverse = np.unique(months, return_inverse=True)
        skip = not self.has_year_zero
        pairs = (divmod(month + 12 * 1970, 12) for month in distinct.tolist())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the months just before year 1
            days = [self._date(y - (skip and y <= 0), m + 1, 1).toordinal() for y, m in pairs]
        return np.array(days, np.int64)[inverse].reshape(months.shape) - self.epoch

    def ticks(self, dates: Iterable["cftime.datetime"]) -> Ticks:
        """Microseconds since 1970."""
        return np.array(
            [
                (d.toordinal() - self.epoch) * MICROSECONDS
                + ((d.hour * 60 + d.minute) * 60 + d.second) * 1_000_000
                + d.microsecond
                for d in dates
            ],
            np.int64,
        )

    def reads(self, texts: Iterable[str]) -> bool:
        return all("-" in text and _ISO.fullmatch(text) for text in texts)

    def adopt(self, date: object) -> "cftime.datetime":
        """The date with the same fields in this calendar; text is read as ISO 8601."""
        if isinstance(date, pd.Period):
            date = date.start_time
        if isinstance(date, str | np.datetime64):
            if match := _ISO.fullmatch(str(date)):
                return self._date(*(int(v or i < 3) for i, v in enumerate(match.groups())))
        elif hasattr(date, "day"):
            return self._date(*(getattr(date, field, 0) for field in DATE_FIELDS))
        raise TypeError(
            f"{date!r} is not a date of the {self.name} calendar; give cftime dates or text such "
            "as '2030-01-30'"
        )
