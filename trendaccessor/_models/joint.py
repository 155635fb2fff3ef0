"""Series with common breaks: section 7.5 of Kim, Koh, Boyd and Gorinevsky (2009)."""

from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch
from trendaccessor._models.base import DEFAULT_TOL
from trendaccessor._models.bundles import BundleModel, bundle_outputs, run_bundles

_MAX_ROUNDS = 1000


class Joint(BundleModel):
    """`relative` reads lam as a share of the smallest that leaves a bundle no knot."""

    name = "joint"

    def __init__(
        self, order: Any, relative: bool, standardize: Any, tol: Any, max_iter: Any
    ) -> None:
        if _checks.whole("order", order) > 3:
            raise ValueError(f"order must be 1, 2 or 3 for joint, not {order!r}")
        self.degree = int(order) - 1
        self.relative = relative
        self.standardize = _checks.flag("standardize", standardize)
        self.tol = DEFAULT_TOL if tol is None else _checks.positive("tol", tol)
        self.max_iter = _MAX_ROUNDS if max_iter is None else _checks.whole("max_iter", max_iter)

    def solve(self, batch: Batch, lam: Any, detail: bool, width: int | None = None) -> Arrays:
        """`batch.factors` must be positive, and alike within a bundle."""
        width = width or max(len(batch.values), 1)
        out = bundle_outputs(batch, lam, width)
        if detail:
            out["is_knot"] = np.zeros(batch.values.shape, np.int8)
        if detail and self.degree > 1:
            out["change"] = np.zeros(batch.values.shape)
        job = _kernels.JointJob(
            batch,
            out,
            width=width,
            order=self.degree + 1,
            relative=self.relative,
            standardize=self.standardize,
            max_iter=self.max_iter,
        )
        return run_bundles(batch, job, out, width, self.tol)
