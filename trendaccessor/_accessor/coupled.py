"""The methods that fit several series, or a grid, as one problem."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, Unpack

from trendaccessor import _checks
from trendaccessor._accessor.base import Methods, Output, parameters_of
from trendaccessor._accessor.keywords import public_method
from trendaccessor._accessor.lams import lam_or_target
from trendaccessor._accessor.options import JointOptions, Options
from trendaccessor._accessor.parse import parse, read_solving
from trendaccessor._core.types import Data, Lam, PerRow, Span
from trendaccessor._hosts import grids
from trendaccessor._hosts.opening import open_joint
from trendaccessor._models.joint import Joint
from trendaccessor._models.spatial import Geometry, Spatial
from trendaccessor._refit.plan import Plan
from trendaccessor._results.surface import SpatialFit

Dims = Hashable | Iterable[Hashable]


class CoupledMethods(Methods[Output, Data]):
    @public_method
    def joint(
        self,
        lam: Lam = "cv",
        *,
        order: int = 2,
        across: Dims = None,
        standardize: bool = False,
        solver: Literal["auto", "active-set"] = "auto",
        tol: float | None = None,
        max_iter: int | None = None,
        **options: Unpack[JointOptions],
    ) -> Output:
        """Piecewise linear trends of several series, which all break at the same times.

        Minimises ``sum(w * (y - x)**2) / 2 + lam * sum over time of the l2 norm, across the
        series, of their slope changes``. A frame's columns are fitted together, for each group.
        One series gives the `l1` trend.

        Parameters
        ----------
        lam : float, one for each group or remaining cell, or {"cv", "gcv", "bic"}, default "cv"
            The price of a common change of slope, or the criterion that chooses it. The series
            that are fitted together share it, and also `max_knots` and `budget`.
        order : {1, 2, 3}, default 2
            1 gives common steps, 2 common kinks, and 3 common changes of curvature.
        across : str or list of str, optional
            For xarray: the dimensions whose series share their breaks. By default all but time.
        standardize : bool, default False
            Divide each series by its standard deviation for the fit, so that its units do not
            matter. The trend comes back in the data's units.
        solver : {"auto", "active-set"}, default "auto"
            Both are Newton's method on a working set of knots.
        tol : float, default 1e-8
            The relative duality gap within which a fit counts as converged.
        max_iter : int, optional
            The most Newton rounds.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset, ndarray or Fit
            The trends, labelled like the input; through ``.trend.fit``, the whole result, with one
            value of each diagnostic for the series that were fitted together.

        References
        ----------
        - :ref:`kim2009`, doi:10.1137/070690274

        Examples
        --------
        >>> df = pd.DataFrame({"a": [0.0, 1, 2, 3, 2, 1, 0], "b": [6.0, 4, None, 0, 2, 4, 6]})
        >>> df.trend.fit.joint(lam=0.1).knots[["column", "time", "change"]].round(1)
          column  time  change
        0      a     3    -2.0
        1      b     3     3.9
        """
        _checks.choice("solver", solver, ("auto", "active-set"))
        call = parse(options)
        model = Joint(
            order=_checks.order(order, 3),
            standardize=_checks.flag("standardize", standardize),
            solving=read_solving(solver, tol, max_iter),
        )
        host = open_joint(self._obj, across, call.request)
        rules = lam_or_target(lam, call.target).rules(host, model)
        return self._run(host, Plan(model, call.refit), parameters_of(host, rules))

    @public_method
    def spatial(
        self,
        lam: Lam = "cv",
        *,
        dims: Dims = None,
        stencil: Literal[5, 9] = 5,
        edges: bool = True,
        periodic: Dims | Mapping[Any, Span | None] = None,
        fill: bool = False,
        weights: PerRow = None,
        by: PerRow = None,
        solver: Literal["auto", "interior-point"] = "auto",
        tol: float | None = None,
        max_iter: int | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> Output:
        """The trend of a grid: flat facets that meet along creases.

        Minimises ``sum(w * (y - x)**2) / 2 + lam * sum over cells of the l2 norm of the slope
        changes along the two axes``. Each axis is measured in its typical step. A missing value is
        a masked cell: it has no weight, and the surface runs on beneath it.

        Parameters
        ----------
        lam : float, one for each grid by label, or {"cv", "gcv", "bic"}, default "cv"
            The price of a change of slope, or the criterion that chooses it for each grid. "cv"
            takes 18 fits, and up to 45 on a small grid; the others take 90.
        dims : pair of str, optional
            For xarray: the grid's dimensions; there is a grid for each label of the others. By
            default the only two, or the only two that are not time. A frame is one grid.
        stencil : {5, 9}, default 5
            9 adds the mixed difference to the norm, so that creases cost alike in every direction.
        edges : bool, default True
            Whether cells on the border are charged for bends along it.
        periodic : str, list or dict, optional
            The dimensions that wrap; for a frame, "index" or "columns". The last label is one
            typical step from the first, unless a dict such as ``{"lon": 360}`` gives the period.
        fill : bool, default False
            Whether masked cells get the surface's value, not NaN.
        weights : str or array-like, optional
            Non-negative weights of the cells, aligned by label, such as the cosine of latitude.
        by : label, list or array-like, optional
            For pandas: keys of groups of rows, each a grid of its own.
        solver : {"auto", "interior-point"}, default "auto"
            Both are the primal-dual interior point.
        tol : float, default 1e-5
            The relative duality gap at which to stop.
        max_iter : int, optional
            The most Newton steps.
        workers : int, optional
            Threads over the grids. By default every usable core, or one under dask.
        progress : bool, optional
            Whether to show a progress bar. By default on long work at a terminal or in a notebook.

        Returns
        -------
        DataFrame, DataArray, Dataset, ndarray or Fit
            The trend, labelled like the input; through ``.trend.fit``, the whole result, with one
            value of each diagnostic for each grid.

        References
        ----------
        - :ref:`kim2009`, doi:10.1137/070690274

        Examples
        --------
        >>> plane = pd.DataFrame([[1.0, 2, 3], [3, None, 5], [5, 6, 7]])
        >>> plane.trend.spatial(lam=1, fill=True).round(6)
             0    1    2
        0  1.0  2.0  3.0
        1  3.0  4.0  5.0
        2  5.0  6.0  7.0
        """
        _checks.choice("solver", solver, ("auto", "interior-point"))
        if _checks.whole("stencil", stencil) not in (5, 9):
            raise ValueError(f"stencil must be 5, or 9 to add the mixed difference, not {stencil}")
        options = Options(weights=weights, by=by, workers=workers, progress=progress)
        host = grids.open_grids(self._obj, dims, parse(options).request)
        both = grids.timelines(host)
        first, ((across,), along) = both[0].rows, grids.periods(host, both, periodic)
        model = Spatial(
            geometry=Geometry(first.all_rows(), first.all_positions(), across, along),
            mixed=stencil == 9,
            edges=_checks.flag("edges", edges),
            fill=_checks.flag("fill", fill),
            solving=read_solving(solver, tol, max_iter),
        )
        rules = lam_or_target(lam).rules(host, model)
        return self._run(host, Plan(model), parameters_of(host, rules), SpatialFit)
