"""The test for a cycle: against dense regressions, and in vector lanes against alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from trendaccessor._core.batch import Batch
from trendaccessor._kernels.tuning import CycleJob
from trendaccessor._models.seasons import CycleTest

ROWS, PHASES = 450, 12


def statistics(values, weights, numbers):
    batch = Batch(values, np.array([0, ROWS], np.intp), weights=weights)
    test = CycleTest(*np.zeros((3, len(values), 1, 2)))
    batch.run(CycleJob(batch, numbers, np.array([PHASES], np.intp), test))
    return test.statistic[:, 0]


def series(count):
    """Each has gaps but the first. One has no data, one a single value, and one a wild value."""
    rng = np.random.default_rng(0)
    y = rng.normal(size=(count, ROWS)).cumsum(axis=1) / 4 + rng.normal(size=(count, ROWS))
    y[rng.random(y.shape) < np.linspace(0, 0.7, count)[:, None]] = np.nan
    y[2], y[3, 1:], y[4, :50], y[5, 99] = np.nan, np.nan, np.nan, 1e6
    return y * 10.0 ** rng.integers(-100, 100, (count, 1)), rng.integers(0, 4, y.shape) / 2


def by_dense_algebra(y, w, numbers):
    y, w = np.nan_to_num(y / np.nanmax(np.abs(y))), w * ~np.isnan(y)
    bins = np.unique(numbers[w > 0])
    shares = (numbers == bins[:, None]) * w
    m, t = (shares @ each / shares.sum(axis=1) for each in (y, np.arange(ROWS)))
    changes = np.diff(m)
    some = changes[np.arange(101) * len(changes) // 101] if len(changes) > 101 else changes
    centre = np.sort(some)[len(some) // 2]
    reach = 8 * np.sort(np.abs(some - centre))[len(some) // 2]
    m, phase = (
        np.append(0, changes.clip(centre - reach, centre + reach).cumsum()),
        bins[1:] % PHASES,
    )
    angle = 2 * np.pi * phase / PHASES

    def least(*columns):
        def residual(rho):
            x = np.column_stack([*columns, t[1:] - rho * t[:-1]])
            d = m[1:] - rho * m[:-1]
            return np.sum((d - x @ np.linalg.lstsq(x, d, rcond=1e-10)[0]) ** 2)

        return min(map(residual, 1 - np.linspace(0, 1, 6) ** 1.5))

    cycles = (
        least(*(phase == k for k in range(PHASES))),
        least(angle**0, np.sin(angle), np.cos(angle)),
    )
    added = np.array([PHASES - 1, 2])
    return (least(angle**0) / np.array(cycles) - 1) * (len(bins) - 4 - added) / added


@pytest.mark.parametrize("rows_in_a_bin", [1, 3, 7])
@pytest.mark.parametrize("weighted", [False, True])
def test_it_equals_dense_regressions(rows_in_a_bin, weighted):
    (y, w), numbers = series(11), 5.0 + np.arange(ROWS) // rows_in_a_bin
    found = statistics(y, w if weighted else None, numbers)
    assert not found[2:4].any()
    for k in (0, 1, *range(4, 11)):
        expected = by_dense_algebra(y[k], w[k] if weighted else 1.0, numbers)
        assert_allclose(found[k], expected, rtol=1e-6)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("weights", ["none", "own", "shared"])
@pytest.mark.parametrize("rows_in_a_bin", [1, 3])
def test_a_lane_gives_the_bits_of_a_lone_series(rows_in_a_bin, weights, order):
    (y, w), numbers = series(19), 1.0 * (np.arange(ROWS) // rows_in_a_bin)
    shared = np.broadcast_to(w[0], w.shape)
    w = {"none": None, "own": np.asarray(w, order=order), "shared": shared}[weights]
    alone = [statistics(y[[k]], None if w is None else w[[k]], numbers)[0] for k in range(19)]
    assert_array_equal(statistics(np.asarray(y, order=order), w, numbers), alone)
