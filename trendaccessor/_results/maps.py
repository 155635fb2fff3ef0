"""Maps of a spatial fit. Labels are drawn as plain text, never as mathematics."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts import blocks, grids
from trendaccessor._hosts.coupled import CoupledHost
from trendaccessor._results import plots
from trendaccessor._results.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Map(NamedTuple):
    title: str
    rows: Indices  # in fitting order
    observed: Floats
    trend: Floats
    creases: Floats


def _maps(solution: Solution, host: CoupledHost) -> Iterator[_Map]:
    """The grids that have data, in order. With dask each is computed when it is reached."""
    timeline, width = host.timeline, host.width(0)
    for number, (field, out) in enumerate(zip(host.fields, solution.results, strict=True)):
        for problem, place in enumerate(np.ndindex(field.values.shape[:-2])):
            observed = timeline.rows.sort(np.asarray(field.values[place], dtype=np.float64))
            if np.isnan(observed).all():
                continue
            assert out.creases is not None
            trend, creases = blocks.computed((out.trend[place], out.creases[place]))
            for group in range(len(timeline.offsets) - 1):
                rows = np.arange(
                    timeline.offsets[group], timeline.offsets[group + 1], dtype=np.intp
                )
                keys = host.problem_keys(number, np.array([problem * width]), np.array([group]))
                title = ", ".join(f"{n} {pd.Index(key).tolist()[0]}" for n, key in keys)
                if not np.isnan(trend[:, rows]).all():
                    yield _Map(title, rows, observed[:, rows], trend[:, rows], creases[:, rows])


def plot(solution: Solution, host: CoupledHost) -> "Figure":
    plt = plots.pyplot()
    grid = next(_maps(solution, host), None)
    if grid is None:
        raise ValueError("there is nothing to plot: no cell has an observation")
    first, second = grids.timelines(host)
    lines = first.rows.all_rows()
    y = plots.drawable_times(first, np.arange(len(lines), dtype=np.intp))
    x = plots.drawable_times(second, grid.rows)
    y_name, x_name = (a.name if a.labels.name is None else a.labels.name for a in host.axes())
    runs_down = host.axes()[1].number == 0
    layers = [layer[lines] for layer in (grid.observed, grid.trend, grid.creases)]
    if runs_down:  # a frame's rows run down the page
        x, y, x_name, y_name, layers = y, x, y_name, x_name, [layer.T for layer in layers]

    wide = len(x) > 1.5 * len(y)
    shape, size = ((3, 1), (10, 8)) if wide else ((1, 3), (13, 4))
    figure, panels = plt.subplots(
        *shape, figsize=size, sharex=True, sharey=True, layout="constrained"
    )
    levels = {"vmin": np.nanmin(layers[1]), "vmax": np.nanmax(layers[1])}
    # A few sharp corners would otherwise leave the long creases too faint to see.
    sharp = np.nanquantile(layers[2], 0.98) or np.nanmax(layers[2])
    faint = 1e-3 * np.nanstd(layers[0]) / max(len(x), len(y))
    styles: list[Mapping[str, object]] = [
        levels,
        levels,
        {"cmap": "Reds", "vmin": 0, "vmax": max(sharp, faint) or 1},
    ]
    titles = "data", "trend", "creases: the change of slope"
    for panel, layer, style, title in zip(panels, layers, styles, titles, strict=True):
        mesh = panel.pcolormesh(x, y, layer, shading="nearest", rasterized=True, **style)
        figure.colorbar(mesh, ax=panel, pad=0.02)
        panel.set_facecolor("0.8")
        panel.set_title(title, fontsize="medium")
        panel.set_xlabel(str(x_name), **plots.PLAIN)
        panel.set_ylabel(str(y_name), **plots.PLAIN)
        panel.label_outer()
    if runs_down and second.stamps.kind == "row":
        panels[0].invert_yaxis()
    figure.suptitle(grid.title, **plots.PLAIN)
    return figure
