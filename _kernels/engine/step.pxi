# The one linear solve of the composite models:  minimise sum theta (change of z - dz)^2.
#
# The chain's rows go to the sweep. The coefficients B are a thin border: with F the sweep's fit to
# a target, they solve the Schur complement B' theta (B - F B) by Cholesky, after one phase of each
# table is written as minus the sum of the others.


cdef void_avx2 subtract_multiple(
    double* target, const double* source, double factor, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        target[i] -= factor * source[i]


cdef inline double border_part(
    const Border* border, Py_ssize_t row, const double* beta
) noexcept nogil:
    cdef Py_ssize_t k, first = border.size - border.n_dense
    cdef double total = 0
    for k in range(border.n_tables):
        total += beta[border.phases[k * border.rows + row]]
    for k in range(border.n_dense):
        total += beta[first + k] * border.dense[k * border.rows + row]
    return total


cdef inline void scatter(
    const Border* border, Py_ssize_t row, const double* forces, int width, double* out,
    Py_ssize_t stride,
) noexcept nogil:
    """out[j, :width] += B[row, j] forces."""
    cdef Py_ssize_t k, first = border.size - border.n_dense
    cdef int lane
    cdef double entry
    cdef double* target
    for k in range(border.n_tables):
        target = out + border.phases[k * border.rows + row] * stride
        for lane in range(width):
            target[lane] += forces[lane]
    for k in range(border.n_dense):
        target, entry = out + (first + k) * stride, border.dense[k * border.rows + row]
        for lane in range(width):
            target[lane] += entry * forces[lane]


cdef inline void read_columns(
    const Border* border, Py_ssize_t row, Py_ssize_t start, double* out
) noexcept nogil:
    """B[row, start : start + LANES]."""
    cdef Py_ssize_t k, first = border.size - border.n_dense
    for k in range(LANES):
        out[k] = 0
    for k in range(border.n_tables):
        if 0 <= border.phases[k * border.rows + row] - start < LANES:
            out[border.phases[k * border.rows + row] - start] = 1
    for k in range(max(start, first), min(start + LANES, border.size)):
        out[k - start] = border.dense[(k - first) * border.rows + row]


cdef inline Py_ssize_t padded_size(const Border* border) noexcept nogil:
    return padded(<int>border.size)


cdef void fill_schur(Problem* problem, Workspace* work) noexcept nogil:
    cdef Border* border = &problem.border
    cdef double* rows[<int>N_ROWS]
    cdef double[LANES] entries
    cdef Py_ssize_t j, k, block, start, stride = padded_size(border), n = problem.n
    cdef int lane, row
    cdef const Term* term
    cdef double share
    cdef double* tile
    memset(border.matrix, 0, stride * stride * sizeof(double))
    memset(border.scales, 0, stride * sizeof(double))
    for block in range(stride // LANES):
        if work.cancelled[0]:
            return
        start = block * LANES
        for row in range(<int>N_ROWS):
            rows[row] = problem.tiles + row * n * LANES
            if has_row(problem.chain.form, row):
                memset(rows[row], 0, n * LANES * sizeof(double))
        for j in range(problem.n_losses):
            term = &problem.terms[j]
            read_columns(border, term.row, start, entries)
            share, tile = term.theta / problem.weight[term.slot], rows[0] + term.slot * LANES
            for lane in range(LANES):
                tile[lane] += share * entries[lane]
                border.scales[start + lane] += term.theta * entries[lane] * entries[lane]
        sweep_columns(&problem.chain, rows)
        for j in range(problem.n_losses):
            term = &problem.terms[j]
            read_columns(border, term.row, start, entries)
            for lane in range(LANES):
                entries[lane] = term.theta * (entries[lane] - rows[0][term.slot * LANES + lane])
            scatter(border, term.row, entries, LANES, border.matrix + start, stride)
    for j in range(border.size):
        k, share = border.following[j], problem.weight[coefficient_slot(problem, border.size + j)]
        border.matrix[j * stride + j] += problem.weight[coefficient_slot(problem, j)] + share
        border.matrix[k * stride + k] += share
        border.matrix[j * stride + k] -= share
        border.matrix[k * stride + j] -= share
    for j in range(border.size):
        k = border.anchor[j]
        if k >= 0 and k != j:
            tile = border.matrix + j * stride
            subtract_multiple(tile, border.matrix + k * stride, 1, border.size)
            border.scales[j] += border.scales[k]
    for j in range(border.size):
        tile = border.matrix + j * stride
        for k in range(border.size):
            if border.anchor[k] >= 0 and border.anchor[k] != k:
                tile[k] -= tile[border.anchor[k]]


cdef void factor_border(Border* border, bint probing, Workspace* work) noexcept nogil:
    """L d L' in the upper triangle, with 1 / d on the diagonal and 0 for a lost pivot.

    When `probing`, the weights are mild, and a lost pivot fixes its coefficient for good.
    """
    cdef Py_ssize_t i, j, size = border.size, stride = padded_size(border)
    cdef double* row
    for j in range(size):
        row = border.matrix + j * stride
        if work.cancelled[0]:
            return
        if border.fixed[j] or border.anchor[j] == j:
            row[j] = 0
        elif not row[j] > (1e-11 if probing else 1e-15) * border.scales[j]:
            border.fixed[j], row[j] = probing, 0
        else:
            row[j] = 1 / row[j]
            for i in range(j + 1, size):
                subtract_multiple(
                    border.matrix + i * stride + i, row + i, row[i] * row[j], size - i
                )


cdef void solve_border(const Border* border, double* g) noexcept nogil:
    cdef Py_ssize_t i, j, size = border.size, stride = padded_size(border)
    cdef const double* row
    for j in range(size):
        if border.anchor[j] >= 0 and border.anchor[j] != j:
            g[j] -= g[border.anchor[j]]
    for j in range(size):
        row = border.matrix + j * stride
        subtract_multiple(g + j + 1, row + j + 1, g[j] * row[j], size - j - 1)
    for j in range(size - 1, -1, -1):
        row = border.matrix + j * stride
        for i in range(j + 1, size):
            g[j] -= row[i] * g[i]
        g[j] *= row[j]
    for j in range(size):
        if border.anchor[j] >= 0 and border.anchor[j] != j:
            g[border.anchor[j]] -= g[j]


cdef void factor_step(Problem* problem, bint probing, Workspace* work) noexcept nogil:
    """Prepare for steps with the terms' theta."""
    cdef Py_ssize_t j, n = problem.n
    # A control that no term holds is left as it is, where the rest does not decide it.
    for j in range(loss_slot(problem, 0)):
        problem.weight[j] = 1e-40 if <int>MAIN_CONTROL * n <= j < <int>N_ROWS * n else 0
    for j in range(problem.n_terms):
        problem.weight[problem.terms[j].slot] += problem.terms[j].theta
    factor_sweep(&problem.chain)
    if problem.border.size > 0:
        fill_schur(problem, work)
        factor_border(&problem.border, probing, work)


cdef void sweep_targets(Problem* problem, bint less_border) noexcept nogil:
    cdef double* rows[<int>N_ROWS]
    cdef Py_ssize_t j, n = problem.n
    cdef int row
    cdef const Term* term
    cdef double* step = problem.step
    cdef double target
    for row in range(<int>N_ROWS):
        rows[row] = step + row * n
        if has_row(problem.chain.form, row):
            memset(rows[row], 0, n * sizeof(double))
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        if term.theta > 0 and term.kind != SEASON_PENALTY:
            target = term.dz
            if less_border and j < problem.n_losses:
                target -= step[loss_slot(problem, j)]
            if term.theta != problem.weight[term.slot]:
                target *= term.theta / problem.weight[term.slot]
            step[term.slot] += target
    sweep_one(&problem.chain, rows)


cdef void solve_step(Problem* problem) noexcept nogil:
    """Fill `step`, from the terms' dz. The change of a term's z is then its `row_of` the step."""
    cdef Border* border = &problem.border
    cdef Py_ssize_t j, k
    cdef const Term* term
    cdef double force
    cdef double* beta = problem.step + coefficient_slot(problem, 0)
    sweep_targets(problem, False)
    if border.size == 0:
        return
    memset(beta, 0, border.size * sizeof(double))
    for j in range(problem.n_terms):
        term = &problem.terms[j]
        if j < problem.n_losses:
            force = term.theta * (term.dz - problem.step[term.slot])
            scatter(border, term.row, &force, 1, beta, 1)
        elif term.kind == SEASON_PENALTY:
            k = term.slot - coefficient_slot(problem, 0)
            beta[k % border.size] += term.theta * term.dz
            if k >= border.size:
                beta[border.following[k - border.size]] -= term.theta * term.dz
    solve_border(border, beta)
    for j in range(border.size):
        beta[border.size + j] = beta[j] - beta[border.following[j]]
    for j in range(problem.n_losses):
        problem.step[loss_slot(problem, j)] = border_part(border, problem.terms[j].row, beta)
    sweep_targets(problem, True)


cdef void move_values(Problem* problem, double* values, double length) noexcept nogil:
    cdef Py_ssize_t n = problem.n, start = coefficient_slot(problem, 0)
    cdef int row
    for row in range(<int>N_ROWS):
        if has_row(problem.chain.form, row):
            subtract_multiple(values + row * n, problem.step + row * n, -length, n)
    subtract_multiple(values + start, problem.step + start, -length, problem.n_slots - start)
