# A workspace starts empty, and frees its buffers when it is closed.


cdef void open_workspace(Workspace* work, volatile int* cancelled) noexcept nogil:
    cdef int slot
    for slot in range(<int>N_SLOTS):
        work.data[slot] = NULL
        work.size[slot] = 0
    work.cancelled, work.warm = cancelled, 0


cdef void close_workspace(Workspace* work) noexcept nogil:
    cdef int slot
    for slot in range(<int>N_SLOTS):
        free(work.data[slot])
