# The first look at a series' noise: its outliers, and how its size changes in time.
#
# Let e be a point's distance from the median of its three neighbours on each side, times the root
# of its weight. A straight trend or a step adds almost nothing to e, and an outlier adds only to
# its own. The local median of |e| gives a spread that outliers cannot move. A point is an outlier
# if it is far from its neighbours by that spread and also by their own (Hampel's filter), so the
# top of a narrow peak is not one. An outlier is moved to a fixed distance from its neighbours, so
# nothing that follows depends on its size. The local mean of e^2 then gives the shape of the
# variance. Its level comes later, from the pilots' residuals, as correlated noise has a small e.

cdef enum:
    SIDE = 3  # the neighbours on each side of a point

# For Gaussian noise, sigma is this multiple of the median absolute value: 1 / Phi^-1(3/4).
cdef double MEDIAN_TO_SIGMA = 1.482602218505602
cdef double ROUNDED = 1e-11  # Data are exact if their noise is within this share of a usual value.
cdef double NOISELESS = 1e-7  # Exact data get this share of their range, to keep the ratios finite.


cdef struct ScreenConstants:  # _core/calibration.py explains them
    Py_ssize_t HALF_WINDOW
    double OUTLIER_KEPT
    double OUTLIER_TAMED
    double WINSOR
    double QUIETEST
    double LEAST_NONZERO


cdef struct Points:
    Py_ssize_t n
    double* y
    double* root  # of the weight
    double* centre  # the median of the neighbours
    double* distance  # |e|
    double* reach  # how far from the centre a value may lie
    double* spread
    double* room
    bint constant  # but for its outliers


cdef double median_of(double* values, Py_ssize_t n) noexcept nogil:
    cdef double upper = select(values, n, n // 2)
    return upper if n % 2 else 0.5 * (upper + select(values, n // 2, n // 2 - 1))


cdef inline Py_ssize_t copy_neighbours(
    const Points* points, Py_ssize_t i, Py_ssize_t side, double* out
) noexcept nogil:
    """Copy the 2 `side` nearest other values, or as many as there are. Returns their number."""
    cdef Py_ssize_t j, count = 0, first = max(min(i - side, points.n - 1 - 2 * side), 0)
    for j in range(first, min(first + 2 * side + 1, points.n)):
        if j != i:
            out[count] = points.y[j]
            count += 1
    return count


cdef inline double median_of_six(const double* y) noexcept nogil:
    """That of seven values less the middle one. The sorted sides pair up into low and high."""
    cdef double a0 = min(min(y[0], y[1]), y[2]), a2 = max(max(y[0], y[1]), y[2])
    cdef double b0 = min(min(y[4], y[5]), y[6]), b2 = max(max(y[4], y[5]), y[6])
    cdef double a1 = max(min(y[0], y[1]), min(max(y[0], y[1]), y[2]))
    cdef double b1 = max(min(y[4], y[5]), min(max(y[4], y[5]), y[6]))
    return 0.5 * (
        max(max(min(a0, b2), min(a1, b1)), min(a2, b0))
        + min(min(max(a0, b2), max(a1, b1)), max(a2, b0))
    )


cdef void measure_distances(Points* points) noexcept nogil:
    """Near an end, e takes fewer neighbours, so that they stay balanced about the point."""
    cdef double[2 * SIDE] near
    cdef Py_ssize_t i, side, n = points.n
    cdef double centre
    for i in range(n):
        side = min(i, n - 1 - i)
        if side >= SIDE:
            centre = points.centre[i] = median_of_six(points.y + i - SIDE)
        else:
            centre = points.centre[i] = points.y[i]
            if n > SIDE:
                points.centre[i] = median_of(near, copy_neighbours(points, i, SIDE, near))
            if side > 0:
                centre = median_of(near, copy_neighbours(points, i, side, near))
        points.distance[i] = fabs(points.y[i] - centre) * points.root[i]
    if n > 2:  # An end takes the nearest distance that it has had little part in.
        points.distance[0] = points.distance[min(2, (n - 1) // 2)]
        points.distance[n - 1] = points.distance[max(n - 3, n // 2)]


cdef void spread_by_medians(Points* points, const ScreenConstants* c) noexcept nogil:
    """Among zeros, as in rainfall or weekly reports, frequent other values are not outliers."""
    cdef Py_ssize_t i, block, first, zeros, n = points.n, step = c.HALF_WINDOW
    cdef Py_ssize_t width = min(2 * step + 1, n)
    cdef double median
    for block in range((n + step - 1) // step):
        first, zeros = max(min(block * step - step // 2, n - width), 0), 0
        memcpy(points.room, points.distance + first, width * sizeof(double))
        for i in range(first, first + width):
            zeros += points.y[i] == 0 and points.centre[i] == 0
        zeros *= width - zeros >= c.LEAST_NONZERO
        median = MEDIAN_TO_SIGMA * select(points.room, width, (zeros + width - 1) // 2)
        for i in range(block * step, min(block * step + step, n)):
            points.spread[i] = median


cdef inline double cleaned(const Points* points, Py_ssize_t i, double kept) noexcept nogil:
    cdef double excess = points.y[i] - points.centre[i], reach = points.reach[i]
    if fabs(excess) <= reach:
        return points.y[i]
    return points.centre[i] + (kept * reach if excess > 0 else -kept * reach)


cdef void find_reaches(Points* points, double outlier) noexcept nogil:
    cdef double[2 * SIDE] near
    cdef Py_ssize_t i, j, count
    for i in range(points.n):
        points.reach[i] = outlier * points.spread[i] / points.root[i]
        if fabs(points.y[i] - points.centre[i]) > points.reach[i]:
            count = copy_neighbours(points, i, SIDE, near)
            for j in range(count):
                near[j] = fabs(near[j] - points.centre[i])
            points.reach[i] = max(
                points.reach[i], outlier * MEDIAN_TO_SIGMA * median_of(near, count)
            )


cdef void allow_steep_ends(Points* points, double outlier, double kept) noexcept nogil:
    """An end has neighbours on one side only, so it may also continue their last step."""
    cdef Py_ssize_t i, k, side, inwards
    cdef double inner_value, step
    for side in range(2 if points.n > 2 * SIDE else 0):
        for k in range(SIDE - 1, -1, -1):
            i, inwards = (points.n - 1 - k, -1) if side else (k, 1)
            inner_value = cleaned(points, i + inwards, kept)
            step = inner_value - cleaned(points, i + 2 * inwards, kept)
            points.reach[i] = max(
                points.reach[i], fabs(inner_value + outlier * step - points.centre[i])
            )


cdef double spread_by_means(Points* points, const ScreenConstants* c) noexcept nogil:
    """Put the shape of the variance in `spread`, and return the root of its mean.

    Each window is a sum of blocks, as a running sum would lose a quiet stretch after a loud one.
    """
    cdef Py_ssize_t i, block, first, n = points.n, step = max(c.HALF_WINDOW // 2, 1)
    cdef Py_ssize_t blocks = (n + step - 1) // step, width = min(5, blocks)
    cdef double e, total = 0, unit = 0, low = INFINITY, high = -INFINITY
    cdef double typical
    for i in range(n):
        points.distance[i] = min(points.distance[i], c.WINSOR * points.spread[i])
        e = cleaned(points, i, c.OUTLIER_KEPT)
        unit, low, high = max(unit, points.distance[i]), min(low, e), max(high, e)
        points.room[i] = fabs(e)
    typical = select(points.room, n, 3 * n // 4)
    points.constant = not high > low
    e = fabs(high) if points.constant else high - low
    e = NOISELESS * (e if e > 0 else 1) * largest_size(points.root, n)
    if points.constant or not unit > ROUNDED * typical * largest_size(points.root, n):
        for i in range(n):
            points.distance[i] = e
        unit = e
    for i in range(n):
        points.distance[i] /= unit
    for block in range(blocks):
        first = block * step
        points.room[block] = inner(
            points.distance + first, points.distance + first, min(step, n - first)
        )
    for block in range(blocks):
        first = max(min(block - width // 2, blocks - width), 0)
        e = sum_of(points.room + first, width) / (min((first + width) * step, n) - first * step)
        for i in range(block * step, min(block * step + step, n)):
            points.spread[i] = sqrt(e) * unit
        total += e * min(step, n - block * step)
    return sqrt(total / n) * unit


cdef class ScreenJob(Job):
    """Fills `clean`, and the rest of the Screened `out` unless that is None.

    A point more than `outlier` spreads from its neighbours is an outlier.
    """

    cdef ScreenConstants constants
    cdef double outlier
    cdef bint detail
    cdef double[:, ::1] clean, tamed, shape, outliers, precision
    cdef double[::1] unit, root, active, step

    def __init__(self, batch, clean, out, double outlier, dict constants):
        super().__init__(batch)
        self.constants, self.outlier = constants, outlier
        self.clean, self.detail = clean, out is not None
        if not self.detail:
            return
        self.tamed = out.tamed
        self.shape, self.outliers, self.precision = out.shape, out.outliers, out.precision
        self.unit, self.root = out.unit.ravel(), out.root.ravel()
        self.active, self.step = out.active.ravel(), out.step.ravel()

    cdef void write_clean(
        self, const Series* series, const Sample* sample, const Points* points
    ) noexcept nogil:
        cdef Py_ssize_t i, k = 0
        cdef double lighten = ldexp(1, -sample.weight_exponent), kept = self.constants.OUTLIER_KEPT
        cdef double* clean = &self.clean[series.column, series.start]
        for i in range(series.n):
            if weight(series, i) * lighten > 0:
                while time_at(sample, k) < position(series, i):
                    k += 1
                clean[i] = cleaned(points, k, kept) * sample.scale

    cdef void write(
        self, const Series* series, const Sample* sample, const Points* points, double typical
    ) noexcept nogil:
        cdef const ScreenConstants* c = &self.constants
        cdef Py_ssize_t i, row, k, last = -1, s = series.number, column = series.column
        cdef double w, centre, reach, shape, raised, root, active = 0
        cdef double lighten = ldexp(1, -sample.weight_exponent)
        root = sum_of(points.root, points.n) / points.n
        k = 0
        for i in range(series.n):
            w, row = weight(series, i), series.start + i
            if w * lighten == 0:
                continue
            while time_at(sample, k) < position(series, i):
                k += 1
            shape, centre = points.spread[k] / typical, points.centre[k] * sample.scale
            reach = c.OUTLIER_TAMED * points.reach[k] * sample.scale
            if sample.n_rows > sample.n:  # one row scatters more than the mean of several
                reach *= max(points.root[k] / sqrt(w * lighten), 1.0)
            self.tamed[column, row] = clipped(item(series.y, i), centre - reach, centre + reach)
            self.shape[column, row] = 0 if points.constant else shape
            if fabs(points.y[k] - points.centre[k]) > points.reach[k]:
                self.outliers[column, row] = 1
            if k != last:
                raised, last = max(shape, c.QUIETEST), k
                self.precision[column, row] = points.root[k] / (root * raised)
                active += (shape / raised) ** 2
        self.unit[s], self.active[s] = typical / root * sample.scale, active / points.n
        self.root[s] = root * sqrt(ldexp(1, sample.weight_exponent))

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Points points
        cdef Py_ssize_t i, n = series.n
        cdef double* room = reserve_doubles(work, SCREENED_POINTS, 6 * n)
        if room == NULL or gather(series, &sample, False, work) != OK:
            return NO_MEMORY
        if sample.n == 0:
            return OK
        points = Points(
            n=sample.n, y=sample.y, root=room, centre=room + n, distance=room + 2 * n,
            reach=room + 3 * n, spread=room + 4 * n, room=room + 5 * n, constant=False,
        )
        if self.detail and sample.t != NULL and sample.n > 1:
            for i in range(sample.n - 1):
                room[i] = sample.t[i + 1] - sample.t[i]
            self.step[s] = select(room, sample.n - 1, (sample.n - 2) // 2)
        for i in range(sample.n):
            points.root[i] = sqrt(weight_at(&sample, i))
        measure_distances(&points)
        spread_by_medians(&points, &self.constants)
        find_reaches(&points, self.outlier)
        allow_steep_ends(&points, self.outlier, self.constants.OUTLIER_KEPT)
        self.write_clean(series, &sample, &points)
        if self.detail:
            self.write(series, &sample, &points, spread_by_means(&points, &self.constants))
        return OK


cdef class LightRowsJob(Job):
    """Marks the rows whose weight is under a `share` of the greatest within `reach` rows."""

    cdef unsigned char[:, ::1] light
    cdef double share
    cdef Py_ssize_t reach

    def __init__(self, batch, light, double share, Py_ssize_t reach):
        super().__init__(batch)
        self.light, self.share, self.reach = light, share, reach

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double own
        for i in range(series.n):
            own = weight(series, i)
            for j in range(max(i - self.reach, 0), min(i + self.reach + 1, series.n)):
                if 0 < own < self.share * weight(series, j):
                    self.light[series.column, series.start + i] = True
                    break
        return OK
