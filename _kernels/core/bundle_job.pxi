# Where the series of a coupled problem lie. bundle_job.pxd gives their numbering.


cdef class BundleJob(Job):
    def __init__(self, batch, out, Py_ssize_t width, Py_ssize_t max_iter):
        super().__init__(batch)
        self.trend, self.report = self.hold(out["trend"]), Diagnostics(out)
        self.width, self.max_iter = width, max_iter

    cdef Series member(self, Py_ssize_t s, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t column = s // self.n_groups * self.width + j
        return self.locate(column * self.n_groups + s % self.n_groups)
