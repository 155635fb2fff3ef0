"""The terms that a decomposition adds to the trend's, checked."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trendaccessor import _checks
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Components
from trendaccessor._models.losses import Auto
from trendaccessor._models.seasons import Seasons

MOST_COEFFICIENTS = 2000


@dataclass(frozen=True, slots=True)
class Source:
    """A regressor as it was given. A categorical one has a column for each level but the first."""

    name: Hashable
    levels: tuple[Hashable, ...] | None = None


@dataclass(frozen=True, slots=True)
class Terms:
    """A price of None leaves its component out."""

    drift: float = 0
    spikes: float | Auto | None = None
    shifts: float | Auto | None = None
    seasons: Seasons = Seasons()
    regressors: tuple[Hashable, ...] = ()
    lags: int = 0
    sources: tuple[Source, ...] = ()  # of the regressors

    def __post_init__(self) -> None:
        if self.size > MOST_COEFFICIENTS:
            raise ValueError(
                f"the model has {self.size:.0f} seasonal and regression coefficients, over the "
                f"limit of {MOST_COEFFICIENTS:,}; use fewer, such as harmonics=10 for a long period"
            )

    @property
    def size(self) -> float:
        return self.seasons.size + len(self.regressors) + self.lags

    @property
    def coefficient_names(self) -> tuple[Hashable, ...]:
        return *self.regressors, *(f"ar{lag}" for lag in range(1, self.lags + 1))

    def blank(self, batch: Batch) -> Components:
        """For a kernel to fill."""
        names, count = self.coefficient_names, len(self.seasons.each)
        known = batch.known_shifts is not None
        # Unlike zeros_like, zeros touches no memory, so a season that no series shows is free.
        order: Literal["C", "F"] = "F" if np.isfortran(batch.values) else "C"
        return Components(
            seasons=tuple(np.zeros(batch.values.shape, order=order) for _ in range(count)),
            spikes=np.zeros_like(batch.values) if self.spikes else None,
            shifts=np.zeros_like(batch.values) if self.shifts or known else None,
            regression=np.zeros_like(batch.values) if names else None,
            coefficients=np.full((*batch.shape, len(names)), np.nan) if names else None,
            doubts=np.zeros((*batch.shape, count), np.int8) if count else None,
            optional=any(season.test for season in self.seasons.each),
            period_names=self.seasons.names,
            coefficient_names=names,
        )


def read_drift(drift: object) -> float:
    if not (_checks.is_number(drift) and math.isfinite(drift)):
        kind = ValueError if _checks.is_number(drift) else TypeError
        raise kind(f"drift must be a finite number, not {drift!r}")
    return float(drift)


def read_price(name: str, value: object) -> float | Auto | None:
    if isinstance(value, str):
        _checks.choice(name, value, ("auto",), "a number")
        return "auto"
    return None if value is None else _checks.positive(name, value)


def read_season_penalties(l1: object, l2: object, smooth: object) -> list[float]:
    given = {"seasonal_l1": l1, "seasonal_l2": l2, "seasonal_smooth": smooth}
    return [
        0.0
        if value is None or (_checks.is_number(value) and value == 0)
        else _checks.positive(name, value)
        for name, value in given.items()
    ]


def terms_of(model: object) -> Terms:
    """What a model fits beside the trend, which for most is nothing."""
    return getattr(model, "terms", Terms())
