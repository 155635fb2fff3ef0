# Tasks within one series, on Python's portable threads. A result must not depend on their number.

cdef extern from "pythread.h":
    ctypedef void* Lock "PyThread_type_lock"
    Lock PyThread_allocate_lock() nogil
    void PyThread_free_lock(Lock) nogil
    int PyThread_acquire_lock(Lock, int wait) nogil
    void PyThread_release_lock(Lock) nogil
    unsigned long PyThread_start_new_thread(void (*)(void*) noexcept nogil, void*)


cdef struct Crew:
    Task task
    void* context
    Py_ssize_t start  # its tasks
    Py_ssize_t stop
    Py_ssize_t threads
    Lock busy


cdef void run_crew(void* address) noexcept nogil:
    cdef Crew* crew = <Crew*>address
    run_tasks(crew.task, crew.context, crew.start, crew.stop, crew.threads)
    PyThread_release_lock(crew.busy)


cdef void run_tasks(
    Task task, void* context, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t threads
) noexcept nogil:
    """Hands the later half to a new thread, if one can be had, and waits for it."""
    cdef Crew crew = Crew(task, context, (start + stop) // 2, stop, threads // 2, NULL)
    cdef Py_ssize_t number
    cdef bint started = False
    if threads > 1 and stop - start > 1:
        crew.busy = PyThread_allocate_lock()
    if crew.busy != NULL:
        PyThread_acquire_lock(crew.busy, 1)
        with gil:
            started = PyThread_start_new_thread(run_crew, &crew) != <unsigned long>-1
        if started:
            run_tasks(task, context, start, crew.start, threads - crew.threads)
            PyThread_acquire_lock(crew.busy, 1)
        PyThread_release_lock(crew.busy)
        PyThread_free_lock(crew.busy)
    for number in range(stop if started else start, stop):
        task(context, number)
