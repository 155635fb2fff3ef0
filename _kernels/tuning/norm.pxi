# The greatest lam whose residual sum of squares is within an allowance.
#
# Strides from the first lam find two on either side of the allowance. Between changes of the knots
# the sum is linear in lam squared, so secant steps on that end on the exact root. A smoother's sum
# is smooth in the logarithm of lam. Where the secant through the last two fits gains little, the
# Illinois rule on the bracket takes over. Each fit starts from the one before.

cdef enum:
    MOST_STRIDES = 42
    MOST_SECANTS = 40

cdef double ROOT = 1e-11  # A miss within this share of the allowance is none.
cdef double JUMP = 1e-8  # One beyond this share, after all the steps, is a jump of the sum,
cdef double BELOW_JUMP = 1e-6  # and lam then stays this share below it.


cdef struct Probe:
    double lam
    double miss  # the sum less the allowance


cdef class NormJob(Job):
    """`lam` holds each problem's first lam and gets the answer, which is at most `top`."""

    cdef FitJob method
    cdef double[::1] lam
    cdef const double[::1] top, allowed
    cdef unsigned char[::1] out_of_reach  # where even lam 0 leaves more
    cdef double stride
    cdef bint has_knots

    def __init__(self, batch, FitJob method, model, lam, top, allowed, out_of_reach, double stride):
        super().__init__(batch)
        self.method, self.width, self.has_knots = method, method.width, model.has_knots
        self.lam, self.top, self.allowed = lam.ravel(), top.ravel(), allowed.ravel()
        self.out_of_reach, self.stride = out_of_reach.ravel(), stride

    cdef ExitCode probe(
        self, const Series* series, double lam, Probe* out, Workspace* work
    ) noexcept nogil:
        cdef Outcome outcome = blank_outcome(lam)
        cdef Target target = whole_fit_into(trial_room(work, self.width * series.n))
        if target.trend.data == NULL:
            return NO_MEMORY
        target.trend_step = series.n
        cdef ExitCode code = self.method.fit_one(series, target, &outcome, work)
        cdef double allowed = self.allowed[series.number]
        out[0] = Probe(lam, outcome.rss - allowed)
        if not fabs(out.miss) > ROOT * allowed:
            out.miss = 0
        return CANCELLED if self.cancelled else code

    cdef double secant(self, Probe a, Probe b) noexcept nogil:
        cdef double share = a.miss / (a.miss - b.miss), larger = max(a.lam, b.lam)
        if not self.has_knots and a.lam > 0 and b.lam > 0:
            return exp((1 - share) * log(a.lam) + share * log(b.lam))
        return larger * sqrt((1 - share) * (a.lam / larger) ** 2 + share * (b.lam / larger) ** 2)

    cdef ExitCode search(
        self, const Series* series, Probe* near, Probe* far, Workspace* work
    ) noexcept nogil:
        """`near` gets the last fit, and `far` the nearest one that misses the other way."""
        cdef double lam, top = self.top[series.number]
        cdef Py_ssize_t k
        cdef Probe before
        cdef bint gaining = False
        cdef ExitCode code = self.probe(series, self.lam[series.number], near, work)
        far[0] = near[0]
        for k in range(MOST_STRIDES):
            if code != OK or near.miss == 0 or (near.miss > 0) != (far.miss > 0):
                break
            if near.lam == (0 if near.miss > 0 else top):
                break
            far[0], lam = near[0], near.lam / self.stride if k < MOST_STRIDES - 1 else 0
            lam = lam if near.miss > 0 else min(near.lam * self.stride, top)
            code = self.probe(series, lam, near, work)
        before = far[0]
        for k in range(MOST_SECANTS):
            if code != OK or near.miss == 0 or (near.miss > 0) == (far.miss > 0):
                break
            lam = self.secant(near[0], before)
            if not (gaining and min(near.lam, far.lam) < lam < max(near.lam, far.lam)):
                lam = self.secant(near[0], far[0])
            before = near[0]
            code = self.probe(series, lam, near, work)
            gaining = fabs(near.miss) < 0.5 * fabs(before.miss)
            if (near.miss > 0) != (before.miss > 0):
                far[0] = before
            else:
                far.miss /= 2
        return code

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Probe near = Probe(self.lam[s], 0), far = near
        cdef Py_ssize_t j
        cdef double allowed = self.allowed[s]
        cdef ExitCode code = OK
        cdef bint apart, short
        work.warm = 0
        if series.n > 0:
            code = self.search(series, &near, &far, work)
        apart = near.miss != 0 and (near.miss > 0) != (far.miss > 0)
        short = near.lam == 0 and not apart and near.miss > 1e-9 * allowed + 1e-25 * far.miss
        if apart and fabs(near.miss) > JUMP * allowed > 0:  # as under a loss of constant slope
            near.lam = min(near.lam, far.lam) * (1 - BELOW_JUMP)
        for j in range(self.width):
            self.lam[series[j].number], self.out_of_reach[series[j].number] = near.lam, short
        return code
