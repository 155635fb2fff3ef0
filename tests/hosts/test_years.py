"""Plain years, whole or decimal, are a calendar."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from signals import walk

import trendaccessor

YEARS, K = np.arange(1990, 2020), np.arange(120)
MONTHS = pd.date_range("1990-01-01", periods=120, freq="MS") + pd.Timedelta(days=14)

# The labels, and their steps a year.
AXES = {
    "named": (pd.Index(YEARS, name="year"), 1),
    "range": (pd.RangeIndex(1990, 2020, name="Fiscal Year"), 1),
    "nullable": (pd.Index(YEARS, dtype="Int16", name="Jahr"), 1),
    "ancient": (pd.Index(YEARS - 1400, name="yearCE"), 1),
    "projected": (pd.Index(YEARS + 100, name="time"), 1),
    "fives": (pd.Index(np.arange(1900, 2020, 5), name="year"), 0.2),
    "floats": (pd.Index(YEARS * 1.0), 1),
    "text": (pd.Index(YEARS.astype(str)), 1),
    "quarters": (pd.Index(1990 + K / 4), 4),
    "quarters to one place": (pd.Index(np.round(1990 + K / 4, 1)), 4),
    "months": (pd.Index(1990 + K / 12), 12),
    "months to two places": (pd.Index(np.round(1990 + K / 12, 2)), 12),
    "months to three places": (pd.Index(np.round(1990 + K / 12, 3)), 12),
    "months cut short": (pd.Index(np.floor(1000 * (1990 + K / 12)) / 1000), 12),
    "months in float32": (pd.Index(np.round(1990 + K / 12, 3).astype("float32")), 12),
    "mid-months": (pd.Index(np.round(1990 + (K + 0.5) / 12, 3), name="decimal date"), 12),
    "true mid-months": (pd.Index(np.round(MONTHS.year + MONTHS.day_of_year / 365.25, 4)), 12),
    "composites": (pd.Index(np.round(2000 + (K + 3) / 23, 3)), 23),
    "decimal text": (pd.Index([f"{1990 + k / 12:.3f}" for k in K], name="year"), 12),
    "sevenths": (pd.Index(np.round(2000 + K / 7, 2), name="year"), 7),
    "weeks to two places": (pd.Index(np.round(2000 + K / 52, 2)), 52),
    "weeks": (pd.Index(np.round(2000 + K / 52, 3)), 52),
}


@pytest.mark.parametrize("name", AXES)
def test_years_are_a_calendar(name):
    index, per_year = AXES[name]
    y = walk(len(index))
    series, plain = pd.Series(y, index), trendaccessor.trend(y)
    fit = series.trend.fit.hp()
    assert fit.lam == pytest.approx(100 * per_year**2, rel=1e-12)
    assert fit.unit == 1 / per_year
    assert_allclose(fit.trend, plain.hp(100 * per_year**2))
    assert_allclose(fit.predict(index), fit.trend)
    assert_allclose(fit.slope(per="decade"), 10 * per_year * fit.slope())
    assert_allclose(fit.slope(per=10), fit.slope(per="decade"))
    assert_allclose(series.trend.hp(cutoff="20Y"), plain.hp(cutoff=20 * per_year))
    assert_allclose(series.trend.hp(cutoff=20), plain.hp(cutoff=20))
    assert_allclose(series.trend.hp(3, unit="1Y"), series.trend.hp(3, unit=1))
    assert_allclose(series.trend.hp(unit=fit.unit), fit.trend)


def test_rounded_years_with_gaps_on_every_host():
    kept = np.setdiff1d(K, [3, 4, 50, *range(70, 95)])
    times, y = np.round(1990 + kept / 12, 2), walk(len(kept))
    right = pd.Series(y, MONTHS[kept]).trend.hp()
    assert_allclose(xr.DataArray(y, {"time": times}).trend.hp(), right)
    assert_allclose(trendaccessor.trend(y).hp(time=times), right)
    parts = {"months": (times, y), "years": (YEARS, y[:30])}
    table = pd.concat(pd.DataFrame({"id": k, "year": t, "y": v}) for k, (t, v) in parts.items())
    assert table.trend.fit.hp(time="year", by="id").lam.to_numpy().ravel().tolist() == [14400, 100]


@pytest.mark.parametrize("places", [3, 4, 12])
@pytest.mark.parametrize(("freq", "per_year"), [("D", 365), ("W", 52)])
def test_days_are_even_across_leap_years(freq, per_year, places):
    days = pd.date_range("1898-03-01", "1905-12-31", freq=freq)
    years = np.round(days.year + (days.day_of_year - 0.5) / (365 + days.is_leap_year), places)
    fit = pd.Series(walk(len(days)), years).trend.fit.hp()
    assert_allclose(fit.trend, trendaccessor.trend(walk(len(days))).hp(100 * per_year**2))


def test_predict_takes_a_rounded_year_and_an_exact_one_alike():
    fit = pd.Series(K * 1.0, AXES["months to two places"][0]).trend.fit.hp()
    assert_allclose(fit.predict([2001.08, 2001 + 1 / 12, 1990.125]), [133, 133, 1.5])


def test_uneven_years_stay_where_they_are():
    times = np.round(2000 + np.random.default_rng(0).uniform(0.02, 0.15, 60).cumsum(), 3)
    fit = pd.Series(times, pd.Index(times, name="year")).trend.fit.hp(1e6)
    assert_allclose(fit.slope(per="1Y"), 1)


def test_two_decimal_years_have_a_slope_by_the_year_and_by_the_day():
    fit = pd.Series([0.0, 3], pd.Index([2000.5, 2001.25], name="year")).trend.fit.l1(1)
    assert_allclose(fit.slope("1Y"), 4)
    assert_allclose(fit.slope("1D"), 4 / 365.2425)


@pytest.mark.parametrize("name", ["raman_shift", "id", "time (s)", "day_of_year", "wavelength"])
def test_other_numbers_need_a_duration_to_be_years(name):
    series = pd.Series(YEARS * 1.0, pd.Index(YEARS, name=name))
    with pytest.raises(ValueError, match=r"give lam.*name the labels 'year'"):
        series.trend.hp()
    assert series.trend.fit.hp(unit="1Y").lam == 100
    assert_allclose(series.trend.fit.hp(1).slope(per="decade"), 10)


@pytest.mark.parametrize("index", [range(1990, 2020), YEARS, np.arange(1800.0, 2100, 10)], ids=type)
def test_unnamed_labels_that_may_be_years_are_pointed_out(index):
    series = pd.Series(np.asarray(index, float), index)
    with pytest.warns(UserWarning, match="taken as years"):
        series.trend.hp()
    assert_allclose(series.trend.fit.hp(1).slope(per="decade"), 10)
    assert series.trend.fit.hp(unit="1Y").lam == 100


@pytest.mark.parametrize(
    ("index", "per"),
    [
        (pd.Index(YEARS, name="time"), "1min"),
        (pd.Index(YEARS, name="time"), "1D"),
        (pd.Index(YEARS + 40_000, name="date"), "1Y"),
        (pd.Index([*YEARS[:-1], 2030]), "1Y"),
        (pd.Index(YEARS[::-1]), "1Y"),
    ],
)
def test_a_duration_that_the_numbers_do_not_bear_out(index, per):
    with pytest.raises(TypeError, match="per must be a number"):
        pd.Series(YEARS * 1.0, index).trend.fit.hp(1).slope(per=per)
