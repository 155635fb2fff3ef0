# Total-variation denoising by the taut string (Davies and Kovac 2001).
#
#     minimise  1/2 sum w (y - x)^2 + sum cap_i |x[i+1] - x[i]|
#
# Against the running sum of w, the running sum of w x is the shortest path through a tube of
# half-width cap about the running sum of w y, so x is that path's slope. The dual nu, the path less
# the tube's centre, is cap times the sign of the jump wherever x jumps.
#
# A level is a run of points with one x, so the path bends between levels. From the last bend, a
# scan narrows the cone of slopes that stay in the tube, until the cone closes and the next bend is
# known. The scan has few unpredictable branches, but it starts again at each bend, which can take
# quadratic time. Once it has averaged more than a few visits per point, a method on the convex
# hulls of the tube's two walls takes over, which takes linear time.
#
# For the certificate, nu is summed along each level. It may exceed its cap by v, and miss the wall
# at the level's end by e. Repairing both costs at most  sum e^2 / w + n (2 v)^2 / least weight.


cdef enum:
    VISITS = 4  # the scan may visit each point this often, on average


cdef inline double wall_at(const Tube* tube, Py_ssize_t i, double sign, bint plain) noexcept nogil:
    if i == tube.n - 1:
        return tube.end
    return sign * (tube.lam if plain else tube.caps[i])


cdef inline void count_jump(const Tube* tube, String* string, double level) noexcept nogil:
    """Add the jump to this level to the certificate, and flag it unless it is rounding."""
    cdef double jump = level - string.level, nu = string.nu
    cdef bint real = fabs(jump) > DBL_EPSILON * (fabs(tube.centre) + 16 * fabs(level))
    if string.start == 0:
        string.first_level = level
        return
    string.penalty += fabs(nu * jump)
    string.bound += fabs(nu * jump) - nu * jump
    string.n_jumps += real
    if string.jumps != NULL:
        string.jumps[string.start] = real if jump > 0 else -real


cdef inline void lay_level(
    const Tube* tube, String* string, Py_ssize_t end, double level, double sign, bint plain
) noexcept nogil:
    """Give the points up to `end` a level, after which x jumps in the direction of `sign`."""
    cdef Py_ssize_t i, start = string.start
    cdef double r, w = 1, nu = string.nu, rss = 0, excess = string.excess
    cdef double value = level + tube.centre
    count_jump(tube, string, level)
    for i in range(start, end + 1):
        r = (tube.y[i] - tube.centre) - level
        if not plain:
            w = tube.w[i]
        nu -= w * r
        rss += w * r * r
        excess = max(excess, fabs(nu) - (tube.lam if plain else tube.caps[i]))
        string.x[i] = value
    string.nu = wall_at(tube, end, sign, plain)
    string.bound += (nu - string.nu) * (nu - string.nu) / w
    string.rss += rss
    string.start, string.level, string.excess = end + 1, level, excess


cdef inline void scan_cones(const Tube* tube, String* string, bint plain) noexcept nogil:
    """Lay levels until the visits run out. The cone holds the slopes from `floor` to `ceiling`."""
    cdef Py_ssize_t i, at_low, at_high, calm, visits = 0, last = tube.n - 1
    cdef double total, run, inverse, low, high, floor, ceiling, base, top, bottom
    while string.start <= last and visits <= VISITS * string.start + 2048:
        i = at_low = at_high = string.start
        calm = i + 24
        base = tube.y[i]  # sums about a near value keep their digits
        total, run, floor, ceiling = -string.nu, 0, -INFINITY, INFINITY
        while True:
            total += tube.y[i] - base if plain else tube.w[i] * (tube.y[i] - base)
            run += 1 if plain else tube.w[i]
            if plain and i >= calm:
                # Far into a level the cone seldom narrows, so most points need only this test.
                top, bottom = floor * run + tube.lam, ceiling * run - tube.lam
                while i < last and bottom < total < top:
                    i, run = i + 1, run + 1
                    total += tube.y[i] - base
                    top, bottom = floor * run + tube.lam, ceiling * run - tube.lam
            inverse = 1 / run
            low = (total + wall_at(tube, i, -1, plain)) * inverse
            high = (total + wall_at(tube, i, 1, plain)) * inverse
            if low > ceiling or high < floor or i == last:
                break
            # These masks record where each side of the cone last narrowed, without a branch.
            at_low += (i - at_low) & -<Py_ssize_t>(low >= floor)
            at_high += (i - at_high) & -<Py_ssize_t>(high <= ceiling)
            floor, ceiling = max(floor, low), min(ceiling, high)
            i += 1
        visits += i - string.start
        base -= tube.centre
        if low > ceiling:
            lay_level(tube, string, at_high, base + ceiling, 1, plain)
        elif high < floor:
            lay_level(tube, string, at_low, base + floor, -1, plain)
        else:
            lay_level(tube, string, last, base + low, 0, plain)


cdef struct Edge:
    # A straight piece of one wall's hull.
    double rise
    double run
    Py_ssize_t end


cdef struct Hull:
    Edge* front
    Edge* back  # one past the last


cdef inline void extend_hull(
    const Tube* tube, String* string, Hull* own, Hull* other, Edge edge, double sign, bint plain
) noexcept nogil:
    """Add a point to the hull of the upper (sign 1) or lower wall.

    If that hull then crosses the other, the edges that it crosses are final and become levels.
    """
    cdef Edge* first
    while own.back > own.front:
        first = own.back - 1
        if sign * (edge.rise * first.run - first.rise * edge.run) > 0:
            break
        edge.rise += first.rise
        edge.run += first.run
        own.back = first
    if own.back == own.front:
        while other.front < other.back and other.front.end < edge.end:
            first = other.front
            if not sign * (edge.rise * first.run - first.rise * edge.run) < 0:
                break
            lay_level(tube, string, first.end, first.rise / first.run, -sign, plain)
            edge.rise -= first.rise
            edge.run -= first.run
            other.front += 1
    own.back[0] = edge
    own.back += 1


cdef inline void follow_hulls(
    const Tube* tube, String* string, Edge* room, bint plain
) noexcept nogil:
    cdef Py_ssize_t i, count = tube.n - string.start
    cdef Hull upper = Hull(room, room), lower = Hull(room + count, room + count)
    cdef double w = 1, high, low, force, top = string.nu, bottom = string.nu
    for i in range(string.start, tube.n):
        if not plain:
            w = tube.w[i]
        high, low = wall_at(tube, i, 1, plain), wall_at(tube, i, -1, plain)
        force = w * (tube.y[i] - tube.centre)
        extend_hull(tube, string, &upper, &lower, Edge(force + (high - top), w, i), 1, plain)
        extend_hull(tube, string, &lower, &upper, Edge(force + (low - bottom), w, i), -1, plain)
        top, bottom = high, low
        # Every 64 points, a hull of one edge moves to the start of its buffer, to stay in cache.
        if i & 63:
            continue
        if upper.back - upper.front == 1:
            room[0], upper = upper.front[0], Hull(room, room + 1)
        if lower.back - lower.front == 1:
            room[count], lower = lower.front[0], Hull(room + count, room + count + 1)
    while upper.front < upper.back:
        lay_level(tube, string, upper.front.end, upper.front.rise / upper.front.run, 1, plain)
        upper.front += 1


cdef void_flat pull_with_hulls(const Tube* shared, String* result, Edge* room) noexcept nogil:
    cdef Tube tube = shared[0]  # local copies stay in registers
    cdef String string = result[0]
    if tube.w == NULL:
        follow_hulls(&tube, &string, room, True)
    else:
        follow_hulls(&tube, &string, room, False)
    result[0] = string


cdef void_flat pull_with_cones(const Tube* shared, String* result) noexcept nogil:
    cdef Tube tube = shared[0]
    cdef String string = result[0]
    if tube.w == NULL:
        scan_cones(&tube, &string, True)
    else:
        scan_cones(&tube, &string, False)
    result[0] = string


cdef ExitCode pull_taut(const Tube* tube, String* string, Workspace* work) noexcept nogil:
    cdef Edge* room
    cdef Py_ssize_t i
    cdef double least = 1
    pull_with_cones(tube, string)
    if string.start < tube.n:
        room = <Edge*>reserve(work, HULL_EDGES, 2 * (tube.n - string.start) * sizeof(Edge))
        if room == NULL:
            return NO_MEMORY
        pull_with_hulls(tube, string, room)
    for i in range(tube.n if tube.w != NULL else 0):
        least = min(least, tube.w[i])
    string.bound += 4 * tube.n * string.excess * string.excess / least
    return OK
