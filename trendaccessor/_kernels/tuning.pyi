from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Trials
from trendaccessor._core.types import Floats, Indices, Signs
from trendaccessor._kernels.core import FitJob, Job
from trendaccessor._models.seasons import CycleTest
from trendaccessor._models.statistics import Folds, Statistics

class StatisticsJob(Job):
    def __init__(self, batch: Batch, found: Statistics) -> None: ...

class FoldsJob(Job):
    def __init__(self, batch: Batch, folds: Folds) -> None: ...

class TrialsJob(Job):
    def __init__(
        self, batch: Batch, method: FitJob, lams: Floats, folds: Folds | None, out: Trials
    ) -> None: ...

class NoiseJob(Job):
    def __init__(self, batch: Batch, noise: Floats, lags: Floats) -> None: ...

class CycleJob(Job):
    def __init__(
        self, batch: Batch, numbers: Floats, n_phases: Indices, out: CycleTest
    ) -> None: ...

class DickeyFullerJob(Job):
    def __init__(self, batch: Batch, statistics: Floats) -> None: ...

class LamMaxJob(Job):
    def __init__(self, batch: Batch, lam_max: Floats, order: int) -> None: ...

class BreakpointsJob(Job):
    def __init__(self, batch: Batch, lams: Floats, order: int) -> None: ...

class ExtensionJob(Job):
    def __init__(
        self, batch: Batch, is_knot: Signs, lams: Floats, lower: Floats, upper: Floats, order: int
    ) -> None: ...
