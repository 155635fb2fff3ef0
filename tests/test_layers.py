"""Imports run down the layers of docs/architecture.md, inside functions as well."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import trendaccessor

ROOT = Path(trendaccessor.__file__).parent
LAYERS = [
    "__init__",
    "_stream",
    "_accessor",
    "_results",
    "_hosts",
    "_models",
    "_batch",
    "_core",
    "_notices",
    "_checks",
    "_kernels",
]


def imported(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def upward_imports(source, path):
    """A name that is in no layer, such as `trendaccessor.Fit`, comes from the top."""
    above = set(LAYERS[: LAYERS.index(path.with_suffix("").parts[0])])
    for name in imported(source, ".".join((ROOT.name, *path.parent.parts))):
        root, layer, *_ = [*name.split("."), None]
        if root == ROOT.name and (layer in above or layer not in LAYERS):
            yield name


def test_no_import_runs_upwards():
    found = {
        str(path): list(upward_imports(path.read_text("utf-8"), path.relative_to(ROOT)))
        for path in ROOT.rglob("*.py")
    }
    assert found and {path: names for path, names in found.items() if names} == {}


def test_every_way_to_import_upwards_is_seen():
    source = """
import trendaccessor
from trendaccessor import Fit, _batch
def late():
    from .._hosts import base
"""
    found = list(upward_imports(source, Path("_models/l1.py")))
    assert found == ["trendaccessor", "trendaccessor.Fit", "trendaccessor._hosts.base"]


def test_kernels_use_only_earlier_files_and_the_folders_that_they_may():
    root = Path(__file__).parents[1] / "_kernels"
    files = re.findall(r'include "(.+)"', (root / "module.pyx").read_text("utf-8"))
    assert set(files) == {path.relative_to(root).as_posix() for path in root.rglob("*.pxi")}
    code = [
        re.sub(r'(?s)""".*?"""|#[^\n]*', "", (root / name).read_text("utf-8")) for name in files
    ]
    definition = r"(?m)^cdef (?:(?:class|struct|enum) (?=\w)|[^\n(=:]*?(?=\w+\())(\w+)"
    home = {name: k for k, text in enumerate(code) for name in re.findall(definition, text)}
    folders, crossings = [name.split("/")[0] for name in files], set()
    for k, text in enumerate(code):
        text = re.sub(r"(?m)^    cdef .* \w+\((?=\s*self)", "", text)  # methods
        for name in home.keys() & re.findall(r"(?<![.\w])(?:[a-z_]\w*(?=\()|[A-Z]\w+)", text):
            assert home[name] <= k, f"{files[k]} uses {name} of {files[home[name]]}"
            if folders[home[name]] not in ("core", "algebra", folders[k]):
                crossings.add((folders[k], folders[home[name]]))
    assert crossings == {("plq", "tv"), ("tuning", "l1")}
