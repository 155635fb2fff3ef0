import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import trendaccessor  # noqa: F401  (registers .trend)

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"

# `TEST_SEED=3 pytest -m statistical` draws other random data, to show that no seed was picked.
if offset := int(os.environ.get("TEST_SEED", "0")):
    _default_rng = np.random.default_rng

    def _other_rng(seed=None):
        own = [offset, *np.ravel(seed).tolist()] if isinstance(seed, int | list) else seed
        return _default_rng(own)

    np.random.default_rng = _other_rng


@pytest.fixture
def data():
    """The folder of third-party reference data, which may not be redistributed."""
    if not DATA.is_dir():
        pytest.skip("the reference data are not beside this checkout")
    return DATA


@pytest.fixture
def shipped():
    """Reads one of the repository's own tables, by its name."""

    def read(name):
        paths = (ROOT / folder / f"{name}.csv" for folder in ("docs/examples/data", "tests/data"))
        return pd.read_csv(next(path for path in paths if path.exists()), index_col=0)

    return read


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
