# Spatial trends over a batch: lay out each grid, scale it, solve and write back.
#
# A grid is `width` consecutive columns, its axis 0, over one group's rows, its axis 1. The surfaces
# that the penalty ignores are fitted first and taken out, so that they pass through unchanged and
# the solver sees data of size about one.


cdef struct GridScales:
    int value_exponent  # the data are 2^value_exponent * (base + 2^rest_exponent * y)
    int rest_exponent
    int weight_exponent


cdef ExitCode open_surface(
    Surface* surface, Grid* grid, double** base, Workspace* work
) noexcept nogil:
    cdef Py_ssize_t n = grid.size, stops = grid.axes[0].n + grid.axes[1].n
    cdef double* v = <double*>reserve(
        work, SURFACE_VECTORS,
        n * ((7 + PARTS) * sizeof(double) + sizeof(Cone) + sizeof(Curvature) + 1)
        + stops * (2 * sizeof(double) + sizeof(AxisStop)),
    )
    if v == NULL:
        return NO_MEMORY
    grid.y, grid.w, base[0], surface.x = v, v + n, v + 2 * n, v + 3 * n
    surface.dx, surface.best, surface.audit.defect = v + 4 * n, v + 5 * n, v + 6 * n
    surface.audit.nu = v + 7 * n
    surface.audit.sums = surface.audit.nu + PARTS * n
    grid.axes[0].t = surface.audit.sums + stops
    grid.axes[1].t = grid.axes[0].t + grid.axes[0].n
    grid.axes[0].stops = <AxisStop*>(grid.axes[0].t + stops)
    grid.axes[1].stops = grid.axes[0].stops + grid.axes[0].n
    surface.cones = <Cone*>(grid.axes[0].stops + stops)
    surface.tree.theta = surface.theta = <Curvature*>(surface.cones + n)
    surface.audit.stages = <unsigned char*>(surface.theta + n)
    surface.grid, surface.steps, surface.proof = grid, 0, certificate(0, 0, 0)
    return OK


cdef int normalise(double* values, Py_ssize_t n) noexcept nogil:
    """Divide by the power of two that brings the largest to about 1, and return its exponent."""
    cdef Py_ssize_t i
    cdef int exponent = exponent_of(largest_size(values, n))
    cdef double shrink = ldexp(1, -exponent)
    for i in range(n):
        values[i] *= shrink
    return exponent


cdef double weighted_inner(const Grid* grid, const double* a, const double* b) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(grid.size):
        total += grid.w[i] * a[i] * b[i]
    return total


cdef void remove_flat_part(Grid* grid, double* base, double* basis) noexcept nogil:
    """Move into `base` the weighted least-squares fit of the surfaces that D ignores.

    They are among 1, t0, t1 and t0 t1, and `basis` has room for all four. Gram-Schmidt runs twice,
    to remove what rounding leaves.
    """
    cdef const Axis* axes = grid.axes
    cdef Py_ssize_t i, j, kind, other, count = 0, n = grid.size
    cdef double[4] squares
    cdef double c, before
    cdef double* vector
    grid.support = 1
    for kind in range(3 if grid.points == STENCIL and min(axes[0].n, axes[1].n) > 2 else 4):
        if (kind & 1 and axes[0].periodic) or (kind & 2 and axes[1].periodic):
            continue
        vector = basis + count * n
        for i in range(axes[0].n):
            for j in range(axes[1].n):
                vector[i * axes[1].n + j] = (
                    (axes[0].t[i] - axes[0].t[axes[0].n // 2] if kind & 1 else 1)
                    * (axes[1].t[j] - axes[1].t[axes[1].n // 2] if kind & 2 else 1)
                )
        before = weighted_inner(grid, vector, vector)
        for i in range(2 * count):
            other = i % count
            c = weighted_inner(grid, vector, basis + other * n) / squares[other]
            add_multiple(vector, -c, basis + other * n, n)
        squares[count] = weighted_inner(grid, vector, vector)
        # A surface that shrank to 1e-12 of its norm depends on the others, on the weighted cells.
        if squares[count] > 1e-24 * before:
            grid.support = min(grid.support, squares[count] / inner(vector, vector, n))
            count += 1
    for i in range(2 * count):
        vector = basis + i % count * n
        c = weighted_inner(grid, grid.y, vector) / squares[i % count]
        add_multiple(grid.y, -c, vector, n)
        add_multiple(base, c, vector, n)


cdef bint prepare_grid(
    Grid* grid, GridScales* scales, double* base, double* scratch
) noexcept nogil:
    """Scale and level the data. Returns whether anything but rounding is left to fit."""
    cdef Py_ssize_t i, j, cell, count = 0
    cdef double logs = 0, largest = 0
    cdef double* loose = scratch + 4 * grid.size
    scales.value_exponent = normalise(grid.y, grid.size)
    scales.weight_exponent = normalise(grid.w, grid.size)
    memset(base, 0, grid.size * sizeof(double))
    for i in range(grid.axes[0].n):
        for j in range(grid.axes[1].n):
            cell = i * grid.axes[1].n + j
            loose[cell] = NAN
            if grid.w[cell] > 0 and not is_tied(grid, i, j):  # it is its own trend
                loose[cell], grid.w[cell] = grid.y[cell], 0
    remove_flat_part(grid, base, scratch)
    for i in range(grid.size):
        if grid.w[i] > 0:
            count, logs, largest = count + 1, logs + log(grid.w[i]), max(largest, fabs(grid.y[i]))
        else:
            grid.y[i] = 0
        if not isnan(loose[i]):
            base[i] = loose[i]
    grid.typical_weight = exp(logs / count) if count > 0 else 1
    scales.rest_exponent = normalise(grid.y, grid.size)
    return largest > 16 * DBL_EPSILON


cdef double ample_lam(const Grid* grid) noexcept nogil:
    """A lam far above any at which the surface has a crease.

    The dual of a flat fit is a double running sum of w y, so it is about total * extent at most.
    """
    cdef Py_ssize_t i
    cdef double total = 0, extent = 1
    for i in range(grid.size):
        total += grid.w[i] * fabs(grid.y[i])
    for i in range(2):
        extent += grid.axes[i].t[grid.axes[i].n - 1] - grid.axes[i].t[0]
    return 100 * total * extent


cdef class SpatialJob(FitJob):
    """Each problem is a grid. The result's `creases`, if it has room for them, get |D x|.

    `kept_entries` is the most entries of the Cholesky factor to keep for each cell. `probes` is a
    Probes, or None.
    """

    cdef StridedMatrix creases
    cdef const double[:, :, ::1] probes
    cdef double[:, ::1] responses
    cdef const Py_ssize_t[::1] lines
    cdef const double[::1] line_positions, periods_along
    cdef double period_across
    cdef bint mixed, edges, fill
    cdef Py_ssize_t kept_entries

    def __init__(self, batch, out, model, *, Py_ssize_t kept_entries, probes=None):
        super().__init__(batch, out, model)
        load_blas()
        geometry = model.geometry
        self.lines, self.line_positions = geometry.lines, geometry.positions
        self.period_across, self.periods_along = geometry.period_across, geometry.periods_along
        self.mixed, self.edges, self.fill = model.mixed, model.edges, model.fill
        self.creases, self.kept_entries = self.hold(out.creases), kept_entries
        self.probes, self.responses = None, None
        if probes is not None:
            self.probes, self.responses = probes.values, probes.responses

    cdef Py_ssize_t read(self, const Series* members, Grid* grid) noexcept nogil:
        """Fill the grid, and return the number of cells that have weight."""
        cdef Py_ssize_t i, j, cell = 0, count = 0
        cdef Series series = members[0]
        for j in range(series.n):
            grid.axes[1].t[j] = position(&series, j)
        for i in range(grid.axes[0].n):
            series, grid.axes[0].t[i] = members[self.lines[i]], self.line_positions[i]
            for j in range(series.n):
                grid.w[cell] = weight(&series, j)
                grid.y[cell] = item(series.y, j) if grid.w[cell] > 0 else 0
                count += grid.w[cell] > 0
                cell += 1
        lay_axis(&grid.axes[0], self.period_across)
        lay_axis(&grid.axes[1], self.periods_along[members.number % self.n_groups])
        return count

    cdef void write(
        self, const Series* members, const Surface* surface, const GridScales* scales,
        const double* base, Target target,
    ) noexcept nogil:
        cdef const Grid* grid = surface.grid
        cdef Py_ssize_t i, j, cell
        cdef Series series
        cdef Stencil stencil
        cdef double[PARTS] u
        cdef double x, scale = ldexp(1, scales.value_exponent)
        cdef double rest = ldexp(1, scales.rest_exponent)
        for i in range(grid.axes[0].n):
            series = members[self.lines[i]]
            for j in range(series.n):
                cell = i * series.n + j
                if isnan(item(series.y, j)) and not self.fill:
                    continue
                x = base[cell] + rest * surface.best[cell]
                put(target_of_member(target, self.lines[i]).trend, j, x * scale)
                if self.creases.data != NULL:
                    stencil_at(grid, i, j, &stencil)
                    cell_differences(grid, &stencil, surface.best, u)
                    put(vector_of(self.creases, &series), j, sqrt(dot3(u, u)) * rest * scale)

    cdef ExitCode respond(
        self, const Series* members, Surface* surface, int weight_exponent, Workspace* work
    ) noexcept nogil:
        """Near the optimum, data that move by p move the trend by (W + D' Theta D)^-1 W p.

        The last step has factored that matrix, so each probe costs only a substitution.
        """
        cdef const Grid* grid = surface.grid
        cdef const Series* series
        cdef double* forces = surface.audit.defect
        cdef Py_ssize_t i, j, k, n = members.n
        for k in range(self.probes.shape[0] if surface.steps > 0 else 0):
            for i in range(grid.axes[0].n):
                series = &members[self.lines[i]]
                for j in range(n):
                    forces[i * n + j] = self.probes[k, series.column, series.start + j]
                    forces[i * n + j] *= grid.w[i * n + j]
            memcpy(surface.dx, forces, grid.size * sizeof(double))
            if solve_grid(&surface.tree, surface.dx, False, work) != OK:
                return CANCELLED
            self.responses[k, members.number] = ldexp(
                inner(forces, surface.dx, grid.size), weight_exponent
            )
        return OK

    cdef ExitCode fit_one(
        self, const Series* members, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Grid grid
        cdef Surface surface
        cdef GridScales scales
        cdef double* base
        cdef double lam
        cdef int exponent
        cdef Py_ssize_t i, j
        cdef ExitCode code
        grid.axes[0].n, grid.axes[1].n = self.lines.shape[0], members.n
        grid.size, grid.edges = grid.axes[0].n * members.n, self.edges
        grid.points = STENCIL if self.mixed else 5
        for i in range(self.width):
            for j in range(members.n):
                put(target_of_member(target, i).trend, j, NAN)
        if grid.size == 0:
            return OK
        if open_surface(&surface, &grid, &base, work) != OK:
            return NO_MEMORY
        outcome.n_observed, outcome.rss = self.read(members, &grid), NAN
        if outcome.n_observed == 0:
            return OK
        memset(surface.best, 0, grid.size * sizeof(double))
        if prepare_grid(&grid, &scales, base, <double*>surface.cones):
            exponent = scales.value_exponent + scales.rest_exponent
            lam = ldexp(outcome.lam, -exponent - scales.weight_exponent)
            grid.lam = min(max(lam, LEAST_LAM), 1e100)
            surface.lam = min(grid.lam, ample_lam(&grid))
            surface.tree.threads = self.threads
            code = plan_dissection(&surface.tree, &grid, self.kept_entries, work)
            if code == OK:
                code = solve_surface(&surface, self.tol, self.max_iter, work)
            if code == OK and self.probes is not None:
                code = self.respond(members, &surface, scales.weight_exponent, work)
            if code != OK:
                return code
            # Below LEAST_LAM the residuals round to 0, and the objective is proportional to lam.
            outcome.objective = ldexp(
                surface.proof.objective * min(lam / grid.lam, 1.0),
                2 * exponent + scales.weight_exponent,
            )
            outcome.gap, outcome.iterations = surface.proof.gap, surface.steps
        self.write(members, &surface, &scales, base, target)
        return OK
