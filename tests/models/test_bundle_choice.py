"""Choosing lam, and sharpening, for series that are fitted together and for grids."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from field_oracles import joint_objective, spatial_objective
from numpy.testing import assert_allclose
from oracles import solve_convex
from scipy.ndimage import gaussian_filter
from signals import walk

from trendaccessor import trend

T = np.arange(90)
TRUTH = np.column_stack([T, abs(T - 30), abs(T - 60)]) @ [[0.1, 0, -1], [1, -0.5, 0.3], [0, 1, -1]]
Y = TRUTH + np.random.default_rng(0).normal(size=TRUTH.shape)
GAPPY = np.where(np.random.default_rng(1).random(Y.shape) < 0.1, np.nan, Y)
GAPPY[:40, 0] = np.nan
WAYS = [{}, {"lam": "bic"}, {"max_knots": 3}, {"budget": 30}, {"lam": 50, "reweight": 1}]


@pytest.mark.statistical
@pytest.mark.parametrize("criterion", ["cv", "gcv", "bic"])
def test_a_chosen_lam_is_near_the_best(criterion):
    fit = trend(Y).fit.joint(criterion)
    ratios = []
    for y in TRUTH + np.random.default_rng(2).normal(size=(8, *TRUTH.shape)):
        errors = [np.linalg.norm(trend(y).joint(lam) - TRUTH) for lam in np.geomspace(1, 1e3, 20)]
        ratios.append(np.linalg.norm(trend(y).joint(criterion) - TRUTH) / min(errors))
    assert np.mean(ratios) < 1.3
    assert_allclose(fit.trend, trend(Y).joint(fit.lam))
    assert fit.scores.index.names == ["lam"] and fit.scores.idxmin() == fit.lam


@pytest.mark.parametrize("how", [*WAYS[1:], {"lam": 50, "polish": True}])
def test_one_series_gives_the_l1_trend(how):
    assert_allclose(trend(Y[:, 0]).joint(**how), trend(Y[:, 0]).l1(**how), atol=1e-6)


@pytest.mark.parametrize("how", [*WAYS, {"lam": 50, "polish": True}])
def test_each_bundle_is_as_if_alone(how):
    parts = [GAPPY, Y[::-1], np.full(Y.shape, np.nan), np.ones(Y.shape)]
    expected = np.stack([trend(part).joint(**how) for part in parts])
    cube = xr.DataArray(np.stack(parts), dims=("member", "time", "x"))
    assert_allclose(cube.chunk(member=3).trend.joint(across="x", **how), expected, atol=1e-9)
    panel = pd.concat(dict(enumerate(map(pd.DataFrame, parts))), names=["id", "t"])
    assert_allclose(panel.trend.joint(**how), np.concatenate(expected), atol=1e-9)


@pytest.mark.parametrize("how", [{}, {"max_knots": 3, "polish": True}, {"lam": 2, "reweight": 1}])
def test_standardized_series_may_be_in_any_units(how):
    units = np.array([1e-6, 1, 1e5])
    scaled = trend(GAPPY * units).joint(standardize=True, **how)
    assert_allclose(scaled / units, trend(GAPPY).joint(standardize=True, **how), atol=1e-6)


def test_max_knots_and_budget_count_the_whole_bundle():
    fit = trend(GAPPY).fit.joint(max_knots=4)
    assert fit.n_knots <= 4 < trend(GAPPY).fit.joint(0.99 * fit.lam).n_knots
    assert np.nansum(trend(GAPPY).fit.joint(budget=20).residual ** 2) == pytest.approx(400)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("y", [Y, GAPPY], ids=["whole", "gaps"])
def test_polish_is_least_squares_on_the_common_knots(y, order):
    knots = trend(y).fit.joint(lam_ratio=0.2, order=order).knots["time"].unique()
    fit = trend(y).fit.joint(lam_ratio=0.2, order=order, polish=True)
    shapes = {1: lambda u: u >= 0, 2: np.abs, 3: lambda u: (u > 0) * u * (u + 1)}
    basis = np.column_stack([np.vander(T, order), *(shapes[order](T - knot) for knot in knots)])
    for own, x in zip(y.T, fit.trend.T, strict=True):
        seen = ~np.isnan(own)
        fitted = basis[seen] @ np.linalg.lstsq(basis[seen], own[seen], rcond=None)[0]
        assert_allclose(x[seen], fitted, atol=1e-6)


def test_reweighting_holds_the_residual_norm_with_fewer_common_knots():
    first, fit = (trend(GAPPY).fit.joint(5, reweight=n) for n in (0, 3))
    assert np.nansum(fit.residual**2) == pytest.approx(np.nansum(first.residual**2))
    assert fit.n_knots < first.n_knots


@pytest.mark.parametrize("name", ["lam", "lam_ratio", "max_knots", "budget"])
def test_the_series_of_a_bundle_share_their_target(name):
    with pytest.raises(ValueError, match="differs between series that are fitted together"):
        trend(Y).joint(**{name: [1, 2, 40]})


@pytest.mark.parametrize("method", ["joint", "spatial"])
def test_bundles_have_no_intervals(method):
    fit = getattr(trend(Y[:9]).fit, method)(1)
    for name in ("interval", "extension_interval"):
        with pytest.raises(TypeError, match=rf"{name}\(\) is for"):
            getattr(fit, name)()


@pytest.mark.parametrize("method", ["joint", "spatial"])
@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (1, 4), (2, 2)])
def test_too_little_to_choose_from_gives_the_data(method, shape):
    y = np.arange(shape[0] * shape[1], dtype=float).reshape(shape)
    for criterion in ("cv", "gcv"):
        assert_allclose(getattr(trend(y), method)(criterion), y, atol=1e-9)


def creased(shape, blur):
    i, j = np.indices(shape)
    noise = gaussian_filter(np.random.default_rng(0).normal(size=shape), blur)
    truth = 0.5 * abs(i - 10) + 0.4 * abs(j - 12)
    return truth, truth + noise / noise.std()


@pytest.mark.statistical
@pytest.mark.parametrize("shape", [(24, 20), (30, 26)])
def test_a_grids_chosen_lam_is_near_the_best(shape):
    truth, y = creased(shape, 0)
    fit = trend(y).fit.spatial()
    best = min(np.linalg.norm(trend(y).spatial(lam) - truth) for lam in np.geomspace(0.3, 30, 7))
    assert np.linalg.norm(fit.trend - truth) < 1.3 * best
    assert fit.converged and fit.scores.idxmin() == fit.lam


@pytest.mark.statistical
def test_a_grids_correlated_noise_is_not_traced():
    truth, y = creased((30, 26), 1)
    assert np.var(trend(y).spatial() - truth) < 0.5 * np.var(y - truth)


@pytest.mark.filterwarnings("ignore:.*No lam brings")  # A folded walk is no surface.
def test_each_grid_chooses_as_if_alone():
    values = walk(3 * 42).reshape(3, 6, 7) * [[[1]], [[100]], [[np.nan]]]
    fit = xr.DataArray(values, dims=("time", "y", "x")).chunk(time=2).trend.fit.spatial()
    assert_allclose(fit.trend, [trend(grid).spatial() for grid in values], atol=1e-9)
    assert fit.scores.index.names == ["time", "lam"]


@pytest.mark.statistical
@pytest.mark.parametrize(("criterion", "allowed"), [("gcv", 1.1), ("bic", 1.5)])
@pytest.mark.filterwarnings("ignore:lam=.gcv. chose the least lam")
def test_a_grids_criterion_is_near_the_best(criterion, allowed):
    truth, ratios = creased((18, 20), 0)[0], []
    for y in truth + np.random.default_rng(0).normal(size=(15, 18, 20)):
        y[3:6, 4:7] = np.nan
        fit = trend(y).fit.spatial(criterion)
        best = min(np.nanstd(trend(y).spatial(lam) - truth) for lam in np.geomspace(0.3, 30, 7))
        ratios.append(np.nanstd(fit.trend - truth) / best)
    assert np.median(ratios) < allowed  # GCV now and then takes far too small a lam
    n, squares = np.isfinite(y).sum(), np.nansum(fit.residual**2)
    bic = n * np.log(squares / n) + np.log(n) * fit.dof
    score = bic if criterion == "bic" else n * squares / (n - fit.dof) ** 2
    assert fit.scores.min() == fit.scores[fit.lam] == pytest.approx(score)


@pytest.mark.statistical
@pytest.mark.parametrize("lam", [0, 0.1, 0.5])
def test_a_grids_dof_is_its_divergence(lam):
    y = creased((8, 9), 0)[1]
    w = np.random.default_rng(1).uniform(0.5, 2, y.shape)
    moved = xr.DataArray(y + 0.01 * np.eye(72, 73).T.reshape(73, 8, 9), dims=("time", "y", "x"))
    x = moved.trend.spatial(lam, weights=xr.DataArray(w, dims=("y", "x")), tol=1e-7).to_numpy()
    exact = np.trace((x[:-1] - x[-1]).reshape(72, 72)) / 0.01
    # The variance of a projection's trace, from four probes, is at most this.
    variance = exact * (1 - exact / 72) / 2
    assert abs(trend(y).fit.spatial(lam, weights=w).dof - exact) <= 2 * abs(variance) ** 0.5 + 1e-3


def test_a_grids_dof_is_as_if_alone():
    grids = {"a": creased((6, 5), 0)[1], "b": 100 * creased((9, 5), 0)[1], "c": np.zeros((4, 5))}
    table = pd.concat([pd.DataFrame(y).assign(id=key) for key, y in grids.items()])
    alone = [trend(y).fit.spatial(0.3).dof for y in grids.values()]
    assert_allclose(table.trend.fit.spatial(0.3, by="id").dof, alone)
    cube = xr.DataArray([grids["a"].T * np.nan, grids["a"].T], dims=("time", "y", "x"))
    assert_allclose(cube.chunk(time=1).trend.fit.spatial(0.3).dof, [0, alone[0]])


@pytest.mark.parametrize("scale", [2.0**-565, 2.0**530])
@pytest.mark.parametrize(
    ("method", "how"), [("joint", {}), ("joint", {"standardize": True}), ("spatial", {})], ids=str
)
def test_bundles_of_extreme_values_choose_alike(method, how, scale):
    plain, scaled = (getattr(trend(Y[20:40] * c), method)(**how) for c in (1, scale))
    assert_allclose(scaled / scale, plain, atol=1e-4)


@pytest.mark.parametrize(
    ("method", "own"), [("joint", "active-set"), ("spatial", "interior-point")]
)
def test_bundles_take_the_name_of_their_solver(method, own):
    y = Y[:9]
    call = getattr(trend(y), method)
    objective, shape = {
        "joint": (joint_objective, y.shape),
        "spatial": (spatial_objective, y.size),
    }[method]
    reached = objective(call(1, solver=own, tol=1e-8).reshape(shape), y, 1).value
    assert reached == pytest.approx(solve_convex(objective(cp.Variable(shape), y, 1)), rel=1e-7)
    with pytest.raises(ValueError, match=f"solver must be one of 'auto', '{own}'"):
        call(1, solver="admm")


@pytest.mark.parametrize("how", [{"lam": "bic"}, {"budget": 9}, {"budget": 1, "standardize": True}])
def test_a_huge_constant_does_not_dwarf_its_bundle(how):
    plain, huge = (
        trend(np.column_stack([Y[:40], np.full(40, c)])).joint(**how) for c in (0, 1e200)
    )
    assert_allclose(huge[:, :-1], plain[:, :-1])
