"""Under a robust loss the size of an outlier changes nothing; and automatic spikes and shifts."""

import numpy as np
import pandas as pd
import pytest
from families import arma
from numpy.testing import assert_allclose
from oracles import difference_matrix
from signals import noise

from trendaccessor import trend

N = 200
A = np.arange
TRUTH = np.sin(A(N) / 20)
Y = TRUTH + 0.2 * noise(N)
SEASON, X = np.sin(A(N) * np.pi / 6), noise(N, 1)
MONTHS = pd.date_range("2000", periods=N, freq="MS")
CALLS = {
    "huber": lambda y: trend(y).l1(loss="huber"),
    "huber at a lam": lambda y: trend(y).l1(5, loss="huber", delta=0.3),
    "absolute": lambda y: trend(y).l1(loss="absolute"),
    "tv": lambda y: trend(y).tv(loss="huber"),
    "order 3": lambda y: trend(y).l1(order=3, loss="huber"),
    "bic": lambda y: trend(y).l1("bic", loss="huber"),
    "lam_ratio": lambda y: trend(y).l1(lam_ratio=0.01, loss="huber"),
    "polish": lambda y: trend(y).l1(5, loss="huber", polish=True),
    "reweight": lambda y: trend(y).l1(5, loss="huber", reweight=1),
    "bounds": lambda y: trend(y).l1(loss="huber", bounds=(-1, 1)),
    "admm": lambda y: trend(y).l1(5, loss="huber", solver="admm"),
    "robust": lambda y: trend(y).robust(),
    "dates": lambda y: trend(y + SEASON).l1(loss="huber", time=MONTHS),
    "spikes": lambda y: trend(y).decompose(spikes="auto", shifts="auto").trend,
    "season": lambda y: trend(y + SEASON).decompose(period=12, spikes="auto").trend,
    "regressor": lambda y: trend(y + X).decompose(regressors=X, loss="huber").trend,
}


@pytest.mark.parametrize("at", [0, 77])
@pytest.mark.parametrize("call", CALLS)
def test_the_size_of_one_outlier_changes_nothing(call, at):
    near, *far = (CALLS[call](np.where(A(N) == at, -size, Y)) for size in (100, 999_999, 1e20))
    # Under the absolute loss, rounding decides among optima that tie.
    assert_allclose(far, [near, near], atol=0.02 if call == "absolute" else 1e-6)
    assert np.sqrt(np.mean((near - TRUTH) ** 2)) < 0.2


@pytest.mark.parametrize("size", [1e4, 1e20])
def test_the_diagnostics_count_a_far_value_in_full(size):
    y, weights = np.where(A(N) == 50, size, Y), np.linspace(1, 2, N)
    bends = difference_matrix(A(N), 2)

    fit = trend(y).fit.l1(5, loss="huber", delta=0.3, weights=weights)
    r = np.abs(fit.residual)
    loss = weights @ np.where(r < 0.3, r**2 / 2, 0.3 * (r - 0.15))
    assert fit.objective == pytest.approx(loss + 5 * np.abs(bends @ fit.trend).sum(), rel=1e-12)
    assert fit.converged and fit.n_knots == np.count_nonzero(np.abs(bends @ fit.trend) > 1e-9)
    assert_allclose(fit.predict(A(N)), fit.trend, atol=1e-9)

    fit = trend(y).decompose(5, spikes=0.6, weights=weights)
    assert fit.spikes[50] == pytest.approx(size - fit.trend[50] - 0.6 / weights[50], rel=1e-12)


@pytest.mark.parametrize("y", [np.where(A(40) == 9, 1e9, 0.0), 10.0 ** A(40), -(3.0 ** A(40))])
def test_far_values_that_the_optimum_follows_are_not_clipped(y):
    assert_allclose(trend(y).l1(0.01, loss="absolute"), y, atol=1e-9 * np.abs(y).max())


def test_a_one_sided_fit_cannot_see_a_later_outlier():
    options = {"loss": "huber", "delta": 0.3, "one_sided": True, "window": 40}
    plain, wild = (trend(y).l1(5, **options) for y in (Y, np.where(A(N) == 150, 1e20, Y)))
    assert_allclose(wild[:150], plain[:150], rtol=0, atol=0)
    assert np.abs(wild - plain).max() < 0.5


@pytest.mark.statistical
def test_rounded_readings():
    y = np.round(20 + 3 * np.sin(A(500) / 40) + 0.2 * noise(500))
    assert np.std(trend(y).l1(loss="huber") - y) < 0.5
    fit = trend(y).decompose(10, spikes="auto", shifts="auto")
    assert np.count_nonzero(fit.spikes) <= 5 and np.count_nonzero(np.diff(fit.shifts)) <= 2


@pytest.mark.statistical
@pytest.mark.filterwarnings("ignore:lam='cv' took")
@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
@pytest.mark.parametrize("n", [100, 600])
def test_an_autoregression_has_few_spikes_and_seldom_a_shift(n, rho):
    rng = np.random.default_rng(0)
    y = np.column_stack([arma(rng, n, [rho]) for _ in range(100)])
    fit = trend(y).decompose(spikes="auto", shifts="auto")
    assert np.mean(fit.spikes != 0) < 0.01
    # The manual gives one in twenty for a series that is only about five memories long.
    assert np.mean(fit.shifts.any(axis=0)) <= (0.12 if (n, rho) == (100, 0.9) else 0.05)


@pytest.mark.statistical
@pytest.mark.parametrize("size", [2, 50, 1e6])
def test_a_shift_is_dated_and_not_shrunk(size):
    y = Y + SEASON + size * (A(N) >= 130)
    y[128] = np.nan
    fit = trend(y).decompose(period=12, shifts="auto")
    assert np.flatnonzero(np.diff(fit.shifts, prepend=0)).tolist() == [130]
    assert fit.shifts[-1] == pytest.approx(size, abs=0.5)


@pytest.mark.parametrize(
    "y", [np.abs(A(N) - 80.0), np.tanh((A(N) - 90) / 15), np.exp(-(((A(N) - 99) / 7) ** 2))]
)
@pytest.mark.parametrize("sd", [0, 0.01])
def test_a_kink_a_curve_and_a_peak_are_no_shifts(y, sd):
    assert not trend(y + sd * noise(N)).decompose(shifts="auto").shifts.any()


def test_found_shifts_are_free_in_the_objective():
    y = Y + 5 * (A(N) >= 60)
    auto = trend(y).decompose(3, shifts="auto")
    dummy = trend(y).decompose(3, regressors=1.0 * (A(N) >= 60))
    assert auto.converged and auto.objective == pytest.approx(dummy.objective, rel=1e-8)
    assert_allclose(auto.residual, dummy.residual, atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"period": "1Y"}, {"period": 23, "harmonics": 3}], ids=str)
def test_the_clear_cut_of_a_plantation(data, options):
    ndvi = pd.read_csv(data / "harvest_ndvi.csv", index_col=0)["ndvi"]
    jumps = ndvi.trend.decompose(shifts="auto", **options).shifts.diff().fillna(0)
    assert np.count_nonzero(jumps) <= 2 and jumps.min() < -0.2
    assert abs(jumps.idxmin() - 2004.65) < 0.2


@pytest.mark.statistical
@pytest.mark.parametrize("n", [800, 1825])
def test_robust_does_not_take_one_outage_for_a_yearly_cycle(n):
    outage = 15.0 * (np.abs(A(n) - 620) < 20)
    frame = pd.DataFrame(noise((n, 6)) - outage[:, None], pd.date_range("2020", periods=n))
    assert (frame.trend.robust().iloc[620] < -13).all()


@pytest.mark.parametrize("levels", [[10, 14.0], [10, 12, 11, 15, 14.0]])
def test_exact_steps_stay_exact(levels):
    y = np.repeat(levels, 80)
    assert_allclose(trend(y).robust(), y, atol=1e-3)
    assert_allclose(trend(y).decompose(shifts="auto").shifts, y - 10, atol=1e-3)


def test_robust_keeps_the_jump_of_a_database_server(data):
    cpu = pd.read_csv(data / "nab_rds_cpu_utilization_cc0c53.csv", index_col=0, parse_dates=True)
    assert cpu["value"].trend.robust().diff(2).max() > 7


@pytest.mark.parametrize("fill", [-9999, 1e20])
@pytest.mark.parametrize("length", [4, 12])
def test_a_run_of_fill_values_leaves_the_scale_alone(length, fill):
    wild = np.where((A(N) >= 90) & (A(N) < 90 + length), fill, Y)
    assert trend(wild).fit.robust().delta == pytest.approx(1.345 * 0.2, rel=0.5)


@pytest.mark.statistical
@pytest.mark.parametrize("gap", [40, 200])
def test_a_trend_that_bends_inside_a_gap_seldom_gets_a_shift(gap):
    rng, t = np.random.default_rng(0), np.arange(1100)[:, None]
    y = np.sin(t / rng.uniform(30, 150, 60) + rng.uniform(0, 6, 60)) + rng.normal(
        0, 0.3, (1100, 60)
    )
    y[300 : 300 + gap] = np.nan
    times = pd.DataFrame(y).trend.decompose(100, shifts="auto").events["time"]
    assert (times == 300 + gap).sum() <= 1
    y[300:] += 8  # A true shift there is still found in most series.
    times = pd.DataFrame(y).trend.decompose(100, shifts="auto").events["time"]
    assert (times == 300 + gap).sum() > 30
