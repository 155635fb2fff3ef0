"""What is known of each series' noise. Every default that depends on the data reads it."""

from dataclasses import dataclass, replace

from trendaccessor._core.types import Floats


@dataclass(frozen=True, slots=True)
class Noise:
    """The noise is a first-order autoregression whose variance may change along the series.

    Its memory is the variance of a long sum of it, over that of independent noise: for the
    autocorrelation rho, that is (1 + rho) / (1 - rho).
    """

    # By series.
    scale: Floats  # the standard deviation of a typical row's residual, outliers aside
    loudness: Floats  # at least 1: the root mean square of the local variance over the typical
    memory: Floats
    points: Floats  # the distinct times that have weight
    places: Floats  # the same, with an allowance for their gaps
    repeats: Floats  # the mean number of rows at each point
    weight: Floats  # that of a typical row
    step: Floats  # the median time between points
    amplitude: Floats  # of the cycle that a trend would find hardest to leave be, or 0
    period: Floats  # of that cycle, in the units of the positions
    variation: Floats  # the root of the weighted sum of squares about the mean, outliers aside
    # By row.
    spread: Floats  # the noise's local standard deviation, times the root of the weight
    target: Floats  # the values, less their outliers and the cycles that the fit should leave out
    values: Floats  # those that a search for lam should fit
    shifts: Floats | None = None  # if asked for: 1 at the first row after each shift, else 0
    memory_across: Floats | None = None  # of a grid, by series: along its other axis
    weights: Floats | None = None  # by row: those of `values`, if they are not the batch's own

    def times(self, by_series: Floats, by_row: Floats) -> "Noise":
        """The noise of the values times a factor, which is given in both layouts."""
        return replace(
            self,
            scale=self.scale * by_series,
            amplitude=self.amplitude * by_series,
            variation=self.variation * by_series,
            spread=self.spread * by_row,
            target=self.target * by_row,
            values=self.values * by_row,
        )
