"""Times given after the data, read in the data's own frequency, type, zone and spelling."""

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from trendaccessor._core.types import Mask
from trendaccessor._hosts.time.calendars import MICROSECONDS, CFCalendar, Ticks
from trendaccessor._hosts.time.rare import like_fitted
from trendaccessor._hosts.time.ruler import Rule, Ruler
from trendaccessor._hosts.time.stamps import Stamps, decode, mask_or_none
from trendaccessor._hosts.time.text import months_named
from trendaccessor._hosts.time.years import fiscal_years

_WEEK_SPAN = re.compile(r"/\d{4}-\d\d-\d\d$")  # as a weekly period is printed


def decode_like(ruler: Ruler, labels: pd.Index) -> Stamps:
    own = ruler.stamps
    if labels.inferred_type == "categorical":
        labels = pd.Index(labels.tolist(), name=labels.name)
    if own.years and own.text is not None and (years := fiscal_years(labels, 1)) is not None:
        labels = years
    if labels.inferred_type == "string" and not labels.hasnans:
        labels = _from_text(ruler, labels)
    if own.kind == "number" and labels.dtype.kind in "iuf":
        return _numbers(own, labels)
    if isinstance(own.calendar, CFCalendar):
        dates = [own.calendar.adopt(label) for label in labels]
        # The class is xarray's CFTimeIndex, or the plain Index of a column.
        labels = type(own.labels)(dates, name=labels.name)
    new = decode(labels, "times", chosen=True)
    if new.kind != own.kind or type(new.calendar) is not type(own.calendar):
        raise TypeError(
            f"times must be {own.kind}s like the fitted ones (such as {own.labels[:1].tolist()}), "
            f"not {labels[0]!r}"
        )
    return new if new.missing is not None else _in_zone(own, new)


def rows_at(ruler: Ruler, key: Hashable) -> Mask:
    """The caller's rows that a key names: as written, as `predict` reads it, or as pandas does."""
    own = ruler.stamps
    for given in (own.written, own.text):
        if given is not None and (rows := _rows_of(given, key)).any():
            return rows
    span = months_named(key.strip()) if isinstance(key, str) and own.kind == "date" else None
    within = None
    if span is not None:
        (first,), (length,) = _in_own_year(own, [span])
        start, end = own.calendar.first_day(np.array([first, first + length], np.int64))
        days = own.wall_ticks() // own.per_day
        within = (days >= start) & (days < end)
        if own.labels[within].nunique() > 1:
            return within
    if own.kind != "row":
        with suppress(TypeError, ValueError):
            if (rows := _rows_of(own.labels, decode_like(ruler, pd.Index([key])).labels[0])).any():
                return rows
    return _rows_of(own.labels, key) if within is None else within


def _rows_of(labels: pd.Index, key: Hashable) -> Mask:
    rows = np.zeros(len(labels), dtype=bool)
    with suppress(KeyError, TypeError, ValueError):
        rows[labels.get_loc(key)] = True
    return rows


def _numbers(own: Stamps, labels: pd.Index) -> Stamps:
    """These are numbers even if they look like YYYYMM."""
    floats = labels.to_numpy(np.float64, na_value=np.nan)
    ticks = labels.to_numpy() if labels.dtype == np.int64 else floats
    missing = mask_or_none(~np.isfinite(floats))
    if own.grid is not None and missing is None:
        # A fraction that the data have too is rounded as theirs is.
        written = own.labels.to_numpy(np.float64, na_value=np.nan)
        rounded = np.isin(np.round(floats % 1, 9), np.round(written % 1, 9))
        ticks = np.where(rounded, own.grid.nearest(floats), floats)
    return Stamps("number", labels, ticks, missing)


def _from_text(ruler: Ruler, labels: pd.Index) -> pd.Index:
    own = ruler.stamps
    if own.kind == "duration":
        return pd.to_timedelta(labels)
    if own.kind == "number":
        with suppress(ValueError):
            return pd.to_numeric(labels.astype(object))
        return labels
    texts = like_fitted(labels, own.labels)
    spans = [months_named(text) for text in texts]
    if isinstance(own.labels, pd.PeriodIndex):
        texts = texts.str.replace(_WEEK_SPAN, "", regex=True)
    dates = np.empty(len(texts), dtype=object)
    coarse = np.array([span is not None for span in spans], dtype=bool)
    dates[coarse] = _in_months(ruler, [span for span in spans if span is not None])
    if not coarse.all():
        fine = texts[~coarse]
        if isinstance(own.calendar, CFCalendar) and own.calendar.reads(fine):
            dates[~coarse] = [own.calendar.adopt(text) for text in fine]
        elif (read := _spelled_like(own, fine)) is None:
            return labels
        elif not coarse.any() and not isinstance(own.labels, pd.PeriodIndex):
            return read
        else:
            dates[~coarse] = read.astype(object)
    if isinstance(own.labels, pd.PeriodIndex):
        return pd.PeriodIndex(dates, freq=own.labels.freq, name=labels.name)
    zone = getattr(own.labels, "tz", None)
    if zone is not None and own.wall is None:
        dates[:] = [date if date.tz else date.tz_localize(zone) for date in dates]
    return pd.Index(dates, dtype=object, name=labels.name)


def _spelled_like(own: Stamps, texts: pd.Index) -> pd.Index | None:
    """The dates. The data's own text settles what these leave open, such as which is the day."""
    try:
        new = decode(texts, "times", chosen=True)
    except ValueError:
        if own.text is None:
            raise
        both = own.text.dropna().unique().astype(object).append(texts)
        return decode(both, "times", chosen=True).labels[-len(texts) :].rename(texts.name)
    if new.notes:
        raise ValueError(f"times holds a week that does not exist: {texts.tolist()[:5]}")
    if new.kind != "date":
        return None
    if new.wall is not None:  # each keeps its own offset
        return pd.Index([decode(texts[[k]], "times").labels[0] for k in range(len(texts))], object)
    return new.labels.to_timestamp() if isinstance(new.labels, pd.PeriodIndex) else new.labels


def _in_own_year(own: Stamps, spans: list[tuple[int, int]]) -> tuple[Ticks, Ticks]:
    """The first months and the lengths. A fiscal year, and so its quarters, is named by its end."""
    firsts, lengths = np.array(spans, np.int64).T
    by_ends = isinstance(own.freq, pd.offsets.QuarterEnd | pd.offsets.BQuarterEnd)
    ends = getattr(own.freq, "startingMonth", 12) if by_ends else 12
    return firsts - (lengths == 3) * (12 - ends), lengths


def _in_months(ruler: Ruler, spans: list[tuple[int, int]]) -> list[object]:
    """For each month, quarter or year: the one stamp that the data have in it, else its start."""
    if not spans:
        return []
    own, calendar = ruler.stamps, ruler.stamps.calendar
    firsts, lengths = _in_own_year(own, spans)
    days, rests = calendar.first_day(firsts), np.zeros(len(firsts), np.int64)
    stepped = ~np.isnan(ruler.steps)
    monthly = stepped.any() and (ruler.rules[stepped] == Rule.MONTHS).all()
    if monthly and not isinstance(own.labels, pd.PeriodIndex):
        found, usual, rest = _usual_stamps(ruler, firsts, lengths)
        days, rests = np.where(found, usual, days), np.where(found, rest, rests)
    return calendar.dates(days, np.rint(rests * (MICROSECONDS / own.per_day)).astype(np.int64))


def _usual_stamps(ruler: Ruler, firsts: Ticks, lengths: Ticks) -> tuple[Mask, Ticks, Ticks]:
    """Whether just one step of monthly data falls in each span, with its day and time of day."""
    own, calendar = ruler.stamps, ruler.stamps.calendar
    days, rests = np.divmod(np.unique(ruler.wall), own.per_day)
    months = calendar.month_of(days)
    step = max(int(np.gcd.reduce(np.diff(months))), 1)
    month = firsts + (months[0] - firsts) % step
    start, end = calendar.first_day(month), calendar.first_day(month + 1)
    near = np.minimum(np.searchsorted(months, month), len(months) - 1)
    places, left = days - calendar.first_day(months), calendar.first_day(months + 1) - days
    usual = end - left[near] if np.ptp(left) < np.ptp(places) else start + places[near]
    usual = within_months(own, usual, start, end)
    day = np.where(months[near] == month, days[near], usual)
    return (month < firsts + lengths) & (month + step >= firsts + lengths), day, rests[near]


def within_months(own: Stamps, days: Ticks, starts: Ticks, ends: Ticks) -> Ticks:
    """The days kept within their months, or the days that a business `freq` has in those."""
    days, freq = np.clip(days, starts, ends - 1), own.freq
    if freq is None or type(freq) is pd.DateOffset or freq.rule_code[0] not in "BC":
        return days
    rolled = pd.DatetimeIndex(starts.ravel().view("datetime64[D]")).map(freq.rollforward)
    business = rolled.to_numpy().astype("datetime64[D]").view(np.int64).reshape(starts.shape)
    return np.where(business < ends, business, days)


def _in_zone(own: Stamps, new: Stamps) -> Stamps:
    zone, new_zone = getattr(own.labels, "tz", None), getattr(new.labels, "tz", None)
    if zone is None and new_zone is None:
        return new
    if zone is None:
        if own.text is None or not _had_offsets(own.text):
            raise TypeError("the fitted times have no zone; drop the zone with tz_localize(None)")
        return decode(_naive(new), "times")
    if own.wall is not None:
        return _at_offsets(own, new)
    dates = new.labels.tz_convert(zone) if new_zone else _naive(new).tz_localize(zone)
    return decode(dates, "times")


def _had_offsets(text: pd.Index) -> bool:
    return bool(text.astype(str).str.contains(r":\d\d(?:\.\d+)? ?[+-]\d\d").any())


def _naive(stamps: Stamps) -> pd.DatetimeIndex:
    labels = stamps.labels
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    return pd.DatetimeIndex(
        stamps.wall_ticks().view(f"datetime64[{labels.unit}]"), name=labels.name
    )


def _at_offsets(own: Stamps, new: Stamps) -> Stamps:
    """With offsets but no zone, a time has that of the nearest stamp, or else keeps its own."""
    unit, known = own.labels.unit, slice(None) if own.missing is None else ~own.missing
    ticks, first = np.unique(own.ticks[known], return_index=True)
    offsets = own.wall_ticks()[known][first] - ticks
    wall = _naive(new).as_unit(unit).asi8
    aware = getattr(new.labels, "tz", None) is not None
    given = new.labels.as_unit(unit).asi8 if aware else wall
    offset = offsets[np.searchsorted(ticks[:-1] + np.diff(ticks) // 2, given)]
    if aware:
        keeps = ((given < ticks[0]) | (given > ticks[-1])) & np.isin(wall - given, offsets)
        offset = np.where(keeps, wall - given, offset)
    utc = given if aware else wall - offset
    dates = pd.DatetimeIndex(utc.view(f"datetime64[{unit}]"), name=new.labels.name)
    return replace(decode(dates.tz_localize("UTC"), "times"), wall=utc + offset)
