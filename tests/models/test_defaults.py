"""The default lam on many kinds of signal, with cycles, and on real series."""

import iris_sample_data
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from families import HELD_OUT, RECORDS, arma, bump, cases, joint_regret, regrets
from numpy.testing import assert_allclose
from signals import noise

from trendaccessor import trend

A = np.arange


def rms(a):
    return np.sqrt(np.nanmean(np.square(np.asarray(a, float))))


@pytest.mark.statistical
@pytest.mark.parametrize("records", [RECORDS[:1], RECORDS[1:]], ids=["plain", "recorded"])
def test_the_default_is_near_the_best_lam_on_the_held_out_families(records):
    lengths, sds = ((100, 400, 1500), (0.1, 0.5)) if len(records) == 1 else ((200,), (0.3,))
    table = regrets(cases(HELD_OUT, lengths, sds, records))[["l1", "whittaker", "tv"]]
    assert (table.mean() <= 1.3).all() and ((table > 2).mean() <= 0.06).all()


@pytest.mark.statistical
@pytest.mark.parametrize("shared", [0, 0.6])
def test_joint_with_noise_that_its_series_share(shared):
    pairs = zip(HELD_OUT.shapes, HELD_OUT.noises, strict=True)
    assert np.mean([joint_regret(HELD_OUT, *pair, 200, 12, shared) for pair in pairs]) <= 1.5


@pytest.mark.statistical
@pytest.mark.parametrize("method", ["l1", "whittaker", "spline", "tv"])
def test_one_epidemic_wave_is_kept(method):
    counts = np.random.default_rng(0).poisson(100 + 1e4 * bump(A(1100), 750, 15))
    assert getattr(trend(counts), method)().max() > 9000


@pytest.mark.statistical
@pytest.mark.parametrize("method", ["l1", "tv", "robust", "joint"])
def test_a_trend_leaves_the_annual_cycle_out_of_every_cell(method):
    angle = 2 * np.pi * A(54)[:, None] / 12
    values = np.sin(angle) + 0.5 * np.sin(2 * angle) + 0.2 * noise((54, 100))
    frame = pd.DataFrame(values, pd.date_range("2006-04", periods=54, freq="MS"))
    assert getattr(frame.trend, method)().std().max() < 0.3


@pytest.mark.statistical
def test_daily_temperature():
    days = pd.date_range("1991", "2010-12-31")
    warming = 0.2 * A(len(days)) / 3652
    cycle = -10 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 20) / 365.25)
    s = pd.Series(warming + cycle + 3 * arma(np.random.default_rng(0), len(days), [0.7]), days)
    assert rms(s.trend.l1() - warming) < 0.5
    assert rms(s.trend.whittaker() - warming - cycle) < 1.7


@pytest.mark.statistical
@pytest.mark.parametrize("method", ["whittaker", "spline"])
def test_a_smoother_follows_the_year_and_leaves_out_the_week(method):
    days = pd.date_range("2001", periods=1100)
    year, week = np.sin(2 * np.pi * A(1100) / 365.25), (days.day_of_week >= 5) - 2 / 7
    s = pd.Series(year + week + 0.1 * noise(1100), days)
    assert rms(getattr(s.trend, method)() - year) < 0.06


@pytest.mark.statistical
def test_trend_and_season_do_not_cancel():
    rng, days = np.random.default_rng(0), pd.date_range("2021", periods=730)
    season = np.sin(2 * np.pi * A(730) / 365.25)
    wander = [0.075 * rng.normal(size=730).cumsum() + 0.35 * arma(rng, 730, [0.5]) for _ in A(12)]
    frame = pd.DataFrame(np.transpose(season + wander), days)
    default, stiff = (
        rms(frame.trend.decompose(lam, period="1Y", harmonics=3).seasonal.sub(season, axis=0))
        for lam in ("cv", 1e4)
    )
    assert default < 1.2 * stiff


@pytest.mark.statistical
def test_a_regressor_is_not_taken_for_noise():
    truth, x = np.sin(A(400) / 20), noise(400, 1)
    fit = trend(truth + 30 * x + 0.1 * noise(400)).decompose(regressors=x, spikes="auto")
    assert rms(fit.trend - truth) < 0.05 and np.mean(fit.spikes != 0) < 0.02


@pytest.mark.statistical
def test_a_quantile_follows_a_spread_that_changes():
    size = 1 + 3 * bump(A(3000), 1500, 400)
    fitted = trend(size * noise(3000)).l1(loss="quantile", q=0.9)
    assert rms(fitted - 1.2816 * size) < 0.45


def test_neighbouring_ocean_cells_get_like_fits():
    with xr.open_dataset(f"{iris_sample_data.path}/ostia_monthly.nc") as file:
        sea = file["surface_temperature"][:, ::3].load()
    knots = sea.trend.fit.l1().n_knots.where(sea[0].notnull())
    apart = np.abs(knots.diff("longitude")).to_numpy()
    assert np.nanmedian(apart) <= 1 and np.nanquantile(apart, 0.98) <= 8


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.where(A(500) == 9, -999_999, np.sin(A(500) / 25)), "wild values.*loss='huber'"),
        (np.sin(A(500) * 2 * np.pi / 7), r"took a cycle for noise.*decompose\(period=\)"),
    ],
    ids=["outlier", "cycle"],
)
def test_a_doubtful_choice_warns_once_and_says_what_to_try(y, message):
    both = np.column_stack([y, A(500) / 100]) + 0.2 * noise((500, 2))
    with pytest.warns(UserWarning, match=message) as caught:
        trend(both).l1()
    assert len(caught) == 1 and "1 of 2 series" in str(caught[0].message)


@pytest.mark.statistical
def test_slow_swings_that_are_taken_for_noise_warn():
    with pytest.warns(UserWarning, match="slow swings.*lam='bic'"):
        trend(arma(np.random.default_rng(0), 5000, [0.95])).l1()


@pytest.mark.statistical
@pytest.mark.parametrize("n", [50, 500])
def test_ordinary_series_do_not_warn(n):
    rng = np.random.default_rng(0)
    kinds = [arma(rng, n), arma(rng, n, [0.5]), rng.normal(size=n).cumsum(), rng.poisson(3, n)]
    for method in ("l1", "tv", "whittaker"):
        assert np.isfinite(getattr(trend(np.column_stack(kinds)), method)()).all()


@pytest.mark.parametrize("method", ["l1", "tv", "whittaker", "robust"])
def test_a_dated_series_chooses_as_if_alone(method):
    months = pd.date_range("2000", periods=90, freq="MS")
    season = np.sin(A(90) * np.pi / 6)
    parts = {"a": season + 0.3 * noise(90), "b": np.round(noise(90, 1)), "c": noise(30).repeat(3)}
    frame = pd.DataFrame(parts, months)
    alone = frame.apply(lambda s: getattr(s.trend, method)())
    assert_allclose(getattr(frame.trend, method)(), alone, atol=1e-8)
    long = frame.rename_axis(index="date", columns="id").stack().swaplevel()
    assert_allclose(getattr(long.trend, method)().unstack(0), alone, atol=1e-8)


@pytest.mark.filterwarnings("ignore:No lam brings")  # a country may report in a few great lumps
def test_real_epidemics(data):
    cases = pd.read_csv(data / "covid_confirmed_wide.csv", index_col=0).T.diff().iloc[1:].clip(0)
    cases.index = pd.to_datetime(cases.index, format="%m/%d/%Y")
    for method in ("l1", "whittaker"):
        fitted = getattr(cases.trend, method)()
        fitted, seen = (x.rolling(21, center=True, min_periods=1).mean() for x in (fitted, cases))
        assert (((fitted - seen) ** 2).mean() / seen.var() > 0.2).sum() <= 2


def test_the_faint_cycle_of_monthly_anomalies_does_not_make_whittaker_trace_them(data):
    table = pd.read_csv(data / "gistemp_GLB.Ts+dSST.csv", skiprows=1, na_values="***", index_col=0)
    values = table.iloc[:, :12].to_numpy().ravel()
    s = pd.Series(values, pd.date_range("1880", periods=len(values), freq="MS"))
    assert 5 < s.trend.fit.whittaker().dof < 40


def test_whittaker_fills_good_ndvi_as_well_as_linear_interpolation(data):
    table = pd.read_csv(data / "modis_ndvi_sites.csv", parse_dates=["date"])
    table["NDVI"] = table["NDVI"].where(table["SummaryQA"] == 0)
    good = table.pivot(index="date", columns="site", values="NDVI")
    errors = []
    for fold in range(7):
        kept = good.mask(np.broadcast_to(A(len(good))[:, None] % 7 == fold, good.shape))
        fills = kept.trend.whittaker(), kept.interpolate("time", limit_area="inside")
        errors.append([np.nansum((fill - good).where(kept.isna()) ** 2) for fill in fills])
    smooth, linear = np.sum(errors, axis=0)
    assert smooth <= linear


@pytest.mark.statistical
@pytest.mark.parametrize("light", [1e-12, 1e-3])
@pytest.mark.parametrize("method", ["l1", "whittaker"])
def test_rows_of_negligible_weight_do_not_hide_the_noise(method, light):
    y, kept = np.sin(A(300) / 20)[:, None] + 0.1 * noise((300, 8)), A(300) % 3 == 0
    tiny, none = (getattr(trend(y), method)(weights=np.where(kept, 1, w)) for w in (light, 0))
    assert rms(tiny - none) < 0.005


@pytest.mark.statistical
@pytest.mark.parametrize("method", ["l1", "whittaker", "spline", "robust"])
def test_one_long_gap_does_not_stiffen_the_trend(method):
    truth = 5 * np.sin(A(200) / 20)
    fitted = getattr(trend(truth + 0.5 * noise(200)), method)(time=A(200) + 3e6 * (A(200) >= 100))
    assert rms(fitted - truth) < 0.4
