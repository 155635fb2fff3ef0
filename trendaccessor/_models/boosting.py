"""The boosted HP filter of Phillips and Shi (2021): smooth the residual again, and add it on."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from trendaccessor import _checks, _kernels
from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._models.base import Model, Wrapper
from trendaccessor._models.causal import WHOLE_PAST, Windowed
from trendaccessor._models.scale import in_range
from trendaccessor._models.smoothers import Smoother

_MOST_PASSES = 1000
# The 5% points of the Dickey-Fuller statistic with a trend, by sample size (Fuller 1976).
_SIZES, _CRITICAL = (25, 50, 100, 250, 500, 100_000), (-3.60, -3.50, -3.45, -3.43, -3.42, -3.41)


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


class Boosted(Wrapper):
    """`inner` makes the first pass, and may choose the lam that `smoother` keeps for the rest."""

    def __init__(self, inner: Model, smoother: Smoother, boost: Any, max_iter: Any) -> None:
        super().__init__(inner)
        self.smoother = smoother
        self.rule = (
            _checks.choice("boost", boost, ("bic", "adf")) if isinstance(boost, str) else None
        )
        if self.rule is None:
            self.passes = _checks.whole("boost", boost)
        else:
            self.passes = 100 if max_iter is None else _checks.whole("max_iter", max_iter, 2)
        if self.passes > _MOST_PASSES:
            raise ValueError(f"boosting is limited to {_MOST_PASSES} passes; lower lam instead")

    def _traces(self, batch: Batch, lam: Any) -> Floats:
        multiples, weights = _trace_formula(self.passes)
        lams = np.broadcast_to(lam, batch.shape)[..., None] * multiples
        return self.smoother.trials(batch, lams)["dof"] @ weights

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        scaled = in_range(self.smoother, batch)
        out = self._boost(scaled.batch, lam, detail)
        with np.errstate(over="ignore"):
            squared = {n: out[n] * scaled.unit * scaled.unit for n in ("objective", "squares")}
        return out | squared | {"trend": scaled.rows(out["trend"])}

    def _boost(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        out = self.inner.solve(batch, lam, False)
        lam = np.nan_to_num(out["lam"])
        traces: Any = self._traces(batch, lam) if detail or self.rule == "bic" else None
        count, first = out["count"], out["squares"].copy()
        going = (count > 2) & (first > 0) if self.rule else np.ones(batch.shape, dtype=bool)

        def bic(squares: Floats, passes: int) -> Floats:
            with np.errstate(all="ignore"):
                freedom = count - traces[..., 0]
                return squares / first + np.log(count) * traces[..., passes - 1] / freedom

        for passes in range(1, self.passes + 1):
            cycle = replace(batch, values=batch.values - out["trend"])
            if self.rule == "adf":
                going &= _has_unit_root(cycle, count)
            if passes == self.passes or not going.any():
                break
            step = self.smoother.solve(cycle, lam, False)
            if self.rule == "bic":
                going &= bic(step["squares"], passes + 1) <= bic(out["squares"], passes)
                if passes + 1 == self.passes:
                    break  # the authors' rule has no later value to compare the last with
            np.add(out["trend"], step["trend"], out=out["trend"], where=batch.by_row(going))
            out["iterations"] += going
            out["converged"] &= step["converged"] | ~going
            out["gap"] = np.where(going, np.maximum(out["gap"], step["gap"]), out["gap"])
            for name in ("objective", "squares"):
                out[name] = np.where(going, step[name], out[name])
        if self.rule:
            out["converged"] &= ~going
        if detail:
            used = np.maximum(out["iterations"], 1)[..., None] - 1
            out["dof"] = np.take_along_axis(traces, used, axis=-1)[..., 0]
        return out

    def failure(self, converged: Any) -> str | None:
        if self.rule is None or converged.all():
            return super().failure(converged)
        return (
            f"boost={self.rule!r} had not stopped after {self.passes} passes on "
            f"{np.count_nonzero(~converged)} of {converged.size} series; raise max_iter or "
            "lower lam."
        )


def boosted(model: Model, smoother: Smoother, boost: Any, max_iter: Any) -> Model:
    """`model` is the smoother, or a choice of its lam."""
    if not smoother.window:
        return Boosted(model, smoother, boost, max_iter)
    if isinstance(boost, str):
        raise ValueError(
            f"boost={boost!r} clashes with one_sided=True, as a rule cannot judge the first few "
            "rows; give a count of passes"
        )
    if smoother.window == WHOLE_PAST:
        raise ValueError(
            "boost with one_sided=True refits the whole past at every row, in quadratic time; "
            "give window=, the rows that each fit sees"
        )
    whole = Smoother(smoother.name, smoother.order)
    return Windowed(Boosted(whole, whole, boost, max_iter), smoother.window)


def _has_unit_root(cycle: Batch, count: Floats) -> Any:
    """Where the augmented Dickey-Fuller test can be run, and keeps the unit root at 5%."""
    statistics = np.empty(cycle.shape)
    cycle.run(_kernels.DickeyFullerJob(cycle, statistics))
    return statistics > np.interp(count - 1, _SIZES, _CRITICAL)
