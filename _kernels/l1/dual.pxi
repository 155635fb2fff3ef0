# The dual of the l1 trend of order 2 within one segment.
#
# Let D x be the slope changes. The trend is optimal when a vector nu with D'nu = w (y - x) equals
# price s at the knots and stays within the price elsewhere. So nu is the double running sum of the
# weighted residuals, which are called forces. A point's excess is how far |nu| exceeds its price.
#
# Each segment knows nu at both its knots, and the moments give nu's slope there, so rounding never
# crosses a knot. Two walkers start at the knots and meet in the middle. Each sums nu less its value
# at the start, so that an excess far smaller than lam keeps its digits.


cdef struct Peaks:
    # Where nu most exceeds its upper and lower bounds (-1 if nowhere), and by how much.
    Py_ssize_t up
    Py_ssize_t down
    double above
    double below


cdef struct Walker:
    double first  # the value of nu at its knot
    double nu  # less that
    double rise
    Peaks peaks


cdef inline Walker walker_from(const Knot* knot, double rise) noexcept nogil:
    return Walker(knot.dual, 0, rise, Peaks(-1, -1, 0, 0))


cdef inline void advance(
    Walker* walker, Py_ssize_t i, double price, double step, double force, double noise
) noexcept nogil:
    cdef double above, below
    walker.nu += walker.rise * step
    walker.rise += force
    above, below = walker.nu - (price - walker.first), -(price + walker.first) - walker.nu
    if above > walker.peaks.above:
        if above > noise:
            walker.peaks.above, walker.peaks.up = above, i
    elif below > walker.peaks.below:
        if below > noise:
            walker.peaks.below, walker.peaks.down = below, i


cdef inline Peaks greater_peaks(Peaks peaks, Peaks other) noexcept nogil:
    if other.above > peaks.above:
        peaks.above, peaks.up = other.above, other.up
    if other.below > peaks.below:
        peaks.below, peaks.down = other.below, other.down
    return peaks


cdef inline double force_at_start(const Knot* k) noexcept nogil:
    """The sum of w (y - x) A inside the segment."""
    return k.inside.ya - k.inside.aa * k.x - k.inside.ab * k[1].x


cdef inline double force_at_end(const Knot* k) noexcept nogil:
    return k.inside.yb - k.inside.ab * k.x - k.inside.bb * k[1].x


cdef inline double weight_inside(const Knot* k) noexcept nogil:
    """The total weight strictly inside the segment, since A + B = 1."""
    return k.inside.aa + 2 * k.inside.ab + k.inside.bb


cdef inline double rounding_of(const Sample* sample, const Knot* k) noexcept nogil:
    """An estimate of the rounding error of a residual in the segment."""
    return 4 * DBL_EPSILON * (fabs(k.x) + fabs(k[1].x) + sample.size)


cdef inline Peaks walk(
    const Spline* spline, const Knot* k, double noise, bint priced
) noexcept nogil:
    cdef Py_ssize_t i = k.at + 1, j = k[1].at - 1
    cdef double pull = pull_of(k), slope = slope_of(k), u = 1, v, force
    cdef double start = k.x, end = k[1].x, lam = spline.lam
    cdef Walker left = walker_from(k, pull - force_at_start(k))
    cdef Walker right = walker_from(k + 1, -pull - force_at_end(k))
    cdef const double* y = spline.sample.y
    cdef const double* t = spline.sample.t
    cdef const double* w = spline.sample.w
    cdef const double* own = spline.prices
    if t == NULL:
        while i <= j:
            advance(&left, i, own[i] if priced else lam, 1, y[i] - (start + slope * u), noise * u)
            advance(&right, j, own[j] if priced else lam, 1, y[j] - (end - slope * u), noise * u)
            i, j, u = i + 1, j - 1, u + 1
    else:
        while i <= j:
            u, v = t[i] - k.t, k[1].t - t[j]
            force = w[i] * (y[i] - (start + slope * u))
            advance(&left, i, own[i] if priced else lam, t[i] - t[i - 1], force, noise * u)
            force = w[j] * (y[j] - (end - slope * v))
            advance(&right, j, own[j] if priced else lam, t[j + 1] - t[j], force, noise * v)
            i, j = i + 1, j - 1
    return greater_peaks(left.peaks, right.peaks)


cdef Peaks find_peaks(const Spline* spline, const Knot* k, double noise) noexcept nogil:
    """Scan the segment that starts at k for the greatest excess of each sign.

    An excess does not count if an error of `noise` in the slope of nu could explain it.
    """
    return walk(spline, k, noise, False) if spline.prices == NULL else walk(spline, k, noise, True)


cdef ExitCode straight_line(Spline* spline, Workspace* work) noexcept nogil:
    """Make the spline the weighted least-squares line."""
    spline.count = spline.first = 0
    if append(spline, 0, 0, work) != OK or append(spline, spline.sample.n - 1, 0, work) != OK:
        return NO_MEMORY
    solve_on_knots(spline)
    return OK


cdef double largest_dual(const Spline* line) noexcept nogil:
    """Return lam_max, the largest |nu| of the line. The line is optimal for every lam above it."""
    cdef Peaks peaks = find_peaks(line, line.knots, 0)
    return max(peaks.above, peaks.below)


cdef ExitCode find_lam_max(Sample* sample, double* lam_max, Workspace* work) noexcept nogil:
    """The least lam at which the solver finds no knot, for a sample whose line is removed."""
    cdef Spline line = empty_spline(sample)
    if straight_line(&line, work) != OK:
        return NO_MEMORY
    lam_max[0] = largest_dual(&line)
    return OK
