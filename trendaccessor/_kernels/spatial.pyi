from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._kernels.core import FitJob
from trendaccessor._models.spatial import Probes, Spatial

class SpatialJob(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Result,
        model: Spatial,
        *,
        kept_entries: int,
        probes: Probes | None = None,
    ) -> None: ...
