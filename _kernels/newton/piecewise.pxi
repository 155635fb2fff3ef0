# The Huber and expectile losses of a residual r = y - x. Both are  a r^2 / 2  up to a threshold
# delta, and linear beyond it. The factor a is one number above the trend, and another below.
#
# Beyond the threshold the loss has no curvature, so Newton's working value would lie infinitely
# far. It is put `stretch` times as far as the value instead, with the weight that keeps its force.
# A stretch of 1 is reweighted least squares, which always descends, and a long one is Newton's
# step. It is also kept within `reach`, so that a wild value costs the other rows no digits.
#
# The loops choose between values and never branch, so that they vectorise.


cdef struct Piecewise:
    double above
    double below
    double delta
    double stretch
    double reach
    double near  # Convergence is judged as if no residual were larger.


cdef inline double side_of(const Piecewise* loss, double r) noexcept nogil:
    return loss.above if r > 0 else loss.below


cdef inline double cost_of(const Piecewise* loss, double r) noexcept nogil:
    cdef double near = min(fabs(r), loss.delta)
    return side_of(loss, r) * near * (fabs(r) - near / 2)


cdef inline double change_of(const Piecewise* loss, double r, double d) noexcept nogil:
    """That of the loss when the fit rises by d. A far value's own size would hide it."""
    cdef double far = side_of(loss, r) * loss.delta * (-d if r > 0 else d)
    cdef double near = cost_of(loss, r - d) - cost_of(loss, r)
    return far if fabs(r) - fabs(d) > loss.delta else near


cdef double centre_values(Rows* rows) noexcept nogil:
    """Take out their median, as a large offset would round the residuals. Returns it."""
    cdef Py_ssize_t i, count = 0
    for i in range(rows.n):
        rows.next[count], count = rows.y[i], count + (rows.w[i] > 0)
    cdef double centre = select(rows.next, count, count // 2) if count > 0 else 0
    for i in range(rows.n):
        rows.y[i] -= centre
    return centre


cdef void_avx2 count_far(const Rows* rows, double delta, Py_ssize_t* excess) noexcept nogil:
    """Set `excess` to the rows beyond the threshold, less those within it."""
    cdef Rows own = rows[0]
    cdef Py_ssize_t i, count = 0
    for i in range(own.n):
        count += (own.w[i] > 0) * (2 * (fabs(own.y[i] - own.x[i]) > delta) - 1)
    excess[0] = count


cdef double usual_distance(Rows* rows, double delta) noexcept nogil:
    """The median size of the residuals, or delta if that is more."""
    cdef Py_ssize_t i, excess, count = 0
    count_far(rows, delta, &excess)
    for i in range(rows.n if excess > 0 else 0):
        rows.next[count], count = fabs(rows.y[i] - rows.x[i]), count + (rows.w[i] > 0)
    return select(rows.next, count, count // 2) if excess > 0 else delta


cdef void_avx2 expand_piecewise(
    const Rows* rows, const Piecewise* shared, Column z, Column h
) noexcept nogil:
    cdef Rows own = rows[0]
    cdef Piecewise loss = shared[0]
    cdef Py_ssize_t i
    cdef double r, distance, moved, share
    cdef bint far
    for i in range(own.n):
        r = own.y[i] - own.x[i]
        far, distance = (fabs(r) > loss.delta) & (own.w[i] > 0), loss.stretch * fabs(r)
        distance = min(distance, loss.reach)
        moved, share = own.x[i] + (distance if r > 0 else -distance), loss.delta / distance
        z[i] = moved if far else own.y[i]
        h[i] = own.w[i] * side_of(&loss, r) * (share if far else 1)


cdef void_avx2 list_changes(
    const Rows* rows, const Piecewise* shared, double length, Column out
) noexcept nogil:
    cdef Rows own = rows[0]
    cdef Piecewise loss = shared[0]
    cdef Py_ssize_t i
    cdef double change
    for i in range(own.n):
        change = own.w[i] * change_of(&loss, own.y[i] - own.x[i], length * (own.next[i] - own.x[i]))
        out[i] = change if own.w[i] > 0 else 0


cdef double piecewise_change(const Rows* rows, const Piecewise* loss, double length) noexcept nogil:
    """That of the loss, over this share of the step."""
    list_changes(rows, loss, length, rows.mean)
    return sum_of(rows.mean, rows.n)


cdef inline double mismatch_of(const Piecewise* loss, double r, double force) noexcept nogil:
    """The loss plus its conjugate less their product, as a sum of terms that are not negative."""
    cdef double a = side_of(loss, force), near = min(fabs(r), loss.delta)
    cdef bint opposed = (r > 0) != (force > 0)
    cdef double lack = a * near - fabs(force), squared = force if opposed else lack
    cdef double against = cost_of(loss, r) - force * r, along = max(lack, 0.0) * (fabs(r) - near)
    return squared * squared / (2 * a) + (against if opposed else along)


cdef void_avx2 list_loads(const Rows* rows, const Piecewise* shared, Column out) noexcept nogil:
    """Each row's force, as a share of the greatest that its loss allows."""
    cdef Rows own = rows[0]
    cdef Piecewise loss = shared[0]
    cdef Py_ssize_t i
    cdef double force, load
    for i in range(own.n):
        force = own.h[i] * (own.z[i] - own.next[i])
        load = force / (own.w[i] * side_of(&loss, force) * loss.delta)
        out[i] = load if own.w[i] > 0 else 0


cdef void_avx2 list_costs(
    const Rows* rows, const Piecewise* shared, double shrink, double reach, Column costs,
    Column mismatches,
) noexcept nogil:
    """With no residual beyond `reach`."""
    cdef Rows own = rows[0]
    cdef Piecewise loss = shared[0]
    cdef Py_ssize_t i
    cdef double w, r, force, cost, mismatch
    for i in range(own.n):
        w, r = own.w[i], clipped(own.y[i] - own.next[i], -reach, reach)
        force = shrink * own.h[i] / w * (own.z[i] - own.next[i])
        cost, mismatch = w * cost_of(&loss, r), w * mismatch_of(&loss, r, force)
        costs[i], mismatches[i] = cost if w > 0 else 0, mismatch if w > 0 else 0


cdef void_avx2 list_residuals(const Rows* rows, Column out, Column forces) noexcept nogil:
    cdef Rows own = rows[0]
    cdef Py_ssize_t i
    cdef double r
    for i in range(own.n):
        r = own.y[i] - own.next[i]
        r = out[i] = r if own.w[i] > 0 else 0
        forces[i] = own.w[i] * r


cdef Verdict judge_piecewise(const Rows* rows, const Piecewise* loss) noexcept nogil:
    """These losses have no means, so their room serves for the terms of the sums."""
    cdef Verdict out = Verdict(0, piecewise_change(rows, loss, 1), 0, 0, 1, 0, 0)
    cdef double* one = rows.mean
    cdef double* other = rows.next_mean
    cdef Py_ssize_t n = rows.n
    if loss.delta < INFINITY:
        list_loads(rows, loss, one)
        out.shrink = 1 / max(largest_size(one, n), 1.0)
    list_costs(rows, loss, out.shrink, INFINITY, one, other)
    out.near_loss = out.loss = sum_of(one, n)
    out.near_mismatch = out.mismatch = sum_of(other, n)
    list_residuals(rows, one, other)
    out.rss = inner(one, other, n)
    if largest_size(one, n) > loss.near:
        list_costs(rows, loss, out.shrink, loss.near, one, other)
        out.near_loss, out.near_mismatch = sum_of(one, n), sum_of(other, n)
    return out
