# Local search: passes from left to right that move, drop, merge or add breaks.
#
# A pass holds the messages from the right, which it has not yet changed, and carries the one from
# the left. So each decision compares exact sums of squares, and a pass takes linear time. A break
# is worth keeping if it lowers  n log(sum of squares)  by more than its price.


cdef inline Scan scan_up_to(
    Search* search, const Breaks* breaks, Py_ssize_t start, Message left, Py_ssize_t j
) noexcept nogil:
    """Scan from `start` to the end of segment j, as if there were no break between."""
    cdef Py_ssize_t end = end_of(breaks, j, search.rows.n)
    return scan(search, breaks.kind, start, left, end, search.backwards[j])


cdef inline double deviance_between(const Search* search, double more, double less) noexcept nogil:
    return search.freedom * log(more / less)


cdef inline bint adopt(Breaks* breaks, const Py_ssize_t* at, Py_ssize_t count) noexcept nogil:
    """Tells whether anything changed."""
    cdef size_t size = count * sizeof(Py_ssize_t)
    cdef bint changed = count != breaks.count or memcmp(breaks.at, at, size) != 0
    memcpy(breaks.at, at, size)
    breaks.count = count
    return changed


cdef bint thin(Search* search, Breaks* breaks, double price, bint merge) noexcept nogil:
    """Move each break to its best place, or drop it, or `merge` it with the next.

    The break after a dropped one is left alone, or a run of drops would take quadratic time.
    """
    cdef Message left = first_message(search.rows)
    cdef Py_ssize_t at, start = 0, j = 0, count = 0
    cdef Scan moved, merged
    cdef double ratio = exp(price / search.freedom)  # of two sums of squares, at that deviance
    send_backwards(search.rows, breaks, search.backwards)
    while j < breaks.count:
        moved = scan_up_to(search, breaks, start, left, j + 1)
        at, j = moved.at if moved.at > 0 else breaks.at[j], j + 1
        if moved.without / moved.cost < ratio:
            if j == breaks.count:
                break
            at, j = breaks.at[j], j + 1
        elif merge and j < breaks.count:
            merged = scan_up_to(search, breaks, start, left, j + 1)
            if merged.cost / moved.cost < ratio:
                at, j = merged.at, j + 1
        left, start = past_break(search.rows, breaks.kind, left, start, at), at
        search.spare[count], count = at, count + 1
    return adopt(breaks, search.spare, count)


cdef bint grow(Search* search, Breaks* breaks, double price, Py_ssize_t most) noexcept nogil:
    """Add the best break to each segment where it is worth its price, up to `most` in all."""
    cdef Message left = first_message(search.rows)
    cdef Py_ssize_t j, start = 0, count = 0
    cdef Scan added
    cdef double ratio = exp(price / search.freedom)
    send_backwards(search.rows, breaks, search.backwards)
    for j in range(breaks.count + 1):
        added = scan_up_to(search, breaks, start, left, j)
        if added.at > 0 and count + breaks.count - j < most and added.without / added.cost > ratio:
            left, start = past_break(search.rows, breaks.kind, left, start, added.at), added.at
            search.spare[count], count = start, count + 1
        if j < breaks.count:
            left = past_break(search.rows, breaks.kind, left, start, breaks.at[j])
            start = search.spare[count] = breaks.at[j]
            count += 1
    return adopt(breaks, search.spare, count)


cdef bint add_best(Search* search, Breaks* breaks) noexcept nogil:
    """Add the one break that gains most. Tells whether any fits."""
    cdef Message left = first_message(search.rows)
    cdef Py_ssize_t j, start
    cdef Scan added, best = Scan(0, INFINITY, 0)
    send_backwards(search.rows, breaks, search.backwards)
    for j in range(breaks.count + 1):
        start = start_of(breaks, j)
        added = scan_up_to(search, breaks, start, left, j)
        best = added if added.cost < best.cost else best
        if j < breaks.count:
            left = past_break(search.rows, breaks.kind, left, start, breaks.at[j])
    if best.at == 0:
        return False
    j, breaks.count = breaks.count, breaks.count + 1
    while j > 0 and breaks.at[j - 1] > best.at:
        breaks.at[j], j = breaks.at[j - 1], j - 1
    breaks.at[j] = best.at
    return True


cdef void drop_cheapest(Search* search, Breaks* breaks) noexcept nogil:
    """Take one break away, or put one in the place of two neighbours, whichever costs least."""
    cdef Message left = first_message(search.rows)
    cdef Py_ssize_t j, start, which = 0
    cdef Scan merged, best = Scan(0, INFINITY, 0)
    send_backwards(search.rows, breaks, search.backwards)
    for j in range(breaks.count - 1):
        start = start_of(breaks, j)
        merged = scan_up_to(search, breaks, start, left, j + 2)
        if merged.cost < best.cost:
            best, which = merged, j
        left = past_break(search.rows, breaks.kind, left, start, breaks.at[j])
    breaks.count -= 1
    for j in range(which, breaks.count):
        breaks.at[j] = best.at if j == which and best.at > 0 else breaks.at[j + 1]
