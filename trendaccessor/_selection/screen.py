"""A first look at the values: their ties, their outliers, and the shape of their variance."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Floats, Indices
from trendaccessor._kernels import tuning

_EFFORT = 4


@dataclass(frozen=True, slots=True)
class Ties:
    """`_kernels/tuning/ties.pxi` explains these."""

    dither: Floats  # by row
    age: Indices  # by row: the rows since the one that it was filled forward from, or 0
    run: Floats  # by series: the factor by which filling forward lengthens the noise's memory

    def filled(self, rows: Floats) -> Floats:
        """Give each row that was filled forward the value of its source."""
        if not self.age.any():
            return rows
        return np.take_along_axis(rows, np.arange(rows.shape[1], dtype=np.intp) - self.age, 1)


def find_ties(batch: Batch, fills: bool) -> Ties:
    """Without `fills`, every row is taken as fresh."""
    rows = batch.values.shape
    out = Ties(np.zeros(rows), np.zeros(rows, np.intp), np.ones(batch.shape))
    constants = vars(calibration) | ({} if fills else {"LEAST_RUNS": np.inf})
    batch.run(tuning.TiesJob(batch, out, constants))
    return out


@dataclass(frozen=True, slots=True)
class Screened:
    """`_kernels/tuning/screen.pxi` defines these. A row of no weight has no value."""

    # By row.
    clean: Floats  # outliers are moved close to their neighbours, and repeated times averaged
    tamed: Floats  # outliers are moved to a distance at which a robust loss still discounts them
    shape: Floats  # the local spread over the typical one
    outliers: Floats  # 1 at an outlier, else 0
    precision: Floats  # the inverse of a point's relative noise, at its first row; else 0
    # By series.
    step: Floats  # the median time between points
    unit: Floats  # the typical spread of a point of mean weight
    root: Floats  # the mean root of the points' weights
    active: Floats  # the share of the points at which there is any noise to measure


def screen(batch: Batch, outlier: float | None = None) -> Screened:
    """`outlier` replaces the usual limit, in spreads."""
    clean, tamed = np.full((2, *batch.values.shape), np.nan)
    zeros, ones = np.zeros((3, *batch.values.shape)), np.ones((4, *batch.shape))
    out = Screened(clean, tamed, *zeros, *ones)
    limit = outlier or calibration.OUTLIER
    batch.run(tuning.ScreenJob(batch, clean, out, limit, vars(calibration)), _EFFORT)
    return out


def cleaned(batch: Batch, outlier: float) -> Floats:
    """Only the `clean` values of a screen."""
    clean = np.full(batch.values.shape, np.nan)
    batch.run(tuning.ScreenJob(batch, clean, None, outlier, vars(calibration)), _EFFORT)
    return clean


def without_light_rows(batch: Batch) -> Batch:
    """A weight far under its neighbours' means "ignore this row", and says nothing of its noise."""
    if batch.weights is None:
        return batch
    light, reach = np.zeros(batch.values.shape, np.uint8), calibration.HALF_WINDOW // 2
    batch.run(tuning.LightRowsJob(batch, light, calibration.LIGHT_ROW, reach))
    return replace(batch, values=np.where(light, np.nan, batch.values))


def with_outliers_near(batch: Batch) -> Batch:
    """The same values, except that no outlier is further out than a robust loss needs to see."""
    dithered = batch.values + find_ties(batch, fills=False).dither
    tamed = screen(replace(batch, values=dithered, width=1).quiet()).tamed
    return replace(batch, values=np.where(np.abs(tamed - dithered) > 0, tamed, batch.values))
