# The frame of a problem: which times get a value of their own, its form, and its units.
#
# A time of no weight can be left out exactly if a line or a level across it is optimal: that moves
# any knot there to a neighbour, and so needs the knot to be no cheaper there. Above order 2, or
# with a limit on the curvature, every time stays. The values are scaled by a power of two to about
# 1, and so are the weights, which for a linear loss keeps the duals of size one too.


cdef inline Py_ssize_t end_of_time(
    const Series* series, Py_ssize_t i, Py_ssize_t last
) noexcept nogil:
    """Return one past the last row that shares row i's time."""
    while i < last and position(series, i + 1) == position(series, i):
        i += 1
    return i + 1


cdef double least_penalty_weight(const Series* series, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t j
    cdef double least = INFINITY
    for j in range(i, end_of_time(series, i, series.n - 1)):
        least = min(least, penalty_weight(series, j))
    return least


cdef bint is_free_shift(const Problem* problem, const Series* series, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t j
    if problem.free_shifts.data == NULL:
        return False
    for j in range(i, end_of_time(series, i, series.n - 1)):
        if item(problem.free_shifts, j) > 0:
            return True
    return False


cdef Py_ssize_t thin_gap(
    Problem* problem, const Series* series, const Recipe* recipe, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    """Drop the points from `first` to before `stop` that filling will serve. Returns the new stop.

    They have no weight, and lie between two that stay. A line across them moves their knots to its
    ends, and a level moves their jumps to its end, so a point stays if a knot is cheaper there. At
    order 1 a line jumps at every point, so it serves only if all have one price.
    """
    cdef Py_ssize_t* rows = problem.first_row
    cdef Py_ssize_t j, kept = first
    cdef double last = least_penalty_weight(series, rows[stop])
    cdef double dearest = max(least_penalty_weight(series, rows[first - 1]), last)
    if recipe.order > 2 or has_size(recipe.least_curvature, recipe.greatest_curvature):
        return stop
    if recipe.order == 1 and not is_stepped(recipe):
        for j in range(first, stop):
            if least_penalty_weight(series, rows[j]) != last:
                return stop
    else:
        for j in range(first, stop):
            if least_penalty_weight(series, rows[j]) < dearest:
                rows[kept] = rows[j]
                kept += 1
    rows[kept] = rows[stop]
    return kept


cdef Py_ssize_t choose_points(
    Problem* problem, const Series* series, const Sample* span, const double* w,
    const Recipe* recipe,
) noexcept nogil:
    """List the times that get a value of their own. Returns how many of them have weight."""
    cdef Py_ssize_t j, stop, first_unweighted = 0, n = 0, weighted = 0, i = span.first
    cdef bint seen
    while i <= span.last:
        stop, seen = end_of_time(series, i, span.last), False
        for j in range(i, stop):
            seen |= w[j] > 0
        weighted += seen
        problem.first_row[n] = i
        if seen or n == 0 or stop > span.last:
            if first_unweighted < n:
                n = thin_gap(problem, series, recipe, first_unweighted, n)
            first_unweighted = n + 1
        n, i = n + 1, stop
    for j in range(n):
        problem.t[j] = position(series, problem.first_row[j])
    problem.n = n
    return weighted


cdef void choose_units(
    Problem* problem, const Series* series, const Sample* span, const double* w,
    const Recipe* recipe,
) noexcept nogil:
    """Choose the centre and the scale of the data, and the power of two for the weights."""
    cdef Py_ssize_t i, count = 0
    cdef double steepest, drift, mean = 0, heaviest = 0, reach = 0
    for i in range(span.first, span.last + 1):
        if w[i] > 0:
            count += 1
            mean += item(series.y, i) / count - mean / count
            heaviest = max(heaviest, w[i])
    problem.centre = clipped(mean, recipe.lowest, recipe.highest)
    for i in range(span.first, span.last + 1):
        if w[i] > 0:
            reach = max(reach, fabs(item(series.y, i) - problem.centre))
    drift = fabs(recipe.drift) * (recipe.lam1 > 0) * (problem.t[problem.n - 1] - problem.t[0])
    reach = max(reach, drift, least_range(problem, recipe))
    problem.scale, problem.weight_exponent = ldexp(1, exponent_of(reach)), exponent_of(heaviest)
    problem.flat = reach == 0
    # The solvers expect duals of size one, and those of a linear loss do not grow with the data.
    steepest = recipe.loss.delta if recipe.loss.delta > 0 else 1
    if recipe.loss.delta == 0 or steepest < NARROW_HUBER * problem.scale:
        problem.weight_exponent += exponent_of(steepest) - exponent_of(reach)
        problem.weight_exponent += NARROW_HUBER_BITS * (recipe.loss.delta > 0)


cdef ExitCode open_problem(
    Problem* problem, const Series* series, const Sample* span, const double* w, Recipe* recipe,
    Workspace* work,
) noexcept nogil:
    """Choose the points, the form and the units; no point is left if no row has weight."""
    cdef Form* form = &problem.system.form
    cdef Py_ssize_t weighted
    memset(problem, 0, sizeof(Problem))
    problem.t = reserve_doubles(work, PLQ_POINTS, 2 * series.n)
    if problem.t == NULL:
        return NO_MEMORY
    problem.first_row = <Py_ssize_t*>(problem.t + series.n)
    weighted = problem.n_weighted = choose_points(problem, series, span, w, recipe)
    if weighted == 0:
        problem.n = 0
        return OK
    problem.short = weighted <= recipe.order
    if problem.short:
        recipe.lam1 = recipe.shifts = recipe.spikes = 0
    problem.order = form.order = min(recipe.order, problem.n if recipe.literal else weighted)
    if limits_curvature(recipe) and problem.n > 2:
        form.order, form.curvature_output = max(form.order, 2), form.order > 2
    form.shift = recipe.shifts > 0
    form.level_output = form.shift and is_bounded(recipe)
    if recipe.split:
        form.slope_output = form.order - 1
    elif recipe.lam1 > 0 or recipe.least_slope > -INFINITY or recipe.greatest_slope < INFINITY:
        form.slope_output = form.order > 1
    elif problem.order < form.order:
        form.slope_output = 1
    choose_units(problem, series, span, w, recipe)
    return OK
