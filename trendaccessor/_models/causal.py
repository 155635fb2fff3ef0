"""The options `one_sided=` and `window=`."""

from typing import Any

from trendaccessor import _checks

WHOLE_PAST = 2**62


def check_window(one_sided: Any, window: Any) -> int:
    """The rows that each one-sided fit sees, or 0 for one two-sided fit."""
    if not _checks.flag("one_sided", one_sided):
        if window is not None:
            raise ValueError("window= needs one_sided=True")
        return 0
    return WHOLE_PAST if window is None else _checks.whole("window", window)


def refuse_look_ahead(window: int, what: str, remedy: str) -> None:
    if window:
        raise ValueError(
            f"{what} would be estimated from all the values, so one_sided=True would look ahead; "
            f"{remedy}"
        )
