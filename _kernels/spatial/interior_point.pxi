# The spatial objective as a second-order cone program, by a primal-dual interior point.
#
# Each cell has a primal point s = (t, u) with t >= |u| and u = D x, and a dual point z = (lam, -nu)
# with |nu| <= lam. The optimum has W (y - x) = D'nu and s o z = 0, where o is the cone's Jordan
# product. Steps are Mehrotra's predictor and corrector in the Nesterov-Todd scaling R, the
# symmetric matrix with R z = R^-1 s:
#     R = eta [[v0, v'], [v, I + v v' / (1 + v0)]],        v0^2 - |v|^2 = 1.
# Linearised, s o z = mu reads ds = b - R^2 dz for a known b. Eliminating t, u and nu leaves
#     (W + D' Theta D) dx = W (y - x) - D'(nu + Theta (D x - u - b_u)),
#     dnu = Theta (D dx + D x - u - b_u),        Theta^-1 = eta^2 (I + 2 v v') + delta I.
# delta keeps Theta from swamping W where the surface is flat. It leaves u short of D x by
# delta dnu, which later steps make up. Masks, weights and uneven steps cost nothing extra, and the
# number of steps barely depends on lam. The solver stops on the independent certificate.

cdef enum:
    CONE = PARTS + 1
    MAX_GRID_REFINEMENTS = 16
    MAX_IDLE_STEPS = 8  # steps without a better certificate


cdef struct Cone:
    double s[CONE]
    double nu[PARTS]
    double v[CONE]
    double eta
    double ds[CONE]  # b, until the step is known
    double dnu[PARTS]  # D x - u - b_u, until the step is known


cdef struct Surface:
    const Grid* grid
    double lam  # the grid's, or less if that is far above any that leaves a crease
    double delta
    double* x
    double* dx
    Cone* cones
    Curvature* theta
    Dissection tree
    GridAudit audit
    double* best  # the x of the least gap so far
    Certificate proof
    Py_ssize_t steps
    int refinements  # steps of conjugate gradients on each corrector


cdef inline double cone_norm(double head, const double* tail) noexcept nogil:
    """sqrt(head^2 - |tail|^2), kept positive if rounding has put the point on the boundary."""
    cdef double length = sqrt(dot3(tail, tail))
    return sqrt(max(head - length, DBL_EPSILON * head) * (head + length))


cdef inline void scale_by_cone(
    const Cone* cone, const double* p, double* out, bint inverse
) noexcept nogil:
    """out = R p, or R^-1 p."""
    cdef double sign = -1 if inverse else 1, eta = 1 / cone.eta if inverse else cone.eta
    cdef double along = sign * dot3(cone.v + 1, p + 1)
    cdef double lift = sign * (p[0] + along / (1 + cone.v[0]))
    cdef int a
    out[0] = eta * (cone.v[0] * p[0] + along)
    for a in range(1, CONE):
        out[a] = eta * (p[a] + lift * cone.v[a])


cdef inline void set_scaling(Cone* cone, Curvature* theta, double lam, double delta) noexcept nogil:
    """Compute the cell's Nesterov-Todd scaling, and Theta by the Sherman-Morrison formula."""
    cdef double primal = cone_norm(cone.s[0], cone.s + 1), dual = cone_norm(lam, cone.nu)
    cdef double overlap = (cone.s[0] * lam - dot3(cone.s + 1, cone.nu)) / (primal * dual)
    cdef double half = 1 / sqrt(2 * (1 + max(overlap, 1.0))), square = primal / dual, length, share
    cdef int a
    for a in range(PARTS):
        cone.v[a + 1] = half * (cone.s[a + 1] / primal + cone.nu[a] / dual)
    length = dot3(cone.v + 1, cone.v + 1)
    cone.v[0], cone.eta, theta.size = sqrt(1 + length), sqrt(square), 1 / (square + delta)
    share = sqrt(theta.size * 2 * square / (square * (1 + 2 * length) + delta))
    for a in range(PARTS):
        theta.along[a] = share * cone.v[a + 1]


cdef inline void correct_cone(Cone* cone, double lam, double mu) noexcept nogil:
    """Turn the predictor's step into the corrector's b = R (l \\ (mu - ds' o dz')) - s."""
    # Here l = R z is `scaled`, ds' = R^-1 ds, dz' = R dz, and \ inverts the Jordan product.
    cdef double[CONE] z, scaled, ds, dz, q
    cdef double head, norm = cone.eta * cone_norm(lam, cone.nu)
    cdef int a
    z[0], q[0] = lam, 0
    for a in range(PARTS):
        z[a + 1], q[a + 1] = -cone.nu[a], -cone.dnu[a]
    scale_by_cone(cone, z, scaled, False)
    scale_by_cone(cone, q, dz, False)
    scale_by_cone(cone, cone.ds, ds, True)
    head = mu - ds[0] * dz[0] - dot3(ds + 1, dz + 1)
    for a in range(1, CONE):
        q[a] = -(ds[0] * dz[a] + dz[0] * ds[a])
    q[0] = (scaled[0] * head - dot3(scaled + 1, q + 1)) / (norm * norm)
    for a in range(1, CONE):
        q[a] = (q[a] - q[0] * scaled[a]) / scaled[0]
    scale_by_cone(cone, q, cone.ds, False)
    add_multiple(cone.ds, -1, cone.s, CONE)


cdef inline double ratio_test(
    double head, const double* tail, double d_head, const double* d_tail
) noexcept nogil:
    """1 over the step at which a point leaves its cone; at most 0 if it never does."""
    cdef double norm = cone_norm(head, tail)
    cdef double along = (head * d_head - dot3(tail, d_tail)) / norm
    cdef double lift = (along + d_head) / (head + norm)
    cdef double[PARTS] rest
    cdef int a
    for a in range(PARTS):
        rest[a] = d_tail[a] - lift * tail[a]
    return (sqrt(dot3(rest, rest)) - along) / norm


cdef void net_forces(
    const Surface* surface, const double* dx, bint whole, double* out
) noexcept nogil:
    """W (y - x) - D'nu after a step dx; unless `whole`, only the part that is linear in dx."""
    cdef const Grid* grid = surface.grid
    cdef Py_ssize_t i, j
    cdef Stencil stencil
    cdef const Cone* cone
    cdef double[PARTS] u, nu
    for i in range(grid.size):
        out[i] = grid.w[i] * (whole * (grid.y[i] - surface.x[i]) - dx[i])
    for i in range(grid.axes[0].n):
        for j in range(grid.axes[1].n):
            stencil_at(grid, i, j, &stencil)
            cone = &surface.cones[stencil.cells[0]]
            cell_differences(grid, &stencil, dx, u)
            add_multiple(u, whole, cone.dnu, PARTS)
            bend_by(&surface.theta[stencil.cells[0]], u, nu)
            add_multiple(nu, whole, cone.nu, PARTS)
            spread_force(grid, &stencil, -1, nu, out)


cdef ExitCode refine_surface_step(Surface* surface, Workspace* work) noexcept nogil:
    """Improve dx by conjugate gradients, with the factor as the preconditioner."""
    cdef Py_ssize_t i, n = surface.grid.size
    cdef double* rest = surface.audit.defect
    cdef double* direction = surface.audit.nu
    cdef double* image = surface.audit.nu + n
    cdef double energy, stiffness, previous = INFINITY
    net_forces(surface, surface.dx, True, rest)
    memset(direction, 0, n * sizeof(double))
    for _ in range(surface.refinements):
        memcpy(image, rest, n * sizeof(double))
        if solve_grid(&surface.tree, image, False, work) != OK:
            return CANCELLED
        energy = inner(rest, image, n)
        for i in range(n):
            direction[i] = image[i] + energy / previous * direction[i]
        net_forces(surface, direction, False, image)
        stiffness, previous = -inner(direction, image, n), energy
        if not (energy > 0 and stiffness > 0):
            break
        add_multiple(surface.dx, energy / stiffness, direction, n)
        add_multiple(rest, energy / stiffness, image, n)
    return OK


cdef ExitCode find_cone_steps(
    Surface* surface, bint anew, double* ratio, Workspace* work
) noexcept nogil:
    """Turn each cone's b into its step, and set `ratio` to 1 over the longest feasible length."""
    cdef const Grid* grid = surface.grid
    cdef Py_ssize_t i, j, a
    cdef Stencil stencil
    cdef Cone* cone
    cdef double[PARTS] u
    cdef double along, square
    for i in range(grid.size):
        surface.dx[i] = grid.w[i] * (grid.y[i] - surface.x[i])
    for i in range(grid.axes[0].n):
        for j in range(grid.axes[1].n):
            stencil_at(grid, i, j, &stencil)
            cone = &surface.cones[stencil.cells[0]]
            cell_differences(grid, &stencil, surface.x, cone.dnu)
            for a in range(PARTS):
                cone.dnu[a] -= cone.s[a + 1] + cone.ds[a + 1]
            bend_by(&surface.theta[stencil.cells[0]], cone.dnu, u)
            add_multiple(u, 1, cone.nu, PARTS)
            spread_force(grid, &stencil, -1, u, surface.dx)
    if solve_grid(&surface.tree, surface.dx, anew, work) != OK:
        return CANCELLED
    if not anew and surface.refinements > 0 and refine_surface_step(surface, work) != OK:
        return CANCELLED
    ratio[0] = 0
    for i in range(grid.axes[0].n):
        for j in range(grid.axes[1].n):
            stencil_at(grid, i, j, &stencil)
            cone = &surface.cones[stencil.cells[0]]
            cell_differences(grid, &stencil, surface.dx, u)
            add_multiple(u, 1, cone.dnu, PARTS)
            bend_by(&surface.theta[stencil.cells[0]], u, cone.dnu)
            along, square = 2 * dot3(cone.v + 1, cone.dnu), cone.eta * cone.eta
            add_multiple(cone.ds, square * along, cone.v, CONE)
            add_multiple(cone.ds + 1, square, cone.dnu, PARTS)
            ratio[0] = max(
                ratio[0],
                ratio_test(cone.s[0], cone.s + 1, cone.ds[0], cone.ds + 1),
                ratio_test(surface.lam, cone.nu, 0, cone.dnu),
            )
    return OK


cdef double cone_slack(const Surface* surface, double length) noexcept nogil:
    """sum s'z after a step of this length."""
    cdef Py_ssize_t i, a
    cdef const Cone* cone
    cdef double own, total = 0
    for i in range(surface.grid.size):
        cone = &surface.cones[i]
        own = surface.lam * (cone.s[0] + length * cone.ds[0])
        for a in range(PARTS):
            own -= (cone.s[a + 1] + length * cone.ds[a + 1]) * (cone.nu[a] + length * cone.dnu[a])
        total += own
    return total


cdef ExitCode step_surface(Surface* surface, Workspace* work) noexcept nogil:
    cdef Py_ssize_t i, a, size = surface.grid.size
    cdef Cone* cone
    cdef double ratio, length, now, shrink
    for i in range(size):
        cone = &surface.cones[i]
        set_scaling(cone, &surface.theta[i], surface.lam, surface.delta)
        for a in range(CONE):
            cone.ds[a] = -cone.s[a]
    if find_cone_steps(surface, True, &ratio, work) != OK:
        return CANCELLED
    now = cone_slack(surface, 0)
    # Mehrotra's rule: mu is the mean of s'z, times the cube of the share the predictor leaves.
    shrink = cone_slack(surface, 1 / max(ratio, 1.0)) / now
    for i in range(size):
        correct_cone(&surface.cones[i], surface.lam, shrink * shrink * shrink * now / size)
    if find_cone_steps(surface, False, &ratio, work) != OK:
        return CANCELLED
    length = 1 / max(ratio / 0.99, 1.0)
    add_multiple(surface.x, length, surface.dx, size)
    for i in range(size):
        cone = &surface.cones[i]
        add_multiple(cone.s, length, cone.ds, CONE)
        add_multiple(cone.nu, length, cone.dnu, PARTS)
    return OK


cdef void start_cones(Surface* surface) noexcept nogil:
    """x = y and nu = 0 satisfy every equation but s o z = 0."""
    cdef const Grid* grid = surface.grid
    cdef Py_ssize_t i, j
    cdef Stencil stencil
    cdef Cone* cone
    cdef double mean = 0
    memcpy(surface.x, grid.y, grid.size * sizeof(double))
    memset(surface.cones, 0, grid.size * sizeof(Cone))
    for i in range(grid.axes[0].n):
        for j in range(grid.axes[1].n):
            stencil_at(grid, i, j, &stencil)
            cone = &surface.cones[stencil.cells[0]]
            cell_differences(grid, &stencil, surface.x, cone.s + 1)
            cone.s[0] = sqrt(dot3(cone.s + 1, cone.s + 1))
            mean += cone.s[0] / grid.size
    for i in range(grid.size):
        surface.cones[i].s[0] += mean + DBL_EPSILON


cdef bint keep_best_surface(Surface* surface, bint first) noexcept nogil:
    cdef Py_ssize_t i, size = surface.grid.size
    cdef Certificate proof, of_zero
    for i in range(size):
        memcpy(surface.audit.nu + i * PARTS, surface.cones[i].nu, PARTS * sizeof(double))
    certify_surface(surface.grid, &surface.audit, surface.x, &proof, &of_zero)
    if of_zero.objective < proof.objective and (first or of_zero.gap < surface.proof.gap):
        surface.proof = of_zero
        memset(surface.best, 0, size * sizeof(double))
    elif first or proof.gap < surface.proof.gap:
        surface.proof = proof
        memcpy(surface.best, surface.x, size * sizeof(double))
    else:
        return False
    return True


cdef ExitCode solve_surface(
    Surface* surface, double tol, Py_ssize_t max_steps, Workspace* work
) noexcept nogil:
    cdef Py_ssize_t idle = 0
    cdef double slack, typical = surface.grid.typical_weight
    cdef bint better
    # Theta is at most 1 / delta. Capping it at 1e12 times the weights leaves W about four digits.
    surface.delta = 1e-12 / min(max(surface.grid.support, 1e-8 * typical), typical)
    surface.refinements = 0
    start_cones(surface)
    plan_repairs(surface.grid, surface.audit.stages)
    keep_best_surface(surface, True)
    while not surface.proof.gap <= tol and surface.steps < max_steps and idle < MAX_IDLE_STEPS:
        if step_surface(surface, work) != OK:
            return CANCELLED
        surface.steps += 1
        better = keep_best_surface(surface, False)
        slack = cone_slack(surface, 0) / surface.proof.objective
        # While the cones' own gap exceeds the objective, no certificate can be expected.
        idle = 0 if better or slack > 1 else idle + 1
        # A certificate that lags the cones shows the errors of inexact steps, which masks magnify.
        if surface.proof.gap > 1.5 * slack or (not better and slack < 0.01):
            surface.refinements = min(surface.refinements + 4, MAX_GRID_REFINEMENTS)
            surface.delta = max(0.1 * surface.delta, 1e-12 / typical)
    return OK
