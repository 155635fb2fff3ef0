"""The boosted HP filter against its authors' results and dense algebra."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from oracles import difference_matrix
from signals import kkb, uneven, walk, wild

from trendaccessor import ConvergenceWarning, Stream, trend


@pytest.mark.parametrize(("rule", "passes"), [("bic", 5), ("adf", 19)])
def test_ireland(data, rule, passes):
    gdp = pd.read_csv(data / "bhp_ireland.csv", index_col="year")["log_gdp"]
    fit = gdp.trend.fit.hp(100, boost=rule)
    assert fit.iterations == passes
    assert_allclose(fit.trend, gdp.trend.hp(100, boost=passes), rtol=1e-14)


def test_us_industrial_production(data):
    table = pd.read_csv(data / "bhp_us_indprod.csv", index_col="date")
    fit = table["log_index"].trend.fit.hp(boost="bic")
    assert fit.iterations == 7
    assert_allclose(fit.residual, table["cycle_bhp_bic"], rtol=0, atol=1e-10)
    assert table["log_index"].trend.fit.hp(boost="adf").iterations == 1


def residual_maker(t, w, lam):
    e = difference_matrix(t, 2, divided=True).toarray()
    return np.eye(len(t)) - np.linalg.solve(np.diag(w) + lam * e.T @ e, np.diag(w))


@pytest.mark.parametrize("passes", [1, 2, 30, 400])
def test_a_count_of_passes(passes):
    y, (t, w) = walk(80), uneven(80)
    w[9] = 0
    power = np.linalg.matrix_power(residual_maker(t, w, 500), passes)
    fit = trend(y).fit.hp(500, boost=passes, time=t, unit=1, weights=w)
    assert_allclose(fit.residual, power @ y, atol=1e-8)
    assert fit.dof == pytest.approx(80 - np.trace(power), rel=1e-6)
    assert fit.iterations == passes


def dickey_fuller(c):
    k, dc = int((len(c) - 1) ** (1 / 3)), np.diff(c)
    rows = np.arange(k, len(dc))
    x = np.column_stack(
        [c[rows], np.ones(len(rows)), rows, *(dc[rows - j] for j in range(1, k + 1))]
    )
    beta, squares = np.linalg.lstsq(x, dc[rows], rcond=None)[:2]
    return beta[0] / np.sqrt(squares[0] / (len(rows) - x.shape[1]) * np.linalg.inv(x.T @ x)[0, 0])


@pytest.mark.parametrize("rule", ["bic", "adf"])
def test_each_series_stops_by_its_own_rule(rule):
    n = 101
    y = walk(n * 12).reshape(12, n).cumsum(axis=1).T
    maker = residual_maker(np.arange(n), np.ones(n), 1e5)
    powers = [np.linalg.matrix_power(maker, m) for m in range(1, 301)]
    expected = []
    for column in y.T:
        cycles = [power @ column for power in powers]
        if rule == "adf":
            stops = [dickey_fuller(c) <= -3.45 for c in cycles]
        else:
            penalty = np.log(n) * (n - np.trace(powers, axis1=1, axis2=2)) / np.trace(maker)
            stops = np.diff(np.var(cycles, axis=1) / cycles[0].var() + penalty) > 0
        expected.append(list(stops).index(True) + 1)
    assert len(set(expected)) > 2
    assert trend(y).fit.hp(1e5, boost=rule, max_iter=300).iterations.tolist() == expected


def test_a_rule_that_does_not_stop_warns(data):
    gdp = pd.read_csv(data / "bhp_ireland.csv")["log_gdp"]
    with pytest.warns(ConvergenceWarning, match="had not stopped after 10"):
        assert gdp.trend.fit.hp(100, boost="adf", max_iter=10).iterations == 10
    with pytest.warns(ConvergenceWarning, match="had not stopped after 4"):
        assert gdp.trend.fit.hp(100, boost="bic", max_iter=4).iterations == 3


def test_a_pass_that_misses_its_tolerance_warns_as_hp_does():
    with pytest.warns(ConvergenceWarning, match="hp missed its tolerance"):
        assert not trend(walk(20)).fit.hp(1, boost=2, **wild(20, 3, 60, 60)).converged


@pytest.mark.parametrize("rule", ["bic", "adf", 3])
@pytest.mark.parametrize("y", [[], [1.0], [1.0, 3.0], [np.nan] * 5, [2.0] * 30])
def test_series_with_nothing_to_boost(rule, y):
    assert_allclose(trend(y).hp(100, boost=rule), y)


@pytest.mark.parametrize("rule", ["bic", 3])
@pytest.mark.parametrize("criterion", ["cv", "reml"])
def test_a_chosen_lam_is_that_of_the_first_pass(criterion, rule):
    y = np.column_stack([kkb(200), kkb(200, 1), np.full(200, np.nan)])
    plain, fit = trend(y).fit.hp(criterion), trend(y).fit.hp(criterion, boost=rule)
    assert_allclose(fit.lam, plain.lam)
    assert_allclose(fit.scores, plain.scores)
    given = trend(y).fit.hp(plain.lam, boost=rule)
    assert_allclose(fit.trend, given.trend)
    assert_allclose(fit.dof, given.dof)


@pytest.mark.parametrize("passes", [1, 3])
def test_a_one_sided_value_ends_the_boosted_fit_of_its_window(passes, monkeypatch):
    monkeypatch.setattr("trendaccessor._refit.rolling._POINTS", 150)
    y, (t, w) = walk(40), uneven(40)
    y[[0, 17]], w[25] = np.nan, 0
    ids, lams = np.arange(40) // 28, [5e3, 2e4]
    options = {"boost": passes, "unit": 1}
    fit = trend(y).fit.hp(lams, one_sided=True, window=12, time=t, weights=w, by=ids, **options)
    for i in np.flatnonzero(~np.isnan(y)):
        rows = slice(max(i - 11, 28 * ids[i]), i + 1)
        whole = trend(y[rows]).hp(lams[ids[i]], time=t[rows], weights=w[rows], **options)
        assert fit.trend[i] == pytest.approx(whole[-1])
    assert np.isnan(fit.trend[[0, 17]]).all() and fit.converged.all()


def test_one_sided_boosting_is_lazy_and_streams():
    y, options = walk(20), {"lam": 100, "boost": 3, "window": 8}
    stream = Stream("hp", **options)
    fit = (
        xr.DataArray([y, 2 * y], dims=("x", "time"))
        .chunk(x=1)
        .trend.fit.hp(one_sided=True, **options)
    )
    assert fit.trend.chunks and fit.iterations.values.tolist() == [3, 3]
    assert_allclose(fit.trend[0], [stream.update(value) for value in y])
    assert trend([]).hp(one_sided=True, **options).shape == (0,)


def test_one_sided_boosting_needs_a_count_and_a_window():
    with pytest.raises(ValueError, match="give window="):
        trend(walk(20)).hp(100, boost=2, one_sided=True)
    with pytest.raises(ValueError, match="give a count"):
        trend(walk(20)).hp(100, boost="bic", one_sided=True, window=9)


@pytest.mark.parametrize("options", [{"boost": 10**9}, {"boost": "bic", "max_iter": 10**9}])
def test_endless_boosting_is_refused(options):
    with pytest.raises(ValueError, match="boosting is limited to"):
        trend(walk(20)).hp(100, **options)


@pytest.mark.parametrize("boost", [None, 2, "bic"])
def test_max_iter_is_checked_whether_or_not_it_is_used(boost):
    with pytest.raises(TypeError, match="max_iter"):
        pd.Series([1.0, 3, 2, 5]).trend.hp(100, boost=boost, max_iter="many")
