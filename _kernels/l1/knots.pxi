# The l1 trend of order 2 on a given set of knots.
#
#     minimise  1/2 sum w (y - x)^2 + sum price |slope change of x|     (Kim et al. 2009, eq. 21)
#
# A point's price is lam, times its penalty weight if there are any.
#
# A knot is a point where the slope may change, and a segment runs from one knot to the next. With
# the knots and the signs s of their slope changes fixed, the penalty is linear. Between knots a and
# b the trend is x_a A(t) + x_b B(t), where A falls from 1 to 0 and B = 1 - A. The values at the
# knots therefore solve a tridiagonal system: the normal equations of these hat functions, with
#     pull_j - pull_(j-1),        pull_j = (nu_(j+1) - nu_j) / (t_(j+1) - t_j),    nu = price s,
# subtracted from the right-hand side. The first and last points count as knots of sign 0. A solve
# takes time linear in the number of knots, and its condition depends neither on lam nor on the
# length of a segment.


cdef struct Moments:
    # Sums of w A A, w A B, w B B, w y A and w y B over the points strictly inside a segment.
    double aa
    double ab
    double bb
    double ya
    double yb


cdef struct Knot:
    Py_ssize_t at  # its point of the sample
    double t
    double w
    double wy
    double sign
    double dual  # nu
    Moments inside  # of the segment that starts here; zero at the last knot
    double inverse_length
    double x
    double bend  # sign times slope change: positive at a true knot, and 0 at a free one
    double held  # the bend at the last feasible iterate, where no bend was negative
    double ratio  # the forward elimination leaves x_j = partial - ratio x_(j+1)
    double partial
    double seen_start  # the segment's end values when its dual was last found in bounds
    double seen_end


cdef struct Pricing:
    # Running sums over a chunk of the series, each `room` long; see pricing.pxi.
    const double* sums  # NULL when pricing is exact
    Py_ssize_t start
    Py_ssize_t room
    double largest


cdef struct Spline:
    const Sample* sample
    double lam  # 0 if there are prices
    const double* prices  # by point and followed by LANES zeros, or NULL
    Knot* knots
    Py_ssize_t count
    Py_ssize_t first  # the knots before this one are frozen: their elimination is not redone
    Pricing pricing
    bint settled  # exact scans found every segment's dual in bounds, up to rounding
    bint rough  # it is a trial that needs no certificate
    double most_knots  # With more, the trial is given up.


cdef inline Spline empty_spline(const Sample* sample) noexcept nogil:
    return Spline(sample, 0, NULL, NULL, 0, 0, Pricing(NULL, 0, 0, 0), False, False, INFINITY)


cdef inline double price_at(const Spline* spline, Py_ssize_t i) noexcept nogil:
    return spline.lam if spline.prices == NULL else spline.prices[i]


cdef inline Moments joined(
    const Moments* left, double w, double wy, const Moments* right, double p, double q
) noexcept nogil:
    """Join two segments' moments across a point of weight w, at which B = p and A = q.

    The sums of weights have no negative term, so they do not cancel.
    """
    cdef Moments both
    cdef double centre = left.bb + w + right.aa, centre_y = left.yb + wy + right.ya
    both.aa = left.aa + q * (2 * left.ab + q * centre)
    both.bb = right.bb + p * (2 * right.ab + p * centre)
    both.ab = p * left.ab + q * right.ab + p * q * centre
    both.ya = left.ya + q * centre_y
    both.yb = right.yb + p * centre_y
    return both


cdef inline Moments plain_moments(double h, double inverse, double ya, double yb) noexcept nogil:
    """The moments of h unit steps with unit weights, in closed form. `inverse` is 1 / h."""
    cdef double sixth = (h - 1) * inverse * (1.0 / 6)
    return Moments(sixth * (2 * h - 1), sixth * (h + 1), sixth * (2 * h - 1), ya, yb)


cdef inline Moments measure_plain(const double* y, Py_ssize_t steps, double inverse) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0, odd = 0, u = 0.5 * steps - 1
    # Points pair up about the middle, which halves the chains of additions.
    for i in range(1, (steps + 1) // 2):
        total += y[i] + y[steps - i]
        odd += u * (y[steps - i] - y[i])
        u -= 1
    if steps % 2 == 0:
        total += y[steps // 2]
    return plain_moments(steps, inverse, 0.5 * total - odd * inverse, 0.5 * total + odd * inverse)


cdef Moments measure(const Sample* sample, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    """The moments between points a and b, summed pairwise so that rounding does not pile up."""
    cdef Moments m, right
    cdef Py_ssize_t i
    cdef double t, w, wa, wb, start = time_at(sample, a), end = time_at(sample, b)
    cdef double inverse = 1 / (end - start)
    if b - a > 256:
        i = a + (b - a) // 2
        m, right = measure(sample, a, i), measure(sample, i, b)
        t, w = time_at(sample, i), weight_at(sample, i)
        return joined(&m, w, w * sample.y[i], &right, (t - start) * inverse, (end - t) * inverse)
    if sample.t == NULL:
        return measure_plain(sample.y + a, b - a, inverse)
    m.aa = m.ab = m.bb = m.ya = m.yb = 0
    for i in range(a + 1, b):
        t = sample.t[i]
        wa, wb = sample.w[i] * (end - t) * inverse, sample.w[i] * (t - start) * inverse
        m.aa += wa * (end - t)
        m.ab += wa * (t - start)
        m.bb += wb * (t - start)
        m.ya += wa * sample.y[i]
        m.yb += wb * sample.y[i]
    return Moments(m.aa * inverse, m.ab * inverse, m.bb * inverse, m.ya, m.yb)


cdef inline void place(Knot* knot, const Spline* spline, Py_ssize_t at, double sign) noexcept nogil:
    cdef const Sample* sample = spline.sample
    knot.inside = Moments(0, 0, 0, 0, 0)
    knot.inverse_length = knot.bend = knot.held = 0
    knot.at, knot.sign, knot.dual = at, sign, sign * price_at(spline, at)
    knot.t, knot.w = time_at(sample, at), weight_at(sample, at)
    knot.wy = knot.w * sample.y[at]


cdef inline void connect(Knot* knot, const Spline* spline) noexcept nogil:
    """Measure the segment from a knot to the next."""
    cdef Py_ssize_t steps = knot[1].at - knot.at
    cdef double chord, inverse = 1 / (knot[1].t - knot.t)
    cdef const double* y2
    if steps == 1:
        knot.inside = Moments(0, 0, 0, 0, 0)
    elif spline.pricing.sums != NULL and spline.sample.t == NULL:
        # Summation by parts gives the moments from the double running sum of y, with no loop.
        y2 = spline.pricing.sums + (knot.at - spline.pricing.start)
        chord = (y2[steps] - y2[0]) * inverse
        knot.inside = plain_moments(
            steps, inverse, chord - (y2[1] - y2[0]), (y2[steps] - y2[steps - 1]) - chord
        )
    else:
        knot.inside = measure(spline.sample, knot.at, knot[1].at)
    knot.inverse_length = inverse
    knot.seen_start = NAN


cdef inline void absorb(Knot* knot, const Knot* dropped, double end) noexcept nogil:
    """Stretch a knot's segment over the next knot, whose own segment ends at time `end`."""
    cdef double inverse = 1 / (end - knot.t)
    knot.inside = joined(
        &knot.inside, dropped.w, dropped.wy, &dropped.inside,
        (dropped.t - knot.t) * inverse, (end - dropped.t) * inverse,
    )
    knot.inverse_length = inverse
    knot.seen_start = NAN


cdef inline ExitCode make_room(Spline* spline, Py_ssize_t count, Workspace* work) noexcept nogil:
    # One spare, so that the last knot has a neighbour to read.
    spline.knots = <Knot*>reserve(work, KNOTS, (count + 1) * sizeof(Knot))
    return NO_MEMORY if spline.knots == NULL else OK


cdef inline ExitCode append(
    Spline* spline, Py_ssize_t at, double sign, Workspace* work
) noexcept nogil:
    if make_room(spline, spline.count + 1, work) != OK:
        return NO_MEMORY
    place(&spline.knots[spline.count], spline, at, sign)
    if spline.count > 0:
        connect(&spline.knots[spline.count - 1], spline)
    spline.count += 1
    return OK


cdef inline double pull_of(const Knot* knot) noexcept nogil:
    return (knot[1].dual - knot.dual) * knot.inverse_length


cdef inline double slope_of(const Knot* knot) noexcept nogil:
    return (knot[1].x - knot.x) * knot.inverse_length


cdef Py_ssize_t solve_on_knots(Spline* spline) noexcept nogil:
    """Set x and bend at the knots that are not frozen. Returns how many bend the wrong way."""
    cdef Py_ssize_t j, n_leaving = 0, last = spline.count - 1
    cdef Knot* knots = spline.knots
    cdef Knot* k
    cdef double inverse, pull, slope, x, after = 0
    cdef double stiffness = 0, load = 0, pull_before = 0  # what the knots to the left pass on
    knots[last + 1].dual = 0
    for j in range(max(spline.first - 1, 0), last + 1):
        k = &knots[j]
        pull = pull_of(k)
        if j >= spline.first:
            inverse = 1 / ((k.w + k.inside.aa) + stiffness)
            k.ratio = k.inside.ab * inverse
            k.partial = ((k.wy + k.inside.ya + (pull_before - pull)) + load) * inverse
        stiffness = k.inside.bb - k.inside.ab * k.ratio
        load = k.inside.yb - k.inside.ab * k.partial
        pull_before = pull
    x = knots[last].x = knots[last].partial
    for j in range(last - 1, spline.first - 1, -1):
        k = &knots[j]
        x = k.partial - k.ratio * x
        k.x = x
        slope = slope_of(k)
        k[1].bend = k[1].sign * (after - slope) if k[1].dual != 0 else 0
        n_leaving += k[1].bend < 0
        after = slope
    return n_leaving
