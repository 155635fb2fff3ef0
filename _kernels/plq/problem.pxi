# A piecewise linear-quadratic (PLQ) problem: a sum of scalar terms. docs/general-solver.md derives
# the method.
#
#     minimise  sum f(z),   z = entry - offset,   f(z) = max on lo <= nu <= hi of nu z - c nu^2 / 2
#
#     squared loss     c = 1 / w, no bounds            l1 penalty     c = 0, bounds -+ lam
#     Huber loss       c = 1 / w, bounds -+ w delta    quantile loss  c = 0, bounds -w q, w (1 - q)
#     entry <= offset  c = 0, bounds 0, infinity       spikes         narrow the loss's bounds
#
# A row is one observation of the series, and a point is a time at which the trend x has a value of
# its own. An entry is a linear function of the unknowns: a level, slope, curvature, difference or
# jump at a point, a seasonal or regression coefficient, or the difference of two coefficients. A
# loss term also adds the coefficients' part of its row. The solvers keep the value of every entry,
# never x alone, because differencing x would lose the digits that a large lam multiplies.
#
# The dual residual is the gradient of sum nu z in the unknowns, and the duals nu balance if it is
# zero. Duals that balance and are in bounds prove that the objective exceeds its minimum by at most
# the sum of f(z) + c nu^2 / 2 - nu z.


cdef enum Fixing:
    # Why a coefficient stays at zero.
    NOT_FIXED = 0
    REDUNDANT  # It is a combination of the rest.
    UNSEEN  # It is a phase that no row has and no penalty decides.


cdef struct Border:
    # The seasonal and regression coefficients: tables of phases first, then dense columns.
    Py_ssize_t size
    Py_ssize_t n_tables
    Py_ssize_t n_dense
    Py_ssize_t n_rows  # of the series
    int* phases  # (n_tables, n_rows): the coefficient that each row reads
    double* dense  # (n_dense, n_rows)
    double* centres  # a dense column is (data - centre) / size
    double* sizes
    Py_ssize_t* following  # the next phase round a table's cycle; else the coefficient itself
    Py_ssize_t* anchor  # the phase that keeps its table's sum at zero; -1 for a dense column
    signed char* fixed  # a Fixing
    double* matrix  # the Schur complement, which is factored in place
    double* gradient  # of a sum over the terms, in the coefficients
    double* floors  # the least pivot that the factorisation accepts for each coefficient


cdef struct Problem:
    StateSpace system
    Border border
    Py_ssize_t n  # points
    Py_ssize_t n_weighted  # those of them that have data
    int order  # of the penalised difference; limits on the curvature raise the form's to 2
    double* t  # the time of each point
    Py_ssize_t* first_row  # of each point
    Terms terms  # all of them
    # The same terms, run by run. The losses come first and SPLIT, if any, last. The spare run at
    # the end is what `open_run` gives when the rest are taken.
    Terms runs[MAX_RUNS + 1]
    int n_runs
    int n_real  # runs before SPLIT
    bint overflowed  # a run or a term did not fit
    # A vector of entries has a block of n for each of the sweep's N_OUTPUTS outputs. Then come the
    # coefficients, their cyclic differences, and the coefficients' part of each loss.
    Py_ssize_t n_entries
    double* value  # the entries at the solver's iterate
    double* step  # their change in the last least-squares step
    double* weight  # the sum of theta on each
    double* best  # the entries at the best feasible point so far
    double* trial  # the entries at the crossover's iterate
    double* tiles  # the sweep's blocks for LANES columns of the border at once
    # These borrow the vectors above while those are idle; `allocate_problem` says which.
    double* dual_sums  # the sum of the certificate's duals on each entry
    double* chunk_ratios  # the worst ratio in each chunk of terms
    double* trend  # x at each point, for the output
    double* shift  # the level shift h at each point, for the output
    double* sparse_controls  # D_order x with its zeros made exact, for the output
    double best_objective  # infinite while no feasible point is known
    double bound  # the greatest lower bound on the objective
    double drift  # of the solver's iterate, when `raise_bound_afresh` last measured it
    double tol  # on the relative gap
    double rounding  # of the objective
    double centre  # the data are centre + scale * value
    double scale
    int weight_exponent  # the weights are divided by 2 to this power
    bint rough  # `best` is a solver's iterate, in which held terms are small but not zero
    bint flat  # the data are one value that the constraints allow, and so is the trend
    StridedVector free_shifts  # positive at the rows to which a shift costs nothing
    double least_lowered  # the least cap that stands in for a greater price; infinite if none does
    double forced_cap  # the greatest cap, once constraints are known to work against it; else 0
    # A trend is loose if it has free knots beside points without data, shifts or a border, which
    # can leave it undecided. A drag on the free knots then keeps the steps from wandering.
    double drag_unit  # turns a weight on x into one on a knot; 0 unless the trend is loose
    double least_weight  # of a loss
    double barrier  # the mean m s while the interior point steps under constraints; else 0
    bint short  # there are no more points than the order, so the data are the trend


cdef inline Py_ssize_t coefficient_entry(const Problem* problem, Py_ssize_t j) noexcept nogil:
    return <int>N_OUTPUTS * problem.n + j


cdef inline Py_ssize_t loss_entry(const Problem* problem, Py_ssize_t j) noexcept nogil:
    return coefficient_entry(problem, 2 * problem.border.size + j)


cdef inline double mean_step(const Problem* problem, Py_ssize_t i, int degree) noexcept nogil:
    """Return what turns the state s_degree at point i into the difference D_degree x."""
    return (problem.t[i + degree] - problem.t[i]) / degree


cdef inline bint is_constrained(const Problem* problem) noexcept nogil:
    return problem.runs[problem.n_real - 1].kind == CONSTRAINT


cdef Terms* open_run(Problem* problem, Kind kind) noexcept nogil:
    """Start an empty run after the terms so far. `add_term` fills it, and `close_run` keeps it."""
    cdef const Terms* terms = &problem.terms
    cdef Terms* run = &problem.runs[problem.n_runs]
    lay_columns(run, <double*>terms.entry + terms.count, column_stride(terms.capacity))
    run.count, run.capacity, run.kind, run.degree = 0, terms.capacity - terms.count, kind, 0
    return run


cdef inline void add_term(
    Terms* run, Py_ssize_t entry, Py_ssize_t row, double offset, double lo, double hi, double c
) noexcept nogil:
    """A term whose dual can only be 0 has no effect, and is left out."""
    cdef Py_ssize_t j = run.count
    if not (lo < hi or run.kind == SPLIT):
        return
    if j >= run.capacity:
        run.capacity = -1
        return
    run.entry[j], run.row[j], run.offset[j] = entry, row, offset
    run.lo[j], run.hi[j], run.c[j], run.nu[j], run.active[j] = lo, hi, c, 0, 0
    run.count += 1


cdef void close_run(Problem* problem) noexcept nogil:
    cdef Terms* run = &problem.runs[problem.n_runs]
    cdef Py_ssize_t j, jumps = 0
    if run.capacity < 0 or (run.count > 0 and problem.n_runs == MAX_RUNS):
        problem.overflowed = True
        return
    for j in range(1, run.count):
        jumps |= run.entry[j] - run.entry[j - 1] - 1
    run.consecutive = jumps == 0
    problem.terms.count += run.count
    problem.n_runs += run.count > 0
    problem.n_real += run.count > 0 and run.kind != SPLIT


cdef ExitCode allocate_problem(
    Problem* problem, Py_ssize_t most_terms, Py_ssize_t most_losses, Workspace* work
) noexcept nogil:
    """Lay out the memory, once the points, the form and the border are known. Values start at 0."""
    cdef StateSpace* system = &problem.system
    cdef Py_ssize_t n = problem.n, size = problem.border.size, stride = column_stride(most_terms)
    cdef Py_ssize_t records = n * offset_of(system.form, N_OUTPUTS)
    cdef Py_ssize_t entries = <int>N_OUTPUTS * n + (2 * size + most_losses if size > 0 else 0)
    # Where many rows share a time, the chunks of terms can outnumber the entries.
    cdef Py_ssize_t vectors = 4 * entries + max(entries, most_terms // RATIO_CHUNK + 1)
    cdef int block
    cdef double* v = reserve_doubles(
        work, PLQ_PROBLEM,
        N_COLUMNS * stride + records + vectors + (size > 0) * <int>N_OUTPUTS * n * LANES,
    )
    if v == NULL or lay_columns(&problem.terms, v, stride) > v + N_COLUMNS * stride:
        return NO_MEMORY
    problem.terms.count, problem.terms.capacity = 0, most_terms
    problem.n_runs, problem.n_real = 0, 0
    system.n, system.t, system.records = n, problem.t, v + N_COLUMNS * stride
    problem.n_entries, problem.value = entries, system.records + records
    problem.step, problem.weight = problem.value + entries, problem.value + 2 * entries
    problem.best, problem.trial = problem.value + 3 * entries, problem.value + 4 * entries
    problem.tiles = problem.value + vectors
    # A step is spent once it is taken, and `trial` matters only within a crossover.
    problem.dual_sums, problem.trend, problem.shift = problem.step, problem.step, problem.step + n
    problem.chunk_ratios = problem.sparse_controls = problem.trial
    for block in range(<int>N_OUTPUTS):
        system.weights[block] = problem.weight + block * n
    memset(problem.value, 0, 2 * entries * sizeof(double))
    problem.best_objective = INFINITY
    return OK


cdef void read_entries(const Problem* problem, const double* values, double* out) noexcept nogil:
    """Give each term the value that it reads from a vector of entries."""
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
    """Set each term's z from a vector of entries."""
    read_entries(problem, values, problem.terms.z)
    add_scaled(problem.terms.z, -1, problem.terms.offset, problem.terms.count)


cdef void add_to_entries(const Terms* run, const double* amounts, double* values) noexcept nogil:
    """Add each term's amount to its entry."""
    cdef Py_ssize_t j
    if run.consecutive:
        add_scaled(values + run.entry[0], 1, amounts, run.count)
    else:
        for j in range(run.count):
            values[run.entry[j]] += amounts[j]


cdef inline double cap_of(const Terms* run, Py_ssize_t j) noexcept nogil:
    """Return the largest size of a term's dual, or 1 for a constraint, which has no largest."""
    cdef double cap = max(run.hi[j], -run.lo[j])
    return 1 if run.kind == CONSTRAINT else cap


cdef inline double term_value(const Terms* run, Py_ssize_t j, double z) noexcept nogil:
    """Return f(z). The term must not be a constraint."""
    cdef double c = run.c[j], lo = run.lo[j], hi = run.hi[j]
    cdef double nu = clipped(z / c, lo, hi) if c > 0 else hi if z > 0 else lo
    return nu * (z - 0.5 * c * nu)


cdef void_avx2 find_term_values(Terms run) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(run.count):
        run.certificate.value[j] = term_value(&run, j, run.z[j])


cdef inline double cost_of_run(const Terms* run) noexcept nogil:
    find_term_values(run[0])
    return sum_of(run.certificate.value, run.count)


cdef double cost_of(Problem* problem) noexcept nogil:
    """Return the objective at the terms' z, whether or not the constraints hold."""
    cdef double total = 0
    cdef int r
    for r in range(problem.n_real):
        if problem.runs[r].kind != CONSTRAINT:
            total += cost_of_run(&problem.runs[r])
    return total


cdef double lever_of(const Problem* problem, const Terms* run, Py_ssize_t j) noexcept nogil:
    """Return how far a unit of a constraint's z moves x across its own steps, and at least 1."""
    cdef int power = run.degree - (run.entry[j] // problem.n == MAIN_CONTROL)
    if power == 0:
        return 1
    return pow(max(mean_step(problem, run.entry[j] % problem.n, run.degree), 1.0), power)


cdef double objective_of(Problem* problem) noexcept nogil:
    """Return the cost, or infinity if a constraint is broken by more than rounding."""
    cdef const Terms* run
    cdef double excess
    cdef Py_ssize_t j
    cdef int r
    for r in range(problem.n_real):
        run = &problem.runs[r]
        for j in range(run.count if run.kind == CONSTRAINT else 0):
            excess = run.z[j] if run.hi[j] > 0 else -run.z[j]
            if excess > 0 and excess * lever_of(problem, run, j) > ROUNDED_ZERO:
                return INFINITY
    return cost_of(problem)


cdef double proven_gap(const Problem* problem) noexcept nogil:
    """Return the duality gap of the best point, as a share of its objective."""
    cdef double excess = problem.best_objective - problem.bound - problem.rounding
    if not problem.best_objective < INFINITY:
        return INFINITY
    # A bound above the objective is false, by at least the difference.
    excess = max(excess, -excess - 2 * problem.rounding - FALSE_BOUND * problem.best_objective)
    return 0 if excess <= 0 else excess / problem.best_objective


cdef inline bint is_within(const Problem* problem, double share) noexcept nogil:
    """Tell whether the gap is at most this share of tol."""
    return proven_gap(problem) <= share * problem.tol


cdef inline bint is_proven(const Problem* problem) noexcept nogil:
    return is_within(problem, 1)
