"""What the groups of methods share: their base class, and the spelling out of common options."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar, get_args

from trendaccessor._accessor.options import DEFAULTS, DOCS
from trendaccessor._hosts.base import Host
from trendaccessor._models.base import Model
from trendaccessor._results.fit import Fit

Result = TypeVar("Result")
_Method = TypeVar("_Method", bound=Callable[..., Any])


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


class Methods(ABC, Generic[Result]):
    """Methods that return the trend under `.trend`, and a Fit under `.trend.fit`."""

    def __init__(self, obj: Any) -> None:
        self._obj = obj

    @abstractmethod
    def _finish(
        self, host: Host, model: Model, lam: list[Any], kind: type[Fit] = Fit, lam1: Any = None
    ) -> Result: ...
