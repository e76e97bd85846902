# One step: ruin, perhaps one move that changes the routes' shape, and recreate.

cdef enum Move:
    SWAP_TAILS          # Within one route this is `reverse_stretch`.
    REVERSE_BETWEEN     # So is this.
    MOVE_LANDING
    SHIFT_LANDING
    TRADE_LANDING
    DROP_LANDING
    SPLIT
    REVERSE_LOOP
    OPEN_ROUND_TRIP
    MOVE_ROUND_TRIP     # For a route that is no round trip, this and the next are MOVE_LANDING.
    DROP_ROUND_TRIP

# Each move is drawn as often as it stands here.
cdef enum:
    LOTS = 28
cdef Move[LOTS] MOVE_BY_LOT = (
    [SWAP_TAILS] * 6
    + [REVERSE_BETWEEN] * 3
    + [MOVE_LANDING] * 4
    + [SHIFT_LANDING] * 5
    + [TRADE_LANDING] * 2
    + [DROP_LANDING, SPLIT, REVERSE_LOOP, OPEN_ROUND_TRIP]
    + [MOVE_ROUND_TRIP] * 2
    + [DROP_ROUND_TRIP] * 2
)

cdef double SHARE_WITH_A_MOVE = 0.6
cdef int NEAR_STATIONS = 4
cdef int FAR_STATION_EVERY = 16


cdef void step(Search* search, double temperature) noexcept nogil:
    cdef int centre = random_below(search, search.visits)
    # Drawing the threshold of acceptance first lets the recreate give up early.
    cdef double allowed = -temperature * log(random_share(search))
    if rebuild(search, centre, allowed, random_share(search) < SHARE_WITH_A_MOVE):
        keep_step(search)
    else:
        undo_step(search)


cdef inline bint rebuild(Search* search, int centre, double allowed, bint with_a_move) noexcept nogil:
    """Whether the result is a cycle that adds less than `allowed`. The caller keeps it or undoes it."""
    remove_strings(search, centre)
    if with_a_move:
        make_a_move(search, centre)
    if not (evict(search) and reinsert(search, allowed)):
        return False
    return (not with_a_move or is_connected(search)) and keeps_the_route_count(search)


cdef void make_a_move(Search* search, int centre) noexcept nogil:
    """A random move, at the gaps that the ruin has left."""
    cdef int gap = search.gaps[0], other_gap = search.gaps[random_below(search, search.gap_count)]
    cdef int any_route = random_below(search, search.route_limit)
    # A ruin never reaches a route without visits, so such a route gets its turn here.
    if search.routes[any_route].size == 0:
        gap = first_leg(search, any_route)
    cdef int route = search.legs[gap].route, other_route = search.legs[other_gap].route
    if route < 0 or other_route < 0:
        return
    cdef int station = draw_station(search, centre)
    cdef Move move = MOVE_BY_LOT[random_below(search, LOTS)]
    if move in (MOVE_ROUND_TRIP, DROP_ROUND_TRIP) and not is_round_trip(search, route):
        move = MOVE_LANDING

    if move in (SWAP_TAILS, REVERSE_BETWEEN) and route == other_route:
        reverse_stretch(search, gap, other_gap)
    elif move == SWAP_TAILS:
        swap_tails(search, gap, other_gap)
    elif move == MOVE_LANDING:
        move_landing(search, route, station)
    elif move == REVERSE_BETWEEN:
        reverse_between(search, gap, other_gap)
    elif move == SHIFT_LANDING:
        shift_landing(search, gap, station)
    elif move == TRADE_LANDING:
        split(search, gap, station)
        if search.routes[any_route].size >= 0:
            drop_landing(search, any_route, random_below(search, 2))
    elif move == DROP_LANDING:
        drop_landing(search, route, random_below(search, 2))
    elif move == SPLIT:
        split(search, gap, station)
    elif move == REVERSE_LOOP:
        reverse_loop(search, route)
    elif move == OPEN_ROUND_TRIP:
        open_round_trip(search, station)
    elif move == MOVE_ROUND_TRIP:
        move_round_trip(search, route, station)
    else:
        drop_round_trip(search, route)


cdef inline int draw_station(Search* search, int visit) noexcept nogil:
    """Mostly one of the nearest to a visit, the nearer the likelier; now and then any."""
    cdef int choices = min(search.stations, NEAR_STATIONS)
    cdef int rank = min(random_below(search, choices), random_below(search, choices))
    if random_below(search, FAR_STATION_EVERY) == 0:
        return search.visits + random_below(search, search.stations)
    return search.near_stations[visit * search.stations + rank]
