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

    def map(self, convert: Callable[[_T, str], _U]) -> "RowInputs[_U]":
        """Apply `convert(value, name)` to each option that was given."""
        weights, on_penalty = self.weights, self.penalty_weights
        if weights is None and on_penalty is None and not self.regressors:
            return _NONE
        pairs = zip(self.regressors, self.regressor_names, strict=True)
        return RowInputs(
            None if weights is None else convert(weights, "weights"),
            None if on_penalty is None else convert(on_penalty, "penalty_weights"),
            tuple([convert(column, f"regressor {name!r}") for column, name in pairs]),
            self.regressor_names,
        )

    def given(self) -> list[_T]:
        both = self.weights, self.penalty_weights
        return [*(value for value in both if value is not None), *self.regressors]


_NONE: RowInputs[Any] = RowInputs()
