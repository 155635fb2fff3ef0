"""The l1 trend filter of Kim, Koh, Boyd and Gorinevsky (2009), where a kernel of its own serves."""

from dataclasses import replace
from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.base import DEFAULT_TOL, KernelModel, Solving, Survey

MAX_ORDER = 4


def check_order(order: Any) -> int:
    return _checks.order(order, MAX_ORDER)


def lam_max(batch: Batch, order: int) -> Arrays:
    """The smallest lam whose l1 trend is one polynomial."""
    out = np.empty(batch.shape)
    batch.run(_kernels.LamMaxJob(batch, out, order))
    return {"lam_max": out}


def sparse_range(found: Survey, top: Floats, order: int) -> tuple[Floats, Floats]:
    """From a lam that the noise outweighs up to `top`, which is lam_max."""
    points = np.maximum(found.points, 1)
    noise = found.roughness * found.mass / points * (found.span / points) ** (order - 1)
    return np.maximum(0.3 * noise, 1e-7**order * top), top


class L1(KernelModel):
    """What the l1 family shares."""

    solvers: tuple[str, ...]

    def __init__(self, name: str, order: int, solving: Solving) -> None:
        self.solving, self.window = solving, solving.window
        self.name, self.order, self.degree, self.has_knots = name, order, order - 1, not self.window
        self.staircase = order == 1
        self.solver = _checks.choice("solver", solving.solver, self.solvers)
        self.tol, self.max_iter = solving.limits(DEFAULT_TOL, 0)

    def lam_max(self, batch: Batch) -> Floats:
        return lam_max(replace(batch, factors=None), self.order)["lam_max"]

    def lam_range(self, batch: Batch, found: Survey) -> tuple[Floats, Floats]:
        return sparse_range(found, self.lam_max(batch), self.order)

    def extension(self, batch: Batch, lam: Any, is_knot: Any) -> Arrays:
        if batch.factors is not None:
            return super().extension(batch, lam, is_knot)
        limits = np.full((2, *batch.shape), np.nan)
        lams = np.ascontiguousarray(np.broadcast_to(lam, batch.shape)).ravel()
        batch.run(
            _kernels.ExtensionJob(batch, is_knot, lams, limits.reshape(2, len(lams)), self.order)
        )
        return {"lower": limits[0], "upper": limits[1]}


class TautString(L1):
    solvers = ("auto", "taut-string")
    notices_infinity = True

    def effort(self, batch: Batch) -> float:
        return 0.1 if batch.shape == (1, 1) and not self.window else super().effort(batch)

    def job(self, batch: Batch, out: Arrays, detail: bool) -> _kernels.FitJob:
        return _kernels.TvJob(batch, out, self.window)


class KnotSet(L1):
    solvers = ("auto", "active-set", "interior-point")

    def job(self, batch: Batch, out: Arrays, detail: bool) -> _kernels.FitJob:
        return _kernels.L1Job(
            batch,
            out,
            interior_point=self.solver == "interior-point",
            tol=self.tol,
            max_iter=self.max_iter,
            window=self.window,
        )
