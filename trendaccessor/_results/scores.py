"""The curve of the criterion that chose lam."""

import numpy as np
import pandas as pd

from trendaccessor._hosts import blocks
from trendaccessor._results.solution import Solution


def table(solution: Solution) -> pd.Series:
    groups, parts = len(solution.host.timeline.offsets) - 1, []
    for number, field in enumerate(solution.fields):
        both = np.asarray(np.stack([field["tried"], field["scores"]]))
        lam, score = blocks.columns(both[0]), blocks.columns(both[1])
        cell, trial = np.nonzero(score < np.inf)
        group = trial // (lam.shape[1] // max(groups, 1))
        rows = pd.DataFrame({"cell": cell, "group": group, "lam": lam[cell, trial]})
        rows = rows.drop_duplicates().sort_values(["cell", "group", "lam"])
        keys = solution.host.keys(number, rows["cell"].to_numpy(), rows["group"].to_numpy())
        columns = {"lam_key" if name == "lam" else name: labels for name, labels in keys}
        values = score[cell, trial][rows.index]
        parts.append(pd.DataFrame(columns | {"lam": rows["lam"].to_numpy()}).set_index(values))
    frame = pd.concat(parts)
    names = [*frame.columns.drop("lam"), "lam"]
    return pd.Series(frame.index.to_numpy(), frame.set_index(names).index, name="score")
