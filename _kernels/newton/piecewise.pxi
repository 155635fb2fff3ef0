# The Huber and expectile losses of a residual r = y - x. Both are  a r^2 / 2  up to a threshold
# delta, and linear beyond it. The factor a is one number above the trend, and another below.
#
# Beyond the threshold the loss has no curvature, so Newton's working value would lie infinitely
# far. It is put `stretch` times as far as the value instead, with the weight that keeps its force.
# A stretch of 1 is reweighted least squares, which always descends, and a long one is Newton's
# step. It is also kept within `reach`, so that a wild value costs the other rows no digits.


cdef struct Piecewise:
    double above
    double below
    double delta
    double stretch
    double reach


cdef inline double side_of(const Piecewise* loss, double r) noexcept nogil:
    return loss.above if r > 0 else loss.below


cdef inline double cost_of(const Piecewise* loss, double r) noexcept nogil:
    cdef double near = min(fabs(r), loss.delta)
    return side_of(loss, r) * near * (fabs(r) - near / 2)


cdef inline double change_of(const Piecewise* loss, double r, double d) noexcept nogil:
    """That of the loss when the fit rises by d. A far value's own size would hide it."""
    if fabs(r) - fabs(d) > loss.delta:
        return side_of(loss, r) * loss.delta * (-d if r > 0 else d)
    return cost_of(loss, r - d) - cost_of(loss, r)


cdef double centre_values(Rows* rows) noexcept nogil:
    """Take out their median, as a large offset would round the residuals. Returns it."""
    cdef Py_ssize_t i, count = 0
    for i in range(rows.n):
        rows.next[count], count = rows.y[i], count + (rows.w[i] > 0)
    cdef double centre = select(rows.next, count, count // 2) if count > 0 else 0
    for i in range(rows.n):
        rows.y[i] -= centre
    return centre


cdef double usual_distance(Rows* rows, double delta) noexcept nogil:
    """The median size of the residuals, or delta if that is more."""
    cdef Py_ssize_t i, count = 0, far = 0
    for i in range(rows.n if delta < INFINITY else 0):
        if rows.w[i] > 0:
            rows.next[count] = fabs(rows.y[i] - rows.x[i])
            count, far = count + 1, far + (rows.next[count] > delta)
    return select(rows.next, count, count // 2) if 2 * far > count else delta


cdef void expand_piecewise(Rows* rows, const Piecewise* loss) noexcept nogil:
    cdef Py_ssize_t i
    cdef double r, distance
    for i in range(rows.n):
        r = rows.y[i] - rows.x[i]
        rows.z[i], rows.h[i] = rows.y[i], rows.w[i] * side_of(loss, r)
        if fabs(r) > loss.delta and rows.w[i] > 0:
            distance = min(loss.stretch * fabs(r), loss.reach)
            rows.z[i] = rows.x[i] + (distance if r > 0 else -distance)
            rows.h[i] *= loss.delta / distance


cdef double piecewise_change(const Rows* rows, const Piecewise* loss, double length) noexcept nogil:
    """That of the loss, over this share of the step."""
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(rows.n):
        if rows.w[i] > 0:
            total += rows.w[i] * change_of(
                loss, rows.y[i] - rows.x[i], length * (rows.next[i] - rows.x[i])
            )
    return total


cdef inline double mismatch_of(const Piecewise* loss, double r, double force) noexcept nogil:
    """The loss plus its conjugate less their product, as a sum of terms that are not negative."""
    cdef double a = side_of(loss, force), near = min(fabs(r), loss.delta)
    cdef double lack = a * near - fabs(force)
    if (r > 0) != (force > 0):
        return cost_of(loss, r) + force * force / (2 * a) - force * r
    return lack * lack / (2 * a) + max(lack, 0.0) * (fabs(r) - near)


cdef Verdict judge_piecewise(const Rows* rows, const Piecewise* loss) noexcept nogil:
    cdef Verdict out = Verdict(0, piecewise_change(rows, loss, 1), 0, 0, 1, 0, 0)
    cdef Py_ssize_t i
    cdef double w, r, force, limit, cost, mismatch
    for i in range(rows.n if loss.delta < INFINITY else 0):
        force = rows.h[i] * (rows.z[i] - rows.next[i])
        limit = rows.w[i] * side_of(loss, force) * loss.delta
        if out.shrink * fabs(force) > limit:
            out.shrink = limit / fabs(force)
    for i in range(rows.n):
        w, r = rows.w[i], rows.y[i] - rows.next[i]
        if w > 0:
            force = out.shrink * rows.h[i] / w * (rows.z[i] - rows.next[i])
            cost, mismatch = w * cost_of(loss, r), w * mismatch_of(loss, r, force)
            out.loss, out.mismatch = out.loss + cost, out.mismatch + mismatch
            out.rss += w * r * r
            if fabs(r) > loss.reach:
                r = clipped(r, -loss.reach, loss.reach)
                cost, mismatch = w * cost_of(loss, r), w * mismatch_of(loss, r, force)
            out.near_loss += cost
            out.near_mismatch += mismatch
    return out
