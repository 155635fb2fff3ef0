"""The terms that a decomposition adds to the trend's, checked."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from trendaccessor import _checks
from trendaccessor._core.types import Floats
from trendaccessor._models.losses import Auto

MOST_COEFFICIENTS = 2000


@dataclass(frozen=True, slots=True)
class Seasons:
    """From the shortest period to the longest."""

    names: tuple[Hashable, ...] = ()  # the periods as they were given
    steps: Floats = field(default_factory=lambda: np.empty((1, 0)))  # (groups, periods)
    harmonics: int = 0  # 0 gives each phase an effect of its own
    l1: float = 0  # the penalties on the effects
    l2: float = 0
    smooth: float = 0

    @property
    def size(self) -> float:
        """The most coefficients that a series has."""
        if self.harmonics:
            return 2 * self.harmonics * len(self.names)
        return self.steps.sum(axis=1).max(initial=0)


@dataclass(frozen=True, slots=True)
class Terms:
    """A price of None leaves its component out."""

    drift: float = 0
    spikes: float | Auto | None = None
    shifts: float | Auto | None = None
    seasons: Seasons = Seasons()
    regressors: tuple[Hashable, ...] = ()
    lags: int = 0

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


def read_drift(drift: object) -> float:
    if not (_checks.is_number(drift) and math.isfinite(drift)):
        kind = ValueError if _checks.is_number(drift) else TypeError
        raise kind(f"drift must be a finite number, not {drift!r}")
    return float(drift)


def read_price(name: str, value: object) -> float | Auto | None:
    if isinstance(value, str):
        _checks.choice(name, value, ("auto",))
        return "auto"
    return None if value is None else _checks.positive(name, value)


def read_seasons(
    periods: Sequence[tuple[Hashable, Floats]],
    harmonics: object,
    l1: object,
    l2: object,
    smooth: object,
) -> Seasons:
    """`periods` pairs each period with its steps in each group."""
    pairs = 0 if harmonics is None else _checks.whole("harmonics", harmonics)
    names = "seasonal_l1", "seasonal_l2", "seasonal_smooth"
    penalties = list(map(_penalty, names, (l1, l2, smooth)))
    if not periods:
        if pairs or any(penalties):
            raise ValueError("harmonics and the seasonal penalties need period=")
        return Seasons()
    known = any(not np.isnan(steps).all() for _, steps in periods)
    checked = [(name, _steps(name, steps, pairs)) for name, steps in periods]
    checked.sort(key=lambda pair: pair[1].max(initial=0))
    steps = np.stack([steps for _, steps in checked], axis=-1)
    if (np.diff(steps) == 0).all(axis=0).any() and known:
        raise ValueError("period lists the same length twice; drop one")
    return Seasons(tuple(name for name, _ in checked), steps, pairs, *penalties)


def _penalty(name: str, value: object) -> float:
    none = value is None or (_checks.is_number(value) and value == 0)
    return 0.0 if none else _checks.positive(name, value)


def _steps(name: Hashable, steps: Floats, harmonics: int) -> Floats:
    steps = np.nan_to_num(steps, nan=2 * max(harmonics, 1))  # a lone time has no step
    whole = np.round(steps)
    if harmonics and (steps < 2 * harmonics).any():
        raise ValueError(
            f"period={name!r} is {steps.min():g} steps, too few for harmonics={harmonics}; use at "
            "most half as many harmonics as steps"
        )
    if (steps < 2 - 1e-9).any():
        raise ValueError(f"period={name!r} is {steps.min():g} steps; a season needs at least 2")
    broken = np.abs(steps - whole) > 1e-9 * steps
    if broken.any() and not harmonics:
        raise ValueError(
            f"period={name!r} is {steps[broken][0]:g} steps, not a whole number; pass harmonics="
        )
    return np.where(broken, steps, whole)
