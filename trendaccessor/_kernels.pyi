from collections.abc import Callable

from trendaccessor._batch import Arrays, Batch, Floats, Indices

class Dates:
    def __init__(
        self,
        wall: object,
        scratch: object,
        per_day: int,
        has_weekdays: bool,
        wanted: int,
        find_months: Callable[[], object],
    ) -> None: ...

def measure_groups(
    stamps: object,
    offsets: Indices,
    dates: Dates | None,
    eps: float,
    unit: Floats,
    rules: Indices,
    steps: Floats,
    positions: Floats,
) -> tuple[bool, bool]: ...

class Job:
    threads: int
    def run(self, start: int, stop: int) -> None: ...
    def cancel(self) -> None: ...

class EvaluateJob(Job):
    def __init__(
        self,
        batch: Batch,
        out: Floats,
        at: Floats,
        cuts: Indices,
        *,
        degree: int,
        spline: bool,
        slope: bool,
    ) -> None: ...

class FitJob(Job):
    def __init__(self, batch: Batch, out: Arrays, window: int) -> None: ...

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

class L1Job(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Arrays,
        *,
        interior_point: bool,
        tol: float,
        max_iter: int,
        window: int,
    ) -> None: ...

class LamMaxJob(Job):
    def __init__(self, batch: Batch, lam_max: Floats, order: int) -> None: ...

class TvJob(FitJob): ...

class SmootherJob(FitJob):
    def __init__(
        self,
        batch: Batch,
        out: Arrays,
        *,
        order: int,
        spline: bool,
        detail: bool,
        one_sided: bool,
        window: int,
    ) -> None: ...

class DickeyFullerJob(Job):
    def __init__(self, batch: Batch, statistics: Floats) -> None: ...

class JointJob(Job):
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

class SpatialJob(Job):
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

class NoiseJob(Job):
    def __init__(self, batch: Batch, noise: Floats, lags: Floats) -> None: ...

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

class BreakpointsJob(Job):
    def __init__(self, batch: Batch, lams: Floats, order: int) -> None: ...

class ExtensionJob(Job):
    def __init__(
        self, batch: Batch, is_knot: object, lams: Floats, limits: Floats, order: int
    ) -> None: ...
