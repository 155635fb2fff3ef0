# The loop of a kernel that couples series: `width` consecutive columns over one group's rows make
# one problem, and `run` counts problems. Problem s is bundle s // groups of group s % groups.


cdef extern from *:
    # On scaled data, a smaller lam moves no trend by more than rounding.
    const double LEAST_LAM "1e-40"


cdef class BundleJob(Job):
    cdef StridedMatrix trend
    cdef Diagnostics report
    cdef Py_ssize_t width, max_iter

    cdef Series member(self, Py_ssize_t s, Py_ssize_t j) noexcept nogil
