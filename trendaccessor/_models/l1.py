"""The l1 trend filter of Kim, Koh, Boyd and Gorinevsky (2009)."""

from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch
from trendaccessor._models.base import Model, blank_outputs

_DEFAULT_TOL = 1e-8


def _check_order(order: Any) -> int:
    if _checks.whole("order", order) != 2:
        raise ValueError(f"order must be 2 (a piecewise linear trend), not {order!r}")
    return int(order)


class L1(Model):
    """`relative` reads lam as a share of each series' lam_max."""

    name = "l1"

    def __init__(self, order: Any, relative: bool, solver: Any, tol: Any, max_iter: Any) -> None:
        self.degree = _check_order(order) - 1
        self.relative = relative
        self.solver = _checks.choice("solver", solver, ("auto", "active-set", "interior-point"))
        self.tol = _DEFAULT_TOL if tol is None else _checks.positive("tol", tol)
        self.max_iter = 0 if max_iter is None else _checks.whole("max_iter", max_iter)

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        out = blank_outputs(batch, lam)
        if detail:
            out["is_knot"] = np.zeros(batch.values.shape, np.int8)
        job = _kernels.L1Job(
            batch,
            out,
            relative=self.relative,
            interior_point=self.solver == "interior-point",
            tol=self.tol,
            max_iter=self.max_iter,
        )
        batch.run(job)
        out["converged"] = out["gap"] <= self.tol
        return out


class LamMax:
    """The smallest lam whose l1 trend is one polynomial."""

    def __init__(self, order: Any) -> None:
        self.order = _check_order(order)

    def __call__(self, batch: Batch) -> Arrays:
        lam_max = np.empty(batch.shape)
        batch.run(_kernels.L1LamMaxJob(batch, lam_max))
        return {"lam_max": lam_max}
