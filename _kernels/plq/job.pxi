# The PLQ solver over a batch. For each series it builds the border, lists the terms, minimises
# their sum (problem.pxi) by the interior point or by ADMM, and writes the best point that it found.
# The result has converged if  objective - lower bound <= tol * objective.

MAX_L1_ORDER = 4  # the highest order that this solver offers
FEWEST_CYCLES = LEAST_CYCLES


cdef Recipe recipe_of(model, Solver solver):
    """What all series share. `fit_one` fills in each one's own prices."""
    cdef Recipe recipe
    memset(&recipe, 0, sizeof(Recipe))
    recipe.order, recipe.drift = model.order, model.terms.drift
    recipe.loss.above, recipe.loss.below = model.loss.slopes
    recipe.lowest, recipe.highest = model.constraints.bounds
    recipe.least_slope, recipe.greatest_slope = model.constraints.slope_bounds
    recipe.least_curvature, recipe.greatest_curvature = model.constraints.curvature_bounds
    seasons = model.terms.seasons
    recipe.season_l1, recipe.season_l2 = seasons.l1, seasons.l2
    recipe.season_smooth = seasons.smooth
    recipe.split = solver == TAUT_ADMM or solver == FUSED_ADMM
    return recipe


cdef class PlqJob(FitJob):
    """`prices` is a Prices, and `cycles` a Cycles."""

    cdef Recipe recipe
    cdef Design design
    cdef const double[::1] lam1_price, delta, spike_price, shift_price, slope_steps  # by series
    cdef const double[:, ::1] lengths, steps, phases
    cdef const Py_ssize_t[:, ::1] harmonics
    cdef signed char[:, :, ::1] doubts
    cdef double[:, :, ::1] coefficients
    cdef StridedMatrix spikes, shifts, regression, free_shifts
    cdef StridedMatrix* seasons
    cdef Solver solver

    def __init__(self, batch, out, model, prices, cycles, Solver solver):
        cdef Design design
        cdef Series series
        cdef Py_ssize_t s, n_periods = len(cycles.phases)
        super().__init__(batch, out, model)
        self.recipe, self.solver, self.doubts = recipe_of(model, solver), solver, None
        self.lam1_price, self.delta = prices.lam1.ravel(), prices.delta.ravel()
        self.spike_price, self.shift_price = prices.spikes.ravel(), prices.shifts.ravel()
        self.slope_steps = prices.slope_steps.ravel()
        self.free_shifts = self.hold(prices.free_shifts)
        parts, seasons, self.coefficients = out.components, (None,) * n_periods, None
        if parts is not None:
            self.spikes, self.shifts = self.hold(parts.spikes), self.hold(parts.shifts)
            self.regression, self.coefficients = self.hold(parts.regression), parts.coefficients
            seasons, self.doubts = parts.seasons, parts.doubts
        arrays = seasons + batch.regressors  # One allocation holds both lists.
        self.seasons = <StridedMatrix*>realloc(NULL, (len(arrays) + 1) * sizeof(StridedMatrix))
        if self.seasons == NULL:
            raise MemoryError()
        for i, array in enumerate(arrays):
            self.seasons[i] = self.hold(array)
        self.design.n_regressors, self.design.lags = len(batch.regressors), model.terms.lags
        self.design.regressors, self.design.seasons.count = self.seasons + n_periods, n_periods
        self.lengths, self.steps, self.harmonics = cycles.lengths, cycles.steps, cycles.harmonics
        self.phases = cycles.phases
        for s in range(self.lengths.shape[0]):
            series = self.locate(s)
            design = self.design_for(&series)
            if needs_blas(border_size(&design)):
                load_blas()
                break

    def __dealloc__(self):
        free(self.seasons)

    cdef Design design_for(self, const Series* series) noexcept nogil:
        cdef Design design = self.design
        cdef Seasons* seasons = &design.seasons
        if seasons.count > 0:
            seasons.lengths = &self.lengths[series.number, 0]
            seasons.steps = &self.steps[series.number, 0]
            seasons.harmonics = &self.harmonics[series.number, 0]
        if seasons.count > 0 and series.n > 0:
            seasons.phases, seasons.stride = &self.phases[0, series.start], self.phases.shape[1]
        return design

    cdef Py_ssize_t optimise(
        self, Problem* problem, const Series* series, Workspace* work
    ) noexcept nogil:
        """Leave the result in `problem.best`. Returns the iterations, or -1 if memory ran out."""
        cdef Py_ssize_t taken = 0, limit = self.max_iter
        problem.tol = self.tol
        if problem.flat:
            keep_best(problem, problem.value, 0, 0)
        elif self.solver != INTERIOR_POINT:
            taken = solve_by_admm(problem, self.solver, limit, work)
        else:
            if work.warm > 0:
                recall_active_set(problem, series.start, work)
                taken = crossover(problem, EXACT_AIM, min(WARM_ROUNDS, limit - 1), work)
                if not is_within(problem, EXACT_AIM) or has_tied_end(problem, work):
                    problem.best_objective, problem.bound = INFINITY, 0
            if not is_within(problem, EXACT_AIM):
                taken += solve_by_interior_point(problem, True, limit - taken, work)
            if not is_proven(problem) and taken + RESTART_STEPS < limit:
                taken += solve_by_interior_point(problem, False, limit - taken, work)
        if not is_proven(problem):
            # No crossover was certified, so the iterate itself may be better, though not sparse.
            read_values(problem, problem.value)
            problem.rough = keep_best(problem, problem.value, objective_of(problem), problem.drift)
            if not problem.best_objective < INFINITY:
                memcpy(problem.best, problem.value, problem.n_entries * sizeof(double))
        return taken

    cdef Py_ssize_t optimise_literally(
        self, Problem* problem, const Series* series, Workspace* work
    ) noexcept nogil:
        """Do what `optimise` does, once the terms have their literal prices.

        The point that the provisional caps gave has more digits, so it stays unless it is beaten.
        """
        cdef Py_ssize_t taken, size = problem.n_entries * sizeof(double)
        cdef bint rough = problem.rough
        cdef double objective
        cdef void* first = reserve(work, PLQ_FIRST_POINT, size)
        if first == NULL:
            return -1
        memcpy(first, problem.best, size)
        read_values(problem, problem.best)
        objective = problem.best_objective = cost_of(problem)
        if problem.short:
            problem.bound = 0  # Its provisional caps can exceed the prices.
        if is_proven(problem) or greatest_cap(problem) > GREATEST_CAP:
            return 0
        problem.best_objective, problem.rough, work.warm = INFINITY, False, 0
        taken = self.optimise(problem, series, work)
        if not problem.best_objective < objective * (1 - 0.5 * self.tol) - problem.rounding:
            memcpy(problem.best, first, size)
            problem.best_objective, problem.rough = objective, rough
        else:
            problem.short = False
        return taken

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Clipping clipping = Clipping(0, 0, NULL, 0, False)
        cdef ExitCode code = OK
        cdef double* w = reserve_doubles(work, PLQ_ROW_WEIGHTS, 2 * series.n)
        if w == NULL:
            return NO_MEMORY
        while code == OK and not clipping.holds:
            code = self.attempt(series, w, &clipping, target, outcome, work)
        return code

    cdef ExitCode attempt(
        self, const Series* series, double* w, Clipping* clipping, Target target, Outcome* outcome,
        Workspace* work,
    ) noexcept nogil:
        """Fit with the far values clipped, and write the result if the clipping holds."""
        cdef Recipe recipe = self.recipe
        cdef Design design = self.design_for(series)
        cdef Problem problem
        cdef Border border
        cdef Sample span
        cdef Series near
        cdef Doubt doubt
        cdef Py_ssize_t i, taken, s = series.number
        cdef double* roughness_of = NULL
        recipe.lam, recipe.lam1, recipe.loss.delta = outcome.lam, self.lam1_price[s], self.delta[s]
        recipe.spikes, recipe.shifts = self.spike_price[s], self.shift_price[s]
        recipe.least_slope /= self.slope_steps[s]
        recipe.greatest_slope /= self.slope_steps[s]
        open_sample(series, &span)
        for i in range(series.n):
            w[i] = weight(series, i)
        if has_border(&design):
            if fill_columns(&border, series, &design, w, &roughness_of, work) != OK:
                return NO_MEMORY
        near = clipped_series(clipping, series, w, &recipe, w + series.n)
        if open_problem(&problem, &near, &span, w, &recipe, work) != OK:
            return NO_MEMORY
        if has_border(&design) and (problem.n == 0 or problem.short):
            # Too few rows are left to fit any component, so the trend alone takes the data.
            for i in range(series.n):
                w[i] = weight(series, i)
            recipe.lam1 = recipe.spikes = recipe.shifts = recipe.lam = 0
            if open_problem(&problem, &near, &span, w, &recipe, work) != OK:
                return NO_MEMORY
        elif has_border(&design):
            condition_border(&border, &design, w, &recipe)
            for i in range(design.seasons.count if has_free_seasons(&recipe) else 0):
                doubt = settle_season(&border, &design.seasons, i, series, w)
                if self.doubts is not None and not problem.flat:  # A constant has no season.
                    self.doubts[series.column, s % self.n_groups, i] = doubt
            problem.border = border
        span.n_rows, problem.free_shifts = problem.n, vector_of(self.free_shifts, series)
        blank_outside(series, &span, target.trend)
        if problem.n > 0:
            if not is_feasible(&problem, &recipe):
                outcome.infeasible = True
                return OK
            if list_terms(&problem, &near, &span, w, &recipe, roughness_of, work) != OK:
                return NO_MEMORY
            taken = self.optimise(&problem, series, work)
            if is_proven(&problem) and is_provisional(&problem):
                outcome.iterations, recipe.literal = outcome.iterations + taken, True
                if list_terms(&problem, &near, &span, w, &recipe, roughness_of, work) != OK:
                    return NO_MEMORY
                taken = self.optimise_literally(&problem, series, work)
            if taken >= 0 and not problem.short and problem.order < min(recipe.order, problem.n):
                # The polynomial of a short series was beaten, so its own order must be solved.
                outcome.iterations, work.warm = outcome.iterations + taken, 0
                if open_problem(&problem, &near, &span, w, &recipe, work) != OK:
                    return NO_MEMORY
                if list_terms(&problem, &near, &span, w, &recipe, roughness_of, work) != OK:
                    return NO_MEMORY
                taken = self.optimise(&problem, series, work)
            if taken < 0:
                return NO_MEMORY
            outcome.iterations += taken
            if self.data_change and remember_active_set(&problem, series.start, work) != OK:
                return NO_MEMORY
            if work.cancelled[0]:
                return CANCELLED
            check_clipping(clipping, &problem, series, w, &recipe)
            if clipping.holds:
                self.write(&problem, &recipe, &design, &near, &span, w, target, outcome)
                restore_far_values(
                    clipping, &problem, series, w, &recipe,
                    component(self.spikes, series, target), outcome,
                )
        return OK

    cdef void write(
        self, Problem* problem, const Recipe* recipe, const Design* design, const Series* series,
        const Sample* span, const double* w, Target target, Outcome* outcome,
    ) noexcept nogil:
        cdef const Border* border = &problem.border
        cdef double* beta = problem.best + coefficient_entry(problem, 0)
        cdef const double* h = problem.shift
        cdef Py_ssize_t i, k
        cdef StridedVector out
        cdef double objective
        read_values(problem, problem.best)
        if has_free_seasons(recipe):
            favour_short_periods(border, beta)
        sieve_knots(problem)
        separate_shifts(problem)
        lower_controls(problem)
        out = component(self.shifts, series, target)
        write_trend(problem, recipe, series, span, target.trend, out)
        objective, outcome.gap = cost_of(problem), proven_gap(problem)
        if not outcome.gap <= self.tol or (recipe.literal and problem.order < recipe.order):
            objective = returned_objective(problem, recipe, design, series, span, target.trend)
            outcome.gap = max(outcome.gap, proven_gap(problem))
        outcome.objective = ldexp(
            objective, 2 * exponent_of(problem.scale) + problem.weight_exponent
        )
        out = component(self.changes, series, target)
        mark_knots(problem, recipe, series, target.is_knot, out, outcome)
        out = component(self.spikes, series, target)
        outcome.n_spikes = <Py_ssize_t>take_spikes(problem, recipe, w, out, outcome)
        outcome.dof += outcome.n_spikes
        for i in range(1, problem.n):
            outcome.dof += h[i] != h[i - 1]
        for k in range(border.size):
            outcome.dof += not border.fixed[k] and border.anchor[k] != k and beta[k] != 0
        if target.whole and problem.system.form.shift:
            k = 0
            for i in range(span.first, span.last + 1):
                k += k + 1 < problem.n and problem.first_row[k + 1] == i
                put(target.trend, i, item(target.trend, i) + h[k] * problem.scale)
        for k in range(-1, design.seasons.count if border.size > 0 else -1):
            out = component(self.regression if k < 0 else self.seasons[k], series, target)
            for i in range(span.first, span.last + 1):
                if target.whole:
                    put(target.trend, i, item(target.trend, i) + part_at(problem, design, k, i))
                elif out.data != NULL:
                    put(out, i, part_at(problem, design, k, i))
        for k in range(n_waves(design), border.n_dense if self.coefficients is not None else 0):
            self.coefficients[series.column, series.number % self.n_groups, k - n_waves(design)] = (
                beta[border.size - border.n_dense + k] * problem.scale / border.sizes[k]
            )
