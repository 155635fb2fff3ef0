# A proven bound on how far a surface is from the optimum of the spatial objective.
#
# For any x, and any nu with |nu| <= lam in each cell and D'nu = 0 where w = 0, weak duality bounds
# the objective's excess by
#     1/2 sum (w r - D'nu)^2 / w  +  sum (lam |D x| - nu'D x),        r = y - x.
# A solver's nu leaves small forces D'nu on masked cells, so it is repaired first. An anchor is a
# cell with enough weight to bear a force cheaply. On a grid line with two anchors, the forces on
# all other cells are cancelled by adding their double running sum to nu, which moves those forces
# to the anchors. The cells so reached can then anchor the lines across them, and so on in stages.
# The repairs run from the last stage to the first. Finally, nu is scaled so that |nu| <= lam.
#
# If no line reaches a cell, the data do not determine the surface there, as when they lie in a
# single row. A force on such a cell is charged as if it could move the surface by twice its largest
# height.

cdef enum:
    STAGES = 6  # stage s reaches cells along axis s % 2
    UNREACHED = 255


cdef struct GridLine:
    const Axis* axis
    int part
    Py_ssize_t first  # cell
    Py_ssize_t stride


cdef struct GridAudit:
    unsigned char* stages  # 0 for an anchor, else the stage that reaches the cell
    double* nu  # (cells, PARTS): the solver's on entry, then repaired
    double* defect  # D'nu - w r
    double* sums  # along one line


cdef inline bint line_at(
    const Grid* grid, int stage, Py_ssize_t index, GridLine* line
) noexcept nogil:
    """Describe a grid line, and tell whether it has differences along it."""
    cdef int along = stage % 2
    line.axis = &grid.axes[along]
    line.part = along
    line.first = index * grid.axes[1].n if along else index
    line.stride = 1 if along else grid.axes[1].n
    return line.axis.n > 2 and (grid.edges or grid.axes[1 - along].stops[index].mixing > 0)


cdef void plan_repairs(const Grid* grid, unsigned char* stages) noexcept nogil:
    """Find the anchors, and the stage that reaches each other cell."""
    cdef Py_ssize_t i, index, anchors
    cdef int stage
    cdef GridLine line
    cdef double ample = min(1e-4 * grid.typical_weight, 1e8 * grid.lam)
    for i in range(grid.size):
        stages[i] = 0 if grid.w[i] > ample else UNREACHED
    for stage in range(1, STAGES + 1):
        for index in range(grid.axes[1 - stage % 2].n):
            if line_at(grid, stage, index, &line):
                anchors = 0
                for i in range(line.axis.n):
                    anchors += stages[line.first + i * line.stride] < stage
                for i in range(line.axis.n if anchors >= 2 else 0):
                    if stages[line.first + i * line.stride] == UNREACHED:
                        stages[line.first + i * line.stride] = stage


cdef inline void run_sums(
    const GridLine* line, const GridAudit* audit, Py_ssize_t start, Py_ssize_t stop,
    Py_ssize_t step, double slope,
) noexcept nogil:
    """Continue sums[start] as far as `stop`, bending to cancel the defects strictly between."""
    cdef Py_ssize_t i = start
    while i != stop:
        audit.sums[i + step] = audit.sums[i] + slope * fabs(line.axis.t[i + step] - line.axis.t[i])
        i += step
        slope -= audit.defect[line.first + i * line.stride]


cdef void repair_line(const GridLine* line, const GridAudit* audit, int stage) noexcept nogil:
    """Cancel the defects on a line's cells that no earlier stage reaches."""
    cdef Py_ssize_t i, j, cell, n = line.axis.n, first = -1, last = -1, anchors = 0
    cdef const double* t = line.axis.t
    cdef double* sums = audit.sums
    cdef double target, miss
    cdef const AxisStop* stop
    for i in range(n):
        if audit.stages[line.first + i * line.stride] < stage:
            first, last, anchors = i if first < 0 else first, i, anchors + 1
    if anchors < 2 or anchors == n:
        return
    memset(sums, 0, n * sizeof(double))
    run_sums(line, audit, 0, first, 1, -audit.defect[line.first])
    run_sums(line, audit, n - 1, last, -1, -audit.defect[line.first + (n - 1) * line.stride])
    for i in range(first + 1, last + 1):
        if audit.stages[line.first + i * line.stride] < stage:
            target = sums[i]
            run_sums(line, audit, first, i, 1, 0)
            miss = (target - sums[i]) / (t[i] - t[first])
            for j in range(first + 1, i):
                sums[j] += miss * (t[j] - t[first])
            sums[i], first = target, i
    for i in range(1, n - 1):
        cell, stop = line.first + i * line.stride, &line.axis.stops[i]
        audit.nu[cell * PARTS + line.part] += sums[i]
        audit.defect[cell - line.stride] += sums[i] * stop.from_before
        audit.defect[cell] -= sums[i] * (stop.from_before + stop.from_after)
        audit.defect[cell + line.stride] += sums[i] * stop.from_after


cdef void repair_dual(const Grid* grid, const GridAudit* audit, const double* x) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef int stage
    cdef Stencil stencil
    cdef GridLine line
    for i in range(grid.size):
        audit.defect[i] = grid.w[i] * (x[i] - grid.y[i])
    for i in range(grid.axes[0].n):
        for j in range(grid.axes[1].n):
            stencil_at(grid, i, j, &stencil)
            spread_force(grid, &stencil, 1, audit.nu + stencil.cells[0] * PARTS, audit.defect)
    for stage in range(STAGES, 0, -1):
        for i in range(grid.axes[1 - stage % 2].n):
            if line_at(grid, stage, i, &line):
                repair_line(&line, audit, stage)


cdef void certify_surface(
    const Grid* grid, const GridAudit* audit, const double* x, Certificate* proof,
    Certificate* of_zero,
) noexcept nogil:
    """Certify x, and with the same nu the surface 0.

    The zero surface has no penalty at all, whereas a large lam magnifies the rounding of D x.
    """
    cdef Py_ssize_t i, j
    cdef Stencil stencil
    cdef double[PARTS] u
    cdef const double* nu
    cdef double w, r, e, force, keep, largest = 0, height = 0, stray = 0
    cdef double penalty = 0, aligned = 0, rss = 0, misfit = 0, data = 0, data_misfit = 0
    repair_dual(grid, audit, x)
    for i in range(grid.axes[0].n):
        for j in range(grid.axes[1].n):
            stencil_at(grid, i, j, &stencil)
            cell_differences(grid, &stencil, x, u)
            nu = audit.nu + stencil.cells[0] * PARTS
            penalty += grid.lam * sqrt(dot3(u, u))
            aligned += dot3(u, nu)
            largest = max(largest, dot3(nu, nu))
    keep = grid.lam / max(sqrt(largest), grid.lam)
    for i in range(grid.size):
        w, r, height = grid.w[i], grid.y[i] - x[i], max(height, fabs(x[i]))
        # Where the defect was repaired it is 0 by construction.
        e = 0 if 0 < audit.stages[i] < UNREACHED else audit.defect[i]
        if w > 0:
            force = keep * (w * r + e)
            rss += w * r * r
            misfit += (w * r - force) * (w * r - force) / w
            data += w * grid.y[i] * grid.y[i]
            data_misfit += (w * grid.y[i] - force) * (w * grid.y[i] - force) / w
        else:
            stray += fabs(e)
    stray *= 2 * height
    proof[0] = certificate(rss, penalty, 0.5 * misfit + fabs(penalty - keep * aligned) + stray)
    of_zero[0] = certificate(data, 0, 0.5 * data_misfit + stray)
    # An objective of rounding size is an exact fit, which has no relative gap.
    if proof.objective <= 16 * DBL_EPSILON * min(data, grid.lam * grid.size):
        proof.gap = 0
