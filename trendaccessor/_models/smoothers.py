"""The smoothers with a quadratic penalty: Hodrick-Prescott, Whittaker-Henderson, cubic spline."""

from dataclasses import replace

import numpy as np

from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Result
from trendaccessor._core.types import Floats, Reals
from trendaccessor._kernels import core, smoothers
from trendaccessor._models.base import WHOLE_PAST, Model, Pieces
from trendaccessor._models.losses import Expectile, Huber, Squared
from trendaccessor._models.prices import Defaults
from trendaccessor._models.scale import in_range
from trendaccessor._models.statistics import Statistics


class Smoother(Model):
    """Its penalty is the sum of the squared differences of its order."""

    criteria = (*Model.criteria, "reml")
    detects_infinity = True

    @property
    def takes_newton_steps(self) -> bool:
        return not self.loss.is_squared

    @property
    def needs_noise(self) -> bool:
        return self.loss.threshold == "auto"

    def thresholds(self, batch: Batch) -> tuple[Floats, Floats]:
        delta, spikes = super().thresholds(batch)
        if isinstance(given := self.loss.threshold, str):
            assert batch.noise is not None
            delta[:] = Defaults(batch.noise, self.loss, self.order).delta()
        else:
            delta[:] = given
        return np.where(delta > 0, delta, np.inf), spikes

    def for_prediction(self, batch: Batch) -> tuple[Model, Batch]:
        """An expectile is about as stiff as a mean with its average weight."""
        if not isinstance(self.loss, Expectile):
            return self, batch
        noise, weight = batch.noise, self.loss.mean_weight
        assert noise is not None
        root = np.sqrt(weight)
        noise = replace(noise, spread=root * noise.spread, variation=root * noise.variation)
        weights = weight * batch.observed_weights()
        return replace(self, loss=Squared()), replace(batch, weights=weights, noise=noise)

    def job(
        self, batch: Batch, out: Result, detail: bool, variance: Floats | None = None
    ) -> core.FitJob:
        forwards = self.window == WHOLE_PAST  # which takes one pass, not a fit for each row
        return smoothers.SmootherJob(
            batch, out, self, detail=detail, forwards=forwards, variance=variance
        )

    def solve(self, batch: Batch, lam: Reals, detail: bool) -> Result:
        out = super().solve(batch, lam, detail)
        out.diagnostics.n_knots = None
        if isinstance(self.loss, Huber):
            out.diagnostics.delta = self.thresholds(batch)[0]
        if self.window:
            out.diagnostics.objective = out.diagnostics.dof = None
        return out

    def lam_power(self) -> int | None:
        return None if self.loss.is_robust and not self.needs_noise else 0

    def top(self, batch: Batch) -> Floats:
        """The residual is then that of the polynomial, to about eight digits."""
        return np.minimum(1e8 * super().top(batch), 1e150)

    def lam_range(self, batch: Batch, found: Statistics) -> tuple[Floats, Floats]:
        """A smoother averages over about (lam / weight a step)^(1 / 2 order) steps."""
        span, points = np.maximum(found.span, 1e-30), np.maximum(found.points - 1, 1)
        density = found.total_weight / (span if self.pieces.natural_spline else points + 1)
        power = 2 * self.order
        reach = 10 ** (2 / power) / np.pi
        return density * (0.3 * span / points) ** power, density * (reach * span) ** power

    def standard_error(self, batch: Batch, lam: Reals) -> Floats:
        scaled = in_range(self, batch)
        batch = scaled.batch
        out, variance = Result.blank(batch, lam), np.empty_like(batch.values)
        batch.run(self.job(batch, out, True, variance))
        assert out.diagnostics.dof is not None
        freedom = out.diagnostics.n_observed - out.diagnostics.dof
        noise = out.diagnostics.rss / np.where(freedom > 1e-9, freedom, np.nan)
        return scaled.rows(np.sqrt(variance) * batch.by_row(np.sqrt(noise)))


class Spline(Smoother):
    """Its penalty is the integral of the squared second derivative."""

    @property
    def pieces(self) -> Pieces:
        return Pieces(1, natural_spline=True)


def lam_of_calendar(steps_a_year: Floats, ravn_uhlig: bool) -> Floats:
    """Hodrick and Prescott's 1600 for quarters, carried to other frequencies."""
    return 6.25 * steps_a_year**4 if ravn_uhlig else 100 * steps_a_year**2


def lam_of_cutoff(period: Floats) -> Floats:
    """The lam at which a cycle of this many steps keeps half its amplitude."""
    if (period < 2).any():
        raise ValueError(f"cutoff is {np.nanmin(period):g} steps; a cycle needs at least 2")
    return (2 * np.sin(np.pi / period)) ** -4.0
