"""The whole result of a method."""

from __future__ import annotations  # so that `help` shows the short names of types

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Generic, cast

import numpy as np
import pandas as pd

from trendaccessor import _checks
from trendaccessor._core.result import Components, fitted_seasons
from trendaccessor._core.types import Data, Floats, Indices, Labelled, PerRow, Span
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Role
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.locate import as_labels, locate
from trendaccessor._models.base import HasExtension, HasInterval
from trendaccessor._models.composite import Decomposition
from trendaccessor._models.l1 import NO_EXTENSION
from trendaccessor._results import evaluate, events, html, scores, summary, tables, whole
from trendaccessor._results.plots import series as series_plot
from trendaccessor._results.solution import Solution
from trendaccessor._results.summary import Summary

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The diagnostics of `to_dataset`, in its order.
_EXPORTED = (
    *("lam", "dof", "objective", "gap", "iterations", "converged"),
    *("n_knots", "at_edge", "lam1", "delta", "rho"),
)
_KIND_NAMES = np.array(["slope", "level", "both", None], dtype=object)
_EDGES = {
    1: "top edge of the range of lam (the stiffest trend)",
    -1: "bottom edge of the range of lam (the closest to the data)",
}


def _diagnostic(name: str, doc: str) -> Any:
    def get(fit: Fit) -> object:
        arrays = fit._diagnostic(name)
        return None if arrays is None else fit._host.label_problems(arrays, name)

    return property(get, doc=doc)


def _season(number: int, parts: Components) -> Floats:
    return parts.seasons[number]


class Fit(Generic[Data]):
    """A trend with its knots, its certificate and its diagnostics, from ``obj.trend.fit``.

    Components are labelled like the input. Diagnostics are scalars for one series, and otherwise
    labelled by series. What a method does not model is None. With dask, components and diagnostics
    stay lazy, and the tables and plots compute.

    Examples
    --------
    >>> s = pd.Series([0.0, 1, 2, 3, 2, 1, 0], index=pd.date_range("2024-01-01", periods=7))
    >>> fit = s.trend.fit.l1(lam=0.1)
    >>> fit.converged, fit.n_knots
    (True, 1)
    >>> fit.knots[["time", "change"]].round({"change": 2})
            time  change
    0 2024-01-04   -1.95
    """

    __module__ = "trendaccessor"

    lam = _diagnostic("lam", "The lam used; for `robust`, lam2.")
    lam1 = _diagnostic("lam1", "The price of first differences, in `robust` and `decompose`.")
    lam2 = _diagnostic("lam2", "The price of second differences, in `robust`.")
    delta = _diagnostic("delta", "Where the Huber loss turns linear.")
    dof = _diagnostic("dof", "The degrees of freedom: for l1, the knots plus the order.")
    objective = _diagnostic(
        "objective",
        "The objective at the trend. After `polish`, `reweight` or `boost`, that of the last fit; "
        "for a one-sided l1 trend, that of the last window.",
    )
    gap = _diagnostic("gap", "A proven bound on the objective's excess, relative to the objective.")
    iterations = _diagnostic("iterations", "The solver's rounds or steps.")
    converged = _diagnostic(
        "converged", "Whether `gap` is within `tol`, in every fit that made the trend."
    )
    n_knots = _diagnostic("n_knots", "The number of knots.")

    rho = _diagnostic(
        "rho", "The noise's autocorrelation over a typical step, in `breaks` and `linear`."
    )
    at_edge = _diagnostic(
        "at_edge", "For a chosen lam: 1 at the top of the range searched, -1 at the bottom, else 0."
    )

    def __init__(self, solution: Solution) -> None:
        solution.host.detach()
        self._solution, self._host = solution, solution.host
        self._per = solution.plan.per

    def _diagnostic(self, name: str) -> list[np.ndarray] | None:
        if name == "rho":
            return [found.rho for found in self._solution.breaks()] or None
        arrays = [getattr(out.diagnostics, name) for out in self._solution.results]
        return None if arrays[0] is None else arrays

    def _all_components(self) -> list[Components]:
        return [out.components or Components() for out in self._solution.results]

    def _labelled(self, arrays: list[Floats], role: Role = "values") -> Data:
        return cast(Data, self._host.label_fitted(arrays, role))

    @property
    def _role_of_parts(self) -> Role:
        return "factor" if self._solution.results[0].multiplicative else "residual"

    def _part(self, pick: Callable[[Components], Floats | None]) -> Data | None:
        parts = [part.copy() for part in map(pick, self._all_components()) if part is not None]
        return self._labelled(parts, self._role_of_parts) if parts else None

    @cached_property
    def observed(self) -> Data:
        """The data, as numbers."""
        values = [field.values.astype(np.float64) for field in self._host.fields]
        return cast(Data, self._host.label_rows(values, "values"))

    @cached_property
    def trend(self) -> Data:
        """The trend: filled inside each series' observed span, and NaN outside it."""
        return self._labelled(
            [x.copy() for x in self._solution.trends()], self._solution.trend_role
        )

    @cached_property
    def fitted(self) -> Data:
        """The trend with every other component: the data less the residual."""
        return self._labelled([out.fitted() + 0.0 for out in self._solution.results])

    @cached_property
    def residual(self) -> Data:
        """The data less the trend and the other components; where those multiply, over them."""
        fitted = self._host.unsort([out.fitted() for out in self._solution.results])
        each = zip(self._solution.results, self._host.fields, fitted, strict=True)
        residuals = [out.residual(field.values, x) for out, field, x in each]
        return cast(Data, self._host.label_rows(residuals, self._role_of_parts))

    @property
    def seasonal(self) -> Data | None:
        """The seasons together."""
        return self._part(lambda parts: parts.seasonal)

    @property
    def spikes(self) -> Data | None:
        """The spikes: exactly 0 at the other rows, or 1 if the components multiply."""
        return self._part(lambda parts: parts.spikes)

    @property
    def shifts(self) -> Data | None:
        """The level shifts so far. They start from 0, or from 1 if the components multiply."""
        return self._part(lambda parts: parts.shifts)

    @property
    def regression(self) -> Data | None:
        """The part due to the regressors and the lags."""
        return self._part(lambda parts: parts.regression)

    @property
    def exposure(self) -> Data | None:
        """What each count was out of, under the Poisson loss."""
        return self._part(lambda parts: parts.exposure)

    @property
    def seasons(self) -> dict[Hashable, Data | None] | None:
        """Each period's season, by the period as it was given; with "auto", those found."""
        all_parts = self._all_components()
        if not all_parts[0].seasons:
            return None
        return {
            name: self._part(partial(_season, k)) for k, name in fitted_seasons(all_parts).items()
        }

    @property
    def coefficients(self) -> Any:
        """Those of the regressors, then of the lags ("ar1", ...), along an axis "coefficient"."""
        all_parts, host = self._all_components(), self._host
        arrays = [parts.coefficients for parts in all_parts if parts.coefficients is not None]
        if not arrays:
            return None
        given = list(all_parts[0].coefficient_names)
        names = pd.Index(given, name="coefficient", tupleize_cols=False)
        each = [[array[..., k] for array in arrays] for k in range(len(names))]
        return host.label_stacked([host.label_problems(own, "coefficients") for own in each], names)

    @property
    def kind(self) -> Any:
        """How the segments of `breaks` meet: "slope", "level" or "both"."""
        kinds = [blocks.apply(_KIND_NAMES.take, found.kind) for found in self._solution.breaks()]
        return self._host.label_problems(kinds, "kind") if kinds else None

    @property
    def unit(self) -> Any:
        """The step that lam and slopes refer to: a Timedelta, a date offset, a number or "row"."""
        units = self._host.timeline.ruler.units()
        shapes = [(*field.values.shape[:-1], len(units)) for field in self._host.fields]
        return self._host.label_problems([np.broadcast_to(units, s) for s in shapes], "unit")

    @cached_property
    def _nodes(self) -> list[pd.DataFrame]:
        return tables.find_nodes(self._solution, self._steps_in(None))

    @property
    def knots(self) -> pd.DataFrame | None:
        """A row for each knot: series keys, time, value, slope_before, slope_after, change.

        The knots of an l1 trend are not tested breaks. Those of `breaks` are, and also have
        time_lower, time_upper and jump.
        """
        return tables.knots(self._solution, self._nodes) if self._solution.knots() else None

    @property
    def segments(self) -> pd.DataFrame | None:
        """A row for each segment: series keys, start, end, start_value, end_value, slope.

        `breaks` and `linear` add slope_se, slope_lower, slope_upper, p_value and value_se.
        """
        solution = self._solution
        return tables.segments(solution, self._nodes) if solution.knots() else None

    @property
    def events(self) -> pd.DataFrame | None:
        """A row for each level shift and spike of `decompose`: series keys, time, kind, size.

        Where the components multiply, the size is of the logarithm, and there is a `percent`.
        """
        decomposed = isinstance(self._solution.plan.model, Decomposition)
        return events.table(self._solution) if decomposed else None

    @property
    def scores(self) -> pd.Series | None:
        """If lam was chosen: the criterion at each lam that it judged, by series keys and lam."""
        return scores.table(self._solution)

    def interval(self, level: float = 0.95) -> tuple[Data, Data]:
        """A pointwise band about the trend of hp, whittaker, spline, breaks or linear.

        For the last two it allows for correlated noise. For the smoothers it is Wahba's (1983)
        Bayesian interval, which takes the residuals to be independent, with variance inverse to the
        weights. Correlated residuals make that too narrow.

        Parameters
        ----------
        level : float, default 0.95
            The probability that the band covers the trend, on average over the rows.

        Returns
        -------
        lower, upper
            Each labelled like the input.

        Examples
        --------
        >>> lower, upper = pd.Series([1.0, 3, 2, 5, 4]).trend.fit.hp(lam=100).interval()
        >>> (upper - lower).round(1).tolist()
        [3.3, 2.4, 1.9, 2.4, 3.3]
        """
        lower, upper = self._band(_checks.share("level", level, 0.95))
        return self._labelled(lower), self._labelled(upper)

    def _band(self, level: float) -> tuple[list[Floats], list[Floats]]:
        solution, z = self._solution, NormalDist().inv_cdf((1 + level) / 2)
        model = solution.plan.model
        if not (
            isinstance(model, HasInterval) and solution.plan.is_one_fit and model.loss.is_squared
        ):
            raise TypeError(
                "interval() is for two-sided hp, whittaker and spline with squared loss and "
                "without boost, and for breaks and linear"
            )
        errors = self._host.run(model.standard_error, solution.lams())
        pairs = list(zip(solution.fitted_trends(), errors, strict=True))
        lower, upper = ([x + side * error for x, error in pairs] for side in (-z, z))
        return solution.in_data_units(lower), solution.in_data_units(upper)

    def extension_interval(self) -> tuple[Any, Any]:
        """The next values that would only extend the last segment (Kim et al. 2009, section 5.1).

        With one more value in this range, a `unit` after the last and at the same lam, the fit
        keeps exactly its knots. Outside it, a knot comes, goes or moves.

        Returns
        -------
        lower, upper
            Numbers for one series, else labelled by series.

        Examples
        --------
        >>> lower, upper = pd.Series([0.0, 1, 2, 3]).trend.fit.l1(lam=1).extension_interval()
        >>> round(lower, 6), round(upper, 6)
        (1.5, 6.5)
        """
        solution, host, model = self._solution, self._host, self._solution.plan.model
        if not (isinstance(model, HasExtension) and solution.plan.is_one_fit):
            raise TypeError(NO_EXTENSION)
        signs = [knots.signs for knots in solution.knots()]
        ends = zip(*host.run(model.extension, solution.lams(), signs), strict=True)
        lower, upper = map(solution.in_data_units, ends)
        return host.label_problems(lower, "lower"), host.label_problems(upper, "upper")

    def predict(self, times: PerRow, *, full: bool = False, regressors: PerRow = None) -> Data:
        """The trend at other times, continued beyond the data without a new break.

        Parameters
        ----------
        times : scalar or array-like
            Times of the kind that was fitted. In row order: labels of the rows, or row numbers.
        full : bool, default False
            Also give the level shifts, the seasons and the regression. Spikes are left out, and
            with an `exposure` the result is a rate.
        regressors : frame, dict or array, optional
            With `full`: the values of the fit's regressors at those times.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset or ndarray
            The trend over `times`. Groups lead the index.

        Examples
        --------
        >>> s = pd.Series([1.0, 3, 9, 19], index=[0.0, 1, 4, 9])
        >>> s.trend.fit.l1(lam=1).predict([2.5, 12])
        2.5      6.0
        12.0    25.0
        dtype: float64
        """
        labels, at = locate(self._host.timeline.ruler, as_labels(times))
        cuts = np.arange(len(at) + 1, dtype=np.intp) * len(labels)
        values = self._at_positions(at.ravel(), cuts)
        if _checks.flag("full", full):
            values = whole.with_components(self._solution, values, labels, at, cuts, regressors)
        elif regressors is not None:
            raise ValueError("regressors= needs full=True; the trend alone does not depend on them")
        return cast(Data, self._host.label_times(values, labels, self._solution.trend_role))

    def _at_positions(self, at: Floats, cuts: Indices) -> list[Floats]:
        return self._solution.in_data_units(evaluate.at_positions(self._solution, at, cuts))

    def slope(self, per: Span | None = None) -> Data:
        """The trend's slope at each row; at a knot, the slope after it.

        A one-sided trend's slope is its change since the time before, so as not to look ahead.
        With `log` or the Poisson loss it is that of the logarithm.
        A series that was observed at only one time has no slope, and gets NaN.

        Parameters
        ----------
        per : duration or float, optional
            Give the change over this time, such as "1D", "10Y" or "decade" (a number, for numeric
            time). The default is the call's own `per`, or one `unit`.

        Returns
        -------
        Series, DataFrame, DataArray, Dataset or ndarray
            Labelled like the input. For xarray it has units such as "K year-1".

        Examples
        --------
        >>> s = pd.Series([0.0, 1, 2], index=pd.date_range("2024-01-01", periods=3, freq="MS"))
        >>> s.trend.fit.l1(lam=1).slope(per="1Y").tolist()
        [12.0, 12.0, 12.0]
        """
        per = self._per if per is None else per
        factor = np.repeat(self._steps_in(per), np.diff(self._host.timeline.offsets))
        slopes = [slope * factor for slope in self._slopes()]
        duration = None if per is None else durations.parse(per, "per")
        role: Role = "growth" if self._solution.results[0].multiplicative else "slope"
        return cast(Data, self._host.label_slopes(slopes, role, duration))

    def _slopes(self) -> list[Floats]:
        return evaluate.slopes(self._solution)

    def _steps_in(self, per: Span | None) -> Floats:
        """For each group, the steps in `per`, or in that of the call, or else 1."""
        per, timeline = self._per if per is None else per, self._host.timeline
        if per is None:
            return np.ones(len(timeline.offsets) - 1)
        return timeline.ruler.steps_in(durations.parse(per, "per"), "per")

    def summary(self, per: Span | None = None, level: float = 0.95) -> Any:
        """One row for each series: how fast it is going, and its largest break.

        Parameters
        ----------
        per : duration or float, optional
            The time that slopes refer to, as in `slope`.
        level : float, default 0.95
            That of the slope's interval, for `breaks` and `linear`. A date's is always 95%.

        Returns
        -------
        Series, DataFrame or Dataset
            A Series for one series, and a Dataset for xarray, which is lazy with dask. It holds
            `slope` (the mean over the observed span), `last_slope`, `n_knots`, and the
            `break_time` and `break_change` of the largest knot. From `breaks` and `linear` it also
            holds `slope_se`, `slope_lower`, `slope_upper`, `p_value`, `break_lower`, `break_upper`,
            `rho` and `break_jump`. What a series lacks is missing.

        Examples
        --------
        >>> df = pd.DataFrame({"a": [0.0, 1, 2, 1, 0], "b": [0.0, 2, 4, 6, 8]})
        >>> df.trend.fit.l1(lam=1e-9).summary()[["slope", "last_slope", "break_time"]].round(3) + 0
           slope  last_slope  break_time
        a    0.0        -1.0         2.0
        b    2.0         2.0         NaN
        """
        level = _checks.share("level", level, 0.95)
        return summary.label(self._host, self._summaries(self._steps_in(per), level))

    def _summaries(self, steps: Floats, level: float) -> list[Summary]:
        rows, degree = self._host.timeline.rows, self._solution.plan.model.pieces.degree
        results = self._solution.results
        call = partial(summary.of_trend, rows, steps, degree, results[0].multiplicative)
        pairs = zip(results, self._slopes(), strict=True)
        return [blocks.apply(call, out.fitted_trend, slopes, out.knots) for out, slopes in pairs]

    def _component_names(self) -> list[str]:
        return ["observed", "trend", *self._solution.results[0].additive(), "residual"]

    def _components(self) -> dict[str, Labelled]:
        return {name: getattr(self, name) for name in self._component_names()}

    def to_frame(self) -> pd.DataFrame:
        """The components side by side.

        Returns
        -------
        DataFrame
            Columns observed, trend, any other components, and residual. For a frame each holds the
            fitted columns, and "labels" the others. For xarray, the rows are the cells and times.

        Examples
        --------
        >>> pd.Series([0.0, 3, 0]).trend.fit.l1(lam=10).to_frame()
           observed  trend  residual
        0       0.0    1.0      -1.0
        1       3.0    1.0       2.0
        2       0.0    1.0      -1.0
        """
        return self._host.to_frame(self._components())

    def to_dataset(self) -> xr.Dataset:
        """The components and the diagnostics, ready for ``to_netcdf``.

        Returns
        -------
        xarray.Dataset
            For a Dataset, names are prefixed with the variable's. With dask it is lazy, and
            computing or writing it solves each series once.

        Examples
        --------
        >>> list(pd.Series([0.0, 3, 0]).trend.fit.l1(lam=10).to_dataset())[:5]
        ['observed', 'trend', 'residual', 'lam', 'dof']
        """
        known = {name: getattr(self, name) for name in _EXPORTED if self._diagnostic(name)}
        return self._host.to_dataset(self._components(), known)

    def plot(self, ax: Axes | None = None, series: object = None) -> Figure:
        """Draw the data, the trend and its knots, with a panel for each other component.

        Of many series it shows six, above a count of all their knots over time. A cube with two
        other dimensions gets maps of its slopes and of its largest knots. `spatial` gets maps of
        the data, the trend and its creases. It needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw only the data and the trend, on these axes. Up to ten series can share them, and
            ``ax.legend()`` names them.
        series : label, tuple, dict, or a list of them, optional
            The series to draw: a column or a group's key, a tuple of several keys, or a dict such
            as ``{"lat": 30, "lon": 90}``. A coordinate of floats takes its nearest label.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, or that of `ax`.

        Examples
        --------
        >>> df = pd.DataFrame({"a": [0.0, 1, 2, 1, 0], "b": [0.0, 2, 4, 6, 8]})
        >>> figure = df.trend.fit.l1(lam=0.1).plot(series="b")
        >>> figure.axes[0].get_title()
        'b'
        """
        summaries = partial(self._summaries, self._steps_in(None), 0.95)
        return series_plot.plot(self._solution, summaries, ax, series)

    def _extent(self) -> str:
        return f"{self._solution.count()} series, {self._host.timeline.rows.count} rows"

    def _each(self, name: str) -> np.ndarray:
        """A diagnostic of every problem that was solved, flat; empty if the method has none."""
        pairs = zip(self._solution.results, self._diagnostic(name) or (), strict=False)
        return np.concatenate([out.each_problem(each) for out, each in pairs] or [np.empty(0)])

    def _repr_html_(self) -> str:
        lazy = blocks.any_lazy(tuple(self._solution.trends()))
        periods = [str(name) for name in fitted_seasons(self._all_components()).values()]
        names = [
            f"{name} ({', '.join(periods) or 'none found'})" if name == "seasonal" else name
            for name in self._component_names()
        ]
        return html.render(repr(self), names, None if lazy else self.knots)

    def __repr__(self) -> str:
        head = f"{self._solution.plan.model.name}, {self._extent()}"
        if blocks.any_lazy(tuple(self._solution.trends())):
            return f"<Fit {head}, lazy>"

        flat, parts = self._each, [head]
        lam = flat("lam")[~np.isnan(flat("lam"))]
        if len(lam):
            parts.append(f"lam {lam.min():.6g}" + (f" to {lam.max():.6g}" if np.ptp(lam) else ""))
        if self._diagnostic("n_knots"):
            count = flat("n_knots").sum()
            parts.append(f"{count} knot{'' if count == 1 else 's'}")
        for side, end in _EDGES.items():
            if count := np.count_nonzero(flat("at_edge") == side):
                parts.append(f"{count} at the {end}")
        missed = np.count_nonzero(flat("status"))
        parts.append(f"{missed} not converged" if missed else "converged")
        gap = flat("gap").max(initial=0)
        parts.append("local search" if np.isnan(gap) and not missed else f"gap {gap:.0e}")
        return f"<Fit {', '.join(parts)}>"
