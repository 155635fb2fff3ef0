"""The examples of the README, of the manual, of the docstrings and of docs/examples/."""

import doctest
import importlib
import pkgutil
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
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
    "case_counts": ["53293 deaths were recorded, and 53293 are fitted", "September"],
    "choosing": ["robust(): RMS error 0.1", 'l1(lam="cv")'],
    "common_breaks": ["6 series, 203 rows, lam 12, 15 knots, converged", "1982Q4"],
    "gdp_breaks": ["7 knots, converged", "1982Q4 1988Q2      4.0", "0 tested breaks"],
    "ndvi": ["2012-11-09"],
    "nile": ["'level'", "1899"],
    "output_gap": ["lowest in 1982", "Michigan       -12.9"],
    "real_time": ["7.39 from the stream, 7.39 in one call"],
    "sea_temperature": ["4 grids of 18 x 432 cells, lam 2, converged"],
    "seasons": ["1960    0.8", "1990    1.5"],
    "warming_map": ["0.44 K a decade", "of 5721 cells"],
}


def pages():
    for path in [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]:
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
    assert set(re.findall(r"~trend\.(\w+)", reference)) == methods
    assert methods | {"Fit", "Path", "Stream"} <= {name.split(".")[-1] for name in EXAMPLES}


@pytest.mark.parametrize("name", sorted(path.stem for path in DOCS.glob("examples/*.py")))
def test_scripts_report_and_draw(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: None)
    runpy.run_path(str(DOCS / "examples" / f"{name}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    for text in SCRIPTS[name]:
        assert text in printed
    assert plt.get_fignums()
    for figure in map(plt.figure, plt.get_fignums()):
        figure.canvas.draw()
        pixels = np.asarray(figure.canvas.buffer_rgba())[..., :3] / 255
        coloured = np.ptp(pixels, axis=-1) > 0.2
        assert min(coloured.shape) >= 300 and coloured.mean() > 0.002


def test_the_readme_links_to_files_that_exist():
    links = re.findall(r"\]\((docs/[^)#]*)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert links and [link for link in links if not (ROOT / link).exists()] == []
