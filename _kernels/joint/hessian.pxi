# The Hessian of f(theta) on a working set of m terms, divided by |nu_i| |nu_l|:
#     H[i, l] = sum over series of e_i G[i, l] e_l,    e = nu / |nu|,    G = (D W^-1 D' + theta)^-1.
#
# The forward sweep is a Markov chain, so each G is quasiseparable. With g = d U / (1 + theta d)
# from the sweep, C the covariance of the state that meets a term, and rho = 1 / (1 + theta d),
#     G[i, i] = g[last] - g'C g,        G[l, i] = g_l' F_{l-1} ... F_{i+1} T_i b_i    for l > i,
#     b = -C g + (rho + theta g'C g) e_last,        F = T (I - theta e_last g'),
# where T carries a polynomial on to the next term of the set. So H is quasiseparable of rank
# r = order * series, and is factored either in that form, in O(m r^2), or as a dense matrix, in
# O(m^2 r + m^3). The dense form serves m <= 4 r, so that both need O(m r) memory.
#
# Quasiseparable means that every block below the diagonal has rank at most r. The vectors that
# define such a matrix are its generators: here the readers e g on the left, the writers e T b on
# the right, and the dampers theta g within F. Each holds component a of series j at a * width + j.

cdef enum:
    SLICE = 128  # series whose generators stay in cache while the dense form is filled


cdef struct Hessian:
    int order
    Py_ssize_t size  # m
    Py_ssize_t width
    Py_ssize_t rank
    bint dense
    double ridge  # the diagonal is multiplied by 1 + ridge
    double* diagonal
    double* traces  # sum over series of G[i, i]
    double* transits  # T: (m, JOINT_ORDER, JOINT_ORDER), unit upper triangular
    double* readers  # e g: (m, r)
    double* writers  # e T b
    double* dampers  # theta g
    double* matrix  # dense: H below its diagonal; else the running r x r Schur term
    double* factor  # dense: the Cholesky factor on the free terms; otherwise the factor's writers
    double* pivots  # dense: the pivots' floors; otherwise their inverses
    double* vector  # scratch of max(m, r)
    const unsigned char* free  # the terms that the factor covers
    int n_free


cdef inline void carry(
    const Hessian* h, Py_ssize_t i, double* v, Py_ssize_t start, Py_ssize_t count
) noexcept nogil:
    """v = F_i v, on `count` series from `start`."""
    cdef const double* damper = h.dampers + i * h.rank + start
    cdef const double* transit = h.transits + i * JOINT_ORDER * JOINT_ORDER
    cdef Py_ssize_t j, p = h.width
    cdef double* u = v + start
    if h.order == 1:
        for j in range(count):
            u[j] -= damper[j] * u[j]
    elif h.order == 2:
        for j in range(count):
            u[p + j] -= damper[j] * u[j] + damper[p + j] * u[p + j]
        add_multiple(u, transit[1], u + p, count)
    else:
        for j in range(count):
            u[2 * p + j] -= (
                damper[j] * u[j] + damper[p + j] * u[p + j] + damper[2 * p + j] * u[2 * p + j]
            )
        add_multiple(u, transit[1], u + p, count)
        add_multiple(u, transit[2], u + 2 * p, count)
        add_multiple(u + p, transit[JOINT_ORDER + 2], u + 2 * p, count)


cdef inline void carry_back(const Hessian* h, Py_ssize_t i, double* v) noexcept nogil:
    """v = F_i' v."""
    cdef const double* transit = h.transits + i * JOINT_ORDER * JOINT_ORDER
    cdef Py_ssize_t a, b, j, p = h.width, last = (h.order - 1) * p
    for a in range(h.order - 1, 0, -1):
        for b in range(a):
            add_multiple(v + a * p, transit[b * JOINT_ORDER + a], v + b * p, p)
    for a in range(h.order):
        for j in range(p):
            v[a * p + j] -= h.dampers[i * h.rank + a * p + j] * v[last + j]


cdef void find_transit(
    const Bundle* bundle, Py_ssize_t start, Py_ssize_t stop, double* transit
) noexcept nogil:
    """The product of steps `start` to `stop` - 1."""
    cdef Py_ssize_t i, a
    for a in range(JOINT_ORDER * JOINT_ORDER):
        transit[a] = a % (JOINT_ORDER + 1) == 0
    for i in range(start, stop):
        for a in range(bundle.order - 1):
            add_multiple(
                transit + a * JOINT_ORDER, bundle.reach[i * (JOINT_ORDER - 1) + a],
                transit + (a + 1) * JOINT_ORDER, JOINT_ORDER,
            )


cdef inline void transport(const double* transit, double* v, int stride, int k) noexcept nogil:
    cdef int a, b
    for a in range(k - 1):
        for b in range(a + 1, k):
            v[a * stride] += transit[a * JOINT_ORDER + b] * v[b * stride]


cdef inline void add_generators(
    Hessian* h, const Bundle* bundle, Py_ssize_t j, const Py_ssize_t* terms, const double* thetas,
    const double* transit, const int k,
) noexcept nogil:
    """Fill series j's part of the generators. `transit` leads to the first term."""
    cdef const LaneCost* opening = &bundle.openings[j // LANES]
    cdef const LaneGain* gain
    cdef double[JOINT_ORDER][JOINT_ORDER] cov
    cdef double[JOINT_ORDER] g, c
    cdef double theta, rho, q, e, own
    cdef Py_ssize_t i, at
    cdef int a, b, lane = j % LANES, last = k - 1
    memset(cov, 0, sizeof(cov))
    for at in range(k):  # C = U^-1 d^-1 U^-T
        for a in range(k):
            c[a] = a == at
            for b in range(a):
                c[a] -= opening.u[a][b][lane] * c[b]
        for a in range(k if opening.d[at][lane] > 0 else 0):
            add_multiple(cov[a], c[a] / opening.d[at][lane], c, k)
    for i in range(h.size):
        for a in range(k):
            transport(transit, cov[a], 1, k)
        for a in range(k):
            transport(transit, &cov[0][a], JOINT_ORDER, k)
        gain, theta = &bundle.gains[j // LANES * bundle.n + terms[i]], thetas[terms[i]]
        e = bundle.nu[flat_at(bundle, j, terms[i])] / (bundle.norms[terms[i]] + 1e-300)
        rho = 1 / (1 + theta * gain.d[lane])
        g[last] = rho * gain.d[lane]
        for a in range(last):
            g[a] = g[last] * gain.u[a][lane]
        q = 0
        for a in range(k):
            c[a] = 0
            for b in range(k):
                c[a] -= cov[a][b] * g[b]
            q -= g[a] * c[a]
        # G[i, i] is positive, so a difference that cancels is raised to the size of its rounding.
        own = max(g[last] - q, 8 * DBL_EPSILON * g[last])
        h.diagonal[i] += e * e * own
        h.traces[i] += own
        for a in range(last):
            cov[a][last] = cov[last][a] = cov[a][last] + theta * c[a]
        cov[last][last] += theta * (2 * c[last] + theta * q + rho)
        c[last] += rho + theta * q
        transit = h.transits + i * JOINT_ORDER * JOINT_ORDER
        transport(transit, c, 1, k)
        for a in range(k):
            at = i * h.rank + a * h.width + j
            h.readers[at], h.writers[at], h.dampers[at] = e * g[a], e * c[a], theta * g[a]


cdef inline bint is_spent(
    const Hessian* h, Py_ssize_t i, Py_ssize_t start, Py_ssize_t count
) noexcept nogil:
    """Whether the carried vector has decayed to 1e-14 of term i's writer, which is rounding."""
    cdef Py_ssize_t a
    cdef double now = 0, then = 0
    cdef const double* writer = h.writers + i * h.rank + start
    for a in range(h.order):
        now += inner(h.vector + a * h.width + start, h.vector + a * h.width + start, count)
        then += inner(writer + a * h.width, writer + a * h.width, count)
    return now <= 1e-28 * then


cdef void_avx2 fill_dense(Hessian* h, Py_ssize_t i, Py_ssize_t start) noexcept nogil:
    """Add a slice of series to column i, down to where their influence has died away."""
    cdef Py_ssize_t row, a, count = min(h.width - start, <Py_ssize_t>SLICE)
    cdef double* v = h.vector + start
    cdef double entry
    cdef int faint = 0
    cdef const double* writer = h.writers + i * h.rank + start
    for a in range(h.order):
        memcpy(v + a * h.width, writer + a * h.width, count * sizeof(double))
    for row in range(i + 1, h.size):
        entry = 0
        for a in range(h.order):
            entry += inner(h.readers + row * h.rank + a * h.width + start, v + a * h.width, count)
        h.matrix[i * h.size + row] += entry
        # Entries may be tiny by chance, so a run of them only prompts the test of the vector.
        faint = faint + 1 if entry * entry < 1e-30 * h.diagonal[i] * h.diagonal[row] else 0
        if faint >= 8 and is_spent(h, i, start, count):
            return
        carry(h, row, h.vector, start, count)


cdef ExitCode find_generators(
    Hessian* h, const Bundle* bundle, const Py_ssize_t* terms, Py_ssize_t m, const double* theta,
    Workspace* work,
) noexcept nogil:
    cdef Py_ssize_t i, j, r = bundle.order * bundle.width
    cdef Py_ssize_t side = m if m <= 4 * r else r
    cdef double[JOINT_ORDER * JOINT_ORDER] opening
    h.order, h.size, h.width, h.rank, h.dense = bundle.order, m, bundle.width, r, m <= 4 * r
    h.diagonal = reserve_doubles(
        work, HESSIAN, m * (4 + JOINT_ORDER * JOINT_ORDER + 3 * r + side) + side * side + r
    )
    if h.diagonal == NULL:
        return NO_MEMORY
    h.traces, h.pivots = h.diagonal + m, h.diagonal + 2 * m
    h.transits = h.pivots + m
    h.readers = h.transits + m * JOINT_ORDER * JOINT_ORDER
    h.writers, h.dampers, h.factor = h.readers + m * r, h.readers + 2 * m * r, h.readers + 3 * m * r
    h.matrix = h.factor + m * side
    h.vector = h.matrix + side * side
    find_transit(bundle, 0, terms[0] + 1, opening)
    for i in range(m):
        h.diagonal[i] = h.traces[i] = 0
        find_transit(
            bundle, terms[i] + 1, terms[min(i + 1, m - 1)] + 1,
            h.transits + i * JOINT_ORDER * JOINT_ORDER,
        )
    for j in range(bundle.width):
        if h.order == 1:
            add_generators(h, bundle, j, terms, theta, opening, 1)
        elif h.order == 2:
            add_generators(h, bundle, j, terms, theta, opening, 2)
        else:
            add_generators(h, bundle, j, terms, theta, opening, 3)
        if work.cancelled[0]:
            return CANCELLED
    return OK


cdef ExitCode expand_hessian(Hessian* h, Workspace* work) noexcept nogil:
    """Form the dense matrix from the generators."""
    cdef Py_ssize_t i, j
    for i in range(h.size):
        memset(h.matrix + i * (h.size + 1), 0, (h.size - i) * sizeof(double))
        if work.cancelled[0]:
            return CANCELLED
    for j in range((h.width + SLICE - 1) // SLICE):
        for i in range(h.size):
            fill_dense(h, i, j * SLICE)
            if work.cancelled[0]:
                return CANCELLED
    return OK


cdef void_avx2 eliminate_term(Hessian* h, Py_ssize_t i) noexcept nogil:
    """One step of H = L P L' in quasiseparable form. L has H's readers, and writers of its own."""
    cdef Py_ssize_t a, b, r = h.rank
    cdef double* schur = h.matrix
    cdef double* writer = h.factor + i * r
    cdef double pivot
    for a in range(r):
        writer[a] = inner(schur + a * r, h.readers + i * r, r)
        carry(h, i, schur + a * r, 0, h.width)
    for a in range(r):
        for b in range(a):
            schur[a * r + b], schur[b * r + a] = schur[b * r + a], schur[a * r + b]
    pivot = h.diagonal[i] * (1 + h.ridge) - inner(writer, h.readers + i * r, r)
    h.pivots[i] = 1 / pivot if h.free[i] and pivot > 0.1 * h.ridge * h.diagonal[i] else 0
    carry(h, i, writer, 0, h.width)
    for a in range(r):
        h.vector[a] = h.writers[i * r + a] - writer[a]
        writer[a] = h.vector[a] * h.pivots[i]
    for a in range(r):
        carry(h, i, schur + a * r, 0, h.width)
        add_multiple(schur + a * r, h.vector[a], writer, r)


cdef void factor_hessian(Hessian* h, const unsigned char* free, Workspace* work) noexcept nogil:
    """Factor H on the `free` terms. A pivot under a tenth of its ridge is dropped as rounding."""
    cdef Py_ssize_t i, row, at, column = 0
    h.free, h.n_free = free, 0
    if not h.dense:
        memset(h.matrix, 0, h.rank * h.rank * sizeof(double))
        for i in range(h.size):
            if not work.cancelled[0]:
                eliminate_term(h, i)
        return
    for i in range(h.size):
        h.n_free += free[i]
    for i in range(h.size):
        if work.cancelled[0]:
            return
        if free[i]:
            at = column * (h.n_free + 1)
            h.factor[at] = h.diagonal[i] * (1 + h.ridge)
            h.pivots[column] = 0.1 * h.ridge * h.diagonal[i]
            for row in range(i + 1, h.size):
                if free[row]:
                    at += 1
                    h.factor[at] = h.matrix[i * h.size + row]
            column += 1
    factor_panel(h.factor, h.n_free, 0, h.n_free, h.pivots, work)


cdef void solve_hessian(const Hessian* h, double* z) noexcept nogil:
    """z = H^-1 z on the free terms, and 0 on the others."""
    cdef Py_ssize_t i, at = 0, r = h.rank
    cdef double* v = h.vector
    if h.dense:
        for i in range(h.size):
            v[at] = z[i]
            at += h.free[i]
        solve_lower(h.factor, h.n_free, h.n_free, v)
        solve_upper(h.factor, h.n_free, h.n_free, v)
        for i in range(h.size - 1, -1, -1):
            at -= h.free[i]
            z[i] = v[at] if h.free[i] else 0
        return
    memset(v, 0, r * sizeof(double))
    for i in range(h.size):
        z[i] -= inner(h.readers + i * r, v, r)
        carry(h, i, v, 0, h.width)
        add_multiple(v, z[i], h.factor + i * r, r)
    memset(v, 0, r * sizeof(double))
    for i in range(h.size - 1, -1, -1):
        z[i] = z[i] * h.pivots[i] - inner(h.factor + i * r, v, r)
        carry_back(h, i, v)
        add_multiple(v, z[i], h.readers + i * r, r)


cdef void apply_hessian(const Hessian* h, const double* z, double* out) noexcept nogil:
    cdef Py_ssize_t i, m = h.size, r = h.rank
    cdef double* v = h.vector
    for i in range(m):
        out[i] = h.diagonal[i] * (1 + h.ridge) * z[i]
    if h.dense:
        for i in range(m):
            out[i] += inner(h.matrix + i * m + i + 1, z + i + 1, m - i - 1)
            add_multiple(out + i + 1, z[i], h.matrix + i * m + i + 1, m - i - 1)
        return
    memset(v, 0, r * sizeof(double))
    for i in range(m):
        out[i] += inner(h.readers + i * r, v, r)
        carry(h, i, v, 0, h.width)
        add_multiple(v, z[i], h.writers + i * r, r)
    memset(v, 0, r * sizeof(double))
    for i in range(m - 1, -1, -1):
        out[i] += inner(h.writers + i * r, v, r)
        carry_back(h, i, v)
        add_multiple(v, z[i], h.readers + i * r, r)
