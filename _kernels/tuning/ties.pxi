# Equal neighbours, which a model of continuous noise cannot explain. They have two causes.
#
# Rounding to a resolution q hides the noise in long runs, and lets a fit pass through a whole run
# with one knot. Dither, uniform over one step q, restores noise that behaves: it adds the variance
# q^2 / 12, which is thus the least that rounded values are given. The dither is a fixed sequence,
# and only the noise model and its trials ever see it. A few levels that each last long are taken as
# exact.
#
# Filling forward repeats one observation, so only the first row of each run is fresh. It shows as
# more ties than the resolution explains. Runs of zeros, as in counts and rainfall, are observed.

cdef enum:
    LEAST_FLICKER = 3  # equal steps, among short runs. One outlier makes two.


cdef struct TieConstants:  # _core/calibration.py explains them
    double LEAST_TIES
    double LEAST_STEPS
    double FILLED_TIES
    double LEAST_RUNS


cdef inline bint is_tie(double a, double b) noexcept nogil:
    return fabs(a - b) <= 4 * DBL_EPSILON * fabs(a)


cdef inline double dither_at(uint64_t k) noexcept nogil:
    """Uniform from -1/2 to 1/2, by the mixing function of SplitMix64."""
    k = (k + 1) * 0x9E3779B97F4A7C15ULL
    k = (k ^ (k >> 30)) * 0xBF58476D1CE4E5B9ULL
    k = (k ^ (k >> 27)) * 0x94D049BB133111EBULL
    return ldexp(<double>((k ^ (k >> 31)) >> 11), -53) - 0.5


cdef class TiesJob(Job):
    """Fills a Ties, which starts as that of values with none."""

    cdef TieConstants constants
    cdef double[:, ::1] dither
    cdef Py_ssize_t[:, ::1] age
    cdef double[::1] run

    def __init__(self, batch, out, dict constants):
        super().__init__(batch)
        self.constants, self.dither, self.age = constants, out.dither, out.age
        self.run = out.run.ravel()

    cdef void write(
        self, const Series* series, double resolution, bint filled, double* lengths
    ) noexcept nogil:
        cdef Py_ssize_t i, row, fresh = 0, runs = 0
        cdef double y, last = NAN
        for i in range(series.n):
            if weight(series, i) > 0:
                y, row = item(series.y, i), series.start + i
                if not (filled and y != 0 and is_tie(y, last)):
                    fresh, lengths[runs], runs = i, 0, runs + 1
                lengths[runs - 1], last = lengths[runs - 1] + 1, y
                self.age[series.column, row] = i - fresh
                self.dither[series.column, row] = resolution * dither_at(runs)
        if filled:  # The median keeps one long run, as from a stuck sensor, from counting for much.
            y = inner(lengths, lengths, runs) / sum_of(lengths, runs)
            self.run[series.number] = min(y, 2 * select(lengths, runs, runs // 2) + 1)

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef const TieConstants* c = &self.constants
        cdef Py_ssize_t i, changes = 0, ties = 0, repeats = 0, least_seen = 0, length = 0
        cdef double y, last = NAN, least = INFINITY, low = INFINITY, high = -INFINITY
        cdef bint filled, flickers = False
        cdef double* steps = reserve_doubles(work, TIE_STEPS, series.n)
        if steps == NULL:
            return NO_MEMORY
        for i in range(series.n):
            if weight(series, i) > 0:
                y = item(series.y, i)
                if is_tie(y, last):
                    ties, repeats = ties + 1, repeats + (y != 0)
                elif length > 0:
                    steps[changes], least = fabs(y - last), min(least, fabs(y - last))
                    changes, flickers, length = changes + 1, flickers or length <= 2, 0
                last, length, low, high = y, length + 1, min(low, y), max(high, y)
        if changes == 0 or ties < c.LEAST_TIES * (ties + changes) or least == INFINITY:
            return OK
        for i in range(changes):
            least_seen += steps[i] < 1.5 * least
        filled = changes + 1 >= c.LEAST_RUNS and repeats > (repeats + changes) * (
            c.FILLED_TIES + least / select(steps, changes, changes // 2)
        )
        if not (least_seen >= LEAST_FLICKER if flickers else (
            least_seen >= c.LEAST_STEPS and high - low >= c.LEAST_STEPS * least
        )):
            least = 0
        self.write(series, least, filled, steps)
        return OK
