"""`breaks` and `linear`: segments with no shrinkage. `_kernels/breaks/` gives the mathematics."""

from dataclasses import dataclass

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import BreakDetail, Components, Knots, Result
from trendaccessor._core.types import Floats, Indices, Reals
from trendaccessor._kernels import breaks, core
from trendaccessor._kernels.breaks import Kind
from trendaccessor._models.base import Model
from trendaccessor._models.statistics import Statistics
from trendaccessor._models.terms import Terms

KINDS = {"slope": Kind.SLOPE, "level": Kind.LEVEL, "both": Kind.BOTH, "auto": None}

# The prices of breaks, in deviance, for n points. tests/benchmarks/breaks.py measures how often
# `breaks` is right at these prices.
PRICES = {
    "BREAK_PRICE": 2.0,  # A break costs 2 log n plus this,
    "SECOND_CHANGE": 1.0,  # and this multiple of log n more if both level and slope change.
    "SHORT_SERIES": 5.0,  # That rises by this share over n, as the variance is estimated.
    "FIRST_BREAK": 1.0,  # The first costs this much more,
    "FIRST_SHORT": 100.0,  # plus this over n,
    "WANDERING": 7.0,  # and up to this much where the noise has few independent stretches:
    "WANDERING_POINTS": 10.0,  # half of it at so many.
    "WANDERING_LATER": 0.15,  # Every break costs this share of that.
    "WHITE_DISCOUNT": 0.7,  # Under white noise, breaks that each pay count so much against none.
    "SLOPE_PRICE": 2.0,  # Flat steps save this much, for the slope that they lack.
}


@dataclass(frozen=True, slots=True)
class Texture:
    """What a first look has told of the noise. All but `caution` are by row."""

    dither: Floats | None = None  # The search for breaks sees the values with this added.
    spread: Floats | None = None  # the relative size of the noise's steps
    caution: Floats | None = None  # by series: a factor on the prices, for heavy tails


@dataclass(frozen=True, eq=False, kw_only=True)
class Segmented(Model):
    """It has no lam."""

    kind: Kind | None  # None chooses it for each series
    count: int | None  # of the breaks; None chooses it
    most: int
    min_size: Floats  # by group
    by_time: bool  # whether that is in the units of the positions, or in steps between points
    alpha: float
    white: bool
    terms: Terms

    def effort(self, batch: Batch) -> float:
        return (2 if self.count == 0 else 100) + self.terms.size * (1 + self.terms.size / 20)

    def blank(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = Result.blank(batch, lam)
        if detail:
            out.knots = Knots(np.zeros(batch.values.shape, np.int8))
            out.breaks = BreakDetail.blank(batch, self._most_segments(batch))
            out.components = self.terms.blank(batch)
        return out

    def _most_segments(self, batch: Batch) -> Indices:
        shortest = 1 if self.by_time else np.maximum(self.min_size, 1)
        most = self.most if self.count is None else self.count
        return np.minimum(np.diff(batch.offsets) // shortest, most).astype(np.intp) + 1

    def job(
        self, batch: Batch, out: Result, detail: bool, texture: Texture = Texture()
    ) -> core.FitJob:
        pricing = PRICES | {"alpha": self.alpha, "white": self.white}
        cycles = self.terms.seasons.for_batch(batch)
        job = breaks.LineJob if self.count == 0 and self.kind == Kind.SLOPE else breaks.BreaksJob
        return job(batch, out, self, cycles, texture, pricing)

    def solve(self, batch: Batch, lam: Reals, detail: bool, texture: Texture = Texture()) -> Result:
        out = self.blank(batch, lam, detail)
        batch.run(self.job(batch, out, detail, texture), self.effort(batch))
        seasons = self.terms.seasons
        if any(season.test is None for season in seasons.each):  # A test needs two cycles.
            out.components = out.components or Components(period_names=seasons.names)
            out.components.doubts = seasons.doubts(batch)
        return out

    def lam_range(self, batch: Batch, found: Statistics) -> tuple[Floats, Floats]:
        raise TypeError(f"{self.name} has no lam")
