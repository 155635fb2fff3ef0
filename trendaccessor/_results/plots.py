"""Pictures of a fit. Labels are drawn as plain text, never as mathematics."""

import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.time.calendars import CFCalendar
from trendaccessor._hosts.time.timeline import Timeline
from trendaccessor._results.solution import Solution

_MOST_SERIES = 6
_DATA, _TREND, _KNOT = "0.62", "#0b5cad", "#d1410c"


class _Curve(NamedTuple):
    title: str
    times: Any
    observed: Any
    trend: Any
    is_knot: Any


def _drawable_times(timeline: Timeline, rows: Any) -> Any:
    stamps, labels = timeline.stamps, timeline.labels(rows)
    if isinstance(stamps.calendar, CFCalendar):
        days = timeline.rows.sort(stamps.ticks)[rows] / stamps.per_day
        return 1970 + days / stamps.calendar.days_per_year
    if stamps.kind == "row":
        rising = labels.dtype.kind in "iuM" and labels.is_monotonic_increasing and labels.is_unique
        if not rising:
            return np.arange(len(rows))
    if stamps.kind == "duration":
        return (labels / pd.Timedelta(1, _duration_unit(timeline))).to_numpy()
    if isinstance(labels, pd.PeriodIndex):
        return labels.asfreq("s", how="start").asi8.view("datetime64[s]")
    if isinstance(labels, pd.DatetimeIndex):
        return labels.tz_localize(None).to_numpy()
    return labels.to_numpy()


def _duration_unit(timeline: Timeline) -> Any:
    span = timeline.stamps.labels.max() - timeline.stamps.labels.min()
    units: tuple[Any, ...] = ("days", "hours", "minutes")
    return next((unit for unit in units if span >= pd.Timedelta(3, unit)), "seconds")


def _title(host: Host, keys: list[tuple[Hashable, Any]]) -> str:
    if not keys:  # a lone series goes by its name
        name = getattr(host.label_rows([host.fields[0].values], "derived"), "name", None)
        return "" if name is None else str(name)
    labels = [(name, pd.Index(key).tolist()[0]) for name, key in keys]
    return ", ".join(f"{n} {v:g}" if isinstance(v, float) else str(v) for n, v in labels)


def _curves(solution: Solution) -> Iterator[_Curve]:
    """The series that have data, in order."""
    host, timeline = solution.host, solution.host.timeline
    for number, (field, out) in enumerate(zip(host.fields, solution.fields, strict=True)):
        filled = blocks.columns(np.asarray(out["dof"])) > 0
        for cell, group in zip(*np.nonzero(filled), strict=True):
            place = np.unravel_index(cell, field.values.shape[:-1])
            rows = np.arange(timeline.offsets[group], timeline.offsets[group + 1])
            yield _Curve(
                _title(host, host.keys(number, np.array([cell]), np.array([group]))),
                _drawable_times(timeline, rows),
                timeline.rows.sort(np.asarray(field.values[place], dtype=np.float64))[rows],
                np.asarray(out["trend"][place])[rows],
                np.asarray(out["is_knot"][place])[rows] != 0 if "is_knot" in out else None,
            )


def _draw(curve: _Curve, top: Any, bottom: Any, steps: bool) -> None:
    import matplotlib.dates as mdates

    marker = "." if len(curve.times) <= 300 or np.isnan(curve.observed).mean() > 0.2 else None
    style = {"color": _DATA, "linewidth": 0.7, "marker": marker, "markersize": 3}
    top.plot(curve.times, curve.observed, label="data", **style)
    drawstyle = "steps-post" if steps else "default"
    top.plot(curve.times, curve.trend, color=_TREND, lw=1.8, drawstyle=drawstyle, label="trend")
    if curve.is_knot is not None:
        size = 5 if curve.is_knot.sum() <= 60 else 2
        knots = curve.times[curve.is_knot], curve.trend[curve.is_knot]
        top.plot(*knots, "o", color=_KNOT, markersize=size, label="knots")
    top.set_title(curve.title, parse_math=False, usetex=False, fontsize="medium")
    top.tick_params(labelbottom=False)
    bottom.plot(curve.times, curve.observed - curve.trend, **style)
    bottom.axhline(0, color=_TREND, linewidth=0.8)
    if curve.times.dtype.kind == "M":
        locator = mdates.AutoDateLocator(minticks=3, maxticks=8)
        bottom.xaxis.set_major_locator(locator)
        bottom.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plot needs matplotlib; run `pip install matplotlib`") from error
    return plt


def plot(solution: Solution) -> Any:
    plt = pyplot()
    curves = list(itertools.islice(_curves(solution), _MOST_SERIES))
    if not curves:
        raise ValueError("there is nothing to plot: no series has an observation")
    across = 1 if len(curves) == 1 else 2 if len(curves) in (2, 4) else 3
    down = math.ceil(len(curves) / across)
    size = (9, 5) if across == 1 else (12, 4 * down)
    figure = plt.figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(2 * down, across, height_ratios=[3, 1] * down)
    for number, curve in enumerate(curves):
        row, column = divmod(number, across)
        top = figure.add_subplot(grid[2 * row, column])
        bottom = figure.add_subplot(grid[2 * row + 1, column], sharex=top)
        _draw(curve, top, bottom, steps=solution.model.degree == 0)
        if solution.host.timeline.stamps.kind == "duration":
            bottom.set_xlabel(_duration_unit(solution.host.timeline))
        if column == 0:
            bottom.set_ylabel("residual")
    figure.axes[0].legend(frameon=False)
    total = sum(array.size for array in solution.get("dof"))
    if total > len(curves):
        figure.suptitle(f"the first {len(curves)} with data, of {total} series")
    return figure
