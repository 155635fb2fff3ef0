# The Poisson loss  m - y log m,  with the mean m = exp(x). Its curvature is m.
#
# The weighted fit's dual point stands for the mean  mu = m + curvature (next - x),  and the loss's
# share of the gap is the Kullback-Leibler divergence of mu from exp(next). It is of the fourth
# order in the step. A negative mu is not feasible, and is charged for the furthest that a
# logarithm could move.

cdef double LOG_OF_ZERO = -750  # Its exponential is exactly 0.
cdef double GREATEST_LOG = 700
cdef double LOG_RANGE = GREATEST_LOG - LOG_OF_ZERO
cdef double START_SHARE = 0.1  # The first means are the counts plus this share of their average.
# The curvature is at least these shares of the average count, and of the row's own. They keep the
# working weights within the solvers' range, and the working values near the fit.
cdef double LEAST_CURVATURE = 1e-13
cdef double LEAST_OWN_CURVATURE = 1e-3
# After so many steps some mean is on its way to zero. LEAST_CURVATURE then halves at each step, for
# as many steps again.
cdef double PATIENCE = 30


cdef inline double mean_at(double x) noexcept nogil:
    return exp(min(x, GREATEST_LOG))


cdef inline double divergence(double a, double m, double log_m) noexcept nogil:
    """a log(a / m) - a + m. Where they are close, a series keeps its digits."""
    cdef double u = (a - m) / (a + m) if a > 0 else -1
    if fabs(u) < 0.01:
        return (a - m) * u + 2 * a * u * u * u * (1. / 3 + u * u * (1. / 5 + u * u / 7))
    return a * (log(a) - log_m) - a + m if a > 0 else m


cdef void start_poisson(Rows* rows, double average) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(rows.n):
        rows.mean[i] = rows.y[i] + START_SHARE * average if rows.w[i] > 0 else 0
        rows.x[i] = log(rows.mean[i]) if rows.mean[i] > 0 else LOG_OF_ZERO


cdef void expand_poisson(Rows* rows, double average, Py_ssize_t steps) noexcept nogil:
    cdef Py_ssize_t i
    cdef double curvature, least = LEAST_CURVATURE * average if average > 0 else 1e-100
    least = ldexp(least, -<int>clipped(steps - PATIENCE, 0, PATIENCE))
    for i in range(rows.n):
        if rows.w[i] > 0:
            curvature = max(rows.mean[i], least, LEAST_OWN_CURVATURE * rows.y[i])
            rows.h[i] = rows.w[i] * curvature
            rows.z[i] = rows.x[i] + (rows.y[i] - rows.mean[i]) / curvature


cdef double poisson_change(const Rows* rows, double length) noexcept nogil:
    """That of the loss, over this share of the step."""
    cdef Py_ssize_t i
    cdef double d, rise, total = 0
    for i in range(rows.n):
        if rows.w[i] > 0:
            d = length * (rows.next[i] - rows.x[i])
            rise = rows.mean[i] * expm1(d) if d < 1 else mean_at(rows.x[i] + d) - rows.mean[i]
            total += rows.w[i] * (rise - rows.y[i] * d)
    return total


cdef Verdict judge_poisson(Rows* rows) noexcept nogil:
    """Its `rss` is the deviance."""
    cdef Py_ssize_t i
    cdef double w, m, mu, d, loss = 0, change = 0, mismatch = 0
    for i in range(rows.n):
        w = rows.w[i]
        if w > 0:
            m = rows.next_mean[i] = mean_at(rows.next[i])
            d = rows.next[i] - rows.x[i]
            mu = rows.mean[i] + rows.h[i] / w * d
            loss += w * divergence(rows.y[i], m, rows.next[i])
            mismatch += w * (divergence(mu, m, rows.next[i]) - LOG_RANGE * min(mu, 0.0))
            m = rows.mean[i] * d * (1 + d / 2) if fabs(d) < 1e-5 else m - rows.mean[i]
            change += w * (m - rows.y[i] * d)
    return Verdict(loss, change, mismatch, 2 * loss, 1, loss, mismatch)


cdef double least_poisson(const Rows* rows) noexcept nogil:
    """The loss if each mean were its count."""
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(rows.n):
        if rows.w[i] > 0 and rows.y[i] > 0:
            total += rows.w[i] * rows.y[i] * (1 - log(rows.y[i]))
    return total
