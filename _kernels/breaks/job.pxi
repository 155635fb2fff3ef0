# `breaks` and `linear` over a batch: search, estimate, and say how sure the estimates are.
#
# The seasons and the regression alternate with the search, and are fitted jointly at the end. The
# errors use the rho of the restricted likelihood, which allows for what the trend took from the
# noise. A kink's date is estimated too, and to first order moving it is the same as letting the
# lines jump there, so the errors of joined lines are those of lines that may jump. The degrees of
# freedom of Student's t allow for the error in rho, by Satterthwaite's rule.
#
# A date's interval spans the places at which the deviance is within a cut of its least.

cdef double KINK_CUT = 5.0  # The chi-squared point 3.84 would cover too seldom.
cdef double JUMP_CUT = 7.35  # the 95% point of the likelihood ratio (Siegmund 1988)
cdef double CUT_GROWTH = 2.5  # Student's t squared exceeds the normal's by this share over its dof.
cdef double LEAST_RSS = 1e-13  # This share of the data's sum of squares is rounding.
cdef double LEAST_T_DOF = 2.5  # Near a random walk, the errors no longer grow with the memory.
# Half the variance of the log memory is 2 / n (1 - rho^2) in a long series. These two replace the
# 2, so that the intervals also cover in short ones, where rho is underestimated.
cdef double RHO_ERROR = 1.5
cdef double RHO_ERROR_GROWTH = 3
# The errors beside a kink exceed their first order by this multiple of its date's interval, as a
# share of the segment, up to the whole of it.
cdef double KINK_ERROR = 0.45
cdef double REFITTED = 6  # The search is repeated if fitting the columns again gains this deviance.

# The first search of a seasonal series allows n / (2 columns) breaks, but at least this many.
cdef Py_ssize_t FEWEST_ALLOWED = 5


cdef class BreaksJob(FitJob):
    """`out.breaks` is a BreakDetail, `cycles` a Cycles, and `texture` a Texture."""

    cdef Goal goal
    cdef Design design
    cdef bint by_time, detail
    cdef const double[::1] min_size  # by group
    cdef const double[::1] caution
    cdef const double[:, ::1] lengths, phases
    cdef const Py_ssize_t[:, ::1] harmonics
    cdef StridedMatrix dither, spread
    cdef StridedMatrix* parts  # the seasons and the regression, and then the regressors
    cdef double[:, :, ::1] coefficients
    cdef const Py_ssize_t[:, ::1] slots  # like the phases
    cdef double[:, ::1] slopes, slope_errors, least_errors, pivots, jumps
    cdef Py_ssize_t[:, ::1] starts, earlier, later
    cdef double[::1] rho, t_dof, slope_error
    cdef signed char[::1] kind
    cdef Py_ssize_t[::1] times, first_segment, last_row

    def __init__(self, batch, out, model, cycles, texture, dict pricing):
        super().__init__(batch, out, model)
        self.goal.pricing, self.goal.kind = pricing, -1 if model.kind is None else model.kind
        self.goal.count = -1 if model.count is None else model.count
        self.goal.most, self.by_time = model.most, model.by_time
        self.min_size = model.min_size.copy()  # dask may have misaligned it
        self.lengths, self.harmonics, self.phases = cycles.lengths, cycles.harmonics, cycles.phases
        self.slots = cycles.slots(batch.offsets)
        self.dither, self.spread = self.hold(texture.dither), self.hold(texture.spread)
        self.caution = None if texture.caution is None else texture.caution.ravel()
        self.detail, self.coefficients = out.breaks is not None, None
        arrays = (None,) * (len(cycles.phases) + 1)
        if self.detail:
            found, parts = out.breaks, out.components
            self.starts, self.slopes, self.jumps = found.starts, found.slopes, found.jumps
            self.least_errors, self.pivots = found.least_errors, found.pivots
            self.slope_errors, self.slope_error = found.slope_errors, found.slope_error.ravel()
            self.earlier, self.later = found.earlier, found.later
            self.rho, self.t_dof = found.rho.ravel(), found.t_dof.ravel()
            self.times, self.last_row = found.times.ravel(), found.last_row.ravel()
            self.first_segment = found.first_segment.ravel()
            self.kind, self.coefficients = found.kind.ravel(), parts.coefficients
            arrays = (*parts.seasons, parts.regression)
        arrays += batch.regressors
        self.parts = <StridedMatrix*>realloc(NULL, len(arrays) * sizeof(StridedMatrix))
        if self.parts == NULL:
            raise MemoryError()
        for i, array in enumerate(arrays):
            self.parts[i] = self.hold(array)
        self.design.seasons.count = len(cycles.phases)
        self.design.n_regressors = len(batch.regressors)
        self.design.regressors = self.parts + self.design.seasons.count + 1

    def __dealloc__(self):
        free(self.parts)

    cdef Design design_for(self, const Series* series) noexcept nogil:
        cdef Design design = self.design
        if series.n == 0:
            design.seasons.count = 0
        if design.seasons.count > 0:
            design.slots = &self.slots[0, series.start]
            design.seasons.lengths = &self.lengths[series.number, 0]
            design.seasons.harmonics = &self.harmonics[series.number, 0]
            design.seasons.phases = &self.phases[0, series.start]
            design.seasons.stride = self.phases.shape[1]
        return design

    cdef void read_points(
        self, const Series* series, const Sample* sample, Room* own, Search* search
    ) noexcept nogil:
        cdef Whitened* rows = search.rows
        cdef double* t = rows.t
        cdef double* root = rows.root
        cdef double* calm = rows.calm
        cdef double* ruler = <double*>search.ruler
        cdef Py_ssize_t i, k = -1, n = sample.n
        cdef double squares = 0
        for i in range(n):
            t[i], root[i], own.y[i] = time_at(sample, i), sqrt(weight_at(sample, i)), sample.y[i]
            ruler[i], own.dither[i], calm[i] = t[i] if self.by_time else i, 0, 1
            squares += weight_at(sample, i) * sample.y[i] * sample.y[i]
        rows.n = n
        read_steps(rows, rows.z)
        forget_the_past(search)
        ruler[n] = ruler[n - 1] + (rows.step if self.by_time else 1)
        for i in range(series.n):
            own.point_of[i] = -1
            if weight(series, i) > 0:
                if k + 1 < n and position(series, i) == t[k + 1]:
                    k += 1
                    own.row_of[k] = i
                    if self.dither.data != NULL:
                        own.dither[k] = item(vector_of(self.dither, series), i) / sample.scale
                    if self.spread.data != NULL:
                        calm[k] = 1 / item(vector_of(self.spread, series), i)
                if k >= 0 and position(series, i) == t[k]:
                    own.point_of[i] = k
        for k in range(n):  # A break is marked at the first row of its time.
            while own.row_of[k] > 0 and position(series, own.row_of[k] - 1) == t[k]:
                own.row_of[k] -= 1
        squares = LEAST_RSS * squares + n * (4 * DBL_EPSILON * sample.centre) ** 2
        rows.y, rows.least_rss = own.rest, max(squares, 1e-290)
        search.caution = 1 if self.caution is None else self.caution[series.number]
        search.min_size = self.min_size[series.number % self.n_groups]

    cdef bint find(
        self, Search* search, Regression* fit, Room* own, Candidate* best
    ) noexcept nogil:
        """Leave the breaks in `best`. Tells whether their places are proven the best."""
        cdef Breaks* breaks = &best.breaks
        cdef bint exact = False, heavy = False
        cdef int turn
        cdef double null_rho, before = 0
        cdef Goal goal = self.goal
        breaks.kind, breaks.count, fit.rank = LEVEL if self.goal.kind == LEVEL else SLOPE, 0, 0
        memcpy(own.rest, own.y, search.rows.n * sizeof(double))
        whiten(search.rows, 0)
        if fit.n_columns > 0 and not self.goal.pricing.white:  # Breaks sway this fit much less.
            regress(fit, search.rows, breaks, own.y)
            use_values(search, fit, own, False)
            fit_rho(search, breaks, 0)
        if fit.n_columns > 0:
            regress(fit, search.rows, breaks, own.y)
        if fit.n_columns > 0 and goal.count != 0 and not self.goal.pricing.white:
            regress_past_jumps(search, fit, own)
        if self.design.seasons.count > 0 and fit.n_columns > 0 and goal.count < 0:
            # Until the season is right, breaks in every cycle could take its place for good.
            goal.most = min(goal.most, max(search.rows.n // (2 * fit.n_columns), FEWEST_ALLOWED))
        for turn in range(2 if fit.n_columns > 0 else 1):
            if turn > 0:
                use_values(search, fit, own, False)
                before = rss_of(search.rows, breaks, NULL)
                regress(fit, search.rows, breaks, own.y)
            if turn > 0 and breaks.count < goal.most and not heavy and (
                deviance_between(search, before, max(fit.rss, search.rows.least_rss)) < REFITTED
            ):
                break
            goal.most = self.goal.most if turn > 0 else goal.most
            use_values(search, fit, own, True)
            null_rho = search_breaks(search, &goal, own.trial, best)
            consider_curve(search, fit, &goal, own.trial, null_rho, best)
            if self.caution is not None and goal.count < 0 and best.breaks.count > 0:
                # Until the columns are fitted with the breaks, a jump can leave them heavy tails.
                heavy = consider_shocks(
                    search, fit, &goal, own, null_rho, best, turn > 0 or fit.n_columns == 0
                )
            if breaks.count == 0:
                return True
        for turn in range(3 if fit.n_columns > 0 else 1):
            if fit.n_columns > 0:
                regress(fit, search.rows, breaks, own.y)
            use_values(search, fit, own, False)
            exact = (self.goal.count > 0 or breaks.count == 1) and try_all(search, breaks)
            if not exact:
                settle(search, breaks)
        return exact and fit.n_columns == 0

    cdef void write_nothing(self, const Series* series, const Sample* sample) noexcept nogil:
        """Report on a series in which no row has weight."""
        cdef Outcome outcome = blank_outcome(NAN)
        blank_outside(series, sample, vector_of(self.trend, series))
        self.blank_parts(series, sample)
        self.record(series.number, &outcome)

    cdef void blank_parts(self, const Series* series, const Sample* sample) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.design.seasons.count + 1):
            if self.parts[k].data != NULL:
                blank_outside(series, sample, vector_of(self.parts[k], series))

    cdef double write_series(
        self, const Series* series, const Sample* sample, Kind kind, Py_ssize_t n,
        const Outcome* outcome, double rho,
    ) noexcept nogil:
        """Write what the segments of its n points share. Returns Student's degrees of freedom."""
        cdef Py_ssize_t s = series.number
        cdef double doubt, freedom = n - outcome.dof
        if not self.goal.pricing.white:
            doubt = RHO_ERROR * (1 + RHO_ERROR_GROWTH * rho * (1 + (outcome.n_knots > 0)))
            doubt /= n * (1 - rho * rho)
            freedom = max(1 / (1 / freedom + doubt), min(LEAST_T_DOF, freedom))
        self.rho[s], self.kind[s], self.t_dof[s], self.times[s] = rho, kind, freedom, n
        self.last_row[s] = series.start + sample.last
        self.blank_parts(series, sample)
        return freedom

    cdef void write_segment(
        self, const Series* series, Py_ssize_t j, Py_ssize_t row, double slope, double jump
    ) noexcept nogil:
        j += self.first_segment[series.number]
        self.starts[series.column, j] = series.start + row
        self.slopes[series.column, j], self.jumps[series.column, j] = slope, jump

    cdef void write_segment_errors(
        self, const Series* series, Py_ssize_t j, double of_slope, double least, double pivot
    ) noexcept nogil:
        j += self.first_segment[series.number]
        self.slope_errors[series.column, j] = of_slope
        self.least_errors[series.column, j], self.pivots[series.column, j] = least, pivot

    cdef void write_trend(
        self, const Series* series, const Sample* sample, const Regression* fit,
        const Breaks* breaks, const Room* own, const double* t,
    ) noexcept nogil:
        """A segment runs up to the next one's first row, and over the ends' unweighted rows."""
        cdef StridedVector trend = vector_of(self.trend, series)
        cdef Py_ssize_t i, j, height, start, end, stop, first = sample.first
        cdef double slope = 0, x = 0, origin = 0, jump, change
        for j in range(breaks.count + 1):
            start, end = start_of(breaks, j), end_of(breaks, j, sample.n)
            height = fit.first_height[j]
            stop = own.row_of[breaks.at[j]] if j < breaks.count else sample.last + 1
            jump, change = fit.heights[height] - x - slope * (t[start] - origin), -slope
            x, origin, slope = fit.heights[height], t[start], 0
            if end > start and breaks.kind != LEVEL:
                slope = (fit.heights[height + 1] - x) / (t[end] - origin)
            for i in range(first, stop):
                put(trend, i, restored(sample, 0, x + slope * (position(series, i) - origin)))
            if self.detail:
                jump = jump if j > 0 and breaks.kind != SLOPE else 0
                self.write_segment(series, j, first, slope * sample.scale, jump * sample.scale)
            if self.detail and j > 0:
                change = jump if breaks.kind == LEVEL else change + slope
                self.is_knot[series.column, series.start + first] = -1 if change < 0 else 1
            first = stop

    cdef void write_parts(
        self, const Series* series, const Sample* sample, const Design* design,
        const Regression* fit, const Room* own,
    ) noexcept nogil:
        cdef Py_ssize_t j, k, start = 0
        for k in range(design.seasons.count + (design.n_regressors > 0)):
            write_part(
                design, series, sample, k, fit.beta + start, own.centres + start,
                vector_of(self.parts[k], series),
            )
            start += columns_of(design, k)
        for j in range(design.n_regressors):
            self.coefficients[series.column, series.number % self.n_groups, j] = (
                fit.beta[fit.n_columns - design.n_regressors + j] * sample.scale
            )

    cdef inline double date_doubt(self, const Series* series, Py_ssize_t j) noexcept nogil:
        """The rows in the interval of the break that starts segment j, if there is one."""
        j += self.first_segment[series.number]
        return self.earlier[series.column, j] + self.later[series.column, j]

    cdef void write_errors(
        self, const Series* series, const Sample* sample, const Regression* fit,
        const Breaks* breaks, const Room* own, const double* t, double noise, bint kinked,
    ) noexcept nogil:
        cdef Py_ssize_t j, a, b, start, end, stop, first = sample.first
        cdef double u, aa, ab, bb, rise, length, sigma, doubt
        for j in range(breaks.count + 1):
            start, end, a = start_of(breaks, j), end_of(breaks, j, sample.n), fit.first_height[j]
            stop = own.row_of[breaks.at[j]] if j < breaks.count else sample.last + 1
            doubt = self.date_doubt(series, j) if kinked else 0
            doubt += self.date_doubt(series, j + 1) if kinked and j < breaks.count else 0
            sigma = noise * (1 + KINK_ERROR * min(doubt / (stop - first), 1.0))
            b = a + (end > start and breaks.kind != LEVEL)
            aa = fit.variances[a] + through_columns(fit, a, a)
            bb = fit.variances[b] + through_columns(fit, b, b)
            ab = fit.covariances[a] + through_columns(fit, a, b) if b > a else aa
            # A share u along it, the variance is  aa - 2 u (aa - ab) + u^2 rise.
            rise, length = max(aa - 2 * ab + bb, 0.0), t[end] - t[start]
            u = (aa - ab) / rise if b > a and rise > 0 else 0
            self.write_segment_errors(
                series, j, sigma * sqrt(rise) / length if b > a else NAN,
                sigma * sqrt(max(aa - u * (aa - ab), 0.0)), t[start] + u * length,
            )
            first = stop
        if fit.n_heights > 1:
            self.slope_error[series.number] = (
                noise * sqrt(max(variance_of_rise(fit), 0.0)) / (t[sample.n - 1] - t[0])
            )

    cdef void write_dates(
        self, const Series* series, Search* search, const Breaks* breaks, const Room* own,
        double cut,
    ) noexcept nogil:
        """`cut` is in the units of the sum of squares."""
        cdef Message left = first_message(search.rows)
        cdef Py_ssize_t i, j, at, row, start, end, low, high
        cdef Py_ssize_t first = self.first_segment[series.number]
        send_backwards(search.rows, breaks, search.backwards)
        for j in range(breaks.count):
            start, at = start_of(breaks, j), breaks.at[j]
            end = end_of(breaks, j + 1, search.rows.n)
            fill_costs(search, breaks.kind, start, left, end, search.backwards[j + 1])
            low = high = at
            for i in range(start + 1, end + 1):
                if search.profile[i] <= search.profile[at] + cut:
                    low, high = min(low, i), max(high, i)
            row = own.row_of[at]
            # The interval takes in the rows of no weight beside it, of which the data say nothing.
            low, high = own.row_of[low], own.row_of[high]
            while low > 0 and own.point_of[low - 1] < 0:
                low -= 1
            while breaks.kind == SLOPE and high + 1 < series.n and own.point_of[high + 1] < 0:
                high += 1
            self.earlier[series.column, first + j + 1] = row - low
            self.later[series.column, first + j + 1] = high - row
            left = past_break(search.rows, breaks.kind, left, start, at)

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Room own
        cdef Whitened rows
        cdef Search search
        cdef Regression fit
        cdef Candidate best
        cdef Design design
        cdef Outcome outcome = blank_outcome(NAN)
        if gather(series, &sample, False, work) != OK:
            return NO_MEMORY
        if sample.n == 0:
            self.write_nothing(series, &sample)
            return OK
        blank_outside(series, &sample, vector_of(self.trend, series))
        design, search.rows, search.cancelled = self.design_for(series), &rows, &self.cancelled
        if find_waves(&design, series, work) != OK or allocate(
            series.n, sample.n, count_columns(&design), &own, &rows, &search, &fit, &best, work
        ) != OK:
            return NO_MEMORY
        remove_polynomial(&sample, False)
        self.read_points(series, &sample, &own, &search)
        fill_columns(&design, series, &sample, own.point_of, <double*>fit.columns, own.centres)
        cdef bint exact = self.find(&search, &fit, &own, &best)
        if self.cancelled:
            return CANCELLED

        cdef Breaks loose = best.breaks
        cdef Py_ssize_t n = sample.n, count = loose.count
        cdef bint white = self.goal.pricing.white
        loose.kind = BOTH if loose.kind == SLOPE else loose.kind
        cdef Py_ssize_t heights = (count + 1) * (1 + (loose.kind == BOTH))
        use_values(&search, &fit, &own, False)
        if not white and search.freedom > heights + 1:
            fit_rho(&search, &loose, heights)
        elif not white:
            whiten(&rows, 0)
        regress(&fit, &rows, &best.breaks, own.y)
        self.write_trend(series, &sample, &fit, &best.breaks, &own, rows.t)
        outcome.n_knots, outcome.n_observed = count, sample.n_rows
        outcome.dof = fit.n_heights + count + fit.rank
        outcome.rss = restored_objective(&sample, fit.rss + sample.scatter)
        outcome.objective = best.criterion + search.freedom * (
            log(2.0) * (2 * sample.value_exponent + sample.weight_exponent) - log(search.freedom)
        )
        self.record(s, &outcome)
        self.gap[s] = 0 if exact else NAN
        if not self.detail:
            return OK

        cdef double variance = fit.rss / (n - outcome.dof) if n > outcome.dof else NAN
        cdef double freedom = self.write_series(
            series, &sample, best.breaks.kind, n, &outcome, rows.rho
        )
        if not fit.rss > 10 * rows.least_rss:  # There is no noise to have a memory.
            self.rho[s] = NAN
        self.write_parts(series, &sample, &design, &fit, &own)
        if count > 0:
            use_values(&search, &fit, &own, False)
            self.write_dates(
                series, &search, &best.breaks, &own,
                (KINK_CUT if best.breaks.kind == SLOPE else JUMP_CUT)
                * variance * (1 + CUT_GROWTH / freedom),
            )
        if count > 0 and best.breaks.kind == SLOPE:
            regress(&fit, &rows, &loose, own.y)
        cdef double sigma = sqrt(variance) * sample.scale
        self.write_errors(
            series, &sample, &fit, &loose, &own, rows.t, sigma, best.breaks.kind == SLOPE
        )
        return OK
