# The border: the columns B through which seasons and regressors add B beta to the fit.
#
# The seasons' tables come first (seasons.pxi). Their columns are indicators, and are stored as the
# phases alone. The dense columns are the seasons' harmonics, then the caller's regressors, then the
# lags of y.


cdef struct Design:
    Seasons seasons
    Py_ssize_t n_regressors
    const StridedMatrix* regressors
    Py_ssize_t lags


cdef inline Py_ssize_t n_waves(const Design* design) noexcept nogil:
    return waves_before(&design.seasons, design.seasons.count)


cdef inline Py_ssize_t border_size(const Design* design) noexcept nogil:
    """Count the coefficients. A count above MAX_BORDER is not exact."""
    cdef Py_ssize_t k, size = n_waves(design) + design.n_regressors + design.lags
    for k in range(design.seasons.count):
        size += table_size(&design.seasons, k)
    return size


cdef inline bint has_border(const Design* design) noexcept nogil:
    return border_size(design) > 0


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
    cdef Py_ssize_t i, j, k, stride, n = series.n
    cdef double* room
    cdef double* column
    cdef StridedVector source
    memset(border, 0, sizeof(Border))
    border.n_rows, border.n_tables = n, tables_before(&design.seasons, design.seasons.count)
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
    for k in range(border.n_dense):
        border.centres[k], border.sizes[k], roughness_of[0][k] = 0, 1, -1
    fill_seasons(border, &design.seasons, roughness_of[0])
    for j in range(design.n_regressors + design.lags):
        column = border.dense + (n_waves(design) + j) * n
        if j < design.n_regressors:
            source = vector_of(design.regressors[j], series)
            for i in range(n):
                column[i] = item(source, i)
                w[i] = 0 if isnan(column[i]) else w[i]
        else:
            fill_lag(series, j - design.n_regressors + 1, column, w)
    return OK


cdef inline bint has_free_seasons(const Recipe* recipe) noexcept nogil:
    return recipe.season_l1 + recipe.season_l2 + recipe.season_smooth == 0


cdef void condition_border(
    Border* border, const Design* design, const double* w, const Recipe* recipe
) noexcept nogil:
    """Standardise the regressors, and choose the phase that closes each table's sum."""
    cdef Py_ssize_t i, k, count, n = border.n_rows
    cdef double* column
    cdef double mean, size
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
    anchor_tables(border, &design.seasons, w, has_free_seasons(recipe))
