"""Rows numbered by group, from `by=`, a groupby object or the levels of a MultiIndex."""

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd

from trendaccessor._core.types import GroupBy, Indices, Keys, Table
from trendaccessor._hosts.text import separator_in
from trendaccessor._hosts.time.timeline import group_sizes


class Groups:
    """`codes` runs from 0 to `count` - 1, with -1 for a missing key. Keys are found on demand."""

    def __init__(self, codes: Indices, find_keys: Callable[[], pd.Index], padded: bool) -> None:
        sizes = group_sizes(codes)
        used = sizes > 0
        self.codes = codes if used.all() else np.append(np.cumsum(used) - 1, -1)[codes]
        self.sizes = sizes[used]
        self.count = len(self.sizes)
        self.padded = padded  # whether some key may have spaces around it
        self._find_keys = find_keys

    @cached_property
    def keys(self) -> pd.Index:
        keys = self._find_keys()
        del self._find_keys  # it holds the caller's object
        return keys

    def columns(self, groups: Indices) -> Keys:
        return named_levels(self.keys.take(groups), "group")

    def near_twins(self) -> list[str]:
        """A note if keys differ only by the spaces around them."""
        if not self.padded:
            return []
        alike: dict[tuple[int, str], list[str]] = {}
        for level in range(self.keys.nlevels):
            for key in self.keys.unique(level).tolist():
                if isinstance(key, str):
                    alike.setdefault((level, key.strip()), []).append(key)
        twins = [" and ".join(map(repr, keys)) for keys in alike.values() if keys[1:]]
        if not twins:
            return []
        listed = ", ".join(twins[:3]) + (f" (and {len(twins) - 3} more)" if twins[3:] else "")
        return [
            f"The keys {listed} differ only by surrounding spaces, and were fitted as separate "
            "groups; merge them with .str.strip(), or rename them if they are distinct."
        ]


def _has_padding(keys: pd.Index) -> bool:
    if keys.dtype.kind not in "OU":
        return False
    return any(isinstance(key, str) and key != key.strip() for key in keys.tolist())


def named_levels(labels: pd.Index, default: str) -> Keys:
    """Each level under its name; an unnamed one gets the default, numbered if there are several."""
    unnamed = default if labels.nlevels == 1 else default + "_{}"
    return [
        (unnamed.format(i) if name is None else name, labels.get_level_values(i))
        for i, name in enumerate(labels.names)
    ]


def of_groupby(grouped: GroupBy) -> Groups:
    def find_keys() -> pd.Index:
        indexed = copy(grouped)
        indexed.as_index = True  # else the keys become columns, whose names can clash
        sizes = indexed.size()
        return sizes.index[sizes.to_numpy() > 0]

    codes = grouped.ngroup()
    if codes.dtype.kind == "f":  # NaN for a missing key
        codes = codes.fillna(-1)
    # The distinct keys are at hand here, whereas `find_keys` passes over the rows.
    levels = getattr(getattr(grouped, "_grouper", None), "levels", None)
    padded = levels is None or any(map(_has_padding, levels))
    return Groups(codes.to_numpy(np.intp), find_keys, padded)


def _unsorter(key: object, rows: int) -> Indices | None:
    """The order that undoes the sort that a `pd.Grouper` makes, or None."""
    sort = getattr(key, "_indexer", None) if isinstance(key, pd.Grouper) else None
    return None if sort is None or len(sort) != rows else np.argsort(sort)


def in_callers_order(grouped: GroupBy, groups: Groups) -> Table:
    """The grouped object with all its columns; `groups` is put in the same order."""
    unsort = _unsorter(grouped.keys, len(grouped.obj))
    if unsort is None:
        return grouped.obj
    groups.codes = groups.codes[unsort]
    return grouped.obj.take(unsort)


def parent_frame(grouped: GroupBy, column: pd.Series) -> pd.DataFrame | None:
    """The frame that `df.groupby(...)[name]` came from. pandas has no public way to it."""
    groupings = getattr(getattr(grouped, "_grouper", None), "groupings", None)
    parent = getattr(groupings[0], "obj", None) if groupings else None
    if not isinstance(parent, pd.DataFrame):
        return None
    key = grouped.keys[0] if isinstance(grouped.keys, list) else grouped.keys
    if (unsort := _unsorter(key, len(parent))) is not None:
        parent = parent.take(unsort)
    return parent if key_columns(parent, column) else None


def key_columns(frame: pd.DataFrame, by: object) -> set[int]:
    """The places of the columns that serve as keys."""
    places: set[int] = set()
    for key in by if isinstance(by, list) else [by]:
        name = key.key if isinstance(key, pd.Grouper) else key
        if isinstance(key, pd.Series):
            same = [i for i in places_of(frame, key.name) if frame.iloc[:, i].equals(key)]
            places.update(same)
        else:
            places.update(places_of(frame, name))
    return places


def places_of(frame: pd.DataFrame, name: object) -> list[int]:
    if name is None or not pd.api.types.is_hashable(name) or name not in frame.columns:
        return []
    return np.atleast_1d(np.arange(frame.shape[1])[frame.columns.get_loc(name)]).tolist()


def by_keys(obj: Table, by: object) -> Groups:
    # Inside a list, a Grouper leaves the rows in the caller's order.
    keys = [by] if isinstance(by, pd.Grouper) else by
    for key in keys if isinstance(keys, list) else [keys]:
        if not isinstance(key, pd.Series) or not len(obj) or key.index.equals(obj.index):
            continue
        if not obj.index.to_flat_index().isin(key.index.to_flat_index()).any():
            raise ValueError("by= shares no label with the data; pass its values as an array")
    try:
        return of_groupby(obj.groupby(keys, observed=True))
    except KeyError as error:
        raise ValueError(
            f"by={error.args[0]!r} is not a column or an index level; {choices(obj)}"
        ) from None
    except ValueError as error:
        raise ValueError(f"by= must name columns or give one key for each row: {error}") from None


def choices(obj: Table) -> str:
    names = [name for name in obj.index.names if name is not None]
    names += obj.columns[:20].tolist() if isinstance(obj, pd.DataFrame) else []
    if len(names) == 1 and separator_in(names[0]):
        return f"the only one is {names[0]!r}, so check sep= in read_csv"
    return f"pick among {names}" if names else "pass the values themselves"


def with_levels(groups: Groups | None, index: pd.MultiIndex, levels: list[int]) -> Groups | None:
    """Split the groups further by index levels."""
    if not levels:
        return groups
    rows = pd.Series(0, index=index)
    by_level = of_groupby(rows.groupby(level=levels if levels[1:] else levels[0], observed=True))
    if groups is None:
        return by_level
    missing = (groups.codes < 0) | (by_level.codes < 0)
    pairs, inverse = np.unique(
        (groups.codes * by_level.count + by_level.codes)[~missing], return_inverse=True
    )
    codes = np.full(len(index), -1, np.intp)
    codes[~missing] = inverse

    def find_keys() -> pd.Index:
        outer, inner = np.divmod(pairs, max(by_level.count, 1))
        columns = groups.columns(outer)
        for name, keys in by_level.columns(inner):
            if not any(name == n and keys.equals(k) for n, k in columns):
                columns.append((name, keys))
        names, arrays = zip(*columns, strict=True)
        return pd.MultiIndex.from_arrays(arrays, names=names) if arrays[1:] else arrays[0]

    return Groups(codes, find_keys, groups.padded or by_level.padded)
