# A bound on how far the sweep of any theta is from the optimum of the joint objective.
#
# The sweep's nu has D'nu = w r, with r = y - x, so it puts no force on a missing value. Scaled by
# 1 - c, with c the least that gives (1 - c) |nu_i| <= lam_i, it is dual feasible, and by weak
# duality the objective's excess is at most
#     c^2 / 2 sum w r^2  +  sum |u_i| (lam_i - (1 - c) |nu_i|).
# Rounding leaves D'nu = w r slightly untrue. That is measured afresh and charged, in the cheaper of
# two ways. Differencing nu gives the defect e itself, which adds sum e^2 / w and doubles the first
# term; a gap is charged at its series' least weight. When lam is so large that nu has no digits to
# difference, the forces w r are the dual point instead, which adds |sum w r x - sum nu'u|.


cdef void snap_to_data(Bundle* bundle, Py_ssize_t j, double share) noexcept nogil:
    """Clear residuals within `share` of the series' size, which could swamp a tiny penalty."""
    cdef Py_ssize_t i, at
    cdef double largest = 0
    for i in range(bundle.n):
        largest = max(largest, fabs(bundle.y[slot_of(bundle, j, i)]))
    for i in range(bundle.n):
        at = slot_of(bundle, j, i)
        if bundle.w[at] > 0 and fabs(bundle.y[at] - bundle.x[at]) <= share * largest:
            bundle.x[at] = bundle.y[at]


cdef double force_defects(const Bundle* bundle, Py_ssize_t j, double* force) noexcept nogil:
    """sum e^2 / w for one series. `force` is scratch."""
    cdef Py_ssize_t i, a, at, n = bundle.n
    cdef double e, total = 0, least = INFINITY
    for i in range(n):
        at = slot_of(bundle, j, i)
        force[i] = bundle.nu[at] if i < bundle.terms else 0
        if bundle.w[at] > 0:
            least = min(least, bundle.w[at])
    for a in range(bundle.order - 1, -1, -1):
        for i in range(n - 1, -1, -1):
            force[i] = (force[i - 1] if i > 0 else 0) - force[i]
            if a > 0:
                force[i] /= bundle.reach[i * (JOINT_ORDER - 1) + a - 1]
    for i in range(n):
        at = slot_of(bundle, j, i)
        e = force[i] - bundle.w[at] * (bundle.y[at] - bundle.x[at])
        total += e * e / max(bundle.w[at], least)
    return total


cdef Certificate certify_bundle(
    Bundle* bundle, const double* theta, double scatter, double share, double* scratch
) noexcept nogil:
    """The certificate for `share` * lam, where share <= 1 only if the residuals vanish."""
    cdef Py_ssize_t i, j
    cdef double r, bend, bound, keep = 1
    cdef double squares = 0, work = 0, penalty = 0, aligned = 0, defects = 0
    for j in range(bundle.width):
        snap_to_data(bundle, j, INFINITY if share < 1 else 4 * DBL_EPSILON)
        defects += force_defects(bundle, j, scratch)
    for i in range(bundle.blocks * bundle.n * LANES):
        r = bundle.y[i] - bundle.x[i]
        squares += bundle.w[i] * r * r
        work += bundle.w[i] * r * bundle.x[i]
    for i in range(bundle.terms):
        bend = theta[i] * bundle.norms[i]
        penalty += bundle.lam[i] * bend
        aligned += bundle.norms[i] * bend
        if not keep * bundle.norms[i] <= bundle.lam[i]:
            keep = bundle.lam[i] / bundle.norms[i]
    r = 0.5 * (1 - keep) * (1 - keep) * squares
    bound = r + max(penalty - keep * aligned, 0.0) + min(r + defects, fabs(work - aligned))
    return certificate(squares + scatter, share * penalty, share * bound)
