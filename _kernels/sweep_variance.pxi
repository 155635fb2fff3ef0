# The diagonal of the inverse of a factored chain's normal matrix, and its determinant.
#
# Read as a Gaussian, the first state has covariance (R' d R)^-1, and each control is its feedback
# plus independent noise of variance 1 / pivot. The covariance is carried forwards as a sum of
# positive terms. The variance of x times its weight is the point's leverage.


cdef inline void covary_step(
    double[MAX_STATES]* C, Form form, const double* lengths
) noexcept nogil:
    cdef int i, j
    for j in range(form.order - 1):
        for i in range(form.order):
            C[j][i] += lengths[j] * C[j + 1][i]
    for j in range(form.order - 1):
        for i in range(form.order):
            C[i][j] += lengths[j] * C[i][j + 1]


cdef inline void covary_control(
    double[MAX_STATES]* C, Form form, int control, const double* record
) noexcept nogil:
    cdef double[MAX_STATES] mix, with_new
    cdef int i, j, k = form.order, moved = state_of(form, control)
    cdef const double* gains = gains_of(record, form, control)
    cdef double own = 1 / gains[k]
    for j in range(k):
        mix[j] = -gains[j]
    mix[moved] = 1
    for j in range(moved + 1):
        mix[moved] *= record[offset_of(form, control) + 3 * j + 1]
    for i in range(k):
        with_new[i] = 0
        for j in range(k):
            with_new[i] += C[i][j] * mix[j]
        own += mix[i] * with_new[i]
    for i in range(k):
        C[i][moved] = C[moved][i] = with_new[i]
    C[moved][moved] = own


cdef inline double chain_variances(const Chain* chain, Form form, double* variance) noexcept nogil:
    """Write the variance of each x, unless `variance` is NULL. Returns the sum of the leverages."""
    cdef double[MAX_STATES][MAX_STATES] C
    cdef double[MAX_STATES] column
    cdef Py_ssize_t point
    cdef int i, j, m, k = form.order
    cdef const double* record
    cdef double trace = 0
    memset(C, 0, sizeof(C))
    for m in range(k):
        for i in range(m, -1, -1):
            column[i] = i == m
            for j in range(i + 1, m + 1):
                column[i] -= chain.R[i][j] * column[j]
        for i in range(m + 1):
            for j in range(m + 1):
                C[i][j] += column[i] * column[j] / chain.d[m]
    for point in range(chain.n):
        trace += weight_of(chain, FIT_ROW, point) * C[0][0]
        if variance != NULL:
            variance[point] = C[0][0]
        record = record_at(chain, form, point)
        covary_step(C, form, record)
        covary_control(C, form, MAIN_CONTROL, record)
        if form.spline:
            covary_step(C, form, record)
            covary_control(C, form, SECOND_CONTROL, record)
    return trace


cdef double chain_log_det(const Chain* chain) noexcept nogil:
    """log det of the normal matrix, less that of the controls' weights."""
    cdef Form form = chain.form
    cdef Py_ssize_t i
    cdef int row
    cdef double pivot, total = 0, product = 1
    for row in range(form.order):
        total += log(chain.d[row])
    for i in range(chain.n):
        for row in range(<int>MAIN_CONTROL, <int>MAIN_CONTROL + 1 + form.spline):
            pivot = gains_of(record_at(chain, form, i), form, row)[form.order]
            product *= pivot / weight_of(chain, row, i)
            if product > 1e100:
                total, product = total + log(product), 1
    return total + log(product)
