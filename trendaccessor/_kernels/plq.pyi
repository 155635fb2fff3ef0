from enum import IntEnum

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats
from trendaccessor._kernels.core import FitJob
from trendaccessor._models.plq import PlqModel, Prices

MAX_L1_ORDER: int

class Solver(IntEnum):
    INTERIOR_POINT = ...
    SOFT_ADMM = ...
    TAUT_ADMM = ...
    FUSED_ADMM = ...

class PlqJob(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Result,
        model: PlqModel,
        prices: Prices,
        periods: Floats,
        solver: Solver,
    ) -> None: ...
