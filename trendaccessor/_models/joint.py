"""Series with common breaks: section 7.5 of Kim, Koh, Boyd and Gorinevsky (2009)."""

from dataclasses import replace
from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.base import DEFAULT_TOL, Solving, Survey
from trendaccessor._models.bundles import (
    BundleModel,
    bundle_outputs,
    extremes,
    pool,
    run_bundles,
    weights_of,
    width_of,
)
from trendaccessor._models.l1 import sparse_range

_MAX_ROUNDS = 1000
_FORBIDDEN, _FREE = 1e3, 1e-12  # the prices, in lam_max, that stand for infinity and for zero


class Joint(BundleModel):
    name = "joint"

    def __init__(self, order: Any, standardize: Any, tol: Any, max_iter: Any) -> None:
        if _checks.whole("order", order) > 3:
            raise ValueError(f"order must be 1, 2 or 3 for joint, not {order!r}")
        self.order, self.degree = int(order), int(order) - 1
        self.standardize = _checks.flag("standardize", standardize)
        self.tol, self.max_iter = Solving(tol=tol, max_iter=max_iter).limits(
            DEFAULT_TOL, _MAX_ROUNDS
        )

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        """`batch.factors` must be alike within a bundle."""
        if batch.factors is not None and not batch.factors.all():
            # The kernel takes only positive factors, and a lam within a finite range of them.
            lam = np.minimum(lam, _FORBIDDEN * self.lam_max(batch))
            batch = replace(batch, factors=np.maximum(batch.factors, _FREE / _FORBIDDEN))
        return self._run(batch, lam, detail, False)

    def _run(self, batch: Batch, lam: Any, detail: bool, relative: bool) -> Arrays:
        out = bundle_outputs(batch, lam)
        if detail:
            out["is_knot"] = np.zeros(batch.values.shape, np.int8)
        if detail and (self.degree > 1 or batch.factors is not None):
            out["change"] = np.zeros(batch.values.shape)
        job = _kernels.JointJob(
            batch,
            out,
            width=width_of(batch),
            order=self.order,
            relative=relative,
            standardize=self.standardize,
            max_iter=self.max_iter,
        )
        return run_bundles(batch, job, out, self.tol)

    def _polynomials(self, batch: Batch) -> Arrays:
        return self._run(replace(batch, factors=None, progress=False), 1, False, True)

    def lam_max(self, batch: Batch) -> Floats:
        return self._polynomials(batch)["lam"]

    def lam_range(self, batch: Batch, found: Survey) -> tuple[Floats, Floats]:
        return sparse_range(found, self.lam_max(batch), self.order)

    def scales(self, batch: Batch) -> Floats:
        if not self.standardize:
            return super().scales(batch)
        seen = weights_of(batch) > 0
        count = batch.reduce_rows(np.add, seen * 1.0, 0)
        mean = batch.reduce_rows(np.add, np.where(seen, batch.values, 0), 0) / np.maximum(count, 1)
        norm = batch.reduce_rows(np.hypot, np.where(seen, batch.values - batch.by_row(mean), 0), 0)
        return np.where(norm > 0, norm / np.sqrt(np.maximum(count - 1, 1)), 1)

    def magnitude(self, batch: Batch) -> Floats:
        """By the spread: a constant series, however large, must not dwarf the rest."""
        if self.standardize:
            return np.ones(batch.shape)
        lowest, highest = extremes(batch)
        return pool(batch, np.nan_to_num(highest / 2 - lowest / 2), np.fmax)

    def sizes(self, batch: Batch, changes: Any) -> Floats:
        return pool(batch, np.abs(changes) / batch.by_row(self.scales(batch)), np.hypot)

    def survey(self, batch: Batch, folds: Any) -> Survey:
        """A bundle's folds are those of its mean series, taken about each one's polynomial."""
        weights, scales = weights_of(batch), self.scales(batch)
        about = np.nan_to_num(batch.values - self._polynomials(batch)["trend"])
        mass = pool(batch, weights)
        mean = pool(batch, weights * about / batch.by_row(scales)) / np.where(
            mass > 0, mass, np.nan
        )
        found = super().survey(replace(batch, values=mean, weights=mass / width_of(batch)), folds)
        own = super().survey(batch, None).roughness / scales
        return found._replace(roughness=pool(batch, own, np.hypot))
