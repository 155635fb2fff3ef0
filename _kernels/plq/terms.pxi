# From a series and a model's options to the list of terms. With r = y - x - h - B beta, for the
# level shift h and the border's columns B, the terms add up to
#
#     sum w loss(r) + lam sum |D_order x| + lam1 sum |D_1 x - drift dt| + shifts sum |D_1 h|
#
# and the penalties on the seasons, under limits on x, its slope and its curvature. Spikes need no
# unknowns: minimising over a spike of that price only narrows the bounds on its loss's dual. The
# data and the weights are divided by powers of two, which is exact, so that both are of size one.
#
# A price that the data's duals cannot reach gets a lower, provisional cap, which spares digits. The
# optimum is the same if those terms end at zero. Constraints or a drift can keep them from it, and
# the terms are then listed again at their literal prices.


cdef struct Loss:
    # If delta > 0, this is Huber's loss: r^2 / 2 up to |r| = delta, and linear beyond. If delta is
    # 0, it is the quantile loss: `above` r for r > 0, and -`below` r otherwise.
    double delta
    double above
    double below


cdef struct Recipe:
    # A model's options for one series, in the units of the data. 0 leaves a penalty out.
    int order
    Loss loss
    double lam
    double lam1
    double drift
    double spikes
    double shifts
    double lowest
    double highest
    double least_slope
    double greatest_slope
    double least_curvature
    double greatest_curvature
    double season_l1
    double season_l2
    double season_smooth
    bint literal  # give every penalty its own price, and none a provisional cap
    bint split  # add the terms that the fused forms of ADMM copy


cdef inline bint is_bounded(const Recipe* recipe) noexcept nogil:
    return recipe.lowest > -INFINITY or recipe.highest < INFINITY


cdef inline bint limits_curvature(const Recipe* recipe) noexcept nogil:
    return recipe.least_curvature > -INFINITY or recipe.greatest_curvature < INFINITY


cdef inline bint has_size(double least, double greatest) noexcept nogil:
    """Tell whether two limits ask for more than a sign."""
    return 0 < fabs(least) < INFINITY or 0 < fabs(greatest) < INFINITY


cdef inline bint is_stepped(const Recipe* recipe) noexcept nogil:
    """Tell whether a trend of order 1 may keep its level across a gap, and then jump."""
    return recipe.drift * recipe.lam1 == 0 and not (
        has_size(recipe.least_slope, recipe.greatest_slope) or limits_curvature(recipe)
    )


cdef double least_range(const Problem* problem, const Recipe* recipe) noexcept nogil:
    """Return the least range of a trend within the limits on its slope and its curvature.

    That trend is the parabola of the least curvature allowed, with its vertex as near the middle
    as its slopes permit. The range is NaN if they leave their limits wherever the vertex is.
    """
    cdef const double* t = problem.t
    cdef Py_ssize_t i, n = problem.n
    cdef double u, x, tilt, low = INFINITY, high = -INFINITY, half = 0.5 * (t[n - 1] - t[0])
    cdef double bend = clipped(0, recipe.least_curvature, recipe.greatest_curvature) if n > 2 else 0
    cdef double least = recipe.least_slope, greatest = recipe.greatest_slope
    if bend == 0:
        return fabs(clipped(0, least, greatest)) * (2 * half)
    if bend < 0:
        bend, least, greatest = -bend, -greatest, -least
    # The slopes of the first step and of the last lie so far from the tilt at the middle.
    cdef double fall = bend * (half - 0.5 * (t[1] - t[0]))
    cdef double rise = bend * (half - 0.5 * (t[n - 1] - t[n - 2]))
    if fall + rise > (greatest - least) * (1 + FEASIBLE_MARGIN):
        return NAN
    tilt = clipped(0, least + fall, greatest - rise)
    for i in range(n):
        u = t[i] - t[0]
        x = u * (tilt + bend * (0.5 * u - half))
        low, high = min(low, x), max(high, x)
    return high - low


cdef inline bint is_feasible(const Problem* problem, const Recipe* recipe) noexcept nogil:
    return least_range(problem, recipe) <= (recipe.highest - recipe.lowest) * (1 + FEASIBLE_MARGIN)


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


cdef inline double in_units(const Problem* problem, double price) noexcept nogil:
    """Convert a price for each unit of the data, which bounds a dual, to the solver's units."""
    return ldexp(price, -exponent_of(problem.scale) - problem.weight_exponent)


cdef inline Loss loss_in_units(
    const Problem* problem, const Recipe* recipe, double w
) noexcept nogil:
    """Return a row's loss as the bounds on its dual, which runs from -above to below."""
    cdef Loss loss = recipe.loss
    if loss.delta > 0:
        loss.above = loss.below = loss.delta
    return Loss(loss.delta, in_units(problem, w * loss.above), in_units(problem, w * loss.below))


cdef double add_losses(
    Problem* problem, const Series* series, const Sample* span, const double* w,
    const Recipe* recipe,
) noexcept nogil:
    """Add a term for each row with weight. Returns a bound on the sum of their duals' sizes."""
    cdef Py_ssize_t i, point = 0
    cdef double c = 0, dual_total = 0, own_dual = 0, rounding = 0, last_weight = 0
    cdef double spikes = in_units(problem, recipe.spikes) if recipe.spikes > 0 else INFINITY
    cdef Loss loss = recipe.loss
    cdef Terms* run = open_run(problem, LOSS)
    for i in range(span.first, span.last + 1):
        if not w[i] > 0:
            continue
        while problem.t[point] < position(series, i):
            point += 1
        if w[i] != last_weight:
            loss = loss_in_units(problem, recipe, w[i])
            c = min(ldexp(1 / w[i], problem.weight_exponent), GREATEST_C) if loss.delta > 0 else 0
            loss.above = max(min(loss.above, spikes), LEAST_CAP)
            loss.below = max(min(loss.below, spikes), LEAST_CAP)
            if loss.above * c > UNREACHED_RESIDUAL:
                loss.above = loss.below = INFINITY
        add_term(
            run, point, i, (item(series.y, i) - problem.centre) / problem.scale, -loss.above,
            loss.below, c,
        )
        if run.capacity < 0:
            break
        if w[i] != last_weight:
            own_dual, last_weight = min(max(loss.above, loss.below), WIDEST_RESIDUAL / c), w[i]
            rounding = max(
                term_value(run, run.count - 1, SUM_ROUNDING),
                term_value(run, run.count - 1, -SUM_ROUNDING),
            )
            problem.least_weight = min(problem.least_weight, own_dual)
        dual_total += own_dual
        problem.rounding += rounding
    close_run(problem)
    return dual_total


cdef inline int block_of(Form form, int degree) noexcept nogil:
    """Return the block of entries that holds the trend's differences of this degree."""
    if degree == 0:
        return LEVEL_OUTPUT if form.level_output else FIT_OUTPUT
    if degree == form.order:
        return MAIN_CONTROL
    return SLOPE_OUTPUT if degree == 1 else CURVATURE_OUTPUT


cdef void add_limit(Problem* problem, int degree, double limit, double side) noexcept nogil:
    """Keep the state s_degree below (side 1) or above (side -1) a limit."""
    cdef Py_ssize_t i, n = problem.n
    cdef int block = block_of(problem.system.form, degree)
    cdef Terms* run = open_run(problem, CONSTRAINT)
    run.degree = degree
    for i in range(n - degree if side * limit < UNREACHED_LIMIT else 0):
        add_term(
            run, block * n + i, problem.first_row[i],
            limit * (mean_step(problem, i, degree) if block == MAIN_CONTROL else 1),
            -INFINITY if side < 0 else 0, INFINITY if side > 0 else 0, 0,
        )
    close_run(problem)


cdef void add_season_penalties(
    Problem* problem, const Recipe* recipe, const double* roughness_of
) noexcept nogil:
    """`roughness_of` scales each dense column's smoothness penalty, and is -1 if not seasonal."""
    cdef const Border* border = &problem.border
    cdef Py_ssize_t j, entry, first = border.size - border.n_dense
    cdef double l2, cap = in_units(problem, recipe.season_l1)
    cdef double ridge = ldexp(recipe.season_l2, -problem.weight_exponent)
    cdef double smooth = ldexp(recipe.season_smooth, -problem.weight_exponent)
    cdef Terms* run = open_run(problem, SEASON_PENALTY)
    for j in range(border.size):
        if j < first or roughness_of[j - first] >= 0:
            entry = coefficient_entry(problem, j)
            l2 = ridge + (smooth * roughness_of[j - first] if j >= first else 0)
            add_term(run, entry, -1, 0, -cap, cap, 0)
            if l2 > 0:
                add_term(run, entry, -1, 0, -INFINITY, INFINITY, 1 / l2)
            if smooth > 0 and j < first:
                entry += border.size
                add_term(run, entry, -1, 0, -INFINITY, INFINITY, 1 / smooth)
    close_run(problem)


cdef inline double lowered(Problem* problem, double cap, double ample, double step) noexcept nogil:
    """Return `step` times the cap, which stops at `ample`."""
    if cap > ample:
        problem.least_lowered = min(problem.least_lowered, ample * step)
    return min(min(cap, ample) * step, DBL_MAX)


cdef void add_slope_penalties(Problem* problem, const Recipe* recipe, double ample) noexcept nogil:
    """Add lam1 |D_1 x - drift dt|."""
    cdef Py_ssize_t i, n = problem.n
    cdef int slopes = block_of(problem.system.form, 1)
    cdef double step, drift, own, cap = in_units(problem, recipe.lam1)
    cdef Terms* run = open_run(problem, SLOPE_PENALTY)
    for i in range(n - 1 if recipe.lam1 > 0 else 0):
        step = problem.t[i + 1] - problem.t[i]
        own = lowered(problem, cap, ample, step if slopes == SLOPE_OUTPUT else 1)
        drift = recipe.drift / problem.scale * (1 if slopes == SLOPE_OUTPUT else step)
        add_term(run, slopes * n + i, problem.first_row[i], drift, -own, own, 0)
        problem.rounding += PRODUCT_ROUNDING * own * fabs(drift)
    close_run(problem)


cdef void add_knot_penalties(
    Problem* problem, const Series* series, const Recipe* recipe, double ample
) noexcept nogil:
    """Add lam |D_order x|. A short series first takes the polynomial of least degree."""
    cdef Py_ssize_t i, row, n = problem.n
    cdef int order = problem.order, block = block_of(problem.system.form, order)
    cdef double own, step, cap = in_units(problem, recipe.lam)
    cdef Terms* run = open_run(problem, KNOT_PENALTY)
    ample *= pow(problem.t[n - 1] - problem.t[0], order - 1)
    for i in range(n - order):
        row = problem.first_row[knot_point(i, order)]
        if series.penalty_weights.data != NULL:
            cap = in_units(problem, recipe.lam * least_penalty_weight(series, row))
        if problem.short and not recipe.literal:
            cap = ample
        step = 1 if block == MAIN_CONTROL else mean_step(problem, i, order)
        own = 0 if recipe.literal and order < recipe.order else lowered(problem, cap, ample, step)
        add_term(run, block * n + i, row, 0, -own, own, 0)
    problem.drag_unit = 0
    if run.count < n - order and (
        problem.n_weighted < n or problem.system.form.shift or problem.border.size > 0
    ):
        step = INFINITY
        for i in range(n - 1):
            step = min(step, mean_step(problem, i, 1))
        problem.drag_unit = pow(step, 2 * (problem.system.form.order - 1))
    close_run(problem)


cdef void add_penalties(
    Problem* problem, const Series* series, const Recipe* recipe, double dual_total
) noexcept nogil:
    cdef Form form = problem.system.form
    cdef Py_ssize_t i, row, n = problem.n
    cdef double ample = AMPLE_CAP * dual_total  # a dual that the data cannot reach
    cdef double own, cap = min(in_units(problem, recipe.shifts), ample)
    cdef Terms* run
    if recipe.literal:
        ample = INFINITY
    add_slope_penalties(problem, recipe, ample)
    run = open_run(problem, SHIFT_PENALTY)
    for i in range(n - 1 if form.shift else 0):
        row = problem.first_row[i + 1]
        own = 0 if is_free_shift(problem, series, row) else cap
        add_term(run, <int>SECOND_CONTROL * n + i, row, 0, -own, own, 0)
    close_run(problem)
    add_knot_penalties(problem, series, recipe, ample)
    add_limit(problem, 0, (recipe.lowest - problem.centre) / problem.scale, -1)
    add_limit(problem, 0, (recipe.highest - problem.centre) / problem.scale, 1)
    add_limit(problem, 1, recipe.least_slope / problem.scale, -1)
    add_limit(problem, 1, recipe.greatest_slope / problem.scale, 1)
    add_limit(problem, 2, recipe.least_curvature / problem.scale, -1)
    add_limit(problem, 2, recipe.greatest_curvature / problem.scale, 1)
    run = open_run(problem, SPLIT)
    for i in range(n - form.order + 1 if recipe.split else 0):
        add_term(run, (SLOPE_OUTPUT if form.order > 1 else FIT_OUTPUT) * n + i, -1, 0, 0, 0, 0)
    close_run(problem)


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


cdef bint forces_penalty(const Problem* problem, const Recipe* recipe) noexcept nogil:
    """Tell whether the constraints are known to keep a penalty on the trend from zero."""
    cdef bint bends = clipped(0, recipe.least_curvature, recipe.greatest_curvature) != 0
    cdef bint slopes = clipped(0, recipe.least_slope, recipe.greatest_slope) != 0
    if recipe.literal and not problem.short:
        return True
    return bends and problem.order <= 2 or slopes and problem.order == 1


cdef double greatest_cap(const Problem* problem) noexcept nogil:
    """Return the greatest cap of a penalty on the trend."""
    cdef const Terms* run
    cdef int r
    cdef double cap = 0
    for r in range(problem.n_real):
        run = &problem.runs[r]
        if run.kind == KNOT_PENALTY or run.kind == SLOPE_PENALTY:
            cap = max(cap, largest_size(run.hi, run.count))
    return cap


cdef ExitCode list_terms(
    Problem* problem, const Series* series, const Sample* span, const double* w,
    const Recipe* recipe, const double* roughness_of, Workspace* work,
) noexcept nogil:
    """Once the border is built, allocate the rest of the problem and list its terms."""
    cdef Py_ssize_t n = problem.n, size = problem.border.size, rows = span.last - span.first + 1
    cdef Py_ssize_t per_point = (
        1 + (recipe.lam1 > 0) + (recipe.shifts > 0) + recipe.split
        + (recipe.lowest > -INFINITY) + (recipe.highest < INFINITY)
        + (recipe.least_slope > -INFINITY) + (recipe.greatest_slope < INFINITY)
        + (recipe.least_curvature > -INFINITY) + (recipe.greatest_curvature < INFINITY)
    )
    cdef double dual_total
    if allocate_problem(problem, rows + per_point * n + 3 * size, rows, work) != OK:
        return NO_MEMORY
    problem.rounding, problem.least_lowered, problem.least_weight = 0, INFINITY, INFINITY
    dual_total = add_losses(problem, series, span, w, recipe)
    add_season_penalties(problem, recipe, roughness_of)
    add_penalties(problem, series, recipe, dual_total)
    problem.forced_cap = greatest_cap(problem) if forces_penalty(problem, recipe) else 0
    return NO_MEMORY if problem.overflowed else OK


cdef bint is_provisional(Problem* problem) noexcept nogil:
    """Tell whether provisional caps may have decided the best point or its objective."""
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    cdef double paid = 0
    if problem.short:
        # The polynomial is the optimum unless it breaks a constraint where there are no data.
        return problem.n > problem.order and is_constrained(problem)
    if problem.least_lowered == INFINITY:
        return False
    read_values(problem, problem.best)
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count if run.kind == KNOT_PENALTY or run.kind == SLOPE_PENALTY else 0):
            if run.hi[j] >= problem.least_lowered and fabs(run.z[j]) > ROUNDED_ZERO:
                paid += run.hi[j] * fabs(run.z[j])
    # A rough point pays up to its gap for the terms that it holds.
    return paid > (2 * problem.tol * problem.best_objective if problem.rough else 0)
