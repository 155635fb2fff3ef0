"""The noise's variance and memory, from many pilot fits. `_kernels/tuning/pilot.pxi` derives it."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Trials
from trendaccessor._core.types import Floats
from trendaccessor._kernels import tuning
from trendaccessor._models.l1 import ActiveSet, TautString
from trendaccessor._models.smoothers import Smoother
from trendaccessor._models.statistics import statistics_of
from trendaccessor._selection.screen import Screened

PAST_ROUNDING = 1 + 1e-9  # At lam_max itself, rounding would decide whether there is a knot.

# Between them they suit a smooth trend, one with kinks and one with steps.
_PILOTS = (Smoother(name="pilot"), ActiveSet(name="pilot"), TautString(name="pilot", order=1))


@dataclass(frozen=True, slots=True)
class Evidence:
    """Sums over the pilots and the memories, weighted by their likelihood. Each is by series."""

    deviance: Floats  # the least so far, which has the weight 1
    total: Floats
    log_variance: Floats  # in the units of the screen
    log_memory: Floats


def weigh_pilots(
    batch: Batch, screened: Screened, prices: dict[str, float]
) -> tuple[Floats, Floats]:
    """The standard deviation of a typical point, and the memory, by series.

    `prices` take the place of the constants of those names.
    """
    evidence = Evidence(np.full(batch.shape, np.inf), *np.zeros((3, *batch.shape)))
    clean = replace(batch, values=screened.clean, weights=screened.precision, regressors=())
    found, steps = statistics_of(clean), np.linspace(0, 1, calibration.PILOT_LAMS)
    found.roughness = np.minimum(found.roughness, screened.unit)  # which a great step inflates
    constants = vars(calibration) | prices
    for pilot in _PILOTS:
        with np.errstate(all="ignore"):
            low, high = pilot.range_at_step(clean, found, screened.step)
            lams = high[..., None] * np.fmin(low / high, 1)[..., None] ** steps
        lams = np.clip(np.nan_to_num(lams), 0, 1e300) * PAST_ROUNDING
        fits, out = pilot.trial_job(clean), Trials.blank(lams.shape)
        job = tuning.PilotJob(clean, fits, lams, out, screened, evidence, constants)
        clean.run(job, len(steps))
    total = np.where(evidence.total > 0, evidence.total, 1)
    scale = screened.unit * np.exp(0.5 * evidence.log_variance / total)
    return scale, np.exp(evidence.log_memory / total)
