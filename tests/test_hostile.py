"""Hostile input gives a certified result, a warning or a clear error, and never a wrong trend."""

import decimal
import os
import sys
import warnings
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from oracles import l1_dual, whittaker_in_high_precision
from subprocesses import python

from trendaccessor import ConvergenceWarning

EPS = np.finfo(float).eps
INF = Decimal("Infinity")
LIMITS = {"bounds", "slope_bounds", "curvature_bounds"}


# Truth, in decimal arithmetic


class Term(NamedTuple):
    """max over lo <= nu <= hi of nu z - c nu^2 / 2, for z = row . x - offset."""

    row: dict
    offset: Decimal
    lo: Decimal
    hi: Decimal
    c: Decimal = Decimal(0)

    def z(self, x):
        return sum(a * x[j] for j, a in self.row.items()) - self.offset

    def value(self, z):
        if not self.c and self.hi - self.lo == INF:
            return 0  # a constraint
        nu = min(max(z / self.c, self.lo), self.hi) if self.c else self.hi if z > 0 else self.lo
        return nu * (z - self.c * nu / 2)


def exactly(values):
    return [Decimal(float(value)) for value in values]


def combined(*parts):
    row = {}
    for factor, part in parts:
        for j, a in part.items():
            row[j] = row.get(j, 0) + factor * a
    return row


def difference_rows(t, order):
    rows = [{i: Decimal(1)} for i in range(len(t))]
    for j in range(1, order + 1):
        factors = [j / (t[i + j] - t[i]) if j < order else 1 for i in range(len(t) - j)]
        rows = [combined((f, rows[i + 1]), (-f, rows[i])) for i, f in enumerate(factors)]
    return rows


def l1_terms(y, t, w, lam, order=2, lam1=0, loss="squared", delta=np.inf, q=None, **more):
    """The terms of an l1 model. Its unknowns are the trend, the shifts, then the season."""
    n, times, zero, period = len(y), exactly(t), Decimal(0), more.get("period", 0)
    shifts = [{}] + [{n + i: 1} if "shifts" in more else {} for i in range(n - 1)]
    start = 2 * n - 1 if "shifts" in more else n
    season = [{start + j: 1} for j in range(period - 1)]
    season.append(combined(*((-1, effect) for effect in season)))
    above, below = {"absolute": (1, 1), "quantile": (q, 1 - (q or 0))}.get(loss, (delta, delta))
    spikes, terms = Decimal(more.get("spikes", INF)), []
    for i in np.flatnonzero(~np.isnan(y) & (w > 0)):
        value, weight = exactly([y[i], w[i]])
        row = {i: 1} | shifts[i] | season[int(t[i] + 0.5) % max(period, 1)]
        lo, hi = (min(weight * Decimal(slope), spikes) for slope in (above, below))
        terms.append(Term(row, value, -lo, hi, (loss in ("squared", "huber")) / weight))
    jumps = [combined((1, shifts[i + 1]), (-1, shifts[i])) for i in range(n - 1)]
    steps = difference_rows(times, 1)
    mean_steps = [(times[i + 2] - times[i]) / 2 for i in range(n - 2)]
    for cap, rows in (
        (lam, difference_rows(times, order)),
        (lam1, steps),
        (more.get("shifts", 0), jumps),
    ):
        terms += [Term(row, zero, -Decimal(cap), Decimal(cap)) for row in rows if cap]
    for limits, rows, lengths in (
        (more.get("bounds"), difference_rows(times, 0), [1] * n),
        (more.get("slope_bounds"), steps, np.diff(times)),
        (more.get("curvature_bounds"), difference_rows(times, 2), mean_steps),
    ):
        for limit, duals in zip(limits or (), [(-INF, zero), (zero, INF)], strict=False):
            for row, length in zip(rows, lengths, strict=True) if limit is not None else ():
                terms.append(Term(row, Decimal(limit) * length, *duals))
    return terms


def factored(terms, weights, size):
    """Gaussian elimination on the normal matrix. Unknowns that nothing decides stay as they are."""
    matrix = [{j: Decimal("1e-70")} for j in range(size)]
    for term, weight in zip(terms, weights, strict=True):
        for j, a in term.row.items():
            for k, b in term.row.items():
                if k >= j:
                    matrix[j][k] = matrix[j].get(k, 0) + weight * a * b
    for j, row in enumerate(matrix):
        for i in row.keys() - {j}:
            ratio = row[i] / row[j]
            for k, b in row.items():
                if k >= i:
                    matrix[i][k] = matrix[i].get(k, 0) - ratio * b
    return matrix


def solved(matrix, terms, forces):
    x = [Decimal(0)] * len(matrix)
    for term, force in zip(terms, forces, strict=True):
        for j, a in term.row.items():
            x[j] += a * force
    for j, row in enumerate(matrix):
        for i in row.keys() - {j}:
            x[i] -= row[i] / row[j] * x[j]
    for j, row in reversed(list(enumerate(matrix))):
        x[j] = (x[j] - sum(b * x[k] for k, b in row.items() if k > j)) / row[j]
    return x


def minimised(terms, size, accuracy):
    """Follow the central path until the duality gap is negligible, or below `accuracy`."""
    x = [Decimal(0)] * size
    nu = [(t.hi == INF) - (t.lo == -INF) + Decimal(0) for t in terms]
    sides = [(j, 1, t.hi) for j, t in enumerate(terms) if t.hi < INF]
    sides += [(j, -1, t.lo) for j, t in enumerate(terms) if t.lo > -INF]
    products = [1 + sum(t.value(t.z(x)) for t in terms)] * len(sides)
    multipliers = [p / abs(end - nu[j]) for p, (j, _, end) in zip(products, sides, strict=True)]
    unbalanced, length = Decimal(1), Decimal(0)
    for _ in range(400):
        z = [term.z(x) for term in terms]
        slacks = [sign * (end - nu[j]) for j, sign, end in sides]
        gap = sum(m * s for m, s in zip(multipliers, slacks, strict=True))
        objective = sum(term.value(value) for term, value in zip(terms, z, strict=True))
        if gap <= objective / 10**12 + accuracy and unbalanced < 1e-40:
            return x, objective
        target = gap / max(len(sides), 1) * max((1 - length) ** 2 / 2, Decimal("0.02"))
        softness = [term.c for term in terms]
        pull = [value - term.c * dual for term, value, dual in zip(terms, z, nu, strict=True)]
        for (j, sign, _), m, s in zip(sides, multipliers, slacks, strict=True):
            softness[j] += m / s
            pull[j] -= sign * target / s
        matrix = factored(terms, [1 / soft for soft in softness], size)
        step = solved(matrix, terms, [-nu[j] - pull[j] / softness[j] for j in range(len(terms))])
        d_nu = [(t.z(step) + t.offset + pull[j]) / softness[j] for j, t in enumerate(terms)]
        changes, strain = [], Decimal(1)
        for (j, sign, _), m, s in zip(sides, multipliers, slacks, strict=True):
            changes.append((target + m * sign * d_nu[j]) / s - m)
            strain = max(strain, max(-changes[-1] / m, sign * d_nu[j] / s) / Decimal("0.95"))
        length = 1 / strain
        unbalanced *= 1 - length
        x, nu, multipliers = (
            [a + length * b for a, b in zip(old, change, strict=True)]
            for old, change in ((x, step), (nu, d_nu), (multipliers, changes))
        )
    raise RuntimeError("the oracle did not converge")


# Hostile series


class Case(NamedTuple):
    y: np.ndarray  # of size about one, but for an offset
    t: np.ndarray
    w: np.ndarray
    scale: float  # a power of two, so that the scaled problem is exactly the same

    def fit(self, method, *lams, **options):
        """The fit of the scaled values. It must warn if, and only if, it has not converged."""
        series = pd.Series(self.y * self.scale, self.t)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ConvergenceWarning)
            warnings.filterwarnings("ignore", ".* chose the least lam")
            fit = getattr(series.trend.fit, method)(*lams, weights=self.w, unit=1, **options)
        assert len(caught) == (not fit.converged)
        return fit

    @property
    def seen(self):
        return ~np.isnan(self.y) & (self.w > 0)

    @property
    def rounding(self):
        """How far the result's own format, and sums of that size, can move a value."""
        y = self.y[self.seen]
        return EPS * (4 * np.abs(y).max() + 256 * np.ptp(y))


def draw(rng, lengths=(1, 2, 3, 4, 5, 6, 9, 14, 24)):
    n = rng.choice(lengths)
    i = np.arange(n, dtype=float)
    y = [
        rng.normal(size=n),
        rng.normal(size=n).cumsum(),
        rng.integers(0, 3, n) * 1.0,
        np.full(n, rng.normal()),
        0.1 * i,
        np.abs(i - n // 2),
        1.0 * (i > n / 2),
        (-1) ** i,
        rng.normal(size=n) + 1e6 * (i == rng.integers(n)),
        rng.normal(size=n) + 1e9,
    ][rng.integers(10)]
    steps = [np.ones(n), rng.integers(1, 4, n), 10 ** rng.uniform(-4, 5, n)]
    steps.append(np.where(rng.random(n) < 0.2, 1e9, 1))
    t = np.cumsum(steps[rng.choice(4, p=[0.4, 0.2, 0.2, 0.2])], dtype=float)
    w = [np.ones(n), 10 ** rng.uniform(-6, 6, n), rng.choice([1, 1e-12], n)]
    if n > 2 and rng.random() < 0.3:
        start = rng.integers(1, n - 1)
        y[start : rng.integers(start, n - 1) + 1] = np.nan
    scale = 2.0 ** rng.choice([0, 0, -498, 498, rng.integers(-498, 498)])
    return Case(y, t - t[0], w[rng.choice(3, p=[0.5, 0.3, 0.2])], scale)


def draw_l1_options(rng, case):
    """A method and its options, for values of size one."""
    method = rng.choice(["l1", "l1", "l1", "robust", "decompose"])
    options = {"lam": 10 ** rng.uniform(*[(-2, 2), (-12, 12)][rng.integers(2)])}
    if method == "robust":
        options |= {"lam1": 10 ** rng.uniform(-3, 1), "delta": 10 ** rng.uniform(-3, 1)}
    else:
        options["order"] = int(rng.integers(1, 5))
        options |= [
            {},
            {},
            {"loss": "huber", "delta": 10 ** rng.uniform(-4, 1)},
            {"loss": "absolute"},
            {"loss": "quantile", "q": rng.choice([0.001, 0.3, 0.9])},
        ][rng.integers(5)]
    low, high = np.nanquantile(case.y, [0.3, 0.8])
    limits = [
        {"bounds": (low, high + 0.01)},
        {"bounds": (high + 1, None)},
        {"slope_bounds": (0, None)},
        {"slope_bounds": (-0.1, 0.05)},
        {"slope_bounds": (None, 0), "bounds": (None, high)},
    ]
    constrained = rng.random() < 0.35
    options |= limits[rng.integers(5)] if constrained else {}
    if method == "decompose":
        for name in ("lam1", "spikes", "shifts"):
            options |= {name: 10 ** rng.uniform(-2, 1)} if rng.random() < 0.4 else {}
        if len(case.y) > 8 and not np.isnan(case.y).any() and (np.diff(case.t) == 1).all():
            options["period"] = int(rng.integers(2, 5))
    solvers = ["auto", "auto", "interior-point", "admm"]
    solvers += ["taut-admm", "fused-admm"] * (method == "l1" and not constrained)
    return str(method), options, str(rng.choice(solvers))


def in_units(options, scale):
    """The options for values `scale` times as large, and the objective's factor."""
    linear = options.get("loss") in ("absolute", "quantile")
    scaled = dict(options)
    for name in options.keys() & {
        "delta",
        *(() if linear else ("lam", "lam1", "spikes", "shifts")),
    }:
        scaled[name] *= scale
    for name in options.keys() & LIMITS:
        scaled[name] = tuple(None if end is None else end * scale for end in options[name])
    return scaled, Decimal(scale) ** (1 if linear else 2)


def check_l1(case, method, options, solver):
    """Returns whether the fit converged, having checked it if so."""
    scaled, factor = in_units(options, case.scale)
    lams = [scaled.pop("lam1")] if method == "robust" else []
    fit = case.fit(method, *lams, scaled.pop("lam"), solver=solver, **scaled)
    if not fit.converged:
        return False
    x, n = fit.trend.to_numpy() / case.scale, len(case.y)
    assert np.isfinite(x).all()
    if case.seen.sum() <= options.get("order", 2):
        if not options.keys() & LIMITS:
            np.testing.assert_allclose(x[case.seen], case.y[case.seen], rtol=0, atol=case.rounding)
        return True
    if "shifts" in options:
        x = np.append(x, fit.shifts.to_numpy()[1:] / case.scale)
    if "period" in options:
        x = np.append(x, fit.seasonal.to_numpy()[: options["period"] - 1] / case.scale)
    with decimal.localcontext(prec=114):
        terms = l1_terms(case.y, case.t, case.w, **options)
        best, least = minimised(terms, len(x), Decimal("1e-45"))
        blur = Decimal(case.rounding + 4 * EPS * np.abs(x[:n][case.seen]).max())
        blurs = [blur + 256 * Decimal(EPS) * abs(a - best[0]) for a in best]
        x, reached, rounding = exactly(x), 0, Decimal("1e-40")
        for j, term in enumerate(terms):
            z, reach = term.z(x), sum(abs(a) * blurs[k] for k, a in term.row.items())
            if not term.c and term.hi - term.lo == INF:
                assert (z if term.hi else -z) <= 8 * reach, "a constraint is broken"
            reached += term.value(z - min(max(z, -reach), reach))
            if j < case.seen.sum():
                z = term.z(best)
                rounding += max(term.value(z + reach), term.value(z - reach)) - term.value(z)
        allowed = least * Decimal("1e-7") + 2 * rounding
        assert reached - least <= allowed, f"not optimal: {reached:.9e} > {least:.9e}"
        if Decimal("1e-290") < least * factor < Decimal("1e300"):
            reported = Decimal(fit.objective) / factor
            allowed += Decimal(1e-20 * np.ptp(case.y[case.seen]) ** 2 * case.w.max())
            assert abs(reported - least) <= allowed, f"objective {reported:.9e}, not {least:.9e}"
    return True


def spline_in_high_precision(y, lam, t, w):
    """The integral of x''^2 over a step is quadratic in the values and slopes at its ends."""
    times, terms = exactly(t), []
    for i in np.flatnonzero(w):
        terms.append(Term({2 * i: 1}, Decimal(y[i]), -INF, INF, 1 / Decimal(w[i])))
    for i, h in enumerate(np.diff(times)):
        bend = {2 * i + 1: -1, 2 * i + 3: 1}
        twist = {2 * i: -1, 2 * i + 1: -h / 2, 2 * i + 2: 1, 2 * i + 3: -h / 2}
        terms.append(Term(bend, 0, -INF, INF, h / Decimal(lam)))
        terms.append(Term(twist, 0, -INF, INF, h**3 / 12 / Decimal(lam)))
    matrix = factored(terms, [1 / term.c for term in terms], 2 * len(y))
    return np.array(solved(matrix, terms, [term.offset / term.c for term in terms])[::2], float)


def smoothed(case, lam, order, stop=None):
    """Order 0 stands for the spline."""
    y, t, w = np.nan_to_num(case.y)[:stop], case.t[:stop], (case.w * case.seen)[:stop]
    if order:
        return whittaker_in_high_precision(y, lam, order, t, w, digits=190)
    with decimal.localcontext(prec=114):
        return spline_in_high_precision(y, lam, t, w)


def check_smoother(case, lam, order):
    fit = case.fit("whittaker", lam, order=order) if order else case.fit("spline", lam)
    if fit.converged:
        enough = case.seen.sum() > (order or 2)
        truth = smoothed(case, lam, order) if enough else case.y
        error = np.abs(fit.trend.to_numpy() / case.scale - truth)
        # Deep inside a gap of a billion steps, a double cannot tell objectives apart.
        rows = case.seen | (enough and case.t[-1] < 1e9)
        size = np.ptp(truth[rows]) + np.ptp(case.y[case.seen])
        assert error[rows].max() <= 1e-6 * size + case.rounding
    return fit.converged


def check_dof(case, lam, order):
    """The degrees of freedom, if known, are the sum of the leverages."""
    fit = case.fit("whittaker", lam, order=order) if order else case.fit("spline", lam)
    if fit.converged and case.seen.sum() > (order or 2) and not np.isnan(fit.dof):
        pulses = {i: 0 * case.y + (case.t == case.t[i]) for i in np.flatnonzero(case.seen)}
        truth = sum(smoothed(case._replace(y=y), lam, order)[i] for i, y in pulses.items())
        assert fit.dof == pytest.approx(truth, rel=1e-5)
    return not np.isnan(fit.dof)


def check_one_sided(case, lam, order):
    fit = case.fit("whittaker", lam, order=order, one_sided=True)
    for i in np.flatnonzero(case.seen) if fit.converged else ():
        truth = smoothed(case, lam, order, i + 1)[-1] if case.seen[:i].sum() >= order else case.y[i]
        error = abs(fit.trend.iloc[i] / case.scale - truth)
        assert error <= 1e-6 * np.ptp(case.y[case.seen]) + case.rounding
    return fit.converged


def true_lam_max(case, order):
    """The largest dual of the weighted least-squares polynomial."""
    y, t, w = exactly(np.nan_to_num(case.y)), exactly(case.t), exactly(case.w * case.seen)
    terms = [
        Term({j: (t[i] + 1) ** j for j in range(order)}, y[i], -INF, INF) for i in range(len(y))
    ]
    beta = solved(factored(terms, w, order), terms, np.multiply(w, y))
    nu = np.multiply(w, [term.z(beta) for term in terms])
    for j in range(order):
        nu = np.cumsum(nu * np.subtract(t[j:], t[:-j]) / j if j else nu)[:-1]
    return float(np.abs(nu).max())


def check_lam_max(case, order):
    series = pd.Series(case.y * case.scale, case.t)
    found = series.trend.lam_max(order=order, weights=case.w, unit=1) / case.scale
    with decimal.localcontext(prec=114):
        truth = true_lam_max(case, order) if case.seen.sum() > order else 0
    rounding = case.rounding * case.w.sum() * case.t[-1] ** (order - 1)
    assert abs(found - truth) <= 1e-7 * truth + rounding
    return True


def check_path(case, order, exact):
    """Each step of a path is as good as the fit at its lam."""
    series = pd.Series(case.y * case.scale, case.t)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        warnings.filterwarnings("always", "The path stops")
        path = series.trend.path(order=order, exact=exact, weights=case.w, unit=1)
    if caught:
        return False
    lams, trends = np.asarray(path.lams), np.asarray(path.trends) / case.scale
    assert np.isfinite(lams).all() and (np.diff(lams) <= 0).all()
    assert np.isfinite(trends).all()
    step = len(lams) // 2
    fit = case.fit("l1", lams[step], order=order)
    if fit.converged:
        np.testing.assert_allclose(trends[:, step], fit.trend / case.scale, rtol=1e-9, atol=1e-9)
    if exact and step > 0 and np.ptp(case.w) == 0 and case.t[-1] < 100:
        middle = case.fit("l1", lams[step - 1] / 2 + lams[step] / 2, order=order)
        error = trends[:, step - 1 : step + 1].mean(axis=1) - middle.trend / case.scale
        assert error[case.seen].abs().max() <= 1e-6 * np.ptp(case.y[case.seen]) + case.rounding
    return True


SEARCHES = [
    *(("l1", {"lam": lam, "order": k}) for lam in ("cv", "gcv", "bic") for k in (1, 2, 3)),
    *(("whittaker", {"lam": lam, "order": 3}) for lam in ("cv", "gcv", "bic", "reml")),
    ("hp", {"lam": "reml"}),
    ("spline", {"lam": "gcv"}),
    ("l1", {"lam_ratio": 0.1, "order": 4}),
    ("l1", {"max_knots": 1}),
    ("tv", {"max_knots": 2}),
    ("l1", {"loss": "absolute"}),
    ("robust", {}),
    ("decompose", {"spikes": "auto", "shifts": "auto"}),
]


def check_search(case, method, options):
    """A search ends on a usable lam, and gives the fit at that lam."""
    fit = case.fit(method, **options)
    assert 0 <= fit.lam < np.inf
    if fit.converged:
        assert np.isfinite(fit.trend).all()
        assert fit.n_knots <= options["max_knots"] if "max_knots" in options else True
        given = {k: v for k, v in options.items() if k not in ("lam", "lam_ratio", "max_knots")}
        again = case.fit(method, **given, **{"lam2" if method == "robust" else "lam": fit.lam})
        np.testing.assert_array_equal(fit.trend, again.trend)
    return fit.converged


def check_window(case, method, options, solver, window):
    """A window that starts from its predecessor ends where a fresh fit does."""
    scaled = in_units(options, case.scale)[0]
    lams = [scaled.pop("lam1")] if method == "robust" else []
    lams.append(scaled.pop("lam"))
    fit = case.fit(method, *lams, solver=solver, one_sided=True, window=window, **scaled)
    for i in np.flatnonzero(case.seen)[-3:] if fit.converged else ():
        rows = slice(max(i + 1 - window, 0), i + 1)
        part = Case(case.y[rows], case.t[rows], case.w[rows], case.scale)
        fresh = part.fit(method, *lams, solver=solver, **scaled)
        assert np.isfinite(fit.trend.iloc[i])
        # Only a squared loss makes the trend unique.
        if fresh.converged and "delta" not in options and "loss" not in options:
            error = abs(fit.trend.iloc[i] - fresh.trend.iloc[-1]) / case.scale
            room = np.sqrt(1e-7 * (fresh.objective / case.scale) / case.scale / case.w[i])
            assert error <= room + 1e-9 * np.ptp(case.y[case.seen]) + 8 * case.rounding
    return fit.converged


def check_results(case, method, lam, order):
    """What is derived from a fit agrees with its trend, and scales with the values."""
    options = {} if method == "spline" else {"order": order}
    fit = case.fit(method, lam * (case.scale if method == "l1" else 1), **options)
    plain = case._replace(scale=1.0).fit(method, lam, **options)
    if not fit.converged:
        return False
    seen, trend = case.seen, fit.trend.to_numpy()
    np.testing.assert_allclose(
        fit.predict(case.t[seen]) / case.scale, trend[seen] / case.scale, rtol=1e-9, atol=1e-9
    )
    np.testing.assert_allclose(fit.slope() / case.scale, plain.slope(), rtol=1e-9, atol=1e-150)
    assert (np.isfinite(plain.slope()) == (np.ptp(case.t[seen]) > 0)).all()
    if not case.y[seen].any() or np.ptp(case.y[seen]) * case.scale > 1e151:
        return True  # no size to scale by, or one whose square overflows
    limits, same = (
        np.array(each.extension_interval() if method == "l1" else each.interval(), float)
        for each in (fit, plain)
    )
    np.testing.assert_allclose(limits / case.scale, same, rtol=1e-6, atol=case.rounding)
    assert not (same[0] > same[1] + 1e-6 * np.abs(same).max() + case.rounding).any()
    return True


# Properties. Warnings are allowed on such data, but most fits must be certified all the same:
# each quota of misses is the number measured, so that one more is noticed.


def cases(seed, count, **options):
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        yield rng, draw(rng, **options)


def misses(done):
    return sum(not certified for certified in done)


@pytest.mark.parametrize("seed", range(4))
def test_a_converged_l1_model_is_optimal(seed):
    done = [
        check_l1(case, *draw_l1_options(rng, case))
        for rng, case in cases(seed, 30, lengths=(1, 2, 3, 4, 5, 6, 9))
    ]
    assert misses(done) <= {0: 1, 2: 3, 3: 1}.get(seed, 0)


def draw_curved_options(rng, case):
    """As `draw_l1_options`, with limits on the curvature that some trend can keep."""
    method, options, solver = draw_l1_options(rng, case)
    bend = 1 / max(case.t[-1], 1) ** 2
    limits = [(0, None), (None, 0), (-0.1, 0.05), (0, 0), (-bend, bend)]
    limits += [] if options.keys() & LIMITS else [(bend, None), (-3 * bend, -bend)]
    options["curvature_bounds"] = limits[rng.integers(len(limits))]
    return method, options, "admm" if "admm" in solver else solver


def test_a_converged_fit_under_limits_on_the_curvature_is_optimal():
    done = [
        check_l1(case, *draw_curved_options(rng, case))
        for rng, case in cases(4, 40, lengths=(1, 2, 3, 4, 5, 6, 9))
    ]
    assert misses(done) <= len(done) // 10


@pytest.mark.parametrize("order", range(7))
def test_a_converged_smoother_is_optimal(order):
    done = [check_smoother(c, 10 ** rng.uniform(-12, 18), order) for rng, c in cases(order, 30)]
    assert misses(done) <= {4: 4, 5: 2, 6: 2}.get(order, 0)


@pytest.mark.parametrize("order", range(1, 7))
def test_a_converged_one_sided_smoother_is_the_end_of_each_fit(order):
    done = [check_one_sided(c, 10 ** rng.uniform(-12, 18), order) for rng, c in cases(order, 20)]
    assert misses(done) <= {3: 1, 4: 3, 5: 4, 6: 6}.get(order, 0)


@pytest.mark.parametrize("order", range(1, 5))
def test_lam_max_is_the_dual_of_the_polynomial(order):
    assert all(check_lam_max(case, order) for _, case in cases(order, 40))


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("order", range(1, 5))
def test_a_path_is_made_of_fits(order, exact):
    quota = {1: 1, 2: 1, 4: 1} if exact else {4: 1}
    done = [check_path(case, order, exact) for _, case in cases(order, 15)]
    assert misses(done) <= quota.get(order, 0)


@pytest.mark.parametrize(("method", "options"), SEARCHES, ids=str)
def test_a_search_ends_on_a_fit(method, options):
    assert misses(check_search(case, method, options) for _, case in cases(0, 10)) == 0


def test_warm_windows_match_fresh_fits():
    models = (
        (case, *draw_l1_options(rng, case), rng.integers(1, 12)) for rng, case in cases(0, 80)
    )
    assert misses(check_window(*model) for model in models if model[1] != "decompose") <= 2


@pytest.mark.parametrize("method", ["l1", "whittaker", "spline"])
def test_what_is_derived_from_a_fit_agrees_with_it(method):
    done = [
        check_results(case, method, 10 ** rng.uniform(-4, 6), rng.integers(1, 5))
        for rng, case in cases(0, 40)
    ]
    assert misses(done) <= {"l1": 1, "whittaker": 1}.get(method, 0)


METHODS = [
    *(("l1", {"lam": 1, "order": order}) for order in range(1, 5)),
    *(("l1", {"lam": 1, "solver": solver}) for solver in ("admm", "taut-admm", "fused-admm")),
    *(("whittaker", {"lam": 1, "order": order}) for order in (1, 3, 6)),
    ("l1", {"lam": 1, "loss": "quantile", "q": 0.2, "monotone": "increasing"}),
    ("l1", {"lam": 1, "order": 3, "polish": True, "reweight": 1}),
    ("l1", {"budget": 0.1}),
    ("l1", {"lam": 1, "order": 3, "one_sided": True, "window": 4}),
    ("hp", {"lam": 1, "one_sided": True}),
    ("hp", {"lam": 1, "boost": "adf"}),
    ("spline", {"lam": 1}),
    ("decompose", {"lam": 1, "period": 3, "shifts": 1, "spikes": 1}),
    ("decompose", {"lam": 1, "period": 4.5, "harmonics": 2, "ar": 2}),
    *SEARCHES,
]


@pytest.mark.parametrize(("method", "options"), METHODS, ids=str)
def test_constants_of_any_length_and_size_are_their_own_trend(method, options):
    for n in range(7):
        frame = pd.DataFrame({"a": 3e-150, "b": 0.0, "c": -7e150, "d": np.nan}, range(n))
        fit = getattr(frame.trend.fit, method)(**options)
        assert fit.converged.all()
        pd.testing.assert_frame_equal(fit.trend, frame, rtol=1e-14, atol=0)


# Single faults


@pytest.mark.parametrize("scale", [2.0**-400, 2.0**40, 2.0**400])
@pytest.mark.parametrize("solver", ["auto", "admm"])
def test_a_linear_loss_does_not_depend_on_the_units(scale, solver):
    y = pd.Series(np.random.default_rng(0).normal(size=40).cumsum())
    options = {"lam": 2, "loss": "quantile", "q": 0.3, "solver": solver}
    np.testing.assert_array_equal((y * scale).trend.l1(**options), y.trend.l1(**options) * scale)


def test_lam_max_of_a_cluster_far_from_one_point():
    case = Case(np.array([1.0, 1, 1, 2, 0, 0]), np.append(0, 1e9 + np.arange(5)), np.ones(6), 1.0)
    with decimal.localcontext(prec=114):
        truth = true_lam_max(case, 4)
    assert pd.Series(case.y, case.t).trend.lam_max(order=4) == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("order", [0, 2, 3, 4])
def test_a_long_run_of_nan_keeps_the_trend_and_its_dof(order):
    y = np.random.default_rng(0).normal(size=1016)
    y[8:-8] = np.nan
    t = np.arange(len(y), dtype=float)
    case = Case(y, t, np.ones(len(y)), 1.0)
    assert check_smoother(case, 10.0, order)
    assert check_dof(case, 10.0, order)


# Ordinary data draw no warning


def ordinary(n):
    rng, i = np.random.default_rng(n), np.arange(n)
    walk = rng.normal(size=n).cumsum() + rng.normal(size=n)
    return pd.DataFrame(
        {
            "counts": rng.poisson(2, n),
            "rounded": np.round(walk / 3),
            "line": 0.1 * i + 3,
            "kink": 0.3 * np.abs(i - n // 3),
            "steps": i * 4 // n % 2,
            "season": 0.05 * i + np.array([1, -2, 0.5, 0.5])[i % 4],
            "gaps": np.where((n / 3 < i) & (i < n / 2), np.nan, walk),
            "offset": walk + 1e12,
            "large": walk * 1e7,
        }
    )


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("l1", {"lam": 300, "order": 4}),
        ("l1", {"lam": 10, "loss": "absolute"}),
        ("l1", {"lam": 10, "loss": "huber", "monotone": "increasing"}),
        ("l1", {"lam": 10, "solver": "admm"}),
        ("l1", {"lam": 10, "solver": "taut-admm"}),
        ("l1", {"lam": 10, "order": 3, "solver": "fused-admm"}),
        ("robust", {"solver": "admm"}),
        ("robust", {"lam1": 1, "lam2": 3, "delta": 1, "one_sided": True, "window": 30}),
        ("decompose", {"lam": 10, "period": 4, "spikes": "auto", "shifts": "auto"}),
        ("whittaker", {"lam": 1e4, "order": 6, "one_sided": True}),
    ],
    ids=str,
)
def test_ordinary_data_converge(method, options):
    assert getattr(ordinary(200).trend.fit, method)(**options).converged.all()


# Memory and Ctrl-C


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan maps terabytes")
def test_a_failed_allocation_is_a_memory_error(monkeypatch):
    # Otherwise glibc keeps what earlier calls freed, and NumPy may be the first to run out.
    monkeypatch.setenv("MALLOC_MMAP_THRESHOLD_", str(2**20))
    calls = [
        "l1(1, order=3)",
        "l1(1, solver='fused-admm')",
        "robust(1, 1, delta=1)",
        "decompose(1, period=365.25, harmonics=100)",
        "whittaker(1, order=6)",
        "spline(1)",
        "l1(1, order=4, loss='absolute')",
        "l1(order=3, max_knots=3)",
    ]
    script = f"""
import resource, threading, numpy as np, trendaccessor
threading.stack_size(2**20)
long = trendaccessor.trend(np.random.default_rng(0).normal(size=1_000_000))
long.tv(1)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 80 * 2**20, resource.RLIM_INFINITY))
for call in {calls}:
    try:
        eval("long." + call)
        print(call)
    except MemoryError as error:
        print(error)
print(trendaccessor.trend([1.0, 1.0]).tv(1))
"""
    *errors, after = python(script, 300).splitlines()
    assert [error.split(";")[0] for error in errors] == ["not enough memory for the solver"] * 8
    assert after == "[1. 1.]"


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_each_kind_of_long_call_within_a_second():
    calls = [
        (100_000, "l1(1e4, order=3, loss='absolute')"),
        (20_000, "l1(1e6, solver='admm')"),
        (20_000, "l1(1e9, order=4, solver='taut-admm')"),
        (20_000, "decompose(10, period=2000, spikes=1)"),
        (90, "decompose(10, period=2000, seasonal_l1=0.1)"),
        (20_000, "path(exact=True, max_steps=2000)"),
        (20_000, "robust(1, 3, delta=1, one_sided=True, window=500)"),
        (50_000, "whittaker(1, order=3, one_sided=True, window=5000)"),
        (20_000, "l1('cv', order=3)"),
    ]
    # The time is the process's own, so that a busy machine does not count.
    script = f"""
import signal, time, numpy as np, trendaccessor
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
for n, call in {calls}:
    walk = trendaccessor.trend(np.random.default_rng(0).normal(size=n).cumsum())
    run = eval("lambda: walk." + call)
    start = time.process_time()
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
    try:
        run()
        print("inf")
    except KeyboardInterrupt:
        print(time.process_time() - start - 0.2)
"""
    delays = dict(zip(calls, map(float, python(script, 300).splitlines()), strict=True))
    assert max(delays.values()) < 1, delays


# Losses that are fitted by Newton steps


def check_newton_smoother(case, lam, order, options):
    """At the optimum, one more exact step with the same pieces of the loss stays in place."""
    delta, q = options.get("delta", np.inf), options.get("q")
    scaled = options | ({"delta": delta * case.scale} if q is None else {})
    fit = case.fit("whittaker", lam, order=order, **scaled)
    if fit.converged and case.seen.sum() > order:
        x = fit.trend.to_numpy() / case.scale
        r = np.nan_to_num(case.y - x)
        share = np.where(r > 0, q, 1 - q) if q else delta / np.maximum(np.abs(r), delta)
        again = smoothed(case._replace(w=case.w * share), lam, order)
        size = np.ptp(x[case.seen]) + np.ptp(case.y[case.seen])
        assert np.abs(again - x)[case.seen].max() <= 1e-4 * size + case.rounding
    return fit.converged


@pytest.mark.parametrize(
    "options", [{"loss": "huber", "delta": 0.3}, {"loss": "expectile", "q": 0.95}]
)
def test_a_converged_newton_smoother_is_optimal(options):
    done = [
        check_newton_smoother(case, 10 ** rng.uniform(-6, 12), int(rng.integers(1, 4)), options)
        for rng, case in cases(0, 60)
    ]
    assert misses(done) <= ("q" in options)


def check_poisson(case, method, lam, options):
    """The residuals' sums are a feasible dual point, so the total is kept."""
    case = case._replace(y=np.round(np.abs(3 * case.y)))
    fit = case.fit(method, lam * case.scale, loss="poisson", **options)
    if fit.converged:
        mean, order = fit.fitted.to_numpy() / case.scale, options["order"]
        assert (mean[case.seen] >= 0).all() and np.isfinite(mean[case.seen]).all()
        residual = np.where(case.seen, case.y - mean, 0)
        nu, leftovers = l1_dual(residual, 0, case.t, case.w, order)
        slack = 1e-5 * np.nansum(case.w * case.y) + 1e-300
        assert abs(leftovers[0]) <= slack
        assert np.abs(nu).max(initial=0) <= lam + slack * (case.t[-1] + 1) ** (order - 1)
    return fit.converged


@pytest.mark.parametrize("method", ["l1", "decompose"])
def test_a_converged_poisson_fit_is_optimal(method):
    done = [
        check_poisson(case, method, 10 ** rng.uniform(-6, 9), {"order": int(rng.integers(1, 4))})
        for rng, case in cases(0, 80, lengths=(4, 5, 6, 9, 14, 24))
    ]
    assert misses(done) <= 1
