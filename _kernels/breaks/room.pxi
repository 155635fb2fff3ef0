# The scratch memory of one series, and the values that the search sees.

cdef Py_ssize_t MOST_REMEMBERED = 16384  # scans, and sums of segments


cdef struct Room:
    # One series' arrays, by point unless noted.
    double* y  # the values
    double* rest  # less the other columns, and with dither during the search
    double* dither
    double* calm  # a copy of the rows' own
    double* centres  # by column
    Py_ssize_t* point_of  # by row; -1 for one with no weight
    Py_ssize_t* row_of
    Py_ssize_t* trial  # a list of breaks, like the next
    Py_ssize_t* robust


cdef inline double* take(double** room, Py_ssize_t count) noexcept nogil:
    room[0] += count
    return room[0] - count


cdef inline Py_ssize_t doubles_in(size_t size) noexcept nogil:
    return (size + sizeof(double) - 1) // sizeof(double)


cdef ExitCode allocate(
    Py_ssize_t rows, Py_ssize_t n, Py_ssize_t count, Room* own, Whitened* whitened, Search* search,
    Regression* fit, Candidate* best, Workspace* work,
) noexcept nogil:
    cdef Py_ssize_t m = n + 2, past = 1
    while past < min(n, <Py_ssize_t>MOST_REMEMBERED):
        past *= 2
    cdef Py_ssize_t sums = doubles_in(past * sizeof(PastSums))
    cdef Py_ssize_t scans = doubles_in(past * sizeof(Savings))
    cdef Py_ssize_t size = rows + sums + scans + 40 * m
    cdef double* room = reserve_doubles(work, BREAK_POINTS, size)
    cdef double* wide = reserve_doubles(work, BREAK_COLUMNS, count * (3 * m + count + 2))
    if room == NULL or wide == NULL:
        return NO_MEMORY
    cdef const double* end = room + size
    own.point_of = <Py_ssize_t*>take(&room, rows)
    own.y, own.rest, own.dither = take(&room, m), take(&room, m), take(&room, m)
    own.row_of, own.trial = <Py_ssize_t*>take(&room, m), <Py_ssize_t*>take(&room, m)
    whitened.t, whitened.root, whitened.z = take(&room, m), take(&room, m), take(&room, m)
    whitened.p, whitened.d, whitened.calm = take(&room, m), take(&room, m), take(&room, m)
    whitened.own, whitened.before, own.calm = take(&room, m), take(&room, m), take(&room, m)
    search.ruler, search.profile = take(&room, m), take(&room, m)
    search.past, whitened.odd = <Savings*>take(&room, scans), <Py_ssize_t*>take(&room, m)
    whitened.past, whitened.n_past = take(&room, sums), past
    search.from_left.a, search.from_right.a = take(&room, m), take(&room, m)
    search.from_left.b, search.from_right.b = take(&room, m), take(&room, m)
    search.from_left.c, search.from_right.c = take(&room, m), take(&room, m)
    search.backwards = <Message*>take(&room, 3 * m)
    search.spare, best.breaks.at = <Py_ssize_t*>take(&room, m), <Py_ssize_t*>take(&room, m)
    search.shaken, own.robust = <Py_ssize_t*>take(&room, m), <Py_ssize_t*>take(&room, m)
    fit.readers, fit.first_height = <Py_ssize_t*>take(&room, m), <Py_ssize_t*>take(&room, m)
    fit.near, fit.far, fit.residual = take(&room, m), take(&room, m), take(&room, m)
    fit.pivots, fit.links, fit.heights = take(&room, m), take(&room, m), take(&room, m)
    fit.variances, fit.covariances = take(&room, m), take(&room, m)
    fit.columns, fit.basis = take(&wide, count * m), take(&wide, count * m)
    fit.responses, fit.factor = take(&wide, count * m), take(&wide, count * count)
    fit.beta, own.centres, fit.n_columns = take(&wide, count), take(&wide, count), count
    return OK if room <= end else NO_MEMORY


cdef void use_values(
    Search* search, const Regression* fit, Room* own, bint dithered
) noexcept nogil:
    """Give the search the values less the other columns, as they were last fitted."""
    cdef Py_ssize_t k, n = search.rows.n
    memcpy(own.rest, own.y, n * sizeof(double))
    if dithered:
        add_multiple(own.rest, 1, own.dither, n)
    for k in range(fit.n_columns):
        add_scaled(own.rest, -fit.beta[k], fit.columns + k * n, n)
    search.freedom = max(n - fit.rank, 1)
    whiten_values(search.rows)
