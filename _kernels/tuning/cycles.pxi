# A test of whether a series shows a given cycle, beyond a trend and correlated noise.
#
# The rows fall into consecutive bins, such as months, and bin number j has the phase j modulo the
# bins in a cycle. Let m and t be the mean value and position of each bin that has data. Whitening
# by a first-order autoregression, up to a random walk, gives  d = m - rho m_before  and
# u = t - rho t_before. With no cycle, d is a line in u. A cycle adds either an intercept for each
# phase, or one sinusoid, which few cycles suffice to show. Each of these three regressions takes
# the rho that fits it best, and an F statistic compares each of the last two with the first.
# Outlying changes of m are clipped first, so that one wild value cannot hide a cycle.
#
# All these regressions need only the sums of m, t and their lags in each phase, and the sums of
# their products, so the bins are read once. Series that share their rows are summed side by side,
# in `lanes`. Each lane does the arithmetic of a lone series, so a result depends neither on its
# neighbours nor on the threads.

cdef enum:
    N_RHOS = 6  # rho is tried at 1 - (k / 5)^1.5, closer together near the random walk
    SAMPLED = 101  # So many bins are enough for the medians.
    LONGEST_IN_LANES = 50_000  # rows

cdef double SUM_ROUNDING = 1e-14  # of a sum of squares
cdef double CLIP = 8  # in median absolute deviations
cdef double NOISE_FLOOR = 1e-10  # Residuals below this share of the data are rounding.
cdef double CLEAR_CHANGE = 1e-4  # Above this share of the largest value, no floor is near.


cdef enum:  # A bin holds each of these for each lane in turn.
    VALUE
    TIME
    WEIGHT
    BIN_SIZE
    PHASE_SIZE = 5  # A phase holds a count, and the sums of m, m_before, t and t_before.


cdef struct Bins:
    Py_ssize_t n
    Py_ssize_t n_phases
    Py_ssize_t lanes
    double* rows  # the values of each row and lane, and then the weights
    double* data
    Py_ssize_t* phase
    Py_ssize_t* filled  # room for the numbers of the bins in which one lane has data
    double* by_phase
    # By lane.
    Py_ssize_t[LANES] n_filled
    double[LANES] shrink  # a power of two that brings the values to about one
    double[LANES] size  # the median of |m|, or 0 if it does not matter
    double[LANES] slope
    double[4][4][LANES] products  # of m, m_before, t and t_before, in the upper triangle


cdef struct Source:
    # The first lane's series, and how far the next lane's arrays lie from its own.
    const Series* series
    const double* numbers
    Py_ssize_t values_apart
    Py_ssize_t weights_apart


cdef inline Py_ssize_t hidden(const Bins* bins, int lanes) noexcept nogil:
    """The count of lanes, hidden from the compiler, which would unroll and not vectorise."""
    return 1 if lanes == 1 else bins.lanes


cdef inline void copy_lanes(
    const double* first, Py_ssize_t apart, int lanes, double* out
) noexcept nogil:
    cdef Py_ssize_t lane
    if apart == 1:
        memcpy(out, first, lanes * sizeof(double))
    else:
        for lane in range(lanes):
            out[lane] = first[lane * apart]


cdef inline void copy_rows(const Source* source, int lanes, double* out) noexcept nogil:
    """A short loop lets many reads wait for memory at once."""
    cdef Series series = source.series[0]
    cdef Py_ssize_t i, apart = source.values_apart
    for i in range(series.n):
        copy_lanes(shifted(series.y, i).data, apart, lanes, out + i * lanes)
    apart = source.weights_apart
    for i in range(series.n if series.w.data != NULL else 0):
        copy_lanes(shifted(series.w, i).data, apart, lanes, out + (series.n + i) * lanes)


cdef struct Reading:
    double value  # halved, so that no difference overflows
    double weight


cdef inline Reading reading_at(
    const double* values, const double* weights, Py_ssize_t k, bint weighted
) noexcept nogil:
    """Both are 0 for a row that does not count."""
    cdef double w = weights[k] if weighted else 1
    cdef bint counts = (w > 0) & (fabs(values[k]) < INFINITY)
    return Reading(0.5 * values[k] if counts else 0, w if counts else 0)


cdef inline void fill_bins(
    Bins* bins, const Source* source, int lanes, bint weighted
) noexcept nogil:
    """Merge the copied rows into their bins."""
    cdef double[LANES] largest, counts
    cdef Series series = source.series[0]
    cdef const double* numbers = source.numbers
    cdef double* data = bins.data
    cdef double* own = data
    cdef const double* values = bins.rows
    cdef const double* weights = values + series.n * lanes
    cdef Reading row
    cdef Py_ssize_t i, lane, n = 0, phase = 0, count = hidden(bins, lanes)
    cdef double t, before, share, number = 0
    memset(largest, 0, sizeof(largest))
    memset(counts, 0, sizeof(counts))
    for i in range(series.n):
        t = position(&series, i)
        if i > 0 and numbers[i] == number:
            for lane in range(count):
                row = reading_at(values, weights, i * lanes + lane, weighted)
                largest[lane] = max(largest[lane], fabs(row.value))
                before = own[WEIGHT * lanes + lane]
                share = row.weight / (before + row.weight)
                share = share if row.weight > 0 else 0
                counts[lane] += share if before == 0 else 0
                own[WEIGHT * lanes + lane] = before + row.weight
                own[VALUE * lanes + lane] += (row.value - own[VALUE * lanes + lane]) * share
                own[TIME * lanes + lane] += (t - own[TIME * lanes + lane]) * share
            continue
        phase += <int64_t>(numbers[i] - number)
        if not 0 <= phase < bins.n_phases:
            phase = <int64_t>numbers[i] % bins.n_phases
        own, number, bins.phase[n], n = data + n * BIN_SIZE * lanes, numbers[i], phase, n + 1
        for lane in range(count):
            row = reading_at(values, weights, i * lanes + lane, weighted)
            own[VALUE * lanes + lane], own[WEIGHT * lanes + lane] = row.value, row.weight
            own[TIME * lanes + lane], largest[lane] = t, max(largest[lane], fabs(row.value))
            counts[lane] += 1.0 if row.weight > 0 else 0.0
    bins.n = n
    for lane in range(lanes):
        bins.n_filled[lane] = <Py_ssize_t>counts[lane]
        bins.shrink[lane] = ldexp(1, -exponent_of(largest[lane]))


cdef inline double median_of_few(const double* values, Py_ssize_t n) noexcept nogil:
    """The greatest value with at most n // 2 below it. Counting branches less than `select`."""
    cdef Py_ssize_t i, j, below
    cdef double low = -INFINITY, high = INFINITY
    for i in range(n):
        if min(values[i] - low, high - values[i]) > 0:
            below = 0
            for j in range(n):
                below += values[j] < values[i]
            low = values[i] if below <= n // 2 else low
            high = high if below <= n // 2 else values[i]
    return low


cdef struct Clipping:
    # By lane: the limits on a change, and the first bin that has data.
    double[LANES] low
    double[LANES] high
    double[LANES] value
    double[LANES] time


cdef inline void find_limits(Bins* bins, int lanes, Py_ssize_t lane, Clipping* out) noexcept nogil:
    """The first bin has no change, so it also loses its weight."""
    cdef double* own = bins.data + lane
    cdef Py_ssize_t* filled = bins.filled
    cdef Py_ssize_t j, at, after, n = 0, apart = BIN_SIZE * lanes
    cdef bint whole = bins.n_filled[lane] == bins.n
    cdef double[SAMPLED] sizes, changes
    cdef double centre, reach, shrink = bins.shrink[lane]
    for j in range(0 if whole else bins.n):
        filled[n] = j
        n += own[j * apart + WEIGHT * lanes] > 0
    n = bins.n_filled[lane] - 1
    cdef Py_ssize_t count = min(n, <Py_ssize_t>SAMPLED)
    for j in range(count):
        at = <size_t>(j * n) // SAMPLED if n > SAMPLED else j
        at, after = at if whole else filled[at], at + 1 if whole else filled[at + 1]
        sizes[j] = fabs(own[at * apart]) * shrink
        changes[j] = (own[after * apart] - own[at * apart]) * shrink
    centre = median_of_few(changes, count)
    for j in range(count):
        changes[j] = fabs(changes[j] - centre)
    reach = CLIP * median_of_few(changes, count)
    bins.size[lane] = 0 if reach > CLEAR_CHANGE else median_of_few(sizes, count)
    reach = reach if reach > NOISE_FLOOR * bins.size[lane] else INFINITY
    own += 0 if whole else filled[0] * apart
    out.low[lane], out.high[lane] = centre - reach, centre + reach
    out.value[lane], out.time[lane], own[WEIGHT * lanes] = own[0] * shrink, own[TIME * lanes], 0


cdef inline void clip_changes(Bins* bins, int lanes) noexcept nogil:
    """Rebuild the values from their clipped changes. An empty bin repeats the one before."""
    cdef Clipping limits
    cdef double[LANES] m, t, last, shrink
    cdef double* own
    cdef double value, change, filled
    cdef Py_ssize_t j, lane, count = hidden(bins, lanes)
    memset(&limits, 0, sizeof(limits))
    for lane in range(lanes):
        if bins.n_filled[lane] > 1:
            find_limits(bins, lanes, lane, &limits)
        m[lane], t[lane], last[lane], shrink[lane] = 0, 0, limits.value[lane], bins.shrink[lane]
    for j in range(bins.n):
        own = bins.data + j * BIN_SIZE * lanes
        for lane in range(count):
            value = own[VALUE * lanes + lane] * shrink[lane]
            filled = 1.0 if own[WEIGHT * lanes + lane] > 0 else 0.0
            change = clipped(value - last[lane], limits.low[lane], limits.high[lane])
            m[lane] += filled * change
            last[lane] = filled * value + (1 - filled) * last[lane]
            t[lane] = max(t[lane], filled * (own[TIME * lanes + lane] - limits.time[lane]))
            own[VALUE * lanes + lane], own[TIME * lanes + lane] = m[lane], t[lane]
    for lane in range(lanes):
        bins.slope[lane] = m[lane] / t[lane] if t[lane] > 0 else 0


cdef inline void sum_moments(Bins* bins, int lanes) noexcept nogil:
    """Sum over the bins that have weight, about the line through the ends."""
    cdef double[4][4][LANES] products
    cdef double[LANES] slope, m_before, t_before
    cdef double[PHASE_SIZE] v
    cdef double m, t
    cdef const double* own
    cdef double* sums
    cdef Py_ssize_t j, a, b, lane
    memset(products, 0, sizeof(products))
    memset(bins.by_phase, 0, bins.n_phases * PHASE_SIZE * lanes * sizeof(double))
    for lane in range(lanes):
        slope[lane], m_before[lane], t_before[lane] = bins.slope[lane], 0, 0
    for j in range(bins.n):
        own = bins.data + j * BIN_SIZE * lanes
        sums = bins.by_phase + bins.phase[j] * PHASE_SIZE * lanes
        for lane in range(lanes):
            t = own[TIME * lanes + lane]
            m = own[VALUE * lanes + lane] - slope[lane] * t
            v[0] = 1.0 if own[WEIGHT * lanes + lane] > 0 else 0.0
            v[1], v[2] = v[0] * m, v[0] * m_before[lane]
            v[3], v[4] = v[0] * t, v[0] * t_before[lane]
            m_before[lane], t_before[lane] = m, t
            for a in range(PHASE_SIZE):
                sums[a * lanes + lane] += v[a]
            for a in range(4):
                for b in range(4):
                    if b >= a:
                        products[a][b][lane] += v[a + 1] * v[b + 1]
    memcpy(bins.products, products, sizeof(products))


cdef inline void sum_bins(Bins* bins, const Source* source, int lanes) noexcept nogil:
    copy_rows(source, lanes, bins.rows)
    if source.series.w.data == NULL:
        fill_bins(bins, source, lanes, False)
    else:
        fill_bins(bins, source, lanes, True)
    clip_changes(bins, lanes)
    sum_moments(bins, lanes)


cdef void_avx2 sum_bins_in_lanes(Bins* bins, const Source* source) noexcept nogil:
    sum_bins(bins, source, LANES)


cdef void_avx2 sum_bins_alone(Bins* bins, const Source* source) noexcept nogil:
    sum_bins(bins, source, 1)


cdef inline double whitened(
    const double* products, int size, int a, int b, double rho
) noexcept nogil:
    """The sum of the products of d and u, which are numbered 0 and 2, from an upper triangle."""
    cdef const double* own = products + a * size + b
    return own[0] + rho * (rho * own[size + 1] - own[1] - own[1 if a == b else size])


cdef inline double on_line(double dd, double ud, double uu, double whole) noexcept nogil:
    """The residual of d on u, unless rounding is all that is left of u's `whole` norm."""
    return max(dd - (ud * ud / uu if uu > NOISE_FLOOR * whole else 0), 0.0)


cdef double least_residual(const double* left, int size, const double* whole) noexcept nogil:
    """Over rho, from the products that are `left` after a regression, and the 4 by 4 before it."""
    cdef int k
    cdef double share, rho, least = INFINITY
    for k in range(N_RHOS):
        share = k / (N_RHOS - 1.0)
        rho = 1 - share * sqrt(share)
        least = min(least, on_line(
            whitened(left, size, 0, 0, rho), whitened(left, size, 0, 2, rho),
            whitened(left, size, 2, 2, rho), whitened(whole, 4, 2, 2, rho),
        ))
    return least


cdef Py_ssize_t regress_on_phases(
    const Bins* bins, int lanes, Py_ssize_t lane, double* least
) noexcept nogil:
    """Give the residuals with no cycle, free phases, and a sinusoid. Returns the phases seen."""
    cdef double[7][7] gram  # of 1, the sine, the cosine, m, m_before, t and t_before
    cdef double[4][4] whole, within, centred
    cdef double[7] v
    cdef double sine = sin(2 * M_PI / bins.n_phases), cosine = cos(2 * M_PI / bins.n_phases)
    cdef double count, s = 0, c = 1
    cdef Py_ssize_t k, a, b, seen = 0
    memset(gram, 0, sizeof(gram))
    for a in range(4):
        for b in range(4):
            gram[3 + a][3 + b] = within[a][b] = whole[a][b] = bins.products[a][b][lane]
    for k in range(bins.n_phases):
        count = bins.by_phase[k * PHASE_SIZE * lanes + lane]
        if count > 0:
            seen, v[0], v[1], v[2] = seen + 1, count, count * s, count * c
            for a in range(4):
                v[3 + a] = bins.by_phase[(k * PHASE_SIZE + a + 1) * lanes + lane]
            for b in range(7):
                gram[0][b], gram[1][b] = gram[0][b] + v[b], gram[1][b] + s * v[b]
                gram[2][b] += c * v[b]
            for a in range(4):
                add_multiple(within[a], -v[3 + a] / count, &v[3], 4)
        s, c = s * cosine + c * sine, c * cosine - s * sine
    for a in range(4):
        for b in range(4):
            centred[a][b] = whole[a][b] - gram[0][3 + a] * (gram[0][3 + b] / gram[0][0])
        for b in range(3):
            gram[3 + a][b] = gram[b][3 + a]
    eliminate(&gram[0][0], 7, 3)
    least[0] = least_residual(&centred[0][0], 4, &whole[0][0])
    least[1] = least_residual(&within[0][0], 4, &whole[0][0])
    least[2] = least_residual(&gram[3][3], 7, &whole[0][0])
    return seen


cdef class CycleJob(Job):
    """Fills a CycleTest. `numbers` holds each row's bin, and `n_phases` each group's bins a cycle.

    A series keeps the statistic 0 if its group has no phases, or if it has too few bins.
    """

    cdef const double[::1] numbers
    cdef const Py_ssize_t[::1] n_phases
    cdef double[:, :, ::1] statistic, dof_cycle, dof_residual

    def __init__(self, batch, numbers, n_phases, out):
        super().__init__(batch)
        self.numbers, self.n_phases, self.statistic = numbers, n_phases, out.statistic
        self.dof_cycle, self.dof_residual = out.dof_cycle, out.dof_residual
        if self.n_groups == 1 and self.offsets[1] <= LONGEST_IN_LANES:
            self.lanes = LANES

    cdef void record(
        self, Py_ssize_t s, int test, double ratio, Py_ssize_t added, Py_ssize_t n_bins
    ) noexcept nogil:
        """`ratio` is that of the residuals, without and with the `added` coefficients."""
        cdef Py_ssize_t column = s // self.n_groups, group = s % self.n_groups
        cdef double freedom = n_bins - 1 - added - 3  # less the intercept, the slope and rho
        if added > 0 and freedom > 0 and ratio > 1:
            self.statistic[column, group, test] = (ratio - 1) * freedom / added
            self.dof_cycle[column, group, test] = added
            self.dof_residual[column, group, test] = freedom

    cdef ExitCode test(self, const Series* series, int lanes, Workspace* work) noexcept nogil:
        """Test this series, and those after it that fill the lanes."""
        cdef Bins bins
        cdef Py_ssize_t lane, seen, count, s = series.number, n = series.n
        cdef double rounding
        cdef double[3] least
        bins.n_phases, bins.lanes = self.n_phases[s % self.n_groups], lanes
        if bins.n_phases == 0 or n == 0:
            return OK
        bins.rows = reserve_doubles(
            work, CYCLE_BINS, ((2 + BIN_SIZE) * n + PHASE_SIZE * bins.n_phases) * lanes + 2 * n
        )
        if bins.rows == NULL:
            return NO_MEMORY
        bins.data = bins.rows + 2 * n * lanes
        bins.by_phase = bins.data + BIN_SIZE * n * lanes
        bins.phase = <Py_ssize_t*>(bins.by_phase + PHASE_SIZE * bins.n_phases * lanes)
        bins.filled = bins.phase + n
        cdef Source source = Source(
            series, &self.numbers[series.start], self.values.column_stride,
            self.weights.column_stride,
        )
        if lanes == 1:
            sum_bins_alone(&bins, &source)
        else:
            sum_bins_in_lanes(&bins, &source)
        for lane in range(lanes):
            count = bins.n_filled[lane]
            if count < 2:
                continue
            seen = regress_on_phases(&bins, lanes, lane, least)
            rounding = count * (NOISE_FLOOR * bins.size[lane]) ** 2
            rounding += SUM_ROUNDING * bins.products[0][0][lane]
            self.record(s + lane, 0, least[0] / (least[1] + rounding), seen - 1, count)
            self.record(s + lane, 1, least[0] / (least[2] + rounding), min(seen - 1, 2), count)
        return OK

    cdef ExitCode fit_range(
        self, Py_ssize_t start, Py_ssize_t stop, Workspace* work
    ) noexcept nogil:
        cdef Series series
        cdef ExitCode code = OK
        cdef int lanes
        while start < stop and code == OK:
            series, lanes = self.locate(start), self.lanes if start + self.lanes <= stop else 1
            code = CANCELLED if self.cancelled else self.test(&series, lanes, work)
            start += lanes
        return code
