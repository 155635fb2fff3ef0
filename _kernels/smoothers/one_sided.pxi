# The one-sided Whittaker filter: each value is the end of a fit on the rows up to it.
#
# The penalty is the same in reversed time, so the backward sweep of the reversed series is a pass
# forwards in time. After each row the cost of the past is sum d (R s - z)^2, whose minimiser
# s = R^-1 z starts with the value wanted. This is the Kalman filter with an exact diffuse start.
#
# After a long run of missing values, that solve cancels large numbers. In place of a duality gap,
# the filter reports the solve's greatest rounding error as a share of the range of the data so far.
# Above order 3 the rotations lose digits as well, so the fit is not certified if its longest step
# is over a million times its shortest.


cdef void filter_forwards(
    const Series* series, int order, StridedVector trend, Outcome* outcome
) noexcept nogil:
    cdef Form form = whittaker_form(order)
    cdef double[MAX_STATES][MAX_STATES] R
    # `past` holds the latest distinct times, and `sizes` bounds the terms that are summed into s.
    cdef double[MAX_STATES] d, z, s, sizes, past
    cdef double[8 * MAX_STATES] record
    cdef const double* rotation
    cdef Py_ssize_t i, times = 0
    cdef int j, m, exponent = 0
    cdef double t, w, h, value, base = 0, lam = 0, reach = 0, shortest = INFINITY, longest = 0
    memset(R, 0, sizeof(R))
    for j in range(order):
        d[j] = z[j] = past[j] = 0
    for i in range(series.n):
        t, w = position(series, i), weight(series, i)
        if outcome.n_observed == 0 and w > 0:
            base, exponent = item(series.y, i), exponent_of(w)
            lam = bounded_lam(ldexp(outcome.lam, -exponent))
        outcome.n_observed += w > 0
        if outcome.n_observed > 0 and (times == 0 or t != past[0]):
            if times > 0 and order > 3:
                shortest, longest = min(shortest, t - past[0]), max(longest, t - past[0])
                if longest > 1e6 * shortest:
                    outcome.gap = INFINITY
            for j in range(order - 1):
                record[j] = (t - past[j]) / (j + 1) if j < times else 1
            h = (t - past[order - 1]) / order if order <= times else 1
            fold_control(R, d, form, MAIN_CONTROL, lam / (h * h), record)
            fold_step(R, form, record)
            rotation, value = record + offset_of(form, MAIN_CONTROL), 0
            for j in range(order - 1, -1, -1):
                rotate(rotation + 3 * (order - 1 - j), &value, &z[j])
                past[j] = past[j - 1] if j > 0 else t
            times += 1
        if w > 0:
            fold_output(R, d, form, FIT_OUTPUT, ldexp(w, -exponent), record)
            rotation, value = record + offset_of(form, FIT_OUTPUT), item(series.y, i) - base
            reach = max(reach, fabs(value))
            for j in range(order):
                rotate(rotation + 3 * j, &z[j], &value)
                w *= rotation[3 * j + 1]
            outcome.objective += w * value * value
        for j in range(order - 1, -1, -1):
            s[j], sizes[j] = z[j], fabs(z[j])
            for m in range(j + 1, order):
                s[j] -= R[j][m] * s[m]
                sizes[j] += fabs(R[j][m]) * sizes[m]
        if outcome.n_observed == 0 or isnan(item(series.y, i)):
            put(trend, i, NAN)
        else:
            put(trend, i, base + s[0])
            if not fabs(base + s[0]) < INFINITY:
                outcome.gap = NAN
            elif DBL_EPSILON * sizes[0] > outcome.gap * max(reach, fabs(s[0])):
                outcome.gap = DBL_EPSILON * sizes[0] / max(reach, fabs(s[0]))
