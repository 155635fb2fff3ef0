"""Other ways than lam to say how smooth a trend is: a share of lam_max, knots, or a residual."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.inputs import SeriesInput
from trendaccessor._core.result import Trials
from trendaccessor._core.types import Floats, Mask, Reals
from trendaccessor._models.base import Model
from trendaccessor._models.scale import in_range
from trendaccessor._models.sparse import SparseModel
from trendaccessor._selection.rules import Choice, LamRule
from trendaccessor._selection.screen import with_outliers_near

_STRIDE = 4.0  # between the lams that look for a bracket; a smoother takes it to its order


@dataclass(frozen=True)
class Target(LamRule):
    """The lam at which some measure of a fit reaches what the caller gave."""

    target: SeriesInput

    def choose(self, model: Model, batch: Batch) -> Choice:
        return Choice(self.reach(model.for_search(), batch, self.target.for_problems(batch)))

    @staticmethod
    @abstractmethod
    def reach(model: Model, batch: Batch, target: Reals) -> Floats: ...


class Ratio(Target):
    """A share of each series' lam_max."""

    @staticmethod
    def reach(model: Model, batch: Batch, target: Reals) -> Floats:
        assert isinstance(model, SparseModel)
        top = model.knotless_lam(with_outliers_near(batch) if model.is_robust else batch)
        if top is None:
            top = MaxKnots.reach(model, replace(batch, penalty_weights=None), 0)
        with np.errstate(over="ignore"):
            return target * top


class MaxKnots(Target):
    """A number of knots. The search stops on the way down, just before there are more."""

    @staticmethod
    def reach(model: Model, batch: Batch, target: Reals) -> Floats:
        most = np.broadcast_to(target, batch.shape)[..., None]
        if (np.nan_to_num(most) % 1).any():
            raise ValueError("max_knots must be a whole number")
        upper, lower, at_once = _bracket(model, batch, lambda trials: trials.n_knots > most)
        if at_once.any():
            raise ValueError(
                "penalty_weights of 0 keep more knots than max_knots allows; raise max_knots"
            )
        for _ in range(4):
            lams = lower[..., None] + (upper - lower)[..., None] * np.linspace(1, 0, 7)
            over = model.trials(batch, lams[..., 1:-1]).n_knots > most
            kept = np.where(over.any(axis=-1), over.argmax(axis=-1), 5)[..., None]
            upper, lower = (np.take_along_axis(lams, kept + i, -1)[..., 0] for i in (0, 1))
        return upper


class Budget(Target):
    """The weighted l2 norm of the residual (Kim et al. 2009, equation 18)."""

    @staticmethod
    def reach(model: Model, batch: Batch, target: Reals) -> Floats:
        lam, out_of_reach = lam_for_norm(model, batch, target)
        if out_of_reach.any():
            raise ValueError(
                "budget is below the residual that is left even at lam 0, by repeated times or "
                "constraints; raise it"
            )
        return lam


def lam_for_norm(model: Model, batch: Batch, norm: Reals) -> tuple[Floats, Mask]:
    """The greatest lam whose residual is within the norm, and where even lam 0 leaves more."""
    scaled = in_range(model, batch)
    with np.errstate(over="ignore"):
        norm = np.minimum(np.nan_to_num(norm) / scaled.unit, 1e150)
    lam, out_of_reach = _lam_for_rss(model, scaled.batch, np.broadcast_to(norm, batch.shape) ** 2)
    return scaled.lam(lam), out_of_reach


def _bracket(
    model: Model, batch: Batch, passed: Callable[[Trials], Mask]
) -> tuple[Floats, Floats, Mask]:
    """Descend from the top until `passed`: the lams on either side, and where it was at once.

    The lower lam is 0 where no positive one passes.
    """
    top = np.nan_to_num(model.top(batch))
    upper, lower = top.copy(), np.zeros(batch.shape)
    going, at_once = top > 0, np.zeros(batch.shape, dtype=bool)
    for chunk in range(14):
        if not going.any():
            break
        steps = (_STRIDE if model.has_knots else _STRIDE**model.order) ** -np.arange(
            3.0 * chunk, 3 * chunk + 3
        )
        lams = top[..., None] * np.where(going[..., None], steps, 1)
        hits = passed(model.trials(batch, lams))
        for k in range(len(steps)):
            lower = np.where(going & hits[..., k], lams[..., k], lower)
            at_once |= going & hits[..., k] & (chunk + k == 0)
            going &= ~hits[..., k]
            upper = np.where(going, lams[..., k], upper)
    return upper, lower, at_once


def _lam_for_rss(model: Model, batch: Batch, allowed: Floats) -> tuple[Floats, Mask]:
    upper, lower, _ = _bracket(model, batch, lambda trials: trials.rss <= allowed[..., None])
    ends = np.stack([upper, lower], axis=-1)
    misses = model.trials(batch, ends).rss - allowed[..., None]
    out_of_reach = misses[..., 1] > 1e-9 * allowed + 1e-25 * (misses[..., 0] + allowed)
    # Between changes of the knots the squared residual is linear in lam squared, so the
    # Illinois secant on it ends on the exact root. A smoother's is smooth in the logarithm of lam.
    (far, near), (far_miss, miss) = np.moveaxis(ends, -1, 0), np.moveaxis(misses, -1, 0)
    near = np.where(far_miss <= 0, far, near)
    for _ in range(40):
        going = (far_miss * np.sign(miss) < 0) & (np.abs(miss) > 1e-11 * allowed)
        if not going.any():
            break
        share = np.divide(miss, miss - far_miss, out=np.zeros(batch.shape), where=going)
        new = np.hypot(near * np.sqrt(1 - share), far * np.sqrt(share))
        if not model.has_knots:
            new = np.where(near * far > 0, near ** (1 - share) * far**share, new)
        new_miss = model.trials(batch, new[..., None]).rss[..., 0] - allowed
        crossed = going & (new_miss * np.sign(miss) < 0)
        far, far_miss = np.where(crossed, near, far), np.where(crossed, miss, far_miss / 2)
        near, miss = new, np.where(going, new_miss, miss)
    # Under a loss of constant slope the residual jumps with lam: stay below the jump.
    jumps = (far_miss * np.sign(miss) < 0) & (np.abs(miss) > 1e-8 * allowed) & (allowed > 0)
    return np.where(jumps, np.minimum(near, far) * (1 - 1e-6), near), out_of_reach
