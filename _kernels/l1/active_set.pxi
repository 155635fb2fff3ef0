# An exact active-set method for the l1 trend of order 2. The active set is the list of knots.
#
# An entering index is a point where the dual most exceeds one of its bounds in a segment. A
# leaving index is a knot that bends against its sign. A round makes knots of the entering indices,
# and then solves and drops leaving ones until there are none. When nothing enters, the optimality
# conditions hold.
#
# Dropping uses the ratio test of Lawson and Hanson (1974): move from the last iterate whose signs
# were right towards the new solution, and drop the knot whose bend reaches zero first. One such
# step for the whole series always lowers the objective, but drops only one knot per solve. A knot's
# influence at least halves from one knot to the next, so each cluster of leaving indices takes its
# own step. A cluster joins only near neighbours at first, and distant ones too once the rounds
# cycle or become many.
#
# For the same reason, the start of a series hardly depends on data many sign changes later. A long
# series is therefore solved in chunks that stay in cache, with approximate pricing. Each chunk
# freezes its knots up to a few sign changes from its end, where the next chunk starts. Exact rounds
# on the whole series then check every point, and correct what the chunks got wrong.

cdef enum:
    NEAR = 2  # leaving indices this many knots apart share a step
    FAR = 48  # a reach at which clusters barely interact, so that their steps descend together
    HASTY_ROUNDS = 100  # after this many rounds the reach becomes FAR
    REMEMBERED = 16  # this many past sets of knots are remembered, to notice a cycle
    PATIENT_SOLVES = 32  # after this many solves per unit of reach, whole neighbourhoods leave
    FIRST_CHUNK = 1024  # points
    CHUNK_CHANGES = 32  # sign changes that a chunk aims to hold
    OVERLAP = 4  # sign changes at a chunk's end that stay unfrozen

# Sums under this multiple of lam price to a millionth of it, which is enough for a trial.
cdef double TRUSTED_SUMS = 1e7


cdef struct Entering:
    Py_ssize_t segment
    Py_ssize_t at
    double sign
    double excess


cdef void step_cluster(Knot* knots, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """Take the ratio step on knots start to stop - 1; sign 0 marks those that it removes."""
    cdef Py_ssize_t j
    cdef double step = 1
    cdef Knot* k
    for j in range(start, stop):
        k = &knots[j]
        if k.bend < 0:
            step = min(step, k.held / (k.held - k.bend))
    for j in range(start, stop):
        k = &knots[j]
        if k.bend < 0 and not k.held / (k.held - k.bend) > step:
            k.sign = 0
        k.held = max(k.held + step * (k.bend - k.held), 0.0)


cdef void mark_leaving(Spline* spline, Py_ssize_t reach) noexcept nogil:
    """Take a ratio step on each cluster of leaving indices that are at most `reach` knots apart."""
    cdef Knot* knots = spline.knots
    cdef Py_ssize_t start, latest, last = spline.count - 1, j = spline.first + 1
    while j < last:
        if knots[j].bend < 0:
            start, latest = max(j - reach // 2, spline.first + 1), j
            while j < last and j <= latest + reach:
                if knots[j].bend < 0:
                    latest = j
                j += 1
            step_cluster(knots, start, min(latest + reach // 2 + 1, last))
        else:
            j += 1


cdef void mark_around_leaving(Spline* spline, Py_ssize_t radius) noexcept nogil:
    """Mark all knots near a leaving index. Adding some back beats dropping them singly."""
    cdef Py_ssize_t i, j, cleared = spline.first + 1, last = spline.count - 1
    for j in range(spline.first + 1, last):
        if spline.knots[j].bend < 0:
            for i in range(max(j - radius, cleared), min(j + radius + 1, last)):
                spline.knots[i].sign = 0
            cleared = j + radius + 1


cdef void remove_marked(Spline* spline) noexcept nogil:
    cdef Knot* knots = spline.knots
    cdef Py_ssize_t j, kept = spline.first, last = spline.count - 1
    for j in range(spline.first + 1, last + 1):
        if knots[j].sign == 0 and j < last:
            absorb(&knots[kept], &knots[j], knots[j + 1].t)
        else:
            kept += 1
            if kept < j:
                knots[kept] = knots[j]
    spline.count = kept + 1


cdef uint64_t drop_leaving(Spline* spline, Py_ssize_t reach, Workspace* work) noexcept nogil:
    """Solve and drop until every sign is right. Returns a fingerprint of the knots left."""
    cdef Py_ssize_t j, solves = 0, radius = 0
    cdef uint64_t mixed, fingerprint = 0
    while solve_on_knots(spline) > 0 and not work.cancelled[0]:
        solves += 1
        if solves <= PATIENT_SOLVES * reach:
            mark_leaving(spline, reach)
        else:
            mark_around_leaving(spline, radius)
            radius = min(2 * radius + 1, spline.count)
        remove_marked(spline)
    for j in range(spline.first + 1, spline.count - 1):
        spline.knots[j].held = spline.knots[j].bend
        # This is a multiplicative hash of the knot's point and sign, by 2^64 over the golden ratio.
        mixed = (2 * spline.knots[j].at + (spline.knots[j].sign > 0)) * 0x9E3779B97F4A7C15ULL
        fingerprint += mixed ^ (mixed >> 29)
    return fingerprint


cdef Py_ssize_t find_entering(Spline* spline, Entering* entering) noexcept nogil:
    """List the points where the dual is out of bounds, in time order. Returns their number."""
    cdef Py_ssize_t j, count = 0
    cdef Knot* k
    cdef Peaks peaks
    cdef double rounding, moved
    for j in range(spline.first, spline.count - 1):
        k = &spline.knots[j]
        if k[1].at - k.at < 2:
            continue
        rounding = rounding_of(spline.sample, k)
        # A segment needs no new scan if its ends have not moved since the last one.
        moved = fabs(k.x - k.seen_start) + fabs(k[1].x - k.seen_end)
        if moved <= rounding:
            continue
        if spline.pricing.sums != NULL:
            peaks = approximate_peaks(spline, k)
        else:
            peaks = find_peaks(spline, k, rounding * weight_inside(k))
        k.seen_start, k.seen_end = k.x, k[1].x
        if peaks.up >= 0:
            entering[count] = Entering(j, peaks.up, 1, peaks.above)
            count += 1
        if peaks.down >= 0 and peaks.down != peaks.up:
            entering[count] = Entering(j, peaks.down, -1, peaks.below)
            count += 1
            if peaks.up > peaks.down:
                entering[count - 2], entering[count - 1] = entering[count - 1], entering[count - 2]
    return count


cdef Py_ssize_t defer_slight(Spline* spline, Entering* entering, Py_ssize_t count) noexcept nogil:
    """Keep the entering indices whose excess is at least a thousandth of the largest.

    On a smooth curve, knots packed beside a stretch that is still coarse would all have to leave
    again, one per solve. The segments of the others are marked to be scanned again.
    """
    cdef Py_ssize_t i, kept = 0
    cdef double largest = 0
    for i in range(count):
        largest = max(largest, entering[i].excess)
    for i in range(count):
        if entering[i].excess >= 1e-3 * largest:
            entering[kept] = entering[i]
            kept += 1
        else:
            spline.knots[entering[i].segment].seen_start = NAN
    return kept


cdef void add_entering(Spline* spline, const Entering* entering, Py_ssize_t count) noexcept nogil:
    """Merge the entering indices into the knots, from the back so that each knot moves once."""
    cdef Knot* knots = spline.knots
    cdef Knot* new
    cdef Py_ssize_t j = spline.count - 1
    spline.count += count
    while count > 0:
        if entering[count - 1].segment < j:
            knots[j + count] = knots[j]
        else:
            while count > 0 and entering[count - 1].segment == j:
                count -= 1
                new = &knots[j + count + 1]
                place(new, spline, entering[count].at, entering[count].sign)
                connect(new, spline)
            knots[j + count] = knots[j]
            connect(&knots[j + count], spline)
        j -= 1


cdef ExitCode settle(
    Spline* spline, Py_ssize_t max_rounds, Py_ssize_t* rounds, Workspace* work
) noexcept nogil:
    """Run rounds on the knots that are not frozen, until they are optimal or rounds run out."""
    cdef uint64_t[REMEMBERED] past
    cdef uint64_t fingerprint
    cdef Py_ssize_t i, count, n_past = 0, reach = NEAR
    cdef Entering* entering
    cdef bint repeated
    rounds[0], spline.settled = 0, False
    while True:
        fingerprint = drop_leaving(spline, reach, work)
        rounds[0] += 1
        if work.cancelled[0]:
            return CANCELLED
        repeated = False
        for i in range(min(n_past, <Py_ssize_t>REMEMBERED)):
            repeated |= past[i] == fingerprint
        if spline.count > spline.most_knots:
            return OK
        # Far-reaching steps descend, so only rounding brings them back to the same knots.
        if rounds[0] >= max_rounds or (repeated and reach == FAR):
            return OK
        if reach != FAR and (repeated or rounds[0] >= HASTY_ROUNDS):
            reach, n_past = FAR, 0
        past[n_past % REMEMBERED] = fingerprint
        n_past += 1
        count = 2 * (spline.count - spline.first)
        entering = <Entering*>reserve(work, ENTERING_INDICES, count * sizeof(Entering))
        if entering == NULL:
            return NO_MEMORY
        count = find_entering(spline, entering)
        if count == 0:
            spline.settled = spline.pricing.sums == NULL
            return OK
        count = defer_slight(spline, entering, count)
        if make_room(spline, spline.count + count, work) != OK:
            return NO_MEMORY
        add_entering(spline, entering, count)


cdef void_avx2 check_bends(
    const double* y, Py_ssize_t steps, double limit, bint* beyond
) noexcept nogil:
    """Set `beyond` if any second difference exceeds `limit` in size. Sign bits let it vectorise."""
    cdef Py_ssize_t i
    cdef int64_t signs = 0
    for i in range(1, steps):
        signs |= bits_of(limit - fabs(y[i - 1] - 2 * y[i] + y[i + 1]))
    beyond[0] = signs < 0


cdef ExitCode open_chunk(Spline* spline, Py_ssize_t end, Workspace* work) noexcept nogil:
    """Replace the knots after the first free one by a guess that ends at point `end`.

    The guess is the points where the data bend by more than their price could undo on its own,
    which finds most knots when lam is small.
    """
    cdef const Sample* sample = spline.sample
    cdef const double* y = sample.y
    cdef const double* w = sample.w
    cdef Py_ssize_t i, start
    # `give` is the diagonal of D W^-1 D', which is 1 + 4 + 1 on a plain sample.
    cdef double a, b, bend, give = 6
    cdef bint beyond = True
    spline.count = spline.first + 1
    start = spline.knots[spline.first].at
    if sample.t == NULL and spline.prices == NULL:
        check_bends(y + start, end - start, 6 * spline.lam, &beyond)
    for i in range(start + 1, end if beyond else 0):
        if sample.t == NULL:
            bend = y[i - 1] - 2 * y[i] + y[i + 1]
        else:
            a, b = 1 / (sample.t[i] - sample.t[i - 1]), 1 / (sample.t[i + 1] - sample.t[i])
            bend = b * (y[i + 1] - y[i]) - a * (y[i] - y[i - 1])
            give = a * a / w[i - 1] + (a + b) * (a + b) / w[i] + b * b / w[i + 1]
        if fabs(bend) > price_at(spline, i) * give or price_at(spline, i) == 0:
            if append(spline, i, 1 if bend > 0 else -1, work) != OK:
                return NO_MEMORY
    return append(spline, end, 0, work)


cdef Py_ssize_t freeze(Spline* spline) noexcept nogil:
    """Freeze the knots before the chunk's last few sign changes. Returns its number of changes."""
    cdef Py_ssize_t j, changes = 0, first = spline.first
    for j in range(spline.count - 3, spline.first, -1):
        if spline.knots[j].sign != spline.knots[j + 1].sign:
            changes += 1
            if changes == OVERLAP:
                first = j
    if changes >= 2 * OVERLAP:
        spline.first = first
    return changes


cdef ExitCode settle_exactly(
    Spline* spline, Py_ssize_t max_rounds, Py_ssize_t* rounds, Workspace* work
) noexcept nogil:
    """Switch to exact pricing and run rounds on the whole series, adding them to `rounds`."""
    cdef Py_ssize_t j, taken
    cdef ExitCode code
    spline.first, spline.pricing.sums = 0, NULL
    for j in range(spline.count - 1):
        connect(&spline.knots[j], spline)
    # The first of these rounds only repeats the last solve.
    code = settle(spline, max_rounds - rounds[0] + 1, &taken, work)
    rounds[0] += taken - 1
    return code


cdef ExitCode solve_active_set(
    Spline* spline, Py_ssize_t max_rounds, Py_ssize_t* rounds, Workspace* work
) noexcept nogil:
    """Solve with no warm start. `rounds` gets the most that a chunk took, plus the exact rounds."""
    cdef Py_ssize_t start, end, taken, changes, last = spline.sample.n - 1
    cdef double width = FIRST_CHUNK
    cdef ExitCode code
    rounds[0] = spline.count = spline.first = end = 0
    code = append(spline, 0, 0, work)
    while code == OK and end < last:
        start = spline.knots[spline.first].at
        end = last if 2 * width >= last - start else start + <Py_ssize_t>width
        code = prepare_pricing(spline, start, end, work)
        if code == OK:
            code = open_chunk(spline, end, work)
        if code == OK:
            code = settle(spline, max_rounds, &taken, work)
            rounds[0] = max(rounds[0], taken)
        if code == OK and end < last:
            changes = freeze(spline)
            # The next chunk is sized to hold CHUNK_CHANGES, but it grows at most 16-fold.
            width = max(width * min(CHUNK_CHANGES / (changes + 1.0), 16.0), 64.0)
    return settle_exactly(spline, max_rounds, rounds, work) if code == OK else code


cdef ExitCode resume_active_set(
    Spline* spline, Py_ssize_t count, Py_ssize_t max_rounds, Py_ssize_t* rounds, Workspace* work
) noexcept nogil:
    """Solve from the `count` knots that the last fit left, using any pricing sums."""
    cdef const Sample* sample = spline.sample
    cdef Py_ssize_t j, at, last = sample.n - 1
    cdef Knot old
    cdef ExitCode code
    cdef bint approximate = spline.pricing.sums != NULL
    if spline.rough and spline.pricing.largest < TRUSTED_SUMS * spline.lam:
        approximate = False
    spline.count = spline.first = 0
    if append(spline, 0, 0, work) != OK:
        return NO_MEMORY
    for j in range(1, count - 1):
        old = spline.knots[j]
        at = node_before(sample, old.t)
        if old.sign != 0 and spline.knots[spline.count - 1].at < at < last:
            append(spline, at, old.sign, work)  # It overwrites old knots, so it cannot fail.
            spline.knots[spline.count - 1].held = old.held
    if append(spline, last, 0, work) != OK:
        return NO_MEMORY
    code = settle(spline, max_rounds, rounds, work)
    return settle_exactly(spline, max_rounds, rounds, work) if approximate and code == OK else code
