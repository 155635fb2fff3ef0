"""Run a script in a fresh interpreter that imports the package under test."""

import subprocess
import sys
from pathlib import Path

import trendaccessor


def python(script, timeout=120):
    """What the script printed."""
    root = Path(trendaccessor.__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=root, capture_output=True, text=True, timeout=timeout
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
