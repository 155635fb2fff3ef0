# The exact finish of the composite models.
#
# Each term's state says whether its dual is at a bound. Those that are, are linear. The others are
# quadratic or, with c = 0, hold z = 0. So the optimum for given states is one least-squares solve,
# in which a held row has a huge weight and a linear term a slight one; repeating it with the duals
# updated removes the error of both (the proximal method of multipliers). Held rows end exactly
# zero, so knots, spikes and shifts are exactly sparse. If the states prove wrong, those whose sign
# or dual is out of line change over, and the solve runs again.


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


cdef void solve_states(Problem* problem, double* values, Workspace* work) noexcept nogil:
    cdef Py_ssize_t j, _
    cdef Term* term
    cdef double change, miss
    weigh_states(problem)
    factor_step(problem, False, work)
    read_values(problem, values)
    for _ in range(4):
        for j in range(problem.n_terms):
            term = &problem.terms[j]
            if term.theta > 0:
                term.dz = -term.z * (term.state == 0) - term.nu * (term.c == 0 or term.state != 0) / term.theta
        solve_step(problem)
        move_values(problem, values, 1)
        miss = 0
        for j in range(problem.n_terms):
            term = &problem.terms[j]
            change = row_of(problem, problem.step, j)
            if is_held(term):
                term.nu += term.theta * (term.z + change)
            term.z = row_of(problem, values, j) - term.offset
            if is_held(term):
                miss = max(miss, fabs(term.z))
            elif term.state != 0 and term.theta > 0:
                miss = max(miss, 1e-12 * fabs(change))
            elif term.c > 0:
                term.nu = term.z / term.c
        if not miss > 1e-15 or work.cancelled[0]:
            return


cdef inline double overshoot(const Term* term) noexcept nogil:
    return max(term.nu - term.hi, term.lo - term.nu) / cap_of(term) if is_held(term) else 0


cdef Py_ssize_t revise_states(Problem* problem) noexcept nogil:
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
            if state * (term.z - term.c * term.nu) < -1e-14 * (term.kind != KNOT_PENALTY):
                state = 0
        elif term.c > 0:
            state = (term.nu > term.hi) - (term.nu < term.lo)
        elif own > 1e-11 and (term.kind == LOSS or (own >= before and own >= after)):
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
    cdef Py_ssize_t rounds = 0
    cdef double* values = problem.best + problem.n_slots
    cdef double objective
    memcpy(values, problem.value, problem.n_slots * sizeof(double))
    while rounds < max_rounds and not work.cancelled[0]:
        rounds += 1
        solve_states(problem, values, work)
        if snap_held(problem, values):
            objective = objective_of(problem)
            keep_best(problem, values, objective)
        else:
            objective = INFINITY
        if revise_states(problem) == 0 or rounds == max_rounds:
            if objective < INFINITY and proven_gap(problem) > 1e-4 * tol:
                raise_bound(problem)
            break
        if proven_gap(problem) <= 1e-6 * tol:
            break
    return rounds
