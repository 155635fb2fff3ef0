# The least sum of squares for given breaks, and for one more break at any place, in linear time.
#
# A message is the least cost of all the rows on one side of a point, as a quadratic in the trend's
# value there. A segment's rows depend only on the values at its two ends, so it carries a message
# from one end to the other, with the first value minimised out. A jump is a segment of one step.
# The cost with a break at some point is the least sum of the messages from its two sides, with
# every height of the trend fitted anew.
#
# A break's place is its kink, or the first point after its jump.


cdef struct Message:
    # a x^2 - 2 b x + c
    double a
    double b
    double c


cdef struct Sums:
    # Over whitened rows, the products of p, z and q = p (t - origin) + d.
    double pp
    double pq
    double qq
    double pz
    double qz
    double zz


cdef struct PastSums:
    # Most segments outlast a pass, so their sums are remembered.
    Sums sums
    int64_t ends
    Py_ssize_t version  # of the rows


cdef struct Breaks:
    Kind kind
    Py_ssize_t count
    Py_ssize_t* at


cdef inline Py_ssize_t start_of(const Breaks* breaks, Py_ssize_t j) noexcept nogil:
    """The first point of segment j."""
    return breaks.at[j - 1] if j > 0 else 0


cdef inline Py_ssize_t end_of(const Breaks* breaks, Py_ssize_t j, Py_ssize_t n) noexcept nogil:
    return breaks.at[j] - (breaks.kind != SLOPE) if j < breaks.count else n - 1


cdef inline Sums with_row(Sums s, const Whitened* rows, Py_ssize_t i, double origin) noexcept nogil:
    cdef double p = rows.p[i], z = rows.z[i], q = p * (rows.t[i] - origin) + rows.d[i]
    return Sums(s.pp + p * p, s.pq + p * q, s.qq + q * q, s.pz + p * z, s.qz + q * z, s.zz + z * z)


cdef inline Sums no_rows() noexcept nogil:
    return Sums(0, 0, 0, 0, 0, 0)


cdef inline double pivot_of(Message m, Sums s, double length) noexcept nogil:
    """The coefficient of the first value's square, times the square of the length."""
    return max(((m.a + s.pp) * length - s.pq) * length + (s.qq - s.pq * length), 1e-300)


cdef inline Message along_flat(Message m, Sums s) noexcept nogil:
    return Message(m.a + s.pp, m.b + s.pz, m.c + s.zz)


cdef inline Message along_line(Message m, Sums s, double length) noexcept nogil:
    cdef double a = m.a + s.pp, b = m.b + s.pz, pull = b * length - s.qz
    cdef double share = 1 / pivot_of(m, s, length)
    return Message(
        (a * s.qq - s.pq * s.pq) * share,
        (s.qz * (a * length - s.pq) + b * (s.qq - s.pq * length)) * share,
        m.c + s.zz - pull * pull * share,
    )


cdef inline Message carried(Message m, Sums s, double length, bint flat) noexcept nogil:
    """The message at the other end of a segment, which is `length` after the sums' origin."""
    return along_flat(m, s) if flat or length == 0 else along_line(m, s, length)


cdef inline double least_sum(Message left, Message right) noexcept nogil:
    cdef double b = left.b + right.b
    return left.c + right.c - b * b / max(left.a + right.a, 1e-300)


cdef inline double least_of(const Whitened* rows, Message left, Message right) noexcept nogil:
    return max(least_sum(left, right), rows.least_rss)


cdef inline double least_across(
    const Whitened* rows, Message left, Py_ssize_t i, Message right
) noexcept nogil:
    """The least cost with a jump to point i, from the messages beside it, less that row's z^2."""
    cdef double own = rows.own[i], before = rows.before[i], z = rows.z[i]
    cdef double u = left.b - before * z, v = right.b + own * z, w = own * left.b + before * right.b
    cdef double determinant = left.a * (right.a + own * own) + right.a * before * before
    return left.c + right.c - (right.a * u * u + left.a * v * v + w * w) / max(determinant, 1e-300)


cdef inline Message first_message(const Whitened* rows) noexcept nogil:
    return carried(Message(0, 0, 0), with_row(no_rows(), rows, 0, 0), 0, True)


cdef void_avx2 sum_blocks(
    const Whitened* rows, Py_ssize_t first, Py_ssize_t blocks, double origin, Sums* out
) noexcept nogil:
    """Sum so many blocks of LANES rows."""
    cdef Whitened own = rows[0]
    cdef double[LANES] pp, pq, qq, pz, qz, zz
    cdef Py_ssize_t block, k
    cdef Sums s
    for k in range(LANES):
        pp[k] = pq[k] = qq[k] = pz[k] = qz[k] = zz[k] = 0
    for block in range(blocks):
        for k in range(LANES):
            s = Sums(pp[k], pq[k], qq[k], pz[k], qz[k], zz[k])
            s = with_row(s, &own, first + block * LANES + k, origin)
            pp[k], pq[k], qq[k], pz[k], qz[k], zz[k] = s.pp, s.pq, s.qq, s.pz, s.qz, s.zz
    s = no_rows()
    for k in range(LANES):
        s = Sums(s.pp + pp[k], s.pq + pq[k], s.qq + qq[k], s.pz + pz[k], s.qz + qz[k], s.zz + zz[k])
    out[0] = s


cdef void sum_rows(
    const Whitened* rows, Py_ssize_t origin, Py_ssize_t other, Sums* out
) noexcept nogil:
    cdef Py_ssize_t i, first = min(origin, other) + 1, stop = max(origin, other) + 1
    cdef Sums sums = no_rows()
    if stop - first >= 2 * LANES:
        sum_blocks(rows, first, (stop - first) // LANES, rows.t[origin], out)
        sums, first = out[0], first + ((stop - first) & -LANES)
    for i in range(first, stop):
        sums = with_row(sums, rows, i, rows.t[origin])
    out[0] = sums


cdef inline Py_ssize_t place_in_past(
    const Whitened* rows, Py_ssize_t one, Py_ssize_t other
) noexcept nogil:
    """A hash, by the fraction of the golden ratio."""
    cdef uint64_t key = <uint64_t>one * 40503 + <uint64_t>other
    return <Py_ssize_t>(key * 0x9E3779B97F4A7C15ULL >> 40) & (rows.n_past - 1)


cdef inline Sums sums_between(
    const Whitened* rows, Py_ssize_t origin, Py_ssize_t other
) noexcept nogil:
    cdef PastSums* past = <PastSums*>rows.past + place_in_past(rows, origin, other)
    cdef int64_t ends = <int64_t>origin * rows.n + other
    if past.version != rows.version or past.ends != ends:
        past.version, past.ends = rows.version, ends
        sum_rows(rows, origin, other, &past.sums)
    return past.sums


cdef inline Message over_jump(
    const Whitened* rows, Message m, Py_ssize_t i, bint forwards
) noexcept nogil:
    """`along` for the one row i, whose residual is  far x - near u - z  from u to x."""
    cdef double near = rows.before[i] if forwards else rows.own[i]
    cdef double far = rows.own[i] if forwards else rows.before[i]
    cdef double z = rows.z[i] if forwards else -rows.z[i]
    cdef double share = 1 / max(m.a + near * near, 1e-300), pull = m.b - near * z
    if rows.before[i] == 0:  # The far side then owes nothing to m, not even its rounding.
        return Message(far * far, far * z if forwards else 0, m.c + z * z - pull * pull * share)
    return Message(
        far * far * (m.a * share), far * (z * (m.a * share) + near * m.b * share),
        m.c + z * z - pull * pull * share,
    )


cdef inline Message along(
    const Whitened* rows, Message m, Py_ssize_t origin, Py_ssize_t other, bint flat
) noexcept nogil:
    """Carry a message from one point to another, forwards or backwards, along one segment."""
    return carried(m, sums_between(rows, origin, other), rows.t[other] - rows.t[origin], flat)


cdef inline Message past_break(
    const Whitened* rows, Kind kind, Message m, Py_ssize_t start, Py_ssize_t at
) noexcept nogil:
    """From the start of one segment to the start of the next."""
    if kind == SLOPE:
        return along(rows, m, start, at, False)
    return over_jump(rows, along(rows, m, start, at - 1, kind == LEVEL), at, True)


cdef void send_backwards(const Whitened* rows, const Breaks* breaks, Message* out) noexcept nogil:
    """Give each segment the message at its end, from the rows after it."""
    cdef Py_ssize_t j, start
    out[breaks.count] = Message(0, 0, 0)
    for j in range(breaks.count, 0, -1):
        start = start_of(breaks, j)
        out[j - 1] = along(rows, out[j], end_of(breaks, j, rows.n), start, breaks.kind == LEVEL)
        if breaks.kind != SLOPE:
            out[j - 1] = over_jump(rows, out[j - 1], start, False)


cdef double rss_of(const Whitened* rows, const Breaks* breaks, double* log_det) noexcept nogil:
    """The least sum of squares. `log_det`, unless NULL, gets that of the normal equations."""
    cdef Message m = first_message(rows)
    cdef Py_ssize_t j, start, end
    cdef double length, total = 0
    cdef Sums sums
    for j in range(breaks.count + 1):
        start, end = start_of(breaks, j), end_of(breaks, j, rows.n)
        if j > 0 and breaks.kind != SLOPE:
            total += log(max(m.a + rows.before[start] ** 2, 1e-300)) if log_det != NULL else 0
            m = over_jump(rows, m, start, True)
        sums, length = sums_between(rows, start, end), rows.t[end] - rows.t[start]
        if log_det != NULL and length > 0 and breaks.kind != LEVEL:
            total += log(pivot_of(m, sums, length) / (length * length))
        m = carried(m, sums, length, breaks.kind == LEVEL)
    if log_det != NULL:
        log_det[0] = total + log(max(m.a, 1e-300))
    return least_of(rows, m, Message(0, 0, 0))
