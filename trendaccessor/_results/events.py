"""The table of a decomposition's level shifts and spikes."""

from functools import partial

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts import blocks
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._results import inference
from trendaccessor._results.solution import Solution
from trendaccessor._results.tables import join, keyed_table


def _found(rows: Rows, kind: str, cells: Indices, part: Floats) -> pd.DataFrame:
    if kind == "shift":
        part = np.diff(part, prepend=np.nan)
        part[:, rows.offsets[rows.offsets < part.shape[1]]] = 0
    cell, row = where = np.nonzero(np.abs(part) > 0)
    return pd.DataFrame({"cell": cells[cell], "row": row, "kind": kind, "size": part[where]})


def table(solution: Solution) -> pd.DataFrame:
    timeline, tables = solution.host.timeline, []
    for field, out in enumerate(solution.results):
        parts = out.additive()
        found = [_found(timeline.rows, "spike", np.empty(0, np.intp), np.empty((0, 0)))]
        for kind in ("shift", "spike"):
            if (part := parts.get(f"{kind}s")) is not None:
                call = partial(_found, timeline.rows, kind)
                found += blocks.collect(call, out.on_fitted_scale(part))
        own = pd.concat(found).sort_values(["cell", "row", "kind"], ignore_index=True)
        rows, size = own["row"].to_numpy(), own["size"].to_numpy()
        columns = {"time": timeline.labels(rows), "kind": own["kind"].array, "size": size}
        if out.multiplicative:
            columns["percent"] = inference.percent(size)
        own["group"] = timeline.group_of(rows)
        tables.append(keyed_table(solution, field, own, **columns))
    return join(tables, len(columns))
