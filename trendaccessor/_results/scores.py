"""The curve of the criterion that chose lam."""

import numpy as np
import pandas as pd

from trendaccessor._hosts import blocks
from trendaccessor._hosts.bundles.base import BundleHost
from trendaccessor._results import tables
from trendaccessor._results.solution import Solution


def table(solution: Solution) -> pd.Series:
    """By series and lam; series that are fitted together share one curve."""
    host, parts = solution.host, []
    groups = max(len(host.timeline.offsets) - 1, 1)
    widths, keys = [1] * len(host.fields), host.keys
    if isinstance(host, BundleHost):
        widths, keys = host.widths(), host.bundle_keys
    for number, (field, width) in enumerate(zip(solution.fields, widths, strict=True)):
        both = np.asarray(np.stack([field["tried"], field["scores"]]))
        lam, score = (blocks.columns(each)[::width] for each in both)
        cell, trial = where = np.nonzero(score < np.inf)
        place = {"cell": cell * width, "group": trial // max(lam.shape[1] // groups, 1)}
        rows = pd.DataFrame(place | {"lam": lam[where], "score": score[where]})
        rows = rows.drop_duplicates([*place, "lam"]).sort_values([*place, "lam"])
        own = keys(number, rows["cell"].to_numpy(), rows["group"].to_numpy())
        parts.append(tables.keyed(own, lam=rows["lam"].to_numpy(), score=rows["score"].to_numpy()))
    frame = tables.join(parts, 2)
    return frame.set_index(frame.columns[:-1].tolist())["score"]
