# The message at each point of a segment that starts, or ends, at a given point.
#
# Only the running sums are serial. They are set down a chunk at a time, so that the rest of the
# work, with its divisions, runs in vector lanes. These messages leave out the constant of the one
# at the end, and the rows' z^2, since those add the same wherever a break lies.
#
# Consecutive scans often share one end. So a side keeps its messages, and is only extended.

cdef enum:
    CHUNK = 64


cdef struct Chunk:
    # The members of a Sums, at consecutive points.
    double[CHUNK] pp
    double[CHUNK] pq
    double[CHUNK] qq
    double[CHUNK] pz
    double[CHUNK] qz


cdef struct End:
    # All that a side's messages depend on.
    double a  # of the message there
    double b
    Py_ssize_t point
    Py_ssize_t version  # of the rows
    Kind kind


cdef struct Side:
    End end
    Py_ssize_t reach  # the furthest point that has its message
    Sums sums  # up to there
    # The members of a Message, by point.
    double* a
    double* b
    double* c


cdef inline bint is_same_end(const End* one, const End* other) noexcept nogil:
    return one.version == other.version and (
        (one.point == other.point) & (one.kind == other.kind) & (one.a == other.a)
        & (one.b == other.b)
    )


cdef inline Message message_at(const Side* side, Py_ssize_t i, Kind kind) noexcept nogil:
    return Message(side.a[i], side.b[i], 0 if kind == LEVEL else side.c[i])


cdef inline void carry_chunk(
    Column a, Column b, Column c, const Chunk* sums, Py_ssize_t count, Message start,
    const double* t, double origin,
) noexcept nogil:
    """No point may be the origin itself."""
    cdef Py_ssize_t k
    cdef Message m
    for k in range(count):
        m = along_line(
            start, Sums(sums.pp[k], sums.pq[k], sums.qq[k], sums.pz[k], sums.qz[k], 0),
            t[k] - origin,
        )
        a[k], b[k], c[k] = m.a, m.b, m.c


cdef inline void extend_flat(
    Side* side, const Whitened* rows, Py_ssize_t reach, Py_ssize_t step
) noexcept nogil:
    cdef const double* p = rows.p + (step < 0)
    cdef const double* z = rows.z + (step < 0)
    cdef double* all_a = side.a
    cdef double* all_b = side.b
    cdef Py_ssize_t at = side.reach
    cdef double a = all_a[at], b = all_b[at]
    while at != reach:
        at += step
        a, b = a + p[at] * p[at], b + p[at] * z[at]
        all_a[at], all_b[at] = a, b


cdef inline void extend_line(
    Side* side, const Whitened* rows, Py_ssize_t reach, Py_ssize_t step
) noexcept nogil:
    cdef Sums s = side.sums
    cdef Chunk chunk
    cdef Py_ssize_t i, k, count, first, at = side.reach
    cdef double origin = rows.t[side.end.point]
    while at != reach:
        count = min((reach - at) * step, <Py_ssize_t>CHUNK)
        first = at + 1 if step > 0 else at - count
        for i in range(count):
            k = i if step > 0 else count - 1 - i
            s = with_row(s, rows, first + k + (step < 0), origin)
            chunk.pp[k], chunk.pq[k], chunk.qq[k] = s.pp, s.pq, s.qq
            chunk.pz[k], chunk.qz[k] = s.pz, s.qz
        carry_chunk(
            side.a + first, side.b + first, side.c + first, &chunk, count,
            Message(side.end.a, side.end.b, 0), rows.t + first, origin,
        )
        at += count * step
    side.sums = Sums(s.pp, s.pq, s.qq, s.pz, s.qz, 0)


cdef inline void extend_side(
    Side* side, const Whitened* rows, Kind kind, const End* end, Py_ssize_t reach, Py_ssize_t step
) noexcept nogil:
    """Give each point its message, from the end up to `reach`, by a `step` of 1 or -1."""
    if not is_same_end(&side.end, end):
        side.end, side.reach, side.sums = end[0], end.point, no_rows()
        side.a[end.point], side.b[end.point], side.c[end.point] = end.a, end.b, 0
    if (reach - side.reach) * step <= 0:
        return
    if kind == LEVEL:
        extend_flat(side, rows, reach, step)
    else:
        extend_line(side, rows, reach, step)
    side.reach = reach
