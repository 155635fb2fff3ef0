"""A solved trend between its rows: its values and slopes."""

from functools import partial
from typing import Any

import numpy as np

from trendaccessor import _kernels
from trendaccessor._batch import Arrays, Batch, Floats, Indices, aligned
from trendaccessor._hosts import blocks
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._models.base import Model
from trendaccessor._results.solution import Solution


def at_positions(solution: Solution, at: Floats, cuts: Indices, slope: bool = False) -> list[Any]:
    """The trend or its slope at positions `at`, of which `cuts` gives each group a range."""
    call = partial(_evaluate, solution.host.timeline.rows, solution.model, at, cuts, slope)
    return [blocks.apply(call, f["trend"], f.get("is_knot"))["out"] for f in solution.fields]


def slopes(solution: Solution) -> list[Any]:
    """At each row. A one-sided trend's is from its last earlier value, not to look ahead."""
    rows = solution.host.timeline.rows
    if not solution.model.window:
        return at_positions(solution, rows.all_positions(), rows.offsets, slope=True)
    return [blocks.apply(partial(_past_slopes, rows), x)["out"] for x in solution.get("trend")]


def nodes_of(rows: Rows, trend: Floats, is_knot: Any) -> tuple[Any, Any, Any]:
    """Masks of each series' first row, its knots, and its last row."""
    inside = ~np.isnan(trend)
    opens = np.zeros(trend.shape[1] + 1, dtype=bool)
    opens[rows.offsets] = True
    first = inside & (opens[:-1] | ~np.roll(inside, 1, axis=1))
    last = inside & (opens[1:] | ~np.roll(inside, -1, axis=1))
    return first, is_knot != 0, last


def _past_slopes(rows: Rows, trend: Floats) -> Arrays:
    t, number = rows.all_positions(), np.arange(trend.shape[1])
    start = np.repeat(rows.offsets[:-1], np.diff(rows.offsets))
    first_of_time = np.maximum.accumulate(np.where(np.diff(t, prepend=np.nan) != 0, number, start))
    latest = np.maximum.accumulate(np.where(np.isnan(trend), -1, number), axis=1)
    before = np.pad(latest, ((0, 0), (1, 0)), constant_values=-1)[:, first_of_time]
    length = np.where(before >= start, t - t[before], np.nan)
    return {"out": (trend - np.take_along_axis(trend, before, axis=1)) / length}


def _evaluate(
    rows: Rows, model: Model, at: Floats, cuts: Indices, slope: bool, trend: Floats, is_knot: Any
) -> Arrays:
    weights = None
    if is_knot is not None and model.degree < 2:
        # Slopes from knot to knot keep digits that slopes from row to row would lose.
        weights = np.logical_or.reduce(nodes_of(rows, trend, is_knot)).astype(np.float64)
    trend, at, cuts = aligned(trend), aligned(at), aligned(cuts)
    batch = Batch(trend, weights, rows.positions, rows.offsets, workers=1, progress=False)
    out = np.empty((len(trend), len(at)))
    batch.run(
        _kernels.EvaluateJob(
            batch, out, at, cuts, degree=model.degree, spline=model.cubic, slope=slope
        )
    )
    return {"out": out}
