from trendaccessor._batch import Arrays, Batch, Floats, Indices

def survey_steps(stamps: object, offsets: Indices, out: Floats, scratch: Floats) -> None: ...
def fill_positions(
    stamps: object, offsets: Indices, steps: Floats, even: object, out: Floats
) -> None: ...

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
