# A proven bound on how far a linear spline is from the optimum of the l1 objective.
#
# Write lam for a point's price. For any x and any nu in [-lam, lam],
# weak duality bounds the objective's excess by
#     1/2 sum (w r - D'nu)^2 / w  +  sum (lam |Dx| - nu Dx),        r = y - x.
# The dual of dual.pxi has D'nu = w r between knots. However, rounding leaves a residual e in that
# equation at each knot, and |nu| may exceed lam by some v. Any of three repairs makes it feasible,
# at these costs, and the cheapest counts:
#     scale all of nu by 1 - c, with c = v / (lam + v):   c^2 sum w r^2 + c lam sum |Dx|
#     clip nu in one segment:      3/2 points (4 v / shortest step)^2 / least weight
#     make nu straight in one segment:     sum w r^2 + 3/2 (its force on each knot)^2 / w
# Every case also costs 3/2 sum e^2 / w, since (a + b + c)^2 <= 3 (a^2 + b^2 + c^2). The forces w r
# are summed afresh from the residuals, so the bound does not rely on the solver's moments.


cdef inline double audit_segment(
    const Sample* sample, const Knot* k, double* at_start, double* at_end
) noexcept nogil:
    """Returns sum w r^2 inside a segment, and sets the sums of w r A and w r B."""
    cdef Py_ssize_t i
    cdef double u, x, r, other, rss = 0, start = 0, end = 0, slope = slope_of(k)
    cdef double length = k[1].t - k.t
    if sample.t == NULL:
        # Points pair up about the middle, as in `measure_plain`.
        u, x = 0.5 * length - 1, 0.5 * (k.x + k[1].x)
        for i in range(1, (k[1].at - k.at + 1) // 2):
            r, other = sample.y[k.at + i] - (x - slope * u), sample.y[k[1].at - i] - (x + slope * u)
            rss += r * r + other * other
            start += r + other
            end += u * (other - r)
            u -= 1
        if u == 0:
            r = sample.y[(k.at + k[1].at) // 2] - x
            rss, start = rss + r * r, start + r
        start, end = 0.5 * length * start - end, 0.5 * length * start + end
    else:
        for i in range(k.at + 1, k[1].at):
            u = sample.t[i] - k.t
            r = sample.y[i] - (k.x + slope * u)
            rss += sample.w[i] * r * r
            start += sample.w[i] * r * (length - u)
            end += sample.w[i] * r * u
    at_start[0], at_end[0] = start * k.inverse_length, end * k.inverse_length
    return rss


cdef double clipping_cost(const Sample* sample, const Knot* k, double excess) noexcept nogil:
    cdef Py_ssize_t i
    cdef double step = 1, least = min(k.w, 1.0)
    for i in range(k.at + 1, k[1].at + 1 if sample.t != NULL else 0):
        least = min(least, sample.w[i])
        step = min(step, sample.t[i] - sample.t[i - 1])
    return 1.5 * (k[1].at - k.at + 1) * (4 * excess / step) * (4 * excess / step) / least


cdef double least_price(const Spline* spline, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t i
    cdef double least = INFINITY
    if spline.prices == NULL:
        return spline.lam
    for i in range(start, stop):
        least = min(least, spline.prices[i])
    return least


cdef Certificate certify(const Spline* spline, bint rescan) noexcept nogil:
    """With `rescan`, v is measured. Otherwise it is the most that the last scans could miss."""
    cdef const Sample* sample = spline.sample
    cdef const Knot* k
    cdef Py_ssize_t j
    cdef Peaks peaks
    cdef double r, force, pull, bend, inside, at_start, at_end, excess
    cdef double rss = 0, penalty = 0, bound = 0, repairs = 0, c = 0, passed_on = 0
    for j in range(spline.count):
        k = &spline.knots[j]
        r = sample.y[k.at] - k.x
        rss += k.w * r * r
        force = k.w * r + passed_on
        if j < spline.count - 1:
            inside = audit_segment(sample, k, &at_start, &at_end)
            rss += inside
            pull = pull_of(k)
            force += at_start - pull
            passed_on = at_end + pull
            excess = 2 * rounding_of(sample, k) * weight_inside(k) * (k[1].t - k.t)
            if rescan and excess > 0:
                peaks = find_peaks(spline, k, 0)
                excess = max(peaks.above, peaks.below)
            if excess > 0:
                c = max(c, excess / (least_price(spline, k.at + 1, k[1].at) + excess))
                inside += 1.5 * (at_start * at_start / k.w + at_end * at_end / k[1].w)
                repairs += min(inside, clipping_cost(sample, k, excess))
            if j > 0:
                bend = slope_of(k) - slope_of(k - 1)
                penalty += fabs(k.dual * bend)
                bound += 2 * (fabs(k.dual * bend) - k.dual * bend)
        bound += 1.5 * force * force / k.w
    bound += min(repairs, c * c * rss + c * penalty)
    return certificate(rss + sample.scatter, penalty, bound)


cdef Certificate certify_data(const Sample* sample, double lam) noexcept nogil:
    """Certify x = y by nu = lam sign(Dy). This serves a lam whose effect is lost in rounding."""
    cdef Py_ssize_t i
    cdef double slope, nu, rise, step = 1, penalty = 0, bound = 0
    cdef double slope_after = 0, nu_after = 0, rise_after = 0
    for i in range(sample.n - 1, 0, -1):
        step = time_at(sample, i) - time_at(sample, i - 1)
        slope = (sample.y[i] - sample.y[i - 1]) / step
        nu = lam * ((slope_after > slope) - (slope_after < slope)) if i < sample.n - 1 else 0
        penalty += nu * (slope_after - slope)
        if i < sample.n - 1:
            rise = (nu_after - nu) / (time_at(sample, i + 1) - time_at(sample, i))
            bound += (rise_after - rise) * (rise_after - rise) / weight_at(sample, i + 1)
            rise_after = rise
        slope_after, nu_after = slope, nu
    rise = nu_after / step
    bound += (rise_after - rise) * (rise_after - rise) / weight_at(sample, 1)
    bound += rise * rise / weight_at(sample, 0)
    return certificate(sample.scatter, penalty, 0.5 * bound)
