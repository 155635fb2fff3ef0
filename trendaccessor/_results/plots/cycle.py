"""One cycle of a season that repeats too often to be drawn whole."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats
from trendaccessor._results.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The cycles of the calendar, by pandas' names: their days, and how to write a time within one.
_CALENDAR = {"D": (1, "%H:%M"), "W": (7, "%a"), "M": (30.44, "%d"), "Y": (365.25, "%b")}
_MOST_MARKED = 60  # points


def draw(axes: "Axes", times: np.ndarray, positions: Floats, steps: float, effects: Floats) -> None:
    """Draw the last of the cycles that have the most rows. A cycle is so many `steps` long."""
    turns = positions / (steps or np.inf)
    calendar = _calendar_cycle(times, turns)
    numbers = np.floor(turns + 1e-9)
    if calendar is not None:
        numbers = pd.DatetimeIndex(times).to_period(calendar).asi8
    known = np.flatnonzero(~np.isnan(effects))
    at = max(reversed(np.split(known, np.flatnonzero(np.diff(numbers[known])) + 1)), key=len)
    places = positions - steps * numbers if calendar is None else times
    line = ".-" if len(at) <= _MOST_MARKED else "-"
    axes.plot(places[at], effects[at], line, color=style.TREND, lw=0.9)
    if calendar is None:
        axes.set_xlabel("steps into the cycle")
        axes.locator_params("x", integer=True, nbins="auto")
    else:
        _tick_within(axes, calendar)


def _calendar_cycle(times: np.ndarray, turns: Floats) -> str | None:
    """The one that is as long as the season's, if any."""
    if times.dtype.kind != "M" or not np.ptp(turns):
        return None
    length = np.ptp(times) / np.timedelta64(1, "D") / np.ptp(turns)
    return next((n for n, (days, _) in _CALENDAR.items() if abs(length / days - 1) < 0.05), None)


def _tick_within(axes: "Axes", calendar: str) -> None:
    import matplotlib.dates as mdates

    locators = {
        "D": mdates.HourLocator(range(0, 24, 6)),
        "W": mdates.DayLocator(),
        "M": mdates.DayLocator(range(1, 32, 5)),
        "Y": mdates.MonthLocator(range(1, 13, 2)),
    }
    axes.xaxis.set_major_locator(locators[calendar])
    axes.xaxis.set_major_formatter(mdates.DateFormatter(_CALENDAR[calendar][1]))
