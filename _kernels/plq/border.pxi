# The border: the columns B through which seasons and regressors add B beta to the fit.
#
# A table has an effect for each phase of one period, and its effects sum to zero. A row's phase is
# its position, rounded, modulo the period, so a table's columns are indicators and are stored as
# the phases alone. The dense columns are the harmonics of each period, then the caller's
# regressors, then the lags of y.


cdef struct Design:
    Py_ssize_t n_periods
    const double* periods  # in steps, ascending
    Py_ssize_t harmonics  # pairs a period; 0 for an effect a phase
    Py_ssize_t n_regressors
    const StridedMatrix* regressors
    Py_ssize_t lags


cdef inline Py_ssize_t n_waves(const Design* design) noexcept nogil:
    return 2 * design.harmonics * design.n_periods


cdef inline bint has_border(const Design* design) noexcept nogil:
    return design.n_periods + design.n_regressors + design.lags > 0


cdef inline Py_ssize_t border_size(const Design* design) noexcept nogil:
    """Count the coefficients. A count above MAX_BORDER is not exact."""
    cdef Py_ssize_t k, size = n_waves(design) + design.n_regressors + design.lags
    for k in range(0 if design.harmonics > 0 else design.n_periods):
        size += <Py_ssize_t>min(design.periods[k], MAX_BORDER + 1.0)
    return size


cdef void fill_lag(const Series* series, Py_ssize_t lag, double* column, double* w) noexcept nogil:
    """Copy the last value at least `lag` steps back. A row with none exactly there gets w = 0."""
    cdef Py_ssize_t i, j = 0, found = -1, first = 0
    while first < series.n - 1 and isnan(item(series.y, first)):
        first += 1
    for i in range(series.n):
        while position(series, j) < position(series, i) - lag + 0.5:
            if not isnan(item(series.y, j)):
                found = j
            j += 1
        column[i] = item(series.y, found if found >= 0 else first)
        if found < 0 or position(series, found) < position(series, i) - lag - 0.5:
            w[i] = 0


cdef ExitCode fill_columns(
    Border* border, const Series* series, const Design* design, double* w,
    double** roughness_of, Workspace* work,
) noexcept nogil:
    """Build the columns, and take the weight off rows that lack one."""
    cdef Py_ssize_t i, j, k, stride, start = 0, n = series.n
    cdef double period, angle
    cdef double* room
    cdef double* column
    cdef StridedVector source
    memset(border, 0, sizeof(Border))
    border.n_rows, border.n_tables = n, 0 if design.harmonics > 0 else design.n_periods
    border.n_dense = n_waves(design) + design.n_regressors + design.lags
    border.size = border_size(design)
    if border.size > MAX_BORDER:
        return NO_MEMORY
    stride = padded_size(border)
    room = reserve_doubles(
        work, PLQ_BORDER, n * (border.n_dense + border.n_tables) + stride * (stride + 8)
    )
    if room == NULL:
        return NO_MEMORY
    border.centres, border.sizes, roughness_of[0] = room, room + stride, room + 2 * stride
    border.gradient, border.floors = room + 3 * stride, room + 4 * stride
    border.following = <Py_ssize_t*>(room + 5 * stride)
    border.anchor = <Py_ssize_t*>(room + 6 * stride)
    border.fixed, border.matrix = <signed char*>(room + 7 * stride), room + 8 * stride
    border.dense = border.matrix + stride * stride
    border.phases = <int*>(border.dense + n * border.n_dense)
    for j in range(border.size):
        border.following[j], border.anchor[j], border.fixed[j] = j, -1, NOT_FIXED
    for k in range(border.n_tables):
        period = design.periods[k]
        for i in range(n):
            border.phases[k * n + i] = <int>(start + fmod(floor(position(series, i) + 0.5), period))
        for j in range(<Py_ssize_t>period):
            border.following[start + j] = start + (j + 1) % <Py_ssize_t>period
        start += <Py_ssize_t>period
    for k in range(border.n_dense):
        column, j = border.dense + k * n, k - n_waves(design)
        border.centres[k], border.sizes[k], roughness_of[0][k] = 0, 1, -1
        if j < 0:
            period = design.periods[k // (2 * design.harmonics)] / (k // 2 % design.harmonics + 1)
            roughness_of[0][k] = 4 * sin(M_PI / period) * sin(M_PI / period)
            for i in range(n):
                angle = 2 * M_PI * fmod(position(series, i), period) / period
                column[i] = cos(angle) if k % 2 else sin(angle)
                column[i] *= fabs(column[i]) > WAVE_ZERO
        elif j < design.n_regressors:
            source = vector_of(design.regressors[j], series)
            for i in range(n):
                column[i] = item(source, i)
                w[i] = 0 if isnan(column[i]) else w[i]
        else:
            fill_lag(series, j - design.n_regressors + 1, column, w)
    return OK


cdef void condition_border(
    Border* border, const Design* design, const double* w, const Recipe* recipe
) noexcept nogil:
    """Standardise the regressors, and choose the phase that closes each table's sum."""
    cdef Py_ssize_t i, j, k, stop, count, anchor, start = 0, n = border.n_rows
    cdef double* column
    cdef double mean, size
    cdef bint free = recipe.season_l1 + recipe.season_l2 + recipe.season_smooth == 0
    for k in range(n_waves(design), border.n_dense):
        column, count, mean, size = border.dense + k * n, 0, 0, 0
        # The trend takes up a regressor's mean, unless bounds hold the trend itself.
        for i in range(0 if is_bounded(recipe) else n):
            if w[i] > 0:
                count += 1
                mean += column[i] / count - mean / count
        for i in range(n):
            if w[i] > 0:
                size = max(size, fabs(column[i] - mean))
        size = ldexp(1, exponent_of(size))
        for i in range(n):
            column[i] = (column[i] - mean) / size
        border.centres[k], border.sizes[k] = mean, size
    for k in range(border.n_tables):
        stop = start + <Py_ssize_t>design.periods[k]
        anchor = stop - 1
        # With no penalty to decide it, a phase that is never seen has no effect.
        for j in range(start, stop):
            border.fixed[j] = UNSEEN if free else NOT_FIXED
        for i in range(n):
            if w[i] > 0:
                anchor = border.phases[k * n + i]
                border.fixed[anchor] = NOT_FIXED
        for j in range(start, stop):
            border.anchor[j] = anchor
        start = stop


cdef void favour_short_periods(
    const Border* border, const Design* design, double* beta
) noexcept nogil:
    """Move to the shorter of two tables the pattern that both could carry."""
    cdef Py_ssize_t a, b, j, phase, common, other, short, long, start_a, start_b = 0
    cdef double mean
    for j in range(border.size - border.n_dense):
        if border.fixed[j] == UNSEEN:
            return
    for b in range(border.n_tables):
        long, start_a = <Py_ssize_t>design.periods[b], 0
        for a in range(b):
            short = <Py_ssize_t>design.periods[a]
            common, other = short, long
            while other > 0:
                common, other = other, common % other
            for phase in range(common):
                mean = 0
                for j in range(long // common):
                    mean += beta[start_b + phase + j * common] / (long // common)
                for j in range(long // common):
                    beta[start_b + phase + j * common] -= mean
                for j in range(short // common):
                    beta[start_a + phase + j * common] += mean
            start_a += short
        start_b += long
