"""Values whose squares would overflow or vanish, brought into range by a power of two."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trendaccessor._batch import Batch, Floats
from trendaccessor._models.base import Tunable

_ORDINARY = (1e-140, 1e140)  # with room for sums of squares, times a count
_SQUARABLE = (1e-157, 1e153)


class Scaled(NamedTuple):
    """A batch, and for each series what its values and its lam were divided by."""

    batch: Batch
    unit: Any = 1.0
    lam_unit: Any = 1.0

    def rows(self, array: Any) -> Any:
        """An array like the values, back in their units."""
        return array if np.isscalar(self.unit) else array * self.batch.by_row(self.unit)

    def lam(self, found: Floats) -> Floats:
        """Each series' lam for the values as they were given."""
        with np.errstate(over="ignore"):
            lam = found * self.lam_unit
        if (np.isinf(lam) & np.isfinite(found)).any():
            raise ValueError("the lam for these values would be over 1e308; rescale the data")
        return lam


def in_range(method: Tunable, batch: Batch) -> Scaled:
    """Ordinary series stay as they are, to the last bit."""
    size, power = method.magnitude(batch), method.lam_power(batch)
    least, most = _SQUARABLE if power is None else _ORDINARY
    extreme = (size > most) | ((size > 0) & (size < least))
    if not extreme.any():
        return Scaled(batch)
    if power is None:
        raise ValueError(
            "finding lam squares the residuals, and these are too large or too small for that; "
            "rescale the data and the options in its units, or give lam"
        )
    unit = np.where(extreme, np.ldexp(0.5, np.frexp(size)[1]), 1)
    with np.errstate(over="ignore"):  # at rows with no weight, which may hold anything
        values = np.clip(batch.values / batch.by_row(unit), -1e308, 1e308)
    return Scaled(replace(batch, values=values), unit, unit**power)
