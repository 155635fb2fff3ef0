# One thread's scratch memory: buffers that grow on demand and serve series after series.
#
# A buffer has a slot, and one file alone reserves it. Each module names its slots in an enum that
# counts from FIRST_METHOD_SLOT, so those numbers mean different buffers in different modules. Where
# two modules work in one workspace, one of them keeps out of that range: a job that runs another
# module's job takes CALLER_SLOT, a job that both runs one and is run by one takes WRAPPER_SLOT, and
# a function that another module calls takes CALLEE_SLOT.


cdef extern from "Python.h":
    void Py_FatalError(const char* message) nogil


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
    VALUES  # of the Sample, like the next two
    TIMES
    WEIGHTS
    PROBLEM_SERIES
    WINDOW_TREND
    SPLINE_CURVATURES
    CALLER_SLOT
    WRAPPER_SLOT
    CALLEE_SLOT
    FIRST_METHOD_SLOT
    N_SLOTS = FIRST_METHOD_SLOT + 12


cdef struct Workspace:
    void* data[<int>N_SLOTS]
    size_t size[<int>N_SLOTS]
    volatile int* cancelled
    # The size of the warm start that the last fit of the current series left, or 0 for none.
    Py_ssize_t warm


cdef void open_workspace(Workspace* work, volatile int* cancelled) noexcept nogil
cdef void close_workspace(Workspace* work) noexcept nogil


cdef inline void* reserve(Workspace* work, int slot, size_t size) noexcept nogil:
    """A buffer of at least `size` bytes that keeps its contents, or NULL."""
    cdef void* grown
    if slot >= <int>N_SLOTS:  # Slots are constants, so a correct build holds no such test.
        Py_FatalError("a kernel has more slots than N_SLOTS in core/workspace.pxd allows")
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
