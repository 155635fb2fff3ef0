# The best places for a given number of breaks, by trying them all.
#
# Each break but the last is tried at every place, with the message carried along. The messages from
# the end of the series are made once, so each complete set of places costs a constant time.

cdef double MOST_SETS = 2e6  # about a twentieth of a second
cdef enum:
    MOST_ENUMERATED = 64  # breaks, which is the depth of the recursion


cdef struct Enumeration:
    Search* search
    Breaks* best
    Py_ssize_t count
    Py_ssize_t[MOST_ENUMERATED] at
    Py_ssize_t[MOST_ENUMERATED] latest  # the last place of each that leaves room for the others
    double cost


cdef Py_ssize_t fill_evenly(
    const Search* search, Breaks* breaks, Py_ssize_t step, Py_ssize_t most
) noexcept nogil:
    """Put up to `most` breaks as early as they fit, at least `step` points apart."""
    cdef Py_ssize_t i, start = 0, stop = place_after(breaks.kind, search.rows.n - 1)
    breaks.count = 0
    for i in range(1, search.rows.n):
        if breaks.count < most and i - start >= step and (
            is_long_enough(search, breaks.kind, start, i)
            and is_long_enough(search, breaks.kind, i, stop)
        ):
            breaks.at[breaks.count] = start = i
            breaks.count += 1
    return breaks.count


cdef void place_from(Enumeration* state, Py_ssize_t j, Message left) noexcept nogil:
    cdef Search* search = state.search
    cdef const Whitened* rows = search.rows
    cdef Kind kind = state.best.kind
    cdef Py_ssize_t i, start = state.at[j - 1] if j > 0 else 0
    cdef Sums sums = no_rows()
    cdef Message here, before = left
    cdef double cost
    for i in range(start + 1, state.latest[j] + 1):
        sums = with_row(sums, rows, i, rows.t[start])
        here = carried(left, sums, rows.t[i] - rows.t[start], kind == LEVEL)
        if is_long_enough(search, kind, start, i):
            state.at[j] = i
            before = here if kind == SLOPE else over_jump(rows, before, i, True)
            if j + 1 < state.count:
                place_from(state, j + 1, before)
            else:
                cost = least_of(rows, before, search.backwards[i])
                if cost < state.cost:
                    state.cost = cost
                    adopt(state.best, state.at, state.count)
        before = here


cdef bint try_all(Search* search, Breaks* breaks) noexcept nogil:
    """Give the breaks their best places, if there are few enough sets. Tells whether it did."""
    cdef const Whitened* rows = search.rows
    cdef Enumeration state
    cdef Py_ssize_t i, j, end = rows.n - 1, stop = place_after(breaks.kind, end)
    cdef Sums sums = no_rows()
    cdef double sets = 1
    cdef Breaks earliest = Breaks(breaks.kind, 0, search.spare)
    if not 0 < breaks.count <= MOST_ENUMERATED:
        return breaks.count == 0
    state.search, state.best, state.count, state.cost = search, breaks, breaks.count, INFINITY
    fill_evenly(search, &earliest, 1, breaks.count)
    for j in range(breaks.count - 1, -1, -1):
        i = stop - 1
        while not is_long_enough(search, breaks.kind, i, stop):
            i -= 1
        state.latest[j] = stop = i
        sets *= (i - earliest.at[j] + j + 1.0) / (j + 1)
    if sets > MOST_SETS and breaks.count > 1:
        return False
    for i in range(end, 0, -1):  # Here `backwards` is by point.
        search.backwards[i] = carried(
            Message(0, 0, 0), sums, rows.t[i] - rows.t[end], breaks.kind == LEVEL
        )
        sums = with_row(sums, rows, i, rows.t[end])
    place_from(&state, 0, first_message(rows))
    return True
