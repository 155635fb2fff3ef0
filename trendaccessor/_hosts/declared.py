"""What a variable's attributes declare: which numbers are missing, and how they are packed.

The names are those of the CF conventions, and of the raster readers for `nodata`.
"""

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from trendaccessor._core.tree import is_lazy
from trendaccessor._hosts.blocks import whole_series
from trendaccessor._hosts.tasks import WarnOnce
from trendaccessor._notices import Notice

Attrs = Mapping[Hashable, object]

MARKS = ("_FillValue", "missing_value", "nodata", "nodatavals")
LIMITS = ("valid_range", "valid_min", "valid_max")
_READ = frozenset((*MARKS, *LIMITS, "_Unsigned"))
_NEVER_WRITTEN = 9.969209968386869e36  # what netCDF fills floats with, unless told otherwise
_LARGEST_SINGLE = 3.4028235e38  # as it is printed
_ENDS = (float(np.finfo(np.float32).max), float(np.finfo(np.float64).max))
# A range that excludes more than this share describes the values before some arithmetic.
_FEW = 0.25
_MOST_CODES = 8  # in one series, as for cloud, night and water
_LEAST_ODD = 999  # a smaller mark, such as 0 or 255, can come of arithmetic
_TYPE_SUFFIX = re.compile(r"(?<=[\d.])[bdflsu]+$", re.IGNORECASE)  # as ncdump prints "-999.f"


def numbers_in(attrs: Attrs, name: str) -> np.ndarray:
    """An attribute as a flat array, in its own type. Text is read if it spells numbers."""
    found = []
    with suppress(ValueError):  # a ragged list
        given = np.ravel(np.asarray(attrs.get(name, ())))
        if given.dtype.kind in "iuf":
            return given
        for each in given.tolist():
            text = each.decode() if isinstance(each, bytes) else each
            for part in text.replace(",", " ").split() if isinstance(text, str) else [text]:
                with suppress(ValueError):
                    found.append(float(_TYPE_SUFFIX.sub("", str(part))))
    return np.array(found)


def marks_in(attrs: Attrs) -> dict[Hashable, object]:
    return {name: attrs[name] for name in MARKS if name in attrs}


def without_marks(attrs: Attrs) -> dict[Hashable, object]:
    return {name: value for name, value in attrs.items() if name not in MARKS}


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
    replaced: tuple[float, ...]  # the marks of the encoding, which ought to be NaN by now
    limits: tuple[float, float]
    binding: bool  # whether the limits are sure to refer to the numbers as they were stored
    stored: np.dtype
    from_file: bool  # arithmetic drops the encoding, unless it is done in place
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

    def _holds_codes(self, stored: np.ndarray, outside: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """For each series, whether what lies outside the range is clearly codes, and not data."""
        (low, high), room = self.limits, np.iinfo(self.stored)
        stored = np.atleast_1d(stored).astype(np.float64)
        odd = outside & (abs(stored) < room.max - 1)
        clear = ~odd.any(-1)
        if self.from_file:
            kinds = 1 + (np.diff(np.sort(np.where(odd, stored, np.nan))) > 0).sum(-1)
            margin = (min(high, room.max) - max(low, room.min)) / 10
            near = odd & (stored > low - margin) & (stored < high + margin)
            apart = ~near.any(-1) & (seen & ~outside).any(-1)
            clear |= kinds <= np.where(apart, _MOST_CODES, 1)
        clear &= ~(seen & np.isnan(stored)).any(-1)
        return np.reshape(clear, (*outside.shape[:-1], 1)[: outside.ndim])

    def _out_of_range(
        self, data: np.ndarray, stored: np.ndarray, missing: np.ndarray, whole: bool
    ) -> tuple[np.ndarray, str | None]:
        """What is missing once the range is heeded, and a remark."""
        (low, high), seen = self.limits, ~(np.isnan(data) | missing)
        judged = stored if self.binding else data
        outside = ((judged < low) | (judged > high)) & seen
        count, total = np.count_nonzero(outside), np.count_nonzero(seen)
        if not count or (not self.binding and count > _FEW * total):
            return missing, None
        where = f"outside the valid range of {low:g} to {high:g} in its attributes"
        if self.binding:
            missing = missing | (outside & self._holds_codes(stored, outside, seen))
        if (outside & ~missing).any():
            return missing, (
                f"Values of {self.what} that are {where} were used as they are; mask them with "
                "where() if they are missing, or else delete that range."
            )
        if whole and count == total:
            return missing, (
                f"Every value of {self.what} is {where}, and so is missing; delete valid_range, "
                "valid_min and valid_max if they no longer apply."
            )
        return missing, None

    def __call__(self, data: np.ndarray, whole: bool) -> tuple[np.ndarray, str | None]:
        """The data, copied only if some are missing, and a remark. Time is the last axis."""
        ranged = self.limits != (-np.inf, np.inf)
        stored = self._as_stored(data) if self.marks or ranged else data
        missing, remark = np.zeros(data.shape, bool), None
        for mark in self.marks:
            missing |= stored == mark
            if stored is not data:
                missing |= np.isnan(stored) & (data == mark)
        for mark in self.replaced:
            if self.packing != (1, 0) and not np.isnan(self._as_stored(np.array(mark, float))):
                continue  # a real value unpacks to this number
            if abs(mark) >= _LEAST_ODD or not self.from_file:
                missing |= data == mark
            elif ((data == mark) & ~missing).any():
                remark = (
                    f"Values of {self.what} that equal the fill value {mark:g} in its encoding "
                    "were used as they are; mask them with where() if they are missing, or else "
                    "call drop_encoding()."
                )
        if ranged:
            missing, on_range = self._out_of_range(data, stored, missing, whole)
            remark = remark or on_range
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


def _marks(attrs: Attrs, dtype: np.dtype, *others: float) -> tuple[float, ...]:
    """Each mark as the data would hold it, whichever precision it or they have passed through."""
    found = set(others)
    for mark in (mark for name in MARKS if name in attrs for mark in numbers_in(attrs, name)):
        found.add(number := mark.item())
        if dtype.kind == "f":
            if abs(number) <= _LARGEST_SINGLE:
                found |= {float(np.float32(mark)), float(str(mark))}
            # The end of a type is often printed short, as -3.40282e38 or -3.4e38.
            found |= {
                math.copysign(end, number) for end in _ENDS if abs(abs(number) / end - 1) < 1e-3
            }
        elif "_Unsigned" in attrs and mark.dtype.kind in "iu":
            found.add(mark.astype(dtype).item())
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
    low, high = limits(attrs, encoding)
    others = [_NEVER_WRITTEN] if _may_be_unwritten(attrs, encoding, dtype) else []
    if binding:
        flags = as_meant(numbers_in(attrs, "flag_values"), attrs, encoding).tolist()
        others += [flag for flag in flags if not low <= flag <= high]
    marks, replaced = _marks(attrs, dtype, *others), _marks(encoding, dtype)
    from_file = "dtype" in encoding
    return _Reading(
        what, marks, replaced, (low, high), binding, stored, from_file, packing(encoding), absent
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
    if _READ.isdisjoint(attrs) and not encoding:
        return data
    data = as_meant(data, attrs)
    reading = _reading(what, data.dtype, attrs, encoding, absent)
    ranged = any(name in attrs for name in LIMITS)
    if data.dtype.kind == "b" or not (reading.marks or reading.replaced or ranged):
        return data
    if is_lazy(data):
        import dask.array as da

        call, meta = partial(_on_block, reading, WarnOnce(_review)), _floating(data.dtype)
        data = whole_series(data) if ranged and reading.binding else data
        return da.map_blocks(call, data, meta=np.empty((0,) * data.ndim, meta))
    data, remark = reading(data, whole=True)
    if remark is not None and remark not in notes:
        notes.append(remark)
    return data


def as_option(
    data: np.ndarray, attrs: Attrs, encoding: Attrs, name: str, notes: list[str]
) -> np.ndarray:
    """An option as the floats that it means. No result carries its packing, so it is unpacked."""
    scale, offset = packing(attrs)
    # A penalty weight cannot be left out, so it is 1, as at a time that a dict does not name.
    absent = (1 - offset) / scale if name == "penalty_weights" else np.nan
    data = without_missing(data, attrs, encoding, name, notes, absent).astype(np.float64)
    return data if (scale, offset) == (1, 0) else data * scale + offset


def _review(remarks: Sequence[str | None]) -> Notice:
    return Notice(remark=remarks[0])


def _on_block(reading: _Reading, warn: WarnOnce[str | None], block: np.ndarray) -> np.ndarray:
    out, remark = reading(np.asarray(block), whole=False)
    warn(remark)
    return out.astype(_floating(out.dtype), copy=False)
