# The alternating direction method of multipliers (ADMM). One loop serves its four forms.
#
# A term with c = 0 is tied to a copy of its z, with a dual and a penalty rho. A round fits z to
# copy - dual / rho by the least-squares step, and then sets
#     at = z + dual / rho,      copy = prox(at),      dual = rho (at - copy),
# where prox is the proximal map of f / rho: for an l1 penalty, the soft threshold. A Huber loss is
# majorised at each round by the parabola of weight w min(1, delta / |r|): the MM-ADMM of Wen et al.
# (2019). Ramdas and Tibshirani (2016) copy the state s_(order-1) instead of its differences, so
# that the proximal map is a fused lasso, which the taut string or Johnson's program solves.
#
# Every few rounds each run of terms rebalances its rho, and the duality gap is measured. Once that
# is small, the crossover is tried.

cpdef enum Solver:
    INTERIOR_POINT = 0
    SOFT_ADMM
    TAUT_ADMM
    FUSED_ADMM


cdef void_avx2 ask_copies(Terms run, double rho, bint* changed) noexcept nogil:
    """Set the weights and the targets. `rho` is 0 for a run without copies."""
    cdef Py_ssize_t j
    cdef int64_t changes = 0
    cdef double z, theta, pull, inverse = 1 / rho if rho > 0 else 0
    for j in range(run.count):
        z, pull = run.z[j], run.admm.copy[j] - run.admm.dual[j] * inverse
        theta = min(1 / run.c[j], run.hi[j] / fabs(z))
        theta = theta if run.c[j] > 0 else rho
        run.target[j] = (0 if run.c[j] > 0 else pull) - z
        changes |= bits_of(theta) ^ bits_of(run.theta[j])
        run.theta[j] = theta
    changed[0] |= changes != 0


cdef void_avx2 shrink_copies(Terms run, double rho) noexcept nogil:
    """Apply each term's own proximal map, at the over-relaxed z."""
    cdef Py_ssize_t j
    cdef double at, inverse = 1 / rho
    for j in range(run.count):
        at = RELAXATION * run.z[j] + (1 - RELAXATION) * run.admm.copy[j]
        at += run.admm.dual[j] * inverse
        run.admm.at[j] = at
        run.admm.prox[j] = at - clipped(at, run.lo[j] * inverse, run.hi[j] * inverse)


cdef void_avx2 update_copies(Terms run, double rho) noexcept nogil:
    """Take the proximal map's values as the copies, and update their duals."""
    cdef Py_ssize_t j
    cdef double copy
    for j in range(run.count):
        copy = run.admm.prox[j]
        run.admm.dual[j] = rho * (run.admm.at[j] - copy)
        run.admm.move[j] = copy - run.admm.copy[j]
        run.admm.copy[j] = copy


cdef ExitCode fuse_copies(
    Problem* problem, Solver solver, double rho, double* room, Workspace* work
) noexcept nogil:
    """Apply the knot penalty's proximal map to the SPLIT run, and derive the knots' duals."""
    cdef const Terms* copies = &problem.runs[problem.n_real]
    cdef const Terms* knots = &problem.runs[problem.n_real - 1]
    cdef Py_ssize_t i, j, count = copies.count, start = <int>MAIN_CONTROL * problem.n
    cdef Py_ssize_t n_knots = knots.count if knots.kind == KNOT_PENALTY else 0
    cdef double* caps = room
    cdef double* sums = room + count
    cdef double* x = copies.admm.prox
    cdef Tube tube = Tube(count, copies.admm.at, sums, caps, 0, 0, 0)
    cdef String string = slack_string(x, NULL)
    cdef double total = 0
    for i in range(count):
        caps[i], sums[i] = 0, 1
    for j in range(n_knots):
        caps[knots.entry[j] - start] = knots.hi[j] / rho
    if solver == FUSED_ADMM:
        fuse(copies.admm.at, caps, count, x, sums)
    elif pull_taut(&tube, &string, work) != OK:
        return NO_MEMORY
    for i in range(count):
        total -= rho * (copies.admm.at[i] - x[i])
        sums[i] = total
    for j in range(n_knots):
        i = knots.entry[j] - start
        knots.admm.copy[j] = x[i + 1] - x[i]
        knots.admm.dual[j] = clipped(sums[i], knots.lo[j], knots.hi[j])
    return OK


cdef double rebalancing(const Terms* run, double rho) noexcept nogil:
    """Return the multiple of rho that would even the relative primal and dual residuals."""
    cdef Py_ssize_t j
    cdef double apart = 0, size = 0, moved = 0, dual = 0
    for j in range(run.count):
        if run.c[j] == 0:
            apart += (run.z[j] - run.admm.copy[j]) * (run.z[j] - run.admm.copy[j])
            size += run.z[j] * run.z[j]
            moved += run.admm.move[j] * run.admm.move[j]
            dual += run.admm.dual[j] * run.admm.dual[j]
    if not apart * dual > 0:
        return 1
    return clipped(sqrt(sqrt(apart * dual / (size * moved)) / rho), 1 / RHO_CHANGE, RHO_CHANGE)


cdef void adopt_copies(const Terms* terms) noexcept nogil:
    """Give the terms the duals and the active set that ADMM has reached."""
    cdef Py_ssize_t j
    cdef double nu
    for j in range(terms.count):
        if terms.c[j] > 0:
            nu = terms.nu[j] = clipped(terms.z[j] / terms.c[j], terms.lo[j], terms.hi[j])
            terms.active[j] = (nu == terms.hi[j]) - (nu == terms.lo[j])
        else:
            terms.nu[j] = clipped(terms.admm.dual[j], terms.lo[j], terms.hi[j])
            terms.active[j] = (terms.admm.copy[j] > 0) - (terms.admm.copy[j] < 0)


cdef double measure_admm(Problem* problem, Workspace* work) noexcept nogil:
    """Raise the lower bound, and return how far the iterate's cost is from it, as a share.

    The cost lies below the bound while the iterate gains by breaking a constraint.
    """
    cdef double objective = cost_of(problem) + problem.rounding
    adopt_copies(&problem.terms)
    raise_bound_afresh(problem, ADMM_GIVE, work)
    return fabs(objective - problem.bound - problem.rounding) / objective


cdef void start_copies(Problem* problem, double* rho) noexcept nogil:
    """Start each copy at z, and choose the rho of each run."""
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    for r in range(problem.n_runs):
        run, rho[r] = &problem.runs[r], 1
        for j in range(run.count):
            run.admm.copy[j], run.admm.dual[j] = run.z[j], 0
            if run.c[j] == 0 and run.kind != CONSTRAINT and run.kind != SPLIT:
                rho[r] = START_RHO * cap_of(run, j)
        if run.kind == SPLIT and (run - 1).kind == KNOT_PENALTY:
            rho[r], rho[r - 1] = rho[r - 1], 0
        elif run.kind == LOSS and run.c[0] > 0:
            rho[r] = 0


cdef Py_ssize_t solve_by_admm(
    Problem* problem, Solver solver, Py_ssize_t max_iter, Workspace* work
) noexcept nogil:
    """Return the rounds taken, or -1 if memory ran out."""
    cdef double[MAX_RUNS] rho  # 0 for a run without copies
    cdef Py_ssize_t rounds = 0, next_crossover = 0
    cdef Py_ssize_t period = SOFT_PERIOD if solver == SOFT_ADMM else FUSED_PERIOD
    cdef int r
    cdef const Terms* run
    cdef double gap, near = min(RIPE_GAP, RIPE_TERMS / problem.terms.count)
    cdef bint ripe, stale = True
    # The fused forms need n doubles for the caps, and 7 n for `fuse`.
    cdef double* room = reserve_doubles(work, PLQ_FUSED_LASSO, 8 * problem.n)
    if room == NULL:
        return -1
    start_values(problem, work)
    start_copies(problem, rho)
    while rounds < max_iter and not work.cancelled[0]:
        for r in range(problem.n_runs):
            ask_copies(problem.runs[r], rho[r], &stale)
        if stale:
            factor_step(problem, False, work)
        solve_step(problem)
        move_values(problem, problem.value, 1)
        read_values(problem, problem.value)
        rounds += 1
        stale = rounds % period == 0 or rounds == max_iter
        for r in range(problem.n_runs):
            run = &problem.runs[r]
            if rho[r] == 0:
                continue
            shrink_copies(run[0], rho[r])
            if run.kind == SPLIT and fuse_copies(problem, solver, rho[r], room, work) != OK:
                return -1
            update_copies(run[0], rho[r])
            if stale:
                rho[r] = clipped(rho[r] * rebalancing(run, rho[r]), LEAST_RHO, GREATEST_RHO)
        if not stale:
            continue
        gap = measure_admm(problem, work)
        ripe = rounds >= next_crossover and (gap < near or cost_of(problem) < NEGLIGIBLE_OBJECTIVE)
        if ripe or gap <= problem.tol or rounds == max_iter:
            adopt_copies(&problem.terms)
            crossover(problem, CROSSOVER_AIM, ADMM_ROUNDS if rounds < max_iter else 1, work)
            read_values(problem, problem.value)
            next_crossover = rounds + rounds // RETRY_DIVISOR
            if is_proven(problem):
                break
            if gap <= ADMM_AIM * problem.tol and objective_of(problem) < INFINITY:
                break
    if not is_proven(problem):
        adopt_copies(&problem.terms)
    return rounds
