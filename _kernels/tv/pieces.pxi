# The taut string of a long series, in pieces that threads can share.
#
# Within any stretch of the series, the dual is a non-decreasing function of its values at the two
# ends. A probe solves a short stretch twice, with both ends at +lam and with both at -lam. If the
# two solutions touch the same wall at a point, the string of the whole series touches it there too,
# and the two sides of that point are separate problems. The pieces do not depend on the number of
# threads, and the jumps between them enter the certificate like any other.

cdef enum:
    PIECES = 4
    LEAST_PIECE = 1 << 15  # points
    FIRST_PROBE = 512


cdef struct Piece:
    Tube tube
    String string
    ExitCode code


cdef ExitCode find_cut(
    const Tube* tube, Py_ssize_t near, Py_ssize_t* cut, double* nu, Workspace* work
) noexcept nogil:
    """Seek a proven touch of a wall around point `near`, with ever longer probes.

    `cut` gets the point after the touch, or 0 if none is found, and `nu` gets the dual there.
    """
    cdef Tube probe = tube[0]
    cdef String string
    cdef Py_ssize_t i, side
    cdef double* room
    cdef signed char* jumps
    probe.n, cut[0] = FIRST_PROBE, 0
    # The limit keeps the probes cheap beside the pieces, and apart from each other.
    while probe.n <= tube.n // (6 * PIECES):
        room = reserve_doubles(work, PROBE_STRINGS, 2 * probe.n)
        if room == NULL:
            return NO_MEMORY
        probe.y, jumps = tube.y + near - probe.n // 2, <signed char*>(room + probe.n)
        memset(jumps, 0, 2 * probe.n)
        for side in range(2):
            string = slack_string(room, jumps + side * probe.n)
            string.nu = probe.end = tube.lam if side else -tube.lam
            if pull_taut(&probe, &string, work) != OK:
                return NO_MEMORY
        for i in range(probe.n):
            if jumps[i] != 0 and jumps[i] == jumps[probe.n + i]:
                cut[0], nu[0] = probe.y - tube.y + i, jumps[i] * tube.lam
                return OK
        probe.n *= 4
    return OK


cdef void pull_piece(void* pieces, Py_ssize_t number) noexcept nogil:
    cdef Piece* piece = <Piece*>pieces + number
    cdef Workspace work
    open_workspace(&work, NULL)
    piece.code = pull_taut(&piece.tube, &piece.string, &work)
    close_workspace(&work)


cdef void tie_on(const Tube* tube, String* string, const String* piece) noexcept nogil:
    """Append a solved piece to the string."""
    count_jump(tube, string, piece.first_level)
    string.start, string.nu, string.level = string.start + piece.start, piece.nu, piece.level
    string.n_jumps += piece.n_jumps
    string.rss += piece.rss
    string.penalty += piece.penalty
    string.bound += piece.bound


cdef ExitCode pull_in_pieces(
    const Tube* tube, String* string, Py_ssize_t threads, Workspace* work
) noexcept nogil:
    """Like `pull_taut`, for unit weights and one cap."""
    cdef Piece[PIECES] pieces
    cdef Piece* last = pieces
    cdef Py_ssize_t k, cut = 0, start = 0
    cdef double nu = 0
    last.tube, last.string = tube[0], string[0]
    for k in range(1, PIECES if tube.n >= PIECES * LEAST_PIECE else 0):
        if find_cut(tube, k * (tube.n // PIECES), &cut, &nu, work) != OK:
            return NO_MEMORY
        if cut == 0:
            break
        last.tube.n, last.tube.end, start = cut - start, nu, cut
        last += 1
        last.tube = Tube(tube.n - cut, tube.y + cut, NULL, NULL, tube.lam, tube.centre, 0)
        last.string = slack_string(
            string.x + cut, NULL if string.jumps == NULL else string.jumps + cut
        )
        last.string.nu = nu
    if start == 0:
        return pull_taut(tube, string, work)
    run_tasks(pull_piece, pieces, 0, last - pieces + 1, threads)
    for k in range(last - pieces + 1):
        if pieces[k].code != OK:
            return NO_MEMORY
        tie_on(tube, string, &pieces[k].string)
    return OK
