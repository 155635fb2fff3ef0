"""Limits on the trend, its slope and its curvature."""

import math
from collections.abc import Iterable, Mapping, Set, Sized
from dataclasses import dataclass, field

from trendaccessor import _checks
from trendaccessor._core.types import Reals

Limits = tuple[float, float]
_FREE = (-math.inf, math.inf)


@dataclass(frozen=True, slots=True)
class Constraints:
    """It is false if it limits nothing."""

    bounds: Limits = _FREE
    slope_bounds: Limits = _FREE
    curvature_bounds: Limits = _FREE
    wording: str = field(default="", compare=False)  # the options as the caller gave them
    # By group: the steps over which `slope_bounds` limits the change.
    slope_steps: Reals = field(default=1.0, compare=False)

    def __bool__(self) -> bool:
        return (self.bounds, self.slope_bounds, self.curvature_bounds) != (_FREE,) * 3

    def infeasible(self) -> ValueError:
        return ValueError(
            "the constraints are infeasible: over the span of the data, no trend keeps to "
            f"{self.wording}; widen or drop one of them"
        )


def read_constraints(
    bounds: object, slope_bounds: object, monotone: object, curvature_bounds: object
) -> Constraints:
    levels, (lo, hi) = _limits("bounds", bounds), _limits("slope_bounds", slope_bounds)
    if monotone is not None:
        rising = _checks.choice("monotone", monotone, ("increasing", "decreasing")) == "increasing"
        lo, hi = (max(lo, 0.0), hi) if rising else (lo, min(hi, 0.0))
        if lo > hi:
            raise ValueError(
                f"monotone={monotone!r} is infeasible with slope_bounds={slope_bounds!r}; "
                "drop one of them"
            )
    given = {
        "bounds": bounds,
        "slope_bounds": slope_bounds,
        "monotone": monotone,
        "curvature_bounds": curvature_bounds,
    }
    wording = " and ".join(f"{name}={each!r}" for name, each in given.items() if each is not None)
    return Constraints(levels, (lo, hi), _limits("curvature_bounds", curvature_bounds), wording)


def _limits(name: str, pair: object) -> Limits:
    if pair is None:
        return _FREE
    is_pair = (
        isinstance(pair, Sized) and len(pair) == 2 and not isinstance(pair, str | Mapping | Set)
    )
    if not (is_pair and isinstance(pair, Iterable)):
        raise TypeError(f"{name} must be a pair (lo, hi), with None for no limit, not {pair!r}")
    lo, hi = (free if end is None else end for end, free in zip(pair, _FREE, strict=True))
    if not (_checks.is_number(lo) and _checks.is_number(hi)):
        raise TypeError(f"{name} must hold two numbers, or None for no limit, not {pair!r}")
    if not (lo <= hi and lo < math.inf and hi > -math.inf):
        raise ValueError(f"{name}={pair!r} is infeasible; give (lo, hi) with lo <= hi")
    return float(lo), float(hi)
