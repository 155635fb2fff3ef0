"""What a newcomer meets first: the import, the public names, and the errors of a slip."""

import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from subprocesses import python

import trendaccessor

ROOT = Path(__file__).resolve().parents[1]
SERIES = pd.Series([0.0, 1, 3, 2])


def test_an_unbuilt_clone_says_how_to_build_it(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(Path(trendaccessor.__file__).parent, tmp_path / "trendaccessor", ignore=built)
    script = "import sys; sys.path.insert(0, ''); import trendaccessor"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"not built" in done.stderr and b"pip install -e ." in done.stderr


def test_pandas_serves_without_xarray():
    script = """
import sys
sys.modules["xarray"] = None
import pandas as pd, trendaccessor
try:
    pd.Series([0.0, 3, 0]).trend.fit.l1(10).to_dataset()
except ImportError as error:
    print(error)
"""
    assert "pip install xarray" in python(script)


def test_the_citation_has_the_version():
    assert f"\nversion: {trendaccessor.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_a_path_is_public():
    path = SERIES.trend.path([1, 2])
    assert isinstance(path, trendaccessor.Path) and repr(path) == "<Path l1, 1 series, 2 lams>"


@pytest.mark.parametrize(
    ("method", "given", "advice"),
    [
        ("hp", "lamb", "did you mean 'lam'"),
        ("l1", "lambda_", "did you mean 'lam'"),
        ("l1", "Weight", "did you mean 'weights'"),
        ("l1", "groupby", "did you mean 'by'"),
        ("decompose", "harmonic", "did you mean 'harmonics'"),
        ("spatial", "stencils", "did you mean 'stencil'"),
        ("lam_max", "oder", "did you mean 'order'"),
        ("l1", "period", "period= is an option of .*decompose"),
        ("hp", "seasonal", "period= is an option of .*decompose"),
        ("spline", "zzz", "its options are axis, budget, by"),
    ],
)
def test_a_mistyped_option_suggests_the_right_one(method, given, advice):
    with pytest.raises(TypeError, match=rf"{method}\(\) got .*'{given}'; {advice}"):
        getattr(SERIES.trend, method)(**{given: 1})


def test_a_mistyped_value_suggests_the_right_one():
    with pytest.raises(ValueError, match=r"not 'Hubert'; did you mean 'huber'\?$"):
        SERIES.trend.l1(1, loss="Hubert")
    with pytest.raises(ValueError, match=r"not 'zzz'$"):
        SERIES.trend.l1(1, loss="zzz")


@pytest.mark.parametrize(
    ("kind", "steps"), [("DataFrame", r"\.to_pandas"), ("LazyFrame", r"\.collect\(\)\.to_pandas")]
)
def test_a_polars_frame_is_told_to_convert(kind, steps):
    frame = type(kind, (), {"__module__": "polars.frame"})()
    with pytest.raises(TypeError, match=f"polars {kind}; convert it with {steps}"):
        trendaccessor.trend(frame)


@pytest.mark.parametrize(
    "checker",
    [
        ["mypy", "--config-file=", "--strict", "--follow-imports=silent"],
        ["pyright", "--pythonpath", sys.executable],
    ],
    ids=lambda checker: checker[0],
)
def test_type_checkers_know_the_results_and_the_options(checker):
    pytest.importorskip(checker[0])
    command = [sys.executable, "-m", *checker, "tests/typed_usage.py"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
