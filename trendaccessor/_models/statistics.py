"""What the range of lam depends on."""

from dataclasses import dataclass

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Floats
from trendaccessor._kernels import tuning


@dataclass(slots=True)
class Statistics:
    """Each is by series."""

    points: Floats  # the distinct times that have weight
    span: Floats
    total_weight: Floats
    roughness: Floats  # the mean distance of a point from the chord of its neighbours


def statistics_of(batch: Batch) -> Statistics:
    found = Statistics(*np.zeros((4, *batch.shape)))
    batch.run(tuning.StatisticsJob(batch, found))
    return found


def magnitudes(batch: Batch) -> Floats:
    """The size of each series' largest value that has weight."""
    sizes = np.abs(batch.values)
    if batch.weights is not None:
        sizes *= batch.weights > 0
    return batch.reduce_rows(np.fmax, sizes, 0)
