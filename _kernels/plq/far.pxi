# Outliers far beyond the rest of the data, under a loss that is linear out there.
#
# The solver's units and tolerances follow the range of the values, so one value of 1e20 would drown
# the others. But moving such a value nearer leaves the optimum as it is, provided that its residual
# keeps its sign and stays on the linear part of the loss: it pulls on the fit with the same force,
# and the objective changes by a constant. So far values are clipped, and the fit is checked. If it
# has followed one of them, that one was no outlier, and the limits are widened past it.


cdef struct Clipping:
    double median
    double reach  # values further from the median are clipped; infinite if none is
    double* y
    int attempts
    bint holds


cdef inline double linear_from(const Recipe* recipe, double w) noexcept nogil:
    """The size of residual beyond which a row's loss is linear."""
    return min(recipe.loss.delta, recipe.spikes / w) if recipe.spikes > 0 else recipe.loss.delta


cdef void open_clipping(
    Clipping* clipping, const Series* series, const double* w, const Recipe* recipe, double* room
) noexcept nogil:
    """Set the first limits, in multiples of the median distance from the median."""
    cdef Py_ssize_t i, count = 0, ties = 0
    cdef double spread, threshold = 0
    clipping.reach, clipping.y = INFINITY, room
    if linear_from(recipe, 1) == INFINITY:
        return
    for i in range(series.n):
        if w[i] > 0:
            room[count], count = item(series.y, i), count + 1
            threshold = max(threshold, linear_from(recipe, w[i]))
    if count <= recipe.order:
        return
    clipping.median = select(room, count, count // 2)
    for i in range(count):
        room[i] = fabs(room[i] - clipping.median)
        ties += room[i] == 0
    spread = select(room, count, count // 2)
    if spread == 0 and ties < count:  # The nearest other value serves, unless it is itself far.
        spread = min(select(room, count, ties), max(fabs(clipping.median), 1.0))
    spread = FAR_VALUE * max(spread, threshold, fabs(clipping.median) * ROUNDED_ZERO)
    if largest_size(room, count) > spread:
        clipping.reach = spread


cdef Series clipped_series(
    Clipping* clipping, const Series* series, const double* w, const Recipe* recipe, double* room
) noexcept nogil:
    """Begin an attempt, which is the last unless `check_clipping` finds otherwise."""
    cdef Series near = series[0]
    cdef Py_ssize_t i
    if clipping.attempts == 0:
        open_clipping(clipping, series, w, recipe, room)
    elif clipping.attempts == MOST_CLIPPINGS:
        clipping.reach = INFINITY
    clipping.attempts, clipping.holds = clipping.attempts + 1, True
    cdef double y, low = clipping.median - clipping.reach, high = clipping.median + clipping.reach
    if clipping.reach < INFINITY:
        near.y = StridedVector(clipping.y, 1)
        for i in range(series.n):
            y = item(series.y, i)
            clipping.y[i] = y if isnan(y) else clipped(y, low, high)
    return near


cdef void check_clipping(
    Clipping* clipping, Problem* problem, const Series* series, const double* w,
    const Recipe* recipe,
) noexcept nogil:
    """Check the best point against the clipped rows. If it fails, widen the limits."""
    cdef const Terms* losses = &problem.runs[0]
    cdef Py_ssize_t j, row
    cdef double excess, residual, followed = 0
    if clipping.reach == INFINITY:
        return
    read_values(problem, problem.best)
    for j in range(losses.count):
        row = losses.row[j]
        excess, residual = item(series.y, row) - clipping.y[row], -losses.z[j] * problem.scale
        # The margin keeps clear of the kink, whatever the solver's tolerance.
        if excess != 0 and not (residual if excess > 0 else -residual) > (
            linear_from(recipe, w[row]) + clipping.reach / FAR_VALUE
        ):
            followed = max(followed, fabs(item(series.y, row) - clipping.median))
    if followed > 0:
        clipping.reach, clipping.holds = FAR_VALUE * followed, False


cdef void restore_far_values(
    const Clipping* clipping, const Problem* problem, const Series* series, const double* w,
    const Recipe* recipe, StridedVector spikes, Outcome* outcome,
) noexcept nogil:
    """Add what was clipped to the objective, and to the spikes or else to the residuals."""
    cdef const Terms* losses = &problem.runs[0]
    cdef Py_ssize_t j, row
    cdef double excess, slope
    for j in range(losses.count if clipping.reach < INFINITY else 0):
        row = losses.row[j]
        excess = item(series.y, row) - clipping.y[row]
        if excess == 0:
            continue
        slope = recipe.loss.above if excess > 0 else recipe.loss.below
        slope = w[row] * (recipe.loss.delta if recipe.loss.delta > 0 else slope)
        if 0 < recipe.spikes < slope:
            slope = recipe.spikes
            if spikes.data != NULL:
                put(spikes, row, item(spikes, row) + excess)
        else:
            outcome.rss += w[row] * excess * (excess - 2 * losses.z[j] * problem.scale)
        outcome.objective += slope * fabs(excess)
