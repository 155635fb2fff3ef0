"""How a model is applied once its lam is known."""

from dataclasses import dataclass

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result, Statuses
from trendaccessor._core.types import Reals
from trendaccessor._models.base import Model


@dataclass(frozen=True)
class Refit:
    """By itself it solves the model once. Each subclass says which problem it reports on."""

    def solve(self, model: Model, batch: Batch, lam: Reals, detail: bool) -> Result:
        return model.solve(batch, lam, detail)

    def failure(self, model: Model, status: Statuses) -> str:
        return model.failure(status)


ONCE = Refit()
