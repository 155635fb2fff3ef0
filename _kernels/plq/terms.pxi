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
