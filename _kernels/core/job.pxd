# The loop over the series of a Batch, which every kernel shares.
#
# Values are a (columns, rows) array with any strides, and `offsets` cuts the rows into groups.
# Series number s is column s // groups of group s % groups. Within a group the positions ascend
# and may repeat; no positions means 0, 1, 2, ... and no weights means 1.
#
# A problem is what a kernel solves at once: the series of `width` consecutive columns over one
# group. Problems are numbered as series are, and for most kernels they are the same thing.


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
    StridedVector penalty_weights  # a term's weight is at the row where its knot would be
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


cdef StridedMatrix matrix_of(const double[:, :] array)


cdef inline StridedVector vector_of(StridedMatrix matrix, const Series* series) noexcept nogil:
    cdef StridedVector vector
    vector.data = matrix.data
    vector.stride = matrix.row_stride
    if matrix.data != NULL:
        vector.data += series.column * matrix.column_stride + series.start * matrix.row_stride
    return vector


cdef class Job:
    cdef StridedMatrix values, weights, penalty_weights
    cdef const double[::1] positions
    cdef const Py_ssize_t[::1] offsets
    cdef Py_ssize_t n_groups
    cdef public Py_ssize_t threads  # how many threads one problem may use
    cdef readonly Py_ssize_t width  # the number of series in a problem
    cdef readonly Py_ssize_t lanes  # how many problems it can solve at once in vector lanes
    cdef volatile int cancelled
    cdef list arrays  # keeps alive what the matrices point into

    cdef StridedMatrix hold(self, array) except *
    cdef Series locate(self, Py_ssize_t s) noexcept nogil
    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil
    cdef ExitCode fit_range(
        self, Py_ssize_t start, Py_ssize_t stop, Workspace* work
    ) noexcept nogil
