"""A fit in a notebook."""

import dask
import pandas as pd
import pytest
import xarray as xr
from signals import walk

Y = walk(60)


def test_the_summary_and_the_first_knots_are_shown():
    fit = pd.Series(Y).trend.fit.l1(0.1)
    html = fit._repr_html_()
    assert f"{fit.n_knots} knots, converged" in html
    assert f"The first 8 of {fit.n_knots} knots" in html and html.count("<tr>") == 8


@pytest.mark.parametrize("method", ["l1", "joint"])
def test_labels_stay_text(method):
    label = "<script>$x$</script>"
    frame = pd.DataFrame({label: Y}, [f"{label}{i}" for i in range(60)]).rename_axis(columns=label)
    html = getattr(frame.trend.fit, method)(5)._repr_html_()
    assert "<script" not in html and "&lt;script&gt;$x$" in html
    assert "mathjax_ignore" in html


@pytest.mark.parametrize("method", ["hp", "spatial"])
def test_a_fit_without_knots_shows_its_summary(method):
    html = getattr(pd.DataFrame(Y.reshape(10, 6)).trend.fit, method)(5)._repr_html_()
    assert f"Fit {method}" in html and "<table" not in html


def test_a_lazy_fit_is_not_computed():
    fit = xr.DataArray(Y.reshape(2, 30), dims=("x", "time")).chunk(x=1).trend.fit.l1()
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        assert "lazy" in fit._repr_html_()


def test_the_components_are_named():
    html = pd.Series(Y).trend.decompose(1, period=[3, 5], spikes=1)._repr_html_()
    assert "Components: observed, trend, seasonal (3, 5), spikes, residual" in html
