# A large shock to noise with a memory is not a break.
#
# Such a shock fades slowly, so it looks like a jump and is no outlier. Under the normal likelihood
# a jump there gains the square of the shock, which heavy tails make larger than any price. So the
# whitened residuals z of the fit with no break are compared with Student's t. If some number v of
# degrees of freedom suits them better than the normal law, each row gets the weight that turns z^2
# into the deviance of t,
#
#     (v + 1) log(1 + z^2 / (v s^2)),
#
# and the search is repeated. A true jump then still gains from all the rows at its new level.
# The first search's breaks stay if, with normal noise, they still beat that result: a lone great
# jump is then no sign of heavy tails.

cdef double REMEMBERS_FROM = 0.15  # Under this rho, a shock is an outlier, and has been screened.
cdef double TAIL_PRICE = 2  # the deviance by which t must beat the normal law
cdef double NORMAL_PRICE = 6  # Short series hide their tails, so the first search must win by this.
cdef double HEAVIEST_TAIL = 2  # v runs from this up, by doubling
cdef double JUMP_FROM = 7  # in median sizes of z, which makes it about 4.7 standard deviations
cdef double JUMP_WIDTH = 2  # In the same units, a z of this size has half the weight.
cdef enum:
    JUMP_ROUNDS = 6
    N_TAILS = 5
    SCALE_ROUNDS = 3


cdef double t_deviance(const double* z, Py_ssize_t n, double v, double* variance) noexcept nogil:
    """Refine `variance`, and return -2 log-likelihood under Student's t.

    It is on the scale on which normal noise gives n log(variance).
    """
    cdef Py_ssize_t i
    cdef double total, product = 1, gammas = tgamma(v / 2) / tgamma((v + 1) / 2)
    for _ in range(SCALE_ROUNDS):  # The accelerated EM steps of Kent, Tyler and Vardi (1994).
        total = 0
        for i in range(n):
            total += z[i] * z[i] / (v * variance[0] + z[i] * z[i])
        variance[0] *= v * total / (n - total)
    total = 0
    for i in range(n):
        product *= 1 + z[i] * z[i] / (v * variance[0])
        if product > 1e100:
            total, product = total + log(product), 1
    total = (v + 1) * (total + log(product))
    return total + n * (log(v * variance[0] / 2) + 2 * log(gammas) - 1)


cdef double discount_shocks(Search* search, Regression* fit) noexcept nogil:
    """Lower `calm` at the large shocks, if the tails are heavy. Returns what t gains, or 0."""
    cdef Whitened* rows = search.rows
    cdef Breaks none = Breaks(SLOPE, 0, NULL)
    cdef Py_ssize_t i, n = rows.n - 1
    cdef const double* z = fit.residual + 1
    cdef double deviance, variance, least, normal, size, v, best_v = 0, best_variance = 0
    regress_on_segments(fit, search, &none)
    variance = inner(z, z, n) / n
    least = normal = n * log(variance) - TAIL_PRICE
    for i in range(N_TAILS - 1, -1, -1):
        v = ldexp(HEAVIEST_TAIL, <int>i)
        deviance = t_deviance(z, n, v, &variance)
        if not n * variance > rows.least_rss:  # Exact segments have no noise but their breaks.
            return 0
        if deviance < least:
            least, best_v, best_variance = deviance, v, variance
    for i in range(n if best_v > 0 else 0):
        size = z[i] * z[i] / (best_v * best_variance)
        rows.calm[i + 1] *= sqrt(log1p(size) / size) if size > 0 else 1
    return normal - least


cdef bint consider_shocks(
    Search* search, Regression* fit, const Goal* goal, Room* own, double null_rho, Candidate* best,
    bint acting,
) noexcept nogil:
    """Tells whether the tails are heavy, and if `acting`, repeats the search then.

    The weights serve only to choose the breaks, so they are taken off again.
    """
    cdef Whitened* rows = search.rows
    cdef Breaks none = Breaks(SLOPE, 0, NULL)
    cdef Segmentation line = Segmentation(search, &none)
    cdef Candidate robust = Candidate(Breaks(SLOPE, 0, own.robust), 0, 0)
    if not null_rho > REMEMBERS_FROM:
        return False
    memcpy(own.calm, rows.calm, rows.n * sizeof(double))
    cdef double offset = deviance_at(&line, null_rho, 0), gain = discount_shocks(search, fit)
    if gain > 0 and acting:
        offset -= gain + NORMAL_PRICE + deviance_at(&line, null_rho, 0)
        null_rho = search_breaks(search, goal, own.trial, &robust)
        consider_curve(search, fit, goal, own.trial, null_rho, &robust)
        offer(best, &robust.breaks, robust.rho, robust.criterion + offset)
    memcpy(rows.calm, own.calm, rows.n * sizeof(double))
    whiten(rows, best.rho)
    return gain > 0


cdef void regress_past_jumps(Search* search, Regression* fit, Room* own) noexcept nogil:
    """Fit the columns again with no break, giving less weight to the rows that jump.

    Over a few cycles, a season would take a share of a jump, and so show a false one in each.
    """
    cdef Whitened* rows = search.rows
    cdef Breaks none = Breaks(SLOPE, 0, NULL)
    cdef Py_ssize_t i, n = rows.n
    cdef double* sizes = search.profile
    cdef double typical
    cdef int done = 0
    memcpy(own.calm, rows.calm, n * sizeof(double))
    while done < JUMP_ROUNDS:
        for i in range(n):
            sizes[i] = fit.residual[i] = fabs(fit.residual[i]) * own.calm[i] / rows.calm[i]
        typical = max(select(sizes, n, n // 2), sqrt(rows.least_rss))
        if done == 0 and not largest_size(sizes, n) > JUMP_FROM * typical:
            return
        for i in range(n):
            rows.calm[i] = own.calm[i] / sqrt(1 + (fit.residual[i] / (JUMP_WIDTH * typical)) ** 2)
        whiten(rows, rows.rho)
        regress(fit, rows, &none, own.y)
        done += 1
    memcpy(rows.calm, own.calm, n * sizeof(double))
    whiten(rows, rows.rho)
