"""Maps of a spatial fit."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts import blocks, grids
from trendaccessor._hosts.base import Captions
from trendaccessor._hosts.coupled import CoupledHost
from trendaccessor._results.plots import curves, style
from trendaccessor._results.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Map(NamedTuple):
    title: str
    captions: Captions
    rows: Indices  # in fitting order
    observed: Floats
    trend: Floats
    creases: Floats


def _maps(solution: Solution, host: CoupledHost, places: Iterable[Sequence[int]]) -> Iterator[_Map]:
    """Those of the grids that have data. With dask each is computed when it is reached."""
    timeline = host.timeline
    for number, cell, group in places:
        values, out = host.fields[number].values, solution.results[number]
        place = np.unravel_index(cell, values.shape[:-1])[:-1]
        rows = np.arange(timeline.offsets[group], timeline.offsets[group + 1], dtype=np.intp)
        observed = timeline.rows.sort(np.asarray(values[place], dtype=np.float64))[:, rows]
        if np.isnan(observed).all():
            continue
        assert out.creases is not None
        trend, creases = blocks.computed((out.trend[place], out.creases[place]))
        title = curves.title_of(host.problem_keys(number, np.array([cell]), np.array([group])))
        if not np.isnan(trend[:, rows]).all():
            captions = host.captions(number, cell)
            yield _Map(title, captions, rows, observed, trend[:, rows], creases[:, rows])


def _widened(centres: np.ndarray) -> np.ndarray:
    """A lone cell would be drawn with no width, so it becomes two."""
    if len(centres) > 1:
        return centres
    quarter = np.timedelta64(6, "h") if centres.dtype.kind == "M" else 0.25
    return centres + np.array([-1, 1]) * quarter


def plot(solution: Solution, host: CoupledHost, ax: "Axes | None", series: object) -> "Figure":
    places = curves.picked(host, {} if series is None else series, problems=True)
    if series is not None and len(places) > 1:
        raise ValueError(f"series={series!r} names {len(places)} grids; give a label for each key")
    grid = next(_maps(solution, host, places.tolist()), None)
    if grid is None:
        raise ValueError("there is nothing to plot: no cell has an observation")
    first, second = grids.timelines(host)
    lines = first.rows.all_rows()
    y = style.drawable_times(first, np.arange(len(lines), dtype=np.intp))
    x = style.drawable_times(second, grid.rows)
    y_name, x_name = (
        style.caption(a.name if a.labels.name is None else a.labels.name, a.units)
        for a in host.axes()
    )
    runs_down = host.axes()[1].number == 0
    layers = [layer[lines] for layer in (grid.observed, grid.trend, grid.creases)]
    if runs_down:  # a frame's rows run down the page
        x, y, x_name, y_name, layers = y, x, y_name, x_name, [layer.T for layer in layers]

    x, y = _widened(x), _widened(y)
    levels = {"vmin": np.nanmin(layers[1]), "vmax": np.nanmax(layers[1])}
    # A few sharp corners would otherwise leave the long creases too faint to see.
    sharp = np.nanquantile(layers[2], 0.98) or np.nanmax(layers[2])
    faint = 1e-3 * np.nanstd(layers[0]) / max(len(x), len(y))
    creases = {"cmap": "Reds", "vmin": 0, "vmax": max(sharp, faint) or 1}
    units = grid.captions.units
    label = style.caption(None, units)

    def draw(axes: "Axes", layer: Floats, colours: dict[str, Any], label: str) -> None:
        layer = np.broadcast_to(layer, (len(y), len(x)))
        mesh = axes.pcolormesh(x, y, layer, shading="nearest", rasterized=True, **colours)
        axes.figure.colorbar(mesh, ax=axes, pad=0.02).set_label(label, **style.PLAIN)
        axes.set_facecolor(style.MASKED)
        axes.set_xlabel(x_name, **style.PLAIN)
        axes.set_ylabel(y_name, **style.PLAIN)
        if runs_down and second.stamps.kind == "row":
            axes.yaxis.set_inverted(True)

    if ax is not None:
        figure = style.own_figure(ax)
        draw(ax, layers[1], levels, label)
        return figure
    shape, size = ((3, 1), (10, 8)) if len(x) > 1.5 * len(y) else ((1, 3), (13, 4))
    whole, panels = style.pyplot().subplots(
        *shape, figsize=size, sharex=True, sharey=True, layout="constrained"
    )
    draw(panels[0], layers[0], levels, label)
    draw(panels[1], layers[1], levels, label)
    draw(panels[2], layers[2], creases, style.caption(None, units and f"{units} per step"))
    for panel, title in zip(panels, ("data", "trend", "creases: the change of slope"), strict=True):
        panel.set_title(title, fontsize="medium")
        panel.label_outer()
    whole.suptitle(grid.title, **style.PLAIN)
    return cast("Figure", whole)
