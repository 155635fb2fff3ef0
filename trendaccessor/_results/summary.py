"""One row of figures for each series: its mean and last slope, and its largest break."""

from dataclasses import dataclass

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Knots, Result
from trendaccessor._core.types import Floats, Indices, Labelled, Mask
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._kernels.breaks import Kind
from trendaccessor._results import inference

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
    """By series, from an array by row."""
    if not array.size:
        return np.full(row.shape, np.nan)
    return np.where(row >= 0, np.take_along_axis(array, row.clip(0), axis=1), np.nan)


def _slopes(
    rows: Rows, steps: Floats, trend: Floats, slopes: Floats, log: bool = False
) -> dict[str, np.ndarray]:
    inside, t = ~np.isnan(trend), np.append(rows.all_positions(), np.nan)
    first, last = _first_rows(rows, inside), _first_rows(rows, inside, last=True)
    start, end = _at(trend, first), _at(trend, last)
    span = np.where(t[last] > t[first], t[last] - t[first], np.nan)
    with np.errstate(all="ignore"):
        rise = np.log(end / start) if log else end - start
        return {"slope": rise / span * steps, "last_slope": _at(slopes, last) * steps + 0 * span}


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
    columns = _slopes(rows, steps, trend, slopes)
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


def of_segments(rows: Rows, steps: Floats, level: float, out: Result) -> Summary:
    """Of breaks that may both jump and turn, a turn counts for its effect over a mean segment."""
    found, count = out.breaks, out.diagnostics.n_knots
    assert found is not None and out.knots is not None and count is not None
    known = np.where(found.times > 1, steps, np.nan)
    columns = _slopes(rows, known, out.trend, found.slopes, out.multiplicative)
    row = np.full(count.shape, -1, np.intp)
    if count.any():
        batch, t = Batch(out.trend, rows.offsets), np.append(rows.all_positions(), 0)
        lengths = batch.by_row(t[rows.offsets[1:] - 1] / (count + 1))
        turns = np.abs(np.diff(found.slopes, prepend=0)) * lengths
        row = _largest(rows, out.knots.signs, np.abs(found.jumps) + turns / 2)
    turn = (_at(found.slopes, row) - _at(found.slopes, row - 1)) * steps
    columns |= {"n_knots": count, "break_time": row}
    columns["break_change"] = np.where(found.kind == Kind.LEVEL, _at(found.jumps, row), turn)
    slope = columns["slope"]
    columns |= inference.about_slope(slope, found.slope_error * known, found.t_dof, level)
    for name, reach, side in (("break_lower", found.earlier, -1), ("break_upper", found.later, 1)):
        columns[name] = row + side * np.nan_to_num(_at(reach, row)).astype(np.intp)
    columns |= {"rho": found.rho, "break_jump": _at(found.jumps, row)}
    return Summary.of(
        columns | ({"percent": inference.percent(slope)} if out.multiplicative else {})
    )
