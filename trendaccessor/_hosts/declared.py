"""What a variable's attributes declare: which numbers are missing, and how they are packed.

The names are those of the CF conventions, and of the raster readers for `nodata`.
"""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from trendaccessor._core.tree import is_lazy
from trendaccessor._hosts.tasks import WarnOnce
from trendaccessor._notices import Notice

Attrs = Mapping[Hashable, object]

MARKS = ("_FillValue", "missing_value", "nodata", "nodatavals")
LIMITS = ("valid_range", "valid_min", "valid_max")
_READ = frozenset((*MARKS, *LIMITS, "_Unsigned"))
_NEVER_WRITTEN = 9.969209968386869e36  # what netCDF fills floats with, unless told otherwise
_LARGEST_SINGLE = 3.4028235e38  # as it is printed
# A range that excludes more than this share describes the values before some arithmetic.
_FEW = 0.25


def numbers_in(attrs: Attrs, name: str) -> np.ndarray:
    """An attribute as a flat array, in its own type. Text is read if it spells numbers."""
    given = np.ravel(np.asarray(attrs.get(name, ())))
    if given.dtype.kind in "iuf":
        return given
    found = []
    for each in given.tolist():
        for part in each.replace(",", " ").split() if isinstance(each, str) else [each]:
            with suppress(TypeError, ValueError):
                found.append(float(part))
    return np.array(found)


def packing(attrs: Attrs) -> tuple[float, float]:
    """The scale and the offset."""
    scale, offset = numbers_in(attrs, "scale_factor"), numbers_in(attrs, "add_offset")
    return float(scale[0]) if len(scale) == 1 else 1, float(offset[0]) if len(offset) == 1 else 0


def is_short_integer(dtype: np.dtype) -> bool:
    """Files store such types, and neither Python's numbers nor sums and means have them."""
    return dtype.kind in "iu" and dtype.itemsize < 8


def as_meant(array: np.ndarray, *sources: Attrs) -> np.ndarray:
    """Integers with the sign that `_Unsigned` gives them, as netCDF-3 has no unsigned type."""
    for source in sources if is_short_integer(array.dtype) else ():
        if kind := {"true": "u", "false": "i"}.get(str(source.get("_Unsigned")).lower()):
            return array.astype(f"{kind}{array.dtype.itemsize}", copy=False)
    return array


def limits(attrs: Attrs, encoding: Attrs) -> tuple[float, float]:
    """The least and the greatest valid number."""
    both, least, most = (as_meant(numbers_in(attrs, n), attrs, encoding) for n in LIMITS)
    if len(both) == 2 and both[0] <= both[1]:
        return float(both[0]), float(both[1])
    return float(least.max() if len(least) else -np.inf), float(most.min() if len(most) else np.inf)


@dataclass(frozen=True, slots=True)
class _Reading:
    """How to find the missing entries of one variable, or of any block of it."""

    what: str
    marks: tuple[float, ...]
    limits: tuple[float, float]
    binding: bool  # whether the limits are sure to refer to the numbers as they were stored
    stored: np.dtype
    packing: tuple[float, float]  # that the reader has undone
    absent: float

    def _as_stored(self, data: np.ndarray) -> np.ndarray:
        """The integers that a reader made these floats of; NaN where it cannot have."""
        if data.dtype.kind != "f" or not is_short_integer(self.stored):
            return data
        (scale, offset), room = self.packing, np.iinfo(self.stored)
        with np.errstate(all="ignore"):
            exact = (data.astype(np.float64) - offset) / scale
            whole = np.rint(exact)
            possible = (abs(exact - whole) < 0.1) & (whole >= room.min) & (whole <= room.max)
        return np.where(possible, whole, np.nan)

    def __call__(self, data: np.ndarray, whole: bool) -> tuple[np.ndarray, str | None]:
        """The data, copied only if some are missing, and a remark."""
        stored, missing, remark = self._as_stored(data), np.zeros(data.shape, bool), None
        for mark in self.marks:
            missing |= stored == mark
            if stored is not data:
                missing |= np.isnan(stored) & (data == mark)
        low, high = self.limits
        if (low, high) != (-np.inf, np.inf):
            judged = stored if self.binding else data
            outside = ((judged < low) | (judged > high)) & ~missing
            count, seen = np.count_nonzero(outside), np.count_nonzero(~(np.isnan(data) | missing))
            where = f"outside the valid range of {low:g} to {high:g} in its attributes"
            if self.binding:
                missing |= outside
                if whole and 0 < count == seen:
                    remark = (
                        f"Every value of {self.what} is {where}, and so is missing; delete "
                        "valid_range, valid_min and valid_max if they no longer apply."
                    )
            elif 0 < count <= _FEW * seen:
                remark = (
                    f"Some values of {self.what} are {where}, and were used as they are; mask "
                    "them with where() if they are missing, or else delete that range."
                )
        if not missing.any():
            return data, remark
        if not np.isnan(self.absent):
            remark = took_for_missing(self.what, self.absent)
        out = data.astype(_floating(data.dtype))
        out[missing] = self.absent
        return out, remark


def took_for_missing(what: str, value: float) -> str:
    return f"Missing entries of {what} were taken as {value:g}; fill them to choose another value."


def _floating(dtype: np.dtype) -> np.dtype:
    return dtype if dtype.kind == "f" else np.dtype(np.float64)


def _marks(attrs: Attrs, encoding: Attrs, dtype: np.dtype) -> tuple[float, ...]:
    """Each mark as the data would hold it, whichever precision it or they have passed through."""
    found: set[float] = set()
    for name in MARKS:
        for mark in numbers_in(attrs, name):
            found.add(mark.item())
            if dtype.kind == "f" and abs(mark.item()) <= _LARGEST_SINGLE:
                found |= {float(np.float32(mark)), float(str(mark))}
            elif "_Unsigned" in attrs and mark.dtype.kind in "iu":
                found.add(mark.astype(dtype).item())
    if _may_be_unwritten(attrs, encoding, dtype):
        found.add(_NEVER_WRITTEN)
    most = float(np.finfo(dtype).max) if dtype.kind == "f" else np.inf
    return tuple(sorted(mark for mark in found if abs(mark) <= most or abs(mark) == np.inf))


def _may_be_unwritten(attrs: Attrs, encoding: Attrs, dtype: np.dtype) -> bool:
    own_fill = "_FillValue" in attrs or "_FillValue" in encoding
    return "source" in encoding and dtype.kind == "f" and not own_fill


def _reading(what: str, dtype: np.dtype, attrs: Attrs, encoding: Attrs, absent: float) -> _Reading:
    stored = dtype
    if dtype.kind == "f" and "dtype" in encoding:
        with suppress(TypeError):
            stored = as_meant(np.empty(0, str(encoding["dtype"])), encoding).dtype
    binding = is_short_integer(stored)
    if (packing(attrs), packing(encoding)) != ((1, 0), (1, 0)):
        # A range is in packed units if it has the packed type. Else it could be in either.
        given = [numbers_in(attrs, name).dtype for name in LIMITS if name in attrs]
        binding &= all(own.kind in "iu" and own.itemsize == stored.itemsize for own in given)
    marks = _marks(attrs, encoding, dtype)
    return _Reading(
        what, marks, limits(attrs, encoding), binding, stored, packing(encoding), absent
    )


def without_missing(
    data: np.ndarray,
    attrs: Attrs,
    encoding: Attrs,
    what: str,
    notes: list[str],
    absent: float = np.nan,
) -> np.ndarray:
    """The data with `absent` where they are declared missing. What is lazy stays so."""
    if _READ.isdisjoint(attrs) and not _may_be_unwritten(attrs, encoding, data.dtype):
        return data
    data = as_meant(data, attrs)
    reading = _reading(what, data.dtype, attrs, encoding, absent)
    if data.dtype.kind == "b" or not (reading.marks or any(name in attrs for name in LIMITS)):
        return data
    if is_lazy(data):
        import dask.array as da

        call, meta = partial(_on_block, reading, WarnOnce(_review)), _floating(data.dtype)
        return da.map_blocks(call, data, meta=np.empty((0,) * data.ndim, meta))
    data, remark = reading(data, whole=True)
    if remark is not None and remark not in notes:
        notes.append(remark)
    return data


def _review(remarks: Sequence[str | None]) -> Notice:
    return Notice(remark=remarks[0])


def _on_block(reading: _Reading, warn: WarnOnce[str | None], block: np.ndarray) -> np.ndarray:
    out, remark = reading(np.asarray(block), whole=False)
    warn(remark)
    return out.astype(_floating(out.dtype), copy=False)
