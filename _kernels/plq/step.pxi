# The least-squares step, which is the one linear solve of every phase:
#
#     minimise  sum theta (dz - target)^2   over the changes dz that the unknowns can make.
#
# At its solution the amounts theta (dz - target) balance. Terms on one entry act as one term, with
# their total weight and their weighted mean target. The trend's entries go to the sweep
# (algebra/sweep.pxd). With a border, what that sweep leaves unfitted gives the coefficients through
# their Schur complement, and a second sweep fits the targets less the coefficients' part.


cdef void_avx2 find_shares(Terms run, Column weight) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total
    for j in range(run.count):
        total = weight[run.entry[0] + j] if run.consecutive else weight[run.entry[j]]
        run.share[j] = run.theta[j] / total if total > 0 else 0


cdef void drag_free_knots(Problem* problem) noexcept nogil:
    """Weigh the main controls that have no penalty, so that a step changes them least.

    Rounding would move them along an undecided direction, and a barrier would push them for ever.
    """
    cdef const Terms* run
    cdef Py_ssize_t j, n = problem.n
    cdef int r
    cdef double drag = max(LOOSE_DRAG * problem.least_weight, BARRIER_DRAG * problem.barrier)
    for j in range(n):
        problem.weight[<int>MAIN_CONTROL * n + j] += drag * problem.drag_unit
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count if run.kind == KNOT_PENALTY else 0):
            problem.weight[<int>MAIN_CONTROL * n + run.entry[j] % n] = FREE_CONTROL_WEIGHT


cdef void factor_step(Problem* problem, bint probing, Workspace* work) noexcept nogil:
    """Factor the step for the terms' theta. `factor_border` says what `probing` does."""
    cdef Py_ssize_t j, n = problem.n
    cdef int r, block
    cdef double least
    cdef double* weight
    for block in range(<int>N_OUTPUTS):
        weight = problem.weight + block * n
        least = FREE_CONTROL_WEIGHT if block >= MAIN_CONTROL else 0
        least = GAP_WEIGHT if block == FIT_OUTPUT else least
        for j in range(n if has_output(problem.system.form, block) else 0):
            weight[j] = least
    if problem.drag_unit > 0:
        drag_free_knots(problem)
    memset(problem.weight + <int>N_OUTPUTS * n, 0, 2 * problem.border.size * sizeof(double))
    for r in range(problem.n_runs):
        add_to_entries(&problem.runs[r], problem.runs[r].theta, problem.weight)
    for r in range(problem.n_runs):
        find_shares(problem.runs[r], problem.weight)
    factor_sweep(&problem.system)
    if problem.border.size > 0:
        fill_schur(problem, work)
        factor_border(&problem.border, probing, work)


cdef void_avx2 add_targets(Terms run, Column step) noexcept nogil:
    cdef Py_ssize_t j, first = run.entry[0]
    if run.consecutive:
        for j in range(run.count):
            step[first + j] += run.share[j] * run.target[j]
    else:
        for j in range(run.count):
            step[run.entry[j]] += run.share[j] * run.target[j]


cdef void sweep_step(Problem* problem) noexcept nogil:
    """Replace the targets that the step holds by the sweep's fit to them."""
    cdef double* blocks[<int>N_OUTPUTS]
    cdef int block
    for block in range(<int>N_OUTPUTS):
        blocks[block] = problem.step + block * problem.n
    sweep_one(&problem.system, blocks)


cdef void sweep_targets(Problem* problem) noexcept nogil:
    """Fit the trend's entries to the targets, with the coefficients unchanged."""
    cdef int r, block
    for block in range(<int>N_OUTPUTS):
        if has_output(problem.system.form, block):
            memset(problem.step + block * problem.n, 0, problem.n * sizeof(double))
    for r in range(problem.n_runs):
        if problem.runs[r].kind != SEASON_PENALTY:
            add_targets(problem.runs[r], problem.step)
    sweep_step(problem)


cdef void step_border(Problem* problem) noexcept nogil:
    """After a sweep, find the coefficients' step and take its effect off the losses' targets."""
    cdef const Border* border = &problem.border
    cdef const Terms* run = &problem.runs[0]
    cdef Py_ssize_t j, k
    cdef int r
    cdef double amount
    cdef double* beta = problem.step + coefficient_entry(problem, 0)
    cdef double* parts = problem.step + loss_entry(problem, 0)
    memset(beta, 0, border.size * sizeof(double))
    for j in range(run.count):
        amount = run.theta[j] * (run.target[j] - problem.step[run.entry[j]])
        scatter(border, run.row[j], &amount, 1, beta, 1)
    for r in range(1, problem.n_runs):
        run = &problem.runs[r]
        for j in range(run.count if run.kind == SEASON_PENALTY else 0):
            k, amount = run.entry[j] - coefficient_entry(problem, 0), run.theta[j] * run.target[j]
            beta[k % border.size] += amount
            if k >= border.size:
                beta[border.following[k - border.size]] -= amount
    solve_border(border, beta)
    for j in range(border.size):
        beta[border.size + j] = beta[j] - beta[border.following[j]]
    run = &problem.runs[0]
    for j in range(run.count):
        parts[j] = border_part(border, run.row[j], beta)
        run.target[j] -= parts[j]


cdef void solve_step(Problem* problem) noexcept nogil:
    """From the terms' targets, find the step of the entries and each term's dz."""
    sweep_targets(problem)
    if problem.border.size > 0:
        step_border(problem)
        sweep_targets(problem)
    read_entries(problem, problem.step, problem.terms.dz)


cdef void move_values(Problem* problem, double* values, double length) noexcept nogil:
    """Add `length` times the step to a vector of entries."""
    cdef Py_ssize_t n = problem.n, start = coefficient_entry(problem, 0)
    cdef int block
    for block in range(<int>N_OUTPUTS):
        if has_output(problem.system.form, block):
            add_scaled(values + block * n, length, problem.step + block * n, n)
    add_scaled(values + start, length, problem.step + start, problem.n_entries - start)


cdef void start_values(Problem* problem, Workspace* work) noexcept nogil:
    """Start from a smooth least-squares fit, which also finds the redundant coefficients."""
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    cdef double theta
    memset(problem.value, 0, problem.n_entries * sizeof(double))
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        theta = 1 if run.kind == LOSS else START_STIFFNESS
        theta = 0 if run.kind == CONSTRAINT or run.kind == SPLIT else theta
        for j in range(run.count):
            run.theta[j], run.target[j] = theta, run.offset[j]
    factor_step(problem, True, work)
    solve_step(problem)
    move_values(problem, problem.value, 1)
    read_values(problem, problem.value)


cdef void find_drift(Problem* problem, const double* values) noexcept nogil:
    """Make the step what the entries lack of the last sweep's first state, run through the system.

    The sums are compensated (Kahan 1965), so their rounding does not grow with the series.
    """
    cdef Form form = problem.system.form
    cdef double[MAX_STATES] s, lost
    cdef Py_ssize_t i, n = problem.n
    cdef int j, block
    cdef double change, total
    memset(problem.step, 0, problem.n_entries * sizeof(double))
    for j in range(n_states(form)):
        s[j], lost[j] = problem.system.first[j], 0
    for i in range(n):
        for block in range(<int>MAIN_CONTROL):
            if has_output(form, block):
                total = s[state_of(form, block)]
                total += s[form.order] if block == FIT_OUTPUT and form.shift else 0
                problem.step[block * n + i] = total - values[block * n + i]
        for j in range(n_states(form)):
            if j < form.order - 1:
                change = s[j + 1] * (mean_step(problem, i, j + 1) if i + j + 1 < n else 1)
            else:
                change = values[<int>(MAIN_CONTROL if j < form.order else SECOND_CONTROL) * n + i]
            change += lost[j]
            total = s[j] + change
            s[j], lost[j] = total, change - (total - s[j])


cdef void rebuild_values(Problem* problem, double* values) noexcept nogil:
    """Fit the entries to themselves afresh, by the last factorisation, to clear their drift.

    That clears what earlier steps left. The rounding of this step is then measured, and fitted in
    its turn.
    """
    read_entries(problem, values, problem.terms.target)
    solve_step(problem)
    memset(values, 0, problem.n_entries * sizeof(double))
    move_values(problem, values, 1)
    find_drift(problem, values)
    if largest_size(problem.step, problem.n) < FITTED_DRIFT:
        move_values(problem, values, 1)
        read_entries(problem, problem.step, problem.terms.target)
        solve_step(problem)
        move_values(problem, values, -1)
    read_values(problem, values)
