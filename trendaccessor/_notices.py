"""The one warning that a call may give."""

import inspect
import os
import warnings
from collections.abc import Sequence

_PACKAGE = os.path.dirname(__file__) + os.sep


class ConvergenceWarning(UserWarning):
    """A solve missed its tolerance, and the trend is the best point that it reached."""

    __module__ = "trendaccessor"


def warn_once(notes: Sequence[str], failure: str | None = None) -> None:
    """Join the remarks on a call's input, and its failure to converge, into one warning."""
    messages = [failure, *notes] if failure else notes
    if not messages:
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    category = ConvergenceWarning if failure else UserWarning
    warnings.warn(" ".join(messages), category, stacklevel=level)
