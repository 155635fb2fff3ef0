# A series whose noise is a first-order autoregression, turned into rows with independent noise.
#
# The noise times the root r of the weight has the correlation phi = rho^dt over dt typical
# steps. So
#
#     z_i = (r_i y_i - phi r_(i-1) y_(i-1)) / s_i,    s_i^2 = (1 - phi^2) / (1 - rho^2),
#
# and z_0 = sqrt(1 - rho^2) r_0 y_0 have independent noise of one variance. That stays finite as rho
# nears 1, the random walk. A line that passes through both points of row i, with the value u at the
# time o and the slope b, becomes  u p_i + b (p_i (t_i - o) + d_i)  there.
#
# Where the size of the noise's steps changes along the series, s_i is also multiplied by it.


cpdef enum Kind:
    # How the segments of a trend meet.
    SLOPE = 0  # lines that share a point
    LEVEL  # flat steps
    BOTH  # lines that may jump


cdef struct Whitened:
    Py_ssize_t n
    double* t
    double* root
    double* calm  # the inverse of the local size of the steps
    const double* y
    double step  # the median time between points
    double rho
    double log_det  # of the noise's covariance
    double least_rss  # anything less is rounding
    double* z
    double* p
    double* d
    double* own  # r_i / s_i
    double* before  # phi r_(i-1) / s_i


cdef inline bint is_alike(double step, double other) noexcept nogil:
    return fabs(step - other) <= 1e-9 * other


cdef void_avx2 find_typical_step(Whitened* rows, double* room) noexcept nogil:
    """A step that most points share is the median, with no need of a selection."""
    cdef Py_ssize_t i, count = 0, n = rows.n
    cdef const double* t = rows.t
    cdef double guess = t[n // 2] - t[n // 2 - 1] if n > 1 else 1
    for i in range(n - 1):
        count += t[i + 1] - t[i] == guess
    rows.step = guess
    if n > 1 and 2 * count < n:
        for i in range(n - 1):
            room[i] = t[i + 1] - t[i]
        rows.step = select(room, n - 1, (n - 2) // 2)


cdef inline double correlation_over(double steps, double rho) noexcept nogil:
    """Short gaps are common, and their powers are quicker as products."""
    if steps == 1 or steps == 2 or steps == 3:
        return rho * (rho if steps > 1 else 1) * (rho if steps > 2 else 1)
    return pow(rho, max(steps, 1e-6))


cdef inline void whiten_column(const Whitened* rows, const double* y, double* out) noexcept nogil:
    cdef Py_ssize_t i
    out[0] = rows.own[0] * y[0]
    for i in range(1, rows.n):
        out[i] = rows.own[i] * y[i] - rows.before[i] * y[i - 1]


cdef void whiten(Whitened* rows, double rho) noexcept nogil:
    cdef Py_ssize_t i
    cdef double step, last_step = rows.step, phi = rho, inverse = 1, log_variance = 0
    cdef double share = 1 - rho * rho
    cdef double log_det = -log(share)
    rows.own[0] = rows.p[0] = sqrt(share) * rows.root[0] * rows.calm[0]
    rows.before[0] = rows.d[0] = 0
    for i in range(1, rows.n):
        step = rows.t[i] - rows.t[i - 1]
        if rho > 0 and not is_alike(step, last_step):
            phi, last_step = correlation_over(step / rows.step, rho), step
            inverse = sqrt(share / (1 - phi * phi))
            log_variance = -2 * log(inverse)
        rows.own[i] = rows.root[i] * inverse * rows.calm[i]
        rows.before[i] = phi * rows.root[i - 1] * inverse * rows.calm[i]
        rows.p[i], rows.d[i] = rows.own[i] - rows.before[i], rows.before[i] * step
        log_det += log_variance
    rows.rho, rows.log_det = rho, log_det
    whiten_column(rows, rows.y, rows.z)
