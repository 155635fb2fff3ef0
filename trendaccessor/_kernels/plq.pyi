from trendaccessor._batch import Arrays, Batch, Floats
from trendaccessor._kernels.core import FitJob

class EngineJob(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Arrays,
        *,
        options: object,
        settings: Floats,
        periods: Floats,
        parts: list[Floats | None],
        harmonics: int,
        lags: int,
        solver: int,
        tol: float,
        max_iter: int,
        window: int,
    ) -> None: ...
