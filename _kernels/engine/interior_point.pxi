# One primal-dual interior point for every composite model, with Mehrotra's (1992) steps.
#
# With slacks s and multipliers m on the bounds of each dual, the optimum has balanced duals,
#     z - c nu = m_up - m_down     and     m s = 0.
# A Newton step towards m s = target gives d_nu = theta (dz + rho), where
#     1 / theta = c + sum m / s,      rho = z - c nu - target_up / s_up + target_down / s_down,
# and balancing nu + d_nu is a weighted least-squares problem in dz. The steps only have to reveal
# which duals end at a bound; the finish is then tried, and the steps go on if it is not certified.


cdef void start_values(Problem* problem, Workspace* work) noexcept nogil:
    """A smooth least-squares fit. Its factorisation also finds the redundant coefficients."""
    cdef Py_ssize_t j
    cdef Term* term
    memset(problem.value, 0, problem.n_slots * sizeof(double))
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        if term.kind == CONSTRAINT or term.kind == SPLIT:
            term.theta = 0
        else:
            term.theta = 1 if term.kind == LOSS else 30
        term.dz = term.offset
    factor_step(problem, True, work)
    solve_step(problem)
    move_values(problem, problem.value, 1)
    read_values(problem, problem.value)


cdef inline Side side_at(double slack, double push, double product) noexcept nogil:
    if slack == INFINITY:
        return Side(1, 0, 0, 0)
    return Side(slack, max(push, 0.0) + product / slack, 0, 1 / slack)


cdef double start_duals(Problem* problem, Py_ssize_t* sides) noexcept nogil:
    """Centre the duals. Returns the sum of the products m s."""
    cdef Py_ssize_t j
    cdef Term* term
    cdef double push, gap = 0, product = problem.rounding, force = 0
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        product += term_value(term, term.z)
        if j < problem.n_losses:
            force += min(term.hi - term.lo, 1 / term.c) / problem.n_losses
    product /= problem.n_terms
    sides[0] = 0
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.nu = 0
        push = term.z
        if term.c > 0:
            push -= term.c * clipped(term.z / term.c, term.lo, term.hi)
        if term.kind == CONSTRAINT:
            term.nu, push = force if term.hi > 0 else -force, 0.1 + fabs(term.z)
        term.up = side_at(term.hi - term.nu, push, product)
        term.down = side_at(term.nu - term.lo, push if term.kind == CONSTRAINT else -push, product)
        gap += term.up.slack * term.up.multiplier + term.down.slack * term.down.multiplier
        sides[0] += (term.up.inverse > 0) + (term.down.inverse > 0)
    return gap


cdef inline double residual_of(const Term* term) noexcept nogil:
    return (
        term.z - term.c * term.nu - term.up.target * term.up.inverse
        + term.down.target * term.down.inverse
    )


cdef inline double softness(const Term* term) noexcept nogil:
    return term.c + term.up.multiplier * term.up.inverse + term.down.multiplier * term.down.inverse


cdef inline double side_change(const Side* side, double d_slack) noexcept nogil:
    return (side.target - side.multiplier * d_slack) * side.inverse - side.multiplier


cdef inline double side_strain(const Side* side, double d_slack, double worst) noexcept nogil:
    """The larger of `worst` and the inverse of the step at which slack or multiplier vanishes."""
    cdef double fall = -side_change(side, d_slack)
    if fall > worst * side.multiplier:
        worst = fall / side.multiplier
    return max(worst, -d_slack * side.inverse)


cdef double newton_direction(Problem* problem) noexcept nogil:
    """Solve for dz and d_nu. Returns the longest step that stays inside, up to 1 / 0.99."""
    cdef Py_ssize_t j
    cdef Term* term
    cdef double worst = 0.99
    solve_step(problem)
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.dz = row_of(problem, problem.step, j)
        term.d_nu = term.theta * (term.dz + residual_of(term))
        worst = side_strain(&term.down, term.d_nu, side_strain(&term.up, -term.d_nu, worst))
    return 1 / worst


cdef inline void ask_newton(Term* term) noexcept nogil:
    term.dz = -residual_of(term) - term.nu * softness(term)


cdef inline double side_product(const Side* side, double d_slack, double length) noexcept nogil:
    return (side.slack + length * d_slack) * (side.multiplier + length * side_change(side, d_slack))


cdef void ask_corrector(
    Problem* problem, double length, double gap, Py_ssize_t sides
) noexcept nogil:
    cdef Py_ssize_t j
    cdef Term* term
    cdef double centre, left = 0
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        left += (
            side_product(&term.up, -term.d_nu, length) + side_product(&term.down, term.d_nu, length)
        )
    centre = (left / gap) * (left / gap) * left / sides
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.up.target = centre + term.d_nu * side_change(&term.up, -term.d_nu)
        term.down.target = centre - term.d_nu * side_change(&term.down, term.d_nu)
        ask_newton(term)


cdef inline double move_side(Side* side, double d_slack, double length) noexcept nogil:
    if side.inverse > 0:
        side.multiplier += length * side_change(side, d_slack)
        side.slack += length * d_slack
        side.inverse = 1 / side.slack
    side.target = 0
    return side.multiplier * side.slack


cdef double advance_terms(Problem* problem, double length, double* objective) noexcept nogil:
    """Take the step, and ask for the next predictor. Returns the sum of the products m s."""
    cdef Py_ssize_t j
    cdef Term* term
    cdef double gap = 0, total = 0
    move_values(problem, problem.value, length)
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        gap += move_side(&term.up, -term.d_nu, length) + move_side(&term.down, term.d_nu, length)
        term.z = row_of(problem, problem.value, j) - term.offset
        term.nu += length * term.d_nu
        term.theta = 1 / softness(term)
        total += term.nu * (term.z - 0.5 * term.c * term.nu)
        ask_newton(term)
    objective[0] = total + gap
    return gap


cdef void guess_states(Problem* problem) noexcept nogil:
    """After a predictor: a dual is at its bound if the step mostly removes its slack."""
    cdef Py_ssize_t j
    cdef Term* term
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.state = (term.d_nu * term.up.inverse > 0.5) - (term.d_nu * term.down.inverse < -0.5)


cdef void resume_duals(Problem* problem) noexcept nogil:
    """Undo what a finish did to the interior point's terms."""
    cdef Py_ssize_t j
    cdef Term* term
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        term.d_nu = 0
        if term.up.inverse > term.down.inverse:
            term.nu = term.hi - term.up.slack
        elif term.down.inverse > 0:
            term.nu = term.lo + term.down.slack


cdef Py_ssize_t run_interior_point(
    Problem* problem, double tol, Py_ssize_t max_iter, Workspace* work
) noexcept nogil:
    """Returns the Newton steps and the rounds of the finish, together."""
    cdef Py_ssize_t sides, taken = 0, steps = 0
    cdef double gap, objective, length = 1, unbalanced = 1, aim = max(tol, 1e-6)
    cdef bint last
    start_values(problem, work)
    start_duals(problem, &sides)
    resume_duals(problem)
    gap = advance_terms(problem, 0, &objective)
    while not work.cancelled[0]:
        factor_step(problem, False, work)
        last = taken + 2 >= max_iter or steps >= 150 or not length > 1e-9 or aim < 1e-13
        length = newton_direction(problem)
        last |= not gap < INFINITY or sides == 0
        if last or (gap <= aim * (fabs(objective) + 1e3 * problem.rounding) and unbalanced <= aim):
            guess_states(problem)
            raise_bound(problem)
            taken += finish(problem, tol, min(6, max_iter - taken), work)
            # Go on a little for an exact finish, even where a lesser one meets the tolerance.
            if last or proven_gap(problem) <= (1e-5 * tol if aim > 0.02 * tol else tol):
                break
            aim *= 1e-2
            resume_duals(problem)
            gap, length = advance_terms(problem, 0, &objective), 1
            continue
        ask_corrector(problem, min(length, 1.0), gap, sides)
        length = 0.99 * newton_direction(problem)
        gap = advance_terms(problem, length, &objective)
        taken, steps, unbalanced = taken + 1, steps + 1, unbalanced * (1 - length)
    return taken
