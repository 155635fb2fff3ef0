"""A fit on the scale of logarithms, brought back to the units of the data."""

import math

import numpy as np

from trendaccessor._core.batch import Batch, Link
from trendaccessor._core.result import Components, Result
from trendaccessor._models.base import Model
from trendaccessor._models.plq import PlqModel


def exponentiate(out: Result, model: Model, batch: Batch) -> None:
    if batch.link is Link.COUNTS and _level_is_free(model):
        _level_seasons(out, batch)
    parts = out.components = out.components or Components()
    out.log_trend, parts.multiplicative = out.trend, True
    with np.errstate(over="ignore"):
        out.trend = np.exp(out.trend)
        for part in out.parts():
            np.exp(part, out=part)
    if batch.exposure is not None:
        parts.exposure, found = np.array(batch.exposure), out.diagnostics
        counts = batch.observed_weights() * np.nan_to_num(batch.values)
        logs = np.log(np.where(counts > 0, batch.exposure, 1))
        if found.objective is not None and not model.window:
            found.objective -= batch.reduce_rows(np.add, counts * logs, 0)
        else:
            found.objective = None


def _level_is_free(model: Model) -> bool:
    """Whether a factor can pass from the seasons to the trend, and leave the objective as it is."""
    if not isinstance(model, PlqModel):
        return False
    seasons, bounded = model.terms.seasons, any(map(math.isfinite, model.constraints.bounds))
    return not (bounded or seasons.l1 or seasons.l2)


def _level_seasons(out: Result, batch: Batch) -> None:
    """Scale each season to leave the total count as it is, so that the trend is the mean level.

    Logarithms that sum to zero would not: a weekday with no counts would take the trend to zero.
    """
    weights = batch.observed_weights()
    for season in out.components.seasons if out.components else ():
        whole = np.where(weights > 0, out.fitted(), -np.inf)
        with np.errstate(all="ignore"):
            totals = [
                batch.total(weights * np.exp(np.fmin(x, 700)))
                for x in (whole, whole - np.nan_to_num(season))
            ]
            level = batch.by_row(np.nan_to_num(np.log(totals[0] / totals[1]), posinf=0, neginf=0))
        season -= level
        out.trend += level
