"""Apply a function of (columns, width) arrays to NumPy or dask arrays of any rank."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from trendaccessor._batch import Arrays
from trendaccessor._notices import warn_once

_warned: dict[str, object] = {}


def is_lazy(array: Any) -> bool:
    return hasattr(array, "__dask_graph__")


@dataclass(frozen=True)
class Alarm:
    """Lets the blocks of one lazy call give one warning in each process that runs them."""

    call: str
    failure: Callable[[Any], str | None] | None

    def check(self, out: Arrays) -> None:
        if self.failure is not None and (text := self.failure(out["converged"])):
            mine = object()
            if _warned.setdefault(self.call, mine) is mine:
                warn_once([], f"In one chunk, and perhaps in others: {text}")


def apply(function: Callable[..., Arrays], *arrays: Any) -> Arrays:
    """Call `function` with the cells of the arrays as columns, and give its results those cells.

    Arguments that are not arrays are passed on as they are. With dask, each block is one call.
    """
    if not any(map(is_lazy, arrays)):
        return _on_block(function, *arrays)
    import dask.array as da

    arrays = _rechunked(arrays)
    cells = tuple(range(arrays[0].ndim - 1))
    # Running on no columns reveals the names, types and widths of the results.
    blank = function(*(np.empty((0, a.shape[-1]), a.dtype) if is_lazy(a) else a for a in arrays))
    indexed = [
        x for i, a in enumerate(arrays) for x in (a, (*cells, -1 - i) if is_lazy(a) else None)
    ]
    solved = da.blockwise(
        partial(_on_block, function),
        cells,
        *indexed,
        concatenate=True,
        align_arrays=False,
        token="trend",
        meta=np.empty((0,) * len(cells), object),
    )
    return {
        name: da.blockwise(
            operator.itemgetter(name),
            (*cells, -1),
            solved,
            cells,
            new_axes={-1: like.shape[-1]},
            token=f"trend-{name}",
            meta=np.empty((0,) * (len(cells) + 1), like.dtype),
        )
        for name, like in blank.items()
    }


def collect(function: Callable[..., Any], *arrays: Any) -> list[Any]:
    """The results of `function(cells, *columns)` on every block; `cells` are flat cell numbers."""
    shape = arrays[0].shape[:-1]
    arrays = (*arrays, np.arange(math.prod(shape)).reshape(*shape, 1))
    if not any(map(is_lazy, arrays)):
        return [_with_cells(function, *arrays)]
    import dask

    parts = zip(*(a.to_delayed(optimize_graph=False).flat for a in _rechunked(arrays)), strict=True)
    return list(dask.compute(*(dask.delayed(_with_cells)(function, *part) for part in parts)))


def columns(array: Any) -> Any:
    if not isinstance(array, np.ndarray) or array.ndim == 2:
        return array
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1])


def unbroadcast(array: Any) -> Any:
    """The smallest view that broadcasts to a NumPy array."""
    return array[tuple(slice(None if step else 1) for step in array.strides)]


def _with_cells(function: Callable[..., Any], *arrays: Any) -> Any:
    return function(arrays[-1].ravel(), *map(columns, arrays[:-1]))


def _on_block(function: Callable[..., Arrays], *arrays: Any) -> Arrays:
    cells, out = arrays[0].shape[:-1], function(*map(columns, arrays))
    if len(cells) == 1:
        return out
    return {name: array.reshape(*cells, array.shape[-1]) for name, array in out.items()}


def _rechunked(arrays: tuple[Any, ...]) -> tuple[Any, ...]:
    """The arrays with the same blocks of cells, each whole along its last axis."""
    import dask.array as da

    cells = whole_series(next(filter(is_lazy, arrays))).chunks[:-1]

    def rechunk(array: Any) -> Any:
        chunks = (*cells, -1)
        if is_lazy(array):
            return array.rechunk(chunks)
        if not isinstance(array, np.ndarray):
            return array
        # A broadcast array stays small until a block needs it.
        core = unbroadcast(array)
        own = [c if n == m else -1 for c, n, m in zip(chunks, core.shape, array.shape, strict=True)]
        return da.broadcast_to(da.from_array(core, own), array.shape, (*cells, array.shape[-1:]))

    return tuple(map(rechunk, arrays))


def whole_series(array: Any, axes: int = 1) -> Any:
    """A dask array in one chunk along its last axes, with chunks that grow only if they must."""
    if math.prod(array.numblocks[-axes:]) == 1:
        return array
    room = math.prod(array.chunksize) // max(math.prod(array.shape[-axes:]), 1)
    sizes: list[int] = []
    for size in reversed(array.chunksize[:-axes]):
        sizes.insert(0, max(min(size, room), 1))
        room //= sizes[0]
    return array.rechunk((*sizes, *[-1] * axes))
