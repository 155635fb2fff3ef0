"""The objectives of joint and spatial, built from explicit matrices, and their test signals."""

import numpy as np
import scipy.sparse as sp
from oracles import difference_matrix


def joint_objective(x, y, lam, t=None, w=None, order=2):
    """A cvxpy expression in x, a variable or an array. lam may have a value for each term."""
    import cvxpy as cp

    t = np.arange(len(y)) if t is None else t
    w = np.where(np.isnan(y), 0, 1 if w is None else w)
    bends = cp.norm(difference_matrix(t, order) @ x, 2, axis=1)
    loss = cp.sum_squares(cp.multiply(np.sqrt(w), np.nan_to_num(y) - x)) / 2
    return loss + cp.sum(cp.multiply(lam, bends))


def _axis(t, period):
    """The slope change and the centred difference at each index, and whether it has them."""
    n = len(t)
    second, first, inside = sp.lil_matrix((n, n)), sp.lil_matrix((n, n)), np.zeros(n)
    for i in range(n if n > 2 else 0):
        if period is None and i in (0, n - 1):
            continue
        a, b = (i - 1) % n, (i + 1) % n
        left, right = (t[i] - t[a]) % (period or np.inf), (t[b] - t[i]) % (period or np.inf)
        second[i, [a, i, b]] = [1 / left, -1 / left - 1 / right, 1 / right]
        first[i, [a, b]] = np.array([-1, 1]) / (2 * np.sqrt((left + right) / 2))
        inside[i] = 1
    return second, first, inside


def spatial_objective(x, y, lam, t=None, w=None, stencil=5, edges=True, periods=(None, None)):
    """A cvxpy expression in the flattened surface x."""
    import cvxpy as cp

    t = [np.arange(n) for n in y.shape] if t is None else t
    (d0, c0, in0), (d1, c1, in1) = map(_axis, t, periods)
    keep0, keep1 = (sp.diags(np.ones(len(inside)) if edges else inside) for inside in (in0, in1))
    parts = [sp.kron(d0, keep1), sp.kron(keep0, d1)]
    if stencil == 9:
        parts.append(np.sqrt(2) * sp.kron(c0, c1))
    w = np.where(np.isnan(y), 0, 1 if w is None else w).ravel()
    bends = cp.norm(cp.vstack([sp.csr_matrix(part) @ x for part in parts]), 2, axis=0)
    return cp.sum_squares(cp.multiply(np.sqrt(w), np.nan_to_num(y).ravel() - x)) / 2 + lam * cp.sum(
        bends
    )


def common_kinks(n, width, gaps=0.0, seed=0):
    """Series that bend at 20, 45 and 80 percent of their length, with unit noise."""
    rng, t = np.random.default_rng(seed), np.arange(n)[:, None]
    y = sum(
        np.maximum(t - int(at * n), 0) * rng.normal(0, 12 / n, width) for at in (0.2, 0.45, 0.8)
    )
    return np.where(rng.random((n, width)) < gaps, np.nan, y + rng.normal(size=(n, width)))


def creased_planes(rows, columns, noise=0.1, land=False, seed=0):
    r, c = np.meshgrid(np.linspace(0, 1, rows), np.linspace(0, 1, columns), indexing="ij")
    y = 2 * np.abs(r - 0.4) + 3 * np.maximum(c + r / 2 - 0.8, 0) - c
    y += np.random.default_rng(seed).normal(0, noise, y.shape)
    return np.where(land & ((np.sin(7 * r) * np.cos(9 * c) > 0.4) | (r > 0.92)), np.nan, y)
