"""The methods whose trends have breaks."""

from typing import Unpack

from trendaccessor import _checks
from trendaccessor._accessor.base import Methods, Output, parameters_of
from trendaccessor._accessor.keywords import public_method
from trendaccessor._accessor.lams import LamOption, lam_or_target, refuse_look_ahead
from trendaccessor._accessor.options import L1Options, RobustOptions
from trendaccessor._accessor.parse import ROBUST_LOSSES, parse
from trendaccessor._accessor.plans import plan_of
from trendaccessor._core.types import Data, Lam, PerSeries
from trendaccessor._hosts.opening import open_host
from trendaccessor._models.composite import Robust, fastest_l1
from trendaccessor._models.l1 import check_order
from trendaccessor._selection.rules import FromNoise, LamRule


class SparseMethods(Methods[Output, Data]):
    @public_method
    def l1(self, lam: Lam = "cv", *, order: int = 2, **options: Unpack[L1Options]) -> Output:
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

        References
        ----------
        - :ref:`kim2009`, doi:10.1137/070690274

        Examples
        --------
        >>> s = pd.Series([1.0, 2.0, None, 4.0, 3.0, 2.0])
        >>> s.trend.l1(lam=0.01).round(1).tolist()
        [1.0, 2.0, 3.0, 4.0, 3.0, 2.0]
        """
        return self._sparse("l1", lam, check_order(order), options)

    @public_method
    def tv(self, lam: Lam = "cv", **options: Unpack[L1Options]) -> Output:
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

        References
        ----------
        - :ref:`davies2001`, doi:10.1214/aos/996986501

        Examples
        --------
        >>> pd.Series([0.0, 0.2, 4.0, 4.2]).trend.tv(lam=1).round(2).tolist()
        [0.6, 0.6, 3.6, 3.6]
        """
        return self._sparse("tv", lam, 1, options)

    def _sparse(self, name: str, lam: Lam, order: int, options: L1Options) -> Output:
        call = parse(options)
        weighted = call.request.inputs.penalty_weights is not None
        model = fastest_l1(
            name, order, call.loss, call.constraints, call.solving, call.window, weighted
        )
        if call.loss.threshold == "auto":
            refuse_look_ahead(model, "delta", "give it as a number")
        option, host = lam_or_target(lam, call.target), open_host(self._obj, call.request, order)
        return self._run(
            host, plan_of(call, host, model), parameters_of(host, option.rules(host, model))
        )

    @public_method
    def robust(
        self,
        lam1: PerSeries | None = None,
        lam2: Lam | None = None,
        *,
        lam: Lam | None = None,
        **options: Unpack[RobustOptions],
    ) -> Output:
        """RobustTrend (Wen et al. 2019): follows jumps and slow change, and ignores outliers.

        Minimises ``sum(w * huber(y - x)) + lam1 * sum(abs(jumps)) + lam2 * sum(abs(slope
        changes))``. The loss is "huber" by default; ``delta=np.inf`` is the mixed trend filter.

        Parameters
        ----------
        lam1, lam2 : float or one for each series by label, optional
            The prices of first and second differences. By default multiples of the scale of
            each series' noise. `lam2` may also be "cv", "gcv" or "bic", to choose it.
        lam : optional
            Another name for `lam2`, as in ``fit.lam``.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The trend, labelled like the input; through ``.trend.fit``, the whole result.

        References
        ----------
        - :ref:`wen2019`, arXiv:1906.03751

        Examples
        --------
        >>> pd.Series([1.0, 1, 1, 50, 1, 1, 1, 1]).trend.robust().round(1).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
        """
        call = parse(options, ROBUST_LOSSES)
        name = _checks.at_most_one(lam=lam, lam2=lam2) or "lam2"
        lam2 = lam2 if lam is None else lam
        model = Robust(
            lam1="auto" if lam1 is None else 0.0,  # Given values travel with the Parameters.
            loss=call.loss,
            constraints=call.constraints,
            solving=call.solving,
            window=call.window,
        )
        if lam1 is None or lam2 is None or call.loss.threshold == "auto":
            refuse_look_ahead(model, "a default", "give lam1, lam2 and delta")
        host = open_host(self._obj, call.request)
        defaults: list[LamRule] = [FromNoise()] * len(host.fields)
        rules = defaults if lam2 is None else LamOption(name, lam2).rules(host, model)
        return self._run(host, plan_of(call, host, model), parameters_of(host, rules, lam1))
