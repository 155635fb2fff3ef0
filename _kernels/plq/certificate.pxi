# The two sides of a composite model's duality gap.
#
# The solvers keep each row's value on its own, and get balanced duals from the sweep. Rounding can
# spoil either, after a long step or where weights and time steps range widely. So neither side is
# believed until plain differences, which owe nothing to the sweep, have confirmed it.

cdef double MISMATCH = 1e-12  # allowed between a row and x, for each unit of the x that it reads
cdef double IMBALANCE = 1e-7  # allowed in the duals, as a share of the data's total force


cdef struct Sum:
    double value
    double size  # of its terms, which sets its rounding


cdef inline Sum difference_from(Sum* before, Sum now) noexcept nogil:
    """now - before; `now` then takes the place of `before`."""
    cdef Sum change = Sum(now.value - before.value, now.size + before.size)
    before[0] = now
    return change


cdef inline Sum scaled_sum(Sum total, double factor) noexcept nogil:
    return Sum(total.value * factor, total.size * factor)


cdef inline bint differs(double value, Sum total) noexcept nogil:
    return not fabs(value - total.value) <= MISMATCH * total.size


cdef bint is_consistent(const Problem* problem, const double* values) noexcept nogil:
    """Whether all the rows' values are those of one trend and one set of coefficients."""
    cdef Form form = problem.system.form
    cdef const double* t = problem.t
    cdef const double* beta = values + coefficient_entry(problem, 0)
    cdef Sum[MAX_STATES] before
    cdef Sum state
    cdef Py_ssize_t i, n = problem.n
    cdef int j
    cdef double part, shift = 0
    memset(before, 0, sizeof(before))
    for i in range(n):
        state = Sum(values[i] - shift, 1 + fabs(values[i]) + fabs(shift))
        if form.level_row and differs(values[<int>LEVEL_ROW * n + i], Sum(state.value, 100)):
            return False
        for j in range(1, form.order + 1):
            state = difference_from(&before[j - 1], state)
            if j > i:
                break
            if j == form.order:
                if differs(values[<int>MAIN_CONTROL * n + i - j], state):
                    return False
            else:
                state = scaled_sum(state, j / (t[i] - t[i - j]))
                if j == form.slope_row and differs(values[<int>SLOPE_ROW * n + i - j], state):
                    return False
        if form.shift:
            shift += values[<int>SECOND_CONTROL * n + i]
    for i in range(problem.runs[0].count if problem.border.size > 0 else 0):
        part = border_part(&problem.border, problem.terms.row[i], beta)
        if differs(values[loss_entry(problem, i)], Sum(part, 100)):
            return False
    return True


cdef bint keep_best(Problem* problem, const double* values, double objective) noexcept nogil:
    if not (objective < problem.best_objective and is_consistent(problem, values)):
        return False
    problem.best_objective = objective
    memcpy(problem.best, values, problem.n_entries * sizeof(double))
    return True


cdef inline double beyond_rounding(Sum force) noexcept nogil:
    return fabs(force.value) - min(fabs(force.value), 256 * DBL_EPSILON * force.size)


cdef inline Sum added(Sum total, double value) noexcept nogil:
    return Sum(total.value + value, total.size + fabs(value))


cdef double trend_dual_residual(const Problem* problem, const double* forces) noexcept nogil:
    """The net forces on each x and each shift, summed in size; `forces` is over the entries."""
    cdef Form form = problem.system.form
    cdef const double* t = problem.t
    cdef Sum[MAX_STATES] before
    cdef Sum force, jump = Sum(0, 0)
    cdef Py_ssize_t i, n = problem.n
    cdef int j
    cdef double total = 0
    # Duals of high order are far larger than the forces, and share the rounding of the largest.
    cdef double size = largest_size(forces + <int>MAIN_CONTROL * n, n) if form.order > 2 else 0
    memset(before, 0, sizeof(before))
    for i in range(n):
        force = added(Sum(0, size), forces[<int>MAIN_CONTROL * n + i])
        for j in range(form.order - 1, -1, -1):
            force = difference_from(&before[j], force)
            force.value = -force.value
            if j == 1:
                force = added(force, forces[<int>SLOPE_ROW * n + i])
            if j > 0:
                force = scaled_sum(force, j / (t[i + j] - t[i]) if i + j < n else 0)
        total += beyond_rounding(added(added(force, forces[i]), forces[<int>LEVEL_ROW * n + i]))
        if form.shift:
            force = difference_from(&jump, added(Sum(0, 0), forces[<int>SECOND_CONTROL * n + i]))
            total += beyond_rounding(added(force, -forces[i])) if i > 0 else 0
    return total


cdef double polynomial_dual_residual(const Problem* problem, const double* forces) noexcept nogil:
    """The greatest net force along a polynomial of size one. The main controls have no part in it,
    so it shows what the rounding of their large duals would hide."""
    cdef const double* t = problem.t
    cdef double[MAX_STATES] moments
    cdef Py_ssize_t i, n = problem.n
    cdef int k, order = problem.system.form.order
    cdef double u, after, power, chord, on_value, on_slope, inverse = 1 / (t[n - 1] - t[0])
    memset(moments, 0, sizeof(moments))
    for i in range(n):
        u, after = (t[i] - t[0]) * inverse, (t[min(i + 1, n - 1)] - t[0]) * inverse
        on_value = forces[i] + forces[<int>LEVEL_ROW * n + i]
        on_slope = forces[<int>SLOPE_ROW * n + i] * inverse
        power, chord = 1, 0  # u^k, and its slope from u to `after`
        for k in range(order):
            moments[k] += on_value * power + on_slope * chord
            power, chord = power * u, chord * after + power
    return largest_size(moments, order)


cdef double border_dual_residual(const Problem* problem, const double* forces) noexcept nogil:
    """The greatest net force on a coefficient."""
    cdef const Border* border = &problem.border
    cdef const double* own = forces + coefficient_entry(problem, 0)
    cdef double* g = border.gradient
    cdef Py_ssize_t j, anchor
    cdef double worst = 0
    memcpy(g, own, border.size * sizeof(double))
    for j in range(border.size):
        g[j] += own[border.size + j]
        g[border.following[j]] -= own[border.size + j]
    for j in range(problem.runs[0].count):
        scatter(border, problem.terms.row[j], &problem.terms.d_nu[j], 1, g, 1)
    for j in range(border.size):
        if border.fixed[j] != 2:
            anchor = border.anchor[j]
            worst = max(worst, fabs(g[j] - (g[anchor] if anchor >= 0 else 0)))
    return worst


cdef bint is_balanced(Problem* problem) noexcept nogil:
    """Whether the duals in d_nu balance. Overwrites the step."""
    cdef Py_ssize_t j
    cdef int r
    cdef double* forces = problem.step
    cdef double allowed = 0
    memset(forces, 0, problem.n_entries * sizeof(double))
    for r in range(problem.n_real):
        add_to_entries(&problem.runs[r], problem.runs[r].d_nu, forces)
    for j in range(problem.runs[0].count):
        allowed += IMBALANCE * fabs(problem.terms.d_nu[j])
    if problem.border.size > 0 and not border_dual_residual(problem, forces) <= allowed:
        return False
    if problem.system.form.order > 1 and not polynomial_dual_residual(problem, forces) <= allowed:
        return False
    return trend_dual_residual(problem, forces) <= allowed


cdef void_avx2 ask_balance(Terms terms) noexcept nogil:
    cdef Py_ssize_t j
    cdef double dz
    for j in range(terms.count):
        dz = -terms.d_nu[j] / terms.theta[j]
        terms.dz[j] = dz if terms.theta[j] > 0 else 0


cdef bint balance_duals(Problem* problem) noexcept nogil:
    """Leave in d_nu the balanced duals nearest to nu, by the last factorisation."""
    cdef const Terms* terms = &problem.terms
    cdef Py_ssize_t j, _
    memcpy(terms.d_nu, terms.nu, terms.count * sizeof(double))
    for _ in range(3):  # again where the correction cancels the duals, and leaves its rounding
        ask_balance(problem.terms)
        solve_step(problem)
        for j in range(terms.count):
            terms.d_nu[j] += terms.theta[j] * terms.dz[j]
        if is_balanced(problem):
            return True
    return False


cdef void_avx2 find_excesses(Terms run, double shrink) noexcept nogil:
    """Each term's part of the duality gap, in dz."""
    cdef Py_ssize_t j
    cdef double nu, value
    for j in range(run.count):
        nu, value = shrink * run.d_nu[j], term_value(&run, j, run.z[j])
        value = 0 if run.kind == CONSTRAINT else value
        run.dz[j] = value - nu * (run.z[j] - 0.5 * run.c[j] * nu)


cdef double dual_objective(const Terms* terms, double shrink) noexcept nogil:
    """Of the duals in d_nu, rounded up. It reads no row, so no drift in the rows can raise it."""
    cdef Py_ssize_t j
    cdef double nu, size = 0
    for j in range(terms.count):
        nu = shrink * terms.d_nu[j]
        terms.dz[j] = -nu * (terms.offset[j] + 0.5 * terms.c[j] * nu)
        size += fabs(terms.dz[j])
    return sum_of(terms.dz, terms.count) + 64 * DBL_EPSILON * size


cdef void raise_bound(Problem* problem) noexcept nogil:
    """Balance the duals, shrink them into bounds, and take their bound."""
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    cdef double nu, objective, bound, shrink = 1, excess = 0, wrong = 0
    if not balance_duals(problem):
        return
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count):
            nu = run.d_nu[j]
            if run.lo[j] <= nu <= run.hi[j]:
                continue
            if run.kind == CONSTRAINT:
                run.d_nu[j], wrong = 0, max(wrong, fabs(nu))
            else:
                shrink = min(shrink, clipped(nu, run.lo[j], run.hi[j]) / nu)
    if wrong > 1e-12 * largest_size(problem.terms.d_nu, problem.runs[0].count):
        return
    objective = cost_of(problem)
    for r in range(problem.n_real):
        find_excesses(problem.runs[r], shrink)
        excess += sum_of(problem.runs[r].dz, problem.runs[r].count)
    # Far from the optimum, rounding in the balance could outweigh the bound.
    if excess <= 0.5 * objective:
        bound = min(objective - excess, dual_objective(&problem.terms, shrink))
        problem.bound = max(problem.bound, bound)


cdef void raise_bound_afresh(Problem* problem, double give, Workspace* work) noexcept nogil:
    """With weights of its own, which move the duals that have most room, plus `give` of their cap.

    A solver's weights can range so widely that their rounding spoils the balance.
    """
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    cdef double room, product = 1e-4 * (cost_of(problem) + problem.rounding) / problem.terms.count
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        for j in range(run.count):
            room = min(run.hi[j] - run.nu[j], run.nu[j] - run.lo[j])
            if run.kind != CONSTRAINT:
                room += give * cap_of(run, j)
            run.theta[j] = 1 / (run.c[j] + product / (room * room))
    factor_step(problem, False, work)
    raise_bound(problem)
