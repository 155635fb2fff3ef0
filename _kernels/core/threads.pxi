# Numbered tasks within one problem, shared among Python's portable threads by recursive halving. A
# result must not depend on the number of threads.

cdef extern from "pythread.h":
    ctypedef void* Lock "PyThread_type_lock"
    Lock PyThread_allocate_lock() nogil
    void PyThread_free_lock(Lock) nogil
    int PyThread_acquire_lock(Lock, int wait) nogil
    void PyThread_release_lock(Lock) nogil
    unsigned long PyThread_start_new_thread(void (*)(void*) noexcept nogil, void*)


cdef struct ThreadTask:
    # One thread's share of the work: the tasks numbered start to stop - 1.
    Task task
    void* context
    Py_ssize_t start
    Py_ssize_t stop
    Py_ssize_t threads
    Lock busy  # held until the thread has finished


cdef void run_thread_task(void* address) noexcept nogil:
    cdef ThreadTask* half = <ThreadTask*>address
    run_tasks(half.task, half.context, half.start, half.stop, half.threads)
    PyThread_release_lock(half.busy)


cdef void run_tasks(
    Task task, void* context, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t threads
) noexcept nogil:
    """Run tasks start to stop - 1. The later half goes to a new thread, if one can be started."""
    cdef ThreadTask half = ThreadTask(task, context, (start + stop) // 2, stop, threads // 2, NULL)
    cdef Py_ssize_t number
    cdef bint started = False
    if threads > 1 and stop - start > 1:
        half.busy = PyThread_allocate_lock()
    if half.busy != NULL:
        PyThread_acquire_lock(half.busy, 1)
        with gil:
            started = PyThread_start_new_thread(run_thread_task, &half) != <unsigned long>-1
        if started:
            run_tasks(task, context, start, half.start, threads - half.threads)
            PyThread_acquire_lock(half.busy, 1)
        PyThread_release_lock(half.busy)
        PyThread_free_lock(half.busy)
    for number in range(stop if started else start, stop):
        task(context, number)
