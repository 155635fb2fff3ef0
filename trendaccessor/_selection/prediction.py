"""The default lam: the one whose fit would best predict the same trend under fresh noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from trendaccessor._core import calibration, tree
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result, Risks
from trendaccessor._core.types import Floats, Signs
from trendaccessor._models.base import Model
from trendaccessor._models.l1 import L1Penalised
from trendaccessor._models.scale import in_range
from trendaccessor._models.spatial import Spatial
from trendaccessor._selection.criterion import choice_among, log_range, searched
from trendaccessor._selection.pilots import PAST_ROUNDING
from trendaccessor._selection.rules import Choice, LamRule

_ROUGHEST = 3  # in scales; more roughness is that of a few great steps, and must not raise lam


class Doubt(IntEnum):
    NONE = 0
    SLOW_RESIDUAL = 1
    LARGE_RESIDUAL = 2
    CYCLIC_RESIDUAL = 3


DOUBTS = {
    Doubt.SLOW_RESIDUAL: (
        "lam='cv' took slow swings for noise in {count}, so the residuals hold most of their "
        "variation. If those swings are the trend, give a lam below `.trend.fit`'s, or lam='bic'; "
        "if they are a season, model it with decompose(period=)."
    ),
    Doubt.CYCLIC_RESIDUAL: (
        "lam='cv' took a cycle for noise in {count}, so the residuals hold most of their "
        "variation. To follow the cycle, give a smaller lam or lam='gcv'; to model it, use "
        "decompose(period=). With dates, a daily, weekly or yearly cycle is recognised."
    ),
    Doubt.LARGE_RESIDUAL: (
        "No lam brings the fit near the data in {count}: the residuals hold most of their "
        "variation, and far more than their noise. If there are wild values or codes such as "
        "-9999, replace them with NaN, or use robust() or l1(loss='huber')."
    ),
}


@dataclass(frozen=True)
class Prediction(LamRule):
    """lam="cv"."""

    def needs_noise(self, model: Model) -> bool:
        return True

    def choose(self, model: Model, batch: Batch) -> Choice:
        model = model.linearised()
        scaled = in_range(model, searched(batch))
        least = model.least_lam(scaled.batch)
        model, batch = model.for_search().for_prediction(scaled.batch)
        found = model.statistics(batch)
        assert batch.noise is not None
        ample = _ROUGHEST * batch.pool(np.hypot, batch.noise.scale)
        found.roughness = np.minimum(found.roughness, ample)
        low, high = model.range_at_step(batch, found, batch.pool(np.fmin, batch.noise.step))
        high = np.fmax(high, least)
        bottom, top = log_range(low, high)
        with np.errstate(divide="ignore"):
            bottom = np.clip(np.log(least)[..., None], bottom, top)
        count = calibration.RISK_LAMS if model.has_knots else calibration.SMOOTHER_LAMS
        count = calibration.GRID_LAMS if isinstance(model, Spatial) else count
        step = (top - bottom) / (count - 1)
        tried = top - step * np.arange(count)
        risks = model.risks(batch, np.exp(tried) * PAST_ROUNDING)
        place, margin = _consensus(risks, _errors(model, batch, risks))
        tried = np.concatenate([tried, top - step * place], axis=-1)
        risks = tree.joined([risks, model.risks(batch, np.exp(tried[..., -1:]) * PAST_ROUNDING)])
        strays = np.concatenate([np.arange(count) - place, 0 * place], axis=-1)
        with np.errstate(all="ignore"):
            scores = _errors(model, batch, risks) + margin * strays**2
            scores = np.nan_to_num(
                scores / found.total_weight[..., None], nan=np.inf, posinf=np.inf
            )
        choice = choice_among("cv", model, scaled, found, high, tried, scores)
        assert choice.selection is not None
        selection = replace(choice.selection, doubts=_doubts(model, batch, risks))
        return replace(choice, selection=selection)


def _errors(model: Model, batch: Batch, risks: Risks) -> Floats:
    """Infinite for a fit that is no trend."""
    with np.errstate(all="ignore"):
        errors = risks.misfit + calibration.DOF_CHARGE * risks.dof * risks.cost
    allowed = (risks.n_knots if model.has_knots else risks.dof) <= model.most_dof(batch)[..., None]
    return np.where(allowed & ~np.isnan(errors), errors, np.inf)


def _consensus(risks: Risks, errors: Floats) -> tuple[Floats, Floats]:
    """The mean place of the lams with about the least error, and the margin that counts as about.

    The errors are estimates, and distant lams often tie. Their least alone would then jump with a
    slight change in the data, and give neighbouring series of one process unlike fits.
    """
    best = errors.argmin(axis=-1)[..., None]
    least, dof, cost = (np.take_along_axis(a, best, -1) for a in (errors, risks.dof, risks.cost))
    places = np.arange(errors.shape[-1], dtype=np.float64)
    with np.errstate(all="ignore"):
        margin = calibration.TEMPERATURE * cost * np.sqrt(dof)
        weights = np.where(errors > least, np.exp((least - errors) / margin), 1)
    weights[..., 0] *= calibration.TOP_WEIGHT
    places[0] = (1 - calibration.TOP_WEIGHT) / 2
    place = (weights * places).sum(axis=-1) / weights.sum(axis=-1)
    return np.nan_to_num(place).clip(0)[..., None], margin


def _doubts(model: Model, batch: Batch, risks: Risks) -> Signs:
    """Constraints and quantiles keep a fit from the data by the caller's own wish.

    The others are judged by the last trial, which is at the consensus.
    """
    if isinstance(model, L1Penalised) and (model.constraints or model.loss.level not in (0, 0.5)):
        return np.zeros(batch.shape, np.int8)
    noise = batch.noise
    assert noise is not None
    squares, lagged, swing = (a[..., -1] for a in (risks.squares, risks.lagged, risks.swing))
    with np.errstate(all="ignore"):
        variation = batch.pool(np.add, noise.variation**2)
        expected = batch.total(noise.spread**2)
        squares, lagged, swing = (batch.pool(np.add, each) for each in (squares, lagged, swing))
        most = (squares > calibration.DOUBT_SHARE * variation) & (variation > 1e-12 * expected)
        large = most & (squares > calibration.DOUBT_EXCESS * expected)
        slow = most & (lagged > calibration.DOUBT_CORRELATION * squares)
        # Chance gives an autocorrelation a standard error of about this.
        error = np.sqrt(noise.memory / noise.points)
        cyclic = most & (-swing > squares * (calibration.DOUBT_SWING + batch.pool(np.fmax, error)))
    doubts = [Doubt.LARGE_RESIDUAL, Doubt.CYCLIC_RESIDUAL, Doubt.SLOW_RESIDUAL]
    return np.select([large, cyclic, slow], doubts, Doubt.NONE).astype(np.int8)


def remark_on_doubts(model: Model, results: Sequence[Result]) -> str | None:
    """What the call's warning should say, if lam="cv" chose lam."""
    selections = [(out, out.selection.doubts) for out in results if out.selection is not None]
    found = [out.each_problem(doubts) for out, doubts in selections if doubts is not None]
    if not found:
        return None
    doubts, texts = np.concatenate(found), []
    for doubt, text in DOUBTS.items():
        if count := np.count_nonzero(doubts == doubt):
            texts.append(text.format(count=f"{count} of {doubts.size} {model.problems}"))
    return " ".join(texts) or None
