"""What the methods that couple series share.

`width` consecutive columns of a batch, over one group's rows, are a bundle and make one problem.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from trendaccessor._batch import Arrays, Batch, Job
from trendaccessor._models.base import Model, blank_outputs

_DIAGNOSTICS = ("lam", "objective", "gap", "dof", "iterations", "n_knots", "squares", "converged")
_EFFORT = 200  # of a point here, in points of a plain l1 fit


class BundleModel(Model):
    """`solve` takes `width`, by default all the columns. Each series repeats its bundle's
    diagnostics.
    """

    def failure(self, converged: Any) -> str | None:
        if converged.all():
            return None
        return (
            f"{self.name} missed its tolerance and returns the best point reached; `.trend.fit` "
            "shows `converged` and `gap`. Raise max_iter or tol, or narrow the range of the "
            "weights and steps."
        )


def _problems(batch: Batch, width: int) -> Batch:
    """A stand-in with a series for each problem, as long as all its series together."""
    shape = len(batch.values) // width, batch.values.shape[1] * width
    return replace(batch, values=np.broadcast_to(0.0, shape), offsets=batch.offsets * width)


def bundle_outputs(batch: Batch, lam: Any, width: int) -> Arrays:
    """The arrays that a kernel fills, with diagnostics for each problem."""
    shape = len(batch.values) // width, width, batch.shape[1]
    lams = np.broadcast_to(lam, batch.shape).reshape(shape)
    shared = np.fmax.reduce(lams, axis=1)
    if (lams < shared[:, None]).any():
        raise ValueError(
            "lam differs between series that are fitted together; give one number, or one for "
            "each group or for each label of the other dimensions"
        )
    out = blank_outputs(replace(batch, values=batch.values[::width]), shared)
    del out["count"], out["log_det"]
    return out | {"trend": np.full_like(batch.values, np.nan)}


def run_bundles(batch: Batch, job: Job, out: Arrays, width: int, tol: float) -> Arrays:
    """Run the kernel, and repeat each problem's diagnostics for its series."""
    _problems(batch, width).run(job, effort=_EFFORT)
    out["converged"] = out["gap"] <= tol
    for name in _DIAGNOSTICS:
        out[name] = np.repeat(out[name], width, axis=0)
    return out
