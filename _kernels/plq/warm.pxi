# The warm start of a sliding window.
#
# Neighbouring windows share all rows but two, so their optimal active sets nearly agree, and the
# crossover alone usually gets from one to the next. Terms are matched by their run and their row.
# A dual is kept as nu / cap, because each window has its own units.
#
# Where optima tie, the one that the crossover reaches depends on its start. A window's value must
# depend on its own rows alone, so it is then solved afresh.


cdef struct WarmTerm:
    Py_ssize_t row
    float relative_nu  # nu / cap
    signed char label  # of its run
    signed char active


cdef inline signed char label_of(const Terms* run) noexcept nogil:
    """Name a run by its kind, its degree and, to tell upper from lower limits, its duals' sign."""
    return 8 * <int>run.kind + 2 * run.degree + (run.hi[0] > 0)


cdef ExitCode remember_active_set(
    const Problem* problem, Py_ssize_t start, Workspace* work
) noexcept nogil:
    cdef Py_ssize_t j
    cdef int r
    cdef const Terms* run
    cdef WarmTerm* memory = <WarmTerm*>reserve(
        work, PLQ_WARM_START, problem.terms.count * sizeof(WarmTerm)
    )
    if memory == NULL:
        return NO_MEMORY
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        for j in range(run.count):
            memory[j].row, memory[j].label = start + run.row[j], label_of(run)
            memory[j].relative_nu = run.nu[j] / cap_of(run, j) if run.c[j] == 0 else 0
            memory[j].active = <signed char>run.active[j]
        memory += run.count
    work.warm = problem.terms.count
    return OK


cdef void recall_active_set(Problem* problem, Py_ssize_t start, Workspace* work) noexcept nogil:
    """Give the terms the last window's duals and active set. Runs come in the same sequence."""
    cdef const WarmTerm* old = <const WarmTerm*>work.data[<int>PLQ_WARM_START]
    cdef const WarmTerm* end = old + work.warm
    cdef const Terms* run
    cdef Py_ssize_t j, row
    cdef int r
    cdef signed char label
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        label = label_of(run)
        while old < end and old.label != label:
            old += 1
        for j in range(run.count):
            row = start + run.row[j]
            while old < end and old.label == label and old.row < row:
                old += 1
            if old < end and old.label == label and old.row == row:
                run.nu[j] = old.relative_nu * cap_of(run, j) if run.c[j] == 0 else 0
                if fabs(run.hi[j] if old.active > 0 else run.lo[j]) < INFINITY:
                    run.active[j] = old.active
            elif run.kind == CONSTRAINT:
                run.active[j] = -1 if run.hi[j] > 0 else 1
            elif j > 0 and run.kind == SLOPE_PENALTY and problem.system.form.order > 1:
                run.active[j] = run.active[j - 1]  # The last segment goes on.


cdef inline bint is_pinned(const Terms* run, Py_ssize_t j) noexcept nogil:
    """Tell whether a term's dual is clear of its bounds, so that all optima share its z."""
    cdef double nu = run.certificate.nu[j], room = min(run.hi[j] - nu, nu - run.lo[j])
    return room == INFINITY or room > PINNED_ROOM * cap_of(run, j)


cdef bint has_tied_end(Problem* problem, Workspace* work) noexcept nogil:
    """After an exact crossover, tell whether the last fitted value can move with no pinned term."""
    cdef const Terms* run = &problem.runs[0]
    cdef Py_ssize_t j, last = run.count - 1
    cdef int r
    if run.entry[last] < problem.n - 1:  # The last point has no loss to pull on.
        return True
    if is_pinned(run, last):
        return False
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count):
            run.theta[j], run.target[j] = PINNED_WEIGHT if is_pinned(run, j) else 0, 0
    problem.terms.theta[last] = problem.terms.target[last] = 1
    factor_step(problem, False, work)
    solve_step(problem)
    return not problem.terms.dz[last] < TIED_END
