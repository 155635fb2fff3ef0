from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

import trendaccessor  # noqa: F401  (registers .trend)

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture
def data():
    """The folder of third-party reference data, which may not be redistributed."""
    if not DATA.is_dir():
        pytest.skip("the reference data are not beside this checkout")
    return DATA


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
