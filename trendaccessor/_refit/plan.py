"""One call's work on a batch: choose lam by a rule, and then fit at that lam."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch, Link
from trendaccessor._core.inputs import SeriesInput
from trendaccessor._core.result import Result
from trendaccessor._core.types import Reals, Span
from trendaccessor._models.base import Model
from trendaccessor._models.plq import PlqModel
from trendaccessor._models.seasons import Seasons, remark_on_seasons
from trendaccessor._notices import Notice
from trendaccessor._refit.base import ONCE, Refit
from trendaccessor._refit.multiplicative import exponentiate
from trendaccessor._refit.rolling import blank_short_windows
from trendaccessor._selection.criterion import remark_on_edges
from trendaccessor._selection.noise import with_noise
from trendaccessor._selection.prediction import remark_on_doubts
from trendaccessor._selection.rules import Fixed, LamRule


@dataclass(frozen=True, slots=True)
class Parameters:
    """The part of a call that can differ by series, so that dask splits it along with the data."""

    rule: LamRule
    lam1: SeriesInput | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    """The part of a call that all series share."""

    model: Model
    refit: Refit = ONCE
    calendar: Seasons = Seasons()  # the cycles that the noise model looks for
    min_periods: int = 1  # the observations that a one-sided fit needs
    per: Span | None = None  # the time that slopes refer to

    @property
    def is_one_fit(self) -> bool:
        """Whether the trend is the model's own two-sided optimum."""
        return type(self.refit) is Refit and not self.model.window

    def detects_infinity(self, rule: LamRule) -> bool:
        """Whether nothing but a kernel that detects it would meet an infinite value."""
        plain = isinstance(rule, Fixed) and type(self.refit) is Refit
        return plain and self.model.detects_infinity and not self.model.takes_newton_steps

    def needs_noise(self, rule: LamRule) -> bool:
        return self.model.needs_noise or rule.needs_noise(self.model)

    def fit(self, detail: bool, batch: Batch, parameters: Parameters) -> Result:
        model = self.model
        if parameters.lam1 is not None:
            assert isinstance(model, PlqModel)
            model = replace(model, lam1=real(parameters.lam1.values))
        if self.needs_noise(parameters.rule):
            batch = with_noise(model, batch, self.calendar)
        choice = parameters.rule.choose(model, batch)
        out = self.refit.solve(model, batch, real(choice.lam), detail)
        out.diagnostics.lam[...] = choice.lam
        out.selection, out.diagnostics.at_edge = choice.selection, choice.at_edge
        if self.min_periods > 1:
            blank_short_windows(out.trend, model, batch, self.min_periods)
        if batch.link is not Link.IDENTITY:
            exponentiate(out, model, batch)
        return out

    def review(self, results: Sequence[Result]) -> Notice:
        failure = None
        if any(np.count_nonzero(out.diagnostics.status) for out in results):
            status = np.concatenate([out.each_problem(out.diagnostics.status) for out in results])
            failure = self.refit.failure(self.model, status)
        parts = [out.components for out in results if out.components is not None]
        remarks = [remark_on_seasons(parts) if parts else None]
        if results[0].selection is not None:
            remarks += remark_on_edges(self.model, results), remark_on_doubts(self.model, results)
        return Notice(failure, " ".join(filter(None, remarks)) or None)


def real(lam: Reals) -> Reals:
    """A series with no data may have no lam. Any lam fits it, so a model gets 0."""
    return lam if isinstance(lam, float) else np.where(np.isnan(lam), 0.0, lam)
