"""The boosted HP filter of Phillips and Shi (2021): smooth the residual again, and add it on."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from trendaccessor import _checks
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result, Statuses
from trendaccessor._core.types import Floats, Mask, Reals
from trendaccessor._kernels import tuning
from trendaccessor._kernels.core import Status
from trendaccessor._models.base import WHOLE_PAST, Model
from trendaccessor._models.scale import in_range
from trendaccessor._refit.base import ONCE, Refit
from trendaccessor._refit.rolling import Rolling

_MOST_PASSES = 1000
# The quantiles of the Dickey-Fuller statistic with a trend, by sample size (Fuller 1976).
_SIZES = (25, 50, 100, 250, 500, 100_000)
_QUANTILES = {
    0.01: (-4.38, -4.15, -4.04, -3.99, -3.98, -3.96),
    0.025: (-3.95, -3.80, -3.73, -3.69, -3.68, -3.66),
    0.05: (-3.60, -3.50, -3.45, -3.43, -3.42, -3.41),
    0.10: (-3.24, -3.18, -3.15, -3.13, -3.13, -3.12),
    0.90: (-1.14, -1.19, -1.22, -1.23, -1.24, -1.25),
}


@cache
def _trace_formula(passes: int) -> tuple[Floats, Floats]:
    """Multiples c of lam, and weights that turn tr S(c lam) into tr(I - (I - S)^m), m <= passes.

    Each trace is a sum over the same eigenvalues k of the penalty: of 1 / (1 + c k), and of
    1 - (k / (1 + k))^m. So a fit of the second function by the first carries over to the traces,
    for any weights and spacing. Its relative error is 1e-7 at 100 passes and 1e-6 at 1000.
    """
    multiples = np.exp(np.arange(3, -np.log(passes) - 3.5, -0.25))
    k = np.exp(np.linspace(-16, 22, 1000))[:, None]
    basis = (1 + k) / (1 + k * multiples)
    wanted = -np.expm1(np.log1p(-1 / (1 + k)) * np.arange(1, passes + 1)) * (1 + k)
    size = basis.max(axis=0)
    return multiples, np.linalg.lstsq(basis / size, wanted, rcond=1e-14)[0] / size[:, None]


@dataclass(frozen=True)
class Boost(Refit):
    """It reports the objective of the last pass, on the residual that it was given, and the
    largest gap of any. The degrees of freedom are those of all the passes together.
    """

    passes: int  # with a rule, the most
    rule: str | None = None
    alpha: float = 0.05  # the level of the ADF test

    def solve(self, model: Model, batch: Batch, lam: Reals, detail: bool) -> Result:
        scaled = in_range(model, batch)
        out = self._boost(model, scaled.batch, lam, detail)
        found = out.diagnostics
        assert found.objective is not None
        with np.errstate(over="ignore"):
            found.objective = found.objective * scaled.unit * scaled.unit
            found.rss = found.rss * scaled.unit * scaled.unit
        out.trend = scaled.rows(out.trend)
        return out

    def _traces(self, model: Model, batch: Batch, lam: Reals) -> Floats:
        multiples, weights = _trace_formula(self.passes)
        lams = np.broadcast_to(lam, batch.shape)[..., None] * multiples
        return model.trials(batch, lams).dof @ weights

    def _boost(self, model: Model, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = model.solve(batch, lam, False)
        total, needs_traces = out.diagnostics, detail or self.rule == "bic"
        traces = self._traces(model, batch, lam) if needs_traces else np.empty(0)
        count, first = total.n_observed, total.rss.copy()
        going = (count > 2) & (first > 0) if self.rule else np.ones(batch.shape, dtype=bool)

        def bic(rss: Floats, passes: int) -> Floats:
            with np.errstate(all="ignore"):
                freedom = count - traces[..., 0]
                return rss / first + np.log(count) * traces[..., passes - 1] / freedom

        for passes in range(1, self.passes + 1):
            cycle = replace(batch, values=batch.values - out.trend)
            if self.rule == "adf":
                going &= _has_unit_root(cycle, count, self.alpha)
            if passes == self.passes or not going.any():
                break
            step = model.solve(cycle, lam, False)
            last = step.diagnostics
            if self.rule == "bic":
                going &= bic(last.rss, passes + 1) <= bic(total.rss, passes)
                if passes + 1 == self.passes:
                    break  # the authors' rule has no later value to compare the last with
            np.add(out.trend, step.trend, out=out.trend, where=batch.by_row(going))
            total.iterations += going
            np.maximum(total.status, last.status, out=total.status, where=going)
            np.maximum(total.gap, last.gap, out=total.gap, where=going)
            assert total.objective is not None and last.objective is not None
            np.copyto(total.objective, last.objective, where=going)
            np.copyto(total.rss, last.rss, where=going)
        if self.rule:
            total.status[going] = Status.OUT_OF_PASSES
        if detail:
            used = np.maximum(total.iterations, 1)[..., None] - 1
            total.dof = np.take_along_axis(traces, used, axis=-1)[..., 0]
        return out

    def failure(self, model: Model, status: Statuses) -> str:
        unfinished = np.count_nonzero(status == Status.OUT_OF_PASSES)
        if not unfinished:
            return model.failure(status)
        return (
            f"boost={self.rule!r} had not stopped after {self.passes} passes on {unfinished} of "
            f"{status.size} series; raise max_iter or lower lam."
        )


def read_boost(boost: object, max_iter: int | None, window: int | None, alpha: object) -> Refit:
    rule = (
        _checks.choice("boost", boost, ("bic", "adf"), "a count")
        if isinstance(boost, str)
        else None
    )
    if alpha is not None and rule != "adf":
        raise ValueError("alpha is the level of the test of boost='adf'; give that, or drop it")
    if boost is None:
        return ONCE
    level = 0.05 if alpha is None else _checks.positive("alpha", alpha)
    if not min(_QUANTILES) <= level <= max(_QUANTILES):
        raise ValueError(f"alpha must be from 0.01 to 0.9, as the test's table is, not {alpha!r}")
    if window and rule:
        raise ValueError(
            f"boost={boost!r} clashes with one_sided=True, as a rule cannot judge the first few "
            "rows; give a count of passes"
        )
    if window == WHOLE_PAST:
        raise ValueError(
            "boost with one_sided=True refits the whole past at every row, in quadratic time; "
            "give window=, the rows that each fit sees"
        )
    if rule is None:
        passes = _checks.whole("boost", boost)
    else:
        passes = 100 if max_iter is None else _checks.whole("max_iter", max_iter, 2)
    if passes > _MOST_PASSES:
        raise ValueError(f"boosting is limited to {_MOST_PASSES} passes; lower lam instead")
    return Rolling(Boost(passes)) if window else Boost(passes, rule, level)


def _has_unit_root(cycle: Batch, count: Floats, alpha: float) -> Mask:
    """Where the augmented Dickey-Fuller test can be run, and keeps the unit root at that level."""
    statistics = np.empty(cycle.shape)
    cycle.run(tuning.DickeyFullerJob(cycle, statistics))
    by_size = zip(*_QUANTILES.values(), strict=True)
    critical = [np.interp(alpha, list(_QUANTILES), quantiles) for quantiles in by_size]
    return statistics > np.interp(count - 1, _SIZES, critical)
