# Joint trends over a batch: lay each bundle of series on its common times, solve and write back.


cdef class JointJob(FitJob):
    """With `at_lam_max`, each problem is fitted at its lam_max, and reports it as its lam.

    The penalty weights are read from a problem's first column, and should be positive. The knots'
    `changes`, if they have room for them, get each series' difference u.
    """

    cdef int order
    cdef bint at_lam_max, standardize

    def __init__(self, batch, out, model, *, bint at_lam_max):
        super().__init__(batch, out, model)
        load_blas()
        self.order, self.standardize, self.at_lam_max = model.order, model.standardize, at_lam_max

    cdef void find_times(
        self, const Series* members, Bundle* bundle, Py_ssize_t* point_of
    ) noexcept nogil:
        """Set the bundle's points, which are its distinct times, and map each row to its point."""
        cdef Series series = members[0]
        cdef Py_ssize_t i, j, n = 0, weighted = 0
        cdef bint keep_missing = self.order == 3 or self.penalty_weights.data != NULL
        memset(point_of, 0, series.n * sizeof(Py_ssize_t))
        for j in range(self.width):
            series = members[j]
            for i in range(series.n):
                point_of[i] |= weight(&series, i) > 0
        for i in range(series.n):
            if point_of[i] or (keep_missing and n > 0):
                if n == 0 or position(&series, i) != bundle.t[n - 1]:
                    bundle.t[n] = position(&series, i)
                    n += 1
                weighted = n if point_of[i] else weighted
        bundle.n, bundle.terms, j = weighted, max(weighted - self.order, 0), 0
        for i in range(series.n):
            while j + 1 < bundle.n and bundle.t[j + 1] <= position(&series, i):
                j += 1
            point_of[i] = j

    cdef ExitCode fill(
        self, const Series* members, Bundle* bundle, SeriesScales* scales, Workspace* work
    ) noexcept nogil:
        cdef Series series
        cdef Sample* sample
        cdef Py_ssize_t i, j, point
        for j in range(self.width):
            series, sample = members[j], &scales.members[j].sample
            if work.cancelled[0]:
                return CANCELLED
            if gather(&series, sample, False, work) != OK:
                return NO_MEMORY
            scales.members[j].rescale = 1
            if self.standardize:
                scales.members[j].rescale /= standard_deviation(&series, sample)
            scales.n_values += min(sample.n, self.order)
            if sample.n > 0:
                remove_polynomial(sample, self.order > 1)
            if sample.n <= min(self.order, 2):  # the polynomial just removed is its trend
                sample.size = 0
                continue
            point = 0
            for i in range(sample.n):
                while point + 1 < bundle.n and bundle.t[point] < time_at(sample, i):
                    point += 1
                bundle.y[flat_at(bundle, j, point)] = sample.y[i]
                bundle.w[flat_at(bundle, j, point)] = weight_at(sample, i)
        unify_scales(bundle, scales, self.standardize)
        measure_reach(bundle)
        return OK

    cdef double weigh_terms(
        self, const Series* members, Bundle* bundle, const SeriesScales* scales
    ) noexcept nogil:
        """Put the penalty weights in `bundle.lam`. After a sweep of theta = 0, return lam_max."""
        cdef Series series = members[0]
        cdef Py_ssize_t i, term
        cdef double largest = 0
        for i in range(bundle.terms):
            bundle.lam[i] = 1
        for i in range(series.n - 1 if series.penalty_weights.data != NULL else -1, -1, -1):
            term = scales.point_of[i] - knot_point(0, self.order)
            if 0 <= term < bundle.terms:
                bundle.lam[term] = max(item(series.penalty_weights, i), LEAST_LAM)
        for i in range(bundle.terms):
            largest = max(largest, bundle.norms[i] / bundle.lam[i])
        return largest

    cdef void write(
        self, const Series* members, Py_ssize_t j, const Bundle* bundle, const SeriesScales* scales,
        const double* theta, Target target,
    ) noexcept nogil:
        """Write series j. A knot is flagged at the first row of its time, if inside the span."""
        cdef Series series = members[j]
        cdef StridedVector trend = target.trend
        cdef StridedVector change = vector_of(self.changes, &series)
        cdef const Sample* sample = &scales.members[j].sample
        cdef Py_ssize_t i, point, term
        cdef double t, x, u, rescale = scales.members[j].rescale
        blank_outside(&series, sample, trend)
        for i in range(sample.first, sample.last + 1 if sample.n > 0 else 0):
            t, point = position(&series, i), scales.point_of[i]
            x = height_at(bundle, scales, j, point)
            if t != bundle.t[point] and self.order > 1 and bundle.n > 1:
                x = between_points(bundle, scales, j, point, t)
            put(trend, i, restored(sample, t, x / rescale))
            term = point - knot_point(0, self.order)
            if target.is_knot == NULL or not (0 <= term < bundle.terms and theta[term] > 0):
                continue
            if i == sample.first or t != bundle.t[point] or t == position(&series, i - 1):
                continue
            if self.order == 1 or t < position(&series, sample.last):
                target.is_knot[i] = 1
                if change.data != NULL:
                    u = theta[term] * bundle.nu[flat_at(bundle, j, term)]
                    put(change, i, u / rescale * sample.scale)

    cdef ExitCode solve(
        self, const Series* members, Bundle* bundle, SeriesScales* scales, KnotSearch* search,
        Outcome* outcome, Workspace* work,
    ) noexcept nogil:
        cdef int exponent = scales.value_exponent + scales.weight_exponent
        cdef double lam_max, used, lam = outcome.lam
        cdef Certificate proof
        cdef ExitCode code
        if self.order == 3:
            remove_parabola(bundle, scales, search.theta)
        if work.cancelled[0]:
            return CANCELLED
        sweep_bundle(bundle, search.theta)
        lam_max = self.weigh_terms(members, bundle, scales)
        if self.at_lam_max:
            outcome.lam = ldexp(lam_max, exponent) if bundle.n > 0 else NAN
        lam = lam_max if self.at_lam_max else ldexp(lam, -exponent)
        used = min(max(lam, LEAST_LAM), 1e100) if lam > 0 else LEAST_LAM
        code = solve_bundle(bundle, search, used, self.max_iter, work)
        outcome.dof = scales.n_values
        if code == OK:
            code = review_knots(bundle, search, &outcome.dof, work)
        if code != OK:
            return code
        proof = certify_bundle(
            bundle, search.theta, scales.scatter, min(lam / used, 1.0) if lam > 0 else 0, search.z
        )
        outcome.objective = ldexp(proof.objective, exponent + scales.value_exponent)
        outcome.rss = ldexp(proof.rss, exponent + scales.value_exponent)
        outcome.gap, outcome.iterations = proof.gap, search.rounds
        outcome.n_knots = drop_faint_knots(bundle, scales, search.theta)
        return OK

    cdef ExitCode fit_one(
        self, const Series* members, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Bundle bundle
        cdef SeriesScales scales
        cdef KnotSearch search
        cdef Py_ssize_t j
        cdef ExitCode code
        scales.members = <Member*>reserve(
            work, MEMBERS, self.width * sizeof(Member) + 2 * members.n * sizeof(double)
        )
        if scales.members == NULL:
            return NO_MEMORY
        bundle.t = <double*>(scales.members + self.width)
        scales.point_of, scales.scatter, scales.n_values = <Py_ssize_t*>(bundle.t + members.n), 0, 0
        bundle.order, bundle.width = self.order, self.width
        bundle.blocks = (self.width + LANES - 1) // LANES
        self.find_times(members, &bundle, scales.point_of)
        code = open_bundle(&bundle, &scales, work)
        if code == OK:
            code = open_search(&search, bundle.n, work)
        if code == OK:
            code = self.fill(members, &bundle, &scales, work)
        if code == OK:
            code = self.solve(members, &bundle, &scales, &search, outcome, work)
        for j in range(self.width if code == OK else 0):
            self.write(members, j, &bundle, &scales, search.theta, target_of_member(target, j))
            outcome.n_observed += scales.members[j].sample.n_rows
        return code
