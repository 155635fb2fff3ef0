"""The losses. Those of a residual r are r^2 / 2 up to a threshold, and linear beyond it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

from trendaccessor import _checks
from trendaccessor._core.types import Floats, Reals

Auto = Literal["auto"]  # a setting that each series takes from its noise


class Loss(ABC):
    power = 1  # c times the values, and c^power times lam, give c times the trend
    slopes = (1.0, 1.0)  # factors on the loss above and below the trend

    @property
    @abstractmethod
    def threshold(self) -> float | Auto: ...

    @property
    def is_squared(self) -> bool:
        return not self.is_robust

    @property
    def is_robust(self) -> bool:
        """Whether the size of an outlier has no effect on the fit."""
        return self.threshold != math.inf

    @property
    def level(self) -> float:
        """The quantile that a linear loss fits, or 0 for the other losses."""
        return 0.0

    def pull(self, noise: Floats) -> Reals:
        """The typical slope of the loss, at residuals of this scale."""
        return noise


@dataclass(frozen=True)
class Squared(Loss):
    @property
    def threshold(self) -> float:
        return math.inf


@dataclass(frozen=True)
class Huber(Loss):
    delta: float | Auto = "auto"

    @property
    def threshold(self) -> float | Auto:
        return self.delta


@dataclass(frozen=True)
class Linear(Loss):
    """The absolute and quantile losses. Their slope does not grow with the data."""

    slopes: tuple[float, float] = (1.0, 1.0)
    power = 0

    @property
    def threshold(self) -> float:
        return 0.0

    @property
    def level(self) -> float:
        return self.slopes[0] / sum(self.slopes)

    def pull(self, noise: Floats) -> float:
        return math.sqrt(math.prod(self.slopes))


@dataclass(frozen=True)
class Expectile(Loss):
    """The squared loss, with one weight above the trend and another below."""

    slopes: tuple[float, float] = (0.5, 0.5)
    is_squared = False

    @property
    def threshold(self) -> float:
        return math.inf

    @property
    def mean_weight(self) -> float:
        """That of normal noise about its expectile, which reweighted means converge to."""
        (above, below), normal, at = self.slopes, NormalDist(), 0.0
        for _ in range(50):
            weight = above + (below - above) * normal.cdf(at)
            at = (above - below) * normal.pdf(at) / weight
        return weight


@dataclass(frozen=True)
class Poisson(Loss):
    """m - y log m for a count y, whose mean m is the exponential of the fit."""

    is_squared = False

    @property
    def threshold(self) -> float:
        return math.inf


_HOMES = {
    "absolute": "l1, tv, robust and decompose",
    "quantile": "l1, tv, robust and decompose",
    "poisson": "l1, tv and decompose",
    "expectile": "hp and whittaker",
}


def read_loss(name: object, delta: object, q: object, allowed: Collection[str]) -> Loss:
    if isinstance(name, str) and name in _HOMES and name not in allowed:
        raise ValueError(f"loss={name!r} is for {_HOMES[name]}; here, use one of {list(allowed)}")
    _checks.choice("loss", name, allowed)
    if delta is not None and name != "huber":
        raise ValueError(f"delta clashes with loss={name!r}; it is for loss='huber'")
    uneven = "quantile" if "quantile" in allowed else "expectile"
    if (q is not None) != (name == uneven):
        raise ValueError(f"q and loss={uneven!r} go together; give both or neither")
    if q is not None:
        above = _checks.share("q", q, 0.9)
        return (Linear if name == "quantile" else Expectile)((above, 1 - above))
    if delta is not None:
        infinite = _checks.is_number(delta) and delta == math.inf
        return Huber(math.inf if infinite else _checks.positive("delta", delta))
    return {"squared": Squared, "huber": Huber, "absolute": Linear, "poisson": Poisson}[str(name)]()
