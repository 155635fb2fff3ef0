"""What the methods that fit several series as one problem share."""

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Floats

EFFORT = 200  # of a point here, in points of a plain l1 fit


def extremes(batch: Batch) -> tuple[Floats, Floats]:
    """Each series' least and greatest value that has weight; NaN with none."""
    values = np.where(batch.is_observed(), batch.values, np.nan)
    return batch.reduce_rows(np.fmin, values, np.nan), batch.reduce_rows(np.fmax, values, np.nan)
