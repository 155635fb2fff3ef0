# The one linear solve of the composite models:  minimise sum theta (change of z - dz)^2.
#
# Terms on one entry act as one, with their total weight and their weighted mean target. The system's
# rows go to the sweep, and the coefficients to their Schur complement.


cdef void_avx2 find_shares(Terms run, Column weight) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total
    for j in range(run.count):
        total = weight[run.entry[0] + j] if run.consecutive else weight[run.entry[j]]
        run.share[j] = run.theta[j] / total if total > 0 else 0


cdef void factor_step(Problem* problem, bint probing, Workspace* work) noexcept nogil:
    """Prepare for steps with the terms' theta."""
    cdef Py_ssize_t j, n = problem.n
    cdef int r
    cdef double least
    cdef double* weight
    for r in range(<int>N_ROWS):
        # A control that no term holds is left as it is, where the rest does not decide it.
        weight, least = problem.weight + r * n, 1e-40 if r >= MAIN_CONTROL else 0
        for j in range(n if has_row(problem.system.form, r) else 0):
            weight[j] = least
    memset(problem.weight + <int>N_ROWS * n, 0, 2 * problem.border.size * sizeof(double))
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
            step[first + j] += run.share[j] * run.dz[j]
    else:
        for j in range(run.count):
            step[run.entry[j]] += run.share[j] * run.dz[j]


cdef void sweep_targets(Problem* problem) noexcept nogil:
    cdef double* rows[<int>N_ROWS]
    cdef int r
    for r in range(<int>N_ROWS):
        rows[r] = problem.step + r * problem.n
        if has_row(problem.system.form, r):
            memset(rows[r], 0, problem.n * sizeof(double))
    for r in range(problem.n_runs):
        if problem.runs[r].kind != SEASON_PENALTY:
            add_targets(problem.runs[r], problem.step)
    sweep_one(&problem.system, rows)


cdef void step_border(Problem* problem) noexcept nogil:
    """After a sweep of the targets: find the coefficients' step, and take it off the targets."""
    cdef const Border* border = &problem.border
    cdef const Terms* run = &problem.runs[0]
    cdef Py_ssize_t j, k
    cdef int r
    cdef double force
    cdef double* beta = problem.step + coefficient_entry(problem, 0)
    cdef double* parts = problem.step + loss_entry(problem, 0)
    memset(beta, 0, border.size * sizeof(double))
    for j in range(run.count):
        force = run.theta[j] * (run.dz[j] - problem.step[run.entry[j]])
        scatter(border, run.row[j], &force, 1, beta, 1)
    for r in range(1, problem.n_runs):
        run = &problem.runs[r]
        for j in range(run.count if run.kind == SEASON_PENALTY else 0):
            k, force = run.entry[j] - coefficient_entry(problem, 0), run.theta[j] * run.dz[j]
            beta[k % border.size] += force
            if k >= border.size:
                beta[border.following[k - border.size]] -= force
    solve_border(border, beta)
    for j in range(border.size):
        beta[border.size + j] = beta[j] - beta[border.following[j]]
    run = &problem.runs[0]
    for j in range(run.count):
        parts[j] = border_part(border, run.row[j], beta)
        run.dz[j] -= parts[j]


cdef void solve_step(Problem* problem) noexcept nogil:
    """Fill `step` from the terms' dz, and replace those by the changes that it makes."""
    sweep_targets(problem)
    if problem.border.size > 0:
        step_border(problem)
        sweep_targets(problem)
    read_entries(problem, problem.step, problem.terms.dz)


cdef void move_values(Problem* problem, double* values, double length) noexcept nogil:
    cdef Py_ssize_t n = problem.n, start = coefficient_entry(problem, 0)
    cdef int row
    for row in range(<int>N_ROWS):
        if has_row(problem.system.form, row):
            add_scaled(values + row * n, length, problem.step + row * n, n)
    add_scaled(values + start, length, problem.step + start, problem.n_entries - start)


cdef void start_values(Problem* problem, Workspace* work) noexcept nogil:
    """A smooth least-squares fit. Its factorisation also finds the redundant coefficients."""
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    cdef double theta
    memset(problem.value, 0, problem.n_entries * sizeof(double))
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        theta = 0 if run.kind == CONSTRAINT or run.kind == SPLIT else 1 if run.kind == LOSS else 30
        for j in range(run.count):
            run.theta[j], run.dz[j] = theta, run.offset[j]
    factor_step(problem, True, work)
    solve_step(problem)
    move_values(problem, problem.value, 1)
    read_values(problem, problem.value)
