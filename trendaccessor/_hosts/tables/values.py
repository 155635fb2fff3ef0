"""Which columns hold values, and those values as one array."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype
from pandas.api.types import infer_dtype, is_any_real_numeric_dtype, is_object_dtype

from trendaccessor._core.types import Floats, is_single
from trendaccessor._hosts.masks import without_marked
from trendaccessor._hosts.text import NUMERIC_OBJECTS, read_numbers, separator_in, spread_sample
from trendaccessor._notices import first_few

_SAVED_INDEX = re.compile(r"Unnamed: 0(\.\d+)*")


@dataclass(slots=True)
class Layout:
    chosen: list[int]  # the places of the value columns in the table
    single: list[bool]  # which of them come back as float32
    units: dict[int, ExtensionDtype]  # the pint dtypes among them, by their number


def has_units(dtype: np.dtype | ExtensionDtype) -> bool:
    """Whether this is a dtype of pint-pandas, which is never imported here."""
    return not isinstance(dtype, np.dtype) and hasattr(dtype, "units")


def with_units(numbers: np.ndarray, dtype: ExtensionDtype, difference: bool) -> ExtensionArray:
    """A `difference` has its own unit on a scale with an offset, such as degrees Celsius."""
    make, units = dtype.construct_array_type(), dtype.units
    if difference:
        one = make(np.ones(1), dtype=units)[0]
        units = (one - one).units
    return make(numbers, dtype=units)


def numbers_of(column: pd.Series, what: str, texts: dict[str, list[str]]) -> Floats | None:
    """A column as floats, or None if it holds labels. Columns read from text enter `texts`."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "fiu":
        return np.asarray(column.values, np.float64)
    if has_units(dtype):
        return numbers_of(pd.Series(column.array.quantity.magnitude), what, texts)
    if dtype.kind in "fiu" or is_any_real_numeric_dtype(dtype):
        return column.to_numpy(np.float64, na_value=np.nan)
    if dtype.kind == "c":
        raise TypeError(f"{what} is complex; fit its real and imaginary parts one at a time")
    if not (is_object_dtype(dtype) or isinstance(dtype, pd.StringDtype) or dtype.kind == "U"):
        return None
    if is_object_dtype(dtype) and infer_dtype(column, skipna=True) in NUMERIC_OBJECTS:
        return column.to_numpy(np.float64, na_value=np.nan, copy=True)
    read = read_numbers(column, what)
    if read is None:
        return None
    texts[what] = read[1]
    return read[0]


def text_note(texts: dict[str, list[str]]) -> str:
    listed = first_few(list(texts))
    marks = sorted({mark for each in texts.values() for mark in each})
    if not marks:
        return f"Text in {listed} was read as numbers; pd.to_numeric converts it for good."
    return (
        f"Text in {listed} was read as numbers, with {', '.join(map(repr, marks))} as missing; "
        f"na_values={marks} in read_csv does the same."
    )


def read_series(series: pd.Series, texts: dict[str, list[str]]) -> tuple[Floats, Layout]:
    what = "the series" if (name := series.name) is None else f"series {name!r}"
    values = numbers_of(series, what, texts)
    if values is None and not spread_sample(series):
        values = np.full(len(series), np.nan)
    if values is None:
        raise TypeError(
            f"{what} holds {series.dtype} values such as {spread_sample(series)[0]!r}, not "
            "numbers; pick a numeric column, or convert it with astype(float)"
        )
    dtype, values = series.dtype, without_marked(values, series)
    return values[None], Layout([0], [is_single(dtype)], {0: dtype} if has_units(dtype) else {})


def _check_separator(frame: pd.DataFrame) -> None:
    """Refuse a file split at its decimal commas: the one column then holds only the decimals."""
    if frame.shape[1] != 1 or not len(frame) or not isinstance(header := frame.columns[0], str):
        return
    for separator in ";\t|":
        if separator in header and any(separator in str(x) for x in np.ravel(frame.index[0])):
            raise ValueError(
                f"the only column is {header!r} and the index holds the rest of each line; pass "
                f"sep={separator!r} and decimal=',' to read_csv"
            )


def unsplit_lines(frame: pd.DataFrame) -> list[str]:
    """A note if `index_col=0` took whole lines of a file for the index, and left no column."""
    if frame.shape[1]:
        return []
    labels = [*frame.index.names, *frame.index.get_level_values(0)[:1]]
    return [
        f"The frame has no columns, and its index holds whole lines such as {label!r}; pass "
        f"sep={separator!r} to read_csv."
        for label in labels
        if (separator := separator_in(label))
    ][:1]


def saved_indexes(frame: pd.DataFrame, labels: set[int]) -> tuple[set[int], list[str]]:
    """The places of row numbers that `to_csv` wrote, and a note on any other index that it did."""
    places, notes = set[int](), list[str]()
    if frame.columns.dtype.kind not in "OU" or "Unnamed: 0" not in frame.columns:
        return places, notes
    for place, name in enumerate(frame.columns.tolist()):
        if not (isinstance(name, str) and _SAVED_INDEX.fullmatch(name)) or place in labels:
            continue
        column = frame.iloc[:, place]
        if column.dtype.kind not in "iuf":
            continue
        others = set(range(frame.shape[1])).difference(labels, places, [place])
        alone = not any(_may_be_numbers(frame.iloc[:, i]) for i in others)
        counts = column.dtype.kind != "f" and column.is_unique and not alone
        if counts:
            places.add(place)
        if not counts or column.min() >= 1000:  # which may be years
            notes.append(
                f"Column {name!r} looks like an index that to_csv saved, and was "
                f"{'passed through' if counts else 'fitted as data'}; pass index_col=0 to "
                f"read_csv, or time={name!r} if it is the time."
            )
    return places, notes[:1]


def _may_be_numbers(column: pd.Series) -> bool:
    try:
        return numbers_of(column, "", {}) is not None
    except (TypeError, ValueError):  # which `read_frame` raises with the column's name
        return True


def read_frame(
    frame: pd.DataFrame, labels: Collection[int], texts: dict[str, list[str]], blanks: bool = False
) -> tuple[Floats, Layout]:
    """The (columns, rows) values of every numeric column whose place is not in `labels`.

    With `blanks`, a column of text that has only missing values counts as numeric.
    """
    _check_separator(frame)
    dtypes = frame.dtypes.tolist()
    places = [i for i in range(len(dtypes)) if i not in labels]
    plain = {dtype: isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in set(dtypes)}
    others = {
        i: numbers_of(frame.iloc[:, i], f"column {frame.columns[i]!r}", texts)
        for i in places
        if not plain[dtypes[i]]
    }
    for i, numbers in others.items() if blanks else ():
        if numbers is None and not spread_sample(frame.iloc[:, i]):
            others[i] = np.full(len(frame), np.nan)
    chosen = [i for i in places if i not in others or others[i] is not None]
    if not chosen and frame.size:
        raise TypeError(
            f"the frame has no numeric column to fit among {frame.columns[:8].tolist()}; if it "
            "came from read_csv, check sep=, decimal=, skiprows= and index_col="
        )
    bulk = [i for i in chosen if i not in others]
    values = (frame if len(bulk) == len(dtypes) else frame.iloc[:, bulk]).to_numpy(np.float64).T
    if len(bulk) < len(chosen):
        rest = iter(values)
        values = np.array([others[i] if i in others else next(rest) for i in chosen])
    units = {k: dtypes[i] for k, i in enumerate(chosen) if i in others and has_units(dtypes[i])}
    return without_marked(values, frame), Layout(
        chosen, [is_single(dtypes[i]) for i in chosen], units
    )
