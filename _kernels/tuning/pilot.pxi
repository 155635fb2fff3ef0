# The variance and the memory of the noise, from the residuals of pilot fits.
#
# A stiff pilot leaves signal in its residual, which then looks like noise with a long memory. A
# flexible one absorbs noise, whose memory then looks short. So no one pilot is trusted. Let z be a
# pilot's n residuals over their local spread, k its degrees of freedom, and rho an autocorrelation
# with the memory tau = (1 + rho) / (1 - rho). The exact likelihood of a first-order autoregression
# has the deviance
#
#     n log q - log(1 - rho^2),    q = (1 - rho^2) z_0^2 + sum (z_i - rho z_(i-1))^2.
#
# To that are added a price for k, as in the BIC, and a price for tau / sqrt(n), which takes a slow
# excursion in a long series for trend. Each pair of a pilot and a rho gets the weight
# exp(-deviance / 2), tempered since these models are rough. The estimates are the weighted means of
# log tau and of the log variance. Unlike the best pair alone, they change smoothly with the data.

cdef enum:
    N_MEMORIES = 48

cdef double MEMORY_STEP = 0.25  # between the logarithms of the memories that are tried
cdef double LONGEST_MEMORY = 20  # times the root of the points
# A pilot that leaves this multiple of the screen's variance has failed, as on a run of fill values.
# If all do, the screen's own estimate stands.
cdef double HOPELESS = 25
cdef double UNLIKELY = 60  # A pair whose deviance is so far above the least has no weight.
cdef double LEAST_VARIANCE = 1e-12  # A smaller share of the screen's variance is rounding.


cdef struct PilotConstants:  # _core/calibration.py explains them
    double PILOT_MOST_DOF
    double PILOT_DOF
    double PILOT_DOF_SHARE
    double DOF_PRICE
    double DOF_PRICE_LOG
    double MEMORY_PRICE
    double PILOT_TEMPERATURE


cdef class PilotJob(TrialsJob):
    """Adds its fits to an Evidence. The batch's weights are the precisions of a Screened."""

    cdef PilotConstants constants
    cdef const double[::1] unit, active
    cdef double[::1] deviance, total, log_variance, log_memory
    cdef double[N_MEMORIES] memories, rhos, log_shares

    def __init__(self, batch, FitJob method, lams, out, screened, evidence, dict constants):
        super().__init__(batch, method, lams, out)
        self.constants, self.rough, self.own_room = constants, True, 3
        self.unit, self.active = screened.unit.ravel(), screened.active.ravel()
        self.deviance, self.total = evidence.deviance.ravel(), evidence.total.ravel()
        self.log_variance = evidence.log_variance.ravel()
        self.log_memory = evidence.log_memory.ravel()
        for j in range(N_MEMORIES):
            self.memories[j] = exp(MEMORY_STEP * j)
            self.rhos[j] = (self.memories[j] - 1) / (self.memories[j] + 1)
            self.log_shares[j] = log(1 - self.rhos[j] * self.rhos[j])

    cdef void add(
        self, Py_ssize_t s, double deviance, double variance, double log_memory
    ) noexcept nogil:
        """The sums are kept relative to the least deviance so far."""
        cdef double share = 1, kept = 1
        if deviance < self.deviance[s]:
            kept, self.deviance[s] = exp(0.5 * (deviance - self.deviance[s])), deviance
        elif deviance < self.deviance[s] + UNLIKELY:
            share = exp(0.5 * (self.deviance[s] - deviance))
        else:
            return
        self.total[s] = kept * self.total[s] + share
        self.log_variance[s] = kept * self.log_variance[s] + share * log(variance)
        self.log_memory[s] = kept * self.log_memory[s] + share * log_memory

    cdef void begin(self, const Series* series, double* room) noexcept nogil:
        """List the rows that have weight, with their values and their factors for z."""
        cdef Py_ssize_t i, k = 0, n = series.n
        cdef Py_ssize_t* rows = <Py_ssize_t*>(room + 2 * n)
        for i in range(n):
            room[k], room[n + k], rows[k] = item(series.y, i), weight(series, i), i
            k += room[n + k] > 0
        for i in range(k):
            room[n + i] /= self.unit[series.number]
        if k < n:
            rows[k] = -1

    cdef double most_dof(self, double points) noexcept nogil:
        cdef const PilotConstants* c = &self.constants
        return min(c.PILOT_MOST_DOF * points, c.PILOT_DOF + c.PILOT_DOF_SHARE * points)

    cdef bint is_last(
        self, const Series* series, Py_ssize_t at, const Outcome* outcome, double* room
    ) noexcept nogil:
        return outcome.dof > self.most_dof(outcome.n_observed)

    cdef void measure(
        self, const Series* series, Py_ssize_t at, Target fit, const Outcome* outcome, double* room
    ) noexcept nogil:
        cdef const PilotConstants* c = &self.constants
        cdef Py_ssize_t i, j, s = series.number
        cdef double z, rho, q, deviance, n = 0, squares = 0, lagged = 0, first = 0, last = 0
        cdef double k = outcome.dof
        cdef const Py_ssize_t* rows = <Py_ssize_t*>(room + 2 * series.n)
        if not k > 0 or self.is_last(series, at, outcome, room):
            return
        i = 0
        while i < series.n and rows[i] >= 0:
            z = (room[i] - fit.trend.data[rows[i]]) * room[series.n + i]
            squares, lagged = squares + z * z, lagged + z * last
            first, last, i = z if i == 0 else first, z, i + 1
        n = i
        cdef double price = k * (c.DOF_PRICE + c.DOF_PRICE_LOG * log(n)), root = sqrt(n)
        # Beyond this q, a pair is too unlikely to count, whatever its memory.
        cdef double most = exp(((self.deviance[s] + UNLIKELY) * c.PILOT_TEMPERATURE - price) / n)
        for j in range(N_MEMORIES):
            if self.memories[j] > LONGEST_MEMORY * root:
                break
            rho = self.rhos[j]
            q = squares - 2 * rho * lagged + rho * rho * (squares - first * first - last * last)
            q = max(q / self.active[s], n * LEAST_VARIANCE)
            if q > n * HOPELESS or q > most:
                continue
            deviance = n * log(q) - self.log_shares[j] + price
            deviance += c.MEMORY_PRICE * (self.memories[j] - 1) / root
            q /= (1 - rho * rho) * (n - k)
            self.add(s, deviance / c.PILOT_TEMPERATURE, q, MEMORY_STEP * j)
