from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._kernels.core import FitJob
from trendaccessor._models.base import Model
from trendaccessor._models.seasons import Cycles

class L1Job(FitJob):
    def __init__(
        self, batch: Batch, out: Result, model: Model, *, interior_point: bool = False
    ) -> None: ...

class SeasonJob(L1Job):
    def __init__(self, batch: Batch, out: Result, model: Model, cycles: Cycles) -> None: ...
