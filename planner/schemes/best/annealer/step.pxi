# One step: ruin, perhaps one move that changes the routes' shape, and recreate.

cdef enum Move:
    SWAP_TAILS          # Within one route this is `reverse_stretch`.
    MOVE_LANDING
    DROP_LANDING
    SPLIT
    REVERSE_LOOP
    OPEN_ROUND_TRIP
    MOVE_ROUND_TRIP     # For a route that is no round trip, this and the next are MOVE_LANDING.
    DROP_ROUND_TRIP

# Each move is drawn as often as it stands here.
cdef enum:
    LOTS = 20
cdef Move[LOTS] MOVE_BY_LOT = (
    [SWAP_TAILS] * 8
    + [MOVE_LANDING] * 4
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
    remove_strings(search, centre)
    cdef bint moved = random_share(search) < SHARE_WITH_A_MOVE
    if moved:
        make_a_move(search, centre)
    if evict(search) and reinsert(search, allowed) and (not moved or is_connected(search)):
        keep_step(search)
    else:
        undo_step(search)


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

    if move == SWAP_TAILS and route == other_route:
        reverse_stretch(search, gap, other_gap)
    elif move == SWAP_TAILS:
        swap_tails(search, gap, other_gap)
    elif move == MOVE_LANDING:
        move_landing(search, route, station)
    elif move == DROP_LANDING:
        drop_landing(search, route)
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
