"""The picture of a path."""

from typing import TYPE_CHECKING

import numpy as np

from trendaccessor._core import tree
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Host
from trendaccessor._results.plots import curves, style
from trendaccessor._selection.path import PathResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_LAMS = 4


def plot(host: Host, results: list[PathResult]) -> "Figure":
    plt = style.pyplot()
    number, cell, group = curves.with_data(host, [out.trends[..., 0, :] for out in results])[0]
    curve = curves.curve_of(host, number, cell, group)
    out = blocks.computed(tree.map_arrays(lambda a: a[curve.place], results[number]))
    lams, n_knots = out.lams[group], out.n_knots[group]
    used = np.flatnonzero(lams >= 0)[np.argsort(-lams[lams >= 0])]
    places = np.linspace(0, len(used) - 1, min(len(used), _SHOWN_LAMS))
    shown = used[places.round().astype(int)]
    figure = plt.figure(figsize=(11, max(4, 1.7 * len(shown))), layout="constrained")
    grid = figure.add_gridspec(len(shown), 2, width_ratios=[2, 1])
    for row, k in enumerate(shown):
        axes = figure.add_subplot(grid[row, 0])
        axes.plot(curve.times, curve.observed, **curve.line)
        axes.plot(curve.times, out.trends[k, curve.rows], color=style.TREND, lw=1.4)
        axes.set_title(f"lam {lams[k]:.3g}, knots {n_knots[k]:.0f}", fontsize="medium")
        axes.set_ylabel(style.caption(None, curve.captions.units), **style.PLAIN)
        axes.tick_params(labelbottom=k == shown[-1])
    style.label_time(axes, host.timeline, curve.times, curve.captions.time_units)
    counts, used = figure.add_subplot(grid[:, 1]), used[lams[used] > 0]
    counts.plot(lams[used], n_knots[used], ".-", color=style.TREND, lw=0.8)
    counts.plot(lams[shown], n_knots[shown], "o", color=style.KNOT)
    counts.set(xlabel="lam", ylabel="knots")
    if len(used):
        counts.set_xscale("log", nonpositive="mask")
    figure.suptitle(curve.title, **style.PLAIN)
    return figure
