"""The one warning that a call may give."""

import inspect
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

_PACKAGE = os.path.dirname(__file__) + os.sep


class ConvergenceWarning(UserWarning):
    """A solve missed its tolerance, and the trend is the best point that it reached."""

    __module__ = "trendaccessor"


@dataclass(frozen=True, slots=True)
class Notice:
    """What there is to say about a call's results."""

    failure: str | None = None  # to converge
    remark: str | None = None


def no_notice(results: object) -> Notice:
    return Notice()


def warn_once(notes: Sequence[str], notice: Notice) -> None:
    """Join the notes on a call's input, and the notice on its results, into one warning."""
    messages = [text for text in (notice.failure, *notes, notice.remark) if text]
    if not messages:
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    category = ConvergenceWarning if notice.failure else UserWarning
    warnings.warn(" ".join(messages), category, stacklevel=level)


def first_few(texts: Sequence[str], most: int = 5) -> str:
    """Such as "a, b and 3 more"."""
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")
