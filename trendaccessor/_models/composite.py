"""The models that the engine solves: robust losses, constraints, several penalties, components."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.base import Model, Solving, Survey, Tunable, least_factor
from trendaccessor._models.components import AUTO, Components
from trendaccessor._models.l1 import L1, KnotSet, TautString
from trendaccessor._models.scale import in_range
from trendaccessor._models.shape import Shape

SOLVERS = {"auto": 0, "interior-point": 0, "admm": 1, "taut-admm": 2, "fused-admm": 3}
# RobustTrend's defaults, in noise scales. A jump stays sharp while lam2 is under half of delta.
LAM1, LAM2 = 2.0, 0.5


class Composite(L1):
    solvers = tuple(SOLVERS)
    default_lam1 = 0.0

    def __init__(
        self, name: str, order: int, solving: Solving, shape: Shape, parts: Components | None = None
    ) -> None:
        super().__init__(name, order, solving)
        self.shape, self.parts = shape, parts or Components()
        self.linear_loss = shape.delta == 0
        if SOLVERS[self.solver] > 1 and (name not in ("l1", "tv") or shape.constrained):
            raise ValueError(
                f"solver={self.solver!r} is for l1 and tv without constraints; use 'auto' or 'admm'"
            )

    def effort(self, batch: Batch) -> float:
        columns = self.parts.size
        return (
            (30 + columns + columns**3 / (100 * max(batch.values.shape[1], 1)))
            * super().effort(batch)
            * (20 if SOLVERS[self.solver] else 1)
        )

    def _periods(self, batch: Batch) -> Floats:
        shape = batch.shape[1], self.parts.periods.shape[1]
        return np.ascontiguousarray(np.broadcast_to(self.parts.periods, shape))

    def noise(self, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Each series' noise scale, the pull of that noise on the trend, and its points."""
        found, noise = self.survey(batch, None), np.empty(batch.shape)
        batch.run(_kernels.NoiseJob(batch, noise, self._periods(batch).max(axis=1, initial=0)))
        weight = np.where(found.points > 0, found.mass / np.maximum(found.points, 1), 1)
        # A loss of constant slope pulls alike whatever the units of the data.
        pull = noise if self.shape.delta != 0 else math.sqrt(math.prod(self.shape.slopes))
        return noise, weight * pull, found.points

    def settings(self, batch: Batch) -> Floats:
        """Each series' lam1, delta, spikes and shifts, with the defaults filled in."""
        out = np.empty((*batch.shape, 4))
        out[..., 0] = self.default_lam1 if batch.lam1 is None else batch.lam1
        out[..., 1:] = self.shape.delta, self.parts.spikes, self.parts.shifts
        if np.isnan(out).any():
            noise, force, points = self.noise(batch)
            # Sums of noise grow with the root of their length, and must not pass for shifts.
            shifts = force * np.maximum(4, 0.75 * np.sqrt(points))
            defaults = np.stack([LAM1 * force, 1.345 * noise, 3 * force, shifts], axis=-1)
            out = np.where(np.isnan(out), defaults, out)
        return out

    def outputs(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        out, parts = super().outputs(batch, lam, detail), self.parts
        wanted = {
            "spikes": parts.spikes != 0,
            "shifts": parts.shifts != 0,
            "regression": bool(parts.coefficient_names),
            "change": self.has_knots and (self.order > 2 or batch.factors is not None),
        } | {f"season_{i}": True for i in range(len(parts.period_names))}
        out |= {name: np.zeros_like(batch.values) for name, on in wanted.items() if on and detail}
        if detail and parts.coefficient_names:
            shape = math.prod(batch.shape), len(parts.coefficient_names)
            out["coefficients"] = np.full(shape, np.nan)
        out["settings"] = self.settings(batch)
        return out

    def job(self, batch: Batch, out: Arrays, detail: bool) -> _kernels.FitJob:
        shape, parts = self.shape, self.parts
        names = ["spikes", "shifts", "regression", "change"]
        names += [f"season_{i}" for i in range(len(parts.period_names))]
        options = {
            "order": self.order,
            "loss": {"delta": 0, "above": shape.slopes[0], "below": shape.slopes[1]},
            "drift": parts.drift,
            "split": SOLVERS[self.solver] > 1,
            **dict.fromkeys(("lam", "lam1", "spikes", "shifts"), 0),  # set for each series
        }
        options["lowest"], options["highest"] = shape.bounds
        options["least_slope"], options["greatest_slope"] = shape.slope_bounds
        options["season_l1"], options["season_l2"], options["season_smooth"] = (
            parts.season_penalties
        )
        return _kernels.EngineJob(
            batch,
            out,
            options=options,
            settings=out["settings"].reshape(-1, 4),
            periods=self._periods(batch),
            parts=[out.get(name) for name in names],
            harmonics=parts.harmonics,
            lags=parts.lags,
            solver=SOLVERS[self.solver],
            tol=self.tol,
            max_iter=self.max_iter,
            window=self.window,
        )

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        out = super().solve(batch, lam, detail)
        if (out["gap"] < 0).any():
            raise ValueError(
                f"the constraints are infeasible: over the span of the data, slope_bounds="
                f"{self.shape.slope_bounds} carries the trend out of bounds={self.shape.bounds}; "
                "widen one of them"
            )
        settings = out.pop("settings")
        if batch.lam1 is not None or self.default_lam1:
            out["lam1"] = settings[..., 0]
        if self.shape.loss == "huber":
            out["delta"] = settings[..., 1]
        if "coefficients" in out:
            width = batch.shape[1] * len(self.parts.coefficient_names)
            out["coefficients"] = out["coefficients"].reshape(len(batch.values), width)
        for name, part in out.items():
            if name in ("spikes", "shifts", "regression") or name.startswith("season_"):
                part[np.isnan(out["trend"])] = np.nan
        if "season_0" in out:
            out["seasonal"] = sum(out[f"season_{i}"] for i in range(len(self.parts.period_names)))
        return out

    def failure(self, converged: Any) -> str | None:
        text = super().failure(converged)
        if text and self.shape.constrained and self.parts.coefficient_names:
            text += (
                " Under a constraint, this also comes of regressors that repeat the trend, such "
                "as a constant, time or a full set of dummies: drop one of them."
            )
        return text

    def stand_in(self, batch: Batch) -> tuple[Tunable, Batch]:
        """Seasons hardly depend on lam, and cost the most: fit them once, and take them out."""
        parts = self.parts
        if not parts.period_names or parts.coefficient_names:
            return self, batch
        low, high = self.lam_range(batch, self.survey(batch, None))
        seasonal = self.solve(batch, np.sqrt(low) * np.sqrt(high), True)["seasonal"]
        rest: L1 = Composite(
            self.name, self.order, self.solving, self.shape, parts.without_seasons()
        )
        if parts.spikes == parts.shifts == 0 and batch.lam1 is None:
            rest = fastest_l1("l1", self.order, self.solving, self.shape, False)
        return rest, replace(batch, values=batch.values - seasonal)

    def extension(self, batch: Batch, lam: Any, is_knot: Any) -> Arrays:
        if not self.shape.plain or self.name not in ("l1", "tv"):
            return Model.extension(self, batch, lam, is_knot)
        return super().extension(batch, lam, is_knot)

    def lam_power(self, batch: Batch) -> int | None:
        """None with an option that is in the units of the data."""
        shape, parts = self.shape, self.parts
        sized = [*shape.bounds, *shape.slope_bounds, shape.delta]
        sized += [parts.drift, parts.spikes, parts.shifts, *parts.season_penalties]
        if batch.lam1 is not None or any(0 < abs(size) < math.inf for size in sized):
            return None
        return int(shape.delta != 0)

    def top(self, batch: Batch) -> Floats:
        """Constraints and robust losses can hold knots far beyond the squared loss's lam_max."""
        top = super().top(batch)
        if self.shape.plain or self.shape.delta == 0:
            return top
        found, scaled = self.survey(batch, None), in_range(self, batch)
        stiffest = self.solve(replace(scaled.batch, factors=None), 1e300, False)["squares"]
        pull = np.sqrt(found.mass) * np.sqrt(stiffest) * scaled.unit * found.span**self.degree
        return np.fmax(top, 4 * pull / least_factor(batch))

    def lam_range(self, batch: Batch, found: Survey) -> tuple[Floats, Floats]:
        low, high = super().lam_range(batch, found)
        if self.shape.plain and self.name != "decompose" and batch.factors is None:
            return low, high
        if self.shape.delta != 0:
            return low, 2 * high
        # A loss of slope one does not grow with the data.
        step = found.span / np.maximum(found.points, 1)
        weight = found.mass / np.maximum(found.points, 1) * min(self.shape.slopes)
        return 0.3 * weight * step**self.degree, found.mass * (found.span / 2) ** self.degree


class Robust(Composite):
    """RobustTrend (Wen et al. 2019). A lam of None takes its default."""

    default_lam1 = AUTO

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        if lam is None:
            _, force, points = self.noise(batch)
            lam = LAM2 * force * (points > 0)
        out = super().solve(batch, lam, detail)
        return out | {"lam2": out["lam"]}


def fastest_l1(name: str, order: int, solving: Solving, shape: Shape, factors: bool) -> L1:
    """The taut string or the active set where they apply and are allowed; else the engine."""
    own = {1: TautString, 2: None if factors else KnotSet}.get(order) if shape.plain else None
    solver = _checks.choice("solver", solving.solver, ("active-set", "taut-string", *SOLVERS))
    if own is not None and solver in own.solvers:
        return own(name, order, solving)
    if solver not in SOLVERS:
        use = "order 1" if solver == "taut-string" else "order 2 without penalty_weights"
        raise ValueError(
            f"solver={solver!r} is for {use}, with squared loss and no constraints; use 'auto'"
        )
    return Composite(name, order, solving, shape)
