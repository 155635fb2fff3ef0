# From a series to a Sample, which sample.pxd defines, and from a Sample back to the rows.


cdef void find_span(const Series* series, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil:
    """The rows from the first time with a value to the last; first > last if there is none."""
    cdef Py_ssize_t a = 0, b = series.n - 1
    while a <= b and isnan(item(series.y, a)):
        a += 1
    while a <= b and isnan(item(series.y, b)):
        b -= 1
    if a <= b and series.t != NULL:
        while a > 0 and series.t[a - 1] == series.t[a]:
            a -= 1
        while b < series.n - 1 and series.t[b + 1] == series.t[b]:
            b += 1
    first[0] = a
    last[0] = b


cdef void open_sample(const Series* series, Sample* sample) noexcept nogil:
    """Make the sample empty, with the series' span."""
    memset(sample, 0, sizeof(Sample))
    find_span(series, &sample.first, &sample.last)
    sample.origin = position(series, sample.first) if sample.first <= sample.last else 0


cdef bint has_unit_rows(const Series* series, const Sample* sample) noexcept nogil:
    """Whether the span has unit steps and weights."""
    cdef Py_ssize_t i
    for i in range(sample.first, sample.last + 1 if series.w.data != NULL else 0):
        if item(series.w, i) != 1:
            return False
    for i in range(sample.first, sample.last if series.t != NULL else 0):
        if series.t[i + 1] - series.t[i] != 1:
            return False
    return True


cdef bint gather_plain(const Series* series, Sample* sample) noexcept nogil:
    """Copy the span if it has unit steps and weights and no missing value."""
    cdef Py_ssize_t i, n = sample.last - sample.first + 1
    cdef double largest, shrink
    cdef double* y = sample.y
    cdef StridedVector source = series.y
    if not has_unit_rows(series, sample):
        return False
    for i in range(n):
        y[i] = item(source, sample.first + i)
    largest = largest_size(y, n)
    if isnan(largest):
        return False
    sample.value_exponent = exponent_of(largest)
    shrink = ldexp(1, -sample.value_exponent)
    for i in range(n):
        y[i] *= shrink
    sample.n = sample.n_rows = n
    return True


cdef void gather_weighted(const Series* series, Sample* sample, bint keep_missing) noexcept nogil:
    """Scale the rows of the span, and merge those that share a time into their weighted mean."""
    cdef Py_ssize_t i, n = 0
    cdef Py_ssize_t rows = sample.last - sample.first + 1
    cdef double w, y, t, excess, total, shrink, lighten, largest, heaviest
    cdef Series own = series[0]
    cdef Sample out = sample[0]  # A local copy stays in registers.
    for i in range(rows):  # The rows may lie far apart, so they are read only here.
        w = out.w[i] = weight(&own, out.first + i)
        out.y[i] = item(own.y, out.first + i) if w > 0 else 0
    largest, heaviest = largest_size(out.y, rows), largest_size(out.w, rows)
    out.value_exponent, out.weight_exponent = exponent_of(largest), exponent_of(heaviest)
    shrink, lighten = ldexp(1, -out.value_exponent), ldexp(1, -out.weight_exponent)
    for i in range(rows):
        w = out.w[i] * lighten
        if w == 0 and not keep_missing:
            continue
        y, t = out.y[i] * shrink if w > 0 else 0, position(&own, out.first + i)
        out.n_rows += w > 0
        if n == 0 or t != out.t[n - 1]:
            out.t[n], out.y[n], out.w[n] = t, y, w
            n += 1
        elif w > 0:
            excess, total = y - out.y[n - 1], out.w[n - 1] + w
            out.scatter += excess * excess * out.w[n - 1] * (w / total)
            out.y[n - 1] += excess * (w / total)
            out.w[n - 1] = total
    out.n = n
    sample[0] = out


cdef ExitCode gather(
    const Series* series, Sample* sample, bint keep_missing, Workspace* work
) noexcept nogil:
    """Fill `sample`. Times of no weight are left out, or kept with y = 0 if `keep_missing`."""
    cdef Py_ssize_t n
    open_sample(series, sample)
    n = sample.last - sample.first + 1
    sample.y = reserve_doubles(work, VALUES, n)
    if sample.y == NULL:
        return NO_MEMORY
    if not gather_plain(series, sample):
        sample.t = reserve_doubles(work, TIMES, n)
        sample.w = reserve_doubles(work, WEIGHTS, n)
        if sample.t == NULL or sample.w == NULL:
            return NO_MEMORY
        gather_weighted(series, sample, keep_missing)
    sample.scale = ldexp(1, sample.value_exponent)
    return OK


cdef Py_ssize_t count_weighted(const Sample* sample) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    if sample.w == NULL:
        return sample.n
    for i in range(sample.n):
        count += sample.w[i] > 0
    return count


cdef void_avx2 remove_plain_polynomial(Sample* sample, int line) noexcept nogil:
    """Do `remove_polynomial` on a plain sample.

    Each lane sums every LANES-th point, so that the sums vectorise. The first value is subtracted
    from each term, so that a large offset costs no digits.
    """
    cdef double[LANES] total, moment, u
    cdef Py_ssize_t block, i, n = sample.n, whole = n & -LANES
    cdef int lane
    cdef double* y = sample.y
    cdef double base = y[0], half = 0.5 * (n - 1), centre = 0, tilt = 0, size = 0
    for lane in range(LANES):
        total[lane], moment[lane], u[lane] = 0, 0, lane - half
    for block in range(n // LANES):
        for lane in range(LANES):
            total[lane] += y[block * LANES + lane] - base
            moment[lane] += u[lane] * (y[block * LANES + lane] - base)
            u[lane] += LANES
    for i in range(whole, n):
        centre, tilt = centre + (y[i] - base), tilt + (i - half) * (y[i] - base)
    for lane in range(LANES):
        centre, tilt = centre + total[lane], tilt + moment[lane]
        total[lane], u[lane] = 0, lane - half
    centre = base + centre / n
    # The divisor is the sum of (i - half)^2.
    tilt = tilt / ((<double>n * n - 1) * n / 12) if line and n > 1 else 0
    for block in range(n // LANES):
        for lane in range(LANES):
            y[block * LANES + lane] = (y[block * LANES + lane] - centre) - tilt * u[lane]
            total[lane] += fabs(y[block * LANES + lane])
            u[lane] += LANES
    for i in range(whole, n):
        y[i] = (y[i] - centre) - tilt * (i - half)
        size += fabs(y[i])
    for lane in range(LANES):
        size += total[lane]
    sample.centre, sample.tilt, sample.middle = centre, tilt, sample.origin + half
    sample.size = size / n


cdef void remove_polynomial(Sample* sample, bint line) noexcept nogil:
    """Take out the mean, or the least-squares line, of the points that have weight.

    The fit ignores the size of the weights: two close, heavy points would tilt a weighted line
    until the other values lost their digits.
    """
    cdef Py_ssize_t i
    cdef double u, count = 0, su = 0, suu = 0, sy = 0, suy = 0, size = 0
    cdef double centre, middle, tilt = 0, base = 0
    cdef double* y = sample.y
    if sample.t == NULL:
        remove_plain_polynomial(sample, line)
        return
    for i in range(sample.n):
        if sample.w[i] > 0:
            count += 1
            su += sample.t[i]
            base = y[i]
    middle = su / count
    for i in range(sample.n):
        if sample.w[i] > 0:
            u = sample.t[i] - middle
            suu += u * u
            sy += y[i] - base
            suy += u * (y[i] - base)
    centre = base + sy / count
    if line and 0 < suu < INFINITY:
        tilt = suy / suu
    for i in range(sample.n):
        if sample.w[i] > 0:
            y[i] = (y[i] - centre) - tilt * (sample.t[i] - middle)
            size += fabs(y[i])
    sample.centre, sample.tilt, sample.middle, sample.size = centre, tilt, middle, size / count


cdef void blank_outside(
    const Series* series, const Sample* sample, StridedVector out
) noexcept nogil:
    """Write NaN outside the observed span, and everywhere if no row has weight."""
    cdef Py_ssize_t i
    for i in range(sample.first if sample.n_rows > 0 else series.n):
        put(out, i, NAN)
    for i in range(sample.last + 1, series.n):
        put(out, i, NAN)
