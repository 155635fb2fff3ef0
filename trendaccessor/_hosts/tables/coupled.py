"""Frames, whose columns make one problem for each group."""

from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from trendaccessor._core.types import Labelled
from trendaccessor._hosts.base import Arrays, BySeries, Request
from trendaccessor._hosts.coupled import CoupledHost, GridAxis
from trendaccessor._hosts.tables.host import TableHost

if TYPE_CHECKING:
    import xarray as xr


class CoupledTable(CoupledHost, TableHost):
    @classmethod
    def joint(cls, obj: object, across: object, request: Request) -> Self:
        if across is not None:
            raise TypeError(
                "across= is for xarray objects; a frame's columns are fitted together, so put each "
                "series in a column, for instance with pivot or unstack"
            )
        return cls(obj, request)

    @classmethod
    def spatial(cls, obj: object, dims: object, request: Request) -> Self:
        if dims is not None:
            raise TypeError("dims= is for xarray objects; a frame or an array is one grid already")
        host = cls(obj, replace(request, axis=0))  # neither axis of a grid is the wrong one
        if not host.has_two_axes():
            raise ValueError(
                "spatial needs two axes: a frame, a 2-D array, or a DataArray with dims=; a Series "
                "over two index levels becomes a frame with unstack()"
            )
        return host

    def has_two_axes(self) -> bool:
        return self.columns is not None

    def width(self, field: int) -> int:
        return len(self.fields[field].values)

    def levels_across(self, field: int) -> int:
        return 0 if self.columns is None else self.columns.nlevels

    def label_problems(self, arrays: Arrays, name: str) -> BySeries:
        if self.groups is None:
            return arrays[0][0].item()
        labelled = self._by_series(arrays[0], name)
        return labelled if self.columns is None else labelled.iloc[:, 0].rename(None)

    def axes(self) -> tuple[GridAxis, GridAxis]:
        index = self.timeline.stamps.labels
        return GridAxis("columns", self.columns, 1), GridAxis("index", index, 0)

    def to_dataset(
        self, components: dict[str, Labelled], diagnostics: dict[str, BySeries]
    ) -> "xr.Dataset":
        if self.columns is None:
            return super().to_dataset(components, diagnostics)
        wide: dict[str, BySeries] = {
            name: np.repeat(np.array(each)[..., None], self.width(0), -1)
            for name, each in diagnostics.items()
        }
        dataset = super().to_dataset(components, wide)
        return dataset.assign({name: dataset[name].variable[..., 0] for name in diagnostics})
