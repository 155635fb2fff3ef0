"""Pictures of a fit. Labels are drawn as plain text, never as mathematics."""

import math
from collections.abc import Hashable
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from trendaccessor._core import tree
from trendaccessor._core.result import Components, Result, fitted_seasons
from trendaccessor._core.types import Floats, Indices, Keys, Mask
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.time.calendars import CFCalendar
from trendaccessor._hosts.time.timeline import Rows, Timeline
from trendaccessor._results.segments import band
from trendaccessor._results.solution import Solution
from trendaccessor._selection.path import PathResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_SERIES = 6
_SHOWN_LAMS = 4
_DATA, _TREND, _KNOT, _LEVEL = "0.62", "#0b5cad", "#d1410c", "0.1"


class _Curve(NamedTuple):
    """One series' data, and where its results lie among those of its field."""

    title: str
    times: np.ndarray
    observed: Floats
    place: tuple[np.intp, ...]
    rows: Indices
    group: int
    layout: Rows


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


def _title(host: Host, keys: Keys) -> str:
    if not keys:  # a lone series goes by its name
        name = getattr(host.label_rows([host.fields[0].values], "derived"), "name", None)
        return "" if name is None else str(name)
    labels = [(name, pd.Index(key).tolist()[0]) for name, key in keys]
    return ", ".join(_key_text(name, value) for name, value in labels)


def _key_text(name: Hashable, value: object) -> str:
    """A number says little without its name."""
    if isinstance(value, float):
        return f"{name} {value:g}"
    return f"{name} {value}" if isinstance(value, int) else str(value)


def _any_known(offsets: Indices, trend: Floats) -> Mask:
    known = np.cumsum(np.pad(~np.isnan(trend), ((0, 0), (1, 0))), axis=-1)
    return np.diff(known[:, offsets], axis=-1) > 0


def _filled(host: Host, trend: Floats) -> Mask:
    return blocks.apply(partial(_any_known, host.timeline.offsets), trend)


def _with_data(filled: list[Mask]) -> Indices:
    """The field, cell and group of each series that has data."""
    found = [np.argwhere(blocks.columns(np.asarray(each))) for each in filled]
    found = [np.insert(places, 0, number, axis=1) for number, places in enumerate(found)]
    if not sum(map(len, found)):
        raise ValueError("there is nothing to plot: no series has an observation")
    return np.concatenate(found)


def _curve(host: Host, number: int, cell: int, group: int) -> _Curve:
    timeline, values = host.timeline, host.fields[number].values
    place = np.unravel_index(cell, values.shape[:-1])
    rows = np.arange(timeline.offsets[group], timeline.offsets[group + 1], dtype=np.intp)
    return _Curve(
        _title(host, host.keys(number, np.array([cell]), np.array([group]))),
        drawable_times(timeline, rows),
        timeline.rows.sort(np.asarray(values[place], dtype=np.float64))[rows],
        place,
        rows,
        group,
        timeline.rows,
    )


def _line_style(curve: _Curve) -> dict[str, Any]:
    marker = "." if len(curve.times) <= 300 or np.isnan(curve.observed).mean() > 0.2 else None
    return {"color": _DATA, "linewidth": 0.7, "marker": marker, "markersize": 3}


def _label_time(axes: "Axes", timeline: Timeline, times: np.ndarray) -> None:
    import matplotlib.dates as mdates

    if times.dtype.kind == "M":
        locator = mdates.AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
    if timeline.stamps.kind == "duration":
        axes.set_xlabel(_duration_unit(timeline))


def _draw_uncertainty(axes: "Axes", curve: _Curve, out: Result) -> None:
    """The 95% band about the trend, and the 95% interval of each break's date."""
    assert out.breaks is not None and out.knots is not None
    rows, found = curve.rows, out.breaks
    lower, upper = band(curve.layout, 0.95, tree.map_arrays(lambda a: a[None], out))
    bottom, top = axes.get_ylim()
    axes.fill_between(
        curve.times, lower[0, rows], upper[0, rows], color=_TREND, alpha=0.2, lw=0, label="95% band"
    )
    # A very wide band must not flatten the data.
    axes.set_ylim(*np.clip(axes.get_ylim(), (3 * bottom - top) / 2, (3 * top - bottom) / 2))
    for count, at in enumerate(np.flatnonzero(out.knots.signs[rows])):
        place = found.first_segment[curve.group] + count + 1
        ends = curve.times[[at - found.earlier[place], at + found.later[place]]]
        axes.axvspan(*ends, color=_KNOT, alpha=0.15, label=None if count else "95% dates")


def _draw(
    curve: _Curve, whole: Result, periods: dict[int, Hashable], axes: list["Axes"], steps: bool
) -> None:
    out, rows = blocks.computed(tree.map_arrays(lambda a: a[curve.place], whole)), curve.rows
    top, times, trend, panels = axes[0], curve.times, out.trend[rows], _panels(out, periods)
    if "exposure" in panels:
        with np.errstate(divide="ignore", invalid="ignore"):
            rates = curve.observed / panels["exposure"][rows]
        top.plot(times, rates, label="data / exposure", **_line_style(curve))
    else:
        top.plot(times, curve.observed, label="data", **_line_style(curve))
    drawstyle = "steps-post" if steps else "default"
    top.plot(times, trend, color=_TREND, lw=1.8, drawstyle=drawstyle, label="trend")
    if "shifts" in panels:
        shifts = panels["shifts"][rows]
        level = trend * shifts if out.multiplicative else trend + shifts
        top.plot(times, level, color=_LEVEL, lw=1, drawstyle=drawstyle, label="trend + shifts")
    if out.breaks is not None:
        _draw_uncertainty(top, curve, out)
    if out.knots is not None:
        at = out.knots.signs[rows] != 0
        size = 5 if at.sum() <= 60 else 2
        top.plot(times[at], trend[at], "o", color=_KNOT, markersize=size, label="knots")
    top.set_title(curve.title, fontsize="medium", **PLAIN)
    for name, own in zip(panels, axes[1:-1], strict=True):
        drawstyle = "steps-post" if name == "shifts" else "default"
        own.plot(times, panels[name][rows], color=_TREND, lw=0.9, drawstyle=drawstyle)
    axes[-1].plot(times, out.residual(curve.observed, out.fitted()[rows]), **_line_style(curve))
    axes[-1].axhline(out.multiplicative, color=_TREND, linewidth=0.8)
    for own in axes[:-1]:
        own.tick_params(labelbottom=False)


def _draw_knot_counts(solution: Solution, axes: "Axes") -> None:
    timeline = solution.host.timeline
    masks = (knots.signs != 0 for knots in solution.knots())
    counts = sum(np.asarray(mask.sum(axis=tuple(range(mask.ndim - 1)))) for mask in masks)
    rows = np.arange(timeline.offsets[-1], dtype=np.intp)
    in_rows = timeline.stamps.kind == "row" and len(timeline.offsets) > 2
    times = timeline.rows.all_positions() if in_rows else drawable_times(timeline, rows)
    axes.hist(times, min(len(np.unique(times)), 80), weights=counts, color=_KNOT)
    axes.set_ylabel("knots, all series")
    _label_time(axes, timeline, times)


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plot needs matplotlib; run `pip install matplotlib`") from error
    return plt


def _panels(out: Result, periods: dict[int, Hashable]) -> dict[str, Floats]:
    """The components that get a panel, by their labels."""
    panels, parts = out.additive(), out.components
    if parts is None or len(periods) == 1:
        return panels
    panels.pop("seasonal", None)
    return {f"season {period}": parts.seasons[k] for k, period in periods.items()} | panels


def plot(solution: Solution) -> "Figure":
    periods = fitted_seasons([out.components or Components() for out in solution.results])
    host, panels = solution.host, _panels(solution.results[0], periods)
    series = _with_data([_filled(host, trend) for trend in solution.trends()])
    shown = series[np.linspace(0, len(series) - 1, min(len(series), _MOST_SERIES)).astype(int)]
    across = 1 if len(shown) == 1 else 2 if len(shown) in (2, 4) else 3
    ratios = [3.0, *[1] * (len(panels) + 1)]
    heights = ratios * math.ceil(len(shown) / across)
    summary = len(series) > len(shown) and bool(solution.knots())
    heights += [1.5] * summary
    size = (9, 1.25 * sum(heights)) if across == 1 else (12, 0.9 * sum(heights))
    figure = pyplot().figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
    for count, (number, cell, group) in enumerate(shown):
        curve, (row, column) = _curve(host, number, cell, group), divmod(count, across)
        axes = [figure.add_subplot(grid[len(ratios) * row, column])]
        for below, label in enumerate([*panels, "residual"], 1):
            axes.append(figure.add_subplot(grid[len(ratios) * row + below, column], sharex=axes[0]))
            axes[-1].set_ylabel(label if column == 0 else "", **PLAIN)
        _draw(
            curve, solution.results[number], periods, axes, solution.plan.model.pieces.degree == 0
        )
        _label_time(axes[-1], host.timeline, curve.times)
    figure.axes[0].legend(frameon=False)
    if summary:
        _draw_knot_counts(solution, figure.add_subplot(grid[-1, :]))
    total = solution.count()
    if total > len(shown):
        figure.suptitle(f"{len(shown)} of {total} series")
    return figure


def plot_path(host: Host, results: list[PathResult]) -> "Figure":
    plt = pyplot()
    number, cell, group = _with_data([_filled(host, out.trends[..., 0, :]) for out in results])[0]
    curve = _curve(host, number, cell, group)
    out = blocks.computed(tree.map_arrays(lambda a: a[curve.place], results[number]))
    lams, n_knots = out.lams[group], out.n_knots[group]
    used = np.flatnonzero(lams >= 0)[np.argsort(-lams[lams >= 0])]
    places = np.linspace(0, len(used) - 1, min(len(used), _SHOWN_LAMS))
    shown = used[places.round().astype(int)]
    figure = plt.figure(figsize=(11, max(4, 1.7 * len(shown))), layout="constrained")
    grid = figure.add_gridspec(len(shown), 2, width_ratios=[2, 1])
    for row, k in enumerate(shown):
        axes = figure.add_subplot(grid[row, 0])
        axes.plot(curve.times, curve.observed, **_line_style(curve))
        axes.plot(curve.times, out.trends[k, curve.rows], color=_TREND, lw=1.4)
        axes.set_title(f"lam {lams[k]:.3g}, knots {n_knots[k]:.0f}", fontsize="medium")
        axes.tick_params(labelbottom=k == shown[-1])
    _label_time(axes, host.timeline, curve.times)
    counts, used = figure.add_subplot(grid[:, 1]), used[lams[used] > 0]
    counts.plot(lams[used], n_knots[used], ".-", color=_TREND, lw=0.8)
    counts.plot(lams[shown], n_knots[shown], "o", color=_KNOT)
    counts.set(xlabel="lam", ylabel="knots")
    if len(used):
        counts.set_xscale("log", nonpositive="mask")
    figure.suptitle(curve.title, **PLAIN)
    return figure
