"""The tables of knots and segments."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trendaccessor._hosts import blocks
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._results.solution import Solution, nodes_of


def _nodes(rows: Rows, cells: Any, trend: Any, is_knot: Any) -> pd.DataFrame:
    """A row for each knot and each end of a series."""
    first, knot, last = nodes_of(rows, trend, is_knot)
    where = np.nonzero(first | knot | last)
    return pd.DataFrame(
        {
            "cell": cells[where[0]],
            "row": where[1],
            "value": trend[where],
            "knot": knot[where],
            "last": last[where],
        }
    )


def find_nodes(solution: Solution) -> list[pd.DataFrame]:
    """Each field's nodes, by series and time, with the slope that leaves each."""
    timeline, tables = solution.host.timeline, []
    positions = timeline.rows.all_positions()
    for field in solution.fields:
        parts = blocks.collect(partial(_nodes, timeline.rows), field["trend"], field["is_knot"])
        nodes = pd.concat(parts).sort_values("cell", kind="stable", ignore_index=True)
        nodes["group"] = timeline.group_of(nodes["row"].to_numpy())
        nodes["length"] = np.diff(positions[nodes["row"].to_numpy()], append=np.nan)
        rise = nodes["value"].shift(-1) - nodes["value"]
        nodes["slope"] = (rise / nodes["length"]) if solution.model.degree else 0.0
        tables.append(nodes)
    return tables


def _table(solution: Solution, field: int, nodes: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    table = {}
    for name, keys in solution.host.keys(
        field, nodes["cell"].to_numpy(), nodes["group"].to_numpy()
    ):
        while name in columns or name in table:
            name = f"{name}_key"
        table[name] = keys
    return pd.DataFrame(table | columns)


def _stack(tables: list[pd.DataFrame], columns: int) -> pd.DataFrame:
    """One table from all fields, whose keys may differ; the last `columns` stay last."""
    own = tables[0].columns[-columns:].tolist()
    keys = list(dict.fromkeys(name for table in tables for name in table.columns[:-columns]))
    filled = [table for table in tables if len(table)] or tables[:1]
    return pd.concat(filled, ignore_index=True).reindex(columns=keys + own)


def knots(solution: Solution, all_nodes: list[pd.DataFrame]) -> pd.DataFrame:
    tables = []
    for field, nodes in enumerate(all_nodes):
        at = np.flatnonzero(nodes["knot"])
        row, value, slope = (nodes[name].to_numpy() for name in ("row", "value", "slope"))
        changing = slope if solution.model.degree else value
        table = _table(
            solution,
            field,
            nodes.iloc[at],
            time=solution.host.timeline.labels(row[at]),
            value=value[at],
            slope_before=slope[at - 1],
            slope_after=slope[at],
            change=changing[at] - changing[at - 1],
        )
        tables.append(table)
    return _stack(tables, 5)


def segments(solution: Solution, all_nodes: list[pd.DataFrame]) -> pd.DataFrame:
    tables = []
    for field, nodes in enumerate(all_nodes):
        row, value, slope = (nodes[name].to_numpy() for name in ("row", "value", "slope"))
        at = np.flatnonzero(~nodes["last"] & (nodes["length"] > 0))
        table = _table(
            solution,
            field,
            nodes.iloc[at],
            start=solution.host.timeline.labels(row[at]),
            end=solution.host.timeline.labels(row[at + 1]),
            start_value=value[at],
            end_value=value[at + 1],
            slope=slope[at],
        )
        tables.append(table)
    return _stack(tables, 5)
