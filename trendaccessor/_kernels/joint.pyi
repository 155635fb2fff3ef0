from trendaccessor._batch import Arrays, Batch
from trendaccessor._kernels.core import BundleJob

class JointJob(BundleJob):
    def __init__(
        self,
        batch: Batch,
        out: Arrays,
        *,
        width: int,
        order: int,
        relative: bool,
        standardize: bool,
        max_iter: int,
    ) -> None: ...
