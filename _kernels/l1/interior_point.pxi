# The primal-dual interior point of Kim, Koh, Boyd and Gorinevsky (2009), section 6, on the dual
#
#     minimise  1/2 nu' Q nu - y' D' nu   with  -lam <= nu <= lam,     Q = D W^-1 D'.
#
# The trend is x = y - W^-1 D' nu. With slacks s = lam -+ nu and their multipliers m, the optimum
# has D x = m_up - m_down and m s = 0. A Newton step towards m s = c solves the pentadiagonal system
#     (Q + m_up / s_up + m_down / s_down) d_nu = D x - c_up / s_up + c_down / s_down,
# twice on one factorisation: Mehrotra's (1992) predictor has c = 0 and sets the corrector's c.
#
# The condition of Q grows as the fourth power of a segment's length, so the factorisation may break
# down before the tolerance is met. In both cases the last iterate serves only to guess the knots,
# and a crossover to the active set then solves the problem exactly.

cdef enum:
    MAX_NEWTON_STEPS = 80


cdef struct Bounds:
    # One side of the box: slacks, multipliers, and the products that the step aims for.
    double* slack
    double* multiplier
    double* target


cdef struct Barrier:
    # Vectors over the points; row i of D is centred on point i, for 0 < i < n - 1.
    Py_ssize_t n
    double* inverse_step  # 1 / (t[i + 1] - t[i])
    double* inverse_weight
    double* x
    double* step  # d_nu
    double* inverse_pivot  # of L diag(pivot) L', whose two bands follow
    double* near
    double* far
    Bounds up
    Bounds down


cdef inline double bend_at(const Barrier* b, const double* v, Py_ssize_t i) noexcept nogil:
    return (v[i + 1] - v[i]) * b.inverse_step[i] - (v[i] - v[i - 1]) * b.inverse_step[i - 1]


cdef ExitCode start_barrier(Barrier* b, const Spline* spline, Workspace* work) noexcept nogil:
    """Start from nu = 0 and x = y, with positive multipliers that satisfy D x = m_up - m_down."""
    cdef const Sample* sample = spline.sample
    cdef Py_ssize_t i, n = sample.n, room = n + 2  # a zero before and after each vector
    cdef double bend, typical = 0
    cdef double* v = reserve_doubles(work, BARRIER_VECTORS, 13 * room)
    if v == NULL:
        return NO_MEMORY
    for i in range(13):
        if work.cancelled[0]:
            return CANCELLED
        memset(v + i * room, 0, room * sizeof(double))
    v += 1
    b.n, b.inverse_step, b.inverse_weight, b.x, b.step = n, v, v + room, v + 2 * room, v + 3 * room
    b.inverse_pivot, b.near, b.far = v + 4 * room, v + 5 * room, v + 6 * room
    b.up = Bounds(v + 7 * room, v + 8 * room, v + 9 * room)
    b.down = Bounds(v + 10 * room, v + 11 * room, v + 12 * room)
    for i in range(n):
        b.x[i], b.inverse_weight[i] = sample.y[i], 1 / weight_at(sample, i)
        if i > 0:
            b.inverse_step[i - 1] = 1 / (time_at(sample, i) - time_at(sample, i - 1))
    for i in range(1, n - 1):
        typical += fabs(bend_at(b, b.x, i)) / (n - 2)
    for i in range(1, n - 1):
        bend = bend_at(b, b.x, i)
        b.up.slack[i] = b.down.slack[i] = spline.lam
        b.up.multiplier[i] = max(bend, 0.0) + typical
        b.down.multiplier[i] = max(-bend, 0.0) + typical
    return OK


cdef bint factor_barrier(Barrier* b) noexcept nogil:
    """Factor the Newton matrix; False if rounding has cost it its definiteness."""
    cdef Py_ssize_t i
    cdef const double* h = b.inverse_step
    cdef const double* v = b.inverse_weight
    cdef double both, pivot, near, far, near_1 = 0, far_1 = 0, far_2 = 0
    for i in range(1, b.n - 1):
        both = h[i - 1] + h[i]
        pivot = h[i - 1] * h[i - 1] * v[i - 1] + both * both * v[i] + h[i] * h[i] * v[i + 1]
        pivot += b.up.multiplier[i] / b.up.slack[i] + b.down.multiplier[i] / b.down.slack[i]
        pivot -= near_1 * b.near[i - 1] + far_2 * b.far[i - 2]
        if not 0 < pivot < INFINITY:
            return False
        near = -h[i] * (both * v[i] + (h[i] + h[i + 1]) * v[i + 1]) - far_1 * b.near[i - 1]
        far = h[i] * h[i + 1] * v[i + 1]
        b.inverse_pivot[i] = 1 / pivot
        b.near[i], b.far[i] = near * b.inverse_pivot[i], far * b.inverse_pivot[i]
        near_1, far_1, far_2 = near, far, far_1
    return True


cdef inline double multiplier_step(const Bounds* side, Py_ssize_t i, double d_slack) noexcept nogil:
    return (side.target[i] - side.multiplier[i] * d_slack) / side.slack[i] - side.multiplier[i]


cdef inline double ratio_test(const Bounds* side, Py_ssize_t i, double d_slack) noexcept nogil:
    """The inverse of the step length at which the slack or its multiplier reaches zero."""
    return max(-d_slack / side.slack[i], -multiplier_step(side, i, d_slack) / side.multiplier[i])


cdef double newton_step(Barrier* b) noexcept nogil:
    """Solve for d_nu. Returns the step length that reaches the boundary."""
    cdef Py_ssize_t i
    cdef double* d = b.step
    cdef double worst = 0
    for i in range(1, b.n - 1):
        d[i] = (
            bend_at(b, b.x, i) - b.up.target[i] / b.up.slack[i] + b.down.target[i] / b.down.slack[i]
            - b.far[i - 2] * d[i - 2] - b.near[i - 1] * d[i - 1]
        )
    for i in range(b.n - 2, 0, -1):
        d[i] = d[i] * b.inverse_pivot[i] - b.far[i] * d[i + 2] - b.near[i] * d[i + 1]
        worst = max(worst, max(ratio_test(&b.up, i, -d[i]), ratio_test(&b.down, i, d[i])))
    return 1 / worst


cdef inline double product_after(
    const Bounds* side, Py_ssize_t i, double d_slack, double length
) noexcept nogil:
    return (side.slack[i] + length * d_slack) * (
        side.multiplier[i] + length * multiplier_step(side, i, d_slack)
    )


cdef void aim_corrector(Barrier* b, double length, double gap) noexcept nogil:
    """Set c to the mean of m s, times the cube of the share of the gap that the predictor leaves.

    The predictor's second-order term is subtracted from it.
    """
    cdef Py_ssize_t i
    cdef double centre, left = 0
    cdef const double* d = b.step
    for i in range(1, b.n - 1):
        left += product_after(&b.up, i, -d[i], length) + product_after(&b.down, i, d[i], length)
    centre = (left / gap) * (left / gap) * left / (2 * (b.n - 2))
    for i in range(1, b.n - 1):
        b.up.target[i] = centre + d[i] * multiplier_step(&b.up, i, -d[i])
        b.down.target[i] = centre - d[i] * multiplier_step(&b.down, i, d[i])


cdef inline double move(Bounds* side, Py_ssize_t i, double d_slack, double length) noexcept nogil:
    side.multiplier[i] += length * multiplier_step(side, i, d_slack)
    side.slack[i] += length * d_slack
    side.target[i] = 0
    return side.multiplier[i] * side.slack[i]


cdef double take_step(
    Barrier* b, const Spline* spline, double length, double* objective
) noexcept nogil:
    """Move along the step. Returns the duality gap, sum m s."""
    cdef Py_ssize_t i
    cdef double r, gap = 0, total = 0
    for i in range(b.n):
        b.x[i] -= length * b.inverse_weight[i] * bend_at(b, b.step, i)
        r = spline.sample.y[i] - b.x[i]
        total += 0.5 * weight_at(spline.sample, i) * r * r
    for i in range(1, b.n - 1):
        gap += move(&b.up, i, -b.step[i], length) + move(&b.down, i, b.step[i], length)
        total += spline.lam * (b.up.multiplier[i] + b.down.multiplier[i])
    objective[0] = total
    return gap


cdef ExitCode name_knots(const Barrier* b, Spline* spline, Workspace* work) noexcept nogil:
    """Make a knot of each row whose slack the last step shrinks faster than its multiplier."""
    cdef Py_ssize_t i
    cdef double sign, d_slack
    cdef const Bounds* side
    spline.count = spline.first = 0
    if append(spline, 0, 0, work) != OK:
        return NO_MEMORY
    for i in range(1, b.n - 1):
        sign = 1 if b.up.slack[i] < b.down.slack[i] else -1
        side = &b.up if sign > 0 else &b.down
        d_slack = -sign * b.step[i]
        if side.slack[i] < 0.01 * spline.lam and d_slack < -0.5 * side.slack[i]:
            if append(spline, i, sign, work) != OK:
                return NO_MEMORY
            spline.knots[spline.count - 1].held = side.multiplier[i]
    return append(spline, b.n - 1, 0, work)


cdef ExitCode solve_interior_point(
    Spline* spline, double tol, Py_ssize_t max_iter, Py_ssize_t* iterations, Workspace* work
) noexcept nogil:
    """Take Newton steps to a relative gap of `tol`, then cross over. `iterations` counts both."""
    cdef Barrier b
    cdef Py_ssize_t steps = 0, rounds = 0
    cdef double gap, objective, length
    cdef ExitCode code = start_barrier(&b, spline, work)
    if code != OK or work.cancelled[0]:
        return code if code != OK else CANCELLED
    gap = take_step(&b, spline, 0, &objective)
    while factor_barrier(&b):
        if work.cancelled[0]:
            return CANCELLED
        length = newton_step(&b)
        if not gap > tol * objective or steps >= min(max_iter - 1, <Py_ssize_t>MAX_NEWTON_STEPS):
            break
        aim_corrector(&b, min(length, 1.0), gap)
        if work.cancelled[0]:
            return CANCELLED
        # The step stops 1% short of the boundary, so that the iterate stays interior.
        gap = take_step(&b, spline, min(0.99 * newton_step(&b), 1.0), &objective)
        steps += 1
        if work.cancelled[0]:
            return CANCELLED
    code = name_knots(&b, spline, work)
    if code == OK:
        code = settle(spline, max_iter - steps, &rounds, work)
    iterations[0] = steps + rounds
    return code
