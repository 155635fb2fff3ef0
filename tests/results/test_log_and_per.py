"""`log=True` and `per=`: the fit is the same, and its results are in other units."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from signals import walk

from trendaccessor import Stream

MONTHS = pd.date_range("2000", periods=60, freq="MS", name="month")
LOGS = pd.DataFrame({"a": walk(60) / 5, "b": walk(60, 1) / 5 + 20}, MONTHS).mask(
    np.arange(120).reshape(60, 2) % 17 == 5
)
DATA, LATER = np.exp(LOGS), pd.to_datetime(["2002-06-15", "2006-01-01"])
CALLS = {
    "l1": {"lam": 0.5},
    "tv": {},
    "hp": {"boost": 2},
    "whittaker": {"lam": 5, "one_sided": True},
    "spline": {"lam": 5},
    "robust": {},
    "decompose": {"lam": 0.5, "period": 12, "spikes": 0.1, "shifts": 0.3},
    "joint": {"lam": 0.5},
    "breaks": {"n_breaks": 2},
    "linear": {},
}


@pytest.mark.parametrize("method", CALLS)
def test_log_is_the_fit_of_the_logarithm(method):
    fit = getattr(DATA.trend.fit, method)(log=True, **CALLS[method])
    plain = getattr(np.log(DATA).trend.fit, method)(**CALLS[method])
    for name in ("trend", "fitted", "residual", "seasonal", "spikes", "shifts"):
        if getattr(plain, name) is not None:
            assert_allclose(getattr(fit, name), np.exp(getattr(plain, name)))
    assert_allclose(fit.observed, DATA)
    assert_allclose(fit.slope(), plain.slope(), atol=1e-12)
    for full in (False, True):
        assert_allclose(fit.predict(LATER, full=full), np.exp(plain.predict(LATER, full=full)))
    summary = fit.summary(per="1Y")
    assert_allclose(summary["percent"], 100 * np.expm1(plain.summary(per="1Y")["slope"]))
    if plain.knots is not None:
        assert_allclose(fit.knots["value"], np.exp(plain.knots["value"]))
        assert_allclose(fit.knots["change"], plain.knots["change"], atol=1e-12)
        assert_allclose(fit.segments["percent"], 100 * np.expm1(plain.segments["slope"]))
    assert fit.plot().axes


def test_log_reaches_bands_paths_bounds_and_streams():
    logs = np.log(DATA).trend
    assert_allclose(DATA.trend.fit.hp(log=True).interval(), np.exp(logs.fit.hp().interval()))
    assert_allclose(
        DATA.trend.fit.l1(1, log=True).extension_interval(),
        np.exp(logs.fit.l1(1).extension_interval()),
    )
    assert_allclose(DATA.trend.lam_max(log=True), logs.lam_max())
    assert_allclose(DATA.trend.path([3, 1], log=True).trends, np.exp(logs.path([3, 1]).trends))
    assert DATA["a"].trend.l1(0.1, log=True, bounds=(0, 0.8)).max() == pytest.approx(0.8)
    stream = Stream("l1", lam=1e6, log=True)
    assert_allclose([stream.update(2.0**k) for k in range(4)], [1, 2, 4, 8])


@pytest.mark.parametrize("method", CALLS)
def test_a_value_that_is_not_positive_is_refused_with_its_place(method):
    data = DATA.copy()
    data.loc["2001-03-01", "b"] = 0
    with pytest.raises(ValueError, match=r"positive.*2001-03-01.*'b'.*loss='poisson'"):
        getattr(data.trend, method)(log=True, **CALLS[method])


def test_a_lazy_cube_is_checked_when_it_is_computed():
    lazy = xr.DataArray(DATA - 1).chunk().trend.hp(log=True)
    with pytest.raises(ValueError, match="positive"):
        lazy.compute()


@pytest.mark.parametrize(("order", "power"), [(1, 0), (2, 1), (3, 2)])
def test_per_scales_the_slopes_and_leaves_lam(order, power):
    yearly, plain = (LOGS.trend.fit.l1(0.5, order=order, per=per) for per in ("1Y", None))
    assert_allclose(yearly.trend, plain.trend)
    assert_allclose(yearly.segments["slope"], 12 * plain.segments["slope"])
    assert_allclose(yearly.knots["slope_after"], 12 * plain.knots["slope_after"])
    assert_allclose(yearly.knots["change"], 12**power * plain.knots["change"])
    assert_allclose(yearly.slope(), 12 * plain.slope())
    assert_allclose(yearly.slope(per="1M"), plain.slope())
    assert_allclose(yearly.summary()["slope"], 12 * plain.summary()["slope"])


@pytest.mark.parametrize("method", ["l1", "robust", "decompose"])
def test_slope_bounds_are_over_per_in_each_groups_own_steps(method):
    quarters = pd.date_range("2000", periods=60, freq="QS")
    frame = pd.DataFrame(
        {"id": np.repeat(["m", "q"], 60), "t": MONTHS.append(quarters), "y": np.arange(120.0)}
    )
    fit = getattr(frame.trend.fit, method)(lam=1, by="id", time="t", per="1Y", slope_bounds=(0, 2))
    assert_allclose(fit.slope()["y"], 2)


def test_per_must_suit_the_time_axis():
    with pytest.raises(TypeError, match="per must be a number"):
        pd.Series(walk(9)).trend.l1(1, per="1Y")


RISING = pd.Series(
    np.arange(60) + np.sin(np.arange(60)), pd.date_range("2000", periods=60, freq="MS")
)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("l1", {"lam": 5, "polish": True}),
        ("l1", {"lam": 5, "reweight": 1}),
        ("l1", {"max_knots": 1}),
        ("decompose", {}),
        ("decompose", {"period": 12, "polish": True}),
    ],
)
@pytest.mark.parametrize("limits", [(-np.inf, 0.99), (0.8, np.inf)])
def test_refits_and_searches_keep_the_time_of_slope_bounds(method, options, limits):
    call = getattr((RISING + 5 * np.sin(np.arange(60) / 5)).trend.fit, method)
    yearly = call(slope_bounds=12 * np.array(limits), per="1Y", **options)
    monthly = call(slope_bounds=limits, **options)
    assert yearly.lam == pytest.approx(monthly.lam, rel=1e-6)
    assert_allclose(yearly.trend, monthly.trend, atol=1e-5)


def test_factors_and_growth_have_neither_the_units_nor_the_packing_of_the_data():
    attrs = {"units": "kg", "scale_factor": 0.01}
    data = xr.DataArray(100 + RISING.rename_axis("time"), name="mass", attrs=attrs)
    fit = data.trend.decompose(1, period=12, log=True)
    read = xr.decode_cf(fit.to_dataset())
    assert_allclose(read["trend"] * read["seasonal"] * read["residual"], data / 100)
    assert [name for name in read if "units" in read[name].attrs] == ["observed", "trend"]
    expected = {"units": "year-1", "long_name": "change of the logarithm of mass per year"}
    assert fit.slope("1Y").attrs == expected


def test_the_factors_of_a_quantity_are_plain_numbers():
    pytest.importorskip("pint_pandas")
    fit = (1 + RISING).astype("pint[kg]").trend.fit.hp(log=True)
    assert fit.residual.dtype == fit.slope().dtype == float
    assert (fit.trend * fit.residual).dtype == fit.trend.dtype == "pint[kg]"


@pytest.mark.parametrize(("per", "months"), [("2 centuries", 2400), ("centuries", 1200)])
def test_centuries(per, months):
    fit = RISING.trend.fit.linear()
    assert_allclose(fit.slope(per), months * fit.slope())


def test_an_offset_that_is_no_duration():
    with pytest.raises(ValueError, match=r"per=<Easter.*> is not a duration"):
        RISING.trend.l1(1, per=pd.offsets.Easter())
