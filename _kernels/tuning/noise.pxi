# A robust estimate of the noise's standard deviation, from which defaults are taken.
#
# A point's distance from the chord of its neighbours ignores straight trends, and the median of
# those distances ignores spikes and shifts. Where a season is given, the same is done on the
# differences a period apart, and the smaller estimate counts.

# For Gaussian noise, sigma is this multiple of the median absolute value: 1 / Phi^-1(3/4).
cdef double MEDIAN_TO_SIGMA = 1.482602218505602


cdef double median_roughness(const Sample* sample, Py_ssize_t lag, double* room) noexcept nogil:
    cdef Py_ssize_t i, count = sample.n - 2
    cdef const double* y = sample.y
    cdef double distance, share = 0.5
    for i in range(1, sample.n - 1):
        if sample.t != NULL:
            share = (sample.t[i] - sample.t[i - 1]) / (sample.t[i + 1] - sample.t[i - 1])
        distance = y[i] - y[i - 1] - share * (y[i + 1] - y[i - 1])
        # The divisor is the distance's standard deviation under white noise of variance 1.
        room[i - 1] = distance / sqrt(2 - 2 * share * (1 - share))
    count -= lag
    for i in range(count):
        room[i] = fabs(room[i + lag] - room[i]) * sqrt(0.5) if lag > 0 else fabs(room[i])
    return MEDIAN_TO_SIGMA * select(room, count, (count - 1) // 2)


cdef class NoiseJob(Job):
    """Fill `noise`; `lags` holds each group's period in steps, or 0."""

    cdef double[::1] noise
    cdef const double[::1] lags

    def __init__(self, batch, noise, lags):
        super().__init__(batch)
        self.noise, self.lags = noise.ravel(), lags

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef double sigma, lag = self.lags[s % self.n_groups]
        cdef double* room = reserve_doubles(work, ROUGHNESS, series.n)
        if room == NULL or gather(series, &sample, False, work) != OK:
            return NO_MEMORY
        sigma = 0
        if sample.n > 2:
            sigma = median_roughness(&sample, 0, room)
            if 1 <= lag <= sample.n - 8:
                sigma = min(sigma, median_roughness(&sample, <Py_ssize_t>(lag + 0.5), room))
            # Noiseless data get a tiny positive scale, so that the defaults keep their ratios.
            sigma = max(sigma, 1e-7 * roughness(&sample, 1))
        self.noise[s] = (sigma if sigma > 0 else 1e-7) * sample.scale
        return OK
