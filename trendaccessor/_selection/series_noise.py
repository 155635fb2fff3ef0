"""The noise of each series, and what each method should follow.

The values lose their ties, their cycles and their outliers, in that order. Many pilot fits to what
is left then give the noise's variance and memory.
"""

from dataclasses import dataclass, replace

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.noise import Noise
from trendaccessor._core.types import Floats
from trendaccessor._models.base import Model
from trendaccessor._models.losses import Poisson
from trendaccessor._models.seasons import Seasons
from trendaccessor._models.smoothers import Smoother
from trendaccessor._models.statistics import statistics_of
from trendaccessor._models.terms import terms_of
from trendaccessor._selection import counts, cycles
from trendaccessor._selection.cycles import Part
from trendaccessor._selection.pilots import weigh_pilots
from trendaccessor._selection.screen import Screened, Ties, find_ties, screen, without_light_rows
from trendaccessor._selection.shifts import Shifts, find_shifts

_SHIFT_ROUNDS = 3  # Each leaves about a hundredth of a shift's effect on the cycles.


@dataclass(frozen=True, slots=True)
class _Prepared:
    ties: Ties
    values: Floats  # with their dither
    fresh: Batch  # the same, less the rows that were filled forward
    parts: list[Part]
    screened: Screened  # the fresh values less those parts


def series_noise(model: Model, batch: Batch, calendar: Seasons, prices: dict[str, float]) -> Noise:
    """`prices` take the place of the pilots' constants of those names."""
    terms, starts = terms_of(model), None
    batch = without_light_rows(batch)
    prepared = _prepare(model, batch, calendar)
    if terms.shifts == "auto":
        batch, prepared, starts = _without_shifts(model, batch, calendar, prepared)
    ties, screened = prepared.ties, prepared.screened
    scale, memory = weigh_pilots(prepared.fresh, screened, prices)
    clean, shape = ties.filled(screened.clean), ties.filled(screened.shape)
    parts = [replace(part, rows=ties.filled(part.rows)) for part in prepared.parts]
    removed, found = cycles.total(parts), statistics_of(batch)
    rows = batch.reduce_rows(np.add, batch.is_observed(), 1).clip(1)
    repeats, (amplitude, period) = rows / found.points.clip(1), cycles.hardest(batch, parts)
    mean = batch.reduce_rows(np.add, np.nan_to_num(clean + removed), 0) / rows
    # Filling forward hides the steps of the rows from the screen.
    step = np.minimum(
        screened.step, np.where(found.span > 0, found.span / (found.points - 1).clip(1), 1)
    )
    noise = Noise(
        scale=scale * np.sqrt(repeats),
        loudness=np.sqrt(np.maximum(batch.reduce_rows(np.add, np.square(shape**2), 0) / rows, 1)),
        memory=memory * ties.run,
        points=found.points,
        places=found.points
        + calibration.GAP_POINT * (found.span / step + 1 - found.points).clip(0),
        repeats=repeats,
        weight=screened.root**2 / repeats,
        step=step,
        amplitude=amplitude,
        period=period,
        variation=variation(batch, clean + removed, mean),
        spread=shape * batch.by_row(scale * screened.root),
        target=clean,
        values=ties.filled(screened.tamed) + removed if model.is_robust else prepared.values,
        shifts=starts,
    )
    if isinstance(model.loss, Poisson) and not terms.spikes:
        noise = counts.with_outliers(batch, noise, prepared.values - removed)
    if not parts:
        return noise
    if terms.coefficient_names:  # the trials fit all these parts again
        return replace(noise, target=noise.target + removed)
    if terms.seasons.each:
        return replace(noise, values=noise.values - removed)
    if isinstance(model, Smoother):
        return _for_smoother(batch, noise, parts)
    # A trend leaves a clear, strong cycle in its residual, where it must not pass for outliers.
    sizes = [part.clear * cycles.strength(batch, part, noise.scale) for part in parts]
    parts = [replace(p, rows=p.rows * batch.by_row(a)) for p, a in zip(parts, sizes, strict=True)]
    scale = np.hypot(noise.scale, cycles.root_mean_square(batch, cycles.total(parts)))
    amplitude, period = cycles.hardest(batch, parts)
    return replace(noise, scale=scale, amplitude=amplitude, period=period)


def _prepare(model: Model, batch: Batch, calendar: Seasons) -> _Prepared:
    # A regression on earlier rows needs them all, and equal counts are no sign of filling.
    terms = terms_of(model)
    ties = find_ties(batch, fills=not (terms.lags or isinstance(model.loss, Poisson)))
    values = batch.values + ties.dither
    fresh = replace(batch, values=np.where(ties.age > 0, np.nan, values))
    if terms.coefficient_names:
        parts = cycles.with_regression(terms, fresh)
    elif terms.seasons.each:
        parts = cycles.of_model(fresh, terms.seasons)
    else:
        parts = cycles.of_calendar(fresh, calendar)
    screened = screen(replace(fresh, values=fresh.values - cycles.total(parts)))
    return _Prepared(ties, values, fresh, parts, screened)


def _without_shifts(
    model: Model, batch: Batch, calendar: Seasons, prepared: _Prepared
) -> tuple[Batch, _Prepared, Floats]:
    """A shift distorts the cycles and the noise that were estimated across it.

    So a lenient search comes first, and each later one judges by what the last has left.
    """
    fresh = prepared.fresh
    shifts = find_shifts(fresh, prepared.screened)
    for _ in range(_SHIFT_ROUNDS if shifts.starts.any() else 0):
        level = _prepare(model, replace(batch, values=batch.values - shifts.levels), calendar)
        rest = screen(replace(fresh, values=fresh.values - cycles.total(level.parts)))
        had = batch.by_row(batch.reduce_rows(np.maximum, shifts.starts, 0))
        shifts = find_shifts(fresh, rest, level.screened)
        shifts = Shifts(shifts.starts * had, np.where(had > 0, shifts.levels, 0))
    if shifts.starts.any():
        batch = replace(batch, values=batch.values - shifts.levels)
        prepared = _prepare(model, batch, calendar)
    return batch, prepared, shifts.starts


def _for_smoother(batch: Batch, noise: Noise, parts: list[Part]) -> Noise:
    """It follows a long, clear cycle, and how one turn of it differs from the others.

    So only a memory much shorter than the cycle is noise. That noise keeps the spectrum that the
    whole had at the highest frequency.
    """
    target, memory, step = noise.target, noise.memory, noise.step
    for part in parts:
        followed = cycles.strength(batch, part, noise.scale)
        followed *= part.period >= calibration.SMOOTHED_CYCLE * step
        target = target + part.rows * batch.by_row(followed)
        most = np.maximum(calibration.MEMORY_IN_CYCLE * part.period / step, 1)
        memory = memory * np.minimum(most / memory, 1) ** followed
    spread = noise.spread * batch.by_row(np.sqrt(memory / noise.memory))
    return replace(noise, target=target, memory=memory, spread=spread)


def variation(batch: Batch, values: Floats, mean: Floats) -> Floats:
    """The root of each series' weighted sum of squares about that mean."""
    with np.errstate(over="ignore"):
        squares = batch.observed_weights() * np.nan_to_num(values - batch.by_row(mean)) ** 2
        return np.sqrt(batch.reduce_rows(np.add, squares, 0))
