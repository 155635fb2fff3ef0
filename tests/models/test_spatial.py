"""Spatial trends against cvxpy, their invariances, and hostile numbers."""

import itertools
import sys
import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from field_oracles import creased_planes, spatial_objective
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import solve_convex
from subprocesses import python

from trendaccessor import ConvergenceWarning, trend
from trendaccessor._models import spatial

STENCILS = pytest.mark.parametrize("stencil", [5, 9])
EDGES = pytest.mark.parametrize("edges", [True, False])


def optimum(y, lam, **options):
    x = cp.Variable(y.size)
    return solve_convex(spatial_objective(x, y, lam, **options)), x.value.reshape(y.shape)


def uneven(n, rng):
    """Positions whose typical step is 1."""
    steps = np.where(np.arange(n) % 3, 1, rng.uniform(0.3, 3, n))
    return np.cumsum(steps)


@STENCILS
@EDGES
@pytest.mark.parametrize("periodic", [[], ["index"], ["columns"], ["index", "columns"]])
@pytest.mark.parametrize("awkward", [False, True])
def test_reaches_the_optimum(stencil, edges, periodic, awkward):
    rng = np.random.default_rng(0)
    y = creased_planes(11, 14, land=awkward)
    t = [uneven(n, rng) if awkward else np.arange(n) for n in y.shape]
    w = rng.uniform(0.1, 3, y.shape) if awkward else None
    periods = [
        np.ptp(a) + 1 if n in periodic else None
        for a, n in zip(t, ("index", "columns"), strict=True)
    ]
    shape = {"stencil": stencil, "edges": edges}
    frame = pd.DataFrame(y, *t)
    fit = frame.trend.fit.spatial(0.3, periodic=periodic, weights=w, fill=True, tol=1e-9, **shape)
    best, x = optimum(y, 0.3, t=t, w=w, periods=periods, **shape)
    ours = spatial_objective(fit.trend.to_numpy().ravel(), y, 0.3, t, w, periods=periods, **shape)
    assert fit.objective == pytest.approx(ours.value, rel=1e-11)
    assert fit.objective == pytest.approx(best, rel=1e-8)
    assert_allclose(fit.trend.to_numpy()[~np.isnan(y)], x[~np.isnan(y)], atol=2e-4)


def test_a_given_period():
    y, t = creased_planes(6, 9), [np.arange(6), np.arange(9)]
    fit = pd.DataFrame(y, columns=10.0 * t[1]).trend.fit.spatial(1, periodic={1: 125}, tol=1e-9)
    assert fit.objective == pytest.approx(optimum(y, 1, periods=(None, 12.5))[0], rel=1e-8)


@STENCILS
@EDGES
@pytest.mark.parametrize("land", [False, True])
def test_a_plane_passes_through(stencil, edges, land):
    rng = np.random.default_rng(0)
    rows, columns = uneven(20, rng)[::-1], uneven(31, rng)
    plane = pd.DataFrame(7 + 0.3 * rows[:, None] - 0.11 * columns, rows, columns)
    data = plane.mask(np.isnan(creased_planes(20, 31, land=land)))
    assert_allclose(data.trend.spatial(5, stencil=stencil, edges=edges), data, atol=1e-12)
    assert_allclose(
        data.trend.spatial(5, stencil=stencil, edges=edges, fill=True), plane, atol=1e-12
    )


@given(
    st.integers(0, 1000),
    st.sampled_from([5, 9]),
    st.booleans(),
    st.integers(1, 9),
    st.floats(0, 0.8),
)
def test_the_gap_bounds_the_excess_of_an_unfinished_fit(seed, stencil, edges, steps, masked):
    y = creased_planes(10, 13, seed=seed)
    y[np.random.default_rng(seed).random(y.shape) < masked] = np.nan
    options = {"stencil": stencil, "edges": edges}
    best = trend(y).fit.spatial(0.2, tol=1e-7, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        rough = trend(y).fit.spatial(0.2, max_iter=steps, **options)
    assert rough.objective - best.objective <= rough.gap * rough.objective


@given(st.integers(3, 30), st.integers(3, 30), st.sampled_from([5, 9]), st.integers(1, 9))
def test_commutes_with_turning_and_rolling(rows, columns, stencil, shift):
    y = creased_planes(rows, columns, seed=shift)
    x = trend(y).spatial(0.5, stencil=stencil, periodic=1)
    moved = trend(np.roll(y, shift, 1)[::-1].T).spatial(0.5, stencil=stencil, periodic=0)
    assert_allclose(moved, np.roll(x, shift, 1)[::-1].T, atol=1e-6)


def test_one_row_is_l1():
    y = creased_planes(1, 90)
    assert_allclose(trend(y).spatial(0.5, tol=1e-10)[0], trend(y[0]).l1(0.5), atol=1e-5)


@STENCILS
def test_a_huge_lam_leaves_least_squares(stencil):
    y = creased_planes(15, 12, land=True)
    (r, c), seen = np.indices(y.shape), ~np.isnan(y)
    basis = np.stack([r * 0 + 1, r, c, r * c][: 4 if stencil == 5 else 3], axis=-1)
    expected = basis @ np.linalg.lstsq(basis[seen], y[seen], rcond=None)[0]
    for lam in (1e5, 1e300):
        assert_allclose(trend(y).spatial(lam, stencil=stencil, fill=True), expected, atol=1e-10)


@pytest.mark.parametrize("budget", [0, 20, 50])
def test_a_factor_that_is_not_kept_gives_the_same_bits(budget, monkeypatch):
    y = creased_planes(30, 41, land=True)
    expected = trend(y).spatial(1, periodic=1)
    monkeypatch.setattr(spatial, "_KEPT_ENTRIES", budget)
    assert_array_equal(trend(y).spatial(1, periodic=1), expected)


@STENCILS
@EDGES
def test_tiny_sparse_and_empty_grids(stencil, edges):
    rng = np.random.default_rng(0)
    for rows, columns, gaps in itertools.product(range(7), range(1, 7), (0, 0.5, 1)):
        y = np.where(rng.random((rows, columns)) < gaps, np.nan, rng.normal(size=(rows, columns)))
        periodic = [axis for axis in (0, 1) if rng.random() < 0.3]
        options = {"stencil": stencil, "edges": edges, "periodic": periodic}
        fit = trend(y).fit.spatial(0.3, **options)
        assert fit.converged
        assert_array_equal(np.isnan(fit.trend), np.isnan(y))
        assert_allclose(trend(y).spatial(0, **options), y, atol=1e-14)
        assert_allclose(trend(y * 0 + 3).spatial(1, **options), y * 0 + 3)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_any_scale(scale):
    y = creased_planes(16, 20, land=True)
    expected = trend(y).spatial(1)
    assert_allclose(trend(y * scale).spatial(scale) / scale, expected, atol=1e-7)
    assert_allclose(trend(y).spatial(scale, weights=scale), expected, atol=1e-7)
    assert_allclose(trend(y + 1e9).spatial(1) - 1e9, expected, atol=1e-5)


@pytest.mark.parametrize("lam", [1e-30, 1e-6, 1e-2, 1, 30, 1e4, 1e8])
def test_converges_at_any_lam_on_awkward_grids(lam):
    rng, y = np.random.default_rng(0), creased_planes(24, 30, land=True)
    cosine = np.cos(np.linspace(-np.pi / 2, np.pi / 2, 24))
    steps = [np.cumsum(10 ** rng.uniform(-1.5, 1.5, n)) for n in y.shape]
    fits = [
        trend(y).fit.spatial(lam, weights=10 ** rng.uniform(-6, 6, y.shape)),
        trend(y).fit.spatial(lam, weights=cosine, periodic=1),
        trend(creased_planes(24, 30, noise=0, land=True)).fit.spatial(lam),
        pd.DataFrame(y, *steps).trend.fit.spatial(lam, stencil=9),
    ]
    assert max(fit.gap for fit in fits) <= 1e-5
    assert max(fit.iterations for fit in fits) < 60


@pytest.mark.parametrize("lam", [0.003, 0.03, 1])
def test_converges_on_a_patch_in_a_wide_mask(lam):
    y = creased_planes(70, 70)
    y[8:] = y[:, 8:] = np.nan
    assert trend(y).fit.spatial(lam).gap <= 1e-5


def test_a_miss_warns_once():
    with pytest.warns(ConvergenceWarning, match="spatial missed its tolerance") as caught:
        fit = trend(creased_planes(12, 12)).fit.spatial(1, max_iter=2)
    assert (len(caught), fit.converged, fit.iterations) == (1, False, 2)


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"lam": -1}, ValueError, "lam must be zero or positive"),
        ({"lam": 1, "stencil": 7}, ValueError, "stencil must be 5, or 9"),
        ({"lam": 1, "edges": "no"}, TypeError, "True or False"),
        ({"lam": 1, "periodic": "lon"}, ValueError, "not an axis"),
        ({"lam": 1, "periodic": True}, ValueError, "not an axis"),
        ({"lam": 1, "periodic": {"index": 4}}, ValueError, "spans its whole period"),
        ({"lam": 1, "dims": ["a", "b"]}, TypeError, "dims= is for xarray"),
        ({"lam": 1, "weights": -np.eye(5)}, ValueError, "weights is negative"),
    ],
)
def test_bad_options(options, error, text):
    with pytest.raises(error, match=text):
        pd.DataFrame(np.eye(5)).trend.spatial(**options)


def test_two_threads_give_the_bits_of_one():
    grid = pd.DataFrame(creased_planes(160, 200, land=True))
    one, two = (grid.trend.spatial(1, tol=1e-2, workers=k) for k in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_the_limit_on_blas_is_lifted():
    from threadpoolctl import threadpool_info, threadpool_limits

    grid = pd.DataFrame(creased_planes(12, 12))
    grid.trend.spatial(1)
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        grid.trend.spatial(1)
        assert threadpool_info() == before


@pytest.mark.skipif(
    sys.platform != "linux", reason="it reads the peak of memory as Linux counts it"
)
@pytest.mark.parametrize("periodic", [["index"], ["columns"], ["index", "columns"]])
def test_a_thin_grid_takes_little_memory_whichever_axis_wraps(periodic):
    """A seam along the whole of the long axis would make a dense block of 4000 x 4000."""
    script = f"""
import numpy as np, pandas as pd, trendaccessor
def peak(columns):
    grid = pd.DataFrame(np.random.default_rng(0).normal(size=(12, columns)))
    grid.trend.spatial(1, periodic={periodic}, tol=0.5)
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(-peak(20) + peak(2000))
"""
    assert int(python(script)) < 60_000  # kB
