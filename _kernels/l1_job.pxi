# The l1 trend of order 2 over a batch: prepare each series, solve, certify and write back.
#
# Rows of no weight are left out of the solve. That is exact: the straight line between their
# neighbours adds nothing to the penalty.

cdef enum:
    MAX_ROUNDS = 1000


cdef Status interpolate(Spline* spline, Workspace* work) noexcept nogil:
    """Make the spline pass through every point."""
    cdef Py_ssize_t i
    spline.count = spline.first = 0
    for i in range(spline.sample.n):
        if append(spline, i, 0, work) != OK:
            return NO_MEMORY
        spline.knots[i].x = spline.sample.y[i]
    return OK


cdef Py_ssize_t mark_true_knots(Spline* spline) noexcept nogil:
    """Leave a non-zero sign on the knots that bend by more than rounding, and count them."""
    cdef Py_ssize_t j, count = 0
    cdef Knot* before = spline.knots
    cdef Knot* k
    cdef double chord
    for j in range(1, spline.count - 1):
        k = &spline.knots[j]
        chord = before.x + (k[1].x - before.x) * ((k.t - before.t) / (k[1].t - before.t))
        k.sign = fabs(k.x - chord) > rounding_at(spline.sample, k.t, k.x)
        if k.sign != 0:
            count += 1
            before = k
    return count


cdef void write_spline(
    const Spline* spline, const Series* series, Track trend, signed char* is_knot
) noexcept nogil:
    """Evaluate the spline on the observed span. A knot is flagged at the first row of its time."""
    cdef Sample sample = spline.sample[0]
    cdef const Knot* k
    cdef Py_ssize_t j, i = sample.first, last = spline.count - 1
    cdef double t, start, x, end, slope = 0
    for j in range(spline.count):
        k = &spline.knots[j]
        start, x, end = k.t, k.x, INFINITY
        if j < last:
            slope, end = slope_of(k), k[1].t
        if is_knot != NULL and k.sign != 0:
            is_knot[i] = 1
        while i <= sample.last:
            t = position(series, i)
            if t >= end:
                break
            put(trend, i, restored(&sample, t, x if t == start else x + slope * (t - start)))
            i += 1


cdef class L1Job(Job):
    """Fill out["trend"], the diagnostics, and out["is_knot"] if it is there.

    out["lam"] holds each series' lam on entry, as a share of its lam_max if `relative`.
    `max_iter` 0 lets a solver that falls short of `tol` hand over to the other.
    """

    cdef Table trend
    cdef signed char[:, ::1] is_knot
    cdef Diagnostics report
    cdef bint relative, interior_point
    cdef double tol
    cdef Py_ssize_t max_iter

    def __init__(
        self, batch, out, *, bint relative, bint interior_point, double tol, Py_ssize_t max_iter
    ):
        super().__init__(batch)
        self.trend, self.is_knot = self.hold(out["trend"]), out.get("is_knot")
        self.report = Diagnostics(out)
        self.relative, self.interior_point = relative, interior_point
        self.tol, self.max_iter = tol, max_iter

    cdef Status attempt(
        self, bint interior_point, Spline* spline, Certificate* proof, Py_ssize_t* iterations,
        Workspace* work,
    ) noexcept nogil:
        cdef Py_ssize_t taken = 0, limit = self.max_iter if self.max_iter > 0 else MAX_ROUNDS
        cdef Certificate of_data
        cdef Status status
        if interior_point:
            status = solve_interior_point(spline, self.tol, limit, &taken, work)
        else:
            status = solve_active_set(spline, limit, &taken, work)
        iterations[0] += taken
        if status == OK:
            proof[0] = certify(spline)
        if status == OK and not proof.gap <= self.tol:
            of_data = certify_data(spline.sample, spline.lam)
            if of_data.gap <= self.tol:
                proof[0] = of_data
                status = interpolate(spline, work)
        return status

    cdef Status solve(
        self, Spline* spline, Certificate* proof, Py_ssize_t* iterations, Workspace* work
    ) noexcept nogil:
        cdef Status status = self.attempt(self.interior_point, spline, proof, iterations, work)
        cdef double first_gap = proof.gap
        if status != OK or first_gap <= self.tol or self.max_iter > 0:
            return status
        status = self.attempt(not self.interior_point, spline, proof, iterations, work)
        if status == OK and not proof.gap <= first_gap:
            status = self.attempt(self.interior_point, spline, proof, iterations, work)
        return status

    cdef Status fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Spline spline = empty_spline(&sample)
        cdef Certificate proof = Certificate(0, 0)
        cdef Py_ssize_t iterations = 0
        cdef signed char* is_knot = NULL
        cdef double lam = self.report.lam[s]
        cdef int exponent
        cdef Status status = gather(series, &sample, False, work)
        if status != OK:
            return status
        exponent = sample.value_exponent + sample.weight_exponent
        if sample.n > 2 and lam > 0:
            remove_polynomial(&sample, True)
            if self.relative:
                if straight_line(&spline, work) != OK:
                    return NO_MEMORY
                spline.lam = lam * largest_dual(&spline)
            else:
                spline.lam = ldexp(lam, -exponent)
        if self.relative:
            self.report.lam[s] = ldexp(spline.lam, exponent) if sample.n > 0 else NAN
        if spline.lam > 0:
            spline.lam = min(spline.lam, 1e200)  # far above any lam_max, and safe to multiply
            status = self.solve(&spline, &proof, &iterations, work)
        else:
            status = interpolate(&spline, work)
            proof = Certificate(0.5 * sample.scatter, 0)
        if status != OK:
            return status
        self.report.n_knots[s] = mark_true_knots(&spline)
        self.report.dof[s] = self.report.n_knots[s] + min(sample.n, 2)
        self.report.objective[s] = restored_objective(&sample, proof.objective)
        self.report.gap[s], self.report.iterations[s] = proof.gap, iterations
        if self.is_knot is not None and series.n > 0:
            is_knot = &self.is_knot[series.column, series.start]
        blank_outside(series, &sample, track_of(self.trend, series))
        write_spline(&spline, series, track_of(self.trend, series), is_knot)
        return OK


cdef class L1LamMaxJob(Job):
    """Fill `lam_max`: NaN for a series with no observation."""

    cdef double[::1] lam_max

    def __init__(self, batch, lam_max):
        super().__init__(batch)
        self.lam_max = lam_max.ravel()

    cdef Status fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Spline line = empty_spline(&sample)
        if gather(series, &sample, False, work) != OK:
            return NO_MEMORY
        self.lam_max[s] = 0 if sample.n > 0 else NAN
        if sample.n > 2:
            remove_polynomial(&sample, True)
            if straight_line(&line, work) != OK:
                return NO_MEMORY
            self.lam_max[s] = ldexp(
                largest_dual(&line), sample.value_exponent + sample.weight_exponent
            )
        return OK
