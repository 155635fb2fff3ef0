"""Other ways than lam to say how smooth a trend is."""

from typing import Any

import numpy as np

from trendaccessor._batch import Arrays, Batch
from trendaccessor._models.base import Tunable, Wrapper


class Relative(Wrapper):
    """Reads lam as a share of each series' lam_max."""

    def __init__(self, inner: Tunable) -> None:
        super().__init__(inner)
        self.method = inner

    def solve(self, batch: Batch, lam: Any, detail: bool) -> Arrays:
        with np.errstate(over="ignore"):
            return self.inner.solve(batch, lam * self.method.lam_max(batch), detail)
