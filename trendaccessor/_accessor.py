"""Each method's signature and docstring, written once for every host and for `.fit`."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar, Unpack

from trendaccessor import _checks
from trendaccessor._hosts import host_class, open_host
from trendaccessor._hosts.base import Host, Options
from trendaccessor._models.base import Model
from trendaccessor._models.l1 import L1, LamMax
from trendaccessor._notices import warn_once
from trendaccessor._results.fit import Fit
from trendaccessor._results.solution import solve
from trendaccessor._signatures import with_shared_options

_Result = TypeVar("_Result")


class _Methods(ABC, Generic[_Result]):
    def __init__(self, obj: Any) -> None:
        self._obj = obj

    @abstractmethod
    def _finish(self, host: Host, model: Model, lam: list[Any]) -> _Result: ...

    @with_shared_options
    def l1(
        self,
        lam: Any = None,
        *,
        order: int = 2,
        lam_ratio: Any = None,
        solver: str = "auto",
        tol: float | None = None,
        max_iter: int | None = None,
        **options: Unpack[Options],
    ) -> _Result:
        """The l1 trend filter of Kim, Koh, Boyd and Gorinevsky (2009): a piecewise linear trend.

        Minimises ``sum(w * (y - x)**2) / 2 + lam * sum(abs(slope changes of x))`` exactly.

        Parameters
        ----------
        lam : float, or one for each series by label
            The price of a change of slope. 0 gives the data, and `lam_max` one straight line.
        order : int, default 2
            The order of the penalised differences.
        lam_ratio : float, or one for each series by label
            Instead of `lam`: its share of each series' `lam_max`.
        solver : {"auto", "active-set", "interior-point"}, default "auto"
            The active set is the default and much the faster. Both end on the exact trend.
        tol : float, default 1e-8
            The relative duality gap within which a fit counts as converged.
        max_iter : int, optional
            The most rounds or Newton steps.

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
        name = _checks.at_most_one(lam=lam, lam_ratio=lam_ratio)
        if name is None:
            raise TypeError("l1 needs lam= or lam_ratio=; lam_ratio=0.01 is a fair first try")
        model = L1(order, name == "lam_ratio", solver, tol, max_iter)
        host = open_host(self._obj, options)
        return self._finish(host, model, host.per_series(lam_ratio if lam is None else lam, name))


class FitAccessor(_Methods[Fit]):
    """The methods of ``.trend``, returning a `Fit`."""

    def _finish(self, host: Host, model: Model, lam: list[Any]) -> Fit:
        return Fit(solve(host, model, lam, detail=True))


class Accessor(_Methods[Any]):
    """Trend filters. Each returns the trend, labelled like the input."""

    @property
    def fit(self) -> FitAccessor:
        """The same methods, returning a `Fit` with knots, diagnostics and plots."""
        return FitAccessor(self._obj)

    def _finish(self, host: Host, model: Model, lam: list[Any]) -> Any:
        return host.label_fitted(solve(host, model, lam, detail=False).get("trend"), "values")

    @with_shared_options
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

        Examples
        --------
        >>> round(pd.Series([0.0, 3.0, 0.0]).trend.lam_max(), 9)
        1.0
        """
        task = LamMax(order)
        host = open_host(self._obj, options)
        fields = host.run(task)
        warn_once(host.notes)
        return host.label_series([field["lam_max"] for field in fields], "lam_max")


def trend(obj: Any) -> Accessor:
    """The ``.trend`` accessor as a function.

    It serves objects that hold data named ``trend``, and arrays and lists.

    Parameters
    ----------
    obj : Series, DataFrame, their groupby, DataArray, Dataset, ndarray or list
        The data. Time runs along an array's first axis.

    Returns
    -------
    accessor
        The same as ``obj.trend``.

    Examples
    --------
    >>> trendaccessor.trend([0.0, 3.0, 0.0]).l1(lam=10)
    array([1., 1., 1.])
    """
    host_class(obj)
    return Accessor(obj)
