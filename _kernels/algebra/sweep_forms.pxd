# The common forms of the sweep, and the sweep for a form that is known only at run time.


cdef inline Form whittaker_form(int order) noexcept nogil:
    return Form(order, False, False, False, False, False)


cdef inline Form spline_form() noexcept nogil:
    return Form(2, False, True, False, False, False)


cdef void factor_sweep(StateSpace* system) noexcept nogil
cdef void sweep_one(StateSpace* system, double** values) noexcept nogil
cdef void sweep_columns(const StateSpace* system, double** values) noexcept nogil
