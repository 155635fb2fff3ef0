# A quick, approximate search for the peaks of the dual, from running sums over a window.
#
# Let S[f] be the double running sum of w f. Where the trend is a + b t, the dual is
#     S[y] - a S[1] - b S[t] + a straight line that pins it at the knots.
# No point waits for the one before, so the search vectorises. On a plain sample S[1] and S[t] are
# polynomials, and S[y] gives the moments too. The sums grow with the square of the window and lose
# digits, so the sketch only proposes knots: the exact scan has the last word.

cdef extern from *:
    """
    TREND_AVX2_CLONES static void trend_plain_peaks(const double*, int, const double*, int64_t*);
    TREND_AVX2_CLONES static void trend_weighted_peaks(
        const double*, const double*, const double*, const double*, int, const double*, int64_t*);
    """

cdef enum:
    LONGEST_SKETCH = 0x7FFFFFF0  # an offset into a segment is an int


cdef Status draw_sketch(
    Spline* spline, Py_ssize_t start, Py_ssize_t end, Workspace* work
) noexcept nogil:
    cdef const Sample* sample = spline.sample
    cdef Py_ssize_t i, n = end - start + 1, room = n + LANES
    cdef double w, step, y1 = 0, y2 = 0, w1 = 0, w2 = 0, t1 = 0, t2 = 0, largest = 0
    cdef double* sums
    spline.sketch = Sketch(NULL, start, room, 0)
    if n > LONGEST_SKETCH:
        return OK
    sums = reserve_doubles(work, VECTORS, room if sample.t == NULL else 4 * room)
    if sums == NULL:
        return NO_MEMORY
    if sample.t == NULL:
        for i in range(n):
            sums[i] = y2
            y1 += sample.y[start + i]
            y2 += y1
            largest = max(largest, fabs(y2))
        memset(sums + n, 0, LANES * sizeof(double))
    else:
        for i in range(n):
            sums[i], sums[room + i], sums[2 * room + i] = y2, w2, t2
            sums[3 * room + i] = sample.t[start + i] - sample.t[start]
            w, step = sample.w[start + i], sample.t[min(start + i + 1, end)] - sample.t[start + i]
            y1, w1, t1 = y1 + w * sample.y[start + i], w1 + w, t1 + w * sums[3 * room + i]
            y2, w2, t2 = y2 + y1 * step, w2 + w1 * step, t2 + t1 * step
            largest = max(largest, fabs(y2))
        for i in range(4):
            memset(sums + i * room + n, 0, LANES * sizeof(double))
    spline.sketch.sums, spline.sketch.largest = sums, largest
    return OK


cdef inline int64_t ranked(double excess, int offset, int64_t mask) noexcept nogil:
    """The excess with the offset in its low bits, so that one maximum finds both."""
    return ((bits_of(excess) & ~0xFFFFFFFFLL) | offset) & mask


cdef inline int padded(int count) noexcept nogil:
    return (count + LANES - 1) & -LANES


cdef void plain_peaks "trend_plain_peaks"(
    const double* sums, int count, const double* c, int64_t* best
) noexcept nogil:
    cdef int i
    cdef int64_t mask, up = 0, down = 0
    cdef double u, nu
    for i in range(padded(count)):
        u = i
        nu = sums[i] + u * (c[2] + u * (c[3] + u * c[4]))
        mask = -<int64_t>(i < count)
        up = max(up, ranked(nu - c[0], i, mask))
        down = max(down, ranked(c[1] - nu, i, mask))
    best[0], best[1] = up, down


cdef void weighted_peaks "trend_weighted_peaks"(
    const double* y2, const double* w2, const double* t2, const double* t, int count,
    const double* c, int64_t* best,
) noexcept nogil:
    cdef int i
    cdef int64_t mask, up = 0, down = 0
    cdef double nu
    for i in range(padded(count)):
        nu = (y2[i] + c[2] * t[i]) + (c[3] * w2[i] + c[4] * t2[i])
        mask = -<int64_t>(i < count)
        up = max(up, ranked(nu - c[0], i, mask))
        down = max(down, ranked(c[1] - nu, i, mask))
    best[0], best[1] = up, down


cdef inline Peaks sketch_peaks(const Spline* spline, const Knot* k) noexcept nogil:
    """Like `find_peaks`, but blind to an excess that the rounding of the sums could explain."""
    cdef const Sketch* sketch = &spline.sketch
    cdef const double* y2 = sketch.sums + (k.at - sketch.start)
    cdef const double* w2
    cdef const double* t2
    cdef const double* t
    cdef int steps = <int>(k[1].at - k.at)
    cdef double[5] c  # the ceiling, the floor, and the coefficients of the loops above
    cdef int64_t[2] best
    cdef double at_start, at_end, size, h = steps, slope = slope_of(k), lam = spline.lam
    if spline.sample.t == NULL:
        at_start = y2[0]
        c[3], c[4] = -0.5 * k.x, -slope * (1.0 / 6)
        at_end = y2[steps] + h * h * (c[3] + h * c[4])
        c[2] = pull_of(k, lam) - (at_end - at_start) * k.inverse_length
        size = h * h * (fabs(k.x) + fabs(k[1].x))
    else:
        w2, t2, t = y2 + sketch.room, y2 + 2 * sketch.room, y2 + 3 * sketch.room
        c[3], c[4] = slope * t[0] - k.x, -slope
        at_start = y2[0] + c[3] * w2[0] + c[4] * t2[0]
        at_end = y2[steps] + c[3] * w2[steps] + c[4] * t2[steps]
        c[2] = pull_of(k, lam) - (at_end - at_start) * k.inverse_length
        at_start += c[2] * t[0]
        size = fabs(c[2] * t[steps]) + fabs(c[3] * w2[steps]) + fabs(c[4] * t2[steps])
    size = 256 * DBL_EPSILON * (size + sketch.largest + lam)
    c[0] = at_start + lam * (1 - k.sign) + size
    c[1] = at_start - lam * (1 + k.sign) - size
    if spline.sample.t == NULL:
        plain_peaks(y2, steps, c, best)
    else:
        weighted_peaks(y2, w2, t2, t, steps, c, best)
    return Peaks(
        k.at + <int>best[0] if <int>best[0] > 0 else -1,
        k.at + <int>best[1] if <int>best[1] > 0 else -1,
        double_of(best[0]),
        double_of(best[1]),
    )
