"""hp, whittaker and spline against published values, SciPy, dense algebra and high precision."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import difference_matrix, whittaker_in_high_precision
from scipy.interpolate import make_smoothing_spline
from scipy.stats import norm
from signals import kkb, noise, sine, uneven, walk

from trendaccessor import ConvergenceWarning, trend


def penalty_root(t, order):
    """The matrix L with penalty |L x|^2."""
    if order != "spline":
        return difference_matrix(t, order, divided=True).toarray()
    h = np.diff(t)
    band = np.diag((h[1:] + h[:-1]) / 3) + np.diag(h[1:-1] / 6, 1) + np.diag(h[1:-1] / 6, -1)
    return np.linalg.solve(np.linalg.cholesky(band), difference_matrix(t, 2).toarray())


def smooth(y, order, lam, **options):
    fit = trend(y).fit
    return (
        fit.spline(lam, **options)
        if order == "spline"
        else fit.whittaker(lam, order=order, **options)
    )


def test_stata(shipped):
    gdp, trend = shipped("us_macro")["realgdp"], shipped("stata_hp_trend")["trend"]
    assert_allclose(gdp.trend.hp(), trend, rtol=0, atol=1e-7)


def test_bis_one_sided_trend_of_every_economy(data):
    table = pd.read_csv(data / "bis_credit_gap.csv")
    ours = table[["country", "quarter", "ratio"]].trend.hp(400_000, one_sided=True, by="country")
    published = table["trend"].notna()
    assert table["country"][published].nunique() == 44
    assert_allclose(ours["ratio"][published], table["trend"][published], rtol=0, atol=5.001e-5)


@pytest.mark.parametrize(
    "column",
    ["z_d2", "z_d3", "z_w01_d2", "z_wrand_d3", "z_x_d2", "z_x_d3", "z_x_w01_d2", "z_x_wrand_d2"],
)
def test_eilers(data, column):
    table, parts = pd.read_csv(data / "whittaker_eilers_nmr.csv"), column.split("_")
    order, options = int(column[-1]), {"weights": table.get(parts[-2] if "_w" in column else "")}
    lam = 2e4
    if "x" in parts:
        lam, options = lam / {2: 4, 3: 36}[order], options | {"time": table["x"], "unit": 1}
    assert_allclose(
        table["y"].trend.whittaker(lam, order=order, **options), table[column], rtol=0, atol=1e-7
    )


@pytest.mark.parametrize("lam", [1, 1600, 129_600, 5e5, 5.1e5, 1e8, 1.1e11, 1e14, 1e17])
def test_hp_against_sixty_digits(lam):
    y = walk(20_000)
    fit = trend(y).fit.hp(lam)
    assert fit.converged
    assert_allclose(fit.trend, whittaker_in_high_precision(y, lam, 2), rtol=0, atol=1e-10 * y.std())


@pytest.mark.parametrize("lam", [1e-8, 1e14, 1e20, 1e30])
@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("plain", [True, False])
def test_whittaker_against_high_precision(order, lam, plain):
    y = kkb(2000)
    t, w = (np.arange(2000.0), np.ones(2000)) if plain else uneven(2000)
    if not plain:
        w[[0, 1, 500, 501, 502, 1999]] = 0
    fit = trend(y).fit.whittaker(lam, order=order, time=t, unit=1, weights=w)
    expected = whittaker_in_high_precision(y, lam, order, t, w, digits=90)
    assert fit.converged
    assert_allclose(fit.trend, expected, rtol=0, atol=1e-10 * y.std())


@pytest.mark.parametrize("order", range(1, 7))
def test_a_huge_lam_leaves_the_least_squares_polynomial(order):
    y, t = kkb(2000), np.arange(2000)
    fit = trend(y).fit.whittaker(1e300, order=order)
    assert_allclose(fit.trend, np.polynomial.Legendre.fit(t, y, order - 1)(t), rtol=0, atol=1e-9)
    assert fit.dof == pytest.approx(order, abs=1e-7)


@pytest.mark.parametrize("lam", [1e-3, 1, 1e4])
def test_spline_equals_scipys(lam):
    y, (t, w) = walk(300), uneven(300)
    expected = make_smoothing_spline(t, y, w, lam)
    fit, between = (
        trend(y).fit.spline(lam, time=t, unit=1, weights=w),
        np.linspace(t[0], t[-1], 999),
    )
    assert_allclose(fit.trend, expected(t), atol=1e-7)
    assert_allclose(fit.predict(between), expected(between), atol=1e-7)
    assert_allclose(fit.slope(), expected(t, 1), atol=1e-7)
    assert_allclose(fit.predict([t[-1] + 5]), expected(t[-1]) + 5 * expected(t[-1], 1), atol=1e-6)


@given(
    st.sampled_from([1, 2, 3, 4, "spline"]),
    st.sampled_from([0.01, 3, 500]),
    st.booleans(),
    st.integers(0, 99),
)
def test_diagnostics_equal_dense_algebra(order, lam, plain, seed):
    y = walk(30, seed)
    t, w = (np.arange(30.0), np.ones(30)) if plain else uneven(30, seed)
    w[7] *= plain
    penalty = lam * penalty_root(t, order).T @ penalty_root(t, order)
    inverse = np.linalg.inv(np.diag(w) + penalty)
    x, dof = inverse @ (w * y), inverse.diagonal() @ w
    error = np.sqrt(inverse.diagonal() * (w @ (y - x) ** 2) / (np.count_nonzero(w) - dof))
    fit = smooth(y, order, lam, time=t, unit=1, weights=w)
    assert_allclose(fit.trend, x, atol=1e-7)
    assert fit.dof == pytest.approx(dof, rel=1e-7)
    assert fit.objective == pytest.approx(w @ (y - x) ** 2 + x @ penalty @ x, rel=1e-6)
    assert_allclose(fit.interval(0.9), x + np.outer([-1, 1], norm.ppf(0.95) * error), atol=1e-6)


@pytest.mark.parametrize("criterion", ["gcv", "bic", "reml"])
@pytest.mark.parametrize("order", [1, 2, 3, "spline"])
def test_a_criterion_is_minimised(order, criterion):
    n, k = 120, 2 if order == "spline" else order
    y, (t, w) = sine(n) + 0.4 * noise(n), uneven(n)
    root = penalty_root(t, order)

    def score(lam):
        q, r = np.linalg.qr(np.vstack([np.sqrt(lam) * root, np.diag(np.sqrt(w))]))
        hat = q[-n:] @ q[-n:].T * np.sqrt(w / w[:, None])
        squares, dof = w @ (y - hat @ y) ** 2, np.trace(hat)
        if criterion == "gcv":
            return n * squares / (n - dof) ** 2
        if criterion == "bic":
            return n * np.log(squares / n) + np.log(n) * dof
        return (n - k) * np.log(w @ (y * (y - hat @ y)) / lam) + 2 * np.linalg.slogdet(r)[1]

    fit = smooth(y, order, criterion, time=t, unit=1, weights=w)
    assert score(fit.lam) <= min(map(score, fit.lam * np.r_[0.3, 0.95, 1.05, 3, 100]))
    assert fit.scores.idxmin() == pytest.approx(fit.lam)
    near = fit.scores[0.1 * fit.lam : 10 * fit.lam]
    assert np.ptp(near - [score(lam) for lam in near.index]) < 1e-6
    assert_allclose(fit.trend, smooth(y, order, fit.lam, time=t, unit=1, weights=w).trend)


@pytest.mark.parametrize("window", [None, 1, 7])
@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("plain", [True, False])
def test_one_sided_is_the_end_of_each_fit(order, window, plain):
    y = walk(40)
    t, w = (np.arange(40.0), np.ones(40)) if plain else uneven(40)
    if not plain:
        y[[0, 9, 10]], w[20], t[30] = np.nan, 0, t[29]
    ours = trend(y).whittaker(
        30, order=order, one_sided=True, window=window, time=t, unit=1, weights=w
    )
    for i in range(40):
        rows = slice(max(i + 1 - (window or 40), 0), i + 1)
        if not (window and window < 3 and i == 30):
            alone = trend(y[rows]).whittaker(30, order=order, time=t[rows], unit=1, weights=w[rows])
            assert_allclose(ours[i], alone[-1], atol=1e-9)


def test_a_new_row_moves_no_one_sided_value():
    y = walk(40)
    assert_array_equal(
        trend([*y, 1000]).hp(1600, one_sided=True)[:40], trend(y).hp(1600, one_sided=True)
    )


def test_one_sided_at_a_huge_lam():
    y = walk(5000)
    expected = whittaker_in_high_precision(y, 1e15, 2)[-1]
    assert trend(y).hp(1e15, one_sided=True)[-1] == pytest.approx(expected, abs=1e-10 * y.std())


@pytest.mark.parametrize(
    ("freq", "per_year"),
    [("YS", 1), ("QE", 4), ("MS", 12), ("W", 52), ("B", 260), ("D", 365), ("h", 8760)],
)
def test_lam_from_the_calendar(freq, per_year):
    s = pd.Series(walk(30), pd.date_range("2001", periods=30, freq=freq))
    for series in (s, s.drop(s.index[4])):
        assert series.trend.fit.hp().lam == pytest.approx(100 * per_year**2, rel=1e-12)
        assert series.trend.fit.hp("ravn-uhlig").lam == pytest.approx(6.25 * per_year**4, rel=1e-12)


def test_each_group_has_its_own_calendar():
    dates = pd.date_range("2001", periods=9, freq="YS").append(
        pd.date_range("2001", periods=9, freq="MS")
    )
    table = pd.Series(walk(18), dates)
    assert table.trend.fit.hp(by=np.repeat(["a", "b"], 9)).lam.tolist() == [100, 14400]


@pytest.mark.parametrize("cutoff", [32, "8Y"])
def test_the_cutoff_passes_at_half_gain(cutoff):
    s = pd.Series(
        np.sin(np.arange(800) * np.pi / 16), pd.period_range("1800", periods=800, freq="Q")
    )
    assert_allclose(s.trend.hp(cutoff=cutoff)[300:500], s[300:500] / 2, atol=1e-9)


@pytest.mark.parametrize(
    ("order", "lam", "weighted"),
    [(2, 1600, False), (2, 1e9, False), (2, 5, True), (4, 1e5, False), ("spline", 9, True)],
)
@pytest.mark.parametrize("axis", [0, 1])
def test_vector_lanes_give_the_bits_of_a_series_alone(order, lam, weighted, axis):
    y = walk(100 * 50).reshape(100, 50)
    y[3], y[40, 7], y[41], y[42], y[43, :2] = np.nan, np.nan, 0, y[42] * 1e-170, np.nan
    options = dict(zip(("time", "weights"), uneven(50), strict=True)) if weighted else {}
    cube = xr.DataArray(np.ascontiguousarray(np.moveaxis(y, 1, axis)))
    fit = smooth(cube, order, lam, dim=f"dim_{axis}", **options)
    for i in range(100):
        alone = smooth(y[i], order, lam, **options)
        assert_array_equal(fit.trend.transpose(..., f"dim_{axis}")[i], alone.trend)
        assert_allclose([fit.dof[i], fit.objective[i]], [alone.dof, alone.objective], rtol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3, 6, "spline"])
def test_lam_zero_and_short_series_give_the_data(order):
    y = walk(20)
    assert_array_equal(smooth(y, order, 0).trend, y)
    few = y[: 2 if order == "spline" else order]
    assert_array_equal(smooth(few, order, 100).trend, few)


def test_a_gap_in_a_line_is_filled():
    fit = pd.Series([1, 2, np.nan, 4, 5, 6]).trend.fit.hp(1600)
    assert_allclose(fit.trend, [1, 2, 3, 4, 5, 6])
    assert fit.residual.isna().tolist() == [False, False, True, False, False, False]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, ValueError, "no dates; give lam"),
        ({"lam": "aic"}, ValueError, "lam must be one of"),
        ({"lam": 1, "cutoff": 8}, ValueError, "clash"),
        ({"cutoff": 1.5}, ValueError, "at least 2"),
        ({"cutoff": "8Y"}, TypeError, "row order"),
        ({"lam": 1, "window": 5}, ValueError, "needs one_sided"),
        ({"lam": "gcv", "one_sided": True}, ValueError, "look ahead"),
        ({"lam": 1, "boost": 0}, ValueError, "boost must be at least 1"),
        ({"lam": 1, "boost": "aic"}, ValueError, "boost must be one of"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        trend(walk(10)).hp(**options)


@pytest.mark.parametrize(
    "options", [{"lam": 5}, {"lam": 0}, {"lam": 1e9}, {"lam": 5, "one_sided": True}]
)
@pytest.mark.parametrize("shape", [(1,), (9,), (9, 70)])
def test_infinity_is_refused(options, shape):
    y = np.ones(shape)
    y.flat[y.size // 2] = np.inf
    with pytest.raises(ValueError, match="infinity"):
        trend(y).hp(**options)


def test_an_order_past_six_is_refused():
    with pytest.raises(ValueError, match="from 1 to 6"):
        trend(walk(10)).whittaker(1, order=7)


def test_only_smoothers_have_an_interval():
    with pytest.raises(TypeError, match="hp, whittaker and spline"):
        trend(walk(10)).fit.l1(1).interval()


def test_a_level_in_percent_is_refused():
    with pytest.raises(ValueError, match=r"between 0 and 1, such as 0\.95, not 95"):
        trend(walk(10)).fit.hp(1).interval(95)


def test_a_series_with_no_values_has_no_interval():
    y = np.column_stack([walk(10), np.full(10, np.nan)])
    for both, alone in zip(*(trend(v).fit.hp(1).interval() for v in (y, y[:, 0])), strict=True):
        assert_allclose(both, np.column_stack([alone, y[:, 1]]))


def test_variances_that_lost_their_digits_give_no_interval():
    options = {"order": 6, "time": np.geomspace(1, 1e20, 20), "unit": 1}
    with pytest.warns(ConvergenceWarning, match="missed its tolerance"):
        fit = trend(walk(20)).fit.whittaker(1, **options)
    assert np.isnan(fit.dof) and np.isnan(fit.interval()).all()


def test_many_series_with_two_weighted_rows_are_lines_through_them():
    y, w = walk(640).reshape(10, 64), np.r_[1, np.zeros(8), 1]
    assert_allclose(trend(y).hp(5, weights=w), np.linspace(y[0], y[-1], 10), atol=1e-12)
