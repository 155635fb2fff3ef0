# A smooth curve is not a run of breaks.
#
# Enough kinks fit any curve closely, and each then looks significant beside so small a residual.
# The rival account is a random walk whose steps are themselves autocorrelated. Whitening those
# steps by their autocorrelation r lowers the deviance by  -n log(1 - r^2).  That account is tried
# with 0, 1, 2, ... breaks, against the search's best with the same allowance.
#
# If the breaks win only narrowly, the series may be either. Then those are dropped that a straight
# line can spare without leaving more than a small share of the variance.

cdef double SMOOTH_FROM = 0.9  # It is tried if rho is above this with no breaks.
cdef double SMOOTH_GAIN = 0.3  # times n; that of steps with an autocorrelation of a half
cdef double SPARED_VARIANCE = 0.004  # so the residual is about a sixteenth of the data's spread
cdef enum:
    SHORTEST_CURVE = 12  # Fewer steps can be autocorrelated by chance.
    MOST_BESIDE_CURVE = 8
    MOST_SPARED = 100  # Dropping more, one at a time, would take too long.


cdef void regress_on_segments(
    Regression* fit, const Search* search, const Breaks* breaks
) noexcept nogil:
    """The search's values are already without the other columns."""
    cdef Py_ssize_t columns = fit.n_columns, rank = fit.rank
    fit.n_columns = 0
    regress(fit, search.rows, breaks, search.rows.y)
    fit.n_columns, fit.rank = columns, rank


cdef double smoothness(
    const Search* search, Regression* fit, const Breaks* breaks
) noexcept nogil:
    """What an autocorrelation of the whitened residuals adds to the criterion: 0 or less."""
    cdef Py_ssize_t n = search.rows.n
    regress_on_segments(fit, search, breaks)
    if n < SHORTEST_CURVE or not fit.rss > search.rows.least_rss:
        return 0
    cdef double* z = fit.residual + 1
    cdef double a = sum_of(z, n - 2) / sqrt(n - 2), b = sum_of(z + 1, n - 2) / sqrt(n - 2)
    cdef double r = (inner(z, z + 1, n - 2) - a * b) / sqrt(
        (inner(z, z, n - 2) - a * a) * (inner(z + 1, z + 1, n - 2) - b * b)
    )
    return min(search.freedom * log(1 - min(r * r, 1 - 1e-12)) + log(n), 0.0) if r > 0 else 0


cdef void spare_breaks(Search* search, Breaks* breaks, Py_ssize_t* room) noexcept nogil:
    cdef Breaks fewer = Breaks(LEVEL, 0, room)
    whiten(search.rows, 0)
    cdef double allowed = SPARED_VARIANCE * rss_of(search.rows, &fewer, NULL)
    fewer.kind = breaks.kind
    adopt(&fewer, breaks.at, breaks.count)
    while 1 < fewer.count <= MOST_SPARED:
        drop_cheapest(search, &fewer)
        settle(search, &fewer)
        if rss_of(search.rows, &fewer, NULL) > allowed:
            break
        adopt(breaks, fewer.at, fewer.count)


cdef void consider_curve(
    Search* search, Regression* fit, const Goal* goal, Py_ssize_t* room, double null_rho,
    Candidate* best,
) noexcept nogil:
    if goal.count >= 0 or best.breaks.count == 0 or not null_rho > SMOOTH_FROM:
        return
    cdef Breaks breaks = Breaks(best.breaks.kind, 0, room)
    cdef Prices prices = prices_for(search, &goal.pricing, breaks.kind, null_rho)
    cdef Py_ssize_t i, most = min(best.breaks.count, <Py_ssize_t>MOST_BESIDE_CURVE)
    cdef double gain, criterion, curve = INFINITY
    cdef double walk = rho_of(log(LONGEST_MEMORY * search.rows.n))
    cdef Segmentation model = Segmentation(search, &breaks)
    best.criterion += smoothness(search, fit, &best.breaks)
    while True:
        criterion = deviance_at(&model, walk, 0) + total_price(&prices, breaks.count)
        gain = smoothness(search, fit, &breaks)
        offer(best, &breaks, search.rows.rho, criterion + gain)
        if breaks.count == 0 and gain < -SMOOTH_GAIN * search.freedom:
            curve = criterion + gain
        if gain == 0 or breaks.count == most or not add_best(search, &breaks):
            break
        settle(search, &breaks)
    if curve < best.criterion + total_price(&prices, best.breaks.count):
        spare_breaks(search, &best.breaks, room)
    if best.breaks.count == 0:  # A curve's bends are not loud noise, to be given less weight.
        best.breaks.kind = SLOPE if goal.kind < 0 else best.breaks.kind
        for i in range(search.rows.n):
            search.rows.calm[i] = 1
    whiten(search.rows, best.rho)
