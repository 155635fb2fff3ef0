# The l1 trend of order 2 over a batch: prepare each series, solve, certify and write back.
#
# Rows of no weight are left out of the solve. That is exact: the straight line between their
# neighbours adds nothing to the penalty. prices.pxi says when penalty weights allow it.

cdef enum:
    MAX_ROUNDS = 1000

cdef double SPARE_KNOTS = 1.1  # A round can have a few more knots than the solve will end with.


cdef struct Prepared:
    # What one fit leaves for the next lam on the same series.
    Sample sample
    Pricing pricing  # its sums cover the whole sample, or are NULL
    bint levelled  # the sample's line is removed
    bint suited  # its penalty weights allow this solver


cdef Prepared* prepare(const Series* series, double lam, bint same, Workspace* work) noexcept nogil:
    """Return the series ready for a fit at `lam`, or NULL if memory runs out.

    If the last fit was of the `same` series, its sample and pricing sums serve again. The line is
    removed only if there is something to solve, so that an interpolant returns the data exactly.
    """
    cdef Prepared* kept = <Prepared*>reserve(work, PREPARED_SAMPLE, sizeof(Prepared))
    if kept == NULL or (same and kept.levelled and scaled_lam(&kept.sample, lam) > 0):
        return kept
    if gather(series, &kept.sample, False, work) != OK:
        return NULL
    kept.pricing = Pricing(NULL, 0, 0, 0)
    kept.levelled = kept.sample.n > 2 and scaled_lam(&kept.sample, lam) > 0
    kept.suited = series.penalty_weights.data == NULL
    if kept.levelled:
        remove_polynomial(&kept.sample, True)
        if not kept.suited and gather_factors(series, &kept.sample, &kept.suited, work) != OK:
            return NULL
    return kept


cdef ExitCode interpolate(Spline* spline, Workspace* work) noexcept nogil:
    """Make the spline pass through every point."""
    cdef Py_ssize_t i
    spline.count = spline.first = 0
    for i in range(spline.sample.n):
        if append(spline, i, 0, work) != OK:
            return NO_MEMORY
        spline.knots[i].x = spline.sample.y[i]
    return OK


cdef class L1Job(FitJob):
    """With no `max_iter`, a solver that falls short of `tol` hands over to the other.

    Only the active set takes penalty weights, and it declines a series whose weights do not suit
    it. So it then needs a FallbackJob.
    """

    cdef bint interior_point

    def __init__(self, batch, out, model, *, bint interior_point=False):
        super().__init__(batch, out, model)
        self.interior_point = interior_point

    cdef Certificate prove(self, const Spline* spline) noexcept nogil:
        cdef Certificate proof = certify(spline, not spline.settled)
        # The quick bound is pessimistic, so it stands only if it is far within the tolerance.
        if spline.settled and not proof.gap <= 1e-4 * self.tol:
            return certify(spline, True)
        return proof

    cdef ExitCode attempt(
        self, bint interior_point, Spline* spline, Certificate* proof, Py_ssize_t* iterations,
        Workspace* work,
    ) noexcept nogil:
        """Run one of the two solvers and certify its result."""
        cdef Py_ssize_t taken = 0, limit = self.max_iter if self.max_iter > 0 else MAX_ROUNDS
        cdef Certificate of_data
        cdef ExitCode code = OK
        cdef Pricing* pricing = &(<Prepared*>work.data[<int>PREPARED_SAMPLE]).pricing
        if interior_point or work.warm == 0 or iterations[0] > 0:
            pricing.sums = NULL  # A cold start overwrites the buffer of these sums.
        if interior_point:
            code = solve_interior_point(spline, self.tol, limit, &taken, work)
        elif work.warm > 0 and iterations[0] == 0:
            # Approximate pricing pays if many knots will move, as they do from one lam to the next.
            if not self.data_change and pricing.sums == NULL:
                code = prepare_pricing(spline, 0, spline.sample.n - 1, work)
                pricing[0] = spline.pricing
            spline.pricing = pricing[0]
            if code == OK:
                code = resume_active_set(spline, work.warm, limit, &taken, work)
        else:
            code = solve_active_set(spline, limit, &taken, work)
        iterations[0] += taken
        if spline.rough and taken < min(limit, <Py_ssize_t>HASTY_ROUNDS):
            return code
        if code == OK:
            proof[0] = self.prove(spline)
        if code == OK and not proof.gap <= self.tol and spline.prices == NULL:
            of_data = certify_data(spline.sample, spline.lam)
            if of_data.gap <= self.tol:
                proof[0] = of_data
                code = interpolate(spline, work)
        return code

    cdef ExitCode solve(
        self, Spline* spline, Certificate* proof, Py_ssize_t* iterations, Workspace* work
    ) noexcept nogil:
        cdef ExitCode code = self.attempt(self.interior_point, spline, proof, iterations, work)
        cdef double first_gap = proof.gap
        if code != OK or first_gap <= self.tol or self.max_iter > 0 or spline.prices != NULL:
            return code
        code = self.attempt(not self.interior_point, spline, proof, iterations, work)
        # The second solver did worse and overwrote the knots, so the first runs again.
        if code == OK and not proof.gap <= first_gap:
            code = self.attempt(self.interior_point, spline, proof, iterations, work)
        return code

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef bint same = work.warm > 0 and not self.data_change
        cdef Prepared* kept = prepare(series, outcome.lam, same, work)
        if kept == NULL:
            return NO_MEMORY
        cdef Sample sample = kept.sample
        cdef Spline spline = empty_spline(&sample)
        cdef Certificate proof = certificate(sample.scatter, 0, 0)
        cdef ExitCode code
        if not kept.suited:
            outcome.declined = True
            return OK
        set_prices(&spline, series, outcome.lam, work)
        spline.rough = outcome.n_ahead > 0 and not self.interior_point
        spline.most_knots = SPARE_KNOTS * outcome.most_knots + 4
        if kept.levelled:
            code = self.solve(&spline, &proof, &outcome.iterations, work)
        else:
            code = interpolate(&spline, work)
        if code == OK:
            self.write(&spline, proof, series, target, outcome, work)
        return code

    cdef void write(
        self, Spline* spline, Certificate proof, const Series* series, Target target,
        Outcome* outcome, Workspace* work,
    ) noexcept nogil:
        cdef const Sample* sample = spline.sample
        cdef StridedVector changes = component(self.changes, series, target)
        outcome.n_knots, work.warm = mark_true_knots(spline), spline.count
        outcome.dof, outcome.n_observed = outcome.n_knots + min(sample.n, 2), sample.n_rows
        outcome.objective, outcome.gap = restored_objective(sample, proof.objective), proof.gap
        outcome.rss = restored_objective(sample, proof.rss)
        blank_outside(series, sample, target.trend)
        write_spline(spline, series, target.trend, target.is_knot, changes)
