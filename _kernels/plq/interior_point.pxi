# One primal-dual interior point for every composite model, with Mehrotra's (1992) steps.
#
# With slacks s and multipliers m on the bounds of each dual, the optimum has balanced duals,
#     z - c nu = m_up - m_down     and     m s = 0.
# A Newton step towards m s = target gives d_nu = theta (dz + rho), where
#     1 / theta = c + sum m / s,      rho = z - c nu - target_up / s_up + target_down / s_down,
# and balancing nu + d_nu is a weighted least-squares problem in dz. The steps only have to reveal
# which duals end at a bound; the crossover is then tried, and the steps go on if it is not certified.
#
# A term's strain is the inverse of the length at which its slack or multiplier would vanish. The
# worst strain grows with the length of the series, and so would the number of steps. Bold steps
# follow the usual strain instead, and the few terms that they would push too far stop short on
# their own. That is not sure to converge, so if it fails the solve starts over with plain steps.

cdef enum:
    STRAIN_BLOCK = 64
    BOLD_STEPS = 60
    PLAIN_STEPS = 150


cdef inline void start_side(
    const Side* side, Py_ssize_t j, double slack, double push, double product
) noexcept nogil:
    side.inverse[j] = 1 / slack
    side.multiplier[j] = max(push, 0.0) + product / slack if slack < INFINITY else 0


cdef Py_ssize_t start_duals(Problem* problem, bint bold) noexcept nogil:
    """Centre the duals. Returns how many bounds they have."""
    cdef const Terms* run = &problem.runs[0]
    cdef Py_ssize_t j, sides = 0
    cdef int r
    cdef double push, lever, force = 0
    cdef double product = (cost_of(problem) + problem.rounding) / problem.terms.count
    for j in range(run.count):
        force += min(run.hi[j] - run.lo[j], 1 / run.c[j]) / run.count
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        # The dual of a limit on the slope sums the forces on many points.
        lever = 1
        if bold and run.entry[0] // problem.n in (SLOPE_ROW, MAIN_CONTROL):
            lever = max(0.03 * problem.n, 1.0)
        for j in range(run.count):
            run.nu[j], push = 0, run.z[j]
            if run.c[j] > 0:
                push -= clipped(push, run.c[j] * run.lo[j], run.c[j] * run.hi[j])
            if run.kind == CONSTRAINT:
                run.nu[j] = lever * (force if run.hi[j] > 0 else -force)
                push = 0.1 / lever + fabs(push)
            start_side(&run.up, j, run.hi[j] - run.nu[j], push, product)
            push = push if run.kind == CONSTRAINT else -push
            start_side(&run.down, j, run.nu[j] - run.lo[j], push, product)
            sides += (run.up.inverse[j] > 0) + (run.down.inverse[j] > 0)
    return sides


cdef inline double inverse_scaling(const Terms* terms, Py_ssize_t j) noexcept nogil:
    return terms.c[j] + (
        terms.up.multiplier[j] * terms.up.inverse[j]
        + terms.down.multiplier[j] * terms.down.inverse[j]
    )


cdef inline double side_change(
    const Side* side, Py_ssize_t j, double d_slack, double target
) noexcept nogil:
    """Of the multiplier, on the way to m s = target."""
    return (target - side.multiplier[j] * d_slack) * side.inverse[j] - side.multiplier[j]


cdef inline double side_target(
    const Side* side, Py_ssize_t j, double predicted, double centre
) noexcept nogil:
    """The centre, less the product of the predictor's changes of slack and multiplier."""
    return centre - predicted * side_change(side, j, predicted, 0)


cdef inline double residual_of(const Terms* terms, Py_ssize_t j, double centre) noexcept nogil:
    """The corrector's rho."""
    return (
        terms.z[j] - terms.c[j] * terms.nu[j]
        - side_target(&terms.up, j, -terms.kept[j], centre) * terms.up.inverse[j]
        + side_target(&terms.down, j, terms.kept[j], centre) * terms.down.inverse[j]
    )


cdef inline double side_product(const Side* side, Py_ssize_t j) noexcept nogil:
    return side.multiplier[j] / max(side.inverse[j], 1e-300)


cdef void_avx2 ask_predictor(Terms terms) noexcept nogil:
    """Also leaves each term's products m s in `kept`, and its dual objective in d_nu."""
    cdef Py_ssize_t j
    cdef double soft, nu, z, c
    for j in range(terms.count):
        soft, nu, z, c = inverse_scaling(&terms, j), terms.nu[j], terms.z[j], terms.c[j]
        terms.theta[j], terms.dz[j] = 1 / soft, -(z - c * nu) - nu * soft
        terms.kept[j] = side_product(&terms.up, j) + side_product(&terms.down, j)
        terms.d_nu[j] = nu * (z - 0.5 * c * nu)


cdef void_avx2 take_predictor(Terms terms) noexcept nogil:
    """Leaves the strains in d_nu, and the second-order changes of the products in dz."""
    cdef Py_ssize_t j
    cdef double d, up, down
    for j in range(terms.count):
        d = terms.theta[j] * (terms.dz[j] + (terms.z[j] - terms.c[j] * terms.nu[j]))
        up, down = d * terms.up.inverse[j], -d * terms.down.inverse[j]
        terms.kept[j], terms.d_nu[j] = d, max(max(up, down), 1 - min(up, down))
        terms.dz[j] = d * (side_change(&terms.down, j, d, 0) - side_change(&terms.up, j, -d, 0))


cdef double usual_ratio(
    const double* strains, Py_ssize_t n, double boldness, double* worst, double* room
) noexcept nogil:
    """What four blocks in five stay under, but at least 1 + (worst - 1) / boldness."""
    cdef Py_ssize_t i, count = (n + STRAIN_BLOCK - 1) // STRAIN_BLOCK
    for i in range(count):
        room[i] = largest_size(
            strains + i * STRAIN_BLOCK, min(n - i * STRAIN_BLOCK, <Py_ssize_t>STRAIN_BLOCK)
        )
    worst[0] = largest_size(room, count)
    if not worst[0] < INFINITY:
        return worst[0]
    return max(select(room, count, 4 * count // 5), min(worst[0], 1 + (worst[0] - 1) / boldness))


cdef void_avx2 ask_corrector(Terms terms, double centre) noexcept nogil:
    """Leaves rho in d_nu."""
    cdef Py_ssize_t j
    for j in range(terms.count):
        terms.d_nu[j] = residual_of(&terms, j, centre)
        terms.dz[j] = -terms.d_nu[j] - terms.nu[j] * inverse_scaling(&terms, j)


cdef inline double corrected_change(
    const Side* side, Py_ssize_t j, double d_slack, double predicted, double centre
) noexcept nogil:
    return side_change(side, j, d_slack, side_target(side, j, predicted, centre))


cdef inline double side_ratio(
    const Side* side, Py_ssize_t j, double d_slack, double predicted, double centre
) noexcept nogil:
    cdef double change = corrected_change(side, j, d_slack, predicted, centre)
    return max(-d_slack * side.inverse[j], -change / max(side.multiplier[j], 1e-300))


cdef void_avx2 take_corrector(Terms terms, double centre) noexcept nogil:
    """Leaves the strains in theta."""
    cdef Py_ssize_t j
    cdef double d, up, down
    for j in range(terms.count):
        d = terms.theta[j] * (terms.dz[j] + terms.d_nu[j])
        up = side_ratio(&terms.up, j, -d, -terms.kept[j], centre)
        down = side_ratio(&terms.down, j, d, terms.kept[j], centre)
        terms.d_nu[j], terms.theta[j] = d, max(max(up, down), 0.0)


cdef void_avx2 advance_terms(
    Terms terms, double centre, double length, double reach
) noexcept nogil:
    """No slack or multiplier loses more than the share `reach` of itself."""
    cdef Py_ssize_t j
    cdef double d, up, down
    for j in range(terms.count):
        d = terms.d_nu[j]
        up = corrected_change(&terms.up, j, -d, -terms.kept[j], centre)
        down = corrected_change(&terms.down, j, d, terms.kept[j], centre)
        terms.up.multiplier[j] += max(length * up, -reach * terms.up.multiplier[j])
        terms.down.multiplier[j] += max(length * down, -reach * terms.down.multiplier[j])
        d *= min(length, reach / fabs(max(d * terms.up.inverse[j], -d * terms.down.inverse[j])))
        terms.up.inverse[j] /= 1 - d * terms.up.inverse[j]
        terms.down.inverse[j] /= 1 + d * terms.down.inverse[j]
        terms.z[j] += length * terms.dz[j]
        terms.nu[j] += d


cdef double correct_step(Problem* problem, double gap, Py_ssize_t sides, bint bold) noexcept nogil:
    """After a predictor: take the corrector, and return its length."""
    cdef const Terms* terms = &problem.terms
    cdef double centre, left, worst, length
    length = 1 / usual_ratio(terms.d_nu, terms.count, 2 if bold else 1, &worst, problem.trial)
    left = (1 - length) * gap + length * length * sum_of(terms.dz, terms.count)
    left = max(left, 0.1 * gap if bold else 0)
    centre = (left / gap) * (left / gap) * left / sides
    ask_corrector(terms[0], centre)
    solve_step(problem)
    take_corrector(terms[0], centre)
    length = usual_ratio(terms.theta, terms.count, 20 if bold else 1, &worst, problem.trial)
    length = 0.99 / max(length, 0.99)
    if length > 0:
        move_values(problem, problem.value, length)
        advance_terms(terms[0], centre, length, 0.99 if worst * length < 1.05 else 0.9)
    return length


cdef void_avx2 guess_active_set(Terms terms) noexcept nogil:
    """After a predictor: a dual is at its bound if the step mostly removes its slack."""
    cdef Py_ssize_t j
    cdef double up, down
    for j in range(terms.count):
        up, down = terms.kept[j] * terms.up.inverse[j], -terms.kept[j] * terms.down.inverse[j]
        terms.active[j] = 1.0 if up > 0.5 else -1.0 if down > 0.5 else 0.0


cdef void resume_duals(Problem* problem) noexcept nogil:
    """Undo what a crossover did to the interior point's terms."""
    cdef const Terms* terms = &problem.terms
    cdef Py_ssize_t j
    for j in range(terms.count):
        if terms.up.inverse[j] > terms.down.inverse[j]:
            terms.nu[j] = terms.hi[j] - 1 / terms.up.inverse[j]
        elif terms.down.inverse[j] > 0:
            terms.nu[j] = terms.lo[j] + 1 / terms.down.inverse[j]
    read_values(problem, problem.value)


cdef Py_ssize_t solve_by_interior_point(
    Problem* problem, bint bold, double tol, Py_ssize_t max_iter, Workspace* work
) noexcept nogil:
    """Returns the Newton steps and the rounds of the crossover, together."""
    cdef const Terms* terms = &problem.terms
    cdef Py_ssize_t sides, taken = 0, steps_left = BOLD_STEPS if bold else PLAIN_STEPS
    cdef double gap, objective, length = 1, unbalanced = 1, aim = max(tol, 1e-6)
    # At a given gap, more terms leave more states in doubt.
    cdef double finer = clipped(1e3 / terms.count, 1e-3, 1)
    cdef bint last
    start_values(problem, work)
    sides = start_duals(problem, bold)
    while not work.cancelled[0]:
        ask_predictor(terms[0])
        gap = sum_of(terms.kept, terms.count)
        objective = fabs(sum_of(terms.d_nu, terms.count) + gap) + 1e3 * problem.rounding
        factor_step(problem, False, work)
        solve_step(problem)
        take_predictor(terms[0])
        last = taken + 2 >= max_iter or steps_left == 0 or not length > 1e-9 or aim < 1e-13
        last |= not gap < INFINITY or sides == 0
        if not last and (gap > finer * aim * objective or unbalanced > aim):
            length = correct_step(problem, gap, sides, bold)
            taken, steps_left, unbalanced = taken + 1, steps_left - 1, unbalanced * (1 - length)
            continue
        guess_active_set(terms[0])
        read_values(problem, problem.value)
        raise_bound(problem)
        taken += crossover(problem, tol, min(6, max_iter - taken), work)
        if not proven_gap(problem) <= tol:
            resume_duals(problem)
            raise_bound_afresh(problem, 1e-3, work)
        # Go on a little for an exact crossover, even where a lesser one meets the tolerance.
        if last or proven_gap(problem) <= (1e-5 * tol if aim > 0.02 * tol else tol):
            break
        aim, length = 1e-2 * aim, 1
        resume_duals(problem)
    if not proven_gap(problem) <= tol:
        guess_active_set(terms[0])
    return taken
