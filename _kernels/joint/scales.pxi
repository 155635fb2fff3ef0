# The series of a bundle are each gathered at their own scale. This file converts them to the
# solver's common units, and back.
#
# For orders 1 and 2 a time at which no series has weight is left out, which is exact: by the
# triangle inequality, the last level or the straight line adds nothing to the penalty. Beyond its
# own span a series continues as a polynomial at no cost, so spans matter only when it is written.


cdef struct Member:
    # One series: its data are restored(sample, t, (parabola + x) / rescale).
    Sample sample
    double rescale


cdef struct SeriesScales:
    Member* members
    Py_ssize_t* point_of  # for each row, the last point at or before its time
    double* parabolas  # laid out like y; for order 3 only
    int value_exponent
    int weight_exponent
    double scatter
    Py_ssize_t n_values  # the degrees of freedom of the series' polynomials


cdef double standard_deviation(const Series* series, const Sample* sample) noexcept nogil:
    """The standard deviation of the values that have weight, over the sample's scale."""
    cdef Py_ssize_t i, count = 0
    cdef double y, step, mean = 0, squares = 0
    for i in range(sample.first, sample.last + 1):
        if weight(series, i) > 0:
            y = item(series.y, i) / sample.scale
            count, step = count + 1, y - mean
            mean += step / count
            squares += step * (y - mean)
    return sqrt(squares / (count - 1)) if squares > 0 else 1


cdef ExitCode open_bundle(Bundle* bundle, SeriesScales* scales, Workspace* work) noexcept nogil:
    cdef Py_ssize_t n = bundle.n, size = bundle.blocks * n * LANES
    cdef Py_ssize_t count = n * (JOINT_ORDER + 1) + size * (4 + (bundle.order == 3))
    cdef double* v = <double*>reserve(
        work, BUNDLE_VECTORS,
        count * sizeof(double) + bundle.blocks * (n * sizeof(LaneGain) + sizeof(LaneCost)),
    )
    if v == NULL:
        return NO_MEMORY
    memset(v, 0, count * sizeof(double))
    bundle.lam, bundle.norms, bundle.reach = v, v + n, v + 2 * n
    bundle.y = v + n * (JOINT_ORDER + 1)
    bundle.w, bundle.x, bundle.nu = bundle.y + size, bundle.y + 2 * size, bundle.y + 3 * size
    scales.parabolas = bundle.y + 4 * size if bundle.order == 3 else NULL
    bundle.gains = <LaneGain*>(v + count)
    bundle.openings = <LaneCost*>(bundle.gains + bundle.blocks * n)
    return OK


cdef void measure_reach(Bundle* bundle) noexcept nogil:
    cdef Py_ssize_t i, a
    for i in range(bundle.n):
        for a in range(JOINT_ORDER - 1):
            bundle.reach[i * (JOINT_ORDER - 1) + a] = (
                (bundle.t[i + a + 1] - bundle.t[i]) / (a + 1) if i + a + 1 < bundle.n else 1
            )


cdef void unify_scales(Bundle* bundle, SeriesScales* scales, bint standardized) noexcept nogil:
    """Bring the series, each gathered at its own scale, to common units."""
    cdef Py_ssize_t i, j, at
    cdef Member* member
    cdef double lighten
    cdef int shift
    scales.value_exponent = scales.weight_exponent = -1022
    for j in range(bundle.width):
        member = &scales.members[j]
        if member.sample.n > 0:
            scales.weight_exponent = max(scales.weight_exponent, member.sample.weight_exponent)
        if member.sample.size > 0 or member.sample.scatter > 0:
            scales.value_exponent = max(scales.value_exponent, member.sample.value_exponent)
    if standardized or scales.value_exponent == -1022:
        scales.value_exponent = 0
    for j in range(bundle.width):
        member = &scales.members[j]
        if not standardized and (member.sample.size > 0 or member.sample.scatter > 0):
            shift = member.sample.value_exponent - scales.value_exponent
            member.rescale = ldexp(1, max(shift, -999))
        lighten = ldexp(1, min(member.sample.weight_exponent - scales.weight_exponent, 0))
        scales.scatter += member.sample.scatter * member.rescale * member.rescale * lighten
        for i in range(bundle.n):
            at = flat_at(bundle, j, i)
            bundle.y[at] *= member.rescale
            bundle.w[at] *= lighten


cdef void remove_parabola(Bundle* bundle, SeriesScales* scales, const double* zeros) noexcept nogil:
    """Subtract each series' least-squares parabola, which is the sweep at theta = 0."""
    cdef Py_ssize_t i, j, at
    sweep_bundle(bundle, zeros)
    for j in range(bundle.width):
        for i in range(bundle.n):
            at = flat_at(bundle, j, i)
            scales.parabolas[at] = bundle.x[at]
            if bundle.w[at] > 0:
                bundle.y[at] = bundle.y[at] - bundle.x[at] if scales.members[j].sample.n > 3 else 0


cdef Py_ssize_t drop_faint_knots(
    const Bundle* bundle, const SeriesScales* scales, double* theta
) noexcept nogil:
    """Zero the theta of knots that bend no series by more than its rounding; count the rest."""
    cdef Py_ssize_t i, j, point, after, before = 0, count = 0, shift = knot_point(0, bundle.order)
    cdef const Member* member
    cdef double t, lever
    for i in range(bundle.terms):
        if theta[i] == 0:
            continue
        after, point = i + 1, i + shift
        while after < bundle.terms and theta[after] == 0:
            after += 1
        t, after = bundle.t[point], min(after + shift, bundle.n - 1)
        # A difference u moves the trend by about u times this lever, before the next knot.
        lever = pow(min(t - bundle.t[before], bundle.t[after] - t), bundle.order - 1)
        for j in range(bundle.width):
            member = &scales.members[j]
            if member.sample.size > 0 and (
                fabs(lever * theta[i] * bundle.nu[flat_at(bundle, j, i)])
                > 2 * member.rescale * rounding_at(&member.sample, t, 0)
            ):
                before, count = point, count + 1
                break
        else:
            theta[i] = 0
    return count


cdef inline double height_at(
    const Bundle* bundle, const SeriesScales* scales, Py_ssize_t j, Py_ssize_t point
) noexcept nogil:
    cdef Py_ssize_t at = flat_at(bundle, j, point)
    return bundle.x[at] + (0 if scales.parabolas == NULL else scales.parabolas[at])


cdef double between_points(
    const Bundle* bundle, const SeriesScales* scales, Py_ssize_t j, Py_ssize_t point, double t
) noexcept nogil:
    """The trend at a time that was left out: the polynomial through the nearest points."""
    cdef double[JOINT_ORDER] heights
    cdef Sample nodes
    cdef Py_ssize_t i
    nodes.n = min(<Py_ssize_t>bundle.order, bundle.n)
    point = min(point, bundle.n - nodes.n)
    nodes.t, nodes.y, nodes.origin = bundle.t + point, heights, 0
    for i in range(nodes.n):
        heights[i] = height_at(bundle, scales, j, point + i)
    return polynomial_at(&nodes, t, bundle.order - 1, False)
