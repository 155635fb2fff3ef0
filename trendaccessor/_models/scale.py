"""Values whose squares would overflow or vanish, brought into range by a power of two."""

from dataclasses import dataclass

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Floats, Reals
from trendaccessor._models.base import Model

_ORDINARY = (1e-140, 1e140)  # with room for sums of squares, times a count
_SQUARABLE = (1e-157, 1e153)


@dataclass(frozen=True, slots=True)
class Scaled:
    """A batch, and for each series what its values and its lam were divided by."""

    batch: Batch
    unit: Reals = 1.0
    lam_unit: Reals = 1.0

    def rows(self, array: Floats) -> Floats:
        """An array like the values, back in their units."""
        return array if isinstance(self.unit, float) else array * self.batch.by_row(self.unit)

    def lam(self, found: Floats) -> Floats:
        """Each series' lam for the values as they were given."""
        with np.errstate(over="ignore"):
            lam = found * self.lam_unit
        if (np.isinf(lam) & np.isfinite(found)).any():
            raise ValueError("the lam for these values would be over 1e308; rescale the data")
        return lam


def extreme_units(size: Floats, limits: tuple[float, float] = _ORDINARY) -> Floats:
    """A power of two near each size that is beyond the limits, and 1 for the others."""
    extreme = (size > limits[1]) | ((size > 0) & (size < limits[0]))
    return np.where(extreme, np.maximum(np.ldexp(0.5, np.frexp(size)[1]), 2.0**-1022), 1)


def in_range(model: Model, batch: Batch) -> Scaled:
    """Ordinary series stay as they are, to the last bit."""
    power = model.lam_power()
    unit = extreme_units(model.magnitude(batch), _SQUARABLE if power is None else _ORDINARY)
    if (unit == 1).all():
        return Scaled(batch)
    if power is None:
        raise ValueError(
            "finding lam squares the residuals, and these are too large or too small for that; "
            "rescale the data and the options in its units, or give lam"
        )
    return Scaled(batch.divided(unit), unit, unit**power)
