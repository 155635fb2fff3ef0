"""The tables of knots and segments."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from trendaccessor._core.types import Floats, Indices, Keys, Mask, Signs
from trendaccessor._hosts import blocks
from trendaccessor._hosts.keys import free_name
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._results import inference
from trendaccessor._results.evaluate import have_slopes, nodes_of
from trendaccessor._results.solution import Solution


def _nodes(
    rows: Rows,
    cells: Indices,
    trend: Floats,
    signs: Signs,
    sloped: Mask,
    change: Floats | None = None,
) -> pd.DataFrame:
    """A row for each knot and each end of a series.

    Curved trends come with their `change`, and their slopes at a knot are to the next times.
    """
    first, knot, last = nodes_of(rows, trend, signs)
    cell, row = where = np.nonzero(first | knot | last)
    nodes = {"cell": cells[cell], "row": row, "value": trend[where], "sloped": sloped[where]}
    if change is not None:
        t = rows.all_positions()
        opens = np.flatnonzero(np.diff(t, prepend=np.nan) != 0)
        after = np.append(opens, len(t) - 1)[np.searchsorted(opens, row, side="right")]
        nodes["change"] = change[where]
        for name, other in (("before", np.maximum(row - 1, 0)), ("after", after)):
            length = np.where(t[other] != t[row], t[other] - t[row], np.nan)
            nodes[name] = (trend[cell, other] - trend[where]) / length
    return pd.DataFrame(nodes | {"knot": knot[where], "last": last[where]})


def find_nodes(solution: Solution, steps: Floats) -> list[pd.DataFrame]:
    """Each field's nodes, by series and time, with the mean slope of the piece that each starts.

    Slopes are over each group's `steps`.
    """
    timeline, degree, tables = solution.host.timeline, solution.plan.model.pieces.degree, []
    positions = timeline.rows.all_positions()
    each = zip(solution.results, solution.knots(), have_slopes(solution), strict=True)
    for out, found, sloped in each:
        arrays: list[np.ndarray] = [out.fitted_trend, found.signs, sloped]
        if degree > 1 and found.changes is not None:
            arrays.append(found.changes)
        parts = blocks.collect(partial(_nodes, timeline.rows), *arrays)
        nodes = pd.concat(parts).sort_values("cell", kind="stable", ignore_index=True)
        nodes["group"] = timeline.group_of(nodes["row"].to_numpy())
        nodes["length"] = np.diff(positions[nodes["row"].to_numpy()], append=np.nan)
        rise = nodes["value"].shift(-1) - nodes["value"]
        nodes["slope"] = (rise / nodes["length"]) if degree else 0.0
        nodes["slope"] = nodes["slope"].where(nodes["sloped"])
        if degree < 2:
            nodes["before"], nodes["after"] = nodes["slope"].shift(), nodes["slope"]
            nodes["change"] = nodes["slope" if degree else "value"].diff()
        per = np.nan_to_num(steps, nan=1)[nodes["group"].to_numpy()]
        for name, power in {"slope": 1, "before": 1, "after": 1, "change": degree}.items():
            nodes[name] = nodes[name] * per**power
        nodes["value"] = out.in_data_units(nodes["value"].to_numpy())
        tables.append(nodes)
    return tables


def keyed(keys: Keys, **columns: ArrayLike) -> pd.DataFrame:
    """The keys, renamed where they would clash, and then the columns."""
    table: dict[Hashable, ArrayLike] = {}
    for name, labels in keys:
        table[free_name(name, table | columns)] = labels
    return pd.DataFrame(table | columns)


def keyed_table(
    solution: Solution, field: int, nodes: pd.DataFrame, **columns: ArrayLike
) -> pd.DataFrame:
    keys = solution.host.table_keys(field, nodes["cell"].to_numpy(), nodes["group"].to_numpy())
    return keyed(keys, **columns)


def join(tables: list[pd.DataFrame], columns: int) -> pd.DataFrame:
    """One table from all fields, whose keys may differ; the last `columns` stay last."""
    own = tables[0].columns[-columns:].tolist()
    keys = list(dict.fromkeys(name for table in tables for name in table.columns[:-columns]))
    filled = [table for table in tables if len(table)] or tables[:1]
    return pd.concat(filled, ignore_index=True).reindex(columns=keys + own)


def knots(solution: Solution, all_nodes: list[pd.DataFrame]) -> pd.DataFrame:
    tables = []
    for field, nodes in enumerate(all_nodes):
        found = nodes[nodes["knot"]]
        table = keyed_table(
            solution,
            field,
            found,
            time=solution.host.timeline.labels(found["row"].to_numpy()),
            value=found["value"].to_numpy(),
            slope_before=found["before"].to_numpy(),
            slope_after=found["after"].to_numpy(),
            change=found["change"].to_numpy(),
        )
        tables.append(table)
    return join(tables, 5)


def segments(solution: Solution, all_nodes: list[pd.DataFrame]) -> pd.DataFrame:
    tables, multiplicative = [], solution.results[0].multiplicative
    for field, nodes in enumerate(all_nodes):
        row, value, knot, last = (nodes[n].to_numpy() for n in ("row", "value", "knot", "last"))
        if solution.plan.model.pieces.degree:
            at = np.flatnonzero(~last & (nodes["length"] > 0))
            end, end_value = row[at + 1], value[at + 1]
        else:  # a level ends at the row before the next jump
            at = np.flatnonzero(knot | np.roll(last, 1))
            following = at + ~last[at]
            end, end_value = row[following] - (knot[following] & ~last[at]), value[at]
        slope = nodes["slope"].to_numpy()[at]
        table = keyed_table(
            solution,
            field,
            nodes.iloc[at],
            start=solution.host.timeline.labels(row[at]),
            end=solution.host.timeline.labels(end),
            start_value=value[at],
            end_value=end_value,
            slope=slope,
            **({"percent": inference.percent(slope)} if multiplicative else {}),
        )
        tables.append(table)
    return join(tables, 5 + multiplicative)
