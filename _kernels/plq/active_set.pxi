# The optimum of a composite model for given states, and their revision.
#
# Each term's state says whether its dual is at a bound. Those that are, are linear. The others are
# quadratic or, with c = 0, hold z = 0. So the optimum for given states is one least-squares solve,
# in which a held row has a huge weight and a linear term a slight one; repeating it with the duals
# updated removes the error of both (the proximal method of multipliers). Held rows end exactly
# zero, so knots, spikes and shifts are exactly sparse. If the states prove wrong, those whose sign
# or dual is out of line change over, and the solve runs again.

cdef double FAR_STEP = 1e3  # the data are of size one
# The weight of a linear loss. Where the optimum is not unique, it keeps rounding from moving x.
cdef double DRAG = 1e-7


cdef inline bint is_held(const Terms* run, Py_ssize_t j) noexcept nogil:
    return (run.active[j] == 0) & (run.c[j] == 0)


cdef void_avx2 weigh_run(Terms run, bint rigid) noexcept nogil:
    cdef Py_ssize_t j
    cdef double cap, room, theta, nu, lo, hi
    cdef double slight = 0 if run.kind == CONSTRAINT else DRAG if run.kind == LOSS else 1e-12
    for j in range(run.count):
        cap, nu, lo, hi = cap_of(&run, j), run.nu[j], run.lo[j], run.hi[j]
        # Where held rows repeat each other, spare the duals that are near their bounds.
        room = clipped(min(hi - nu, nu - lo) / cap, 0.01, 1)
        theta = 1e60 if rigid else 1e12 * max(cap, 1e-3) * room * room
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
            weigh_run(run[0], run.kind == KNOT_PENALTY and (form.order > 2 or not form.slope_row))


cdef inline double leeway(const Terms* run, Py_ssize_t j) noexcept nogil:
    """How far a linear term is on the side that its state says."""
    return run.active[j] * (run.z[j] - run.c[j] * run.nu[j])


cdef bint stop_at_first_change(Problem* problem, double* values) noexcept nogil:
    """Follow a step that has no end until a linear term changes sides. False if none does."""
    cdef const Terms* terms = &problem.terms
    cdef Py_ssize_t j
    cdef double length = INFINITY, reach = largest_size(terms.dz, terms.count)
    for j in range(terms.count):
        terms.d_nu[j] = INFINITY
        if terms.active[j] * terms.dz[j] < -1e-9 * reach:
            terms.d_nu[j] = max(leeway(terms, j), 0.0) / fabs(terms.dz[j])
            length = min(length, terms.d_nu[j])
    if not length * reach < FAR_STEP:
        return False
    move_values(problem, values, length)
    for j in range(terms.count):
        if terms.d_nu[j] <= length * (1 + 1e-9):
            terms.active[j] = 0
    read_values(problem, values)
    return True


cdef void_avx2 ask_active_set(Terms terms) noexcept nogil:
    cdef Py_ssize_t j
    cdef double z, push
    cdef bint pushes
    for j in range(terms.count):
        z, push = terms.z[j], terms.nu[j] / terms.theta[j]
        pushes = (terms.theta[j] > 0) & ((terms.c[j] == 0) | (terms.active[j] != 0))
        terms.dz[j] = (-z if terms.active[j] == 0 else 0) - (push if pushes else 0)


cdef void_avx2 update_duals(Terms run, double* miss) noexcept nogil:
    """The new rows are in d_nu. Raises `miss` to the furthest that a held row is from its place."""
    cdef Py_ssize_t j
    cdef int64_t worst = bits_of(miss[0])
    cdef double z, nu, held, curved
    for j in range(run.count):
        z, nu = run.d_nu[j] - run.offset[j], run.nu[j]
        held, curved = nu + run.theta[j] * (run.z[j] + run.dz[j]), z / run.c[j]
        run.nu[j] = nu if run.active[j] != 0 else curved if run.c[j] > 0 else held
        run.z[j] = z
        worst = max(worst, size_bits(z if is_held(&run, j) else 0))
    miss[0] = double_of(worst)


cdef double solve_on_active_set(Problem* problem, double* values) noexcept nogil:
    """One solve on the states. Returns what is left to correct; infinity if it ran away."""
    cdef int r
    cdef double miss
    ask_active_set(problem.terms)
    solve_step(problem)
    miss = DRAG * largest_size(problem.terms.dz, problem.terms.count)
    # The values would keep the rounding of so long a step.
    if not miss < DRAG * FAR_STEP:
        return INFINITY
    move_values(problem, values, 1)
    read_entries(problem, values, problem.terms.d_nu)
    for r in range(problem.n_real):
        update_duals(problem.runs[r], &miss)
    return miss


cdef void_avx2 revise_run(Terms run, double slack, double wrong_side) noexcept nogil:
    """Sets d_nu to 1 where a state changes. Of adjacent duals out of bounds, a peak is let go."""
    cdef Py_ssize_t j, last = run.count - 1
    cdef double nu, state, side, own, least
    cdef bint all_go = run.kind == LOSS or run.kind == SLOPE_PENALTY
    for j in range(run.count):
        own = max(run.nu[j] - run.hi[j], run.lo[j] - run.nu[j]) / cap_of(&run, j)
        run.dz[j] = own if is_held(&run, j) else 0
    run.d_nu[0], run.d_nu[last] = run.dz[min(1, last)], run.dz[max(last - 1, 0)]
    for j in range(1, last):
        run.d_nu[j] = max(run.dz[j - 1], run.dz[j + 1])
    for j in range(run.count):
        nu, own, least = run.nu[j], run.dz[j], run.d_nu[j]
        side = 1.0 if nu > run.hi[j] else -1.0 if nu < run.lo[j] else 0.0
        state = side if (run.c[j] > 0) | ((own > slack) & (all_go | (own >= least))) else 0
        side = 0 if leeway(&run, j) < wrong_side else run.active[j]
        state = side if run.active[j] != 0 else state
        run.d_nu[j] = 1.0 if state != run.active[j] else 0.0
        run.active[j] = state


cdef bint revise_active_set(Problem* problem, double slack) noexcept nogil:
    """Returns whether any state changes."""
    cdef const Terms* run
    cdef int r
    cdef bint exact, changed = False
    for r in range(problem.n_real):
        run = &problem.runs[r]
        exact = run.kind == KNOT_PENALTY and problem.system.form.order > 2
        revise_run(run[0], slack, 0 if exact else -1e-14)
        changed = changed or largest_size(run.d_nu, run.count) > 0
    return changed
