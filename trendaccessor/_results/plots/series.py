"""The picture of a fit along time."""

import math
import textwrap
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

import numpy as np

from trendaccessor._core import tree
from trendaccessor._core.batch import Link
from trendaccessor._core.result import Components, Result, fitted_seasons
from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts import blocks
from trendaccessor._models.seasons import Season
from trendaccessor._models.terms import terms_of
from trendaccessor._results.plots import curves, cycle, maps, style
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
_MOST_ASKED = 24  # More are sampled, as if none had been asked for.
_MOST_OVERLAID = 10  # the colours of matplotlib's cycle
_MOST_CYCLES = 24  # of a season; with more, its panel shows one
_LONGEST_TITLE = 45  # characters in a line
_LONGEST_UNITS = 10  # characters that fit beside a component's panel


def plot(
    solution: Solution, summaries: Callable[[], list[Summary]], ax: "Axes | None", series: object
) -> "Figure":
    host = solution.host
    found = curves.with_data(host, solution.trends(), series)
    if ax is not None:
        figure = style.own_figure(ax)
        if len(found) > _MOST_OVERLAID:
            raise ValueError(
                f"{len(found)} series are too many for one axes; pick at most {_MOST_OVERLAID} "
                "with series="
            )
        _overlay(solution, ax, [curves.curve_of(host, *each) for each in found])
        return figure
    if len(found) <= (_MOST_SERIES if series is None else _MOST_ASKED):
        return _figure(solution, [curves.curve_of(host, *each) for each in found], False, None)
    spread, mapped = np.linspace(0, 1, _MOST_SERIES), host.cell_grid(found[0, 0]) is not None
    if mapped:  # The cells come from the middles of equal runs, and so not from the corners.
        found = found[found[:, 0] == found[0, 0]]
        spread = (np.arange(_BESIDE_MAPS) + 0.5) / _BESIDE_MAPS
    places = found[np.unique((spread * (len(found) - 1) + 1e-9).astype(int))]
    shown = [curves.curve_of(host, *each) for each in places]
    return _figure(solution, shown, True, summaries() if mapped else None)


def _figure(
    solution: Solution, shown: list[Curve], partial: bool, summaries: list[Summary] | None
) -> "Figure":
    periods = fitted_seasons([out.components or Components() for out in solution.results])
    cycles = _cycles(solution, periods, shown)
    names = [name for name in _parts(solution.results[0], periods) if name not in cycles]
    names += ["residual", *cycles]
    across = 1 if len(shown) == 1 else 2 if len(shown) in (2, 4) else 3
    ratios = [3.0, *[1] * len(names)]
    counts = _knot_counts(solution) if partial else np.zeros(0, int)
    counted = bool(counts.any())
    first = int(summaries is not None)
    heights = [3.5] * first + ratios * math.ceil(len(shown) / across) + [1.5] * counted
    size = (9, 1.2 * sum(heights) + 0.3) if across == 1 else (12, 0.95 * sum(heights) + 0.5)
    figure = style.pyplot().figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
    for count, curve in enumerate(shown):
        row, column = first + len(ratios) * (count // across), count % across
        top = figure.add_subplot(grid[row, column])
        panels = {
            name: figure.add_subplot(grid[row + k, column], sharex=None if name in cycles else top)
            for k, name in enumerate(names, 1)
        }
        out = _result_of(solution, curve)
        _draw_fit(top, solution, curve, out)
        top.tick_params(labelbottom=False)
        _draw_panels(panels, solution, curve, out, _parts(out, periods), cycles)
        for name, axes in panels.items() if column == 0 or curve.captions.units else ():
            axes.set_ylabel(_label(name, curve, out, name in cycles), **PLAIN)
    if counted:
        _draw_knot_counts(figure.add_subplot(grid[-1, :]), solution, shown[0], counts)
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


def _units_of_trend(curve: Curve, out: Result) -> str | None:
    units = curve.captions.units
    return f"{units or 'count'} / exposure" if "exposure" in out.additive() else units


def _drawstyle(solution: Solution) -> str:
    return "steps-post" if solution.plan.model.pieces.degree == 0 else "default"


def _overlay(solution: Solution, axes: "Axes", shown: list[Curve]) -> None:
    """The trends take the axes' next colours, so that several fits can share them."""
    model, captions, in_use = solution.plan.model, set(), style.has_time_axis(axes)
    for curve in shown:
        out, words = _result_of(solution, curve), [model.name]
        if out.breaks is None:
            words.append(f"lam {out.diagnostics.lam[curve.group]:.6g}")
        label = ", ".join(words + ["one-sided"] * bool(model.window))
        if len(shown) > 1:  # The caller's legend would read dollar signs as mathematics.
            label = f"{curve.title} ({label})".replace("$", r"\$").lstrip("_")
        labels = solution.host.timeline.labels(curve.rows)
        times = style.on_time_axis(axes, curve.times, labels) if in_use else curve.times
        (data,) = axes.plot(times, _per_exposure(curve.observed, curve, out), **curve.line)
        (trend,) = axes.plot(
            times, out.trend[curve.rows], drawstyle=_drawstyle(solution), label=label
        )
        trend.set(linewidth=1.8, zorder=data.zorder + 0.1)
        if len(shown) > 1:
            data.set(color=trend.get_color(), alpha=0.35)
        captions.add(style.caption(curve.captions.name, _units_of_trend(curve, out)))
    if not in_use:
        style.label_time(axes, solution.host.timeline, curve.times, curve.captions.time_units)
    if len(captions) == 1 and not axes.get_ylabel():
        axes.set_ylabel(captions.pop(), **PLAIN)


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
    axes.set_title(
        textwrap.fill(curve.title, _LONGEST_TITLE, max_lines=2), fontsize="medium", **PLAIN
    )
    name = None if str(curve.captions.name) in curve.title else curve.captions.name
    axes.set_ylabel(style.caption(name, _units_of_trend(curve, out)), **PLAIN)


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


def _draw_panels(
    panels: dict[str, "Axes"],
    solution: Solution,
    curve: Curve,
    out: Result,
    parts: dict[str, Floats],
    cycles: dict[str, Season],
) -> None:
    _draw_residual(panels["residual"], solution, curve, out)
    positions = solution.host.timeline.rows.all_positions()[curve.rows]
    for name, part in parts.items():
        axes, values = panels[name], part[curve.rows]
        if name in cycles:
            cycle.draw(axes, curve.times, positions, cycles[name].steps[curve.group], values)
            continue
        drawstyle = "steps-post" if name == "shifts" else "default"
        axes.plot(curve.times, values, color=style.TREND, lw=0.9, drawstyle=drawstyle)
        axes.tick_params(labelbottom=False)


def _draw_residual(axes: "Axes", solution: Solution, curve: Curve, out: Result) -> None:
    axes.plot(curve.times, out.residual(curve.observed, out.fitted()[curve.rows]), **curve.line)
    axes.axhline(out.multiplicative, color=style.TREND, linewidth=0.8)
    style.label_time(axes, solution.host.timeline, curve.times, curve.captions.time_units)


def _knot_counts(solution: Solution) -> Indices:
    """By row, over all series."""
    masks = [knots.signs != 0 for knots in solution.knots()]
    return np.sum([np.asarray(m.sum(axis=tuple(range(m.ndim - 1)))) for m in masks], axis=0)


def _draw_knot_counts(axes: "Axes", solution: Solution, curve: Curve, counts: Indices) -> None:
    timeline = solution.host.timeline
    rows = np.arange(timeline.offsets[-1], dtype=np.intp)
    in_rows = timeline.stamps.kind == "row" and len(timeline.offsets) > 2
    times = timeline.rows.all_positions() if in_rows else style.drawable_times(timeline, rows)
    axes.hist(times, min(len(np.unique(times)), 80), weights=counts, color=style.KNOT)
    axes.set_ylabel(f"{'breaks' if solution.breaks() else 'knots'}, all series")
    style.label_time(axes, timeline, times, curve.captions.time_units)
