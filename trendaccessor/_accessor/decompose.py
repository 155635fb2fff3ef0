"""The trend together with seasons, spikes, shifts and regressors."""

from typing import Any, Unpack

import numpy as np

from trendaccessor import _checks
from trendaccessor._accessor.base import Methods, Result, with_shared_options
from trendaccessor._accessor.lams import Strength
from trendaccessor._accessor.options import ShapeOptions, take_shape, take_solving
from trendaccessor._hosts import open_host
from trendaccessor._hosts.along import named_regressors
from trendaccessor._hosts.time.periods import in_steps
from trendaccessor._models.components import Components
from trendaccessor._models.composite import Composite
from trendaccessor._models.l1 import check_order
from trendaccessor._results.fit import Fit
from trendaccessor._results.solution import solve


class DecomposeMethods(Methods[Result]):
    @with_shared_options
    def decompose(
        self,
        lam: Any = "cv",
        *,
        order: int = 2,
        lam1: Any = None,
        drift: float = 0,
        period: Any = None,
        harmonics: int | None = None,
        seasonal_l1: float = 0,
        seasonal_l2: float = 0,
        seasonal_smooth: float = 0,
        spikes: float | str | None = None,
        shifts: float | str | None = None,
        regressors: Any = None,
        ar: int = 0,
        **options: Unpack[ShapeOptions],
    ) -> Fit:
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
        period : float, duration or a list of them, optional
            Steps, or a duration such as "7D". Each phase has an effect, and they sum to zero.
        harmonics : int, optional
            So many sine and cosine pairs a period instead; the period may then be fractional.
        seasonal_l1, seasonal_l2, seasonal_smooth : float, default 0
            Penalties on the effects p: times ``sum(abs(p))``, ``sum(p**2) / 2``, and
            ``sum(cyclic differences of p squared) / 2``.
        spikes, shifts : float or "auto", optional
            The price of a spike's size and of a level shift's; "auto" takes it from the noise.
        regressors : column names, frame or array, optional
            Columns with free coefficients. A row that lacks one has no weight.
        ar : int, default 0
            Free coefficients on so many earlier values of the data. The first `ar` rows have no
            weight.

        Returns
        -------
        Fit
            With `seasonal`, `spikes`, `shifts`, `regression` and `coefficients` where modelled.

        Examples
        --------
        >>> s = pd.Series(np.arange(12) + np.tile([2.0, 0, -2], 4))
        >>> s.trend.decompose(lam=10, period=3).seasonal.round(6).add(0).tolist()[:3]
        [2.0, 0.0, -2.0]
        """
        shape, solving = take_shape(options), take_solving(options)
        order, strength = check_order(order), Strength(lam, {})
        if lam1 is None and drift != 0:
            raise ValueError("drift needs lam1, the weight of the penalty that prefers it")
        columns = named_regressors(regressors)
        host = open_host(self._obj, options, {f"regressor {n!r}": c for n, c in columns.items()})
        several = isinstance(period, list | tuple | np.ndarray)
        periods = [] if period is None else list(period) if several else [period]
        parts = Components(
            drift,
            spikes,
            shifts,
            [(name, in_steps(host.timeline, name, "period")) for name in periods],
            0 if harmonics is None else _checks.whole("harmonics", harmonics),
            (seasonal_l1, seasonal_l2, seasonal_smooth),
            list(columns),
            _checks.whole("ar", ar, 0),
        )
        model = strength.wrap(Composite("decompose", order, solving, shape, parts))
        first = None if lam1 is None else host.per_series(lam1, "lam1")
        return Fit(solve(host, model, strength.per_series(host), True, first))
