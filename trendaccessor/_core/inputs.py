"""Options that vary by series or by row. Each travels under its own name, which errors quote."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Reals

_T = TypeVar("_T")
_U = TypeVar("_U")


@dataclass(frozen=True, slots=True)
class SeriesInput:
    """A finite number that is not negative, for each series. One with no data may have NaN."""

    name: str
    values: Reals

    def for_problems(self, batch: Batch) -> Reals:
        """The values, which must be alike among series that are fitted together."""
        if batch.width == 1 or isinstance(self.values, float):
            return self.values
        each = np.broadcast_to(self.values, batch.shape)
        common = batch.pool(np.fmax, each)
        if (each < common).any():
            raise ValueError(
                f"{self.name} differs between series that are fitted together; give it as one "
                "number, or one for each group or each label of the other dimensions"
            )
        return common


@dataclass(frozen=True, slots=True)
class RowInputs(Generic[_T]):
    """The options with a value for each row. A host maps them from what was given to arrays."""

    weights: _T | None = None
    penalty_weights: _T | None = None
    regressors: tuple[_T, ...] = ()
    regressor_names: tuple[Hashable, ...] = ()
    exposure: _T | None = None
    known_shifts: _T | None = None  # 1 at the first row of each shift in `shifts_at`, else 0

    def map(self, convert: Callable[[_T, str], _U]) -> "RowInputs[_U]":
        """Apply `convert(value, name)` to each option that was given."""
        if not self.given():
            return _NONE

        def own(value: _T | None, name: str) -> _U | None:
            return None if value is None else convert(value, name)

        pairs = zip(self.regressors, self.regressor_names, strict=True)
        return RowInputs(
            own(self.weights, "weights"),
            own(self.penalty_weights, "penalty_weights"),
            tuple([convert(column, f"regressor {name!r}") for column, name in pairs]),
            self.regressor_names,
            own(self.exposure, "exposure"),
            own(self.known_shifts, "shifts_at"),
        )

    def given(self) -> list[_T]:
        single = self.weights, self.penalty_weights, self.exposure, self.known_shifts
        return [*(value for value in single if value is not None), *self.regressors]


_NONE: RowInputs[Any] = RowInputs()
