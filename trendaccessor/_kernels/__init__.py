"""The compiled kernels: one extension module for each folder of the top-level _kernels/."""

from importlib.util import find_spec
from pathlib import Path

_HERE = Path(__file__).resolve().parent

if not all(find_spec(f"{__name__}.{stub.stem}") for stub in _HERE.glob("*.pyi")):
    raise ImportError(
        f"the compiled kernels of trendaccessor are not built for this Python in "
        f"{_HERE.parents[1]}. If that is a clone, run `python -m pip install -e .` there to build "
        "them in place. If you installed it without -e, start Python in another directory, where "
        "the clone does not hide the installed package."
    )
