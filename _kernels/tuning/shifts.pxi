# Where a series shifts in level, for shifts="auto". The fit then leaves those shifts free.
#
# An l1 price that keeps out the noise also shrinks a true shift, hands part of it to the trend, and
# turns a curve into stairs. So the shifts are tested instead. At each point, a line with a jump J
# is fitted to the m points on either side, for m = 6, 12, 24, ... No window crosses a shift that is
# already found. A point is a shift if:
#
# - J over its standard error is the greatest nearby, and too great for noise anywhere in n points.
#   The error comes from the noise model, and is raised if the J along the series scatter more.
# - Shorter windows show the jump too. On a smooth curve, J vanishes as the window shrinks. The
#   shortest windows are excused, so that a steep ramp is a shift.
# - The jump stands out from a cubic as well as from a line.
# - The line with its jump fits the window. It does not at a kink, or on the flank of a peak.
# - If it lies in a gap, where the trend may have bent unseen, it far exceeds the J that the same
#   gap gives when it is cut out of the series at other places.

cdef enum:
    SHORTEST_WINDOW = 6
    LEAST_SIDE = 3  # the fewest points on one side of a shift
    RAMP_SIDE = 2  # the points on either side of a shift that may lie on its ramp
    SHIFT_PASSES = 3  # Each finds shifts that a greater one nearby hid from the pass before.
    TRIAL_GAPS = 32  # the places on either side of a gap at which it is cut out again

cdef double WINDOW_CELLS = 2.5  # J weighs the noise like a degree of freedom over m / 2.5 points.
cdef double SCATTER_WINDOWS = 6  # J's scatter is measured where the series has so many windows.
cdef double AGREEMENT_ERRORS = 2.5  # the standard errors by which a shorter window may fall short
cdef double GAP_MARGIN = 2  # A jump in a gap exceeds those of the trial gaps by this factor.


cdef struct ShiftConstants:  # _core/calibration.py explains them
    double SHIFT_THRESHOLD
    double SHIFT_OVER_CURVE
    double SHIFT_AGREEMENT
    double SHIFT_RAMP
    double SHIFT_MISFIT


cdef struct Sums:
    # Weighted sums of 1, t, t^2, y, t y and y^2, with t and y taken from a nearby origin.
    double w
    double t
    double tt
    double y
    double ty
    double yy


cdef struct Jump:
    double size
    double error  # under the noise model
    double misfit  # the mean square of the residual, less what noise could explain


cdef struct ShiftSearch:
    const Sample* sample
    double variance  # of a point of weight 1
    double memory
    double* sizes  # of the shift just before each point, or 0
    double* scores  # J over its error
    Sums* prefix


cdef inline void add_point(
    Sums* sums, const Sample* sample, Py_ssize_t i, Py_ssize_t origin
) noexcept nogil:
    cdef double w = weight_at(sample, i), y = sample.y[i] - sample.y[origin]
    cdef double t = time_at(sample, i) - time_at(sample, origin)
    sums[0] = Sums(
        sums.w + w, sums.t + w * t, sums.tt + w * t * t,
        sums.y + w * y, sums.ty + w * t * y, sums.yy + w * y * y,
    )


cdef inline Sums centred(const Sums* upto, const Sums* before) noexcept nogil:
    """The weight, the means, and the sums of products about them, of the points between."""
    cdef double w = upto.w - before.w, t = (upto.t - before.t) / w, y = (upto.y - before.y) / w
    return Sums(
        w, t, upto.tt - before.tt - w * t * t,
        y, upto.ty - before.ty - w * t * y, upto.yy - before.yy - w * y * y,
    )


cdef inline Jump jump_between(
    const ShiftSearch* search, const Sums* start, const Sums* middle, const Sums* stop,
    Py_ssize_t count,
) noexcept nogil:
    cdef Sums a = centred(middle, start), b = centred(stop, middle)
    cdef double tt = a.tt + b.tt, slope = (a.ty + b.ty) / tt, apart = b.t - a.t
    cdef double memory = gain(search.memory, max(count / (2 * WINDOW_CELLS), 1.0))
    cdef double noise = count * search.variance * (1 + 2 * sqrt(2 * memory / count))
    return Jump(
        b.y - a.y - slope * apart,
        sqrt(search.variance * memory * (1 / a.w + 1 / b.w + apart * apart / tt)),
        (a.yy + b.yy - slope * slope * tt - noise) / (a.w + b.w),
    )


cdef Jump jump_across(
    const ShiftSearch* search, Py_ssize_t first, Py_ssize_t end, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """The jump from the points `first` up to `end`, to those from `start` up to `stop`."""
    cdef Sums[3] sums
    cdef Py_ssize_t j
    memset(sums, 0, sizeof(sums))
    for j in range(first, end):
        add_point(&sums[1], search.sample, j, end)
    sums[2] = sums[1]
    for j in range(start, stop):
        add_point(&sums[2], search.sample, j, end)
    return jump_between(search, &sums[0], &sums[1], &sums[2], end - first + stop - start)


cdef inline Jump jump_at(
    const ShiftSearch* search, Py_ssize_t i, Py_ssize_t m, Py_ssize_t low, Py_ssize_t high
) noexcept nogil:
    """The jump just before point i, in a stretch from `low` up to `high`."""
    return jump_across(search, max(i - m, low), i, i, min(i + m, high))


cdef double score_over_cubic(
    const ShiftSearch* search, Py_ssize_t i, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    """J over its standard error, with a cubic in place of the line."""
    cdef const Sample* sample = search.sample
    cdef double[6][6] gram
    cdef double[6] row
    cdef Py_ssize_t j
    cdef double u, span = time_at(sample, stop - 1) - time_at(sample, first)
    memset(gram, 0, sizeof(gram))
    for j in range(first, stop):
        u = (time_at(sample, j) - time_at(sample, i)) / span
        row = [1, u, u * u, u * u * u, j >= i, sample.y[j] - sample.y[i]]
        add_to_gram(&gram[0][0], 6, row, weight_at(sample, j))
    eliminate(&gram[0][0], 6, 4)
    u = gain(search.memory, max((stop - first) / (3 * WINDOW_CELLS), 1.0))
    return gram[4][5] / sqrt(gram[4][4] * search.variance * u)


cdef void score_stretch(
    ShiftSearch* search, Py_ssize_t m, Py_ssize_t low, Py_ssize_t high
) noexcept nogil:
    """The running sums start afresh in each block, so that they lose no digits."""
    cdef Py_ssize_t i, a, b, first, start = low + LEAST_SIDE, length = 4 * m
    cdef Sums* prefix = search.prefix
    cdef Jump jump
    while start <= high - LEAST_SIDE:
        first = max(start - m, low)
        memset(prefix, 0, sizeof(Sums))
        for i in range(first, min(start + length + m, high)):
            prefix[i - first + 1] = prefix[i - first]
            add_point(&prefix[i - first + 1], search.sample, i, start)
        for i in range(start, min(start + length, high - LEAST_SIDE + 1)):
            a, b = max(i - m, low) - first, min(i + m, high) - first
            jump = jump_between(search, &prefix[a], &prefix[i - first], &prefix[b], b - a)
            search.scores[i] = fabs(jump.size) / jump.error if jump.error > 0 else 0
        start += length


cdef inline Py_ssize_t next_shift(const ShiftSearch* search, Py_ssize_t i) noexcept nogil:
    i += 1
    while i < search.sample.n and search.sizes[i] == 0:
        i += 1
    return i


cdef bint is_greatest(
    const double* scores, Py_ssize_t i, Py_ssize_t m, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t d
    for d in range(1, m):
        if (i >= d and scores[i - d] >= scores[i]) or (i + d < n and scores[i + d] > scores[i]):
            return False
    return True


cdef bint stands_out_of_gap(
    const ShiftSearch* search, Py_ssize_t i, Py_ssize_t m, Py_ssize_t low, Py_ssize_t high
) noexcept nogil:
    """Whether there is no long gap before point i, or its J exceeds what that gap gives elsewhere.

    The windows shrink until those trials have room to move the gap through its own length.
    """
    cdef const Sample* sample = search.sample
    cdef Py_ssize_t side, k, stop, first = max(i - m, low), last = min(i + m, high) - 1
    cdef double gap = time_at(sample, i) - time_at(sample, i - 1), largest = 0
    cdef double step = (time_at(sample, last) - time_at(sample, first) - gap) / (last - first - 1)
    cdef Py_ssize_t skipped = <Py_ssize_t>min(gap / step, <double>sample.n)
    cdef Jump trial
    if skipped < SHORTEST_WINDOW:
        return True
    while max(i - low - 2 * m - skipped, 0) + max(high - i - 2 * m - skipped, 0) < skipped:
        m //= 2
        if m < SHORTEST_WINDOW:
            return False
    for side in range(2):
        first, last = (i if side else low) + m, (high if side else i) - m - skipped
        for k in range(TRIAL_GAPS + 1 if last > first else 0):
            stop = first + k * (last - first) // TRIAL_GAPS
            trial = jump_across(search, stop - m, stop, stop + skipped, stop + skipped + m)
            largest = max(largest, fabs(trial.size))
    return fabs(jump_at(search, i, m, low, high).size) > GAP_MARGIN * largest


cdef double confirmed_size(
    const ShiftSearch* search, const ShiftConstants* c, Py_ssize_t i, Py_ssize_t m, Py_ssize_t low,
    Py_ssize_t high,
) noexcept nogil:
    """The jump's size, or 0 if it is not shaped like a shift."""
    cdef Jump shorter, jump = jump_at(search, i, m, low, high)
    cdef double slack = 0, extreme = sqrt(2 * log(search.sample.n))
    if not jump.misfit < (c.SHIFT_MISFIT * jump.size) ** 2:
        return 0
    if not stands_out_of_gap(search, i, m, low, high):
        return 0
    cdef double score = score_over_cubic(search, i, max(i - m, low), min(i + m, high))
    if not score * jump.size / fabs(jump.size) > extreme + c.SHIFT_OVER_CURVE:
        return 0
    while slack == 0 or m >= 2 * c.SHIFT_RAMP:
        m //= 2
        shorter = jump_at(search, i, m, low, high)
        if not (shorter.size / jump.size + slack * shorter.error > c.SHIFT_AGREEMENT):
            return 0
        slack = AGREEMENT_ERRORS / fabs(jump.size)
    return jump.size


cdef bint find_at_scale(
    ShiftSearch* search, const ShiftConstants* c, Py_ssize_t m, double* scatter
) noexcept nogil:
    """One pass. Tells whether it found a shift."""
    cdef Py_ssize_t i, high, low = 0, n = search.sample.n
    cdef double* room = <double*>search.prefix
    cdef bint found = False
    memset(search.scores, 0, n * sizeof(double))
    while low < n:
        high = next_shift(search, low)
        score_stretch(search, m, low, high)
        low = high
    if SCATTER_WINDOWS * m <= n:
        memcpy(room, search.scores, n * sizeof(double))
        scatter[0] = max(MEDIAN_TO_SIGMA * select(room, n, n // 2), 1.0)
    cdef double threshold = scatter[0] * (sqrt(2 * log(n)) + c.SHIFT_THRESHOLD)
    low = 0
    while low < n:
        high = next_shift(search, low)
        for i in range(low + 1, high):
            if search.scores[i] > threshold and is_greatest(search.scores, i, m, n):
                search.sizes[i] = confirmed_size(search, c, i, m, low, high)
                found |= search.sizes[i] != 0
        low = high
    return found


cdef class ShiftsJob(Job):
    """Fills a Shifts. The weights are precisions, and weight 1 has noise of that `scale`."""

    cdef ShiftConstants constants
    cdef const double[::1] scale, memory
    cdef double[:, ::1] starts, levels

    def __init__(self, batch, scale, memory, out, dict constants):
        super().__init__(batch)
        self.scale, self.memory, self.constants = scale.ravel(), memory.ravel(), constants
        self.starts, self.levels = out.starts, out.levels

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Py_ssize_t i, first, k = 0, m = SHORTEST_WINDOW, n = series.n
        cdef double time, scatter = 1, level = 0, near = 0
        cdef double* room = reserve_doubles(work, SHIFT_SEARCH, 8 * (n + 1))
        if room == NULL or gather(series, &sample, False, work) != OK:
            return NO_MEMORY
        cdef ShiftSearch search = ShiftSearch(
            &sample, ldexp((self.scale[s] / sample.scale) ** 2, -sample.weight_exponent),
            self.memory[s], room, room + n, <Sums*>(room + 2 * n),
        )
        memset(search.sizes, 0, n * sizeof(double))
        while m < sample.n and not self.cancelled:
            for _ in range(SHIFT_PASSES):
                if not find_at_scale(&search, &self.constants, m, &scatter):
                    break
            m *= 2
        for i in range(n):
            time = time_at(&sample, k) if k < sample.n else NAN
            if weight(series, i) > 0 and position(series, i) == time:
                self.starts[series.column, series.start + i] = search.sizes[k] != 0
                level, first = level + search.sizes[k] * sample.scale, max(k - RAMP_SIDE + 1, 0)
                near = largest_size(search.sizes + first, min(k + RAMP_SIDE + 1, sample.n) - first)
                k += 1
            self.levels[series.column, series.start + i] = NAN if near > 0 else level
        return OK
