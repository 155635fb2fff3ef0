# The certificate: an upper and a lower bound on the least objective.
#
# Any feasible point gives the upper bound. Duals nu that balance and are in bounds give the lower
# bound  -sum nu (offset + c nu / 2).  A solver's duals only nearly balance, so a least-squares step
# projects them onto those that do, and they are then shrunk towards 0 until they are in bounds.
#
# The solvers keep each entry's value on its own, and get balanced duals from the sweep. Rounding
# can spoil either, after a long step or where weights and time steps range widely. So plain
# differences, which owe nothing to the sweep, check both. A point whose entries disagree is
# refused. A dual residual r moves the bound by r'u at the optimum u, so the bound is charged
# sum |r| times the size of the unknowns.
#
# Entries that agree at every point can still drift apart over a long series. For one trend,
# sum nu z equals -sum nu offset, so the difference measures what the drift adds to the objective.


cdef struct Sum:
    double value
    double size  # of its terms, which sets its rounding


cdef inline Sum difference_from(Sum* before, Sum now) noexcept nogil:
    """Return now - before, and let `now` take the place of `before`."""
    cdef Sum change = Sum(now.value - before.value, now.size + before.size)
    before[0] = now
    return change


cdef inline Sum scaled_sum(Sum total, double multiple) noexcept nogil:
    return Sum(total.value * multiple, total.size * multiple)


cdef inline bint differs(double value, Sum total) noexcept nogil:
    return not fabs(value - total.value) <= MISMATCH * total.size


cdef bint is_consistent(const Problem* problem, const double* values) noexcept nogil:
    """Tell whether all the entries are those of one trend and one set of coefficients."""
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
        if form.level_output and differs(
            values[<int>LEVEL_OUTPUT * n + i], Sum(state.value, LONG_SUM_SIZE)
        ):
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
                if j == form.slope_output and differs(values[<int>SLOPE_OUTPUT * n + i - j], state):
                    return False
                if j == 2 and form.curvature_output:
                    if differs(values[<int>CURVATURE_OUTPUT * n + i - j], state):
                        return False
        if form.shift:
            shift += values[<int>SECOND_CONTROL * n + i]
    for i in range(problem.runs[0].count if problem.border.size > 0 else 0):
        part = border_part(&problem.border, problem.terms.row[i], beta)
        if differs(values[loss_entry(problem, i)], Sum(part, LONG_SUM_SIZE)):
            return False
    return True


cdef bint keep_best(
    Problem* problem, const double* values, double objective, double drift
) noexcept nogil:
    """Keep the entries as the best point, if they are consistent and lower the objective.

    What their drift took off the objective is added back.
    """
    objective -= min(drift, 0.0)
    if not (objective < problem.best_objective and is_consistent(problem, values)):
        return False
    problem.best_objective = objective
    memcpy(problem.best, values, problem.n_entries * sizeof(double))
    return True


cdef inline double in_excess(double value, double rounding) noexcept nogil:
    return fabs(value) - min(fabs(value), rounding)


cdef inline double beyond_rounding(Sum net) noexcept nogil:
    return in_excess(net.value, DUAL_ROUNDING * net.size)


cdef inline Sum added(Sum total, double value) noexcept nogil:
    return Sum(total.value + value, total.size + fabs(value))


cdef double trend_dual_residual(const Problem* problem, double* sums) noexcept nogil:
    """Sum the sizes of the dual residual in each x and each shift, from the duals on each entry.

    The loop applies the transpose of the differences in `is_consistent`. It leaves the same
    residual as sums on the fitted values and the jumps alone, in which nothing large cancels.
    """
    cdef Form form = problem.system.form
    cdef const double* t = problem.t
    cdef Sum[MAX_STATES] before
    cdef Sum net, on_shift, jump = Sum(0, 0)
    cdef double* jumps = sums + <int>SECOND_CONTROL * problem.n
    cdef Py_ssize_t i, n = problem.n
    cdef int j
    cdef double total = 0, later = 0
    # Duals of high order are far larger than the losses', and share the largest's rounding.
    cdef double size = largest_size(sums + <int>MAIN_CONTROL * n, n) if form.order > 2 else 0
    memset(before, 0, sizeof(before))
    for i in range(n):
        net = added(Sum(0, size), sums[<int>MAIN_CONTROL * n + i])
        for j in range(form.order - 1, -1, -1):
            net = difference_from(&before[j], net)
            net.value = -net.value
            if j == 1:
                net = added(net, sums[<int>SLOPE_OUTPUT * n + i])
            if j == 2 and form.curvature_output:
                net = added(net, sums[<int>CURVATURE_OUTPUT * n + i])
            if j > 0:
                net = scaled_sum(net, j / (t[i + j] - t[i]) if i + j < n else 0)
        net = added(added(net, sums[i]), sums[<int>LEVEL_OUTPUT * n + i])
        total += beyond_rounding(net)
        if form.shift:
            on_shift = added(difference_from(&jump, added(Sum(0, 0), jumps[i])), -sums[i])
            total += beyond_rounding(on_shift) if i > 0 else 0
            jumps[i] = -on_shift.value - net.value
        sums[i] = net.value
    # A jump moves every later shift.
    for i in range(n - 1 if form.shift else -1, -1, -1):
        jumps[i], later = later, later + jumps[i]
    return total


cdef double polynomial_dual_residual(
    const Problem* problem, const double* sums, double rounding
) noexcept nogil:
    """Sum the dual residual along each power of time, beyond `rounding`.

    The main controls have no part in it, so it shows what the rounding of their large duals hides.
    """
    cdef const double* t = problem.t
    cdef double[MAX_STATES] moments
    cdef Py_ssize_t i, n = problem.n
    cdef int k, order = problem.system.form.order
    cdef double u, after, beyond, power, chord, bend, on_value, on_slope, on_bend = 0
    cdef double total = 0, inverse = 1 / (t[n - 1] - t[0])
    memset(moments, 0, sizeof(moments))
    for i in range(n):
        u, after = (t[i] - t[0]) * inverse, (t[min(i + 1, n - 1)] - t[0]) * inverse
        on_value = sums[i] + sums[<int>LEVEL_OUTPUT * n + i]
        on_slope = sums[<int>SLOPE_OUTPUT * n + i] * inverse
        beyond = (t[min(i + 2, n - 1)] - t[0]) * inverse
        if problem.system.form.curvature_output:
            on_bend = 2 * sums[<int>CURVATURE_OUTPUT * n + i] * inverse * inverse
        power, chord, bend = 1, 0, 0  # u^k, and its divided differences to `after` and `beyond`
        for k in range(order):
            moments[k] += on_value * power + on_slope * chord + on_bend * bend
            power, chord, bend = power * u, chord * after + power, bend * beyond + chord
    for k in range(order):
        total += in_excess(moments[k], rounding)
    return total


cdef double border_dual_residual(
    const Problem* problem, const double* sums, double rounding
) noexcept nogil:
    """Sum the dual residual in each coefficient, beyond `rounding`."""
    cdef const Border* border = &problem.border
    cdef const double* own = sums + coefficient_entry(problem, 0)
    cdef double* g = border.gradient
    cdef Py_ssize_t j, anchor
    cdef double total = 0
    memcpy(g, own, border.size * sizeof(double))
    for j in range(border.size):
        g[j] += own[border.size + j]
        g[border.following[j]] -= own[border.size + j]
    for j in range(problem.runs[0].count):
        scatter(border, problem.terms.row[j], &problem.terms.certificate.nu[j], 1, g, 1)
    for j in range(border.size):
        if border.fixed[j] != UNSEEN:
            anchor = border.anchor[j]
            total += in_excess(g[j] - (g[anchor] if anchor >= 0 else 0), rounding)
    return total


cdef double imbalance_of(Problem* problem) noexcept nogil:
    """Sum the certificate's dual residual over the unknowns. This overwrites the step."""
    cdef Py_ssize_t j
    cdef int r
    cdef double* sums = problem.dual_sums
    cdef double total = 0, rounding = 0
    memset(sums, 0, problem.n_entries * sizeof(double))
    for r in range(problem.n_real):
        add_to_entries(&problem.runs[r], problem.runs[r].certificate.nu, sums)
    for j in range(problem.runs[0].count):
        rounding += DUAL_ROUNDING * fabs(problem.terms.certificate.nu[j])
    if problem.system.form.order > 1:
        total += polynomial_dual_residual(problem, sums, rounding)
    if problem.border.size > 0:
        total += border_dual_residual(problem, sums, rounding)
    return total + trend_dual_residual(problem, sums)


cdef double reach_of(const Problem* problem, const double* values) noexcept nogil:
    """Return a size that no unknown exceeds at the optimum, judged from a point near it."""
    cdef const double* beta = values + coefficient_entry(problem, 0)
    return DATA_SIZE + max(largest_size(values, problem.n), largest_size(beta, problem.border.size))


cdef void_avx2 ask_balance(Terms terms) noexcept nogil:
    """Set the targets for which nu + theta dz balances."""
    cdef Py_ssize_t j
    cdef double target
    for j in range(terms.count):
        target = -terms.certificate.nu[j] / terms.theta[j]
        terms.target[j] = target if terms.theta[j] > 0 else 0


cdef void cancel_residual(Problem* problem) noexcept nogil:
    """Find the dz for which theta dz cancels what `trend_dual_residual` left in the step.

    The rounding of this step is a share of the residual, and not of the duals themselves.
    """
    cdef double* own
    cdef Py_ssize_t i, n = problem.n, start = coefficient_entry(problem, 0)
    cdef int block
    cdef bint loaded
    for block in range(<int>N_OUTPUTS):
        own, loaded = problem.step + block * n, block in (FIT_OUTPUT, SECOND_CONTROL)
        for i in range(n if has_output(problem.system.form, block) else 0):
            own[i] = -own[i] / problem.weight[block * n + i] if loaded else 0
    memset(problem.step + start, 0, (problem.n_entries - start) * sizeof(double))
    sweep_step(problem)
    read_entries(problem, problem.step, problem.terms.dz)


cdef double correct_duals(Problem* problem) noexcept nogil:
    """Add theta dz to the certificate's duals.

    Returns the factor that shrinks them into bounds. No factor mends a constraint's dual of the
    wrong sign, so that becomes 0 and leaves a dual residual.
    """
    cdef const Terms* run = &problem.terms
    cdef Py_ssize_t j
    cdef int r
    cdef double nu, shrink = 1
    for j in range(run.count):
        run.certificate.nu[j] += run.theta[j] * run.dz[j]
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count):
            nu = run.certificate.nu[j]
            if run.lo[j] <= nu <= run.hi[j]:
                continue
            if run.kind == CONSTRAINT:
                run.certificate.nu[j] = 0
            else:
                shrink = min(shrink, clipped(nu, run.lo[j], run.hi[j]) / nu)
    return shrink


cdef void_avx2 find_gaps(Terms run, double shrink) noexcept nogil:
    """Find each term's f(z) + c nu^2 / 2 - nu z, at `shrink` times the balanced duals."""
    cdef Py_ssize_t j
    cdef double nu, value
    for j in range(run.count):
        nu, value = shrink * run.certificate.nu[j], term_value(&run, j, run.z[j])
        value = 0 if run.kind == CONSTRAINT else value
        run.certificate.gap[j] = value - nu * (run.z[j] - 0.5 * run.c[j] * nu)


cdef Sum dual_objective(const Terms* terms, double shrink) noexcept nogil:
    """Return the lower bound. It reads no entry, so their drift cannot move it."""
    cdef Py_ssize_t j
    cdef double nu, size = 0
    for j in range(terms.count):
        nu = shrink * terms.certificate.nu[j]
        terms.certificate.dual_value[j] = -nu * (terms.offset[j] + 0.5 * terms.c[j] * nu)
        size += fabs(terms.certificate.dual_value[j])
    return Sum(sum_of(terms.certificate.dual_value, terms.count), size)


cdef double raise_bound(Problem* problem, const double* values) noexcept nogil:
    """Balance the duals, shrink them into bounds, and take their bound.

    Returns the drift of `values`, which the terms' z must be read from; 0 if there is no bound.
    """
    cdef Sum dual
    cdef int k, r
    cdef double shrink, excess, charge, drift = 0, least = CROSSOVER_AIM * problem.tol
    cdef double objective = cost_of(problem), reach = reach_of(problem, values)
    memcpy(problem.terms.certificate.nu, problem.terms.nu, problem.terms.count * sizeof(double))
    for k in range(BALANCE_PASSES):
        # Only the whole step moves the coefficients.
        if k == 0 or (problem.border.size > 0 and k % 2 == 0):
            ask_balance(problem.terms)
            solve_step(problem)
        else:
            cancel_residual(problem)
        shrink, excess = correct_duals(problem), 0
        charge = shrink * reach * imbalance_of(problem)
        for r in range(problem.n_real):
            find_gaps(problem.runs[r], shrink)
            excess += sum_of(problem.runs[r].certificate.gap, problem.runs[r].count)
        if excess + charge <= TRUSTED_GAP * objective:
            dual = dual_objective(&problem.terms, shrink)
            drift = objective - excess - dual.value
            drift = copysign(in_excess(drift, SUM_ROUNDING * dual.size), drift)
            problem.bound = max(problem.bound, objective - excess - max(drift, 0.0) - charge)
        if charge <= SLIGHT_CHARGE * clipped(excess, least * objective, objective):
            break
    return drift


cdef inline bint has_drifted(const Problem* problem, double drift) noexcept nogil:
    """Tell whether a drift alone would keep the gap from being exact."""
    return fabs(drift) > EXACT_AIM * problem.tol * problem.bound + problem.rounding


cdef void raise_bound_afresh(Problem* problem, double give, Workspace* work) noexcept nogil:
    """Raise the bound with fresh weights, since a solver's can range too widely to balance.

    A dual moves by its distance from its bounds, to which `give` times its cap is added.
    """
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    cdef double room, objective = cost_of(problem) + problem.rounding
    cdef double product = FRESH_BARRIER * objective / problem.terms.count
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        for j in range(run.count):
            room = min(run.hi[j] - run.nu[j], run.nu[j] - run.lo[j])
            if run.kind != CONSTRAINT:
                room += give * cap_of(run, j)
            run.theta[j] = 1 / (run.c[j] + product / (room * room))
    factor_step(problem, False, work)
    problem.drift = raise_bound(problem, problem.value)
