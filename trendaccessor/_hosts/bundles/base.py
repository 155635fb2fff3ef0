"""A host whose series come in bundles."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from trendaccessor._batch import Arrays, Batch
from trendaccessor._hosts.base import Host
from trendaccessor._models.bundles import Bundles


class BundleHost(Host):
    """The last axes of a field's cells run across a bundle. A dask block holds whole bundles."""

    @abstractmethod
    def widths(self) -> list[int]:
        """The number of series in a bundle, for each field."""

    @abstractmethod
    def per_bundle(self, labelled: Any) -> Any:
        """Keep one value a bundle of a result of `label_series`; a scalar if there is one."""

    @abstractmethod
    def axes(self) -> list[tuple[Hashable, pd.Index]]:
        """As a grid: the name and labels of the axis across the series, and of that along them."""

    @abstractmethod
    def levels_across(self, field: int) -> int:
        """How many of the last `keys` tell apart the series of one bundle."""

    def bundle_keys(self, field: int, cells: Any, groups: Any) -> list[tuple[Hashable, Any]]:
        """Named columns that identify the bundles of these series."""
        keys = self.keys(field, cells, groups)
        return keys[: len(keys) - self.levels_across(field)]

    def run(self, task: Callable[..., Arrays], *options: list[Any], **how: Any) -> list[Arrays]:
        """Call `task(bundles, *options)` on each field."""
        if not all(self.widths()):
            fault = "there is no series to fit; check the selection that made the data"
            raise ValueError(". ".join([fault, *self.notes]))
        return super().run(partial(_with_width, task), *options, self.widths(), **how)

    def label_bundles(self, arrays: Sequence[Any], name: str) -> Any:
        return self.per_bundle(self.label_series(arrays, name))


def _with_width(task: Callable[..., Arrays], batch: Batch, *options: Any) -> Arrays:
    return task(Bundles.of(batch, options[-1]), *options[:-1])
