"""The results of the methods that fit several series as one problem."""

from functools import cached_property
from typing import Any

import numpy as np

from trendaccessor._hosts import blocks
from trendaccessor._hosts.bundles import grids
from trendaccessor._hosts.bundles.base import BundleHost
from trendaccessor._models.base import LamFinder
from trendaccessor._results import maps
from trendaccessor._results.fit import Fit


class BundleFit(Fit):
    """A Fit whose diagnostics have one value for each problem, not for each series."""

    _host: BundleHost

    def _label(self, arrays: list[Any], name: str) -> Any:
        return self._host.label_bundles(arrays, name)

    def _each(self, name: str) -> Any:
        pairs = zip(self._solution.get(name), self._host.widths(), strict=True)
        return np.concatenate([blocks.columns(array)[::width].ravel() for array, width in pairs])


class SpatialFit(BundleFit):
    @cached_property
    def dof(self) -> Any:
        """An estimate of the degrees of freedom. It takes five more fits, when first read."""
        model = self._solution.model
        method: Any = model.method if isinstance(model, LamFinder) else model
        measures = self._host.run(method.measure, self._solution.lams())
        return self._label([each["dof"] for each in measures], "dof")

    @property
    def unit(self) -> Any:
        """The step that lam refers to, by axis."""
        pairs = zip(self._host.axes(), grids.timelines(self._host), strict=True)
        units = {name: timeline.ruler.units().tolist() for (name, _), timeline in pairs}
        return {name: each[0] if len(each) == 1 else each for name, each in units.items()}

    def _extent(self) -> str:
        width, offsets = self._host.widths()[0], self._host.timeline.offsets
        count = sum(array.size for array in self._solution.get("lam")) // width
        cells = f"{width} x {np.diff(offsets).max(initial=0)} cells"
        return cells if count == 1 else f"{count} grids of {cells}"

    def predict(self, times: Any) -> Any:
        """Not defined for a surface."""
        raise TypeError(
            "a spatial trend has no time axis to predict along; reindex the data to the wanted "
            "grid and fit with fill=True, or interpolate `trend`"
        )

    def slope(self, per: Any = None) -> Any:
        """Not defined for a surface."""
        raise TypeError(
            "a spatial trend has a slope along each axis; take it from `trend` with differentiate "
            "or diff"
        )

    def plot(self) -> Any:
        """Map the data, the trend and its creases, for the first grid that has data."""
        return maps.plot(self._solution, self._host)
