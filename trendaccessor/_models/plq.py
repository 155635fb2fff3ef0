"""The models of the general solver: sums of piecewise linear-quadratic (PLQ) terms."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from trendaccessor import _checks
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Components, Result, Statuses
from trendaccessor._core.types import Floats, Reals
from trendaccessor._kernels import core, plq
from trendaccessor._models.base import PROHIBITIVE_LAM
from trendaccessor._models.l1 import L1Penalised
from trendaccessor._models.losses import Auto, Huber, Linear
from trendaccessor._models.noise import Noise, estimate_noise
from trendaccessor._models.scale import in_range
from trendaccessor._models.sparse import least_penalty_weight
from trendaccessor._models.statistics import Statistics
from trendaccessor._models.terms import Terms

SOLVERS = {
    "auto": plq.Solver.INTERIOR_POINT,
    "interior-point": plq.Solver.INTERIOR_POINT,
    "admm": plq.Solver.SOFT_ADMM,
    "taut-admm": plq.Solver.TAUT_ADMM,
    "fused-admm": plq.Solver.FUSED_ADMM,
}


@dataclass(slots=True)
class Prices:
    """The settings that can differ by series. The kernel leaves out a term whose price is 0."""

    lam1: Floats
    delta: Floats  # the loss's threshold
    spikes: Floats
    shifts: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class PlqModel(L1Penalised):
    terms: Terms = Terms()
    lam1: Reals | Auto | None = None  # the price of first differences

    can_split: ClassVar[bool] = False  # into the copies that the fused forms of ADMM make

    def __post_init__(self) -> None:
        solver = _checks.choice("solver", self.solving.solver, SOLVERS)
        splits = SOLVERS[solver] in (plq.Solver.TAUT_ADMM, plq.Solver.FUSED_ADMM)
        if splits and (self.constraints or not self.can_split):
            raise ValueError(
                f"solver={solver!r} is for l1 and tv without constraints; use 'auto' or 'admm'"
            )

    @property
    def _by_admm(self) -> bool:
        return SOLVERS[self.solving.solver] != plq.Solver.INTERIOR_POINT

    @property
    def default_max_iter(self) -> int:
        """ADMM converges linearly. The interior point's limit covers restart and crossovers."""
        return 20_000 if self._by_admm else 500

    def effort(self, batch: Batch) -> float:
        size, rows = self.terms.size, max(batch.values.shape[1], 1)
        each = (30 + size + size**3 / (100 * rows)) * (20 if self._by_admm else 1)
        return each * super().effort(batch)

    def noise(self, batch: Batch) -> Noise:
        return estimate_noise(batch, self.loss, self.terms.seasons.longest(batch.shape[1]))

    def _prices(self, batch: Batch) -> Prices:
        prices, noise = Prices(*np.zeros((4, *batch.shape))), None
        for out, given, default in (
            (prices.lam1, self.lam1, Noise.lam1),
            (prices.delta, self.loss.threshold, Noise.delta),
            (prices.spikes, self.terms.spikes, Noise.spikes),
            (prices.shifts, self.terms.shifts, Noise.shifts),
        ):
            if isinstance(given, str):
                noise = noise or self.noise(batch)
                out[:] = default(noise)
            elif given is not None:
                out[:] = given
        return prices

    def blank(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out, terms = super().blank(batch, lam, detail), self.terms
        if detail:
            names, count = terms.coefficient_names, len(terms.seasons.each)
            out.components = Components(
                seasons=tuple(np.zeros_like(batch.values) for _ in range(count)),
                spikes=np.zeros_like(batch.values) if terms.spikes else None,
                shifts=np.zeros_like(batch.values) if terms.shifts else None,
                regression=np.zeros_like(batch.values) if names else None,
                coefficients=np.full((*batch.shape, len(names)), np.nan) if names else None,
                doubts=np.zeros((*batch.shape, count), np.int8) if count else None,
                optional=any(season.test for season in terms.seasons.each),
                period_names=terms.seasons.names,
                coefficient_names=names,
            )
        return out

    def job(self, batch: Batch, out: Result, detail: bool) -> core.FitJob:
        prices = self._prices(batch)
        out.diagnostics.lam1 = None if self.lam1 is None else prices.lam1
        out.diagnostics.delta = prices.delta if isinstance(self.loss, Huber) else None
        solver = SOLVERS[self.solving.solver]
        return plq.PlqJob(batch, out, self, prices, self.terms.seasons.for_batch(batch), solver)

    def solve(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = super().solve(batch, lam, detail)
        if self.constraints and (out.diagnostics.status == core.Status.INFEASIBLE).any():
            raise ValueError(
                "the constraints are infeasible: over the span of the data, slope_bounds="
                f"{self.constraints.slope_bounds} carries the trend out of bounds="
                f"{self.constraints.bounds}; widen one of them"
            )
        if (parts := out.components) is not None:
            for part in (*parts.seasons, parts.spikes, parts.shifts, parts.regression):
                if part is not None:
                    part[np.isnan(out.trend)] = np.nan
        return out

    def failure(self, status: Statuses) -> str:
        text = super().failure(status)
        if self.constraints and self.terms.coefficient_names:
            text += (
                " Under a constraint, this also comes of regressors that repeat the trend, such "
                "as a constant, time or a full set of dummies: drop one of them."
            )
        return text

    def lam_power(self) -> int | None:
        """None with an option that is in the units of the data."""
        limits, terms, seasons = self.constraints, self.terms, self.terms.seasons
        sizes = [*limits.bounds, *limits.slope_bounds, self.loss.threshold]
        sizes += [terms.drift, terms.spikes or 0, terms.shifts or 0]
        sizes += [seasons.l1, seasons.l2, seasons.smooth]
        in_units = any(size != "auto" and 0 < abs(size) < math.inf for size in sizes)
        return None if in_units or not isinstance(self.lam1, str | None) else self.loss.power

    def top(self, batch: Batch) -> Floats:
        """Constraints and the Huber loss can hold knots far beyond the squared loss's lam_max."""
        top = super().top(batch)
        if self.is_least_squares or isinstance(self.loss, Linear):
            return top
        found, scaled = self.statistics(batch), in_range(self, batch)
        stiffest = self.solve(replace(scaled.batch, penalty_weights=None), PROHIBITIVE_LAM, False)
        pull = np.sqrt(found.total_weight) * np.sqrt(stiffest.diagnostics.rss) * scaled.unit
        pull = pull * found.span ** (self.order - 1)
        return np.fmax(top, 4 * pull / least_penalty_weight(batch))

    def _lam_max_is_exact(self, batch: Batch) -> bool:
        return self.is_least_squares and batch.penalty_weights is None

    def lam_range(self, batch: Batch, found: Statistics) -> tuple[Floats, Floats]:
        if isinstance(self.loss, Linear):
            points, degree = np.maximum(found.points, 1), self.order - 1
            pull = found.total_weight / points * min(self.loss.slopes)
            low = 0.3 * pull * (found.span / points) ** degree
            return low, found.total_weight * (found.span / 2) ** degree
        low, high = super().lam_range(batch, found)
        return low, high if self._lam_max_is_exact(batch) else 2 * high
