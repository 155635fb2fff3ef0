"""What a model returns. The kernels fill these arrays, which they find by name.

Every array's first axis is the batch's columns. An array "by series" is (columns, groups), and one
"by row" is (columns, rows). What a method does not have is None.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trendaccessor._core.batch import Batch
from trendaccessor._core.tree import is_lazy
from trendaccessor._core.types import Floats, Indices, Mask, Reals, Signs
from trendaccessor._kernels.core import Status

Statuses = NDArray[np.int8]  # members of Status; of two, the greater is the worse


@dataclass(slots=True)
class Diagnostics:
    """Each is by series. `Fit` documents those that it shows."""

    lam: Floats
    gap: Floats
    rss: Floats  # the weighted sum of squared residuals
    n_observed: Floats  # the rows that have weight
    objective: Floats | None
    dof: Floats | None
    iterations: Indices
    n_knots: Indices | None
    status: Statuses
    lam1: Floats | None = None
    lam2: Floats | None = None
    delta: Floats | None = None
    at_edge: Signs | None = None

    @classmethod
    def blank(cls, shape: tuple[int, int], lam: Reals) -> "Diagnostics":
        """For a kernel to fill. It reads each series' lam from here."""
        reals, counts = np.empty((6, *shape)), np.zeros((2, *shape), np.intp)
        reals[0] = lam
        own, gap, rss, n_observed, objective, dof = reals
        status = np.zeros(shape, np.int8)
        return cls(own, gap, rss, n_observed, objective, dof, counts[0], counts[1], status)

    @property
    def converged(self) -> Mask:
        return self.status == Status.CONVERGED.value


@dataclass(slots=True)
class Knots:
    signs: Signs  # by row: the sign of the change at a knot (1 for a common knot), else 0
    changes: Floats | None = None  # by row; None where the trend's own differences give them


@dataclass(slots=True)
class Components:
    """What was fitted beside the trend, by row."""

    seasons: tuple[Floats, ...] = ()
    spikes: Floats | None = None
    shifts: Floats | None = None
    regression: Floats | None = None
    coefficients: Floats | None = None  # (columns, groups, coefficients)
    doubts: Signs | None = None  # (columns, groups, seasons): what the data leave open
    optional: bool = False  # whether each series got only the seasons that it shows
    period_names: tuple[Hashable, ...] = ()
    coefficient_names: tuple[Hashable, ...] = ()
    multiplicative: bool = False
    exposure: Floats | None = None

    @property
    def seasonal(self) -> Floats | None:
        if self.seasons and self.multiplicative:
            return math.prod(self.seasons[1:], start=self.seasons[0] + 0.0)
        return sum(self.seasons[1:], self.seasons[0] + 0.0) if self.seasons else None

    def additive(self) -> dict[str, Floats]:
        """Those that add to the trend, by their public names."""
        names = "seasonal", "spikes", "shifts", "regression", "exposure"
        return {name: part for name in names if (part := getattr(self, name)) is not None}


def fitted_seasons(all_parts: Sequence[Components]) -> dict[int, Hashable]:
    """The periods by their numbers, less any optional one that no series is known to have."""
    first = all_parts[0]

    def is_used(season: Floats) -> bool:
        return (
            not first.optional
            or is_lazy(season)
            or bool((np.abs(season - first.multiplicative) > 0).any())
        )

    periods = enumerate(first.period_names)
    return {k: name for k, name in periods if any(is_used(p.seasons[k]) for p in all_parts)}


@dataclass(slots=True)
class Selection:
    """The search by a criterion that chose lam."""

    criterion: str
    lams: Floats  # (columns, groups, trials)
    scores: Floats  # the same shape; infinite where the criterion could not judge the fit
    doubts: Signs | None = None  # by series: why the choice may be wrong


@dataclass(slots=True)
class BreakDetail:
    """The segments of `breaks` or `linear`. Under a logarithm, all of it is in logarithms.

    An array "by segment" is (columns, places). Each group has places for the most segments that it
    could need, and a series fills the first of them.
    """

    # By segment.
    starts: Indices  # its first row
    earlier: Indices  # the rows from the start of the interval of its break's date to that row
    later: Indices  # and from that row to the interval's end
    jumps: Floats  # at its break
    slopes: Floats
    slope_errors: Floats  # NaN where the slope is not estimated
    least_errors: Floats  # The trend's error at t is hypot(least error, slope error (t - pivot)).
    pivots: Floats
    # By series.
    first_segment: Indices  # its place
    last_row: Indices
    kind: Signs  # -1 with no data
    times: Indices  # those that have weight
    rho: Floats
    t_dof: Floats  # the degrees of freedom of Student's t, for the intervals
    slope_error: Floats  # that of the mean slope

    @classmethod
    def blank(cls, batch: Batch, most: Indices) -> "BreakDetail":
        """With room for each group's `most` segments."""
        shape = len(batch.values), int(most.sum())
        starts, earlier, later = np.zeros((3, *shape), np.intp)
        jumps, slopes, slope_errors, least_errors, pivots = np.zeros((5, *shape))
        by_segment = starts, earlier, later, jumps, slopes, slope_errors, least_errors, pivots
        first, last_row, times = np.zeros((3, *batch.shape), np.intp)
        first[:] = np.cumsum(most) - most
        kind = np.full(batch.shape, -1, np.int8)
        return cls(*by_segment, first, last_row, kind, times, *np.full((3, *batch.shape), np.nan))


@dataclass(slots=True)
class Result:
    trend: Floats  # by row
    diagnostics: Diagnostics
    knots: Knots | None = None
    components: Components | None = None
    selection: Selection | None = None
    creases: Floats | None = None  # by row: the size of a surface's change of slope
    width: int = 1  # that of the batch
    breaks: BreakDetail | None = None
    log_trend: Floats | None = None  # if the components multiply: the trend as it was fitted

    @classmethod
    def blank(cls, batch: Batch, lam: Reals) -> "Result":
        """For a kernel to fill. The trend keeps the memory layout of the values."""
        diagnostics = Diagnostics.blank(batch.shape, lam)
        return cls(np.empty_like(batch.values), diagnostics, width=batch.width)

    @property
    def multiplicative(self) -> bool:
        """Whether the components multiply the trend, or add to it."""
        return self.log_trend is not None

    def each_problem(self, by_series: np.ndarray | None) -> np.ndarray:
        """One flat value for each problem, where its series repeat it."""
        assert by_series is not None
        columns = by_series.reshape(math.prod(by_series.shape[:-1]), by_series.shape[-1])
        return columns[:: self.width].ravel()

    def additive(self) -> dict[str, Floats]:
        return {} if self.components is None else self.components.additive()

    def fitted(self) -> Floats:
        """The trend with every other component."""
        if self.multiplicative:
            return math.prod(self.additive().values(), start=self.trend)
        return sum(self.additive().values(), self.trend)

    def residual(self, values: np.ndarray, fitted: Floats) -> Floats:
        """What the values hold beyond the fit, with their rows in any one order."""
        if not self.multiplicative:
            return values - fitted
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(values == fitted, 1, values / fitted)

    @property
    def fitted_trend(self) -> Floats:
        """The trend on the scale on which it was fitted, where its pieces are polynomials."""
        return self.trend if self.log_trend is None else self.log_trend

    def on_fitted_scale(self, part: Floats) -> Floats:
        return np.log(np.maximum(part, 1e-300)) if self.multiplicative else part

    def in_data_units(self, fitted: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(fitted) if self.multiplicative else fitted

    def parts(self) -> list[Floats]:
        parts = self.components or Components()
        every = *parts.seasons, parts.spikes, parts.shifts, parts.regression
        return [part for part in every if part is not None]

    def blank_outside_trend(self) -> None:
        for part in self.parts():
            part[np.isnan(self.trend)] = np.nan


@dataclass(slots=True)
class Trials:
    """Measures of the fits at many lam, each (columns, groups, lams)."""

    dof: Floats
    n_knots: Floats
    rss: Floats
    objective: Floats
    n_observed: Floats
    log_det: Floats  # the part of the restricted likelihood that does not depend on the values
    gap: Floats
    trends: Floats | None = None  # (columns, lams, rows), if they were asked for

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Trials":
        return cls(*np.zeros((7, *shape)))


@dataclass(slots=True)
class Risks:
    """What the fits at many lam would cost on fresh noise, each (columns, groups, lams).

    The error is `misfit` plus twice `dof` times `cost`. The residuals r are from the noise model's
    target, and are multiplied by the roots of the weights.
    """

    misfit: Floats  # the loss, or NaN where there is no fit
    dof: Floats
    n_knots: Floats
    cost: Floats  # of one degree of freedom
    squares: Floats  # the sum of r^2
    lagged: Floats  # the sum of each r times the one before
    swing: Floats  # the least such sum at a longer lag; only for a lone lam, else 0

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Risks":
        return cls(np.full(shape, np.nan), *np.zeros((6, *shape)))
