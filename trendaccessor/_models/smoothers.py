"""The smoothers with a quadratic penalty: Hodrick-Prescott, Whittaker-Henderson, cubic spline."""

from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.base import KernelModel, Survey, blank_outputs
from trendaccessor._models.causal import WHOLE_PAST
from trendaccessor._models.scale import in_range

MAX_ORDER = 6


class Smoother(KernelModel):
    criteria = (*KernelModel.criteria, "reml")
    notices_infinity = True

    def __init__(self, name: str, order: Any = 2, window: int = 0) -> None:
        self.name, self.window, self.cubic = name, window, name == "spline"
        self.order = _checks.order(order, MAX_ORDER)
        self.degree = self.order - 1

    def job(self, batch: Batch, out: Arrays, detail: bool) -> _kernels.FitJob:
        return _kernels.SmootherJob(
            batch,
            out,
            order=self.order,
            spline=self.cubic,
            detail=detail,
            one_sided=self.window > 0,
            window=self.window % WHOLE_PAST,  # the whole past takes one pass, not a fit a row
        )

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        out = super().solve(batch, lam, detail)
        if self.window:
            del out["objective"], out["dof"]
        return out

    def lam_power(self, batch: Batch) -> int:
        return 0

    def lam_range(self, batch: Batch, found: Survey) -> tuple[Floats, Floats]:
        """A smoother averages over about (lam / weight a step)^(1 / 2 order) steps."""
        span, points = np.maximum(found.span, 1e-30), np.maximum(found.points - 1, 1)
        density = found.mass / (span if self.cubic else points + 1)
        power = 2 * self.order
        reach = 10 ** (2 / power) / np.pi
        return density * (0.3 * span / points) ** power, density * (reach * span) ** power

    def standard_error(self, batch: Batch, lam: Any) -> Arrays:
        if self.window:
            return super().standard_error(batch, lam)
        scaled = in_range(self, batch)
        batch = scaled.batch
        out = blank_outputs(batch, lam) | {"variance": np.empty_like(batch.values)}
        batch.run(self.job(batch, out, True))
        freedom = out["count"] - out["dof"]
        noise = out["squares"] / np.where(freedom > 1e-9, freedom, np.nan)
        return {"error": scaled.rows(np.sqrt(out["variance"]) * batch.by_row(np.sqrt(noise)))}


def lam_of_calendar(steps_a_year: Floats, rule: str | None) -> Floats:
    """Hodrick and Prescott's 1600 for quarters, carried to other frequencies."""
    return 100 * steps_a_year**2 if rule is None else 6.25 * steps_a_year**4


def lam_of_cutoff(period: Floats) -> Floats:
    """The lam at which a cycle of this many steps keeps half its amplitude."""
    if (period < 2).any():
        raise ValueError(f"cutoff is {np.nanmin(period):g} steps; a cycle needs at least 2")
    return (2 * np.sin(np.pi / period)) ** -4.0
