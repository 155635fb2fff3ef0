"""Imports run down the layers of docs/architecture.md, inside functions as well."""

import ast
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
    "_refit",
    "_selection",
    "_models",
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
from trendaccessor import Fit, _core
def late():
    from .._hosts import base
"""
    found = list(upward_imports(source, Path("_models/l1.py")))
    assert found == ["trendaccessor", "trendaccessor.Fit", "trendaccessor._hosts.base"]
