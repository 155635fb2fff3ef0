# The loop over the series of a Batch, which every kernel shares.
#
# Values are a (columns, rows) array with any strides, and `offsets` cuts the rows into groups.
# Series number s is column s // groups of group s % groups. Within a group the positions ascend
# and may repeat; no positions means 0, 1, 2, ... and no weights means 1.


cdef struct StridedVector:
    # Where one series lies in a (columns, rows) array of doubles.
    double* data
    Py_ssize_t stride


cdef struct Series:
    Py_ssize_t number
    Py_ssize_t column
    Py_ssize_t start
    Py_ssize_t n
    StridedVector y
    StridedVector w
    StridedVector penalty_weights  # on the terms of the penalty, each at the row where its knot would be
    const double* t


cdef inline double position(const Series* series, Py_ssize_t i) noexcept nogil:
    return <double>i if series.t == NULL else series.t[i]


cdef inline double item(StridedVector vector, Py_ssize_t i) noexcept nogil:
    return vector.data[i * vector.stride]


cdef inline void put(StridedVector vector, Py_ssize_t i, double value) noexcept nogil:
    vector.data[i * vector.stride] = value


cdef inline double weight(const Series* series, Py_ssize_t i) noexcept nogil:
    """The weight of row i: 0 where the value or the weight is missing."""
    if isnan(item(series.y, i)):
        return 0
    if series.w.data == NULL:
        return 1
    return item(series.w, i) if item(series.w, i) > 0 else 0


cdef inline double penalty_weight(const Series* series, Py_ssize_t i) noexcept nogil:
    return 1 if series.penalty_weights.data == NULL else item(series.penalty_weights, i)


cdef struct StridedMatrix:
    # A (columns, rows) array of doubles, with strides in items.
    double* data
    Py_ssize_t column_stride
    Py_ssize_t row_stride


cdef StridedMatrix matrix_of(const double[:, :] array):
    if array is None or array.shape[0] == 0 or array.shape[1] == 0:
        return StridedMatrix(NULL, 0, 0)
    return StridedMatrix(<double*>&array[0, 0], array.strides[0] // 8, array.strides[1] // 8)


cdef inline StridedVector vector_of(StridedMatrix matrix, const Series* series) noexcept nogil:
    cdef StridedVector vector
    vector.data = matrix.data
    vector.stride = matrix.row_stride
    if matrix.data != NULL:
        vector.data += series.column * matrix.column_stride + series.start * matrix.row_stride
    return vector


cdef class Job:
    """A kernel bound to a batch. Threads may `run` disjoint ranges of its series at once."""

    cdef StridedMatrix values, weights, penalty_weights
    cdef const double[::1] positions
    cdef const Py_ssize_t[::1] offsets
    cdef Py_ssize_t n_groups
    cdef public Py_ssize_t threads  # that one series may use
    cdef volatile int cancelled
    cdef list arrays  # keeps alive what the tables point into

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

    cdef ExitCode fit_range(self, Py_ssize_t start, Py_ssize_t stop, Workspace* work) noexcept nogil:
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

    cdef double[::1] lam, objective, gap, dof
    cdef Py_ssize_t[::1] iterations, n_knots

    def __init__(self, out):
        self.lam, self.objective = out["lam"].ravel(), out["objective"].ravel()
        self.gap, self.dof = out["gap"].ravel(), out["dof"].ravel()
        self.iterations, self.n_knots = out["iterations"].ravel(), out["n_knots"].ravel()
