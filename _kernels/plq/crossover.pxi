# The crossover, from a solver's approximate point to an exactly sparse optimum.
#
# Each round solves the problem on the active set (active_set.pxi), and revises the set where the
# optimality conditions fail. This converges in a few rounds from a good guess and may cycle from a
# bad one, so the rounds are limited and only the certificate says whether they succeeded. The
# crossover works on its own copy of the entries, so that the solver can go on if they did not.


cdef bint snap_held(Problem* problem, double* values) noexcept nogil:
    """Make the held terms exactly zero. Returns False if one is further off than rounding."""
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count):
            if is_held(run, j) & (not fabs(run.z[j]) < ROUNDED_ZERO):
                return False
    for r in range(1, problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count):
            if is_held(run, j):
                values[run.entry[j]] = run.offset[j]
    read_values(problem, values)
    return True


cdef double refine_values(Problem* problem, double* values, double miss) noexcept nogil:
    """Correct what the last solve left. Returns the objective, or infinity if the set fails."""
    for _ in range(REFINEMENT_PASSES):
        if REFINED < miss < INFINITY:
            miss = solve_on_active_set(problem, values)
    return objective_of(problem) if snap_held(problem, values) else INFINITY


cdef void offer_values(Problem* problem, double* values, double miss) noexcept nogil:
    """Refine the solve on an active set, and offer its point and its duals to the certificate."""
    cdef double objective = refine_values(problem, values, miss), drift = 0
    cdef bint sound = objective == INFINITY or is_consistent(problem, values)
    if sound and objective < INFINITY:
        drift = raise_bound(problem, values)
    if not sound or has_drifted(problem, drift):
        rebuild_values(problem, values)
        objective = refine_values(problem, values, 1)
        drift = raise_bound(problem, values) if objective < INFINITY else 0
    keep_best(problem, values, objective, drift)


cdef Py_ssize_t crossover(
    Problem* problem, double aim, Py_ssize_t max_rounds, Workspace* work
) noexcept nogil:
    """Start from the terms' active set and duals, and change them. Returns the rounds taken.

    It stops once the gap is within the share `aim` of tol, and leaves the duals that proved it.
    """
    cdef Py_ssize_t rounds = 0
    cdef double* values = problem.trial
    cdef double miss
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
        # One pass is enough to show that the active set is clearly wrong.
        if rounds < max_rounds and revise_active_set(problem, CLEAR_VIOLATION):
            continue
        offer_values(problem, values, miss)
        if is_within(problem, aim):
            break
        if not revise_active_set(problem, SLIGHT_VIOLATION):
            break
    return rounds
