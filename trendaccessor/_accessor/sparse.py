"""The methods whose trends have breaks."""

from typing import Any, Unpack

from trendaccessor import _checks
from trendaccessor._accessor.base import Methods, Result, with_shared_options
from trendaccessor._hosts import open_host
from trendaccessor._hosts.base import Options
from trendaccessor._models.l1 import L1
from trendaccessor._models.choice import Chosen
from trendaccessor._models.targets import Relative


class SparseMethods(Methods[Result]):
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
    ) -> Result:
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
        model: Any = L1("l1", order, solver, tol, max_iter, 0)
        host = open_host(self._obj, options)
        if name is None or isinstance(lam, str):
            return self._finish(host, Chosen(model, lam or "cv"), host.per_series(0, "lam"))
        model = Relative(model) if name == "lam_ratio" else model
        return self._finish(host, model, host.per_series(lam_ratio if lam is None else lam, name))
