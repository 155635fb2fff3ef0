# One method at many lam, each fit starting from the one before.
#
# With folds, each lam is scaled by the share of the weight trained on, and is scored by the loss on
# the rows held out, which enter their fit with weight 0.


cdef class TrialsJob(Job):
    """Add to measures[s, k] for each lams[s, k], in the order of `trendaccessor._models.base`.

    `trends` and `knots`, unless None, are (columns, K, rows) and get each fit.
    """

    cdef FitJob method
    cdef const double[:, ::1] lams
    cdef const short[:, ::1] folds
    cdef double[:, :, ::1] measures, trends
    cdef signed char[:, :, ::1] knots

    def __init__(self, batch, FitJob method, lams, folds, measures, trends, knots):
        super().__init__(batch)
        self.method, self.lams, self.folds = method, lams, folds
        self.measures, self.trends, self.knots = measures, trends, knots

    cdef double hold_out(self, const Series* series, int fold, double* w) noexcept nogil:
        """Write the fold's training weights, and return their share of the whole."""
        cdef Py_ssize_t i
        cdef double whole = 0, kept = 0
        for i in range(series.n):
            w[i] = weight(series, i)
            whole += w[i]
            if self.folds[series.column, series.start + i] & (1 << fold):
                w[i] = 0
            kept += w[i]
        return kept / whole if kept > 0 else 0

    cdef double held_loss(self, const Series* series, int fold, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        cdef const short* marks = &self.folds[series.column, series.start]
        cdef Loss loss = self.method.loss_for(series)
        cdef double total = 0
        for i in range(series.n):
            if marks[i] & (1 << (HELD + fold)):
                total += weight(series, i) * loss_of(loss, item(series.y, i) - x[i])
        return total

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Series training = series[0]
        cdef Outcome outcome
        cdef Target target
        cdef ExitCode code
        cdef Py_ssize_t k
        cdef int fold, n_folds = 1 if self.folds is None else N_FOLDS
        cdef double share = 1
        cdef double* out
        cdef double* room = reserve_doubles(work, TRIAL_ROWS, 2 * series.n)
        if room == NULL:
            return NO_MEMORY
        for fold in range(n_folds if series.n > 0 else 0):
            if self.folds is not None:
                training.w = StridedVector(room + series.n, 1)
                share = self.hold_out(series, fold, training.w.data)
            work.warm = 0
            for k in range(self.lams.shape[1] if share > 0 else 0):
                outcome, target = blank_outcome(share * self.lams[s, k]), whole_fit_into(room)
                if self.trends is not None:
                    target.trend.data = &self.trends[series.column, k, series.start]
                    target.is_knot = &self.knots[series.column, k, series.start]
                    target.whole = False
                code = self.method.fit_one(&training, target, &outcome, work)
                if code != OK or self.cancelled:
                    return code if code != OK else CANCELLED
                out = &self.measures[s, k, 0]
                if self.folds is not None:
                    out[0] += self.held_loss(series, fold, room)
                out[1] += outcome.dof / (share * n_folds)
                out[2], out[3], out[4] = outcome.n_knots, outcome.squares, outcome.objective
                out[5], out[6], out[7] = outcome.count, outcome.log_det, outcome.gap
        return OK
