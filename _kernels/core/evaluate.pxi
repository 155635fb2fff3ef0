# A fitted trend, or its slope, at any positions.
#
# The trend is known at nodes: the rows of positive weight. At t it is the polynomial of the given
# degree through the nodes around t, in Newton's form. For degree 0 that is the last level, for
# degree 1 the chord, and beyond the ends the continuation that adds nothing to the penalty.
# The slope at a node is the one after it. A smoothing spline is instead the natural cubic spline
# through the nodes, whose second derivatives solve a tridiagonal system; beyond them it is
# straight.


cdef void find_curvatures(const Sample* nodes, double* curvature, double* ratio) noexcept nogil:
    """Solve for the natural spline's second derivatives by tridiagonal elimination."""
    cdef Py_ssize_t i
    cdef const double* y = nodes.y
    cdef double before, after, pivot
    curvature[0] = curvature[nodes.n - 1] = ratio[0] = 0
    for i in range(1, nodes.n - 1):
        before = time_at(nodes, i) - time_at(nodes, i - 1)
        after = time_at(nodes, i + 1) - time_at(nodes, i)
        pivot = 2 * (before + after) - before * ratio[i - 1]
        ratio[i] = after / pivot
        curvature[i] = 6 * ((y[i + 1] - y[i]) / after - (y[i] - y[i - 1]) / before)
        curvature[i] = (curvature[i] - before * curvature[i - 1]) / pivot
    for i in range(nodes.n - 2, 0, -1):
        curvature[i] -= ratio[i] * curvature[i + 1]


cdef double cubic_at(
    const Sample* nodes, const double* curvature, double t, bint slope
) noexcept nogil:
    """The spline's value or slope at t. Beyond the end nodes it follows its tangent."""
    cdef Py_ssize_t i = min(node_before(nodes, t), nodes.n - 2)
    cdef double h = time_at(nodes, i + 1) - time_at(nodes, i), offset = t - time_at(nodes, i)
    cdef double u = min(max(offset, 0.0), h), half = 0.5 * curvature[i]
    cdef double cubic = (curvature[i + 1] - curvature[i]) / (6 * h)
    cdef double start = (nodes.y[i + 1] - nodes.y[i]) / h - h * (half + h * cubic)
    cdef double derivative = start + u * (2 * half + 3 * u * cubic)
    if slope:
        return derivative
    if offset >= h:
        return nodes.y[i + 1] + derivative * (offset - h)
    return nodes.y[i] + u * (start + u * (half + u * cubic)) + derivative * (offset - u)


cdef class EvaluateJob(Job):
    """Fill out[column, i] at positions at[i], where `cuts` gives each group its range of i."""

    cdef StridedMatrix out
    cdef const double[::1] at
    cdef const Py_ssize_t[::1] cuts
    cdef int degree
    cdef bint slope, spline

    def __init__(self, batch, out, at, cuts, pieces, *, bint slope):
        super().__init__(batch)
        self.out, self.at, self.cuts = self.hold(out), at, cuts
        self.degree, self.spline = min(pieces.degree, MAX_NODES - 1), pieces.natural_spline
        self.slope = slope

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample nodes
        cdef Py_ssize_t i, group = s % self.n_groups
        cdef double value
        cdef double* curvature = NULL
        cdef double* out = self.out.data + series.column * self.out.column_stride
        if gather(series, &nodes, False, work) != OK:
            return NO_MEMORY
        if self.spline and nodes.n > 2:
            curvature = reserve_doubles(work, SPLINE_CURVATURES, 2 * nodes.n)
            if curvature == NULL:
                return NO_MEMORY
            find_curvatures(&nodes, curvature, curvature + nodes.n)
        for i in range(self.cuts[group], self.cuts[group + 1]):
            if nodes.n == 0 or isnan(self.at[i]):
                value = NAN
            elif curvature != NULL:
                value = cubic_at(&nodes, curvature, self.at[i], self.slope)
            else:
                value = polynomial_at(&nodes, self.at[i], self.degree, self.slope)
            out[i * self.out.row_stride] = value * nodes.scale
        return OK
