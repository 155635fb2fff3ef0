"""Series that form one array, and their passage into a Batch."""

from dataclasses import dataclass

import numpy as np

from trendaccessor._core import tree
from trendaccessor._core.batch import Batch
from trendaccessor._core.execution import Execution
from trendaccessor._core.inputs import RowInputs, SeriesInput
from trendaccessor._core.types import Floats
from trendaccessor._hosts import blocks
from trendaccessor._hosts.time.timeline import Rows


@dataclass(frozen=True, slots=True)
class Fault:
    """The first bad entry of a field."""

    cause: str
    remedy: str
    cell: int
    row: int

    def at(self, place: str) -> str:
        return f"{self.cause} at {place}; {self.remedy}"


@dataclass(slots=True)
class Field:
    """A Series, a frame's numeric columns, or an xarray variable."""

    values: np.ndarray  # (*cells, rows) in the caller's order; NumPy or dask
    inputs: RowInputs[np.ndarray]  # each of the same shape
    width: int = 1  # the consecutive cells that make one problem

    def copy(self) -> "Field":
        return tree.map_arrays(_copied, self)

    def find_fault(self) -> Fault | None:
        inputs = self.inputs
        checks = [
            ("the data hold infinity", "replace it with NaN to leave it out", np.isinf(self.values))
        ]
        if inputs.weights is not None:
            bad = (inputs.weights < 0) | np.isinf(inputs.weights)
            checks += [("weights is negative or infinite", "use 0 to leave a row out", bad)]
        if inputs.penalty_weights is not None:
            bad = ~((inputs.penalty_weights >= 0) & (inputs.penalty_weights < np.inf))
            checks += [("penalty_weights is negative, missing or infinite", "use 1 there", bad)]
        for column, name in zip(inputs.regressors, inputs.regressor_names, strict=True):
            checks += [(f"regressor {name!r} is infinite", "replace it with NaN", np.isinf(column))]
        for cause, remedy, bad in checks:
            if np.count_nonzero(bad):
                return Fault(cause, remedy, *divmod(int(bad.argmax()), bad.shape[-1]))
        return None

    def check(self, given: SeriesInput, rows: Rows) -> None:
        values = np.asarray(given.values)
        bad = ~((values >= 0) & (values < np.inf))
        if values.ndim > 0 and bad.any():
            # A series with no data has no lam_max, and needs no lam.
            seen = np.cumsum(~np.isnan(rows.sort(self.values)), axis=-1, dtype=np.intp)
            seen = np.concatenate([np.zeros((*seen.shape[:-1], 1), np.intp), seen], axis=-1)
            bad &= ~np.isnan(values) | (np.diff(seen[..., rows.offsets], axis=-1) > 0)
        if bad.any():
            found = float(values[bad].flat[0])
            raise ValueError(f"{given.name} must be zero or positive, and finite, not {found}")

    def batch(self, rows: Rows, execution: Execution) -> Batch:
        """Its cells must be one axis by now, and in memory."""

        def prepared(array: np.ndarray, name: str = "") -> Floats:
            array = rows.sort(array)
            return array.astype(np.float64, copy=not array.flags.aligned)

        inputs = self.inputs.map(prepared)
        return Batch(
            prepared(self.values),
            rows.offsets,
            rows.positions,
            inputs.weights,
            inputs.penalty_weights,
            inputs.regressors,
            self.width,
            execution,
        )


def _copied(array: np.ndarray) -> np.ndarray:
    if tree.is_lazy(array):
        return array
    return np.broadcast_to(blocks.unbroadcast(array).copy("K"), array.shape)
