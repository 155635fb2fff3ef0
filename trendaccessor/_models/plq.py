"""The models of the general solver: sums of piecewise linear-quadratic (PLQ) terms."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from trendaccessor import _checks
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result, Risks, Statuses
from trendaccessor._core.types import Floats, Reals
from trendaccessor._kernels import core, l1, newton, plq
from trendaccessor._models.base import PROHIBITIVE_LAM
from trendaccessor._models.l1 import L1Penalised
from trendaccessor._models.losses import Auto, Huber, Linear, Poisson, Squared
from trendaccessor._models.prices import Defaults
from trendaccessor._models.scale import in_range
from trendaccessor._models.seasons import Cycles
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
_AMPLE = 100  # the margin on the Huber loss's bound in `top`
_HUBER_STEPS = 40  # More would cost as much as the general solver.


@dataclass(slots=True)
class Prices:
    """The settings that can differ by series. The kernel leaves out a term whose price is 0."""

    lam1: Floats
    delta: Floats  # the loss's threshold
    spikes: Floats
    shifts: Floats
    slope_steps: Floats
    free_shifts: Floats | None  # by row: positive where a shift to that row costs nothing


def _at_next_observation(batch: Batch, marks: Floats) -> Floats:
    """Move each mark on to the first row that has weight."""
    seen, count = batch.without_rows_that_lack_regressors().is_observed(), marks.cumsum(1)
    return np.sign(np.diff(np.maximum.accumulate(count * seen, axis=1), prepend=0))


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

    @property
    def is_robust(self) -> bool:
        return super().is_robust or (self.terms.spikes is not None and not self.takes_newton_steps)

    @property
    def needs_noise(self) -> bool:
        return any(isinstance(given, str) for given in self._given_prices)

    @property
    def reads_calendar(self) -> bool:
        """Seasons and regressors are the caller's own account of the cycles."""
        return not (self.terms.seasons.each or self.terms.coefficient_names)

    @property
    def _given_prices(self) -> tuple[Reals | Auto | None, ...]:
        return self.lam1, self.loss.threshold, self.terms.spikes, self.terms.shifts

    def defaults(self, batch: Batch) -> Defaults:
        assert batch.noise is not None
        return Defaults(batch.noise, self.loss, self.order)

    def _prices(self, batch: Batch) -> Prices:
        prices, shifts = np.zeros((3, *batch.shape)), np.zeros(batch.shape)
        rules = Defaults.lam1, Defaults.delta, Defaults.spikes
        for out, given, rule in zip(prices, self._given_prices, rules, strict=False):
            if given is not None:
                out[:] = rule(self.defaults(batch)) if isinstance(given, str) else given
        lam1, delta, spikes = prices
        free = self.defaults(batch).noise.shifts if self.terms.shifts == "auto" else None
        if batch.known_shifts is not None:
            known = _at_next_observation(batch, batch.known_shifts)
            free = known if free is None else np.maximum(free, known)
        if isinstance(self.terms.shifts, float):
            shifts[:] = self.terms.shifts
        elif free is not None:  # No other shift is allowed.
            shifts = PROHIBITIVE_LAM * batch.reduce_rows(np.maximum, free, 0)
        slope_steps = np.full(batch.shape, self.constraints.slope_steps)
        return Prices(lam1, delta, spikes, shifts, slope_steps, free)

    def thresholds(self, batch: Batch) -> tuple[Floats, Floats]:
        prices = self._prices(batch)
        return prices.delta, prices.spikes

    def least_lam(self, batch: Batch) -> Floats:
        """Below this, a lone outlier at an end would draw the trend after it, however far it is."""
        defaults = self.defaults(batch)
        noise, prices = defaults.noise, self._prices(batch)
        force = noise.weight * np.where(prices.delta > 0, prices.delta, max(self.loss.slopes))
        force = np.where(prices.spikes > 0, np.minimum(force, prices.spikes), force)
        return np.where(np.isinf(force), 0, 1.1 * force) * noise.step ** (self.order - 1)

    def risks(self, batch: Batch, lams: Floats) -> Risks:
        """A quantile loss gains q (1 - q) / density for each degree of freedom, not a variance."""
        risks = super().risks(batch, lams)
        if level := self.loss.level:
            noise, normal = self.defaults(batch).noise, NormalDist()
            density = normal.pdf(normal.inv_cdf(level)) / noise.scale[..., None]
            risks.cost *= level * (1 - level) / (2 * density) / noise.scale[..., None] ** 2
        return risks

    def blank(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = super().blank(batch, lam, detail)
        out.components = self.terms.blank(batch) if detail else None
        return out

    def job(self, batch: Batch, out: Result, detail: bool) -> core.FitJob:
        prices = self._prices(batch)
        out.diagnostics.lam1 = None if self.lam1 is None else prices.lam1
        out.diagnostics.delta = prices.delta if isinstance(self.loss, Huber) else None
        solver, cycles = SOLVERS[self.solving.solver], self.terms.seasons.for_batch(batch)
        general = plq.PlqJob(batch, out, self, prices, cycles, solver)
        if not self._suits_active_set(prices):
            return general
        quick = self._active_set_job(batch, out, prices, cycles)
        return core.FallbackJob(batch, out, self, quick, general)

    def _suits_active_set(self, prices: Prices) -> bool:
        """Whether this is the l1 trend with at most penalty weights, Huber loss and one table.

        Windows stay with the general solver, which gives tied last values one answer.
        """
        terms, seasons = self.terms, self.terms.seasons
        others: list[object] = [terms.spikes, terms.coefficient_names, prices.shifts.any()]
        others += [self.constraints, self.window, seasons.l1, seasons.l2, seasons.smooth]
        others += seasons.each[1:]
        others += [season.harmonics.all() for season in seasons.each]
        unforced = self.solving.solver == "auto" and self.solving.max_iter is None
        alone = self.order == 2 and self.lam1 is None and not any(others)
        return unforced and alone and isinstance(self.loss, Squared | Huber)

    def _active_set_job(
        self, batch: Batch, out: Result, prices: Prices, cycles: Cycles
    ) -> core.FitJob:
        inner = replace(self, loss=Squared())
        seasonal = self.terms.seasons.each
        job = l1.SeasonJob(batch, out, inner, cycles) if seasonal else l1.L1Job(batch, out, inner)
        if self.loss.is_squared:
            return job
        brief = replace(self, solving=replace(self.solving, max_iter=_HUBER_STEPS))
        return newton.NewtonJob(batch, out, brief, job, prices.delta, prices.spikes, poisson=False)

    def solve(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = super().solve(batch, lam, detail)
        if self.constraints and (out.diagnostics.status == core.Status.INFEASIBLE).any():
            raise self.constraints.infeasible()
        out.blank_outside_trend()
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
        sizes = [
            *limits.bounds,
            *limits.slope_bounds,
            *limits.curvature_bounds,
            self.loss.threshold,
        ]
        sizes += [terms.drift, terms.spikes or 0, terms.shifts or 0]
        sizes += [seasons.l1, seasons.l2, seasons.smooth]
        in_units = any(size != "auto" and 0 < abs(size) < math.inf for size in sizes)
        return None if in_units or not isinstance(self.lam1, str | None) else self.loss.power

    def top(self, batch: Batch) -> Floats:
        """Constraints and the Huber loss can hold knots far beyond the squared loss's lam_max."""
        top = super().top(batch)
        if self.is_least_squares or isinstance(self.loss, Linear):
            return top
        found = self.statistics(batch)
        pull = self._greatest_pull(batch, found) * found.span ** (self.order - 1)
        top = np.fmax(top, 4 * pull / least_penalty_weight(batch))
        if self.constraints:
            return top
        # No row pulls harder than delta, however far it is. The margin spares ordinary data.
        force = _AMPLE * self._prices(batch).delta * found.total_weight
        return np.fmin(top, force * found.span ** (self.order - 1) / least_penalty_weight(batch))

    def _greatest_pull(self, batch: Batch, found: Statistics) -> Floats:
        """A bound on the sum of the rows' forces on the trend that has no knot."""
        if isinstance(self.loss, Poisson):
            sizes = np.nan_to_num(np.abs(self.unexplained(batch).values))
            return batch.reduce_rows(np.add, batch.observed_weights() * sizes, 0)
        scaled = in_range(self, batch)
        stiffest = self.solve(replace(scaled.batch, penalty_weights=None), PROHIBITIVE_LAM, False)
        return np.sqrt(found.total_weight) * np.sqrt(stiffest.diagnostics.rss) * scaled.unit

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
