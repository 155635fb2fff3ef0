"""The methods that the general solver serves, and the choice of a solver for `l1` and `tv`."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor import _checks
from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Reals
from trendaccessor._models.base import Model, Solving
from trendaccessor._models.constraints import Constraints
from trendaccessor._models.l1 import L1, ActiveSet, TautString, lam_max
from trendaccessor._models.losses import Auto, Loss, Poisson
from trendaccessor._models.plq import SOLVERS, PlqModel
from trendaccessor._models.seasons import Seasons

_L1_SOLVERS = ("active-set", "taut-string", *SOLVERS)


class GeneralL1(PlqModel, L1):
    """`l1` and `tv` of any order, loss and constraints."""

    can_split = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Robust(PlqModel):
    """RobustTrend (Wen et al. 2019). Its lam is the price of second differences."""

    name: str = "robust"
    lam1: Reals | Auto | None = "auto"

    def solve(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = super().solve(batch, lam, detail)
        out.diagnostics.lam2 = out.diagnostics.lam
        return out


@dataclass(frozen=True, eq=False, kw_only=True)
class Decomposition(PlqModel):
    name: str = "decompose"

    def _lam_max_is_exact(self, batch: Batch) -> bool:
        return False

    def knotless_lam(self, batch: Batch) -> Floats | None:
        if self.loss.is_robust or self.constraints or self.lam1 is not None or self.terms.lags:
            return None
        return lam_max(self.unexplained(batch).without_rows_that_lack_regressors(), self.order)

    def for_prediction(self, batch: Batch) -> tuple[Model, Batch]:
        """The noise model takes out the seasons, and the shifts that it finds."""
        terms = replace(self.terms, shifts=None) if self.terms.shifts == "auto" else self.terms
        if terms.coefficient_names:
            return replace(self, terms=terms), batch
        if terms.spikes or terms.shifts or self.lam1 is not None or batch.known_shifts is not None:
            return replace(self, terms=replace(terms, seasons=Seasons())), batch
        weighted = batch.penalty_weights is not None
        l1 = fastest_l1("l1", self.order, self.loss, self.constraints, self.solving, None, weighted)
        return l1, batch

    def least_lam(self, batch: Batch) -> Floats:
        """The trend must not do the work of a season. With many cycles, it hardly can."""
        least, defaults = super().least_lam(batch), self.defaults(batch)
        least = np.maximum(least, defaults.lam_over_noise())
        if not self.terms.seasons.each:
            return least
        noise = defaults.noise
        few = calibration.FEW_CYCLES * noise.period / (noise.step * np.maximum(noise.points, 1))
        return np.maximum(least, defaults.lam_over_cycle() * np.minimum(few, 1) ** 2)


def fastest_l1(
    name: str,
    order: int,
    loss: Loss,
    constraints: Constraints,
    solving: Solving,
    window: int | None = None,
    penalty_weights: bool = False,
) -> L1:
    """The taut string or the active set where they apply and are allowed; else the general one."""
    solver = _checks.choice("solver", solving.solver, _L1_SOLVERS)
    plain = (loss.is_squared or isinstance(loss, Poisson)) and not constraints
    kind: type[L1] = GeneralL1
    if plain and order == 1 and solver in TautString.solvers:
        kind = TautString
    elif plain and order == 2 and solver in ActiveSet.solvers and not penalty_weights:
        kind = ActiveSet
    elif solver not in SOLVERS:
        use = "order 1" if solver == "taut-string" else "order 2 without penalty_weights"
        raise ValueError(
            f"solver={solver!r} is for {use}, with squared or Poisson loss and no constraints; "
            "use 'auto'"
        )
    return kind(
        name=name, order=order, loss=loss, constraints=constraints, solving=solving, window=window
    )


def general_form(model: L1) -> GeneralL1:
    """The same objective, on the solver that takes penalty weights and reports each change."""
    return GeneralL1(
        name=model.name,
        order=model.order,
        loss=model.loss,
        constraints=model.constraints,
        solving=replace(model.solving, solver="auto"),
    )
