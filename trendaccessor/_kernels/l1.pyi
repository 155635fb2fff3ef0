from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._kernels.core import FitJob
from trendaccessor._models.base import Model

class L1Job(FitJob):
    def __init__(
        self, batch: Batch, out: Result, model: Model, *, interior_point: bool
    ) -> None: ...
