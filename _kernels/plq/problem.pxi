# The composite models, as a sum of scalar terms of linear rows.
#
#     minimise  sum f(z),    z = row - offset,    f(z) = max on lo <= nu <= hi of nu z - c nu^2 / 2
#
#     squared loss   c = 1 / w, no bounds            l1 penalty      c = 0, bounds -+ lam
#     Huber loss     c = 1 / w, bounds -+ w delta    quantile loss   c = 0, bounds -w q, w (1 - q)
#     row <= offset  c = 0, bounds 0, infinity       spikes          narrow the loss's bounds
#
# A row is one of the sweep's, or a seasonal or regression coefficient, or the difference of two;
# a loss term also reads the coefficients through its own row of data. Only the rows' values are
# kept, never x alone: differencing x would lose the digits that a large lam multiplies.
#
# Duals nu that are in bounds and balance (sum nu row = 0 for every direction) bound the excess of
# the objective by the sum of f(z) + c nu^2 / 2 - nu z.

cdef enum Kind:
    LOSS
    KNOT_PENALTY
    SLOPE_PENALTY
    SHIFT_PENALTY
    SEASON_PENALTY
    CONSTRAINT
    SPLIT  # a row that ADMM ties to a copy; it adds nothing to the objective


cdef enum:
    N_COLUMNS = 18
    MAX_RUNS = 10


cdef struct Side:
    # One bound on the duals, in the interior point. Both are 0 where there is no bound.
    Column inverse  # 1 / slack
    Column multiplier


cdef struct Terms:
    # A column for each quantity, so that loops vectorise and read only what they need.
    Py_ssize_t count
    Kind kind  # of a run: terms of one kind, in the order of their rows
    bint consecutive  # so are the run's entries
    Py_ssize_t* entry  # of a term's row among the values
    Py_ssize_t* row  # of the series, or -1
    Column offset
    Column lo
    Column hi
    Column c
    Column z
    Column nu
    Column state  # 1 if nu = hi, -1 if nu = lo, else 0
    Column theta  # the weight in a least-squares step,
    Column share  # its share of all the weight on the entry,
    Column dz  # and the change of z asked for, which the step replaces by the change made
    Column d_nu
    Column kept  # the interior point's predicted d_nu, or ADMM's copy of z
    Side up
    Side down


cdef struct Border:
    # The seasonal and regression coefficients: tables of phases first, then dense columns.
    Py_ssize_t size
    Py_ssize_t n_tables
    Py_ssize_t n_dense
    Py_ssize_t rows  # of the series
    int* phases  # (n_tables, rows): the coefficient that each row reads
    double* dense  # (n_dense, rows)
    double* centres  # a dense column is (data - centre) / size
    double* sizes
    Py_ssize_t* following  # the next phase round a table's cycle; else the coefficient itself
    Py_ssize_t* anchor  # the phase that keeps its table's sum at zero; -1 for a dense column
    signed char* fixed  # stays at zero, being unseen or a combination of the rest
    double* matrix
    double* gradient
    double* scales


cdef struct Problem:
    StateSpace system
    Border border
    Py_ssize_t n  # points
    double* t
    Py_ssize_t* first_row  # of each point
    Terms terms  # all of them
    Terms runs[MAX_RUNS]  # the same, run by run: the losses first, and SPLIT, if any, last
    int n_runs
    int n_real  # runs before SPLIT
    # Arrays over entries: N_ROWS rows at each point; the coefficients; their cyclic differences; and
    # the coefficients' part of each loss.
    Py_ssize_t n_entries
    double* value
    double* step
    double* weight
    double* best
    double* trial  # the crossover's own values
    double* tiles
    double best_objective  # infinite while no feasible point is known
    double bound  # the greatest lower bound on the objective
    double rounding  # of the objective
    double centre  # the data are centre + scale * value
    double scale
    int weight_exponent
    bint rough  # `best` is a solver's iterate, in which held rows are small but not zero
    bint flat  # the data are one value that the constraints allow, and so is the trend
    bint short  # no more points than the order: the data are the trend


cdef inline Py_ssize_t coefficient_entry(const Problem* problem, Py_ssize_t j) noexcept nogil:
    return <int>N_ROWS * problem.n + j


cdef inline Py_ssize_t loss_entry(const Problem* problem, Py_ssize_t j) noexcept nogil:
    return coefficient_entry(problem, 2 * problem.border.size + j)


cdef inline Py_ssize_t column_room(Py_ssize_t count) noexcept nogil:
    """An odd number of cache lines, so that the columns do not evict each other."""
    return ((count + LANES - 1) // LANES | 1) * LANES


cdef Terms terms_in(double* v, Py_ssize_t room, Kind kind) noexcept nogil:
    """No terms yet, in columns that start at v and lie `room` apart."""
    return Terms(
        0, kind, True, <Py_ssize_t*>v, <Py_ssize_t*>(v + room), v + 2 * room, v + 3 * room,
        v + 4 * room, v + 5 * room, v + 6 * room, v + 7 * room, v + 8 * room, v + 9 * room,
        v + 10 * room, v + 11 * room, v + 12 * room, v + 13 * room,
        Side(v + 14 * room, v + 15 * room), Side(v + 16 * room, v + 17 * room),
    )


cdef Terms* open_run(Problem* problem, Kind kind) noexcept nogil:
    cdef const Terms* terms = &problem.terms
    cdef Terms* run = &problem.runs[problem.n_runs]
    run[0] = terms_in(<double*>terms.entry + terms.count, terms.row - terms.entry, kind)
    return run


cdef void close_run(Problem* problem) noexcept nogil:
    cdef Terms* run = &problem.runs[problem.n_runs]
    cdef Py_ssize_t j, jumps = 0
    for j in range(1, run.count):
        jumps |= run.entry[j] - run.entry[j - 1] - 1
    run.consecutive = jumps == 0
    problem.terms.count += run.count
    problem.n_runs += run.count > 0
    problem.n_real += run.count > 0 and run.kind != SPLIT


cdef ExitCode allocate_problem(
    Problem* problem, Py_ssize_t most_terms, Py_ssize_t most_losses, Slot entry, Workspace* work
) noexcept nogil:
    """For the points, the form and the border, which are known. The values start at 0."""
    cdef StateSpace* system = &problem.system
    cdef Py_ssize_t n = problem.n, size = problem.border.size, room = column_room(most_terms)
    cdef Py_ssize_t records = n * offset_of(system.form, N_ROWS)
    cdef Py_ssize_t entries = <int>N_ROWS * n + (2 * size + most_losses if size > 0 else 0)
    cdef int row
    cdef double* v = reserve_doubles(
        work, entry, N_COLUMNS * room + records + 5 * entries + (size > 0) * <int>N_ROWS * n * LANES
    )
    if v == NULL:
        return NO_MEMORY
    problem.terms, problem.n_runs, problem.n_real = terms_in(v, room, LOSS), 0, 0
    system.n, system.t, system.records = n, problem.t, v + N_COLUMNS * room
    problem.n_entries, problem.value = entries, system.records + records
    problem.step, problem.weight = problem.value + entries, problem.value + 2 * entries
    problem.best, problem.trial = problem.value + 3 * entries, problem.value + 4 * entries
    problem.tiles = problem.value + 5 * entries
    for row in range(<int>N_ROWS):
        system.weights[row] = problem.weight + row * n
    memset(problem.value, 0, 2 * entries * sizeof(double))
    problem.best_objective = INFINITY
    return OK


cdef void read_entries(const Problem* problem, const double* values, double* out) noexcept nogil:
    """Each term's row, from an array over the entries."""
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    for r in range(problem.n_runs):
        run = &problem.runs[r]
        if run.consecutive:
            memcpy(out, values + run.entry[0], run.count * sizeof(double))
        else:
            for j in range(run.count):
                out[j] = values[run.entry[j]]
        if r == 0 and problem.border.size > 0:
            add_scaled(out, 1, values + loss_entry(problem, 0), run.count)
        out += run.count


cdef void read_values(Problem* problem, const double* values) noexcept nogil:
    read_entries(problem, values, problem.terms.z)
    add_scaled(problem.terms.z, -1, problem.terms.offset, problem.terms.count)


cdef void add_to_entries(const Terms* run, const double* amounts, double* values) noexcept nogil:
    cdef Py_ssize_t j
    if run.consecutive:
        add_scaled(values + run.entry[0], 1, amounts, run.count)
    else:
        for j in range(run.count):
            values[run.entry[j]] += amounts[j]


cdef inline double cap_of(const Terms* run, Py_ssize_t j) noexcept nogil:
    cdef double cap = max(run.hi[j], -run.lo[j])
    return 1 if run.kind == CONSTRAINT else cap


cdef inline double term_value(const Terms* run, Py_ssize_t j, double z) noexcept nogil:
    """Not for a constraint."""
    cdef double c = run.c[j], lo = run.lo[j], hi = run.hi[j]
    cdef double nu = clipped(z / c, lo, hi) if c > 0 else hi if z > 0 else lo
    return nu * (z - 0.5 * c * nu)


cdef void_avx2 find_term_values(Terms run) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(run.count):
        run.dz[j] = term_value(&run, j, run.z[j])


cdef double cost_of(Problem* problem) noexcept nogil:
    """The objective at the terms' z, whatever the constraints. Overwrites dz."""
    cdef double total = 0
    cdef int r
    for r in range(problem.n_real):
        if problem.runs[r].kind != CONSTRAINT:
            find_term_values(problem.runs[r])
            total += sum_of(problem.runs[r].dz, problem.runs[r].count)
    return total


cdef double objective_of(Problem* problem) noexcept nogil:
    """Infinite if a constraint is broken by more than rounding."""
    cdef const Terms* run
    cdef Py_ssize_t j
    cdef int r
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count if run.kind == CONSTRAINT else 0):
            if (run.z[j] if run.hi[j] > 0 else -run.z[j]) > 1e-13:
                return INFINITY
    return cost_of(problem)


cdef double proven_gap(const Problem* problem) noexcept nogil:
    cdef double excess = problem.best_objective - problem.bound - problem.rounding
    if not problem.best_objective < INFINITY:
        return INFINITY
    # A bound above the objective is false, by at least the difference.
    excess = max(excess, -excess - 2 * problem.rounding - 1e-9 * problem.best_objective)
    return 0 if excess <= 0 else excess / problem.best_objective
