# Trials fit one method at many lam, each from the fit before. A subclass can measure each fit.


cdef inline double* trial_room(Workspace* work, Py_ssize_t count) noexcept nogil:
    return reserve_doubles(work, TRIAL_VECTORS, count)


cdef class TrialsJob(Job):
    """Fills a Trials for the (columns, groups, count) `lams`."""

    cdef FitJob method
    cdef Py_ssize_t n_lams
    cdef Py_ssize_t own_room  # the doubles for each row that `begin` and `measure` get
    cdef bint wants_knots
    cdef bint rough  # Only the trends, the knots and the counts are read.
    cdef const double[::1] lams
    cdef double[::1] dof, n_knots, rss, objective, n_observed, log_det, gap
    cdef double[:, :, ::1] trends

    def __init__(self, batch, FitJob method, lams, out):
        super().__init__(batch)
        self.method, self.width = method, method.width
        self.lams, self.n_lams, self.trends = lams.ravel(), lams.shape[2], out.trends
        self.dof, self.n_knots, self.rss = out.dof.ravel(), out.n_knots.ravel(), out.rss.ravel()
        self.objective, self.n_observed = out.objective.ravel(), out.n_observed.ravel()
        self.log_det, self.gap = out.log_det.ravel(), out.gap.ravel()

    cdef void begin(self, const Series* series, double* room) noexcept nogil:
        """Called for each series before its first fit."""

    cdef void measure(
        self, const Series* series, Py_ssize_t at, Target fit, const Outcome* outcome, double* room
    ) noexcept nogil:
        """Called for each series and fit. `at` is their place in the flat outputs."""

    cdef double most_dof(self, double points) noexcept nogil:
        """A fit with more is the last, and is not measured."""
        return INFINITY

    cdef bint is_last(
        self, const Series* series, Py_ssize_t at, const Outcome* outcome, double* room
    ) noexcept nogil:
        """Whether the smaller lams are of no use, after the last series was measured."""
        return False

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Outcome outcome
        cdef Target target
        cdef ExitCode code
        cdef Py_ssize_t j, k, at = 0, size = self.width * series.n, each = self.own_room * series.n
        cdef double* fitted = trial_room(work, (2 + self.own_room) * size)
        if fitted == NULL:
            return NO_MEMORY
        cdef double* room = fitted + 2 * size
        target = whole_fit_into(fitted)
        target.trend_step = target.knots_step = series.n
        if self.wants_knots:
            target.is_knot = <signed char*>(fitted + size)
        if self.trends is not None:
            target.whole, target.trend_step = False, self.n_lams * self.trends.shape[2]
        for j in range(self.width):
            self.begin(&series[j], room + j * each)
        work.warm = 0
        for k in range(self.n_lams if series.n > 0 else 0):
            outcome = blank_outcome(self.lams[s * self.n_lams + k])
            if self.rough:
                outcome.ahead, outcome.n_ahead = &self.lams[s * self.n_lams + k], self.n_lams - k
                outcome.most_knots = self.most_dof(series.n)
            if self.trends is not None:
                target.trend.data = &self.trends[series.column, k, series.start]
            if self.wants_knots:
                memset(target.is_knot, 0, size)
            code = self.method.fit_one(series, target, &outcome, work)
            if code != OK or self.cancelled:
                return code if code != OK else CANCELLED
            for j in range(self.width):
                at = series[j].number * self.n_lams + k
                self.dof[at], self.n_knots[at] = outcome.dof, outcome.n_knots
                self.objective[at], self.rss[at] = outcome.objective, outcome.rss
                self.n_observed[at] = outcome.n_observed
                self.log_det[at], self.gap[at] = outcome.log_det, outcome.gap
                if not outcome.infeasible:
                    self.measure(
                        &series[j], at, target_of_member(target, j), &outcome, room + j * each
                    )
            if self.is_last(series, at, &outcome, room):
                break
        return OK
