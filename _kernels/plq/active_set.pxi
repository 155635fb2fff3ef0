# The optimum for a given active set, and the revision of that set.
#
# The active set says which duals are at a bound. A term with an active bound is linear in z. Any
# other is quadratic or, if c = 0, is held at z = 0. So the optimum for a given active set is one
# least-squares step, in which a held term has a huge weight and a linear term a slight one.
# Repeating the step with the duals updated removes the error of both weights (the proximal method
# of multipliers). Held terms end exactly zero, so knots, spikes and shifts are exactly sparse.
#
# The set is wrong where a free dual is out of bounds, and that bound enters it; or where a linear
# term lies on the wrong side of its kink, and that bound leaves it.


cdef inline bint is_held(const Terms* run, Py_ssize_t j) noexcept nogil:
    return (run.active[j] == 0) & (run.c[j] == 0)


cdef void_avx2 weigh_run(Terms run, bint rigid) noexcept nogil:
    """Set theta for the active set, and put the duals of linear terms at their bounds."""
    cdef Py_ssize_t j
    cdef double cap, room, theta, nu, lo, hi
    cdef double slight = 0 if run.kind == CONSTRAINT else DRAG if run.kind == LOSS else PENALTY_DRAG
    for j in range(run.count):
        cap, nu, lo, hi = cap_of(&run, j), run.nu[j], run.lo[j], run.hi[j]
        # Where held terms repeat each other, spare the duals that are near their bounds.
        room = clipped(min(hi - nu, nu - lo) / cap, LEAST_HELD_ROOM, 1)
        theta = RIGID_WEIGHT if rigid else HELD_WEIGHT * max(cap, LEAST_HELD_CAP) * room * room
        theta = 1 / run.c[j] if run.c[j] > 0 else theta
        run.theta[j] = slight * cap if run.active[j] != 0 else theta
        run.nu[j] = hi if run.active[j] > 0 else lo if run.active[j] < 0 else nu


cdef void weigh_active_set(Problem* problem) noexcept nogil:
    cdef Form form = problem.system.form
    cdef const Terms* run
    cdef int r
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        if run.kind == SPLIT:
            memset(run.nu, 0, run.count * sizeof(double))
            memset(run.theta, 0, run.count * sizeof(double))
        else:
            # A control keeps its dual's digits at any weight, unless a slope repeats it.
            weigh_run(
                run[0], run.kind == KNOT_PENALTY and (form.order > 2 or not form.slope_output)
            )


cdef inline double leeway(const Terms* run, Py_ssize_t j) noexcept nogil:
    """Return how far a linear term is past its kink, on the side of its active bound."""
    return run.active[j] * (run.z[j] - run.c[j] * run.nu[j])


cdef bint stop_at_first_change(Problem* problem, double* values) noexcept nogil:
    """Follow an unbounded step until a linear term reaches its kink. Returns False if none does."""
    cdef const Terms* terms = &problem.terms
    cdef Py_ssize_t j
    cdef double length = INFINITY, reach = largest_size(terms.dz, terms.count)
    for j in range(terms.count):
        terms.crossover.breakpoint[j] = INFINITY
        if terms.active[j] * terms.dz[j] < -TIE * reach:
            terms.crossover.breakpoint[j] = max(leeway(terms, j), 0.0) / fabs(terms.dz[j])
            length = min(length, terms.crossover.breakpoint[j])
    if not length * reach < FAR_STEP:
        return False
    move_values(problem, values, length)
    for j in range(terms.count):
        if terms.crossover.breakpoint[j] <= length * (1 + TIE):
            terms.active[j] = 0
    read_values(problem, values)
    return True


cdef void_avx2 ask_active_set(Terms terms) noexcept nogil:
    """Set the targets: z = 0 unless the term is linear, less the pull of a known dual."""
    cdef Py_ssize_t j
    cdef double z, push
    cdef bint pushes
    for j in range(terms.count):
        z, push = terms.z[j], terms.nu[j] / terms.theta[j]
        pushes = (terms.theta[j] > 0) & ((terms.c[j] == 0) | (terms.active[j] != 0))
        terms.target[j] = (-z if terms.active[j] == 0 else 0) - (push if pushes else 0)


cdef void_avx2 update_duals(Terms run, double* miss) noexcept nogil:
    """Update z and nu after a solve, and raise `miss` to the largest size of a held term's z."""
    cdef Py_ssize_t j
    cdef int64_t worst = bits_of(miss[0])
    cdef double z, nu, left, held, curved
    for j in range(run.count):
        z, nu = run.crossover.fitted[j] - run.offset[j], run.nu[j]
        # A rigid weight would magnify the rounding of a z that the step cancels.
        left = run.z[j] + run.dz[j]
        left = left if fabs(left) > PRODUCT_ROUNDING * fabs(run.z[j]) else 0
        held, curved = nu + run.theta[j] * left, z / run.c[j]
        run.nu[j] = nu if run.active[j] != 0 else curved if run.c[j] > 0 else held
        run.z[j] = z
        worst = max(worst, size_bits(z if is_held(&run, j) else 0))
    miss[0] = double_of(worst)


cdef double solve_on_active_set(Problem* problem, double* values) noexcept nogil:
    """Take one step. Returns what is left to correct, or infinity if the step is unbounded."""
    cdef int r
    cdef double miss
    ask_active_set(problem.terms)
    solve_step(problem)
    miss = DRAG * largest_size(problem.terms.dz, problem.terms.count)
    # The values would keep the rounding of so long a step.
    if not miss < DRAG * FAR_STEP:
        return INFINITY
    move_values(problem, values, 1)
    read_entries(problem, values, problem.terms.crossover.fitted)
    for r in range(problem.n_real):
        update_duals(problem.runs[r], &miss)
    return miss


cdef void_avx2 revise_run(
    Terms run, double tolerance, double wrong_side, int64_t* n_changes
) noexcept nogil:
    """Revise the active bounds of a run, and add the number that change to `n_changes`.

    One missing knot puts many adjacent duals out of bounds, so only a peak among them enters.
    """
    cdef Py_ssize_t j, last = run.count - 1
    cdef int64_t count = 0
    cdef double nu, active, side, own, least
    cdef bint all_enter = run.kind == LOSS or run.kind == SLOPE_PENALTY
    for j in range(run.count):
        own = max(run.nu[j] - run.hi[j], run.lo[j] - run.nu[j]) / cap_of(&run, j)
        run.crossover.violation[j] = own if is_held(&run, j) else 0
    run.crossover.neighbour[0] = run.crossover.violation[min(1, last)]
    run.crossover.neighbour[last] = run.crossover.violation[max(last - 1, 0)]
    for j in range(1, last):
        run.crossover.neighbour[j] = max(
            run.crossover.violation[j - 1], run.crossover.violation[j + 1]
        )
    for j in range(run.count):
        nu, own, least = run.nu[j], run.crossover.violation[j], run.crossover.neighbour[j]
        side = 1.0 if nu > run.hi[j] else -1.0 if nu < run.lo[j] else 0.0
        active = side if (run.c[j] > 0) | ((own > tolerance) & (all_enter | (own >= least))) else 0
        side = 0 if leeway(&run, j) < wrong_side else run.active[j]
        active = side if run.active[j] != 0 else active
        count += active != run.active[j]
        run.active[j] = active
    n_changes[0] += count


cdef int64_t revise_active_set(Problem* problem, double tolerance) noexcept nogil:
    """Return how many bounds change. A dual may pass its bound by `tolerance` times its cap."""
    cdef int r
    cdef int64_t n_changes = 0
    cdef bint exact
    for r in range(problem.n_real):
        # Knots of high order are tiny, and the sweep finds them without rounding of this size.
        exact = problem.runs[r].kind == KNOT_PENALTY and problem.system.form.order > 2
        revise_run(problem.runs[r], tolerance, 0 if exact else -WRONG_SIDE, &n_changes)
    return n_changes
