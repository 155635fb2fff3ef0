# The l1 trend with one season over a batch, by the Newton steps of season.pxi.

cdef enum:
    MOST_SEASON_STEPS = 30


cdef class SeasonJob(L1Job):
    """`cycles` is a Cycles of one season. It declines all but a table that the data determine."""

    cdef const Py_ssize_t[::1] phases  # by row
    cdef const double[:] lengths
    cdef const Py_ssize_t[:] harmonics
    cdef StridedMatrix season

    def __init__(self, batch, out, model, cycles):
        super().__init__(batch, out, model)
        self.lengths, self.harmonics = cycles.lengths[:, 0], cycles.harmonics[:, 0]
        self.season = self.hold(None if out.components is None else out.components.seasons[0])
        self.phases = cycles.slots(batch.offsets)[0]

    cdef bint read_phases(
        self, Season* season, const Series* series, const Sample* sample
    ) noexcept nogil:
        """Find each point's phase and each phase's weight. False if some phase is seldom seen."""
        cdef double* visits = season.force
        cdef Py_ssize_t i, p, last = -1, k = 0
        memset(season.weight, 0, 2 * season.size * sizeof(double))  # and the visits
        for i in range(sample.first, sample.last + 1):
            if sample.t == NULL or (k < sample.n and sample.t[k] == position(series, i)):
                p = season.phase[k] = <int>self.phases[series.start + i]
                season.weight[p] += weight_at(sample, k)
                visits[p], last, k = visits[p] + (p != last), p, k + 1
        for p in range(season.size):
            if visits[p] < LEAST_VISITS:
                return False
        return True

    cdef ExitCode settle_season(
        self, Season* season, Spline* spline, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        """Take Newton steps, and halve one that raises the objective."""
        cdef Py_ssize_t rounds, count = work.warm
        cdef double objective, norm, least = INFINITY, last_norm = INFINITY, length = 1
        cdef ExitCode code
        for _ in range(MOST_SEASON_STEPS):
            remove_season(season, <Sample*>spline.sample)
            if count > 0:
                code = resume_active_set(spline, count, MAX_ROUNDS, &rounds, work)
            else:
                code = solve_active_set(spline, MAX_ROUNDS, &rounds, work)
            if code != OK:
                return code
            outcome.iterations, count = outcome.iterations + rounds, spline.count
            objective, norm = sum_forces(season, spline), force_norm(season)
            if norm <= season.rounding or last_norm / 4 < norm <= 1e4 * season.rounding:
                return OK
            if objective > least * (1 + 1e-12):
                length /= 2
                add_multiple(season.effect, -length, season.step, season.size)
            elif find_step(season, spline):
                least, last_norm, length = objective, norm, 1
                add_multiple(season.effect, 1, season.step, season.size)
            else:
                break
        outcome.declined = True
        return OK

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Py_ssize_t i, p, n = series.n, s = series.number
        if self.lengths[s] == 0:
            return L1Job.fit_one(self, series, target, outcome, work)
        outcome.declined = self.harmonics[s] > 0 or LEAST_VISITS * self.lengths[s] > n
        if outcome.declined:
            return OK
        cdef Py_ssize_t size = <Py_ssize_t>self.lengths[s]
        cdef Prepared* kept = prepare(series, outcome.lam, False, work)
        cdef double* v = reserve_doubles(work, SEASON_VECTORS, 6 * size + 3 * n)
        if kept == NULL or v == NULL:
            return NO_MEMORY
        cdef Season season = Season(
            size, 0, v, v + size, v + 2 * size, v + 3 * size, v + 4 * size, v + 5 * size,
            v + 6 * size, v + 6 * size + n, <int*>(v + 6 * size + 2 * n),
        )
        cdef Sample sample = kept.sample
        cdef Spline spline = empty_spline(&sample)
        outcome.declined = not (
            kept.levelled and kept.suited and sample.n == sample.n_rows
            and self.read_phases(&season, series, &sample)
        )
        if outcome.declined:
            return OK
        set_prices(&spline, series, outcome.lam, work)
        memcpy(season.y, sample.y, sample.n * sizeof(double))
        season.rounding = sum_of(season.weight, size) * (SETTLED_FORCE * sample.size) ** 2
        # The start is the last fit's season, which it left in the units of the data, or the means.
        for p in range(size):
            season.effect[p] = season.effect[p] / sample.scale if work.warm > 0 else 0
        for i in range(0 if work.warm > 0 else sample.n):
            p = season.phase[i]
            season.effect[p] += weight_at(&sample, i) * sample.y[i] / season.weight[p]
        cdef ExitCode code = self.settle_season(&season, &spline, outcome, work)
        if code != OK or outcome.declined:
            return code
        cdef Certificate proof = self.prove(&spline)
        cdef double level = sum_of(season.effect, size) / size
        # The two repairs of the dual add within squares, and (a + b)^2 <= 2 (a^2 + b^2).
        proof.gap = 2 * (proof.gap + cost_of_forces(&season, &spline, proof) / proof.objective)
        sample.centre += level
        for p in range(size):
            season.effect[p] = (season.effect[p] - level) * sample.scale
        self.write(&spline, proof, series, target, outcome, work)
        outcome.dof += size - 1
        cdef StridedVector out = target.trend if target.whole else vector_of(self.season, series)
        for i in range(sample.first, sample.last + 1 if out.data != NULL else 0):
            p = self.phases[series.start + i]
            put(out, i, season.effect[p] + (item(out, i) if target.whole else 0))
        return OK
