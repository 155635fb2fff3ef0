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
    def run(self, start: int, stop: int) -> None: ...
    def cancel(self) -> None: ...

class EvaluateJob(Job):
    def __init__(
        self, batch: Batch, out: Floats, at: Floats, cuts: Indices, *, degree: int, slope: bool
    ) -> None: ...

class L1Job(Job):
    def __init__(
        self,
        batch: Batch,
        out: Arrays,
        *,
        relative: bool,
        interior_point: bool,
        tol: float,
        max_iter: int,
    ) -> None: ...

class L1LamMaxJob(Job):
    def __init__(self, batch: Batch, lam_max: Floats) -> None: ...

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
