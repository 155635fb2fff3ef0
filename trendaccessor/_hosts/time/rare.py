"""Rarer spellings of dates. They could be other labels, so they count only if all are dates."""

import datetime
import re

import pandas as pd

from trendaccessor._hosts.text import spread_sample
from trendaccessor._hosts.time.text import full_year, is_date, parse_dates

_YEAR = r"(?P<year>(?:1[5-9]|2[0-4])\d\d)"
_QUARTER = r"(?P<part>[1-4])"
_QUARTERS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}[-_. :/]?[QK]{_QUARTER}",
        rf"{_YEAR}[-_. :/]{_QUARTER}Q",
        rf"[QK]{_QUARTER}[-_. :/]?{_YEAR}",
        rf"{_QUARTER}Q[-_. :/]?{_YEAR}",
        rf"{_QUARTER}Q[- ']?(?P<year>\d\d)",
        rf"Q{_QUARTER} ?'(?P<year>\d\d)",
    )
]
_DOTTED = re.compile(r"(\d{4})\. ?(\d\d?)\. ?(\d\d?)\.?( .+)?")
_WEEK_DATE = re.compile(rf"{_YEAR}-W(\d\d)-([1-7])")
_ORDINAL = re.compile(rf"{_YEAR}-(\d{{3}})")
_COLON = re.compile(rf"{_YEAR}:(\d\d?)")
_QUOTES = "'\"\u2018\u2019"  # spreadsheets mark text with one


def rare_dates(labels: pd.Series | pd.Index, ordinals: bool = True) -> pd.Index | None:
    """The dates, if every one of these labels is a date or a missing mark."""
    if labels.dtype.kind not in "OU" or isinstance(labels, pd.MultiIndex):
        return None
    try:
        sample = spread_sample(labels)
        if not sample or not all(is_date(_respelled(text, False)) for text in sample):
            return None
        codes, distinct = pd.factorize(labels)
        texts = [str(text).strip() for text in distinct.tolist()]
        if _are_serials(texts, ordinals):
            return None
        quarterly = _colon_means_quarters(texts)
        usual = pd.Index([*(_respelled(text, quarterly) for text in texts), ""], dtype=object)
        return parse_dates(usual[codes].rename(labels.name), "")
    except (TypeError, ValueError):
        return None


def like_fitted(labels: pd.Index, fitted: pd.Index) -> pd.Index:
    """New times in the usual spelling. They are too few to tell 1965:2 from 1965Q2 themselves."""
    quarterly = isinstance(fitted, pd.PeriodIndex) and fitted.freqstr[0] == "Q"
    texts = [_respelled(text.strip(), quarterly) for text in labels]
    return pd.Index(texts, dtype=object, name=labels.name)


def _respelled(text: str, quarterly: bool) -> str:
    """The usual spelling of a date. Other text stays as it is."""
    text = text.strip(_QUOTES)
    if match := _COLON.fullmatch(text):
        return f"{match[1]}{'Q' if quarterly else '-'}{int(match[2])}"
    if match := _DOTTED.fullmatch(text):
        return match.expand(r"\1-\2-\3\4")
    if match := _WEEK_DATE.fullmatch(text):
        return str(datetime.date.fromisocalendar(*map(int, match.groups())))
    if match := _ORDINAL.fullmatch(text):
        date = datetime.date(int(match[1]), 1, 1) + datetime.timedelta(int(match[2]) - 1)
        return str(date) if date.year == int(match[1]) else text
    for spelling in _QUARTERS:
        if match := spelling.fullmatch(text):
            return f"{full_year(match['year'], text, '')}Q{match['part']}"
    return text


def _parts(pattern: re.Pattern[str], texts: list[str]) -> list[tuple[str, ...]]:
    return [match.groups() for text in texts if (match := pattern.fullmatch(text.strip(_QUOTES)))]


def _are_serials(texts: list[str], ordinals: bool) -> bool:
    """Whether labels such as 2021-005 may number things afresh each year, as invoices do."""
    years: dict[str, set[int]] = {}
    for year, day in _parts(_ORDINAL, texts):
        years.setdefault(year, set()).add(int(day))
    if not ordinals:
        return bool(years)
    ended = [years[year] for year in sorted(years)[:-1]]
    return bool(ended) and all(len(days) == max(days) < 365 for days in ended)


def _colon_means_quarters(texts: list[str]) -> bool:
    """Whether 1965:4 is a quarter or a month. A ValueError if the labels do not tell."""
    pairs = _parts(_COLON, texts)
    last = max((int(part) for _, part in pairs), default=12)
    if last > 4:
        return False
    padded, years = any(len(part) == 2 for _, part in pairs), len({year for year, _ in pairs})
    if padded and years == 1:
        return False
    if not padded and years > 1 and last == 4:
        return True
    raise ValueError("the number after the colon could be a month or a quarter")
