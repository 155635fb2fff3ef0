# Folds for blocked cross-validation. Blocks of consecutive points take turns among the folds. A
# fold is scored on its blocks, and trains on the points that are more than a buffer away from them,
# so that correlated noise cannot leak from the training points into the score.
#
# The buffer is as long as the noise stays correlated. Let the roughness V(h) be the mean distance
# of a point from the chord of the points h before and after it. V ignores straight trends, and
# grows with h while the noise is still correlated over h steps. The buffer is the first of 4, 8,
# 16, ... at which V levels off, but at most a 32nd of the points. It is also at most 0.8
# sqrt(points), because a slow, large excursion in a long series is trend. That second limit is
# waived if V goes on to fall, as it does on a cycle.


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
    """The length of the buffer, in points."""
    cdef Py_ssize_t h = 4, cap = sample.n // 32
    cdef double near, further = 0, furthest = 0
    if h < cap:
        further, furthest = roughness(sample, h), roughness(sample, 2 * h)
    while h < cap:
        near, further, furthest = further, furthest, roughness(sample, 4 * h)
        # A random walk's V would grow by 1.41 and 2 over these two doublings, and white noise's by
        # 1.
        if further <= 1.08 * near and furthest <= 1.25 * near:
            if min(further, furthest) < 0.75 * near:
                return h
            break
        h *= 2
    return min(h, cap, <Py_ssize_t>(0.8 * sqrt(sample.n)))


cdef class StatisticsJob(Job):
    """Fills a Statistics, whose roughness is V(1)."""

    cdef double[::1] points, span, total_weight, roughness

    def __init__(self, batch, found):
        super().__init__(batch)
        self.points, self.span = found.points.ravel(), found.span.ravel()
        self.total_weight, self.roughness = found.total_weight.ravel(), found.roughness.ravel()

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Py_ssize_t i
        cdef double total = 0
        if gather(series, &sample, False, work) != OK:
            return NO_MEMORY
        if sample.n == 0:
            return OK
        for i in range(sample.n):
            total += weight_at(&sample, i)
        self.points[s], self.total_weight[s] = sample.n, ldexp(total, sample.weight_exponent)
        self.span[s] = time_at(&sample, sample.n - 1) - time_at(&sample, 0)
        self.roughness[s] = roughness(&sample, 1) * sample.scale if sample.n > 2 else 0
        return OK


cdef class FoldsJob(Job):
    """Fills the masks of a Folds, and the length of what each fold leaves out."""

    cdef unsigned char[:, ::1] left_out, scored
    cdef double[::1] block
    cdef int count

    def __init__(self, batch, folds):
        super().__init__(batch)
        self.left_out, self.scored = folds.left_out, folds.scored
        self.block, self.count = folds.block.ravel(), folds.count

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Py_ssize_t i, buffer, length, turn, within, point = 0
        cdef int bits
        if gather(series, &sample, False, work) != OK:
            return NO_MEMORY
        if sample.n == 0:
            return OK
        buffer = memory_of(&sample)
        length = max(buffer + buffer // 4, 1)
        self.block[s] = length + 2 * buffer
        for i in range(series.n):
            if weight(series, i) == 0:
                continue
            while time_at(&sample, point) < position(series, i):
                point += 1
            turn, within = point // length, point % length
            # Bit k of a row's mask stands for fold k.
            bits = 1 << (turn % self.count)
            self.scored[series.column, series.start + i] = bits
            if within < buffer and turn > 0:
                bits |= 1 << ((turn - 1) % self.count)
            if within >= length - buffer:
                bits |= 1 << ((turn + 1) % self.count)
            self.left_out[series.column, series.start + i] = bits
        return OK
