"""The methods whose trends are smooth."""

from typing import Any, Unpack

import numpy as np

from trendaccessor import _checks
from trendaccessor._accessor.base import Methods, Result, with_shared_options
from trendaccessor._accessor.lams import given_or_chosen
from trendaccessor._accessor.options import CausalOptions, take_window
from trendaccessor._hosts import open_host
from trendaccessor._hosts.base import Host, Options
from trendaccessor._hosts.time.periods import in_steps, steps_a_year
from trendaccessor._models.base import Model
from trendaccessor._models.boosting import boosted
from trendaccessor._models.smoothers import Smoother, lam_of_calendar, lam_of_cutoff


def _with_hp_lam(host: Host, model: Smoother, lam: Any, cutoff: Any) -> tuple[Model, list[Any]]:
    if isinstance(lam, str):
        _checks.choice("lam", lam, ("ravn-uhlig", *model.criteria))
    if cutoff is not None:
        lams = lam_of_cutoff(in_steps(host.timeline, cutoff, "cutoff"))
    elif lam is None or (isinstance(lam, str) and lam == "ravn-uhlig"):
        lams = lam_of_calendar(steps_a_year(host.timeline), lam)
    else:
        return given_or_chosen(host, model, lam)
    return model, host.per_group(np.nan_to_num(lams))


class SmoothMethods(Methods[Result]):
    @with_shared_options
    def hp(
        self,
        lam: Any = None,
        *,
        cutoff: Any = None,
        boost: int | str | None = None,
        max_iter: int | None = None,
        **options: Unpack[CausalOptions],
    ) -> Result:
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
        max_iter : int, default 100
            The most passes of ``boost="bic"`` or ``"adf"``. It caps nothing else: the filter itself
            is a direct solve.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The trend, labelled like the input; through ``.trend.fit``, the whole result.

        Examples
        --------
        >>> s = pd.Series([1.0, 3, 2, 5, 4], index=pd.period_range("2024Q1", periods=5, freq="Q"))
        >>> s.trend.hp().round(2).tolist()
        [1.4, 2.2, 3.0, 3.8, 4.6]
        >>> s.trend.fit.hp().lam
        1600.0
        """
        _checks.at_most_one(lam=lam, cutoff=cutoff)
        smoother = Smoother("hp", 2, take_window(options))
        host = open_host(self._obj, options)
        model, lams = _with_hp_lam(host, smoother, lam, cutoff)
        if boost is not None:
            model = boosted(model, smoother, boost, max_iter)
        return self._finish(host, model, lams)

    @with_shared_options
    def whittaker(
        self,
        lam: Any = "cv",
        *,
        order: int = 2,
        **options: Unpack[CausalOptions],
    ) -> Result:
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

        Examples
        --------
        >>> pd.Series([0.0, 1, None, 9, 16]).trend.whittaker(lam=10, order=3).round(6).tolist()
        [0.0, 1.0, 4.0, 9.0, 16.0]
        """
        smoother = Smoother("whittaker", order, take_window(options))
        host = open_host(self._obj, options)
        return self._finish(host, *given_or_chosen(host, smoother, lam))

    @with_shared_options
    def spline(self, lam: Any = "cv", **options: Unpack[Options]) -> Result:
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

        Examples
        --------
        >>> pd.Series([0.0, 1.0, 0.0]).trend.fit.spline(lam=0).predict(0.5).round(4).tolist()
        [0.6875]
        """
        host = open_host(self._obj, options)
        return self._finish(host, *given_or_chosen(host, Smoother("spline"), lam))
