"""The noise of a grid, from that of its lines along each axis."""

import math
from dataclasses import replace

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch, group_starts
from trendaccessor._core.noise import Noise
from trendaccessor._core.types import Floats
from trendaccessor._models.seasons import Seasons
from trendaccessor._models.spatial import Spatial
from trendaccessor._selection.series_noise import series_noise, variation


def grid_noise(model: Spatial, batch: Batch) -> Noise:
    """Each axis has the mean memory of its lines.

    Gridded fields are often blurred, so that their noise is smoother than any autoregression of
    order 1. Flexible pilots would take all of it for trend, so such a grid gets stiff ones.
    """
    along, across = replace(batch, width=1), model.lines_across(batch)
    weights, lengths = batch.observed_weights(), np.diff(batch.offsets)
    # Short lines say little of the noise, so the longer axis counts for more.
    share = np.repeat(1 - 1 / (1 + (lengths / batch.width) ** 3), lengths)

    def turned(array: Floats) -> Floats:
        return model.from_lines_across(batch, np.broadcast_to(array, across.values.shape))

    def mixed(own: Floats, other: Floats) -> Floats:
        return share * own + (1 - share) * turned(other)

    def mean(by_cell: Floats) -> Floats:
        seen = np.sign(weights)
        return batch.total(seen * by_cell) / np.maximum(batch.total(seen), 1)

    second, fourth = (mean(mixed(_energy(along, k), _energy(across, k))) for k in (2, 4))
    ratio = np.divide(fourth, second, out=np.ones(batch.shape), where=second > 0)
    smooth, rough = calibration.BLURRED_RATIO, calibration.ROUGH_RATIO
    blurred = np.clip((rough - ratio) / (rough - smooth), 0, 1)
    stiff = {"PILOT_DOF": calibration.BLURRED_DOF, "PILOT_DOF_SHARE": calibration.BLURRED_DOF_SHARE}
    stiff["MEMORY_PRICE"] = calibration.BLURRED_MEMORY_PRICE
    spread, log_memories = np.zeros(weights.shape), np.zeros((2, *batch.shape))
    for part, prices in ((1 - blurred, {}), (blurred, stiff)):
        own, other = (series_noise(model, each, Seasons(), prices) for each in (along, across))
        spread += batch.by_row(part) * mixed(own.spread, other.spread)
        log_memories[0] += part * mean(np.log(batch.by_row(own.memory)))
        log_memories[1] += part * mean(np.log(turned(other.memory)))
    memory, memory_across = np.exp(log_memories)
    about = variation(batch, own.target, mean(np.nan_to_num(own.target)))
    own = replace(own, places=batch.total(np.sign(weights)))
    return replace(own, memory=memory, memory_across=memory_across, spread=spread, variation=about)


def _energy(lines: Batch, order: int) -> Floats:
    """The squared differences of that order, by row, scaled to be alike for white noise."""
    values = np.where(lines.is_observed(), lines.values, np.nan)
    place = np.arange(values.shape[1]) - group_starts(lines.offsets)
    steps = np.diff(values, 4, prepend=np.full((len(values), 4), np.nan))
    if order == 2:  # at the same rows, so that gaps cost both alike
        steps = 0 * steps + np.diff(values, 2, prepend=np.full((len(values), 2), np.nan))
    return np.where(place >= 4, np.nan_to_num(steps) ** 2, 0) / math.comb(2 * order, order)
