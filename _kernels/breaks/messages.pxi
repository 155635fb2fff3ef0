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


cdef inline double pivot_of(Message m, Sums s, double inverse) noexcept nogil:
    return max(m.a + s.pp - inverse * (2 * s.pq - inverse * s.qq), 1e-300)


cdef inline Message along_flat(Message m, Sums s) noexcept nogil:
    return Message(m.a + s.pp, m.b + s.pz, m.c + s.zz)


cdef inline Message along_line(Message m, Sums s, double length) noexcept nogil:
    cdef double inverse = 1 / length, share = 1 / pivot_of(m, s, inverse)
    cdef double far = s.qq * inverse * inverse, cross = s.pq * inverse - far
    cdef double pull = m.b + s.pz - s.qz * inverse
    return Message(
        far - cross * cross * share, s.qz * inverse - cross * pull * share,
        m.c + s.zz - pull * pull * share,
    )


cdef inline Message carried(Message m, Sums s, double length, bint flat) noexcept nogil:
    """The message at the other end of a segment, which is `length` after the sums' origin."""
    return along_flat(m, s) if flat or length == 0 else along_line(m, s, length)


cdef inline double least_of(const Whitened* rows, Message left, Message right) noexcept nogil:
    cdef double b = left.b + right.b
    return max(left.c + right.c - b * b / max(left.a + right.a, 1e-300), rows.least_rss)


cdef inline Message first_message(const Whitened* rows) noexcept nogil:
    return carried(Message(0, 0, 0), with_row(no_rows(), rows, 0, 0), 0, True)


cdef inline Sums sums_between(
    const Whitened* rows, Py_ssize_t origin, Py_ssize_t other
) noexcept nogil:
    cdef Sums sums = no_rows()
    cdef Py_ssize_t i
    for i in range(min(origin, other) + 1, max(origin, other) + 1):
        sums = with_row(sums, rows, i, rows.t[origin])
    return sums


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
    return along(rows, along(rows, m, start, at - 1, kind == LEVEL), at - 1, at, False)


cdef void send_backwards(const Whitened* rows, const Breaks* breaks, Message* out) noexcept nogil:
    """Give each segment the message at its end, from the rows after it."""
    cdef Py_ssize_t j, start
    out[breaks.count] = Message(0, 0, 0)
    for j in range(breaks.count, 0, -1):
        start = start_of(breaks, j)
        out[j - 1] = along(rows, out[j], end_of(breaks, j, rows.n), start, breaks.kind == LEVEL)
        if breaks.kind != SLOPE:
            out[j - 1] = along(rows, out[j - 1], start, start - 1, False)


cdef double rss_of(const Whitened* rows, const Breaks* breaks, double* log_det) noexcept nogil:
    """The least sum of squares. `log_det` gets that of the normal equations."""
    cdef Message m = first_message(rows)
    cdef Py_ssize_t j, end, start = 0
    cdef double length
    cdef Sums sums
    cdef bint flat
    log_det[0] = 0
    for j in range(2 * breaks.count + 1):  # The odd ones are the jumps.
        end = breaks.at[j // 2] if j % 2 else end_of(breaks, j // 2, rows.n)
        sums, length = sums_between(rows, start, end), rows.t[end] - rows.t[start]
        flat = breaks.kind == LEVEL and j % 2 == 0
        if length > 0 and not flat:
            log_det[0] += log(pivot_of(m, sums, 1 / length))
        m, start = carried(m, sums, length, flat), end
    log_det[0] += log(max(m.a, 1e-300))
    return least_of(rows, m, Message(0, 0, 0))
