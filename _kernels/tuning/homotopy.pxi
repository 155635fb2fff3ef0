# How far an l1 trend can follow lam, or a new value, before its knots change.
#
# The support is the set of knots with their signs s. On a fixed support, the differences u = D x
# and the duals nu are linear in lam and in y, and one sweep gives them. A huge weight holds u at
# zero away from the knots, so that nu is that weight times u. At a knot, a slight weight with the
# distant target -lam s / weight acts as the linear penalty lam s u. The support stays optimal while
# every s u >= 0 and every |nu| <= lam.
#
# Many events can fall on one lam, as where the trend lies on a flat stretch of the data. The rates
# at which those knots then grow solve a non-negative least-squares problem, so they are found by
# the pivots of Lawson and Hanson (1974), which cannot cycle.

cdef double HUGE_WEIGHT = 1e120, SLIGHT_WEIGHT = 1e-60
cdef double LEAST_RATE = 1e-9  # A term that nears its event more slowly stays as it is.
cdef double SAME_LAM = 1e-10  # Events within this share of lam fall together,
cdef double SLACK_ROUNDING = 1e-12  # and so does a term that is this near its event already.


cdef struct Support:
    StateSpace system
    Py_ssize_t n_terms
    double* signs
    double* weights  # of the controls
    double* x
    double* base  # u at knots and nu elsewhere, for the data at lam 0
    double* change  # their change per unit of lam, or of the new value
    double* growth  # of each s u as lam falls, at the last point of the pivots where none shrinks


cdef ExitCode open_support(
    Support* support, const Sample* sample, int order, Workspace* work
) noexcept nogil:
    cdef Py_ssize_t n = sample.n
    cdef Form form = whittaker_form(order)
    cdef double* room = reserve_doubles(work, SUPPORT_SWEEP, n * (6 + offset_of(form, N_OUTPUTS)))
    if room == NULL:
        return NO_MEMORY
    memset(support, 0, sizeof(Support))
    memset(room, 0, n * sizeof(double))
    support.n_terms = n - order
    support.signs, support.weights, support.x = room, room + n, room + 2 * n
    support.base, support.change, support.growth = room + 3 * n, room + 4 * n, room + 5 * n
    support.system.records = room + 6 * n
    memset(support.growth, 0, n * sizeof(double))
    support.system.form, support.system.n, support.system.t = form, n, sample.t
    support.system.weights[<int>FIT_OUTPUT], support.system.uniform[<int>FIT_OUTPUT] = sample.w, 1
    support.system.weights[<int>MAIN_CONTROL] = support.weights
    return OK


cdef void factor_support(Support* support) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(support.system.n):
        support.weights[i] = HUGE_WEIGHT if support.signs[i] == 0 else SLIGHT_WEIGHT
    factor_sweep(&support.system)


cdef void respond(Support* support, const double* y, double lam, double* out) noexcept nogil:
    """Write u at the knots and nu elsewhere, for data y and this lam. y = NULL stands for zeros."""
    cdef double* values[<int>N_OUTPUTS]
    cdef Py_ssize_t i
    values[<int>FIT_OUTPUT], values[<int>MAIN_CONTROL] = support.x, out
    for i in range(support.system.n):
        support.x[i], out[i] = 0 if y == NULL else y[i], -lam * support.signs[i] / SLIGHT_WEIGHT
    sweep_one(&support.system, values)
    for i in range(support.n_terms):
        out[i] *= HUGE_WEIGHT if support.signs[i] == 0 else 1


cdef double next_event(Support* support, double lam, Py_ssize_t* at) noexcept nogil:
    """Return the greatest lam up to this one at which a knot comes or goes; 0 if there is none.

    Of the events at this lam itself, the knot that would first shrink past zero goes, and if there
    is none, the dual that would leave its bounds fastest comes.
    """
    cdef Py_ssize_t i, leaving = -1, entering = -1
    cdef double event, sign, rate, unit, share, steepest = 0, best = 0, fastest = 0, length = 1
    cdef double* growth = support.growth
    for i in range(support.n_terms):
        steepest = max(steepest, fabs(support.signs[i] * support.change[i]))
    for i in range(support.n_terms):
        sign = support.signs[i]
        if sign == 0:
            rate, unit = 1 - support.change[i] * (1 if support.base[i] > 0 else -1), 1
        else:
            rate, unit = sign * support.change[i], steepest
        if not rate > LEAST_RATE * unit:
            continue
        event = (fabs(support.base[i]) if sign == 0 else -sign * support.base[i]) / rate
        if event < lam * (1 - SAME_LAM - SLACK_ROUNDING * unit / rate):
            if event > best:
                best, at[0] = event, i
        elif sign == 0:
            if rate > fastest:
                fastest, entering = rate, i
        else:
            share = growth[i] / (growth[i] + rate)
            if leaving < 0 or share < length:
                length, leaving = share, i
    for i in range(support.n_terms):
        rate = -support.signs[i] * support.change[i]
        growth[i] = max(growth[i] + length * (rate - growth[i]), 0.0)
    if leaving < 0 and entering < 0:
        return best
    at[0] = leaving if leaving >= 0 else entering
    return lam


cdef class BreakpointsJob(Job):
    """Fill lams[s] with the path's breakpoints, from lam_max down to 0 or as many as fit."""

    cdef double[:, ::1] lams
    cdef int order

    def __init__(self, batch, lams, int order):
        super().__init__(batch)
        self.lams, self.order = lams, order

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Support support
        cdef Py_ssize_t at = 0, count = 0, ties = 0
        cdef double event, top = 0, lam = INFINITY
        if gather(series, &sample, self.order > 2, work) != OK:
            return NO_MEMORY
        if count_weighted(&sample) > self.order:
            remove_polynomial(&sample, self.order > 1)
            if open_support(&support, &sample, self.order, work) != OK:
                return NO_MEMORY
            while count < self.lams.shape[1] and not self.cancelled:
                factor_support(&support)
                respond(&support, sample.y, 0, support.base)
                respond(&support, NULL, 1, support.change)
                event = next_event(&support, lam, &at)
                top = max(top, event)
                # An event this small is rounding, so the path has reached lam = 0.
                if not event > 1e-13 * min(top, sample.size):
                    break
                ties = 0 if event < lam else ties + 1
                if ties == 0:
                    lam = event
                    self.lams[s, count] = restored_lam(&sample, lam)
                    count += 1
                # So many ties mean that rounding has made the rule cycle, and the path stops short.
                elif ties > 20 * sample.n:
                    return OK
                if support.signs[at] != 0:
                    support.signs[at] = 0
                else:
                    support.signs[at] = 1 if support.base[at] > 0 else -1
        if count < self.lams.shape[1] and sample.n_rows > 0:
            self.lams[s, count] = 0
        return OK


cdef class ExtensionJob(Job):
    """Fill `lower` and `upper`: the range of next values, a step on, that keep the knots."""

    cdef const signed char[:, :] is_knot
    cdef const double[::1] lams
    cdef double[::1] lower, upper
    cdef int order

    def __init__(self, batch, is_knot, lams, lower, upper, int order):
        super().__init__(batch)
        self.is_knot, self.lams, self.order = is_knot, lams.ravel(), order
        self.lower, self.upper = lower.ravel(), upper.ravel()

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Support support
        cdef Py_ssize_t i, n, point
        cdef double lam, sign, low, high, least = -INFINITY, most = INFINITY
        cdef double* room
        if gather(series, &sample, self.order > 2, work) != OK:
            return NO_MEMORY
        if count_weighted(&sample) < self.order:
            return OK
        remove_polynomial(&sample, self.order > 1)
        n, lam = sample.n, scaled_lam(&sample, self.lams[s])
        room = reserve_doubles(work, EXTENDED_SAMPLE, 3 * (n + 1))
        if room == NULL:
            return NO_MEMORY
        room[n], room[2 * n + 1] = 0, position(series, sample.last) + 1
        for i in range(n):
            room[i], room[n + 1 + i] = sample.y[i], time_at(&sample, i)
            room[2 * n + 2 + i] = weight_at(&sample, i)
            if weight_at(&sample, i) > 0:
                room[3 * n + 2] = weight_at(&sample, i)  # the new value weighs as much as the last
        sample.n, sample.y, sample.t, sample.w = n + 1, room, room + n + 1, room + 2 * n + 2
        if open_support(&support, &sample, self.order, work) != OK:
            return NO_MEMORY
        for i in range(series.n):
            if self.is_knot[series.column, series.start + i] != 0:
                point = node_before(&sample, position(series, i)) - knot_point(0, self.order)
                support.signs[max(point, 0)] = self.is_knot[series.column, series.start + i]
        factor_support(&support)
        respond(&support, sample.y, lam, support.base)
        memset(room, 0, n * sizeof(double))
        room[n] = 1
        respond(&support, room, 0, support.change)
        for i in range(support.n_terms):
            sign = support.signs[i]
            low = -lam if sign == 0 else 0 if sign > 0 else -INFINITY
            high = lam if sign == 0 else 0 if sign < 0 else INFINITY
            # A term that barely depends on the new value may sit at its bound, and is ignored.
            if fabs(support.change[i]) > 1e-12 * (lam if sign == 0 else fabs(support.base[i])):
                low = (low - support.base[i]) / support.change[i]
                high = (high - support.base[i]) / support.change[i]
                least, most = max(least, min(low, high)), min(most, max(low, high))
        if least - most > 1e-6 * (fabs(least) + fabs(most) + sample.size):
            # The fit's own continuation keeps the knots, so an empty range shows a loss of digits.
            least = most = NAN
        self.lower[s] = restored(&sample, sample.t[n], least)
        self.upper[s] = restored(&sample, sample.t[n], most)
        return OK
