# Reading and rewriting routes. Moves are built from these.

cdef inline int first_leg(Search* search, int route) noexcept nogil:
    return search.visits + route


cdef inline int start_of(Search* search, int route) noexcept nogil:
    return search.legs[first_leg(search, route)].start


cdef inline bint is_round_trip(Search* search, int route) noexcept nogil:
    return start_of(search, route) == search.routes[route].end


cdef inline bint is_idle(Search* search, int route) noexcept nogil:
    """Whether it only takes off and lands again where it was."""
    return search.routes[route].size == 0 and is_round_trip(search, route)


cdef int unused_route(Search* search) noexcept nogil:
    """-1 if all are in use."""
    cdef int route
    for route in range(search.most_routes):
        if search.routes[route].size < 0:
            return route
    return -1


cdef int places_before_end(Search* search, int leg) noexcept nogil:
    """How many places of its route come before the end of this leg."""
    cdef int count = 1
    while leg < search.visits:
        leg = search.legs[leg].previous
        count += 1
    return count


cdef inline void link(Search* search, int leg, int next_leg, int end, bint was_counted) noexcept nogil:
    """Make a leg go to the place `end`. `was_counted` says that its route's totals hold the leg's old price."""
    changed = leg_to_change(search, leg)
    totals = search.routes + changed.route
    price = search.leaving[changed.start * search.places + end]
    if was_counted:
        totals.delay -= changed.delay
        totals.energy -= changed.energy
    totals.delay += price.delay
    totals.energy += price.energy
    changed.next, changed.end, changed.delay, changed.energy = next_leg, end, price.delay, price.energy
    if next_leg >= 0:
        leg_to_change(search, next_leg).previous = leg


cdef int read_route(Search* search, int route, int* places) noexcept nogil:
    """Write a route's places, both stations included, and return their number."""
    cdef int leg = first_leg(search, route), count = 1
    places[0] = search.legs[leg].start
    while leg >= 0:
        places[count] = search.legs[leg].end
        leg = search.legs[leg].next
        count += 1
    return count


cdef void write_route(Search* search, int route, int* places, int count) noexcept nogil:
    cdef int index, leg = first_leg(search, route)
    search.route_limit = max(search.route_limit, route + 1)
    totals = route_to_change(search, route)
    totals.delay, totals.energy, totals.size, totals.end = 0, 0, count - 2, places[count - 1]
    for index in range(1, count):
        changed = leg_to_change(search, leg)
        changed.start, changed.route = places[index - 1], route
        link(search, leg, places[index] if index < count - 1 else -1, places[index], False)
        leg = places[index]


cdef void write_joined(Search* search, int route, int* head, int head_count, int* tail, int tail_count) noexcept nogil:
    memcpy(search.joined_places, head, head_count * sizeof(int))
    memcpy(search.joined_places + head_count, tail, tail_count * sizeof(int))
    write_route(search, route, search.joined_places, head_count + tail_count)


cdef void close_route(Search* search, int route) noexcept nogil:
    totals, first = route_to_change(search, route), leg_to_change(search, first_leg(search, route))
    totals.delay, totals.energy, totals.size = 0, 0, -1
    first.delay, first.route = -INFINITY, -1


cdef void remove_visits(Search* search, int leg, int count) noexcept nogil:
    """Take out the `count` visits that follow the start of a leg."""
    cdef int visit = search.legs[leg].next, end = search.legs[leg].end
    totals = route_to_change(search, search.legs[leg].route)
    for _ in range(count):
        gone = leg_to_change(search, visit)
        totals.delay -= gone.delay
        totals.energy -= gone.energy
        totals.size -= 1
        search.removed[search.removed_count] = visit
        search.removed_count += 1
        gone.delay, gone.route, visit, end = -INFINITY, -1, gone.next, gone.end
    link(search, leg, visit, end, True)


cdef void reverse(int* places, int first, int beyond) noexcept nogil:
    while first < beyond - 1:
        beyond -= 1
        places[first], places[beyond] = places[beyond], places[first]
        first += 1
