"""Many series as flat arrays: all that a model sees of the data."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from trendaccessor._core.execution import Execution, Job
from trendaccessor._core.noise import Noise
from trendaccessor._core.types import Floats, Indices, Mask


def aligned(array: np.ndarray) -> np.ndarray:
    """An array that dask.distributed has sent to a worker can start at any address."""
    return array if array.flags.aligned else array.copy()


class Link(Enum):
    """How the fit relates to the data."""

    IDENTITY = "identity"
    LOG = "log"  # The values are the logarithms of the data.
    COUNTS = "counts"  # The fit is the logarithm of the values' mean.


@dataclass(frozen=True, slots=True)
class Batch:
    """There is one series for each column and group of rows.

    A problem is what a kernel solves at once: the series of `width` consecutive columns over one
    group. Each series of a problem repeats that problem's lam and diagnostics.
    """

    values: Floats  # (columns, rows) with any strides; NaN is missing
    offsets: Indices  # group g holds rows offsets[g] to offsets[g + 1] - 1
    positions: Floats | None = None  # (rows,), ascending within a group; None is 0, 1, 2, ...
    weights: Floats | None = None  # like the values; None is 1
    penalty_weights: Floats | None = None  # like the values: on the penalty of a knot at each row
    regressors: tuple[Floats, ...] = ()  # each like the values
    width: int = 1
    execution: Execution = Execution()
    noise: Noise | None = None  # only if some default needs it
    link: Link = Link.IDENTITY
    exposure: Floats | None = (
        None  # The values are already divided by it, and the weights times it.
    )
    known_shifts: Floats | None = None  # like the values: positive where a level shift is free

    def __post_init__(self) -> None:
        object.__setattr__(self, "offsets", aligned(self.offsets))
        if self.positions is not None:
            object.__setattr__(self, "positions", aligned(self.positions))

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of an array with a value for each series: (columns, groups)."""
        return len(self.values), len(self.offsets) - 1

    def run(self, job: Job, effort: float = 1) -> None:
        """Run a kernel on every problem. The result does not depend on the threads."""
        self.execution.run(job, len(self.values), self.offsets, effort)

    def quiet(self) -> "Batch":
        """The same data, for work that should show no progress bar."""
        return replace(self, execution=replace(self.execution, progress=False))

    def divided(self, unit: Floats) -> "Batch":
        """The same batch in other units, one for each series."""
        if (unit == 1).all():
            return self
        with np.errstate(over="ignore"):  # at rows with no weight, which may hold anything
            values = np.clip(self.values / self.by_row(unit), -1e308, 1e308)
            noise = self.noise and self.noise.times(1 / unit, 1 / self.by_row(unit))
        return replace(self, values=values, noise=noise)

    def by_row(self, per_series: np.ndarray) -> np.ndarray:
        """Give each row the value of its series."""
        if len(self.offsets) == 2:
            return per_series
        return np.repeat(per_series, np.diff(self.offsets), axis=-1)

    def reduce_rows(self, operation: np.ufunc, array: np.ndarray, empty: float) -> Floats:
        """One value for each series, from an array like the values."""
        out, filled = np.full(self.shape, empty, np.float64), np.diff(self.offsets) > 0
        out[:, filled] = operation.reduceat(array, self.offsets[:-1][filled], axis=-1)
        return out

    def pool(self, operation: np.ufunc, array: np.ndarray) -> Floats:
        """Combine the columns of each problem, and give every one of them the result."""
        if self.width == 1:
            return array
        stacked = array.reshape(len(array) // self.width, self.width, array.shape[-1])
        return np.repeat(operation.reduce(stacked, axis=1), self.width, axis=0)

    def total(self, array: np.ndarray) -> Floats:
        """The sum over each problem's series and rows."""
        return self.pool(np.add, self.reduce_rows(np.add, array, 0))

    def is_observed(self) -> Mask:
        """Whether each row has a value and a positive weight."""
        known = ~np.isnan(self.values)
        return known if self.weights is None else known & (self.weights > 0)

    def observed_weights(self) -> Floats:
        """The weights, with zero where there is no value."""
        given = 1.0 if self.weights is None else np.nan_to_num(self.weights)
        return np.where(np.isnan(self.values), 0.0, given)

    def without_rows_that_lack_regressors(self) -> "Batch":
        """Give no weight to the rows with a missing regressor. Their values stay."""
        if not self.regressors:
            return self
        lacking = np.logical_or.reduce([np.isnan(column) for column in self.regressors])
        return replace(self, weights=np.where(lacking, 0, self.observed_weights()))


def group_starts(offsets: Indices) -> Indices:
    """For each row, the first row of its group."""
    return np.repeat(offsets[:-1], np.diff(offsets))
