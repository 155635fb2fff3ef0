"""The l1 trend over many lam, and the properties that Kim et al. (2009) state."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from signals import counts, kkb, uneven, walk

from trendaccessor import ConvergenceWarning, trend

Y = walk(40)
T, W = uneven(40)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_every_point_equals_a_cold_fit(order):
    options = {"order": order, "time": T, "weights": W}
    path = trend(Y).path(**options)
    assert_allclose(path.lams, trend(Y).lam_max(**options) * np.geomspace(1, 1e-5, 50))
    for k, lam in enumerate(path.lams):
        cold = trend(Y).fit.l1(lam, **options)
        assert_allclose(path.trends[:, k], cold.trend, atol=1e-8)
        assert path.n_knots.iloc[k] == cold.n_knots


def test_given_lams_keep_their_order():
    path = pd.Series(Y).trend.path([1, 100, 0, 1])
    assert path.trends.columns.tolist() == path.lams.tolist() == [1, 100, 0, 1]
    assert_allclose(path.trends.T, [trend(Y).l1(lam) for lam in path.lams], atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("kind", ["plain", "uneven", "ties"])
def test_the_trend_is_linear_in_lam_between_exact_breakpoints(kind, order):
    y = np.round(Y) if kind == "ties" else Y
    options = {"order": order} | ({"time": T, "weights": W} if kind == "uneven" else {})
    path = trend(y).path(exact=True, **options)
    lams, trends = path.lams, path.trends
    assert lams[0] == trend(y).lam_max(**options) and lams[-1] == 0
    assert (np.diff(lams) < 0).all()
    between = trend(y).path(0.3 * lams[1:] + 0.7 * lams[:-1], **options).trends
    assert_allclose(between, 0.3 * trends[:, 1:] + 0.7 * trends[:, :-1], atol=1e-8)


def test_a_path_that_is_cut_short_warns():
    with pytest.warns(UserWarning, match="after 5 breakpoints; raise max_steps"):
        short = trend(Y).path(exact=True, max_steps=5)
    assert_array_equal(short.lams, trend(Y).path(exact=True).lams[:5])


def test_a_path_that_misses_its_tolerance_warns():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        trend(Y).path([0.5], max_iter=1)


def test_sparse_counts_give_one_path_on_any_threads():
    y = np.column_stack([counts(400, seed) for seed in range(4)])
    lams = np.geomspace(100, 1e-3, 50)
    first, *others = (trend(y).path(lams, workers=n).trends for n in (1, 1, 2, 2))
    for other in others:
        assert_array_equal(other, first)
    assert_allclose(first, np.stack([trend(y).l1(lam) for lam in lams], axis=-1), atol=1e-9)


@pytest.mark.parametrize("options", [{"lams": [5, 0.5]}, {}, {"exact": True, "max_steps": 40}])
def test_each_host_holds_each_series_own_path(options):
    wide = pd.DataFrame({"a": Y[:9], "b": [*Y[10:16], None, None, None], "none": np.nan})
    panel = wide.melt(var_name="id").assign(t=np.tile(np.arange(9), 3)).set_index(["id", "t"])
    cube = xr.DataArray(wide.to_numpy(), {"id": list(wide)}, ("time", "id"))
    alone = wide["b"].trend.path(**options)
    count = len(alone.lams)
    for obj, pick in [
        (wide, lambda x: x.xs("b", axis=1, level=1) if x.columns.nlevels > 1 else x.loc["b"]),
        (panel["value"][::-1], lambda x: x.sort_index().loc["b"]),
        (cube, lambda x: x.sel(id="b").T),
        (cube.chunk(id=2), lambda x: x.sel(id="b").T),
        (cube.to_dataset("id"), lambda x: x["b"].T),
        (wide.to_numpy(), lambda x: x[..., 1, :]),
    ]:
        path = trend(obj).path(**options)
        trends, n_knots = np.asarray(pick(path.trends)), np.asarray(pick(path.n_knots))
        assert_allclose(trends[:, :count], alone.trends, atol=1e-9)
        assert_array_equal(n_knots[:count], alone.n_knots)
        assert np.isnan(trends[:, count:]).all() and np.isnan(n_knots[count:]).all()
        lams = path.lams if "lams" in options else np.asarray(pick(path.lams))
        assert_allclose(lams[:count], alone.lams)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("values", [[], [np.nan] * 3, [3.0], [1.0, 2, 3, 4]])
def test_a_path_with_nothing_to_smooth_holds_the_data(values, exact):
    trends = pd.Series(values, dtype=float).trend.path(exact=exact).trends
    assert_allclose(trends.iloc[:, 0], values)


@pytest.mark.parametrize("lams", [[], [-1], [np.nan], [[1, 2]], "cv"])
def test_bad_lams_are_refused(lams):
    with pytest.raises((TypeError, ValueError), match="lams"):
        trend(Y).path(lams)


def test_the_trend_is_within_four_lam_of_the_data():
    y = kkb(300)
    path = trend(y).path(np.geomspace(1e-3, 1e4, 30))
    assert (np.abs(path.trends - y[:, None]) <= 4 * path.lams + 1e-11).all()


def test_adding_a_line_commutes_with_the_filter():
    line = 7 - 3 * T
    moved, path = trend(Y + line).path(time=T), trend(Y).path(time=T)
    assert_allclose(moved.trends - line[:, None], path.trends, atol=1e-9)
    assert_array_equal(moved.n_knots, path.n_knots)


def test_a_long_series_path_is_the_same_on_any_threads_and_equals_cold_fits():
    y, lams = np.random.default_rng(0).normal(size=3000).cumsum(), np.geomspace(1, 1e5, 23)
    one, two = (trend(y).path(lams, workers=workers) for workers in (1, 2))
    assert np.array_equal(one.trends, two.trends)
    assert_allclose(one.trends.T, [trend(y).l1(lam) for lam in lams], rtol=0, atol=1e-9)
    assert one.n_knots.tolist() == [trend(y).fit.l1(lam).n_knots for lam in lams]
