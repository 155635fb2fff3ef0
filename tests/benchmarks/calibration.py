"""How near the default lam comes to the best one, on the families of tests/families.py."""

import itertools
import warnings

import numpy as np
from families import (
    CALIBRATION,
    COUNTS,
    HELD_OUT,
    RECORDS,
    SURFACES,
    cases,
    count_regret,
    joint_regret,
    regrets,
    surface_regret,
)
from harness import heading, row

METHODS = ("l1", "whittaker", "spline", "tv")


def all_cases(family):
    yield from cases(family, (20, 50, 100, 400, 1500), seeds=(0, 1))
    yield from cases(family, (100, 600), (0.3,), RECORDS[1:])
    for n, every in ((10_000, 3), (100_000, 9)):
        yield from itertools.islice(cases(family, (n,), (0.5,)), 0, None, every)


def figure(values):
    return f"{np.mean(values):.2f} ({np.mean(np.greater(values, 2)):.1%})"


def report(label, table):
    row(label, len(table), *(figure(table[method]) for method in METHODS))


def main():
    warnings.filterwarnings("ignore", "lam='cv' took|No lam brings")
    heading("The default's error over the best lam's", ("series", "count", *METHODS))
    report("calibration families", regrets(all_cases(CALIBRATION), METHODS))
    table = regrets(all_cases(HELD_OUT), METHODS)
    report("held-out families", table)
    for n, own in table[table["record"] == "plain"].groupby("n"):
        report(f"of those, {n:,} points", own)
    for record, own in table[table["record"] != "plain"].groupby("record"):
        report(f"of those, {record}", own)

    heading("The same for the Poisson loss", ("counts", "mean", "l1", "tv"))
    levels = (0.3, 3, 50, 5000)
    for noises, means in [*(([z], levels) for z in COUNTS), *((COUNTS, [m]) for m in levels)]:
        grid = list(itertools.product(HELD_OUT.shapes, noises, (100, 600), means))
        found = (
            [count_regret(HELD_OUT, *each, method) for each in grid] for method in ("l1", "tv")
        )
        row(", ".join(noises), ", ".join(map(str, means)), *map(figure, found))

    heading("The same for coupled problems", ("problems", "count", "error"))
    for shared in (0, 0.6):
        grid = itertools.product(HELD_OUT.shapes, HELD_OUT.noises)
        found = [joint_regret(HELD_OUT, *pair, 200, 12, shared) for pair in grid]
        row(f"`joint`, 200 x 12, {shared:.0%} of the noise shared", len(found), figure(found))
    for blur in (0, 1):
        grid = itertools.product(SURFACES, (0.2, 0.5))
        found = [surface_regret(name, (36, 44), blur, sd, seed=100) for name, sd in grid]
        row(f"`spatial`, 36 x 44, noise blurred over {blur} cells", len(found), figure(found))
