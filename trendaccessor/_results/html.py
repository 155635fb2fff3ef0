"""A fit as HTML for notebooks. Every label is escaped."""

from html import escape

import pandas as pd

_ROWS = 8


def render(summary: str, components: list[str], table: pd.DataFrame | None) -> str:
    parts = [f"<p><code>{escape(summary)}</code></p>"]
    parts.append(f"<p>Components: {escape(', '.join(components))}</p>")
    if table is not None and len(table):
        shown = f"The first {_ROWS} of {len(table)} knots" if len(table) > _ROWS else "Knots"
        body = table.head(_ROWS).to_html(index=False, escape=True, float_format="{:.6g}".format)
        parts += [f"<p>{shown}:</p>", body]
    # The classes keep a notebook from reading a label between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
