# The columns of the seasons and the regressors, at the points of a series.
#
# A season with free phases has an indicator for each phase that is seen, less their mean, so that
# its effects sum to zero. One with harmonics has their sines and cosines. These cost more than the
# fit does, so they are kept for the next series, which often has the same rows and seasons.


cdef struct Design:
    Seasons seasons
    const Py_ssize_t* slots  # the whole phases, laid out like the phases
    const double* waves  # by season that has harmonics, then by row, and then by column
    Py_ssize_t n_regressors
    const StridedMatrix* regressors


cdef inline Py_ssize_t columns_of(const Design* design, Py_ssize_t k) noexcept nogil:
    """The columns of season k, or of the regressors if it is the count of seasons."""
    if k == design.seasons.count:
        return design.n_regressors
    return 2 * design.seasons.harmonics[k] or <Py_ssize_t>design.seasons.lengths[k]


cdef Py_ssize_t count_columns(const Design* design) noexcept nogil:
    cdef Py_ssize_t k, count = 0
    for k in range(design.seasons.count + 1):
        count += columns_of(design, k)
    return count


cdef inline bint is_table(const Design* design, Py_ssize_t k) noexcept nogil:
    return k < design.seasons.count and design.seasons.harmonics[k] == 0


cdef inline Py_ssize_t slot_of(const Design* design, Py_ssize_t k, Py_ssize_t i) noexcept nogil:
    return design.slots[k * design.seasons.stride + i]


cdef struct KeptWaves:
    # What the waves after it were made for. A length and a count for each season come between.
    Py_ssize_t start
    Py_ssize_t n


cdef void fill_waves(
    const Seasons* seasons, Py_ssize_t k, Py_ssize_t n, double* out
) noexcept nogil:
    cdef Py_ssize_t i, j, size = 2 * seasons.harmonics[k]
    for i in range(n):
        for j in range(size):
            out[i * size + j] = wave_at(seasons, k, j, i)


cdef ExitCode find_waves(Design* design, const Series* series, Workspace* work) noexcept nogil:
    cdef Py_ssize_t k, seasons = design.seasons.count
    cdef Py_ssize_t columns = waves_before(&design.seasons, seasons)
    if columns == 0:
        return OK
    cdef bint same = work.data[<int>SEASON_WAVES] != NULL
    cdef KeptWaves* kept = <KeptWaves*>reserve(
        work, SEASON_WAVES, sizeof(KeptWaves) + (2 * seasons + columns * series.n) * sizeof(double)
    )
    if kept == NULL:
        return NO_MEMORY
    cdef double* shapes = <double*>(kept + 1)
    cdef double* waves = shapes + 2 * seasons
    same = same and kept.start == series.start and kept.n == series.n
    for k in range(seasons):
        same = same and shapes[2 * k] == design.seasons.lengths[k]
        same = same and shapes[2 * k + 1] == design.seasons.harmonics[k]
        shapes[2 * k], shapes[2 * k + 1] = design.seasons.lengths[k], design.seasons.harmonics[k]
    for k in range(0 if same else seasons):
        fill_waves(
            &design.seasons, k, series.n, waves + waves_before(&design.seasons, k) * series.n
        )
    kept.start, kept.n, design.waves = series.start, series.n, waves
    return OK


cdef inline const double* waves_of(
    const Design* design, const Series* series, Py_ssize_t k
) noexcept nogil:
    """Those of season k, or NULL for a table or the regressors."""
    if k == design.seasons.count or design.seasons.harmonics[k] == 0:
        return NULL
    return design.waves + waves_before(&design.seasons, k) * series.n


cdef inline double dense_value(
    const Design* design, const Series* series, const double* waves, Py_ssize_t size, Py_ssize_t j,
    Py_ssize_t i,
) noexcept nogil:
    """Column j of so many waves, or else of the regressors, at row i."""
    if waves == NULL:
        return item(vector_of(design.regressors[j], series), i)
    return waves[i * size + j]


cdef void fill_columns(
    const Design* design, const Series* series, const Sample* sample, const Py_ssize_t* point_of,
    double* columns, double* centres,
) noexcept nogil:
    """Rows that share a time give their weighted mean. `centres` gets what each column lost."""
    cdef Py_ssize_t i, j, k, size, seen, n = sample.n
    cdef double share, lighten = ldexp(1, -sample.weight_exponent)
    cdef const double* waves
    for k in range(design.seasons.count + 1):
        size, seen, waves = columns_of(design, k), 0, waves_of(design, series, k)
        memset(columns, 0, size * n * sizeof(double))
        memset(centres, 0, size * sizeof(double))
        for i in range(series.n if size > 0 else 0):
            if point_of[i] < 0:
                continue
            share = weight(series, i) * lighten / weight_at(sample, point_of[i])
            if is_table(design, k):
                j = slot_of(design, k, i)
                columns[j * n + point_of[i]] += share
                seen, centres[j] = seen + (centres[j] == 0), 1
            else:
                for j in range(size):
                    columns[j * n + point_of[i]] += share * dense_value(
                        design, series, waves, size, j, i
                    )
        for j in range(size if seen > 0 else 0):
            centres[j] /= seen
            for i in range(n):
                columns[j * n + i] -= centres[j]
        columns, centres = columns + size * n, centres + size


cdef void write_part(
    const Design* design, const Series* series, const Sample* sample, Py_ssize_t k,
    const double* beta, const double* centres, StridedVector out,
) noexcept nogil:
    """Write season k, or the regression, from its own coefficients. An unseen phase gets 0."""
    cdef Py_ssize_t i, j, size = columns_of(design, k)
    cdef double total, mean = inner(beta, centres, size)
    cdef const double* waves = waves_of(design, series, k)
    for i in range(sample.first, sample.last + 1 if size > 0 else 0):
        total = 0
        if is_table(design, k):
            j = slot_of(design, k, i)
            total = beta[j] - mean if centres[j] > 0 else 0
        else:
            for j in range(size):
                if beta[j] != 0:
                    total += beta[j] * dense_value(design, series, waves, size, j, i)
        put(out, i, total * sample.scale)
