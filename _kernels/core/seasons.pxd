# A season is a circle of some length, on which each row has a phase. As a table, it has an effect
# for each whole phase. As m harmonics, it has the waves sin and cos of 2 pi h phase / length, for h
# from 1 to m.

cdef extern from * nogil:
    double WAVE_ZERO "1e-12"  # A smaller sine is the rounding of a multiple of pi.


cdef struct Seasons:
    # One series' seasons, from the shortest period to the longest.
    Py_ssize_t count
    const double* lengths  # 0 for a season that this series lacks
    const double* steps  # the period, in the units of the positions
    const Py_ssize_t* harmonics  # 0 for a table
    const double* phases  # of the first season, at the series' rows
    Py_ssize_t stride  # from one season's phases to the next


cdef inline int whole_phase(double phase, Py_ssize_t size) noexcept nogil:
    """The entry of a season's table that a phase is nearest to."""
    cdef double entry = fmod(floor(phase + 0.5), size)
    return <int>entry if 0 <= entry < size else 0


cdef inline Py_ssize_t waves_before(const Seasons* seasons, Py_ssize_t stop) noexcept nogil:
    """The sine and cosine columns of the seasons before `stop`."""
    cdef Py_ssize_t k, count = 0
    for k in range(stop):
        count += 2 * seasons.harmonics[k]
    return count


cdef inline double wave_at(
    const Seasons* seasons, Py_ssize_t k, Py_ssize_t j, Py_ssize_t i
) noexcept nogil:
    """Column j of season k at row i. Sines and cosines alternate, and their zeros are exact."""
    cdef double length = seasons.lengths[k] / (j // 2 + 1)
    cdef double angle = 2 * M_PI * fmod(seasons.phases[k * seasons.stride + i], length) / length
    cdef double wave = cos(angle) if j % 2 else sin(angle)
    return wave if fabs(wave) > WAVE_ZERO else 0
