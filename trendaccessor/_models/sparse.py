"""What the methods with knots share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Knots, Result
from trendaccessor._core.types import Floats, Reals
from trendaccessor._models.base import Model
from trendaccessor._models.statistics import Statistics


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseModel(Model):
    """A method whose penalty leaves most differences at zero. The others are its knots."""

    has_knots = True

    @abstractmethod
    def lam_max(self, batch: Batch) -> Floats:
        """The least lam that leaves a polynomial under squared loss, with no penalty weights."""

    def knotless_lam(self, batch: Batch) -> Floats | None:
        """What `lam_ratio` is a share of. None if only a search can find it."""
        return self.lam_max(batch)

    def top(self, batch: Batch) -> Floats:
        top = super().top(batch)
        return top if batch.penalty_weights is None else 4 * top / least_penalty_weight(batch)

    def lam_range(self, batch: Batch, found: Statistics) -> tuple[Floats, Floats]:
        """From a lam that the noise outweighs up to lam_max."""
        points, top = np.maximum(found.points, 1), self.lam_max(batch)
        noise = found.roughness * found.total_weight / points
        noise = noise * (found.span / points) ** (self.order - 1)
        return np.maximum(0.3 * noise, 1e-7**self.order * top), top

    def knot_sizes(self, batch: Batch, changes: np.ndarray) -> Floats:
        """The norm that the penalty takes of the change at each row."""
        return np.abs(changes)

    def blank(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = Result.blank(batch, lam)
        if detail and not self.window:
            out.knots = Knots(np.zeros(batch.values.shape, np.int8))
            if self.order > 2 or batch.penalty_weights is not None:
                out.knots.changes = np.zeros_like(batch.values)
        return out

    def solve(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = super().solve(batch, lam, detail)
        if self.window:
            out.diagnostics.n_knots = None
        return out


def least_penalty_weight(batch: Batch) -> Reals:
    """Each series' smallest positive penalty weight, or 1 if that is less."""
    if batch.penalty_weights is None:
        return 1.0
    positive = np.where(batch.penalty_weights > 0, batch.penalty_weights, np.inf)
    return np.minimum(batch.reduce_rows(np.minimum, positive, np.inf), 1)
