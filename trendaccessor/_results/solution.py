"""A solved call: the host, the plan and their unlabelled results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from trendaccessor._core.result import BreakDetail, Knots, Result
from trendaccessor._core.types import Floats, Reals
from trendaccessor._hosts.base import Host, Role
from trendaccessor._hosts.time.seasons import calendar_cycles
from trendaccessor._refit.plan import Parameters, Plan, real


@dataclass(frozen=True, slots=True)
class Solution:
    host: Host
    plan: Plan
    # One for each field, with rows in fitting order. They hold the same parts.
    results: list[Result]

    def trends(self) -> list[Floats]:
        return [out.trend for out in self.results]

    def fitted_trends(self) -> list[Floats]:
        """The trends, or their logarithms if those were fitted."""
        return [out.fitted_trend for out in self.results]

    def in_data_units(self, arrays: Sequence[Floats]) -> list[Floats]:
        return [out.in_data_units(x) for out, x in zip(self.results, arrays, strict=True)]

    def knots(self) -> list[Knots]:
        """Empty if the method has none."""
        return [out.knots for out in self.results if out.knots is not None]

    def breaks(self) -> list[BreakDetail]:
        """Empty unless the method is `breaks` or `linear`."""
        return [out.breaks for out in self.results if out.breaks is not None]

    def without_components(self) -> list[Result]:
        """Each array of these has one axis beyond the cells, so dask can take them as inputs."""
        return [replace(out, components=None) for out in self.results]

    @property
    def trend_role(self) -> Role:
        """Under an exposure the trend is a rate, which multiplies it."""
        return "values" if self.host.fields[0].inputs.exposure is None else "factor"

    def lams(self) -> list[Reals]:
        """The lams used, for another run of the model."""
        return [real(out.diagnostics.lam) for out in self.results]

    def count(self) -> int:
        """The number of series."""
        return sum(out.diagnostics.lam.size for out in self.results)


def solve(host: Host, plan: Plan, parameters: Sequence[Parameters], detail: bool) -> Solution:
    """Fit every series, and give the call's one warning if there is cause."""
    needs_noise = plan.needs_noise(parameters[0].rule)
    if needs_noise and plan.model.reads_calendar:
        plan = replace(plan, calendar=calendar_cycles(host.timeline))
    results = host.run(
        partial(plan.fit, detail),
        parameters,
        review=plan.review,
        detects_infinity=plan.detects_infinity(parameters[0].rule),
        many_steps=needs_noise,
    )
    return Solution(host, plan, results)
