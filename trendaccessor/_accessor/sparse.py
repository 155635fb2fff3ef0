"""The methods whose trends have breaks."""

from functools import cache
from typing import Any, Unpack

import numpy as np

from trendaccessor import _checks
from trendaccessor._accessor.base import Methods, Result, with_shared_options
from trendaccessor._accessor.lams import Strength, given_or_chosen
from trendaccessor._accessor.options import (
    L1Options,
    RobustOptions,
    take_shape,
    take_solving,
    take_window,
)
from trendaccessor._hosts import open_host
from trendaccessor._hosts.along import open_with_factors
from trendaccessor._models.base import Solving
from trendaccessor._models.causal import refuse_look_ahead
from trendaccessor._models.composite import Composite, Robust, fastest_l1
from trendaccessor._models.l1 import L1, check_order
from trendaccessor._models.shape import Shape


@cache
def _default_l1(name: str, order: int) -> L1:
    return fastest_l1(name, order, Solving(), Shape(), False)


class SparseMethods(Methods[Result]):
    @with_shared_options
    def l1(self, lam: Any = "cv", *, order: int = 2, **options: Unpack[L1Options]) -> Result:
        """The l1 trend filter of Kim, Koh, Boyd and Gorinevsky (2009): a piecewise linear trend.

        Minimises ``sum(w * loss(y - x)) + lam * sum(abs(slope changes of x))`` exactly.

        Parameters
        ----------
        lam : float, one for each series by label, or {"cv", "gcv", "bic"}, default "cv"
            The price of a change of slope: 0 gives the data, and `lam_max` one straight line. Or
            the criterion that chooses it for each series.
        order : int, default 2
            From 1 to 4: pieces that are constant, linear, quadratic or cubic.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The trend, labelled like the input; through ``.trend.fit``, the whole result.

        Examples
        --------
        >>> s = pd.Series([1.0, 2.0, None, 4.0, 3.0, 2.0])
        >>> s.trend.l1(lam=0.01).round(1).tolist()
        [1.0, 2.0, 3.0, 4.0, 3.0, 2.0]
        """
        return self._sparse("l1", lam, check_order(order), options)

    @with_shared_options
    def tv(self, lam: Any = "cv", **options: Unpack[L1Options]) -> Result:
        """Total-variation denoising, `l1` of order 1: a piecewise constant trend.

        Minimises ``sum(w * loss(y - x)) + lam * sum(abs(jumps of x))`` exactly.

        Parameters
        ----------
        lam : float, one for each series by label, or {"cv", "gcv", "bic"}, default "cv"
            The price of a jump, or the criterion that chooses it for each series.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The trend, labelled like the input; through ``.trend.fit``, the whole result.

        Examples
        --------
        >>> pd.Series([0.0, 0.2, 4.0, 4.2]).trend.tv(lam=1).round(2).tolist()
        [0.6, 0.6, 3.6, 3.6]
        """
        return self._sparse("tv", lam, 1, options)

    def _sparse(self, name: str, lam: Any, order: int, options: Any) -> Result:
        if not options and _checks.is_number(lam):
            # On a short series, reading the defaults would take as long as the fit.
            host = open_host(self._obj, options)
            return self._finish(host, _default_l1(name, order), host.per_series(lam, "lam"))
        shape, solving = take_shape(options), take_solving(options, take_window(options))
        strength, factors = Strength(lam, options), options.pop("penalty_weights", None)
        if np.isnan(shape.delta):
            refuse_look_ahead(solving.window, "delta", "give it as a number")
        method = fastest_l1(name, order, solving, shape, factors is not None)
        weighted = None
        if strength.sharpens:
            weighted = Composite(name, order, solving._replace(solver="auto"), shape)
        model = strength.wrap(method, weighted, solving.window)
        host = open_with_factors(self._obj, options, factors, order)
        return self._finish(host, model, strength.per_series(host))

    @with_shared_options
    def robust(
        self,
        lam1: Any = None,
        lam2: Any = None,
        *,
        lam: Any = None,
        **options: Unpack[RobustOptions],
    ) -> Result:
        """RobustTrend (Wen et al. 2019): follows jumps and slow change, and ignores outliers.

        Minimises ``sum(w * huber(y - x)) + lam1 * sum(abs(jumps)) + lam2 * sum(abs(slope
        changes))``. The loss is "huber" by default; ``delta=np.inf`` is the mixed trend filter.

        Parameters
        ----------
        lam1, lam2 : float or one for each series by label, optional
            The prices of first and second differences. By default multiples of a robust estimate
            of each series' noise. `lam2` may also be "cv", "gcv" or "bic", to choose it.
        lam : optional
            Another name for `lam2`, as in ``fit.lam``.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The trend, labelled like the input; through ``.trend.fit``, the whole result.

        Examples
        --------
        >>> pd.Series([1.0, 1, 1, 50, 1, 1, 1, 1]).trend.robust().round(1).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
        """
        shape, solving = take_shape(options, "huber"), take_solving(options, take_window(options))
        name = _checks.at_most_one(lam=lam, lam2=lam2) or "lam2"
        lam2 = lam2 if lam is None else lam
        if lam1 is None or lam2 is None or np.isnan(shape.delta):
            refuse_look_ahead(solving.window, "a default", "give lam1, lam2 and delta")
        method = Robust("robust", 2, solving, shape)
        host = open_host(self._obj, options)
        defaults = [None] * len(host.fields)
        first = defaults if lam1 is None else host.per_series(lam1, "lam1")
        if lam2 is None:
            return self._finish(host, method, defaults, lam1=first)
        return self._finish(host, *given_or_chosen(host, method, lam2, name), lam1=first)
