"""The dense Cholesky factor, its Schur update and its triangular solves, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from trendaccessor._kernels import algebra

# A strip has 8 columns. A BLAS call takes at most 192, which a panel of about 400 first exceeds.
WIDTHS = [1, 2, 7, 8, 9, 15, 16, 17, 23, 24, 25, 191, 192, 193, 383, 384, 385, 391, 392, 393]
with_and_without_blas = pytest.mark.parametrize("blas", [False, True])


def definite(n):
    root = np.random.default_rng(n).normal(size=(n, n + 3))
    return root @ root.T / n + np.eye(n)


def factored(matrix, width, blas, floor=0.0):
    """Return the panel and its Schur update. NaN marks what the kernel must not depend on."""
    below = len(matrix) - width
    panel = np.asfortranarray(np.where(np.tri(len(matrix)), matrix, np.nan)[:, :width])
    rest = np.full((below, below), np.nan, order="F") if below else None
    algebra._probe_cholesky(panel, np.full(width, floor), rest, blas)
    return panel, rest


def solve(panel, b):
    x = b.copy()
    algebra._probe_substitute(panel, x, True)
    algebra._probe_substitute(panel, x, False)
    return x


@with_and_without_blas
@pytest.mark.parametrize("below", [0, 1, 13])
@pytest.mark.parametrize("width", WIDTHS)
def test_the_factor_and_its_schur_update(width, below, blas):
    matrix = definite(width + below)
    panel, rest = factored(matrix, width, blas)
    expected = np.linalg.cholesky(matrix)[:, :width]
    np.fill_diagonal(expected, 1 / np.diag(expected))
    assert_allclose(np.tril(panel), expected, atol=1e-12)
    if below:
        side = matrix[:width, width:]
        update = -side.T @ np.linalg.solve(matrix[:width, :width], side)
        assert_allclose(np.tril(rest), np.tril(update), atol=1e-12)


@pytest.mark.parametrize("below", [0, 5])
@pytest.mark.parametrize("width", [1, 3, 4, 5, 8, 9, 193])
@pytest.mark.parametrize("forwards", [False, True])
def test_a_panel_solves_as_a_triangle_completed_by_the_identity(width, below, forwards):
    matrix = definite(width + below)
    lower = np.eye(len(matrix))
    lower[:, :width] = np.linalg.cholesky(matrix)[:, :width]
    v = np.cos(np.arange(len(matrix)))
    expected = np.linalg.solve(lower if forwards else lower.T, v)
    algebra._probe_substitute(factored(matrix, width, True)[0], v, forwards)
    assert_allclose(v, expected, atol=1e-12)


@with_and_without_blas
@pytest.mark.parametrize("repeat", [1, 7, 8, 19])
def test_a_pivot_under_its_floor_holds_its_unknown_at_zero(repeat, blas):
    """Unknown number `repeat` is a copy of the first, which makes the matrix singular."""
    matrix, b = definite(19), np.cos(np.arange(19))
    index = np.insert(np.arange(19), repeat, 0)
    panel, _ = factored(matrix[np.ix_(index, index)], 20, blas, floor=1e-10)
    assert not panel[repeat:, repeat].any()
    expected = np.insert(np.linalg.solve(matrix, b), repeat, 0)
    assert_allclose(solve(panel, b[index]), expected, atol=1e-12)
