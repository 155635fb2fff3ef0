from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats
from trendaccessor._kernels.core import FitJob
from trendaccessor._models.base import Model

class NewtonJob(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Result,
        model: Model,
        inner: FitJob,
        delta: Floats,
        spikes: Floats,
        *,
        poisson: bool,
    ) -> None: ...
