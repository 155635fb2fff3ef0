# Trials fit one method at many lam, each from the fit before. With folds they cross-validate it.
#
# A fold's fit gives weight 0 to the rows that the fold leaves out, and multiplies lam by the share
# of the problem's weight that is left. It is scored by  sum w loss(r / scale)  over the fold's
# scored rows, in all the problem's series.


cdef class TrialsJob(Job):
    """Fills a Trials for the (columns, groups, count) `lams`. `folds` is a Folds, or None."""

    cdef FitJob method
    cdef Py_ssize_t n_lams
    cdef int n_folds
    cdef const unsigned char[:, ::1] left_out, scored
    cdef const double[::1] lams, scales
    cdef double[::1] held_loss, dof, n_knots, rss, objective, n_observed, log_det, gap
    cdef double[:, :, ::1] trends

    def __init__(self, batch, FitJob method, lams, folds, out):
        super().__init__(batch)
        self.method, self.width = method, method.width
        self.lams, self.n_lams, self.trends = lams.ravel(), lams.shape[2], out.trends
        self.n_folds, self.left_out = 1, None
        if folds is not None:
            self.n_folds, self.left_out, self.scored = folds.count, folds.left_out, folds.scored
            self.scales = folds.scales.ravel()
        self.held_loss, self.dof = out.held_loss.ravel(), out.dof.ravel()
        self.n_knots, self.rss = out.n_knots.ravel(), out.rss.ravel()
        self.objective, self.n_observed = out.objective.ravel(), out.n_observed.ravel()
        self.log_det, self.gap = out.log_det.ravel(), out.gap.ravel()

    cdef double leave_out(
        self, const Series* series, int fold, Series* training, double* room
    ) noexcept nogil:
        """Give the training series the fold's weights, and return their share of the whole."""
        cdef Py_ssize_t i, j, n = series.n
        cdef double whole = 0, kept = 0
        cdef const unsigned char* masks
        cdef double* w
        for j in range(self.width):
            w, masks = room + j * n, &self.left_out[series[j].column, series.start]
            training[j].w = StridedVector(w, 1)
            for i in range(n):
                w[i] = weight(&series[j], i)
                whole += w[i]
                if masks[i] & (1 << fold):
                    w[i] = 0
                kept += w[i]
        return kept / whole if kept > 0 else 0

    cdef double score(self, const Series* series, int fold, const double* x) noexcept nogil:
        """A row has no part in the score if the fold left its series with no fit there."""
        cdef Py_ssize_t i
        cdef const unsigned char* masks = &self.scored[series.column, series.start]
        cdef Loss loss = self.method.loss_for(series)
        cdef double total = 0, inverse = 1 / self.scales[series.number]
        for i in range(series.n):
            if masks[i] & (1 << fold) and weight(series, i) > 0 and not isnan(x[i]):
                total += weight(series, i) * loss_of(loss, (item(series.y, i) - x[i]) * inverse)
        return total

    cdef void record(
        self, const Series* series, Py_ssize_t k, const Outcome* outcome, double loss, double dof
    ) noexcept nogil:
        """The loss and the degrees of freedom add up over the folds."""
        cdef Py_ssize_t j, at
        for j in range(self.width):
            at = series[j].number * self.n_lams + k
            self.held_loss[at] += loss
            self.dof[at] += dof
            self.n_knots[at], self.rss[at] = outcome.n_knots, outcome.rss
            self.objective[at], self.n_observed[at] = outcome.objective, outcome.n_observed
            self.log_det[at], self.gap[at] = outcome.log_det, outcome.gap

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Outcome outcome
        cdef Target target
        cdef ExitCode code
        cdef Py_ssize_t j, k, size = self.width * series.n
        cdef int fold
        cdef bint validating = self.left_out is not None
        cdef double loss, dof, share = 1
        cdef double* fitted
        cdef Series* training = <Series*>reserve(
            work, TRIAL_VECTORS, self.width * sizeof(Series) + 2 * size * sizeof(double)
        )
        if training == NULL:
            return NO_MEMORY
        memcpy(training, series, self.width * sizeof(Series))
        fitted = <double*>(training + self.width)
        target = whole_fit_into(fitted)
        target.trend_step = series.n
        if self.trends is not None:
            target.whole, target.trend_step = False, self.n_lams * self.trends.shape[2]
        for fold in range(self.n_folds if series.n > 0 else 0):
            if validating:
                share = self.leave_out(series, fold, training, fitted + size)
            work.warm = 0
            for k in range(self.n_lams if share > 0 else 0):
                outcome = blank_outcome(share * self.lams[s * self.n_lams + k])
                if self.trends is not None:
                    target.trend.data = &self.trends[series.column, k, series.start]
                code = self.method.fit_one(training, target, &outcome, work)
                if code != OK or self.cancelled:
                    return code if code != OK else CANCELLED
                loss, dof = 0, outcome.dof
                if validating and not outcome.infeasible:
                    dof = self.method.dof_of_series(&outcome) / (share * self.n_folds)
                    for j in range(self.width):
                        loss += self.score(&series[j], fold, target_of_member(target, j).trend.data)
                self.record(series, k, &outcome, loss, dof)
        return OK
