"""The picture of a fit along time."""

import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trendaccessor._core import tree
from trendaccessor._core.batch import Link
from trendaccessor._core.result import Components, Result, fitted_seasons
from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts import blocks
from trendaccessor._models.seasons import Season
from trendaccessor._models.terms import terms_of
from trendaccessor._results.plots import curves, maps, style
from trendaccessor._results.plots.curves import Curve
from trendaccessor._results.plots.style import PLAIN
from trendaccessor._results.segments import band
from trendaccessor._results.solution import Solution
from trendaccessor._results.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SERIES = 6  # that are shown unasked
_BESIDE_MAPS = 3
_MOST_ASKED = 24
_MOST_OVERLAID = 10  # the colours of matplotlib's cycle
_MOST_CYCLES = 24  # of a season; with more, its panel shows one
_LONGEST_UNITS = 10  # characters that fit beside a component's panel
# The days in a day, a week, a month and a year, and pandas' names for them.
_CALENDAR_CYCLES = {"D": 1, "W": 7, "M": 30.44, "Y": 365.25}


def plot(
    solution: Solution, summaries: Callable[[], list[Summary]], ax: "Axes | None", series: object
) -> "Figure":
    host = solution.host
    figure = None if ax is None else style.own_figure(ax)
    asked = series is not None
    found = curves.picked(host, series) if asked else curves.with_data(host, solution.trends())
    most = _MOST_ASKED if ax is None else _MOST_OVERLAID
    if (asked or ax is not None) and len(found) > most:
        raise ValueError(
            f"{len(found)} series are too many to draw; pick at most {most} with series="
        )
    if ax is not None and figure is not None:
        _overlay(solution, ax, [curves.curve_of(host, *each) for each in found])
        return figure
    mapped = not asked and len(found) > _MOST_SERIES and host.cell_grid(found[0, 0]) is not None
    count = len(found) if asked else min(len(found), _BESIDE_MAPS if mapped else _MOST_SERIES)
    # Beside maps, the cells come from the middles of equal runs, and so not from the corners.
    spread = (np.arange(count) + 0.5) / count if mapped else np.linspace(0, 1, count)
    places = found[(spread * (len(found) - 1) + 1e-9).astype(int)]
    shown = [curves.curve_of(host, *each) for each in places]
    return _figure(solution, shown, len(found) > count, summaries() if mapped else None)


def _figure(
    solution: Solution, shown: list[Curve], partial: bool, summaries: list[Summary] | None
) -> "Figure":
    periods = fitted_seasons([out.components or Components() for out in solution.results])
    cycles = _cycles(solution, periods, shown)
    names = [name for name in _parts(solution.results[0], periods) if name not in cycles]
    names += ["residual", *cycles]
    across = 1 if len(shown) == 1 else 2 if len(shown) in (2, 4) else 3
    ratios, counted = [3.0, *[1] * len(names)], partial and bool(solution.knots())
    first = int(summaries is not None)
    heights = [3.5] * first + ratios * math.ceil(len(shown) / across) + [1.5] * counted
    size = (9, 1.2 * sum(heights) + 0.3) if across == 1 else (12, 0.95 * sum(heights) + 0.5)
    figure = style.pyplot().figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
    for count, curve in enumerate(shown):
        row, column = first + len(ratios) * (count // across), count % across
        out, top = _result_of(solution, curve), figure.add_subplot(grid[row, column])
        _draw_fit(top, solution, curve, out)
        top.tick_params(labelbottom=False)
        for below, name in enumerate(names, 1):
            axes = figure.add_subplot(
                grid[row + below, column], sharex=None if name in cycles else top
            )
            label = _label(name, curve, out, name in cycles)
            axes.set_ylabel(label if column == 0 or curve.captions.units else "", **PLAIN)
            if name == "residual":
                _draw_residual(axes, solution, curve, out)
            elif name in cycles:
                _draw_cycle(axes, solution, curve, cycles[name], _parts(out, periods)[name])
            else:
                _draw_part(axes, curve, name, _parts(out, periods)[name])
    if counted:
        _draw_knot_counts(figure.add_subplot(grid[-1, :]), solution, shown[0])
    if summaries is not None:
        maps.draw(figure, grid[0, :], solution, summaries, shown)
    style.legend_below(figure)
    if solution.count() > len(shown) and (partial or len(shown) > 1):
        figure.suptitle(f"{len(shown)} of {solution.count()} series")
    return figure


def _result_of(solution: Solution, curve: Curve) -> Result:
    return blocks.computed(tree.map_arrays(lambda a: a[curve.place], solution.results[curve.field]))


def _parts(out: Result, periods: dict[int, Hashable]) -> dict[str, Floats]:
    """The components that get a panel, by their labels."""
    panels, parts = out.additive(), out.components
    if parts is None or len(periods) == 1:
        return panels
    panels.pop("seasonal", None)
    return {f"season {period}": parts.seasons[k] for k, period in periods.items()} | panels


def _cycles(
    solution: Solution, periods: dict[int, Hashable], shown: list[Curve]
) -> dict[str, Season]:
    """The seasons that repeat too often to be drawn whole, by the labels of their panels."""
    positions, found = solution.host.timeline.rows.all_positions(), {}
    names = list(_parts(solution.results[0], periods))
    for name, k in zip(names, periods, strict=False):
        season = terms_of(solution.plan.model).seasons.each[k]
        if any(0 < _MOST_CYCLES * season.steps[c.group] < np.ptp(positions[c.rows]) for c in shown):
            found[name] = season
    return found


def _label(name: str, curve: Curve, out: Result, one_cycle: bool) -> str:
    units = "factor" if out.multiplicative else curve.captions.units
    fits = name != "exposure" and units and len(units) <= _LONGEST_UNITS
    lines = name, one_cycle and "(one cycle)", fits and f"[{units}]"
    return "\n".join(line for line in lines if line)


def _per_exposure(values: Floats, curve: Curve, out: Result) -> Floats:
    exposure = out.additive().get("exposure")
    with np.errstate(divide="ignore", invalid="ignore"):
        return values if exposure is None else values / exposure[curve.rows]


def _drawstyle(solution: Solution) -> str:
    return "steps-post" if solution.plan.model.pieces.degree == 0 else "default"


def _overlay(solution: Solution, axes: "Axes", shown: list[Curve]) -> None:
    """The trends take the axes' next colours, so that several fits can share them."""
    for curve in shown:
        out, label = _result_of(solution, curve), solution.plan.model.name
        if len(shown) > 1:  # The caller's own legend would read dollar signs as mathematics.
            label = f"{curve.title} ({label})".replace("$", r"\$").lstrip("_")
        (data,) = axes.plot(curve.times, _per_exposure(curve.observed, curve, out), **curve.line)
        (trend,) = axes.plot(
            curve.times, out.trend[curve.rows], drawstyle=_drawstyle(solution), label=label
        )
        trend.set(linewidth=1.8, zorder=data.zorder + 0.1)
        if len(shown) > 1:
            data.set(color=trend.get_color(), alpha=0.35)
    style.label_time(axes, solution.host.timeline, curve.times, curve.captions.time_units)
    labels = {style.caption(c.captions.name, c.captions.units) for c in shown}
    if len(labels) == 1 and not axes.get_ylabel():
        axes.set_ylabel(labels.pop(), **PLAIN)
    if len(shown) > 1:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_fit(axes: "Axes", solution: Solution, curve: Curve, out: Result) -> None:
    times, rows, parts, drawstyle = curve.times, curve.rows, out.additive(), _drawstyle(solution)
    trend, data = out.trend[rows], _per_exposure(curve.observed, curve, out)
    axes.plot(times, data, label="data / exposure" if "exposure" in parts else "data", **curve.line)
    axes.plot(times, trend, color=style.TREND, lw=1.8, drawstyle=drawstyle, label="trend", zorder=3)
    # Only what moves the fit away from the trend is drawn.
    moving = {n for n, part in parts.items() if (np.abs(part[rows] - out.multiplicative) > 0).any()}
    if "shifts" in moving:
        level = (
            trend * parts["shifts"][rows] if out.multiplicative else trend + parts["shifts"][rows]
        )
        label = "trend with shifts"
        axes.plot(times, level, color=style.LEVEL, lw=1, drawstyle=drawstyle, label=label, zorder=3)
    if moving - {"shifts", "exposure"}:
        fitted = _per_exposure(out.fitted()[rows], curve, out)
        axes.plot(times, fitted, color=style.FITTED, lw=0.7, alpha=0.8, label="fitted")
    if solution.host.fields[curve.field].link is Link.LOG:
        style.use_log_scale(axes)
    if out.breaks is not None:
        _draw_uncertainty(axes, solution, curve, out)
    if out.knots is not None and (at := out.knots.signs[rows] != 0).any():
        size, label = 5 if at.sum() <= 60 else 2, "knots" if out.breaks is None else "breaks"
        axes.plot(times[at], trend[at], "o", color=style.KNOT, ms=size, label=label, zorder=4)
    axes.set_title(curve.title, fontsize="medium", **PLAIN)
    name = None if str(curve.captions.name) in curve.title else curve.captions.name
    axes.set_ylabel(style.caption(name, curve.captions.units), **PLAIN)


def _draw_uncertainty(axes: "Axes", solution: Solution, curve: Curve, out: Result) -> None:
    """The 95% band about the trend, and the 95% interval of each break's date."""
    assert out.breaks is not None and out.knots is not None
    rows, found = curve.rows, out.breaks
    ends = band(solution.host.timeline.rows, 0.95, tree.map_arrays(lambda a: a[None], out))
    (lower, upper), (bottom, top) = (end[0, rows] for end in ends), axes.get_ylim()
    axes.fill_between(
        curve.times, lower, upper, color=style.TREND, alpha=0.2, lw=0, label="95% band"
    )
    # A very wide band must not flatten the data.
    scale = axes.yaxis.get_transform()
    bottom, top = scale.transform([bottom, top])
    limits = scale.inverted().transform([(3 * bottom - top) / 2, (3 * top - bottom) / 2])
    axes.set_ylim(*np.clip(axes.get_ylim(), *limits))
    for count, at in enumerate(np.flatnonzero(out.knots.signs[rows])):
        place = found.first_segment[curve.group] + count + 1
        dates = curve.times[[at - found.earlier[place], at + found.later[place]]]
        axes.axvspan(*dates, color=style.KNOT, alpha=0.15, label="95% dates")


def _draw_part(axes: "Axes", curve: Curve, name: str, part: Floats) -> None:
    drawstyle = "steps-post" if name == "shifts" else "default"
    axes.plot(curve.times, part[curve.rows], color=style.TREND, lw=0.9, drawstyle=drawstyle)
    axes.tick_params(labelbottom=False)


def _draw_residual(axes: "Axes", solution: Solution, curve: Curve, out: Result) -> None:
    axes.plot(curve.times, out.residual(curve.observed, out.fitted()[curve.rows]), **curve.line)
    axes.axhline(out.multiplicative, color=style.TREND, linewidth=0.8)
    style.label_time(axes, solution.host.timeline, curve.times, curve.captions.time_units)


def _fullest_cycle(solution: Solution, season: Season, curve: Curve, known: Indices) -> Indices:
    """Of the `known` places in the curve, those in the last cycle that has the most of them.

    A cycle as long as one of the calendar's starts where that does.
    """
    positions = solution.host.timeline.rows.all_positions()[curve.rows]
    turns = positions / (season.steps[curve.group] or np.inf)
    numbers = np.floor(turns + 1e-9)
    if curve.times.dtype.kind == "M" and np.ptp(turns):
        length = np.ptp(curve.times) / np.timedelta64(1, "D") / np.ptp(turns)
        for name, days in _CALENDAR_CYCLES.items():
            if abs(length / days - 1) < 0.05:
                numbers = pd.DatetimeIndex(curve.times).to_period(name).asi8
    return max(reversed(np.split(known, np.flatnonzero(np.diff(numbers[known])) + 1)), key=len)


def _draw_cycle(
    axes: "Axes", solution: Solution, curve: Curve, season: Season, part: Floats
) -> None:
    import matplotlib.dates as mdates

    effects = part[curve.rows]
    at = _fullest_cycle(solution, season, curve, np.flatnonzero(~np.isnan(effects)))
    times = curve.times[at]
    axes.plot(times, effects[at], ".-" if len(at) <= 60 else "-", color=style.TREND, lw=0.9)
    style.label_time(axes, solution.host.timeline, times, curve.captions.time_units)
    if times.dtype.kind == "M" and len(at) and 4 <= np.ptp(times) / np.timedelta64(1, "D") < 7:
        axes.xaxis.set_major_locator(mdates.DayLocator())
        axes.xaxis.set_major_formatter(mdates.DateFormatter("%a"))


def _draw_knot_counts(axes: "Axes", solution: Solution, curve: Curve) -> None:
    timeline = solution.host.timeline
    masks = (knots.signs != 0 for knots in solution.knots())
    counts = sum(np.asarray(mask.sum(axis=tuple(range(mask.ndim - 1)))) for mask in masks)
    rows = np.arange(timeline.offsets[-1], dtype=np.intp)
    in_rows = timeline.stamps.kind == "row" and len(timeline.offsets) > 2
    times = timeline.rows.all_positions() if in_rows else style.drawable_times(timeline, rows)
    axes.hist(times, min(len(np.unique(times)), 80), weights=counts, color=style.KNOT)
    axes.set_ylabel(f"{'breaks' if solution.breaks() else 'knots'}, all series")
    style.label_time(axes, timeline, times, curve.captions.time_units)
