# The seasons of a decomposition: their columns, and what the data leave open about them.
#
# core/seasons.pxd defines tables and harmonics. The effects of a table sum to zero, so either way
# a season's mean over its circle is zero, which leaves the level to the trend.
#
# If no row falls on a share g of the circle, harmonics that are at most 1 on the rest can reach
#
#     cosh(2 m acosh(1 / cos(pi g / 2)))
#
# there, by Chebyshev's inequality, and their mean magnifies the noise about as much. When that is
# too much, the columns are centred on the observed rows instead, and are zero on the unseen arc.


cpdef enum Doubt:
    # What the data leave open about one series' season.
    DETERMINED = 0
    FEW_CYCLES  # Too few rows repeat a phase to tell the season from the trend and the noise.
    UNSEEN_ARC


cdef inline Py_ssize_t table_size(const Seasons* seasons, Py_ssize_t k) noexcept nogil:
    """A size above MAX_BORDER is not exact."""
    return 0 if seasons.harmonics[k] > 0 else <Py_ssize_t>min(seasons.lengths[k], MAX_BORDER + 1.0)


cdef inline Py_ssize_t tables_before(const Seasons* seasons, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t k, count = 0
    for k in range(stop):
        count += table_size(seasons, k) > 0
    return count


cdef void fill_seasons(Border* border, const Seasons* seasons, double* roughness_of) noexcept nogil:
    """Write each table's phases, and the harmonics as the first dense columns."""
    cdef Py_ssize_t i, j, k, size, start = 0, wave = 0, n = border.n_rows
    cdef int* table = border.phases
    cdef const double* phases
    cdef double* column
    cdef double length
    for k in range(seasons.count):
        phases, size = seasons.phases + k * seasons.stride, table_size(seasons, k)
        if size > 0:
            for i in range(n):
                table[i] = <int>start + whole_phase(phases[i], size)
            for j in range(size):
                border.following[start + j] = start + (j + 1) % size
            start, table = start + size, table + n
        for j in range(2 * seasons.harmonics[k]):
            column, length = border.dense + wave * n, seasons.lengths[k] / (j // 2 + 1)
            roughness_of[wave] = 4 * sin(M_PI / length) * sin(M_PI / length)
            for i in range(n):
                column[i] = wave_at(seasons, k, j, i)
            wave += 1


cdef void anchor_tables(
    Border* border, const Seasons* seasons, const double* w, bint free
) noexcept nogil:
    """Choose the phase that closes each table's sum. `free` says that no penalty applies."""
    cdef Py_ssize_t i, j, k, stop, anchor, start = 0, n = border.n_rows
    cdef const int* table = border.phases
    for k in range(seasons.count):
        stop = start + table_size(seasons, k)
        if stop == start:
            continue
        anchor = stop - 1
        # With no penalty to decide it, a phase that is never seen has no effect.
        for j in range(start, stop):
            border.fixed[j] = UNSEEN if free else NOT_FIXED
        for i in range(n):
            if w[i] > 0:
                anchor = table[i]
                border.fixed[anchor] = NOT_FIXED
        for j in range(start, stop):
            border.anchor[j] = anchor
        start, table = stop, table + n


cdef inline int arc_of(double phase, double length) noexcept nogil:
    return min(<int>(N_ARCS * fmod(phase, length) / length), N_ARCS - 1)


cdef bint centre_on_seen_arc(
    Border* border, const Seasons* seasons, Py_ssize_t k, const double* w
) noexcept nogil:
    """Returns whether season k's harmonics had to be centred."""
    cdef bint[N_ARCS] seen
    cdef Py_ssize_t i, j, count, n = border.n_rows
    cdef int arc, empty = 0, widest = 0, start = 0
    cdef const double* phases = seasons.phases + k * seasons.stride
    cdef double* column = border.dense + waves_before(seasons, k) * n
    cdef double mean, cosine, length = seasons.lengths[k]
    memset(seen, 0, sizeof(seen))
    for i in range(n):
        seen[arc_of(phases[i], length)] |= w[i] > 0
    for arc in range(2 * N_ARCS):
        empty = 0 if seen[arc % N_ARCS] else empty + 1
        if empty > widest:
            widest, start = empty, arc + 1 - empty
    cosine = cos(0.5 * M_PI * min(widest, N_ARCS - 1) / N_ARCS)
    if cosh(2 * seasons.harmonics[k] * acosh(1 / cosine)) <= MOST_GROWTH:
        return False
    for j in range(2 * seasons.harmonics[k]):
        count, mean = 0, 0
        for i in range(n):
            if w[i] > 0:
                count, mean = count + 1, mean + column[j * n + i]
        for i in range(n):
            column[j * n + i] -= mean / count
            # A column that is constant where it is seen is left as rounding, and has no effect.
            column[j * n + i] *= fabs(column[j * n + i]) > WAVE_ZERO
            if (arc_of(phases[i], length) - start + 2 * N_ARCS) % N_ARCS < widest:
                column[j * n + i] = 0
    return True


cdef Doubt settle_season(
    Border* border, const Seasons* seasons, Py_ssize_t k, const Series* series, const double* w
) noexcept nogil:
    """Say what the data leave open about a season that no penalty decides, and mend what can be.

    A visit is a run of observed rows at one phase of a table, or at one time for harmonics.
    """
    cdef Py_ssize_t i, j, start = 0, visits = 0, unknowns = 2 * seasons.harmonics[k]
    cdef const int* table = border.phases + tables_before(seasons, k) * border.n_rows
    cdef double place, last_place = NAN, first = NAN, last = NAN
    cdef bint centred = unknowns > 0 and centre_on_seen_arc(border, seasons, k, w)
    if seasons.lengths[k] == 0:
        return DETERMINED
    for j in range(k):
        start += table_size(seasons, j)
    for j in range(start, start + table_size(seasons, k)):
        unknowns += border.fixed[j] != UNSEEN
    for i in range(series.n):
        if w[i] > 0:
            last = position(series, i)
            first = last if visits == 0 else first
            place = last if seasons.harmonics[k] > 0 else table[i]
            visits, last_place = visits + (place != last_place), place
    if visits < LEAST_CYCLES * unknowns or last - first + 1 < LEAST_CYCLES * seasons.steps[k]:
        return FEW_CYCLES
    return UNSEEN_ARC if centred else DETERMINED


cdef inline Py_ssize_t root_of(Py_ssize_t* parent, Py_ssize_t j) noexcept nogil:
    while parent[j] != j:
        parent[j] = parent[parent[j]]
        j = parent[j]
    return j


cdef void move_common_pattern(
    const Border* border, const int* short, const int* long, double* beta
) noexcept nogil:
    """Move from the long table to the short one what both could carry.

    Call two phases linked if some row has both. An amount can move between the tables, without
    changing the fit, if it is alike on each linked set c. The long table's mean on c is moved, less
    its projection on 1 and on (short phases of c) / (long phases of c), so that both sums stay 0.
    The Schur complement's memory is free by now, and serves as scratch.
    """
    cdef Py_ssize_t i, j, c, size = border.size - border.n_dense
    cdef Py_ssize_t* parent = <Py_ssize_t*>border.matrix
    cdef double* n_short = border.matrix + size
    cdef double* n_long = n_short + size
    cdef double* amount = n_long + size
    cdef double* side = amount + size  # 1 for a linked phase of the short table, -1 of the long
    cdef double ratio, shorts = 0, longs = 0, total = 0, cross = 0, spread = 0
    memset(n_short, 0, 4 * size * sizeof(double))
    for j in range(size):
        parent[j] = j
    for i in range(border.n_rows):
        if border.fixed[short[i]] != UNSEEN and border.fixed[long[i]] != UNSEEN:
            side[short[i]], side[long[i]] = 1, -1
            c = root_of(parent, short[i])
            parent[root_of(parent, long[i])] = c
    for j in range(size):
        c = root_of(parent, j)
        if side[j] > 0:
            n_short[c], shorts = n_short[c] + 1, shorts + 1
        elif side[j] < 0:
            n_long[c], longs = n_long[c] + 1, longs + 1
            amount[c], total = amount[c] + beta[j], total + beta[j]
    for c in range(size):
        if n_long[c] > 0:
            ratio = n_short[c] / n_long[c] - shorts / longs
            cross, spread = cross + amount[c] * ratio, spread + n_long[c] * ratio * ratio
    for j in range(size):
        if side[j] != 0:
            c = root_of(parent, j)
            ratio = n_short[c] / n_long[c] - shorts / longs
            beta[j] += side[j] * (
                amount[c] / n_long[c] - total / longs - (ratio * cross / spread if spread else 0)
            )


cdef void favour_short_periods(const Border* border, double* beta) noexcept nogil:
    cdef Py_ssize_t a, b, n = border.n_rows
    for b in range(border.n_tables):
        for a in range(b):
            move_common_pattern(border, border.phases + a * n, border.phases + b * n, beta)
