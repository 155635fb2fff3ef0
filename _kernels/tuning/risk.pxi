# How well each trial would predict the same trend under fresh noise: what cross-validation
# estimates, but in closed form (a covariance penalty; Efron 2004).
#
# For a fit x of the values y, that error is  sum w (y - x)^2 + 2 sum w cov(y, x).  Near the data
# the fit is a projection with one degree of freedom for each knot, so each adds to the covariance
# the local variance of the noise, times its gain over the points that the knot governs.
# That stretch is its cell: a level for order 1, and otherwise the points nearest to it. A smoother
# has cells of equal length.
#
# The residual r is taken from the noise model's target, not from y, so that a fit gains nothing by
# following an outlier or a cycle that it should leave out. A quantile loss replaces r^2, about the
# residual's own quantile, as the target lacks the spread that those would add.
#
# The small lams cost most, so the search stops once their errors are far above the least. It does
# so only if that least is about the noise's own variance, which no later fit could beat by much.
# It also stops at a fit with too many knots to be a trend.

cdef enum:
    LONGEST_SWING = 32  # the longest lag at which a cycle is sought; the pilots follow slower ones


cdef struct RiskConstants:  # _core/calibration.py explains them
    double DOF_CHARGE
    double TEMPERATURE
    double HOPELESS_MARGINS
    double NEAR_NOISE


cdef inline double gain(double memory, double length) noexcept nogil:
    """The variance that one degree of freedom takes from noise of variance 1, over `length` points.

    It is the noise's mean spectrum up to the frequency pi / length. This form is within an eighth
    of that, and has its limits: 1 for one point, and the memory for many.
    """
    return memory * length / sqrt(length * length + memory * memory - 1)


cdef class RiskJob(TrialsJob):
    """Fills a Risks, against the batch's Noise."""

    cdef StridedMatrix target, spread
    cdef const double[::1] memory, most_knots
    cdef double[::1] misfit, squares, lagged, swing, cost, charged
    cdef double level  # that of a quantile loss, or 0
    cdef bint stepped
    cdef RiskConstants constants

    def __init__(self, batch, FitJob method, lams, trials, out, model, dict constants):
        super().__init__(batch, method, lams, trials)
        self.constants, self.most_knots = constants, model.most_dof(batch).ravel()
        self.target, self.spread = self.hold(batch.noise.target), self.hold(batch.noise.spread)
        self.memory, self.misfit = batch.noise.memory.ravel(), out.misfit.ravel()
        self.squares, self.lagged = out.squares.ravel(), out.lagged.ravel()
        self.swing = out.swing.ravel()
        self.cost, self.charged = out.cost.ravel(), out.dof.ravel()
        self.stepped, self.level = model.order == 1, model.loss.level
        self.wants_knots, self.own_room, self.rough = model.has_knots, 5, True

    cdef void begin(self, const Series* series, double* room) noexcept nogil:
        """Count the points up to each row, and sum their variances.

        After room for the residuals come the roots of the weights, and the target.
        """
        cdef StridedVector target = vector_of(self.target, series)
        cdef StridedVector spread = vector_of(self.spread, series)
        cdef Py_ssize_t i, n = series.n
        cdef double count = 0, variance = 0, time = NAN
        for i in range(series.n):
            if weight(series, i) > 0 and position(series, i) != time:
                count, variance = count + 1, variance + item(spread, i) * item(spread, i)
                time = position(series, i)
            room[2 * i], room[2 * i + 1] = count, variance
            room[3 * n + i], room[4 * n + i] = sqrt(weight(series, i)), item(target, i)

    cdef double mean_cost(
        self, const Series* series, const signed char* is_knot, const double* sums
    ) noexcept nogil:
        """The mean over the cells of the variance times the gain."""
        cdef Py_ssize_t i, end, knot = 0, n = series.n
        cdef double length, count = 0, variance = 0, total = 0, cells = 0
        cdef Py_ssize_t stop = n if self.stepped else n - 1  # where a cell ends without a knot
        cdef int64_t none = 0
        i = 0
        while i < n:
            i += 1
            while i + 8 <= stop and memcmp(is_knot + i, &none, 8) == 0:
                i += 8
            while i < stop and not is_knot[i]:
                i += 1
            end, knot = i - 1 if self.stepped or i == n else (knot + i - 1) // 2, i
            length = sums[2 * end] - count
            if length > 0:
                total += (sums[2 * end + 1] - variance) / length * gain(
                    self.memory[series.number], length
                )
                count, variance, cells = sums[2 * end], sums[2 * end + 1], cells + 1
        return total / cells

    cdef double quantile_misfit(
        self, const Series* series, StridedVector fit, double* room
    ) noexcept nogil:
        cdef StridedVector target = vector_of(self.target, series)
        cdef Py_ssize_t i, count = 0
        cdef double r, offset, total = 0
        for i in range(series.n):
            r = item(target, i) - item(fit, i)
            if weight(series, i) > 0 and not isnan(r):
                room[count], count = r, count + 1
        offset = select(room, count, min(<Py_ssize_t>(self.level * count), count - 1))
        for i in range(series.n):
            r = item(target, i) - item(fit, i) - offset
            if weight(series, i) > 0 and not isnan(r):
                total += weight(series, i) * r * (self.level - (r < 0))
        return total

    cdef void measure(
        self, const Series* series, Py_ssize_t at, Target fit, const Outcome* outcome, double* room
    ) noexcept nogil:
        cdef Py_ssize_t i, longest, count = 0, n = series.n
        cdef double r, points = room[2 * n - 2]
        cdef double* residuals = room + 2 * n
        for i in range(n):
            r = residuals[count] = (room[4 * n + i] - fit.trend.data[i]) * room[3 * n + i]
            count += (room[3 * n + i] > 0) & (not isnan(r))
        if count == 0:
            return
        self.squares[at] = self.misfit[at] = inner(residuals, residuals, count)
        self.lagged[at] = inner(residuals, residuals + 1, count - 1)
        longest = min(count // 3, <Py_ssize_t>LONGEST_SWING) if self.n_lams == 1 else 0
        for i in range(2, longest + 1):
            self.swing[at] = min(self.swing[at], inner(residuals, residuals + i, count - i))
        if self.level > 0:
            self.misfit[at] = self.quantile_misfit(series, fit.trend, residuals)
        self.charged[at] = outcome.dof - outcome.n_spikes
        if self.wants_knots:
            self.cost[at] = self.mean_cost(series, fit.is_knot, room)
        else:
            self.cost[at] = room[2 * n - 1] / points * gain(
                self.memory[series.number], max(points / outcome.dof, 1.0)
            )

    cdef inline double error_at(self, Py_ssize_t at) noexcept nogil:
        return self.misfit[at] + self.constants.DOF_CHARGE * self.charged[at] * self.cost[at]

    cdef bint is_last(
        self, const Series* series, Py_ssize_t at, const Outcome* outcome, double* room
    ) noexcept nogil:
        cdef const RiskConstants* c = &self.constants
        cdef Py_ssize_t k, best = at
        if self.width > 1:  # The series' errors are pooled later, and each must be there.
            return False
        if outcome.n_knots > self.most_knots[series.number]:
            return True
        if self.level > 0:
            return False
        for k in range(at - at % self.n_lams, at):
            best = k if self.error_at(k) < self.error_at(best) else best
        cdef double margin = c.TEMPERATURE * self.cost[best] * sqrt(self.charged[best])
        return self.error_at(best) <= c.NEAR_NOISE * room[2 * series.n - 1] and (
            self.error_at(at) > self.error_at(best) + c.HOPELESS_MARGINS * margin
        )
