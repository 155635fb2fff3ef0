"""The segments of `breaks` and `linear`, as a list and at each row or position."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._results.inference import critical_value


@dataclass(frozen=True, slots=True)
class Segments:
    """Every segment, by series and time."""

    cell: Indices
    group: Indices
    number: Indices  # within its series
    place: Indices  # in the arrays of a BreakDetail

    @classmethod
    def of(cls, out: Result, among: np.ndarray) -> "Segments":
        """Those of the series that `among` marks, which must have data."""
        assert out.breaks is not None and out.diagnostics.n_knots is not None
        cell, group = np.nonzero(among)
        counts = out.diagnostics.n_knots[cell, group] + 1
        number = np.arange(counts.sum(), dtype=np.intp) - (np.cumsum(counts) - counts).repeat(
            counts
        )
        cell, group = cell.repeat(counts), group.repeat(counts)
        return cls(cell, group, number, out.breaks.first_segment[cell, group] + number)


def trend_errors(t: Floats, pivots: Floats, least: Floats, slope_errors: Floats) -> Floats:
    """The standard error of the trend at positions t, from those of their segments."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.hypot(least, np.where(np.isnan(slope_errors), 0, slope_errors) * (t - pivots))


def _places(rows: Rows, out: Result) -> Indices:
    """By row: the place of its segment. The rows beyond a series' ends get the nearest one."""
    assert out.breaks is not None and out.knots is not None and out.diagnostics.n_knots is not None
    counts = out.diagnostics.n_knots
    first = out.breaks.first_segment - (np.cumsum(counts, axis=1) - counts)
    knots_so_far = np.cumsum(out.knots.signs != 0, axis=1, dtype=np.intp)
    return Batch(out.trend, rows.offsets).by_row(first) + knots_so_far


def slopes(rows: Rows, out: Result) -> Floats:
    """By row."""
    assert out.breaks is not None
    return np.take_along_axis(out.breaks.slopes, _places(rows, out), 1)


def at_positions(rows: Rows, at: Floats, cuts: Indices, out: Result) -> Floats:
    """A trend that may jump, at positions `at`: each continues the row at or before it."""
    t, values = rows.all_positions(), np.full((len(out.trend), len(at)), np.nan)
    by_row = out.trend, slopes(rows, out)
    for group, (start, stop) in enumerate(pairwise(rows.offsets)):
        if start == stop:
            continue
        own, inside = slice(*cuts[group : group + 2]), ~np.isnan(out.trend[:, start:stop])
        first, last = start + inside.argmax(axis=1), stop - 1 - inside[:, ::-1].argmax(axis=1)
        row = start + np.searchsorted(t[start:stop], at[own], side="right") - 1
        row = np.clip(row, first[:, None], last[:, None])
        base, slope = (np.take_along_axis(each, row, 1) for each in by_row)
        with np.errstate(over="ignore"):
            rise = slope * (at[own] - t[row])
            values[:, own] = base * np.exp(rise) if out.multiplicative else base + rise
    return values


def band(rows: Rows, level: float, out: Result) -> tuple[Floats, Floats]:
    """The pointwise interval about the trend."""
    found, places = out.breaks, _places(rows, out)
    assert found is not None
    each = found.pivots, found.least_errors, found.slope_errors
    errors = trend_errors(rows.all_positions(), *(np.take_along_axis(a, places, 1) for a in each))
    times = Batch(out.trend, rows.offsets).by_row(critical_value(found.t_dof, level))
    with np.errstate(all="ignore"):
        reach = times * errors
        if out.multiplicative:
            return out.trend * np.exp(-reach), out.trend * np.exp(reach)
        return out.trend - reach, out.trend + reach
