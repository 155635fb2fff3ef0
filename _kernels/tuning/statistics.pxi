# The sizes of a series that set the useful range of lam.


cdef double roughness(const Sample* sample) noexcept nogil:
    """The mean distance of a point from the chord of its neighbours."""
    cdef Py_ssize_t i
    cdef const double* y = sample.y
    cdef double share = 0.5, total = 0
    for i in range(1, sample.n - 1):
        if sample.t != NULL:
            share = (sample.t[i] - sample.t[i - 1]) / (sample.t[i + 1] - sample.t[i - 1])
        total += fabs(y[i] - y[i - 1] - share * (y[i + 1] - y[i - 1]))
    return total / (sample.n - 2)


cdef class StatisticsJob(Job):
    """Fills a Statistics."""

    cdef double[::1] points, span, total_weight, roughness

    def __init__(self, batch, found):
        super().__init__(batch)
        self.points, self.span = found.points.ravel(), found.span.ravel()
        self.total_weight, self.roughness = found.total_weight.ravel(), found.roughness.ravel()

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Py_ssize_t i
        cdef double total = 0
        if gather(series, &sample, False, work) != OK:
            return NO_MEMORY
        if sample.n == 0:
            return OK
        for i in range(sample.n):
            total += weight_at(&sample, i)
        self.points[s], self.total_weight[s] = sample.n, ldexp(total, sample.weight_exponent)
        self.span[s] = time_at(&sample, sample.n - 1) - time_at(&sample, 0)
        self.roughness[s] = roughness(&sample) * sample.scale if sample.n > 2 else 0
        return OK
