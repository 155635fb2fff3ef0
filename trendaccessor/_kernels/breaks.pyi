from enum import IntEnum

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._kernels.core import FitJob
from trendaccessor._models.breaks import Segmented, Texture
from trendaccessor._models.seasons import Cycles

class Kind(IntEnum):
    SLOPE = 0
    LEVEL = 1
    BOTH = 2

class BreaksJob(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Result,
        model: Segmented,
        cycles: Cycles,
        texture: Texture,
        pricing: dict[str, float],
    ) -> None: ...

class LineJob(BreaksJob): ...
