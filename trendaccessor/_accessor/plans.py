"""The options that depend on the time axis or on the link, put into a model's own terms."""

import math
from dataclasses import replace

import numpy as np

from trendaccessor._accessor.parse import Parsed
from trendaccessor._core.batch import Link
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.windows import window_starts
from trendaccessor._models.base import Model
from trendaccessor._models.constraints import Limits
from trendaccessor._models.plq import PlqModel
from trendaccessor._refit.base import Refit
from trendaccessor._refit.plan import Plan


def plan_of(call: Parsed, host: Host, model: Model, refit: Refit | None = None) -> Plan:
    """`refit` takes the place of the call's."""
    if call.duration is not None:
        starts = window_starts(host.timeline, call.duration)
        longest = int((np.arange(len(starts)) - starts).max(initial=0)) + 1
        model = replace(model, window=longest, window_starts=starts)
    if call.per is not None:
        steps = host.timeline.ruler.steps_in(durations.parse(call.per, "per"), "per")
        if isinstance(model, PlqModel):
            limits = replace(model.constraints, slope_steps=np.nan_to_num(steps, nan=1))
            model = replace(model, constraints=limits)
    if isinstance(model, PlqModel) and call.request.link is not Link.IDENTITY:
        bounds = _logarithms(model.constraints.bounds)
        model = replace(model, constraints=replace(model.constraints, bounds=bounds))
    return Plan(model, refit or call.refit, min_periods=call.min_periods, per=call.per)


def _logarithms(bounds: Limits) -> Limits:
    lo, hi = bounds
    if hi <= 0:
        raise ValueError(
            f"bounds={bounds} is infeasible, as with log=True or loss='poisson' the trend is "
            "positive; give the bounds in the data's units"
        )
    return math.log(lo) if lo > 0 else -math.inf, math.log(hi)
