"""What the methods that couple series share.

`width` consecutive columns of a batch, over one group's rows, are a bundle and make one problem.
Each series repeats its bundle's diagnostics, so that a search for lam moves them all alike.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from trendaccessor._batch import Arrays, Batch, Floats, Job
from trendaccessor._models.base import MEASURES, Tunable, blank_outputs

HELD = 8  # bit HELD + f of a row's mark scores it in fold f; bit f leaves it out of the training
_DIAGNOSTICS = ("lam", "objective", "gap", "dof", "iterations", "n_knots", "squares", "converged")
_EFFORT = 200  # of a point here, in points of a plain l1 fit


@dataclass(frozen=True, slots=True)
class Bundles(Batch):
    width: int = 1

    @classmethod
    def of(cls, batch: Batch, width: int) -> "Bundles":
        return cls(**{f.name: getattr(batch, f.name) for f in fields(Batch)}, width=width)


def width_of(batch: Batch) -> int:
    """A plain batch is one bundle for each group."""
    return batch.width if isinstance(batch, Bundles) else max(len(batch.values), 1)


def pool(batch: Batch, array: Any, operation: np.ufunc = np.add) -> Any:
    """Combine the series of each bundle, and give every one of them the result."""
    width = width_of(batch)
    bundled = array.reshape(len(array) // width, width, array.shape[-1])
    return np.repeat(operation.reduce(bundled, axis=1), width, axis=0)


def total(batch: Batch, array: Any) -> Floats:
    """The sum over each bundle's series and rows."""
    return pool(batch, batch.reduce_rows(np.add, array, 0))


def weights_of(batch: Batch) -> Floats:
    """Zero where there is no value."""
    given = 1.0 if batch.weights is None else np.nan_to_num(batch.weights)
    return np.where(np.isnan(batch.values), 0.0, given)


def extremes(batch: Batch) -> tuple[Floats, Floats]:
    """Each series' least and greatest value that has weight; NaN with none."""
    values = np.where(weights_of(batch) > 0, batch.values, np.nan)
    return batch.reduce_rows(np.fmin, values, np.nan), batch.reduce_rows(np.fmax, values, np.nan)


class BundleModel(Tunable):
    n_folds = 5

    def scales(self, batch: Batch) -> Floats:
        """What each series is divided by for the fit."""
        return np.ones(batch.shape)

    def measure(self, batch: Batch, lam: Any) -> Arrays:
        """Those of the MEASURES that the method has, at one lam."""
        return self.solve(batch, lam, False)

    def trials(self, batch: Batch, lams: Floats, folds: Any = None) -> Arrays:
        measures = {name: np.zeros(lams.shape) for name in MEASURES}
        batch, weights = replace(batch, progress=False), weights_of(batch)
        measures["count"][:] = total(batch, np.sign(weights))[..., None]
        if folds is not None:
            for fold in range(self.n_folds):
                self._add_fold(batch, lams, folds >> fold, measures)
            return measures
        for k in range(lams.shape[-1]):
            out = self.measure(batch, lams[..., k])
            for name in measures.keys() & out.keys():
                measures[name][..., k] = out[name]
        return measures

    def _add_fold(self, batch: Batch, lams: Floats, marks: Any, measures: Arrays) -> None:
        """Lam is scaled by the share trained on. Here "dof" is that of one of the series."""
        weights, scales = weights_of(batch), batch.by_row(self.scales(batch))
        kept = np.where(marks & 1, 0.0, weights)
        mass = total(batch, kept)
        share = np.divide(mass, total(batch, weights), out=np.ones(batch.shape), where=mass > 0)
        held, training = weights * (marks >> HELD & 1), replace(batch, weights=kept)
        for k in range(lams.shape[-1]):
            out = self.solve(training, share * lams[..., k], False)
            errors = np.nan_to_num(batch.values - out["trend"]) * (held > 0) / scales
            measures["held_loss"][..., k] += total(batch, held * errors**2) / 2
            dof = out.get("n_knots", 0) + self.order
            measures["dof"][..., k] += dof / (share * self.n_folds)

    def failure(self, converged: Any) -> str | None:
        if converged.all():
            return None
        return (
            f"{self.name} missed its tolerance and returns the best point reached; `.trend.fit` "
            "shows `converged` and `gap`. Raise max_iter or tol, or narrow the range of the "
            "weights and steps."
        )


def _problems(batch: Batch) -> Batch:
    """A stand-in with a series for each problem, as long as all its series together."""
    width = width_of(batch)
    shape = len(batch.values) // width, batch.values.shape[1] * width
    return replace(batch, values=np.broadcast_to(0.0, shape), offsets=batch.offsets * width)


def shared(batch: Batch, option: Any) -> Floats:
    """An option that must be alike within each bundle, for each series."""
    each = np.broadcast_to(option, batch.shape)
    common = pool(batch, each, np.fmax)
    if (each < common).any():
        raise ValueError(
            "lam differs between series that are fitted together; give it, or the option in its "
            "place, as one number, or one for each group or each label of the other dimensions"
        )
    return common


def bundle_outputs(batch: Batch, lam: Any) -> Arrays:
    """The arrays that a kernel fills, with diagnostics for each problem."""
    width = width_of(batch)
    out = blank_outputs(replace(batch, values=batch.values[::width]), shared(batch, lam)[::width])
    del out["count"], out["log_det"]
    return out | {"trend": np.full_like(batch.values, np.nan)}


def run_bundles(batch: Batch, job: Job, out: Arrays, tol: float) -> Arrays:
    """Run the kernel, and repeat each problem's diagnostics for its series."""
    _problems(batch).run(job, effort=_EFFORT)
    out["converged"] = out["gap"] <= tol
    for name in _DIAGNOSTICS:
        out[name] = np.repeat(out[name], width_of(batch), axis=0)
    return out
