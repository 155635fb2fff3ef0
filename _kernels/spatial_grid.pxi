# A grid, and the differences D of the spatial objective
#     1/2 sum w (y - x)^2 + lam sum over cells of |(D x)[cell]|.
#
# (D x)[cell] has three parts: the change of slope along each axis, and with the 9-point stencil
#     sqrt(2) (x[+, +] - x[+, -] - x[-, +] + x[-, -]) / (4 sqrt(h0 h1)),
# where h is the mean of the two steps beside the cell. On even steps the norm is then the Frobenius
# norm of the Hessian. A part whose neighbours are off the grid is 0; without `edges`, all three are.
# Cell (i, j) is number i * axes[1].n + j.

cdef enum:
    PARTS = 3
    STENCIL = 9


cdef struct AxisStop:
    # One index of an axis. With no difference here, its neighbours are itself and the factors 0.
    Py_ssize_t before
    Py_ssize_t after
    double from_before  # 1 / the step from `before`
    double from_after
    double mixing  # 1 / sqrt(h)


cdef struct Axis:
    Py_ssize_t n
    bint periodic
    double* t
    AxisStop* stops


cdef struct Grid:
    Axis axes[2]
    Py_ssize_t size
    int points  # of the stencil: 5 or 9
    bint edges
    double lam
    double* y
    double* w
    double typical_weight


cdef struct Stencil:
    # (D x)[cell] = sum over q of factors[q] * x[cells[q]]. The order is centre, axis 0, axis 1,
    # then the corners.
    Py_ssize_t cells[STENCIL]
    double factors[STENCIL][PARTS]


cdef void lay_axis(Axis* axis, double period) noexcept nogil:
    """Fill the stops from the positions. `period` is 0 unless the axis wraps."""
    cdef Py_ssize_t i, n = axis.n
    cdef double left, right
    axis.periodic = period > 0 and n > 2
    for i in range(n):
        axis.stops[i] = AxisStop(i, i, 0, 0, 0)
        if axis.periodic or 0 < i < n - 1:
            left = axis.t[i] - (axis.t[i - 1] if i > 0 else axis.t[n - 1] - period)
            right = (axis.t[i + 1] if i < n - 1 else axis.t[0] + period) - axis.t[i]
            axis.stops[i] = AxisStop(
                (i + n - 1) % n, (i + 1) % n, 1 / left, 1 / right, 1 / sqrt(0.5 * (left + right))
            )


cdef inline void stencil_at(
    const Grid* grid, Py_ssize_t i, Py_ssize_t j, Stencil* out
) noexcept nogil:
    cdef const AxisStop* a = &grid.axes[0].stops[i]
    cdef const AxisStop* b = &grid.axes[1].stops[j]
    cdef Py_ssize_t q, n = grid.axes[1].n
    cdef double mixed = sqrt(0.125) * a.mixing * b.mixing
    memset(out.factors, 0, sizeof(out.factors))
    out.cells[0], out.cells[1], out.cells[2] = i * n + j, a.before * n + j, a.after * n + j
    out.cells[3], out.cells[4] = i * n + b.before, i * n + b.after
    out.cells[5], out.cells[6] = a.before * n + b.before, a.after * n + b.after
    out.cells[7], out.cells[8] = a.before * n + b.after, a.after * n + b.before
    if grid.edges or mixed > 0:
        out.factors[1][0], out.factors[2][0] = a.from_before, a.from_after
        out.factors[3][1], out.factors[4][1] = b.from_before, b.from_after
        out.factors[0][0] = -(a.from_before + a.from_after)
        out.factors[0][1] = -(b.from_before + b.from_after)
        for q in range(5, STENCIL):
            out.factors[q][2] = mixed if q < 7 else -mixed


cdef inline void cell_differences(
    const Grid* grid, const Stencil* stencil, const double* x, double* u
) noexcept nogil:
    cdef const Py_ssize_t* at = stencil.cells
    cdef double centre = x[at[0]]
    u[0] = stencil.factors[1][0] * (x[at[1]] - centre) + stencil.factors[2][0] * (x[at[2]] - centre)
    u[1] = stencil.factors[3][1] * (x[at[3]] - centre) + stencil.factors[4][1] * (x[at[4]] - centre)
    u[2] = 0
    if grid.points == STENCIL:
        u[2] = stencil.factors[5][2] * ((x[at[5]] - x[at[7]]) + (x[at[6]] - x[at[8]]))


cdef inline double dot3(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void spread_force(
    const Grid* grid, const Stencil* stencil, double sign, const double* nu, double* force
) noexcept nogil:
    """Add sign * D'nu for one cell's nu."""
    cdef int q
    for q in range(grid.points):
        force[stencil.cells[q]] += sign * dot3(stencil.factors[q], nu)


cdef inline bint is_tied(const Grid* grid, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Whether any difference involves the cell."""
    cdef const Axis* axes = grid.axes
    if grid.edges:
        return axes[0].n > 2 or axes[1].n > 2
    if axes[0].n <= 2 or axes[1].n <= 2:
        return False
    return grid.points == STENCIL or axes[0].stops[i].mixing > 0 or axes[1].stops[j].mixing > 0
