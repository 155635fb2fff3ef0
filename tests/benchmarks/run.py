"""Print the benchmark tables: all of them, or those named as arguments."""

import importlib
import os
import platform
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

SUITES = ["l1", "batches", "smoothers", "composite", "fields", "choice", "growth", "robusttrend"]
SUITES += ["options", "breaks"]
SUITES += ["calibration", "constants"]  # of the defaults; these measure error, not time

if __name__ == "__main__":
    if sys.platform == "linux" and os.environ.get("MALLOC_ARENA_MAX") != "1":
        # With one arena, what threads have freed is returned too, and cannot hide a call's memory.
        os.execve(sys.executable, sys.orig_argv, os.environ | {"MALLOC_ARENA_MAX": "1"})
    sys.path.append(str(Path(__file__).resolve().parents[1]))
    warnings.filterwarnings("ignore", "pkg_resources is deprecated")
    if unknown := set(sys.argv[1:]) - set(SUITES):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; pick among {SUITES}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pandas", "xarray"))
    print(f"Python {platform.python_version()}, {libraries}")
    for name in sys.argv[1:] or SUITES:
        importlib.import_module(name).main()
