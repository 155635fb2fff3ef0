# The loop over the series of a Batch. job.pxd gives the layout of the arrays.


cdef StridedMatrix matrix_of(const double[:, :] array):
    if array is None or array.shape[0] == 0 or array.shape[1] == 0:
        return StridedMatrix(NULL, 0, 0)
    return StridedMatrix(<double*>&array[0, 0], array.strides[0] // 8, array.strides[1] // 8)


cdef class Job:
    """A kernel bound to a batch. Threads may `run` disjoint ranges of its series at once."""

    def __init__(self, batch):
        self.arrays, self.threads = [], 1
        self.values = self.hold(batch.values)
        self.weights = self.hold(batch.weights)
        self.penalty_weights = self.hold(batch.factors)
        self.positions = batch.positions
        self.offsets = batch.offsets
        self.n_groups = self.offsets.shape[0] - 1

    cdef StridedMatrix hold(self, array) except *:
        self.arrays.append(array)
        return matrix_of(array)

    cdef Series locate(self, Py_ssize_t s) noexcept nogil:
        cdef Series series
        cdef Py_ssize_t group = s % self.n_groups
        series.number, series.column = s, s // self.n_groups
        series.start = self.offsets[group]
        series.n = self.offsets[group + 1] - series.start
        series.y = vector_of(self.values, &series)
        series.w = vector_of(self.weights, &series)
        series.penalty_weights = vector_of(self.penalty_weights, &series)
        series.t = NULL
        if self.positions is not None and series.n > 0:
            series.t = &self.positions[series.start]
        return series

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        """Do the kernel's work on one series. Each kernel overrides this."""
        return OK

    cdef ExitCode fit_range(
        self, Py_ssize_t start, Py_ssize_t stop, Workspace* work
    ) noexcept nogil:
        cdef Py_ssize_t s
        cdef Series series
        cdef ExitCode code
        for s in range(start, stop):
            series = self.locate(s)
            code = CANCELLED if self.cancelled else self.fit(s, &series, work)
            if code != OK:
                return code
        return OK

    def run(self, Py_ssize_t start, Py_ssize_t stop):
        """Fit series start to stop - 1."""
        cdef Workspace work
        cdef ExitCode code
        with nogil:
            open_workspace(&work, &self.cancelled)
            code = self.fit_range(start, stop, &work)
            close_workspace(&work)
        if code == NO_MEMORY:
            raise MemoryError("not enough memory for the solver; fit fewer or shorter series")

    def cancel(self):
        """Make every `run` return soon, leaving the outputs unfinished."""
        self.cancelled = 1


cdef class Diagnostics:
    """Where a kernel reports on each series."""

    def __init__(self, out):
        self.lam, self.objective = out["lam"].ravel(), out["objective"].ravel()
        self.gap, self.dof = out["gap"].ravel(), out["dof"].ravel()
        self.iterations, self.n_knots = out["iterations"].ravel(), out["n_knots"].ravel()
