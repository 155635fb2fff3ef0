"""The series that a picture shows: which they are, and their data."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trendaccessor import _checks
from trendaccessor._core.types import Floats, Indices, Keys, Mask
from trendaccessor._hosts import blocks
from trendaccessor._hosts.base import Captions, Host
from trendaccessor._results.plots import style


class Curve(NamedTuple):
    """One series' data, and where its results lie among those of its field."""

    title: str
    captions: Captions
    times: np.ndarray
    observed: Floats
    field: int
    place: tuple[np.intp, ...]
    rows: Indices
    group: int

    @property
    def line(self) -> dict[str, Any]:
        """The style of its data."""
        sparse = len(self.times) <= 500 or np.isnan(self.observed).mean() > 0.2
        marker = "." if sparse else None
        return {"color": style.DATA, "linewidth": 0.7, "marker": marker, "markersize": 3}


def curve_of(host: Host, field: int, cell: int, group: int) -> Curve:
    timeline, values = host.timeline, host.fields[field].values
    place = np.unravel_index(cell, values.shape[:-1])
    rows = np.arange(timeline.offsets[group], timeline.offsets[group + 1], dtype=np.intp)
    keys, captions = (
        host.keys(field, np.array([cell]), np.array([group])),
        host.captions(field, cell),
    )
    return Curve(
        title_of(keys) if keys else style.caption(captions.name, None),
        captions,
        style.drawable_times(timeline, rows),
        timeline.rows.sort(np.asarray(values[place], dtype=np.float64))[rows],
        field,
        place,
        rows,
        group,
    )


def title_of(keys: Keys) -> str:
    return ", ".join(_key_text(name, pd.Index(key).tolist()[0]) for name, key in keys)


def _key_text(name: Hashable, value: object) -> str:
    """A number says little without its name."""
    if isinstance(value, float):
        return f"{name} {value:g}"
    return f"{name} {value}" if isinstance(value, int) else str(value).removesuffix(" 00:00:00")


def with_data(host: Host, trends: Sequence[Floats], series: object = None) -> Indices:
    """The field, cell and group of each series that has a trend, among those that are named."""
    filled = [blocks.apply(host.timeline.rows.any_in_group, ~np.isnan(each)) for each in trends]
    if series is None:
        found = _places([blocks.columns(np.asarray(each)) for each in filled])
    else:
        found = picked(host, series)
        kept = np.zeros(len(found), bool)
        for number in np.unique(found[:, 0]):
            own, marks = found[:, 0] == number, filled[number]
            places = np.unravel_index(found[own, 1] * marks.shape[-1] + found[own, 2], marks.shape)
            kept[own] = getattr(marks, "vindex", marks)[places]  # dask computes only their blocks
        found = found[kept]
    if not len(found):
        which = "series" if series is None else f"series labelled {series!r}"
        raise ValueError(f"there is nothing to plot: no {which} has an observation")
    return found


def _places(marks: Sequence[Mask]) -> Indices:
    """From (cells, groups) marks for each field."""
    return np.concatenate([np.insert(np.argwhere(m), 0, k, axis=1) for k, m in enumerate(marks)])


def picked(host: Host, series: object, problems: bool = False) -> Indices:
    """The field, cell and group of each series that `series=` names, in its order.

    With `problems`, each problem has only its first series, and is named by its own keys.
    """
    groups, every = len(host.timeline.offsets) - 1, []
    for number, field in enumerate(host.fields):
        cells = np.arange(0, np.prod(field.values.shape[:-1]), field.width if problems else 1)
        cell, group = (a.ravel() for a in np.meshgrid(cells, range(groups), indexing="ij"))
        cell, group = cell.astype(np.intp), group.astype(np.intp)
        keys = (host.problem_keys if problems else host.table_keys)(number, cell, group)
        lone: Keys = [("name", pd.Index([host.captions(number, 0).name], tupleize_cols=False))]
        every.append((np.column_stack([0 * cell + number, cell, group]), keys or lone))
    found = []
    alone = isinstance(series, tuple | Mapping) or not pd.api.types.is_list_like(series)
    for label in series if isinstance(series, Iterable) and not alone else [series]:
        found.append(np.concatenate([places[_named(keys, label)] for places, keys in every]))
        if not len(found[-1]):
            example = {name: pd.Index(key[:1]).tolist()[0] for name, key in every[0][1]}
            raise KeyError(f"no series has the label {label!r}; the first is series={example!r}")
    if not found:
        raise ValueError("series= is empty; give a label, or leave it out")
    return np.concatenate(found)


def _named(keys: Keys, label: object) -> Mask:
    """A dict has labels by the names of their keys. Any others may be of any key."""
    none = np.zeros(len(keys[0][1]), bool)
    if isinstance(label, Mapping):
        own = dict(keys)
        marks = [_matches(own[name], v, True) if name in own else none for name, v in label.items()]
    elif isinstance(label, tuple) and 1 < len(label) <= len(keys):
        marks = [_matches(key, value, True) for (_, key), value in zip(keys, label, strict=False)]
    else:
        marks = [np.any([_matches(key, label, len(keys) == 1) for _, key in keys], axis=0)]
    return np.all([~none, *marks], axis=0)


def _matches(key: pd.Index, value: object, nearest: bool) -> Mask:
    """With `nearest`, a number within the range of a key of floats takes the nearest."""
    codes, labels = pd.factorize(pd.Index(key), use_na_sentinel=False)
    marked = np.zeros(len(labels), bool)
    if nearest and labels.dtype.kind == "f" and _checks.is_number(value) and len(labels):
        distances = np.nan_to_num(np.abs(labels.to_numpy(np.float64) - value), nan=np.inf)
        half_step = (labels.max() - labels.min()) / max(2 * len(labels) - 2, 1)
        inside = labels.min() - half_step <= value <= labels.max() + half_step
        marked[distances.argmin()] = inside or np.isclose(distances.min() + value, value)
    elif pd.api.types.is_hashable(value) and value in labels:
        marked[labels.get_loc(value)] = True
    return marked[codes]
