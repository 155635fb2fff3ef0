# A series made ready for a solver: contiguous, at distinct times, and of size about one.
#
# Rows that share a time become one point, since
#     sum w_i (y_i - x)^2 = W (m - x)^2 + sum w_i (y_i - m)^2,    W = sum w_i,  m = sum w_i y_i / W.
# Values and weights are divided by powers of two, which is exact, and a polynomial that the
# penalty ignores is taken out. The data at time t are then
#     scale * (centre + tilt * (t - middle) + y).


cdef struct Sample:
    Py_ssize_t n
    double* y
    # A sample is plain if it has unit weights and unit steps from `origin`. Then t and w are NULL.
    double* t
    double* w
    double origin
    Py_ssize_t first  # rows first to last of the series are its observed span
    Py_ssize_t last
    Py_ssize_t n_rows  # the number of rows of positive weight
    double scatter  # sum w (y - m)^2 among rows that share a time
    int value_exponent  # scale = 2^value_exponent
    int weight_exponent
    double scale
    double centre
    double tilt
    double middle
    double size  # mean |y|


cdef inline double time_at(const Sample* sample, Py_ssize_t i) noexcept nogil:
    return sample.origin + i if sample.t == NULL else sample.t[i]


cdef inline double weight_at(const Sample* sample, Py_ssize_t i) noexcept nogil:
    return 1 if sample.w == NULL else sample.w[i]


cdef inline int exponent_of(double largest) noexcept nogil:
    """The e that brings largest / 2^e into [1, 2), as far as 2^e and 2^-e are both finite."""
    cdef int exponent = 1
    if largest > 0:
        frexp(largest, &exponent)
    return max(exponent - 1, -1022)


cdef void find_span(const Series* series, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil
cdef void open_sample(const Series* series, Sample* sample) noexcept nogil
cdef bint has_unit_rows(const Series* series, const Sample* sample) noexcept nogil
cdef ExitCode gather(
    const Series* series, Sample* sample, bint keep_missing, Workspace* work
) noexcept nogil
cdef Py_ssize_t count_weighted(const Sample* sample) noexcept nogil
cdef void remove_polynomial(Sample* sample, bint line) noexcept nogil


cdef inline double restored(const Sample* sample, double t, double x) noexcept nogil:
    """A solver's value x at time t, in the units of the data."""
    return (sample.centre + (x + sample.tilt * (t - sample.middle))) * sample.scale


cdef inline double rounding_at(const Sample* sample, double t, double x) noexcept nogil:
    """How far rounding, in the data or in a solver, can move the value x at time t."""
    # The centre is rounded once. The factor 16 allows for a solver's arithmetic on the rest.
    cdef double varying = fabs(x) + sample.size + fabs(sample.tilt * (t - sample.middle))
    return DBL_EPSILON * (fabs(sample.centre) + 16 * varying)


cdef inline double restored_objective(const Sample* sample, double objective) noexcept nogil:
    return ldexp(objective, 2 * sample.value_exponent + sample.weight_exponent)


cdef void blank_outside(
    const Series* series, const Sample* sample, StridedVector out
) noexcept nogil


cdef inline double scaled_lam(const Sample* sample, double lam) noexcept nogil:
    """An l1 lam in the sample's units. The cap is far above lam_max, and safe to square."""
    return min(ldexp(lam, -sample.value_exponent - sample.weight_exponent), 1e100)


cdef inline double restored_lam(const Sample* sample, double lam) noexcept nogil:
    return ldexp(lam, sample.value_exponent + sample.weight_exponent)
