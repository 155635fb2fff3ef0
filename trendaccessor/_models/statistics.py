"""What the range of lam depends on, and the folds of cross-validation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Floats
from trendaccessor._kernels import tuning

_FOLDS = 5


@dataclass(slots=True)
class Statistics:
    """Each is by series."""

    points: Floats  # the distinct times that have weight
    span: Floats
    total_weight: Floats
    roughness: Floats  # the mean distance of a point from the chord of its neighbours


@dataclass(slots=True)
class Folds:
    """The masks are by row, and their bit f is for fold f."""

    count: int
    left_out: NDArray[np.uint8]  # of the fold's training
    scored: NDArray[np.uint8]
    block: Floats  # by series: the consecutive points that a fold leaves out
    scales: Floats  # by series: what its residuals are divided by before they are scored


def statistics_of(batch: Batch) -> Statistics:
    found = Statistics(*np.zeros((4, *batch.shape)))
    batch.run(tuning.StatisticsJob(batch, found))
    return found


def blocked_folds(batch: Batch) -> Folds:
    """Blocks of points take turns among the folds, each with a buffer on either side."""
    left_out, scored = np.zeros((2, *batch.values.shape), np.uint8)
    folds = Folds(_FOLDS, left_out, scored, np.zeros(batch.shape), np.ones(batch.shape))
    batch.run(tuning.FoldsJob(batch, folds))
    return folds
