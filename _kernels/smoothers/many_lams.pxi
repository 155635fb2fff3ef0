# The Whittaker trend of order 2 at LANES lams at once, for trials that need no certificate.
#
# The sweep gives its lanes to series that share a factorisation, but each lam needs its own. This
# information filter is short enough to run whole in each lane. Before point i, the least cost of
# the past is  a x^2 + 2 b x s + c s^2 - 2 (p x + q s),  for the value x and the slope s. A step
# adds the point, moves x along s, and minimises over the old slope, which is then
#
#     s = g (q - b x' + k s'),      g = 1 / (c + k),
#
# for the new x' and s' and the penalty's weight k. The way back applies that rule, and carries the
# covariance of x and s, whose first entry times the weight is a point's leverage.
#
# Unlike the sweep, it subtracts sums of squares. So it serves only moderate weights and steps.

cdef double WIDEST_WEIGHTS = 1e6, WIDEST_STEPS = 1e4  # as ratios of the greatest to the least


cdef struct Ladder:
    # The fits at some consecutive lams of a search. Their interleaved values follow it in memory.
    Sample sample
    Py_ssize_t n_ahead  # that of its first lam
    double[LANES] lam
    double[LANES] dof


cdef bint is_moderate(const Sample* sample) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    cdef double lightest = INFINITY, heaviest = 0, shortest = INFINITY, longest = 0
    if sample.t == NULL:
        return sample.n > 2
    for i in range(sample.n):
        count, heaviest = count + (sample.w[i] > 0), max(heaviest, sample.w[i])
        lightest = min(lightest, sample.w[i] if sample.w[i] > 0 else INFINITY)
    for i in range(1, sample.n):
        shortest = min(shortest, sample.t[i] - sample.t[i - 1])
        longest = max(longest, sample.t[i] - sample.t[i - 1])
    return (
        count > 2 and heaviest <= WIDEST_WEIGHTS * lightest and longest <= WIDEST_STEPS * shortest
    )


cdef inline double stiffness_after(const Sample* sample, Py_ssize_t i) noexcept nogil:
    """The penalty's weight on the change of slope at point i + 1, over lam."""
    cdef double h = 1 if i + 2 >= sample.n else (time_at(sample, i + 2) - time_at(sample, i)) / 2
    return 1 / (h * h)


cdef void_avx2 climb(Ladder* ladder, Column x, Column pulls, Column gains) noexcept nogil:
    """Each array has LANES entries for each point. x holds g q until the way back."""
    cdef Sample sample = ladder.sample
    cdef double[LANES] lam, a, b, c, p, q, dof
    cdef Py_ssize_t i, at, last = sample.n - 1
    cdef int j
    cdef double w, wy, h, stiffness, moved, g, kept, lean, covariance, variance, det
    for j in range(LANES):
        lam[j], a[j], b[j], c[j], p[j], q[j] = ladder.lam[j], 0, 0, 0, 0, 0
    for i in range(last):
        w, h = weight_at(&sample, i), time_at(&sample, i + 1) - time_at(&sample, i)
        wy, stiffness, at = w * sample.y[i], stiffness_after(&sample, i), i * LANES
        for j in range(LANES):
            a[j], p[j] = a[j] + w, p[j] + wy
            moved = b[j] - h * a[j]
            c[j], q[j] = c[j] - h * (b[j] + moved), q[j] - h * p[j]
            g = 1 / (c[j] + lam[j] * stiffness)
            kept, lean = lam[j] * stiffness * g, moved * g
            x[at + j], pulls[at + j], gains[at + j] = q[j] * g, lean, g
            a[j], p[j] = a[j] - moved * lean, p[j] - q[j] * lean
            b[j], c[j], q[j] = moved * kept, c[j] * kept, q[j] * kept
    w = weight_at(&sample, last)
    for j in range(LANES):  # From here on, p and q are x and s, and a, b and c their covariance.
        a[j], p[j] = a[j] + w, p[j] + w * sample.y[last]
        det = a[j] * c[j] - b[j] * b[j]
        a[j], b[j], c[j] = c[j] / det, -b[j] / det, a[j] / det
        p[j], q[j] = a[j] * p[j] + b[j] * q[j], b[j] * p[j] + c[j] * q[j]
        x[last * LANES + j], dof[j] = restored(&sample, time_at(&sample, last), p[j]), w * a[j]
    for i in range(last - 1, -1, -1):
        w, h = weight_at(&sample, i), time_at(&sample, i + 1) - time_at(&sample, i)
        moved, stiffness, at = time_at(&sample, i), stiffness_after(&sample, i), i * LANES
        for j in range(LANES):
            kept, lean = lam[j] * stiffness * gains[at + j], pulls[at + j]
            q[j] = x[at + j] - lean * p[j] + kept * q[j]
            p[j] -= h * q[j]
            covariance = kept * b[j] - lean * a[j]
            variance = gains[at + j] + kept * (kept * c[j] - lean * b[j]) - lean * covariance
            b[j], c[j] = covariance - h * variance, variance
            a[j] -= h * (covariance + b[j])
            x[at + j], dof[j] = restored(&sample, moved, p[j]), dof[j] + w * a[j]
    for j in range(LANES):
        ladder.dof[j] = dof[j]


cdef Ladder* ladder_for(
    const Series* series, const Outcome* outcome, Workspace* work
) noexcept nogil:
    """One that holds this lam, or NULL if memory ran out. A lam that it cannot serve has no dof."""
    cdef Py_ssize_t j, size = series.n * LANES
    cdef Ladder* ladder = <Ladder*>reserve(work, LADDER, sizeof(Ladder) + 3 * size * sizeof(double))
    if ladder == NULL or (work.warm > 0 and ladder.n_ahead - outcome.n_ahead < LANES):
        return ladder
    cdef double* room = <double*>(ladder + 1)
    if gather(series, &ladder.sample, True, work) != OK:
        return NULL
    ladder.n_ahead, work.warm = outcome.n_ahead, 1
    for j in range(LANES):
        ladder.lam[j] = outcome.ahead[min(j, outcome.n_ahead - 1)]
        ladder.lam[j], ladder.dof[j] = ldexp(ladder.lam[j], -ladder.sample.weight_exponent), NAN
    if is_moderate(&ladder.sample):
        remove_polynomial(&ladder.sample, True)
        climb(ladder, room, room + size, room + 2 * size)
    return ladder
