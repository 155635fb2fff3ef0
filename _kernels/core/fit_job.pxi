# The loop of a FitJob over windows, and its report on each series.


cdef class FitJob(Job):
    """Fills `out`, a Result: its trend, its diagnostics, and its knots if it has room for them."""

    def __init__(self, batch, out, model):
        super().__init__(batch)
        self.width, self.trend = batch.width, self.hold(out.trend)
        self.is_knot = None if out.knots is None else out.knots.signs
        self.changes = self.hold(None if out.knots is None else out.knots.changes)
        found = out.diagnostics
        self.lam, self.objective = found.lam.ravel(), found.objective.ravel()
        self.gap, self.dof = found.gap.ravel(), found.dof.ravel()
        self.rss, self.n_observed = found.rss.ravel(), found.n_observed.ravel()
        self.iterations, self.n_knots = found.iterations.ravel(), found.n_knots.ravel()
        self.status = found.status.ravel()
        self.tol, self.max_iter = model.tol, model.max_iter or 0
        self.window, self.data_change = model.window or 0, bool(model.window)
        self.window_starts = None if model.window_starts is None else model.window_starts.copy()

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        """Fit one problem, whose `width` series start at `series`. Each method overrides it."""
        return OK

    cdef void expect_new_data(self):
        self.data_change = True

    cdef void record(self, Py_ssize_t s, const Outcome* outcome) noexcept nogil:
        self.lam[s], self.objective[s], self.gap[s] = outcome.lam, outcome.objective, outcome.gap
        self.dof[s], self.rss[s], self.n_observed[s] = outcome.dof, outcome.rss, outcome.n_observed
        self.iterations[s], self.n_knots[s] = outcome.iterations, outcome.n_knots
        self.status[s] = (
            INFEASIBLE if outcome.infeasible
            else CONVERGED if outcome.gap <= self.tol
            else MISSED_TOLERANCE
        )

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Outcome outcome = blank_outcome(self.lam[s])
        cdef Target target = Target(
            vector_of(self.trend, series), NULL, False, self.trend.column_stride, 0
        )
        cdef Py_ssize_t j
        cdef ExitCode code
        if self.is_knot is not None and series.n > 0:
            target.is_knot = &self.is_knot[series.column, series.start]
            target.knots_step = self.is_knot.shape[1]
        work.warm = 0
        if self.window > 0:
            code = self.fit_windows(series, target.trend, &outcome, work)
        else:
            code = self.fit_one(series, target, &outcome, work)
        for j in range(self.width):
            self.record(series[j].number, &outcome)
        return code

    cdef ExitCode fit_windows(
        self, const Series* series, StridedVector trend, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Py_ssize_t i, start, iterations = 0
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
            start = max(i + 1 - self.window, 0)
            if self.window_starts is not None:
                start = self.window_starts[series.start + i] - series.start
            part = part_of(series, start, i + 1)
            outcome[0] = blank_outcome(lam)
            code = self.fit_one(&part, whole_fit_into(fitted), outcome, work)
            if code != OK or self.cancelled:
                return code if code != OK else CANCELLED
            if outcome.infeasible:
                return OK
            put(trend, i, fitted[part.n - 1])
            iterations += outcome.iterations
            if outcome.gap > gap or isnan(outcome.gap):
                gap = outcome.gap
        outcome.gap, outcome.iterations = gap, iterations
        return OK
