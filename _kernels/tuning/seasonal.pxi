# A quick estimate of one cycle, for the noise model: the mean of the detrended values by phase.
#
# The circle is cut into equal bins, and a row between two bins is interpolated. The shape may
# drift: there is then a table of bins at each of some evenly spaced times, and a row is shared
# between the two that are nearest to it. Each table is centred, so that it takes no trend.

cdef double BINS_A_HARMONIC = 4


cdef struct Tables:
    Py_ssize_t count
    Py_ssize_t bins
    double start
    double rate  # the tables for each unit of time
    double* mean
    double* weight


cdef inline Py_ssize_t table_before(const Tables* tables, double t, double* beyond) noexcept nogil:
    cdef double place = (t - tables.start) * tables.rate
    cdef Py_ssize_t k = <Py_ssize_t>clipped(place, 0, tables.count - 2)
    beyond[0] = clipped(place - k, 0, 1)
    return k


cdef void centre_tables(Tables* tables) noexcept nogil:
    cdef Py_ssize_t k, j
    cdef double total, seen
    for k in range(tables.count):
        total = seen = 0
        for j in range(k * tables.bins, (k + 1) * tables.bins):
            if tables.weight[j] > 0:
                tables.mean[j] /= tables.weight[j]
                total, seen = total + tables.mean[j], seen + 1
        for j in range(k * tables.bins, (k + 1) * tables.bins if seen > 0 else 0):
            tables.mean[j] -= total / seen


cdef inline Py_ssize_t wrapped(Py_ssize_t bin, const Tables* tables) noexcept nogil:
    return bin - tables.bins if bin >= tables.bins else bin


cdef inline double look_up(const Tables* tables, double t, double place) noexcept nogil:
    """Interpolate in time and phase, among the bins that have data."""
    cdef double share, beyond, total = 0, shares = 0, past = place - <Py_ssize_t>place
    cdef Py_ssize_t a, b, j, k = table_before(tables, t, &beyond)
    for a in range(2):
        for b in range(2):
            j = (k + a) * tables.bins + wrapped(wrapped(<Py_ssize_t>place, tables) + b, tables)
            share = (beyond if a else 1 - beyond) * (past if b else 1 - past)
            if tables.weight[j] > 0:
                total, shares = total + share * tables.mean[j], shares + share
    return total / shares if shares > 0 else 0


cdef class SeasonalJob(Job):
    """Fills `out` with season number `k` of a Cycles. Its shape lasts for `drift` periods."""

    cdef const double[::1] phases
    cdef const double[:] lengths, steps
    cdef const Py_ssize_t[:] harmonics
    cdef double[:, ::1] out
    cdef double drift

    def __init__(self, batch, cycles, k, double drift, out):
        super().__init__(batch)
        self.phases, self.lengths = cycles.phases[k], cycles.lengths[:, k]
        self.steps, self.harmonics = cycles.steps[:, k], cycles.harmonics[:, k]
        self.drift, self.out = drift, out

    cdef inline double place(
        self, const Series* series, Py_ssize_t i, Py_ssize_t bins
    ) noexcept nogil:
        """From 0 up to the number of bins."""
        cdef double length = self.lengths[series.number]
        cdef double place = self.phases[series.start + i]
        if 0 <= place < 1e9:  # This is much quicker than fmod.
            place -= <int>min(place / length, 1e9) * length
        place = (place if 0 <= place < length else fmod(place, length)) * (bins / length)
        return clipped(place + bins * (place < 0), 0, bins) if not isnan(place) else 0

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Tables tables
        cdef Py_ssize_t i, j, a, first, last
        cdef double w, beyond, share, span, count, bins = floor(self.lengths[s] + 0.5)
        find_span(series, &first, &last)
        if self.harmonics[s] > 0:
            bins = min(bins, BINS_A_HARMONIC * self.harmonics[s])
        if not bins >= 2 or first >= last:
            return OK
        tables.bins, tables.start = <Py_ssize_t>min(bins, series.n), position(series, first)
        span = position(series, last) - tables.start
        # Fewer periods than make two spacings get one table, and long gaps cannot make very many.
        count = min(floor(span / (self.drift * self.steps[s])), series.n // tables.bins)
        tables.count = 1 + <Py_ssize_t>max(count, 1.0)
        tables.rate = count / span if count >= 2 else 0
        cdef Py_ssize_t size = tables.count * tables.bins
        tables.mean = reserve_doubles(work, SEASON_TABLES, 2 * size + series.n)
        if tables.mean == NULL:
            return NO_MEMORY
        tables.weight = tables.mean + size
        cdef double* places = tables.weight + size
        memset(tables.mean, 0, 2 * size * sizeof(double))
        for i in range(first, last + 1):
            w, places[i] = weight(series, i), self.place(series, i, tables.bins)
            if w > 0:
                j = table_before(&tables, position(series, i), &beyond) * tables.bins
                j += wrapped(<Py_ssize_t>(places[i] + 0.5), &tables)
                for a in range(2):
                    share = w * (beyond if a else 1 - beyond)
                    tables.mean[j + a * tables.bins] += share * item(series.y, i)
                    tables.weight[j + a * tables.bins] += share
        centre_tables(&tables)
        for i in range(first, last + 1):
            self.out[series.column, series.start + i] = look_up(
                &tables, position(series, i), places[i]
            )
        return OK
