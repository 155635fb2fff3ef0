# Solve (W + D' Theta D) x = b by a multifrontal Cholesky factor over a grid's dissection.
#
# A front gathers the matrix's columns for its strip and its children's updates. Factoring those
# columns leaves a dense update on its update set, which waits on a stack for the parent.

cdef double DAMPING = 2e-15  # the share added to the diagonal, for cells that nothing determines


cdef inline void bend_by(const Curvature* theta, const double* u, double* out) noexcept nogil:
    """out = Theta u."""
    cdef double along = dot3(theta.along, u)
    cdef int a
    for a in range(PARTS):
        out[a] = theta.size * u[a] - along * theta.along[a]


cdef inline const Bench* bench_of(const Dissection* tree, const Front* front) noexcept nogil:
    return &tree.benches[front.part == 1]


cdef inline void add_column(
    const Dissection* tree, const Py_ssize_t* place, Py_ssize_t rank, double* column,
    const int points,
) noexcept nogil:
    """Add the matrix's column for this rank, from the diagonal down."""
    cdef Py_ssize_t i, q, other, cell = tree.cell_of[rank]
    cdef Py_ssize_t[STENCIL] rows, columns
    cdef double[STENCIL] values
    cdef double[PARTS] u, nu
    cdef Stencil stencil
    column[place[rank]] += tree.grid.w[cell]
    for i in range(touching(tree.grid, cell, rows, columns)):
        stencil_at(tree.grid, rows[i], columns[i], &stencil)
        for q in range(points):
            values[q] = stencil.cells[q] == cell
        difference_of(&stencil, points, values, u)
        bend_by(&tree.theta[stencil.cells[0]], u, nu)
        forces_of(&stencil, nu, values)
        for q in range(points):
            other = tree.rank_of[stencil.cells[q]]
            if other >= rank:
                column[place[other]] += values[q]


cdef inline double* update_of(const Dissection* tree, const Front* front) noexcept nogil:
    return tree.factor + front.update


cdef void_avx2 add_update(
    const Dissection* tree, Py_ssize_t f, Py_ssize_t c, bint to_panel
) noexcept nogil:
    """Add the columns of child c's update that fall in front f's panel, or those in its update."""
    cdef const Front* front = &tree.fronts[f]
    cdef const Front* child = &tree.fronts[c]
    cdef const double* update = update_of(tree, child)
    cdef Py_ssize_t i, j, size = child.height - child.width, side = front.height - front.width
    cdef const Bench* bench = bench_of(tree, front)
    cdef Py_ssize_t* rows = bench.rows
    cdef Py_ssize_t* runs = bench.runs
    cdef double* column
    for i in range(size - 1, -1, -1):
        rows[i] = bench.place[tree.sets[child.set_start + i]]
        runs[i] = runs[i + 1] if i + 1 < size and rows[i + 1] == rows[i] + 1 else i + 1
    for j in range(size):
        if (rows[j] < front.width) != to_panel:
            continue
        if to_panel:
            column = tree.factor + front.panel + rows[j] * front.height
        else:
            column = update_of(tree, front) + ((rows[j] - front.width) * side - front.width)
        i = j
        while i < size and size > 128:  # In a smaller set the runs are too short to vectorise.
            add_multiple(column + rows[i], 1, update + j * size + i, runs[i] - i)
            i = runs[i]
        while i < size:
            column[rows[i]] += update[j * size + i]
            i += 1


cdef void factor_front(const Dissection* tree, Py_ssize_t f, Workspace* work) noexcept nogil:
    cdef const Front* front = &tree.fronts[f]
    cdef double* panel = tree.factor + front.panel
    cdef const Bench* bench = bench_of(tree, front)
    cdef Py_ssize_t i, side, height = front.height
    for i in range(front.width):
        bench.place[front.start + i] = i
    for i in range(front.width, height):
        bench.place[tree.sets[front.set_start + i - front.width]] = i
    memset(panel, 0, height * front.width * sizeof(double))
    for i in range(front.width):
        if tree.grid.points == STENCIL:
            add_column(tree, bench.place, front.start + i, panel + i * height, STENCIL)
        else:
            add_column(tree, bench.place, front.start + i, panel + i * height, 5)
        # A pivot is at least the damping in exact arithmetic, so one far below it is rounding.
        bench.local[i] = 0.125 * DAMPING * panel[i * height + i]
        panel[i * height + i] *= 1 + DAMPING
    for side in range(2):
        if front.children[side] >= 0:
            add_update(tree, f, front.children[side], True)
    factor_panel(panel, front.height, 0, front.width, bench.local, work)
    schur_update(panel, front.height, front.width, update_of(tree, front), work)
    for side in range(2):
        if front.children[side] >= 0:
            add_update(tree, f, front.children[side], False)


cdef void substitute_front(
    const Dissection* tree, const Front* front, bint forwards
) noexcept nogil:
    cdef double* local = bench_of(tree, front).local
    # On the way back, the branches only read what they share.
    cdef double* by_rank = tree.benches[forwards and front.part == 1].by_rank
    cdef const Py_ssize_t* ranks = tree.sets + front.set_start - front.width
    cdef Py_ssize_t i
    memcpy(local, by_rank + front.start, front.width * sizeof(double))
    for i in range(front.width, front.height):
        local[i] = by_rank[ranks[i]]
    if forwards:
        solve_lower(tree.factor + front.panel, front.height, front.width, local)
        for i in range(front.width, front.height):
            by_rank[ranks[i]] = local[i]
    else:
        solve_upper(tree.factor + front.panel, front.height, front.width, local)
    memcpy(by_rank + front.start, local, front.width * sizeof(double))


cdef void restore_subtree(const Dissection* tree, Py_ssize_t last, Workspace* work) noexcept nogil:
    """Factor again a subtree whose factor is not kept."""
    cdef Py_ssize_t f
    for f in range(tree.fronts[last].first, last + 1):
        if not work.cancelled[0]:
            factor_front(tree, f, work)


cdef struct Solve:
    const Dissection* tree
    bint anew
    Workspace* work  # Only its flag of cancellation is read.


cdef void go_forwards(void* context, Py_ssize_t part) noexcept nogil:
    cdef const Solve* solve = <Solve*>context
    cdef const Dissection* tree = solve.tree
    cdef Py_ssize_t f, i
    for f in range(tree.starts[part], tree.starts[part + 1]):
        if solve.work.cancelled[0]:
            return
        if solve.anew:
            factor_front(tree, f, solve.work)
        if solve.anew or tree.fronts[f].depth < tree.kept:
            substitute_front(tree, &tree.fronts[f], True)
        elif tree.fronts[f].depth == tree.kept:
            restore_subtree(tree, f, solve.work)
            for i in range(tree.fronts[f].first, f + 1):
                substitute_front(tree, &tree.fronts[i], True)


cdef void go_backwards(void* context, Py_ssize_t part) noexcept nogil:
    cdef const Solve* solve = <Solve*>context
    cdef const Dissection* tree = solve.tree
    cdef Py_ssize_t f
    for f in range(tree.starts[part + 1] - 1, tree.starts[part] - 1, -1):
        if tree.fronts[f].depth == tree.kept:
            restore_subtree(tree, f, solve.work)
        if solve.work.cancelled[0]:
            return
        substitute_front(tree, &tree.fronts[f], False)


cdef ExitCode solve_grid(
    const Dissection* tree, double* b, bint anew, Workspace* work
) noexcept nogil:
    """Overwrite b with the solution, factoring the matrix on the way if it is `anew`."""
    cdef Solve solve = Solve(tree, anew, work)
    cdef double* by_rank = tree.benches[0].by_rank
    cdef double* second = tree.benches[1].by_rank
    cdef Py_ssize_t i, n = tree.grid.size, first = tree.fronts[tree.starts[1]].start
    cdef Py_ssize_t trunk = tree.fronts[tree.starts[<int>TRUNK]].start
    for i in range(n):
        by_rank[i], second[i] = b[tree.cell_of[i]], 0
    for i in range(first, trunk):
        by_rank[i], second[i] = 0, by_rank[i]
    run_tasks(go_forwards, &solve, 0, 2, tree.threads)
    add_multiple(by_rank + first, 1, second + first, n - first)
    go_forwards(&solve, TRUNK)
    go_backwards(&solve, TRUNK)
    run_tasks(go_backwards, &solve, 0, 2, tree.threads)
    for i in range(n):
        b[tree.cell_of[i]] = by_rank[i]
    return CANCELLED if work.cancelled[0] else OK
