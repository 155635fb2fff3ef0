# The diagonal of the inverse of a factored system's normal matrix, and its determinant.
#
# Read as a Gaussian model, the first state has covariance (R' d R)^-1, and each control is its
# feedback plus independent noise of variance 1 / pivot. The state's covariance is carried forwards
# in the factored form A diag(v) A', where v holds the variances of independent sources. The product
# itself would cancel at the end of a long run of missing values. A point's leverage is its weight
# times the variance of its x. Forms with a level shift are not supported.


cdef struct Covariance:
    double A[MAX_STATES][MAX_STATES + 1]
    double v[MAX_STATES + 1]


cdef inline void covary_step(Covariance* C, Form form, const double* lengths) noexcept nogil:
    cdef int i, j
    for j in range(form.order - 1):
        for i in range(form.order):
            C.A[j][i] += lengths[j] * C.A[j + 1][i]


cdef inline double covariance_of(const Covariance* C, int a, int b, int sources) noexcept nogil:
    cdef int i
    cdef double total = 0
    for i in range(sources):
        total += C.A[a][i] * C.v[i] * C.A[b][i]
    return total


cdef inline void merge_sources(Covariance* C, int k) noexcept nogil:
    """Reduce k + 1 sources to k, by weighted Gram-Schmidt (Thornton 1976)."""
    cdef double[MAX_STATES][MAX_STATES] shares
    cdef double[MAX_STATES] v
    cdef int i, j, m
    for j in range(k):
        v[j] = covariance_of(C, j, j, k + 1)
        for i in range(j + 1, k):
            shares[i][j] = covariance_of(C, i, j, k + 1) / v[j] if v[j] > 0 else 0
            for m in range(k + 1):
                C.A[i][m] -= shares[i][j] * C.A[j][m]
    for j in range(k):
        C.v[j] = v[j]
        for i in range(k):
            C.A[i][j] = shares[i][j] if i > j else i == j


cdef inline void covary_control(
    Covariance* C, Form form, int control, const double* record
) noexcept nogil:
    cdef int i, j, k = form.order, moved = state_of(form, control)
    cdef const double* gains = gains_of(record, form, control)
    cdef double rest = 1  # 1 - gains[moved], as a product: the difference would cancel
    for j in range(moved + 1):
        rest *= record[offset_of(form, control) + 3 * j + 1]
    for i in range(k):
        C.A[moved][i] *= rest
        for j in range(k):
            if j != moved:
                C.A[moved][i] -= gains[j] * C.A[j][i]
        C.A[i][k] = i == moved
    C.v[k] = 1 / gains[k]
    merge_sources(C, k)


cdef inline double sweep_variances(
    const StateSpace* system, Form form, double* variance
) noexcept nogil:
    """Write the variance of each x, unless `variance` is NULL. Returns the sum of the leverages.

    A leverage above one is impossible, so it shows a loss of digits and makes every result NaN.
    """
    cdef Covariance C
    cdef Py_ssize_t point
    cdef int i, j, m, k = form.order
    cdef const double* record
    cdef double own, leverage, trace = 0
    memset(&C, 0, sizeof(C))
    for m in range(k):
        C.v[m] = 1 / system.d[m]
        for i in range(m, -1, -1):
            C.A[i][m] = i == m
            for j in range(i + 1, m + 1):
                C.A[i][m] -= system.R[i][j] * C.A[j][m]
    for point in range(system.n):
        own = covariance_of(&C, 0, 0, k)
        leverage = weight_of(system, FIT_OUTPUT, point) * own
        trace += leverage if leverage <= 1 + 1e-6 else NAN
        if variance != NULL:
            variance[point] = own
        record = record_at(system, form, point)
        covary_step(&C, form, record)
        covary_control(&C, form, MAIN_CONTROL, record)
        if form.spline:
            covary_step(&C, form, record)
            covary_control(&C, form, SECOND_CONTROL, record)
    for point in range(system.n if variance != NULL and isnan(trace) else 0):
        variance[point] = NAN
    return trace


cdef inline double sweep_log_det(const StateSpace* system) noexcept nogil:
    """The log-determinant of the normal matrix, less the logs of the controls' weights."""
    cdef Form form = system.form
    cdef Py_ssize_t i
    cdef int output
    cdef double pivot, total = 0, product = 1
    for output in range(form.order):
        total += log(system.d[output])
    for i in range(system.n):
        for output in range(<int>MAIN_CONTROL, <int>MAIN_CONTROL + 1 + form.spline):
            pivot = gains_of(record_at(system, form, i), form, output)[form.order]
            product *= pivot / weight_of(system, output, i)
            # A running product saves a log at each point. It is emptied before it can overflow.
            if product > 1e100:
                total, product = total + log(product), 1
    return total + log(product)
