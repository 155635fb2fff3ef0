from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats
from trendaccessor._kernels.core import FitJob
from trendaccessor._models.base import Model

MAX_SMOOTHER_ORDER: int

class SmootherJob(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Result,
        model: Model,
        *,
        detail: bool,
        forwards: bool,
        variance: Floats | None,
    ) -> None: ...
