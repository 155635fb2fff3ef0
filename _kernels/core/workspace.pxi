# One thread's scratch memory: buffers that grow on demand and serve series after series.


cdef extern from *:
    """
    #ifdef __linux__
    #include <sys/mman.h>
    #endif

    /* Touching a large buffer in small pages costs as much as a pass of a kernel. */
    static void trend_prefer_huge_pages(void* data, size_t size) {
    #ifdef MADV_HUGEPAGE
        size_t offset = (size_t)data % 4096;
        if (size >= 4 << 20) madvise((char*)data - offset, size + offset, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_huge_pages "trend_prefer_huge_pages"(void* data, size_t size) nogil


cdef enum ExitCode:
    OK = 0
    NO_MEMORY
    CANCELLED


cdef enum Slot:
    VALUES
    TIMES
    WEIGHTS
    KNOTS
    ARRIVALS
    VECTORS
    FACTORS
    TERMS
    BORDER
    MEMO
    WINDOW_TREND
    FIRST_METHOD_SLOT  # from here on, each method numbers its own
    N_SLOTS = FIRST_METHOD_SLOT + 12


cdef struct Workspace:
    void* data[<int>N_SLOTS]
    size_t size[<int>N_SLOTS]
    volatile int* cancelled
    Py_ssize_t warm  # 0, or the size of what the last fit of the series in hand left to start from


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


cdef inline void* reserve(Workspace* work, int slot, size_t size) noexcept nogil:
    """A buffer of at least `size` bytes that keeps its contents, or NULL."""
    cdef void* grown
    if size > work.size[slot] or work.data[slot] == NULL:
        size = max(size, work.size[slot] + work.size[slot] // 2, <size_t>64)
        grown = realloc(work.data[slot], size)
        if grown == NULL:
            return NULL
        prefer_huge_pages(grown, size)
        work.data[slot] = grown
        work.size[slot] = size
    return work.data[slot]


cdef inline double* reserve_doubles(Workspace* work, int slot, Py_ssize_t count) noexcept nogil:
    return <double*>reserve(work, slot, count * sizeof(double))
