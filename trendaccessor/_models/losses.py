"""The losses on a residual r. Each is r^2 / 2 up to a threshold, and linear beyond it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from trendaccessor import _checks
from trendaccessor._core.types import Floats, Reals

Auto = Literal["auto"]  # a setting that each series takes from its noise


class Loss(ABC):
    power = 1  # c times the values, and c^power times lam, give c times the trend
    slopes = (1.0, 1.0)  # above and below zero, if the threshold is 0

    @property
    @abstractmethod
    def threshold(self) -> float | Auto: ...

    @property
    def is_squared(self) -> bool:
        return self.threshold == math.inf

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


def read_loss(name: object, delta: object, q: object) -> Loss:
    _checks.choice("loss", name, ("squared", "huber", "absolute", "quantile"))
    if delta is not None and name != "huber":
        raise ValueError(f"delta clashes with loss={name!r}; it is for loss='huber'")
    if (q is not None) != (name == "quantile"):
        raise ValueError("q and loss='quantile' go together; give both or neither")
    if q is not None:
        if not (above := _checks.positive("q", q)) < 1:
            raise ValueError(f"q must be between 0 and 1, such as 0.9, not {q!r}")
        return Linear((above, 1 - above))
    if delta is not None:
        infinite = _checks.is_number(delta) and delta == math.inf
        return Huber(math.inf if infinite else _checks.positive("delta", delta))
    return Squared() if name == "squared" else Huber() if name == "huber" else Linear()
