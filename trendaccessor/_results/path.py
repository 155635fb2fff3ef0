"""The l1 trends at many lam."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from trendaccessor._batch import Arrays
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.tables.host import TableHost
from trendaccessor._models.l1 import L1
from trendaccessor._models.path import follow
from trendaccessor._notices import warn_once
from trendaccessor._results import plots
from trendaccessor._results.stack import stack


def trace(host: Host, model: L1, given: Any, max_steps: int) -> "Path":
    lazy = any(blocks.is_lazy(a) for field in host.fields for a in (field.values, field.weights))
    fields = host.run(partial(follow, model, given, max_steps, not lazy), failure=model.failure)
    notes, failure = host.notes, None
    if not lazy:
        failure = model.failure(np.concatenate([field["converged"].ravel() for field in fields]))
        if not all(field["ended"].all() for field in fields):
            notes = [
                *notes,
                f"The path stops after {max_steps} breakpoints; raise max_steps for more.",
            ]
    warn_once(notes, failure)
    return Path(host, fields, given)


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

    def __init__(self, host: Host, fields: list[Arrays], shared: Any) -> None:
        host.detach()
        self._host, self._fields = host, fields
        self._groups = len(host.timeline.offsets) - 1
        self._count = max(f["lams"].shape[-1] for f in fields) // max(self._groups, 1)
        alone = len(fields) == 1 and fields[0]["converged"].size == 1
        if shared is None and alone and not blocks.is_lazy(fields[0]["lams"]):
            shared = fields[0]["lams"].ravel()
        self._shared = shared
        steps = pd.RangeIndex(self._count, name="step")
        self._axis = steps if shared is None else pd.Index(shared, name="lam", copy=True)

    def _step(self, name: str, k: int) -> list[Any]:
        width = self._host.timeline.offsets[-1] if name == "trends" else self._groups
        return [
            a[..., k * width : (k + 1) * width]
            if k * width < a.shape[-1]
            else a[..., :width] * np.nan
            for a in (field[name] for field in self._fields)
        ]

    def _stack(self, part: Callable[[int], Any]) -> Any:
        return stack(self._host, [part(k) for k in range(len(self._axis))], self._axis)

    @property
    def lams(self) -> Any:
        """The lams: an array if all series share them, else labelled by series and step."""
        if self._shared is not None:
            return self._shared.copy()
        return self._stack(lambda k: self._host.label_series(self._step("lams", k), "lam"))

    @cached_property
    def trends(self) -> Any:
        """The trend at each lam."""
        if isinstance(self._host, TableHost) and self._host.columns is None:
            # A Series' trends need not be labelled one by one.
            first = self._host.label_fitted(self._step("trends", 0), "values")
            trends = self._fields[0]["trends"].reshape(len(self._axis), -1)
            table = self._host.timeline.rows.unsort(trends).T.astype(first.dtype)
            if isinstance(first, np.ndarray):
                return table
            return pd.DataFrame(table, first.index, self._axis, copy=False)
        return self._stack(lambda k: self._host.label_fitted(self._step("trends", k), "values"))

    @cached_property
    def n_knots(self) -> Any:
        """The number of knots at each lam; NaN past the end of a series' exact path."""
        arrays = [field["n_knots"] for field in self._fields]
        whole = not any(blocks.is_lazy(a) or np.isnan(a).any() for a in arrays)
        whole &= len({a.shape[-1] for a in arrays}) == 1

        def part(k: int) -> Any:
            counts = [a.astype(np.intp) if whole else a for a in self._step("n_knots", k)]
            return self._host.label_series(counts, "n_knots")

        return self._stack(part)

    def plot(self) -> Any:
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
        return plots.plot_path(self._host, self._fields)

    def __repr__(self) -> str:
        count = sum(field["converged"].size for field in self._fields)
        return f"<Path l1, {count} series, {len(self._axis)} lams>"
