# The Hodrick-Prescott trend on unit steps and weights, by Reinsch's (1967) recursions.
#
#     (I / lam + D D') nu = D y,          x = y - D' nu.
#
# The matrix is pentadiagonal and Toeplitz, so its L d L' coefficients soon stop changing: the two
# substitutions are then a forward and a backward filter. By weak duality the objective exceeds its
# minimum by at most lam |D x - nu / lam|^2. The error grows in proportion to lam, which bounds the
# range in which this is used.

cdef enum:
    REINSCH_ROWS = 1024  # by when the coefficients have settled, for any lam in range

cdef double REINSCH_LEAST = 1e-6, REINSCH_MOST = 5e5


cdef struct Reinsch:
    double lam
    Py_ssize_t kept
    double inverse[REINSCH_ROWS]  # 1 / d, which is also L's second band
    double near[REINSCH_ROWS]


cdef void factor_reinsch(Reinsch* factor, double lam, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double band = 0, near = 0, inverse = 0, before = 0
    n = min(n, <Py_ssize_t>REINSCH_ROWS)
    if factor.lam == lam and factor.kept >= n:
        return
    for i in range(n):
        inverse, before = 1 / ((6 + 1 / lam) - before - band * near), inverse
        band = -4 - near
        near = band * inverse
        factor.inverse[i], factor.near[i] = inverse, near
    factor.lam, factor.kept = lam, n


cdef inline void run_reinsch(
    const Reinsch* factor, Py_ssize_t n, int width, Track y, Track x, Outcome* outcomes
) noexcept nogil:
    """Filter `width` adjacent series of n >= 3 rows. x holds the forward pass meanwhile."""
    cdef double[WIDTH] one, two, cycle_1, cycle_2, squares, penalty, bound
    cdef Py_ssize_t i, last = factor.kept - 1, step = y.stride
    cdef int l
    cdef double near, inverse, z, nu, cycle, miss, slack = 1 / factor.lam
    cdef const double* at
    cdef double* out
    for l in range(width):
        one[l] = two[l] = 0
    for i in range(n - 2):
        near, inverse = factor.near[max(min(i - 1, last), 0)], factor.inverse[max(min(i - 2, last), 0)]
        at, out = y.data + i * step, x.data + (i + 2) * x.stride
        for l in range(width):
            # The constant keeps a decaying filter out of the slow subnormal numbers.
            z = ((at[l + 2 * step] - at[l + step]) - (at[l + step] - at[l])) + 1e-145
            z = (z - inverse * two[l]) - near * one[l]
            out[l], one[l], two[l] = z, z, one[l]
    for l in range(width):
        one[l] = two[l] = cycle_1[l] = cycle_2[l] = squares[l] = penalty[l] = bound[l] = 0
    for i in range(n - 3, -3, -1):
        near = factor.near[min(i, last)] if i >= 0 else 0
        inverse = factor.inverse[min(i, last)] if i >= 0 else 0
        at, out = y.data + (i + 2) * step, x.data + (i + 2) * x.stride
        if i < 0:
            for l in range(width):
                out[l] = 0
        if i > n - 5:
            step = 0  # the first two rows have no term of the penalty after them
        for l in range(width):
            nu = (out[l] - two[l]) * inverse - near * one[l]
            cycle = (nu - one[l]) - (one[l] - two[l])
            miss = ((at[l + 2 * step] - at[l + step]) - (at[l + step] - at[l])) - two[l] * slack
            miss -= (cycle - cycle_1[l]) - (cycle_1[l] - cycle_2[l])
            bound[l] += miss * miss * (step != 0)
            squares[l] += cycle * cycle
            penalty[l] += nu * nu
            out[l] = at[l] - cycle
            one[l], two[l], cycle_1[l], cycle_2[l] = nu, one[l], cycle, cycle_1[l]
        step = y.stride
    for l in range(width):
        outcomes[l].squares, outcomes[l].objective = squares[l], squares[l] + penalty[l] * slack
        outcomes[l].gap = factor.lam * bound[l] / outcomes[l].objective
