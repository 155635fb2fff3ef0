# The loop of a kernel that couples series: `width` consecutive columns over one group's rows make
# one problem, and `run` counts problems. Problem s is bundle s // groups of group s % groups.

cdef double LEAST_LAM = 1e-40  # on scaled data, a smaller lam moves no trend by more than rounding


cdef class BundleJob(Job):
    cdef StridedMatrix trend
    cdef Diagnostics report
    cdef Py_ssize_t width, max_iter

    def __init__(self, batch, out, Py_ssize_t width, Py_ssize_t max_iter):
        super().__init__(batch)
        self.trend, self.report = self.hold(out["trend"]), Diagnostics(out)
        self.width, self.max_iter = width, max_iter

    cdef Series member(self, Py_ssize_t s, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t column = s // self.n_groups * self.width + j
        return self.locate(column * self.n_groups + s % self.n_groups)
