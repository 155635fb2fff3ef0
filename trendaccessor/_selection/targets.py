"""Other ways than lam to say how smooth a trend is: a share of lam_max, knots, or a residual."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.inputs import SeriesInput
from trendaccessor._core.types import Floats, Mask, Reals
from trendaccessor._kernels import tuning
from trendaccessor._models.base import Model
from trendaccessor._models.l1 import L1Penalised
from trendaccessor._models.scale import in_range
from trendaccessor._models.sparse import SparseModel
from trendaccessor._selection.rules import Choice, LamRule
from trendaccessor._selection.screen import with_outliers_near

_STRIDE = 4.0  # between the lams that look for a bracket; a smoother takes it to its order
_PROBES = 12  # the fits that a search for a residual takes, as a rule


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
        upper, lower, at_once = _bracket(model, batch, most)
        if at_once.any():
            forced = isinstance(model, L1Penalised) and model.constraints
            causes = ["the constraints"] if forced else []
            causes += [] if forced and batch.penalty_weights is None else ["penalty_weights of 0"]
            raise ValueError(
                f"{' or '.join(causes)} keep more knots than max_knots allows; raise max_knots"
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


def lam_for_norm(
    model: Model, batch: Batch, norm: Reals, guess: Reals = np.inf
) -> tuple[Floats, Mask]:
    """The greatest lam whose residual is within the norm, and where even lam 0 leaves more.

    The search starts at the `guess` if the residual is known to grow with lam.
    """
    scaled = in_range(model, batch)
    batch, top = scaled.batch, np.nan_to_num(model.top(scaled.batch))
    with np.errstate(over="ignore"):
        allowed = np.full(batch.shape, np.minimum(np.nan_to_num(norm) / scaled.unit, 1e150) ** 2)
        guess = guess / scaled.lam_unit
    grows = isinstance(model, L1Penalised) and model.is_least_squares
    lam = np.where(grows & (guess > 0) & (guess < top), guess, top)
    short = np.zeros(batch.shape, dtype=bool)
    stride = _STRIDE if model.has_knots else _STRIDE**model.order
    fits = model.trial_job(batch)
    job = tuning.NormJob(batch, fits, model, lam, top, allowed, short.view(np.uint8), stride)
    batch.run(job, _PROBES * model.effort(batch))
    return scaled.lam(lam), short


def _bracket(model: Model, batch: Batch, most: Floats) -> tuple[Floats, Floats, Mask]:
    """Lower lam from the top until there are too many knots.

    Returns the lams on either side of that change, and where even the top had too many. The lower
    lam is 0 where no positive one has too many.
    """
    top = np.nan_to_num(model.top(batch))
    upper, lower = top.copy(), np.zeros(batch.shape)
    going, at_once = top > 0, np.zeros(batch.shape, dtype=bool)
    for chunk in range(14):
        if not going.any():
            break
        steps = _STRIDE ** -np.arange(3.0 * chunk, 3 * chunk + 3)
        lams = top[..., None] * np.where(going[..., None], steps, 1)
        hits = model.trials(batch, lams).n_knots > most
        for k in range(len(steps)):
            lower = np.where(going & hits[..., k], lams[..., k], lower)
            at_once |= going & hits[..., k] & (chunk + k == 0)
            going &= ~hits[..., k]
            upper = np.where(going, lams[..., k], upper)
    return upper, lower, at_once
