"""Piecewise planar trends on a grid: section 7.6 of Kim, Koh, Boyd and Gorinevsky (2009)."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result, Trials
from trendaccessor._core.types import Floats, Indices, Reals
from trendaccessor._kernels import core, spatial
from trendaccessor._models.base import Model
from trendaccessor._models.coupled import EFFORT, extremes
from trendaccessor._models.statistics import Folds, Statistics

_TRIAL_TOL = 1e-2
_PROBES, _NUDGE = 4, 0.1  # the refits that estimate dof, and how far they move the data, in noises
_KEPT_ENTRIES = 200  # of the Cholesky factor, for each cell; the part past them is recomputed


@dataclass(frozen=True, slots=True)
class Geometry:
    """A grid's first axis runs across a problem's columns, and its second along the rows."""

    lines: Indices  # the columns, in ascending order of position
    positions: Floats
    period_across: float  # 0 does not wrap
    periods_along: Floats  # one for each group


@dataclass(frozen=True, eq=False, kw_only=True)
class Spatial(Model):
    name: str = "spatial"
    geometry: Geometry
    mixed: bool  # whether the norm takes in the mixed difference
    edges: bool
    fill: bool

    default_tol = 1e-5
    problems = "grids"

    @property
    def default_max_iter(self) -> int:
        return 200

    def effort(self, batch: Batch) -> float:
        return EFFORT

    def blank(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = Result.blank(batch, lam)
        out.creases = np.full_like(batch.values, np.nan) if detail else None
        return out

    def job(self, batch: Batch, out: Result, detail: bool) -> core.FitJob:
        return spatial.SpatialJob(batch, out, self, kept_entries=_KEPT_ENTRIES)

    def solve(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = super().solve(batch, lam, detail)
        out.diagnostics.dof = out.diagnostics.n_knots = None
        return out

    def trials(
        self, batch: Batch, lams: Floats, folds: Folds | None = None, keep: bool = False
    ) -> Trials:
        if folds is not None:
            return super().trials(batch, lams, folds, keep)
        out = Trials.blank(lams.shape)
        out.n_observed[:] = batch.total(np.sign(batch.observed_weights()))[..., None]
        for k in range(lams.shape[-1]):
            out.dof[..., k], out.rss[..., k] = self._dof_and_rss(batch, lams[..., k])
        return out

    def estimate_dof(self, batch: Batch, lam: Reals) -> Floats:
        return self._dof_and_rss(batch, lam)[0]

    def _dof_and_rss(self, batch: Batch, lam: Reals) -> tuple[Floats, Floats]:
        """The degrees of freedom are the sum over cells of d trend / d value.

        That sum is the mean of b . (x(y + e b) - x(y)) / e over random signs b. Every lam gets
        the same signs, so that the error hardly moves a criterion's minimum.
        """
        solving = replace(self.for_search().solving, tol=min(self.tol, self.default_tol))
        tight = replace(self, solving=solving)
        batch, weights, found = batch.quiet(), batch.observed_weights(), self.statistics(batch)
        seen, trend = weights > 0, tight.solve(batch, lam, False).trend
        nudge = np.maximum(_NUDGE * found.roughness, 1e-9 * self.magnitude(batch))
        nudge = batch.by_row(np.where(nudge > 0, nudge, 1e-100))
        dof = np.zeros(batch.shape)
        for probe in range(_PROBES):
            signs = self._signs(batch, probe)
            moved = tight.solve(replace(batch, values=batch.values + nudge * signs), lam, False)
            dof += batch.total(np.where(seen, signs * (moved.trend - trend) / nudge, 0))
        with np.errstate(over="ignore"):
            rss = batch.total(weights * np.where(seen, batch.values - trend, 0) ** 2)
        return np.clip(dof / _PROBES, 0, found.points), rss

    def _places(self, batch: Batch) -> tuple[Indices, Indices]:
        """Each cell's place in its own grid, along both axes."""
        across = np.tile(np.argsort(self.geometry.lines), len(batch.values) // batch.width)
        starts = np.repeat(batch.offsets[:-1], np.diff(batch.offsets))
        return across[:, None], np.arange(len(starts)) - starts

    def _signs(self, batch: Batch, seed: int) -> Floats:
        """They depend on a cell's place only, so that each grid is as if alone."""
        across, along = self._places(batch)
        draws = np.random.default_rng(seed).random((along.max(initial=0) + 1, batch.width))
        return np.where(draws[along, across] < 0.5, -1.0, 1.0)

    def surrogate(self, batch: Batch) -> tuple[Model, Batch]:
        loose = replace(self.solving, tol=max(self.tol, _TRIAL_TOL))
        return replace(self, solving=loose, fill=True), batch

    def statistics(self, batch: Batch) -> Statistics:
        """Of the whole grid, alike along both axes. The span is the longer side, in cells."""
        weights, width = batch.observed_weights(), batch.width
        values = np.where(weights > 0, batch.values, np.nan)
        grids = values.reshape(len(values) // width, width, values.shape[1])[:, self.geometry.lines]
        across, along = (np.abs(np.diff(grids, 2, axis, np.nan, np.nan)) / 2 for axis in (1, 2))
        starts = batch.offsets[:-1][np.diff(batch.offsets) > 0]
        along[..., starts] = along[..., starts - 1] = np.nan
        bends = np.stack([across, along]).reshape(2, *values.shape)
        count = batch.total(np.isfinite(bends).sum(axis=0))
        return Statistics(
            points=batch.total(np.sign(weights)),
            span=np.maximum(np.diff(batch.offsets), width) * np.ones(batch.shape),
            total_weight=batch.total(weights),
            roughness=batch.total(np.nansum(bends, axis=0)) / np.maximum(count, 1),
        )

    def folds(self, batch: Batch) -> Folds:
        """Each fold leaves out every other block of every other band, and scores its middle.

        The margin keeps correlated noise from passing for trend. A small grid has no room for it.
        """
        lengths, (across, along) = np.diff(batch.offsets), self._places(batch)
        shorter = np.minimum(lengths, batch.width)
        side = np.repeat(np.select([shorter >= 20, shorter >= 12], [8, 4], 1), lengths)
        (band, i), (block, j) = np.divmod(across, side), np.divmod(along, side)
        inner = (np.minimum(i, j) >= side // 4) & (np.maximum(i, j) < side - side // 4)
        left_out = (1 << (band % 2 + 2 * (block % 2))).astype(np.uint8)
        return Folds(4, left_out, left_out * inner, np.ones(batch.shape), np.ones(batch.shape))

    def lam_range(self, batch: Batch, found: Statistics) -> tuple[Floats, Floats]:
        """The top about flattens a bump as high as the data's range and as wide as the grid."""
        lowest, highest = extremes(batch)
        lowest, highest = batch.pool(np.fmin, lowest), batch.pool(np.fmax, highest)
        weight = found.total_weight / np.maximum(found.points, 1)
        top = weight * np.nan_to_num(highest - lowest) * found.span**2 / 32
        return np.maximum(0.5 * weight * found.roughness, 1e-8 * top), top
