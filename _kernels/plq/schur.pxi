# The coefficients B of a composite model, as a thin border on the sweep.
#
# With F the sweep's fit to a target, they solve the Schur complement B' theta (B - F B) by
# Cholesky, after one phase of each table is written as minus the sum of the others.

cdef enum:
    WIDE_BORDER = 256  # coefficients that are worth loading BLAS for


cdef inline double border_part(
    const Border* border, Py_ssize_t row, const double* beta
) noexcept nogil:
    cdef Py_ssize_t k, first = border.size - border.n_dense
    cdef double total = 0
    for k in range(border.n_tables):
        total += beta[border.phases[k * border.n_rows + row]]
    for k in range(border.n_dense):
        total += beta[first + k] * border.dense[k * border.n_rows + row]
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
        target = out + border.phases[k * border.n_rows + row] * stride
        for lane in range(width):
            target[lane] += forces[lane]
    for k in range(border.n_dense):
        target, entry = out + (first + k) * stride, border.dense[k * border.n_rows + row]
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
        if 0 <= border.phases[k * border.n_rows + row] - start < LANES:
            out[border.phases[k * border.n_rows + row] - start] = 1
    for k in range(max(start, first), min(start + LANES, border.size)):
        out[k - start] = border.dense[(k - first) * border.n_rows + row]


cdef inline Py_ssize_t padded_size(const Border* border) noexcept nogil:
    return padded(<int>border.size)


cdef void fill_schur(Problem* problem, Workspace* work) noexcept nogil:
    cdef Border* border = &problem.border
    cdef double* rows[<int>N_ROWS]
    cdef double[LANES] entries
    cdef Py_ssize_t j, k, block, start, stride = padded_size(border), n = problem.n
    cdef int lane, row
    cdef const Terms* losses = &problem.runs[0]
    cdef double share, theta
    cdef double* tile
    memset(border.matrix, 0, stride * stride * sizeof(double))
    memset(border.scales, 0, stride * sizeof(double))
    for block in range(stride // LANES):
        if work.cancelled[0]:
            return
        start = block * LANES
        for row in range(<int>N_ROWS):
            rows[row] = problem.tiles + row * n * LANES
            if has_row(problem.system.form, row):
                memset(rows[row], 0, n * LANES * sizeof(double))
        for j in range(losses.count):
            theta = losses.theta[j]
            read_columns(border, losses.row[j], start, entries)
            share, tile = losses.share[j], rows[0] + losses.entry[j] * LANES
            for lane in range(LANES):
                tile[lane] += share * entries[lane]
                border.scales[start + lane] += theta * entries[lane] * entries[lane]
        sweep_columns(&problem.system, rows)
        for j in range(losses.count):
            theta = losses.theta[j]
            read_columns(border, losses.row[j], start, entries)
            for lane in range(LANES):
                entries[lane] = theta * (entries[lane] - rows[0][losses.entry[j] * LANES + lane])
            scatter(border, losses.row[j], entries, LANES, border.matrix + start, stride)
    for j in range(border.size):
        k, share = border.following[j], problem.weight[coefficient_entry(problem, border.size + j)]
        border.matrix[j * stride + j] += problem.weight[coefficient_entry(problem, j)] + share
        border.matrix[k * stride + k] += share
        border.matrix[j * stride + k] -= share
        border.matrix[k * stride + j] -= share
    for j in range(border.size):
        k = border.anchor[j]
        if k >= 0 and k != j:
            tile = border.matrix + j * stride
            add_scaled(tile, -1, border.matrix + k * stride, border.size)
            border.scales[j] += border.scales[k]
    for j in range(border.size):
        tile = border.matrix + j * stride
        for k in range(border.size):
            if border.anchor[k] >= 0 and border.anchor[k] != k:
                tile[k] -= tile[border.anchor[k]]


cdef void factor_border(Border* border, bint probing, Workspace* work) noexcept nogil:
    """When `probing`, the weights are mild, and a lost pivot fixes its coefficient for good."""
    cdef Py_ssize_t j, stride = padded_size(border)
    cdef double* floors = border.scales
    for j in range(border.size):
        floors[j] *= 1e-11 if probing else 1e-15
        if border.fixed[j] or border.anchor[j] == j:
            floors[j] = INFINITY
    if border.size < WIDE_BORDER:
        factor_strip(border.matrix, stride, 0, border.size, floors)
    else:
        factor_panel(border.matrix, stride, 0, border.size, floors, work)
    for j in range(border.size if probing else 0):
        if floors[j] < INFINITY and border.matrix[j * stride + j] == 0:
            border.fixed[j] = 1


cdef void solve_border(const Border* border, double* beta) noexcept nogil:
    """From the forces on the coefficients to their changes."""
    cdef Py_ssize_t j, size = border.size, stride = padded_size(border)
    cdef double* g = border.gradient
    memset(g, 0, stride * sizeof(double))
    for j in range(size):
        g[j] = beta[j] - (beta[border.anchor[j]] if border.anchor[j] >= 0 else 0)
    solve_lower(border.matrix, stride, size, g)
    solve_upper(border.matrix, stride, size, g)
    memcpy(beta, g, size * sizeof(double))
    for j in range(size):
        if border.anchor[j] >= 0:
            beta[border.anchor[j]] -= g[j]
