"""What every method gives the layers above it, and the protocols that only some methods meet."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, Self, runtime_checkable

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result, Risks, Statuses, Trials
from trendaccessor._core.types import Floats, Indices, Reals, Signs
from trendaccessor._kernels import core, newton, tuning
from trendaccessor._models.losses import Loss, Poisson, Squared
from trendaccessor._models.statistics import Statistics, magnitudes, statistics_of

# A lam that allows no knot where one has a price. It is finite, so that a free knot stays free.
PROHIBITIVE_LAM = 1e300
WHOLE_PAST = 2**62  # a window that no series outgrows
_NEWTON_STEPS = 8  # as a rule


@dataclass(frozen=True, slots=True)
class Solving:
    """How to solve. None leaves a limit to the method."""

    solver: str = "auto"
    tol: float | None = None
    max_iter: int | None = None


@dataclass(frozen=True, slots=True)
class Pieces:
    """How the trend runs between and beyond its rows."""

    degree: int  # of its polynomial pieces
    natural_spline: bool = False  # it is instead the natural cubic spline through its rows


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC):
    """An objective and its solver, with the options checked. Dask pickles it for its workers."""

    name: str  # for messages
    order: int = 2
    loss: Loss = Squared()
    solving: Solving = Solving()
    window: int | None = None  # the rows of each one-sided fit; None is one two-sided fit
    window_starts: Indices | None = None  # by row, if the windows differ; `window` is the longest

    criteria: ClassVar[tuple[str, ...]] = ("cv", "gcv", "bic")
    default_tol: ClassVar[float] = 1e-8
    problems: ClassVar[str] = "series"  # what messages call them
    # Its kernel cannot converge on an infinite value, which spares the host a search for one.
    detects_infinity: ClassVar[bool] = False
    has_knots: ClassVar[bool] = False

    @property
    def tol(self) -> float:
        return self.solving.tol or self.default_tol

    @property
    def is_robust(self) -> bool:
        """Whether the size of an outlier has no effect on the fit."""
        return self.loss.is_robust

    @property
    def takes_newton_steps(self) -> bool:
        """Whether its kernel lacks the loss, and so fits the steps of Newton's method."""
        return isinstance(self.loss, Poisson)

    @property
    def needs_noise(self) -> bool:
        """Whether some setting is taken from the batch's noise."""
        return False

    @property
    def reads_calendar(self) -> bool:
        """Whether its noise model looks for daily, weekly and yearly cycles."""
        return True

    @property
    def default_max_iter(self) -> int | None:
        """None leaves it to the kernel, or it has no iterations."""
        return None

    @property
    def max_iter(self) -> int | None:
        return self.solving.max_iter or self.default_max_iter

    def for_search(self) -> Self:
        """A low `max_iter` caps the final fit only, as a search would be misled by rough trials."""
        given, default = self.solving.max_iter, self.default_max_iter
        if given is None or (default is not None and given >= default):
            return self
        return replace(self, solving=replace(self.solving, max_iter=None))

    @property
    def pieces(self) -> Pieces:
        return Pieces(self.order - 1)

    @abstractmethod
    def job(self, batch: Batch, out: Result, detail: bool) -> core.FitJob:
        """The kernel, bound to the data and to the arrays that it fills."""

    def _job_with_loss(self, batch: Batch, out: Result, detail: bool) -> core.FitJob:
        if not self.takes_newton_steps:
            return self.job(batch, out, detail)
        solving = replace(self.solving, max_iter=None)  # which counts the Newton steps
        inner = replace(self, loss=Squared(), solving=solving, window=None, window_starts=None)
        job, poisson = inner.job(batch, out, detail), isinstance(self.loss, Poisson)
        return newton.NewtonJob(batch, out, self, job, *self.thresholds(batch), poisson=poisson)

    def thresholds(self, batch: Batch) -> tuple[Floats, Floats]:
        """By series, for Newton steps: that of the loss, and the price of a spike or 0."""
        return np.full(batch.shape, np.inf), np.zeros(batch.shape)

    def effort(self, batch: Batch) -> float:
        """The kernel's cost a point, in plain l1 fits."""
        fits = _NEWTON_STEPS if self.takes_newton_steps else 1
        return fits * max(min(self.window or 1, batch.values.shape[1]), 1)

    def blank(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        """The arrays for the kernel to fill."""
        return Result.blank(batch, lam)

    def solve(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        """Fit every problem at its lam. With `detail`, the result has all that a Fit shows."""
        out = self.blank(batch, lam, detail)
        batch.run(self._job_with_loss(batch, out, detail), self.effort(batch))
        return out

    def trial_job(self, batch: Batch) -> core.FitJob:
        """The kernel, for a job that runs it at many lam."""
        return self._job_with_loss(batch, self.blank(batch, 0.0, False), True)

    def trials(self, batch: Batch, lams: Floats, keep: bool = False) -> Trials:
        """Fit at each of the (columns, groups, count) lams, which should descend.

        `keep` asks for the trends.
        """
        out, count = Trials.blank(lams.shape), lams.shape[-1]
        if keep:
            out.trends = np.empty((len(batch.values), count, batch.values.shape[1]))
        job = tuning.TrialsJob(batch, self.trial_job(batch), np.ascontiguousarray(lams), out)
        batch.run(job, self.effort(batch) * count)
        return out

    def risks(self, batch: Batch, lams: Floats) -> Risks:
        """As `trials`, but judge each fit against the batch's noise."""
        out, lams = Risks.blank(lams.shape), np.ascontiguousarray(lams)
        trials = replace(Trials.blank(lams.shape), n_knots=out.n_knots)
        job = tuning.RiskJob(
            batch, self.trial_job(batch), lams, trials, out, self, vars(calibration)
        )
        batch.run(job, self.effort(batch) * lams.shape[-1])
        return out

    def most_dof(self, batch: Batch) -> Floats:
        """A curve through most of the points is no trend. A staircase may be."""
        assert batch.noise is not None
        if self.has_knots and self.order == 1:
            return np.full(batch.shape, np.inf)
        places = batch.pool(np.fmax, batch.noise.places)
        return calibration.MOST_DOF + calibration.MOST_DOF_SHARE * places

    def linearised(self) -> Self:
        """The model of the values that the noise model gives to a search."""
        return replace(self, loss=Squared()) if isinstance(self.loss, Poisson) else self

    def for_prediction(self, batch: Batch) -> tuple["Model", Batch]:
        """What lam="cv" fits in place of this problem. It has about the same best lam."""
        return self, batch

    def least_lam(self, batch: Batch) -> Floats:
        """The least that lam="cv" may choose, from the batch's noise."""
        return np.zeros(batch.shape)

    def failure(self, status: Statuses) -> str:
        """The text of the ConvergenceWarning, when some of these problems missed the tolerance."""
        return (
            f"{self.name} missed its tolerance on {np.count_nonzero(status)} of {status.size} "
            f"{self.problems} and returns the best point reached; `.trend.fit` shows their "
            "`converged` and `gap`. Raise max_iter or tol, or narrow the range of the weights and "
            "time steps."
        )

    def statistics(self, batch: Batch) -> Statistics:
        return statistics_of(batch)

    @abstractmethod
    def lam_range(self, batch: Batch, found: Statistics) -> tuple[Floats, Floats]:
        """For each series, a lam that nearly keeps the data and one that leaves a polynomial."""

    def top(self, batch: Batch) -> Floats:
        """A lam beyond which the fit does not change."""
        return self.lam_range(batch, self.statistics(batch))[1]

    def range_at_step(self, batch: Batch, found: Statistics, step: Floats) -> tuple[Floats, Floats]:
        """As `lam_range`, but down to the detail of this step, which long gaps do not raise."""
        close = replace(found, span=np.minimum(found.span, step * found.points))
        low, high = self.lam_range(batch, found)
        return (self.lam_range(batch, close)[0] if (close.span < found.span).any() else low), high

    def magnitude(self, batch: Batch) -> Floats:
        """The size of each problem's largest value that has weight."""
        return batch.pool(np.fmax, magnitudes(batch))

    def lam_power(self) -> int | None:
        """The p for which c times the values and c^p times lam give c times the trend, if any."""
        return self.loss.power


@runtime_checkable
class HasInterval(Protocol):
    def standard_error(self, batch: Batch, lam: Reals) -> Floats:
        """That of the trend, by row."""


@runtime_checkable
class HasExtension(Protocol):
    def extension(self, batch: Batch, lam: Reals, signs: Signs) -> tuple[Floats, Floats]:
        """The least and the greatest next value that keep the knots, by series."""


@runtime_checkable
class EstimatesDof(Protocol):
    def estimate_dof(self, batch: Batch, lam: Reals) -> Floats:
        """A random estimate, for a method whose kernel cannot count its degrees of freedom."""
