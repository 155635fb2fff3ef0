# Approximate pricing: a quick search for entering indices, the points where the dual peaks outside
# its bounds. It works from running sums over a chunk of the series.
#
# Let S[f] be the double running sum of w f. Where the trend is a + b t, the dual is
#     S[y] - a S[1] - b S[t] + a straight line that gives it its values at the knots.
# No point depends on the one before, so the search vectorises. On a plain sample S[1] and S[t] are
# polynomials, and S[y] gives the moments too. The sums grow with the square of the chunk's length
# and lose digits, so this search only proposes knots, and the exact scan of dual.pxi checks the
# result. That also allows a long segment to be sampled first, and searched only around its highest
# and lowest samples.

cdef enum:
    LONGEST_PRICED = 0x7FFFFFF0  # an offset into a segment must fit an int
    LONG_SEGMENT = 48  # a segment of this many steps may be sampled first


cdef struct Curve:
    # The dual along one segment, less a constant, at offsets i from its first knot:
    #     y2[i] + i (c[0] + i (c[1] + i c[2]))
    # on a plain sample, and otherwise
    #     y2[i] + c[0] t[i] + c[1] w2[i] + c[2] t2[i].
    const double* y2
    Py_ssize_t room  # from y2 to w2, t2 and t in turn; 0 on a plain sample
    double c[3]
    double ceiling
    double floor
    const double* prices  # which widen those two bounds, or NULL


cdef ExitCode prepare_pricing(
    Spline* spline, Py_ssize_t start, Py_ssize_t end, Workspace* work
) noexcept nogil:
    """Compute y2 = S[y] over points `start` to `end`, and w2 = S[1] and t2 = S[t] unless plain.

    Each array is padded with LANES zeros, so that a search may read whole vectors.
    """
    cdef const Sample* sample = spline.sample
    cdef Py_ssize_t i, n = end - start + 1, room = n + LANES
    cdef double w, step, y1 = 0, y2 = 0, w1 = 0, w2 = 0, t1 = 0, t2 = 0
    cdef double* sums
    spline.pricing = Pricing(NULL, start, room, 0)
    if n > LONGEST_PRICED:
        return OK
    sums = reserve_doubles(work, PRICING_SUMS, room if sample.t == NULL else 4 * room)
    if sums == NULL:
        return NO_MEMORY
    if sample.t == NULL:
        for i in range(n):
            sums[i] = y2
            y1 += sample.y[start + i]
            y2 += y1
        memset(sums + n, 0, LANES * sizeof(double))
    else:
        for i in range(n):
            sums[i], sums[room + i], sums[2 * room + i] = y2, w2, t2
            sums[3 * room + i] = sample.t[start + i] - sample.t[start]
            w, step = sample.w[start + i], sample.t[min(start + i + 1, end)] - sample.t[start + i]
            y1, w1, t1 = y1 + w * sample.y[start + i], w1 + w, t1 + w * sums[3 * room + i]
            y2, w2, t2 = y2 + y1 * step, w2 + w1 * step, t2 + t1 * step
        for i in range(4):
            memset(sums + i * room + n, 0, LANES * sizeof(double))
    spline.pricing.sums, spline.pricing.largest = sums, largest_size(sums, n)
    return OK


cdef inline int64_t ranked(double excess, int offset, int64_t mask) noexcept nogil:
    """The excess with the offset in its low bits, so that one maximum finds both."""
    return ((bits_of(excess) & ~0xFFFFFFFFLL) | offset) & mask


cdef inline double curve_at(const Curve* curve, Py_ssize_t i, double u, bint plain) noexcept nogil:
    cdef const double* s = curve.y2 + i
    cdef double a = curve.c[0], b = curve.c[1], c = curve.c[2]
    if plain:
        return s[0] + u * (a + u * (b + u * c))
    return (s[0] + a * s[3 * curve.room]) + (b * s[curve.room] + c * s[2 * curve.room])


cdef inline double ceiling_at(const Curve* curve, Py_ssize_t i, bint priced) noexcept nogil:
    return curve.ceiling + curve.prices[i] if priced else curve.ceiling


cdef inline double floor_at(const Curve* curve, Py_ssize_t i, bint priced) noexcept nogil:
    return curve.floor - curve.prices[i] if priced else curve.floor


cdef inline int64_t breach(
    const Curve* curve, Py_ssize_t start, int count, bint plain, bint priced
) noexcept nogil:
    """Negative if the dual leaves its bounds at one of `count` offsets."""
    cdef int i
    cdef int64_t signs = 0
    cdef double nu
    for i in range(count):
        nu = curve_at(curve, start + i, <double>start + i, plain)
        signs |= bits_of(ceiling_at(curve, start + i, priced) - nu)
        signs |= bits_of(nu - floor_at(curve, start + i, priced))
    return signs


cdef inline int64_t peak_among(
    const Curve* curve, Py_ssize_t start, int count, double sign, bint plain, bint priced
) noexcept nogil:
    cdef int i
    cdef int64_t best = 0
    cdef double excess, wall = curve.ceiling if sign > 0 else curve.floor
    for i in range(padded(count)):
        excess = sign * (curve_at(curve, start + i, <double>start + i, plain) - wall)
        excess -= curve.prices[start + i] if priced else 0
        best = max(best, ranked(excess, i, -<int64_t>(i < count)))
    return best + start if best > 0 else 0


cdef inline void search_curve(
    const Curve* curve, int steps, bint seen, bint plain, bint priced, int64_t* best
) noexcept nogil:
    """Set best[0] and best[1] to the `ranked` peaks above and below the bounds, or to 0 for none.

    A segment that was `seen` before probably has no peak, so it is sampled only if very long.
    """
    cdef int i, start, count, stride, side
    cdef int64_t up = 0, down = 0
    cdef double nu
    if steps >= LONG_SEGMENT and (not seen or steps >= 4 * LONG_SEGMENT):
        # A stride near sqrt(steps) balances the samples against the search around the best one.
        stride = <int>sqrt(0.8 * steps) & -4
        i = stride
        while i < steps:
            nu = curve_at(curve, i, i, plain)
            up = max(up, ranked(nu - ceiling_at(curve, i, priced), i, -1))
            down = max(down, ranked(floor_at(curve, i, priced) - nu, i, -1))
            i += stride
        best[0], best[1] = up, down
        for side in range(2):
            if best[side] > 0:
                start = <int>best[side] - stride
                count = min(2 * stride, steps - start)
                best[side] = peak_among(curve, start, count, 1 - 2 * side, plain, priced)
        if best[0] > 0 or best[1] > 0:
            return
    up = down = 0
    # Showing that there is no peak is half the work of finding one. The last vector overlaps.
    if steps < LANES or (
        breach(curve, 0, steps & -LANES, plain, priced)
        | breach(curve, steps - LANES, LANES, plain, priced)
    ) < 0:
        for i in range(padded(steps)):
            nu = curve_at(curve, i, i, plain)
            up = max(up, ranked(nu - ceiling_at(curve, i, priced), i, -<int64_t>(i < steps)))
            down = max(down, ranked(floor_at(curve, i, priced) - nu, i, -<int64_t>(i < steps)))
    best[0], best[1] = up, down


cdef void_avx2 search_peaks(
    const Curve* shared, int steps, int seen, int64_t* best
) noexcept nogil:
    cdef Curve curve = shared[0]
    if curve.prices == NULL and curve.room == 0:
        search_curve(&curve, steps, seen, True, False, best)
    elif curve.prices == NULL:
        search_curve(&curve, steps, seen, False, False, best)
    elif curve.room == 0:
        search_curve(&curve, steps, seen, True, True, best)
    else:
        search_curve(&curve, steps, seen, False, True, best)


cdef inline Peaks approximate_peaks(const Spline* spline, const Knot* k) noexcept nogil:
    """Like `find_peaks`, but blind to an excess that the rounding of the sums could explain."""
    cdef const Pricing* pricing = &spline.pricing
    cdef const double* last
    cdef Curve curve
    cdef int steps = <int>(k[1].at - k.at)
    cdef int64_t[2] best
    cdef double at_start, size, h = steps, slope = slope_of(k), lam = spline.lam
    cdef bint plain = spline.sample.t == NULL
    curve.y2, curve.room = pricing.sums + (k.at - pricing.start), 0 if plain else pricing.room
    curve.prices = spline.prices
    if curve.prices != NULL:
        curve.prices += k.at
    if plain:
        curve.c[0], curve.c[1], curve.c[2] = 0, -0.5 * k.x, -slope * (1.0 / 6)
        size = h * h * (fabs(k.x) + fabs(k[1].x))
    else:
        curve.c[0], curve.c[1], curve.c[2] = 0, slope * curve.y2[3 * curve.room] - k.x, -slope
        last = curve.y2 + steps
        size = fabs(curve.c[1] * last[curve.room]) + fabs(curve.c[2] * last[2 * curve.room])
    at_start = curve_at(&curve, 0, 0, plain)
    curve.c[0] = pull_of(k) - (curve_at(&curve, steps, h, plain) - at_start) * k.inverse_length
    if not plain:
        at_start += curve.c[0] * curve.y2[3 * curve.room]
        size += fabs(curve.c[0] * curve.y2[steps + 3 * curve.room])
    # The bounds widen by a generous multiple of the rounding of the dual's terms.
    size = 256 * DBL_EPSILON * (size + pricing.largest + max(lam, fabs(k.dual), fabs(k[1].dual)))
    curve.ceiling = at_start + (lam - k.dual) + size
    curve.floor = at_start - (lam + k.dual) - size
    search_peaks(&curve, steps, not isnan(k.seen_start), best)
    return Peaks(
        k.at + <int>best[0] if <int>best[0] > 0 else -1,
        k.at + <int>best[1] if <int>best[1] > 0 else -1,
        double_of(best[0]),
        double_of(best[1]),
    )
