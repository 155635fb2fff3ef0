"""What a kind of labelled object must supply to be a host."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from trendaccessor._hosts.base import Host, Request
from trendaccessor._hosts.coupled import CoupledHost

ACCESSOR_NAME = "trend"


@dataclass(frozen=True, slots=True)
class HostSpec:
    """The callables get only instances of `classes`."""

    description: str  # of those objects, for the error on any other
    classes: tuple[type, ...]
    series: Callable[[Any, Request], Host]  # each series is a problem
    joint: Callable[[Any, object, Request], CoupledHost]  # given `across=`
    spatial: Callable[[Any, object, Request], CoupledHost]  # given `dims=`
    # The classes that get `.trend`, each with a test of whether an object's data has that name.
    attach: Mapping[type, Callable[[Any], bool]] = field(default_factory=dict)
    reads_axis: bool = False  # whether its hosts look at `Request.axis`; others never see one

    def __post_init__(self) -> None:
        if self.reads_axis:
            return
        series, joint = self.series, self.joint
        object.__setattr__(self, "series", lambda obj, request: series(obj, _as_dim(obj, request)))
        object.__setattr__(
            self, "joint", lambda obj, across, request: joint(obj, across, _as_dim(obj, request))
        )


def _as_dim(obj: object, request: Request) -> Request:
    """An array's `axis` is its `dim`. Objects with named dimensions refuse it."""
    if request.axis is None:
        return request
    if hasattr(obj, "dims") or not np.iterable(obj):
        raise TypeError(
            f"axis= is for frames and arrays; for a {type(obj).__name__}, name the time with dim="
        )
    if request.axis and np.ndim(cast(ArrayLike, obj)) < 2:
        raise ValueError("axis=1 needs two axes, but the data have one; drop it")
    return replace(request, dim=request.axis, axis=None)
