"""A solved trend between its rows: its values and slopes."""

from functools import partial

import numpy as np

from trendaccessor._core.batch import Batch, aligned
from trendaccessor._core.execution import Execution
from trendaccessor._core.result import Knots
from trendaccessor._core.types import Floats, Indices, Mask, Signs
from trendaccessor._hosts import blocks
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._kernels import core
from trendaccessor._models.base import Pieces
from trendaccessor._results.solution import Solution


def at_positions(
    solution: Solution, at: Floats, cuts: Indices, slope: bool = False
) -> list[Floats]:
    """The trend or its slope at positions `at`, of which `cuts` gives each group a range."""
    rows, pieces = solution.host.timeline.rows, solution.plan.model.pieces
    call = partial(_evaluate, rows, pieces, at, cuts, slope)
    return [blocks.apply(call, out.trend, out.knots) for out in solution.results]


def slopes(solution: Solution) -> list[Floats]:
    """At each row. A one-sided trend's is from its last earlier value, not to look ahead."""
    rows = solution.host.timeline.rows
    if not solution.plan.model.window:
        return at_positions(solution, rows.all_positions(), rows.offsets, slope=True)
    return [blocks.apply(partial(_past_slopes, rows), trend) for trend in solution.trends()]


def nodes_of(rows: Rows, trend: Floats, signs: Signs) -> tuple[Mask, Mask, Mask]:
    """Masks of each series' first row, its knots, and its last row."""
    inside = ~np.isnan(trend)
    opens = np.zeros(trend.shape[1] + 1, dtype=bool)
    opens[rows.offsets] = True
    first = inside & (opens[:-1] | ~np.roll(inside, 1, axis=1))
    last = inside & (opens[1:] | ~np.roll(inside, -1, axis=1))
    return first, signs != 0, last


def _past_slopes(rows: Rows, trend: Floats) -> Floats:
    t, number = rows.all_positions(), np.arange(trend.shape[1])
    start = np.repeat(rows.offsets[:-1], np.diff(rows.offsets))
    first_of_time = np.maximum.accumulate(np.where(np.diff(t, prepend=np.nan) != 0, number, start))
    latest = np.maximum.accumulate(np.where(np.isnan(trend), -1, number), axis=1)
    before = np.pad(latest, ((0, 0), (1, 0)), constant_values=-1)[:, first_of_time]
    length = np.where(before >= start, t - t[before], np.nan)
    return (trend - np.take_along_axis(trend, before, axis=1)) / length


def _evaluate(
    rows: Rows,
    pieces: Pieces,
    at: Floats,
    cuts: Indices,
    slope: bool,
    trend: Floats,
    knots: Knots | None,
) -> Floats:
    weights = None
    if knots is not None and pieces.degree < 2:
        # Slopes from knot to knot keep digits that slopes from row to row would lose.
        weights = np.logical_or.reduce(nodes_of(rows, trend, knots.signs)).astype(np.float64)
    alone = Execution(workers=1, progress=False)
    batch = Batch(aligned(trend), rows.offsets, rows.positions, weights, execution=alone)
    out = np.empty((len(trend), len(at)))
    batch.run(core.EvaluateJob(batch, out, aligned(at), aligned(cuts), pieces, slope=slope))
    return out
