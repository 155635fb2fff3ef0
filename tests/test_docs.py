"""The examples of the manual, of the docstrings and of docs/examples/."""

import doctest
import importlib
import pkgutil
import re
import runpy
from pathlib import Path

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trendaccessor

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
NAMES = {"np": np, "pd": pd, "xr": xr, "trendaccessor": trendaccessor}

# What each script must print.
SCRIPTS = {
    "choosing": ["robust(): RMS error 0.1", 'l1(lam="cv")', "Saved choosing_lam.png"],
    "common_breaks": ["6 series, 203 rows, lam 12, 15 knots, converged", "1982Q4"],
    "gdp_breaks": ["12 knots, converged", "1982Q4    2.2 ->   3.8"],
    "panel": ["11 series, 220 rows", "11 knots, converged", "General Motors  1949"],
    "sea_temperature": ["4 grids of 18 x 432 cells, lam 2, converged"],
    "warming_map": ["0.44 K a decade", "break in 1986", "2055 of 7776 cells are land"],
}


def pages():
    for path in sorted(DOCS.rglob("*.md")):
        # A closing fence would be read as expected output.
        text = re.sub(r"(?m)^```.*$", "", path.read_text(encoding="utf-8"))
        yield doctest.DocTestParser().get_doctest(text, NAMES, path.name, str(path), 0)


def docstrings():
    found = pkgutil.walk_packages(trendaccessor.__path__, "trendaccessor.")
    for module in (trendaccessor, *(importlib.import_module(each.name) for each in found)):
        yield from doctest.DocTestFinder().find(module, globs=NAMES)


EXAMPLES = {test.name: test for test in (*pages(), *docstrings()) if test.examples}


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_print_what_they_show(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    runner, report = doctest.DocTestRunner(False, False, doctest.NORMALIZE_WHITESPACE), []
    if runner.run(EXAMPLES[name], out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)


def test_every_method_is_in_the_reference_and_has_an_example():
    methods = {name for name in dir(pd.Series.trend) if name[0] != "_"} - {"fit"}
    reference = (DOCS / "reference.md").read_text(encoding="utf-8")
    assert set(re.findall(r"Accessor\.(\w+)", reference)) == methods
    assert methods | {"Fit", "Path", "Stream"} <= {name.split(".")[-1] for name in EXAMPLES}


@pytest.mark.parametrize("name", sorted(path.stem for path in DOCS.glob("examples/*.py")))
def test_scripts_report_and_draw(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(DOCS / "examples" / f"{name}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    for text in SCRIPTS[name]:
        assert text in printed
    saved = re.findall(r"Saved (\S+\.png)", printed)
    assert saved and sorted(saved) == sorted(path.name for path in tmp_path.iterdir())
    for file in saved:
        pixels = matplotlib.image.imread(file)[..., :3]
        coloured = np.ptp(pixels, axis=-1) > 0.2
        assert min(coloured.shape) >= 300 and coloured.mean() > 0.002
