"""Counts as a weighted least-squares problem, so that the one noise model can judge them.

About a mean m, the Poisson loss is that of the values  log m + (y - m) / m  with the weights m, and
has the same lam. The variance of that problem's noise, times its weights, is the dispersion of the
counts. So the noise model allows for overdispersion, also where it grows with the level.
"""

from dataclasses import replace

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.noise import Noise
from trendaccessor._core.types import Floats
from trendaccessor._models.l1 import TautString
from trendaccessor._models.smoothers import Smoother
from trendaccessor._models.statistics import statistics_of


def _quantum(batch: Batch) -> Floats:
    """The least count above zero, or 1 if that is less. Counts have at least this dispersion."""
    counts = batch.values * (1 if batch.exposure is None else batch.exposure)
    seen = batch.is_observed() & (counts > 0)
    return np.minimum(batch.reduce_rows(np.minimum, np.where(seen, counts, np.inf), np.inf), 1)


def _typical_weight(batch: Batch) -> Floats:
    """The mean of the caller's own weights, with the exposure divided out."""
    weights = batch.observed_weights()
    exposed = np.where(weights > 0, 1 if batch.exposure is None else batch.exposure, 0)
    total, exposure = (batch.reduce_rows(np.add, each, 0) for each in (weights, exposed))
    return np.divide(total, exposure, out=np.ones(batch.shape), where=exposure > 0)


def _local_mean(batch: Batch, values: Floats, reach: float) -> Floats:
    """A mean whose weights fall by the factor e over so many points."""
    seen = np.sign(batch.observed_weights())
    own = Batch(values, batch.offsets, weights=seen, execution=batch.quiet().execution)
    return Smoother(name="pilot", order=1).solve(own, reach**2, False).trend


def linearised(batch: Batch) -> Batch:
    """The mean is a staircase, which is positive and never overshoots.

    It is blurred, so that the days with and without a report, say, keep like weights.
    """
    found, weights = statistics_of(batch), batch.observed_weights()
    points = np.maximum(found.points, 1)
    mean = batch.reduce_rows(np.add, weights * np.nan_to_num(batch.values), 0) / points
    poisson = np.sqrt(mean * _quantum(batch) * _typical_weight(batch))
    lam = calibration.COUNT_PILOT * np.fmax(found.roughness * found.total_weight / points, poisson)
    plain = replace(batch, penalty_weights=None, regressors=()).quiet()
    pilot = TautString(name="pilot", order=1).solve(plain, lam, False).trend
    pilot = _local_mean(batch, pilot, calibration.COUNT_BLUR)
    pilot = np.where(pilot > 0, pilot, 1)
    return replace(batch, values=np.log(pilot) + batch.values / pilot - 1, weights=weights * pilot)


def with_outliers(batch: Batch, noise: Noise, values: Floats) -> Noise:
    """A mean count includes the rare large ones, so they are noise like the rest.

    The target gets them spread over their neighbours, so that a fit gains nothing by tracing one.
    """
    weights, beyond = batch.observed_weights(), values - noise.target
    weight, total, squares = (
        _local_mean(batch, weights * beyond**power, calibration.COUNT_REACH) for power in range(3)
    )
    target = noise.target + np.divide(total, weight, out=np.zeros(total.shape), where=weight > 0)
    return replace(noise, target=target, spread=np.hypot(noise.spread, np.fmax(squares, 0) ** 0.5))


def noise_of(batch: Batch, working: Batch, noise: Noise) -> Noise:
    """The `noise` of `working`, the linearised batch, with at least the dispersion of counts."""
    least = np.sqrt(_quantum(batch) * _typical_weight(batch))
    spread = np.fmax(noise.spread, batch.by_row(least) * np.sign(batch.observed_weights()))
    scale = np.fmax(noise.scale, least / np.sqrt(noise.weight))
    return replace(noise, scale=scale, spread=spread, weights=working.weights)
