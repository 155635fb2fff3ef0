from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._kernels.core import FitJob
from trendaccessor._models.joint import Joint

class JointJob(FitJob):
    def __init__(self, batch: Batch, out: Result, model: Joint, *, at_lam_max: bool) -> None: ...
