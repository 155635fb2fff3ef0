# The sweep of sweep.pxd for a form that is known only at run time. Each common form has a branch in
# which the form is a constant, so that the compiler unrolls its loops.


cdef enum FormKind:
    OTHER_FORM
    PLAIN_LINE  # order 2
    SLOPED_LINE  # with the slope as an output
    SHIFTED_LINE  # with level shifts
    PLAIN_LEVEL  # order 1
    PLAIN_PARABOLA  # order 3


cdef inline Form form_of(int kind) noexcept nogil:
    if kind == PLAIN_LEVEL or kind == PLAIN_PARABOLA:
        return whittaker_form(1 if kind == PLAIN_LEVEL else 3)
    return Form(2, kind == SHIFTED_LINE, False, kind == SLOPED_LINE, False, False)


cdef inline FormKind kind_of(Form form) noexcept nogil:
    if form.order > 3 or form.spline or form.level_output or (form.shift and form.slope_output):
        return OTHER_FORM
    if form.order == 2:
        return SHIFTED_LINE if form.shift else SLOPED_LINE if form.slope_output else PLAIN_LINE
    if form.shift or form.slope_output or form.curvature_output:
        return OTHER_FORM
    return PLAIN_LEVEL if form.order == 1 else PLAIN_PARABOLA


cdef void_flat factor_sweep(StateSpace* system) noexcept nogil:
    cdef FormKind kind = kind_of(system.form)
    if kind == PLAIN_LINE:
        factor_form(system, form_of(PLAIN_LINE))
    elif kind == SLOPED_LINE:
        factor_form(system, form_of(SLOPED_LINE))
    elif kind == SHIFTED_LINE:
        factor_form(system, form_of(SHIFTED_LINE))
    elif kind == PLAIN_LEVEL:
        factor_form(system, form_of(PLAIN_LEVEL))
    elif kind == PLAIN_PARABOLA:
        factor_form(system, form_of(PLAIN_PARABOLA))
    elif system.form.spline:
        factor_form(system, spline_form())
    else:
        factor_form(system, system.form)


cdef inline void sweep_form(
    const StateSpace* system, Form form, int lanes, double** values, double* start
) noexcept nogil:
    cdef double[LANES] decrease
    backward_pass(system, form, lanes, values, start, decrease)
    forward_pass(system, form, lanes, values, start)


cdef void_flat sweep_one(StateSpace* system, double** values) noexcept nogil:
    """Replace each output's targets by its values at the optimum."""
    cdef FormKind kind = kind_of(system.form)
    if kind == PLAIN_LINE:
        sweep_form(system, form_of(PLAIN_LINE), 1, values, system.first)
    elif kind == SLOPED_LINE:
        sweep_form(system, form_of(SLOPED_LINE), 1, values, system.first)
    elif kind == SHIFTED_LINE:
        sweep_form(system, form_of(SHIFTED_LINE), 1, values, system.first)
    elif kind == PLAIN_LEVEL:
        sweep_form(system, form_of(PLAIN_LEVEL), 1, values, system.first)
    elif kind == PLAIN_PARABOLA:
        sweep_form(system, form_of(PLAIN_PARABOLA), 1, values, system.first)
    else:
        sweep_form(system, system.form, 1, values, system.first)


cdef void_avx2 sweep_columns(const StateSpace* system, double** values) noexcept nogil:
    """Do what `sweep_one` does, for LANES interleaved sets of targets."""
    cdef double[MAX_STATES * LANES] start
    if kind_of(system.form) == PLAIN_LINE:
        sweep_form(system, form_of(PLAIN_LINE), LANES, values, start)
    elif kind_of(system.form) == SHIFTED_LINE:
        sweep_form(system, form_of(SHIFTED_LINE), LANES, values, start)
    else:
        sweep_form(system, system.form, LANES, values, start)
