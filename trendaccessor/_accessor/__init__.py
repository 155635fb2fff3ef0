"""Each method's signature and docstring, written once for every host and for `.fit`."""

from functools import partial
from typing import Any, Unpack

from trendaccessor._accessor.base import Result, with_shared_options
from trendaccessor._accessor.fields import FieldMethods
from trendaccessor._accessor.smooth import SmoothMethods
from trendaccessor._accessor.sparse import SparseMethods
from trendaccessor._hosts import host_class, open_host
from trendaccessor._hosts.base import Host, Options
from trendaccessor._models.base import Model
from trendaccessor._models.l1 import check_order, lam_max
from trendaccessor._notices import warn_once
from trendaccessor._results.fit import Fit
from trendaccessor._results.solution import solve


class _Methods(SparseMethods[Result], SmoothMethods[Result], FieldMethods[Result]):
    pass


class FitAccessor(_Methods[Fit]):
    """The methods of ``.trend``, returning a `Fit`."""

    def _finish(self, host: Host, model: Model, lam: list[Any], kind: type[Fit] = Fit) -> Fit:
        return kind(solve(host, model, lam, detail=True))


class Accessor(_Methods[Any]):
    """Trend filters. Each returns the trend, labelled like the input."""

    @property
    def fit(self) -> FitAccessor:
        """The same methods, returning a `Fit` with knots, diagnostics and plots."""
        return FitAccessor(self._obj)

    def _finish(self, host: Host, model: Model, lam: list[Any], kind: type[Fit] = Fit) -> Any:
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
        task = partial(lam_max, order=check_order(order))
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
