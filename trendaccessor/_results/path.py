"""The l1 trends at many lam."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trendaccessor._batch import Arrays
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Host
from trendaccessor._results import plots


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
            a[..., k * width : (k + 1) * width] if k * width < a.shape[-1] else a[..., :width] * np.nan
            for a in (field[name] for field in self._fields)
        ]

    def _stack(self, part: Callable[[int], Any]) -> Any:
        parts = [part(k) for k in range(len(self._axis))]
        if np.isscalar(parts[0]):
            return pd.Series(parts, self._axis)
        if isinstance(parts[0], np.ndarray):
            return np.stack(parts, axis=-1)
        if isinstance(parts[0], pd.Series | pd.DataFrame):
            table = pd.concat([p.reset_index(drop=True) for p in parts], axis=1, keys=self._axis)
            return table.set_axis(parts[0].index)
        import xarray as xr

        fitted = {"data_vars": self._host.fitted_names()} if isinstance(parts[0], xr.Dataset) else {}
        return xr.concat(parts, self._axis, coords="minimal", compat="override", **fitted)

    @property
    def lams(self) -> Any:
        """The lams: an array if all series share them, else labelled by series and step."""
        if self._shared is not None:
            return self._shared.copy()
        return self._stack(lambda k: self._host.label_series(self._step("lams", k), "lam"))

    @cached_property
    def trends(self) -> Any:
        """The trend at each lam."""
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
        """Draw the first series' trends over its data, and its knots against lam.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = pd.Series([0.0, 1, 4, 2, 1]).trend.path().plot()
        >>> figure.axes[1].get_xlabel()
        'lam'
        """
        return plots.plot_path(self._host, self._fields)

    def __repr__(self) -> str:
        count = sum(field["converged"].size for field in self._fields)
        return f"<Path l1, {count} series, {len(self._axis)} lams>"
