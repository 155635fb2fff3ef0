"""What the groups of methods share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from trendaccessor._core.types import Data, PerSeries
from trendaccessor._hosts.base import Host
from trendaccessor._refit.plan import Parameters, Plan
from trendaccessor._results.fit import Fit
from trendaccessor._results.solution import Solution
from trendaccessor._selection.rules import LamRule

Output = TypeVar("Output")  # what most methods return: Data, or a Fit of it
FitMaker = Callable[[Solution], Fit]


def parameters_of(
    host: Host, rules: Sequence[LamRule], lam1: PerSeries | None = None
) -> list[Parameters]:
    """One for each of the host's fields."""
    if lam1 is None:
        return [Parameters(rule) for rule in rules]
    return list(map(Parameters, rules, host.per_series(lam1, "lam1")))


class Methods(ABC, Generic[Output, Data]):
    """Methods that return the trend under `.trend`, and a Fit under `.trend.fit`."""

    def __init__(self, obj: object) -> None:
        self._obj = obj

    @abstractmethod
    def _run(
        self, host: Host, plan: Plan, parameters: Sequence[Parameters], kind: FitMaker = Fit
    ) -> Output: ...
