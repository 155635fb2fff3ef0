"""What a kind of labelled object must supply to be a host."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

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
