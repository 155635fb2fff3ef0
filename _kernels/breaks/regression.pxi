# Generalised least squares for given breaks, with the covariance of the trend.
#
# The trend's heights are its values at the ends of its segments. A whitened row reads two
# neighbouring heights, so their normal equations H are tridiagonal. Each other column is reduced to
# its residual on the trend, and these are orthonormalised by Gram and Schmidt. If G holds the
# heights that the same operations give, then the heights' covariance is  H^-1 + G G'.

cdef double REPEATED_COLUMN = 1e-11  # A column with less of its squared norm left is dropped.


cdef struct Regression:
    Py_ssize_t n_heights
    Py_ssize_t n_columns
    Py_ssize_t rank  # of the columns
    double rss
    # By point.
    Py_ssize_t* reads  # the first of the two heights that its row reads,
    double* near  # and their coefficients
    double* far
    double* residual
    # By segment: its first height. Its last is the next one, unless it is flat or a lone point.
    Py_ssize_t* first_height
    # By height, with room for one more.
    double* pivots  # H = L D L', with these in D
    double* links  # and these below the diagonal of L
    double* heights
    double* variances  # the diagonal of H^-1
    double* covariances  # the entries beside it
    # By column.
    const double* columns
    double* basis  # the orthonormal residuals, by point
    double* responses  # G, by height
    double* factor  # the triangle of Gram and Schmidt
    double* beta


cdef void lay_out(Regression* fit, const Whitened* rows, const Breaks* breaks) noexcept nogil:
    cdef Py_ssize_t i, j, end, start = 0, height = 0
    cdef double inverse
    fit.reads[0], fit.near[0], fit.far[0] = 0, rows.p[0], 0
    for j in range(2 * breaks.count + 1):  # The odd ones are the jumps.
        end = breaks.at[j // 2] if j % 2 else end_of(breaks, j // 2, rows.n)
        if j % 2 == 0:
            fit.first_height[j // 2] = height
        inverse = 0
        if end > start and (j % 2 or breaks.kind != LEVEL):
            inverse = 1 / (rows.t[end] - rows.t[start])
        for i in range(start + 1, end + 1):
            fit.far[i] = (rows.p[i] * (rows.t[i] - rows.t[start]) + rows.d[i]) * inverse
            fit.reads[i], fit.near[i] = height, rows.p[i] - fit.far[i]
        height, start = height + (inverse != 0), end
    fit.n_heights = height + 1


cdef void factor_heights(Regression* fit, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, j, m = fit.n_heights
    cdef double link
    memset(fit.pivots, 0, (m + 1) * sizeof(double))
    memset(fit.links, 0, (m + 1) * sizeof(double))
    for i in range(n):
        j = fit.reads[i]
        fit.pivots[j] += fit.near[i] * fit.near[i]
        fit.pivots[j + 1] += fit.far[i] * fit.far[i]
        fit.links[j] += fit.near[i] * fit.far[i]
    for j in range(m):
        fit.pivots[j], link = max(fit.pivots[j], 1e-300), fit.links[j]
        fit.links[j] = link / fit.pivots[j]
        fit.pivots[j + 1] -= link * fit.links[j]
    fit.variances[m] = 0
    for j in range(m - 1, -1, -1):
        fit.covariances[j] = -fit.links[j] * fit.variances[j + 1]
        fit.variances[j] = 1 / fit.pivots[j] - fit.links[j] * fit.covariances[j]


cdef void solve_heights(const Regression* fit, double* x) noexcept nogil:
    cdef Py_ssize_t j, m = fit.n_heights
    for j in range(1, m):
        x[j] -= fit.links[j - 1] * x[j - 1]
    x[m] = 0
    for j in range(m - 1, -1, -1):
        x[j] = x[j] / fit.pivots[j] - fit.links[j] * x[j + 1]


cdef void take_out_trend(
    const Regression* fit, Py_ssize_t n, double* column, double* heights
) noexcept nogil:
    cdef Py_ssize_t i
    memset(heights, 0, (fit.n_heights + 1) * sizeof(double))
    for i in range(n):
        heights[fit.reads[i]] += fit.near[i] * column[i]
        heights[fit.reads[i] + 1] += fit.far[i] * column[i]
    solve_heights(fit, heights)
    for i in range(n):
        column[i] -= fit.near[i] * heights[fit.reads[i]] + fit.far[i] * heights[fit.reads[i] + 1]


cdef void take_out_columns(
    const Regression* fit, Py_ssize_t n, Py_ssize_t count, double* column, double* heights,
    double* shares,
) noexcept nogil:
    cdef Py_ssize_t k, m = fit.n_heights + 1
    for k in range(count):
        shares[k] = inner(fit.basis + k * n, column, n)
        add_scaled(column, -shares[k], fit.basis + k * n, n)
        add_multiple(heights, -shares[k], fit.responses + k * m, m)


cdef void regress(
    Regression* fit, const Whitened* rows, const Breaks* breaks, const double* y
) noexcept nogil:
    cdef Py_ssize_t i, j, k, m, n = rows.n, count = fit.n_columns
    cdef double whole, left, shrink
    cdef double* column
    lay_out(fit, rows, breaks)
    factor_heights(fit, n)
    fit.rank, m = 0, fit.n_heights + 1
    for k in range(count):
        column = fit.basis + k * n
        whiten_column(rows, fit.columns + k * n, column)
        whole = inner(column, column, n)
        take_out_trend(fit, n, column, fit.responses + k * m)
        take_out_columns(fit, n, k, column, fit.responses + k * m, fit.factor + k * count)
        left = inner(column, column, n)
        shrink = 1 / sqrt(left) if left > REPEATED_COLUMN * whole else 0
        fit.factor[k * count + k], fit.rank = shrink, fit.rank + (shrink > 0)
        for i in range(n):
            column[i] *= shrink
        for i in range(m):
            fit.responses[k * m + i] *= shrink
    whiten_column(rows, y, fit.residual)
    take_out_trend(fit, n, fit.residual, fit.heights)
    take_out_columns(fit, n, count, fit.residual, fit.heights, fit.beta)
    fit.rss = inner(fit.residual, fit.residual, n)
    for k in range(count - 1, -1, -1):
        fit.beta[k] *= fit.factor[k * count + k]
        for j in range(k):
            fit.beta[j] -= fit.factor[k * count + j] * fit.beta[k]


cdef double through_columns(
    const Regression* fit, Py_ssize_t a, Py_ssize_t b
) noexcept nogil:
    """What the other columns add to the covariance of two heights."""
    cdef Py_ssize_t k, m = fit.n_heights + 1
    cdef double total = 0
    for k in range(fit.n_columns):
        total += fit.responses[k * m + a] * fit.responses[k * m + b]
    return total


cdef double variance_of_rise(const Regression* fit) noexcept nogil:
    """That of the last height less the first."""
    cdef Py_ssize_t j, last = fit.n_heights - 1
    cdef double across = fit.variances[last]
    for j in range(last - 1, -1, -1):
        across *= -fit.links[j]
    return (
        fit.variances[0] + fit.variances[last] - 2 * across + through_columns(fit, 0, 0)
        + through_columns(fit, last, last) - 2 * through_columns(fit, 0, last)
    )
