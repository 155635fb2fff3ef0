# Smoothers with a quadratic penalty, on the sweep.
#
#     Whittaker-Henderson:  sum w r^2 + lam sum (E_k x)^2,    E_k x = u k / (t[i+k] - t[i])
#     cubic spline:         sum w r^2 + lam integral x''^2,   a step giving u^2 / h + 12 v^2 / h^3
#
# Here r = y - x, h is a step's length, and u and v are the controls of algebra/sweep.pxd.
#
# The objective is quadratic, so a second sweep on the residuals measures exactly how far it can
# still fall. That fall, less what the rounding of x itself explains, gives the gap. If the gap is
# not negligible, the same sweep serves as a step of iterative refinement.


cdef enum:
    MAX_REFINEMENTS = 4

# The gap is quadratic in the error of x, so this is a relative error of about 1e-11.
cdef double NEGLIGIBLE_GAP = 1e-22


cdef struct Smoother:
    # What one thread remembers, so that series on the same points share their factorisation.
    Reinsch reinsch
    StateSpace system
    double lam
    double dof  # NaN until it is asked for
    double log_det


cdef inline double bounded_lam(double lam) noexcept nogil:
    """Beyond these limits the fit does not change."""
    return clipped(lam, 1e-100, 1e150)


cdef inline double time_of(const StateSpace* system, Py_ssize_t i) noexcept nogil:
    return i if system.t == NULL else system.t[i]


cdef void_flat smoother_variances(
    const StateSpace* system, double* variance, double* trace
) noexcept nogil:
    if system.form.order == 2 and not system.form.spline:
        trace[0] = sweep_variances(system, whittaker_form(2), variance)
    else:
        trace[0] = sweep_variances(system, system.form, variance)


cdef Smoother* smoother_of(Workspace* work) noexcept nogil:
    cdef bint fresh = work.data[<int>SMOOTHER] == NULL
    cdef Smoother* smoother = <Smoother*>reserve(work, SMOOTHER, sizeof(Smoother))
    if fresh and smoother != NULL:
        smoother.lam = smoother.reinsch.lam = NAN
    return smoother


cdef bint is_factored(
    const Smoother* smoother, const Sample* sample, Form form, double lam
) noexcept nogil:
    cdef const StateSpace* system = &smoother.system
    cdef size_t size = sample.n * sizeof(double)
    if smoother.lam != lam or system.n != sample.n:
        return False
    if system.form.order != form.order or system.form.spline != form.spline:
        return False
    if system.t == NULL or sample.t == NULL:
        return system.t == sample.t
    return memcmp(system.t, sample.t, size) == 0 and memcmp(system.weights[0], sample.w, size) == 0


cdef ExitCode prepare_smoother(
    Smoother* smoother, const Sample* sample, Form form, double lam, Workspace* work
) noexcept nogil:
    """Factor the system, unless it already is. `lam` is in the sample's units."""
    cdef StateSpace* system = &smoother.system
    cdef Py_ssize_t i, n = sample.n
    cdef int reach = 1 if form.spline else form.order
    cdef double h
    cdef double* own
    lam = bounded_lam(lam)
    if is_factored(smoother, sample, form, lam):
        return OK
    smoother.lam = smoother.dof = NAN
    memset(system, 0, sizeof(StateSpace))
    system.form, system.n = form, n
    system.uniform[<int>FIT_OUTPUT], system.uniform[<int>MAIN_CONTROL] = 1, lam
    system.uniform[<int>SECOND_CONTROL] = 12 * lam
    own = reserve_doubles(
        work, SWEEP_RECORDS, n * (offset_of(form, N_OUTPUTS) + 4 * (sample.t != NULL))
    )
    if own == NULL:
        return NO_MEMORY
    system.records = own
    if sample.t != NULL:
        # The system keeps copies of t and w, which `is_factored` compares with the next series.
        memcpy(own, sample.t, n * sizeof(double))
        memcpy(own + n, sample.w, n * sizeof(double))
        for i in range(n):
            h = (sample.t[i + reach] - sample.t[i]) / reach if i + reach < n else 1
            own[2 * n + i] = lam / h if form.spline else lam / (h * h)
            if form.spline:
                own[3 * n + i] = 12 * lam / (h * h * h)
        system.t, system.weights[<int>FIT_OUTPUT], system.records = own, own + n, own + 4 * n
        system.weights[<int>MAIN_CONTROL] = own + 2 * n
        system.weights[<int>SECOND_CONTROL] = own + 3 * n
    factor_sweep(system)
    smoother.lam = lam
    return OK


cdef inline Py_ssize_t smoothing_room(const StateSpace* system, int lanes) noexcept nogil:
    return system.n * lanes * (6 if system.form.spline else 4)


cdef inline void smooth(
    const StateSpace* system, Form form, int lanes, StridedVector y, StridedVector x, double* room,
    Outcome* outcomes, int refinements,
) noexcept nogil:
    """Smooth `lanes` adjacent series, refining at most `refinements` times. x may be y."""
    cdef double* rhs[<int>N_OUTPUTS]  # the targets, then the changes
    cdef double* sums[<int>N_OUTPUTS]  # the solution so far
    cdef double[MAX_STATES * MAX_LANES] start
    cdef double[MAX_LANES] base, tilt, decrease, rss, penalty, size
    cdef Py_ssize_t i, at, first = 0, last = system.n - 1, n = system.n
    cdef int lane, output, sweep
    cdef double w, t, r, origin, value, worst
    for output in range(<int>N_OUTPUTS):
        rhs[output] = sums[output] = NULL
        if has_output(form, output):
            rhs[output], sums[output], room = room, room + n * lanes, room + 2 * n * lanes
    while weight_of(system, FIT_OUTPUT, first) == 0:
        first += 1
    while weight_of(system, FIT_OUTPUT, last) == 0:
        last -= 1
    # The line through the ends is free of penalty, and taking it out saves digits.
    origin = time_of(system, first)
    t = time_of(system, last) - origin
    for lane in range(lanes):
        rss[lane] = penalty[lane] = size[lane] = 0
        base[lane] = y.data[first * y.stride + lane]
        tilt[lane] = (y.data[last * y.stride + lane] - base[lane]) / t if form.order > 1 else 0
    for i in range(n):
        t = time_of(system, i) - origin
        for lane in range(lanes):
            rhs[0][i * lanes + lane] = (y.data[i * y.stride + lane] - base[lane]) - tilt[lane] * t
    for output in range(<int>MAIN_CONTROL, <int>MAIN_CONTROL + 1 + form.spline):
        memset(rhs[output], 0, n * lanes * sizeof(double))
    for sweep in range(refinements + 2):
        backward_pass(system, form, lanes, rhs, start, decrease)
        if sweep > 0:
            worst = 0
            for lane in range(lanes):
                r = decrease[lane] - (8 * DBL_EPSILON) * (8 * DBL_EPSILON) * size[lane]
                outcomes[lane].rss = rss[lane]
                outcomes[lane].objective = rss[lane] + penalty[lane]
                outcomes[lane].gap = 0 if r <= 0 else r / outcomes[lane].objective
                worst = max(worst, outcomes[lane].gap)
            if worst <= NEGLIGIBLE_GAP or sweep > refinements:
                break
        forward_pass(system, form, lanes, rhs, start)
        for lane in range(lanes):
            rss[lane] = penalty[lane] = size[lane] = 0
        for i in range(n):
            t = time_of(system, i) - origin
            w, at = weight_of(system, FIT_OUTPUT, i), i * lanes
            for lane in range(lanes):
                value = rhs[0][at + lane] + (sums[0][at + lane] if sweep > 0 else 0)
                r = ((y.data[i * y.stride + lane] - base[lane]) - tilt[lane] * t) - value
                sums[0][at + lane], rhs[0][at + lane] = value, r
                rss[lane] += w * r * r
                size[lane] += w * value * value
            for output in range(<int>MAIN_CONTROL, <int>MAIN_CONTROL + 1 + form.spline):
                w = weight_of(system, output, i)
                for lane in range(lanes):
                    value = rhs[output][at + lane] + (sums[output][at + lane] if sweep > 0 else 0)
                    sums[output][at + lane], rhs[output][at + lane] = value, -value
                    penalty[lane] += w * value * value
    for i in range(n):
        t = time_of(system, i) - origin
        for lane in range(lanes):
            x.data[i * x.stride + lane] = base[lane] + (sums[0][i * lanes + lane] + tilt[lane] * t)
