"""Sphinx settings. Build with `python -m sphinx -W docs build/docs`."""

from docutils import nodes
from sphinx import addnodes

project = "trendaccessor"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
default_role = "literal"
myst_heading_anchors = 3

autodoc_member_order = "groupwise"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_title = project
html_show_copyright = False
html_theme_options = {"page_width": "1100px"}


def name_as_typed(app, doctree):
    """Show the accessor's methods as `obj.trend.l1`, and hide private modules."""
    for prefix in doctree.findall(addnodes.desc_addname):
        if prefix.astext() == "Accessor.":
            prefix[:] = [nodes.Text("obj.trend.")]
        elif "._" in prefix.astext():
            prefix.clear()


def setup(app):
    app.connect("doctree-read", name_as_typed)
