from trendaccessor._batch import Arrays, Batch
from trendaccessor._kernels.core import FitJob

class SmootherJob(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Arrays,
        *,
        order: int,
        spline: bool,
        detail: bool,
        one_sided: bool,
        window: int,
    ) -> None: ...
