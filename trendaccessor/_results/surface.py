"""The result of `spatial`."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from trendaccessor._core.types import Data, PerRow, Span
from trendaccessor._hosts import grids
from trendaccessor._hosts.coupled import CoupledHost
from trendaccessor._models.base import EstimatesDof
from trendaccessor._results.fit import Fit
from trendaccessor._results.plots import surface as surface_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class SpatialFit(Fit[Data]):
    _host: CoupledHost

    @cached_property
    def dof(self) -> Any:
        """An estimate of the degrees of freedom. It takes five more fits, when first read."""
        model = self._solution.plan.model
        assert isinstance(model, EstimatesDof)
        estimates = self._host.run(model.estimate_dof, self._solution.lams())
        return self._host.label_problems(estimates, "dof")

    @property
    def unit(self) -> Any:
        """The step that lam refers to, by axis."""
        pairs = zip(self._host.axes(), grids.timelines(self._host), strict=True)
        units = {axis.name: timeline.ruler.units().tolist() for axis, timeline in pairs}
        return {name: each[0] if len(each) == 1 else each for name, each in units.items()}

    def _extent(self) -> str:
        width, offsets = self._host.width(0), self._host.timeline.offsets
        count = self._solution.count() // width
        sides = width, np.diff(offsets).max(initial=0)
        cells = "{} x {} cells".format(*sides[:: -1 if self._host.axes()[1].number == 0 else 1])
        return cells if count == 1 else f"{count} grids of {cells}"

    def predict(self, times: PerRow, **options: object) -> NoReturn:
        """Not defined for a surface."""
        raise TypeError(
            "a spatial trend has no time axis to predict along; reindex the data to the wanted "
            "grid and fit with fill=True, or interpolate `trend`"
        )

    def slope(self, per: Span | None = None) -> NoReturn:
        """Not defined for a surface."""
        raise TypeError(
            "a spatial trend has a slope along each axis; take it from `trend` with differentiate "
            "or diff"
        )

    def summary(self, per: Span | None = None, level: float = 0.95) -> NoReturn:
        """Not defined for a surface."""
        raise TypeError("a spatial trend has no time axis to summarise along; use `trend`")

    def plot(self, ax: "Axes | None" = None, series: object = None) -> "Figure":
        """Map the data, the trend and its creases, for one grid; on `ax`, the trend alone."""
        return surface_plot.plot(self._solution, self._host, ax, series)
