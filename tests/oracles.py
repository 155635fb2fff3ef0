"""Independent truth: dense and sparse matrices, long double, cvxpy and high precision."""

import numpy as np
import scipy.sparse as sp


def difference_matrix(t, order, divided=False):
    """The penalty's Dk on positions t; Ek if `divided`."""
    t = np.asarray(t, dtype=float)
    matrix = sp.eye(len(t), format="csr")
    for j in range(order):
        matrix = matrix[1:] - matrix[:-1]
        if divided or j < order - 1:
            matrix = sp.diags((j + 1) / (t[j + 1 :] - t[: len(t) - j - 1])) @ matrix
    return sp.csr_matrix(matrix)


def l1_dual(y, x, t=None, w=None, order=2):
    """The nu with Dk' nu = w (y - x) in long double, and the `order` sums that must vanish."""
    t = np.arange(len(y), dtype=np.longdouble) if t is None else np.asarray(t, np.longdouble)
    nu = (np.asarray(y, np.longdouble) - np.asarray(x)) * (1 if w is None else np.asarray(w))
    leftovers = []
    for j in range(order):
        if j > 0:
            nu = nu * (t[j:] - t[:-j]) / j
        sums = -np.cumsum(nu)
        nu = sums[:-1]
        leftovers.append(sums[-1])
    return nu, np.array(leftovers)


def solve_convex(objective, constraints=()):
    """The optimal value by Clarabel at tight tolerances."""
    import warnings

    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve("CLARABEL", tol_gap_abs=1e-13, tol_gap_rel=1e-13, tol_feas=1e-13)
    return problem.value


def l1_by_cvxpy(y, lam, t=None, w=None, order=2):
    """The trend and the objective."""
    import cvxpy as cp

    t = np.arange(len(y)) if t is None else t
    w = np.ones(len(y)) if w is None else w
    x = cp.Variable(len(y))
    loss = cp.sum(cp.multiply(w, cp.square(y - x))) / 2
    value = solve_convex(loss + cp.norm1(cp.multiply(lam, difference_matrix(t, order) @ x)))
    return x.value, value
