"""`Fit.summary`, and the results of `breaks`, on each kind of host."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from signals import noise

from trendaccessor import trend

T = np.arange(60)
MONTHS = pd.date_range("2000", periods=60, freq="MS", name="time")
WIDE = pd.DataFrame({"kink": np.abs(T - 20.0), "line": 2.0 * T, "none": np.nan}, MONTHS)
NOISY = WIDE + 0.1 * noise((60, 3))
FITS = {
    "breaks": {},
    "linear": {},
    "l1": {"lam": 1},
    "tv": {"lam": 1},
    "hp": {},
    "joint": {"lam": 1},
}


def test_the_figures_of_an_l1_trend():
    fit = WIDE.trend.fit.l1(1e-6)
    found = fit.summary(per="1Y")
    assert list(found) == ["slope", "last_slope", "n_knots", "break_time", "break_change"]
    assert_allclose(found["slope"], [12 * 19 / 59, 24, np.nan], atol=1e-5)
    assert_allclose(found["last_slope"], [12, 24, np.nan], atol=1e-5)
    assert_allclose(found["break_change"], [24, np.nan, np.nan], atol=1e-5)
    assert found["break_time"].tolist() == [MONTHS[20], pd.NaT, pd.NaT]
    assert found["n_knots"].tolist() == fit.n_knots.tolist()


def test_the_largest_knot_is_the_one_in_the_table():
    for fit in (NOISY["kink"].trend.fit.l1(0.1, order=k) for k in (1, 2, 3)):
        largest = fit.knots.loc[fit.knots["change"].abs().idxmax()]
        found = fit.summary()
        assert found["break_time"] == largest["time"]
        assert found["break_change"] == pytest.approx(largest["change"])


@pytest.mark.parametrize("method", FITS)
def test_a_lazy_cube_gives_a_lazy_dataset_of_the_same_figures(method, tmp_path):
    expected = getattr(NOISY.trend.fit, method)(**FITS[method]).summary(per="decade")
    cube = xr.DataArray(NOISY, dims=("time", "site")).chunk(site=2)
    found = getattr(cube.trend.fit, method)(**FITS[method]).summary(per="decade")
    assert all(found[name].chunks for name in found) and set(found.dims) == {"site"}
    for name in expected:
        np.testing.assert_array_equal(found[name], expected[name].to_numpy())
    found.compute().to_netcdf(tmp_path / "summary.nc")


@pytest.mark.parametrize("method", ["breaks", "linear", "l1"])
def test_one_series_a_panel_and_a_dataset(method):
    def summary(obj, **options):
        return getattr(trend(obj).fit, method)(**FITS[method], **options).summary()

    expected = summary(NOISY)
    one = summary(NOISY["kink"])
    assert isinstance(one, pd.Series) and one["slope"] == expected.loc["kink", "slope"]
    long = NOISY.reset_index().melt("time", var_name="id").sample(frac=1, random_state=0)
    panel = summary(long, by="id").droplevel(-1)
    pd.testing.assert_frame_equal(panel, expected, check_names=False, check_index_type=False)
    both = summary(NOISY.to_xarray())
    assert both["kink_slope"].item() == one["slope"]
    assert both["none_break_time"].isnull()


def test_the_tables_of_a_lazy_cube():
    cube = xr.DataArray(NOISY, dims=("time", "site")).chunk(site=1)
    fit, expected = cube.trend.breaks(), NOISY.trend.breaks()
    for name in ("knots", "segments"):
        pd.testing.assert_frame_equal(*(getattr(f, name).iloc[:, 1:] for f in (fit, expected)))
    assert fit.kind.to_numpy().tolist() == ["slope", "slope", None]
    assert_allclose(fit.interval(), expected.interval())
    assert_allclose(fit.predict(["2010-01"]), expected.predict(["2010-01"]))


def test_the_plot_shows_the_band_and_the_dates():
    (legend,) = NOISY["kink"].trend.breaks().plot().legends
    assert {"95% band", "95% dates"} <= {text.get_text() for text in legend.texts}


def test_a_surface_has_no_summary():
    with pytest.raises(TypeError, match="no time axis"):
        trend(noise((4, 4))).fit.spatial(1).summary()
