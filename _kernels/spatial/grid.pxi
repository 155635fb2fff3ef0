# A grid, and the differences D of the spatial objective
#     1/2 sum w (y - x)^2 + lam sum over cells of |(D x)[cell]|.
#
# (D x)[cell] has three parts: the change of slope along each axis, and with the 9-point stencil
#     sqrt(2) (x[+, +] - x[+, -] - x[-, +] + x[-, -]) / (4 sqrt(h0 h1)),
# where h is the mean of the two steps beside the cell. On even steps the norm is then the Frobenius
# norm of the Hessian. A part that would leave the grid is 0; without `edges`, all three are.
# Cell (i, j) is number i * axes[1].n + j.

cdef enum:
    PARTS = 3
    STENCIL = 9


cdef struct AxisStop:
    # One index of an axis. With no difference here, its neighbours are itself and the rest is 0.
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
    double support  # the least mean weight of the data on a surface in the null space of D


cdef struct Stencil:
    Py_ssize_t cells[STENCIL]  # the centre, two along axis 0, two along axis 1, then the corners
    double coefs[5]  # of the mixed difference, then of each of the four neighbours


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
    cdef Py_ssize_t n = grid.axes[1].n
    cdef double mixed = sqrt(0.125) * a.mixing * b.mixing
    cdef double used = grid.edges or mixed > 0
    out.cells[0], out.cells[1], out.cells[2] = i * n + j, a.before * n + j, a.after * n + j
    out.cells[3], out.cells[4] = i * n + b.before, i * n + b.after
    out.cells[5], out.cells[6] = a.before * n + b.before, a.after * n + b.after
    out.cells[7], out.cells[8] = a.before * n + b.after, a.after * n + b.before
    out.coefs[0] = mixed
    out.coefs[1], out.coefs[2] = used * a.from_before, used * a.from_after
    out.coefs[3], out.coefs[4] = used * b.from_before, used * b.from_after


cdef inline void difference_of(
    const Stencil* stencil, int points, const double* x, double* u
) noexcept nogil:
    """u = D x at one cell, from the values on its stencil."""
    u[0] = stencil.coefs[1] * (x[1] - x[0]) + stencil.coefs[2] * (x[2] - x[0])
    u[1] = stencil.coefs[3] * (x[3] - x[0]) + stencil.coefs[4] * (x[4] - x[0])
    u[2] = stencil.coefs[0] * ((x[5] - x[7]) + (x[6] - x[8])) if points == STENCIL else 0


cdef inline void forces_of(const Stencil* stencil, const double* nu, double* force) noexcept nogil:
    """The transpose of `difference_of`."""
    force[1], force[2] = stencil.coefs[1] * nu[0], stencil.coefs[2] * nu[0]
    force[3], force[4] = stencil.coefs[3] * nu[1], stencil.coefs[4] * nu[1]
    force[0] = -((force[1] + force[2]) + (force[3] + force[4]))
    force[5] = force[6] = stencil.coefs[0] * nu[2]
    force[7] = force[8] = -force[5]


cdef inline void cell_differences(
    const Grid* grid, const Stencil* stencil, const double* x, double* u
) noexcept nogil:
    cdef double[STENCIL] values
    cdef int q
    for q in range(STENCIL):
        values[q] = x[stencil.cells[q]] if q < 5 or grid.points == STENCIL else 0
    difference_of(stencil, grid.points, values, u)


cdef inline void spread_force(
    const Grid* grid, const Stencil* stencil, double sign, const double* nu, double* force
) noexcept nogil:
    """Add sign * D'nu for one cell's nu."""
    cdef double[STENCIL] forces
    cdef int q
    forces_of(stencil, nu, forces)
    for q in range(STENCIL):
        if q < 5 or grid.points == STENCIL:
            force[stencil.cells[q]] += sign * forces[q]


cdef inline double dot3(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline bint is_tied(const Grid* grid, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Whether any difference involves the cell."""
    cdef const Axis* axes = <const Axis*>grid.axes
    if grid.edges:
        return axes[0].n > 2 or axes[1].n > 2
    if axes[0].n <= 2 or axes[1].n <= 2:
        return False
    return grid.points == STENCIL or axes[0].stops[i].mixing > 0 or axes[1].stops[j].mixing > 0
