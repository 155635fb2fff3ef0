# A job that fits a trend to each problem, or to each window of a series.
#
# With a rolling window, row i gets the last value of a fit on the `window` rows up to it, or on
# those from its entry in `window_starts`. The series then reports the diagnostics of its last
# window, except that the duality gap is the worst of all windows and the iterations are their sum.


cpdef enum Status:
    # How a fit ended. Of two, the greater is the worse.
    CONVERGED = 0
    MISSED_TOLERANCE
    OUT_OF_PASSES  # a rule that repeats fits had not stopped
    INFEASIBLE


cdef extern from *:
    # On scaled data, a smaller lam moves no trend by more than rounding.
    const double LEAST_LAM "1e-40"


cdef struct Outcome:
    double lam  # on entry, the lam to use
    double objective
    double gap  # the relative duality gap
    double dof
    double rss  # sum w r^2
    double n_observed  # the number of rows of positive weight
    double log_det  # the part of the restricted likelihood that does not depend on the values
    Py_ssize_t iterations
    Py_ssize_t n_knots
    Py_ssize_t n_spikes  # among the degrees of freedom
    bint infeasible
    bint declined  # The job does not serve this series, and has left it to its FallbackJob.
    # On entry, for a trial of which only the trend, the knots and the counts are read: its lam and
    # those of the trials that follow. Such a fit need not be certified.
    const double* ahead
    Py_ssize_t n_ahead  # 0 for any other fit
    double most_knots  # On entry: a trial with more is of no use, so it may be given up.


cdef struct Target:
    # Where the fit of a problem's first series goes.
    StridedVector trend
    signed char* is_knot  # or NULL
    # If set, the trend is written with every other component added, so that it can be scored.
    bint whole
    Py_ssize_t trend_step  # from one of the problem's series to the next, in items
    Py_ssize_t knots_step


cdef inline Target whole_fit_into(double* room) noexcept nogil:
    return Target(StridedVector(room, 1), NULL, True, 0, 0)


cdef inline Target target_of_member(Target target, Py_ssize_t j) noexcept nogil:
    target.trend.data += j * target.trend_step
    if target.is_knot != NULL:
        target.is_knot += j * target.knots_step
    return target


cdef inline StridedVector component(
    StridedMatrix matrix, const Series* series, Target target
) noexcept nogil:
    """Where a component goes; nowhere if the target is the whole fit."""
    return StridedVector(NULL, 0) if target.whole else vector_of(matrix, series)


cdef inline Outcome blank_outcome(double lam) noexcept nogil:
    return Outcome(lam, 0, 0, 0, 0, 0, 0, 0, 0, 0, False, False, NULL, 0, INFINITY)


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
    cdef StridedMatrix changes  # D_order x, at the row of its knot; it may have no data
    # The diagnostics have one entry for each series.
    cdef double[::1] lam, objective, gap, dof, rss, n_observed
    cdef Py_ssize_t[::1] iterations, n_knots
    cdef signed char[::1] status
    cdef double tol
    cdef Py_ssize_t max_iter  # 0 leaves it to the method
    cdef Py_ssize_t window  # 0 for none
    cdef const Py_ssize_t[::1] window_starts  # by row, or None
    # Whether the fits of one series see other values or weights, and not only other lams.
    cdef bint data_change

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil
    cdef void expect_new_data(self)
    cdef void record(self, Py_ssize_t s, const Outcome* outcome) noexcept nogil
    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil
    cdef ExitCode fit_windows(
        self, const Series* series, StridedVector trend, Outcome* outcome, Workspace* work
    ) noexcept nogil
