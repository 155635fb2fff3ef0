"""Which column labels are times, in a table that has a column for each."""

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trendaccessor._hosts.tables.names import named_levels
from trendaccessor._hosts.time.rare import rare_dates
from trendaccessor._hosts.time.stamps import is_date_like
from trendaccessor._hosts.time.text import MONTH_NUMBERS, integer_dates, is_date

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")
_MANGLED = re.compile(r"(\d{4})\.\d")  # as read_csv renames a repeated header
_DIGITS = re.compile(r"\d+")
_VARYING = re.compile(rf"\d+|\b(?:{'|'.join(MONTH_NUMBERS)})\b", re.IGNORECASE)
YEAR = re.compile(r"(?<!\d)(1[89]|2[01])\d\d(?!\d)")


@dataclass(frozen=True, slots=True)
class Header:
    places: list[int]  # of the columns that are times
    times: pd.Index | None = None  # theirs, if they are numbers; else the labels are read as usual


def find_header(columns: pd.Index, numeric: list[bool]) -> Header | None:
    """The columns labelled by dates or numbers, by months, or alike but for a number."""
    every = list(range(len(columns)))
    if isinstance(columns, pd.MultiIndex):
        return None
    if columns.dtype.kind in "iuf":
        counted = isinstance(columns, pd.RangeIndex) and columns.start == 0
        return Header(every, None if counted else columns)
    labels = columns.tolist()
    texts = [str(label).strip() for label in labels]
    dates = [i for i in every if _is_date(labels[i], texts[i])]
    numbers = [i for i in every if _NUMBER.fullmatch(texts[i])]
    if len(dates) >= max(len(numbers), 1):
        return Header(dates)
    if len(numbers) > 1:
        if sum(texts[i].isdigit() for i in numbers) > len(numbers) / 2:
            whole = {texts[i] for i in numbers}
            numbers = [
                i for i in numbers if not ((m := _MANGLED.fullmatch(texts[i])) and m[1] in whole)
            ]
        return Header(
            numbers, pd.Index(pd.to_numeric([texts[i] for i in numbers]), name=columns.name)
        )
    months = [i for i in every if texts[i].lower().rstrip(".") in MONTH_NUMBERS]
    if len(months) > 2:
        return Header(months)
    return _alike(texts, numeric, columns.name)


def _alike(texts: list[str], numeric: list[bool], name: Hashable) -> Header | None:
    """Labels such as t1 and t2, or Jan-20 and Feb-20, if they head half of the numeric columns."""
    shapes = [
        _VARYING.sub("\0", text) if not text.startswith("Unnamed: ") else "" for text in texts
    ]
    counts = Counter(shape for shape in shapes if "\0" in shape)
    common = max(counts, key=counts.__getitem__, default=None)
    alike = [i for i, shape in enumerate(shapes) if shape == common]
    if len(alike) < 2 or 2 * sum(numeric[i] for i in alike) < sum(numeric):
        return None
    years = _years([texts[i] for i in alike], name)
    rivals = any(numeric[i] and s != common and counts[s] > 1 for i, s in enumerate(shapes))
    return None if rivals and years is None else Header(alike, years)


def _is_date(label: Hashable, text: str) -> bool:
    if isinstance(label, str):
        return is_date(text)
    return isinstance(label, pd.Period) or hasattr(label, "day") or hasattr(label, "days")


def _years(texts: list[str], name: Hashable) -> pd.Index | None:
    """The years in labels such as Y1990 or 1990 [YR1990], if that is all that they hold."""
    found = [set(_DIGITS.findall(text)) for text in texts]
    if all(len(each) == 1 and YEAR.fullmatch(min(each)) for each in found):
        return pd.Index([int(min(each)) for each in found], name=name)
    return None


def is_header(cells: list[object]) -> bool:
    """Whether a row holds dates, or years that follow each other as data seldom do."""
    last = [str(cell) for cell in cells[-3:]]
    if not any(YEAR.match(text) or is_date(text) for text in last):
        return False
    labels = pd.Index(cells, dtype=object, tupleize_cols=False).dropna()
    header = find_header(labels, [True] * len(labels))
    if header is None or not are_calendar(labels):
        return False
    return header.times is None or bool(np.median(np.abs(np.diff(header.times))) == 1)


def are_calendar(columns: pd.Index) -> bool:
    """Whether most of these labels, and at least three, are plainly years, months or dates."""
    if isinstance(columns, pd.MultiIndex):
        return any(are_calendar(level.unique()) for _, level in named_levels(columns, ""))
    if len(columns) < 3 or (isinstance(columns, pd.RangeIndex) and columns.start == 0):
        return False
    # Most frames are ruled out by the labels at the middle, where a majority would reach.
    middle = [str(columns[len(columns) // 2 + step]) for step in (-1, 0, 1)]
    if not any(_DIGITS.search(text) or text.strip().lower() in MONTH_NUMBERS for text in middle):
        return False
    columns = columns[:: len(columns) // 64 + 1]
    header = find_header(columns, [True] * len(columns))
    if header is None or len(header.places) < max(3, len(columns) / 2):
        return False
    if header.times is None:
        labels = columns.take(header.places)
        if str(labels[0]).strip().lower() in MONTH_NUMBERS or is_date_like(labels):
            return True
        return rare_dates(labels, ordinals=False) is not None
    times = header.times.to_numpy(np.float64, na_value=np.nan)
    ordered = header.times.is_monotonic_increasing or header.times.is_monotonic_decreasing
    years = times.min() >= 1750 and times.max() <= 2150
    return bool(ordered and (years or integer_dates(times) is not None))
