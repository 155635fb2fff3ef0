"""What the groups of methods share: their base class, and the options along time."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from trendaccessor._hosts.base import Host, Options
from trendaccessor._models.base import Model
from trendaccessor._results.fit import Fit

Result = TypeVar("Result")
_Method = TypeVar("_Method", bound=Callable[..., Any])

_DOC = """\
weights : str or array-like, optional
    Non-negative weights of the rows: a column or variable name, or values aligned by label.
time : str or array-like, optional
    The column, level or coordinate that is time, or the times themselves. By default the index if
    it holds times, else a frame's only date column, else row order.
unit : duration, float or "row", optional
    The step that lam refers to. By default the typical step; "row" ignores the labels.
by : label, list or array-like, optional
    For pandas: keys of groups, each fitted as if alone.
dim : str or int, optional
    For xarray, the time dimension; by default the only one, or the only time-like one. For an
    array, the time axis; by default the first.
workers : int, optional
    Threads over the series. By default every usable core, or one under dask.
progress : bool, optional
    Whether to show a progress bar. By default on long work at a terminal or in a notebook.
"""
# Options that several methods take. A line `{name}` in a docstring stands for the entry.
_COMMON = {
    "one_sided": """\
one_sided : bool, default False
    Give each row the last value of a fit on the rows up to it, so that nothing looks ahead.
window : int, optional
    With `one_sided`: fit only the last so many rows.""",
}


def with_shared_options(method: _Method) -> _Method:
    """Spell out `**options`, for `help` and for completion in notebooks."""
    signature = inspect.signature(method)
    own = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in Options.__annotations__.items()
    ]
    method.__dict__["__signature__"] = signature.replace(parameters=own + shared)
    doc = inspect.cleandoc(method.__doc__ or "")
    for name, entry in _COMMON.items():
        doc = doc.replace(f"{{{name}}}", entry)
    method.__doc__ = doc.replace("\nReturns\n---", f"{_DOC}\nReturns\n---")
    return method


class Methods(ABC, Generic[Result]):
    """Methods that return the trend under `.trend`, and a Fit under `.trend.fit`."""

    def __init__(self, obj: Any) -> None:
        self._obj = obj

    @abstractmethod
    def _finish(
        self, host: Host, model: Model, lam: list[Any], kind: type[Fit] = Fit
    ) -> Result: ...
