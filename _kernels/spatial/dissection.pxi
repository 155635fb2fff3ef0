# The order in which to eliminate a grid's cells, by nested dissection, and the space it needs.
#
# D'D couples cells up to two apart, so a strip two cells wide separates a region into halves that
# are not coupled. A strip is eliminated after both its halves, which are cut in turn, down to small
# regions. An axis that wraps must first be opened by one more strip, its seam. A cell's rank is its
# place in this sequence.
#
# A front holds a strip and its update set: the later cells that are coupled to the strip or to its
# halves. The Cholesky factor for N cells then takes O(N^1.5) operations.
#
# With the stencil of 5 points, coupled cells are also at most two diagonals apart. The strips then
# run diagonally, as two diagonals hold 1 / sqrt(2) as many cells for their length as two rows. A
# seam must then come before any other strip. That would be costly if the shorter axis wraps, so the
# strips of such a grid run straight, as do those of one that wraps both ways.
#
# The whole factor has O(N log N) entries. Only the upper levels of the tree are kept, as many as
# fit in a given number of entries per cell. A subtree below them is factored again whenever a solve
# passes through it.
#
# The first cut that leaves two halves makes two branches, which two threads can work on. The fronts
# above them are the trunk. The split is the same for any number of threads, and so is the result.


cdef enum:
    LEAF = 24  # a region of at most this many cells is not cut
    MAX_DEPTH = 128
    TRUNK = 2  # its number, after the two branches


cdef struct Curvature:
    # Theta = size * I - along along' for one cell.
    double size
    double along[PARTS]


cdef struct Front:
    Py_ssize_t start  # its cells have the ranks start to start + width - 1
    Py_ssize_t set_start  # where the ascending ranks of its update set start in `sets`
    Py_ssize_t panel  # where its columns start in the factor
    Py_ssize_t update  # where its update starts in the factor's memory
    Py_ssize_t first  # the first front of its subtree, which ends with itself
    Py_ssize_t children[2]  # or -1
    int width
    int height  # width + the size of the update set
    int depth
    int part  # its branch, or TRUNK


cdef struct Bench:
    # The scratch memory of one branch. The trunk uses the first one's. While the cells are being
    # ordered, `place` holds their levels in one direction, and `by_rank` serves to find medians.
    Py_ssize_t* place  # by rank: the row in the current front
    double* by_rank  # the vector being solved; the second branch's holds only what it adds
    double* local  # a vector over one front
    Py_ssize_t* rows  # a child's update set, as rows of the current front
    Py_ssize_t* runs  # for each, where its run of consecutive rows ends


cdef struct Dissection:
    const Grid* grid
    const Curvature* theta
    Front* fronts  # children come before parents
    Py_ssize_t count
    Py_ssize_t* rank_of  # by cell
    Py_ssize_t* cell_of
    Py_ssize_t* sets  # the update sets of all fronts, end to end
    int kept  # levels whose factor is kept
    double* factor
    Py_ssize_t starts[TRUNK + 2]  # the first front of each part, and then their count
    Bench benches[2]
    Py_ssize_t threads


cdef struct Cut:
    # The strip of the cells whose level is `at` or `at` + 1.
    const Py_ssize_t* levels  # by cell
    Py_ssize_t at
    Py_ssize_t cost  # its cells; a seam's count twice, as a second strip must follow it


cdef inline bint runs_diagonally(const Grid* grid) noexcept nogil:
    cdef bint rows_wrap = grid.axes[0].periodic, columns_wrap = grid.axes[1].periodic
    if grid.points == STENCIL or (rows_wrap and columns_wrap):
        return False
    return not (rows_wrap or columns_wrap) or (
        grid.axes[columns_wrap].n >= grid.axes[rows_wrap].n
    )


cdef void set_levels(const Grid* grid, Py_ssize_t* first, Py_ssize_t* second) noexcept nogil:
    """Give each cell a level in two directions.

    An axis that wraps has its seam along the levels 0 and 1 of its own direction. Once that is
    removed, the levels of coupled cells differ by at most 2.
    """
    cdef Py_ssize_t i, j, m = grid.axes[0].n, n = grid.axes[1].n
    for i in range(m):
        for j in range(n):
            if not runs_diagonally(grid):
                first[i * n + j], second[i * n + j] = i, j
            elif grid.axes[0].periodic:
                first[i * n + j] = (i + j) % m
                second[i * n + j] = first[i * n + j] - 2 * j
            else:
                second[i * n + j] = (i + j) % n if grid.axes[1].periodic else i + j
                first[i * n + j] = second[i * n + j] - 2 * i


cdef Cut cut_across(
    const Dissection* tree, int axis, bint wraps, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """The seam if the axis wraps, and otherwise the strip at the median level."""
    cdef const Py_ssize_t* levels = tree.benches[axis].place
    cdef double* room = tree.benches[0].by_rank
    cdef Py_ssize_t k, at = 0, width = 0
    if not wraps:
        for k in range(start, stop):
            room[k - start] = levels[tree.cell_of[k]]
        at = <Py_ssize_t>select(room, stop - start, (stop - start - 1) // 2)
    for k in range(start, stop):
        width += 0 <= levels[tree.cell_of[k]] - at <= 1
    return Cut(levels, at, width * (1 + wraps))


cdef void sort_by_cut(
    Dissection* tree, Cut cut, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t* ends
) noexcept nogil:
    """Put the cells below the strip first, then those above it, then its own, each in order.

    `ends` gets where these three runs end.
    """
    cdef Py_ssize_t k, level, end = start
    cdef Py_ssize_t* cells = tree.rank_of  # It is free until the order is final.
    cdef int side
    memcpy(cells + start, tree.cell_of + start, (stop - start) * sizeof(Py_ssize_t))
    for side in range(3):
        for k in range(start, stop):
            level = cut.levels[cells[k]] - cut.at
            if side == (0 if level < 0 else 1 if level > 1 else 2):
                tree.cell_of[end], end = cells[k], end + 1
        ends[side] = end


cdef Py_ssize_t dissect(
    Dissection* tree, Py_ssize_t start, Py_ssize_t stop, int seams, int depth
) noexcept nogil:
    """Order the cells in cell_of[start:stop], and return their last front.

    `seams` has a bit for each axis that still wraps.
    """
    cdef Py_ssize_t[3] ends = [start, start, stop]
    cdef Cut[2] cuts
    cdef int axis
    cdef Front front
    if start == stop:
        return -1
    front.first, front.depth, front.children[0], front.children[1] = tree.count, depth, -1, -1
    if stop - start > LEAF:
        for axis in range(2):
            cuts[axis] = cut_across(tree, axis, (seams >> axis) & 1, start, stop)
        axis = seams > 1 if seams and runs_diagonally(tree.grid) else cuts[1].cost <= cuts[0].cost
        seams &= ~(1 << axis)
        sort_by_cut(tree, cuts[axis], start, stop, ends)
        front.children[0] = dissect(tree, start, ends[0], seams, depth + 1)
        front.children[1] = dissect(tree, ends[0], ends[1], seams, depth + 1)
    front.start, front.width = ends[1], stop - ends[1]
    tree.fronts[tree.count] = front
    tree.count += 1
    return tree.count - 1


cdef int compare_ranks(const void* a, const void* b) noexcept nogil:
    return 1 if (<const Py_ssize_t*>a)[0] > (<const Py_ssize_t*>b)[0] else -1


cdef inline int touching(
    const Grid* grid, Py_ssize_t cell, Py_ssize_t* rows, Py_ssize_t* columns
) noexcept nogil:
    """List the cells whose stencils may hold this one, each once, and return their number."""
    cdef Py_ssize_t a, b, i, j, m = grid.axes[0].n, n = grid.axes[1].n
    cdef Py_ssize_t row = cell // n, column = cell % n
    cdef int count = 0
    for a in range(-1, 2):
        i = row + a
        if grid.axes[0].periodic:
            i += m * ((i < 0) - (i >= m))
        for b in range(-1, 2):
            j = column + b
            if grid.axes[1].periodic:
                j += n * ((j < 0) - (j >= n))
            if 0 <= i < m and 0 <= j < n and (grid.points == STENCIL or a * b == 0):
                rows[count], columns[count] = i, j
                count += 1
    return count


cdef inline Py_ssize_t add_to_update_set(
    Dissection* tree, Py_ssize_t f, Py_ssize_t rank, Py_ssize_t end
) noexcept nogil:
    """Append a later rank to front f's update set. `place` marks those that it already holds."""
    cdef Py_ssize_t* place = tree.benches[0].place
    if rank < tree.fronts[f].start + tree.fronts[f].width or place[rank] == f:
        return end
    place[rank], tree.sets[end] = f, rank
    return end + 1


cdef ExitCode find_update_sets(Dissection* tree, Workspace* work) noexcept nogil:
    cdef Py_ssize_t f, rank, i, q, side, end = 0, n = tree.grid.size
    cdef Py_ssize_t[STENCIL] rows, columns
    cdef Front* front
    cdef const Front* child
    cdef Stencil stencil
    memset(tree.benches[0].place, -1, n * sizeof(Py_ssize_t))
    for f in range(tree.count):
        front = &tree.fronts[f]
        front.set_start = end
        tree.sets = <Py_ssize_t*>reserve(work, UPDATE_SETS, (end + n) * sizeof(Py_ssize_t))
        if tree.sets == NULL:
            return NO_MEMORY
        if work.cancelled[0]:
            return CANCELLED
        for side in range(2):
            if front.children[side] >= 0:
                child = &tree.fronts[front.children[side]]
                for i in range(child.height - child.width):
                    end = add_to_update_set(tree, f, tree.sets[child.set_start + i], end)
        for rank in range(front.start, front.start + front.width):
            for i in range(touching(tree.grid, tree.cell_of[rank], rows, columns)):
                stencil_at(tree.grid, rows[i], columns[i], &stencil)
                for q in range(tree.grid.points):
                    end = add_to_update_set(tree, f, tree.rank_of[stencil.cells[q]], end)
        qsort(tree.sets + front.set_start, end - front.set_start, sizeof(Py_ssize_t), compare_ranks)
        front.height = front.width + (end - front.set_start)
    return OK


cdef inline Py_ssize_t update_size(const Dissection* tree, Py_ssize_t f) noexcept nogil:
    cdef Py_ssize_t side = 0 if f < 0 else tree.fronts[f].height - tree.fronts[f].width
    return side * side


cdef void split_tree(Dissection* tree) noexcept nogil:
    cdef const Front* fork = &tree.fronts[tree.count - 1]
    cdef Py_ssize_t f
    cdef int part
    while (fork.children[0] < 0) != (fork.children[1] < 0):
        fork = &tree.fronts[max(fork.children[0], fork.children[1])]
    tree.starts[0], tree.starts[<int>TRUNK + 1] = 0, tree.count
    tree.starts[1], tree.starts[<int>TRUNK] = fork.children[0] + 1, fork.children[1] + 1
    for part in range(<int>TRUNK + 1):
        for f in range(tree.starts[part], tree.starts[part + 1]):
            tree.fronts[f].part = part


cdef Py_ssize_t place_updates(Dissection* tree, int part, Py_ssize_t start) noexcept nogil:
    """Returns the end of this part's two stacks. Depths alternate, so that no update moves."""
    cdef Py_ssize_t[2] top = [0, 0]
    cdef Py_ssize_t[2] deepest = [0, 0]
    cdef Py_ssize_t f, side, child, k
    cdef Front* front
    for f in range(tree.starts[part], tree.starts[part + 1]):
        front, side = &tree.fronts[f], tree.fronts[f].depth % 2
        front.update = top[side]
        top[side] += update_size(tree, f)
        deepest[side] = max(deepest[side], top[side])
        for k in range(2):
            child = front.children[k]
            top[1 - side] -= update_size(tree, child) if child >= tree.starts[part] else 0
    for f in range(tree.starts[part], tree.starts[part + 1]):
        tree.fronts[f].update += start + deepest[0] * (tree.fronts[f].depth % 2)
    return start + deepest[0] + deepest[1]


cdef Py_ssize_t place_panels(Dissection* tree, int part, Py_ssize_t end) noexcept nogil:
    """Returns the end of this part's panels. The subtrees that are not kept share one space."""
    cdef Py_ssize_t f, shared, most
    cdef Front* front
    for f in range(tree.starts[part], tree.starts[part + 1]):
        front = &tree.fronts[f]
        if front.depth < tree.kept:
            front.panel, end = end, end + <Py_ssize_t>front.width * front.height
    shared = most = end
    for f in range(tree.starts[part], tree.starts[part + 1]):
        front = &tree.fronts[f]
        if front.depth >= tree.kept:
            front.panel, shared = shared, shared + <Py_ssize_t>front.width * front.height
            most = max(most, shared)
            shared = end if front.depth == tree.kept else shared
    return most


cdef ExitCode lay_out_factor(Dissection* tree, Py_ssize_t per_cell, Workspace* work) noexcept nogil:
    """Choose the levels to keep, which always include the trunk."""
    cdef Py_ssize_t[MAX_DEPTH] by_level
    cdef Py_ssize_t f, kept = 0, end = 0, tallest = 0
    cdef const Front* front
    cdef Bench* bench
    cdef int part
    memset(by_level, 0, sizeof(by_level))
    for f in range(tree.count):
        front = &tree.fronts[f]
        by_level[front.depth] += <Py_ssize_t>front.width * front.height
        tallest = max(tallest, front.height)
    tree.kept = 0
    while tree.kept < MAX_DEPTH and kept + by_level[tree.kept] <= per_cell * tree.grid.size:
        kept += by_level[tree.kept]
        tree.kept += 1
    tree.kept = max(tree.kept, tree.fronts[tree.starts[<int>TRUNK]].depth + 1)
    for part in range(<int>TRUNK + 1):
        end = place_updates(tree, part, place_panels(tree, part, end))
    tree.factor = reserve_doubles(work, PANELS, end + 6 * tallest)
    if tree.factor == NULL:
        return NO_MEMORY
    for part in range(2):
        bench = &tree.benches[part]
        bench.local = tree.factor + end + 3 * part * tallest
        bench.rows = <Py_ssize_t*>(bench.local + tallest)
        bench.runs = bench.rows + tallest
    return OK


cdef ExitCode plan_dissection(
    Dissection* tree, const Grid* grid, Py_ssize_t per_cell, Workspace* work
) noexcept nogil:
    cdef Py_ssize_t k, n = grid.size
    cdef ExitCode code
    # Only regions of more than LEAF cells are cut, and all cuts but the seams halve them. So there
    # are far fewer than n / 2 fronts.
    cdef double* room = <double*>reserve(
        work, DISSECTION, 6 * n * sizeof(double) + (n // 2 + 1) * sizeof(Front)
    )
    if room == NULL:
        return NO_MEMORY
    tree.rank_of, tree.cell_of = <Py_ssize_t*>room, <Py_ssize_t*>(room + n)
    for k in range(2):
        tree.benches[k].by_rank = room + (2 + k) * n
        tree.benches[k].place = <Py_ssize_t*>(room + (4 + k) * n)
    tree.fronts = <Front*>(room + 6 * n)
    tree.grid, tree.count = grid, 0
    set_levels(grid, tree.benches[0].place, tree.benches[1].place)
    for k in range(n):
        tree.cell_of[k] = k
    dissect(tree, 0, n, grid.axes[0].periodic + 2 * grid.axes[1].periodic, 0)
    for k in range(n):
        tree.rank_of[tree.cell_of[k]] = k
    split_tree(tree)
    code = find_update_sets(tree, work)
    return lay_out_factor(tree, per_cell, work) if code == OK else code
