# A job that fits a trend to each series, or to each window of it.
#
# With a window, row i gets the last value of a fit on the `window` rows up to it. The series then
# reports its last window, but for the worst gap and the sum of the iterations.


cdef struct Outcome:
    double lam  # on entry, the lam to use
    double objective
    double gap
    double dof
    double squares  # sum w r^2
    double count  # rows of positive weight
    double log_det  # the part of the restricted likelihood that does not depend on the values
    Py_ssize_t iterations
    Py_ssize_t n_knots


cdef struct Target:
    StridedVector trend
    signed char* is_knot  # or NULL
    bint whole  # the trend with every other component added, for scoring


cdef struct Loss:
    # r^2 / 2 up to `delta`, then linear; or, if delta is 0, `above` r or -`below` r.
    double delta
    double above
    double below


cdef inline double loss_of(Loss loss, double r) noexcept nogil:
    if loss.delta == 0:
        return loss.above * r if r > 0 else -loss.below * r
    return 0.5 * r * r if fabs(r) <= loss.delta else loss.delta * (fabs(r) - 0.5 * loss.delta)


cdef inline Target whole_fit_into(double* room) noexcept nogil:
    return Target(StridedVector(room, 1), NULL, True)


cdef inline Outcome blank_outcome(double lam) noexcept nogil:
    return Outcome(lam, 0, 0, 0, 0, 0, 0, 0, 0)


cdef inline StridedVector shifted(StridedVector vector, Py_ssize_t rows) noexcept nogil:
    if vector.data != NULL:
        vector.data += rows * vector.stride
    return vector


cdef inline Series part_of(const Series* series, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Series part = series[0]
    part.start, part.n = series.start + start, stop - start
    part.y, part.w = shifted(series.y, start), shifted(series.w, start)
    part.penalty_weights = shifted(series.penalty_weights, start)
    if series.t != NULL:
        part.t += start
    return part


cdef class FitJob(Job):
    cdef StridedMatrix trend
    cdef signed char[:, ::1] is_knot
    cdef Diagnostics report
    cdef double[::1] squares, count, log_det
    cdef Py_ssize_t window  # 0 for none

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil
    cdef Loss loss_for(self, const Series* series) noexcept nogil
    cdef void record(self, Py_ssize_t s, const Outcome* outcome) noexcept nogil
    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil
    cdef ExitCode fit_windows(
        self, const Series* series, StridedVector trend, Outcome* outcome, Workspace* work
    ) noexcept nogil
