# What each group of dates counts: months, weekdays, wall-clock days or elapsed ticks.
#
# Months: each date is in its own month, all within a week of one place from its start or its end.
# Days: all dates share one local time of day. Weekdays: those days typically lie one apart, never
# fall on a weekend, and step over two or more (a longer gap says nothing about weekends). Days
# count from 1970-01-01, a Thursday.

cpdef enum Rule:
    # What is counted.
    ROWS = 0  # of the table, or of an irregular `freq`
    TICKS  # numbers, or elapsed time
    DAYS  # on the wall clock
    WEEKDAYS
    MONTHS


cdef inline int64_t floor_divide(int64_t a, int64_t b) noexcept nogil:
    return a // b - (a % b < 0)


cdef bint count_days(const int64_t* wall, Py_ssize_t n, int64_t per_day, int64_t* out) noexcept:
    """Write each stamp's day. True if all share one time of day."""
    cdef Py_ssize_t i
    cdef bint same = True
    cdef uint64_t step
    out[0] = floor_divide(wall[0], per_day)
    for i in range(1, n):
        step = <uint64_t>wall[i] - <uint64_t>wall[i - 1]
        if step == <uint64_t>per_day:
            out[i] = out[i - 1] + 1
        else:
            out[i] = floor_divide(wall[i], per_day)
            same &= step == <uint64_t>(out[i] - out[i - 1]) * <uint64_t>per_day
    return same


cdef bint count_weekdays(const int64_t* days, Py_ssize_t n, int weekends, int64_t* out) noexcept:
    cdef Py_ssize_t i
    cdef int64_t week
    for i in range(n):
        week = floor_divide(days[i] + 3, 7)
        if days[i] + 3 - 7 * week > 4:
            return False
        out[i] = days[i] + 3 - 2 * week
        if i > 0 and out[i] - out[i - 1] < days[i] - days[i - 1] <= 4:
            weekends -= 1
    return weekends <= 0


cdef bint count_months(
    const int64_t* days, Py_ssize_t n, const int64_t[::1] firsts, int64_t* out
) noexcept:
    """`firsts` holds the first day of each month, from before the dates to after them."""
    cdef Py_ssize_t i, middle, month = 0, high = firsts.shape[0] - 1
    cdef int64_t earliest = 99, latest = 0, nearest_end = 99, furthest_end = 0
    while high - month > 1:
        middle = (month + high) // 2
        if firsts[middle] <= days[0]:
            month = middle
        else:
            high = middle
    for i in range(n):
        while month + 2 < firsts.shape[0] and firsts[month + 1] <= days[i]:
            month += 1
        if i > 0 and month == out[i - 1] and days[i] != days[i - 1]:
            return False
        out[i] = month
        earliest = min(earliest, days[i] - firsts[month])
        latest = max(latest, days[i] - firsts[month])
        nearest_end = min(nearest_end, firsts[month + 1] - days[i])
        furthest_end = max(furthest_end, firsts[month + 1] - days[i])
    return min(latest - earliest, furthest_end - nearest_end) <= 7


cdef class Dates:
    """The calendar side of the stamps. `find_months` gives the `firsts` when they are needed."""

    cdef const int64_t[::1] wall, firsts
    cdef int64_t[:, ::1] scratch
    cdef int64_t per_day
    cdef bint has_weekdays
    cdef int wanted  # a Rule, or -1 for whichever fits
    cdef object find_months

    def __init__(self, wall, scratch, per_day, has_weekdays, wanted, find_months):
        self.wall, self.scratch, self.per_day, self.firsts = wall, scratch, per_day, None
        self.has_weekdays, self.find_months = has_weekdays, find_months
        self.wanted = -1 if wanted is None else wanted

    cdef Rule choose(
        self, Py_ssize_t start, Py_ssize_t n, StepStatistics found, const int64_t** counts
    ) except *:
        cdef int64_t* days = &self.scratch[0, 0]
        cdef int64_t* other = &self.scratch[1, 0]
        cdef bint same_hour, free = self.wanted < 0
        if found.distinct < 2 or found.least < 0.9 * self.per_day:
            return TICKS
        same_hour = count_days(&self.wall[start], n, self.per_day, days)
        counts[0] = other
        if (free or self.wanted == MONTHS) and found.least >= 20.0 * self.per_day:
            if self.firsts is None:
                self.firsts = self.find_months()
            if self.firsts.shape[0] > 1 and count_months(days, n, self.firsts, other):
                return MONTHS
        if not same_hour:
            return TICKS
        if self.wanted == WEEKDAYS or (free and found.typical < 1.5 * self.per_day):
            if self.has_weekdays and count_weekdays(days, n, 2 * free, other):
                return WEEKDAYS
        counts[0] = days
        return DAYS


def measure_groups(
    const Stamp[::1] stamps, const Py_ssize_t[::1] offsets, Dates dates, double eps,
    const double[::1] unit, Py_ssize_t[::1] rules, double[::1] steps, double[::1] positions,
):
    """Fill each group's rule and step; `unit[rule]` is the step to use, or NaN for the typical.

    Returns whether `positions` was filled (if not, all are even) and whether most stamps repeat.
    """
    cdef Py_ssize_t group, i, start, n, written = 0, balance = 0
    cdef const int64_t* counts = NULL
    cdef StepStatistics found = StepStatistics(0, 0, 0, 0, 0)
    cdef Rule rule = TICKS
    cdef bint even = True
    cdef double* out
    for group in range(offsets.shape[0] - 1):
        start, n = offsets[group], offsets[group + 1] - offsets[group]
        if n == 0:
            rule, even, steps[group] = TICKS, True, unit[<int>TICKS]
        elif group > 0 and offsets[group - 1] == start - n and (
            memcmp(&stamps[start - n], &stamps[start], n * sizeof(Stamp)) == 0
        ):
            # In a balanced panel each group has the stamps, and so the answers, of the one before.
            steps[group] = steps[group - 1]
            balance += 2 * found.repeated - found.distinct
            if not even:
                memcpy(&positions[start], &positions[start - n], n * sizeof(double))
        else:
            rule, steps[group], out = TICKS, unit[<int>TICKS], &positions[start]
            found = scan_steps(&stamps[start], n, out)
            balance += 2 * found.repeated - found.distinct
            if dates is not None:
                rule = dates.choose(start, n, found, &counts)
            if rule == TICKS:
                even = place_stamps(&stamps[start], n, found, eps, &steps[group], out)
            else:
                steps[group] = unit[<int>rule]
                even = place_stamps(counts, n, scan_steps(counts, n, out), 0, &steps[group], out)
        rules[group] = rule
        if not even or (written > 0 and group == offsets.shape[0] - 2):
            # Even groups are written out only once some group is not.
            for i in range(written, group + even):
                for n in range(offsets[i + 1] - offsets[i]):
                    positions[offsets[i] + n] = n
            written = group + 1
    return written > 0, balance > 0
