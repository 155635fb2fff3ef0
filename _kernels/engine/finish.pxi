# The exact finish of the composite models.
#
# Each term's state says whether its dual is at a bound. Those that are, are linear. The others are
# quadratic or, with c = 0, hold z = 0. So the optimum for given states is one least-squares solve,
# in which a held row has a huge weight and a linear term a slight one; repeating it with the duals
# updated removes the error of both (the proximal method of multipliers). Held rows end exactly
# zero, so knots, spikes and shifts are exactly sparse. If the states prove wrong, those whose sign
# or dual is out of line change over, and the solve runs again.

cdef double FAR_STEP = 1e3  # the data are of size one


cdef inline double cap_of(const Term* term) noexcept nogil:
    return 1 if term.kind == CONSTRAINT else max(term.hi, -term.lo)


cdef inline bint is_held(const Term* term) noexcept nogil:
    return term.state == 0 and term.c == 0 and term.kind != SPLIT


cdef void weigh_states(Problem* problem) noexcept nogil:
    cdef Py_ssize_t j
    cdef Term* term
    cdef double room
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        if term.kind == SPLIT:
            term.nu = term.theta = 0
        elif term.state != 0:
            term.nu = term.hi if term.state > 0 else term.lo
            term.theta = 0 if term.kind == CONSTRAINT else 1e-12 * cap_of(term)
        elif term.c > 0:
            term.theta = 1 / term.c
        elif term.kind == KNOT_PENALTY and problem.chain.form.order > 2:
            term.theta = 1e60  # a control keeps its dual's digits at any weight
        else:
            # Where held rows repeat each other, spare the duals that are near their bounds.
            room = min(term.hi - term.nu, term.nu - term.lo) / cap_of(term)
            room = clipped(room, 0.01, 1)
            term.theta = 1e12 * max(cap_of(term), 1e-3) * room * room
            if term.kind == KNOT_PENALTY and not problem.chain.form.slope_row:
                term.theta = 1e60


cdef inline double leeway(const Term* term) noexcept nogil:
    """How far a linear term is on the side that its state says."""
    return term.state * (term.z - term.c * term.nu)


cdef bint stop_at_first_change(Problem* problem, double* values) noexcept nogil:
    """Follow a step that has no end until a linear term changes sides. False if none does."""
    cdef Py_ssize_t j
    cdef Term* term
    cdef double length = INFINITY, reach = 0
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        reach = max(reach, fabs(term.dz))
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.d_nu = INFINITY
        if term.state * term.dz < -1e-9 * reach:
            term.d_nu = max(leeway(term), 0.0) / fabs(term.dz)
            length = min(length, term.d_nu)
    if not length * reach < FAR_STEP:
        return False
    move_values(problem, values, length)
    for j in range(problem.n_terms):
        if problem.terms[j].d_nu <= length * (1 + 1e-9):
            problem.terms[j].state = 0
    read_values(problem, values)
    return True


cdef double pass_states(Problem* problem, double* values) noexcept nogil:
    """One solve on the states. Returns what is left to correct; infinity if it ran away."""
    cdef Py_ssize_t j
    cdef Term* term
    cdef double reach = 0, miss = 0
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.dz = -term.z if term.state == 0 else 0
        if term.theta > 0 and (term.c == 0 or term.state != 0):
            term.dz -= term.nu / term.theta
    solve_step(problem)
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.dz = row_of(problem, problem.step, j)
        reach = max(reach, fabs(term.dz))
    # The values would keep the rounding of so long a step.
    if not reach < FAR_STEP:
        return INFINITY
    move_values(problem, values, 1)
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        if is_held(term):
            term.nu += term.theta * (term.z + term.dz)
        term.z = row_of(problem, values, j) - term.offset
        if is_held(term):
            miss = max(miss, fabs(term.z))
        elif term.state == 0 and term.c > 0:
            term.nu = term.z / term.c
    return max(miss, 1e-12 * reach)


cdef inline double overshoot(const Term* term) noexcept nogil:
    return max(term.nu - term.hi, term.lo - term.nu) / cap_of(term) if is_held(term) else 0


cdef Py_ssize_t revise_states(Problem* problem, double slack) noexcept nogil:
    """Returns how many states change. Of a run of duals out of bounds, only a peak is let go."""
    cdef Py_ssize_t j, changes = 0
    cdef Term* term
    cdef signed char state
    cdef double own, before = 0, after = overshoot(problem.terms)
    for j in range(problem.n_terms):
        term, own = &problem.terms[j], after
        after = overshoot(term + 1) if j + 1 < problem.n_terms else 0
        state = term.state
        if term.kind == SPLIT:
            pass
        elif state != 0:
            if leeway(term) < -1e-14 * (term.kind != KNOT_PENALTY or problem.chain.form.order < 3):
                state = 0
        elif term.c > 0:
            state = (term.nu > term.hi) - (term.nu < term.lo)
        elif own > slack and (
            term.kind == LOSS or term.kind == SLOPE_PENALTY or (own >= before and own >= after)
        ):
            state = 1 if term.nu > term.hi else -1
        changes += state != term.state
        term.state, before = state, own
    return changes


cdef bint snap_held(Problem* problem, double* values) noexcept nogil:
    """Make the held rows exact; False if one is further off than rounding."""
    cdef Py_ssize_t j
    cdef Term* term
    for j in range(problem.n_terms):
        if is_held(&problem.terms[j]) and not fabs(problem.terms[j].z) < 1e-13:
            return False
    for j in range(problem.n_losses, problem.n_terms):
        term = &problem.terms[j]
        if is_held(term):
            values[term.slot] = term.offset
    read_values(problem, values)
    return True


cdef Py_ssize_t finish(
    Problem* problem, double tol, Py_ssize_t max_rounds, Workspace* work
) noexcept nogil:
    """From the terms' states and duals, which it changes. Returns the rounds taken."""
    cdef Py_ssize_t _, rounds = 0
    cdef double* values = problem.best + problem.n_slots
    cdef double miss, objective
    memcpy(values, problem.value, problem.n_slots * sizeof(double))
    read_values(problem, values)
    while rounds < max_rounds and not work.cancelled[0]:
        rounds += 1
        weigh_states(problem)
        factor_step(problem, False, work)
        miss = pass_states(problem, values)
        if miss == INFINITY:
            if stop_at_first_change(problem, values):
                continue
            break
        # One pass is enough to show that states are clearly wrong.
        if rounds < max_rounds and revise_states(problem, 1e-3) > 0:
            continue
        for _ in range(3):
            if 1e-15 < miss < INFINITY:
                miss = pass_states(problem, values)
        objective = objective_of(problem) if snap_held(problem, values) else INFINITY
        keep_best(problem, values, objective)
        if objective < INFINITY and proven_gap(problem) > 1e-6 * tol:
            raise_bound(problem)
        if proven_gap(problem) <= 1e-6 * tol or revise_states(problem, 1e-11) == 0:
            break
    return rounds
