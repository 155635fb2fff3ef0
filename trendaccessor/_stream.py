"""One-sided filtering of values as they arrive."""

from collections import deque
from collections.abc import Hashable

import numpy as np
import pandas as pd

from trendaccessor import _checks
from trendaccessor._accessor import trend
from trendaccessor._hosts.time.stamps import decode

_METHODS = ("hp", "whittaker", "l1", "tv", "robust")
_NOT_FOR_STREAMS = ("one_sided", "time", "by", "axis", "dim", "weights", "penalty_weights")
_STAMPS = 256  # that are kept at least, to tell the calendar and the typical step


class Stream:
    """Filter live data: each update returns what ``one_sided=True`` gives for that row.

    Parameters
    ----------
    method : {"hp", "whittaker", "l1", "tv", "robust"}
        The filter.
    window : int, optional
        The rows that each fit sees. By default all so far, so that updates slow down over time.
    **options
        The method's own, such as `lam`. Give `unit` if the times are irregular: otherwise the
        typical step is that of the recent rows.

    Examples
    --------
    >>> stream = trendaccessor.Stream("l1", window=3, lam=100)
    >>> [round(stream.update(value), 2) for value in (1, 2, 6, 4)]
    [1.0, 2.0, 5.5, 5.0]
    """

    __module__ = "trendaccessor"

    def __init__(self, method: str, window: int | None = None, **options: object) -> None:
        self._method = _checks.choice("method", method, _METHODS)
        for name in _NOT_FOR_STREAMS:
            if name in options:
                raise TypeError(
                    f"a Stream takes no {name}=; give each value and its time to update"
                )
        unit = options.get("unit")
        times = [0.0] if _checks.is_number(unit) else pd.DatetimeIndex(["2000"])
        getattr(trend([0.0]), method)(one_sided=True, window=window, time=times, **options)
        self._options = options
        self._values: deque[float] = deque(maxlen=window and int(window))
        self._times: deque[Hashable] = deque(maxlen=window and max(int(window), _STAMPS))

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
        values = np.array([*self._values, value], np.float64)[-(self._values.maxlen or 0) :]
        times = None
        if time is not None:
            times = pd.Index([*self._times, time])
            _check_last(times)
            values = np.pad(values, (len(times) - len(values), 0), constant_values=np.nan)
        fitted = getattr(trend(values), self._method)(time=times, **self._options)
        # A refused update leaves the stream as it was.
        self._values.append(float(value))
        if time is not None:
            self._times.append(time)
        return np.nan if np.isnan(value) else float(fitted[-1])


def _check_last(times: pd.Index) -> None:
    stamps = decode(times, "time", chosen=True)
    if stamps.kind == "row" or stamps.missing is not None:
        raise ValueError(
            f"time must be a date or a number like the earlier ones, not {times[-1]!r}"
        )
    if len(times) > 1 and stamps.ticks[-1] < stamps.ticks[-2]:
        raise ValueError(f"time {times[-1]} is before the last, {times[-2]}; send rows in order")
