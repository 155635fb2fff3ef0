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

cdef enum:
    LONGEST_SWING = 32  # the longest lag at which a cycle is sought; the pilots follow slower ones


cdef inline double gain(double memory, double length) noexcept nogil:
    """The variance that one degree of freedom takes from noise of variance 1, over `length` points.

    It is the noise's mean spectrum up to the frequency pi / length. This form is within an eighth
    of that, and has its limits: 1 for one point, and the memory for many.
    """
    return memory * length / sqrt(length * length + memory * memory - 1)


cdef class RiskJob(TrialsJob):
    """Fills a Risks, against the batch's Noise."""

    cdef StridedMatrix target, spread
    cdef const double[::1] memory
    cdef double[::1] misfit, squares, lagged, swing, cost, charged
    cdef double level  # that of a quantile loss, or 0
    cdef bint stepped

    def __init__(self, batch, FitJob method, lams, trials, out, model):
        super().__init__(batch, method, lams, trials)
        self.target, self.spread = self.hold(batch.noise.target), self.hold(batch.noise.spread)
        self.memory, self.misfit = batch.noise.memory.ravel(), out.misfit.ravel()
        self.squares, self.lagged = out.squares.ravel(), out.lagged.ravel()
        self.swing = out.swing.ravel()
        self.cost, self.charged = out.cost.ravel(), out.dof.ravel()
        self.stepped, self.level = model.order == 1, model.loss.level
        self.wants_knots, self.own_room = model.has_knots, 3

    cdef void begin(self, const Series* series, double* room) noexcept nogil:
        """Count the points up to each row, and sum their variances."""
        cdef StridedVector spread = vector_of(self.spread, series)
        cdef Py_ssize_t i
        cdef double count = 0, variance = 0, time = NAN
        for i in range(series.n):
            if weight(series, i) > 0 and position(series, i) != time:
                count, variance = count + 1, variance + item(spread, i) * item(spread, i)
                time = position(series, i)
            room[2 * i], room[2 * i + 1] = count, variance

    cdef double mean_cost(
        self, const Series* series, const signed char* is_knot, const double* sums
    ) noexcept nogil:
        """The mean over the cells of the variance times the gain."""
        cdef Py_ssize_t i, end, knot = 0, n = series.n
        cdef double length, count = 0, variance = 0, total = 0, cells = 0
        for i in range(1, n + 1):
            if i < n and not is_knot[i] and (self.stepped or i < n - 1):
                continue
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
        cdef StridedVector target = vector_of(self.target, series)
        cdef Py_ssize_t i, longest, count = 0, n = series.n
        cdef double w, r, squares = 0, lagged = 0, last = 0, points = room[2 * n - 2]
        for i in range(n):
            w, r = weight(series, i), item(target, i) - item(fit.trend, i)
            if w > 0 and not isnan(r):
                room[2 * n + count] = r = r * sqrt(w)
                squares, lagged, last, count = squares + r * r, lagged + r * last, r, count + 1
        if count == 0:
            return
        self.squares[at], self.lagged[at], self.misfit[at] = squares, lagged, squares
        longest = min(count // 3, <Py_ssize_t>LONGEST_SWING) if self.n_lams == 1 else 0
        for i in range(2, longest + 1):
            self.swing[at] = min(self.swing[at], inner(room + 2 * n, room + 2 * n + i, count - i))
        if self.level > 0:
            self.misfit[at] = self.quantile_misfit(series, fit.trend, room + 2 * n)
        self.charged[at] = outcome.dof - outcome.n_spikes
        if self.wants_knots:
            self.cost[at] = self.mean_cost(series, fit.is_knot, room)
        else:
            self.cost[at] = room[2 * n - 1] / points * gain(
                self.memory[series.number], max(points / outcome.dof, 1.0)
            )
