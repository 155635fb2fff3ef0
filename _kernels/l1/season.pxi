# The l1 trend beside a season that has one effect s_p for each phase p.
#
#     minimise  1/2 sum w (y - s_phase - x)^2 + sum price |slope change of x|
#
# Minimised over x, this is a convex, piecewise quadratic function of s. Its slope is -g, where g_p
# sums the forces w r of phase p. While the knots stay, its curvature is the Schur complement
#
#     S = B'W (B - H B),
#
# where B holds the indicators of the phases and H projects on the splines with those knots. A
# product with S takes two passes over the points. Few of its eigenvalues differ from the phases'
# weights B'W B, so conjugate gradients find a Newton step in a few products. The step is exact
# if the knots stay.
#
# The dual of the trend's own problem also serves the whole one if g = 0. What rounding leaves of g
# is taken off the forces at the first point of each phase, and its moment is cancelled at two
# points of one phase. That moves the dual only within this stretch, and shrinking it as in
# certificate.pxi then restores its bounds.

cdef enum:
    LEAST_VISITS = 3  # to each phase. With fewer, the general solver decides what is determined.
    MOST_PRODUCTS = 60

cdef double FLAT_CURVATURE = 1e-6  # Under this share of B'W B, the trend can stand in for a season.
cdef double SETTLED_FORCE = 16 * DBL_EPSILON  # the mean residual of a phase, in typical values


cdef struct Season:
    Py_ssize_t size
    double rounding  # sum g^2 / weight can be this large by rounding alone
    # By phase.
    double* effect
    double* weight
    double* force
    double* step
    double* direction
    double* product
    # By point.
    double* y  # the sample's values with the season
    double* hats  # by knot
    int* phase


cdef double force_norm(const Season* season) noexcept nogil:
    cdef Py_ssize_t p
    cdef double total = 0
    for p in range(season.size):
        total += season.force[p] * season.force[p] / season.weight[p]
    return total


cdef void remove_season(const Season* season, Sample* sample) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(sample.n):
        sample.y[i] = season.y[i] - season.effect[season.phase[i]]


cdef double sum_forces(Season* season, const Spline* spline) noexcept nogil:
    """Set g. Returns the objective."""
    cdef const Sample* sample = spline.sample
    cdef const Knot* k
    cdef Py_ssize_t i, j, last = spline.count - 1
    cdef double r, force, slope, rss = 0, penalty = 0
    memset(season.force, 0, season.size * sizeof(double))
    for j in range(last):
        k = &spline.knots[j]
        slope, penalty = slope_of(k), penalty + fabs(k.dual * k.bend)
        for i in range(k.at, k[1].at + (j == last - 1)):
            r = sample.y[i] - (k.x + slope * (time_at(sample, i) - k.t))
            force = weight_at(sample, i) * r
            season.force[season.phase[i]] += force
            rss += force * r
    return 0.5 * rss + penalty


cdef inline void multiply(
    Season* season, const Spline* spline, const Sample* sample
) noexcept nogil:
    """Set the product to S times the direction. H reuses the elimination of `solve_on_knots`."""
    cdef const Knot* k
    cdef double* hats = season.hats
    cdef Py_ssize_t i, j, last = spline.count - 1
    cdef double force, total, moment, slope, start, stiffness = 0, load = 0
    for j in range(last + 1):
        k, total, moment = &spline.knots[j], 0, 0
        for i in range(k.at, k[1].at if j < last else k.at + 1):
            force = weight_at(sample, i) * season.direction[season.phase[i]]
            total, moment = total + force, moment + force * (time_at(sample, i) - k.t)
        moment *= k.inverse_length
        hats[j] = ((total - moment) + load) / ((k.w + k.inside.aa) + stiffness)
        stiffness, load = k.inside.bb - k.inside.ab * k.ratio, moment - k.inside.ab * hats[j]
    for i in range(season.size):
        season.product[i] = season.weight[i] * season.direction[i]
    for j in range(last - 1, -1, -1):
        k = &spline.knots[j]
        hats[j] -= k.ratio * hats[j + 1]
        start, slope = hats[j], (hats[j + 1] - hats[j]) * k.inverse_length
        for i in range(k.at, k[1].at + (j == last - 1)):
            season.product[season.phase[i]] -= weight_at(sample, i) * (
                start + slope * (time_at(sample, i) - k.t)
            )


cdef bint find_step(Season* season, const Spline* spline) noexcept nogil:
    """Solve S step = g, which uses up g. False if the knots leave the season undecided."""
    cdef Py_ssize_t p, size = season.size
    cdef Sample sample = spline.sample[0]
    cdef double norm, curvature, diagonal, length, last_norm = INFINITY
    cdef double level, total = sum_of(season.weight, size)
    memset(season.step, 0, 2 * size * sizeof(double))  # and the direction
    for _ in range(MOST_PRODUCTS):
        level = sum_of(season.force, size) / total  # The trend takes it, so it is rounding.
        add_multiple(season.force, -level, season.weight, size)
        norm, diagonal = force_norm(season), 0
        if norm <= season.rounding / 16:
            break
        for p in range(size):
            season.direction[p] *= norm / last_norm
            season.direction[p] += season.force[p] / season.weight[p]
            diagonal += season.weight[p] * season.direction[p] * season.direction[p]
        multiply(season, spline, &sample)
        curvature = inner(season.direction, season.product, size)
        if not curvature > FLAT_CURVATURE * diagonal:
            return False
        length, last_norm = norm / curvature, norm
        add_multiple(season.step, length, season.direction, size)
        add_multiple(season.force, -length, season.product, size)
    return True


cdef double cost_of_forces(Season* season, const Spline* spline, Certificate proof) noexcept nogil:
    """What g adds to the duality gap. The stretch is the first with no free knot in it."""
    cdef const Sample* sample = spline.sample
    cdef double* first_time = season.product
    cdef Py_ssize_t i, p, start = 0, unseen = season.size
    cdef double t, length, c, penalty, lightest = INFINITY, apart = 0, moved = 0
    for p in range(season.size):
        first_time[p], moved = NAN, moved + fabs(season.force[p])
    for i in range(sample.n):
        p, t = season.phase[i], time_at(sample, i)
        if i > 0 and price_at(spline, i) == 0:
            start, unseen, apart = i, season.size, 0
        if first_time[p] >= time_at(sample, start):
            apart = max(apart, t - first_time[p])
        else:
            first_time[p], unseen = t, unseen - 1
        lightest = min(lightest, weight_at(sample, i))
        if unseen == 0 and apart > 0:
            length = t - time_at(sample, start)
            moved *= 1 + 2 * length / apart
            c = moved * length / (least_price(spline, start + 1, i) + moved * length)
            penalty = max(proof.objective - proof.rss / 2, 0.0)
            return c * (c * proof.rss + penalty) + moved * moved / lightest
    return INFINITY
