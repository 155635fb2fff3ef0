# The coefficients beta of a least-squares step, by a Schur complement on the sweep.
#
# Let B be the border's columns, Theta the losses' weights, and F g the sweep's fit to targets g on
# the losses alone. Eliminating the trend from the normal equations leaves, for beta, the matrix
#
#     S = B' Theta (B - F B) + the weights of the seasons' penalties.
#
# F B takes one sweep for each tile of LANES columns. One phase of each table, its anchor, is then
# written as minus the sum of the others, and S is factored by Cholesky.


cdef inline double border_part(
    const Border* border, Py_ssize_t row, const double* beta
) noexcept nogil:
    """Return B[row] beta."""
    cdef Py_ssize_t k, first = border.size - border.n_dense
    cdef double total = 0
    for k in range(border.n_tables):
        total += beta[border.phases[k * border.n_rows + row]]
    for k in range(border.n_dense):
        total += beta[first + k] * border.dense[k * border.n_rows + row]
    return total


cdef inline void scatter(
    const Border* border, Py_ssize_t row, const double* amounts, int width, double* out,
    Py_ssize_t stride,
) noexcept nogil:
    """For each coefficient j, out[j, :width] += B[row, j] amounts."""
    cdef Py_ssize_t k, first = border.size - border.n_dense
    cdef int lane
    cdef double element
    cdef double* line
    for k in range(border.n_tables):
        line = out + border.phases[k * border.n_rows + row] * stride
        for lane in range(width):
            line[lane] += amounts[lane]
    for k in range(border.n_dense):
        line, element = out + (first + k) * stride, border.dense[k * border.n_rows + row]
        for lane in range(width):
            line[lane] += element * amounts[lane]


cdef inline void read_columns(
    const Border* border, Py_ssize_t row, Py_ssize_t start, double* out
) noexcept nogil:
    """Copy B[row, start : start + LANES]."""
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


cdef inline bint needs_blas(Py_ssize_t size) noexcept nogil:
    return size >= WIDE_BORDER


cdef void fill_schur(Problem* problem, Workspace* work) noexcept nogil:
    """Form S. The floors start as the diagonal of B' Theta B, which sets each pivot's rounding."""
    cdef Border* border = &problem.border
    cdef double* blocks[<int>N_OUTPUTS]
    cdef double[LANES] columns
    cdef Py_ssize_t j, k, tile, start, stride = padded_size(border), n = problem.n
    cdef int lane, block
    cdef const Terms* losses = &problem.runs[0]
    cdef double share, theta, link
    cdef double* line
    memset(border.matrix, 0, stride * stride * sizeof(double))
    memset(border.floors, 0, stride * sizeof(double))
    for tile in range(stride // LANES):
        if work.cancelled[0]:
            return
        start = tile * LANES
        for block in range(<int>N_OUTPUTS):
            blocks[block] = problem.tiles + block * n * LANES
            if has_output(problem.system.form, block):
                memset(blocks[block], 0, n * LANES * sizeof(double))
        for j in range(losses.count):
            theta = losses.theta[j]
            read_columns(border, losses.row[j], start, columns)
            share, line = losses.share[j], blocks[0] + losses.entry[j] * LANES
            for lane in range(LANES):
                line[lane] += share * columns[lane]
                border.floors[start + lane] += theta * columns[lane] * columns[lane]
        sweep_columns(&problem.system, blocks)
        for j in range(losses.count):
            theta = losses.theta[j]
            read_columns(border, losses.row[j], start, columns)
            for lane in range(LANES):
                columns[lane] = theta * (columns[lane] - blocks[0][losses.entry[j] * LANES + lane])
            scatter(border, losses.row[j], columns, LANES, border.matrix + start, stride)
    # The penalties weigh each coefficient, and its difference from the next phase.
    for j in range(border.size):
        k, link = border.following[j], problem.weight[coefficient_entry(problem, border.size + j)]
        border.matrix[j * stride + j] += problem.weight[coefficient_entry(problem, j)] + link
        border.matrix[k * stride + k] += link
        border.matrix[j * stride + k] -= link
        border.matrix[k * stride + j] -= link
    # Eliminate the anchors from the left of the matrix, and then from the right.
    for j in range(border.size):
        k = border.anchor[j]
        if k >= 0 and k != j:
            line = border.matrix + j * stride
            add_scaled(line, -1, border.matrix + k * stride, border.size)
            border.floors[j] += border.floors[k]
    for j in range(border.size):
        line = border.matrix + j * stride
        for k in range(border.size):
            if border.anchor[k] >= 0 and border.anchor[k] != k:
                line[k] -= line[border.anchor[k]]


cdef void factor_border(Border* border, bint probing, Workspace* work) noexcept nogil:
    """When `probing`, the weights are mild, and a lost pivot fixes its coefficient for good."""
    cdef Py_ssize_t j, stride = padded_size(border)
    cdef double* floors = border.floors
    for j in range(border.size):
        floors[j] *= REDUNDANT_PIVOT if probing else LOST_PIVOT
        if border.fixed[j] or border.anchor[j] == j:
            floors[j] = INFINITY
    if not needs_blas(border.size):
        factor_strip(border.matrix, stride, 0, border.size, floors)
    else:
        factor_panel(border.matrix, stride, 0, border.size, floors, work)
    for j in range(border.size if probing else 0):
        if floors[j] < INFINITY and border.matrix[j * stride + j] == 0:
            border.fixed[j] = REDUNDANT


cdef void solve_border(const Border* border, double* beta) noexcept nogil:
    """Replace the right-hand side in `beta` by the solution, in which each table sums to zero."""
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
