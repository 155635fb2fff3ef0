# The columns of the seasons and the regressors, at the points of a series.
#
# A season with free phases has an indicator for each phase that is seen, less their mean, so that
# its effects sum to zero. One with harmonics has their sines and cosines.


cdef struct Design:
    # One series' seasons, as in a Cycles, and then its regressors.
    Py_ssize_t n_seasons
    const double* lengths
    const Py_ssize_t* harmonics
    const double* phases  # of the first season, at the series' rows
    const Py_ssize_t* slots  # the whole phases, like the phases
    Py_ssize_t stride  # from one season's phases to the next
    Py_ssize_t n_regressors
    const StridedMatrix* regressors


cdef inline Py_ssize_t columns_of(const Design* design, Py_ssize_t k) noexcept nogil:
    """The columns of season k, or of the regressors if it is the count of seasons."""
    if k == design.n_seasons:
        return design.n_regressors
    return 2 * design.harmonics[k] if design.harmonics[k] > 0 else <Py_ssize_t>design.lengths[k]


cdef Py_ssize_t count_columns(const Design* design) noexcept nogil:
    cdef Py_ssize_t k, count = 0
    for k in range(design.n_seasons + 1):
        count += columns_of(design, k)
    return count


cdef inline bint is_table(const Design* design, Py_ssize_t k) noexcept nogil:
    return k < design.n_seasons and design.harmonics[k] == 0


cdef inline Py_ssize_t slot_of(const Design* design, Py_ssize_t k, Py_ssize_t i) noexcept nogil:
    return design.slots[k * design.stride + i]


cdef void fill_slots(
    const double* phases, Py_ssize_t n, double length, Py_ssize_t* slots
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double slot, size = floor(length)
    for i in range(n if size > 0 else 0):
        slot = fmod(floor(phases[i] + 0.5), size)
        slots[i] = <Py_ssize_t>slot if 0 <= slot < size else 0


cdef inline double dense_value(
    const Design* design, const Series* series, Py_ssize_t k, Py_ssize_t j, Py_ssize_t i
) noexcept nogil:
    """Column j of the harmonics of season k, or of the regressors, at row i."""
    if k == design.n_seasons:
        return item(vector_of(design.regressors[j], series), i)
    cdef double length = design.lengths[k] / (j // 2 + 1)
    cdef double angle = 2 * M_PI * fmod(design.phases[k * design.stride + i], length) / length
    cdef double value = cos(angle) if j % 2 else sin(angle)
    return value if fabs(value) > 1e-12 else 0


cdef void fill_columns(
    const Design* design, const Series* series, const Sample* sample, const Py_ssize_t* point_of,
    double* columns, double* centres,
) noexcept nogil:
    """Rows that share a time give their weighted mean. `centres` gets what each column lost."""
    cdef Py_ssize_t i, j, k, size, seen, n = sample.n
    cdef double share
    for k in range(design.n_seasons + 1):
        size, seen = columns_of(design, k), 0
        memset(columns, 0, size * n * sizeof(double))
        memset(centres, 0, size * sizeof(double))
        for i in range(series.n if size > 0 else 0):
            if point_of[i] < 0:
                continue
            share = ldexp(weight(series, i), -sample.weight_exponent)
            share /= weight_at(sample, point_of[i])
            if is_table(design, k):
                j = slot_of(design, k, i)
                columns[j * n + point_of[i]] += share
                seen, centres[j] = seen + (centres[j] == 0), 1
            else:
                for j in range(size):
                    columns[j * n + point_of[i]] += share * dense_value(design, series, k, j, i)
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
    for i in range(sample.first, sample.last + 1 if size > 0 else 0):
        total = 0
        if is_table(design, k):
            j = slot_of(design, k, i)
            total = beta[j] - mean if centres[j] > 0 else 0
        else:
            for j in range(size):
                total += beta[j] * dense_value(design, series, k, j, i) if beta[j] != 0 else 0
        put(out, i, total * sample.scale)
