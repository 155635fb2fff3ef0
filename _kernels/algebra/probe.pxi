# Private entry points through which the tests reach the sweep and the Cholesky factor.


def _probe_sweep(Form form, const double[::1] t, weights, double[:, :, ::1] targets):
    """Replace `targets`, of shape (N_OUTPUTS, n, lanes), by the outputs at the optimum.

    t is None for unit steps, and each output's weight is a float or an array. Returns the records
    kept, the variances, the sum of the leverages and the log-determinant.
    """
    cdef StateSpace system
    cdef int output, lanes = targets.shape[2]
    cdef double* values[<int>N_OUTPUTS]
    cdef double[MAX_STATES * MAX_LANES] start
    cdef double[MAX_LANES] decrease
    cdef const double[::1] weight
    from numpy import empty
    cdef double[::1] records = empty(targets.shape[1] * offset_of(form, N_OUTPUTS))
    cdef double[::1] variance = empty(targets.shape[1])
    memset(&system, 0, sizeof(StateSpace))
    system.form, system.n, system.records = form, targets.shape[1], &records[0]
    if t is not None:
        system.t = &t[0]
    for output in range(<int>N_OUTPUTS):
        values[output] = &targets[output, 0, 0]
        if isinstance(weights[output], float):
            system.uniform[output] = weights[output]
        else:
            weight = weights[output]
            system.weights[output] = &weight[0]
    factor_sweep(&system)
    if lanes == 1:
        sweep_one(&system, values)
    elif lanes == LANES:
        sweep_columns(&system, values)
    else:
        backward_pass(&system, form, lanes, values, start, decrease)
        forward_pass(&system, form, lanes, values, start)
    if form.shift:  # Variances are not defined for a form with a shift.
        return system.kept, None, None, None
    trace = sweep_variances(&system, form, &variance[0])
    return system.kept, variance.base, trace, sweep_log_det(&system)


def _probe_cholesky(double[::1, :] panel, const double[::1] floors, double[::1, :] rest, bint blas):
    """Factor the panel in place, and write its Schur update to `rest` unless that is None."""
    cdef Workspace work
    cdef int cancelled = 0, height = panel.shape[0], width = panel.shape[1]
    open_workspace(&work, &cancelled)
    load_blas()
    if blas:
        factor_panel(&panel[0, 0], height, 0, width, &floors[0], &work)
    else:
        factor_strip(&panel[0, 0], height, 0, width, &floors[0])
    if rest is not None:
        schur_update(&panel[0, 0], height, width, &rest[0, 0], &work)


def _probe_substitute(const double[::1, :] panel, double[::1] v, bint forwards):
    """Solve in place with a factored panel, or with its transpose."""
    if forwards:
        solve_lower(&panel[0, 0], panel.shape[0], panel.shape[1], &v[0])
    else:
        solve_upper(&panel[0, 0], panel.shape[0], panel.shape[1], &v[0])
