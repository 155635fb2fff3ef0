# The l1 trend of order 1 over a batch.
#
# Rows of no weight are left out of the solve. A jump across them is priced at the cheapest of their
# terms and placed at the last such term, so that missing rows keep the last level unless an earlier
# jump is cheaper.


cdef Py_ssize_t cheapest_jump(
    const Series* series, const Sample* sample, Py_ssize_t j, Py_ssize_t* row, double* price
) noexcept nogil:
    """Return the row at which the level after point j would start, and set its penalty weight.

    `row` is a cursor, which moves past the rows of point j + 1.
    """
    cdef Py_ssize_t i = row[0], opening = row[0], best = row[0]
    cdef double start = time_at(sample, j), end = time_at(sample, j + 1)
    price[0] = INFINITY
    while i < series.n and position(series, i) <= end:
        if position(series, i) > start:
            if position(series, i) != position(series, i - 1):
                opening = i
            if penalty_weight(series, i) <= price[0]:
                price[0], best = penalty_weight(series, i), opening
        i += 1
    row[0] = i
    return best


cdef void report_string(const String* string, double scatter, Outcome* outcome) noexcept nogil:
    cdef Certificate proof = certificate(string.rss + scatter, string.penalty, string.bound)
    outcome.rss, outcome.objective, outcome.gap = proof.rss, proof.objective, proof.gap
    outcome.n_knots, outcome.dof, outcome.iterations = string.n_jumps, string.n_jumps + 1, 1


cdef class TvJob(FitJob):
    cdef ExitCode fit_one(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Tube tube
        cdef String string = slack_string(target.trend.data, target.is_knot)
        cdef ExitCode code
        cdef bint plain = (
            series.w.data == NULL and series.penalty_weights.data == NULL and series.t == NULL
        )
        # Whole, contiguous series of ordinary size need no copy.
        if plain and series.y.stride == 1 and target.trend.stride == 1 and series.n > 1:
            if 0 < outcome.lam < 1e100 and 1e-100 < largest_size(series.y.data, series.n) < 1e100:
                tube = Tube(series.n, series.y.data, NULL, NULL, outcome.lam, series.y.data[0], 0)
                code = pull_in_pieces(&tube, &string, self.threads, work)
                report_string(&string, 0, outcome)
                outcome.n_observed = series.n
                return code
        return self.fit_sample(series, target, outcome, work)

    cdef ExitCode fit_sample(
        self, const Series* series, Target target, Outcome* outcome, Workspace* work
    ) noexcept nogil:
        cdef Sample sample
        cdef Tube tube
        cdef String string
        cdef Py_ssize_t i, j, opening, n, row
        cdef double price
        cdef double* room
        cdef ExitCode code
        cdef Sample* kept = <Sample*>reserve(work, KEPT_SAMPLE, sizeof(Sample))
        cdef bint same = work.warm > 0 and not self.data_change  # as the last fit's series
        if kept == NULL or (not same and gather(series, kept, False, work) != OK):
            return NO_MEMORY
        sample, work.warm = kept[0], 1
        cdef bint whole = sample.n == sample.last - sample.first + 1  # Each row is a point.
        blank_outside(series, &sample, target.trend)
        n, outcome.n_observed = sample.n, sample.n_rows
        if not largest_size(sample.y, n) < INFINITY:
            outcome.gap = NAN
        if n == 0 or isnan(outcome.gap):
            return OK
        room = reserve_doubles(work, SAMPLE_STRING, 4 * n)
        if room == NULL:
            return NO_MEMORY
        string = slack_string(room, <signed char*>(room + n))
        memset(string.jumps, 0, n)
        price = scaled_lam(&sample, outcome.lam)
        tube = Tube(n, sample.y, NULL, NULL, price, sample.y[0] if price > 0 else 0, 0)
        if sample.t != NULL or series.penalty_weights.data != NULL:
            tube.w, tube.caps, row = sample.w, room + 3 * n, sample.first
            if sample.w == NULL:
                tube.w = room + 2 * n
                for j in range(n):
                    room[2 * n + j] = 1
            for j in range(n - 1):
                room[3 * n + j] = tube.lam
            room[4 * n - 1] = 0
            for j in range(n - 1 if series.penalty_weights.data != NULL else 0):
                price = penalty_weight(series, sample.first + j + 1)
                if not whole:
                    cheapest_jump(series, &sample, j, &row, &price)
                room[3 * n + j] = min(tube.lam * price, 1e100)
        code = pull_taut(&tube, &string, work)
        report_string(&string, sample.scatter, outcome)
        outcome.objective = restored_objective(&sample, outcome.objective)
        outcome.rss = restored_objective(&sample, outcome.rss)
        if whole and code == OK:
            for j in range(n):
                put(target.trend, sample.first + j, room[j] * sample.scale)
            if target.is_knot != NULL:
                memcpy(target.is_knot + sample.first + 1, string.jumps + 1, n - 1)
            return OK
        i = row = sample.first
        for j in range(n if code == OK else 0):
            opening = sample.last + 1
            if j < n - 1:
                opening = cheapest_jump(series, &sample, j, &row, &price)
                if target.is_knot != NULL:
                    target.is_knot[opening] = string.jumps[j + 1]
            while i < opening:
                put(target.trend, i, room[j] * sample.scale)
                i += 1
        return code
