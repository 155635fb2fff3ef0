"""The l1 trend filter of Kim, Koh, Boyd and Gorinevsky (2009), where a kernel of its own serves."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor import _checks
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Reals, Signs
from trendaccessor._kernels import core, l1, plq, tuning, tv
from trendaccessor._models.base import PROHIBITIVE_LAM
from trendaccessor._models.constraints import Constraints
from trendaccessor._models.losses import Linear, Poisson
from trendaccessor._models.sparse import SparseModel

NO_EXTENSION = (
    "extension_interval() is for two-sided l1 and tv with squared loss, and without constraints, "
    "penalty_weights, polish or reweight"
)


def check_order(order: object) -> int:
    return _checks.order(order, plq.MAX_L1_ORDER)


def lam_max(batch: Batch, order: int) -> Floats:
    """The smallest lam whose l1 trend is one polynomial."""
    out = np.empty(batch.shape)
    batch.run(tuning.LamMaxJob(batch, out, order))
    return out


@dataclass(frozen=True, eq=False, kw_only=True)
class L1Penalised(SparseModel):
    """A method that fits each series alone, under an l1 penalty on its differences."""

    constraints: Constraints = Constraints()

    @property
    def is_least_squares(self) -> bool:
        return self.loss.is_squared and not self.constraints

    def lam_max(self, batch: Batch) -> Floats:
        return lam_max(
            self.unexplained(batch) if isinstance(self.loss, Poisson) else batch, self.order
        )

    def knotless_lam(self, batch: Batch) -> Floats | None:
        """The squared loss's lam_max is not even in the units of a linear loss."""
        return None if isinstance(self.loss, Linear) else self.lam_max(batch)

    def unexplained(self, batch: Batch) -> Batch:
        """The residual of the fit with no knot. It pulls on the trend as hard as the data do."""
        plain = replace(batch, penalty_weights=None).quiet()
        fitted = self.solve(plain, PROHIBITIVE_LAM, True).fitted()
        fitted = np.exp(fitted) if isinstance(self.loss, Poisson) else fitted
        return replace(batch, values=batch.values - fitted)


class L1(L1Penalised):
    """`l1` and `tv`, which have that one penalty and no other component."""

    def extension(self, batch: Batch, lam: Reals, signs: Signs) -> tuple[Floats, Floats]:
        if batch.penalty_weights is not None or not self.is_least_squares:
            raise TypeError(NO_EXTENSION)
        lams, (lower, upper) = np.full(batch.shape, lam), np.full((2, *batch.shape), np.nan)
        batch.run(tuning.ExtensionJob(batch, signs, lams, lower, upper, self.order))
        return lower, upper


class TautString(L1):
    """Order 1 under the squared or Poisson loss, with no constraints."""

    solvers = ("auto", "taut-string")
    detects_infinity = True

    def effort(self, batch: Batch) -> float:
        return 0.1 if batch.shape == (1, 1) and not self.window else super().effort(batch)

    def blank(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = super().blank(batch, lam, detail)
        if out.knots is not None:
            out.knots.changes = None  # the trend's own jumps are exact
        return out

    def job(self, batch: Batch, out: Result, detail: bool) -> core.FitJob:
        return tv.TvJob(batch, out, self)


class ActiveSet(L1):
    """Order 2 under the squared or Poisson loss, with no constraints or penalty weights."""

    solvers = ("auto", "active-set", "interior-point")

    def job(self, batch: Batch, out: Result, detail: bool) -> core.FitJob:
        return l1.L1Job(batch, out, self, interior_point=self.solving.solver == "interior-point")
