"""Time two calls side by side, and print a row with their errors and our memory."""

import contextlib
import ctypes
import math
import os
import sys
import time
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
_COLUMNS = ("case", "ours", "error", "memory", "peer", "its time", "its error", "ratio", "target")


def heading(title, columns=_COLUMNS):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.0f} µs"


def megabytes(size):
    return "" if size is None else "<1 MB" if size < 1e6 else f"{size / 1e6:.0f} MB"


@contextlib.contextmanager
def silenced():
    """Discard what a peer writes to C's stdout."""
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "w") as sink:
        os.dup2(sink.fileno(), 1)
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(saved, 1)
            os.close(saved)


def resident(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(next(line for line in lines if line.startswith(field)).split()[1])


def peak_memory(call):
    """The most that a call adds to the resident set, in bytes; None off Linux."""
    if sys.platform != "linux":
        return None
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = resident("VmRSS")
    call()
    return resident("VmHWM") - before


def best_times(*calls, seconds=1.5):
    """Each call's best time and its result. The calls take turns, so a slow spell hits all."""
    best, results = [math.inf] * len(calls), [None] * len(calls)
    with silenced():
        for turn in range(3):
            for number, call in enumerate(calls):
                if turn > 0 and best[number] > 20:
                    continue
                stop = time.perf_counter() + seconds / 3
                while True:
                    start = time.perf_counter()
                    results[number] = call()
                    end = time.perf_counter()
                    best[number] = min(best[number], end - start)
                    if end > stop:
                        break
    return best, results


def distance_from(truth, y):
    """An error: the largest difference from the truth, over the standard deviation of the data."""
    return lambda x: float(np.nanmax(np.abs(np.asarray(x) - truth)) / np.nanstd(y))


def compare(case, ours, peers, error=None, target=None):
    """Print a row for each of `peers`, a dict of calls. The target is a ratio to the first.

    `error` maps a call's result to a number.
    """
    times, results = best_times(ours, *peers.values())
    errors = [f"{error(result):.0e}" if error else "" for result in results]
    own = [case, duration(times[0]), errors[0], megabytes(peak_memory(ours))]
    for number, name in enumerate(peers, 1):
        ratio = times[number] / times[0]
        verdict = ""
        if target and number == 1:
            verdict = f"{target:.3g}" + ("" if ratio >= target else " (missed)")
        shown = f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2f}"
        row(*own, name, duration(times[number]), errors[number], shown, verdict)
        own = [""] * len(own)
