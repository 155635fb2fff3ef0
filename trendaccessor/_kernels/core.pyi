from enum import IntEnum

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Indices
from trendaccessor._models.base import Model, Pieces

class Status(IntEnum):
    CONVERGED = ...
    MISSED_TOLERANCE = ...
    OUT_OF_PASSES = ...
    INFEASIBLE = ...

class Job:
    threads: int
    width: int
    lanes: int
    def run(self, start: int, stop: int) -> None: ...
    def cancel(self) -> None: ...

class EvaluateJob(Job):
    def __init__(
        self, batch: Batch, out: Floats, at: Floats, cuts: Indices, pieces: Pieces, *, slope: bool
    ) -> None: ...

class FitJob(Job):
    def __init__(self, batch: Batch, out: Result, model: Model) -> None: ...

class FallbackJob(FitJob):
    def __init__(
        self, batch: Batch, out: Result, model: Model, quick: FitJob, general: FitJob
    ) -> None: ...

def whole_phases(phases: Floats, offsets: Indices, sizes: Floats) -> Indices: ...
