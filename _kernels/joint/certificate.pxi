# A bound on how far the sweep of any theta is from the optimum of the joint objective.
#
# The sweep's nu has D'nu = w r, with r = y - x, so it puts no force on a missing value. Scaled by
# 1 - c, with c the least that gives (1 - c) |nu_i| <= lam_i, it is dual feasible, and by weak
# duality the objective's excess is at most
#     c^2 / 2 sum w r^2  +  sum |u_i| (lam_i - (1 - c) |nu_i|).
# Rounding leaves a defect e = D'nu - w r, which is charged in the cheaper of two ways. The first
# computes e by differencing nu. That adds sum e^2 / w and doubles the first term, and a missing
# value counts with the least weight of its series. The second serves when lam is so large that
# differences of nu have no digits left. It takes the forces w r themselves as the dual point, which
# adds |sum w r x - sum nu'u|.


cdef void find_forces(const Bundle* bundle, Py_ssize_t j, double* force) noexcept nogil:
    """D'nu for one series."""
    cdef Py_ssize_t i, a
    for i in range(bundle.n):
        force[i] = bundle.nu[flat_at(bundle, j, i)] if i < bundle.terms else 0
    for a in range(bundle.order - 1, -1, -1):
        for i in range(bundle.n - 1, -1, -1):
            force[i] = (force[i - 1] if i > 0 else 0) - force[i]
            if a > 0:
                force[i] /= bundle.reach[i * (JOINT_ORDER - 1) + a - 1]


cdef void snap_to_data(Bundle* bundle, Py_ssize_t j, bint always, double* force) noexcept nogil:
    """Clear the residuals that are only rounding, which could swamp a tiny penalty."""
    cdef Py_ssize_t i, at
    cdef double r, largest = 0
    find_forces(bundle, j, force)
    for i in range(bundle.n):
        largest = max(largest, fabs(bundle.y[flat_at(bundle, j, i)]))
    for i in range(bundle.n):
        at = flat_at(bundle, j, i)
        r = fabs(bundle.y[at] - bundle.x[at])
        if bundle.w[at] > 0 and (
            always
            or (r <= 1e-9 * largest and fabs(force[i]) <= DBL_EPSILON * largest * bundle.w[at])
        ):
            bundle.x[at] = bundle.y[at]


cdef double force_defects(const Bundle* bundle, Py_ssize_t j, double* force) noexcept nogil:
    """sum e^2 / w for one series."""
    cdef Py_ssize_t i, at
    cdef double e, total = 0, least = INFINITY
    find_forces(bundle, j, force)
    for i in range(bundle.n):
        if bundle.w[flat_at(bundle, j, i)] > 0:
            least = min(least, bundle.w[flat_at(bundle, j, i)])
    for i in range(bundle.n):
        at = flat_at(bundle, j, i)
        e = force[i] - bundle.w[at] * (bundle.y[at] - bundle.x[at])
        total += e * e / max(bundle.w[at], least)
    return total


cdef void clip_dual(Bundle* bundle, double* theta) noexcept nogil:
    """Clip |nu| to lam, and raise theta so that u is unchanged.

    Clipping may put a force on a missing value. If there is one, only an excess of the size of
    rounding is clipped.
    """
    cdef Py_ssize_t i, j
    cdef double keep, slack = INFINITY
    cdef bint missing = False
    for j in range(bundle.width):
        for i in range(bundle.n):
            missing |= bundle.w[flat_at(bundle, j, i)] == 0
    if missing:
        slack = 256 * DBL_EPSILON * largest_size(bundle.y, bundle.blocks * bundle.n * LANES)
    for i in range(bundle.terms):
        if 0 < bundle.norms[i] - bundle.lam[i] <= slack:
            keep = bundle.lam[i] / bundle.norms[i]
            theta[i], bundle.norms[i] = theta[i] / keep, bundle.lam[i]
            for j in range(bundle.width):
                bundle.nu[flat_at(bundle, j, i)] *= keep


cdef struct BundleSums:
    double penalty
    double aligned  # sum nu'u
    double keep  # 1 - c


cdef BundleSums sum_terms(const Bundle* bundle, const double* theta) noexcept nogil:
    cdef BundleSums sums = BundleSums(0, 0, 1)
    cdef Py_ssize_t i
    for i in range(bundle.terms):
        sums.penalty += bundle.lam[i] * (theta[i] * bundle.norms[i])
        sums.aligned += bundle.norms[i] * (theta[i] * bundle.norms[i])
        if not sums.keep * bundle.norms[i] <= bundle.lam[i]:
            sums.keep = bundle.lam[i] / bundle.norms[i]
    return sums


cdef inline double scaling_cost(BundleSums sums, double rss) noexcept nogil:
    cdef double c = 1 - sums.keep
    return 0.5 * c * c * rss + fabs(sums.penalty - sums.keep * sums.aligned)


cdef Certificate certify_bundle(
    Bundle* bundle, double* theta, double scatter, double share, double* scratch
) noexcept nogil:
    """The certificate for `share` * lam, where share < 1 only if the residuals vanish."""
    cdef BundleSums sums = sum_terms(bundle, theta)
    cdef Py_ssize_t i, j
    cdef double r, by_forces, by_nu, rss = 0, paired = 0
    for j in range(bundle.width):
        snap_to_data(bundle, j, share < 1, scratch)
    for i in range(bundle.blocks * bundle.n * LANES):
        r = bundle.y[i] - bundle.x[i]
        rss += bundle.w[i] * r * r
        paired += bundle.w[i] * r * bundle.x[i]
    by_forces = scaling_cost(sums, rss) + fabs(paired - sums.aligned)
    clip_dual(bundle, theta)
    by_nu = scaling_cost(sum_terms(bundle, theta), 2 * rss)
    for j in range(bundle.width):
        by_nu += force_defects(bundle, j, scratch)
    return certificate(rss + scatter, share * sums.penalty, share * min(by_nu, by_forces))
