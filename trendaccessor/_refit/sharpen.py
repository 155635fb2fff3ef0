"""Sharper knots: reweighting and polishing (Kim et al. 2009, sections 7.2 and 7.1).

Both solve the model again under other penalty weights. They report the objective and gap of the
last such problem, the iterations of all, and the worst status of any.
"""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Reals
from trendaccessor._models.base import PROHIBITIVE_LAM, Model
from trendaccessor._models.composite import general_form
from trendaccessor._models.l1 import L1
from trendaccessor._models.scale import in_range
from trendaccessor._models.sparse import SparseModel
from trendaccessor._refit.base import ONCE, Refit
from trendaccessor._selection.screen import with_outliers_near
from trendaccessor._selection.targets import lam_for_norm


@dataclass(frozen=True)
class Reweight(Refit):
    """Each pass lowers the price of the last one's large knots, at the first's residual norm."""

    passes: int

    def solve(self, model: Model, batch: Batch, lam: Reals, detail: bool) -> Result:
        total = model.solve(batch, lam, True)
        general, given = _weighted(model), _penalty_weights(batch)
        out = general.solve(replace(batch, penalty_weights=given), lam, True)
        total.diagnostics.status = np.maximum(total.diagnostics.status, out.diagnostics.status)
        measured = with_outliers_near(batch) if model.is_robust else batch
        scaled, rss = in_range(general, measured), total.diagnostics.rss
        if scaled.batch is not batch:
            rss = general.solve(scaled.batch, lam / scaled.lam_unit, False).diagnostics.rss
        norm = np.sqrt(rss) * scaled.unit
        for _ in range(self.passes):
            assert out.knots is not None and out.knots.changes is not None
            damping = _damping(batch, general.knot_sizes(batch, out.knots.changes))
            damped = replace(batch, penalty_weights=given * damping)
            searched = replace(damped, values=measured.values)
            lam = lam_for_norm(general.for_search(), searched, norm, lam)[0]
            out = general.solve(damped, lam, True)
            total = _after(total, out)
        return total


@dataclass(frozen=True)
class Polish(Refit):
    """The knots found become free, and all others are forbidden: the objective is the loss."""

    first: Refit = ONCE

    def solve(self, model: Model, batch: Batch, lam: Reals, detail: bool) -> Result:
        found, general = self.first.solve(model, batch, lam, True), _weighted(model)
        assert found.knots is not None
        free = general.knot_sizes(batch, found.knots.signs) > 0
        if batch.penalty_weights is not None:
            free |= batch.penalty_weights == 0
        held = replace(batch, penalty_weights=(~free).astype(np.float64))
        return _after(found, general.solve(held, PROHIBITIVE_LAM, detail))


def _weighted(model: Model) -> SparseModel:
    assert isinstance(model, SparseModel)
    return general_form(model) if isinstance(model, L1) else model


def _penalty_weights(batch: Batch) -> Floats:
    return np.ones(batch.values.shape) if batch.penalty_weights is None else batch.penalty_weights


def _after(earlier: Result, out: Result) -> Result:
    out.diagnostics.iterations += earlier.diagnostics.iterations
    out.diagnostics.status = np.maximum(out.diagnostics.status, earlier.diagnostics.status)
    return out


def _damping(batch: Batch, size: Floats) -> Floats:
    """eps / (eps + size), with eps a tenth of the series' mean knot."""
    totals, counts = (batch.reduce_rows(np.add, a, 0) for a in (size, np.sign(size)))
    eps = batch.by_row(np.where(counts > 0, 0.1 * totals / np.maximum(counts, 1), 1))
    return eps / (eps + size)
