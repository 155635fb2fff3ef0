import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Risks, Trials
from trendaccessor._core.types import Floats, Indices, Signs
from trendaccessor._kernels.core import FitJob, Job
from trendaccessor._models.base import Model
from trendaccessor._models.seasons import Cycles, CycleTest
from trendaccessor._models.statistics import Statistics
from trendaccessor._selection.pilots import Evidence
from trendaccessor._selection.screen import Screened, Ties
from trendaccessor._selection.shifts import Shifts

class StatisticsJob(Job):
    def __init__(self, batch: Batch, found: Statistics) -> None: ...

class TrialsJob(Job):
    def __init__(self, batch: Batch, method: FitJob, lams: Floats, out: Trials) -> None: ...

class TiesJob(Job):
    def __init__(self, batch: Batch, out: Ties, constants: dict[str, float]) -> None: ...

class ScreenJob(Job):
    def __init__(
        self,
        batch: Batch,
        clean: Floats,
        out: Screened | None,
        outlier: float,
        constants: dict[str, float],
    ) -> None: ...

class LightRowsJob(Job):
    def __init__(self, batch: Batch, light: np.ndarray, share: float, reach: int) -> None: ...

class PilotJob(Job):
    def __init__(
        self,
        batch: Batch,
        method: FitJob,
        lams: Floats,
        out: Trials,
        screened: Screened,
        evidence: Evidence,
        constants: dict[str, float],
    ) -> None: ...

class RiskJob(Job):
    def __init__(
        self,
        batch: Batch,
        method: FitJob,
        lams: Floats,
        trials: Trials,
        out: Risks,
        model: Model,
        constants: dict[str, float],
    ) -> None: ...

class ShiftsJob(Job):
    def __init__(
        self, batch: Batch, scale: Floats, memory: Floats, out: Shifts, constants: dict[str, float]
    ) -> None: ...

class SeasonalJob(Job):
    def __init__(self, batch: Batch, cycles: Cycles, k: int, drift: float, out: Floats) -> None: ...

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

class NormJob(Job):
    def __init__(
        self,
        batch: Batch,
        method: FitJob,
        model: Model,
        lam: Floats,
        top: Floats,
        allowed: Floats,
        out_of_reach: np.ndarray,
        stride: float,
    ) -> None: ...
