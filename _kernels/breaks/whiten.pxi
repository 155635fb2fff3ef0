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
    Py_ssize_t* odd  # the points that follow a step of another length
    Py_ssize_t n_odd
    double rho
    Py_ssize_t version  # It rises whenever the whitened rows change.
    double log_det  # of the noise's covariance
    double least_rss  # anything less is rounding
    void* past  # sums that messages.pxi remembers
    Py_ssize_t n_past  # a power of two
    double* z
    double* p
    double* d
    double* own  # r_i / s_i
    double* before  # phi r_(i-1) / s_i


cdef inline bint is_alike(double step, double other) noexcept nogil:
    return fabs(step - other) <= 1e-9 * other


cdef inline bint is_typical(const Whitened* rows, Py_ssize_t i) noexcept nogil:
    return is_alike(rows.t[i] - rows.t[i - 1], rows.step)


cdef void_avx2 read_steps(Whitened* rows, double* room) noexcept nogil:
    """Find the typical step and the odd points. A step that most points share is the median."""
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
    cdef Whitened own = rows[0]
    own.n_odd = 0
    for i in range(1, n if count < n - 1 else 0):
        own.odd[own.n_odd] = i
        own.n_odd += not is_typical(&own, i)
    rows.n_odd = own.n_odd


cdef inline double correlation_over(double steps, double rho) noexcept nogil:
    """Short gaps are common, and their powers are quicker as products."""
    if steps == 1 or steps == 2 or steps == 3:
        return rho * (rho if steps > 1 else 1) * (rho if steps > 2 else 1)
    return pow(rho, max(steps, 1e-6))


cdef void_avx2 whiten_column(const Whitened* rows, const double* y, double* out) noexcept nogil:
    cdef const double* own = rows.own
    cdef const double* before = rows.before
    cdef Py_ssize_t i
    out[0] = own[0] * y[0]
    for i in range(1, rows.n):
        out[i] = own[i] * y[i] - before[i] * y[i - 1]


cdef inline void whiten_values(Whitened* rows) noexcept nogil:
    rows.version += 1
    whiten_column(rows, rows.y, rows.z)


cdef inline void whiten_rows(
    const Whitened* rows, Py_ssize_t first, Py_ssize_t stop, double phi, double inverse
) noexcept nogil:
    """Each loop writes two arrays, since with more the compiler would not vectorise it."""
    cdef Whitened w = rows[0]
    cdef Py_ssize_t i
    for i in range(first, stop):
        w.own[i], w.before[i] = (
            w.root[i] * inverse * w.calm[i], phi * w.root[i - 1] * inverse * w.calm[i]
        )
    for i in range(first, stop):
        w.p[i], w.d[i] = w.own[i] - w.before[i], w.before[i] * (w.t[i] - w.t[i - 1])


cdef void_avx2 whiten(Whitened* rows, double rho) noexcept nogil:
    """All rows are first taken to follow the typical step, and the others are then put right."""
    cdef Py_ssize_t i, k
    cdef double step, last_step = rows.step, phi = rho, inverse = 1, log_variance = 0
    cdef double share = 1 - rho * rho
    cdef double log_det = -log(share)
    rows.own[0] = rows.p[0] = sqrt(share) * rows.root[0] * rows.calm[0]
    rows.before[0] = rows.d[0] = 0
    whiten_rows(rows, 1, rows.n, rho, 1)
    for k in range(rows.n_odd if rho > 0 else 0):
        i = rows.odd[k]
        step = rows.t[i] - rows.t[i - 1]
        if not is_alike(step, last_step):
            phi, last_step = correlation_over(step / rows.step, rho), step
            inverse = sqrt(share / (1 - phi * phi))
            log_variance = -2 * log(inverse)
        whiten_rows(rows, i, i + 1, phi, inverse)
        log_det += log_variance
    rows.rho, rows.log_det = rho, log_det
    whiten_values(rows)
