# From the best entries back to the rows of the series, in the units of the data.
#
# The fit at a point is x + h + B beta. The jumps are summed into the level shift h, and what is
# left of the fit is the trend x. Rows between points are interpolated. A knot is a difference
# D_order x above rounding, and a spike is the part of a residual beyond c times its price.


cdef double regression_mean(const Problem* problem) noexcept nogil:
    """Return what the trend took up when the regressors were centred."""
    cdef const Border* border = &problem.border
    cdef Py_ssize_t k, first = border.size - border.n_dense
    cdef const double* beta = problem.best + coefficient_entry(problem, first)
    cdef double total = 0
    for k in range(border.n_dense):
        total += beta[k] * border.centres[k] / border.sizes[k]
    return total


cdef bint is_needless(Problem* problem, const double* removed, double blur) noexcept nogil:
    """Tell whether the trend hardly moves without these parts of its controls.

    The other knots are free to make up for them.
    """
    cdef Py_ssize_t i, n = problem.n, start = <int>MAIN_CONTROL * n
    memset(problem.step, 0, <int>N_OUTPUTS * n * sizeof(double))
    memset(problem.weight, 0, <int>N_OUTPUTS * n * sizeof(double))
    for i in range(n):
        problem.weight[i], problem.weight[<int>SECOND_CONTROL * n + i] = 1, RIGID_WEIGHT
        problem.step[start + i], problem.weight[start + i] = removed[i], RIGID_WEIGHT
        if problem.best[start + i] != removed[i]:
            problem.weight[start + i] = FREE_CONTROL_WEIGHT
    factor_sweep(&problem.system)
    sweep_step(problem)
    return largest_size(problem.step, n) <= KNOT_EFFECT + blur


cdef void sieve_knots(Problem* problem) noexcept nogil:
    """Set to zero the best point's controls that only follow rounding.

    Size alone does not tell them, since a real knot of high order can be smaller. So those that
    are small and cost next to nothing are removed if the trend can do without them.
    """
    cdef int r, order = problem.order
    cdef const Terms* run
    cdef Py_ssize_t i, j, count, last_count = 0, n = problem.n, start = <int>MAIN_CONTROL * n
    cdef double* u = problem.best + start
    cdef double* removed = problem.sparse_controls
    # The data carry the rounding of the centre that was taken off them.
    cdef double blur = PRODUCT_ROUNDING * fabs(problem.centre) / problem.scale
    cdef double size = ROUNDED_ZERO + ldexp(blur, order)
    cdef double cheap = problem.rounding * pow(1 + blur / SUM_ROUNDING, 2)
    if order == 1 or not is_proven(problem):
        return
    cheap += problem.tol * problem.best_objective
    for _ in range(KNOT_SIEVES):
        memset(removed, 0, n * sizeof(double))
        for i in range(n - order):
            if u[i] != 0 and fabs(u[i]) * pow(mean_step(problem, i, order), order - 1) <= size:
                removed[i] = u[i]
        for r in range(problem.n_real):
            run = &problem.runs[r]
            for j in range(run.count if run.kind == KNOT_PENALTY else 0):
                if run.hi[j] * fabs(run.z[j]) > cheap:
                    removed[run.entry[j] - start] = 0
        count, size = 0, size * SIEVE_SHARE
        for i in range(n):
            count += removed[i] != 0
        if count == 0:
            return
        if count != last_count and is_needless(problem, removed, blur):
            add_scaled(u, -1, removed, n)
            return
        last_count = count


cdef void separate_shifts(Problem* problem) noexcept nogil:
    """Split the best fit at each point into the trend and the level shift."""
    cdef Py_ssize_t i
    cdef const double* jumps = problem.best + <int>SECOND_CONTROL * problem.n
    cdef double level = 0, mean = regression_mean(problem)
    for i in range(problem.n):
        problem.trend[i], problem.shift[i] = problem.best[i] - level - mean, level
        if problem.system.form.shift and fabs(jumps[i]) > ROUNDED_ZERO:
            level += jumps[i]


cdef void lower_controls(Problem* problem) noexcept nogil:
    """Make the best point's controls D_order x, where the form has a higher order than that."""
    cdef Py_ssize_t i, n = problem.n
    cdef const double* slopes = problem.best + <int>SLOPE_OUTPUT * n
    for i in range(n - 1 if problem.order < problem.system.form.order else 0):
        problem.best[<int>MAIN_CONTROL * n + i] = slopes[i] * mean_step(problem, i, 1)


cdef const double* controls_of(Problem* problem) noexcept nogil:
    """Return D_order x, with zeros where a rough but close result's active set has no knot.

    Where optima tie the set can miss a knot, so one that is large or costly stays.
    """
    cdef const Terms* run
    cdef Py_ssize_t j, start = <int>MAIN_CONTROL * problem.n
    cdef int r
    cdef double size, cheap = SPARSE_GAP * problem.best_objective + problem.rounding
    if not (problem.rough and proven_gap(problem) <= SPARSE_GAP):
        return problem.best + start
    memcpy(problem.sparse_controls, problem.best + start, problem.n * sizeof(double))
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count if run.kind == KNOT_PENALTY else 0):
            size = fabs(run.z[j])
            if is_held(run, j) and size <= SPARSE_GAP and run.hi[j] * size <= cheap:
                problem.sparse_controls[run.entry[j] % problem.n] = 0
    return problem.sparse_controls


cdef void mark_knots(
    Problem* problem, const Recipe* recipe, const Series* series, signed char* is_knot,
    StridedVector change, Outcome* outcome,
) noexcept nogil:
    """Mark the rows of the knots with their signs and sizes. Sets `n_knots` and the trend's `dof`.

    Where a line fills a gap at order 1, each of its times takes a share of the jump.
    """
    cdef int order = problem.order
    cdef const double* u = controls_of(problem)
    cdef const double* t = problem.t
    cdef Py_ssize_t i, row, last, n = problem.n
    cdef double floor, share, largest = largest_size(u, max(n - order, 0))
    cdef double reach = pow(t[n - 1] - t[0], order - 1)
    cdef bint spreads = order == 1 and not is_stepped(recipe)
    outcome.n_knots, outcome.dof = 0, order
    for i in range(n - order):
        if u[i] == 0:
            continue
        last = problem.first_row[knot_point(i, order)]
        floor = ROUNDED_ZERO / pow(mean_step(problem, i, order), order - 1)
        if order > 2:  # A real knot can be far smaller, so `sieve_knots` has judged those.
            floor = KNOT_EFFECT / reach + KNOT_SHARE * largest
        if not fabs(u[i]) > floor:
            continue
        outcome.dof += 1
        for row in range(problem.first_row[i] + 1 if spreads else last, last + 1):
            share = 1
            if spreads:
                share = (position(series, row) - position(series, row - 1)) / (t[i + 1] - t[i])
            if share > 0:
                outcome.n_knots += 1
                if is_knot != NULL:
                    is_knot[row] = 1 if u[i] > 0 else -1
                if change.data != NULL:
                    put(change, row, share * u[i] * problem.scale)


cdef void write_trend(
    const Problem* problem, const Recipe* recipe, const Series* series, const Sample* span,
    StridedVector trend, StridedVector shifts,
) noexcept nogil:
    """Write every row of the trend, clipped to the constraints and with level segments exact."""
    cdef Py_ssize_t i, point = 0
    cdef const double* u = problem.best + <int>MAIN_CONTROL * problem.n
    cdef const double* x = problem.trend
    cdef bint stepped = problem.order == 1 and is_stepped(recipe)
    cdef double t, value, fraction, before = NAN, last_time = 0
    for i in range(span.first, span.last + 1):
        t = position(series, i)
        while point + 1 < problem.n and problem.t[point + 1] <= t:
            point += 1
        value = x[point]
        if t > problem.t[point] and not stepped:
            fraction = (t - problem.t[point]) / (problem.t[point + 1] - problem.t[point])
            value += fraction * (x[point + 1] - value)
        value = problem.centre + problem.scale * value
        if i > span.first:
            if stepped and point > 0 and u[point - 1] == 0:
                value = before
            if recipe.least_slope > -INFINITY:
                value = max(value, before + recipe.least_slope * (t - last_time))
            if recipe.greatest_slope < INFINITY:
                value = min(value, before + recipe.greatest_slope * (t - last_time))
        before, last_time = clipped(value, recipe.lowest, recipe.highest), t
        put(trend, i, before)
        if shifts.data != NULL:
            put(shifts, i, problem.shift[point] * problem.scale)


cdef double part_at(
    const Problem* problem, const Design* design, Py_ssize_t period, Py_ssize_t row
) noexcept nogil:
    """Return a row's season of one period, or its regression if `period` is -1."""
    cdef const Border* border = &problem.border
    cdef const double* beta = problem.best + coefficient_entry(problem, 0)
    cdef const Seasons* seasons = &design.seasons
    cdef Py_ssize_t k, start = n_waves(design), stop = border.n_dense
    cdef double centre, total = 0
    if border.size == 0:
        return 0
    if period >= 0 and table_size(seasons, period) > 0:
        k = tables_before(seasons, period)
        return beta[border.phases[k * border.n_rows + row]] * problem.scale
    if period >= 0:
        start, stop = waves_before(seasons, period), waves_before(seasons, period + 1)
    beta += border.size - border.n_dense
    for k in range(start, stop):
        centre = border.centres[k] / border.sizes[k]
        total += beta[k] * (border.dense[k * border.n_rows + row] + centre)
    return total * problem.scale


cdef double take_spikes(
    const Problem* problem, const Recipe* recipe, const double* w, StridedVector spikes,
    Outcome* outcome,
) noexcept nogil:
    """Split each residual beyond its dual's bound. Sets the rss, and counts the spikes."""
    cdef Py_ssize_t j, row
    cdef const Terms* losses = &problem.runs[0]
    cdef Loss loss
    cdef double z, spike, count = 0, squares = 0, cap = in_units(problem, recipe.spikes)
    for j in range(losses.count):
        row, z, spike = losses.row[j], losses.z[j], 0
        if cap > 0 and fabs(z) > losses.c[j] * cap:
            loss = loss_in_units(problem, recipe, w[row])
            if cap < (loss.below if z > 0 else loss.above):
                spike = z - clipped(z, -losses.c[j] * cap, losses.c[j] * cap)
                spike *= fabs(spike) > ROUNDED_ZERO
        count += spike != 0
        squares += w[row] * (z - spike) * (z - spike)
        if spikes.data != NULL and spike != 0:
            put(spikes, row, -spike * problem.scale)
    outcome.rss, outcome.n_observed = squares * problem.scale * problem.scale, losses.count
    return count
