"""Pictures of a fit. Labels are drawn as plain text, never as mathematics."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trendaccessor._batch import Arrays
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.time.calendars import CFCalendar
from trendaccessor._hosts.time.timeline import Timeline
from trendaccessor._results.solution import COMPONENTS, Solution, whole_fit

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_SERIES = 6
_SHOWN_LAMS = 4
_DATA, _TREND, _KNOT, _LEVEL = "0.62", "#0b5cad", "#d1410c", "0.1"


class _Curve(NamedTuple):
    title: str
    times: Any
    observed: Any
    rows: dict[str, Any]  # its results that have a value for each row


def drawable_times(timeline: Timeline, rows: Any) -> Any:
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
    return ", ".join(_key_text(name, value) for name, value in labels)


def _key_text(name: Hashable, value: Any) -> str:
    """A number says little without its name."""
    if isinstance(value, float):
        return f"{name} {value:g}"
    return f"{name} {value}" if isinstance(value, int) else str(value)


def _any_known(offsets: Any, trend: Any) -> Arrays:
    known = np.cumsum(np.pad(~np.isnan(trend), ((0, 0), (1, 0))), axis=-1)
    return {"filled": np.diff(known[:, offsets], axis=-1) > 0}


def _filled(host: Host, trend: Any) -> Any:
    return blocks.apply(partial(_any_known, host.timeline.offsets), trend)["filled"]


def _with_data(filled: list[Any]) -> Any:
    """The field, cell and group of each series that has data."""
    found = [np.argwhere(blocks.columns(np.asarray(each))) for each in filled]
    found = [np.insert(places, 0, number, axis=1) for number, places in enumerate(found)]
    if not sum(map(len, found)):
        raise ValueError("there is nothing to plot: no series has an observation")
    return np.concatenate(found)


def _curve(host: Host, number: int, cell: int, group: int, arrays: Arrays) -> _Curve:
    timeline, values = host.timeline, host.fields[number].values
    place = np.unravel_index(cell, values.shape[:-1])
    rows = np.arange(timeline.offsets[group], timeline.offsets[group + 1])
    return _Curve(
        _title(host, host.keys(number, np.array([cell]), np.array([group]))),
        drawable_times(timeline, rows),
        timeline.rows.sort(np.asarray(values[place], dtype=np.float64))[rows],
        {name: np.asarray(array[place])[..., rows] for name, array in arrays.items()},
    )


def _line_style(curve: _Curve) -> dict[str, Any]:
    marker = "." if len(curve.times) <= 300 or np.isnan(curve.observed).mean() > 0.2 else None
    return {"color": _DATA, "linewidth": 0.7, "marker": marker, "markersize": 3}


def _label_time(axes: Any, timeline: Timeline, times: Any) -> None:
    import matplotlib.dates as mdates

    if times.dtype.kind == "M":
        locator = mdates.AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
    if timeline.stamps.kind == "duration":
        axes.set_xlabel(_duration_unit(timeline))


def _draw(curve: _Curve, panels: dict[str, str], axes: list[Any], steps: bool) -> None:
    top, times, trend = axes[0], curve.times, curve.rows["trend"]
    top.plot(times, curve.observed, label="data", **_line_style(curve))
    drawstyle = "steps-post" if steps else "default"
    top.plot(times, trend, color=_TREND, lw=1.8, drawstyle=drawstyle, label="trend")
    if "shifts" in curve.rows:
        level = trend + curve.rows["shifts"]
        top.plot(times, level, color=_LEVEL, lw=1, drawstyle=drawstyle, label="trend + shifts")
    if "is_knot" in curve.rows:
        at = curve.rows["is_knot"] != 0
        size = 5 if at.sum() <= 60 else 2
        top.plot(times[at], trend[at], "o", color=_KNOT, markersize=size, label="knots")
    top.set_title(curve.title, fontsize="medium", **PLAIN)
    for name, own in zip(panels, axes[1:-1], strict=True):
        drawstyle = "steps-post" if name == "shifts" else "default"
        own.plot(times, curve.rows[name], color=_TREND, lw=0.9, drawstyle=drawstyle)
    axes[-1].plot(times, curve.observed - whole_fit(curve.rows), **_line_style(curve))
    axes[-1].axhline(0, color=_TREND, linewidth=0.8)
    for own in axes[:-1]:
        own.tick_params(labelbottom=False)


def _draw_knot_counts(solution: Solution, axes: Any) -> None:
    timeline = solution.host.timeline
    masks = (knots != 0 for knots in solution.get("is_knot"))
    counts = sum(np.asarray(mask.sum(axis=tuple(range(mask.ndim - 1)))) for mask in masks)
    rows = np.arange(timeline.offsets[-1])
    in_rows = timeline.stamps.kind == "row" and len(timeline.offsets) > 2
    times = timeline.rows.all_positions() if in_rows else drawable_times(timeline, rows)
    axes.hist(times, min(len(np.unique(times)), 80), weights=counts, color=_KNOT)
    axes.set_ylabel("knots, all series")
    _label_time(axes, timeline, times)


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plot needs matplotlib; run `pip install matplotlib`") from error
    return plt


def _panels(solution: Solution) -> dict[str, str]:
    """The components that get a panel, with their labels."""
    panels = {name: name for name in COMPONENTS if solution.has(name)}
    if not solution.has("season_1"):
        return panels
    del panels["seasonal"]
    periods = enumerate(solution.model.parts.period_names)
    return {f"season_{number}": f"season {period}" for number, period in periods} | panels


def plot(solution: Solution) -> Any:
    host, panels = solution.host, _panels(solution)
    series = _with_data([_filled(host, field["trend"]) for field in solution.fields])
    shown = series[np.linspace(0, len(series) - 1, min(len(series), _MOST_SERIES)).astype(int)]
    across = 1 if len(shown) == 1 else 2 if len(shown) in (2, 4) else 3
    ratios = [3.0, *[1] * (len(panels) + 1)]
    heights = ratios * math.ceil(len(shown) / across)
    summary = len(series) > len(shown) and solution.has("is_knot")
    heights += [1.5] * summary
    size = (9, 1.25 * sum(heights)) if across == 1 else (12, 0.9 * sum(heights))
    figure = pyplot().figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
    for count, (number, cell, group) in enumerate(shown):
        out, (row, column) = solution.fields[number], divmod(count, across)
        names = {"trend", "is_knot", *COMPONENTS, *panels} & set(out)
        curve = _curve(host, number, cell, group, {name: out[name] for name in names})
        axes = [figure.add_subplot(grid[len(ratios) * row, column])]
        for below, label in enumerate([*panels.values(), "residual"], 1):
            axes.append(figure.add_subplot(grid[len(ratios) * row + below, column], sharex=axes[0]))
            axes[-1].set_ylabel(label if column == 0 else "", **PLAIN)
        _draw(curve, panels, axes, steps=solution.model.degree == 0)
        _label_time(axes[-1], host.timeline, curve.times)
    figure.axes[0].legend(frameon=False)
    if summary:
        _draw_knot_counts(solution, figure.add_subplot(grid[-1, :]))
    total = sum(array.size for array in solution.get("lam"))
    if total > len(shown):
        figure.suptitle(f"{len(shown)} of {total} series")
    return figure


def plot_path(host: Host, fields: list[Arrays]) -> Any:
    plt, groups = pyplot(), len(host.timeline.offsets) - 1
    firsts = [field["trends"][..., : host.timeline.offsets[-1]] for field in fields]
    number, cell, group = _with_data([_filled(host, trend) for trend in firsts])[0]
    out = fields[number]
    place = np.unravel_index(cell, out["lams"].shape[:-1])
    lams, n_knots = (np.asarray(out[name][place])[group::groups] for name in ("lams", "n_knots"))
    trends = out["trends"].reshape(*out["trends"].shape[:-1], len(lams), -1)
    curve = _curve(host, number, cell, group, {"trends": trends})
    used = np.flatnonzero(lams >= 0)[np.argsort(-lams[lams >= 0])]
    places = np.linspace(0, len(used) - 1, min(len(used), _SHOWN_LAMS))
    shown = used[places.round().astype(int)]
    figure = plt.figure(figsize=(11, max(4, 1.7 * len(shown))), layout="constrained")
    grid = figure.add_gridspec(len(shown), 2, width_ratios=[2, 1])
    for row, k in enumerate(shown):
        axes = figure.add_subplot(grid[row, 0])
        axes.plot(curve.times, curve.observed, **_line_style(curve))
        axes.plot(curve.times, curve.rows["trends"][k], color=_TREND, lw=1.4)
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
