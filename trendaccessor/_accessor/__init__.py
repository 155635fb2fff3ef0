"""Each method's signature and docstring, written once for every host and for `.fit`."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack, cast

from numpy.typing import ArrayLike

from trendaccessor import _checks
from trendaccessor._accessor.base import FitMaker, Output
from trendaccessor._accessor.breaks import BreakMethods
from trendaccessor._accessor.coupled import CoupledMethods
from trendaccessor._accessor.decompose import DecomposeMethods
from trendaccessor._accessor.keywords import public_method
from trendaccessor._accessor.options import Options, SolvingOptions
from trendaccessor._accessor.parse import parse
from trendaccessor._accessor.smooth import SmoothMethods
from trendaccessor._accessor.sparse import SparseMethods
from trendaccessor._core.types import Data
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.opening import open_host
from trendaccessor._models.composite import fastest_l1
from trendaccessor._models.l1 import check_order, lam_max
from trendaccessor._notices import no_notice
from trendaccessor._refit.plan import Parameters, Plan
from trendaccessor._results.fit import Fit
from trendaccessor._results.path import Path, trace
from trendaccessor._results.solution import solve
from trendaccessor._selection.path import check_lams


class _Methods(
    SparseMethods[Output, Data],
    SmoothMethods[Output, Data],
    DecomposeMethods[Output, Data],
    BreakMethods[Output, Data],
    CoupledMethods[Output, Data],
):
    @public_method
    def path(
        self,
        lams: ArrayLike | None = None,
        *,
        exact: bool = False,
        order: int = 2,
        max_steps: int = 500,
        **options: Unpack[SolvingOptions],
    ) -> Path:
        """The `l1` trend at many lam, each fit starting from the last.

        Parameters
        ----------
        lams : array-like, optional
            By default 50 values from each series' `lam_max` down to 1e-5 of it.
        exact : bool, default False
            Instead of `lams`: the lams at which a knot comes or goes, from `lam_max` down to 0.
            Between two of them the trend is linear in lam.
        order : int, default 2
            The order of the `l1` trend.
        max_steps : int, default 500
            The most breakpoints of an exact path. One that is cut short warns.

        Returns
        -------
        Path
            With `lams`, `trends`, `n_knots` and `plot`.

        References
        ----------
        - :ref:`kim2009`, doi:10.1137/070690274

        Examples
        --------
        >>> pd.Series([0.0, 3, 0, 1]).trend.path(exact=True).lams.round(4).tolist()
        [1.0, 0.4, 0.0]
        """
        _checks.at_most_one(lams=lams, exact=_checks.flag("exact", exact) or None)
        given = None if lams is None else check_lams(lams)
        steps, call = _checks.whole("max_steps", max_steps), parse(options)
        model = fastest_l1("l1", check_order(order), call.loss, call.constraints, call.solving)
        return trace(open_host(self._obj, call.request), model, given, steps if exact else None)


class FitAccessor(_Methods[Fit[Data], Data]):
    """The methods of ``.trend``, returning a `Fit`."""

    def _run(
        self, host: Host, plan: Plan, parameters: Sequence[Parameters], kind: FitMaker = Fit
    ) -> Fit[Data]:
        return kind(solve(host, plan, parameters, True))


class Accessor(_Methods[Data, Data]):
    """Trend filters. Each returns the trend, labelled like the input."""

    @property
    def fit(self) -> FitAccessor[Data]:
        """The same methods, returning a `Fit` with knots, diagnostics and plots."""
        return FitAccessor(self._obj)

    def _run(
        self, host: Host, plan: Plan, parameters: Sequence[Parameters], kind: FitMaker = Fit
    ) -> Data:
        solution = solve(host, plan, parameters, False)
        return cast(Data, host.label_fitted(solution.trends(), solution.trend_role))

    @public_method
    def lam_max(self, *, order: int = 2, **options: Unpack[Options]) -> Any:
        """The smallest lam whose `l1` trend is one polynomial, with no knot.

        Parameters
        ----------
        order : int, default 2
            The order of the `l1` trend.

        Returns
        -------
        float, Series, DataFrame, DataArray, Dataset or ndarray
            A number for one series, else labelled by series. NaN where there are no data.

        References
        ----------
        - :ref:`kim2009`, doi:10.1137/070690274

        Examples
        --------
        >>> round(pd.Series([0.0, 3.0, 0.0]).trend.lam_max(), 9)
        1.0
        """
        task = partial(lam_max, order=check_order(order))
        host = open_host(self._obj, parse(options).request)
        return host.label_series(host.run(task, review=no_notice), "lam_max")
