"""Piecewise planar trends on a grid: section 7.6 of Kim, Koh, Boyd and Gorinevsky (2009)."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch, Floats, Indices
from trendaccessor._models.base import Solving, Survey, Tunable
from trendaccessor._models.bundles import (
    HELD,
    BundleModel,
    bundle_outputs,
    extremes,
    pool,
    run_bundles,
    total,
    weights_of,
    width_of,
)

_DEFAULT_TOL = 1e-5
_TRIAL_TOL = 1e-2
_MAX_STEPS = 200
_PROBES, _NUDGE = 4, 0.1  # the refits that estimate dof, and how far they move the data, in noises
_FACTOR_BUDGET = 200  # doubles a cell; the part of the Cholesky factor past it is recomputed


@dataclass(frozen=True, slots=True)
class Geometry:
    """A grid's first axis runs across a bundle's columns, and its second along the rows."""

    lines: Indices  # the columns, in ascending order of position
    positions: Floats
    periods: Floats  # of the first axis, then of the second for each group; 0 does not wrap


class Spatial(BundleModel):
    name = "spatial"
    order, degree, n_folds = 2, 1, 4
    noisy_dof = True

    def __init__(
        self, geometry: Geometry, stencil: Any, edges: Any, fill: Any, tol: Any, max_iter: Any
    ) -> None:
        if _checks.whole("stencil", stencil) not in (5, 9):
            raise ValueError(f"stencil must be 5, or 9 to add the mixed difference, not {stencil}")
        self.geometry, self.mixed, self.budget = geometry, stencil == 9, _FACTOR_BUDGET
        self.edges, self.fill = _checks.flag("edges", edges), _checks.flag("fill", fill)
        self.tol, self.max_iter = Solving(tol=tol, max_iter=max_iter).limits(
            _DEFAULT_TOL, _MAX_STEPS
        )

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        out = bundle_outputs(batch, lam)
        if detail:
            out["bend"] = np.full_like(batch.values, np.nan)
        job = _kernels.SpatialJob(
            batch,
            out,
            width=width_of(batch),
            lines=self.geometry.lines,
            line_positions=self.geometry.positions,
            periods=self.geometry.periods,
            mixed=self.mixed,
            edges=self.edges,
            fill=self.fill,
            tol=self.tol,
            max_iter=self.max_iter,
            budget=self.budget,
        )
        run_bundles(batch, job, out, self.tol)
        del out["dof"], out["n_knots"], out["squares"]
        return out

    def magnitude(self, batch: Batch) -> Floats:
        return pool(batch, super().magnitude(batch), np.fmax)

    def measure(self, batch: Batch, lam: Any) -> Arrays:
        """The "squares" of the residual, and "dof", the sum over cells of d trend / d value.

        That sum is the mean of b . (x(y + e b) - x(y)) / e over random signs b. Every lam gets
        the same signs, so that the error hardly moves a criterion's minimum.
        """
        tight, batch = copy(self), replace(batch, progress=False)
        tight.tol, tight.max_iter = min(self.tol, _DEFAULT_TOL), max(self.max_iter, _MAX_STEPS)
        weights, found = weights_of(batch), self.survey(batch, None)
        seen, trend = weights > 0, tight.solve(batch, lam, False)["trend"]
        nudge = np.maximum(_NUDGE * found.roughness, 1e-9 * self.magnitude(batch))
        nudge = batch.by_row(np.where(nudge > 0, nudge, 1e-100))
        dof = np.zeros(batch.shape)
        for probe in range(_PROBES):
            signs = self._signs(batch, probe)
            moved = tight.solve(replace(batch, values=batch.values + nudge * signs), lam, False)
            dof += total(batch, np.where(seen, signs * (moved["trend"] - trend) / nudge, 0))
        with np.errstate(over="ignore"):
            squares = total(batch, weights * np.where(seen, batch.values - trend, 0) ** 2)
        return {"dof": np.clip(dof / _PROBES, 0, found.points), "squares": squares}

    def _places(self, batch: Batch) -> tuple[Indices, Indices]:
        """Each cell's place in its own grid, along both axes."""
        across = np.tile(np.argsort(self.geometry.lines), len(batch.values) // width_of(batch))
        starts = np.repeat(batch.offsets[:-1], np.diff(batch.offsets))
        return across[:, None], np.arange(len(starts)) - starts

    def _signs(self, batch: Batch, seed: int) -> Floats:
        """They depend on a cell's place only, so that each grid is as if alone."""
        across, along = self._places(batch)
        draws = np.random.default_rng(seed).random((along.max(initial=0) + 1, width_of(batch)))
        return np.where(draws[along, across] < 0.5, -1.0, 1.0)

    def stand_in(self, batch: Batch) -> tuple[Tunable, Batch]:
        loose = copy(self)
        loose.tol, loose.fill = max(self.tol, _TRIAL_TOL), True
        return loose, batch

    def survey(self, batch: Batch, folds: Any) -> Survey:
        """Of the whole grid, alike along both axes. The span is the longer side, in cells."""
        weights, width = weights_of(batch), width_of(batch)
        if folds is not None:
            folds[:] = self._folds(batch)
        values = np.where(weights > 0, batch.values, np.nan)
        grids = values.reshape(len(values) // width, width, values.shape[1])[:, self.geometry.lines]
        across, along = (np.abs(np.diff(grids, 2, axis, np.nan, np.nan)) / 2 for axis in (1, 2))
        starts = batch.offsets[:-1][np.diff(batch.offsets) > 0]
        along[..., starts] = along[..., starts - 1] = np.nan
        bends = np.stack([across, along]).reshape(2, *values.shape)
        count = total(batch, np.isfinite(bends).sum(axis=0))
        return Survey(
            points=total(batch, np.sign(weights)),
            span=np.maximum(np.diff(batch.offsets), width) * np.ones(batch.shape),
            mass=total(batch, weights),
            roughness=total(batch, np.nansum(bends, axis=0)) / np.maximum(count, 1),
            hole=np.ones(batch.shape),
        )

    def _folds(self, batch: Batch) -> Any:
        """Each fold leaves out every other block of every other band, and scores its middle.

        The margin keeps correlated noise from passing for trend. A small grid has no room for it.
        """
        width, lengths = width_of(batch), np.diff(batch.offsets)
        across, along = self._places(batch)
        shorter = np.minimum(lengths, width)
        side = np.repeat(np.select([shorter >= 20, shorter >= 12], [8, 4], 1), lengths)
        (band, i), (block, j) = np.divmod(across, side), np.divmod(along, side)
        inner = (np.minimum(i, j) >= side // 4) & (np.maximum(i, j) < side - side // 4)
        return (1 + (inner << HELD)) << (band % 2 + 2 * (block % 2))

    def lam_range(self, batch: Batch, found: Survey) -> tuple[Floats, Floats]:
        """The top about flattens a bump as high as the data's range and as wide as the grid."""
        lowest, highest = extremes(batch)
        lowest, highest = pool(batch, lowest, np.fmin), pool(batch, highest, np.fmax)
        weight = found.mass / np.maximum(found.points, 1)
        top = weight * np.nan_to_num(highest - lowest) * found.span**2 / 32
        return np.maximum(0.5 * weight * found.roughness, 1e-8 * top), top
