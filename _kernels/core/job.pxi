# The loop over the series of a Batch. job.pxd gives the layout of the arrays.


cdef StridedMatrix matrix_of(const double[:, :] array):
    if array is None or array.shape[0] == 0 or array.shape[1] == 0:
        return StridedMatrix(NULL, 0, 0)
    return StridedMatrix(<double*>&array[0, 0], array.strides[0] // 8, array.strides[1] // 8)


cdef class Job:
    """A kernel bound to a batch. Threads may `run` disjoint ranges of its problems at once."""

    def __init__(self, batch):
        self.arrays, self.threads, self.width, self.lanes = [], 1, 1, 1
        self.values = self.hold(batch.values)
        self.weights = self.hold(batch.weights)
        self.penalty_weights = self.hold(batch.penalty_weights)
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
        """Do the kernel's work on one problem, whose `width` series start with number s."""
        return OK

    cdef ExitCode fit_range(
        self, Py_ssize_t start, Py_ssize_t stop, Workspace* work
    ) noexcept nogil:
        cdef Py_ssize_t number, j, first, groups = self.n_groups
        cdef ExitCode code
        cdef Series* series = <Series*>reserve(work, PROBLEM_SERIES, self.width * sizeof(Series))
        if series == NULL:
            return NO_MEMORY
        for number in range(start, stop):
            first = number // groups * self.width * groups + number % groups
            for j in range(self.width):
                series[j] = self.locate(first + j * groups)
            code = CANCELLED if self.cancelled else self.fit(first, series, work)
            if code != OK:
                return code
        return OK

    def run(self, Py_ssize_t start, Py_ssize_t stop):
        """Fit problems start to stop - 1."""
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
