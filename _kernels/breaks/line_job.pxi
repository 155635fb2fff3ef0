# `linear` over a batch, by the sums of line.pxi and phases.pxi.
#
# It takes the same steps as BreaksJob does with no break, so the two agree up to rounding. The
# season is fitted at rho 0, and again at the rho that then suits. With that season held, rho
# maximises the likelihood, for the criterion, and then the restricted likelihood, for the fit.
#
# BreaksJob fits each series that does not suit: one with regressors, harmonics, two seasons, rows
# that share a time, many lengths of step, hardly any noise, or extreme units.

cdef double SAFE_SIZE = 1e80  # Sums within this factor of 1 need no scaling.
cdef double LEAST_NOISE = 1e-9  # as a share of the values' squares about the first of them,
cdef double LEAST_DIGITS = 1e-24  # and about zero


cdef struct LinePoints:
    Whitened rows  # of which only the points are filled
    double base  # the first value, which the others have lost
    double* values
    double* room
    Py_ssize_t* phase


cdef inline bint is_safe(double size) noexcept nogil:
    return 1 / SAFE_SIZE < size < SAFE_SIZE


cdef inline double whole_number(Py_ssize_t i) noexcept nogil:
    """A cast that vectorises: the last bits of 2^52 count its units."""
    cdef double power = 4503599627370496.0
    return double_of(bits_of(power) + i) - power


cdef void_avx2 gather_points(
    const Series* series, const Sample* span, const Py_ssize_t* slots, StridedVector spread,
    LinePoints* out,
) noexcept nogil:
    """Copy the rows that have weight. `slots` are the rows' phases, or NULL."""
    cdef Series part, own = series[0]
    cdef Whitened rows = out.rows
    cdef double* y = out.values
    cdef Py_ssize_t* row_of = out.phase
    cdef Py_ssize_t i, first = span.first, count = span.last + 1 - first, n = count
    cdef double base
    for i in range(count):  # The values may lie far apart, so they are read only here.
        y[i] = item(own.y, first + i)
    if own.w.data == NULL and not isnan(largest_size(y, count)):
        for i in range(count):
            row_of[i] = first + i
    else:
        n, part = 0, part_of(series, first, first + count)
        part.y = StridedVector(y, 1)
        for i in range(count):
            y[n], row_of[n] = y[i], first + i
            n += weight(&part, i) > 0
    base = y[0] if n > 0 else 0
    for i in range(n):
        y[i], rows.root[i], rows.calm[i] = y[i] - base, 1, 1
        rows.t[i] = whole_number(row_of[i])
    for i in range(n if own.t != NULL else 0):
        rows.t[i] = own.t[row_of[i]]
    for i in range(n if own.w.data != NULL else 0):
        rows.root[i] = sqrt(item(own.w, row_of[i]))
    for i in range(n if spread.data != NULL else 0):
        rows.calm[i] = 1 / item(spread, row_of[i])
    for i in range(n if slots != NULL else 0):
        out.phase[i] = slots[row_of[i]]
    out.rows.n, out.rows.y, out.base = n, y, base


cdef bint sum_values(LinePoints* points, LineSums* line) noexcept nogil:
    """Tells whether the series suits."""
    cdef double[PRODUCTS] sums
    cdef Py_ssize_t j
    read_steps(&points.rows, points.room)
    if not sum_for_line(&points.rows, line):
        return False
    for j in range(line.n_lengths):
        if line.steps[j].length == 0:
            return False
    whitened_sums(line, 0, sums)
    line.flat, line.freedom = False, points.rows.n
    line.least_rss = LEAST_NOISE * sums[5] + LEAST_DIGITS * sums[0] * points.base * points.base
    return is_safe(sums[0]) and is_safe(sums[3]) and is_safe(sums[5])


cdef bint hold_season(
    const LineSums* line, PhasedLine* fit, double rho, LineSums* held
) noexcept nogil:
    """Fit the season at this rho, and take it out of the sums. Tells whether that was sound."""
    if not solve_phases(fit, line, rho):
        return False
    take_out_phases(fit, line, held)
    return True


cdef bint fit_line(
    LinePoints* points, PhasedLine* fit, bint white, LineSums* line, double* criterion
) noexcept nogil:
    """Leave rho in the points' rows. Tells whether the series suits."""
    cdef LineSums without_season
    cdef LineSums* held = line
    cdef double rho = 0, n = points.rows.n
    cdef int suits = n > 4 and sum_values(points, line)
    if suits and fit.n_phases > 1:
        sum_by_phase(&points.rows, line, fit, &suits)
    if suits and fit.n_phases > 1 and not white:
        held = &without_season
        suits = hold_season(line, fit, 0, held) and held.freedom > 4 and hold_season(
            line, fit, best_rho(line_deviance, held, n, 0, 0), held
        )
    if not suits:
        return False
    if not white:
        rho = best_rho(line_deviance, held, n, 0, 0)
        criterion[0] = line_deviance(held, rho, 0)
        rho = best_rho(line_deviance, held, n, rho, 2)
    points.rows.rho = rho
    if not solve_phases(fit, line, rho):
        return False
    if white:
        criterion[0] = (n - (fit.n_seen - 1)) * log(fit.rss)
    return True


cdef class LineJob(BreaksJob):
    """It is for a model of joined lines with no break."""

    cdef void write_line(
        self, const Series* series, const Sample* span, double middle, double level, double slope
    ) noexcept nogil:
        cdef Series own = series[0]
        cdef StridedVector trend = vector_of(self.trend, series)
        cdef Py_ssize_t i
        blank_outside(series, span, trend)
        for i in range(span.first, span.last + 1):
            put(trend, i, level + slope * (position(&own, i) - middle))

    cdef void write_season(
        self, const Series* series, const Sample* span, Py_ssize_t k, const Py_ssize_t* slots,
        PhasedLine* fit,
    ) noexcept nogil:
        """An unseen phase gets 0."""
        cdef StridedVector out = vector_of(self.parts[k], series)
        cdef Py_ssize_t i
        for i in range(fit.n_phases):
            fit.beta[i] -= fit.level if fit.floors[i] > 0 else 0
        for i in range(span.first, span.last + 1):
            put(out, i, fit.beta[slots[i]])

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Design design = self.design_for(series)
        cdef Py_ssize_t k = 0, columns = count_columns(&design), n = series.n
        while k < design.seasons.count and columns_of(&design, k) == 0:
            k += 1
        if columns > 0 and not (is_table(&design, k) and columns == columns_of(&design, k)):
            return BreaksJob.fit(self, s, series, work)

        cdef LinePoints points
        cdef PhasedLine fit
        cdef Py_ssize_t count = max(columns, 1), height = count + 3
        cdef Py_ssize_t table = doubles_in(MOST_LENGTHS * count * sizeof(PhaseSums))
        cdef double* room = reserve_doubles(work, LINE_POINTS, 7 * n + table + height * height)
        if room == NULL:
            return NO_MEMORY
        points.values, points.room, points.rows.t = take(&room, n), take(&room, n), take(&room, n)
        points.rows.root, points.rows.calm = take(&room, n), take(&room, n)
        fit.phase = points.phase = <Py_ssize_t*>take(&room, n)
        points.rows.odd = <Py_ssize_t*>take(&room, n)
        fit.n_phases, fit.sums = count, <PhaseSums*>take(&room, table)
        fit.floors, fit.beta, fit.panel = take(&room, height), take(&room, height), room

        cdef Sample span
        cdef LineSums line
        cdef Outcome outcome = blank_outcome(NAN)
        cdef const Py_ssize_t* slots = NULL
        if count > 1:
            slots = design.slots + k * design.seasons.stride
        open_sample(series, &span)
        gather_points(series, &span, slots, vector_of(self.spread, series), &points)
        span.n_rows = n = points.rows.n
        if n == 0:
            self.write_nothing(series, &span)
            return OK
        if not fit_line(&points, &fit, self.goal.pricing.white, &line, &outcome.objective):
            return BreaksJob.fit(self, s, series, work)

        cdef double slope = fit.beta[count], freedom = n - (fit.n_seen - 1)
        self.write_line(series, &span, line.middle, points.base + fit.level, slope)
        outcome.n_observed, outcome.dof, outcome.rss = n, fit.n_seen + 1, fit.rss
        outcome.objective -= freedom * log(freedom)
        self.record(s, &outcome)
        if not self.detail:
            return OK
        cdef double sigma = sqrt(fit.rss / (n - outcome.dof)) if n > outcome.dof else NAN
        self.write_series(series, &span, SLOPE, n, &outcome, points.rows.rho)
        self.slope_error[s] = sigma * sqrt(fit.slope_variance)
        self.write_segment(series, 0, span.first, slope, 0)
        self.write_segment_errors(
            series, 0, self.slope_error[s], sigma * sqrt(fit.least_variance),
            line.middle + fit.pivot,
        )
        if count > 1:
            self.write_season(series, &span, k, slots, &fit)
        return OK
