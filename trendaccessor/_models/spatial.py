"""Piecewise planar trends on a grid: section 7.6 of Kim, Koh, Boyd and Gorinevsky (2009)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch, Floats, Indices
from trendaccessor._models.bundles import BundleModel, bundle_outputs, run_bundles

_DEFAULT_TOL = 1e-5
_MAX_STEPS = 200
_FACTOR_BUDGET = 200  # doubles a cell; the part of the Cholesky factor past it is recomputed


@dataclass(frozen=True, slots=True)
class Geometry:
    """A grid's first axis runs across a bundle's columns, and its second along the rows."""

    lines: Indices  # the columns, in ascending order of position
    positions: Floats
    periods: Floats  # of the first axis, then of the second for each group; 0 does not wrap


class Spatial(BundleModel):
    name = "spatial"
    degree = 1

    def __init__(
        self, geometry: Geometry, stencil: Any, edges: Any, fill: Any, tol: Any, max_iter: Any
    ) -> None:
        if _checks.whole("stencil", stencil) not in (5, 9):
            raise ValueError(f"stencil must be 5, or 9 to add the mixed difference, not {stencil}")
        self.geometry, self.mixed, self.budget = geometry, stencil == 9, _FACTOR_BUDGET
        self.edges, self.fill = _checks.flag("edges", edges), _checks.flag("fill", fill)
        self.tol = _DEFAULT_TOL if tol is None else _checks.positive("tol", tol)
        self.max_iter = _MAX_STEPS if max_iter is None else _checks.whole("max_iter", max_iter)

    def solve(self, batch: Batch, lam: Any, detail: bool, width: int | None = None) -> Arrays:
        width = width or max(len(batch.values), 1)
        out = bundle_outputs(batch, lam, width)
        if detail:
            out["bend"] = np.full_like(batch.values, np.nan)
        job = _kernels.SpatialJob(
            batch,
            out,
            width=width,
            lines=self.geometry.lines,
            line_positions=self.geometry.positions,
            periods=self.geometry.periods,
            mixed=self.mixed,
            edges=self.edges,
            fill=self.fill,
            tol=self.tol,
            max_iter=self.max_iter,
            budget=self.budget,
        )
        run_bundles(batch, job, out, width, self.tol)
        del out["dof"], out["n_knots"], out["squares"]
        return out
