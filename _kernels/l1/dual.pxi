# The dual of the l1 trend of order 2 within one segment.
#
# Let D x be the slope changes. The trend is optimal when a vector nu with D'nu = w (y - x) equals
# lam s at the knots and stays in [-lam, lam] elsewhere. So nu is the double running sum of the
# weighted residuals, which are called forces. A point's excess is how far |nu| exceeds lam there.
#
# Each segment knows nu at both its knots, and the moments give nu's slope there, so rounding never
# crosses a knot. Two walkers start at the knots and meet in the middle. Each sums nu less its value
# at the start, so that an excess far smaller than lam keeps its digits.


cdef struct Peaks:
    # Where nu most exceeds +lam and -lam (-1 if nowhere), and by how much.
    Py_ssize_t up
    Py_ssize_t down
    double above
    double below


cdef struct Walker:
    # nu, its bounds `ceiling` and `floor`, and its extremes are all relative to its first value.
    double nu
    double rise
    double ceiling
    double floor
    double highest
    double lowest
    Py_ssize_t up
    Py_ssize_t down


cdef inline Walker walker_from(double sign, double lam, double rise) noexcept nogil:
    cdef Walker walker
    walker.nu, walker.rise = 0, rise
    walker.highest = walker.ceiling = lam * (1 - sign)
    walker.lowest = walker.floor = -lam * (1 + sign)
    walker.up = walker.down = -1
    return walker


cdef inline void advance(
    Walker* walker, Py_ssize_t i, double step, double force, double distance, double noise
) noexcept nogil:
    walker.nu += walker.rise * step
    walker.rise += force
    if walker.nu > walker.highest:
        if walker.nu - walker.ceiling > noise * distance:
            walker.highest, walker.up = walker.nu, i
    elif walker.nu < walker.lowest:
        if walker.floor - walker.nu > noise * distance:
            walker.lowest, walker.down = walker.nu, i


cdef inline void report(const Walker* walker, Peaks* peaks) noexcept nogil:
    if walker.highest - walker.ceiling > peaks.above:
        peaks.above, peaks.up = walker.highest - walker.ceiling, walker.up
    if walker.floor - walker.lowest > peaks.below:
        peaks.below, peaks.down = walker.floor - walker.lowest, walker.down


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


cdef Peaks find_peaks(const Sample* sample, const Knot* k, double lam, double noise) noexcept nogil:
    """Scan the segment that starts at k for the greatest excess of each sign.

    An excess does not count if an error of `noise` in the slope of nu could explain it.
    """
    cdef Peaks peaks = Peaks(-1, -1, 0, 0)
    cdef Py_ssize_t i = k.at + 1, j = k[1].at - 1
    cdef double pull = pull_of(k, lam), slope = slope_of(k), u = 1, v
    cdef double start = k.x, end = k[1].x
    cdef Walker left = walker_from(k.sign, lam, pull - force_at_start(k))
    cdef Walker right = walker_from(k[1].sign, lam, -pull - force_at_end(k))
    cdef const double* y = sample.y
    cdef const double* t = sample.t
    cdef const double* w = sample.w
    if t == NULL:
        while i <= j:
            advance(&left, i, 1, y[i] - (start + slope * u), u, noise)
            advance(&right, j, 1, y[j] - (end - slope * u), u, noise)
            i, j, u = i + 1, j - 1, u + 1
    else:
        while i <= j:
            u, v = t[i] - k.t, k[1].t - t[j]
            advance(&left, i, t[i] - t[i - 1], w[i] * (y[i] - (start + slope * u)), u, noise)
            advance(&right, j, t[j + 1] - t[j], w[j] * (y[j] - (end - slope * v)), v, noise)
            i, j = i + 1, j - 1
    report(&left, &peaks)
    report(&right, &peaks)
    return peaks


cdef ExitCode straight_line(Spline* spline, Workspace* work) noexcept nogil:
    """Make the spline the weighted least-squares line."""
    spline.count = spline.first = 0
    if append(spline, 0, 0, work) != OK or append(spline, spline.sample.n - 1, 0, work) != OK:
        return NO_MEMORY
    solve_on_knots(spline)
    return OK


cdef double largest_dual(const Spline* line) noexcept nogil:
    """Return lam_max, the largest |nu| of the line. The line is optimal for every lam above it."""
    cdef Peaks peaks = find_peaks(line.sample, line.knots, 0, 0)
    return max(peaks.above, peaks.below)


cdef ExitCode find_lam_max(Sample* sample, double* lam_max, Workspace* work) noexcept nogil:
    """The least lam at which the solver finds no knot, for a sample whose line is removed."""
    cdef Spline line = empty_spline(sample)
    if straight_line(&line, work) != OK:
        return NO_MEMORY
    lam_max[0] = largest_dual(&line)
    return OK
