# A quick solver that serves most series, backed by a general one of the same objective.
#
# The general solver takes over each series that the quick one declines or cannot certify. Both use
# the same slots of the workspace, so neither may start from what the other has left there.


cdef class FallbackJob(FitJob):
    cdef FitJob quick, general

    def __init__(self, batch, out, model, FitJob quick, FitJob general):
        super().__init__(batch, out, model)
        self.quick, self.general = quick, general

    cdef void expect_new_data(self):
        self.quick.expect_new_data()
        self.general.expect_new_data()

    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef StridedVector changes = component(self.changes, series, target)
        cdef Py_ssize_t i
        cdef double lam = outcome.lam
        cdef ExitCode code = self.quick.fit_one(series, target, outcome, work)
        if code != OK or (outcome.gap <= self.tol and not outcome.declined):
            return code
        if target.is_knot != NULL:
            memset(target.is_knot, 0, series.n)
        for i in range(series.n if changes.data != NULL else 0):
            put(changes, i, 0)
        outcome[0], work.warm = blank_outcome(lam), 0
        code = self.general.fit_one(series, target, outcome, work)
        work.warm = 0
        return code
