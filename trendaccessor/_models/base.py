"""What every method gives the layers above it."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch, Floats

DEFAULT_TOL = 1e-8
MEASURES = ("held_loss", "dof", "n_knots", "squares", "objective", "count", "log_det", "gap")
NO_EXTENSION = (
    "extension_interval() is for two-sided l1 and tv with squared loss, and without constraints, "
    "penalty_weights, polish or reweight"
)
_REALS = ("lam", "objective", "gap", "dof", "squares", "count", "log_det")


class Solving(NamedTuple):
    """The options that say how to solve, as the caller gave them."""

    solver: Any = "auto"
    tol: Any = None
    max_iter: Any = None
    window: int = 0

    def limits(self, tol: float, max_iter: int) -> tuple[float, int]:
        """The checked tol and max_iter, given the method's defaults."""
        return (
            tol if self.tol is None else _checks.positive("tol", self.tol),
            max_iter if self.max_iter is None else _checks.whole("max_iter", self.max_iter),
        )


class Model(ABC):
    """A method with its options checked. It is pickled when dask sends it to a worker."""

    name: str
    degree: int  # of the polynomial pieces that carry the trend between and beyond its rows
    cubic = False  # the trend is instead the natural cubic spline through its rows
    parts: Any = None  # the Components of a decomposition
    window = 0  # rows in each one-sided fit; 0 is one two-sided fit
    notices_infinity = False  # a series with an infinite value fails to converge

    @abstractmethod
    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        """Fit every series; `lam` broadcasts to `batch.shape`.

        Returns "trend" and "converged", and with `detail` all else that a Fit shows.
        """

    def standard_error(self, batch: Batch, lam: Any) -> Arrays:
        """The standard error of the trend, as "error"."""
        raise TypeError("interval() is for two-sided hp, whittaker and spline without boost")

    def extension(self, batch: Batch, lam: Any, is_knot: Any) -> Arrays:
        """The least and greatest next value that keep the knots, as "lower" and "upper"."""
        raise TypeError(NO_EXTENSION)

    def remark(self, out: Arrays) -> str | None:
        """What else the call's warning should say about these results."""
        return None

    def failure(self, converged: Any) -> str | None:
        """The text of the ConvergenceWarning, if one is due."""
        missed = converged.size - np.count_nonzero(converged)
        if not missed:
            return None
        return (
            f"{self.name} missed its tolerance on {missed} of {converged.size} series and returns "
            "the best point reached; `.trend.fit` shows their `converged` and `gap`. Raise "
            "max_iter or tol, or narrow the range of the weights and time steps."
        )


class Survey(NamedTuple):
    """What the range of lam and the folds depend on, for each series."""

    points: Floats
    span: Floats
    mass: Floats  # the total weight
    roughness: Floats  # the mean distance of a point from the chord of its neighbours
    hole: Floats  # the points in a row that a fold leaves out


class Tunable(Model):
    """A method whose lam can be searched for."""

    order: int
    criteria: tuple[str, ...] = ("cv", "gcv", "bic")
    noisy_dof = False  # dof is a random estimate
    linear_loss = False  # so that the squared loss's lam_max is not even in its units
    staircase = False  # follows a slope by many small jumps, so that dof overstates its detail

    def survey(self, batch: Batch, folds: Any) -> Survey:
        """`folds`, unless None, is an int16 array like the values that gets the folds."""
        out = np.zeros((len(Survey._fields), *batch.shape))
        batch.run(_kernels.SurveyJob(batch, out.reshape(len(out), out[0].size), folds))
        return Survey(*out)

    def lam_max(self, batch: Batch) -> Floats:
        """The least lam that leaves a polynomial, where there is one."""
        return np.full(batch.shape, np.inf)

    @abstractmethod
    def lam_range(self, batch: Batch, found: Survey) -> tuple[Floats, Floats]:
        """For each series, a lam that nearly keeps the data and one that leaves a polynomial."""

    def stand_in(self, batch: Batch) -> tuple["Tunable", Batch]:
        """A cheaper problem with the same best lam, for cross-validation."""
        return self, batch

    def sizes(self, batch: Batch, changes: Any) -> Floats:
        """The norm that the penalty takes of the change at each row."""
        return np.abs(changes)

    def magnitude(self, batch: Batch) -> Floats:
        """The size of each series' largest value that has weight."""
        sizes = np.abs(batch.values)
        if batch.weights is not None:
            sizes *= batch.weights > 0
        return batch.reduce_rows(np.fmax, sizes, 0)

    def lam_power(self, batch: Batch) -> int | None:
        """The p for which c times the values and c^p times lam give c times the trend, if any."""
        return 1

    def top(self, batch: Batch) -> Floats:
        """A lam beyond which the fit does not change."""
        top = self.lam_range(batch, self.survey(batch, None))[1]
        return top if batch.factors is None else 4 * top / least_factor(batch)

    @abstractmethod
    def trials(self, batch: Batch, lams: Floats, folds: Any = None) -> Arrays:
        """The MEASURES at each of the (*batch.shape, K) lams, which should descend."""


class KernelModel(Tunable):
    """A method that a FitJob solves."""

    tol = DEFAULT_TOL
    has_knots = False

    @abstractmethod
    def job(self, batch: Batch, out: Arrays, detail: bool) -> _kernels.FitJob: ...

    def effort(self, batch: Batch) -> float:
        return max(min(self.window, batch.values.shape[1]), 1)

    def outputs(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        out = blank_outputs(batch, lam)
        if detail and self.has_knots:
            out["is_knot"] = np.zeros(batch.values.shape, np.int8)
        return out

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        out = self.outputs(batch, lam, detail)
        batch.run(self.job(batch, out, detail), self.effort(batch))
        out["converged"] = out["gap"] <= self.tol
        if not self.has_knots:
            del out["n_knots"]
        return out

    def trials(self, batch: Batch, lams: Floats, folds: Any = None, keep: bool = False) -> Arrays:
        """With `keep`, also "trends" and "is_knot" as (columns, K, rows)."""
        count = lams.shape[-1]
        measures = np.zeros((*lams.shape, len(MEASURES)))
        kept = {}
        if keep:
            shape = len(batch.values), count, batch.values.shape[1]
            kept = {"trends": np.empty(shape), "is_knot": np.zeros(shape, np.int8)}
        job = _kernels.TrialsJob(
            batch,
            self.job(batch, self.outputs(batch, 0, False), True),
            np.ascontiguousarray(lams).reshape(-1, count),
            folds,
            measures.reshape(-1, count, len(MEASURES)),
            kept.get("trends"),
            kept.get("is_knot"),
        )
        batch.run(job, self.effort(batch) * count * (1 if folds is None else 5))
        return dict(zip(MEASURES, np.moveaxis(measures, -1, 0), strict=True)) | kept


class Wrapper(Model):
    """A method built on repeated solves of another."""

    def __init__(self, inner: Model) -> None:
        self.inner, self.name = inner, inner.name
        self.degree, self.cubic, self.parts = inner.degree, inner.cubic, inner.parts

    def remark(self, out: Arrays) -> str | None:
        return self.inner.remark(out)

    def failure(self, converged: Any) -> str | None:
        return self.inner.failure(converged)


class LamFinder(Wrapper):
    """Finds each series' lam, and then is the method at that lam."""

    def __init__(self, inner: Tunable) -> None:
        super().__init__(inner)
        self.method = inner

    def standard_error(self, batch: Batch, lam: Any) -> Arrays:
        return self.inner.standard_error(batch, lam)

    def extension(self, batch: Batch, lam: Any, is_knot: Any) -> Arrays:
        return self.inner.extension(batch, lam, is_knot)


def least_factor(batch: Batch) -> Any:
    """Each series' smallest positive factor on the penalty, or 1 if that is less."""
    if batch.factors is None:
        return 1.0
    positive = np.where(batch.factors > 0, batch.factors, np.inf)
    return np.minimum(batch.reduce_rows(np.minimum, positive, np.inf), 1)


def blank_outputs(batch: Batch, lam: Any) -> Arrays:
    """The arrays that a kernel fills. The trend keeps the memory layout of the values."""
    reals, counts = np.empty((len(_REALS), *batch.shape)), np.zeros((2, *batch.shape), np.intp)
    reals[0] = lam
    out = dict(zip(_REALS, reals, strict=True))
    out.update(trend=np.empty_like(batch.values), iterations=counts[0], n_knots=counts[1])
    return out
