"""Series with common breaks: section 7.5 of Kim, Koh, Boyd and Gorinevsky (2009)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result, Risks
from trendaccessor._core.types import Floats, Reals
from trendaccessor._kernels import core, joint
from trendaccessor._models.base import Model
from trendaccessor._models.coupled import EFFORT, extremes
from trendaccessor._models.sparse import SparseModel
from trendaccessor._models.statistics import Statistics, statistics_of

_FORBIDDEN, _FREE = 1e3, 1e-12  # the prices, in lam_max, of a knot that cannot be and a free one
_POWER_STEPS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Joint(SparseModel):
    name: str = "joint"
    standardize: bool = False

    problems = "sets of series"

    @property
    def default_max_iter(self) -> int:
        return 1000

    def effort(self, batch: Batch) -> float:
        return EFFORT

    def job(self, batch: Batch, out: Result, detail: bool) -> core.FitJob:
        return joint.JointJob(batch, out, self, at_lam_max=False)

    def solve(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        """The penalty weights must be alike within a problem."""
        if batch.penalty_weights is not None and not batch.penalty_weights.all():
            # The kernel takes only positive ones, and a lam within a finite range of them.
            lam = np.minimum(lam, _FORBIDDEN * self.lam_max(batch))
            positive = np.maximum(batch.penalty_weights, _FREE / _FORBIDDEN)
            batch = replace(batch, penalty_weights=positive)
        return super().solve(batch, lam, detail)

    def _polynomials(self, batch: Batch) -> Result:
        """The fit at lam_max."""
        batch = replace(batch, penalty_weights=None).quiet()
        out = Result.blank(batch, 0.0)
        batch.run(joint.JointJob(batch, out, self, at_lam_max=True), EFFORT)
        return out

    def lam_max(self, batch: Batch) -> Floats:
        return self._polynomials(batch).diagnostics.lam

    def _scales(self, batch: Batch) -> Floats:
        """What each series is divided by for the fit."""
        if not self.standardize:
            return np.ones(batch.shape)
        seen = batch.is_observed()
        count = batch.reduce_rows(np.add, seen * 1.0, 0)
        mean = batch.reduce_rows(np.add, np.where(seen, batch.values, 0), 0) / np.maximum(count, 1)
        norm = batch.reduce_rows(np.hypot, np.where(seen, batch.values - batch.by_row(mean), 0), 0)
        return np.where(norm > 0, norm / np.sqrt(np.maximum(count - 1, 1)), 1)

    def magnitude(self, batch: Batch) -> Floats:
        """By the spread: a constant series, however large, must not dwarf the rest."""
        if self.standardize:
            return np.ones(batch.shape)
        lowest, highest = extremes(batch)
        return batch.pool(np.fmax, np.nan_to_num(highest / 2 - lowest / 2))

    def knot_sizes(self, batch: Batch, changes: np.ndarray) -> Floats:
        return batch.pool(np.hypot, np.abs(changes) / batch.by_row(self._scales(batch)))

    def statistics(self, batch: Batch) -> Statistics:
        weights = batch.pool(np.add, batch.observed_weights()) / batch.width
        seen = np.where(weights > 0, 0.0, np.nan)
        found = statistics_of(replace(batch, values=seen, weights=weights))
        found.roughness = batch.pool(np.hypot, statistics_of(batch).roughness / self._scales(batch))
        return found

    def for_prediction(self, batch: Batch) -> tuple[Model, Batch]:
        return replace(self, standardize=False), batch.divided(self._scales(batch))

    def risks(self, batch: Batch, lams: Floats) -> Risks:
        """Pool those of the series. A knot can follow what their noises share, so it costs more."""
        risks = super().risks(batch, lams)

        def total(each: Floats) -> Floats:
            flat = np.nan_to_num(each).reshape(len(each), math.prod(each.shape[1:]))
            return batch.pool(np.add, flat).reshape(each.shape)

        risks.misfit, risks.cost = total(risks.misfit), total(risks.cost) / batch.width
        risks.dof += (self._shared_noise(batch) - 1)[..., None] * risks.n_knots
        return risks

    def _shared_noise(self, batch: Batch) -> Floats:
        """The greatest eigenvalue of the covariance of the series' noises, over the mean one.

        It comes from a few steps of the power method, on the second differences of the targets.
        """
        assert batch.noise is not None
        values = batch.noise.target
        bends, starts = np.zeros(values.shape), batch.offsets[:-1][np.diff(batch.offsets) > 0]
        bends[:, 1:-1] = np.nan_to_num(np.diff(values, 2))
        bends[:, starts] = bends[:, starts - 1] = 0
        size = batch.pool(np.hypot, batch.reduce_rows(np.hypot, np.abs(bends), 0))
        bends /= batch.by_row(np.where(size > 0, size, 1))
        loadings = batch.reduce_rows(np.add, bends**2, 0)
        for _ in range(_POWER_STEPS):
            norm = batch.pool(np.hypot, np.abs(loadings))
            common = batch.pool(
                np.add, bends * batch.by_row(loadings / np.where(norm > 0, norm, 1))
            )
            loadings = batch.reduce_rows(np.add, bends * common, 0)
        return np.maximum(batch.width * batch.pool(np.hypot, np.abs(loadings)), 1)
