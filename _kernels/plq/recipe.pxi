# A model's options for one series, and what they imply before any term is listed.
#
# Of the trends within the limits on slope and curvature, the one of least range is the parabola of
# the least curvature allowed, with its vertex as near the middle as the slopes permit. The
# constraints are feasible if that parabola exists, and its range fits between the bounds.


cdef struct Loss:
    # If delta > 0, this is Huber's loss: r^2 / 2 up to |r| = delta, and linear beyond. If delta is
    # 0, it is the quantile loss: `above` r for r > 0, and -`below` r otherwise.
    double delta
    double above
    double below


cdef struct Recipe:
    # A model's options for one series, in the units of the data. 0 leaves a penalty out.
    int order
    Loss loss
    double lam
    double lam1
    double drift
    double spikes
    double shifts
    double lowest
    double highest
    double least_slope
    double greatest_slope
    double least_curvature
    double greatest_curvature
    double season_l1
    double season_l2
    double season_smooth
    bint literal  # give every penalty its own price, and none a provisional cap
    bint split  # add the terms that the fused forms of ADMM copy


cdef inline bint is_bounded(const Recipe* recipe) noexcept nogil:
    return recipe.lowest > -INFINITY or recipe.highest < INFINITY


cdef inline bint limits_curvature(const Recipe* recipe) noexcept nogil:
    return recipe.least_curvature > -INFINITY or recipe.greatest_curvature < INFINITY


cdef inline bint has_size(double least, double greatest) noexcept nogil:
    """Tell whether two limits ask for more than a sign."""
    return 0 < fabs(least) < INFINITY or 0 < fabs(greatest) < INFINITY


cdef inline bint is_stepped(const Recipe* recipe) noexcept nogil:
    """Tell whether a trend of order 1 may keep its level across a gap, and then jump."""
    return recipe.drift * recipe.lam1 == 0 and not (
        has_size(recipe.least_slope, recipe.greatest_slope) or limits_curvature(recipe)
    )


cdef double least_range(const Problem* problem, const Recipe* recipe) noexcept nogil:
    """Return the least range of a trend within the limits on its slope and its curvature.

    That trend is the parabola of the least curvature allowed, with its vertex as near the middle
    as its slopes permit. The range is NaN if they leave their limits wherever the vertex is.
    """
    cdef const double* t = problem.t
    cdef Py_ssize_t i, n = problem.n
    cdef double u, x, tilt, low = INFINITY, high = -INFINITY, half = 0.5 * (t[n - 1] - t[0])
    cdef double bend = clipped(0, recipe.least_curvature, recipe.greatest_curvature) if n > 2 else 0
    cdef double least = recipe.least_slope, greatest = recipe.greatest_slope
    if bend == 0:
        return fabs(clipped(0, least, greatest)) * (2 * half)
    if bend < 0:
        bend, least, greatest = -bend, -greatest, -least
    # The slopes of the first step and of the last lie so far from the tilt at the middle.
    cdef double fall = bend * (half - 0.5 * (t[1] - t[0]))
    cdef double rise = bend * (half - 0.5 * (t[n - 1] - t[n - 2]))
    if fall + rise > (greatest - least) * (1 + FEASIBLE_MARGIN):
        return NAN
    tilt = clipped(0, least + fall, greatest - rise)
    for i in range(n):
        u = t[i] - t[0]
        x = u * (tilt + bend * (0.5 * u - half))
        low, high = min(low, x), max(high, x)
    return high - low


cdef inline bint is_feasible(const Problem* problem, const Recipe* recipe) noexcept nogil:
    return least_range(problem, recipe) <= (recipe.highest - recipe.lowest) * (1 + FEASIBLE_MARGIN)
