"""Checks of scalar arguments, with errors that name the argument and the remedy."""

import difflib
import math
from collections.abc import Collection
from numbers import Real
from typing import TypeGuard

import numpy as np


def is_number(value: object) -> TypeGuard[float]:
    if type(value) in (int, float):
        return True
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)


def positive(name: str, value: object) -> float:
    if not is_number(value):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return float(value)


def share(name: str, value: object, example: float) -> float:
    if not (checked := positive(name, value)) < 1:
        raise ValueError(f"{name} must be between 0 and 1, such as {example}, not {value!r}")
    return checked


def whole(name: str, value: object, least: int = 1) -> int:
    if not isinstance(value, int | np.integer) or isinstance(value, bool | np.timedelta64):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}")
    return min(int(value), 2**31 - 1)


def order(value: object, most: int) -> int:
    if (checked := whole("order", value)) > most:
        raise ValueError(f"order must be from 1 to {most}, not {value!r}")
    return checked


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: object, allowed: Collection[str], also: str = "") -> str:
    """`also` names what else the option takes."""
    if not (isinstance(value, str) and value in allowed):
        kind = ValueError if isinstance(value, str) else TypeError
        near = nearest(value, allowed) if isinstance(value, str) else None
        hint = f"; did you mean {near!r}?" if near else ""
        listed = ", ".join(map(repr, allowed)) + (f", or {also}" if also else "")
        raise kind(f"{name} must be one of {listed}, not {value!r}{hint}")
    return value


def nearest(word: str, known: Collection[str]) -> str | None:
    """The known word that this one is probably a misspelling of."""
    return next(iter(difflib.get_close_matches(word.lower(), known, 1)), None)


def at_most_one(**options: object) -> str | None:
    """The name of the option that is not None, if there is one."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"{given[0]} and {given[1]} clash; give only one of them")
    return given[0] if given else None
