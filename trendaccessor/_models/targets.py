"""Other ways than lam to say how smooth a trend is: a share of lam_max, knots, or a residual."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.base import LamFinder
from trendaccessor._models.scale import in_range

_STRIDE = 4.0  # between the lams that look for a bracket


class _Target(LamFinder):
    def _bracket(self, batch: Batch, passed: Callable[[Arrays], Any]) -> tuple[Floats, Floats, Any]:
        """Descend from the top until `passed`: the lams on either side, and where it was at once.

        The lower lam is 0 where no positive one passes.
        """
        top = np.nan_to_num(self.method.top(batch))
        upper, lower = top.copy(), np.zeros(batch.shape)
        going, at_once = top > 0, np.zeros(batch.shape, dtype=bool)
        for chunk in range(14):
            if not going.any():
                break
            steps = _STRIDE ** -np.arange(3.0 * chunk, 3 * chunk + 3)
            lams = top[..., None] * np.where(going[..., None], steps, 1)
            hits = passed(self.method.trials(batch, lams))
            for k in range(len(steps)):
                lower = np.where(going & hits[..., k], lams[..., k], lower)
                at_once |= going & hits[..., k] & (chunk + k == 0)
                going &= ~hits[..., k]
                upper = np.where(going, lams[..., k], upper)
        return upper, lower, at_once

    def _lam_for_knots(self, batch: Batch, most: Any) -> Floats:
        upper, lower, at_once = self._bracket(batch, lambda m: m["n_knots"] > most)
        if at_once.any():
            raise ValueError(
                "penalty_weights of 0 keep more knots than max_knots allows; raise max_knots"
            )
        for _ in range(4):
            lams = lower[..., None] + (upper - lower)[..., None] * np.linspace(1, 0, 7)
            over = self.method.trials(batch, lams[..., 1:-1])["n_knots"] > most
            kept = np.where(over.any(axis=-1), over.argmax(axis=-1), 5)[..., None]
            upper, lower = (np.take_along_axis(lams, kept + i, -1)[..., 0] for i in (0, 1))
        return upper


class Relative(_Target):
    """Reads lam as a share of each series' lam_max."""

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        if self.method.linear_loss:
            top = self._lam_for_knots(replace(batch, factors=None), 0)
        else:
            top = self.method.lam_max(batch)
        with np.errstate(over="ignore"):
            return self.inner.solve(batch, lam * top, detail)


class MaxKnots(_Target):
    """Reads lam as a number of knots, and stops on the way down just before there are more."""

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        most = np.broadcast_to(lam, batch.shape)[..., None]
        if (np.nan_to_num(most) % 1).any():
            raise ValueError("max_knots must be a whole number")
        return self.inner.solve(batch, self._lam_for_knots(batch, most), detail)


class Budget(_Target):
    """Reads lam as the weighted l2 norm of the residual (Kim et al. 2009, equation 18)."""

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        scaled = in_range(self.method, batch)
        with np.errstate(over="ignore"):
            norm = np.minimum(np.nan_to_num(lam) / scaled.unit, 1e150)
        found = self._find(scaled.batch, np.broadcast_to(norm, batch.shape) ** 2)
        return self.inner.solve(batch, scaled.lam(found), detail)

    def _find(self, batch: Batch, allowed: Floats) -> Floats:
        upper, lower, _ = self._bracket(batch, lambda m: m["squares"] <= allowed[..., None])
        ends = np.stack([upper, lower], axis=-1)
        misses = self.method.trials(batch, ends)["squares"] - allowed[..., None]
        if (misses[..., 1] > 1e-9 * allowed + 1e-25 * (misses[..., 0] + allowed)).any():
            raise ValueError(
                "budget is below the residual that is left even at lam 0, by repeated times or "
                "constraints; raise it"
            )
        # Between changes of the knots the squared residual is linear in lam squared, so the
        # Illinois secant on it ends on the exact root.
        (far, near), (far_miss, miss) = np.moveaxis(ends, -1, 0), np.moveaxis(misses, -1, 0)
        near = np.where(far_miss <= 0, far, near)
        for _ in range(40):
            going = (far_miss * np.sign(miss) < 0) & (np.abs(miss) > 1e-11 * allowed)
            if not going.any():
                break
            share = np.divide(miss, miss - far_miss, out=np.zeros(batch.shape), where=going)
            new = np.hypot(near * np.sqrt(1 - share), far * np.sqrt(share))
            new_miss = self.method.trials(batch, new[..., None])["squares"][..., 0] - allowed
            crossed = going & (new_miss * np.sign(miss) < 0)
            far, far_miss = np.where(crossed, near, far), np.where(crossed, miss, far_miss / 2)
            near, miss = new, np.where(going, new_miss, miss)
        # Under a loss of constant slope the residual jumps with lam: stay below the jump.
        jumps = (far_miss * np.sign(miss) < 0) & (np.abs(miss) > 1e-8 * allowed) & (allowed > 0)
        return np.where(jumps, np.minimum(near, far) * (1 - 1e-6), near)
