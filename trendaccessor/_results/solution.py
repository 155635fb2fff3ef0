"""A solved call: the host, the model and their unlabelled arrays."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from trendaccessor._batch import Arrays, Batch
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Host
from trendaccessor._models.base import Model
from trendaccessor._notices import warn_once

COMPONENTS = ("seasonal", "spikes", "shifts", "regression")


@dataclass(frozen=True, slots=True)
class Solution:
    host: Host
    model: Model
    fields: list[Arrays]  # each field's results, with rows in fitting order

    def has(self, name: str) -> bool:
        return name in self.fields[0]

    def get(self, name: str) -> list[Any]:
        return [field[name] for field in self.fields]

    def lams(self) -> list[Any]:
        """The lams used, as an option for another run: 0 for a series with no data."""
        return [np.nan_to_num(lam) for lam in self.get("lam")]


def solve(host: Host, model: Model, lam: list[Any], detail: bool, lam1: Any = None) -> Solution:
    """Fit every series, and give the call's one warning if there is cause."""
    task, lams = partial(model.solve, detail=detail), [lam]
    if lam1 is not None:
        task, lams = partial(_with_lam1, task), [lam, lam1]
    fields = host.run(task, *lams, failure=model.failure, noticing=model.notices_infinity)
    known = [field for field in fields if not blocks.is_lazy(field["converged"])]
    if known:
        flags = [field["converged"].ravel() for field in known]
        remark = next(filter(None, map(model.remark, known)), None)
        failure = model.failure(np.concatenate(flags) if flags[1:] else flags[0])
        warn_once([*host.notes, remark] if remark else host.notes, failure)
    else:
        warn_once(host.notes)
    return Solution(host, model, fields)


def _with_lam1(task: Any, batch: Batch, lam: Any, lam1: Any) -> Arrays:
    return task(replace(batch, lam1=lam1), lam)


def whole_fit(field: Arrays) -> Any:
    return sum((field[name] for name in COMPONENTS if name in field), field["trend"])
