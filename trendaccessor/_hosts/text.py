"""Numbers that a CSV reader left as text, and the text that marks a missing one."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trendaccessor._core.types import Floats

# What pandas infers for objects that are numbers already.
NUMERIC_OBJECTS = ("integer", "integer-na", "floating", "mixed-integer-float", "decimal")
_MARK = re.compile(r"[.*\-\u2013\u2014?:]*|n\.?a\.?|#?n/a|<na>|nan|nat|null|none", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_SPACES = " \u00a0\u202f'\u2019"
_SIGN = r"[$\u20ac\u00a3\u00a5%]"
_NEARLY_NUMBER = re.compile(
    rf"\(?[-+\u2212]?{_SIGN}? ?[-+\u2212]?(\d{{1,3}}([.,{_SPACES}]\d{{3}})+|\d+|(?=[.,]\d))"
    rf"([.,]\d+)?([eE][-+]?\d+)?\s?{_SIGN}?\)?-?"
)
_FLAGGED = re.compile(r"(?!#|Err:).*\d.*")  # such as 153 p or <5, but no spreadsheet's error


def is_mark(text: str) -> bool:
    """Whether stripped text is one of the usual marks for a missing value."""
    return _MARK.fullmatch(text) is not None


def separator_in(label: object) -> str | None:
    """The field separator in text that read_csv should have split."""
    return next((s for s in ";\t|" if s in label), None) if isinstance(label, str) else None


def spread_sample(values: pd.Series | pd.Index) -> list[str]:
    """A few entries from all over a Series or Index, as stripped text, without missing ones."""
    array = values.array
    for size in (16, 1024, len(array)):
        picked = np.asarray(array[:: max(len(array) // max(size, 1), 1)], dtype=object)
        texts = (str(value).strip() for value in picked[~pd.isna(picked)])
        sample = [text for text in texts if not is_mark(text)]
        if len(sample) >= 8 or size >= len(array):
            break
    return sample[:: max(len(sample) // 16, 1)]


def _resembles_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text) or _NEARLY_NUMBER.fullmatch(text))


def read_numbers(column: pd.Series, what: str) -> tuple[Floats, list[str]] | None:
    """A text column's numbers and the missing marks among them, or None for a column of labels."""
    if not any(map(_resembles_number, spread_sample(column))):
        return None
    codes, distinct = pd.factorize(column.astype(object).map(str, na_action="ignore"))
    texts = np.array([text.strip() for text in distinct], dtype=object)
    plain = np.array([_NUMBER.fullmatch(text) is not None for text in texts], dtype=bool)
    marks, odd = ~plain, ~plain
    marks[~plain] = [is_mark(text) for text in texts[~plain]]
    odd &= ~marks
    if odd.any():
        counts = np.bincount(codes[codes >= 0], minlength=len(texts))
        nearly = np.array([_resembles_number(text) for text in texts[odd]], dtype=bool)
        if 2 * (counts[plain].sum() + counts[odd][nearly].sum()) <= counts[~marks].sum():
            return None
        raise ValueError(
            f"{what} is mostly numbers, but {texts[odd][0]!r} is not one; {_remedy(texts[odd])}"
        )
    numbers = np.full(len(texts) + 1, np.nan)
    numbers[:-1][plain] = texts[plain].astype(np.float64)
    return numbers[codes], sorted(set(texts[marks]))


def _remedy(texts: NDArray[np.object_]) -> str:
    first = texts[0]
    if not _NEARLY_NUMBER.fullmatch(first):
        if _FLAGGED.fullmatch(first):
            return (
                "if it is a number with a flag or a unit, strip that with converters= in read_csv; "
                "if the column holds labels, give it the dtype 'category'"
            )
        return (
            f"if it marks a missing value, pass na_values=[{first!r}] to read_csv; if the column "
            "holds labels, give it the dtype 'category'"
        )
    if re.search(rf"{_SIGN}|[(\u2212]|-$", first):
        return "strip the extra signs with converters= in read_csv"
    if grouped := re.search(rf"\d([{_SPACES}])\d", first):
        return f"pass thousands={grouped[1]!r} to read_csv (and decimal=',' for a decimal comma)"
    if any(re.search(r"\.\d{3}[.,]", text) for text in texts):
        return "pass decimal=',' and thousands='.' to read_csv"
    if any(re.search(r",\d{3}[.,]", text) for text in texts):
        return "pass thousands=',' to read_csv"
    if all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text) for text in texts):
        return "pass thousands=',' to read_csv, or decimal=',' if that is a decimal comma"
    return "pass decimal=',' to read_csv"
