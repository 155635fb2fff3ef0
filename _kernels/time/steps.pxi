# From sorted time stamps to positions: (stamp - the group's first) / the group's typical step.
#
# The typical step is the lower median of the positive differences. Integer stamps are subtracted as
# unsigned integers before they become doubles, so no span overflows and no small step is lost.


ctypedef fused Stamp:
    int64_t
    double


cdef inline double elapsed(Stamp start, Stamp end) noexcept nogil:
    if Stamp is double:
        return end - start
    else:
        return <double>(<uint64_t>end - <uint64_t>start)


cdef struct StepStatistics:
    # Of one group's positive steps, and of its stamps.
    double typical
    double least
    double greatest
    Py_ssize_t distinct
    Py_ssize_t repeated  # distinct stamps that occur more than once


cdef StepStatistics scan_steps(const Stamp* stamps, Py_ssize_t n, double* scratch) noexcept nogil:
    cdef StepStatistics found = StepStatistics(NAN, INFINITY, 0, n > 0, 0)
    cdef Py_ssize_t i, count = 0, shortest = 0
    cdef double step, before = 1
    for i in range(1, n):
        step = elapsed(stamps[i - 1], stamps[i])
        found.repeated += step == 0 and before > 0
        before = step
        if step > 0:
            if step < found.least:
                found.least, shortest = step, 0
            shortest += step == found.least
            found.greatest = max(found.greatest, step)
            found.distinct += 1
    if 2 * shortest < found.distinct - 1:
        for i in range(1, n):
            scratch[count] = elapsed(stamps[i - 1], stamps[i])
            count += scratch[count] > 0
        found.typical = select(scratch, count, (count - 1) // 2)
    elif shortest > 0:
        found.typical = found.least
    return found


cdef bint place_stamps(
    const Stamp* stamps, Py_ssize_t n, StepStatistics found, double eps, double* step, double* out
) noexcept nogil:
    """Set the step if it is NaN. True if the positions are 0, 1, 2, ...; else writes them.

    Stamps such as 0.1, 0.2, 0.3 are even but for their own relative rounding, `eps`.
    """
    cdef Py_ssize_t i
    cdef double span, slack
    cdef bint even
    if n < 2:
        return True
    slack = 4 * eps * max(fabs(<double>stamps[0]), fabs(<double>stamps[n - 1]))
    slack = min(slack, 0.01 * found.least)
    even = found.repeated == 0 and found.greatest - found.least <= slack
    if isnan(step[0]):
        step[0] = found.typical
        if even and found.greatest > found.least:
            step[0] = elapsed(stamps[0], stamps[n - 1]) / (n - 1)
    if even and fabs(found.typical - step[0]) <= slack:
        return True
    for i in range(n):
        span = elapsed(stamps[0], stamps[i])
        out[i] = span / step[0] if span > 0 else 0
    return False
