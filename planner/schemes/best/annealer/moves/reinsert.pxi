# The recreate: greedy insertion with blinks. Each removed visit goes back where it adds the least delay and still fits.

# An insertion overlooks ("blinks at") one place in so many, so that the same ruin can end differently.
cdef int BLINK_EVERY = 100


cdef bint reinsert(Search* search, double allowed) noexcept nogil:
    """False, as soon as that is certain, if the step adds `allowed` or more to the delay."""
    cdef int index
    sort_removed(search)
    for index in range(search.removed_count):
        if not insert(search, search.removed[index], allowed - added_delay(search)):
            return False
    for index in range(search.changed_route_count):
        if is_idle(search, search.changed_routes[index]):
            close_route(search, search.changed_routes[index])
    return added_delay(search) < allowed


cdef inline void sort_removed(Search* search) noexcept nogil:
    """Of eight steps, four take the visits at random, three the farthest from a station first, and one the nearest."""
    cdef int rule = random_below(search, 8), count, index, visit
    cdef double key, to_station
    for count in range(search.removed_count):
        visit = search.removed[count]
        to_station = search.leaving[visit * search.places + search.near_stations[visit * search.stations]].energy
        key = random_share(search) if rule < 4 else -to_station if rule < 7 else to_station
        index = count
        while index > 0 and search.sort_keys[index - 1] > key:
            search.sort_keys[index], search.removed[index] = search.sort_keys[index - 1], search.removed[index - 1]
            index -= 1
        search.sort_keys[index], search.removed[index] = key, visit


cdef bint insert(Search* search, int visit, double least) noexcept nogil:
    """False if the visit fits nowhere for less delay than `least`."""
    cdef Price* leaving = search.leaving + visit * search.places
    cdef Price* arriving = search.arriving + visit * search.places
    cdef Leg* legs = search.legs
    cdef Route* routes = search.routes
    cdef int number, chosen = -1
    cdef double delay, added, energy, most_energy = search.most_energy, penalty = search.penalty
    for number in range(search.visits + search.route_limit):
        leg = legs + number
        delay = arriving[leg.start].delay + leaving[leg.end].delay - leg.delay
        added = arriving[leg.start].energy + leaving[leg.end].energy - leg.energy
        energy = added + routes[leg.route].energy
        if penalty:
            delay += penalty * max(0.0, min(energy - 1, added))
        # One branch for both tests, because the processor predicts that far better than either alone.
        if <int>(delay < least) & <int>(energy <= most_energy) and random_below(search, BLINK_EVERY):
            if energy > 1 >= routes[leg.route].energy:
                delay += penalty * FIXED_OVERLOAD
            if search.knee_count:
                delay += taper_of(search, leg.route, energy) - taper_of(search, leg.route, routes[leg.route].energy)
            if delay < least:
                least, chosen = delay, number
    if chosen < 0:
        return False
    route_to_change(search, legs[chosen].route).size += 1
    leg_to_change(search, visit).route = legs[chosen].route
    link(search, visit, legs[chosen].next, legs[chosen].end, False)
    link(search, chosen, visit, visit, True)
    return True


cdef double added_delay(Search* search) noexcept nogil:
    """What the step has added so far, if the routes that it has left idle stay so."""
    cdef double total = 0
    cdef int index, route
    for index in range(search.changed_route_count):
        route = search.changed_routes[index]
        now, before = search.routes + route, search.routes_before + route
        total += (0 if is_idle(search, route) else now.delay + taper_of(search, route, now.energy)) - before.delay
        total += penalty_of(search, now.energy) - penalty_of(search, before.energy) - before.taper
    return total
