# The methods hp, whittaker and spline over a batch.
#
# MAX_LANES consecutive series with the same points, weights and lam run together, one in each
# vector lane. A series that has a missing value, or that needs refining, is then fitted again
# alone. Both ways do the same arithmetic, so a result depends neither on its neighbours nor on the
# threads.


MAX_SMOOTHER_ORDER = <int>MAX_STATES


cdef struct Pass:
    # The arguments of one pass of Reinsch's recursions, or of the sweep.
    bint reinsch
    Py_ssize_t n
    StridedVector y
    StridedVector x


cdef inline void run_pass(
    const Smoother* smoother, const Pass* p, int lanes, double* room, Outcome* outcomes
) noexcept nogil:
    cdef const StateSpace* system = &smoother.system
    cdef int order = system.form.order, refinements = MAX_REFINEMENTS if lanes == 1 else 0
    if p.reinsch:
        run_reinsch(&smoother.reinsch, p.n, lanes, p.y, p.x, outcomes)
    elif system.form.spline:
        smooth(system, spline_form(), lanes, p.y, p.x, room, outcomes, refinements)
    elif lanes == 1 and order == 2:
        smooth(system, whittaker_form(2), lanes, p.y, p.x, room, outcomes, refinements)
    else:
        smooth(system, whittaker_form(order), lanes, p.y, p.x, room, outcomes, refinements)


cdef void_avx512 smooth_lanes(
    const Smoother* smoother, const Pass* p, double* room, Outcome* outcomes
) noexcept nogil:
    run_pass(smoother, p, MAX_LANES, room, outcomes)


cdef void_flat smooth_alone(
    const Smoother* smoother, const Pass* p, double* room, Outcome* outcome
) noexcept nogil:
    run_pass(smoother, p, 1, room, outcome)


cdef inline bint is_trusted(const Outcome* outcome, bint reinsch) noexcept nogil:
    """Whether a pass on unscaled values met no NaN, underflow, overflow or loss of digits."""
    cdef double allowed = 1e-12 if reinsch else NEGLIGIBLE_GAP
    return 1e-200 < outcome.objective < 1e200 and outcome.gap <= allowed


cdef void spread_points(
    const Series* series, const Sample* sample, StridedVector values, double scale,
    StridedVector out,
) noexcept nogil:
    """Give each row of the span the value of its point, in a sample that kept its missing times."""
    cdef Py_ssize_t i, point = 0
    for i in range(sample.first, sample.last + 1):
        if i > sample.first and series.t != NULL and series.t[i] == series.t[i - 1]:
            point -= 1
        put(out, i, item(values, point) * scale)
        point += 1
    blank_outside(series, sample, out)


cdef bint read_ladder(
    const Ladder* ladder, const Series* series, StridedVector trend, Outcome* outcome
) noexcept nogil:
    """False if it has no sound fit at this lam."""
    cdef Py_ssize_t lane = ladder.n_ahead - outcome.n_ahead
    if not 2 - 1e-6 < ladder.dof[lane] < ladder.sample.n_rows:
        return False
    outcome.dof, outcome.n_observed = ladder.dof[lane], ladder.sample.n_rows
    spread_points(
        series, &ladder.sample, StridedVector(<double*>(ladder + 1) + lane, LANES), 1, trend
    )
    return True


cdef class SmootherJob(FitJob):
    """`detail` asks for dof and log_det. `variance`, unless None, gets the variance of x.

    `forwards` makes the one-sided trend of the whole past in one pass, in place of the windows.
    """

    cdef Form form
    cdef StridedMatrix variance
    cdef bint detail, one_sided

    def __init__(self, batch, out, model, *, bint detail, bint forwards, variance):
        super().__init__(batch, out, model)
        self.form = whittaker_form(min(model.order, MAX_STATES))
        if model.pieces.natural_spline:
            self.form = spline_form()
        self.variance, self.lanes, self.one_sided = self.hold(variance), MAX_LANES, self.window > 0
        self.detail, self.window = detail and not self.one_sided, 0 if forwards else self.window

    cdef bint suits_reinsch(self, double lam, Py_ssize_t n) noexcept nogil:
        cdef bint hp = self.form.order == 2 and not self.form.spline
        return hp and n >= 3 and REINSCH_LEAST <= lam <= REINSCH_MOST and self.variance.data == NULL

    cdef ExitCode describe(
        self, Smoother* smoother, const Sample* sample, Form form, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        """Factor for this sample, and report what does not depend on its values."""
        cdef double lam = ldexp(outcome.lam, -sample.weight_exponent)
        if prepare_smoother(smoother, sample, form, lam, work) != OK:
            return NO_MEMORY
        if self.detail and isnan(smoother.dof):
            smoother_variances(&smoother.system, NULL, &smoother.dof)
            smoother.log_det = sweep_log_det(&smoother.system)
        outcome.dof, outcome.log_det = smoother.dof, smoother.log_det
        return OK

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Smoother* smoother = smoother_of(work)
        cdef Sample sample
        cdef Pass p
        cdef Ladder* ladder
        if smoother == NULL:
            return NO_MEMORY
        outcome.iterations = 1
        if self.one_sided and self.window == 0:
            filter_forwards(series, self.form.order, target.trend, outcome)
            return OK
        if outcome.n_ahead > 0 and self.form.order == 2 and not self.form.spline:
            ladder = ladder_for(series, outcome, work)
            if ladder == NULL:
                return NO_MEMORY
            if read_ladder(ladder, series, target.trend, outcome):
                return OK
        open_sample(series, &sample)
        sample.n = sample.n_rows = sample.last - sample.first + 1
        if self.suits_reinsch(outcome.lam, sample.n) and has_unit_rows(series, &sample):
            factor_reinsch(&smoother.reinsch, outcome.lam, sample.n)
            p.reinsch, p.n = True, sample.n
            p.y, p.x = shifted(series.y, sample.first), shifted(target.trend, sample.first)
            smooth_alone(smoother, &p, NULL, outcome)
            if is_trusted(outcome, True):
                blank_outside(series, &sample, target.trend)
                outcome.n_observed = sample.n
                if self.detail:
                    return self.describe(smoother, &sample, self.form, outcome, work)
                return OK
        return self.fit_by_sweep(smoother, series, target.trend, outcome, work)

    cdef ExitCode fit_by_sweep(
        self, Smoother* smoother, const Series* series, StridedVector trend, Outcome* outcome,
        Workspace* work,
    ) noexcept nogil:
        cdef Sample sample
        cdef Form form = self.form
        cdef Py_ssize_t i, points
        cdef double trace
        cdef double* room
        cdef StridedVector out
        cdef Pass p
        cdef ExitCode code = gather(series, &sample, True, work)
        if code != OK:
            return code
        points = count_weighted(&sample)
        outcome.n_observed, outcome.objective, outcome.rss, outcome.gap = sample.n_rows, 0, 0, 0
        if points == 0:
            blank_outside(series, &sample, trend)
            if self.variance.data != NULL:
                blank_outside(series, &sample, vector_of(self.variance, series))
            return OK
        if points < form.order:
            # At this lower order, the polynomial that the penalty ignores passes through the
            # points.
            form = whittaker_form(<int>points)
        if self.describe(smoother, &sample, form, outcome, work) != OK:
            return NO_MEMORY
        room = reserve_doubles(work, PASS_VECTORS, sample.n + smoothing_room(&smoother.system, 1))
        if room == NULL:
            return NO_MEMORY
        p = Pass(False, sample.n, StridedVector(sample.y, 1), StridedVector(room, 1))
        smooth_alone(smoother, &p, room + sample.n, outcome)
        if outcome.lam == 0 or points <= self.form.order:
            outcome.objective = outcome.rss = 0
            for i in range(sample.n):
                room[i] = sample.y[i] if weight_at(&sample, i) > 0 else room[i]
            outcome.gap = 0 if outcome.gap < INFINITY else NAN
        outcome.objective = restored_objective(&sample, outcome.objective + sample.scatter)
        outcome.rss = restored_objective(&sample, outcome.rss + sample.scatter)
        spread_points(series, &sample, p.x, sample.scale, trend)
        if self.variance.data != NULL:
            smoother_variances(&smoother.system, room, &trace)
            out = vector_of(self.variance, series)
            spread_points(series, &sample, p.x, ldexp(1, -sample.weight_exponent), out)
        return OK

    cdef bint can_share_lanes(self, Py_ssize_t s, const Series* members) noexcept nogil:
        """Whether these series share a factorisation, and are short enough to buffer."""
        cdef int lane
        cdef const Series* lead = members
        cdef const Series* other
        if lead.n <= self.form.order or lead.n > 100_000 or not self.lam[s] > 0:
            return False
        for lane in range(1, MAX_LANES):
            other = &members[lane]
            if other.n != lead.n or other.w.data != lead.w.data:
                return False
            if self.lam[s + lane] != self.lam[s]:
                return False
            if other.t != lead.t and memcmp(other.t, lead.t, lead.n * sizeof(double)) != 0:
                return False
        return True

    cdef ExitCode fit_lanes(
        self, Py_ssize_t s, const Series* members, bint* done, Workspace* work
    ) noexcept nogil:
        """Fit MAX_LANES series at once, and set `done` for each whose result can be trusted."""
        cdef Outcome[MAX_LANES] outcomes
        cdef Outcome shared = blank_outcome(self.lam[s])
        cdef Smoother* smoother = smoother_of(work)
        cdef Series whole = members[0]
        cdef Sample sample
        cdef Py_ssize_t i, n = whole.n
        cdef int lane
        cdef double zero = 0
        cdef double* room
        cdef StridedVector out
        cdef bint adjacent = self.n_groups == 1
        cdef Pass p = Pass(False, n, whole.y, vector_of(self.trend, &whole))
        whole.y = StridedVector(&zero, 0)  # the shared points and weights, with no value missing
        if smoother == NULL or gather(&whole, &sample, True, work) != OK:
            return NO_MEMORY
        if sample.n < n or count_weighted(&sample) <= self.form.order:
            return OK
        shared.n_observed, shared.iterations = sample.n_rows, 1
        p.reinsch = sample.t == NULL and self.suits_reinsch(shared.lam, n)
        if p.reinsch:
            factor_reinsch(&smoother.reinsch, shared.lam, n)
        if self.detail or not p.reinsch:
            if self.describe(smoother, &sample, self.form, &shared, work) != OK:
                return NO_MEMORY
        # Each lane needs y, x and at most six vectors for `smooth`.
        room = reserve_doubles(work, PASS_VECTORS, 8 * n * MAX_LANES)
        if room == NULL:
            return NO_MEMORY
        adjacent &= self.values.column_stride == 1 and self.trend.column_stride == 1
        if not adjacent:
            p.y, p.x = StridedVector(room, MAX_LANES), shifted(StridedVector(room, MAX_LANES), n)
            for lane in range(MAX_LANES):
                for i in range(n):
                    room[i * MAX_LANES + lane] = item(members[lane].y, i)
        for lane in range(MAX_LANES):
            outcomes[lane] = shared
        smooth_lanes(smoother, &p, room + 2 * n * MAX_LANES, outcomes)
        for lane in range(MAX_LANES):
            done[lane] = is_trusted(&outcomes[lane], p.reinsch)
            if done[lane]:
                outcomes[lane].objective = ldexp(outcomes[lane].objective, sample.weight_exponent)
                outcomes[lane].rss = ldexp(outcomes[lane].rss, sample.weight_exponent)
                self.record(s + lane, &outcomes[lane])
                out = vector_of(self.trend, &members[lane])
                for i in range(0 if adjacent else n):
                    put(out, i, p.x.data[i * MAX_LANES + lane])
        return OK

    cdef ExitCode fit_range(
        self, Py_ssize_t start, Py_ssize_t stop, Workspace* work
    ) noexcept nogil:
        cdef Series[MAX_LANES] members
        cdef bint[MAX_LANES] done
        cdef Py_ssize_t s = start
        cdef int lane
        cdef ExitCode code = OK
        while s + MAX_LANES <= stop and not self.one_sided and self.variance.data == NULL:
            for lane in range(MAX_LANES):
                members[lane], done[lane] = self.locate(s + lane), False
            if self.cancelled:
                return CANCELLED
            if self.can_share_lanes(s, members):
                code = self.fit_lanes(s, members, done, work)
            for lane in range(MAX_LANES):
                if code == OK and not done[lane]:
                    code = self.fit(s + lane, &members[lane], work)
            if code != OK:
                return code
            s += MAX_LANES
        return FitJob.fit_range(self, s, stop, work)
