from enum import IntEnum

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._kernels.core import FitJob
from trendaccessor._models.plq import PlqModel, Prices
from trendaccessor._models.seasons import Cycles

MAX_L1_ORDER: int
FEWEST_CYCLES: float

class Doubt(IntEnum):
    DETERMINED = ...
    FEW_CYCLES = ...
    UNSEEN_ARC = ...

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
        cycles: Cycles,
        solver: Solver,
    ) -> None: ...
