# The loop over the series of a Batch, which every kernel shares.
#
# Values are a (columns, rows) array with any strides, and `offsets` cuts the rows into groups.
# Series number s is column s // groups of group s % groups. Within a group the positions ascend
# and may repeat; no positions means 0, 1, 2, ... and no weights means 1.


cdef struct Track:
    # Where one series lies in a (columns, rows) array of doubles.
    double* data
    Py_ssize_t stride


cdef struct Series:
    Py_ssize_t number
    Py_ssize_t column
    Py_ssize_t start
    Py_ssize_t n
    Track y
    Track w
    Track factors  # on the terms of the penalty, each at the row where its knot would be
    const double* t


cdef inline double position(const Series* series, Py_ssize_t i) noexcept nogil:
    return <double>i if series.t == NULL else series.t[i]


cdef inline double item(Track track, Py_ssize_t i) noexcept nogil:
    return track.data[i * track.stride]


cdef inline void put(Track track, Py_ssize_t i, double value) noexcept nogil:
    track.data[i * track.stride] = value


cdef inline double weight(const Series* series, Py_ssize_t i) noexcept nogil:
    """The weight of row i: 0 where the value or the weight is missing."""
    if isnan(item(series.y, i)):
        return 0
    if series.w.data == NULL:
        return 1
    return item(series.w, i) if item(series.w, i) > 0 else 0


cdef inline double factor_at(const Series* series, Py_ssize_t i) noexcept nogil:
    return 1 if series.factors.data == NULL else item(series.factors, i)


cdef struct Table:
    # A (columns, rows) array of doubles, with strides in items.
    double* data
    Py_ssize_t column_stride
    Py_ssize_t row_stride


cdef Table table_of(const double[:, :] array):
    if array is None or array.shape[0] == 0 or array.shape[1] == 0:
        return Table(NULL, 0, 0)
    return Table(<double*>&array[0, 0], array.strides[0] // 8, array.strides[1] // 8)


cdef inline Track track_of(Table table, const Series* series) noexcept nogil:
    cdef Track track
    track.data = table.data
    track.stride = table.row_stride
    if table.data != NULL:
        track.data += series.column * table.column_stride + series.start * table.row_stride
    return track


cdef class Job:
    """A kernel bound to a batch. Threads may `run` disjoint ranges of its series at once."""

    cdef Table values, weights, factors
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
        self.factors = self.hold(batch.factors)
        self.positions = batch.positions
        self.offsets = batch.offsets
        self.n_groups = self.offsets.shape[0] - 1

    cdef Table hold(self, array) except *:
        self.arrays.append(array)
        return table_of(array)

    cdef Series locate(self, Py_ssize_t s) noexcept nogil:
        cdef Series series
        cdef Py_ssize_t group = s % self.n_groups
        series.number, series.column = s, s // self.n_groups
        series.start = self.offsets[group]
        series.n = self.offsets[group + 1] - series.start
        series.y = track_of(self.values, &series)
        series.w = track_of(self.weights, &series)
        series.factors = track_of(self.factors, &series)
        series.t = NULL
        if self.positions is not None and series.n > 0:
            series.t = &self.positions[series.start]
        return series

    cdef Status fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        """Do the kernel's work on one series. Each kernel overrides this."""
        return OK

    cdef Status fit_range(self, Py_ssize_t start, Py_ssize_t stop, Workspace* work) noexcept nogil:
        cdef Py_ssize_t s
        cdef Series series
        cdef Status status
        for s in range(start, stop):
            series = self.locate(s)
            status = CANCELLED if self.cancelled else self.fit(s, &series, work)
            if status != OK:
                return status
        return OK

    def run(self, Py_ssize_t start, Py_ssize_t stop):
        """Fit series start to stop - 1."""
        cdef Workspace work
        cdef Status status
        with nogil:
            open_workspace(&work, &self.cancelled)
            status = self.fit_range(start, stop, &work)
            close_workspace(&work)
        if status == NO_MEMORY:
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
