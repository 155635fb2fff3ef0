"""The methods whose trends are smooth."""

from typing import Literal, TypeAlias, Unpack

import numpy as np

from trendaccessor import _checks
from trendaccessor._accessor.base import Methods, Output, parameters_of
from trendaccessor._accessor.keywords import public_method
from trendaccessor._accessor.lams import LamOption, lam_or_target, refuse_look_ahead
from trendaccessor._accessor.options import SmootherOptions, SplineOptions
from trendaccessor._accessor.parse import SMOOTHER_LOSSES, Parsed, parse
from trendaccessor._accessor.plans import plan_of
from trendaccessor._core.types import Data, SmootherLam, Span
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.opening import open_host
from trendaccessor._hosts.time.periods import in_steps, steps_a_year
from trendaccessor._kernels.smoothers import MAX_SMOOTHER_ORDER
from trendaccessor._models.smoothers import Smoother, Spline, lam_of_calendar, lam_of_cutoff
from trendaccessor._refit.boost import read_boost
from trendaccessor._selection.rules import Fixed, LamRule

HpLam: TypeAlias = SmootherLam | Literal["ravn-uhlig"]


def _smoother(name: str, order: int, call: Parsed) -> Smoother:
    model = Smoother(name=name, order=order, loss=call.loss, window=call.window)
    if model.needs_noise:
        refuse_look_ahead(model, "delta", "give it as a number")
    return model


def _hp_rules(host: Host, model: Smoother, lam: HpLam | None, cutoff: Span | None) -> list[LamRule]:
    names = "ravn-uhlig", *model.criteria
    ravn_uhlig = (
        isinstance(lam, str) and _checks.choice("lam", lam, names, "a number") == "ravn-uhlig"
    )
    if cutoff is not None:
        lams = lam_of_cutoff(in_steps(host.timeline, cutoff, "cutoff"))
    elif lam is None or ravn_uhlig:
        lams = lam_of_calendar(steps_a_year(host.timeline, host.notes), ravn_uhlig)
    else:
        return LamOption("lam", lam).rules(host, model)
    return [Fixed(each) for each in host.per_group(np.nan_to_num(lams), "lam")]


class SmoothMethods(Methods[Output, Data]):
    @public_method
    def hp(
        self,
        lam: HpLam | None = None,
        *,
        cutoff: Span | None = None,
        boost: int | Literal["bic", "adf"] | None = None,
        alpha: float | None = None,
        max_iter: int | None = None,
        **options: Unpack[SmootherOptions],
    ) -> Output:
        """The Hodrick-Prescott filter, accurate at any lam.

        Minimises ``sum(w * (y - x)**2) + lam * sum(second differences of x squared)``.

        Parameters
        ----------
        lam : float, one for each series by label, or str, optional
            By default ``100 * f**2`` for f steps a year: 100, 1600 and 14400 for years, quarters
            and months. "ravn-uhlig" is ``6.25 * f**4``. "cv", "gcv", "bic" and "reml" choose it.
        cutoff : float or duration, optional
            Instead of `lam`: the period, in steps or as a duration, that passes at half gain.
        boost : int, "bic" or "adf", optional
            Filter the residual again, as Phillips and Shi (2021) do: so many passes in all, or
            until their rule stops. ``fit.iterations`` is the count used. A chosen lam is chosen for
            the first pass. With `one_sided`, give a count and a `window`.
        alpha : float, default 0.05
            The level of the unit root test of ``boost="adf"``. A lower one boosts for longer.
        max_iter : int, default 100
            The most passes of ``boost="bic"`` or ``"adf"``. It caps nothing else: the filter itself
            is a direct solve.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The trend, labelled like the input; through ``.trend.fit``, the whole result.

        References
        ----------
        - :ref:`hodrick1997`, doi:10.2307/2953682
        - :ref:`ravn2002`, doi:10.1162/003465302317411604
        - :ref:`phillips2021`, doi:10.1111/iere.12495

        Examples
        --------
        >>> s = pd.Series([1.0, 3, 2, 5, 4], index=pd.period_range("2024Q1", periods=5, freq="Q"))
        >>> s.trend.hp().round(2).tolist()
        [1.4, 2.2, 3.0, 3.8, 4.6]
        >>> s.trend.fit.hp().lam
        1600.0
        """
        _checks.at_most_one(lam=lam, cutoff=cutoff, budget=options.get("budget"))
        most = None if max_iter is None else _checks.whole("max_iter", max_iter)
        call = parse(options, SMOOTHER_LOSSES)
        _checks.at_most_one(boost=boost, budget=options.get("budget"))
        if boost is not None and not call.loss.is_squared:
            raise ValueError(f"boost clashes with loss={options['loss']!r}; drop one of them")
        model, refit = _smoother("hp", 2, call), read_boost(boost, most, call.window, alpha)
        host = open_host(self._obj, call.request)
        rules = (
            call.target.rules(host, model) if call.target else _hp_rules(host, model, lam, cutoff)
        )
        return self._run(host, plan_of(call, host, model, refit), parameters_of(host, rules))

    @public_method
    def whittaker(
        self,
        lam: SmootherLam = "cv",
        *,
        order: int = 2,
        **options: Unpack[SmootherOptions],
    ) -> Output:
        """The Whittaker-Henderson smoother.

        Minimises ``sum(w * (y - x)**2) + lam * sum(differences of x of that order, squared)``.

        Parameters
        ----------
        lam : float, one for each series by label, or {"cv", "gcv", "bic", "reml"}, default "cv"
            The weight of the penalty, or the criterion that chooses it for each series.
        order : int, default 2
            From 1 to 6. A large lam leaves a polynomial of degree ``order - 1``.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The trend, labelled like the input; through ``.trend.fit``, the whole result.

        References
        ----------
        - :ref:`eilers2003`, doi:10.1021/ac034173t

        Examples
        --------
        >>> pd.Series([0.0, 1, None, 9, 16]).trend.whittaker(lam=10, order=3).round(6).tolist()
        [0.0, 1.0, 4.0, 9.0, 16.0]
        """
        call = parse(options, SMOOTHER_LOSSES)
        model = _smoother("whittaker", _checks.order(order, MAX_SMOOTHER_ORDER), call)
        return self._smooth(model, lam, call)

    @public_method
    def spline(self, lam: SmootherLam = "cv", **options: Unpack[SplineOptions]) -> Output:
        """Reinsch's (1967) cubic smoothing spline. ``fit.predict`` evaluates the cubic itself.

        Minimises ``sum(w * (y - x)**2) + lam * integral(x''(t)**2)``, with t in units of `unit`.

        Parameters
        ----------
        lam : float, one for each series by label, or {"cv", "gcv", "bic", "reml"}, default "cv"
            The weight of the penalty, or the criterion that chooses it for each series.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The trend, labelled like the input; through ``.trend.fit``, the whole result.

        References
        ----------
        - :ref:`reinsch1967`, doi:10.1007/BF02162161

        Examples
        --------
        >>> pd.Series([0.0, 1.0, 0.0]).trend.fit.spline(lam=0).predict(0.5).round(4).tolist()
        [0.6875]
        """
        return self._smooth(Spline(name="spline"), lam, parse(options))

    def _smooth(self, model: Smoother, lam: SmootherLam, call: Parsed) -> Output:
        option, host = lam_or_target(lam, call.target), open_host(self._obj, call.request)
        rules = option.rules(host, model)
        return self._run(host, plan_of(call, host, model), parameters_of(host, rules))
