# A test of whether a series shows a given cycle, beyond a trend and correlated noise.
#
# The rows fall into consecutive bins, such as months, and bin number j has the phase j modulo the
# bins in a cycle. Let m and t be the mean value and position of each bin that has data. Whitening
# by a first-order autoregression, up to a random walk, gives  d = m - rho m_before  and
# u = t - rho t_before. With no cycle, d is a line in u. A cycle adds either an intercept for each
# phase, or one sinusoid, which few cycles suffice to show. Each of these three regressions takes
# the rho that fits it best, and an F statistic compares each of the last two with the first.
# Outlying d are clipped, so that one wild value cannot hide a cycle.

cdef enum:
    N_RHOS = 6  # rho is tried at 1 - (k / 5)^1.5, closer together near the random walk

cdef double CLIP = 8  # in median absolute deviations
cdef double NOISE_FLOOR = 1e-10  # Residuals below this share of the data are rounding.


cdef struct Bins:
    Py_ssize_t n
    Py_ssize_t n_phases
    double* value
    double* time
    Py_ssize_t* phase
    double* wave  # the sine and the cosine of each phase


cdef void fill_bins(
    Bins* bins, const Series* series, const double* numbers, double shrink
) noexcept nogil:
    cdef Py_ssize_t i, j = -1
    cdef double w, total = 0, number = NAN
    for i in range(series.n):
        w = weight(series, i)
        if w > 0:
            if numbers[i] != number:
                j, number, total = j + 1, numbers[i], 0
                bins.value[j] = bins.time[j] = 0
                bins.phase[j] = <Py_ssize_t>fmod(number, bins.n_phases)
            total += w
            bins.value[j] += (item(series.y, i) * shrink - bins.value[j]) * (w / total)
            bins.time[j] += (position(series, i) - bins.time[j]) * (w / total)
    bins.n = j + 1


cdef double whiten(const Bins* bins, double rho, double* d, double* u) noexcept nogil:
    """Fill d and u. Returns the median size of the bins' values."""
    cdef Py_ssize_t j, n = bins.n - 1
    cdef double centre, reach, size
    for j in range(n):
        u[j] = fabs(bins.value[j])
    size = select(u, n, n // 2)
    for j in range(n):
        d[j] = u[j] = bins.value[j + 1] - rho * bins.value[j]
    centre = select(u, n, n // 2)
    for j in range(n):
        u[j] = fabs(d[j] - centre)
    reach = CLIP * select(u, n, n // 2)
    for j in range(n):
        if reach > NOISE_FLOOR * size:
            d[j] = clipped(d[j], centre - reach, centre + reach)
        u[j] = bins.time[j + 1] - rho * bins.time[j]
    return size


cdef double within_phases(
    const Bins* bins, Py_ssize_t n_phases, const double* d, const double* u, double* sums
) noexcept nogil:
    """The residual sum of squares of d on u, with an intercept for each phase, or with one."""
    cdef Py_ssize_t j, k, n = bins.n - 1
    cdef double a, b, slope, uu = 0, ud = 0, rss = 0
    cdef double* count = sums
    cdef double* mean_d = sums + n_phases
    cdef double* mean_u = sums + 2 * n_phases
    memset(sums, 0, 3 * n_phases * sizeof(double))
    for j in range(n):
        k = bins.phase[j + 1] * (n_phases > 1)
        count[k], mean_d[k], mean_u[k] = count[k] + 1, mean_d[k] + d[j], mean_u[k] + u[j]
    for k in range(n_phases):
        mean_d[k], mean_u[k] = mean_d[k] / max(count[k], 1.0), mean_u[k] / max(count[k], 1.0)
    for j in range(n):
        k = bins.phase[j + 1] * (n_phases > 1)
        a, b = d[j] - mean_d[k], u[j] - mean_u[k]
        uu, ud = uu + b * b, ud + a * b
    slope = ud / uu if uu > 0 else 0
    for j in range(n):
        k = bins.phase[j + 1] * (n_phases > 1)
        a = d[j] - mean_d[k] - slope * (u[j] - mean_u[k])
        rss += a * a
    return rss


cdef double with_sinusoid(const Bins* bins, const double* d, const double* u) noexcept nogil:
    """The residual sum of squares of d on 1, u, and the sine and cosine of the phase."""
    cdef double[5][5] gram
    cdef double[5] row
    cdef Py_ssize_t j
    cdef const double* wave
    cdef double total
    memset(gram, 0, sizeof(gram))
    for j in range(bins.n - 1):
        wave = bins.wave + 2 * bins.phase[j + 1]
        row = [1, u[j] - u[0], wave[0], wave[1], d[j] - d[0]]
        add_to_gram(&gram[0][0], 5, row, 1)
    total = gram[4][4]
    eliminate(&gram[0][0], 5, 4)
    return max(gram[4][4], NOISE_FLOOR * total)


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
        cdef double without = INFINITY, by_phase = INFINITY, by_wave = INFINITY
        cdef double* d
        cdef double* sums
        bins.n_phases = self.n_phases[s % self.n_groups]
        if bins.n_phases == 0 or n == 0:
            return OK
        bins.value = reserve_doubles(work, CYCLE_BINS, 5 * n + 5 * bins.n_phases)
        if bins.value == NULL:
            return NO_MEMORY
        bins.time, bins.phase = bins.value + n, <Py_ssize_t*>(bins.value + 2 * n)
        d, sums = bins.value + 3 * n, bins.value + 5 * n
        bins.wave = sums + 3 * bins.n_phases
        for i in range(bins.n_phases):
            bins.wave[2 * i] = sin(2 * M_PI * i / bins.n_phases)
            bins.wave[2 * i + 1] = cos(2 * M_PI * i / bins.n_phases)
        for i in range(n):
            if weight(series, i) > 0:
                largest = max(largest, fabs(item(series.y, i)))
        fill_bins(&bins, series, &self.numbers[series.start], ldexp(1, -exponent_of(largest)))
        if bins.n < 2:
            return OK
        for i in range(N_RHOS):
            size = whiten(&bins, 1 - pow(i / (N_RHOS - 1.0), 1.5), d, d + n)
            without = min(without, within_phases(&bins, 1, d, d + n, sums))
            by_wave = min(by_wave, with_sinusoid(&bins, d, d + n))
            by_phase = min(by_phase, within_phases(&bins, bins.n_phases, d, d + n, sums))
        for i in range(bins.n_phases):
            seen += sums[i] > 0
        rounding = bins.n * (NOISE_FLOOR * size) * (NOISE_FLOOR * size)
        self.record(series, 0, without / (by_phase + rounding), seen - 1, bins.n)
        self.record(series, 1, without / (by_wave + rounding), min(seen - 1, 2), bins.n)
        return OK
