# From sorted time stamps to positions: (stamp - the group's first) / the group's typical step.
#
# The typical step is the lower median of the positive differences. Integer stamps are subtracted as
# unsigned integers before they become doubles, so no span overflows and no small step is lost.

from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t

ctypedef fused Stamp:
    int64_t
    double


cdef inline double elapsed(Stamp start, Stamp end) noexcept nogil:
    if Stamp is double:
        return end - start
    else:
        return <double>(<uint64_t>end - <uint64_t>start)


cdef double select(double* values, Py_ssize_t n, Py_ssize_t rank) noexcept nogil:
    """The value of the given rank, by Hoare's selection with scrambled pivots. Reorders."""
    cdef Py_ssize_t i, j, low = 0, high = n - 1
    cdef uint64_t state = 1
    cdef double pivot
    while low < high:
        state = state * 6364136223846793005ULL + 1442695040888963407ULL
        pivot = values[low + <Py_ssize_t>((state >> 16) % <uint64_t>(high - low + 1))]
        i, j = low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if rank <= j:
            high = j
        elif rank >= i:
            low = i
        else:
            break
    return values[rank]


def survey_steps(
    const Stamp[::1] stamps, const Py_ssize_t[::1] offsets, double[:, ::1] out, double[::1] scratch
):
    """Fill out[:, group]: typical, least and greatest step; distinct stamps; those that repeat."""
    cdef Py_ssize_t group, i, count, repeated, shortest
    cdef double step, before, least, greatest
    with nogil:
        for group in range(offsets.shape[0] - 1):
            count = repeated = shortest = 0
            before, least, greatest = 1, INFINITY, 0
            for i in range(offsets[group] + 1, offsets[group + 1]):
                step = elapsed(stamps[i - 1], stamps[i])
                repeated += step == 0 and before > 0
                before = step
                if step > 0:
                    if step < least:
                        least, shortest = step, 0
                    shortest += step == least
                    greatest = max(greatest, step)
                    count += 1
            out[0, group] = least if count > 0 else NAN
            if 2 * shortest < count:
                count = 0
                for i in range(offsets[group] + 1, offsets[group + 1]):
                    scratch[count] = elapsed(stamps[i - 1], stamps[i])
                    count += scratch[count] > 0
                out[0, group] = select(&scratch[0], count, (count - 1) // 2)
            out[1, group], out[2, group] = least, greatest
            out[3, group], out[4, group] = count + 1, repeated


def fill_positions(
    const Stamp[::1] stamps, const Py_ssize_t[::1] offsets, const double[::1] steps,
    const unsigned char[::1] even, double[::1] out,
):
    """Fill `out` with positions; a group marked even gets exactly 0, 1, 2, ..."""
    cdef Py_ssize_t group, i, start
    cdef double span
    with nogil:
        for group in range(offsets.shape[0] - 1):
            start = offsets[group]
            for i in range(start, offsets[group + 1]):
                if even[group]:
                    out[i] = i - start
                else:
                    span = elapsed(stamps[start], stamps[i])
                    out[i] = span / steps[group] if span > 0 else 0
