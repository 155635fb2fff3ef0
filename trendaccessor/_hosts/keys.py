"""The name of a key, where a result has a column or variable of its own by that name."""

from collections.abc import Container, Hashable


def free_name(name: Hashable, taken: Container[Hashable]) -> Hashable:
    while name in taken:
        name = f"{name}_key"
    return name
