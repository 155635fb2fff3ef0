# The cost of one break at each place of a stretch, given the messages at its two ends.
#
# One pass carries the left message to each place, and a second brings the right one to meet it.
# Only the running sums are serial. They are set down a chunk at a time, so that the rest of the
# work, with all its divisions, runs in vector lanes.

cdef enum:
    CHUNK = 64


cdef struct Chunk:
    # The members of a Sums, at consecutive places.
    double[CHUNK] pp
    double[CHUNK] pq
    double[CHUNK] qq
    double[CHUNK] pz
    double[CHUNK] qz
    double[CHUNK] zz
    # Those of a Message.
    double[CHUNK] a
    double[CHUNK] b
    double[CHUNK] c


cdef struct Search:
    Whitened* rows
    const double* ruler  # each point's place, in the units of `min_size`; there is one past the end
    double min_size
    double caution  # a factor on the prices
    double freedom  # the n of the deviance
    Message* forwards  # by point
    Message* backwards  # by segment
    double* profile  # by point: the cost with a break there, after a scan
    Py_ssize_t* spare  # room for a list of breaks
    Py_ssize_t* shaken  # and for another
    volatile int* cancelled


cdef struct Scan:
    Py_ssize_t at  # the best place for one break, or 0 if none fits
    double cost
    double without  # the cost with no break


cdef inline bint is_long_enough(
    const Search* search, Kind kind, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Whether breaks may lie at both places."""
    return stop - start > (kind == BOTH) and (
        search.ruler[stop] - search.ruler[start] >= search.min_size * (1 - 1e-9)
    )


cdef inline Py_ssize_t place_after(Kind kind, Py_ssize_t end) noexcept nogil:
    """Where the break after a segment with this last point lies."""
    return end + (kind != SLOPE)


cdef inline void set_down(Chunk* chunk, Py_ssize_t k, Sums s) noexcept nogil:
    chunk.pp[k], chunk.pq[k], chunk.qq[k] = s.pp, s.pq, s.qq
    chunk.pz[k], chunk.qz[k], chunk.zz[k] = s.pz, s.qz, s.zz


cdef inline void carry_chunk(
    Chunk* c, Py_ssize_t count, Message start, const double* t, double origin, bint flat
) noexcept nogil:
    """No place may be the origin itself."""
    cdef Py_ssize_t k
    cdef Message m
    for k in range(count if flat else 0):
        c.a[k], c.b[k], c.c[k] = start.a + c.pp[k], start.b + c.pz[k], start.c + c.zz[k]
    for k in range(0 if flat else count):
        m = along_line(
            start, Sums(c.pp[k], c.pq[k], c.qq[k], c.pz[k], c.qz[k], c.zz[k]), t[k] - origin
        )
        c.a[k], c.b[k], c.c[k] = m.a, m.b, m.c


cdef void_avx2 scan_forwards(
    const Search* search, int kind, Py_ssize_t start, const Message* left, Py_ssize_t end,
    Message* at_end,
) noexcept nogil:
    """Give each place the message from the left, with a break there. `at_end` is without one."""
    cdef Whitened rows = search.rows[0]
    cdef Chunk chunk
    cdef Sums sums = no_rows()
    cdef Message m
    cdef Py_ssize_t i, k, count, first = start + 1, jumps = kind != SLOPE
    cdef Message* out = search.forwards
    at_end[0] = left[0]
    if jumps and start < end:
        out[first] = along(&rows, left[0], start, first, False)
    while first <= end:
        count = min(end + 1 - first, <Py_ssize_t>CHUNK)
        for k in range(count):
            sums = with_row(sums, &rows, first + k, rows.t[start])
            set_down(&chunk, k, sums)
        carry_chunk(&chunk, count, left[0], rows.t + first, rows.t[start], kind == LEVEL)
        at_end[0] = Message(chunk.a[count - 1], chunk.b[count - 1], chunk.c[count - 1])
        for k in range(min(count, end - first) if jumps else 0):
            i = first + k + 1
            m = along_line(
                Message(chunk.a[k], chunk.b[k], chunk.c[k]),
                with_row(no_rows(), &rows, i, rows.t[i - 1]), rows.t[i] - rows.t[i - 1],
            )
            chunk.a[k], chunk.b[k], chunk.c[k] = m.a, m.b, m.c
        for k in range(min(count, end + 1 - jumps - first)):
            out[first + k + jumps] = Message(chunk.a[k], chunk.b[k], chunk.c[k])
        first += count


cdef void_avx2 scan_backwards(
    const Search* search, int kind, Py_ssize_t low, const Message* right, Py_ssize_t end
) noexcept nogil:
    """Fill the profile from `low` to `end`."""
    cdef Whitened rows = search.rows[0]
    cdef Chunk chunk
    cdef Sums sums = no_rows()
    cdef Py_ssize_t k, count, first, stop = end
    cdef const Message* left = search.forwards
    cdef double* profile = search.profile
    profile[end] = least_of(&rows, left[end], right[0])
    while stop > low:
        count = min(stop - low, <Py_ssize_t>CHUNK)
        first = stop - count
        for k in range(count - 1, -1, -1):
            sums = with_row(sums, &rows, first + k + 1, rows.t[end])
            set_down(&chunk, k, sums)
        carry_chunk(&chunk, count, right[0], rows.t + first, rows.t[end], kind == LEVEL)
        for k in range(count):
            profile[first + k] = least_of(
                &rows, left[first + k], Message(chunk.a[k], chunk.b[k], chunk.c[k])
            )
        stop = first


cdef Scan scan(
    Search* search, Kind kind, Py_ssize_t start, Message left, Py_ssize_t end, Message right
) noexcept nogil:
    cdef Py_ssize_t i, low = start + 1, high = end, stop = place_after(kind, end)
    cdef Message at_end
    scan_forwards(search, kind, start, &left, end, &at_end)
    cdef Scan best = Scan(0, INFINITY, least_of(search.rows, at_end, right))
    while low <= end and not is_long_enough(search, kind, start, low):
        search.profile[low], low = INFINITY, low + 1
    if low <= end:
        scan_backwards(search, kind, low, &right, end)
    while high >= low and not is_long_enough(search, kind, high, stop):
        search.profile[high], high = INFINITY, high - 1
    for i in range(low, high + 1):
        if search.profile[i] < best.cost:
            best.at, best.cost = i, search.profile[i]
    return best
