# Private entry points through which the tests reach single parts of the PLQ solver.


def _probe_schur_step(
    const double[::1] t, const double[:, :] regressor, const double[::1] periods,
    Py_ssize_t[::1] harmonics, Recipe recipe, const double[::1] theta, const double[::1] target,
):
    """Take one least-squares step on the terms of `recipe`, at the ascending times t.

    `regressor` has the shape (1, len(t)). Returns the terms' dz and the coefficients' step.
    """
    cdef double[::1] w = t.copy()
    cdef StridedMatrix column = matrix_of(regressor)
    cdef StridedVector absent = StridedVector(NULL, 0)
    cdef Series series = Series(0, 0, 0, len(t), StridedVector(&w[0], 1), absent, absent, &t[0])
    cdef Seasons seasons = Seasons(len(periods), &periods[0], &periods[0], &harmonics[0], &t[0], 0)
    cdef Design design = Design(seasons, 1, &column, 0)
    cdef Problem problem
    cdef Border border
    cdef Sample span
    cdef Workspace work
    cdef double* roughness_of
    cdef int cancelled = 0
    w[:] = 1  # The step reads no data, so the ones serve as both y and its weights.
    load_blas()
    open_sample(&series, &span)
    open_workspace(&work, &cancelled)
    try:
        if fill_columns(&border, &series, &design, &w[0], &roughness_of, &work) != OK:
            raise MemoryError()
        if open_problem(&problem, &series, &span, &w[0], &recipe, &work) != OK:
            raise MemoryError()
        condition_border(&border, &design, &w[0], &recipe)
        problem.border = border
        if list_terms(&problem, &series, &span, &w[0], &recipe, roughness_of, &work) != OK:
            raise MemoryError()
        if not len(theta) == len(target) == problem.terms.count:
            raise ValueError(f"theta and target need {problem.terms.count} values")
        memcpy(problem.terms.theta, &theta[0], len(theta) * sizeof(double))
        memcpy(problem.terms.target, &target[0], len(target) * sizeof(double))
        factor_step(&problem, True, &work)
        solve_step(&problem)
        return (
            [problem.terms.dz[j] for j in range(problem.terms.count)],
            [problem.step[coefficient_entry(&problem, j)] for j in range(border.size)],
        )
    finally:
        close_workspace(&work)


def _probe_capacity(Py_ssize_t n_runs, Py_ssize_t run_length, Py_ssize_t capacity):
    """Offer runs to a problem with room for `capacity` terms. Returns (terms kept, overflowed)."""
    cdef Problem problem
    cdef Workspace work
    cdef Terms* run
    memset(&problem, 0, sizeof(Problem))
    problem.system.form.order = 1
    open_workspace(&work, NULL)
    if allocate_problem(&problem, capacity, 0, &work) != OK:
        raise MemoryError()
    for _ in range(n_runs):
        run = open_run(&problem, LOSS)
        for _ in range(run_length):
            add_term(run, 0, 0, 0, -1, 1, 0)
        close_run(&problem)
    close_workspace(&work)
    return problem.terms.count, problem.overflowed
