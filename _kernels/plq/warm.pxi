# The states and duals that one window leaves for the next, matched by run and row.


cdef struct WarmTerm:
    Py_ssize_t row
    float share  # of the dual in its cap
    signed char label  # of its run
    signed char state


cdef inline signed char label_of(const Terms* run) noexcept nogil:
    return 2 * <int>run.kind + (run.hi[0] > 0)


cdef ExitCode remember_active_set(
    const Problem* problem, Py_ssize_t start, Workspace* work
) noexcept nogil:
    cdef Py_ssize_t j
    cdef int r
    cdef const Terms* run
    cdef WarmTerm* memory = <WarmTerm*>reserve(work, MEMO, problem.terms.count * sizeof(WarmTerm))
    if memory == NULL:
        return NO_MEMORY
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        for j in range(run.count):
            memory[j].row, memory[j].label = start + run.row[j], label_of(run)
            memory[j].share = run.nu[j] / cap_of(run, j) if run.c[j] == 0 else 0
            memory[j].active = <signed char>run.active[j]
        memory += run.count
    work.warm = problem.terms.count
    return OK


cdef void recall_active_set(Problem* problem, Py_ssize_t start, Workspace* work) noexcept nogil:
    """The runs keep their order from one window to the next."""
    cdef const WarmTerm* old = <const WarmTerm*>work.data[<int>MEMO]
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
                run.nu[j] = old.share * cap_of(run, j) if run.c[j] == 0 else 0
                if fabs(run.hi[j] if old.active > 0 else run.lo[j]) < INFINITY:
                    run.active[j] = old.active
            elif run.kind == CONSTRAINT:
                run.active[j] = -1 if run.hi[j] > 0 else 1
            elif j > 0 and run.kind == SLOPE_PENALTY and problem.system.form.order > 1:
                run.active[j] = run.active[j - 1]  # the last segment goes on
