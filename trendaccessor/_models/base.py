"""What every method gives the layers above it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from trendaccessor._batch import Arrays, Batch


class Model(ABC):
    """A method with its options checked. It is pickled when dask sends it to a worker."""

    name: str
    degree: int  # of the polynomial pieces that carry the trend between and beyond its rows

    @abstractmethod
    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        """Fit every series; `lam` broadcasts to `batch.shape`.

        Returns "trend" and "converged", and with `detail` all else that a Fit shows.
        """

    def failure(self, converged: Any) -> str | None:
        """The text of the ConvergenceWarning, if one is due."""
        missed = converged.size - np.count_nonzero(converged)
        if not missed:
            return None
        return (
            f"{self.name} missed its tolerance on {missed} of {converged.size} series and returns "
            "the best point reached; `.trend.fit` shows their `converged` and `gap`. Raise "
            "max_iter or tol, or narrow the range of the weights and time steps."
        )


def blank_outputs(batch: Batch, lam: Any) -> Arrays:
    """The arrays that a kernel fills. The trend keeps the memory layout of the values."""
    reals, counts = np.empty((4, *batch.shape)), np.zeros((2, *batch.shape), np.intp)
    reals[0] = lam
    return {
        "trend": np.empty_like(batch.values),
        "lam": reals[0],
        "objective": reals[1],
        "gap": reals[2],
        "dof": reals[3],
        "iterations": counts[0],
        "n_knots": counts[1],
    }
