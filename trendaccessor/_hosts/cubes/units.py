"""The units of slopes, as text for the CF conventions, and those of pint's quantities."""

import re
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple, Protocol, Self, TypeGuard, cast

import numpy as np
import xarray as xr

from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.durations import NANOSECONDS, Duration
from trendaccessor._hosts.time.timeline import Timeline

_LENGTHS: dict[str, dict[str, float]] = {
    "months": {"year": 12, "month": 1},
    "nanoseconds": {
        "day": NANOSECONDS,
        "hour": 3600e9,
        "minute": 60e9,
        "s": 1e9,
        "ms": 1e6,
        "us": 1e3,
        "ns": 1,
    },
}


class Quantity(Protocol):
    """What is used of pint's class, which is never imported."""

    magnitude: np.ndarray
    units: object

    def __init__(self, magnitude: object, units: object) -> None: ...
    def __sub__(self, other: Self) -> Self: ...
    def __truediv__(self, other: Self) -> Self: ...


def is_quantity(data: object) -> TypeGuard[Quantity]:
    return hasattr(data, "magnitude") and hasattr(data, "units")


def data_of(variable: xr.Variable) -> np.ndarray:
    """With any quantity outermost: a plain `chunk()` puts one in each block of a dask array."""
    data = variable.data
    if is_quantity(meta := getattr(data, "_meta", None)):
        data = quantity(meta, data.map_blocks(attrgetter("magnitude"), meta=meta.magnitude))
    return cast(np.ndarray, data)


def quantity(like: Quantity, magnitude: object) -> Quantity:
    return type(like)(magnitude, like.units)


class Step(NamedTuple):
    """The time that a slope refers to."""

    amount: float
    unit: str
    counted: bool = False  # rows and the like, which have no dimension

    def __str__(self) -> str:
        return self.unit if self.amount == 1 else f"{self.amount:.12g} {self.unit}"


def step_of(timeline: Timeline, per: Duration | None, own_units: str | None) -> Step:
    """`per`, or else the timeline's unit. `own_units` are those of a coordinate of numbers."""
    numeric = timeline.stamps.kind == "number"
    if per is not None and per.measure == "number" and not numeric:
        one = step_of(timeline, None, own_units)
        return one._replace(amount=per.amount * one.amount)
    duration = per or timeline.unit
    if duration is None:
        with suppress(TypeError, ValueError):  # rows, business hours, or a single time
            duration = durations.parse(timeline.ruler.units()[0], "unit")
    if duration is None:
        return Step(1, "step", True)
    if duration.measure == "weekdays":
        return Step(duration.amount, "weekday", True)
    if duration.measure == "number":
        if not numeric or own_units is None:
            return Step(duration.amount, "step", True)
        return Step(duration.amount, own_units)
    lengths = _LENGTHS[duration.measure].items()
    counts = [(duration.amount / length, name) for name, length in lengths]
    return Step(*next((pair for pair in counts if pair[0] % 1 == 0), counts[0]))


def of_differences(units: str) -> str:
    """Without an origin: "days since 1990" becomes "days"."""
    return re.split(r"\s+since\s+", units)[0].strip()


def of_slopes(units: str, step: Step) -> str:
    """As UDUNITS reads them: "K year-1", "(mm/day) (10 year)-1"."""
    units = of_differences(units)
    if step.counted:
        return units
    per = f"{step}-1" if re.fullmatch(r"[^\W\d]+", str(step)) else f"({step})-1"
    if units in ("", "1"):
        return per
    return f"({units}) {per}" if "/" in units else f"{units} {per}"


def of_quantity_slopes(one: Quantity, step: Step) -> Quantity | None:
    """None where pint has no such unit, as for ten years."""
    change = one - one
    if step.counted:
        return change
    if step.amount == 1:
        with suppress(AttributeError, TypeError, ValueError):  # the bases of pint's errors
            return change / type(one)(1.0, step.unit)
    return None


def of_coordinate(array: xr.DataArray) -> str | None:
    """Plain years need no attribute to say what they count."""
    data = data_of(array.variable)
    own = str(data.units) if is_quantity(data) else array.attrs.get("units")
    if isinstance(own, str) and own.strip() not in ("", "1"):
        return of_differences(own)
    return "year" if str(array.name).lower() in ("year", "years") else None
