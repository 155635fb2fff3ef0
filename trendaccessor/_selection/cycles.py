"""What the noise model takes out of the values first: cycles, and a regression."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Floats, Mask, Reals
from trendaccessor._kernels import tuning
from trendaccessor._models.composite import Decomposition
from trendaccessor._models.losses import Linear
from trendaccessor._models.seasons import Cycles, Seasons
from trendaccessor._models.smoothers import Smoother
from trendaccessor._models.statistics import statistics_of
from trendaccessor._models.terms import Terms
from trendaccessor._selection.screen import cleaned


@dataclass(frozen=True, slots=True)
class Part:
    rows: Floats
    period: Floats  # by series, in the units of the positions; 0 if it is no cycle
    clear: Mask | bool = True  # by series: whether there is no doubt that it has this cycle


def of_model(batch: Batch, seasons: Seasons) -> list[Part]:
    """The seasons that a decomposition will fit."""
    return _quick(batch, seasons.for_batch(batch), np.inf)


def of_calendar(batch: Batch, calendar: Seasons) -> list[Part]:
    """The cycles that the data show. A faint one counts in part, so like series fare alike."""
    faint, clear = calibration.FAINT_CYCLE, calibration.FALSE_CYCLE
    cycles = calendar.for_batch(batch, faint)
    shares = np.log(cycles.chances.clip(clear, faint) / faint) / np.log(clear / faint)
    return _quick(batch, cycles, calibration.CYCLE_DRIFT, shares)


def _quick(batch: Batch, cycles: Cycles, drift: float, shares: Reals = 1.0) -> list[Part]:
    """Those of the cycles that some series has. Their shapes last for `drift` periods.

    Each is the mean by phase of the values less a smooth trend. A first pass finds them roughly,
    so that a second can tell a seasonal peak from an outlier.
    """
    periods, kept = (
        (each * (cycles.lengths > 0)).T.reshape(len(cycles.phases), *batch.shape)
        for each in (cycles.steps, shares)
    )
    used = [k for k, own in enumerate(periods) if own.any()]
    parts = {k: Part(np.zeros(batch.values.shape), periods[k], kept[k] > 1 - 1e-9) for k in used}
    if not parts:
        return []
    found = statistics_of(batch)
    with np.errstate(over="ignore"):
        cutoff = (calibration.CYCLE_CUTOFF * periods.max(axis=0) / (2 * np.pi)) ** 4
        lam = np.minimum(cutoff * found.total_weight / np.maximum(found.points, 1), 1e300)
    for outlier in (calibration.CYCLE_OUTLIER, calibration.OUTLIER):
        rest = batch.values - total(parts.values())
        rest = cleaned(replace(batch, values=rest), outlier)
        rest -= Smoother(name="pilot").solve(replace(batch, values=rest), lam, False).trend
        for k, part in parts.items():
            rest += part.rows
            batch.run(tuning.SeasonalJob(replace(batch, values=rest), cycles, k, drift, part.rows))
            part.rows[:] *= batch.by_row(kept[k])
            rest -= part.rows
    return list(parts.values())


def with_regression(terms: Terms, batch: Batch) -> list[Part]:
    """The seasons and the regression of one fit under the absolute loss, whose lam needs no scale.

    Its trend bends about once in the root of the points, or in the longest period.
    """
    found = statistics_of(batch)
    points, seasons = np.maximum(found.points, 1), Seasons(terms.seasons.each)
    periods = [season.steps * (season.lengths > 0) + 0 * points for season in seasons.each]
    reach = np.max([found.span / np.sqrt(points), *periods], axis=0)
    lam = found.total_weight / np.maximum(found.span, 1e-300) * reach**2 / 8
    pilot = Decomposition(
        loss=Linear(), terms=Terms(seasons=seasons, regressors=terms.regressors, lags=terms.lags)
    )
    parts = pilot.solve(batch, lam, True).components
    assert parts is not None and parts.regression is not None
    return [*map(Part, parts.seasons, periods), Part(parts.regression, np.zeros(batch.shape))]


def total(parts: Iterable[Part]) -> Floats:
    first, *others = [part.rows for part in parts] or [np.zeros(())]
    return sum(others, first)


def root_mean_square(batch: Batch, rows: Floats) -> Floats:
    seen = batch.is_observed() & ~np.isnan(rows)
    squares = batch.reduce_rows(np.add, np.where(seen, rows, 0) ** 2, 0)
    return np.sqrt(squares / np.maximum(batch.reduce_rows(np.add, seen, 0), 1))


def strength(batch: Batch, part: Part, scale: Floats) -> Floats:
    """From 0, for a cycle that is lost in noise of that scale, up to 1."""
    weak, strong = calibration.WEAK_CYCLE, calibration.STRONG_CYCLE
    with np.errstate(all="ignore"):
        size = np.nan_to_num(root_mean_square(batch, part.rows) / scale)
    return np.clip((size - weak) / (strong - weak), 0, 1)


def hardest(batch: Batch, parts: list[Part]) -> tuple[Floats, Floats]:
    """The amplitude and period of the cycle that would first make knots in a trend."""
    if not parts:
        return np.zeros(batch.shape), np.zeros(batch.shape)
    amplitudes = np.array([np.sqrt(2) * root_mean_square(batch, part.rows) for part in parts])
    periods = np.array([part.period for part in parts])
    which = (np.sqrt(amplitudes) * periods).argmax(axis=0)[None]
    amplitude, period = (np.take_along_axis(each, which, 0)[0] for each in (amplitudes, periods))
    return amplitude * (period > 0), period
