from trendaccessor._batch import Arrays, Batch
from trendaccessor._kernels.core import FitJob

class L1Job(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Arrays,
        *,
        interior_point: bool,
        tol: float,
        max_iter: int,
        window: int,
    ) -> None: ...
