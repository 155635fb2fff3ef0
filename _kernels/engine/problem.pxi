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
    N_KINDS


cdef struct Side:
    # One bound on a term's dual, in the interior point.
    double slack
    double multiplier
    double target  # for their product
    double inverse  # 1 / slack, or 0 if there is no bound


cdef struct Term:
    Py_ssize_t slot  # of its row among the values
    double offset
    double lo
    double hi
    double c
    double z
    double nu
    double theta  # its weight in a least-squares step, and the change of z that it asks for;
    double dz  # the step replaces dz by the change that it makes
    double d_nu
    Side up
    Side down
    signed char kind
    signed char state  # 1 if nu = hi, -1 if nu = lo, else 0
    Py_ssize_t row  # of the series, or -1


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
    Chain chain
    Border border
    Py_ssize_t n  # points
    double* t
    Py_ssize_t* first_row  # of each point
    Term* terms  # the losses come first
    Py_ssize_t n_terms
    Py_ssize_t n_losses
    # Arrays over slots: N_ROWS rows at each point; the coefficients; their cyclic differences; and
    # the coefficients' part of each loss.
    Py_ssize_t n_slots
    double* value
    double* step
    double* weight
    double* best
    double* tiles
    double best_objective  # infinite while no feasible point is known
    double bound  # the greatest lower bound on the objective
    double rounding  # of the objective
    double centre  # the data are centre + scale * value
    double scale
    int weight_exponent
    bint flat  # the data are one value that the constraints allow, and so is the trend
    bint short  # no more points than the order: the data are the trend


cdef inline Py_ssize_t coefficient_slot(const Problem* problem, Py_ssize_t j) noexcept nogil:
    return <int>N_ROWS * problem.n + j


cdef inline Py_ssize_t loss_slot(const Problem* problem, Py_ssize_t j) noexcept nogil:
    return coefficient_slot(problem, 2 * problem.border.size + j)


cdef inline double row_of(
    const Problem* problem, const double* values, Py_ssize_t j
) noexcept nogil:
    if problem.border.size > 0 and j < problem.n_losses:
        return values[problem.terms[j].slot] + values[loss_slot(problem, j)]
    return values[problem.terms[j].slot]


cdef inline double term_value(const Term* term, double z) noexcept nogil:
    cdef double nu
    if term.kind == CONSTRAINT:
        return 0
    nu = clipped(z / term.c, term.lo, term.hi) if term.c > 0 else term.hi if z > 0 else term.lo
    return nu * (z - 0.5 * term.c * nu)


cdef double objective_of(const Problem* problem) noexcept nogil:
    """At the terms' z; infinite if a constraint is broken by more than rounding."""
    cdef Py_ssize_t j
    cdef const Term* term
    cdef double total = 0
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        total += term_value(term, term.z)
        if term.kind == CONSTRAINT and (term.z if term.hi > 0 else -term.z) > 1e-13:
            return INFINITY
    return total


cdef void read_values(Problem* problem, const double* values) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(problem.n_terms):
        problem.terms[j].z = row_of(problem, values, j) - problem.terms[j].offset


cdef double proven_gap(const Problem* problem) noexcept nogil:
    cdef double excess = problem.best_objective - problem.bound - problem.rounding
    if not problem.best_objective < INFINITY:
        return INFINITY
    return 0 if excess <= 0 else excess / problem.best_objective
