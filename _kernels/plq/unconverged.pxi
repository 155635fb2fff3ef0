# The objective of an unconverged fit, at the trend that is returned.
#
# A certified point is feasible and its entries agree, so its terms give its objective. An iterate
# that was cut short need be neither: `write_trend` clips it to the constraints, which moves its
# residuals and its differences. Its penalties can also be far from zero where `add_penalties`
# lowered their caps. So the objective of terms.pxi is evaluated again, from the written trend and
# at the caller's prices.


cdef void read_residuals(
    Problem* problem, const Design* design, const Series* series, StridedVector trend
) noexcept nogil:
    """Set each loss's z to the returned fit less the data."""
    cdef const Terms* losses = &problem.runs[0]
    cdef Py_ssize_t j, k, row
    cdef double z
    for j in range(losses.count):
        row = losses.row[j]
        z = item(trend, row) - item(series.y, row)
        for k in range(-1, design.seasons.count):
            z += part_at(problem, design, k, row)
        losses.z[j] = z / problem.scale + problem.shift[losses.entry[j]]


cdef inline double l1_cost(const Problem* problem, double price, double amount) noexcept nogil:
    """An infinite price on nothing costs nothing."""
    return in_units(problem, price) * fabs(amount) if amount != 0 and price > 0 else 0


cdef double trend_penalties(
    Problem* problem, const Recipe* recipe, const Series* series, const Sample* span,
    StridedVector trend,
) noexcept nogil:
    """Return the penalties on the written trend, and correct the best point's controls to it.

    Differencing loses the digits of a small control, so one that agrees to rounding is kept.
    """
    cdef Sum[MAX_STATES] before
    cdef Py_ssize_t[MAX_STATES] rows  # the first row of this time, and of those before it
    cdef Sum state
    cdef Py_ssize_t knot, seen = 0, control = 0, i = span.first
    cdef int j, order = recipe.order
    cdef Py_ssize_t n_controls = problem.n - order if order == problem.order else 0
    cdef double* u = problem.best + <int>MAIN_CONTROL * problem.n
    cdef double x, dt, drift, change, total = 0
    # The written trend also carries the rounding of the centre that was added to it.
    cdef double size = 1 + PRODUCT_ROUNDING / MISMATCH * fabs(problem.centre) / problem.scale
    memset(before, 0, sizeof(before))
    memset(rows, 0, sizeof(rows))
    while i <= span.last:
        for j in range(order, 0, -1):
            rows[j] = rows[j - 1]
        rows[0], x = i, (item(trend, i) - problem.centre) / problem.scale
        state = difference_from(&before[0], Sum(x, size + fabs(x)))
        for j in range(1, min(seen, order) + 1):
            dt = position(series, i) - position(series, rows[j])
            drift = recipe.drift / problem.scale * dt
            if j == 1 and differs(drift, state):
                total += l1_cost(problem, recipe.lam1, state.value - drift)
            if j < order:
                state = difference_from(&before[j], scaled_sum(state, j / dt))
        if seen >= order:
            knot = rows[order - knot_point(0, order)]
            change = state.value if differs(0, state) else 0
            if control < n_controls and problem.first_row[knot_point(control, order)] == knot:
                change = u[control] = change if differs(u[control], state) else u[control]
                control += 1
            total += l1_cost(problem, recipe.lam * least_penalty_weight(series, knot), change)
        seen, i = seen + 1, end_of_time(series, i, span.last)
    return total


cdef double returned_objective(
    Problem* problem, const Recipe* recipe, const Design* design, const Series* series,
    const Sample* span, StridedVector trend,
) noexcept nogil:
    """Return the objective at the written trend, and widen the proven gap to cover it."""
    cdef Py_ssize_t i
    cdef int r
    cdef double total = trend_penalties(problem, recipe, series, span, trend)
    read_residuals(problem, design, series, trend)
    for r in range(problem.n_real):
        if problem.runs[r].kind == LOSS or problem.runs[r].kind == SEASON_PENALTY:
            total += cost_of_run(&problem.runs[r])
    for i in range(1, problem.n):
        if not is_free_shift(problem, series, problem.first_row[i]):
            total += l1_cost(problem, recipe.shifts, problem.shift[i] - problem.shift[i - 1])
    if not total <= problem.best_objective:
        problem.best_objective = total
    return total
