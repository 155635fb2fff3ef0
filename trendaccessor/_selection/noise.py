"""The one noise model, from which every default that depends on the data is taken."""

from dataclasses import replace

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.noise import Noise
from trendaccessor._models.base import Model
from trendaccessor._models.losses import Poisson
from trendaccessor._models.scale import extreme_units
from trendaccessor._models.seasons import Seasons
from trendaccessor._models.spatial import Spatial
from trendaccessor._models.statistics import magnitudes
from trendaccessor._selection import counts
from trendaccessor._selection.grid_noise import grid_noise
from trendaccessor._selection.series_noise import series_noise


def with_noise(model: Model, batch: Batch, calendar: Seasons) -> Batch:
    """`calendar` holds the cycles that the dates allow, each with its test."""
    if not isinstance(model.loss, Poisson):
        return replace(batch, noise=_noise(model, batch, calendar))
    working = counts.linearised(batch)
    return replace(batch, noise=counts.noise_of(batch, working, _noise(model, working, calendar)))


def _noise(model: Model, batch: Batch, calendar: Seasons) -> Noise:
    sizes = magnitudes(batch)
    unit = extreme_units(batch.pool(np.fmax, sizes) if isinstance(model, Spatial) else sizes)
    plain = replace(batch.divided(unit), penalty_weights=None).quiet()
    if isinstance(model, Spatial):
        noise = grid_noise(model, plain)
    else:
        noise = series_noise(model, replace(plain, width=1), calendar, {})
    if (unit != 1).any():
        with np.errstate(over="ignore"):
            noise = noise.times(unit, batch.by_row(unit))
    return noise
