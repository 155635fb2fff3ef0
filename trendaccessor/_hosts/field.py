"""Series that form one array, and their passage into a Batch."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core import tree
from trendaccessor._core.batch import Batch, Link
from trendaccessor._core.execution import Execution
from trendaccessor._core.inputs import RowInputs, SeriesInput
from trendaccessor._core.types import Floats, Mask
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
    link: Link = Link.IDENTITY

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
        for cause, remedy, bad in checks + self._checks_of_link():
            if np.count_nonzero(bad):
                return Fault(cause, remedy, *divmod(int(bad.argmax()), bad.shape[-1]))
        return None

    def _checks_of_link(self) -> list[tuple[str, str, Mask]]:
        if self.link is Link.IDENTITY:
            return []
        weights, exposure = self.inputs.weights, self.inputs.exposure
        values = self.values if weights is None else np.where(weights > 0, self.values, np.nan)
        if self.link is Link.LOG:
            cause = "log=True needs positive values, but the data hold zero or less"
            return [(cause, "for counts use loss='poisson', or replace it with NaN", values <= 0)]
        cause = "loss='poisson' needs counts, but the data hold a negative value"
        checks = [(cause, "replace it with NaN, or clip it at 0", values < 0)]
        if exposure is not None:
            bad = (exposure < 0) | np.isinf(exposure)
            checks += [("exposure is negative or infinite", "use NaN to leave a row out", bad)]
            bad = (exposure == 0) & (values > 0)
            checks += [("a count has an exposure of 0", "use NaN to leave the row out", bad)]
        return checks

    def observed(self) -> Mask:
        """Whether each row has a value and all that it needs to count in a fit."""
        seen, inputs = ~np.isnan(self.values), self.inputs
        for factor in (inputs.weights, inputs.exposure):
            seen = seen if factor is None else seen & (factor > 0)
        for column in inputs.regressors:
            seen &= ~np.isnan(column)
        return seen

    def check(self, given: SeriesInput, rows: Rows) -> None:
        values = np.asarray(given.values)
        bad = ~((values >= 0) & (values < np.inf))
        if values.ndim > 0 and bad.any():
            # A series with no data has no lam_max, and needs no lam.
            bad &= ~np.isnan(values) | rows.any_in_group(rows.sort(np.asarray(self.observed())))
        if bad.any():
            found = float(values[bad].flat[0])
            raise ValueError(f"{given.name} must be zero or positive, and finite, not {found}")

    def batch(self, rows: Rows, execution: Execution) -> Batch:
        """Its cells must be one axis by now, and in memory."""

        def prepared(array: np.ndarray, name: str = "") -> Floats:
            array = rows.sort(array)
            return array.astype(np.float64, copy=not array.flags.aligned)

        inputs = self.inputs.map(prepared)
        batch = Batch(
            prepared(self.values),
            rows.offsets,
            rows.positions,
            inputs.weights,
            inputs.penalty_weights,
            inputs.regressors,
            self.width,
            execution,
            link=self.link,
            exposure=inputs.exposure,
            known_shifts=inputs.known_shifts,
        )
        if self.link is Link.LOG:  # A value that is not positive has no weight.
            return replace(batch, values=np.log(np.where(batch.values <= 0, 1, batch.values)))
        return _as_rates(batch) if self.link is Link.COUNTS else batch


def _as_rates(batch: Batch) -> Batch:
    """But for a constant, a count's loss is that of its rate, weighted by its exposure."""
    batch = batch.without_rows_that_lack_regressors()
    if batch.exposure is None:
        return batch
    exposed = batch.exposure > 0
    values = batch.values / np.where(exposed, batch.exposure, 1)
    weights = np.where(exposed, batch.observed_weights() * batch.exposure, 0)
    return replace(batch, values=values, weights=weights)


def _copied(array: np.ndarray) -> np.ndarray:
    if tree.is_lazy(array):
        return array
    return np.broadcast_to(blocks.unbroadcast(array).copy("K"), array.shape)
