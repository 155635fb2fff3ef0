"""The progress bar. It leaves no thread and no lock of multiprocessing behind."""

import sys
import threading
import warnings
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

_QUIET_SECONDS = 2.0


class ProgressBar:
    """If `wanted` is None, it appears once the work is long, and only where someone can see it."""

    def __init__(self, total: int, wanted: bool | None) -> None:
        self.total, self.wanted = total, wanted
        self.bar: tqdm | None = self._open() if wanted else None

    def _open(self) -> "tqdm":
        return _bar_class()(total=self.total, unit="series", leave=bool(self.wanted))

    def show(self, done: int, seconds: float) -> None:
        if self.bar is None and self.wanted is None and seconds > _QUIET_SECONDS and _watched():
            self.bar = self._open()
        if self.bar is not None:
            self.bar.update(done - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


@cache
def _bar_class() -> type["tqdm"]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets the text bar
        from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # tqdm's monitor is a thread that never ends

    Bar.set_lock(threading.RLock())  # tqdm's own would fix multiprocessing's start method
    return Bar


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
