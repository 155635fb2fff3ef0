"""The shared options of a call, read and checked once."""

from dataclasses import dataclass
from typing import cast

from trendaccessor import _checks
from trendaccessor._accessor.lams import TARGETS, LamOption
from trendaccessor._accessor.options import L1Options
from trendaccessor._core.execution import Execution
from trendaccessor._core.inputs import RowInputs
from trendaccessor._core.types import PerSeries
from trendaccessor._hosts.base import Request
from trendaccessor._models.base import WHOLE_PAST, Solving
from trendaccessor._models.constraints import Constraints, read_constraints
from trendaccessor._models.losses import Loss, Squared, read_loss
from trendaccessor._refit.base import ONCE, Refit
from trendaccessor._refit.sharpen import Polish, Reweight


@dataclass(frozen=True, slots=True)
class Parsed:
    request: Request = Request()
    loss: Loss = Squared()
    constraints: Constraints = Constraints()
    solving: Solving = Solving()
    window: int | None = None
    target: LamOption | None = None  # in place of lam
    refit: Refit = ONCE


_DEFAULTS = Parsed()
_AXES: dict[object, int] = {0: 0, "index": 0, "rows": 0, 1: 1, "columns": 1}


def parse(given: object, allowed: type, default_loss: str = "squared") -> Parsed:
    """`allowed` is the TypedDict of the method's options. L1Options holds them all."""
    options = cast(L1Options, given)
    if not options and default_loss == "squared":
        return _DEFAULTS  # on a short series, reading them would take as long as the fit
    for name in options:
        if name not in allowed.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}; help() lists the options")
    get, window = options.get, _window(options)
    loss, workers, progress = get("loss"), get("workers"), get("progress")
    execution = Execution(
        None if workers is None else _checks.whole("workers", workers),
        None if progress is None else _checks.flag("progress", progress),
    )
    inputs = RowInputs(get("weights"), get("penalty_weights"))
    return Parsed(
        Request(inputs, get("time"), get("unit"), get("by"), get("dim"), execution, _axis(options)),
        read_loss(default_loss if loss is None else loss, get("delta"), get("q")),
        read_constraints(
            get("bounds"), get("slope_bounds"), get("monotone"), get("curvature_bounds")
        ),
        read_solving(options.get("solver", "auto"), get("tol"), get("max_iter")),
        window,
        _target(options),
        _refit(options, window),
    )


def read_solving(solver: str, tol: object, max_iter: object) -> Solving:
    """The model checks the solver's name."""
    return Solving(
        solver,
        None if tol is None else _checks.positive("tol", tol),
        None if max_iter is None else _checks.whole("max_iter", max_iter),
    )


def _axis(options: L1Options) -> int | None:
    if (axis := options.get("axis")) is None:
        return None
    _checks.at_most_one(axis=axis, dim=options.get("dim"))
    if not (isinstance(axis, str) or _checks.is_number(axis)) or axis not in _AXES:
        raise ValueError(
            f"axis must be 0, 'index', 1 or 'columns', not {axis!r}; for another axis of an array, "
            "or for xarray, use dim="
        )
    return _AXES[axis]


def _window(options: L1Options) -> int | None:
    window = options.get("window")
    if not _checks.flag("one_sided", options.get("one_sided", False)):
        if window is not None:
            raise ValueError("window= needs one_sided=True")
        return None
    return WHOLE_PAST if window is None else _checks.whole("window", window)


def _target(options: L1Options) -> LamOption | None:
    given = {name: cast(PerSeries, options.get(name)) for name in TARGETS}
    name = _checks.at_most_one(**given)
    return None if name is None else LamOption(name, given[name])


def _refit(options: L1Options, window: int | None) -> Refit:
    polish = _checks.flag("polish", options.get("polish", False))
    passes = _checks.whole("reweight", options.get("reweight", 0), 0)
    if window and (polish or passes):
        raise ValueError("polish and reweight clash with one_sided=True; drop them")
    first = Reweight(passes) if passes else ONCE
    return Polish(first) if polish else first
