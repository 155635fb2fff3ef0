# The cost of one break at each place of a stretch, given the messages at its two ends.
#
# One side carries the left message to each place, and the other brings the right one to meet it.
# What a break saves depends on neither message's constant, and the rest of a message soon forgets
# the breaks far behind it. So a search repeats many scans to the last bit, and it remembers them.


cdef struct Scan:
    Py_ssize_t at  # the best place for one break, or 0 if none fits
    double cost
    double without  # the cost with no break


cdef struct Savings:
    # A cost is the constants of the two messages, plus `squares`, less what is saved.
    End left
    End right
    double squares  # of z
    double without
    double most
    Py_ssize_t at


cdef struct Search:
    Whitened* rows
    const double* ruler  # each point's place, in the units of `min_size`; there is one past the end
    double min_size
    double caution  # a factor on the prices
    double freedom  # the n of the deviance
    Side from_left
    Side from_right
    Savings* past  # as many as the rows have past sums
    Message* backwards  # by segment
    double* profile  # by point: what a break there saves, after `find_savings`
    Py_ssize_t* spare  # room for a list of breaks
    Py_ssize_t* shaken  # and for another
    volatile int* cancelled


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


cdef inline int64_t fill_profile(
    Column profile, const Whitened* rows, Kind kind, const Side* left, const Side* right,
    Py_ssize_t low, Py_ssize_t high,
) noexcept nogil:
    """Returns the bits of the most that is saved."""
    cdef Py_ssize_t i
    cdef int64_t most = 0
    cdef double cost
    for i in range(low, high + 1):
        if kind == SLOPE:
            cost = least_sum(message_at(left, i, kind), message_at(right, i, kind))
        else:
            cost = least_across(rows, message_at(left, i - 1, kind), i, message_at(right, i, kind))
        profile[i] = cost = -cost if cost < 0 else 0
        most = max(most, bits_of(cost))
    return most


cdef inline void find_savings_of(Search* search, Kind kind, Savings* out) noexcept nogil:
    cdef const Whitened* rows = search.rows
    cdef Py_ssize_t start = out.left.point, end = out.right.point, low = start + 1, high = end
    cdef double* profile = search.profile
    out.squares, out.at, out.most = inner(rows.z + low, rows.z + low, end - start), 0, -INFINITY
    extend_side(&search.from_left, rows, kind, &out.left, end, 1)
    out.without = -least_sum(
        message_at(&search.from_left, end, kind), Message(out.right.a, out.right.b, 0)
    )
    while low <= end and not is_long_enough(search, kind, start, low):
        profile[low], low = -INFINITY, low + 1
    while high >= low and not is_long_enough(search, kind, high, place_after(kind, end)):
        profile[high], high = -INFINITY, high - 1
    if low > high:
        return
    extend_side(&search.from_right, rows, kind, &out.right, low, -1)
    out.most = double_of(
        fill_profile(profile, rows, kind, &search.from_left, &search.from_right, low, high)
    )
    while profile[low] < out.most:
        low += 1
    out.at = low


cdef void_avx2 find_savings(Search* search, Savings* out) noexcept nogil:
    """Fill `out` from its two ends, and the profile between. Each kind gets its own loops."""
    if out.left.kind == SLOPE:
        find_savings_of(search, SLOPE, out)
    elif out.left.kind == LEVEL:
        find_savings_of(search, LEVEL, out)
    else:
        find_savings_of(search, BOTH, out)


cdef inline Scan scan(
    Search* search, Kind kind, Py_ssize_t start, Message left, Py_ssize_t end, Message right
) noexcept nogil:
    """Find the best place for one break between `start` and `end`, unless it is remembered.

    If several places fit exactly, the first wins.
    """
    cdef const Whitened* rows = search.rows
    cdef End first = End(left.a, left.b, start, rows.version, kind)
    cdef End last = End(right.a, right.b, end, rows.version, kind)
    cdef Savings* found = search.past + place_in_past(rows, start, end)
    cdef bint known = is_same_end(&found.left, &first) and is_same_end(&found.right, &last)
    if not known or left.c + right.c + found.squares - found.most <= rows.least_rss:
        found.left, found.right = first, last
        find_savings(search, found)
    cdef double whole = left.c + right.c + found.squares
    cdef Scan best = Scan(found.at, whole - found.most, max(whole - found.without, rows.least_rss))
    if best.cost <= rows.least_rss:
        best.at, best.cost = start + 1, rows.least_rss
        while whole - search.profile[best.at] > rows.least_rss:
            best.at += 1
    return best


cdef void fill_costs(
    Search* search, Kind kind, Py_ssize_t start, Message left, Py_ssize_t end, Message right
) noexcept nogil:
    """Leave in the profile the cost with a break at each place."""
    cdef const Whitened* rows = search.rows
    cdef Savings found
    cdef Py_ssize_t i
    found.left = End(left.a, left.b, start, rows.version, kind)
    found.right = End(right.a, right.b, end, rows.version, kind)
    find_savings(search, &found)
    cdef double whole = left.c + right.c + found.squares
    for i in range(start + 1, end + 1):
        search.profile[i] = max(whole - search.profile[i], rows.least_rss)


cdef void forget_the_past(Search* search) noexcept nogil:
    """Start on a new series. No whitened rows have the version 0."""
    cdef Py_ssize_t k
    search.rows.version = search.from_left.end.version = search.from_right.end.version = 0
    for k in range(search.rows.n_past):
        search.past[k].left.version = (<PastSums*>search.rows.past)[k].version = 0
