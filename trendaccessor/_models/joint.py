"""Series with common breaks: section 7.5 of Kim, Koh, Boyd and Gorinevsky (2009)."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Reals
from trendaccessor._kernels import core, joint
from trendaccessor._models.coupled import EFFORT, extremes
from trendaccessor._models.sparse import SparseModel
from trendaccessor._models.statistics import Folds, Statistics, blocked_folds, statistics_of

_FORBIDDEN, _FREE = 1e3, 1e-12  # the prices, in lam_max, of a knot that cannot be and a free one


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
        seen = batch.observed_weights() > 0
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

    def _mean_series(self, batch: Batch) -> Batch:
        """In place of each series, its problem's mean, taken about each one's polynomial."""
        weights, scales = batch.observed_weights(), batch.by_row(self._scales(batch))
        about = np.nan_to_num(batch.values - self._polynomials(batch).trend)
        total = batch.pool(np.add, weights)
        mean = batch.pool(np.add, weights * about / scales) / np.where(total > 0, total, np.nan)
        return replace(batch, values=mean, weights=total / batch.width)

    def statistics(self, batch: Batch) -> Statistics:
        weights = batch.pool(np.add, batch.observed_weights()) / batch.width
        seen = np.where(weights > 0, 0.0, np.nan)
        found = statistics_of(replace(batch, values=seen, weights=weights))
        found.roughness = batch.pool(np.hypot, statistics_of(batch).roughness / self._scales(batch))
        return found

    def folds(self, batch: Batch) -> Folds:
        return replace(blocked_folds(self._mean_series(batch)), scales=self._scales(batch))
