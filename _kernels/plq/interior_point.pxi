# A primal-dual interior point, with Mehrotra's (1992) predictor and corrector.
#
# Each bound on a dual has a slack s and a multiplier m. At the optimum the duals balance, and
#     z - c nu = m_up - m_down     and     m s = 0.
# A Newton step towards m s = goal gives d_nu = theta (dz + r), with the scaling and the residual
#     1 / theta = c + sum m / s,      r = z - c nu - goal_up / s_up + goal_down / s_down.
# Balancing nu + d_nu is then the least-squares step with the targets -r - nu / theta. The predictor
# has the goal 0, and its progress sets the corrector's. The steps only have to reveal the active
# set. The crossover is then tried, and the steps go on if its result is not certified.
#
# In the ratio test, a term's ratio is the inverse of the step length at which a slack or multiplier
# of it would vanish. Plain steps obey the worst ratio, which grows with the length of the series,
# and so does their number. Bold steps obey the usual ratio instead, and the few terms that they
# would push too far stop short on their own. That is not sure to converge, so if it fails the solve
# starts over with plain steps.


cdef inline void start_side(
    const Side* side, Py_ssize_t j, double slack, double push, double product
) noexcept nogil:
    """Start a multiplier at m s = product, plus what of `push` falls on this side."""
    side.inverse[j] = 1 / slack
    side.multiplier[j] = max(push, 0.0) + product / slack if slack < INFINITY else 0


cdef Py_ssize_t start_duals(Problem* problem, bint bold) noexcept nogil:
    """Centre the duals. Returns how many bounds they have."""
    cdef const Terms* run = &problem.runs[0]
    cdef Py_ssize_t j, sides = 0
    cdef int r
    cdef double push, lever, typical = 0
    cdef double product = cost_of(problem) + problem.rounding + problem.forced_cap
    for j in range(run.count):
        typical += min(run.hi[j] - run.lo[j], 1 / run.c[j]) / run.count
    product /= problem.terms.count
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        # The dual of a limit sums the losses' duals at many points, once for each difference.
        lever = pow(max(SLOPE_LEVER * problem.n, 1.0), run.degree) if bold else 1
        for j in range(run.count):
            run.nu[j], push = 0, run.z[j]
            if run.c[j] > 0:
                push -= clipped(push, run.c[j] * run.lo[j], run.c[j] * run.hi[j])
            if run.kind == CONSTRAINT:
                run.nu[j] = max(lever * typical, problem.forced_cap) * (1 if run.hi[j] > 0 else -1)
                push = START_CLEARANCE / lever + fabs(push)
            start_side(&run.up, j, run.hi[j] - run.nu[j], push, product)
            push = push if run.kind == CONSTRAINT else -push
            start_side(&run.down, j, run.nu[j] - run.lo[j], push, product)
            sides += (run.up.inverse[j] > 0) + (run.down.inverse[j] > 0)
    return sides


cdef inline double inverse_scaling(const Terms* terms, Py_ssize_t j) noexcept nogil:
    """Return 1 / theta."""
    return terms.c[j] + (
        terms.up.multiplier[j] * terms.up.inverse[j]
        + terms.down.multiplier[j] * terms.down.inverse[j]
    )


cdef inline double side_change(
    const Side* side, Py_ssize_t j, double d_slack, double goal
) noexcept nogil:
    """Return the change of the multiplier, on the way to m s = goal."""
    return (goal - side.multiplier[j] * d_slack) * side.inverse[j] - side.multiplier[j]


cdef inline double side_goal(
    const Side* side, Py_ssize_t j, double predicted, double centre
) noexcept nogil:
    """Return the corrector's goal: the centre, less the predictor's second-order change."""
    return centre - predicted * side_change(side, j, predicted, 0)


cdef inline double residual_of(const Terms* terms, Py_ssize_t j, double centre) noexcept nogil:
    """Return the corrector's residual r."""
    return (
        terms.z[j] - terms.c[j] * terms.nu[j]
        - side_goal(&terms.up, j, -terms.predictor.d_nu[j], centre) * terms.up.inverse[j]
        + side_goal(&terms.down, j, terms.predictor.d_nu[j], centre) * terms.down.inverse[j]
    )


cdef inline double side_product(const Side* side, Py_ssize_t j) noexcept nogil:
    return side.multiplier[j] / max(side.inverse[j], LEAST_DIVISOR)


cdef void_avx2 ask_predictor(Terms terms) noexcept nogil:
    """Set the predictor's weights and targets, and measure the iterate on the way."""
    cdef Py_ssize_t j
    cdef double inverse, nu, z, c
    for j in range(terms.count):
        inverse, nu, z, c = inverse_scaling(&terms, j), terms.nu[j], terms.z[j], terms.c[j]
        terms.theta[j], terms.target[j] = 1 / inverse, -(z - c * nu) - nu * inverse
        terms.predictor.product[j] = side_product(&terms.up, j) + side_product(&terms.down, j)
        terms.predictor.dual_value[j] = nu * (z - 0.5 * c * nu)


cdef void_avx2 take_predictor(Terms terms) noexcept nogil:
    """From the predictor's dz, find d_nu, the ratios and the second-order changes of m s."""
    cdef Py_ssize_t j
    cdef double d, up, down
    for j in range(terms.count):
        d = terms.theta[j] * (terms.dz[j] + (terms.z[j] - terms.c[j] * terms.nu[j]))
        up, down = d * terms.up.inverse[j], -d * terms.down.inverse[j]
        terms.predictor.d_nu[j], terms.predictor.ratio[j] = d, max(max(up, down), 1 - min(up, down))
        terms.predictor.second_order[j] = d * (
            side_change(&terms.down, j, d, 0) - side_change(&terms.up, j, -d, 0)
        )


cdef double usual_ratio(
    Problem* problem, const double* ratios, double boldness, double* worst
) noexcept nogil:
    """Return the ratio that most chunks stay under, but at least 1 + (worst - 1) / boldness."""
    cdef Py_ssize_t i, n = problem.terms.count, count = (n + RATIO_CHUNK - 1) // RATIO_CHUNK
    cdef double* chunks = problem.chunk_ratios
    cdef double usual
    for i in range(count):
        chunks[i] = largest_size(ratios + i * RATIO_CHUNK, min(n - i * RATIO_CHUNK, RATIO_CHUNK))
    worst[0] = largest_size(chunks, count)
    if not worst[0] < INFINITY:
        return worst[0]
    usual = select(chunks, count, RATIO_FIFTHS * count // 5)
    return max(usual, min(worst[0], 1 + (worst[0] - 1) / boldness))


cdef void_avx2 ask_corrector(Terms terms, double centre) noexcept nogil:
    """Set the corrector's targets. Its weights are the predictor's."""
    cdef Py_ssize_t j
    for j in range(terms.count):
        terms.corrector.residual[j] = residual_of(&terms, j, centre)
        terms.target[j] = -terms.corrector.residual[j] - terms.nu[j] * inverse_scaling(&terms, j)


cdef inline double corrected_change(
    const Side* side, Py_ssize_t j, double d_slack, double predicted, double centre
) noexcept nogil:
    return side_change(side, j, d_slack, side_goal(side, j, predicted, centre))


cdef inline double side_ratio(
    const Side* side, Py_ssize_t j, double d_slack, double predicted, double centre
) noexcept nogil:
    cdef double change = corrected_change(side, j, d_slack, predicted, centre)
    return max(-d_slack * side.inverse[j], -change / max(side.multiplier[j], LEAST_DIVISOR))


cdef void_avx2 take_corrector(Terms terms, double centre) noexcept nogil:
    """From the corrector's dz, find d_nu and the ratios."""
    cdef Py_ssize_t j
    cdef double d, up, down
    for j in range(terms.count):
        d = terms.theta[j] * (terms.dz[j] + terms.corrector.residual[j])
        up = side_ratio(&terms.up, j, -d, -terms.predictor.d_nu[j], centre)
        down = side_ratio(&terms.down, j, d, terms.predictor.d_nu[j], centre)
        terms.corrector.d_nu[j], terms.corrector.ratio[j] = d, max(max(up, down), 0.0)


cdef void_avx2 advance_terms(
    Terms terms, double centre, double length, double reach
) noexcept nogil:
    """Take the step, but let no slack or multiplier lose more than the share `reach` of itself."""
    cdef Py_ssize_t j
    cdef double d, up, down
    for j in range(terms.count):
        d = terms.corrector.d_nu[j]
        up = corrected_change(&terms.up, j, -d, -terms.predictor.d_nu[j], centre)
        down = corrected_change(&terms.down, j, d, terms.predictor.d_nu[j], centre)
        terms.up.multiplier[j] += max(length * up, -reach * terms.up.multiplier[j])
        terms.down.multiplier[j] += max(length * down, -reach * terms.down.multiplier[j])
        d *= min(length, reach / fabs(max(d * terms.up.inverse[j], -d * terms.down.inverse[j])))
        terms.up.inverse[j] /= 1 - d * terms.up.inverse[j]
        terms.down.inverse[j] /= 1 + d * terms.down.inverse[j]
        terms.z[j] += length * terms.dz[j]
        terms.nu[j] += d


cdef double correct_step(
    Problem* problem, double products, Py_ssize_t sides, bint bold
) noexcept nogil:
    """After a predictor, take the corrector and return its length. `products` is sum m s."""
    cdef const Terms* terms = &problem.terms
    cdef double centre, left, worst, length, reach, boldness = PREDICTOR_BOLDNESS if bold else 1
    length = 1 / usual_ratio(problem, terms.predictor.ratio, boldness, &worst)
    # Mehrotra's rule centres on the mean product times the cube of the share that would be left.
    left = sum_of(terms.predictor.second_order, terms.count)
    left = (1 - length) * products + length * length * left
    left = max(left, BOLD_DECREASE * products if bold else 0)
    centre = (left / products) * (left / products) * left / sides
    ask_corrector(terms[0], centre)
    solve_step(problem)
    take_corrector(terms[0], centre)
    length = usual_ratio(problem, terms.corrector.ratio, CORRECTOR_BOLDNESS if bold else 1, &worst)
    length = TO_BOUNDARY / max(length, TO_BOUNDARY)
    if length > 0:
        move_values(problem, problem.value, length)
        reach = TO_BOUNDARY if worst * length < OVERSHOOT else BOLD_TO_BOUNDARY
        advance_terms(terms[0], centre, length, reach)
    return length


cdef void_avx2 guess_active_set(Terms terms) noexcept nogil:
    """After a predictor, call a bound active if the step mostly removes its slack."""
    cdef Py_ssize_t j
    cdef double up, down
    for j in range(terms.count):
        up = terms.predictor.d_nu[j] * terms.up.inverse[j]
        down = -terms.predictor.d_nu[j] * terms.down.inverse[j]
        terms.active[j] = 1.0 if up > MOSTLY else -1.0 if down > MOSTLY else 0.0


cdef void resume_duals(Problem* problem) noexcept nogil:
    """Restore the interior point's nu and z, which a crossover has overwritten."""
    cdef const Terms* terms = &problem.terms
    cdef Py_ssize_t j
    read_values(problem, problem.value)
    for j in range(terms.count):
        if terms.up.inverse[j] > terms.down.inverse[j]:
            terms.nu[j] = terms.hi[j] - 1 / terms.up.inverse[j]
        elif terms.down.inverse[j] > 0:
            terms.nu[j] = terms.lo[j] + 1 / terms.down.inverse[j]
        else:
            terms.nu[j] = terms.z[j] / terms.c[j]


cdef Py_ssize_t solve_by_interior_point(
    Problem* problem, bint bold, Py_ssize_t max_iter, Workspace* work
) noexcept nogil:
    """Return the number of Newton steps and of rounds of the crossover, together."""
    cdef const Terms* terms = &problem.terms
    cdef Py_ssize_t sides, taken = 0, steps_left = BOLD_STEPS if bold else PLAIN_STEPS
    cdef double products, objective, drift, length = 1, unbalanced = 1
    # `unbalanced` is the share of the first dual residual that the steps have left.
    cdef double aim = max(problem.tol, FIRST_AIM)
    cdef double finer = clipped(FEW_TERMS / terms.count, FINEST_AIM_SHARE, 1)
    cdef bint last
    start_values(problem, work)
    sides = start_duals(problem, bold)
    while not work.cancelled[0]:
        ask_predictor(terms[0])
        products = sum_of(terms.predictor.product, terms.count)
        objective = fabs(sum_of(terms.predictor.dual_value, terms.count) + products)
        objective += OBJECTIVE_FLOOR * problem.rounding
        problem.barrier = products / sides if is_constrained(problem) else 0
        factor_step(problem, False, work)
        problem.barrier = 0
        solve_step(problem)
        take_predictor(terms[0])
        # The limit must leave a round for the crossover.
        last = taken + 2 >= max_iter or steps_left == 0 or not length > STALLED_STEP
        last |= aim < LEAST_AIM or not products < INFINITY or sides == 0
        if not last and (products > finer * aim * objective or unbalanced > aim):
            length = correct_step(problem, products, sides, bold)
            taken, steps_left, unbalanced = taken + 1, steps_left - 1, unbalanced * (1 - length)
            continue
        guess_active_set(terms[0])
        read_values(problem, problem.value)
        drift = raise_bound(problem, problem.value)
        if fabs(drift) > DRIFT_SHARE * aim * objective or not is_consistent(problem, problem.value):
            rebuild_values(problem, problem.value)
        taken += crossover(problem, CROSSOVER_AIM, min(INTERIOR_ROUNDS, max_iter - taken), work)
        if not is_proven(problem):
            resume_duals(problem)
            raise_bound_afresh(problem, INTERIOR_GIVE, work)
        # Go on a little for an exact crossover, even where a lesser one meets the tolerance.
        if last or is_within(problem, EXACT_AIM if aim > PATIENT_AIM * problem.tol else 1):
            break
        aim, length = AIM_DECREASE * aim, 1
        resume_duals(problem)
    if not is_proven(problem):
        guess_active_set(terms[0])
    return taken
