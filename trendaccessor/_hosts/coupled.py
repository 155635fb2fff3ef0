"""A host whose series are fitted several at a time, by `joint` or `spatial`."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from trendaccessor._core.types import Indices, Keys
from trendaccessor._hosts.base import Arrays, BySeries, Host, Request


@dataclass(frozen=True, slots=True)
class GridAxis:
    name: Hashable
    labels: pd.Index
    number: int | None = None  # in a table, whose axis 0 runs down the page
    units: str | None = None


class CoupledHost(Host):
    """The last axes of a field's cells run across a problem. A dask block holds whole problems.

    A subclass names this class first, and then the plain host that reads the object.
    """

    def __init__(self, obj: object, request: Request) -> None:
        super().__init__(obj, request)
        for number, field in enumerate(self.fields):
            field.width = self.width(number)
            if not field.width:
                fault = "there is no series to fit; check the selection that made the data"
                raise ValueError(". ".join([fault, *self.notes]))

    @abstractmethod
    def width(self, field: int) -> int:
        """The number of series in a problem."""

    @abstractmethod
    def levels_across(self, field: int) -> int:
        """How many of the last `keys` tell apart the series of one problem."""

    @abstractmethod
    def label_problems(self, arrays: Arrays, name: str) -> BySeries: ...

    @abstractmethod
    def axes(self) -> tuple[GridAxis, GridAxis]:
        """As a grid: the axis across the series, and that along them."""

    def problem_keys(self, field: int, cells: Indices, groups: Indices) -> Keys:
        keys = self.keys(field, cells, groups)
        return keys[: len(keys) - self.levels_across(field)]
