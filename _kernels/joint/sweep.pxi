# A bundle is a set of series that share their knots. Each step of its solver calls this smoother.
#
# The objective is  1/2 sum w (y - x)^2 + sum_i lam_i |u_i|,  where u_i holds every series' i-th
# difference of order k. Since lam |u| is the least of |u|^2 / (2 theta) + lam^2 theta / 2 over
# theta >= 0, its minimum is that of the smooth convex function
#     f(theta) = min_x [1/2 sum w (y - x)^2 + sum |u_i|^2 / (2 theta_i)] + sum lam_i^2 theta_i / 2.
# The inner problem splits by series. Its dual nu has u_i = theta_i nu_i and D'nu = w (y - x), and
# df / dtheta_i = (lam_i^2 - |nu_i|^2) / 2. So theta_i = 0 is exactly "no knot".
#
# The state at a point is s = (x, slope, ...), k long. A step adds reach[a] s[a + 1] to each s[a],
# and u to the last. Sweeping backwards, the cost of the points ahead is kept as
#     1/2 sum_a d[a] (s[a] + sum_{b < a} U[a][b] s[b] - z[a])^2.
# Only the last term holds u, and minimising over u just turns its d into d / (1 + theta d).
# Square-root-free Givens rotations restore the triangle after a step. They never subtract weights,
# so missing values, wide ranges of weights and any theta are safe.
#
# algebra/sweep.pxd does not serve here: its lanes share their weights, and it takes 1 / theta.
#
# Series lie in blocks of LANES: point i of series j is at (j // LANES * n + i) * LANES + j % LANES.

cdef enum:
    JOINT_ORDER = 3  # the highest order of differences


cdef struct LaneGain:
    # The last term of the cost ahead of a step, for a block of series.
    double d[LANES]
    double z[LANES]
    double u[JOINT_ORDER - 1][LANES]


cdef struct LaneCost:
    double d[JOINT_ORDER][LANES]
    double z[JOINT_ORDER][LANES]
    double u[JOINT_ORDER][JOINT_ORDER][LANES]


cdef struct Bundle:
    int order
    Py_ssize_t n  # points, at distinct times
    Py_ssize_t terms  # differences: n - order, or 0
    Py_ssize_t width  # series
    Py_ssize_t blocks
    double* t
    double* reach  # (n, JOINT_ORDER - 1): the step lengths (t[i + a + 1] - t[i]) / (a + 1)
    double* lam  # for each term
    double* y
    double* w
    # The latest sweep leaves:
    double value  # f
    double* x
    double* nu
    double* norms  # |nu_i|
    LaneGain* gains  # (blocks, n)
    LaneCost* openings  # each block's cost of its first state


cdef inline Py_ssize_t flat_at(const Bundle* bundle, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
    return (j // LANES * bundle.n + i) * LANES + j % LANES


cdef inline double absorb_point(
    LaneCost* cost, int lane, const double* reach, double theta, double y, double w, const int k
) noexcept nogil:
    """Move one series' cost back over a step, and add a point.

    Returns twice the part of the cost that no longer depends on the state, which is shed.
    """
    cdef double[JOINT_ORDER + 1] held, new  # rows of coefficients, with z last
    cdef double held_d, new_d, d, inverse, p, q
    cdef int a, b
    held_d = cost.d[k - 1][lane] / (1 + theta * cost.d[k - 1][lane])
    stepped_row(cost, lane, reach, k - 1, held, k)
    for a in range(k - 1, -1, -1):
        if a > 0:
            new_d = cost.d[a - 1][lane]
            stepped_row(cost, lane, reach, a - 1, new, k)
        else:
            new_d, new[0], new[JOINT_ORDER] = w, 1, y
        p, q = held[a], new[a]
        d = held_d * p * p + new_d * q * q
        # The constant avoids 0 / 0 where nothing has weight, without a branch.
        inverse = 1 / (d + 1e-300)
        cost.d[a][lane] = d
        held_d *= inverse
        for b in range(a):
            cost.u[a][b][lane] = held_d * p * held[b] + new_d * inverse * q * new[b]
            held[b] = p * new[b] - q * held[b]
        cost.z[a][lane] = held_d * p * held[JOINT_ORDER] + new_d * inverse * q * new[JOINT_ORDER]
        held[JOINT_ORDER] = p * new[JOINT_ORDER] - q * held[JOINT_ORDER]
        held_d *= new_d
    return held_d * held[JOINT_ORDER] * held[JOINT_ORDER]


cdef inline void stepped_row(
    const LaneCost* cost, int lane, const double* reach, int a, double* row, const int k
) noexcept nogil:
    """Term a of the cost, in the state before the step."""
    cdef int b
    for b in range(k):
        row[b] = cost.u[a][b][lane] if b < a else <double>(b == a)
    for b in range(k - 1, 0, -1):
        row[b] += reach[b - 1] * row[b - 1]
    row[JOINT_ORDER] = cost.z[a][lane]


cdef inline double sweep_lanes_back(
    Bundle* bundle, Py_ssize_t block, const double* thetas, const int k
) noexcept nogil:
    cdef LaneCost cost
    cdef LaneGain* gain
    cdef double[LANES] shed, y, w
    cdef double[JOINT_ORDER - 1] reach
    cdef double theta, total = 0
    cdef Py_ssize_t i, first = block * bundle.n
    cdef int lane, a
    memset(&cost, 0, sizeof(cost))
    memset(shed, 0, sizeof(shed))
    for i in range(bundle.n - 1, -1, -1):
        gain, theta = &bundle.gains[first + i], thetas[i]
        memcpy(gain.d, cost.d[k - 1], sizeof(y))
        memcpy(gain.z, cost.z[k - 1], sizeof(y))
        for a in range(k - 1):
            memcpy(gain.u[a], cost.u[k - 1][a], sizeof(y))
            reach[a] = bundle.reach[i * (JOINT_ORDER - 1) + a]
        memcpy(y, bundle.y + (first + i) * LANES, sizeof(y))
        memcpy(w, bundle.w + (first + i) * LANES, sizeof(y))
        for lane in range(LANES):
            shed[lane] += absorb_point(&cost, lane, reach, theta, y[lane], w[lane], k)
    bundle.openings[block] = cost
    for lane in range(LANES):
        total += shed[lane]
    return total


cdef inline void sweep_lanes_forth(
    Bundle* bundle, Py_ssize_t block, const double* thetas, const int k
) noexcept nogil:
    cdef const LaneCost* cost = &bundle.openings[block]
    cdef const LaneGain* gain
    cdef double[JOINT_ORDER][LANES] s
    cdef double[LANES] nu
    cdef double miss, theta
    cdef const double* reach
    cdef Py_ssize_t i, first = block * bundle.n
    cdef int lane, a, b
    for a in range(k):
        for lane in range(LANES):
            s[a][lane] = cost.z[a][lane]
            for b in range(a):
                s[a][lane] -= cost.u[a][b][lane] * s[b][lane]
    for i in range(bundle.n):
        gain, theta = &bundle.gains[first + i], thetas[i]
        reach = bundle.reach + i * (JOINT_ORDER - 1)
        memcpy(bundle.x + (first + i) * LANES, s[0], sizeof(nu))
        for lane in range(LANES):
            miss = gain.z[lane] - s[k - 1][lane]
            for a in range(k - 1):
                s[a][lane] += reach[a] * s[a + 1][lane]
                miss -= gain.u[a][lane] * s[a][lane]
            nu[lane] = miss * (gain.d[lane] / (1 + theta * gain.d[lane]))
            s[k - 1][lane] += theta * nu[lane]
        memcpy(bundle.nu + (first + i) * LANES, nu, sizeof(nu))
        bundle.norms[i] += inner(nu, nu, LANES)


cdef inline double sweep_block(
    Bundle* bundle, Py_ssize_t block, const double* theta, const int k
) noexcept nogil:
    cdef double shed = sweep_lanes_back(bundle, block, theta, k)
    sweep_lanes_forth(bundle, block, theta, k)
    return shed


cdef void_avx2 sweep_bundle(Bundle* bundle, const double* theta) noexcept nogil:
    """Solve the inner problem and find f. `theta` is n long, and 0 past the last term."""
    cdef Py_ssize_t i, block
    cdef double total = 0, price = 0
    memset(bundle.norms, 0, bundle.n * sizeof(double))
    for block in range(bundle.blocks):
        # A constant order lets the compiler unroll the states and vectorise the lanes.
        if bundle.order == 1:
            total += sweep_block(bundle, block, theta, 1)
        elif bundle.order == 2:
            total += sweep_block(bundle, block, theta, 2)
        else:
            total += sweep_block(bundle, block, theta, 3)
    for i in range(bundle.terms):
        bundle.norms[i] = sqrt(bundle.norms[i])
        price += theta[i] * bundle.lam[i] * bundle.lam[i]
    bundle.value = 0.5 * (total + price)
