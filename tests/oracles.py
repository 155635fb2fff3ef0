"""Independent truth: dense and sparse matrices, long double, cvxpy and high precision."""

import contextlib
import warnings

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
    """The optimal value by Clarabel at the tightest tolerance that it can meet."""
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        for tol in (1e-13, 1e-11, 1e-9):
            with contextlib.suppress(cp.SolverError):
                problem.solve("CLARABEL", tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol)
                break
    return problem.value


def l1_by_cvxpy(y, lam, t=None, w=None, order=2):
    """The trend and the objective."""
    import cvxpy as cp

    t = np.arange(len(y)) if t is None else t
    w = np.ones(len(y)) if w is None else w
    # In the residual, and at size about one, the solver's tolerances bite hardest.
    size = min(float(np.max(lam)), 1.0) or 1.0
    r, d = cp.Variable(len(y)), difference_matrix(t, order)
    loss = size * cp.sum(cp.multiply(w, cp.square(r))) / 2
    value = solve_convex(loss + cp.norm1(cp.multiply(lam, d @ y / size - d @ r)))
    return y - size * r.value, size * value


def l1_in_long_double(y, lam):
    """The order-2 trend on unit steps, solved again in long double and proved optimal.

    The library only suggests the knots: the optimality conditions are asserted here.
    """
    import trendaccessor

    knots = trendaccessor.trend(y).fit.l1(lam).knots
    y = np.asarray(y, np.longdouble)
    at = np.array([0, *knots["time"], len(y) - 1])
    signs = np.array([0, *np.sign(knots["change"]), 0], np.longdouble)
    lengths = np.diff(at).astype(np.longdouble)
    segment = np.minimum(np.searchsorted(at, np.arange(len(y)), "right") - 1, len(at) - 2)
    rising = (np.arange(len(y)) - at[segment]) / lengths[segment]
    falling = 1 - rising

    def sums(start, end):
        return np.append(np.add.reduceat(start, at[:-1]), 0) + np.insert(
            np.add.reduceat(end, at[:-1]), 0, 0
        )

    diagonal, beside = sums(falling**2, rising**2), np.add.reduceat(falling * rising, at[:-1])
    x = sums(y * falling, y * rising) - lam * np.diff(np.diff(signs) / lengths, prepend=0, append=0)
    for j in range(1, len(at)):
        diagonal[j] -= beside[j - 1] ** 2 / diagonal[j - 1]
        x[j] -= beside[j - 1] * x[j - 1] / diagonal[j - 1]
    x[-1] /= diagonal[-1]
    for j in range(len(at) - 2, -1, -1):
        x[j] = (x[j] - beside[j] * x[j + 1]) / diagonal[j]
    trend = x[segment] * falling + x[segment + 1] * rising
    assert (np.sign(np.diff(np.diff(x) / lengths)) == signs[1:-1]).all()
    assert np.abs(l1_dual(y, trend)[0]).max() <= lam * (1 + 1e-6)
    return trend


def whittaker_in_high_precision(y, lam, order, t=None, w=None, digits=60):
    """Solve (W + lam E'E) x = W y by banded elimination in decimal arithmetic."""
    import decimal

    with decimal.localcontext(prec=digits):
        exact, n = decimal.Decimal, len(y)
        t = [exact(float(v)) for v in (range(n) if t is None else t)]
        w = [exact(float(v)) for v in (np.ones(n) if w is None else w)]
        rows = [[exact(1)]] * n
        for j in range(order):
            rows = [
                [
                    (j + 1) * (b - a) / (t[i + j + 1] - t[i])
                    for a, b in zip([*rows[i], 0], [0, *rows[i + 1]], strict=True)
                ]
                for i in range(n - j - 1)
            ]
        bands = [[weight] + [exact(0)] * order for weight in w]
        for i, row in enumerate(rows):
            for a in range(order + 1):
                for b in range(a, order + 1):
                    bands[i + a][b - a] += exact(lam) * row[a] * row[b]
        x = [weight * exact(float(v)) for weight, v in zip(w, y, strict=True)]
        for i in range(n):
            for a in range(1, min(order + 1, n - i)):
                ratio = bands[i][a] / bands[i][0]
                x[i + a] -= ratio * x[i]
                for b in range(a, order + 1):
                    bands[i + a][b - a] -= ratio * bands[i][b]
        for i in reversed(range(n)):
            later = sum(bands[i][a] * x[i + a] for a in range(1, min(order + 1, n - i)))
            x[i] = (x[i] - later) / bands[i][0]
        return np.array(x, dtype=float)


def smoother_by_cvxpy(y, t, w, lam, order, loss, delta=None, q=None):
    """The trend at the distinct times and the objective, under the Huber or the expectile loss."""
    import cvxpy as cp

    times, point = np.unique(t, return_inverse=True)
    x = cp.Variable(len(times))
    r = y - x[point]
    if loss == "huber":
        each = cp.huber(r, delta)
    else:
        each = q * cp.square(cp.pos(r)) + (1 - q) * cp.square(cp.neg(r))
    bends = difference_matrix(times, order, divided=True) @ x
    value = solve_convex(w @ each + lam * cp.sum_squares(bends))
    return x.value[point], value


def composite_by_cvxpy(
    y, t, w, lam, order=2, lam1=0, drift=0, loss="squared", delta=None, q=None, **more
):
    """The optimum of every model of the general solver, written from the objectives alone.

    Rows may repeat a time or have no weight; `t` ascends in steps from 0.
    """
    import cvxpy as cp

    times, point = np.unique(t, return_inverse=True)
    x = cp.Variable(len(times))
    fitted, constraints = x[point], []
    factors = more.get("penalty_weights", 1)
    changes = cp.multiply(factors, difference_matrix(times, order) @ x)
    penalty = lam1 * cp.norm1(cp.diff(x) - drift * np.diff(times))
    if more.get("spikes"):
        spikes = cp.Variable(len(y))
        fitted, penalty = fitted + spikes, penalty + more["spikes"] * cp.norm1(spikes)
    if more.get("shifts"):
        h = cp.Variable(len(times))
        fitted, penalty = fitted + h[point], penalty + more["shifts"] * cp.norm1(cp.diff(h))
        constraints.append(h[0] == 0)
    for period in np.atleast_1d(more.get("period", [])):
        if more.get("harmonics"):
            angles = 2 * np.pi * np.outer(t, np.arange(1, more["harmonics"] + 1)) / period
            fitted += np.hstack([np.sin(angles), np.cos(angles)]) @ cp.Variable(
                2 * more["harmonics"]
            )
            continue
        p = cp.Variable(period)
        fitted += p[np.floor(t + 0.5).astype(int) % period]
        constraints.append(cp.sum(p) == 0)
        penalty += more.get("seasonal_l1", 0) * cp.norm1(p)
        penalty += more.get("seasonal_l2", 0) * cp.sum_squares(p) / 2
        penalty += more.get("seasonal_smooth", 0) * cp.sum_squares(p - p[np.arange(period) - 1]) / 2
    if "regressors" in more:
        fitted += more["regressors"] @ cp.Variable(more["regressors"].shape[1])
    slopes = cp.diff(x) / np.diff(times)
    monotone = {"increasing": (0, None), "decreasing": (None, 0)}.get(more.get("monotone"))
    for value, limits in (
        (x, more.get("bounds")),
        (slopes, more.get("slope_bounds")),
        (slopes, monotone),
        (difference_matrix(times, 2, divided=True) @ x, more.get("curvature_bounds")),
    ):
        lo, hi = limits or (None, None)
        constraints += ([] if lo is None else [value >= lo]) + ([] if hi is None else [value <= hi])
    r, exposure = y - fitted, more.get("exposure", np.ones(len(y)))
    losses = {
        "squared": lambda: cp.square(r) / 2,
        "huber": lambda: cp.huber(r, delta) / 2,
        "absolute": lambda: cp.abs(r),
        "quantile": lambda: cp.maximum(q * r, (q - 1) * r),
        "poisson": lambda: (
            cp.multiply(exposure, cp.exp(fitted)) - cp.multiply(y, fitted + np.log(exposure))
        ),
    }
    # At a large lam Clarabel can stop short under either scaling; each gives an upper bound.
    bends = [cp.norm1(lam * changes), lam * cp.norm1(changes)][: 1 + (lam > 1e3)]
    values = [solve_convex(w @ losses[loss]() + penalty + bend, constraints) for bend in bends]
    return min(value for value in values if value is not None)
