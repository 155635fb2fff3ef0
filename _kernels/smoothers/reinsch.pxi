# The Hodrick-Prescott trend on unit steps and weights, by Reinsch's (1967) recursions.
#
#     (I / lam + D D') nu = D y,          x = y - D' nu.
#
# The matrix is pentadiagonal and Toeplitz, so its L d L' coefficients soon stop changing: the two
# substitutions are then a forward and a backward filter. By weak duality the objective exceeds its
# minimum by at most lam |D x - nu / lam|^2. The error grows in proportion to lam, which bounds the
# range in which this is used.

cdef enum:
    REINSCH_STEPS = 1024  # the coefficients settle within this many steps, for any lam in range

cdef double REINSCH_LEAST = 1e-6, REINSCH_MOST = 5e5


cdef struct Reinsch:
    double lam
    Py_ssize_t kept
    double inverse[REINSCH_STEPS]  # 1 / d, which is also L's second band
    double near[REINSCH_STEPS]  # L's first band


cdef void factor_reinsch(Reinsch* factor, double lam, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double band = 0, near = 0, inverse = 0, before = 0
    n = min(n, <Py_ssize_t>REINSCH_STEPS)
    if factor.lam == lam and factor.kept >= n:
        return
    for i in range(n):
        inverse, before = 1 / ((6 + 1 / lam) - before - band * near), inverse
        band = -4 - near
        near = band * inverse
        factor.inverse[i], factor.near[i] = inverse, near
    factor.lam, factor.kept = lam, n


cdef inline double second_difference(const double* y, Py_ssize_t step) noexcept nogil:
    return (y[2 * step] - y[step]) - (y[step] - y[0])


cdef inline void run_reinsch(
    const Reinsch* factor, Py_ssize_t n, int lanes, StridedVector y, StridedVector x,
    Outcome* outcomes,
) noexcept nogil:
    """Filter `lanes` adjacent series of n >= 3 rows. x holds the forward pass meanwhile."""
    # `one` and `two` are the filter's values one and two steps ago. The cycle is y - x = D'nu.
    cdef double[MAX_LANES] one, two, cycle_1, cycle_2, rss, penalty, bound
    cdef Py_ssize_t i, last = factor.kept - 1, step = y.stride
    cdef int j
    cdef double near, inverse, z, nu, cycle, miss, slack = 1 / factor.lam
    cdef const double* at
    cdef double* out
    for j in range(lanes):
        one[j] = two[j] = 0
    for i in range(n - 2):
        near = factor.near[max(min(i - 1, last), 0)]
        inverse = factor.inverse[max(min(i - 2, last), 0)]
        at, out = y.data + i * step, x.data + (i + 2) * x.stride
        # In a wide array the rows lie too far apart for the hardware to prefetch them.
        for j in range(0, lanes + 1 if lanes > 1 and i + 10 < n else 0, 8):
            prefetch(at + 10 * step + j)
            prefetch(out + 8 * x.stride + j)
        for j in range(lanes):
            # The constant keeps a decaying filter out of the slow subnormal numbers.
            z = (second_difference(at + j, step) + 1e-145 - inverse * two[j]) - near * one[j]
            out[j], one[j], two[j] = z, z, one[j]
    for j in range(lanes):
        one[j] = two[j] = cycle_1[j] = cycle_2[j] = rss[j] = penalty[j] = bound[j] = 0
    for i in range(n - 3, -3, -1):
        near = factor.near[min(i, last)] if i >= 0 else 0
        inverse = factor.inverse[min(i, last)] if i >= 0 else 0
        at, out = y.data + (i + 2) * y.stride, x.data + (i + 2) * x.stride
        step = y.stride if i < n - 4 else 0  # no term of the penalty starts at the last two rows
        for j in range(lanes if i < 0 else 0):
            out[j] = 0
        for j in range(lanes):
            nu = (out[j] - two[j]) * inverse - near * one[j]
            cycle = (nu - one[j]) - (one[j] - two[j])
            miss = second_difference(at + j, step) - two[j] * slack
            miss -= (cycle - cycle_1[j]) - (cycle_1[j] - cycle_2[j])
            bound[j] += miss * miss * (step != 0)
            rss[j] += cycle * cycle
            penalty[j] += nu * nu
            out[j] = at[j] - cycle
            one[j], two[j], cycle_1[j], cycle_2[j] = nu, one[j], cycle, cycle_1[j]
    for j in range(lanes):
        outcomes[j].rss, outcomes[j].objective = rss[j], rss[j] + penalty[j] * slack
        outcomes[j].gap = factor.lam * bound[j] / outcomes[j].objective
