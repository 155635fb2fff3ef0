"""The methods that test for breaks, and give slopes with their errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Unpack

import numpy as np

from trendaccessor import _checks
from trendaccessor._accessor.base import Methods, Output, parameters_of
from trendaccessor._accessor.keywords import public_method
from trendaccessor._accessor.options import SegmentOptions
from trendaccessor._accessor.parse import parse
from trendaccessor._accessor.plans import plan_of
from trendaccessor._core.inputs import SeriesInput
from trendaccessor._core.types import Data, Span
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.opening import open_host
from trendaccessor._hosts.regressors import with_regressors
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.periods import in_steps
from trendaccessor._hosts.time.seasons import read_seasons
from trendaccessor._models.base import WHOLE_PAST
from trendaccessor._models.breaks import KINDS, Segmented
from trendaccessor._models.seasons import Seasons
from trendaccessor._models.terms import Terms
from trendaccessor._refit.plan import Parameters, Plan
from trendaccessor._refit.segment import Segment
from trendaccessor._results.breaks import BreakFit
from trendaccessor._results.solution import solve
from trendaccessor._selection.rules import Fixed


@dataclass(frozen=True)
class _Goal:
    """What only `breaks` lets the caller say."""

    name: str = "linear"
    kind: str = "slope"
    count: int | None = 0
    most: int = WHOLE_PAST
    min_size: Span = 1
    alpha: float = 0.05


class BreakMethods(Methods[Output, Data]):
    @public_method
    def breaks(
        self,
        n_breaks: int | None = None,
        *,
        max_breaks: int | None = None,
        kind: Literal["auto", "slope", "level", "both"] = "auto",
        min_size: Span = 3,
        alpha: float = 0.05,
        loss: Literal["huber", "squared"] = "huber",
        **options: Unpack[SegmentOptions],
    ) -> BreakFit[Data]:
        """When the trend changed, how fast it went in between, and how sure that is.

        Fits straight or flat segments with no shrinkage, and tests for their number.

        Parameters
        ----------
        n_breaks : int, optional
            Exactly so many breaks, or as many as fit in a short series.
        max_breaks : int, optional
            At most so many.
        kind : {"auto", "slope", "level", "both"}, default "auto"
            Joined lines, flat steps, or lines that may jump. "auto" takes the best of them for each
            series, and ``fit.kind`` reports it.
        min_size : int or duration, default 3
            The shortest segment, in steps between observations or as a duration such as "5Y".
        alpha : float, default 0.05
            About the greatest chance of reporting any break in a series that has none.
        loss : {"huber", "squared"}, default "huber"
            "huber" first moves isolated outliers near their neighbours, so that they make no break.

        Returns
        -------
        Fit
            Its `knots` and `segments` have intervals, and it has `kind`, `rho` and `interval`.

        References
        ----------
        - :ref:`bai2003`, doi:10.1002/jae.659
        - :ref:`fearnhead2019`, doi:10.1080/10618600.2018.1512868

        Examples
        --------
        >>> s = pd.Series([1.0, 2, 3, 4, 5, 4, 3, 2, 1], pd.RangeIndex(2000, 2009, name="year"))
        >>> s.trend.breaks().knots[["time", "change"]].round(6)
           time  change
        0  2004    -2.0
        """
        _checks.at_most_one(n_breaks=n_breaks, max_breaks=max_breaks)
        goal = _Goal(
            "breaks",
            _checks.choice("kind", kind, KINDS),
            None if n_breaks is None else _checks.whole("n_breaks", n_breaks, 0),
            WHOLE_PAST if max_breaks is None else _checks.whole("max_breaks", max_breaks, 0),
            min_size,
            _checks.share("alpha", alpha, 0.05),
        )
        host, plan, parameters = self._segments(goal, loss, options)
        return BreakFit(solve(host, plan, parameters, True))

    @public_method
    def linear(
        self, *, loss: Literal["squared", "huber"] = "squared", **options: Unpack[SegmentOptions]
    ) -> Output:
        """One straight line, whose slope has an error that allows for correlated noise.

        With ``noise="white"`` and ``period=None`` it is the ordinary least-squares line.

        Parameters
        ----------
        loss : {"squared", "huber"}, default "squared"
            "huber" first moves isolated outliers near their neighbours.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The line, labelled like the input; through ``.trend.fit``, the whole result, whose
            `summary` gives each series' slope with its interval.

        Examples
        --------
        >>> s = pd.Series([1.0, 3, 2, 5, 4])
        >>> s.trend.linear(noise="white").round(6).tolist()
        [1.4, 2.2, 3.0, 3.8, 4.6]
        >>> round(s.trend.fit.linear(noise="white").summary()["slope_se"], 3)
        0.346
        """
        host, plan, parameters = self._segments(_Goal(), loss, options)
        return self._run(host, plan, parameters, BreakFit)

    def _segments(
        self, goal: _Goal, loss: str, options: SegmentOptions
    ) -> tuple[Host, Plan, Sequence[Parameters]]:
        call = parse(options)
        request, sources = with_regressors(call.request, options.get("regressors"), self._obj)
        robust = _checks.choice("loss", loss, ("huber", "squared")) == "huber"
        white = _checks.choice("noise", options.get("noise", "ar1"), ("ar1", "white")) == "white"
        period, harmonics = options.get("period", "auto"), options.get("harmonics")
        if period is None and harmonics is not None:
            raise ValueError("harmonics needs period=")
        host = open_host(self._obj, request)
        # With no dates, the default simply finds no cycle, and need not say so.
        seasons = Seasons(read_seasons(host.timeline, period, harmonics, []))
        by_time = durations.parse(goal.min_size, "min_size").measure != "number"
        if not by_time:
            _checks.whole("min_size", goal.min_size)
        model = Segmented(
            name=goal.name,
            kind=KINDS[goal.kind],
            count=goal.count,
            most=goal.most,
            min_size=np.nan_to_num(in_steps(host.timeline, goal.min_size, "min_size")),
            by_time=by_time,
            alpha=goal.alpha,
            white=white,
            terms=Terms(
                seasons=seasons, regressors=request.inputs.regressor_names, sources=sources
            ),
        )
        rules = [Fixed(SeriesInput("lam", 0.0))] * len(host.fields)
        return host, plan_of(call, host, model, Segment(robust)), parameters_of(host, rules)
