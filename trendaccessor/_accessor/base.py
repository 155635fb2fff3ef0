"""What the groups of methods share: their base class, and the spelling out of common options."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar, get_args

from trendaccessor._accessor.options import DEFAULTS, DOCS
from trendaccessor._core.types import PerSeries
from trendaccessor._hosts.base import Host
from trendaccessor._refit.plan import Parameters, Plan
from trendaccessor._results.fit import Fit
from trendaccessor._results.solution import Solution
from trendaccessor._selection.rules import LamRule

Output = TypeVar("Output")
FitMaker = Callable[[Solution], Fit]
_Method = TypeVar("_Method", bound=Callable[..., object])


def with_shared_options(method: _Method) -> _Method:
    """Spell out `**options: Unpack[...]`, for `help` and for completion in notebooks."""
    signature = inspect.signature(method)
    *own, options = signature.parameters.values()
    hints = get_args(options.annotation)[0].__annotations__
    names = [name for name in DOCS if name in hints]
    shared = [
        inspect.Parameter(
            name, options.KEYWORD_ONLY, default=DEFAULTS.get(name), annotation=hints[name]
        )
        for name in names
    ]
    method.__dict__["__signature__"] = signature.replace(parameters=own + shared)
    entries = "".join(f"{name} : {DOCS[name]}\n" for name in names)
    doc = inspect.cleandoc(method.__doc__ or "")
    method.__doc__ = doc.replace("\nReturns\n---", f"{entries}\nReturns\n---")
    return method


def parameters_of(
    host: Host, rules: Sequence[LamRule], lam1: PerSeries | None = None
) -> list[Parameters]:
    """One for each of the host's fields."""
    if lam1 is None:
        return [Parameters(rule) for rule in rules]
    return list(map(Parameters, rules, host.per_series(lam1, "lam1")))


class Methods(ABC, Generic[Output]):
    """Methods that return the trend under `.trend`, and a Fit under `.trend.fit`."""

    def __init__(self, obj: object) -> None:
        self._obj = obj

    @abstractmethod
    def _run(
        self, host: Host, plan: Plan, parameters: Sequence[Parameters], kind: FitMaker = Fit
    ) -> Output: ...
