"""A solved trend between its rows: its values and slopes."""

from functools import partial

import numpy as np

from trendaccessor._core.batch import Batch, aligned, group_starts
from trendaccessor._core.execution import Execution
from trendaccessor._core.result import Knots
from trendaccessor._core.types import Floats, Indices, Mask, Signs
from trendaccessor._hosts import blocks
from trendaccessor._hosts.field import Field
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._kernels import core
from trendaccessor._models.base import Pieces
from trendaccessor._results.solution import Solution


def at_positions(
    solution: Solution, at: Floats, cuts: Indices, slope: bool = False
) -> list[Floats]:
    """The fitted trend or its slope at positions `at`, of which `cuts` gives each group a range."""
    rows, pieces = solution.host.timeline.rows, solution.plan.model.pieces
    call = partial(between_rows, rows, pieces, at, cuts, slope)
    return [blocks.apply(call, out.fitted_trend, out.knots) for out in solution.results]


def slopes(solution: Solution) -> list[Floats]:
    """At each row. A one-sided trend's is from its last earlier value, not to look ahead."""
    rows = solution.host.timeline.rows
    if solution.plan.model.window:
        found = [blocks.apply(partial(_past_slopes, rows), x) for x in solution.fitted_trends()]
    else:
        found = at_positions(solution, rows.all_positions(), rows.offsets, slope=True)
    each = zip(found, solution.trends(), have_slopes(solution), strict=True)
    return [np.where(known & ~np.isnan(trend), slope, np.nan) for slope, trend, known in each]


def have_slopes(solution: Solution) -> list[Mask]:
    """By row: whether the series was observed at two times; if one-sided, by that row's time."""
    call = partial(_two_times, solution.host.timeline.rows, bool(solution.plan.model.window))
    return [blocks.apply(call, field) for field in solution.host.fields]


def _two_times(rows: Rows, so_far: bool, field: Field) -> Mask:
    seen, t = rows.sort(field.observed()), rows.all_positions()
    batch = Batch(seen, rows.offsets)  # for its sums over groups
    first = batch.by_row(batch.reduce_rows(np.minimum, np.where(seen, t, np.inf), np.inf))
    later = np.where(seen & (t > first), t, np.inf)
    second = batch.by_row(batch.reduce_rows(np.minimum, later, np.inf))
    return np.broadcast_to(second <= t if so_far else second < np.inf, seen.shape)


def nodes_of(rows: Rows, trend: Floats, signs: Signs) -> tuple[Mask, Mask, Mask]:
    """Masks of each series' first row, its knots, and its last row."""
    inside = ~np.isnan(trend)
    opens = np.zeros(trend.shape[1] + 1, dtype=bool)
    opens[rows.offsets] = True
    first = inside & (opens[:-1] | ~np.roll(inside, 1, axis=1))
    last = inside & (opens[1:] | ~np.roll(inside, -1, axis=1))
    return first, signs != 0, last


def _past_slopes(rows: Rows, trend: Floats) -> Floats:
    t, number = rows.all_positions(), np.arange(trend.shape[1], dtype=np.intp)
    start = group_starts(rows.offsets)
    first_of_time = np.maximum.accumulate(np.where(np.diff(t, prepend=np.nan) != 0, number, start))
    latest = np.maximum.accumulate(np.where(np.isnan(trend), -1, number), axis=1)
    before = np.pad(latest, ((0, 0), (1, 0)), constant_values=-1)[:, first_of_time]
    length = np.where(before >= start, t - t[before], np.nan)
    return (trend - np.take_along_axis(trend, before, axis=1)) / length


def between_rows(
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
