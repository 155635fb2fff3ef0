"""Sharper knots: reweighting and polishing (Kim et al. 2009, sections 7.2 and 7.1)."""

from dataclasses import replace
from typing import Any

import numpy as np

from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.base import Model, Tunable, Wrapper
from trendaccessor._models.scale import in_range
from trendaccessor._models.targets import Budget

_OF_THE_FIRST_FIT = ("lam", "tried", "scores", "at_edge")


class Sharpened(Wrapper):
    """`weighted` is the same method, able to take factors; with them it also gives "change"."""

    def __init__(self, inner: Model, weighted: Tunable, passes: int, polish: bool) -> None:
        super().__init__(inner)
        self.weighted, self.passes, self.polish = weighted, passes, polish

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        out = first = self.inner.solve(batch, lam, True)
        given = np.ones(batch.values.shape) if batch.factors is None else batch.factors
        converged, iterations = first["converged"], first["iterations"]
        if self.passes:
            out = self.weighted.solve(replace(batch, factors=given), first["lam"], True)
            norm = self._residual_norm(batch, first)
        for number in range(self.passes + self.polish):
            if number < self.passes:
                factors = given * _damping(batch, self.weighted.sizes(batch, out["change"]))
                out = Budget(self.weighted).solve(replace(batch, factors=factors), norm, True)
            else:
                knots = self.weighted.sizes(batch, out["is_knot"]) > 0
                factors = np.where(knots, 0.0, np.sign(given))
                out = self.weighted.solve(replace(batch, factors=factors), 1e300, True)
            converged, iterations = converged & out["converged"], iterations + out["iterations"]
        kept = {name: first[name] for name in _OF_THE_FIRST_FIT if name in first}
        return out | kept | {"converged": converged, "iterations": iterations}

    def _residual_norm(self, batch: Batch, fit: Arrays) -> Floats:
        scaled = in_range(self.weighted, batch)
        if scaled.batch is not batch:
            fit = self.weighted.solve(scaled.batch, fit["lam"] / scaled.lam_unit, False)
        return np.sqrt(fit["squares"]) * scaled.unit


def _damping(batch: Batch, size: Any) -> Any:
    """eps / (eps + size), with eps a tenth of the series' mean knot."""
    totals, counts = (batch.reduce_rows(np.add, a, 0) for a in (size, np.sign(size)))
    eps = batch.by_row(np.where(counts > 0, 0.1 * totals / np.maximum(counts, 1), 1))
    return eps / (eps + size)
