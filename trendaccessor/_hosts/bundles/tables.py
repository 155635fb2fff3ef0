"""Frames and arrays, whose columns make one bundle for each group."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from trendaccessor._hosts.arrays import ArrayHost
from trendaccessor._hosts.bundles.base import BundleHost
from trendaccessor._hosts.tables.host import TableHost


class TableBundles(BundleHost, TableHost):
    def widths(self) -> list[int]:
        return [len(self.fields[0].values)]

    def levels_across(self, field: int) -> int:
        return 0 if self.columns is None else self.columns.nlevels

    def per_bundle(self, labelled: Any) -> Any:
        if self.columns is None:
            return labelled
        if self.groups is None:
            return np.ravel(labelled)[:1].item()
        return labelled.iloc[:, 0].rename(None)

    def axes(self) -> list[tuple[Hashable, pd.Index]]:
        return [("columns", self.columns), ("index", self.timeline.stamps.labels)]

    def to_dataset(self, components: dict[str, Any], diagnostics: dict[str, Any]) -> Any:
        if self.columns is None:
            return super().to_dataset(components, diagnostics)
        wide = {
            n: np.repeat(np.array(d)[..., None], self.widths(), -1) for n, d in diagnostics.items()
        }
        dataset = super().to_dataset(components, wide)
        return dataset.assign({name: dataset[name].variable[..., 0] for name in diagnostics})


class ArrayBundles(TableBundles, ArrayHost):
    pass
