# From the penalty weights of the rows to the prices of a sample's points.
#
# Rows that share a time take the least of their weights. A time with no data is left out of the
# sample, so the dual is straight across it. That is optimal if its price is at least the straight
# line between its neighbours' prices. Otherwise a knot may belong in the gap, which this solver
# cannot place.

# For a penalty weight within this factor of 1, the price overflows or vanishes only where it is in
# effect infinite or zero.
cdef double WIDEST_FACTOR = 1e100


cdef inline bint is_moderate(double factor) noexcept nogil:
    return factor == 0 or 1 / WIDEST_FACTOR <= factor <= WIDEST_FACTOR


cdef ExitCode gather_factors(
    const Series* series, const Sample* sample, bint* suited, Workspace* work
) noexcept nogil:
    """Put each point's penalty weight after the room for its price."""
    cdef Py_ssize_t i, k, n = sample.n
    cdef double t, share
    cdef const double* times = sample.t
    cdef double* factors = reserve_doubles(work, PRICES, 2 * n + LANES)
    if factors == NULL:
        return NO_MEMORY
    memset(factors + n, 0, LANES * sizeof(double))
    factors, suited[0] = factors + n + LANES, True
    for k in range(n):
        factors[k] = penalty_weight(series, sample.first + k) if times == NULL else INFINITY
    k = 0
    for i in range(sample.first, sample.last + 1 if times != NULL else 0):
        k += k < n - 1 and times[k] < position(series, i)
        if times[k] == position(series, i):
            factors[k] = min(factors[k], penalty_weight(series, i))
    factors[0] = factors[n - 1] = 0  # The dual is 0 at the ends.
    for k in range(n):
        suited[0] &= is_moderate(factors[k])
    k = 0
    for i in range(sample.first, sample.last + 1 if times != NULL else 0):
        t = position(series, i)
        k += k < n - 1 and times[k] < t
        if k > 0 and t < times[k]:
            share = (t - times[k - 1]) / (times[k] - times[k - 1])
            suited[0] &= penalty_weight(series, i) >= (
                factors[k - 1] + share * (factors[k] - factors[k - 1])
            )
    return OK


cdef void set_prices(
    Spline* spline, const Series* series, double lam, Workspace* work
) noexcept nogil:
    """Any penalty weights must have been gathered."""
    cdef const Sample* sample = spline.sample
    cdef double* prices = <double*>work.data[<int>PRICES]
    cdef const double* factors
    cdef Py_ssize_t i
    if series.penalty_weights.data == NULL:
        spline.lam = scaled_lam(sample, lam)
        return
    lam = min(ldexp(lam, -sample.value_exponent - sample.weight_exponent), 1e200)
    spline.lam, spline.prices, factors = 0, prices, prices + sample.n + LANES
    for i in range(sample.n):
        prices[i] = min(lam * factors[i], 1e100)  # the cap of `scaled_lam`
