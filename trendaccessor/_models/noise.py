"""Each series' noise, and the defaults that follow from it."""

from dataclasses import dataclass

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Floats
from trendaccessor._kernels import tuning
from trendaccessor._models.losses import Loss
from trendaccessor._models.statistics import statistics_of


@dataclass(frozen=True, slots=True)
class Noise:
    """Each is by series."""

    scale: Floats
    pull: Floats  # of one typical point on the trend: its weight times the loss's slope
    points: Floats

    def delta(self) -> Floats:
        """Huber's threshold, which is 95% efficient under Gaussian noise."""
        return 1.345 * self.scale

    def lam1(self) -> Floats:
        return 2 * self.pull

    def lam2(self) -> Floats:
        """That of RobustTrend. A jump stays sharp while it is under half of delta."""
        return 0.5 * self.pull * (self.points > 0)

    def spikes(self) -> Floats:
        return 3 * self.pull

    def shifts(self) -> Floats:
        """Sums of noise grow with the root of their length, and must not pass for shifts."""
        return self.pull * np.maximum(4, 0.75 * np.sqrt(self.points))


def estimate_noise(batch: Batch, loss: Loss, periods: Floats) -> Noise:
    """`periods` holds each group's longest season in steps, or 0."""
    found, scale = statistics_of(batch), np.empty(batch.shape)
    batch.run(tuning.NoiseJob(batch, scale, periods))
    weight = np.where(found.points > 0, found.total_weight / np.maximum(found.points, 1), 1)
    return Noise(scale, weight * loss.pull(scale), found.points)
