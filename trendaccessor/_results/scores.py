"""The curve of the criterion that chose lam."""

import math

import numpy as np
import pandas as pd

from trendaccessor._hosts import blocks
from trendaccessor._results import tables
from trendaccessor._results.solution import Solution


def table(solution: Solution) -> pd.Series | None:
    """By problem and lam."""
    parts = []
    for number, out in enumerate(solution.results):
        if out.selection is None:
            return None
        search = blocks.computed(out.selection)
        shape = math.prod(search.lams.shape[:-2]), *search.lams.shape[-2:]
        lam, score = (each.reshape(shape)[:: out.width] for each in (search.lams, search.scores))
        cell, group, _ = where = np.nonzero(score < np.inf)
        place = {"cell": cell * out.width, "group": group}
        rows = pd.DataFrame(place | {"lam": lam[where], "score": score[where]})
        rows = rows.drop_duplicates([*place, "lam"]).sort_values([*place, "lam"])
        own = solution.host.problem_keys(number, rows["cell"].to_numpy(), rows["group"].to_numpy())
        parts.append(tables.keyed(own, lam=rows["lam"].to_numpy(), score=rows["score"].to_numpy()))
    frame = tables.join(parts, 2)
    return frame.set_index(frame.columns[:-1].tolist())["score"]
