"""What `breaks` and `linear` do to the values before their fit: ties and outliers."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Reals
from trendaccessor._models.base import Model
from trendaccessor._models.breaks import Segmented, Texture
from trendaccessor._models.scale import extreme_units
from trendaccessor._models.statistics import magnitudes
from trendaccessor._refit.base import Refit
from trendaccessor._selection import cycles
from trendaccessor._selection.screen import find_ties, screen

_GAUSSIAN_SHARE, _MOST_WILD = 0.015, 0.15  # of outliers: in light tails, and at most


@dataclass(frozen=True)
class Segment(Refit):
    """It reports the criterion of the values that it fitted."""

    robust: bool

    def solve(self, model: Model, batch: Batch, lam: Reals, detail: bool) -> Result:
        assert isinstance(model, Segmented)
        batch, texture = batch.without_rows_that_lack_regressors(), Texture()
        if self.robust or model.count is None:
            ties = find_ties(batch, fills=self.robust and model.count is None)
            if ties.age.any():
                batch = replace(batch, weights=np.where(ties.age > 0, 0, batch.observed_weights()))
            if self.robust:
                batch, texture = _screened(model, batch, ties.dither)
            texture = replace(texture, dither=ties.dither if model.count is None else None)
        return model.solve(batch, lam, detail, texture)


def _screened(model: Segmented, batch: Batch, dither: Floats) -> tuple[Batch, Texture]:
    """An outlier is judged without the seasons and the regression, and moved near the others."""
    unit = extreme_units(magnitudes(batch))
    own = replace(batch, values=batch.values + dither).divided(unit).quiet()
    if model.terms.regressors:
        parts = cycles.with_regression(model.terms, own)
    else:
        parts = cycles.of_model(own, model.terms.seasons)
    rest = own.values - cycles.total(parts)
    screened = screen(replace(own, values=rest), calibration.BREAK_OUTLIER)
    with np.errstate(over="ignore"):
        moved = (screened.clean + cycles.total(parts)) * batch.by_row(unit) - dither
    batch = replace(batch, values=np.where(np.abs(screened.clean - rest) > 0, moved, batch.values))
    # Where the variance clearly changes, a loud stretch must not make more breaks than a quiet one.
    seen = np.maximum(batch.reduce_rows(np.add, np.sign(screened.shape), 1), 1)
    uneven = batch.reduce_rows(np.add, screened.shape, 1) / seen < calibration.EVEN_SPREAD
    shape = np.maximum(screened.shape, calibration.BREAK_QUIETEST)
    # Where outliers are common, a few that fall together must not pass for a segment.
    wild = batch.reduce_rows(np.add, screened.outliers, 0) / seen
    caution = 1 + calibration.BREAK_CAUTION * np.clip(wild - _GAUSSIAN_SHARE, 0, _MOST_WILD)
    return batch, Texture(None, np.where(batch.by_row(uneven), shape, 1), caution)
