# From a spline back to the rows of its series, in the units of the data.


cdef Py_ssize_t mark_true_knots(Spline* spline) noexcept nogil:
    """Leave a non-zero sign on the knots that bend by more than rounding, and count them."""
    cdef Py_ssize_t j, count = 0
    cdef Knot* before = spline.knots
    cdef Knot* k
    cdef double chord
    for j in range(1, spline.count - 1):
        k = &spline.knots[j]
        chord = before.x + (k[1].x - before.x) * ((k.t - before.t) / (k[1].t - before.t))
        if fabs(k.x - chord) > rounding_at(spline.sample, k.t, k.x):
            k.sign = 1 if k.x < chord else -1
            count += 1
            before = k
        else:
            k.sign = 0
    return count


cdef inline void write_line(
    const Sample* sample, const Knot* k, double* out, Py_ssize_t stride
) noexcept nogil:
    """Write one segment on unit steps. The index is an int, so that its conversion vectorises."""
    cdef int i
    cdef double start = k.t, x = k.x, slope = slope_of(k)
    for i in range(<int>(k[1].t - start)):
        out[i * stride] = restored(sample, start + i, x + slope * i)


cdef void write_spline(
    const Spline* spline, const Series* series, StridedVector trend, signed char* is_knot,
    StridedVector changes,
) noexcept nogil:
    """Evaluate the spline on the observed span. A knot is flagged at the first row of its time."""
    cdef Sample sample = spline.sample[0]
    cdef const Knot* k
    cdef Py_ssize_t j, i = sample.first, last = spline.count - 1
    cdef double t, start, x, end, slope = 0
    for j in range(spline.count):
        k = &spline.knots[j]
        start, x, end = k.t, k.x, INFINITY
        if j < last:
            slope, end = slope_of(k), k[1].t
        if is_knot != NULL and k.sign != 0:
            is_knot[i] = <signed char>k.sign
        if changes.data != NULL and k.sign != 0:
            put(changes, i, (slope - slope_of(k - 1)) * sample.scale)
        if series.t == NULL and i == start and end - start < LONGEST_PRICED:
            if trend.stride == 1:
                write_line(&sample, k, trend.data + i, 1)
            else:
                write_line(&sample, k, trend.data + i * trend.stride, trend.stride)
            i = <Py_ssize_t>end
        while i <= sample.last:
            t = position(series, i)
            if t >= end:
                break
            put(trend, i, restored(&sample, t, x if t == start else x + slope * (t - start)))
            i += 1
