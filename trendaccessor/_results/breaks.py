"""The result of `breaks` and `linear`."""

from functools import cached_property, partial

import numpy as np
import pandas as pd

from trendaccessor._core.types import Data, Floats, Indices
from trendaccessor._hosts import blocks
from trendaccessor._results import break_tables, evaluate, segments, summary
from trendaccessor._results.fit import Fit


class BreakFit(Fit[Data]):
    """A `Fit` whose breaks were tested, and whose slopes and dates have errors."""

    def _diagnostic(self, name: str) -> list[np.ndarray] | None:
        return None if name == "lam" else super()._diagnostic(name)

    @cached_property
    def _nodes(self) -> list[pd.DataFrame]:
        return break_tables.find_segments(self._solution, self._steps_in(None))

    @property
    def knots(self) -> pd.DataFrame:
        """A row for each break: those of `l1`, and time_lower, time_upper (95%) and jump."""
        return break_tables.knots(self._solution, self._nodes)

    @property
    def segments(self) -> pd.DataFrame:
        """A row for each segment: those of `l1`, and the slope's error, interval and p-value."""
        return break_tables.segments(self._solution, self._nodes)

    def _band(self, level: float) -> tuple[list[Floats], list[Floats]]:
        call = partial(segments.band, self._host.timeline.rows, level)
        lower, upper = zip(
            *(blocks.apply(call, out) for out in self._solution.without_components()), strict=True
        )
        return list(lower), list(upper)

    def _at_positions(self, at: Floats, cuts: Indices) -> list[Floats]:
        call = partial(segments.at_positions, self._host.timeline.rows, at, cuts)
        return [blocks.apply(call, out) for out in self._solution.without_components()]

    def _slopes(self) -> list[Floats]:
        call, solution = partial(segments.slopes, self._host.timeline.rows), self._solution
        each = zip(solution.without_components(), evaluate.have_slopes(solution), strict=True)
        return [
            np.where(known & ~np.isnan(out.trend), blocks.apply(call, out), np.nan)
            for out, known in each
        ]

    def _summaries(self, steps: Floats, level: float) -> list[summary.Summary]:
        call = partial(summary.of_segments, self._host.timeline.rows, steps, level)
        return [blocks.apply(call, out) for out in self._solution.without_components()]
