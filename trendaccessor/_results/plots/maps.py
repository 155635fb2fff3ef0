"""Maps over the cells of a cube of time series."""

from typing import TYPE_CHECKING

import numpy as np

from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import MapAxis
from trendaccessor._hosts.time import durations
from trendaccessor._results.plots import style
from trendaccessor._results.plots.curves import Curve
from trendaccessor._results.plots.style import PLAIN
from trendaccessor._results.solution import Solution
from trendaccessor._results.summary import Summary

if TYPE_CHECKING:
    from matplotlib.colorbar import Colorbar
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec

_LEVEL = 0.05  # of the test of a slope


def draw(
    figure: "Figure",
    room: "SubplotSpec",
    solution: Solution,
    summaries: list[Summary],
    shown: list[Curve],
) -> None:
    """Each cell's mean slope, and the time of its largest knot, in the first curve's field."""
    host, field, per = solution.host, shown[0].field, solution.plan.per
    grid, summary = host.cell_grid(field), blocks.computed(summaries[field])
    assert grid is not None
    layers = {n: each[..., 0] for n, each in zip(summary.names, summary.columns, strict=True)}
    marked = np.array([curve.place for curve in shown])
    slope, row = layers["slope"], layers["break_time"]
    slots = room.subgridspec(1, 2 if (row >= 0).any() else 1)

    captions = host.captions(field, 0, None if per is None else durations.parse(per, "per"))
    subject = "" if captions.name is None else f"{captions.name}: "
    title, hatched = f"{subject}mean slope", None
    if "p_value" in layers:
        title, hatched = f"{title}, hatched where p < {_LEVEL}", layers["p_value"] < _LEVEL
    # A few wild cells must not take the colour from the rest.
    reach = np.nanquantile(np.abs(np.append(slope, 0)), 0.98) or 1
    bar = _map(figure, slots[0], grid, slope, title, marked, hatched, float(reach))
    logarithm = solution.results[field].multiplicative
    bar.set_label(
        f"{'log' if logarithm else captions.units or 'change'} per {captions.step}", **PLAIN
    )

    if (row >= 0).any():
        times = shown[0].times
        dated = times.dtype.kind == "M"
        numbers = style.pyplot().matplotlib.dates.date2num(times) if dated else times
        title = f"{subject}time of the largest {'break' if solution.breaks() else 'knot'}"
        bar = _map(figure, slots[1], grid, np.where(row >= 0, numbers[row], np.nan), title, marked)
        if dated:
            style.tick_dates(bar.ax.yaxis)


def _map(
    figure: "Figure",
    slot: "SubplotSpec",
    grid: tuple[MapAxis, MapAxis],
    layer: np.ndarray,
    title: str,
    marked: np.ndarray,
    hatched: np.ndarray | None = None,
    reach: float | None = None,
) -> "Colorbar":
    """`marked` holds the indices of the cells whose series are drawn.

    With a `reach`, the colours diverge from zero up to that size.
    """
    (y, x), axes = grid, figure.add_subplot(slot, facecolor=style.MASKED)
    order_y, order_x = np.argsort(y.values), np.argsort(x.values)

    def laid_out(cells: np.ndarray) -> np.ndarray:
        plane = np.moveaxis(cells, (y.number, x.number), (0, 1)).reshape(len(order_y), -1)
        return plane[np.ix_(order_y, order_x)]

    xs, ys = x.values[order_x], y.values[order_y]
    mesh = axes.pcolormesh(xs, ys, laid_out(layer), shading="nearest", rasterized=True)
    if reach is not None:
        mesh.set(cmap="RdBu_r", clim=(-reach, reach))
    if hatched is not None and hatched.any():
        axes.contourf(xs, ys, laid_out(hatched), [0.5, 1.5], colors="none", hatches=["//"])
    places = x.values[marked[:, x.number]], y.values[marked[:, y.number]]
    axes.plot(*places, "o", color="white", markeredgecolor="black", label="cells shown")
    axes.set_title(title, fontsize="medium", **PLAIN)
    axes.set_xlabel(style.caption(x.name, x.units), **PLAIN)
    axes.set_ylabel(style.caption(y.name, y.units), **PLAIN)
    return figure.colorbar(mesh, ax=axes, pad=0.02)
