"""The shared options of a call, read and checked once."""

import numbers
from dataclasses import dataclass
from typing import cast, get_args

import numpy as np

from trendaccessor import _checks
from trendaccessor._accessor.lams import TARGETS, LamOption
from trendaccessor._accessor.options import L1Options, RobustLoss, SmootherLoss, SparseLoss
from trendaccessor._core.batch import Link
from trendaccessor._core.execution import Execution
from trendaccessor._core.inputs import RowInputs
from trendaccessor._core.types import PerSeries, Span
from trendaccessor._hosts.base import Request
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.durations import Duration
from trendaccessor._models.base import WHOLE_PAST, Solving
from trendaccessor._models.constraints import Constraints, read_constraints
from trendaccessor._models.losses import Loss, Poisson, Squared, read_loss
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
    duration: Duration | None = None  # of the window, whose rows only the host can count
    min_periods: int = 1
    per: Span | None = None


SPARSE_LOSSES = get_args(SparseLoss)
ROBUST_LOSSES = get_args(RobustLoss)
SMOOTHER_LOSSES = get_args(SmootherLoss)

_DEFAULTS = Parsed()
_AXES: dict[object, int] = {0: 0, "index": 0, "rows": 0, 1: 1, "columns": 1}


def parse(given: object, losses: tuple[str, ...] = SPARSE_LOSSES) -> Parsed:
    """`given` holds any method's shared options. L1Options has all that are read here."""
    options = cast(L1Options, given)
    if not options and losses[0] == "squared":
        return _DEFAULTS  # on a short series, reading them would take as long as the fit
    get, (window, duration) = options.get, _window(options)
    named, workers, progress = get("loss"), get("workers"), get("progress")
    loss = read_loss(losses[0] if named is None else named, get("delta"), get("q"), losses)
    execution = Execution(
        None if workers is None else _checks.whole("workers", workers),
        None if progress is None else _checks.flag("progress", progress),
    )
    inputs = RowInputs(get("weights"), get("penalty_weights"), exposure=get("exposure"))
    layout = get("time"), get("unit"), get("by"), get("dim")
    return Parsed(
        Request(inputs, *layout, execution, _axis(options), _link(options, loss)),
        loss,
        read_constraints(
            get("bounds"), get("slope_bounds"), get("monotone"), get("curvature_bounds")
        ),
        read_solving(options.get("solver", "auto"), get("tol"), get("max_iter")),
        window,
        _target(options),
        _refit(options, window),
        duration,
        _min_periods(options, window),
        get("per"),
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


def _link(options: L1Options, loss: Loss) -> Link:
    log, counts = _checks.flag("log", options.get("log", False)), isinstance(loss, Poisson)
    if log and counts:
        raise ValueError("log=True clashes with loss='poisson', which has its own; drop log")
    if options.get("exposure") is not None and not counts:
        raise ValueError("exposure= needs loss='poisson'; or divide the data by it")
    return Link.COUNTS if counts else Link.LOG if log else Link.IDENTITY


def _window(options: L1Options) -> tuple[int | None, Duration | None]:
    """The most rows of a one-sided fit, and any limit on its time."""
    window = options.get("window")
    if not _checks.flag("one_sided", options.get("one_sided", False)):
        for name in ("window", "min_periods"):
            if options.get(name) is not None:
                raise ValueError(f"{name}= needs one_sided=True")
        return None, None
    if window is None:
        return WHOLE_PAST, None
    if isinstance(window, numbers.Number) and not isinstance(window, np.timedelta64):
        return _checks.whole("window", window), None
    # `plan_of` will count the rows. Until then, the stand-in must not pass for the whole past.
    return WHOLE_PAST - 1, durations.parse(window, "window")


def _min_periods(options: L1Options, window: int | None) -> int:
    given = options.get("min_periods")
    least = 1 if given is None else _checks.whole("min_periods", given, 0)
    if window is not None and least > window:
        raise ValueError(f"min_periods={least} is more than window={window} can hold; lower it")
    return least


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
