"""The l1 trend filter of Kim, Koh, Boyd and Gorinevsky (2009), of order 1 or 2."""

from dataclasses import replace
from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.base import DEFAULT_TOL, KernelModel, Survey

_SOLVERS = {1: ("auto", "taut-string"), 2: ("auto", "active-set", "interior-point")}


def check_order(order: Any) -> int:
    if _checks.whole("order", order) not in _SOLVERS:
        raise ValueError(f"order must be 1 or 2, not {order!r}")
    return int(order)


def lam_max(batch: Batch, order: int) -> Arrays:
    """The smallest lam whose l1 trend is one polynomial."""
    out = np.empty(batch.shape)
    batch.run(_kernels.LamMaxJob(batch, out, order))
    return {"lam_max": out}


class L1(KernelModel):
    def __init__(
        self, name: str, order: Any, solver: Any, tol: Any, max_iter: Any, window: int
    ) -> None:
        self.name, self.order, self.window = name, check_order(order), window
        self.degree, self.has_knots = self.order - 1, not window
        self.solver = _checks.choice("solver", solver, _SOLVERS[self.order])
        self.tol = DEFAULT_TOL if tol is None else _checks.positive("tol", tol)
        self.max_iter = 0 if max_iter is None else _checks.whole("max_iter", max_iter)

    def job(self, batch: Batch, out: Arrays, detail: bool) -> _kernels.FitJob:
        if self.order == 1:
            return _kernels.TvJob(batch, out, self.window)
        return _kernels.L1Job(
            batch,
            out,
            interior_point=self.solver == "interior-point",
            tol=self.tol,
            max_iter=self.max_iter,
            window=self.window,
        )

    def lam_max(self, batch: Batch) -> Floats:
        return lam_max(replace(batch, factors=None), self.order)["lam_max"]

    def lam_range(self, batch: Batch, found: Survey) -> tuple[Floats, Floats]:
        points = np.maximum(found.points, 1)
        noise = found.roughness * found.mass / points * (found.span / points) ** self.degree
        top = self.lam_max(batch)
        return np.maximum(0.3 * noise, 1e-14 * top), top
