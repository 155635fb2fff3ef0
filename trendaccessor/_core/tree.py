"""Take the arrays out of nested dataclasses and tuples, and put others in their places.

This is how dask gets to split a task's arguments into blocks, and to join the blocks' results.
The dataclasses must take their fields by position.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeGuard, TypeVar, cast

import numpy as np

_T = TypeVar("_T")


def is_lazy(array: object) -> bool:
    return hasattr(array, "__dask_graph__")


def _is_array(node: object) -> TypeGuard[np.ndarray]:
    return isinstance(node, np.ndarray) or is_lazy(node)


def _field_names(node: object) -> Iterable[str]:
    return getattr(node, "__dataclass_fields__", ())


def nodes(tree: object) -> list[object]:
    """The tree and all that it holds, depth first."""
    found: list[object] = []
    _visit(tree, found)
    return found


def _visit(node: object, found: list[object]) -> None:
    found.append(node)
    if type(node) is tuple:
        for child in node:
            _visit(child, found)
    for name in _field_names(node):
        if (child := getattr(node, name)) is not None:
            _visit(child, found)


def flatten(tree: object) -> list[np.ndarray]:
    return [node for node in nodes(tree) if _is_array(node)]


def map_arrays(convert: Callable[[np.ndarray], np.ndarray], tree: _T) -> _T:
    """A copy with each array converted, in the order of `flatten`."""

    def mapped(node: object) -> object:
        if _is_array(node):
            return convert(node)
        if type(node) is tuple:
            return tuple(map(mapped, node))
        children = [getattr(node, name) for name in _field_names(node)]
        return type(node)(*[c if c is None else mapped(c) for c in children]) if children else node

    return cast(_T, mapped(tree))


def unflatten(like: _T, arrays: Iterable[np.ndarray]) -> _T:
    supply = iter(arrays)
    return map_arrays(lambda _: next(supply), like)


def joined(trees: Sequence[_T], axis: int = -1) -> _T:
    """One tree, whose arrays are those of these alike ones end to end along an axis."""
    arrays = zip(*map(flatten, trees), strict=True)
    return unflatten(trees[0], (np.concatenate(own, axis=axis) for own in arrays))
