"""A rule turns what the caller asked for into a lam for each series."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from trendaccessor._core.batch import Batch
from trendaccessor._core.inputs import SeriesInput
from trendaccessor._core.result import Selection
from trendaccessor._core.types import Reals, Signs
from trendaccessor._models.base import Model
from trendaccessor._models.plq import PlqModel


@dataclass(frozen=True, slots=True)
class Choice:
    lam: Reals  # NaN for a series that has no data to go by
    selection: Selection | None = None
    at_edge: Signs | None = None


class LamRule(ABC):
    """Its subclasses are dataclasses, so that dask can split the inputs that they hold."""

    @abstractmethod
    def choose(self, model: Model, batch: Batch) -> Choice: ...

    def needs_noise(self, model: Model) -> bool:
        """Whether `choose` reads the batch's noise."""
        return False


@dataclass(frozen=True)
class Fixed(LamRule):
    lam: SeriesInput

    def choose(self, model: Model, batch: Batch) -> Choice:
        return Choice(self.lam.for_problems(batch))


@dataclass(frozen=True)
class FromNoise(LamRule):
    """RobustTrend's default."""

    def needs_noise(self, model: Model) -> bool:
        return True

    def choose(self, model: Model, batch: Batch) -> Choice:
        assert isinstance(model, PlqModel)
        return Choice(model.defaults(batch).lam2())
