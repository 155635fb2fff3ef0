from trendaccessor._batch import Batch, Floats
from trendaccessor._kernels.core import FitJob, Job

class SurveyJob(Job):
    def __init__(self, batch: Batch, survey: Floats, folds: object) -> None: ...

class TrialsJob(Job):
    def __init__(
        self,
        batch: Batch,
        method: FitJob,
        lams: Floats,
        folds: object,
        measures: Floats,
        trends: object,
        knots: object,
    ) -> None: ...

class NoiseJob(Job):
    def __init__(self, batch: Batch, noise: Floats, lags: Floats) -> None: ...

class DickeyFullerJob(Job):
    def __init__(self, batch: Batch, statistics: Floats) -> None: ...

class BreakpointsJob(Job):
    def __init__(self, batch: Batch, lams: Floats, order: int) -> None: ...

class ExtensionJob(Job):
    def __init__(
        self, batch: Batch, is_knot: object, lams: Floats, limits: Floats, order: int
    ) -> None: ...

class LamMaxJob(Job):
    def __init__(self, batch: Batch, lam_max: Floats, order: int) -> None: ...
