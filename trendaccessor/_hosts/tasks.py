"""The work on one block of series: check its arrays, make them a Batch, and call the task."""

from collections.abc import Callable
from typing import Any

import numpy as np

from trendaccessor._batch import Arrays, Batch
from trendaccessor._hosts import blocks
from trendaccessor._hosts.time.timeline import Rows


def find_fault(values: Any, weights: Any, factors: Any, *regressors: Any) -> tuple[str, int] | None:
    """A message with a gap for the place, and the flat index of the first bad entry."""
    bad = np.isinf(values)
    if np.count_nonzero(bad):
        return "the data hold infinity{}; replace it with NaN to leave it out", int(bad.argmax())
    if weights is not None and (bad := (weights < 0) | np.isinf(weights)).any():
        return "weights is negative or infinite{}; use 0 to leave a row out", int(bad.argmax())
    if factors is not None and (bad := ~((factors >= 0) & (factors < np.inf))).any():
        return "penalty_weights is negative, missing or infinite{}; use 1 there", int(bad.argmax())
    for column in regressors:
        if (bad := np.isinf(column)).any():
            return "a regressor is infinite{}; replace it with NaN", int(bad.argmax())
    return None


def check_option(name: str, option: Any, values: Any, rows: Rows) -> None:
    if isinstance(option, float) and 0 <= option < np.inf:
        return
    bad = ~((np.asarray(option) >= 0) & (np.asarray(option) < np.inf))
    if np.ndim(option) > 0 and bad.any():
        # A series with no data has no lam_max, and needs no lam.
        seen = np.cumsum(~np.isnan(rows.sort(values)), axis=-1)
        seen = np.concatenate([np.zeros((*seen.shape[:-1], 1), int), seen], axis=-1)
        bad &= ~np.isnan(option) | (np.diff(seen[..., rows.offsets], axis=-1) > 0)
    if bad.any():
        found = float(np.asarray(option)[bad].flat[0])
        raise ValueError(f"{name} must be zero or positive, and finite, not {found}")


def run(
    task: Callable[..., Arrays],
    count: int,
    rows: Rows,
    workers: int | None,
    progress: bool | None,
    *arguments: Any,
) -> Arrays:
    """The first `count` arguments are a field's arrays, and the rest are options."""
    values, weights, factors, *regressors = (_prepared(rows, array) for array in arguments[:count])
    batch = Batch(
        values, weights, rows.positions, rows.offsets, workers, progress, factors, tuple(regressors)
    )
    return task(batch, *arguments[count:])


def _prepared(rows: Rows, array: Any) -> Any:
    if array is None:
        return None
    array = rows.sort(array)
    return array.astype(np.float64, copy=not array.flags.aligned)


def run_lazily(
    task: Callable[..., Arrays],
    count: int,
    rows: Rows,
    workers: int,
    alarm: blocks.Alarm,
    *arguments: Any,
) -> Arrays:
    if fault := find_fault(*arguments[:count]):
        raise ValueError(fault[0].format(f" at time step {fault[1] % rows.count}"))
    for option in arguments[count:]:
        if option is not None:
            check_option("lam", option, arguments[0], rows)
    out = run(task, count, rows, workers, False, *arguments)
    alarm.check(out)
    return out
