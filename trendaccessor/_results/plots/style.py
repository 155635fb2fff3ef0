"""What all pictures share: colours, text, the time axis and the legend."""

from collections.abc import Hashable
from datetime import tzinfo
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trendaccessor._core.types import Indices
from trendaccessor._hosts.time.calendars import CFCalendar
from trendaccessor._hosts.time.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
DATA, TREND, KNOT, LEVEL, FITTED, MASKED = "0.62", "#0b5cad", "#d1410c", "0.1", "#e69f00", "0.8"


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plot needs matplotlib; run `pip install matplotlib`") from error
    return plt


def own_figure(ax: object) -> "Figure":
    """That of the caller's axes."""
    if not isinstance(ax, pyplot().Axes):
        raise TypeError(
            f"ax must be one matplotlib Axes, not a {type(ax).__name__}; to choose a series, "
            "pass series="
        )
    figure: Figure = ax.figure.figure  # A subfigure's is the whole one.
    return figure


def caption(name: Hashable, units: str | None) -> str:
    """Such as "tas [K]", or as much of that as is known."""
    if name is None:
        return units or ""
    return f"{name} [{units}]" if units else str(name)


def drawable_times(timeline: Timeline, rows: Indices) -> np.ndarray:
    stamps, labels = timeline.stamps, timeline.labels(rows)
    if isinstance(stamps.calendar, CFCalendar):
        days = timeline.rows.sort(stamps.ticks)[rows] / stamps.per_day
        return 1970 + days / stamps.calendar.days_per_year
    if stamps.kind == "row":
        rising = labels.dtype.kind in "iuM" and labels.is_monotonic_increasing and labels.is_unique
        if not rising:
            return np.arange(len(rows), dtype=np.intp)
    if stamps.kind == "duration":
        return (labels / pd.Timedelta(1, _duration_unit(timeline))).to_numpy()
    if isinstance(labels, pd.PeriodIndex):
        return labels.asfreq("s", how="start").asi8.view("datetime64[s]")
    if isinstance(labels, pd.DatetimeIndex):
        return labels.tz_localize(None).to_numpy()
    return labels.to_numpy()


def _duration_unit(timeline: Timeline) -> str:
    span = timeline.stamps.labels.max() - timeline.stamps.labels.min()
    units = ("days", "hours", "minutes")
    return next((unit for unit in units if span >= pd.Timedelta(3, unit)), "seconds")


def tick_dates(axis: "Axis") -> None:
    import matplotlib.dates as mdates

    locator = mdates.AutoDateLocator(minticks=3, maxticks=8)
    axis.set_major_locator(locator)
    axis.set_major_formatter(mdates.ConciseDateFormatter(locator))


def label_time(axes: "Axes", timeline: Timeline, times: np.ndarray, units: str | None) -> None:
    """Dates speak for themselves. `units` are those of a coordinate of numbers."""
    stamps = timeline.stamps
    if times.dtype.kind == "M":
        tick_dates(axes.xaxis)
    elif stamps.kind == "duration":
        axes.set_xlabel(_duration_unit(timeline))
    elif isinstance(stamps.calendar, CFCalendar):
        axes.set_xlabel("year")
    elif stamps.kind == "row":
        axes.set_xlabel("row")
    else:
        name = stamps.labels.name
        axes.set_xlabel(caption(name, None if units == name else units), **PLAIN)
    if times.dtype.kind in "iu":
        axes.locator_params("x", integer=True, nbins="auto")


def has_time_axis(axes: "Axes") -> bool:
    """Whether something that spans a time has been drawn."""
    return bool(np.isfinite(axes.dataLim.intervalx).all())


def on_time_axis(axes: "Axes", times: np.ndarray, labels: pd.Index) -> np.ndarray:
    """The times as an axis in use counts them. pandas counts periods, and matplotlib days."""
    if times.dtype.kind != "M":
        return times
    if not axes.xaxis.have_units():
        raise ValueError(
            "the x axis of ax holds numbers or text, but the fit has dates; convert the index to "
            "dates before drawing the data, or pass empty axes"
        )
    zoned = isinstance(axes.xaxis.get_units(), tzinfo) and getattr(labels, "tz", None) is not None
    return np.asarray(axes.convert_xunits(labels if zoned else pd.DatetimeIndex(times)))


def use_log_scale(axes: "Axes") -> None:
    """Steady growth is then a straight line. A narrow range keeps its plain ticks."""
    from matplotlib import ticker

    bottom, top = axes.dataLim.intervaly
    if not top > 1.01 * bottom:  # The scale would change nothing, and fails on a constant.
        return
    axes.set_yscale("log")
    if top < 10 * bottom:
        axes.yaxis.set_major_locator(ticker.AutoLocator())
        axes.yaxis.set_major_formatter(ticker.ScalarFormatter())
        axes.yaxis.set_minor_locator(ticker.NullLocator())


def legend_below(figure: "Figure") -> None:
    """One entry for each label in the figure, outside the axes so that it hides no data."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=len(entries), frameon=False
    )
