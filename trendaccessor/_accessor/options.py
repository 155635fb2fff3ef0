"""The options that several methods take: their types, and their documentation."""

from collections.abc import Hashable, Sequence
from typing import Literal, TypedDict

from trendaccessor._core.types import PerRow, PerSeries, Span

# The losses that each kind of method takes. The first is its default.
SmootherLoss = Literal["squared", "huber", "expectile"]
SparseLoss = Literal["squared", "huber", "absolute", "quantile", "poisson"]
RobustLoss = Literal["huber", "squared", "absolute", "quantile"]


class Options(TypedDict, total=False):
    """Those of every method along time."""

    log: bool
    weights: PerRow
    time: PerRow
    unit: Span | None
    by: PerRow
    axis: Literal[0, 1, "index", "rows", "columns"] | None
    dim: Hashable
    workers: int | None
    progress: bool | None


class CausalOptions(Options, total=False):
    one_sided: bool
    window: Span | None
    min_periods: int | None


class SolvingOptions(Options, total=False):
    solver: Literal[
        "auto", "active-set", "taut-string", "interior-point", "admm", "taut-admm", "fused-admm"
    ]
    tol: float | None
    max_iter: int | None


class _LossOptions(TypedDict, total=False):
    delta: float | None
    q: float | None


class SplineOptions(Options, total=False):
    budget: PerSeries | None


class SmootherOptions(SplineOptions, CausalOptions, _LossOptions, total=False):
    loss: SmootherLoss | None


class ShapeOptions(SolvingOptions, _LossOptions, total=False):
    per: Span | None
    bounds: Sequence[float | None] | None
    slope_bounds: Sequence[float | None] | None
    curvature_bounds: Sequence[float | None] | None
    monotone: Literal["increasing", "decreasing"] | None


class _KnotOptions(TypedDict, total=False):
    lam_ratio: PerSeries | None
    max_knots: PerSeries | None
    polish: bool


class _StrengthOptions(_KnotOptions, total=False):
    budget: PerSeries | None
    reweight: int


class DecomposeOptions(ShapeOptions, _KnotOptions, total=False):
    loss: SparseLoss | None
    penalty_weights: PerRow
    exposure: PerRow


class RobustOptions(ShapeOptions, CausalOptions, total=False):
    loss: RobustLoss | None


class L1Options(DecomposeOptions, CausalOptions, _StrengthOptions, total=False):
    pass


class SegmentOptions(Options, total=False):
    noise: Literal["ar1", "white"]
    period: Span | Sequence[Span] | None
    harmonics: int | Sequence[int | None] | None
    regressors: PerRow
    per: Span | None


class JointOptions(Options, _StrengthOptions, total=False):
    pass


DEFAULTS = {"polish": False, "reweight": 0, "one_sided": False, "solver": "auto"}
DEFAULTS |= {"noise": "ar1", "period": "auto", "log": False}
DOCS = {
    "noise": """{"ar1", "white"}, default "ar1"
    "ar1" estimates the noise's autocorrelation with the trend, from 0 up to a random walk, and
    ``fit.rho`` reports it. "white" takes the noise to be independent.""",
    "period": """float, duration, a list of them, "auto" or None, default "auto"
    Seasons to fit with the trend, as in `decompose`. "auto" fits the daily, weekly and yearly
    cycles that a dated series shows.""",
    "harmonics": """int, or a list with an int or None for each period, optional
    So many sine and cosine pairs, in place of an effect for each phase.""",
    "regressors": """column names, frame or array, optional
    Columns with free coefficients; a categorical one gets one for each level but the first. A row
    that lacks one has no weight.""",
    "log": """bool, default False
    Fit the logarithm. The trend comes back in the data's units and the components multiply.
    Slopes, jumps, errors, thresholds and lam are those of the logarithm, and the tables gain
    `percent`.""",
    "per": """duration or float, optional
    The time that slopes and `slope_bounds` refer to, such as "1Y" or "decade". By default one
    `unit`. It does not change lam.""",
    "lam_ratio": """float or one for each series by label, optional
    Instead of `lam`: its share of `lam_max`.""",
    "max_knots": """int or one for each series by label, optional
    Instead of `lam`: lower it from `lam_max`, and stop just before there are more knots.
    These are not tested breaks, and can be far from them; see `breaks`.""",
    "budget": """float or one for each series by label, optional
    Instead of `lam`: the largest lam at which ``sqrt(sum(w * residual**2))`` is within this.""",
    "polish": """bool, default False
    Refit on the knots found, without the penalty that shrinks their changes.""",
    "reweight": """int, default 0
    So many refits at the same residual norm, each favouring the large knots of the last.""",
    "penalty_weights": """str, array-like or dict, optional
    A factor on the penalty of a knot at each row, or at the given times; 0 is a known break.""",
    "loss": """{choices}, optional
    How the distance from the data is charged. The first choice is the default, and "huber" resists
    outliers. The manual's page on mathematics defines them all.""",
    "exposure": """str or array-like, optional
    For ``loss="poisson"``: what each count is out of, such as a population. The trend is then a
    rate.""",
    "delta": """float, optional
    Where the Huber loss turns linear. By default 1.345 times the noise's scale.""",
    "q": """float, optional
    The level of the quantile or the expectile, between 0 and 1. Near 1 it is an upper envelope.""",
    "bounds": """(lo, hi), optional
    Limits on the trend, in the data's units; None leaves a side open.""",
    "slope_bounds": """(lo, hi), optional
    Limits on the trend's change over `per`, or over one `unit`.""",
    "curvature_bounds": """(lo, hi), optional
    Limits on the trend's second difference, per `unit` squared; ``(0, None)`` makes it convex.""",
    "monotone": """{"increasing", "decreasing"}, optional
    A trend that never falls, or never rises.""",
    "one_sided": """bool, default False
    Give each row the last value of a fit on the rows up to it, so that nothing looks ahead.""",
    "window": """int or duration, optional
    With `one_sided`: fit only the last so many rows, or those within a time such as "30D".""",
    "min_periods": """int, default 1
    With `one_sided`: the trend is NaN until its fit has so many observations.""",
    "solver": """str, default "auto"
    "auto" is the fastest of "active-set", "taut-string" and "interior-point" that applies. The
    others are "admm", "taut-admm" and "fused-admm".""",
    "tol": """float, default 1e-8
    The relative duality gap within which a fit counts as converged.""",
    "max_iter": """int, optional
    The most rounds or Newton steps.""",
    "weights": """str or array-like, optional
    Non-negative weights of the rows: a column or variable name, or values aligned by label.""",
    "time": """str, list of str or array-like, optional
    The column, level or coordinate that is time, or the times themselves. For pandas, also the
    parts of a date, such as ``["year", "month"]``. By default the index if it holds times, else a
    frame's only date column, else row order.""",
    "unit": """duration, float or "row", optional
    The step that lam refers to. By default the typical step; "row" ignores the labels.""",
    "by": """label, list or array-like, optional
    For pandas: keys of groups, each fitted as if alone.""",
    "axis": """{0, 1, "index", "columns"}, optional
    For a frame or an array: 1 if time runs across the columns, so that each row is a series. By
    default it runs down the rows.""",
    "dim": """str or int, optional
    For xarray, the time dimension; by default the only one, or the only time-like one. For an
    array, the time axis; by default the first.""",
    "workers": """int, optional
    Threads over the series. By default every usable core, or one under dask.""",
    "progress": """bool, optional
    Whether to show a progress bar. By default on long work at a terminal or in a notebook.""",
}
