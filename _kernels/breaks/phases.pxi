# Generalised least squares for one line with an intercept for each phase, from sums.
#
# A row in phase j that follows one in phase i has the whitened indicators
#
#     (r e_j - phi r_before e_i) / s,
#
# so it adds to few entries of the normal equations, and these too are summed by the length of the
# step. With no season there is one phase. The trend's level is the mean of the intercepts.
#
# The equations G are in the order of the phases and then t. Below G lie two more rows: its products
# with y, and the shares m of the phases in the mean. Factoring G = L L' turns these into L^-1 X'y,
# which gives the residual, and u = L^-1 m. The trend at t has the variance  |u + e t / L_tt|^2,
# for the last unit vector e.

# Normal equations lose twice the digits that `regress` does. They are not used if less than this
# share of a column's sum of squares, or of the values', is left.
cdef double WELL_POSED = 1e-6


cdef struct PhaseSums:
    # Over the rows in one phase that follow a step of one length.
    Py_ssize_t previous  # the phase before them, plus one; 0 if there are none
    double[4] own  # r times the change of t and y, and their values before
    double[4] lagged  # r_before times the same
    double own_squares
    double cross  # r r_before
    double lagged_squares


cdef struct PhasedLine:
    Py_ssize_t n_phases
    Py_ssize_t n_seen
    const Py_ssize_t* phase  # by point
    PhaseSums* sums  # by length of step, and then by phase
    double* panel  # G and the rows below it, as algebra/cholesky.pxi lays them out
    double* floors  # by column of G
    double* beta  # the intercepts, which are 0 for an unseen phase, and then the slope
    double level  # at the origin of t
    double rss
    double least_variance  # of the trend, for noise of variance 1,
    double pivot  # at this t
    double slope_variance


cdef inline void add_to_phase(PhaseSums* sums, Row row, double r) noexcept nogil:
    cdef double r0 = row.before[0]
    cdef double[4] v = [row.change[1], row.change[2], row.before[1], row.before[2]]
    cdef int a
    for a in range(4):
        sums.own[a] += r * v[a]
    for a in range(4):
        sums.lagged[a] += r0 * v[a]
    sums.own_squares += r * r
    sums.cross += r * r0
    sums.lagged_squares += r0 * r0


cdef void_avx2 sum_by_phase(
    const Whitened* rows, const LineSums* line, PhasedLine* fit, int* suits
) noexcept nogil:
    """A series suits if a phase and the length of a step tell the phase before."""
    cdef Whitened own = rows[0]
    cdef Py_ssize_t i, k, count = fit.n_phases
    cdef const Py_ssize_t* phase = fit.phase
    cdef PhaseSums* table = fit.sums
    cdef PhaseSums* sums = table + ENDLESS * count + phase[0]
    cdef double middle = line.middle
    memset(table, 0, line.n_lengths * count * sizeof(PhaseSums))
    sums.previous, suits[0] = phase[0] + 1, False
    add_to_phase(sums, first_row(rows, middle), own.root[0] * own.calm[0])
    for i in range(1, own.n):
        k = TYPICAL if is_typical(&own, i) else place_of_length(line, own.t[i] - own.t[i - 1])
        sums = table + k * count + phase[i]
        if sums.previous != phase[i - 1] + 1:
            if sums.previous != 0:
                return
            sums.previous = phase[i - 1] + 1
        add_to_phase(sums, row_at(&own, i, middle, own.calm[i]), own.root[i] * own.calm[i])
    suits[0] = True


cdef struct ColumnSums:
    # Sums of one column's changes and of its values before, each times r and times r_before.
    double own_change
    double lagged_change
    double own_before
    double lagged_before


cdef inline void take_out_of(
    StepSums* sums, int product, ColumnSums x, double effect, double previous
) noexcept nogil:
    """The change of y loses  effect r - previous r_before,  and y before loses the second term."""
    sums.by_power[0][product] -= effect * x.own_change - previous * x.lagged_change
    sums.by_power[1][product] -= effect * x.own_before + previous * (
        x.lagged_change - x.lagged_before
    )
    sums.by_power[2][product] -= previous * x.lagged_before


cdef void take_out_phases(
    const PhasedLine* fit, const LineSums* line, LineSums* out
) noexcept nogil:
    """Sum the rest, which is y less its intercept. The squares lose  (y + rest) (y - rest)."""
    cdef Py_ssize_t j, k
    cdef const PhaseSums* s
    cdef double effect, previous
    cdef ColumnSums x
    out.n_lengths, out.middle, out.flat = line.n_lengths, line.middle, line.flat
    out.freedom, out.least_rss = line.freedom - (fit.n_seen - 1), line.least_rss
    memcpy(out.steps, line.steps, line.n_lengths * sizeof(StepSums))
    for k in range(line.n_lengths):
        for j in range(fit.n_phases):
            s = fit.sums + k * fit.n_phases + j
            if s.previous == 0:
                continue
            effect, previous = fit.beta[j], fit.beta[s.previous - 1]
            x = ColumnSums(
                s.own_squares - s.cross, s.cross - s.lagged_squares, s.cross, s.lagged_squares
            )
            take_out_of(&out.steps[k], 2, x, effect, previous)
            x = ColumnSums(s.own[0], s.lagged[0], s.own[2], s.lagged[2])
            take_out_of(&out.steps[k], 4, x, effect, previous)
            x.own_change = 2 * s.own[1] - (effect * s.own_squares - previous * s.cross)
            x.lagged_change = 2 * s.lagged[1] - (effect * s.cross - previous * s.lagged_squares)
            x.own_before = 2 * s.own[3] - previous * s.cross
            x.lagged_before = 2 * s.lagged[3] - previous * s.lagged_squares
            take_out_of(&out.steps[k], 5, x, effect, previous)


cdef void add_phases(PhasedLine* fit, const PhaseSums* table, Whitening by) noexcept nogil:
    """Add the rows after one length of step to the phases' columns of the panel."""
    cdef Py_ssize_t a, i, j, count = fit.n_phases, height = count + 3
    cdef double lag = by.weight * (1 - by.k)
    cdef const PhaseSums* sums
    cdef double* g = fit.panel
    for j in range(count):
        sums, i = table + j, table[j].previous - 1
        if i < 0:
            continue
        g[j * height + j] += by.weight * sums.own_squares
        g[i * height + i] += lag * (1 - by.k) * sums.lagged_squares
        g[min(i, j) * height + max(i, j)] -= (1 + (i == j)) * lag * sums.cross
        for a in range(2):
            g[j * height + count + a] += by.weight * (sums.own[a] + by.k * sums.own[a + 2])
            g[i * height + count + a] -= lag * (sums.lagged[a] + by.k * sums.lagged[a + 2])


cdef bint solve_phases(PhasedLine* fit, const LineSums* line, double rho) noexcept nogil:
    """Fit at this rho. Tells whether the equations were well posed."""
    cdef Py_ssize_t j, rank = 0, count = fit.n_phases, height = count + 3
    cdef double[PRODUCTS] sums
    cdef double* g = fit.panel
    cdef double* last = g + count * height + count
    whitened_sums(line, rho, sums)
    memset(g, 0, (count + 1) * height * sizeof(double))
    if count == 1:
        g[0], g[1], g[2] = sums[0], sums[1], sums[2]
    for j in range(line.n_lengths if count > 1 else 0):
        add_phases(fit, fit.sums + j * count, whitening_of(line, j, rho))
    last[0], last[1], fit.n_seen = sums[3], sums[4], 0
    for j in range(count + 1):
        fit.floors[j] = WELL_POSED * g[j * height + j]
    for j in range(count):
        g[j * height + count + 2] = fit.floors[j] > 0
        fit.n_seen += fit.floors[j] > 0
    factor_strip(g, height, 0, count + 1, fit.floors)
    fit.rss, fit.least_variance = sums[5], 0
    for j in range(count + 1):
        rank, fit.beta[j] = rank + (g[j * height + j] > 0), g[j * height + count + 1]
        fit.rss -= fit.beta[j] * fit.beta[j]
    for j in range(count):
        fit.least_variance += (g[j * height + count + 2] / fit.n_seen) ** 2
    fit.beta[count + 1] = fit.beta[count + 2] = 0
    solve_upper(g, height, count + 1, fit.beta)
    fit.level, fit.slope_variance = sum_of(fit.beta, count) / fit.n_seen, last[0] * last[0]
    fit.pivot = -last[2] / (fit.n_seen * last[0])
    return rank == fit.n_seen + 1 and fit.rss > max(WELL_POSED * sums[5], line.least_rss)
