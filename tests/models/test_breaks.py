"""`breaks` and `linear` against dense algebra, exhaustive searches and published results."""

import itertools

import numpy as np
import pandas as pd
import pytest
from families import arma
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter
from signals import noise, uneven, walk, wild

from trendaccessor import trend

A = np.arange
PLAIN = {"noise": "white", "loss": "squared"}
KINDS = pytest.mark.parametrize("kind", ["slope", "level", "both"])


def design(t, times, kind):
    """The columns of a trend that breaks at these times."""
    steps, kinks = [1.0 * (t >= at) for at in times], [np.maximum(t - at, 0) for at in times]
    own = {"slope": [t, *kinks], "level": steps, "both": [t, *kinks, *steps]}[kind]
    return np.column_stack([np.ones(len(t)), *own])


def whitener(t, w, rho):
    correlation = rho ** np.abs(t[:, None] - t)
    return np.linalg.inv(np.linalg.cholesky(correlation / np.sqrt(np.outer(w, w))))


def generalised(x, y, white):
    """The coefficients, the residual sum of squares, and the unscaled covariance."""
    covariance = np.linalg.inv((white @ x).T @ (white @ x))
    beta = covariance @ (white @ x).T @ (white @ y)
    return beta, np.sum((white @ (y - x @ beta)) ** 2), covariance


@KINDS
@pytest.mark.parametrize(("count", "size"), [(1, 3), (2, 2), (3, 4)])
@pytest.mark.parametrize("seed", range(3))
def test_it_equals_an_exhaustive_search(kind, count, size, seed):
    (t, w), y = uneven(22, seed), walk(22, seed)
    fit = trend(y).breaks(count, kind=kind, min_size=size, time=t, weights=w, **PLAIN)
    stop = 21 if kind == "slope" else 22
    sets = [
        c for c in itertools.combinations(range(22), count) if np.diff([0, *c, stop]).min() >= size
    ]
    costs = [generalised(design(t, t[list(c)], kind), y, np.diag(w**0.5))[1] for c in sets]
    assert w @ fit.residual**2 == pytest.approx(min(costs), rel=1e-9)
    assert fit.gap == 0 and fit.converged and fit.n_knots == count and fit.kind == kind


@pytest.mark.parametrize("options", [{"n_breaks": 1, **PLAIN}, {"n_breaks": 1}, {}], ids=str)
@KINDS
def test_a_noiseless_break_is_dated_exactly_wherever_it_lies(kind, options):
    t, places = A(60.0), A(4, 56)
    sizes = {"slope": [1, 1, 1], "level": [1, 1], "both": [1, 1, 0.1, 7]}[kind]
    y = np.column_stack([design(t, [at], kind) @ sizes for at in places])
    fit = trend(y).breaks(**options)
    assert fit.knots["time"].tolist() == places.tolist() and (fit.kind == kind).all()
    assert_allclose(fit.trend, y, atol=1e-7)


@KINDS
def test_with_a_season_and_a_regressor_it_is_generalised_least_squares(kind):
    rng, n = np.random.default_rng(0), 90
    t, w, z = np.sort(rng.choice(120, n, replace=False)) * 1.0, rng.uniform(0.5, 2, n), noise(n, 1)
    y = 6 * design(t, [t[40]], kind)[:, -1] + np.sin(t * np.pi / 2) + z + arma(rng, n, [0.6])
    options = {"time": t, "unit": 1, "weights": w, "period": 4, "regressors": z, "loss": "squared"}
    fit = trend(y).breaks(1, kind=kind, **options)
    x, phase = design(t, fit.knots["time"], kind), (t - t[0]) % 4
    others = np.column_stack([*(1.0 * (phase == k) - (phase == 3) for k in range(3)), z])
    white = whitener(t, w, fit.rho)
    beta, rss, covariance = generalised(np.hstack([x, others]), y, white)
    assert fit.rho > 0.2
    assert_allclose(fit.trend, x @ beta[:-4], atol=1e-8)
    assert_allclose(fit.seasonal, others[:, :3] @ beta[-4:-1], atol=1e-8)
    assert fit.coefficients.item() == pytest.approx(beta[-1])
    if kind == "slope":
        return  # Its errors also allow for the date.
    variance = rss / (n - len(beta) - 1) * covariance[:-4, :-4]
    errors = np.sqrt(np.einsum("ij,jk,ik->i", x, variance, x))
    lower, upper = fit.interval()
    assert_allclose((upper - lower) / (upper - lower)[0], errors / errors[0])
    assert fit.segments["value_se"].tolist() == pytest.approx(errors[[0, 40]])
    rise = (x[-1] - x[0]) / np.ptp(t)
    assert fit.summary()["slope_se"] == pytest.approx(np.sqrt(rise @ variance @ rise))


def test_linear_under_white_noise_is_ordinary_least_squares():
    t, y = uneven(50)[0], walk(50)
    expected = stats.linregress(t, y)
    fit = trend(y).fit.linear(noise="white", time=t, unit=1)
    found = fit.summary(level=0.9)
    assert_allclose(fit.trend, np.polyval(np.polyfit(t, y, 1), t))
    assert found["slope"] == pytest.approx(expected.slope) == found["last_slope"]
    assert found["slope_se"] == pytest.approx(expected.stderr)
    assert found["p_value"] == pytest.approx(expected.pvalue)
    assert found["slope_upper"] == pytest.approx(
        expected.slope + stats.t.ppf(0.95, 48) * expected.stderr
    )
    assert fit.lam is None and fit.rho == 0 and fit.knots.empty


def test_rho_maximises_the_restricted_likelihood():
    (t, w), y = uneven(200), arma(np.random.default_rng(0), 200, [0.7])
    x = design(t, [], "slope")

    def deviance(rho):
        white = whitener(t, w, rho)
        _, rss, covariance = generalised(x, y, white)
        return (
            198 * np.log(rss) - 2 * np.log(np.diag(white)).sum() - np.linalg.slogdet(covariance)[1]
        )

    best = minimize_scalar(deviance, bounds=(0.01, 0.99)).x ** np.median(np.diff(t))
    assert trend(y).fit.linear(time=t, unit=1, weights=w).rho == pytest.approx(best, abs=0.005)


@pytest.mark.filterwarnings("ignore:Most times repeat")
def test_gaps_repeated_times_and_a_duration_as_the_least_segment():
    days = pd.date_range("2020", periods=60).repeat(2)
    y = pd.Series(np.where(A(120) // 2 < 10, 5.0, 0) + np.tile([0.1, -0.1], 60), days)
    y.iloc[[0, 1, 50, 51]] = np.nan
    fit = y.trend.breaks(1, kind="level", **PLAIN)
    assert fit.knots["time"].item() == days[20] and fit.knots["jump"].item() == pytest.approx(-5)
    assert fit.segments["end"].tolist() == [days[19], days[-1]]
    assert_allclose(fit.trend, np.r_[np.nan, np.nan, [5.0] * 18, [0.0] * 100], atol=1e-9)
    assert y.trend.breaks(1, kind="level", min_size="14D", **PLAIN).knots["time"].item() == days[30]


def test_as_many_as_fit_and_at_most_so_many():
    assert trend(walk(10)).breaks(9, kind="slope").n_knots == 2
    assert [trend(walk(n)).breaks(2, kind="level").n_knots for n in range(1, 7)] == [
        0,
        0,
        0,
        0,
        0,
        1,
    ]
    y = np.repeat([0, 9, 3, 4.0], 30) + 0.1 * noise(120)
    assert trend(y).breaks(max_breaks=2, kind="level").knots["time"].tolist() == [30, 60]
    assert trend(y).breaks(max_breaks=0).n_knots == 0


def test_more_breaks_than_can_be_enumerated():
    y = np.repeat(A(71.0) % 2 * 5 + noise(71), 6)
    fit = trend(y).breaks(70, kind="level", **PLAIN)
    assert fit.knots["time"].tolist() == list(range(6, 426, 6))
    assert_allclose(fit.trend, y, atol=1e-9)


@KINDS
@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_panel_has_room_for_the_most_segments_that_fit(kind, size):
    lengths, options = [1, 12, 7, 2, 13], {"kind": kind, "min_size": size, **PLAIN}
    frame = pd.DataFrame({"id": np.repeat(A(5), lengths), "y": noise(35)})
    fit = frame.trend.breaks(99, by="id", **options)
    alone = [own["y"].trend.breaks(99, **options) for _, own in frame.groupby("id")]
    for name in ("slope", "slope_se", "value_se"):
        assert_allclose(fit.segments[name], pd.concat(each.segments[name] for each in alone))
    assert_allclose(fit.slope()["y"], pd.concat(each.slope() for each in alone))
    changes = [each.summary()["break_change"] for each in alone]
    assert_allclose(fit.summary()["break_change"], changes)


def test_log_and_per():
    months = pd.date_range("2000", periods=120, freq="MS")
    growth = 100 * 1.05 ** (A(120) / 12) * 1.1 ** (np.maximum(A(120) - 60, 0) / 12)
    season = np.exp(0.2 * np.sin(A(120) * np.pi / 6))
    fit = pd.Series(growth * season, months).trend.breaks(log=True, per="1Y")
    assert_allclose(fit.segments["percent"], [5, 15.5], rtol=1e-6)
    assert_allclose([fit.trend, fit.seasonal, fit.residual], [growth, season, 0 * season + 1], 1e-6)
    assert fit.predict("2010-12-01").item() == pytest.approx(growth[-1] * 1.155, rel=1e-6)
    assert fit.slope().iloc[-1] == pytest.approx(np.log(1.155), rel=1e-6)
    assert fit.summary()["percent"] == pytest.approx(100 * (growth[-1] / 100) ** (12 / 119) - 100)


def test_predict_keeps_a_jump():
    fit = trend(design(A(20.0), [10], "both") @ [0, 1, -2, 5]).breaks()
    assert_allclose(fit.predict([-1, 9.5, 10, 25]), [-1, 9.5, 15, 0], atol=1e-7)


def test_a_group_with_no_times_predicts_nothing():
    frame = pd.DataFrame({"id": A(21) // 20, "t": [*A(20.0), np.nan], "y": 1.0 * (A(21) >= 10)})
    fit = frame.trend.breaks(1, kind="level", by="id", time="t")
    assert_allclose(fit.predict([5, 15])["y"], [0, 1, np.nan, np.nan], atol=1e-9)


def test_values_that_were_filled_forward_count_once():
    fresh = np.full(600, np.nan)
    fresh[::6] = 5.0 * (A(100) >= 50) + noise(100)
    filled, gappy = trend(pd.Series(fresh).ffill()).breaks(), trend(pd.Series(fresh)).breaks()
    assert filled.n_knots == gappy.n_knots == 1
    assert_allclose(filled.trend[::6], gappy.trend[::6], atol=1e-6)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_units_do_not_matter(scale):
    y = np.abs(A(80) - 30) / 4 + noise(80)
    plain, fit = trend(y).breaks(), trend(scale * y).breaks()
    assert_allclose(fit.trend / scale, plain.trend, rtol=1e-6)
    assert_allclose(fit.segments["slope_se"] / scale, plain.segments["slope_se"], rtol=1e-5)


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.filterwarnings("ignore:Most times repeat")
@pytest.mark.filterwarnings("ignore:The data do not repeat")
def test_awkward_input_gives_a_finite_trend(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([1, 2, 3, 5, 8, 30, 200]))
    y = rng.choice([noise(n, seed), walk(n, seed).round(), np.ones(n), rng.standard_cauchy(n)])
    y = np.where(rng.random(n) < rng.choice([0, 0.3, 1]), np.nan, y * 10.0 ** rng.integers(-9, 9))
    t = np.cumsum(rng.choice([0, 1, 1e-6, 1e5][: rng.integers(2, 5)], n))
    w = 10.0 ** rng.uniform(-rng.choice([0, 12]), 0, n) * (rng.random(n) > 0.1)
    options = {
        "n_breaks": [None, 0, 2, 50][rng.integers(4)],
        "kind": rng.choice(["auto", "slope", "level", "both"]),
        "min_size": int(rng.choice([1, 3, 7])),
        "noise": rng.choice(["ar1", "white"]),
        "loss": rng.choice(["huber", "squared"]),
        "period": [None, 4][rng.integers(2)],
        "regressors": [None, np.ones(n), noise(n, 1)][rng.integers(3)],
    }
    fit = trend(y).breaks(time=t, unit=1, weights=w, **options)
    assert np.isfinite(fit.trend[~np.isnan(y) & (w > 0)]).all()
    assert len(fit.knots) == fit.n_knots == fit.summary()["n_knots"]
    assert fit.n_knots <= (n if options["n_breaks"] is None else options["n_breaks"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "jump"}, "kind must be one of"),
        ({"n_breaks": 1, "max_breaks": 2}, "clash"),
        ({"alpha": 1}, "alpha must be between 0 and 1"),
        ({"noise": "pink"}, "noise must be one of"),
        ({"min_size": 2.5}, "min_size"),
        ({"period": None, "harmonics": 2}, "harmonics needs period"),
        ({"log": True}, "needs positive values.*NaN"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        trend(noise(30)).breaks(**options)


def draws(n, rho, count):
    rng = np.random.default_rng(0)
    return np.column_stack([arma(rng, n, [rho]) for _ in range(count)])


@pytest.mark.statistical
@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
@pytest.mark.parametrize("n", [30, 120])
def test_false_breaks_are_rare(n, rho):
    y = np.linspace(0, 2, n)[:, None] + draws(n, rho, 600)
    assert np.mean(trend(y).breaks().n_knots > 0) <= 0.07


@pytest.mark.statistical
def test_an_isolated_outlier_is_no_break():
    y = draws(100, 0, 40) + 1e9 * (A(100) == 40)[:, None]
    assert np.mean(trend(y).breaks().n_knots > 0) <= 0.1


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("kind", "signal"),
    [
        ("level", 2.5 * (A(256) // 64 % 2)),
        ("slope", np.abs(A(256) % 128 - 64) / 8),
        ("both", A(256) % 64 / 8),
    ],
)
def test_the_count_and_the_kind_are_found(kind, signal):
    fit = trend(signal[:, None] + draws(256, 0, 60)).breaks()
    assert np.mean((fit.n_knots == 3) & (fit.kind == kind)) >= 0.85


@pytest.mark.statistical
@pytest.mark.parametrize("rho", [0, 0.5])
def test_intervals_cover(rho):
    t, errors = A(100.0)[:, None], draws(100, rho, 1500)
    line = trend(t + errors).fit.linear().summary()
    fit = trend(0.15 * np.maximum(t - 40, 0) + errors).breaks(1, kind="slope")
    knots, last = fit.knots, fit.segments.iloc[1::2]
    covered = (
        (line["slope_lower"] < 1) & (line["slope_upper"] > 1),
        (last["slope_lower"] < 0.15) & (last["slope_upper"] > 0.15),
    )
    assert all(0.92 <= each.mean() <= 0.985 for each in covered)
    assert ((knots["time_lower"] <= 40) & (knots["time_upper"] >= 40)).mean() >= 0.92


def test_a_smooth_curve_is_not_a_run_of_breaks():
    assert trend(np.exp(A(200) / 50)).breaks().n_knots <= 3


@pytest.mark.parametrize("n", [30, 60])
def test_a_bent_curve_keeps_only_the_breaks_that_a_line_cannot_spare(n):
    y = np.abs(A(n) / n - 0.4) ** 1.3 + 0.001 * noise(n)
    left = [np.var(trend(y).breaks(k, kind="slope", **PLAIN).residual) / y.var() for k in (1, 2)]
    assert left[0] > 0.004 > left[1]
    assert trend(y).breaks().n_knots == 2 < trend(y).breaks(noise="white").n_knots


def test_a_row_that_outweighs_the_rest_is_fitted_exactly():
    y, options = walk(20, 783), wild(20, 783, 12, 30)
    fit, heaviest = trend(y).breaks(**options), options["weights"].argmax()
    assert np.isfinite(fit.trend).all()
    assert fit.trend[heaviest] == pytest.approx(y[heaviest])


@pytest.mark.parametrize(
    ("sex", "years", "percents"),
    [
        ("Both", [1985, 1995, 1998], [0.81, -1.82, 1.60, -2.50]),
        ("Female", [1985, 1995, 1998], [0.31, -1.86, 1.94, -2.21]),
        ("Male", [1986, 1995, 1998], [1.11, -2.15, 1.44, -2.91]),
    ],
)
def test_joinpoint(data, sex, years, percents):
    own = pd.read_csv(data / "joinpoint_nci_sample.csv", index_col="year").query("sex == @sex")
    weights = (own["rate"] / own["se"]) ** 2
    fit = own["rate"].trend.breaks(3, kind="slope", log=True, weights=weights, **PLAIN)
    assert fit.knots["time"].tolist() == years
    assert fit.segments["percent"].round(2).tolist() == percents


def test_bai_and_perron(data):
    rate = pd.read_csv(data / "realint.csv", index_col=0).iloc[:, 0]
    fits = [rate.trend.breaks(k, kind="level", min_size=15, **PLAIN) for k in range(6)]
    squares = [round((fit.residual**2).sum(), 1) for fit in fits]
    assert squares == [1214.9, 645.0, 456.0, 445.2, 444.9, 449.6]
    assert fits[3].segments["end"].astype(str).tolist()[:3] == ["1966Q4", "1972Q3", "1980Q3"]
    assert fits[3].segments["start_value"].round(4).tolist() == [1.8236, 0.8661, -1.7961, 5.6429]


def test_the_temperature_records(data):
    published = pd.Series({"NASA": 1973, "HadCRUT": 1973, "NOAA": 1967, "Berkeley": 1970})
    records = pd.read_csv(data / "global_temp_beaulieu.csv", index_col=0)[published.index]
    found = records.trend.breaks(1, kind="slope").summary()
    assert ((found["break_lower"] <= published) & (published <= found["break_upper"])).all()


def test_the_nile(shipped):
    """Cobb (1978) ends the old level in 1898."""
    assert shipped("nile")["volume"].trend.breaks().knots["time"].tolist() == [1899]


def test_the_seat_belt_law_and_a_clear_cut(data):
    deaths = pd.read_csv(data / "uk_seatbelt.csv").iloc[:, -1]
    deaths.index = pd.date_range("1969", periods=len(deaths), freq="MS")
    assert deaths.trend.breaks().knots["time"].iloc[-1] == pd.Timestamp("1983-02")
    ndvi = pd.read_csv(data / "harvest_ndvi.csv", index_col=0)["ndvi"]
    assert abs(ndvi.trend.breaks().knots["time"].iloc[0] - 2004.65) < 0.1


@pytest.mark.parametrize(("unit", "days"), [("1s", 1 / 86_400), ("1h", 1 / 24), ("365D", 365)])
def test_the_unit_only_rescales_the_slopes(unit, days):
    frame = pd.DataFrame(draws(150, 0.8, 10), pd.date_range("2000", periods=150))
    frame[0] += 0.3 * np.abs(A(150) - 60)
    plain, own = (frame.trend.breaks(unit=each).summary() for each in (None, unit))
    assert_allclose(own[["n_knots", "rho", "p_value"]], plain[["n_knots", "rho", "p_value"]], 1e-4)
    assert_allclose(own["slope"], days * plain["slope"], rtol=1e-4)


def test_a_jump_within_a_gap_may_be_anywhere_in_it():
    y = np.where((A(80) >= 30) & (A(80) < 50), np.nan, 5.0 * (A(80) >= 40) + 0.1 * A(80))
    found = trend(y).breaks().summary()
    assert found[["break_lower", "break_time", "break_upper"]].tolist() == [30, 50, 50]
    assert found["break_jump"] == pytest.approx(5) and np.isnan(found["rho"])


@pytest.mark.statistical
def test_skewed_noise_seldom_gives_a_break():
    assert np.mean(trend(np.exp(draws(100, 0, 600))).breaks().n_knots > 0) <= 0.1


@pytest.mark.statistical
@pytest.mark.parametrize("rho", [0.5, 0.9, 1])
def test_heavy_shocks_to_correlated_noise_are_not_breaks(rho):
    rng = np.random.default_rng(0)
    y = lfilter([1], [1, -rho], rng.standard_t(3, (500, 300)), axis=0)[100:]
    assert np.mean(trend(y).breaks().n_knots > 0) <= 0.07


@pytest.mark.statistical
def test_a_great_jump_in_a_random_walk_is_a_break():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(300, 100)).cumsum(axis=0) + 25 * (A(300) >= 120)[:, None]
    assert np.mean(trend(y).breaks().summary()["break_time"] == 120) >= 0.9


@pytest.mark.statistical
def test_growing_noise_is_no_break():
    rng = np.random.default_rng(0)
    y = np.linspace(0.2, 3, 600)[:, None] * rng.normal(size=(600, 400))
    assert np.mean(trend(y).breaks().n_knots > 0) <= 0.07


@pytest.mark.parametrize("count", [1, 2])
def test_the_kind_is_one_that_has_room_for_the_breaks(count):
    fit = trend(np.repeat([0.0, 5, 2][: count + 1], 3) + np.tile([0.1, 0, -0.1], count + 1))
    assert list(fit.breaks(count).knots["time"]) == [3, 6][:count]


@pytest.mark.parametrize("method", ["breaks", "linear"])
def test_a_period_longer_than_the_data_warns(method):
    s = pd.Series(0.05 * A(140) + noise(140), pd.date_range("2000", periods=140))
    with pytest.warns(UserWarning, match="do not repeat period='1Y'"):
        getattr(s.trend, method)(period="1Y")


@pytest.mark.statistical
@pytest.mark.parametrize("loss", ["huber", "squared"])
@pytest.mark.parametrize("n", [48, 60])
def test_a_season_takes_no_share_of_a_jump(n, loss):
    signal = A(n) + 7 * np.sin(A(n) * np.pi / 6) + 20 * (A(n) >= 30)
    found = trend(signal[:, None] + draws(n, 0, 200)).breaks(period=12, loss=loss).summary()
    assert np.mean((found["n_knots"] == 1) & (found["break_time"] == 30)) >= 0.9
