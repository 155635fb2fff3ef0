"""Rows numbered by group, from `by=`, a groupby object or the levels of a MultiIndex."""

import unicodedata
from collections.abc import Hashable
from copy import copy
from functools import reduce
from typing import TypeGuard

import numpy as np
import pandas as pd

from trendaccessor._core.types import GroupBy, Indices, Keys, Table
from trendaccessor._hosts.tables import names
from trendaccessor._hosts.time.timeline import group_sizes


class Groups:
    """`codes` runs from 0 to `count` - 1, with -1 for a missing key.

    Codes that no row has are closed up; `keys` are those of the others, in order.
    """

    def __init__(self, codes: Indices, keys: pd.Index) -> None:
        sizes = group_sizes(codes)
        used = sizes > 0
        self.codes = (
            codes if used.all() else np.append(np.cumsum(used, dtype=np.intp) - 1, -1)[codes]
        )
        self.sizes = sizes[used]
        self.count = len(self.sizes)
        self.keys = keys

    def columns(self, groups: Indices) -> Keys:
        return names.named_levels(self.keys.take(groups), "group")

    def notes(self) -> list[str]:
        """A note if no row has a key, or if keys differ only in their spaces or their case."""
        if len(self.codes) and not self.count:
            return ["Every row's group key is missing, so nothing was fitted; check the keys."]
        twins = []
        for _, level in names.named_levels(self.keys, ""):
            if level.dtype.kind not in "OU":
                continue
            texts = [key for key in level.unique().tolist() if isinstance(key, str)]
            plain = _plain(texts)
            if len(set(plain)) < len(plain):
                alike: dict[tuple[str, bool], list[str]] = {}
                for spelling, key in zip(plain, texts, strict=True):
                    capital = len(spelling) == 1 and key.isupper()  # a lone letter's case is meant
                    alike.setdefault((spelling, capital), []).append(key)
                twins += [" and ".join(map(repr, keys)) for keys in alike.values() if keys[1:]]
        if not twins:
            return []
        listed = ", ".join(twins[:3]) + (f" (and {len(twins) - 3} more)" if twins[3:] else "")
        return [
            f"The keys {listed} differ only in spaces, case or encoding, and were fitted as "
            "separate groups; merge them with .str.strip(), .str.lower() or .replace(), or rename "
            "them if they are distinct."
        ]


def _plain(keys: list[str]) -> list[str]:
    """Keys without what typing varies. They are changed as one text, which is far quicker."""
    text = unicodedata.normalize("NFC", "\0".join(keys)).replace("\u200b", "").replace("\ufeff", "")
    text = " ".join(text.split()).replace(" \0", "\0").replace("\0 ", "\0")
    plain = text.casefold().split("\0")
    return plain if len(plain) == len(keys) else [key.strip() for key in keys]


def of_groupby(grouped: GroupBy) -> Groups:
    """The groups of the rows of `grouped.obj`."""
    codes = grouped.ngroup()
    if codes.dtype.kind == "f":  # NaN for a missing key
        codes = codes.fillna(-1)
    plain = copy(grouped)
    plain.as_index = True  # else the keys become columns, whose names can clash
    plain.observed = True  # else pandas 2 reorders the keys as it adds the unobserved ones
    sizes = plain.size()
    return Groups(codes.to_numpy(np.intp), sizes.index[sizes.to_numpy() > 0])


def listed_keys(obj: Table, by: object) -> list[object]:
    """`by=` as a list of keys. A list with a value for each row is one key."""
    if not isinstance(by, list):
        return [by]
    if len(by) != len(obj) or not all(map(_is_label, by)):
        return by
    known = {*obj.index.names, *(obj.columns if obj.ndim == 2 else ())} - {None}
    if len(set(by)) == len(by) and known.issuperset(by):
        return by
    return [pd.Index(by, tupleize_cols=False)]


def is_binned(key: object) -> TypeGuard[pd.Grouper]:
    return isinstance(key, pd.Grouper) and key.freq is not None


def binned_column(keys: object) -> Hashable:
    """The name of the column of dates that a Grouper among these keys cuts into bins, or None."""
    listed = keys if isinstance(keys, list) else [keys]
    return next((key.key for key in listed if is_binned(key)), None)


def _is_label(key: object) -> bool:
    return isinstance(key, str | tuple) or pd.api.types.is_scalar(key)


def by_keys(obj: Table, keys: list[object]) -> Groups:
    """The groups of `obj`'s rows, in its own order."""
    for key in keys:
        _check_labels(obj, key)
    lenient = [isinstance(key, pd.Grouper) and not key.dropna for key in keys]
    keys = [_by_row(obj, key) for key in keys]
    try:
        if any(lenient) and not all(lenient):
            pairs = zip(keys, lenient, strict=True)
            each = [of_groupby(obj.groupby([k], observed=True, dropna=not n)) for k, n in pairs]
            return reduce(_crossed, each)
        return of_groupby(obj.groupby(keys, observed=True, dropna=not any(lenient)))
    except KeyError as error:
        raise ValueError(
            f"by={error.args[0]!r} is not a column or an index level; {names.choices(obj)}"
        ) from None
    except ValueError as error:
        raise ValueError(f"by= must name columns or give one key for each row: {error}") from None


def _by_row(obj: Table, key: object) -> object:
    """The key itself, or its value at each row where pandas would misread it or sort the rows."""
    if isinstance(key, pd.Grouper):
        labels = _grouped_labels(obj, key)
        return labels if key.freq is None else bins_of(labels, key)
    if isinstance(key, np.ma.MaskedArray):
        return pd.Index(pd.Series(key))
    if names.is_level(obj, key):
        return names.level_at(obj.index, obj.index.names.index(key))
    return key


def _check_labels(obj: Table, key: object) -> None:
    if not isinstance(key, pd.Series) or not len(obj) or key.index.equals(obj.index):
        return
    if not obj.index.to_flat_index().isin(key.index.to_flat_index()).any():
        raise ValueError("by= shares no label with the data; pass its values as an array")


def _grouped_labels(obj: Table, grouper: pd.Grouper) -> pd.Index:
    if grouper.key is None:
        if grouper.level is None:
            return obj.index
        try:
            return obj.index.get_level_values(grouper.level)
        except (KeyError, IndexError):
            fault = f"by= has a Grouper on the level {grouper.level!r}, which the index lacks"
            raise ValueError(f"{fault}; {names.choices(obj)}") from None
    if names.is_level(obj, grouper.key):
        return obj.index.get_level_values(grouper.key)
    return pd.Index(names.named_column(obj, grouper.key, "by")[0])


def bins_of(times: pd.Index, grouper: pd.Grouper) -> pd.Index:
    """The label of the bin that a Grouper with a `freq` puts each time in."""
    if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        raise TypeError(
            f"a Grouper with freq= needs dates, but {times.name or 'the index'!r} holds "
            f"{times.dtype} values; convert them with pd.to_datetime, or name a column with key="
        )
    on_index = copy(grouper)  # a Grouper keeps state from each use
    on_index.key = on_index.level = None
    codes, distinct = pd.factorize(times, sort=True)
    sizes = pd.Series(0, distinct).groupby(on_index).size()
    bins = sizes.index.repeat(sizes.to_numpy())
    return bins.take(codes, allow_fill=True, fill_value=pd.NaT).rename(times.name)


def with_levels(groups: Groups | None, index: pd.MultiIndex, levels: list[int]) -> Groups | None:
    """Split the groups further by index levels."""
    if not levels:
        return groups
    rows = pd.Series(0, index=index.set_names([None] * index.nlevels))
    by_level = of_groupby(rows.groupby(level=levels if levels[1:] else levels[0], observed=True))
    by_level.keys = by_level.keys.set_names([index.names[level] for level in levels])
    return by_level if groups is None else _crossed(groups, by_level)


def _crossed(first: Groups, second: Groups) -> Groups:
    """A group for each pair that occurs. A key that both have is kept once."""
    missing = (first.codes < 0) | (second.codes < 0)
    pairs, inverse = np.unique(
        (first.codes * second.count + second.codes)[~missing], return_inverse=True
    )
    codes = np.full(len(missing), -1, np.intp)
    codes[~missing] = inverse
    outer, inner = np.divmod(pairs, max(second.count, 1))
    columns = first.columns(outer)
    for name, keys in second.columns(inner):
        if not any(name == n and keys.equals(k) for n, k in columns):
            columns.append((name, keys))
    labels, arrays = zip(*columns, strict=True)
    return Groups(
        codes, pd.MultiIndex.from_arrays(arrays, names=labels) if arrays[1:] else arrays[0]
    )
