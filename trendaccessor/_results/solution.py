"""A solved call: the host, the model and their unlabelled arrays."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from trendaccessor import _kernels
from trendaccessor._batch import Arrays, Batch, Floats, Indices, aligned
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.time.timeline import Rows
from trendaccessor._models.base import Model
from trendaccessor._notices import warn_once

COMPONENTS = ("seasonal", "spikes", "shifts", "regression")


@dataclass(frozen=True, slots=True)
class Solution:
    host: Host
    model: Model
    fields: list[Arrays]  # each field's results, with rows in fitting order

    def has(self, name: str) -> bool:
        return name in self.fields[0]

    def get(self, name: str) -> list[Any]:
        return [field[name] for field in self.fields]

    def evaluate(self, at: Floats, cuts: Indices, slope: bool) -> list[Any]:
        """The trend or its slope at positions `at`, of which `cuts` gives each group a range."""
        call = partial(_evaluate, self.host.timeline.rows, self.model, at, cuts, slope)
        return [blocks.apply(call, f["trend"], f.get("is_knot"))["out"] for f in self.fields]

    def slopes(self) -> list[Any]:
        """At each row. A one-sided trend's is from its last earlier value, not to look ahead."""
        rows = self.host.timeline.rows
        if not self.model.window:
            return self.evaluate(rows.all_positions(), rows.offsets, True)
        return [blocks.apply(partial(_past_slopes, rows), x)["out"] for x in self.get("trend")]


def solve(host: Host, model: Model, lam: list[Any], detail: bool, lam1: Any = None) -> Solution:
    """Fit every series, and give the call's one warning if there is cause."""
    task, lams = partial(model.solve, detail=detail), [lam]
    if lam1 is not None:
        task, lams = partial(_with_lam1, task), [lam, lam1]
    fields = host.run(task, *lams, failure=model.failure, noticing=model.notices_infinity)
    known = [field for field in fields if not blocks.is_lazy(field["converged"])]
    if known:
        flags = [field["converged"].ravel() for field in known]
        remark = next(filter(None, map(model.remark, known)), None)
        failure = model.failure(np.concatenate(flags) if flags[1:] else flags[0])
        warn_once([*host.notes, remark] if remark else host.notes, failure)
    else:
        warn_once(host.notes)
    return Solution(host, model, fields)


def _with_lam1(task: Any, batch: Batch, lam: Any, lam1: Any) -> Arrays:
    return task(replace(batch, lam1=lam1), lam)


def whole_fit(field: Arrays) -> Any:
    return sum((field[name] for name in COMPONENTS if name in field), field["trend"])


def nodes_of(rows: Rows, trend: Floats, is_knot: Any) -> tuple[Any, Any, Any]:
    """Masks of each series' first row, its knots, and its last row."""
    inside = ~np.isnan(trend)
    opens = np.zeros(trend.shape[1] + 1, dtype=bool)
    opens[rows.offsets] = True
    first = inside & (opens[:-1] | ~np.roll(inside, 1, axis=1))
    last = inside & (opens[1:] | ~np.roll(inside, -1, axis=1))
    return first, is_knot != 0, last


def _past_slopes(rows: Rows, trend: Floats) -> Arrays:
    t, number = rows.all_positions(), np.arange(trend.shape[1])
    start = np.repeat(rows.offsets[:-1], np.diff(rows.offsets))
    first_of_time = np.maximum.accumulate(np.where(np.diff(t, prepend=np.nan) != 0, number, start))
    latest = np.maximum.accumulate(np.where(np.isnan(trend), -1, number), axis=1)
    before = np.pad(latest, ((0, 0), (1, 0)), constant_values=-1)[:, first_of_time]
    length = np.where(before >= start, t - t[before], np.nan)
    return {"out": (trend - np.take_along_axis(trend, before, axis=1)) / length}


def _evaluate(
    rows: Rows, model: Model, at: Floats, cuts: Indices, slope: bool, trend: Floats, is_knot: Any
) -> Arrays:
    weights = None
    if is_knot is not None and model.degree < 2:
        # Slopes from knot to knot keep digits that slopes from row to row would lose.
        weights = np.logical_or.reduce(nodes_of(rows, trend, is_knot)).astype(np.float64)
    trend, at, cuts = aligned(trend), aligned(at), aligned(cuts)
    batch = Batch(trend, weights, rows.positions, rows.offsets, workers=1, progress=False)
    out = np.empty((len(trend), len(at)))
    batch.run(
        _kernels.EvaluateJob(
            batch, out, at, cuts, degree=model.degree, spline=model.cubic, slope=slope
        )
    )
    return {"out": out}
