# A fitted trend, or its slope, at any positions.
#
# The trend is known at nodes: the rows of positive weight. At t it is the polynomial of the given
# degree through the nodes around t, in Newton's form. For degree 0 that is the last level, for
# degree 1 the chord, and beyond the ends the continuation that adds nothing to the penalty.
# The slope at a node is the one after it.

cdef enum:
    MAX_ORDER = 6


cdef Py_ssize_t node_before(const Sample* nodes, double t) noexcept nogil:
    """The last node at or before t; the first node if there is none."""
    cdef Py_ssize_t middle, low = 0, high = nodes.n
    while high - low > 1:
        middle = low + (high - low) // 2
        if time_at(nodes, middle) <= t:
            low = middle
        else:
            high = middle
    return low


cdef double polynomial_at(const Sample* nodes, double t, int degree, bint slope) noexcept nogil:
    cdef double[MAX_ORDER] c
    cdef Py_ssize_t i, j, start, count = min(<Py_ssize_t>degree + 1, nodes.n)
    cdef double value = 0, derivative = 0
    start = max(min(node_before(nodes, t) - (count - 1) // 2, nodes.n - count), 0)
    for i in range(count):
        c[i] = nodes.y[start + i]
    for j in range(1, count):
        for i in range(count - 1, j - 1, -1):
            c[i] = (c[i] - c[i - 1]) / (time_at(nodes, start + i) - time_at(nodes, start + i - j))
    for i in range(count - 1, -1, -1):
        derivative = derivative * (t - time_at(nodes, start + i)) + value
        value = value * (t - time_at(nodes, start + i)) + c[i]
    return derivative if slope else value


cdef class EvaluateJob(Job):
    """Fill out[column, i] at positions at[i], where `cuts` gives each group its range of i."""

    cdef Table out
    cdef const double[::1] at
    cdef const Py_ssize_t[::1] cuts
    cdef int degree
    cdef bint slope

    def __init__(self, batch, out, at, cuts, *, int degree, bint slope):
        super().__init__(batch)
        self.out, self.at, self.cuts = self.hold(out), at, cuts
        self.degree, self.slope = min(degree, MAX_ORDER - 1), slope

    cdef Status fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample nodes
        cdef Py_ssize_t i, group = s % self.n_groups
        cdef double value
        cdef double* out = self.out.data + series.column * self.out.column_stride
        if gather(series, &nodes, False, work) != OK:
            return NO_MEMORY
        for i in range(self.cuts[group], self.cuts[group + 1]):
            value = NAN
            if nodes.n > 0 and not isnan(self.at[i]):
                value = polynomial_at(&nodes, self.at[i], self.degree, self.slope) * nodes.scale
            out[i * self.out.row_stride] = value
        return OK
