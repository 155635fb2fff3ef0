from collections.abc import Callable
from enum import IntEnum

from trendaccessor._core.types import Floats, Indices

class Rule(IntEnum):
    ROWS = ...
    TICKS = ...
    DAYS = ...
    WEEKDAYS = ...
    MONTHS = ...

class Dates:
    def __init__(
        self,
        wall: object,
        scratch: object,
        per_day: int,
        has_weekdays: bool,
        wanted: Rule | None,
        find_months: Callable[[], object],
    ) -> None: ...

def measure_groups(
    stamps: object,
    offsets: Indices,
    dates: Dates | None,
    eps: float,
    unit: Floats,
    rules: Indices,
    steps: Floats,
    positions: Floats,
) -> tuple[bool, bool]: ...
