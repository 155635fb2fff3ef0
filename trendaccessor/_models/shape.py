"""The options that give the loss and the constraints, checked."""

import math
from typing import Any

from trendaccessor import _checks
from trendaccessor._models.components import AUTO

_FREE = (-math.inf, math.inf)


def _interval(name: str, pair: Any) -> tuple[float, float]:
    if pair is None:
        return _FREE
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise TypeError(f"{name} must be a pair (lo, hi), with None for no limit, not {pair!r}")
    lo, hi = (free if end is None else end for end, free in zip(pair, _FREE, strict=True))
    if not (_checks.is_number(lo) and _checks.is_number(hi)):
        raise TypeError(f"{name} must hold two numbers, or None for no limit, not {pair!r}")
    if not (lo <= hi and lo < math.inf and hi > -math.inf):
        raise ValueError(f"{name}={pair!r} is infeasible; give (lo, hi) with lo <= hi")
    return float(lo), float(hi)


class Shape:
    """The loss and the constraints."""

    def __init__(
        self,
        loss: Any = "squared",
        delta: Any = None,
        q: Any = None,
        bounds: Any = None,
        slope_bounds: Any = None,
        monotone: Any = None,
    ) -> None:
        self.loss = _checks.choice("loss", loss, ("squared", "huber", "absolute", "quantile"))
        if delta is not None and loss != "huber":
            raise ValueError(f"delta clashes with loss={loss!r}; it is for loss='huber'")
        if (q is not None) != (loss == "quantile"):
            raise ValueError("q and loss='quantile' go together; give both or neither")
        self.delta = {"squared": math.inf, "huber": AUTO}.get(loss, 0.0)
        if delta is not None:
            infinite = _checks.is_number(delta) and delta == math.inf
            self.delta = math.inf if infinite else _checks.positive("delta", delta)
        if q is not None and not _checks.positive("q", q) < 1:
            raise ValueError(f"q must be between 0 and 1, such as 0.9, not {q!r}")
        self.slopes = (1.0, 1.0) if q is None else (float(q), 1 - float(q))
        self.bounds = _interval("bounds", bounds)
        lo, hi = _interval("slope_bounds", slope_bounds)
        if monotone is not None:
            rising = (
                _checks.choice("monotone", monotone, ("increasing", "decreasing")) == "increasing"
            )
            lo, hi = (max(lo, 0.0), hi) if rising else (lo, min(hi, 0.0))
            if lo > hi:
                raise ValueError(
                    f"monotone={monotone!r} is infeasible with slope_bounds={slope_bounds!r}; "
                    "drop one of them"
                )
        self.slope_bounds = lo, hi

    @property
    def constrained(self) -> bool:
        return self.bounds != _FREE or self.slope_bounds != _FREE

    @property
    def plain(self) -> bool:
        return self.delta == math.inf and not self.constrained
