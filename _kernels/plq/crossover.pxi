# The exact crossover of the composite models: solve on the states and revise them, until the result is
# certified.


cdef bint snap_held(Problem* problem, double* values) noexcept nogil:
    """Make the held rows exact; False if one is further off than rounding."""
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count):
            if is_held(run, j) & (not fabs(run.z[j]) < 1e-13):
                return False
    for r in range(1, problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count):
            if is_held(run, j):
                values[run.entry[j]] = run.offset[j]
    read_values(problem, values)
    return True


cdef double refine_values(Problem* problem, double* values, double miss) noexcept nogil:
    """Correct what the last pass left. Returns the objective; infinity if the states fail."""
    for _ in range(3):
        if 1e-15 < miss < INFINITY:
            miss = solve_on_active_set(problem, values)
    return objective_of(problem) if snap_held(problem, values) else INFINITY


cdef void rebuild_values(Problem* problem, double* values) noexcept nogil:
    """Fit the rows' own values afresh, which clears the rounding that long steps left in them."""
    read_entries(problem, values, problem.terms.dz)
    solve_step(problem)
    memset(values, 0, problem.n_entries * sizeof(double))
    move_values(problem, values, 1)
    read_values(problem, values)


cdef Py_ssize_t crossover(
    Problem* problem, double tol, Py_ssize_t max_rounds, Workspace* work
) noexcept nogil:
    """From the terms' states and duals, which it changes. Returns the rounds taken."""
    cdef Py_ssize_t rounds = 0
    cdef double* values = problem.trial
    cdef double miss, objective
    memcpy(values, problem.value, problem.n_entries * sizeof(double))
    read_values(problem, values)
    while rounds < max_rounds and not work.cancelled[0]:
        rounds += 1
        weigh_active_set(problem)
        factor_step(problem, False, work)
        miss = solve_on_active_set(problem, values)
        if miss == INFINITY:
            if stop_at_first_change(problem, values):
                continue
            break
        # One pass is enough to show that states are clearly wrong.
        if rounds < max_rounds and revise_active_set(problem, 1e-3):
            continue
        objective = refine_values(problem, values, miss)
        if objective < problem.best_objective and not keep_best(problem, values, objective):
            rebuild_values(problem, values)
            objective = refine_values(problem, values, 1)
            keep_best(problem, values, objective)
        if objective < INFINITY and proven_gap(problem) > 1e-6 * tol:
            raise_bound(problem)
        if proven_gap(problem) <= 1e-6 * tol or not revise_active_set(problem, 1e-11):
            break
    return rounds
