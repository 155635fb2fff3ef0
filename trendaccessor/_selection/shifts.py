"""The level shifts that a series shows. `_kernels/tuning/shifts.pxi` gives the test."""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Floats
from trendaccessor._kernels import tuning
from trendaccessor._selection.pilots import weigh_pilots
from trendaccessor._selection.screen import Screened

_EFFORT = 20


@dataclass(frozen=True, slots=True)
class Shifts:
    """Each is by row."""

    starts: Floats  # 1 at the first row after a shift, else 0
    levels: Floats  # roughly the sum of the shifts so far; NaN close to one, as it may be a ramp


def find_shifts(batch: Batch, screened: Screened, level: Screened | None = None) -> Shifts:
    """`level` is the same without the shifts of an earlier search. With none, this one is lenient.

    Noise that wanders must not pass for shifts, so the test makes memory cheap and detail dear.
    """
    constants = dict(vars(calibration))
    if level is None:
        scale, memory = weigh_pilots(batch, screened, {})
        for name in ("SHIFT_THRESHOLD", "SHIFT_OVER_CURVE"):
            constants[name] -= calibration.SHIFT_LENIENCE
    else:
        prices = {name: constants[f"SHIFT_{name}"] for name in ("MEMORY_PRICE", "DOF_PRICE")}
        scale, memory = weigh_pilots(batch, level, prices)
        points = batch.reduce_rows(np.add, np.sign(screened.precision), 1).clip(1)
        scale *= 1 + calibration.SHIFT_CAUTION * memory / points
    out = Shifts(*np.zeros((2, *batch.values.shape)))
    clean = replace(batch, values=screened.clean, weights=screened.precision**2)
    clean.run(tuning.ShiftsJob(clean, scale, memory, out, constants), _EFFORT)
    return out
