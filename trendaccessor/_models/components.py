"""The options of a decomposition, checked."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from trendaccessor import _checks
from trendaccessor._batch import Floats

AUTO = math.nan  # a setting that comes from the noise scale
MOST_COEFFICIENTS = 2000


def _price(name: str, value: Any) -> float:
    if isinstance(value, str):
        _checks.choice(name, value, ("auto",))
        return AUTO
    return 0.0 if value is None else _checks.positive(name, value)


def _penalty(name: str, value: Any) -> float:
    return (
        0.0
        if value is None or (_checks.is_number(value) and value == 0)
        else _checks.positive(name, value)
    )


class Components:
    """What is fitted beside the trend. `periods` pairs each period with its steps in each group."""

    def __init__(
        self,
        drift: Any = 0,
        spikes: Any = None,
        shifts: Any = None,
        periods: Sequence[tuple[Hashable, Floats]] = (),
        harmonics: int = 0,
        season_penalties: Sequence[Any] = (0, 0, 0),
        regressors: Sequence[Hashable] = (),
        lags: int = 0,
    ) -> None:
        if not (_checks.is_number(drift) and math.isfinite(drift)):
            raise (ValueError if _checks.is_number(drift) else TypeError)(
                f"drift must be a finite number, not {drift!r}"
            )
        self.drift, self.harmonics, self.lags = float(drift), harmonics, lags
        self.spikes, self.shifts = _price("spikes", spikes), _price("shifts", shifts)
        names = ("seasonal_l1", "seasonal_l2", "seasonal_smooth")
        self.season_penalties = tuple(map(_penalty, names, season_penalties))
        if not periods and (harmonics or any(self.season_penalties)):
            raise ValueError("harmonics and the seasonal penalties need period=")
        checked = [(name, self._steps(name, steps)) for name, steps in periods]
        checked.sort(key=lambda pair: pair[1].max(initial=0))
        self.period_names = [name for name, _ in checked]
        self.periods = (
            np.stack([steps for _, steps in checked], axis=-1) if checked else np.empty((1, 0))
        )
        if (np.diff(self.periods) == 0).all(axis=0).any() and self.periods.max(initial=0) > 2:
            raise ValueError("period lists the same length twice; drop one")
        seasonal = (
            2 * harmonics * len(periods) if harmonics else self.periods.sum(axis=1).max(initial=0)
        )
        self.size = seasonal + len(regressors) + lags
        if self.size > MOST_COEFFICIENTS:
            raise ValueError(
                f"the model has {self.size:.0f} seasonal and regression coefficients, over the limit "
                f"of {MOST_COEFFICIENTS:,}; use fewer, such as harmonics=10 for a long period"
            )
        self.coefficient_names = [*regressors, *(f"ar{lag}" for lag in range(1, lags + 1))]

    def without_seasons(self) -> "Components":
        rest = Components(self.drift)
        rest.spikes, rest.shifts = self.spikes, self.shifts
        return rest

    def _steps(self, name: Hashable, steps: Floats) -> Floats:
        steps = np.nan_to_num(steps, nan=2 * max(self.harmonics, 1))  # a lone time has no step
        whole = np.round(steps)
        if self.harmonics and (steps < 2 * self.harmonics).any():
            raise ValueError(
                f"period={name!r} is {steps.min():g} steps, too few for harmonics={self.harmonics}; "
                "use at most half as many harmonics as steps"
            )
        if (steps < 2 - 1e-9).any():
            raise ValueError(f"period={name!r} is {steps.min():g} steps; a season needs at least 2")
        broken = np.abs(steps - whole) > 1e-9 * steps
        if broken.any() and not self.harmonics:
            raise ValueError(
                f"period={name!r} is {steps[broken][0]:g} steps, not a whole number; pass harmonics="
            )
        return np.where(broken, steps, whole)
