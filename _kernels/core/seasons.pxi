# The whole phases of all rows, for the jobs that would otherwise round them for each series.


def whole_phases(
    const double[:, ::1] phases, const Py_ssize_t[::1] offsets, const double[:, ::1] sizes
):
    """`phases` is (seasons, rows). `sizes` is (series, seasons), with 0 for no table.

    The series of a group that have a table all have the same size of it.
    """
    import numpy as np
    cdef Py_ssize_t s, k, i, group, groups = offsets.shape[0] - 1
    out = np.zeros((phases.shape[0], phases.shape[1]), np.intp)
    cdef Py_ssize_t[:, ::1] slots = out
    for k in range(phases.shape[0]):
        for group in range(groups):
            s = group
            while s < sizes.shape[0] and sizes[s, k] == 0:
                s += groups
            for i in range(offsets[group], offsets[group + 1] if s < sizes.shape[0] else 0):
                slots[k, i] = whole_phase(phases[k, i], <Py_ssize_t>sizes[s, k])
    return out
