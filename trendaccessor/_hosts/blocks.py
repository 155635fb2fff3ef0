"""Apply a function of (columns, width) arrays to NumPy or dask arrays of any rank.

The arrays may lie within dataclasses and tuples, and so may those that the function returns.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from trendaccessor._core import tree
from trendaccessor._core.tree import is_lazy

if TYPE_CHECKING:
    from dask.array import Array

_T = TypeVar("_T")


def any_lazy(arguments: object) -> bool:
    return any(map(is_lazy, tree.nodes(arguments)))


def apply(function: Callable[..., _T], *arguments: object) -> _T:
    """Call `function` with the cells of the arrays as columns, and give its results those cells."""
    if any_lazy(arguments):
        return apply_lazily(function, *arguments)
    return apply_now(function, tree.flatten(arguments)[0].shape[:-1], *arguments)


def apply_now(function: Callable[..., _T], cells: tuple[int, ...], *arguments: object) -> _T:
    if len(cells) == 1:
        return function(*arguments)
    out = function(*tree.map_arrays(columns, arguments))
    return tree.map_arrays(lambda array: array.reshape((*cells, *array.shape[1:])), out)


def apply_lazily(function: Callable[..., _T], *arguments: object, width: int = 1) -> _T:
    """Each block is one call. It holds whole runs of `width` consecutive cells."""
    import dask.array as da

    arrays = _rechunked(tree.flatten(arguments), width)
    cells = tuple(range(arrays[0].ndim - 1))
    # Running on no columns reveals the structure of the results, and their types and widths.
    hollow = tree.map_arrays(lambda array: np.empty((0, array.shape[-1]), array.dtype), arguments)
    blank = function(*hollow)
    solved = da.blockwise(
        partial(_on_block, function, hollow),
        cells,
        *(part for i, array in enumerate(arrays) for part in (array, (*cells, -1 - i))),
        concatenate=True,
        align_arrays=False,
        token="trend",
        meta=np.empty((0,) * len(cells), object),
    )

    def part(number: int, like: np.ndarray) -> "Array":
        own = {-1 - axis: size for axis, size in enumerate(like.shape[1:])}
        meta = np.empty((0,) * (len(cells) + len(own)), like.dtype)
        getter, axes = operator.itemgetter(number), (*cells, *own)
        return da.blockwise(
            getter, axes, solved, cells, new_axes=own, token="trend-part", meta=meta
        )

    return tree.unflatten(blank, (part(*pair) for pair in enumerate(tree.flatten(blank))))


def collect(function: Callable[..., _T], *arrays: np.ndarray) -> list[_T]:
    """The results of `function(cells, *columns)` on every block; `cells` are flat cell numbers."""
    shape = arrays[0].shape[:-1]
    arrays = (*arrays, np.arange(math.prod(shape), dtype=np.intp).reshape(*shape, 1))
    if not any_lazy(arrays):
        return [_with_cells(function, *arrays)]
    import dask

    parts = zip(*(a.to_delayed(optimize_graph=False).flat for a in _rechunked(arrays)), strict=True)
    return list(dask.compute(*(dask.delayed(_with_cells)(function, *part) for part in parts)))


def computed(arrays: _T) -> _T:
    """The same in memory. Arrays that come of one solve share it."""
    if not any_lazy(arrays):
        return arrays
    import dask

    return tree.unflatten(arrays, dask.compute(*tree.flatten(arrays)))


def columns(array: np.ndarray) -> np.ndarray:
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1])


def unbroadcast(array: np.ndarray) -> np.ndarray:
    """The smallest view that broadcasts to a NumPy array."""
    return array[tuple(slice(None if step else 1) for step in array.strides)]


def _with_cells(function: Callable[..., _T], *arrays: np.ndarray) -> _T:
    return function(arrays[-1].ravel(), *map(columns, arrays[:-1]))


def _on_block(
    function: Callable[..., object], hollow: tuple[object, ...], *arrays: np.ndarray
) -> list[np.ndarray]:
    return tree.flatten(apply_now(function, arrays[0].shape[:-1], *tree.unflatten(hollow, arrays)))


def _rechunked(arrays: Sequence["np.ndarray | Array"], width: int = 1) -> list["Array"]:
    """The arrays with the same blocks of cells, each whole along its last axis."""
    import dask.array as da

    first, axes = next(filter(is_lazy, arrays)), 1
    while math.prod(first.shape[-axes:-1]) < width:
        axes += 1
    cells = whole_series(first, axes).chunks[:-1]

    def rechunk(array: "np.ndarray | Array") -> "Array":
        chunks = (*cells, -1)
        if not isinstance(array, np.ndarray):
            return array.rechunk(chunks)
        # A broadcast array stays small until a block needs it.
        core = unbroadcast(array)
        own = [c if n == m else -1 for c, n, m in zip(chunks, core.shape, array.shape, strict=True)]
        return da.broadcast_to(da.from_array(core, own), array.shape, (*cells, array.shape[-1:]))

    return list(map(rechunk, arrays))


def whole_series(array: "Array", axes: int = 1) -> "Array":
    """A dask array in one chunk along its last axes.

    Its blocks of cells stay as they are if they then fit in dask's `array.chunk-size` as float64,
    or in the largest chunk that it had. Otherwise each is cut into as few even parts as do.
    """
    if math.prod(array.numblocks[-axes:]) == 1:
        return array
    import dask

    allowed = dask.utils.parse_bytes(dask.config.get("array.chunk-size")) // 8
    room = max(allowed, math.prod(array.chunksize)) // max(math.prod(array.shape[-axes:]), 1)
    chunks: list[tuple[int, ...]] = []
    for sizes in reversed(array.chunks[:-axes]):
        chunks.insert(0, tuple(part for size in sizes for part in _cut(size, max(room, 1))))
        room //= max(*chunks[0], 1)
    return array.rechunk((*chunks, *[-1] * axes))


def _cut(size: int, most: int) -> list[int]:
    count = max(-(-size // most), 1)
    return [(size + k) // count for k in reversed(range(count))]
