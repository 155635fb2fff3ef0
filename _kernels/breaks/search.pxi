# The breaks, their kind and rho that minimise the criterion
#
#     n log(sum of squares) + log det(covariance) + the prices of the breaks.
#
# Steps can pass for memory, and memory for steps, so one start is not enough. The search starts
# from too many breaks and thins them, at rho 0 and at a middle rho. It also starts from no break,
# at the rho that suits none, and adds them. Each start alternates with the best rho for its breaks.

cdef Py_ssize_t MOST_PASSES = 60  # over all the breaks, in one polish

cdef enum:
    GRID_STEP = 4  # between the breaks that the thinning starts from
    RHO_ROUNDS = 3
    SWAPS = 8
    HOPEFUL = 4  # Another round may save half the prices, and those of two more breaks.
    ONE_AT_A_TIME = 16  # Each such step takes a pass, so more breaks are added or dropped in bulk.
    SHORT_PATH = 10  # From so few breaks, every smaller count is tried at its own rho.

cdef double WEAK_BREAK = 0.35  # the share of the price that keeps a break for the time being
cdef double SECOND_START = 0.3  # Above this rho with no breaks, the middle start is tried too,
cdef double MIDDLE_RHO = 0.65  # at this share of it.


cdef struct Pricing:  # _models/breaks.py explains these
    double BREAK_PRICE
    double SECOND_CHANGE
    double FIRST_BREAK
    double SHORT_SERIES
    double WANDERING
    double WANDERING_POINTS
    double WANDERING_LATER
    double WHITE_DISCOUNT
    double SLOPE_PRICE
    double FIRST_SHORT
    double alpha
    bint white


cdef struct Candidate:
    Breaks breaks
    double rho
    double criterion


cdef struct Segmentation:
    Search* search
    const Breaks* breaks


cdef double deviance_at(void* model, double rho, Py_ssize_t restricted) noexcept nogil:
    """The Deviance of a Segmentation. It leaves the rows whitened at this rho."""
    cdef Search* search = (<Segmentation*>model).search
    cdef const Breaks* breaks = (<Segmentation*>model).breaks
    cdef double log_det = 0
    whiten(search.rows, rho)
    cdef double rss = rss_of(search.rows, breaks, &log_det if restricted else NULL)
    return (search.freedom - restricted) * log(rss) + search.rows.log_det + log_det


cdef double fit_rho(Search* search, const Breaks* breaks, Py_ssize_t restricted) noexcept nogil:
    """Whiten at the best rho, and return the deviance."""
    cdef Whitened* rows = search.rows
    cdef Segmentation model = Segmentation(search, breaks)
    cdef LineSums line
    if breaks.count > 0 or not sum_for_line(rows, &line):
        return deviance_at(
            &model, best_rho(deviance_at, &model, rows.n, rows.rho, restricted), restricted
        )
    line.freedom, line.least_rss, line.flat = search.freedom, rows.least_rss, breaks.kind == LEVEL
    whiten(rows, best_rho(line_deviance, &line, rows.n, rows.rho, restricted))
    return line_deviance(&line, rows.rho, restricted)


cdef double deviance_of(Search* search, const Breaks* breaks, bint white) noexcept nogil:
    if white:
        return search.freedom * log(rss_of(search.rows, breaks, NULL))
    return fit_rho(search, breaks, 0)


cdef struct Prices:
    double each
    double first  # what the first break costs beyond `share` times that
    double share  # of `each`, in the comparison of candidates


cdef Prices prices_for(
    const Search* search, const Pricing* c, Kind kind, double null_rho
) noexcept nogil:
    """Noise that wanders over few independent stretches mimics breaks, so they then cost more."""
    cdef double n = search.rows.n, stretches = n * (1 - null_rho) / (1 + null_rho)
    cdef double each = (2 + c.SECOND_CHANGE * (kind == BOTH)) * log(n) + c.BREAK_PRICE
    cdef double wander = 0 if c.white else c.WANDERING / (1 + stretches / c.WANDERING_POINTS)
    cdef double rarity = 2 * log(0.05 / c.alpha), share = c.WHITE_DISCOUNT if c.white else 1
    each = (each + c.WANDERING_LATER * wander) * (1 + c.SHORT_SERIES / search.freedom)
    each = max(each * search.caution + rarity, 1.0)
    wander += c.FIRST_BREAK + c.FIRST_SHORT / search.freedom
    return Prices(each, wander + (1 - share) * each, share)


cdef inline double total_price(const Prices* prices, Py_ssize_t count) noexcept nogil:
    return prices.first + prices.share * prices.each * count if count > 0 else 0


cdef void polish(Search* search, Breaks* breaks, double price, Py_ssize_t most) noexcept nogil:
    for _ in range(MOST_PASSES):
        if search.cancelled[0] or not (
            thin(search, breaks, price, True) | grow(search, breaks, price, most)
        ):
            break


cdef void shake(Search* search, Breaks* breaks, double price, Py_ssize_t most) noexcept nogil:
    """Polish, and then let in weak breaks for a while: some pay only in pairs."""
    cdef double before
    polish(search, breaks, price, most)
    cdef Breaks trial = Breaks(breaks.kind, 0, search.shaken)
    adopt(&trial, breaks.at, breaks.count)
    if not grow(search, &trial, WEAK_BREAK * price, most):
        return
    grow(search, &trial, price, most)
    polish(search, &trial, price, most)
    before = rss_of(search.rows, breaks, NULL)
    if deviance_between(search, before, rss_of(search.rows, &trial, NULL)) > price * (
        trial.count - breaks.count
    ):
        adopt(breaks, trial.at, trial.count)


cdef void settle(Search* search, Breaks* breaks) noexcept nogil:
    """Move the breaks until none gains by it."""
    for _ in range(MOST_PASSES):
        if not thin(search, breaks, -INFINITY, False):
            break


cdef void thin_from_grid(Search* search, Breaks* breaks, double price) noexcept nogil:
    cdef Py_ssize_t count = fill_evenly(search, breaks, GRID_STEP, search.rows.n) * 2 + 1
    thin(search, breaks, -INFINITY, False)
    while breaks.count < 0.9 * count and not search.cancelled[0]:
        count = breaks.count
        thin(search, breaks, WEAK_BREAK * price, False)
    polish(search, breaks, 0.5 * price, search.rows.n)
    polish(search, breaks, price, search.rows.n)


cdef void reach_count(Search* search, Breaks* breaks, Py_ssize_t count) noexcept nogil:
    """Drop or add breaks until there are so many, which must fit. Then swap while that gains."""
    cdef double before, price = 1
    while breaks.count < count - ONE_AT_A_TIME and grow(search, breaks, -INFINITY, count):
        pass
    while breaks.count > count + ONE_AT_A_TIME and price < 1e9 and not search.cancelled[0]:
        thin(search, breaks, price, False)
        price *= 1.25
    while breaks.count != count and not search.cancelled[0]:
        if breaks.count > count:
            drop_cheapest(search, breaks)
        elif not add_best(search, breaks):
            fill_evenly(search, breaks, 1, count)
        thin(search, breaks, -INFINITY, False)
    settle(search, breaks)
    for _ in range(SWAPS if count > 0 else 0):
        before = rss_of(search.rows, breaks, NULL)
        if search.cancelled[0] or not add_best(search, breaks):
            break
        settle(search, breaks)
        drop_cheapest(search, breaks)
        settle(search, breaks)
        if not rss_of(search.rows, breaks, NULL) < before * (1 - 1e-12):
            break


cdef struct Goal:
    Pricing pricing
    Py_ssize_t count  # -1 to choose it
    Py_ssize_t most
    int kind  # -1 to choose it


cdef inline void offer(
    Candidate* best, const Breaks* breaks, double rho, double criterion
) noexcept nogil:
    if criterion < best.criterion:
        best.breaks.kind, best.rho, best.criterion = breaks.kind, rho, criterion
        adopt(&best.breaks, breaks.at, breaks.count)


cdef double improve(
    Search* search, const Goal* goal, Breaks* breaks, double price, Py_ssize_t count, double bar
) noexcept nogil:
    """Alternate between the breaks and rho, and return the deviance. Give up far above `bar`."""
    cdef double rho, deviance = INFINITY
    for _ in range(RHO_ROUNDS):
        if count >= 0:
            reach_count(search, breaks, count)
        else:
            if breaks.count > goal.most:
                reach_count(search, breaks, goal.most)
            shake(search, breaks, price, goal.most)
            if breaks.count == 0:
                return INFINITY
        rho, deviance = search.rows.rho, deviance_of(search, breaks, goal.pricing.white)
        if deviance + 0.5 * price * (breaks.count - HOPEFUL) > bar:
            break
        if fabs(search.rows.rho - rho) < 0.02 * (1 - rho) + 1 / sqrt(search.rows.n):
            break
    return deviance


cdef void offer_fewer(
    Search* search, const Goal* goal, Breaks* breaks, const Prices* prices, double offset,
    Candidate* best,
) noexcept nogil:
    """Breaks can pay together and not alone, as the two ends of a ramp do in wandering noise."""
    cdef double criterion
    while breaks.count > 1:
        criterion = offset + fit_rho(search, breaks, 0) + total_price(prices, breaks.count)
        if breaks.count <= goal.most:
            offer(best, breaks, search.rows.rho, criterion)
        drop_cheapest(search, breaks)
        thin(search, breaks, -INFINITY, False)


cdef bint fits(const Search* search, const Breaks* breaks) noexcept nogil:
    """Whether each segment has room for a line of its own."""
    cdef Py_ssize_t j, stop
    for j in range(breaks.count + 1):
        stop = breaks.at[j] if j < breaks.count else search.rows.n
        if not is_long_enough(search, BOTH, start_of(breaks, j), stop):
            return False
    return True


cdef void search_kind(
    Search* search, const Goal* goal, Breaks* breaks, double null_rho, double offset,
    Candidate* best,
) noexcept nogil:
    """Offer the result of each start. `offset` is what this kind adds to the criterion."""
    cdef bint white = goal.pricing.white
    cdef Prices prices = prices_for(search, &goal.pricing, breaks.kind, null_rho)
    cdef Py_ssize_t count = fill_evenly(search, breaks, 1, goal.count) if goal.count >= 0 else -1
    cdef Py_ssize_t[SHORT_PATH] kept
    cdef Breaks copy
    cdef double rho, deviance = INFINITY
    cdef int start
    for start in range(3 if null_rho > SECOND_START else 2):
        if start == 1 and null_rho > SECOND_START and breaks.kind != LEVEL:
            continue  # Only flat steps pass so well for memory that they need the start at rho 0.
        if start == 2 and breaks.kind == LEVEL and deviance > best.criterion + prices.each:
            break  # Steps that lose so clearly from rho 0 are stairs on a slope.
        whiten(search.rows, null_rho if start == 0 else MIDDLE_RHO * null_rho * (start - 1))
        breaks.count = 0
        if start > 0 and breaks.kind == BOTH and goal.kind < 0:  # The other kinds have done this.
            whiten(search.rows, best.rho)
            adopt(breaks, best.breaks.at, best.breaks.count if fits(search, &best.breaks) else 0)
        elif start > 0:
            thin_from_grid(search, breaks, prices.each)
            if start == 2 and count < 0 and breaks.kind == SLOPE and breaks.count <= SHORT_PATH:
                copy = Breaks(breaks.kind, 0, &kept[0])
                adopt(&copy, breaks.at, breaks.count)
                rho = search.rows.rho
                offer_fewer(search, goal, &copy, &prices, offset, best)
                whiten(search.rows, rho)
        elif count < 0 and add_best(search, breaks):
            deviance_of(search, breaks, white)
        deviance = improve(search, goal, breaks, prices.each, count, best.criterion - offset)
        deviance += offset + total_price(&prices, breaks.count)
        offer(best, breaks, search.rows.rho, deviance)


cdef double search_breaks(
    Search* search, const Goal* goal, Py_ssize_t* room, Candidate* best
) noexcept nogil:
    """Fill `best`, and whiten at its rho. Returns the rho that suits no break."""
    cdef const Pricing* c = &goal.pricing
    cdef Breaks breaks = Breaks(SLOPE if goal.kind < 0 else <Kind>goal.kind, 0, room)
    cdef int kind
    cdef double offset
    cdef Py_ssize_t most = 0
    if search.rows.rho != 0:
        whiten(search.rows, 0)
    best.criterion = deviance_of(search, &breaks, c.white)
    best.breaks.kind, best.breaks.count, best.rho = breaks.kind, 0, search.rows.rho
    if goal.count == 0 or goal.most == 0:
        return best.rho
    if goal.count < 0 and not rss_of(search.rows, &breaks, NULL) > search.rows.least_rss:
        return best.rho  # An exact line leaves a break nothing to gain.
    cdef Candidate null = best[0]
    if goal.count > 0:
        best.criterion = INFINITY
    cdef int first = max(goal.kind, 0), stop = 3 if goal.kind < 0 else goal.kind + 1
    for kind in range(first, stop if goal.count > 0 else 0):  # Only the roomiest kinds compete.
        breaks.kind = <Kind>kind
        most = max(most, fill_evenly(search, &breaks, 1, goal.count))
    for kind in range(first, stop):
        breaks.kind = <Kind>kind
        offset = -c.SLOPE_PRICE if goal.kind < 0 and kind == LEVEL else 0
        if goal.count <= 0 or fill_evenly(search, &breaks, 1, goal.count) == most:
            search_kind(search, goal, &breaks, null.rho, offset, best)
    if best.criterion == INFINITY:
        best[0] = null
    whiten(search.rows, best.rho)
    return null.rho
