from trendaccessor._batch import Arrays, Batch, Floats, Indices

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

class BundleJob(Job):
    def __init__(self, batch: Batch, out: Arrays, width: int, max_iter: int) -> None: ...
