# The deviance of one line at any rho, in constant time.
#
# On even steps a whitened row is a - rho b, for a point's columns a and those of the point before.
# So each sum of products is a quadratic in rho, whose coefficients take one pass over the series.


cdef struct LineSums:
    # Over the columns 1, t and y, each times the root of the weight.
    double[3][3] squares  # the sums of their products
    double[3][3] lagged  # the same with each column lagged in turn, both added
    double[3] first
    double[3] last


cdef inline double rho_of(double log_memory) noexcept nogil:
    """The memory is (1 + rho) / (1 - rho)."""
    return 1 - 2 / (exp(log_memory) + 1)


cdef bint sum_for_line(const Whitened* rows, LineSums* out) noexcept nogil:
    """Tells whether the series suits: it needs even steps, and noise of one size."""
    cdef Py_ssize_t i, n = rows.n
    cdef double middle = rows.t[n // 2], r, t, y, r0 = 0, t0 = 0, y0 = 0
    cdef double rr = 0, rt = 0, ry = 0, tt = 0, ty = 0, yy = 0
    cdef double lag_rr = 0, lag_rt = 0, lag_ry = 0, lag_tt = 0, lag_ty = 0, lag_yy = 0
    for i in range(n):
        if rows.calm[i] != 1 or (i > 0 and not is_alike(rows.t[i] - rows.t[i - 1], rows.step)):
            return False
        r = rows.root[i]
        t, y = r * (rows.t[i] - middle), r * rows.y[i]
        rr, rt, ry, tt, ty = rr + r * r, rt + r * t, ry + r * y, tt + t * t, ty + t * y
        yy, lag_rr, lag_tt, lag_yy = yy + y * y, lag_rr + r * r0, lag_tt + t * t0, lag_yy + y * y0
        lag_rt, lag_ry = lag_rt + (r * t0 + t * r0), lag_ry + (r * y0 + y * r0)
        lag_ty, r0, t0, y0 = lag_ty + (t * y0 + y * t0), r, t, y
    r = rows.root[0]
    out.first, out.last = [r, r * (rows.t[0] - middle), r * rows.y[0]], [r0, t0, y0]
    out.squares = [[rr, rt, ry], [rt, tt, ty], [ry, ty, yy]]
    out.lagged[0] = [2 * lag_rr, lag_rt, lag_ry]
    out.lagged[1] = [lag_rt, 2 * lag_tt, lag_ty]
    out.lagged[2] = [lag_ry, lag_ty, 2 * lag_yy]
    return n > 2


cdef inline double whitened_sum(const LineSums* line, int a, int b, double rho) noexcept nogil:
    cdef double ends = line.first[a] * line.first[b] + line.last[a] * line.last[b]
    return line.squares[a][b] + rho * (rho * (line.squares[a][b] - ends) - line.lagged[a][b])


cdef double line_deviance(
    const Search* search, const LineSums* line, bint flat, double log_memory, Py_ssize_t restricted
) noexcept nogil:
    """It equals `deviance_at`, but for a constant in the restricted likelihood."""
    cdef double rho = rho_of(log_memory), ones = whitened_sum(line, 0, 0, rho)
    cdef double t = whitened_sum(line, 0, 1, rho), y = whitened_sum(line, 0, 2, rho)
    cdef double tt = 1 if flat else whitened_sum(line, 1, 1, rho) - t * t / ones
    cdef double ty = 0 if flat else whitened_sum(line, 1, 2, rho) - t * y / ones
    cdef double rss = whitened_sum(line, 2, 2, rho) - y * y / ones - ty * ty / tt
    return (search.freedom - restricted) * log(max(rss, search.rows.least_rss)) + (
        (log(ones * tt) if restricted else 0) - log(1 - rho * rho)
    )
