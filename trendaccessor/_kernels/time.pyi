from collections.abc import Callable

from trendaccessor._batch import Floats, Indices

class Dates:
    def __init__(
        self,
        wall: object,
        scratch: object,
        per_day: int,
        has_weekdays: bool,
        wanted: int,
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
