"""Sphinx settings. Build with `python -m sphinx -W docs build/docs`."""

import sys
from types import ModuleType

import pandas as pd
from sphinx_gallery.sorting import ExplicitOrder

import trendaccessor

project = html_title = "trendaccessor"
version = release = trendaccessor.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["examples"]  # The gallery is built from them.
templates_path = ["templates"]
default_role = "py:obj"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# The reference names the methods as users type them, such as `obj.trend.l1`.
sys.modules["obj"] = ModuleType("obj")
sys.modules["obj"].trend = pd.Series.trend
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

FIRST_EXAMPLES = "gdp_breaks", "nile", "seasons", "case_counts", "output_gap", "warming_map"
suppress_warnings = ["config.cache"]  # The order below is an object, which Sphinx cannot cache.
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "within_subsection_order": ExplicitOrder([f"{name}.py" for name in FIRST_EXAMPLES] + ["*"]),
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "notebook_extensions": set(),
    "run_stale_examples": True,  # Their results change with the package.
    "show_signature": False,
    "write_computation_times": False,
}

html_theme = "furo"
html_show_copyright = False
