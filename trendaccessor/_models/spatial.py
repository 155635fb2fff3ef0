"""Piecewise planar trends on a grid: section 7.6 of Kim, Koh, Boyd and Gorinevsky (2009)."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch, group_starts
from trendaccessor._core.blas import serial_blas
from trendaccessor._core.result import Result, Risks, Trials
from trendaccessor._core.types import Floats, Indices, Reals
from trendaccessor._kernels import core, spatial
from trendaccessor._models.base import Model
from trendaccessor._models.coupled import EFFORT, extremes
from trendaccessor._models.statistics import Statistics

_TRIAL_TOL = 1e-3
_PROBES, _NUDGE = 4, 0.1  # the refits that estimate dof, and how far they move the data, in noises
_KEPT_ENTRIES = 200  # of the Cholesky factor, for each cell; the part past them is recomputed


@dataclass(frozen=True, slots=True)
class Geometry:
    """A grid's first axis runs across a problem's columns, and its second along the rows."""

    lines: Indices  # the columns, in ascending order of position
    positions: Floats
    period_across: float  # 0 does not wrap
    periods_along: Floats  # one for each group


@dataclass(frozen=True, slots=True)
class Probes:
    """Small changes p of the data, and what the kernel finds that they do to the trend x."""

    values: Floats  # (probes, columns, rows)
    responses: Floats  # (probes, series): sum w p dx, at the first series of each grid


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
    def reads_calendar(self) -> bool:
        return False

    @property
    def default_max_iter(self) -> int:
        return 200

    def effort(self, batch: Batch) -> float:
        return EFFORT

    def blank(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = Result.blank(batch, lam)
        out.creases = np.full_like(batch.values, np.nan) if detail else None
        return out

    def job(
        self, batch: Batch, out: Result, detail: bool, probes: Probes | None = None
    ) -> core.FitJob:
        return spatial.SpatialJob(batch, out, self, kept_entries=_KEPT_ENTRIES, probes=probes)

    def solve(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        with serial_blas():
            out = super().solve(batch, lam, detail)
        out.diagnostics.dof = out.diagnostics.n_knots = None
        return out

    def trials(self, batch: Batch, lams: Floats, keep: bool = False) -> Trials:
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
        starts = group_starts(batch.offsets)
        return across[:, None], np.arange(len(starts)) - starts

    def _signs(self, batch: Batch, seed: int) -> Floats:
        """They depend on a cell's place only, so that each grid is as if alone."""
        across, along = self._places(batch)
        draws = np.random.default_rng(seed).random((along.max(initial=0) + 1, batch.width))
        return np.where(draws[along, across] < 0.5, -1.0, 1.0)

    def for_prediction(self, batch: Batch) -> tuple[Model, Batch]:
        return replace(self, solving=replace(self.solving, tol=max(self.tol, _TRIAL_TOL))), batch

    def risks(self, batch: Batch, lams: Floats) -> Risks:
        """The covariance of the fit with the data is measured by its response to more noise."""
        out, weights, noise = Risks.blank(lams.shape), batch.observed_weights(), batch.noise
        assert noise is not None and noise.memory_across is not None
        cells = batch.width * np.diff(batch.offsets)
        sizes = noise.spread / np.sqrt(np.where(weights > 0, weights, np.inf))
        draws = np.array([sizes * self._like_noise(batch, seed) for seed in range(_PROBES)])
        draws = np.ascontiguousarray(np.nan_to_num(draws))
        neighbours, covariance = np.ones(batch.values.shape[1]), np.zeros(lams.shape)
        neighbours[batch.offsets[:-1][cells > 0]] = 0
        for k in range(lams.shape[-1]):
            fit = self.blank(batch, lams[..., k], False)
            probes = Probes(draws, np.zeros((_PROBES, cells.size * len(weights))))
            with serial_blas():
                batch.run(self.job(batch, fit, False, probes), self.effort(batch))
            mean = probes.responses.mean(axis=0).reshape(batch.shape)
            covariance[..., k] = batch.pool(np.add, mean)
            r = np.sqrt(weights) * np.where(weights > 0, batch.values - fit.trend, 0)
            out.squares[..., k] = batch.reduce_rows(np.add, r * r, 0)
            out.lagged[..., k] = batch.reduce_rows(np.add, r * np.roll(r, 1, 1) * neighbours, 0)
            out.misfit[..., k] = batch.pool(np.add, out.squares[..., k])
        variance = batch.total(noise.spread**2) / np.maximum(batch.total(np.sign(weights)), 1)
        each = (variance * noise.memory * noise.memory_across)[..., None]
        with np.errstate(all="ignore"):
            out.dof = np.fmax(covariance / each, 1)
        out.cost = covariance / out.dof
        return out

    def _like_noise(self, batch: Batch, seed: int) -> Floats:
        """Random values of variance 1, with the memory of the batch's noise along each axis.

        They do not depend on the other grids, or on which axis is the first.
        """
        from scipy.signal import lfilter

        noise, field = batch.noise, np.zeros(batch.values.shape)
        assert noise is not None and noise.memory_across is not None
        for number, group in np.ndindex(len(field) // batch.width, batch.shape[1]):
            first, (start, stop) = number * batch.width, batch.offsets[group : group + 2]
            memories = noise.memory_across[first, group], noise.memory[first, group]
            axes = list(zip((batch.width, stop - start), memories, strict=True))
            grid = np.random.default_rng(seed).choice([-1.0, 1.0], [n for n, _ in sorted(axes)])
            for axis, (_, memory) in enumerate(sorted(axes) if grid.size else ()):
                rho = (memory - 1) / (memory + 1)
                gain = np.sqrt(1 - rho**2)
                stationary = (1 - gain) * grid.take([0], axis)
                grid = lfilter([gain], [1, -rho], grid, axis, stationary)[0]
            field[first + self.geometry.lines, start:stop] = grid if axes[0] <= axes[1] else grid.T
        return field

    def lines_across(self, batch: Batch) -> Batch:
        """A series for each line of each grid along its first axis."""

        def turned(array: Floats) -> Floats:
            grids = array.reshape(len(array) // batch.width, batch.width, array.shape[1])
            return grids[:, self.geometry.lines].swapaxes(1, 2).reshape(-1, batch.width)

        weights = None if batch.weights is None else turned(batch.weights)
        offsets, positions = np.array([0, batch.width], np.intp), self.geometry.positions
        return Batch(turned(batch.values), offsets, positions, weights, execution=batch.execution)

    def from_lines_across(self, batch: Batch, array: Floats) -> Floats:
        """An array like the values, from one like those of `lines_across`."""
        columns, rows = batch.values.shape
        grids = array.reshape(columns // batch.width, rows, batch.width).swapaxes(1, 2)
        return grids[:, np.argsort(self.geometry.lines)].reshape(columns, rows)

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

    def lam_range(self, batch: Batch, found: Statistics) -> tuple[Floats, Floats]:
        """The top about flattens a bump as high as the data's range and as wide as the grid."""
        lowest, highest = extremes(batch)
        lowest, highest = batch.pool(np.fmin, lowest), batch.pool(np.fmax, highest)
        weight = found.total_weight / np.maximum(found.points, 1)
        top = weight * np.nan_to_num(highest - lowest) * found.span**2 / 32
        return np.maximum(0.5 * weight * found.roughness, 1e-8 * top), top
