"""The l1 trends at many lam."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trendaccessor._core.batch import Link
from trendaccessor._core.types import Floats, Labelled
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Host
from trendaccessor._models.l1 import L1
from trendaccessor._results.plots import path as path_plot
from trendaccessor._selection.path import PathResult, PathTask

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def trace(host: Host, model: L1, given: Floats | None, max_steps: int | None) -> "Path":
    task = PathTask(model, given, max_steps, not blocks.any_lazy(tuple(host.fields)))
    results = host.run(task, review=task.review)
    if host.fields[0].link is Link.LOG:
        results = [replace(out, trends=np.exp(out.trends)) for out in results]
    return Path(host, results, given)


class Path:
    """The l1 trends at many lam, from ``obj.trend.path``.

    Each result gains an axis over the fits: the columns for pandas, a first dimension for xarray,
    the last axis for an array. It is named "lam" where all series share their lams, else "step".

    Examples
    --------
    >>> path = pd.Series([0.0, 1, 4, 2, 1]).trend.path([10, 0.5])
    >>> path.n_knots.tolist()
    [0, 1]
    >>> path.trends.shape
    (5, 2)
    """

    __module__ = "trendaccessor"

    def __init__(self, host: Host, results: list[PathResult], shared: Floats | None) -> None:
        host.detach()
        self._host, self._results = host, results
        self._count = sum(out.status.size for out in results)
        if shared is None and self._count == 1 and not blocks.any_lazy(tuple(results)):
            shared = results[0].lams.ravel()
        self._shared = shared
        steps = pd.RangeIndex(max(out.lams.shape[-1] for out in results), name="step")
        self._axis = steps if shared is None else pd.Index(shared, name="lam", copy=True)

    def _padded(self, array: Floats, axis: int) -> Floats:
        """A field whose exact paths end sooner than another's is NaN at the remaining steps."""
        widths = [(0, 0)] * array.ndim
        widths[axis] = 0, len(self._axis) - array.shape[axis]
        return np.pad(array, widths, constant_values=np.nan) if widths[axis][1] else array

    def _by_series(self, arrays: Sequence[np.ndarray], name: str) -> Labelled:
        steps = ([array[..., k] for array in arrays] for k in range(len(self._axis)))
        return self._host.label_stacked(
            [self._host.label_series(s, name) for s in steps], self._axis
        )

    @property
    def lams(self) -> Any:
        """The lams: an array if all series share them, else labelled by series and step."""
        if self._shared is not None:
            return self._shared.copy()
        return self._by_series([self._padded(out.lams, -1) for out in self._results], "lam")

    @cached_property
    def trends(self) -> Any:
        """The trend at each lam."""
        trends = [self._padded(out.trends, -2) for out in self._results]
        return self._host.label_trends(trends, self._axis)

    @cached_property
    def n_knots(self) -> Any:
        """The number of knots at each lam; NaN past the end of a series' exact path."""
        counts = [self._padded(out.n_knots, -1) for out in self._results]
        if blocks.any_lazy(tuple(counts)) or any(np.isnan(each).any() for each in counts):
            return self._by_series(counts, "n_knots")
        return self._by_series([each.astype(np.intp) for each in counts], "n_knots")

    def plot(self) -> "Figure":
        """Draw the first series' trend at four of the lams, and its knots against lam.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = pd.Series([0.0, 1, 4, 2, 1]).trend.path().plot()
        >>> figure.axes[-1].get_xlabel()
        'lam'
        """
        return path_plot.plot(self._host, self._results)

    def __repr__(self) -> str:
        return f"<Path l1, {self._count} series, {len(self._axis)} lams>"
