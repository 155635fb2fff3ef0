"""Take the arrays out of nested dataclasses and tuples, and put others in their places.

This is how dask gets to split a task's arguments into blocks, and to join the blocks' results.
"""

from collections.abc import Callable, Iterable
from dataclasses import is_dataclass, replace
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
    """The tree and all that it holds, depth first, but for None."""
    found, pending = [], [tree]
    while pending:
        node = pending.pop()
        if node is not None:
            found.append(node)
            if type(node) is tuple:
                pending += node[::-1]
            elif names := _field_names(node):
                pending += [getattr(node, name) for name in names][::-1]
    return found


def flatten(tree: object) -> list[np.ndarray]:
    return [node for node in nodes(tree) if _is_array(node)]


def map_arrays(convert: Callable[[np.ndarray], np.ndarray], tree: _T) -> _T:
    """A copy with each array converted, in the order of `flatten`."""
    if _is_array(tree):
        return cast(_T, convert(tree))
    if type(tree) is tuple:
        return cast(
            _T, tuple(map_arrays(convert, child) for child in cast(tuple[object, ...], tree))
        )
    if is_dataclass(tree) and not isinstance(tree, type):
        parts = {name: map_arrays(convert, getattr(tree, name)) for name in _field_names(tree)}
        return replace(tree, **parts)
    return tree


def unflatten(like: _T, arrays: Iterable[np.ndarray]) -> _T:
    supply = iter(arrays)
    return map_arrays(lambda _: next(supply), like)
