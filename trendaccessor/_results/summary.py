"""One row of figures for each series: its mean and last slope, and its largest break."""

from dataclasses import dataclass

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import BreakDetail, Knots, Result
from trendaccessor._core.types import Floats, Indices, Labelled, Mask
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._kernels.breaks import Kind
from trendaccessor._results import inference
from trendaccessor._results.segments import Segments

_TIMES = ("break_time", "break_lower", "break_upper")


@dataclass(frozen=True, slots=True)
class Summary:
    names: tuple[str, ...]
    columns: tuple[np.ndarray, ...]  # by series; a time is a row in fitting order, or -1

    @classmethod
    def of(cls, columns: dict[str, np.ndarray]) -> "Summary":
        return cls(tuple(columns), tuple(columns.values()))


def label(host: Host, summaries: list[Summary]) -> Labelled:
    names = summaries[0].names
    columns = {name: [each.columns[k] for each in summaries] for k, name in enumerate(names)}
    return host.label_summary(columns, [name for name in names if name in _TIMES])


def _first_rows(rows: Rows, marked: Mask, last: bool = False) -> Indices:
    """Each series' first or last marked row, or -1."""
    found = np.full((len(marked), len(rows.offsets) - 1), -1, np.intp)
    if len(rows.offsets) == 2 and marked.size:
        row = marked[:, :: -1 if last else 1].argmax(axis=1)
        row = marked.shape[1] - 1 - row if last else row
        return np.where(marked[np.arange(len(row)), row], row, -1)[:, None]
    cell, row = (each[:: 1 if last else -1] for each in np.nonzero(marked))
    found[cell, np.searchsorted(rows.offsets, row, side="right") - 1] = row
    return found


def _at(array: np.ndarray, row: Indices) -> Floats:
    """By series, from an array by row or by segment. It is NaN where the index is -1."""
    if not array.size:
        return np.full(row.shape, np.nan)
    return np.where(row >= 0, np.take_along_axis(array, row.clip(0), axis=1), np.nan)


def _slopes(
    rows: Rows, trend: Floats, first: Indices, last: Indices, last_slope: Floats, log: bool = False
) -> dict[str, Floats]:
    """Over one step, from each series' first and last rows."""
    start, end, t = _at(trend, first), _at(trend, last), np.append(rows.all_positions(), np.nan)
    span = np.where(t[last] > t[first], t[last] - t[first], np.nan)
    with np.errstate(all="ignore"):
        rise = np.log(end / start) if log else end - start
        return {"slope": rise / span, "last_slope": last_slope + 0 * span}


def _over(steps: Floats, slopes: dict[str, Floats]) -> dict[str, np.ndarray]:
    with np.errstate(all="ignore"):
        return {name: slope * steps for name, slope in slopes.items()}


def _largest(rows: Rows, signs: np.ndarray, sizes: Floats) -> Indices:
    """The row of each series' largest knot, or -1."""
    sizes, batch = np.where(signs != 0, np.nan_to_num(sizes), -1), Batch(sizes, rows.offsets)
    greatest = batch.by_row(batch.reduce_rows(np.maximum, sizes, -1))
    return _first_rows(rows, (sizes == greatest) & (signs != 0))


def of_trend(
    rows: Rows,
    steps: Floats,
    degree: int,
    log: bool,
    trend: Floats,
    slopes: Floats,
    knots: Knots | None,
) -> Summary:
    """Slopes and changes of slope are over each group's `steps`."""
    inside = ~np.isnan(trend)
    first, last = _first_rows(rows, inside), _first_rows(rows, inside, last=True)
    columns = _over(steps, _slopes(rows, trend, first, last, _at(slopes, last)))
    columns["slope"] = columns["slope"] + 0 * columns["last_slope"]
    missing = np.full(columns["slope"].shape, np.nan)
    count, row, change = missing, np.full(missing.shape, -1, np.intp), missing
    if knots is not None:
        changes = knots.changes if degree > 1 else None
        if changes is None:
            changes = np.diff(slopes if degree else trend, prepend=np.nan)
        row = _largest(rows, knots.signs, np.abs(changes))
        change = _at(changes, row) * (steps**degree if degree else 1)
        counts = Batch(trend, rows.offsets).reduce_rows(np.add, 1.0 * (knots.signs != 0), 0)
        count = counts.astype(np.intp)
    columns |= {"n_knots": count, "break_time": row, "break_change": change}
    return Summary.of(columns | ({"percent": inference.percent(columns["slope"])} if log else {}))


def _largest_break(rows: Rows, out: Result, found: BreakDetail, count: Indices) -> Indices:
    """The place of the segment after each series' largest break, or -1.

    Of breaks that may both jump and turn, a turn counts for its effect over a mean segment.
    """
    every, largest = Segments.of(out, count > 0), np.full(count.shape, -1, np.intp)
    cell, group, place = (a[every.number > 0] for a in (every.cell, every.group, every.place))
    lengths = rows.all_positions()[rows.offsets[group + 1] - 1] / (count[cell, group] + 1)
    turns = np.abs(found.slopes[cell, place] - found.slopes[cell, place - 1]) * lengths
    sizes = np.nan_to_num(np.abs(found.jumps[cell, place]) + turns / 2)
    # The sort keeps each series' breaks in their stretch, and brings its largest to the front.
    front = np.lexsort((-sizes, group, cell))[place == found.first_segment[cell, group] + 1]
    largest[cell[front], group[front]] = place[front]
    return largest


def _rows_at(array: Indices, place: Indices, missing: int) -> Indices:
    return np.nan_to_num(_at(array, place), nan=missing).astype(np.intp)


def of_segments(rows: Rows, steps: Floats, level: float, out: Result) -> Summary:
    found, count = out.breaks, out.diagnostics.n_knots
    assert found is not None and count is not None
    known = np.where(found.times > 1, steps, np.nan)
    first = _rows_at(found.starts, found.first_segment, -1)
    last_slope = _at(found.slopes, found.first_segment + count)
    ends = _slopes(rows, out.trend, first, found.last_row, last_slope, out.multiplicative)
    place = _largest_break(rows, out, found, count)
    row, jump = _rows_at(found.starts, place, -1), _at(found.jumps, place)
    turn = (_at(found.slopes, place) - _at(found.slopes, place - 1)) * steps
    columns = _over(known, ends)
    columns |= {"n_knots": count, "break_time": row}
    columns["break_change"] = np.where(found.kind == Kind.LEVEL, jump, turn)
    slope = columns["slope"]
    columns |= inference.about_slope(slope, found.slope_error * known, found.t_dof, level)
    for name, reach, side in (("break_lower", found.earlier, -1), ("break_upper", found.later, 1)):
        columns[name] = row + side * _rows_at(reach, place, 0)
    columns |= {"rho": found.rho, "break_jump": jump}
    return Summary.of(
        columns | ({"percent": inference.percent(slope)} if out.multiplicative else {})
    )
