"""The positions of new times on a fitted axis, for `predict`."""

import numpy as np
import pandas as pd

from trendaccessor._core.types import Floats, Indices
from trendaccessor._hosts.time.alike import decode_like, within_months
from trendaccessor._hosts.time.calendars import Ticks
from trendaccessor._hosts.time.ruler import Rule, Ruler
from trendaccessor._hosts.time.stamps import Stamps, as_index

_THURSDAY = 3  # the weekday of 1970-01-01


def as_labels(times: object) -> pd.Index:
    if hasattr(times, "to_index") and getattr(times, "ndim", 0) == 1:
        return times.to_index()
    if getattr(times, "ndim", 1) == 0:
        times = np.asarray(times)[()]
    if getattr(times, "ndim", 1) > 1:
        raise ValueError("times must be one time or a flat list of them")
    return as_index(times if pd.api.types.is_list_like(times) else [times])


def locate(ruler: Ruler, labels: pd.Index) -> tuple[pd.Index, Floats]:
    """The times as results report them, and their (groups, times) positions."""
    groups = len(ruler.steps)
    if ruler.stamps.kind == "row":
        return labels, np.tile(_rows(ruler, labels), (groups, 1)) / ruler.steps[:, None]
    if ruler.stamps.written is not None and labels.dtype.kind in "iuf":
        return labels, np.tile(_rows(ruler, labels), (groups, 1))  # steps from the first time
    out = np.zeros((groups, len(labels)))
    if not len(labels):
        return labels, out
    new = decode_like(ruler, labels)
    if new.missing is not None:
        raise ValueError("times holds a missing value; drop it")
    counters = {
        Rule.ROWS: _along_freq,
        Rule.TICKS: _ticks,
        Rule.DAYS: _days,
        Rule.WEEKDAYS: _weekdays,
        Rule.MONTHS: _months,
    }
    stepped = ~np.isnan(ruler.steps) & (np.diff(ruler.offsets) > 0)
    for rule in np.unique(ruler.rules[stepped]):
        chosen = np.flatnonzero(stepped & (ruler.rules == rule))
        out[chosen] = counters[rule](ruler, chosen, new) / ruler.steps[chosen, None]
    return new.labels, out


def _rows(ruler: Ruler, labels: pd.Index) -> Floats:
    """In row order: one series' own labels, extended if evenly spaced; else row numbers."""
    own, alone = ruler.stamps.labels, len(ruler.steps) == 1
    if labels.dtype.kind in "iuf" or not len(labels):
        numbers = labels.to_numpy(np.float64, na_value=np.nan)
        if not np.isfinite(numbers).all():
            raise ValueError("times holds a missing or infinite value; drop it")
        if not alone or own.dtype.kind not in "iu" or len(own) < 2:
            return numbers
        steps = np.diff(own.to_numpy(np.float64, na_value=np.nan))
        if steps[0] != 0 and (steps == steps[0]).all():
            return (numbers - own[0]) / steps[0]
    if alone and own.is_unique and (rows := own.get_indexer(labels)).min() >= 0:
        return rows.astype(np.float64)
    raise ValueError(
        "the fit is in row order, so it cannot place these times; fit with time= (or "
        "reset_index(drop=True), and give row numbers)"
    )


def _since(origins: Ticks, per_day: int, ticks: Ticks, new: Stamps) -> Floats:
    """Ticks from each origin to each new time, which may have another resolution."""
    (day, rest), (new_day, new_rest) = np.divmod(origins, per_day), np.divmod(ticks, new.per_day)
    within = new_rest * (per_day / new.per_day) - rest[..., None]
    return (new_day - day[..., None]) * float(per_day) + within


def _ticks(ruler: Ruler, groups: Indices, new: Stamps) -> Floats:
    origins = ruler.ticks[ruler.offsets[groups]]
    if new.kind == "number":
        return (new.ticks - origins[:, None]).astype(np.float64)
    return _since(origins, ruler.stamps.per_day, new.ticks, new)


def _days(ruler: Ruler, groups: Indices, new: Stamps) -> Floats:
    per_day = ruler.stamps.per_day
    return _since(ruler.wall[ruler.offsets[groups]], per_day, new.wall_ticks(), new) / per_day


def _weekdays(ruler: Ruler, groups: Indices, new: Stamps) -> Floats:
    """Friday to Monday is one step, spread evenly over its three days."""
    first = ((ruler.wall[ruler.offsets[groups]] // ruler.stamps.per_day + _THURSDAY) % 7)[:, None]
    weeks, day = np.divmod(_days(ruler, groups, new) + first, 7)
    return 5 * weeks + np.interp(day, [0, 4, 7], [0, 4, 5]) - first


def _months(ruler: Ruler, groups: Indices, new: Stamps) -> Floats:
    """Interpolate between one stamp a month: the observed one, else the group's usual place."""
    stamps, offsets, calendar = ruler.stamps, ruler.offsets, ruler.stamps.calendar
    days, rest = np.divmod(ruler.wall, stamps.per_day)
    months = calendar.month_of(days)
    from_start, from_end = days - calendar.first_day(months), calendar.first_day(months + 1) - days
    last = offsets[groups + 1, None] - 1
    group_of = np.repeat(np.arange(len(offsets) - 1, dtype=np.int64), np.diff(offsets))
    places = pd.DataFrame({"start": from_start, "end": from_end}).groupby(group_of)
    spread = (places.max() - places.min()).loc[groups]
    leaning = (spread["start"] - spread["end"]).to_numpy()[:, None]
    by_end = (leaning > 0) | ((leaning == 0) & (from_end[last] < from_start[last]))
    keys = (group_of << 32) + months

    def stamp(month: Ticks) -> Floats:
        start, end = calendar.first_day(month), calendar.first_day(month + 1)
        usual = np.where(by_end, end - from_end[last], start + from_start[last])
        wanted = (groups[:, None].astype(np.int64) << 32) + month
        row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        seen = keys[row] == wanted
        day = np.where(seen, days[row], within_months(stamps, usual, start, end))
        return day + np.where(seen, rest[row], rest[last]) / stamps.per_day

    new_day, new_rest = np.divmod(new.wall_ticks(), new.per_day)
    when = new_day + new_rest / new.per_day
    month = np.tile(calendar.month_of(new_day), (len(groups), 1))
    month -= when < stamp(month)
    before, after = stamp(month), stamp(month + 1)
    return month - months[offsets[groups], None] + (when - before) / (after - before)


def _along_freq(ruler: Ruler, groups: Indices, new: Stamps) -> Floats:
    """Continue an irregular `freq`, such as business hours, to cover the new times."""
    own, freq = ruler.stamps.labels, ruler.stamps.freq
    assert freq is not None  # dates have this rule only with one
    freq = -freq if freq.n < 0 else freq
    dates = new.labels.to_timestamp() if isinstance(new.labels, pd.PeriodIndex) else new.labels
    start, end = own.min(), own.max()
    earlier = pd.date_range(start, min(dates.min(), start) - 2 * freq, freq=-freq)[:0:-1]
    later = pd.date_range(end, max(dates.max(), end) + 2 * freq, freq=freq)[1:]
    grid = earlier.append([own.sort_values(), later])
    second = pd.Timedelta(1, "s")
    steps = np.arange(len(grid), dtype=np.intp) - len(earlier)
    return np.interp((dates - start) / second, (grid - start) / second, steps)[None]
