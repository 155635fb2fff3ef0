"""A table's columns and index levels, by name and by place."""

import numpy as np
import pandas as pd

from trendaccessor._core.types import Keys, Table
from trendaccessor._hosts.text import separator_in


def places_of(frame: pd.DataFrame, name: object) -> list[int]:
    if name is None or not pd.api.types.is_hashable(name) or name not in frame.columns:
        return []
    places = np.arange(frame.shape[1], dtype=np.intp)
    return np.atleast_1d(places[frame.columns.get_loc(name)]).tolist()


def key_columns(frame: pd.DataFrame, by: object) -> set[int]:
    """The places of the columns that these names, Groupers or Series stand for."""
    places: set[int] = set()
    for key in by if isinstance(by, list) else [by]:
        if isinstance(key, pd.Series):
            places.update(i for i in places_of(frame, key.name) if frame.iloc[:, i].equals(key))
        else:
            places.update(places_of(frame, key.key if isinstance(key, pd.Grouper) else key))
    return places


def is_name(value: object, obj: Table) -> bool:
    """Whether an option names a column or level, as opposed to holding values."""
    if isinstance(value, tuple):
        return isinstance(obj, pd.DataFrame) and bool(places_of(obj, value))
    return not pd.api.types.is_list_like(value)


def is_level(obj: Table, name: object) -> bool:
    """Whether this names an index level, and no column."""
    if name is None or not is_name(name, obj) or (obj.ndim == 2 and places_of(obj, name)):
        return False
    return name in obj.index.names


def named_column(obj: Table, name: object, option: str) -> tuple[pd.Series, int]:
    places = places_of(obj, name) if isinstance(obj, pd.DataFrame) else []
    given = option if option.endswith(repr(name)) else f"{option}={name!r}"
    if not places:
        raise ValueError(f"{given} is not a column or an index level; {choices(obj)}")
    if len(places) > 1:
        raise ValueError(f"{given} names {len(places)} columns; rename all but one")
    return obj.iloc[:, places[0]], places[0]


def choices(obj: Table) -> str:
    names = [name for name in obj.index.names if name is not None]
    names += obj.columns[:20].tolist() if isinstance(obj, pd.DataFrame) else []
    if len(names) == 1 and separator_in(names[0]):
        return f"the only one is {names[0]!r}, so check sep= in read_csv"
    return f"pick among {names}" if names else "pass the values themselves"


def level_at(index: pd.Index, place: int) -> pd.Index:
    """A level's label for each row. pandas would take the place for a name, if it is one."""
    if not isinstance(index, pd.MultiIndex):
        return index
    unnamed = index.set_names([None] * index.nlevels)
    return unnamed.get_level_values(place).rename(index.names[place])


def named_levels(labels: pd.Index, default: str) -> Keys:
    """Each level under its name; an unnamed one gets the default, numbered if there are several."""
    unnamed = default if labels.nlevels == 1 else default + "_{}"
    return [
        (unnamed.format(i) if name is None else name, level_at(labels, i))
        for i, name in enumerate(labels.names)
    ]
