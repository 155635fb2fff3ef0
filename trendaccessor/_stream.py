"""One-sided filtering of values as they arrive."""

from collections import deque
from collections.abc import Hashable
from typing import Literal, cast, get_args

import numpy as np
import pandas as pd

from trendaccessor import _checks
from trendaccessor._accessor.function import trend
from trendaccessor._core.types import Span
from trendaccessor._hosts.time import durations
from trendaccessor._hosts.time.stamps import Stamps, decode
from trendaccessor._hosts.time.timeline import Timeline
from trendaccessor._hosts.time.windows import window_starts

_Method = Literal["hp", "whittaker", "l1", "tv", "robust"]
_NOT_FOR_STREAMS = (
    "one_sided",
    "time",
    "by",
    "axis",
    "dim",
    "weights",
    "penalty_weights",
    "exposure",
)
_STAMPS = 256  # the fewest recent times to keep, so that their calendar and step can be told


class Stream:
    """Filter live data: each update returns what ``one_sided=True`` gives for that row.

    Parameters
    ----------
    method : {"hp", "whittaker", "l1", "tv", "robust"}
        The filter.
    window : int or duration, optional
        The rows that each fit sees, or their span of time, such as "30D". By default all so far, so
        that updates slow down over time.
    **options
        The method's own, such as `lam` and `min_periods`. Give `unit` if the times are
        irregular: otherwise the typical step is that of the recent rows.

    Examples
    --------
    >>> stream = trendaccessor.Stream("l1", window=3, lam=100)
    >>> [round(stream.update(value), 2) for value in (1, 2, 6, 4)]
    [1.0, 2.0, 5.5, 5.0]
    """

    __module__ = "trendaccessor"

    def __init__(self, method: _Method, window: Span | None = None, **options: object) -> None:
        self._method = _checks.choice("method", method, get_args(_Method))
        for name in _NOT_FOR_STREAMS:
            if name in options:
                raise TypeError(
                    f"a Stream takes no {name}=; give each value and its time to update"
                )
        unit = options.get("unit")
        times = [0.0] if _checks.is_number(unit) else pd.DatetimeIndex(["2000"])
        getattr(trend([1.0]), method)(one_sided=True, window=window, time=times, **options)
        self._least = cast(int, options.pop("min_periods", None) or 1)
        self._options, counted = options, window is None or _checks.is_number(window)
        self._duration = None if counted else durations.parse(window, "window")
        rows = int(window) if _checks.is_number(window) else None
        self._values: deque[float] = deque(maxlen=rows)
        self._times: deque[Hashable] = deque(maxlen=rows and max(rows, _STAMPS))

    def update(self, value: float | None, time: Hashable = None) -> float:
        """Add a row.

        Parameters
        ----------
        value : float
            The observation. NaN or None is a missing one.
        time : date or number, optional
            Its time, not before the last. Give one for every row, or for none.

        Returns
        -------
        float
            The trend at this row; NaN if the value is missing.

        Examples
        --------
        >>> trendaccessor.Stream("hp", lam=1600).update(3.0, "2024-01-31")
        3.0
        """
        if value is None or value is pd.NA:
            value = np.nan
        if not _checks.is_number(value):
            raise TypeError(f"value must be a number, not {value!r}")
        if self._values and (time is None) != (not self._times):
            raise ValueError("give time= with every update or with none")
        if time is None and self._duration is not None:
            raise ValueError("the window is a duration, so give time= with every update")
        values = np.array([*self._values, value], np.float64)[-(self._values.maxlen or 0) :]
        times = None
        if time is not None:
            times = pd.Index([*self._times, time])
            stamps = _checked(times)
            if self._duration is not None:
                timeline = Timeline(stamps, self._options.get("unit"))
                values = values[window_starts(timeline, self._duration)[-1] - len(times) :]
            kept = len(values)
            values = np.pad(values, (len(times) - len(values), 0), constant_values=np.nan)
        fitted = getattr(trend(values), self._method)(time=times, **self._options)
        # A refused update leaves the stream as it was.
        self._values.append(float(value))
        if time is not None:
            self._times.append(time)
            _keep_last(self._values, kept)
            _keep_last(self._times, max(kept, _STAMPS))
        too_few = np.count_nonzero(~np.isnan(values)) < self._least
        return np.nan if np.isnan(value) or too_few else float(fitted[-1])


def _keep_last(items: deque[float] | deque[Hashable], count: int) -> None:
    while len(items) > count:
        items.popleft()


def _checked(times: pd.Index) -> Stamps:
    stamps = decode(times, "time", chosen=True)
    if stamps.kind == "row" or stamps.missing is not None:
        raise ValueError(
            f"time must be a date or a number like the earlier ones, not {times[-1]!r}"
        )
    if len(times) > 1 and stamps.ticks[-1] < stamps.ticks[-2]:
        raise ValueError(f"time {times[-1]} is before the last, {times[-2]}; send rows in order")
    return stamps
