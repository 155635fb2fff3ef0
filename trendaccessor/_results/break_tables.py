"""The tables of `breaks` and `linear`, whose segments may jump and have errors."""

from functools import partial

import numpy as np
import pandas as pd

from trendaccessor._core import tree
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts import blocks
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._kernels.breaks import Kind
from trendaccessor._results import inference
from trendaccessor._results.segments import Segments, trend_errors
from trendaccessor._results.solution import Solution
from trendaccessor._results.tables import join, keyed_table

_LEVEL = 0.95


def _segments(
    rows: Rows, steps: Floats, like: Result, cells: Indices, *arrays: np.ndarray
) -> pd.DataFrame:
    out, t = tree.unflatten(like, arrays), rows.all_positions()
    found = out.breaks
    assert found is not None
    every = Segments.of(out, found.times > 0)
    cell, knot = every.cell, every.number > 0
    series, where = (cell, every.group), (cell, every.place)
    row, final = found.starts[where], np.append(~knot[1:], True)[: len(knot)]
    # Joined lines share their kink; a segment that jumps ends at the row before.
    end = np.roll(row, -1) - (found.kind[series] != Kind.SLOPE)
    end[final] = found.last_row[series][final]
    spread = found.pivots[where], found.least_errors[where], found.slope_errors[where]
    per = np.where(found.times[series] > 1, steps[series[1]], np.nan)
    own = {
        "cell": cells[cell],
        "group": series[1],
        "knot": knot,
        "flat": found.kind[series] == Kind.LEVEL,
        "row": row,
        "end": np.where(t[end] < t[row], row, end),
        "earliest": row - found.earlier[where],
        "latest": row + found.later[where],
        "start_value": out.trend[cell, row],
        "end_value": out.trend[cell, end],
        "value_se": trend_errors(t[row], *spread),
        "slope": found.slopes[where] * per,
        "error": found.slope_errors[where] * per,
        "dof": found.t_dof[series],
        "jump": found.jumps[where],
    }
    return pd.DataFrame(own)


def find_segments(solution: Solution, steps: Floats) -> list[pd.DataFrame]:
    """Each field's segments, by series and time. Slopes are over each group's `steps`."""
    tables = []
    for out in solution.without_components():
        like = tree.map_arrays(lambda _: np.empty(0), out)
        call = partial(_segments, solution.host.timeline.rows, steps, like)
        parts = blocks.collect(call, *tree.flatten(out))
        tables.append(pd.concat(parts).sort_values("cell", kind="stable", ignore_index=True))
    return tables


def knots(solution: Solution, all_segments: list[pd.DataFrame]) -> pd.DataFrame:
    tables, labels = [], solution.host.timeline.labels
    for field, own in enumerate(all_segments):
        found = own.assign(before=own["slope"].shift())[own["knot"]]
        before, after, jump = (found[name].to_numpy() for name in ("before", "slope", "jump"))
        table = keyed_table(
            solution,
            field,
            found,
            time=labels(found["row"].to_numpy()),
            value=found["start_value"].to_numpy(),
            slope_before=before,
            slope_after=after,
            change=np.where(found["flat"], jump, after - before),
            time_lower=labels(found["earliest"].to_numpy()),
            time_upper=labels(found["latest"].to_numpy()),
            jump=jump,
        )
        tables.append(table)
    return join(tables, 8)


def segments(solution: Solution, all_segments: list[pd.DataFrame]) -> pd.DataFrame:
    tables, labels = [], solution.host.timeline.labels
    for field, own in enumerate(all_segments):
        slope, error, dof = (own[name].to_numpy() for name in ("slope", "error", "dof"))
        columns = {
            "start": labels(own["row"].to_numpy()),
            "end": labels(own["end"].to_numpy()),
            "start_value": own["start_value"].to_numpy(),
            "end_value": own["end_value"].to_numpy(),
            "slope": slope,
            **inference.about_slope(slope, error, dof, _LEVEL),
            "value_se": own["value_se"].to_numpy(),
        }
        if solution.results[0].multiplicative:
            columns["percent"] = inference.percent(slope)
        tables.append(keyed_table(solution, field, own, **columns))
    return join(tables, len(columns))
