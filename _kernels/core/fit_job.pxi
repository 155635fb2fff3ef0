# The loop of a FitJob over windows, and its report on each series.


cdef class FitJob(Job):
    """Fills out["trend"], the diagnostics, and out["is_knot"] if it is there."""

    def __init__(self, batch, out, Py_ssize_t window=0):
        super().__init__(batch)
        self.trend, self.is_knot = self.hold(out["trend"]), out.get("is_knot")
        self.report, self.window = Diagnostics(out), window
        self.squares, self.count = out["squares"].ravel(), out["count"].ravel()
        self.log_det = out["log_det"].ravel()

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        """Each method overrides this."""
        return OK

    cdef Loss loss_for(self, const Series* series) noexcept nogil:
        return Loss(INFINITY, 0, 0)

    cdef void record(self, Py_ssize_t s, const Outcome* outcome) noexcept nogil:
        self.report.lam[s], self.report.objective[s] = outcome.lam, outcome.objective
        self.report.gap[s], self.report.dof[s] = outcome.gap, outcome.dof
        self.report.iterations[s], self.report.n_knots[s] = outcome.iterations, outcome.n_knots
        self.squares[s], self.count[s] = outcome.squares, outcome.count
        self.log_det[s] = outcome.log_det

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Outcome outcome = blank_outcome(self.report.lam[s])
        cdef Target target = Target(vector_of(self.trend, series), NULL, False)
        cdef ExitCode code
        if self.is_knot is not None and series.n > 0:
            target.is_knot = &self.is_knot[series.column, series.start]
        work.warm = 0
        if self.window > 0:
            code = self.fit_windows(series, target.trend, &outcome, work)
        else:
            code = self.fit_one(series, target, &outcome, work)
        self.record(s, &outcome)
        return code

    cdef ExitCode fit_windows(
        self, const Series* series, StridedVector trend, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Py_ssize_t i, iterations = 0
        cdef double lam = outcome.lam, gap = 0
        cdef Series part
        cdef ExitCode code
        cdef double* fitted = reserve_doubles(work, WINDOW_TREND, min(self.window, series.n))
        if fitted == NULL:
            return NO_MEMORY
        for i in range(series.n):
            if isnan(item(series.y, i)):
                put(trend, i, NAN)
                continue
            part = part_of(series, max(i + 1 - self.window, 0), i + 1)
            outcome[0] = blank_outcome(lam)
            code = self.fit_one(&part, whole_fit_into(fitted), outcome, work)
            if code != OK or self.cancelled:
                return code if code != OK else CANCELLED
            put(trend, i, fitted[part.n - 1])
            iterations += outcome.iterations
            if outcome.gap > gap or isnan(outcome.gap):
                gap = outcome.gap
        outcome.gap, outcome.iterations = gap, iterations
        return OK
