"""What each kind of result keeps of a variable's attributes, encoding, precision and units."""

from collections.abc import Hashable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from trendaccessor._core.tree import is_lazy
from trendaccessor._core.types import is_single
from trendaccessor._hosts import declared
from trendaccessor._hosts.base import Role
from trendaccessor._hosts.cubes import units
from trendaccessor._hosts.cubes.variables import FLAGS

# These describe the numbers as they were stored, and are untrue of any result.
_OF_STORAGE = frozenset(
    (*declared.MARKS, *declared.LIMITS, *FLAGS, "_Unsigned", "actual_range", "unpacked_valid_range")
)
# These are untrue of a difference between two values.
_OF_LEVELS = frozenset(("standard_name", "add_offset"))
_OF_SIZE = ("scale_factor", "units_metadata")  # These are untrue of a ratio.
_OF_PLACE = ("grid_mapping",)
_SCALE = "temperature: on_scale"


@dataclass(frozen=True, slots=True)
class Metadata:
    """That of a fitted variable. Its encoding's packing could corrupt a result, and is dropped."""

    name: Hashable
    attrs: Mapping[Hashable, object]
    encoding: Mapping[Hashable, object]
    single: bool  # whether results are float32
    one: units.Quantity | None  # of the data's units, if they are pint's

    @classmethod
    def of(cls, array: xr.DataArray) -> Self:
        variable = array.variable
        data, single = units.data_of(variable), is_single(variable.dtype)
        one = units.quantity(data, 1.0) if units.is_quantity(data) else None
        return cls(array.name, variable.attrs, variable.encoding, single, one)

    def rows(self, dims: list[Hashable], data: np.ndarray, role: Role) -> xr.Variable:
        data = data.astype(np.float32) if self.single else data
        attrs = {key: value for key, value in self.attrs.items() if key not in _OF_STORAGE}
        if role == "values":
            if len(attrs) < len(self.attrs):
                kept = {*attrs, *self._still_true(data)}
                attrs = {key: value for key, value in self.attrs.items() if key in kept}
            return self._variable(dims, data, attrs, self.one)
        attrs = _of_difference(attrs)
        if role == "factor":
            attrs = {key: value for key, value in attrs.items() if key not in ("units", *_OF_SIZE)}
            return self._variable(dims, data, attrs, None)
        return self._variable(dims, data, attrs, None if self.one is None else self.one - self.one)

    def slopes(
        self, dims: list[Hashable], data: np.ndarray, role: Role, step: units.Step
    ) -> xr.Variable:
        data = data.astype(np.float32) if self.single else data
        attrs = _of_difference(
            _only(self.attrs, *_OF_PLACE, *(() if role == "growth" else _OF_SIZE))
        )
        subject = self.attrs.get("long_name", self.name)
        if role == "growth":
            subject = "the logarithm" + ("" if subject is None else f" of {subject}")
        attrs["long_name"] = f"change{'' if subject is None else f' of {subject}'} per {step}"
        own, one = self.attrs.get("units"), None
        if role == "growth":
            own = "1"
        elif self.one is not None and (one := units.of_quantity_slopes(self.one, step)) is None:
            own = f"{(self.one - self.one).units:D}"
        if own is not None and one is None:
            attrs["units"] = units.of_slopes(str(own), step)
        return self._variable(dims, data, attrs, one)

    def bare(self, dims: list[Hashable], data: np.ndarray) -> xr.Variable:
        """A result that shares only its place on the globe with the data."""
        return self._variable(dims, data, _only(self.attrs, *_OF_PLACE), None)

    def grid_mappings(self) -> list[str]:
        """The variables that the attribute may name, also in the form "crs: x y"."""
        return str(self.attrs.get("grid_mapping", "")).replace(":", " ").split()

    def _still_true(self, data: np.ndarray) -> list[str]:
        """NaN as a mark, and a range that is not packed and can be seen to mask nothing."""
        attrs, encoding = self.attrs, self.encoding
        given = {n: declared.numbers_in(attrs, n) for n in (*declared.MARKS, *declared.LIMITS)}
        kept = [n for n in declared.MARKS if len(given[n]) and np.isnan(given[n]).all()]
        ranges = [name for name in declared.LIMITS if name in attrs]
        packed = declared.packing(attrs) != (1, 0) or declared.packing(encoding) != (1, 0)
        packed |= any(declared.is_short_integer(given[name].dtype) for name in ranges)
        if not ranges or packed or is_lazy(data):
            return kept
        low, high = declared.limits(attrs, encoding)
        return kept if ((data < low) | (data > high)).any() else kept + ranges

    def _variable(
        self,
        dims: list[Hashable],
        data: np.ndarray,
        attrs: dict[Hashable, object],
        one: units.Quantity | None,
    ) -> xr.Variable:
        held = data if one is None else units.quantity(one, data)
        own = deepcopy(attrs) if attrs else None
        return xr.Variable(dims, held, own, _only(self.encoding, *_OF_PLACE), fastpath=one is None)


def _only(source: Mapping[Hashable, object], *keys: str) -> dict[Hashable, object]:
    return {key: source[key] for key in keys if key in source}


def _of_difference(attrs: dict[Hashable, object]) -> dict[Hashable, object]:
    attrs = {key: value for key, value in attrs.items() if key not in _OF_LEVELS}
    if isinstance(own := attrs.get("units"), str):
        attrs["units"] = units.of_differences(own)
    if str(attrs.get("units_metadata")) == _SCALE:
        attrs["units_metadata"] = "temperature: difference"
    return attrs


def of_new_times(attrs: Mapping[Hashable, object]) -> dict[Hashable, object]:
    """The attributes of a time coordinate that hold at other times."""
    return deepcopy(_only(attrs, "axis", "standard_name", "long_name", "units", "calendar"))
