"""The components of a fit at other times."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from trendaccessor._core.batch import Batch
from trendaccessor._core.types import Floats, Indices, PerRow
from trendaccessor._hosts import blocks
from trendaccessor._hosts.regressors import columns_like
from trendaccessor._hosts.time.seasons import phases_at
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._models.base import Pieces
from trendaccessor._models.seasons import Season
from trendaccessor._models.terms import terms_of
from trendaccessor._results.evaluate import between_rows
from trendaccessor._results.solution import Solution

_NO_WAVE = 1e-10  # A harmonic that is smaller at every row is the rounding of zero.


def with_components(
    solution: Solution,
    trends: Sequence[Floats],
    labels: pd.Index,
    at: Floats,
    cuts: Indices,
    regressors: PerRow,
) -> list[Floats]:
    """`trends` are at the (groups, times) positions `at`. Spikes do not recur, and are left out."""
    host, terms = solution.host, terms_of(solution.plan.model)
    if terms.lags:
        raise ValueError(
            "predict(full=True) would need the data's own earlier values for ar=; give the lags as "
            "regressors instead, or use fit.fitted at the fitted times"
        )
    columns = [
        host.read_at_times(value, f"regressor {name!r}", labels)
        for name, value in columns_like(regressors, terms.sources).items()
    ]
    if solution.results[0].components is None:
        return list(trends)
    rows = host.timeline.rows
    phases = [phases_at(host.timeline, season, labels, at) for season in terms.seasons.each]
    wholes = []
    for field, (out, trend) in enumerate(zip(solution.results, trends, strict=True)):
        parts, total = out.components, np.zeros(())
        assert parts is not None
        for season, new, effects in zip(terms.seasons.each, phases, parts.seasons, strict=True):
            call = partial(_season_at, rows, season, new)
            total = total + blocks.apply(call, out.on_fitted_scale(effects))
        if parts.shifts is not None:
            call = partial(between_rows, rows, Pieces(0), at.ravel(), cuts, False)
            total = total + blocks.apply(call, out.on_fitted_scale(parts.shifts), None)
        for k, column in enumerate(columns):
            assert parts.coefficients is not None
            total = total + np.repeat(parts.coefficients[..., k], len(labels), -1) * column[field]
        start, own = 0, host.fields[field]
        for source in terms.sources:
            stop = start + (1 if source.levels is None else len(source.levels) - 1)
            if source.levels is not None and stop > start:
                fitted = own.inputs.regressors[start:stop]
                asked = tuple(np.broadcast_to(c[field], trend.shape) for c in columns[start:stop])
                call = partial(_where_level_is_new, rows)
                total = total + blocks.apply(call, own.values, fitted, asked)
            start = stop
        with np.errstate(over="ignore", invalid="ignore"):
            wholes.append(trend * np.exp(total) if out.multiplicative else trend + total)
    return wholes


def _where_level_is_new(
    rows: Rows, values: np.ndarray, fitted: tuple[Floats, ...], asked: tuple[Floats, ...]
) -> Floats:
    """NaN where the indicators ask for a level that the series never had, and 0 elsewhere."""
    batch = Batch(rows.sort(values), rows.offsets)
    observed, times = ~np.isnan(batch.values), asked[0].shape[1] // max(batch.shape[1], 1)
    out = np.zeros(asked[0].shape)
    for had, wanted in zip((1 - sum(fitted), *fitted), (1 - sum(asked), *asked), strict=True):
        seen = batch.reduce_rows(np.add, observed & (rows.sort(np.asarray(had)) == 1), 0) > 0
        out[(wanted == 1) & ~np.repeat(seen, times, axis=1)] = np.nan
    return out


def _season_at(rows: Rows, season: Season, new: Floats, effects: Floats) -> Floats:
    out = np.zeros((len(effects), *new.shape))
    for group, (start, stop) in enumerate(pairwise(rows.offsets)):
        length, pairs = season.lengths[group], season.harmonics[group]
        own, phases = effects[:, start:stop], season.phases[start:stop]
        if length > 0 and pairs > 0:
            out[:, group] = _by_harmonics(
                own, *(_waves(p, length, pairs) for p in (phases, new[group]))
            )
        elif length > 0:
            out[:, group] = _by_table(own, *(_slots(p, length) for p in (phases, new[group])))
    return out.reshape(len(effects), new.size)


def _slots(phases: Floats, length: float) -> Indices:
    return np.nan_to_num(np.floor(phases + 0.5) % length, nan=-1).astype(np.intp)


def _by_table(effects: Floats, slots: Indices, new: Indices) -> Floats:
    """A phase that no row has gets no effect."""
    order = np.argsort(slots)
    seen, starts = np.unique(slots[order], return_index=True)
    table = np.nan_to_num(np.fmax.reduceat(effects[:, order], starts, axis=1))
    places = np.searchsorted(seen, new).clip(max=len(seen) - 1)
    return table[:, places] * (seen[places] == new)


def _waves(phases: Floats, length: float, pairs: int) -> Floats:
    """A constant, and then the cosines and sines. A missing phase has only the constant."""
    angles = 2 * np.pi * (phases[:, None] % length) * np.arange(1, pairs + 1) / length
    return np.nan_to_num(np.c_[np.ones(len(phases)), np.cos(angles), np.sin(angles)])


def _by_harmonics(effects: Floats, waves: Floats, new: Floats) -> Floats:
    """The effects are exactly a sum of these waves, so least squares gives its coefficients."""
    out, known = np.zeros((len(effects), len(new))), ~np.isnan(effects)
    spans = np.c_[known.argmax(axis=1), known.sum(axis=1)]
    for first, count in np.unique(spans[spans[:, 1] > 0], axis=0):
        alike, rows = (spans == (first, count)).all(axis=1), slice(first, first + count)
        out[alike] = (new @ np.linalg.lstsq(waves[rows], effects[alike, rows].T, _NO_WAVE)[0]).T
    return out
