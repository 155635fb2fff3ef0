# Proximal Newton steps (Lee, Sun and Saunders 2014) for  sum w loss(y, x) + penalty.
#
# The loss is expanded about the fit x into  sum h (z - x)^2 / 2,  and another kernel fits those
# working values z and weights h under the penalty. The step to that fit is halved until it lowers
# the objective. The penalty is convex, so along the step it is at most its chord, and this job
# never needs to know its form.
#
# The result is always a whole weighted fit, so its knots and components are exactly sparse. That
# fit's dual point h (z - next) also serves the true problem. The duality gap is then the weighted
# fit's own, plus the mismatch between the loss and its conjugate at that point.

cdef enum:
    MOST_STEPS = 500
    MOST_HALVINGS = 60

cdef double EXACT_AIM = 1e-9  # The steps go on to this share of the tolerance, while they gain.
cdef double SLOW_GAIN = 0.5  # Within the tolerance, a step that leaves this share is the last.
cdef double ROUNDING = 1e-14  # of the weighted fit's objective
cdef double LONGEST_STRETCH = 1e3
cdef double STRETCH_GROWTH = 5
# A trend with knots follows a wild value to within a fixed distance, which rounding can then hide.
# So a series with a value of more thresholds than this is declined.
cdef double LARGEST_VALUE = 1e8
# A Poisson gap is relative to half the deviance plus the penalty, or to this share of the total
# count if that is more: beside zeros, a close fit is only ever approached.
cdef double LEAST_DEVIANCE = 1e-4


cdef struct Progress:
    # That of the last fit, whose x follows in memory. The next lam on the series starts from it.
    double lam
    double penalty  # an upper bound, and infinite for a mere guess


cdef class NewtonJob(FitJob):
    """`inner` makes the weighted fits. `delta` and `spikes` hold each series' threshold, and its
    price of a spike or 0.
    """

    cdef FitJob inner
    cdef bint poisson, has_knots
    cdef double above, below
    cdef double multiple  # The inner objective is this times (rss / 2 + penalty).
    cdef const double[::1] delta, spikes

    def __init__(self, batch, out, model, FitJob inner, delta, spikes, *, bint poisson):
        super().__init__(batch, out, model)
        self.inner, self.poisson, self.has_knots = inner, poisson, model.has_knots
        self.multiple = 1 if model.has_knots else 2
        self.above, self.below = model.loss.slopes
        self.delta, self.spikes = delta.ravel(), spikes.ravel()
        inner.expect_new_data()

    cdef void add_spikes(self, Rows* rows, double price) noexcept nogil:
        """The weighted fit leaves them out. Each is what lies beyond the price's force."""
        cdef Py_ssize_t i
        cdef double r
        for i in range(rows.n if price > 0 else 0):
            r = rows.z[i] - rows.next[i]
            if rows.h[i] * fabs(r) > price:
                rows.next[i] = rows.z[i] - (price if r > 0 else -price) / rows.h[i]

    cdef double step_length(
        self, const Rows* rows, const Piecewise* loss, double change, double rise
    ) noexcept nogil:
        """Over the whole step the loss has this `change`, and the penalty this `rise`."""
        cdef double shorter, length = 1, best = change + rise
        if best <= 0:
            return 1
        for _ in range(MOST_HALVINGS):
            shorter = rise * length / 2 + (
                poisson_change(rows, length / 2) if self.poisson
                else piecewise_change(rows, loss, length / 2)
            )
            if best < 0 and not shorter < best:
                return length
            length, best = length / 2, shorter
        return 0

    cdef void advance(self, Rows* rows, Piecewise* loss, double length) noexcept nogil:
        cdef Py_ssize_t i
        cdef double d, longest = 0
        for i in range(rows.n):
            d = rows.next[i] - rows.x[i] if rows.w[i] > 0 else 0
            rows.x[i] = rows.next[i] if length == 1 else rows.x[i] + length * d
            longest = max(longest, length * fabs(d))
        for i in range(rows.n if self.poisson else 0):
            rows.mean[i] = rows.next_mean[i] if length == 1 else mean_at(rows.x[i])
        loss.stretch *= STRETCH_GROWTH if length == 1 else length
        loss.stretch = clipped(loss.stretch, 1, LONGEST_STRETCH)
        loss.near = LONGEST_STRETCH * usual_distance(rows, loss.delta)
        loss.reach = max(loss.near, LONGEST_STRETCH * longest)

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Py_ssize_t i, n = series.n, steps = 0
        cdef Progress* at = <Progress*>reserve(
            work, NEWTON_VECTORS, sizeof(Progress) + 12 * n * sizeof(double)
        )
        if at == NULL:
            return NO_MEMORY
        cdef double* v = <double*>(at + 1)
        cdef Rows rows = Rows(
            n, v, v + n, v + 2 * n, v + 3 * n, v + 4 * n, v + 5 * n, v + 6 * n, v + 7 * n,
            v + 8 * n,
        )
        cdef Piecewise loss = Piecewise(
            self.above, self.below, self.delta[series.number], 1, INFINITY,
            LONGEST_STRETCH * self.delta[series.number],
        )
        cdef Series working = series[0]
        cdef Outcome fit
        cdef Verdict verdict
        cdef ExitCode code
        cdef double penalty, size, floor, own_gap, near_gap, length, last_gap = INFINITY
        cdef double least = INFINITY
        cdef bint retreating = False
        cdef double total = 0, weights = 0, lam = outcome.lam
        working.y, working.w = StridedVector(rows.z, 1), StridedVector(rows.h, 1)
        for i in range(n):
            rows.z[i] = rows.y[i] = item(series.y, i)
            rows.w[i], rows.h[i] = weight(series, i), 0
            if self.poisson and rows.w[i] > 0:
                total, weights = total + rows.w[i] * rows.y[i], weights + rows.w[i]
        floor = LEAST_DEVIANCE * total
        cdef double centre = 0
        if loss.delta < INFINITY and not self.has_knots:
            centre = centre_values(&rows)
        for i in range(n if self.has_knots else 0):
            outcome.declined |= rows.w[i] > 0 and fabs(rows.y[i]) > LARGEST_VALUE * loss.delta
        if outcome.declined:
            return OK
        if work.warm > 0 and self.window == 0 and lam <= at.lam and at.penalty < INFINITY:
            at.lam = lam
        else:
            at[0] = Progress(lam, INFINITY)
            memcpy(rows.x, rows.y, n * sizeof(double))
            if self.poisson:
                start_poisson(&rows, total / weights)
        while True:
            if retreating:
                memcpy(rows.x, rows.best, 4 * n * sizeof(double))
                at.penalty = INFINITY
            elif self.poisson:
                expand_poisson(&rows, total / weights, steps)
            else:
                expand_piecewise(&rows, &loss, rows.z, rows.h)
            fit, steps = blank_outcome(lam), steps + (not retreating)
            code = self.inner.fit_one(&working, whole_fit_into(rows.next), &fit, work)
            if code != OK or work.cancelled[0] or fit.infeasible or fit.declined:
                outcome.infeasible, outcome.declined, work.warm = fit.infeasible, fit.declined, 0
                return CANCELLED if work.cancelled[0] else code
            self.add_spikes(&rows, self.spikes[series.number])
            verdict = judge_poisson(&rows) if self.poisson else judge_piecewise(&rows, &loss)
            size = fit.objective / self.multiple
            penalty = max(size - fit.rss / 2, 0.0)
            # A shrunken dual misses an l1 penalty to first order, and a squared one to second.
            own_gap = (1 - verdict.shrink) ** (1 if self.has_knots else 2) * penalty
            near_gap = relative(verdict.near_mismatch + own_gap, verdict.near_loss + penalty, floor)
            if steps > 1 and loss.reach > LONGEST_STRETCH * loss.near:
                near_gap = max(near_gap, 1.0)  # Working values so far out cost the fit its digits.
            if near_gap <= EXACT_AIM * self.tol or retreating:
                break
            if SLOW_GAIN * last_gap < near_gap <= self.tol / 4:
                break
            length = self.step_length(
                &rows, &loss, verdict.change, penalty - at.penalty - ROUNDING * size
            )
            if length == 0 or steps == (self.max_iter or MOST_STEPS):
                # Short of the tolerance, the last fit need not be the best.
                retreating = not (near_gap <= self.tol or verdict.loss + penalty <= least)
                if retreating and least < INFINITY:
                    continue
                break
            if verdict.loss + penalty <= least:
                least = verdict.loss + penalty
                memcpy(rows.best, rows.x, 4 * n * sizeof(double))
            at.penalty = penalty if length == 1 else at.penalty + length * (penalty - at.penalty)
            last_gap = near_gap
            self.advance(&rows, &loss, length)
        if self.has_knots and (target.is_knot != NULL or not target.whole):
            fit = blank_outcome(lam)
            code = self.inner.fit_one(&working, target, &fit, work)
        else:
            for i in range(n):
                put(target.trend, i, rows.next[i] + centre)
        # The weighted fit's own dual point lies within the root of twice its gap of the one used.
        own_gap += 2 * verdict.mismatch + 4 * fit.gap * size
        outcome[0] = fit
        outcome.gap = relative(own_gap, verdict.loss + penalty, floor)
        if not near_gap <= self.tol:
            outcome.gap = max(near_gap, outcome.gap)
        outcome.objective = self.multiple * (verdict.loss + penalty)
        outcome.objective += least_poisson(&rows) if self.poisson else 0
        outcome.rss, outcome.iterations = verdict.rss, steps
        return code


cdef inline double relative(double gap, double excess, double floor) noexcept nogil:
    """`excess` is the objective less the least that it could be, so it also bounds the gap."""
    return 0 if excess == 0 else (excess if gap > excess else gap) / max(excess, floor)
