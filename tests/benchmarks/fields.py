"""joint and spatial beside cvxpy with Clarabel, and their growth with the size of the data."""

import time

import cvxpy as cp
import numpy as np
import pandas as pd
import signals
from field_oracles import common_kinks, creased_planes, joint_objective, spatial_objective
from harness import compare, duration, heading, megabytes, peak_memory, row
from oracles import solve_convex

import trendaccessor  # noqa: F401


def beside_cvxpy(case, frame, method, objective, lam, tol, own_tol):
    """The error is the objective's relative excess over Clarabel's at its tightest tolerance.

    Clarabel goes well past the `tol` that it is asked for, and `own_tol` has to match that.
    """
    y, call = frame.to_numpy(), getattr(frame.trend, method)
    shape = y.shape if method == "joint" else (y.size,)

    def value(x):
        return objective(np.reshape(np.asarray(x), shape), y, lam).value

    def by_cvxpy():
        x = cp.Variable(shape)
        cp.Problem(cp.Minimize(objective(x, y, lam))).solve("CLARABEL", tol_gap_rel=tol)
        return x.value

    reference = cp.Variable(shape)
    solve_convex(objective(reference, y, lam))
    best = value(reference.value)
    compare(
        case,
        lambda: call(lam, tol=own_tol),
        {"cvxpy + Clarabel": by_cvxpy},
        lambda x: value(x) / best - 1,
        10,
    )


def growth(title, method, cases):
    heading(title, ("size", "time", "a point", "memory", "a point", "iterations", "gap"))
    for y, options in cases:
        fits, call = [], getattr(pd.DataFrame(y).trend.fit, method)

        def timed(fits=fits, call=call, options=options):
            start = time.perf_counter()
            fits.extend([call(**options), time.perf_counter() - start])

        memory = peak_memory(timed)
        fit, seconds = fits
        row(
            "{:,} x {:,}".format(*y.shape),
            duration(seconds),
            f"{seconds / y.size * 1e6:.3g} µs",
            megabytes(memory),
            "" if memory is None else f"{memory / y.size:.0f} B",
            fit.iterations,
            f"{fit.gap:.0e}",
        )


def main():
    heading("joint and spatial")
    series = pd.DataFrame({seed: signals.kkb(2000, seed) for seed in range(5)})
    beside_cvxpy("joint, 2,000 x 5, lam 5000", series, "joint", joint_objective, 5000, 1e-6, 1e-6)
    grid = pd.DataFrame(creased_planes(128, 128))
    beside_cvxpy("spatial, 128 x 128, lam 1", grid, "spatial", spatial_objective, 1, 1e-5, 1e-7)
    land = pd.DataFrame(creased_planes(90, 180, land=True)).trend
    lam = land.fit.spatial().lam
    peer = {"one fit at that lam": lambda: land.spatial(lam)}
    compare("spatial with no lam, 90 x 180", land.spatial, peer, target=1 / 10)
    sizes = (600, 125), (600, 500), (600, 2000), (2400, 2000), (100_000, 5)
    growth(
        "joint: three common kinks, a tenth missing, lam_ratio 0.01",
        "joint",
        ((common_kinks(*size, gaps=0.1), {"lam_ratio": 0.01}) for size in sizes),
    )
    growth(
        "spatial: creased planes with land, columns that wrap, lam 1",
        "spatial",
        (
            (creased_planes(n, 2 * n, land=True), {"lam": 1, "periodic": "columns"})
            for n in (90, 180, 360, 720)
        ),
    )
