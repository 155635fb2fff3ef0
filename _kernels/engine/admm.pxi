# ADMM for the composite models. One loop serves its four forms.
#
# A term with c = 0 is tied to a copy a of its z. A round fits z to a - nu / rho by least squares,
# then sets a by the term's own proximal map: for an l1 penalty, the soft threshold. A Huber loss is
# majorised at each round by the parabola of weight w min(1, delta / |r|): the MM-ADMM of Wen et al.
# (2019). Ramdas and Tibshirani (2016) copy the state s_(order-1) instead of its differences, so
# that the proximal map is a fused lasso, which the taut string or Johnson's program solves.
#
# Every few rounds each kind of term rebalances its rho, and the duality gap is measured; once it is
# small the exact finish is tried. The copy lives in a term's `up.slack`, its dual in
# `up.multiplier`.

cdef enum Solver:
    INTERIOR_POINT = 0
    SOFT_ADMM
    TAUT_ADMM
    FUSED_ADMM

cdef enum:
    CHECK_EVERY = 20

cdef double RELAXATION = 1.6


cdef struct Residuals:
    # Sums of squares, for one kind of term.
    double apart
    double copy
    double moved
    double dual


cdef inline bint is_copied(const Term* term, Solver solver) noexcept nogil:
    return term.c == 0 and (solver == SOFT_ADMM or term.kind != KNOT_PENALTY)


cdef bint ask_round(Problem* problem, Solver solver, const double* rho) noexcept nogil:
    """Set the terms' weights and targets. Returns whether a weight changed."""
    cdef Py_ssize_t j
    cdef Term* term
    cdef double theta
    cdef bint changed = False
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        theta, term.dz = 0, -term.z
        if term.c > 0:
            theta = 1 / term.c if fabs(term.z) <= term.c * term.hi else term.hi / fabs(term.z)
        elif is_copied(term, solver):
            theta = rho[term.kind]
            term.dz += term.up.slack - term.up.multiplier / theta
        changed |= theta != term.theta
        term.theta = theta
    return changed


cdef Status fuse_copies(
    Problem* problem, Solver solver, Py_ssize_t count, double rho, double* room, Workspace* work
) noexcept nogil:
    """The knot penalty's proximal map on the last `count` terms, whose dz holds its argument."""
    cdef Term* copies = problem.terms + problem.n_terms - count
    cdef double* y = room
    cdef double* caps = room + count
    cdef double* x = room + 2 * count
    cdef double* sums = room + 3 * count
    cdef Py_ssize_t i, j, start = <int>MAIN_CONTROL * problem.n
    cdef Term* term
    cdef Tube tube = Tube(count, y, sums, caps, 0, 0)
    cdef String string = slack_string(x, NULL)
    cdef double total = 0
    for i in range(count):
        y[i], caps[i], sums[i] = copies[i].dz, 0, 1
    for j in range(problem.n_losses, problem.n_terms):
        if problem.terms[j].kind == KNOT_PENALTY:
            caps[problem.terms[j].slot - start] = problem.terms[j].hi / rho
    if solver == FUSED_ADMM:
        fuse(y, caps, count, x, sums)
    elif pull_taut(&tube, &string, work) != OK:
        return NO_MEMORY
    for i in range(count):
        copies[i].d_nu = x[i]
        total -= rho * (y[i] - x[i])
        sums[i] = total
    for j in range(problem.n_losses, problem.n_terms):
        term = &problem.terms[j]
        if term.kind == KNOT_PENALTY:
            i = term.slot - start
            term.up.slack, term.up.multiplier = x[i + 1] - x[i], clipped(sums[i], term.lo, term.hi)
    return OK


cdef Status update_copies(
    Problem* problem, Solver solver, Py_ssize_t n_split, const double* rho, Residuals* sums,
    double* room, Workspace* work,
) noexcept nogil:
    """Leaves each argument of the proximal map in dz, and its value in d_nu."""
    cdef Py_ssize_t j
    cdef Term* term
    cdef Residuals* own
    cdef double r
    memset(sums, 0, <int>N_KINDS * sizeof(Residuals))
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.z = row_of(problem, problem.value, j) - term.offset
        if is_copied(term, solver):
            r = rho[term.kind]
            term.dz = RELAXATION * term.z + (1 - RELAXATION) * term.up.slack
            term.dz += term.up.multiplier / r
            term.d_nu = term.dz - clipped(term.dz, term.lo / r, term.hi / r)
    if n_split > 0 and fuse_copies(problem, solver, n_split, rho[<int>SPLIT], room, work) != OK:
        return NO_MEMORY
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        if is_copied(term, solver):
            own = &sums[term.kind]
            own.moved += (term.d_nu - term.up.slack) * (term.d_nu - term.up.slack)
            term.up.slack, term.up.multiplier = term.d_nu, rho[term.kind] * (term.dz - term.d_nu)
            own.apart += (term.z - term.d_nu) * (term.z - term.d_nu)
            own.copy += term.z * term.z
            own.dual += term.up.multiplier * term.up.multiplier
    return OK


cdef void adopt_copies(Problem* problem) noexcept nogil:
    """Give the terms the duals and states that ADMM has reached."""
    cdef Py_ssize_t j
    cdef Term* term
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        if term.c > 0:
            term.nu = clipped(term.z / term.c, term.lo, term.hi)
            term.state = (term.nu == term.hi) - (term.nu == term.lo)
        else:
            term.nu = clipped(term.up.multiplier, term.lo, term.hi)
            term.state = (term.up.slack > 0) - (term.up.slack < 0)


cdef double measure_admm(Problem* problem, Workspace* work) noexcept nogil:
    """Raise the lower bound, moving the duals that have most room. Returns the iterate's gap."""
    cdef Py_ssize_t j
    cdef Term* term
    cdef double room, product, objective = problem.rounding
    adopt_copies(problem)
    for j in range(problem.n_terms):
        objective += term_value(&problem.terms[j], problem.terms[j].z)
    product = 1e-4 * objective / problem.n_terms
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        room = min(term.hi - term.nu, term.nu - term.lo)
        if term.kind != CONSTRAINT:
            room += 1e-6 * cap_of(term)
        term.theta = 1 / (term.c + product / (room * room))
    factor_step(problem, False, work)
    raise_bound(problem)
    return (objective - problem.bound - problem.rounding) / objective


cdef Py_ssize_t run_admm(
    Problem* problem, Solver solver, double tol, Py_ssize_t max_iter, Workspace* work
) noexcept nogil:
    """Returns the rounds taken, or -1 if memory ran out."""
    cdef double[<int>N_KINDS] rho
    cdef Residuals[<int>N_KINDS] sums
    cdef Py_ssize_t j, n_split = 0, rounds = 0, next_finish = 0
    cdef int kind
    cdef Term* term
    cdef double ratio
    cdef bint stale = True
    cdef double* room = reserve_doubles(work, KNOTS, 10 * problem.n)
    if room == NULL:
        return -1
    start_values(problem, work)
    for kind in range(<int>N_KINDS):
        rho[kind] = 1
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.up.slack, term.up.multiplier = term.z, 0
        n_split += term.kind == SPLIT
        if term.c == 0 and term.kind != CONSTRAINT and term.kind != SPLIT:
            rho[term.kind] = 10 * cap_of(term)
    rho[<int>SPLIT] = rho[<int>KNOT_PENALTY]
    while rounds < max_iter and not work.cancelled[0]:
        if ask_round(problem, solver, rho) or stale:
            factor_step(problem, False, work)
        solve_step(problem)
        move_values(problem, problem.value, 1)
        if update_copies(problem, solver, n_split, rho, sums, room, work) != OK:
            return -1
        rounds += 1
        stale = rounds % CHECK_EVERY == 0 or rounds == max_iter
        if not stale:
            continue
        ratio = measure_admm(problem, work)
        if ratio <= tol or rounds == max_iter or (ratio < 0.03 and rounds >= next_finish):
            adopt_copies(problem)
            finish(problem, tol, 8 if rounds < max_iter else 1, work)
            read_values(problem, problem.value)
            next_finish = rounds + rounds // 4
            if proven_gap(problem) <= tol or ratio <= 1e-3 * tol:
                break
        for kind in range(<int>N_KINDS):
            if sums[kind].apart * sums[kind].dual > 0:
                ratio = sums[kind].apart * sums[kind].dual / (sums[kind].copy * sums[kind].moved)
                ratio = sqrt(sqrt(ratio) / rho[kind])
                rho[kind] = clipped(rho[kind] * clipped(ratio, 0.25, 4), 1e-30, 1e30)
    return rounds
