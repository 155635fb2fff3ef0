"""Print the benchmark tables: all of them, or those named as arguments."""

import importlib
import platform
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

SUITES = ["l1", "batches", "smoothers", "composite", "fields", "choice", "growth", "robusttrend"]

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).resolve().parents[1]))
    warnings.filterwarnings("ignore", "pkg_resources is deprecated")
    if unknown := set(sys.argv[1:]) - set(SUITES):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; pick among {SUITES}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pandas", "xarray"))
    print(f"Python {platform.python_version()}, {libraries}")
    for name in sys.argv[1:] or SUITES:
        importlib.import_module(name).main()
