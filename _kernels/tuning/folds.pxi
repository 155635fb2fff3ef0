# Folds for blocked cross-validation, with a buffer as long as the residuals' memory.
#
# Let V(h) be the mean distance of a point from the chord of the points h before and after it. It
# ignores straight trends, and grows with h while the noise is still correlated over h steps. The
# buffer is the first of 4, 8, 16, ... at which V levels off, up to a 32nd of the points.
# Unless V then falls, as it does on a cycle, it is also held to 0.8 sqrt(points): in a long series,
# a slow and large excursion is trend. Blocks of points take turns among the folds; a fold is scored
# on its blocks, and trains on the points more than a buffer away from them.


cdef enum:
    N_FOLDS = 5
    HELD = 8  # bit HELD + f marks a row scored in fold f; bit f, one left out of its training


cdef double roughness(const Sample* sample, Py_ssize_t h) noexcept nogil:
    cdef Py_ssize_t i
    cdef const double* y = sample.y
    cdef double share = 0.5, total = 0
    for i in range(h, sample.n - h):
        if sample.t != NULL:
            share = (sample.t[i] - sample.t[i - h]) / (sample.t[i + h] - sample.t[i - h])
        total += fabs(y[i] - y[i - h] - share * (y[i + h] - y[i - h]))
    return total / (sample.n - 2 * h)


cdef Py_ssize_t memory_of(const Sample* sample) noexcept nogil:
    cdef Py_ssize_t h = 4, cap = sample.n // 32
    cdef double near, further = 0, furthest = 0
    if h < cap:
        further, furthest = roughness(sample, h), roughness(sample, 2 * h)
    while h < cap:
        near, further, furthest = further, furthest, roughness(sample, 4 * h)
        if further <= 1.08 * near and furthest <= 1.25 * near:
            if min(further, furthest) < 0.75 * near:
                return h
            break
        h *= 2
    return min(h, cap, <Py_ssize_t>(0.8 * sqrt(sample.n)))


cdef inline short folds_of(Py_ssize_t point, Py_ssize_t block, Py_ssize_t buffer) noexcept nogil:
    cdef Py_ssize_t own = point // block, within = point % block
    cdef int marks = (1 << (own % N_FOLDS)) * (1 + (1 << HELD))
    if within < buffer and own > 0:
        marks |= 1 << ((own - 1) % N_FOLDS)
    if within >= block - buffer:
        marks |= 1 << ((own + 1) % N_FOLDS)
    return <short>marks


cdef class SurveyJob(Job):
    """Fill survey[:, s]: points, span, total weight, V(1), and the length of a fold's holes.

    `folds`, unless None, gets each row's marks.
    """

    cdef double[:, ::1] survey
    cdef short[:, ::1] folds

    def __init__(self, batch, survey, folds):
        super().__init__(batch)
        self.survey, self.folds = survey, folds

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Py_ssize_t i, buffer, block, point = 0
        cdef double mass = 0
        if gather(series, &sample, False, work) != OK:
            return NO_MEMORY
        if sample.n == 0:
            return OK
        for i in range(sample.n):
            mass += weight_at(&sample, i)
        buffer = memory_of(&sample)
        block = max(buffer + buffer // 4, 1)
        self.survey[0, s] = sample.n
        self.survey[1, s] = time_at(&sample, sample.n - 1) - time_at(&sample, 0)
        self.survey[2, s] = ldexp(mass, sample.weight_exponent)
        self.survey[3, s] = roughness(&sample, 1) * sample.scale if sample.n > 2 else 0
        self.survey[4, s] = block + 2 * buffer
        for i in range(series.n if self.folds is not None else 0):
            if weight(series, i) > 0:
                while time_at(&sample, point) < position(series, i):
                    point += 1
                self.folds[series.column, series.start + i] = folds_of(point, block, buffer)
        return OK
