# One leap of basin hopping (Wales and Doye, Journal of Physical Chemistry A 101(28), 1997).
#
# Another choice of landings pays off only once the visits around it have settled, which one step cannot do. So a leap
# forces a move, mends the routes around it by steps that only improve, and is then kept or undone as a whole.

cdef double FORCED_DELAY = 25
cdef int MOST_FORCED_STEPS = 50
cdef double SHARE_WITH_OTHER_STATIONS = 0.7
# The mending ends after so many steps without a gain. Its first steps make no move, or they would undo the forced one.
cdef int MOST_IDLE_STEPS = 40
cdef int STEPS_WITHOUT_A_MOVE = 15
cdef double MENDING_SHARE_WITH_A_MOVE = 0.3
cdef double SHARE_AT_AN_OVERLOAD = 0.6
cdef double NO_GAIN = 1e-9


cdef int leap(Search* search, double temperature) noexcept nogil:
    """Returns the number of steps that it took."""
    cdef int leg_bytes = (search.visits + search.most_routes) * sizeof(Leg)
    cdef int route_bytes = search.most_routes * sizeof(Route)
    cdef int route_limit = search.route_limit, routes_in_use = search.routes_in_use, overloaded = search.overloaded
    cdef double delay = search.delay, before = penalised_delay(search)
    memcpy(search.saved_legs, search.legs, leg_bytes)
    memcpy(search.saved_routes, search.routes, route_bytes)
    search.touched_count = 0
    cdef int steps = force_a_move(search)
    steps += mend(search, before)
    if penalised_delay(search) > before - temperature * log(random_share(search)):
        memcpy(search.legs, search.saved_legs, leg_bytes)
        memcpy(search.routes, search.saved_routes, route_bytes)
        search.delay, search.overloaded = delay, overloaded
        search.route_limit, search.routes_in_use = route_limit, routes_in_use
    return steps


cdef int force_a_move(Search* search) noexcept nogil:
    cdef bint needs_other_stations = search.stations > 1 and random_share(search) < SHARE_WITH_OTHER_STATIONS
    cdef long long stations = station_checksum(search)
    cdef int steps = 0
    while steps < MOST_FORCED_STEPS:
        steps += 1
        if noted_step(search, random_below(search, search.visits), FORCED_DELAY, True) and search.touched_count:
            if not needs_other_stations or station_checksum(search) != stations:
                break
    return steps


cdef int mend(Search* search, double before) noexcept nogil:
    """It stops early if it is back where the leap began."""
    cdef int steps = 0, idle = 0, centre
    cdef bint with_a_move
    while idle < MOST_IDLE_STEPS and search.touched_count:
        steps += 1
        idle += 1
        centre = search.touched[random_below(search, search.touched_count)]
        with_a_move = steps > STEPS_WITHOUT_A_MOVE and random_share(search) < MENDING_SHARE_WITH_A_MOVE
        if noted_step(search, centre, -NO_GAIN, with_a_move):
            idle = 0
            if abs(penalised_delay(search) - before) < NO_GAIN:
                break
    return steps


cdef bint noted_step(Search* search, int centre, double allowed, bint with_a_move) noexcept nogil:
    """A step that notes the visits that it touches. If a route is overloaded, it often begins there instead."""
    cdef int index, leg
    if search.overloaded and random_share(search) < SHARE_AT_AN_OVERLOAD:
        centre = visit_of_an_overloaded_route(search, centre)
    if not rebuild(search, centre, allowed, with_a_move):
        undo_step(search)
        return False
    for index in range(search.changed_leg_count):
        leg = search.changed_legs[index]
        if leg < search.visits and search.touched_count < MOST_TOUCHED and has_another_neighbour(search, leg):
            search.touched[search.touched_count] = leg
            search.touched_count += 1
    keep_step(search)
    search.least_overload = min(search.least_overload, overload(search))
    return True


cdef inline bint has_another_neighbour(Search* search, int visit) noexcept nogil:
    now, before = search.legs + visit, search.legs_before + visit
    if now.end != before.end and now.end != before.previous:
        return True
    # The first visit of a route has a station before it.
    if now.previous < search.visits:
        return False
    return before.previous < search.visits or now.previous != before.previous or (
        search.legs[now.previous].changed and search.legs[now.previous].start != search.legs_before[now.previous].start
    )


cdef double penalised_delay(Search* search) noexcept nogil:
    return search.delay + search.penalty * (overload(search) + FIXED_OVERLOAD * search.overloaded)


cdef long long station_checksum(Search* search) noexcept nogil:
    """Of the pairs of stations that the routes join, in either direction."""
    cdef long long total = 0, a, b
    cdef int route
    for route in range(search.route_limit):
        if search.routes[route].size >= 0:
            a, b = start_of(search, route) + 1, search.routes[route].end + 1
            total += (a * a * 7919 % 1000003) * (b * b * 7919 % 1000003)
    return total
