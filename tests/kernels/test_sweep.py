"""The state-space sweep against dense least squares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from trendaccessor._kernels import algebra

FIT, SLOPE, CURVATURE, LEVEL, MAIN, SECOND = range(6)


def form_of(order, shift=False, spline=False, slope=0, level=False, curvature=False):
    return {
        "order": order,
        "shift": shift,
        "spline": spline,
        "slope_output": slope,
        "level_output": level,
        "curvature_output": curvature,
    }


FORMS = {f"order {order}": form_of(order) for order in range(1, 7)} | {
    "spline": form_of(2, spline=True),
    "slope": form_of(2, slope=1),
    "slope of order 3": form_of(3, slope=1),
    "curvature": form_of(3, slope=2),
    "curvature as its own output": form_of(3, curvature=True),
    "shift": form_of(2, shift=True),
    "shift of order 1": form_of(1, shift=True),
    "shift and level": form_of(2, shift=True, level=True),
    "all outputs": form_of(4, shift=True, slope=1, level=True, curvature=True),
}
each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def dense_outputs(form, t):
    """Each output as a matrix on the unknowns: the first state, and then every control."""
    n, order = len(t), form["order"]
    second = form["shift"] or form["spline"]
    unknowns = np.eye(order + n * (1 + second))
    state, shift = unknowns[:order].copy(), 0
    outputs = {MAIN: unknowns[order : order + n]} | ({SECOND: unknowns[-n:]} if second else {})
    for i in range(n):
        read = {FIT: state[0] + shift}
        if form["slope_output"]:
            read[SLOPE] = state[form["slope_output"]]
        if form["curvature_output"]:
            read[CURVATURE] = state[2]
        if form["level_output"]:
            read[LEVEL] = state[0]
        for output, value in read.items():
            outputs.setdefault(output, np.zeros((n, len(unknowns))))[i] = value
        lengths = [(t[i + j] - t[i]) / j if i + j < n else 1 for j in range(1, order)]
        step = np.eye(order) + np.diag(lengths, 1) / (1 + form["spline"])
        state = step @ state
        state[-1] += outputs[MAIN][i]
        if form["spline"]:
            state = step @ state
            state[0] += outputs[SECOND][i]
        elif form["shift"]:
            shift = shift + outputs[SECOND][i]
    return outputs


def problem(n, lanes, uneven, weighted):
    rng = np.random.default_rng(n)
    t = np.cumsum(rng.uniform(0.3, 1.7, n)) if uneven else None
    weights = [1.0, 0.3, 0.4, 0.7, 5.0, 2.0]
    if weighted:
        weights = list(10 ** rng.uniform(-1, 1, (6, n)))
        weights[FIT][[0, n // 2, n // 2 + 1]] = 0
    return t, weights, rng.normal(size=(6, n, lanes))


def check(form, t, weights, targets):
    """Compare all that the sweep gives with a dense QR factor. Returns the records kept."""
    n = targets.shape[1]
    outputs = dense_outputs(form, np.arange(n) if t is None else t)
    w = {k: np.broadcast_to(weights[k], n) for k in outputs}
    q, r = np.linalg.qr(np.vstack([np.sqrt(w[k])[:, None] * outputs[k] for k in outputs]))
    best = np.linalg.solve(r, q.T @ np.vstack([np.sqrt(w[k])[:, None] * targets[k] for k in w]))
    found = targets.copy()
    kept, variance, trace, log_det = algebra._probe_sweep(form, t, weights, found)
    for k in range(6):
        assert_allclose(found[k], outputs[k] @ best if k in w else targets[k], rtol=0, atol=1e-8)
    if not form["shift"]:
        expected = np.sum(np.linalg.solve(r.T, outputs[FIT].T) ** 2, axis=0)
        controls = sum(np.log(w[k]).sum() for k in w if k >= MAIN)
        assert_allclose(variance, expected, rtol=1e-8)
        assert_allclose(trace, w[FIT] @ expected, rtol=1e-8)
        assert_allclose(log_det, 2 * np.log(abs(np.diag(r))).sum() - controls, rtol=1e-9)
    return kept


@each_form
@pytest.mark.parametrize("lanes", [1, 8, 32])
@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_sweep_is_dense_least_squares(form, lanes, uneven, weighted):
    check(form, *problem(17, lanes, uneven, weighted))


@pytest.mark.parametrize("name", ["order 1", "order 2", "spline", "slope"])
def test_a_uniform_system_reuses_its_steady_record(name):
    assert check(FORMS[name], *problem(150, 1, False, False)) < 150


def test_a_determinant_beyond_the_range_of_doubles():
    t, weights, targets = problem(150, 1, True, False)
    weights[MAIN] = 1e-3
    check(FORMS["order 1"], t, weights, targets)


@pytest.mark.parametrize("order", range(1, 7))
def test_the_main_control_is_the_divided_difference(order):
    t, weights, found = problem(17, 1, True, True)
    algebra._probe_sweep(form_of(order), t, weights, found)
    x = found[FIT, :, 0]
    for j in range(1, order):
        x = np.diff(x) * j / (t[j:] - t[:-j])
    assert_allclose(found[MAIN, :-order, 0], np.diff(x), atol=1e-10)


@each_form
@pytest.mark.parametrize("lanes", [8, 32])
def test_a_lane_has_the_bits_of_a_sweep_alone(form, lanes):
    t, weights, together = problem(17, lanes, True, True)
    alone = together[:, :, -1:].copy()
    algebra._probe_sweep(form, t, weights, together)
    algebra._probe_sweep(form, t, weights, alone)
    assert_array_equal(together[:, :, -1:], alone)
