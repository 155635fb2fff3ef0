"""The thresholds and prices that a series takes from its noise, and the least lam that suits it."""

from dataclasses import dataclass

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.noise import Noise
from trendaccessor._core.types import Floats
from trendaccessor._models.losses import Loss


@dataclass(frozen=True, slots=True)
class Defaults:
    """Each method returns a value for each series."""

    noise: Noise
    loss: Loss
    order: int

    @property
    def _row_pull(self) -> Floats:
        """The force of a typical row on the trend: its weight times the slope of its loss."""
        return self.noise.weight * self.loss.pull(self.noise.scale)

    @property
    def _pull(self) -> Floats:
        """That of all the rows at one time."""
        return self._row_pull * np.sqrt(self.noise.repeats)

    def delta(self) -> Floats:
        return calibration.HUBER * self.noise.scale

    def spikes(self) -> Floats:
        return calibration.SPIKES * self._row_pull * self.noise.loudness

    def lam1(self) -> Floats:
        memory = np.minimum(self.noise.memory, calibration.ROBUST_MEMORY)
        return calibration.ROBUST_LAM1 * self._pull * np.sqrt(memory)

    def lam2(self) -> Floats:
        """That of RobustTrend."""
        noise = self.noise
        lam = calibration.ROBUST_LAM2 * self._pull * noise.step
        return np.maximum(lam, self.lam_over_cycle()) * (noise.points > 0)

    def lam_over_noise(self) -> Floats:
        """Under this, a trend is free to share the work of the other components."""
        return self._pull * self.noise.step ** (self.order - 1) / 10

    def lam_over_cycle(self) -> Floats:
        """A sinusoid of amplitude A and period P makes knots below A (P / 2 pi)^order."""
        noise = self.noise
        force = noise.weight * noise.repeats * self.loss.pull(noise.amplitude) / noise.step
        lam = calibration.SEASON_STIFFNESS * force * (noise.period / (2 * np.pi)) ** self.order
        return np.where(noise.amplitude > 0, lam, 0)
