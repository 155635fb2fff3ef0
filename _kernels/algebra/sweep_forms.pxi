# The sweep for a form that is known only at run time. The commonest are each compiled on their own.


cdef enum Shape:
    OTHER_SHAPE
    PLAIN_LINE  # order 2
    SLOPED_LINE  # with the slope as a row
    SHIFTED_LINE  # with level shifts
    PLAIN_LEVEL  # order 1
    PLAIN_PARABOLA  # order 3


cdef inline Form form_of(int shape) noexcept nogil:
    if shape == PLAIN_LEVEL or shape == PLAIN_PARABOLA:
        return whittaker_form(1 if shape == PLAIN_LEVEL else 3)
    return Form(2, shape == SHIFTED_LINE, False, shape == SLOPED_LINE, False)


cdef inline Shape shape_of(Form form) noexcept nogil:
    if form.order > 3 or form.spline or form.level_output or (form.shift and form.slope_output):
        return OTHER_SHAPE
    if form.order == 2:
        return SHIFTED_LINE if form.shift else SLOPED_LINE if form.slope_output else PLAIN_LINE
    if form.shift or form.slope_output:
        return OTHER_SHAPE
    return PLAIN_LEVEL if form.order == 1 else PLAIN_PARABOLA


cdef void_flat factor_sweep(StateSpace* system) noexcept nogil:
    cdef Shape shape = shape_of(system.form)
    if shape == PLAIN_LINE:
        factor_form(system, form_of(PLAIN_LINE))
    elif shape == SLOPED_LINE:
        factor_form(system, form_of(SLOPED_LINE))
    elif shape == SHIFTED_LINE:
        factor_form(system, form_of(SHIFTED_LINE))
    elif shape == PLAIN_LEVEL:
        factor_form(system, form_of(PLAIN_LEVEL))
    elif shape == PLAIN_PARABOLA:
        factor_form(system, form_of(PLAIN_PARABOLA))
    elif system.form.spline:
        factor_form(system, spline_form())
    else:
        factor_form(system, system.form)


cdef inline void sweep_form(
    const StateSpace* system, Form form, int width, double** rows
) noexcept nogil:
    cdef double[MAX_STATES * LANES] start
    cdef double[LANES] decrease
    backward_pass(system, form, width, rows, start, decrease)
    forward_pass(system, form, width, rows, start)


cdef void_flat sweep_one(const StateSpace* system, double** rows) noexcept nogil:
    """Replace each row's targets by its values at the optimum."""
    cdef Shape shape = shape_of(system.form)
    if shape == PLAIN_LINE:
        sweep_form(system, form_of(PLAIN_LINE), 1, rows)
    elif shape == SLOPED_LINE:
        sweep_form(system, form_of(SLOPED_LINE), 1, rows)
    elif shape == SHIFTED_LINE:
        sweep_form(system, form_of(SHIFTED_LINE), 1, rows)
    elif shape == PLAIN_LEVEL:
        sweep_form(system, form_of(PLAIN_LEVEL), 1, rows)
    elif shape == PLAIN_PARABOLA:
        sweep_form(system, form_of(PLAIN_PARABOLA), 1, rows)
    else:
        sweep_form(system, system.form, 1, rows)


cdef void_avx2 sweep_columns(const StateSpace* system, double** rows) noexcept nogil:
    """The same for LANES interleaved sets of targets."""
    if shape_of(system.form) == PLAIN_LINE:
        sweep_form(system, form_of(PLAIN_LINE), LANES, rows)
    elif shape_of(system.form) == SHIFTED_LINE:
        sweep_form(system, form_of(SHIFTED_LINE), LANES, rows)
    else:
        sweep_form(system, system.form, LANES, rows)
