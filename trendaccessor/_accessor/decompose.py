"""The trend together with seasons, spikes, shifts and regressors."""

from collections.abc import Sequence
from typing import Literal, Unpack

from trendaccessor import _checks
from trendaccessor._accessor.base import Methods, Output, parameters_of
from trendaccessor._accessor.keywords import public_method
from trendaccessor._accessor.lams import lam_or_target
from trendaccessor._accessor.options import DecomposeOptions
from trendaccessor._accessor.parse import parse
from trendaccessor._accessor.plans import plan_of
from trendaccessor._core.types import Data, Lam, PerRow, PerSeries, Span
from trendaccessor._hosts.opening import mark_shifts, open_host
from trendaccessor._hosts.regressors import with_regressors
from trendaccessor._hosts.time.seasons import read_seasons
from trendaccessor._models.composite import Decomposition
from trendaccessor._models.l1 import check_order
from trendaccessor._models.losses import Poisson
from trendaccessor._models.seasons import Seasons
from trendaccessor._models.terms import Terms, read_drift, read_price, read_season_penalties
from trendaccessor._results.fit import Fit
from trendaccessor._results.solution import solve


class DecomposeMethods(Methods[Output, Data]):
    @public_method
    def decompose(
        self,
        lam: Lam = "cv",
        *,
        order: int = 2,
        lam1: PerSeries | None = None,
        drift: float = 0,
        period: Span | Sequence[Span] | None = None,
        harmonics: int | Sequence[int | None] | None = None,
        seasonal_l1: float = 0,
        seasonal_l2: float = 0,
        seasonal_smooth: float = 0,
        spikes: float | Literal["auto"] | None = None,
        shifts: float | Literal["auto"] | None = None,
        shifts_at: PerRow = None,
        regressors: PerRow = None,
        ar: int = 0,
        **options: Unpack[DecomposeOptions],
    ) -> Fit[Data]:
        """Split the data into trend, seasons, spikes, level shifts, regression and residual.

        All are fitted together, as in Kim et al. (2009, section 7.4) and Johnston (2015).

        Parameters
        ----------
        lam : float, one for each series by label, or {"cv", "gcv", "bic"}, default "cv"
            The price of the trend's knots, as in `l1`, or the criterion that chooses it.
        order : int, default 2
            The order of the trend, from 1 to 4.
        lam1 : float or one for each series by label, optional
            Adds ``lam1 * sum(abs(dx - drift * dt))``.
        drift : float, default 0
            The slope, per `unit`, that `lam1` prefers.
        period : float, duration, a list of them, or "auto", optional
            Steps, or a duration such as "7D", "1M" or "yearly", whose phases follow the calendar.
            Each phase has an effect, and they sum to zero. "auto" gives each series those of the
            daily, weekly and yearly cycles that it shows.
        harmonics : int, or a list with an int or None for each period, optional
            So many sine and cosine pairs instead; the period may then be fractional. One number
            is capped, for each period, at half its steps.
        seasonal_l1, seasonal_l2, seasonal_smooth : float, default 0
            Penalties on the effects p: times ``sum(abs(p))``, ``sum(p**2) / 2``, and
            ``sum(cyclic differences of p squared) / 2``.
        spikes, shifts : float or "auto", optional
            The price of a spike's size and of a level shift's; with "auto", a spike is what lies
            beyond 3 noise scales, and the shifts that pass a test are fitted free of charge.
        shifts_at : time or list of times, optional
            Level shifts that are known, and so free of charge. Each starts at the first row from
            that time on.
        regressors : column names, frame or array, optional
            Columns with free coefficients; a categorical one gets one for each level but the
            first. A row that lacks one has no weight.
        ar : int, default 0
            Free coefficients on so many earlier values of the data. The first `ar` rows have no
            weight.

        Returns
        -------
        Fit
            With `seasonal`, `spikes`, `shifts`, `regression` and `coefficients` where modelled,
            and `events`, the table of the shifts and spikes.

        References
        ----------
        - :ref:`kim2009`, doi:10.1137/070690274
        - :ref:`johnston2015`

        Examples
        --------
        >>> s = pd.Series(np.arange(12) + np.tile([2.0, 0, -2], 4))
        >>> s.trend.decompose(lam=10, period=3).seasonal.round(6).add(0).tolist()[:3]
        [2.0, 0.0, -2.0]
        """
        call, order = parse(options), check_order(order)
        if lam1 is None and drift != 0:
            raise ValueError("drift needs lam1, the weight of the penalty that prefers it")
        if _checks.whole("ar", ar, 0) and isinstance(call.loss, Poisson):
            raise ValueError(
                "ar clashes with loss='poisson', as earlier counts are not logarithms; give "
                "np.log1p of the lags as regressors"
            )
        request, sources = with_regressors(call.request, regressors, self._obj)
        option, host = lam_or_target(lam, call.target), open_host(self._obj, request, order)
        if shifts_at is not None:
            mark_shifts(host, shifts_at)
        penalties = read_season_penalties(seasonal_l1, seasonal_l2, seasonal_smooth)
        if period is None and (harmonics is not None or any(penalties)):
            raise ValueError("harmonics and the seasonal penalties need period=")
        terms = Terms(
            read_drift(drift),
            read_price("spikes", spikes),
            read_price("shifts", shifts),
            Seasons(read_seasons(host.timeline, period, harmonics, host.notes), *penalties),
            request.inputs.regressor_names,
            int(ar),
            sources,
        )
        model = Decomposition(
            order=order,
            loss=call.loss,
            constraints=call.constraints,
            solving=call.solving,
            terms=terms,
        )
        parameters = parameters_of(host, option.rules(host, model), lam1)
        return Fit(solve(host, plan_of(call, host, model), parameters, True))
