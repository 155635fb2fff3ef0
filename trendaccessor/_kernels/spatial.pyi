from trendaccessor._batch import Arrays, Batch, Floats, Indices
from trendaccessor._kernels.core import BundleJob

class SpatialJob(BundleJob):
    def __init__(
        self,
        batch: Batch,
        out: Arrays,
        *,
        width: int,
        lines: Indices,
        line_positions: Floats,
        periods: Floats,
        mixed: bool,
        edges: bool,
        fill: bool,
        tol: float,
        max_iter: int,
        budget: int,
    ) -> None: ...
