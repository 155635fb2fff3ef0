# Tasks within one series, which threads.pxi shares among threads.


ctypedef void (*Task)(void* context, Py_ssize_t number) noexcept nogil


cdef void run_tasks(
    Task task, void* context, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t threads
) noexcept nogil
