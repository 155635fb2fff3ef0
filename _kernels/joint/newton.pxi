# Minimise f(theta) over theta >= 0 by Newton's method on a working set of knots.
#
# The working set holds the knots and the terms where |nu| / lam peaks above 1. A round minimises a
# quadratic model of f over them within the bounds. Terms that reach theta = 0 stop being knots.
# The optimum has |nu_i| = lam_i at each knot and |nu_i| <= lam_i elsewhere.
#
# f falls like 1 / theta, so its Taylor model takes short steps. The first try is therefore the
# secant model  H (lam dtheta) = |nu| - lam,  which is exact for one series or one knot, and agrees
# with Newton's near the optimum. If f does not fall, the Taylor model
#     H (|nu| dtheta) = (|nu|^2 - lam^2) / (2 |nu|)
# gives a direction of descent to search along. If rounding defeats that too, H gets a larger ridge.

cdef enum:
    MAX_FACTORISATIONS = 40  # in one round
    MAX_HALVINGS = 12
    NEARBY = 4  # a bound shortens the steps of this many terms of the working set on each side

cdef double LEAST_RIDGE = 1e-13
cdef double SETTLED = 1e-12  # a relative error in |nu| that is not worth a new knot


cdef struct KnotSearch:
    double* theta
    double* before  # theta at the start of the round
    double value  # f(theta)
    double error  # the largest relative violation of optimality
    Py_ssize_t rounds
    Hessian hessian
    # The working set, and the model  1/2 z'H z - pull'z  on z >= low:
    Py_ssize_t* terms
    unsigned char* free
    double* norms
    double* pull
    double* low
    double* z
    double* step
    double* move
    double* curved


cdef inline bint is_near_rounding(const Bundle* bundle, const KnotSearch* search) noexcept nogil:
    """Whether rounding, which grows with the points, may be why a step fails."""
    return search.error < SETTLED * clipped(bundle.n, 1e3, 1e6)


cdef ExitCode open_search(KnotSearch* search, Py_ssize_t n, Workspace* work) noexcept nogil:
    cdef double* v = reserve_doubles(work, SEARCH_VECTORS, 11 * n)
    if v == NULL:
        return NO_MEMORY
    search.theta, search.before, search.norms, search.pull = v, v + n, v + 2 * n, v + 3 * n
    search.low, search.z, search.step, search.move = v + 4 * n, v + 5 * n, v + 6 * n, v + 7 * n
    search.curved = v + 8 * n
    search.terms, search.free = <Py_ssize_t*>(v + 9 * n), <unsigned char*>(v + 10 * n)
    search.rounds = 0
    memset(search.theta, 0, n * sizeof(double))
    return OK


cdef double optimality_error(const Bundle* bundle, const double* theta) noexcept nogil:
    cdef Py_ssize_t i
    cdef double excess, worst = 0
    for i in range(bundle.terms):
        excess = bundle.norms[i] / bundle.lam[i] - 1
        worst = max(worst, fabs(excess) if theta[i] > 0 else excess)
    return worst


cdef Py_ssize_t choose_terms(const Bundle* bundle, KnotSearch* search) noexcept nogil:
    cdef Py_ssize_t i, m = 0, last = bundle.terms - 1
    cdef double left = 0, right, here
    cdef const double* theta = search.theta
    for i in range(bundle.terms):
        here = bundle.norms[i] / bundle.lam[i]
        right = bundle.norms[i + 1] / bundle.lam[i + 1] if i < last and theta[i + 1] == 0 else 0
        if theta[i] > 0 or (here > 1 + SETTLED and here > left and here >= right):
            search.terms[m], search.norms[m] = i, max(bundle.norms[i], 1e-8 * bundle.lam[i])
            m += 1
        left = here if theta[i] == 0 else 0
    return m


cdef void follow_step(KnotSearch* search, double least) noexcept nogil:
    """Search along `step`, projected on the bounds, halving its length until the model falls.

    `least` is the length at which the first bound is met, so the model always falls there.
    """
    cdef Py_ssize_t i, m = search.hessian.size
    cdef double length = 1
    while True:
        length = least if length < max(least, 1e-3) else length
        for i in range(m):
            search.move[i] = length * search.step[i]
            if search.step[i] < 0 and (search.low[i] - search.z[i]) / search.step[i] <= length:
                search.move[i] = search.low[i] - search.z[i]
        apply_hessian(&search.hessian, search.move, search.curved)
        if length == least or (
            inner(search.move, search.curved, m) < 2 * inner(search.move, search.pull, m)
        ):
            break
        length *= 0.5
    for i in range(m):
        search.pull[i] -= search.curved[i]
        if search.step[i] < 0 and search.move[i] == search.low[i] - search.z[i]:
            search.z[i], search.free[i] = search.low[i], False
        else:
            search.z[i] += search.move[i]


cdef void follow_locally(KnotSearch* search) noexcept nogil:
    """Move each term along `step` until a term nearby meets its bound.

    Distant knots barely interact, so many of them can leave after one factorisation.
    """
    cdef Py_ssize_t i, j, m = search.hessian.size
    cdef double* room = search.curved
    cdef double length
    for i in range(m):
        room[i] = (search.low[i] - search.z[i]) / search.step[i] if search.step[i] < 0 else 2
    for i in range(m):
        length = 1
        for j in range(max(i - NEARBY, 0), min(i + NEARBY + 1, m)):
            length = min(length, room[j])
        search.move[i] = length * search.step[i]
        if room[i] <= length:
            search.z[i], search.free[i] = search.low[i], False
        else:
            search.z[i] += search.move[i]
    apply_hessian(&search.hessian, search.move, search.curved)
    add_multiple(search.pull, -1, search.curved, m)


cdef void minimise_model(KnotSearch* search, bint hasty, Workspace* work) noexcept nogil:
    """Move from z = 0, pinning terms at their bounds. Unless `hasty`, the model always falls."""
    cdef Py_ssize_t i, m = search.hessian.size
    cdef double least
    cdef bint pinned
    memset(search.z, 0, m * sizeof(double))
    memset(search.free, 1, m)
    for _ in range(MAX_FACTORISATIONS):
        factor_hessian(&search.hessian, search.free, work)
        if work.cancelled[0]:
            return
        memcpy(search.step, search.pull, m * sizeof(double))
        solve_hessian(&search.hessian, search.step)
        least, pinned = 1, False
        for i in range(m):
            if search.step[i] < 0 and search.z[i] <= search.low[i]:
                search.free[i], pinned = False, True
            elif search.step[i] < 0:
                least = min(least, (search.low[i] - search.z[i]) / search.step[i])
        if pinned:
            continue
        if least == 1:
            add_multiple(search.z, 1, search.step, m)
            return
        if hasty:
            follow_locally(search)
        else:
            follow_step(search, least)


cdef bint try_model(
    Bundle* bundle, KnotSearch* search, bint secant, Workspace* work
) noexcept nogil:
    """Step by one of the two models. Returns whether that made progress."""
    cdef Py_ssize_t i, term, m = search.hessian.size
    cdef double lam, norm, theta, value, error, length = 1
    for i in range(m):
        lam, norm = bundle.lam[search.terms[i]], search.norms[i]
        search.pull[i] = (norm - lam) * (1 if secant else 0.5 + 0.5 * lam / norm)
        search.low[i] = -search.before[search.terms[i]] * (lam if secant else norm)
    minimise_model(search, secant, work)
    for _ in range(2 if secant else MAX_HALVINGS):
        if work.cancelled[0]:
            break
        for i in range(m):
            term = search.terms[i]
            theta = length * search.z[i] - search.low[i]
            theta /= bundle.lam[term] if secant else search.norms[i]
            # A knot whose removal would not show in nu is a tie, not a knot.
            search.theta[term] = theta if theta * search.hessian.diagonal[i] > SETTLED / 8 else 0
        sweep_bundle(bundle, search.theta)
        value, error = bundle.value, optimality_error(bundle, search.theta)
        # Close to the optimum the fall of f is lost in its rounding, and the error must tell.
        if value < search.value * (1 - 1e-14) or (
            value <= search.value * (1 + 1e-11) and error < 0.9 * search.error
        ):
            search.value, search.error = min(value, search.value), error
            return True
        if is_near_rounding(bundle, search):
            break
        length *= 0.5
    return False


cdef ExitCode descend_on_knots(
    Bundle* bundle, KnotSearch* search, Py_ssize_t max_rounds, Workspace* work
) noexcept nogil:
    """Improve `search.theta` until rounding stops it, and leave its sweep in the bundle."""
    cdef Hessian* hessian = &search.hessian
    cdef Py_ssize_t m
    cdef bint settled = False
    cdef ExitCode code
    sweep_bundle(bundle, search.theta)
    if work.cancelled[0]:
        return CANCELLED
    search.value = bundle.value
    search.error, hessian.ridge = optimality_error(bundle, search.theta), LEAST_RIDGE
    while search.error > 4 * DBL_EPSILON and not settled and search.rounds < max_rounds:
        settled = search.error <= SETTLED  # one more round leaves ties nothing but rounding
        m = choose_terms(bundle, search)
        if m == 0:
            break
        search.rounds += 1
        code = find_generators(hessian, bundle, search.terms, m, search.theta, work)
        if code == OK and hessian.dense:
            code = expand_hessian(hessian, work)
        if code != OK:
            return code
        memcpy(search.before, search.theta, bundle.n * sizeof(double))
        while not (try_model(bundle, search, True, work) or try_model(bundle, search, False, work)):
            if work.cancelled[0]:
                return CANCELLED
            hessian.ridge *= 1e3
            if hessian.ridge > 1e3 or is_near_rounding(bundle, search):
                memcpy(search.theta, search.before, bundle.n * sizeof(double))
                sweep_bundle(bundle, search.theta)
                return OK
        hessian.ridge = max(0.1 * hessian.ridge, LEAST_RIDGE)
    return OK


cdef ExitCode solve_bundle(
    Bundle* bundle, KnotSearch* search, double lam, Py_ssize_t max_rounds, Workspace* work
) noexcept nogil:
    """Solve for lam times the penalty weights in `bundle.lam`.

    Once lam is too small to move the trend off the data, lam theta no longer changes. Such a lam
    starts from the solution for a larger one, where nu is still accurate, and comes
    down in stages for as long as it can move the lightest point.
    """
    cdef Py_ssize_t i, size = bundle.blocks * bundle.n * LANES
    cdef double faint = 1e-10 * largest_size(bundle.y, size), lightest = 1
    cdef double stage = max(lam, faint), previous = 1
    cdef ExitCode code
    for i in range(size):
        if bundle.w[i] > 0:
            lightest = min(lightest, bundle.w[i])
    while not work.cancelled[0]:
        for i in range(bundle.terms):
            bundle.lam[i] *= stage / previous
            search.theta[i] *= previous / stage
        code = descend_on_knots(bundle, search, max_rounds, work)
        if code != OK or not stage > lam:
            return code
        previous, stage = stage, max(lam, 1e-3 * stage if 0.01 * stage > faint * lightest else 0)
    return CANCELLED


cdef ExitCode review_knots(
    Bundle* bundle, KnotSearch* search, double* dof, Workspace* work
) noexcept nogil:
    """Remove the knots whose theta is only rounding, and add the others' degrees of freedom.

    A knot adds 1 in the direction of nu, and theta G in each direction across it. The sum is the
    divergence of the fit for one series or one knot, and an estimate of it otherwise.
    """
    cdef Hessian* h = &search.hessian
    cdef Py_ssize_t i, m = 0, ties = 0
    cdef double* theta
    cdef ExitCode code = OK
    for i in range(bundle.terms):
        search.terms[m] = i
        m += search.theta[i] > 0
    if m > 0:
        code = find_generators(h, bundle, search.terms, m, search.theta, work)
    for i in range(m if code == OK else 0):
        theta = &search.theta[search.terms[i]]
        if theta[0] * h.diagonal[i] > 32 * SETTLED:
            dof[0] += 1 + theta[0] * (h.traces[i] - h.diagonal[i])
        else:
            theta[0], ties = 0, ties + 1
    if ties > 0:
        sweep_bundle(bundle, search.theta)
    return code
