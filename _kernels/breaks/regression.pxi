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
    double* near  # the coefficients of the two heights that its row reads
    double* far
    double* residual
    # By segment: its first height. Its last is the next one, unless it is flat or a lone point.
    Py_ssize_t* first_height
    # By height, with room for one more.
    Py_ssize_t* readers  # the first point whose row reads it and the next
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
    fit.readers[0], fit.near[0], fit.far[0] = 0, rows.p[0], 0
    for j in range(2 * breaks.count + 1):  # The odd ones are the jumps.
        end = breaks.at[j // 2] if j % 2 else end_of(breaks, j // 2, rows.n)
        if j % 2 == 0:
            fit.first_height[j // 2] = height
        inverse = 0
        if end > start and (j % 2 or breaks.kind != LEVEL):
            inverse = 1 / (rows.t[end] - rows.t[start])
        for i in range(start + 1, end + 1):
            fit.far[i] = (rows.p[i] * (rows.t[i] - rows.t[start]) + rows.d[i]) * inverse
            fit.near[i] = rows.p[i] - fit.far[i]
        if inverse != 0:
            height += 1
            fit.readers[height] = end + 1
        start = end
    fit.n_heights, fit.readers[height + 1] = height + 1, rows.n


cdef void factor_heights(Regression* fit) noexcept nogil:
    cdef Py_ssize_t i, j, count, m = fit.n_heights
    cdef double link
    fit.pivots[0] = 0
    for j in range(m):
        i, count = fit.readers[j], fit.readers[j + 1] - fit.readers[j]
        fit.pivots[j] += inner(fit.near + i, fit.near + i, count)
        fit.pivots[j + 1] = inner(fit.far + i, fit.far + i, count)
        fit.links[j] = inner(fit.near + i, fit.far + i, count)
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


cdef void take_out_trend(const Regression* fit, double* column, double* heights) noexcept nogil:
    cdef Py_ssize_t i, j, count
    cdef const double* near = fit.near
    cdef const double* far = fit.far
    cdef double first, second
    heights[0] = 0
    for j in range(fit.n_heights):
        i, count = fit.readers[j], fit.readers[j + 1] - fit.readers[j]
        heights[j] += inner(near + i, column + i, count)
        heights[j + 1] = inner(far + i, column + i, count)
    solve_heights(fit, heights)
    for j in range(fit.n_heights):
        first, second = heights[j], heights[j + 1]
        for i in range(fit.readers[j], fit.readers[j + 1]):
            column[i] -= near[i] * first + far[i] * second


cdef void take_out_columns(
    const Regression* fit, Py_ssize_t n, Py_ssize_t count, double* column, double* heights,
    double* shares,
) noexcept nogil:
    cdef Py_ssize_t k, m = fit.n_heights + 1
    for k in range(count):
        shares[k] = inner(fit.basis + k * n, column, n)
        add_multiple(column, -shares[k], fit.basis + k * n, n)
        add_multiple(heights, -shares[k], fit.responses + k * m, m)


cdef void_avx2 regress(
    Regression* fit, const Whitened* rows, const Breaks* breaks, const double* y
) noexcept nogil:
    cdef Py_ssize_t i, j, k, m, n = rows.n, count = fit.n_columns
    cdef double whole, left, shrink
    cdef double* column
    lay_out(fit, rows, breaks)
    factor_heights(fit)
    fit.rank, m = 0, fit.n_heights + 1
    for k in range(count):
        column = fit.basis + k * n
        whiten_column(rows, fit.columns + k * n, column)
        whole = inner(column, column, n)
        take_out_trend(fit, column, fit.responses + k * m)
        take_out_columns(fit, n, k, column, fit.responses + k * m, fit.factor + k * count)
        left = inner(column, column, n)
        shrink = 1 / sqrt(left) if left > REPEATED_COLUMN * whole else 0
        fit.factor[k * count + k], fit.rank = shrink, fit.rank + (shrink > 0)
        for i in range(n):
            column[i] *= shrink
        for i in range(m):
            fit.responses[k * m + i] *= shrink
    whiten_column(rows, y, fit.residual)
    take_out_trend(fit, fit.residual, fit.heights)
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
