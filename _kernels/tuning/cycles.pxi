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
# their products, so the bins are read once.

cdef enum:
    N_RHOS = 6  # rho is tried at 1 - (k / 5)^1.5, closer together near the random walk
    SAMPLED = 101  # So many bins are enough for the medians.

cdef double SUM_ROUNDING = 1e-14  # of a sum of squares
cdef double CLIP = 8  # in median absolute deviations
cdef double NOISE_FLOOR = 1e-10  # Residuals below this share of the data are rounding.


cdef struct Bins:
    Py_ssize_t n
    Py_ssize_t n_phases
    double* value
    double* time
    Py_ssize_t* phase


cdef void fill_bins(
    Bins* bins, const Series* series, const double* numbers, double shrink
) noexcept nogil:
    cdef Py_ssize_t i, j = -1
    cdef double w, share, total = 0, number = NAN
    for i in range(series.n):
        w = weight(series, i)
        if w > 0:
            if numbers[i] != number:
                j, number, total = j + 1, numbers[i], 0
                bins.value[j] = bins.time[j] = 0
                bins.phase[j] = <Py_ssize_t>(<int64_t>number % bins.n_phases)
            total += w
            share = 1 if w == total else w / total
            bins.value[j] += (item(series.y, i) * shrink - bins.value[j]) * share
            bins.time[j] += (position(series, i) - bins.time[j]) * share
    bins.n = j + 1


cdef double clip_changes(Bins* bins, double* room) noexcept nogil:
    """Rebuild the values from their clipped changes, about a line. Returns their usual size."""
    cdef Py_ssize_t j, n = bins.n - 1, count = min(n, <Py_ssize_t>SAMPLED)
    cdef double change, centre, reach, size, slope, last = bins.value[0]
    cdef double* m = bins.value
    for j in range(count):
        room[j] = fabs(m[j * n // count])
    size = select(room, count, count // 2)
    for j in range(count):
        room[j] = m[j * n // count + 1] - m[j * n // count]
    centre = select(room, count, count // 2)
    for j in range(count):
        room[j] = fabs(room[j] - centre)
    reach = CLIP * select(room, count, count // 2)
    reach = reach if reach > NOISE_FLOOR * size else INFINITY
    m[0] = 0
    for j in range(1, n + 1):
        change, last = clipped(m[j] - last, centre - reach, centre + reach), m[j]
        m[j] = m[j - 1] + change
    slope = m[n] / (bins.time[n] - bins.time[0])
    for j in range(n, -1, -1):
        bins.time[j] -= bins.time[0]
        m[j] -= slope * bins.time[j]
    return size


cdef struct Moments:
    # Of (m, m_before, t, t_before), over the bins after the first.
    double[4][4] products
    double* by_phase  # a count and the four sums, for each phase


cdef void sum_moments(const Bins* bins, Moments* sums) noexcept nogil:
    cdef double[4][4] products
    cdef double[4] v
    cdef double* own
    cdef Py_ssize_t j, a, b
    memset(products, 0, sizeof(products))
    memset(sums.by_phase, 0, 5 * bins.n_phases * sizeof(double))
    for j in range(1, bins.n):
        v = [bins.value[j], bins.value[j - 1], bins.time[j], bins.time[j - 1]]
        own = sums.by_phase + 5 * bins.phase[j]
        own[0] += 1
        for a in range(4):
            own[a + 1] += v[a]
            for b in range(4):
                products[a][b] += v[a] * v[b]
    memcpy(sums.products, products, sizeof(products))


cdef inline double whitened(const Moments* sums, int a, int b, double rho) noexcept nogil:
    """The sum of the products of d and u, which are numbered 0 and 2."""
    return sums.products[a][b] + rho * (
        rho * sums.products[a + 1][b + 1] - sums.products[a][b + 1] - sums.products[a + 1][b]
    )


cdef inline double on_line(double dd, double ud, double uu, double whole) noexcept nogil:
    """The residual of d on u, unless rounding is all that is left of u's `whole` norm."""
    return max(dd - (ud * ud / uu if uu > NOISE_FLOOR * whole else 0), 0.0)


cdef void regress_on_phases(
    const Moments* sums, Py_ssize_t n_phases, double rho, double* least
) noexcept nogil:
    """Lower the three residual sums of squares: with no cycle, free phases, and a sinusoid."""
    cdef double[5][5] gram  # of 1, the sine, the cosine, u and d
    cdef double[3] wave
    cdef double dd = whitened(sums, 0, 0, rho), ud = whitened(sums, 0, 2, rho)
    cdef double uu = whitened(sums, 2, 2, rho), whole = uu
    cdef double d, u, angle
    cdef const double* own
    cdef Py_ssize_t k, a, b
    memset(gram, 0, sizeof(gram))
    gram[3][3], gram[3][4], gram[4][3], gram[4][4] = uu, ud, ud, dd
    for k in range(n_phases):
        own, angle = sums.by_phase + 5 * k, 2 * M_PI * k / n_phases
        if own[0] > 0:
            d, u = own[1] - rho * own[2], own[3] - rho * own[4]
            dd, ud, uu = dd - d * d / own[0], ud - u * d / own[0], uu - u * u / own[0]
            wave = [1, sin(angle), cos(angle)]
            for a in range(3):
                gram[a][3] = gram[3][a] = gram[a][3] + wave[a] * u
                gram[a][4] = gram[4][a] = gram[a][4] + wave[a] * d
                for b in range(3):
                    gram[a][b] += own[0] * wave[a] * wave[b]
    least[1] = min(least[1], on_line(dd, ud, uu, whole))
    d, u = gram[0][4] / sqrt(gram[0][0]), gram[0][3] / sqrt(gram[0][0])
    dd = gram[4][4] - d * d
    least[0] = min(least[0], on_line(dd, gram[3][4] - u * d, gram[3][3] - u * u, whole))
    eliminate(&gram[0][0], 5, 3)
    least[2] = min(least[2], on_line(gram[4][4], gram[3][4], gram[3][3], whole))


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

    cdef void record(
        self, const Series* series, int test, double ratio, Py_ssize_t added, Py_ssize_t n_bins
    ) noexcept nogil:
        """`ratio` is that of the residuals, without and with the `added` coefficients."""
        cdef Py_ssize_t column = series.column, group = series.number % self.n_groups
        cdef double freedom = n_bins - 1 - added - 3  # less the intercept, the slope and rho
        if added > 0 and freedom > 0 and ratio > 1:
            self.statistic[column, group, test] = (ratio - 1) * freedom / added
            self.dof_cycle[column, group, test] = added
            self.dof_residual[column, group, test] = freedom

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Bins bins
        cdef Py_ssize_t i, seen = 0, n = series.n
        cdef double size, rounding, largest = 0
        cdef double[3] least = [INFINITY, INFINITY, INFINITY]
        cdef Moments sums
        bins.n_phases = self.n_phases[s % self.n_groups]
        if bins.n_phases == 0 or n == 0:
            return OK
        bins.value = reserve_doubles(work, CYCLE_BINS, 4 * n + 5 * bins.n_phases)
        if bins.value == NULL:
            return NO_MEMORY
        bins.time, bins.phase = bins.value + n, <Py_ssize_t*>(bins.value + 2 * n)
        sums.by_phase = bins.value + 4 * n
        for i in range(n):
            if weight(series, i) > 0:
                largest = max(largest, fabs(item(series.y, i)))
        fill_bins(&bins, series, &self.numbers[series.start], ldexp(1, -exponent_of(largest)))
        if bins.n < 2:
            return OK
        size = clip_changes(&bins, bins.value + 3 * n)
        sum_moments(&bins, &sums)
        for i in range(N_RHOS):
            regress_on_phases(&sums, bins.n_phases, 1 - pow(i / (N_RHOS - 1.0), 1.5), least)
        for i in range(bins.n_phases):
            seen += sums.by_phase[5 * i] > 0
        rounding = bins.n * (NOISE_FLOOR * size) ** 2 + SUM_ROUNDING * sums.products[0][0]
        self.record(series, 0, least[0] / (least[1] + rounding), seen - 1, bins.n)
        self.record(series, 1, least[0] / (least[2] + rounding), min(seen - 1, 2), bins.n)
        return OK
