"""Known shifts, categories, events, and predictions with every component."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from oracles import composite_by_cvxpy
from signals import noise, uneven, walk

from trendaccessor import trend

DAYS = pd.date_range("2020-01-01", periods=90, name="day")
STEP = 1.0 * (np.arange(90) >= 40)


def composites(years):
    return pd.DatetimeIndex(
        [pd.Timestamp(y, 1, 1) + pd.Timedelta(16 * k, "D") for y in years for k in range(23)]
    )


# Times, the period, its harmonics, and a season that follows the calendar.
SEASONS = {
    "weekdays": (DAYS, "1W", None, lambda t: t.day_of_week**2),
    "business days": (pd.bdate_range("2020", periods=90), "1W", None, lambda t: t.day_of_week**2),
    "months": (pd.date_range("2000", periods=70, freq="ME"), "1Y", None, lambda t: t.month % 5),
    "periods": (pd.period_range("2000", periods=40, freq="Q"), 4, None, lambda t: t.quarter**2),
    "days of the month": (pd.date_range("2020", periods=400), "1M", None, lambda t: t.day % 4),
    "days of the year": (
        pd.date_range("2012", "2021-06"),
        "1Y",
        None,
        lambda t: t.month + t.day % 3,
    ),
    "composites": (composites(range(2001, 2009)), "1Y", None, lambda t: t.day_of_year % 5),
    "hours of the clock": (
        pd.date_range("2021-03-18", periods=24 * 12, freq="h", tz="Europe/Paris"),
        "daily",
        None,
        lambda t: t.hour % 7,
    ),
    "harmonics": (
        pd.date_range("2020", periods=200, freq="W"),
        "1Y",
        2,
        lambda t: np.cos(4 * np.pi * (t - t[0]).days / 365.2425),
    ),
    "harmonics of the month": (
        pd.date_range("2020", periods=300),
        "1M",
        1,
        lambda t: np.sin(2 * np.pi * (t.day - 1) / t.days_in_month),
    ),
    "decimal years": (
        pd.Index(np.round(2000 + np.arange(96) / 12, 3), name="year"),
        "1Y",
        None,
        lambda t: np.round(t % 1 * 12) % 5,
    ),
}


@pytest.mark.parametrize("name", SEASONS)
def test_a_season_goes_on_by_the_calendar(name):
    times, period, harmonics, season = SEASONS[name]
    y, cut = pd.Series(np.asarray(season(times), float) + 3, times), len(times) // 5
    frame = pd.DataFrame({"a": y, "b": 2 * y.mask(np.arange(len(y)) < cut + 3)})
    fit = frame.iloc[cut:-cut].trend.decompose(1e4, period=period, harmonics=harmonics)
    assert_allclose(fit.predict(times, full=True), np.c_[y, 2 * y], atol=1e-5)


def test_shifts_and_regressors_are_predicted_and_spikes_are_not():
    x = pd.Series(noise(90), DAYS, name="x")
    y = 0.1 * np.arange(90) - 5 * STEP + 2 * x
    seen = (y + 9 * (np.arange(90) == 20))[:80]
    fit = seen.trend.decompose(1e4, spikes=1e-4, shifts_at="2020-02-10", regressors=x[:80])
    for given in (x, x.to_numpy(), {"x": x[::-1], "other": x}, x.reset_index()):
        assert_allclose(fit.predict(DAYS, full=True, regressors=given), y, atol=1e-3)
    assert_allclose(fit.predict(DAYS), 0.1 * np.arange(90), atol=1e-3)
    assert fit.events[["time", "kind"]].to_numpy().tolist() == [
        [DAYS[20], "spike"],
        [DAYS[40], "shift"],
    ]
    assert_allclose(fit.events["size"], [9, -5], atol=1e-3)
    assert_allclose(fit.fitted + fit.residual, seen)


@pytest.mark.parametrize("method", ["decompose", "breaks", "linear"])
def test_each_group_and_cell_has_its_own_regressors(method):
    x = xr.DataArray(noise(180).reshape(90, 2), {"day": DAYS, "id": ["p", "q"]}, name="x")
    y = (x * xr.DataArray([2, -3], dims="id") + (x.day.dt.weekday == 0)).rename("y")
    options = {"period": "1W"} | ({"lam": 1e4} if method == "decompose" else {})
    fit = getattr(y[:70].chunk(id=1).trend.fit, method)(regressors=x[:70], **options)
    whole = fit.predict(DAYS[70:], full=True, regressors=x[70:])
    assert whole.chunks is not None
    assert_allclose(whole, y[70:], atol=1e-6)
    long = xr.merge([x, y]).to_dataframe(["id", "day"])
    fit = getattr(long.query("day < '2020-03-11'").trend.fit, method)(regressors="x", **options)
    assert_allclose(fit.predict(DAYS, full=True, regressors=long)["y"], long["y"], atol=1e-6)


def test_a_method_with_no_components_predicts_its_trend():
    fit = pd.Series(walk(90), DAYS).trend.fit.hp(10)
    assert_array_equal(fit.predict(DAYS, full=True), fit.predict(DAYS))
    assert_array_equal(fit.fitted, fit.trend)
    assert fit.events is None and len(fit.observed.trend.decompose(10).events) == 0


def test_a_whole_prediction_names_what_it_lacks():
    y = pd.Series(walk(90), DAYS)
    fit = y.trend.decompose(1, regressors={"x": noise(90, 1)})
    with pytest.raises(ValueError, match=r"needs the regressors \['x'\]"):
        fit.predict(DAYS, full=True)
    with pytest.raises(ValueError, match="shape"):
        fit.predict(DAYS, full=True, regressors={"x": np.ones(5)})
    with pytest.raises(ValueError, match="needs full=True"):
        fit.predict(DAYS, regressors={"x": noise(90)})
    with pytest.raises(ValueError, match="for ar="):
        y.trend.decompose(1, ar=1).predict(DAYS, full=True)
    with pytest.raises(ValueError, match="the fit has none"):
        y.trend.decompose(1, period=7).predict(DAYS, full=True, regressors={"x": noise(90)})


def test_a_cube_takes_new_regressors_as_plain_arrays():
    x = noise(90)
    fit = xr.DataArray(3 * x[:70], {"day": DAYS[:70]}).trend.decompose(1, regressors={"x": x[:70]})
    assert_allclose(fit.predict(DAYS[70:], full=True, regressors={"x": x[70:]}), 3 * x[70:])
    with pytest.raises(ValueError, match="give one for each of the times"):
        fit.predict(DAYS[70:], full=True, regressors={"x": x})


@pytest.mark.parametrize(("time", "error"), [("soon", TypeError), (pd.NaT, ValueError)])
def test_a_shift_at_no_time_names_its_option(time, error):
    with pytest.raises(error, match=r"^in shifts_at: times"):
        pd.Series(STEP, DAYS).trend.decompose(1, shifts_at=[time])


def test_air_passengers_are_predicted_better_than_by_holt_winters(data):
    y = pd.read_csv(data / "air_passengers.csv", index_col=0, parse_dates=True)["y"]
    fit = y[:-12].trend.decompose(period="1Y", log=True)
    assert (fit.predict(y.index[-12:], full=True) / y[-12:] - 1).abs().mean() < 0.064


@pytest.mark.parametrize("price", [None, 2.0])
def test_a_known_shift_is_a_free_step(price):
    (t, w), y = uneven(60), walk(60)
    t, y[[7, 30]] = t - t[0], np.nan
    at = [t[20] - 0.01, t[30]]
    fit = trend(y).decompose(3, time=t, unit=1, weights=w, shifts=price, shifts_at=at)
    steps = 1.0 * (t[:, None] >= at)
    best = composite_by_cvxpy(
        np.nan_to_num(y), t, w * ~np.isnan(y), 3, shifts=price, regressors=steps
    )
    assert fit.objective == pytest.approx(best, rel=1e-8)
    assert price or len(fit.events) == 2


def test_known_shifts_join_those_that_are_found_in_each_group():
    y = 0.1 * noise(90) + 3 * STEP + 0.2 * (np.arange(90) >= 70)
    frame = pd.DataFrame({"id": np.repeat(["long", "short"], [90, 60]), "y": np.r_[y, y[:60]]})
    frame["day"] = DAYS.append(DAYS[:60])
    events = frame.trend.decompose(by="id", shifts="auto", shifts_at=[DAYS[70]]).events
    assert events[["id", "time"]].to_numpy().tolist() == [
        ["long", DAYS[40]],
        ["long", DAYS[70]],
        ["short", DAYS[40]],
    ]
    with pytest.raises(ValueError, match="shifts_at holds"):
        frame.trend.decompose(by="id", shifts_at=["2030-01-01"])


def test_events_that_multiply_have_a_percent():
    y = xr.DataArray(100 * 0.8 ** np.c_[STEP, STEP], {"day": DAYS, "x": [5, 6]}).chunk(x=1)
    events = y.trend.decompose(1, log=True, shifts_at=DAYS[40]).events
    assert events["x"].tolist() == [5, 6]
    assert_allclose(events["percent"], -20)


SHOP = pd.DataFrame(
    {"day": DAYS, "sky": np.random.default_rng(0).choice(["sun", "rain", "fog"], 90)}
)
SHOP["y"] = 0.1 * np.arange(90) + SHOP["sky"].map({"fog": 0.0, "rain": -2.0, "sun": 3.0})


@pytest.mark.parametrize(
    "call",
    [
        lambda: SHOP.trend.decompose(10, regressors="sky"),
        lambda: SHOP.astype({"sky": "category"}).trend.decompose(10, regressors=["sky"]),
        lambda: SHOP.groupby(np.zeros(90))["y"].trend.decompose(10, regressors="sky", time="day"),
        lambda: SHOP["y"].trend.decompose(10, regressors=SHOP[["sky"]][::-1]),
        lambda: trend(SHOP["y"].to_numpy()).decompose(10, regressors={"sky": SHOP["sky"].array}),
        lambda: SHOP.set_index("day").to_xarray().trend.decompose(10, regressors="sky"),
        lambda: SHOP.trend.fit.linear(regressors="sky"),
        lambda: SHOP["y"].trend.decompose(10, regressors=pd.Categorical(SHOP["sky"])),
        lambda: SHOP.set_index("sky")["y"].trend.decompose(10, regressors="sky", time=DAYS),
    ],
)
def test_a_category_gets_a_coefficient_for_each_level_but_the_first(call):
    found = call().coefficients
    assert_allclose(np.ravel(found["y"] if isinstance(found, xr.Dataset) else found), [-2, 3])


def test_numbers_held_as_objects_or_text_are_no_categories():
    y = pd.Series(2 * STEP)
    assert_allclose(
        y.trend.decompose(1, regressors=pd.Series(STEP, dtype=object)).coefficients, [2]
    )
    with pytest.warns(UserWarning, match="read as numbers"):
        fit = y.trend.decompose(1, regressors=pd.Series(STEP).astype(str))
    assert_allclose(fit.coefficients, [2])


def test_a_regressor_named_like_a_category_is_refused():
    taken = SHOP["y"].trend.decompose(10, regressors=SHOP["sky"]).coefficients.index[0]
    with pytest.raises(ValueError, match="also a category's"):
        SHOP["y"].trend.decompose(10, regressors={"sky": SHOP["sky"], taken: STEP})


def test_categories_keep_their_order_and_may_be_missing_or_predicted():
    sky = pd.Categorical(SHOP["sky"].mask(SHOP.index == 5), ["snow", "sun", "rain", "fog"])
    y = SHOP.set_index("day")["y"].mask(DAYS[5] == DAYS, 99)
    fit = y.trend.decompose(10, regressors={"sky": sky})
    assert fit.coefficients.round(6).to_dict() == {"sky[rain]": -5, "sky[fog]": -3}
    assert_allclose(
        fit.predict(DAYS[:2], full=True, regressors={"sky": ["fog", "sun"]}), [0, 3.1], atol=1e-7
    )
    with pytest.raises(ValueError, match="'snow', which the fit has not seen"):
        fit.predict(DAYS[:1], full=True, regressors={"sky": ["snow"]})
    with pytest.raises(ValueError, match="too many for categories"):
        y.trend.decompose(10, regressors={"note": np.array([f"n{k}" for k in range(90)])})


def test_a_decomposition_takes_the_knot_options_of_l1():
    t = np.arange(90.0)
    season, kinked = np.tile([3.0, -1, -2], 30), np.abs(t - 40) / 5
    y = pd.Series(kinked + season + 0.05 * noise(90), DAYS)
    fit = y.trend.decompose
    assert fit(period=3, lam_ratio=1.0001).n_knots == 0 < fit(period=3, lam_ratio=0.999).n_knots
    assert 0 < fit(period=3, max_knots=2).n_knots <= 2
    known = fit(1e6, period=3, penalty_weights={DAYS[40]: 0})
    assert known.knots["time"].tolist() == [DAYS[40]]
    assert_allclose(known.trend, kinked, atol=0.05)
    polished = fit(20, period=3, polish=True)
    hinges = (t[:, None] - DAYS.get_indexer(fit(20, period=3).knots["time"])).clip(0)
    design = np.c_[t, hinges, t[:, None] % 3 == range(3)]
    assert_allclose(polished.fitted, design @ np.linalg.lstsq(design, y, None)[0], atol=1e-7)
    median = {"period": 3, "loss": "absolute"}
    assert fit(lam_ratio=1, **median).n_knots == 0 < fit(lam_ratio=0.9, **median).n_knots


@pytest.mark.parametrize(
    ("freq", "period", "asked", "rows"),
    [
        ("MS", "1Y", ["2000-08-31", "2000-09-01"], ["2000-08-01", "2000-09-01"]),
        ("ME", 12, ["2000-08-01", "2000-08-31 18:00"], ["2000-08-31", "2000-08-31"]),
        ("QS", "1Y", ["2000-06-30", "2000-07-02"], ["2000-04-01", "2000-07-01"]),
        ("QE", "1Y", ["2000-04-01", "2000-03-30"], ["2000-06-30", "2000-03-31"]),
        ("D", "weekly", ["2000-01-14 15:00", "2000-01-16 23:59"], ["2000-01-14", "2000-01-16"]),
        ("B", "1W", ["2000-01-11 15:00", "2000-01-14 23:00"], ["2000-01-11", "2000-01-14"]),
        ("h", "1D", ["2000-01-02 10:50"], ["2000-01-02 10:00"]),
        ("W", 4, ["2000-01-11", "2000-01-14"], ["2000-01-09", "2000-01-16"]),
    ],
)
def test_a_time_takes_the_season_of_the_period_that_holds_it(freq, period, asked, rows):
    times = pd.date_range("2000", periods=120, freq=freq)
    fit = pd.Series(np.random.default_rng(0).normal(size=120), times).trend.decompose(
        100, period=period
    )
    asked = pd.DatetimeIndex(asked)
    season = fit.predict(asked, full=True) - fit.predict(asked)
    assert_allclose(season, fit.seasonal[pd.DatetimeIndex(rows)], atol=1e-12)


def test_a_level_that_a_group_never_had_is_not_predicted():
    third, days = np.arange(30) % 3 == 0, pd.date_range("2000", periods=30)
    panel = pd.concat(
        [
            pd.DataFrame({"g": g, "t": days, "y": 10 + rise * third, "k": np.where(third, k, "b")})
            for g, rise, k in (("A", 1.0, "a"), ("B", 2.0, "c"))
        ],
        ignore_index=True,
    )
    fit = panel.trend.decompose(100, by="g", time="t", regressors="k")
    found = fit.predict(days[:3], full=True, regressors={"k": ["a", "b", "c"]})
    assert_allclose(found["y"], [11, 10, np.nan, np.nan, 10, 12])


@pytest.mark.parametrize("options", [{"shifts_at": 80}, {"shifts": "auto"}], ids=str)
def test_polish_leaves_a_step_to_its_free_shift(options):
    t = np.arange(120)
    truth = 10 + 3 * (t >= 80) + 0.1 * np.maximum(t - 80, 0)
    for seed in range(20):
        y = pd.Series(truth + np.random.default_rng(seed).normal(0, 0.3, 120))
        fit = y.trend.decompose(polish=True, **options)
        assert np.abs(fit.trend + fit.shifts - truth).max() < 1
        assert np.abs(fit.shifts).max() < 6


def test_a_free_shift_between_free_knots_takes_the_step():
    y, free = pd.Series(3.0 * (np.arange(120) >= 80)), {79: 0, 80: 0}
    fit = y.trend.decompose(100, shifts_at=80, penalty_weights=free)
    assert_allclose(fit.shifts, y, atol=1e-6)
